"""A report as one HTML file that needs no network."""

import base64
import json
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from PIL import Image

from riskgrid.core.diagnostics import RiskgridError
from riskgrid.core.messages import Message, catalogue, localize, text
from riskgrid.export.files import whole_file
from riskgrid.report.documents.content import (
    FormattedTable,
    Picture,
    Report,
    Table,
    format_table,
    number_chapters,
    writable,
    written,
)
from riskgrid.report.documents.page_tables import Guide, heading_ids, table_data

#: Mail servers refuse much more. The pictures give way to keep the page under it.
_MOST_BYTES = 14_500_000
_PICTURE_PIXELS = 2000
#: No more rows of a table are laid out when the page opens.
_FIRST_ROWS = 400
_ASSETS = Path(__file__).parent / "assets"


@dataclass(frozen=True)
class LiveMap:
    """What the template needs for the interactive map."""

    #: Deflated and in base 64: JSON, and the arrays of the nodes.
    shapes: str
    nodes: str
    layers: list[str]
    colours: Sequence[str]
    #: The labels of the colour bar, each with its place from 0 to 1.
    ticks: list[tuple[str, float]]
    notes: list[str]
    #: True north, in degrees clockwise from the top.
    north: float


def deflate_base64(data: bytes, level: int = 2) -> str:
    return base64.b64encode(zlib.compress(data, level)).decode()


def deflate_json(data: Any) -> str:
    words = json.dumps(data, separators=(",", ":"), ensure_ascii=False)
    return deflate_base64(writable(words).encode(), 6)


@cache
def _template() -> Template:
    pages = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template("page.html")


def _read_scripts(with_map: bool) -> list[str]:
    """Bokeh's scripts are read from its folder, since importing it takes a second."""
    paths = [_ASSETS / f"{name}.js" for name in ("common", "tables", "links")]
    if with_map:
        found = find_spec("bokeh")
        folder = Path(found.origin).parent / "server/static/js" if found and found.origin else None
        if folder is None or not folder.is_dir():
            raise RiskgridError(Message("export_faults.no_bokeh"))
        paths += [folder / "bokeh.min.js", folder / "bokeh-api.min.js"]
        paths += [_ASSETS / f"{name}.js" for name in ("nodes", "layers", "view", "map")]
    return [re.sub("</(?=script)", r"<\\/", path.read_text(encoding="utf-8")) for path in paths]


def _first_rows(table: Table, language: str) -> FormattedTable:
    """The rows that stand in the HTML itself. The note is that of all rows, which the page has."""
    first = format_table(replace(table, shown=min(table.shown, _FIRST_ROWS)), language)
    return replace(first, note=writable(table.footnote(len(table.rows), language)))


def _fit_pictures(report: Report, room: int) -> dict[bytes, str]:
    """The `data:` address of each picture that fits in so many bytes, the earlier ones first.

    The largest are made smaller, until all fit.
    """

    def address(kind: str, data: bytes) -> str:
        return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"

    blocks = (block for chapter in report.chapters for block in chapter.blocks)
    pngs = [block.png for block in blocks if isinstance(block, Picture)]
    addresses, found = {png: address("png", png) for png in pngs}, dict[bytes, str]()
    for png in sorted(addresses, key=len, reverse=True):
        if sum(len(addresses[each]) for each in pngs) <= room:
            break
        image, file = Image.open(BytesIO(png)), BytesIO()
        image.thumbnail((_PICTURE_PIXELS, _PICTURE_PIXELS), Image.Resampling.HAMMING)
        image.save(file, "webp", quality=60, method=1)
        addresses[png] = min(addresses[png], address("webp", file.getvalue()), key=len)
    for png in pngs:
        if (room := room - len(addresses[png])) < 0:
            break
        found[png] = addresses[png]
    return found


def write_page(
    path: Path, report: Report, live: LiveMap | None = None, guide: Guide | None = None
) -> None:
    language, guide, ids = report.language, guide or Guide(), heading_ids(report)
    render = partial(
        _template().render,
        report=report,
        guide=guide,
        chapters=list(number_chapters(report)),
        row_counts={table.name: len(table.rows) for table in report.tables()},
        format_table=partial(_first_rows, language=language),
        rows=deflate_json(table_data(report, guide)),
        anchor=lambda heading: ids[id(heading)],
        localize=partial(localize, language=language),
        risk=partial(written, style="risk", language=language),
        say=lambda code, **parameters: text(code, language, **parameters),
        script_words={
            code.removeprefix("script_"): words
            for code, words in catalogue(language, "page").items()
            if code.startswith("script_")
        },
        style=(_ASSETS / "page.css").read_text(encoding="utf-8"),
        live=live,
        scripts=_read_scripts(live is not None),
    )
    room = _MOST_BYTES - len(writable(render(pictures={})).encode())
    page = render(pictures=_fit_pictures(report, room))
    with whole_file(path) as draft:
        draft.write_text(writable(page), encoding="utf-8", newline="\n")
