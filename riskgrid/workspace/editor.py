"""The edits of a document, each from its arguments to the bytes of the files."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

import shapely
from shapely import Geometry

from riskgrid.core.caches import Cache, caching
from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location, TomlPath
from riskgrid.core.messages import Message
from riskgrid.readers.changes import is_removal, nested_changes, require_table
from riskgrid.readers.context import Context
from riskgrid.readers.plan_changes import read_change, read_new_feature, rigid_motion
from riskgrid.readers.records import inline
from riskgrid.readers.records.blocks import is_array_of_tables
from riskgrid.readers.toml_text import copy_as_toml
from riskgrid.schema.keys import faults_at
from riskgrid.schema.spelling import as_text, key_hint
from riskgrid.schema.values import parse_value
from riskgrid.site.addresses import split_address
from riskgrid.site.frame import WGS84, transform_xy
from riskgrid.site.places import LayerFeature, PlanIndex
from riskgrid.site.records import blocks
from riskgrid.workspace.addresses import change_block, locate
from riskgrid.workspace.draft import Draft
from riskgrid.workspace.files import Files
from riskgrid.workspace.references import follow_removal, follow_renaming
from riskgrid.workspace.row_edits import RecordWriter, changed_values
from riskgrid.workspace.rows import table_crs
from riskgrid.workspace.typed import TypedRecord
from riskgrid.workspace.values import storable
from riskgrid.workspace.view import View, keys_of

#: A new feature's name, shape and attributes.
NewFeature = tuple[str, Geometry, Mapping[str, Any]]


class _MisreadError(Exception):
    """A changed table would not be read as it was meant."""


def as_typed(value: Any, origin: Location | None = None) -> Any:
    with faults_at(origin or Location()):
        return storable(copy_as_toml(value))


def checked_shape(shape: Any, origin: Location) -> Geometry:
    with faults_at(origin):
        return parse_value(inline.GEOMETRY, getattr(shape, "wkt", shape))


class Editor:
    """Call its methods within a step of `files`."""

    def __init__(self, files: Files, site_file: str, cache: Cache) -> None:
        self._files, self._site_file, self._cache = files, site_file, cache
        self._view = View(files, site_file, self._cache)

    @property
    def view(self) -> View:
        if not self._view.is_current:
            self._view = View(self._files, self._site_file, self._cache)
        return self._view

    def write(self, change: Callable[[RecordWriter], None], *, check: bool = True) -> None:
        """Write cells if they are then read back as meant, and else `edit`s in the site file."""
        view = self.view
        for in_place in (True, False):
            with suppress(_MisreadError), self._files.step(), caching(self._cache):
                writer = RecordWriter(Draft(view, self._files, in_place=in_place))
                change(writer)
                writer.draft.commit()
                if (
                    check
                    and in_place
                    and writer.draft.has_cells
                    and not writer.is_read_back(self.view)
                ):
                    raise _MisreadError
                return

    def apply(self, changes: Mapping[str, Any]) -> None:
        """In a variant's order: the plan, the records, and then the new records."""
        plain, variants = {}, {}
        for address, value in changes.items():
            with faults_at(locate((str(address),))):
                first, *rest = split_address(str(address))
            if first != "variant":
                plain[address] = value
            elif rest:
                variants["variant", *rest] = value
            else:
                variants |= {("variant", name): part for name, part in dict(value).items()}
        tree = as_typed(nested_changes(plain))
        added = tree.pop("add", {})
        if not isinstance(added, dict):
            raise InputError.at(locate(("add",)), "loading_faults.no_block_to_add_to")
        for name in (*tree, *added):
            self._check_block(name)
        if "plan" in tree:
            self._change_plan(tree.pop("plan"))
        if "plan" in added:
            self._add_to_plan(added.pop("plan"))

        def change_blocks(writer: RecordWriter) -> None:
            for block, raw in tree.items():
                change_block(writer, block, raw)

        if tree:
            self.write(change_blocks)
        for block, raw in added.items():
            self.add(block, raw if isinstance(raw, list) else [raw], None)
        for path, value in variants.items():
            is_whole = len(path) == 2 and isinstance(value, Mapping) and not is_removal(value)
            self.put(
                path, nested_changes(value) if is_whole else None if is_removal(value) else value
            )

    def _check_block(self, name: str) -> None:
        if name != "plan" and (name not in blocks() or name == "variant"):
            hint = key_hint(name, [*blocks(), "plan", "add"], "loading_faults.address_starts")
            raise InputError.at(
                locate((name,)), "loading_faults.unknown_block", name=name, hint=hint
            )

    def put(self, path: TomlPath, value: Any) -> None:
        def change(writer: RecordWriter) -> None:
            draft, (*above, last) = writer.draft, path
            if value is None and not _holds(self.view.content, path):
                return
            if isinstance(last, int) and above and not _holds(draft.content, tuple(above)):
                draft.at(tuple(above[:-1]))[above[-1]] = []
            parent = draft.at(tuple(above))
            is_item = (
                isinstance(parent, list) and isinstance(last, int) and -1 <= last <= len(parent)
            )
            if not is_item and not (isinstance(parent, dict) and isinstance(last, str)):
                raise draft.no_such_path(path)
            if value is None:
                draft.drop(parent[last]) if isinstance(parent[last], dict) else parent.pop(last)
            elif is_item and last in (-1, len(parent)):
                parent.append(as_typed(value))
            elif is_item and isinstance(parent[last], dict) and isinstance(value, Mapping):
                # It stays the same table, and so keeps its comments and its place.
                parent[last].clear()
                parent[last].update(as_typed(value))
            else:
                parent[last] = as_typed(value)

        self.write(change)

    def add(self, block: str, rows: Sequence[Any], into: TomlPath | None) -> list[str]:
        self._check_block(block)
        origin, view = locate(("add", block)), self.view
        rows, old = as_typed(list(rows), origin), view.records(block)
        form = blocks()[block].form if block in blocks() else "records"
        if form == "table":
            raise InputError.at(origin, "loading_faults.added_table", block=block)
        if not is_array_of_tables(rows):
            raise InputError.at(origin, "record_faults.not_a_table")
        named = [pair for row in rows for pair in row.items()] if form == "named" else []
        names = [name for name, _ in named] or [
            as_text(row.get("name")) for row in rows if "file" not in row
        ]
        taken = {record.id for record in old}
        for name in filter(None, names):
            if name in taken:
                raise InputError.at(origin, "loading_faults.name_taken", block=block, name=name)
            taken.add(name)
        last = next((r for r in reversed(old) if r.entry == into and r.is_row), None)
        places: list[TomlPath | None] = []

        def change(writer: RecordWriter) -> None:
            places.clear()
            for name, table in named:
                writer.draft.at((block,))[name] = table
            for row in () if named else rows:
                if last and writer.add_row(last, row):
                    places.append(into)
                    continue
                shared = view.shared_values(last) if last else {}
                writer.draft.append(
                    (block,), changed_values(shared, row, displace="on" in keys_of(block))
                )
                places.append(None)

        self.write(change)
        if named:
            return names
        records = self.view.records(block)
        joined = [r.id for r in records if r.entry == into][-places.count(into) :] if last else []
        count = len(view.entries(block))
        appended = [r.id for r in records if len(r.entry) > 1 and int(r.entry[1]) >= count]
        if len(appended) != places.count(None):
            return appended
        return [(appended if place is None else joined).pop(0) for place in places]

    def copy(self, record: TypedRecord, changes: Mapping[str, Any]) -> str:
        record, view = self._current(record), self.view
        taken, row = {r.id for r in view.records(record.block)}, view.rows.get(record)
        stem = re.sub(r" \(\d+\)$", "", record.id)
        name = next(name for n in count(2) if (name := f"{stem} ({n})") not in taken)
        is_plain_row = row is not None and not row.edits and not row.reading.features
        values = dict(record.values if is_plain_row else record.stated)
        if row and record.places and inline.PLACE_NAMES.isdisjoint(record.stated):
            values["geometry"] = record.places[0].geometry
        elif (
            row and not is_plain_row and "on" not in values and table_crs(row.reading, view.context)
        ):
            values = (
                changed_values(values, _place_keys(record.places[0].geometry))
                if record.places
                else values
            )
        keys = keys_of(record.block)
        is_named = record.block in blocks() and blocks()[record.block].form == "named"
        if not is_named and "name" in keys and (row or "name" in values):
            values["name"] = name
        values = changed_values(
            values,
            {n: raw if raw is None else as_typed(raw) for n, raw in changes.items()},
            displace="on" in keys,
        )
        rows = [{values.pop("name", name): values} if is_named else values]
        return self.add(record.block, rows, record.entry if is_plain_row else None)[0]

    def place(self, record: TypedRecord, geometry: Geometry) -> None:
        record, shape = self._current(record), checked_shape(geometry, record.origin)
        crs, values = self.view.site.frame.crs, _place_keys(shape)
        if crs and "x" in values and ("lon" in record.values or "crs" not in self.view.content):
            lon, lat = transform_xy(shapely.get_coordinates(shape), crs, WGS84)[0].round(9).tolist()
            values = {"lon": lon, "lat": lat}
        self.write(lambda writer: writer.change(record, values))

    def _current(self, record: TypedRecord) -> TypedRecord:
        for found in self.view.records(record.block):
            if found.id == record.id:
                return found
        raise InputError.at(record.origin, "workspace.gone")

    def _change_plan(self, raw: Any) -> None:
        view = self.view
        with faults_at(locate(("plan",))):
            patterns = require_table(raw, Message("loading_faults.incomplete_plan_address"))
        index = PlanIndex(view.site.plan)
        shapes: dict[Location, Geometry] = {}
        gone: dict[Location, None] = {}
        for pattern, given in patterns.items():
            origin = locate(("plan", pattern))
            change = read_change(given, origin, Context(self._files.folder))
            with faults_at(origin):
                features = index.find(pattern)
            if change.get("remove"):
                gone |= dict.fromkeys(feature.origin for feature in features)
                continue
            parts = {f.origin: shapes.get(f.origin, f.geometry) for f in features}
            move = rigid_motion(change, shapely.union_all(list(parts.values())))
            shapes |= {origin: move(shape) for origin, shape in parts.items()}
        if shapes:
            self.reshape(shapes.items())
        if gone:
            self.remove_features(gone)

    def _add_to_plan(self, raw: Any) -> None:
        origin = locate(("add", "plan"))
        features: list[NewFeature] = []
        for part in raw if isinstance(raw, list) else [raw]:
            if isinstance(part, dict) and "file" in part:
                self.put(("plan", -1), part)
            else:
                values = read_new_feature(part, origin, Context(self._files.folder))
                features.append((values["name"], values["geometry"], {}))
        if features:
            self.add_features(features)

    def add_features(self, features: Sequence[NewFeature]) -> list[LayerFeature]:
        new = [
            (as_text(n), checked_shape(s, Location()), as_typed(dict(a))) for n, s, a in features
        ]
        self._check_names([name for name, *_ in new], Location())
        files: list[str] = []
        self.write(lambda writer: files.append(writer.features.add(new)))
        added = [feature for feature in self.view.site.plan if feature.origin.file == files[-1]]
        if len(added) < len(new):
            raise InputError(*self.view.context.diagnostics.faults)
        return added[-len(new) :]

    def _check_names(self, names: Sequence[str], origin: Location) -> None:
        taken = {feature.name for feature in self.view.site.plan}
        for name in filter(None, names):
            if name in taken:
                raise InputError.at(origin, "loading_faults.feature_name_taken", name=name)
            taken.add(name)

    def reshape(self, shapes: Iterable[tuple[Location, Geometry]]) -> None:
        checked = [(origin, checked_shape(shape, origin)) for origin, shape in shapes]

        def change(writer: RecordWriter) -> None:
            for origin, shape in checked:
                writer.features.reshape(origin, shape)

        self.write(change)

    def rename_feature(self, origin: Location, name: str) -> None:
        def change(writer: RecordWriter) -> None:
            feature = writer.features.as_in_plan(origin)
            if name != feature.name:
                self._check_names([name], origin)
                writer.features.rename(origin, name)
                follow_renaming(writer, feature, name)

        self.write(change, check=False)

    def remove_features(self, origins: Iterable[Location]) -> None:
        chosen = list(origins)

        def change(writer: RecordWriter) -> None:
            for origin in chosen:
                writer.features.remove(origin)
            follow_removal(writer, list(map(writer.features.as_in_plan, chosen)))

        self.write(change, check=False)


def _place_keys(shape: Geometry) -> dict[str, Any]:
    shape = shapely.transform(shape, lambda xy: xy.round(4))
    is_point = isinstance(shape, shapely.Point)
    return {"x": shape.x, "y": shape.y} if is_point else {"geometry": storable(shape)}


def _holds(value: Any, path: TomlPath) -> bool:
    try:
        for step in path:
            value = value[step]
    except (LookupError, TypeError):
        return False
    return True
