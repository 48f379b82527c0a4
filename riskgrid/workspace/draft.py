"""Changes to a view's files, gathered and then written together."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from shapely import Geometry

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location, TomlPath
from riskgrid.readers.layers.read import LayerReading
from riskgrid.readers.layers.text_formats import json_encoding
from riskgrid.workspace.files import Files
from riskgrid.workspace.formats.csv import rewrite_csv
from riskgrid.workspace.formats.geojson import rewrite_geojson
from riskgrid.workspace.formats.text import TextFile
from riskgrid.workspace.formats.toml import rewrite_toml
from riskgrid.workspace.view import View


@dataclass
class CsvChanges:
    """The arguments of `rewrite_csv`."""

    separator: str
    cells: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    removed: set[int] = field(default_factory=set)
    added: dict[int, list[dict[int, str]]] = field(default_factory=lambda: defaultdict(list))
    #: The indices of the columns that are added, by their keys.
    columns: dict[str, int] = field(default_factory=dict)


@dataclass
class GeoJsonChanges:
    """The arguments of `rewrite_geojson`."""

    stated_encoding: str | None = None
    shapes: dict[int, Geometry] = field(default_factory=dict)
    properties: dict[int, dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))
    removed: set[int] = field(default_factory=set)
    added: list[tuple[Geometry, Mapping[str, Any]]] = field(default_factory=list)


class Draft:
    """Paths and numbers stay those of the view until `commit`, whatever is removed."""

    def __init__(self, view: View, files: Files, *, in_place: bool = True) -> None:
        """Unless `in_place`, the changes to rows go to the site file, even those of a CSV."""
        if view.syntax_faults:
            raise InputError(*view.syntax_faults)
        self.view, self.files, self.in_place = view, files, in_place
        self._originals: dict[int, Any] = {}
        #: Every copy is kept, so that no other object comes to have its `id`.
        self._copies: list[Any] = []
        self.content: dict[str, Any] = self._copy(view.content)
        self._dropped: set[int] = set()
        self._edits: dict[tuple[TomlPath, object], dict[str, Any]] = {}
        self.csv: dict[str, CsvChanges] = {}
        self.geojson: dict[str, GeoJsonChanges] = {}

    def _copy(self, value: Any) -> Any:
        if isinstance(value, list):
            return list(map(self._copy, value))
        if not isinstance(value, dict):
            return value
        self._copies.append({name: self._copy(part) for name, part in value.items()})
        self._originals[id(self._copies[-1])] = value
        return self._copies[-1]

    def at(self, path: TomlPath) -> Any:
        """What `content` has at a path. Missing tables are made."""
        value: Any = self.content
        for step, following in zip(path, (*path[1:], ""), strict=False):
            if isinstance(value, dict) and isinstance(step, str):
                value = value.setdefault(step, [] if isinstance(following, int) else {})
            elif isinstance(value, list) and isinstance(step, int) and 0 <= step < len(value):
                value = value[step]
            else:
                raise self.no_such_path(path)
        return value

    def no_such_path(self, path: TomlPath) -> InputError:
        shown = ".".join(map(str, path))
        return InputError.at(Location(self.view.site_file), "workspace.no_such_path", path=shown)

    def append(self, path: TomlPath, table: dict[str, Any]) -> None:
        """Add a table to the list of tables at a path."""
        parent = self.at(path[:-1])
        old = parent.get(path[-1], [])
        if not isinstance(old, list | dict):
            raise self.no_such_path(path)
        parent[path[-1]] = tables = old if isinstance(old, list) else [old]
        tables.append(table)

    def drop(self, table: dict[str, Any]) -> None:
        """Remove a table of `content`, and its list if that is left empty."""
        self._dropped.add(id(table))
        self._copies.append(table)

    def edit(self, entry: TomlPath, target: object, new: Mapping[str, Any]) -> dict[str, Any]:
        """A new `edit` table of an entry; the same one each time for the same `target`."""
        if (entry, target) not in self._edits:
            self._edits[entry, target] = table = dict(new)
            self.append((*entry, "edit"), table)
        return self._edits[entry, target]

    def has_edit(self, entry: TomlPath, target: object) -> bool:
        return (entry, target) in self._edits

    @property
    def has_cells(self) -> bool:
        """Whether it changes a CSV, or the properties in a GeoJSON."""
        return bool(self.csv) or any(layer.properties for layer in self.geojson.values())

    def changes_of(self, layer: LayerReading) -> GeoJsonChanges | None:
        """None for a file that is never written."""
        name = self.view.name_of(layer.options.values["file"])
        if not name.lower().endswith((".geojson", ".json")):
            return None
        return self.geojson.setdefault(name, GeoJsonChanges(layer.options.values.get("encoding")))

    def commit(self) -> None:
        for name, table in self.csv.items():
            data = self.files.read(name) or b""
            data = rewrite_csv(data, table.separator, table.cells, table.removed, table.added)
            self.files.write(name, data)
        for name, layer in self.geojson.items():
            if any(parts := (layer.shapes, layer.properties, layer.removed, layer.added)):
                data = self.files.read(name) or b""
                encoding = json_encoding(data, layer.stated_encoding)
                self.files.write(name, rewrite_geojson(data, encoding, *parts))
        self._prune(self.content)
        if repr(self.content) != repr(self.view.content):
            file = TextFile(self.files.read(self.view.site_file) or b"")
            text = rewrite_toml(file.text, self.view.content, self.content, self._originals)
            self.files.write(self.view.site_file, file.encode(text))

    def _prune(self, value: Any) -> bool:
        """Take out the dropped tables. True if the value itself is to go."""
        if isinstance(value, list):
            had = bool(value)
            value[:] = [part for part in value if not self._prune(part)]
            return had and not value
        if isinstance(value, dict):
            for name in [name for name, part in value.items() if self._prune(part)]:
                del value[name]
        return id(value) in self._dropped
