"""Files on their way into a site: what kind each is, and adding it with its blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import PurePosixPath
from typing import Any, Literal

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location, TomlPath
from riskgrid.readers.layers.read import is_layer
from riskgrid.readers.spatial.rasters import is_raster
from riskgrid.readers.tables.read import is_table
from riskgrid.workspace.document import Document

Kind = Literal["layer", "scan", "table"]


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    kind: Kind
    #: Its bytes and those of its sidecar files, by their names.
    files: Mapping[str, bytes]

    @property
    def stem(self) -> str:
        return _stem(self.name)


@dataclass
class Choices:
    """What an import adds to the site file."""

    #: Each new table with its block.
    entries: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    #: The keys at the top of the file that it sets.
    top: dict[str, Any] = field(default_factory=dict)


def _stem(name: str) -> str:
    return PurePosixPath(name.removesuffix(".gz")).stem


def kind_of(name: str) -> Kind | None:
    if is_raster(name):
        return "scan"
    return "layer" if is_layer(name) else "table" if is_table(name, ".epw") else None


def group_files(files: Mapping[str, bytes]) -> list[Upload]:
    """Each file with its sidecars, the plan before the tables that name its features."""
    sides = {name: data for name, data in files.items() if kind_of(name) is None}
    uploads = []
    for name, data in files.items():
        if kind := kind_of(name):
            start = _stem(name).casefold() + "."
            own = {n: d for n, d in sides.items() if n.casefold().startswith(start)}
            # A .tab is MapInfo's, or else a table with tabs.
            kind = "table" if is_table(name) and not own else kind
            uploads.append(Upload(name, kind, {name: data, **own}))
    if strays := [name for name in sides if not any(name in each.files for each in uploads)]:
        raise InputError.at(Location(strays[0]), "workbench.import_unknown_kind")
    return sorted(uploads, key=lambda upload: ("layer", "scan", "table").index(upload.kind))


def under_free_name(upload: Upload, document: Document) -> Upload:
    """The upload, renamed with its sidecars if it would replace one of the folder's files."""
    for number in count(1):
        stem = f"{upload.stem}-{number}" if number > 1 else upload.stem
        files = {stem + name[len(upload.stem) :]: data for name, data in upload.files.items()}
        if all(document.read_file(name) in (None, data) for name, data in files.items()):
            break
    return Upload(next(iter(files)), upload.kind, files)


def add_import(document: Document, upload: Upload, choices: Choices) -> Sequence[TomlPath]:
    """Add it as one step, and give the paths of its tables."""
    paths = []
    with document.step():
        for name, data in upload.files.items():
            document.add_file(name, data, replace=True)
        for key, value in choices.top.items():
            document.put((key,), value)
        for block, entry in choices.entries:
            if isinstance(lone := document.content.get(block), dict):
                document.put((block,), [lone])
            paths.append((block, len(document.content.get(block, ()))))
            document.put(paths[-1], {"file": upload.name, **entry})
    return paths
