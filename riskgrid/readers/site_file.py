"""Finding a site file, and reading its document block by block into a `Site`.

The text is parsed, and the line of each key found, in `toml_text.py`.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.readers.context import Context, child_diagnostics, decode
from riskgrid.readers.layers.in_memory import adopt_objects
from riskgrid.readers.records.blocks import is_array_of_tables, read_block
from riskgrid.readers.records.inline import read_inline
from riskgrid.readers.records.levels import warn_of_unused_levels
from riskgrid.readers.spatial.plan import read_plan
from riskgrid.readers.spatial.tiles import open_tiles
from riskgrid.readers.toml_text import MAX_SITE_BYTES
from riskgrid.readers.unsaved import unsaved_copy
from riskgrid.schema.keys import BadValueError
from riskgrid.schema.spelling import key_hint, nearest_key
from riskgrid.schema.values import parse_value
from riskgrid.site.blocks.general import FORMAT
from riskgrid.site.description import Site
from riskgrid.site.records import Record, blocks

_DATA_FILES = (".csv", ".xlsx", ".xls", ".ods", ".geojson", ".dxf", ".shp", ".gpkg", ".tab", ".mif")
_SETTING = re.compile(
    r"""^[ \t]*(?:site\.)?(language|base)[ \t]*=[ \t]*["'«“]?([^"'»”\n]*)""", re.MULTILINE
)


def split_variant(path: Path) -> tuple[Path, str | None]:
    """`SITE#NAME` as the site's path and the variant's name, unless a file has that very name."""
    base, mark, name = str(path).rpartition("#")
    is_variant = mark and not path.exists() and Path(base).exists()
    return (Path(base), name) if is_variant else (path, None)


def find_site_file(path: Path) -> Path:
    """The file itself, or the `site.toml` of a folder."""
    if path.is_dir():
        if (path / "site.toml").is_file():
            return path / "site.toml"
        for other in sorted(path.glob("*.toml*")):
            raise InputError.at(str(path), "loading_faults.other_site_file", file=str(other))
        raise InputError.at(str(path), "loading_faults.no_site_file")
    if not (unsaved_copy(path) or path).is_file():
        raise InputError.at(str(path), "loading_faults.no_such_path")
    if path.suffix.lower() in _DATA_FILES:
        raise InputError.at(str(path), "loading_faults.data_file", name=path.name)
    return path


def stated_language(source: Path | Mapping[str, Any], folder: Path = Path()) -> str | None:
    """The language that a site file or a document states, or else that of its `base`.

    A file's text is searched and not parsed, so that even a syntax error is told in its language.
    """
    seen = set()
    with suppress(InputError, BadValueError, OSError, ValueError):
        while True:
            if isinstance(source, Path):
                path = find_site_file(split_variant(source)[0])
                if path.resolve() in seen:
                    break
                seen.add(path.resolve())
                with (unsaved_copy(path) or path).open("rb") as file:
                    text = decode(file.read(MAX_SITE_BYTES), Location())
                # The language of a [variant.NAME] is not the site's.
                text = re.split(r"(?m)^[ \t]*\[variant", text, maxsplit=1)[0]
                source, folder = dict(_SETTING.findall(text)[::-1]), path.parent
            if "language" in source:
                return str(parse_value(blocks()["site"].key("language"), source["language"]))
            if "base" not in source:
                break
            source = folder / str(source["base"]).replace("\\", "/")
    return None


def check_format(document: Mapping[str, Any], root: Location) -> None:
    """Call this first: the keys of a later format would all be reported as unknown."""
    stated = document.get("format")
    if isinstance(stated, int | float) and stated > FORMAT:
        origin = root.at("format")
        raise InputError.at(origin, "loading_faults.later_format", stated=stated, known=FORMAT)


def read_records_of_site(
    document: Mapping[str, Any], path: Path, context: Context
) -> tuple[Site, set[str]]:
    """The site with its sound records, and the names of the blocks that have faults."""
    document, faulty = adopt_objects(document, context), set()
    method, keys = document.get("method"), blocks()["site"].keys()
    context.as_released = not (isinstance(method, dict) and "methodology" in method)
    with child_diagnostics(context) as found:
        general = read_inline(_top_values(document, context), keys, context.root, context)
    if found.faults:
        faulty.add("site")
    records: dict[str, tuple[Record, ...]] = {"site": (general,)}
    title = general.values.get("name", path.resolve().parent.name)
    site = bare = Site(title, path, records=records)
    before = len(context.diagnostics.faults)
    crs_meant = any(nearest_key(name, keys) == "crs" for name in document)
    if "crs" in general.values or not crs_meant:
        with context.diagnostics.collect():
            site = read_plan(site, document, context)
    if site is bare:
        # Without its CRS, every place would add a fault of its own.
        context.diagnostics.raise_faults()
    if len(context.diagnostics.faults) > before:
        faulty.add("plan")
    for name, block in blocks().items():
        if name in document and name != "site":
            with child_diagnostics(context) as found:
                if name == "variant":
                    records[name] = tuple(_read_variants(document[name], context.root))
                else:
                    records[name] = read_block(block, document[name], context.root, context)
            if found.faults:
                faulty.add(name)
    for table in records.get("map", ()):
        with context.diagnostics.collect():
            open_tiles(table, context)
    warn_of_unused_levels(context)
    return replace(site, records=records), faulty


def _top_values(document: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """The keys above the first heading. Unknown headings are reported here too."""
    keys = blocks()["site"].keys()
    headings = [name for name in (*blocks(), "plan") if name != "site"]
    known, top = {key.name for key in keys}, {}
    for name, raw in document.items():
        origin = context.root.within(Entry("", f"[{name}]"), name)
        if name == "site":
            context.diagnostics.fault(origin, "loading_faults.site_heading")
        elif name in headings:
            continue
        elif name in known or not (is_array_of_tables(raw) or isinstance(raw, dict)):
            top[name] = raw
        else:
            hint = key_hint(name, headings)
            context.diagnostics.fault(origin, "loading_faults.unknown_heading", hint=hint)
    return top


def _read_variants(raw: Any, root: Location) -> list[Record]:
    """A record for each `[variant.NAME]`, holding its changes unparsed."""
    if not isinstance(raw, dict) or not all(isinstance(part, dict) for part in raw.values()):
        origin = root.within(Entry("", "[variant]"), "variant")
        raise InputError.at(origin, "loading_faults.unnamed_variant")
    records = []
    for name, part in raw.items():
        origin = root.within(Entry("", f"[variant.{name}]"), "variant", name)
        records.append(Record(name, {"changes": part}, origin=origin))
    return records
