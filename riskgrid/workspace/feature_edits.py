"""Writing a feature's changes: into its GeoJSON, or as an `edit` of each block that reads it."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location, TomlPath
from riskgrid.readers.edits import has_bounds
from riskgrid.readers.layers.placing import Placement
from riskgrid.readers.layers.read import LayerReading
from riskgrid.readers.layers.selection import feature_name, naming_field
from riskgrid.readers.records.rows import RowsReading
from riskgrid.readers.spatial.crs import LOCAL, metres_in_unit
from riskgrid.site.frame import Frame
from riskgrid.site.places import NAME, LayerFeature
from riskgrid.workspace.draft import Draft, GeoJsonChanges
from riskgrid.workspace.formats.geojson import empty_geojson
from riskgrid.workspace.values import storable

#: Decimals that are written: a tenth of a millimetre, in metres and in degrees.
_DECIMALS, _DECIMALS_OF_DEGREES = 4, 9
#: A `[[plan]]` with one of these keys might not show a new feature, or not as it was drawn.
_SELECTING_KEYS = ("layer", "where", "name", "as_lines", "control_points", "drawing_units")


class Stored(NamedTuple):
    """A feature as one block reads it."""

    reading: LayerReading
    feature: LayerFeature
    layer: int
    row: int


def _decimals(placement: Placement) -> int:
    is_angular = placement.crs not in (None, LOCAL) and metres_in_unit(placement.crs or "") is None
    return _DECIMALS_OF_DEGREES if is_angular else _DECIMALS


def _as_stored(shape: Geometry, placement: Placement, frame: Frame, origin: Location) -> Geometry:
    decimals = _decimals(placement)
    stored = shapely.transform(
        shape, lambda xy: placement.from_site(xy, frame).round(decimals) + 0.0
    )
    if not np.isfinite(shapely.get_coordinates(stored)).all():
        raise InputError.at(origin, "workspace.off_the_map")
    return stored


def identify_shape(
    named: Sequence[tuple[str, Geometry | None]], index: int, *, always: bool
) -> dict[str, Any]:
    """The keys by which an edit finds one of these shapes; its `bounds` if need be, or `always`."""
    name, shape = named[index]
    keys: dict[str, Any] = {"of": name} if name else {}
    namesakes = [n for n, (other, _) in enumerate(named) if other == name]
    if shape is not None and (always or not name or len(namesakes) > 1):
        keys["bounds"] = [float(f"{edge:.13g}") + 0.0 for edge in np.round(shape.bounds, 10)]
        same = has_bounds([named[n][1] for n in namesakes], keys["bounds"])
        if sum(same) > 1:
            keys["number"] = int(sum(same[: namesakes.index(index) + 1]))
    return keys


class FeatureWriter:
    """Adds changes of features to a draft. A feature is known by its `origin`."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._view = draft, draft.view
        self._index, self._named = cache(self._index_file), cache(self._list_layer)
        self._readings: dict[int, LayerReading] = {}

    def _index_file(self, file: str) -> list[tuple[LayerReading, dict[tuple[int, int], int]]]:
        """Each reading of a file, with the indices of its features by their sources."""
        readings = (r for r in self._view.readings(file) if isinstance(r, LayerReading))
        return [(r, {source: index for index, source in enumerate(r.sources)}) for r in readings]

    def readers(self, origin: Location) -> list[Stored]:
        """The feature as each block reads it."""
        last = origin.entries[-1] if origin.entries else None
        number = (last.number or last.name) if isinstance(last, Entry) else None
        row = number - 1 if isinstance(number, int) else -1
        found = [
            Stored(reading, reading.features[indices[layer, row]], layer, row)
            for reading, indices in self._index(origin.file)
            for layer in range(len(reading.layers))
            if (layer, row) in indices
        ]
        meant = [stored for stored in found if stored.feature.origin == origin]
        if not meant:
            raise InputError.at(origin, "workspace.gone")
        # KML folders may share a name, and a row's number is counted within its folder.
        attributes = meant[0].reading.layers[meant[0].layer].attributes[row]
        return [
            stored
            for stored in found
            if stored.feature.layers == meant[0].feature.layers
            and stored.reading.layers[stored.layer].attributes[row] == attributes
        ]

    def as_in_plan(self, origin: Location) -> LayerFeature:
        """The feature as the plan has it, which may name it otherwise; as it is if it has none."""
        return max(
            self.readers(origin), key=lambda s: s.reading.options.origin.path[:1] == ("plan",)
        ).feature

    def reshape(self, origin: Location, shape: Geometry) -> None:
        for stored in self.readers(origin):
            reading, _, layer, row = stored
            placement, old = reading.placements[layer], reading.layers[layer].shapes[row]
            new = _as_stored(shape, placement, self._view.site.frame, origin)
            if changes := self._draft.changes_of(reading):
                changes.shapes[row] = new
                self._update_edit(stored, new)
                continue
            edit = self._edit(stored)
            edit.pop("to", None)
            edit.pop("geometry", None)
            before, after = shapely.get_coordinates(old), shapely.get_coordinates(new)
            slack = 4 * 10.0 ** -_decimals(placement)
            is_alike = before.shape == after.shape and shapely.get_dimensions(
                old
            ) == shapely.get_dimensions(new)
            if old is not None and is_alike and np.ptp(after - before, axis=0).max() <= slack:
                centre = old.centroid.coords[0] + (after - before).mean(axis=0)
                edit["to"] = centre.round(_decimals(placement)).tolist()
            else:
                edit["geometry"] = storable(new)
        for edit in self._edits_through_plan(origin):
            if "bounds" in edit:
                edit["bounds"] = np.round(shape.bounds, _DECIMALS + 2).tolist()

    def rename(self, origin: Location, name: str) -> None:
        readers = self.readers(origin)
        # An edit finds its feature by the name that the file has.
        is_tied = any(
            not s.reading.name_fields or (s.layer, s.row) in s.reading.edits for s in readers
        )
        for stored in readers:
            reading, feature, _, row = stored
            if (changes := self._draft.changes_of(reading)) is None or is_tied:
                self._edit(stored)["rename"] = name
            else:
                field = naming_field(feature.attributes, reading.name_fields)
                changes.properties[row][field] = name
        for edit in self._edits_through_plan(origin):
            edit["of"] = name
            edit.pop("number", None)

    def remove(self, origin: Location) -> None:
        for stored in self.readers(origin):
            reading = stored.reading
            if (changes := self._draft.changes_of(reading)) is None:
                edit = self._edit(stored)
                for name in ("to", "geometry", "rename", "set", "was"):
                    edit.pop(name, None)
                edit["remove"] = True
                continue
            changes.removed.add(stored.row)
            if edit_record := reading.edits.get((stored.layer, stored.row)):
                self._draft.drop(self._draft.at(edit_record.origin.table or ()))
            if len(changes.removed) >= len(reading.sources) and changes.removed >= {
                row for _, row in reading.sources
            }:
                # A layer without features would be a fault.
                self._draft.drop(self._draft.at(reading.options.origin.table or ()))
        for edit in self._edits_through_plan(origin):
            self._draft.drop(edit)

    def set_property(self, origin: Location, name: str, value: Any) -> bool:
        """False if the feature's file is never written, or an edit finds it by its old name."""
        stored = self.readers(origin)[0]
        is_tied = (
            name in stored.reading.name_fields
            and (stored.layer, stored.row) in stored.reading.edits
        )
        if is_tied or (changes := self._draft.changes_of(stored.reading)) is None:
            return False
        changes.properties[stored.row][name] = value
        return True

    def edit_of(self, origin: Location, entry: TomlPath) -> dict[str, Any]:
        """The feature's edit in the block at `entry`, which is added if need be."""
        return self._edit(
            next(s for s in self.readers(origin) if s.reading.options.origin.table == entry)
        )

    def add(self, features: Sequence[tuple[str, Geometry, Mapping[str, Any]]]) -> str:
        """Add features to a GeoJSON that only the plan reads, or to a new one. Gives its name."""
        frame, changes = self._view.site.frame, None
        for reading in self._view.context.readings or ():
            if isinstance(reading, LayerReading) and self._takes_features(reading):
                changes, placement = self._draft.changes_of(reading), reading.placements[0]
                file, field = reading.options.values["file"], naming_field({}, reading.name_fields)
                break
        if changes is None:
            file, placement, field = self._new_layer(), Placement(None, None), NAME.name
            changes = self._draft.geojson.setdefault(file, GeoJsonChanges())
        for name, shape, attributes in features:
            own = {
                k: v
                for k, v in attributes.items()
                if k.casefold() not in (field.casefold(), NAME.name, *NAME.aliases)
            }
            stored = _as_stored(shape, placement, frame, Location(file))
            changes.added.append((stored, {field: name, **own} if name else own))
        return file

    def _takes_features(self, reading: LayerReading) -> bool:
        options = reading.options.values
        users = self._view.users[self._view.name_of(options["file"])]
        is_whole = options.keys().isdisjoint(_SELECTING_KEYS) and reading.name_fields
        is_plan = all(path[:1] == ("plan",) for path in users)
        return bool(is_whole and is_plan and self._draft.changes_of(reading))

    def _new_layer(self) -> str:
        frame, files = self._view.site.frame, self._draft.files
        crs = self._view.content.get("crs") or frame.crs
        if not crs or not self._view.has_frame:
            raise InputError.at(self._view.root.at("crs"), "workspace.crs_needed")
        empty = empty_geojson(frame.crs)
        name = files.free_name("plan.geojson", empty, self._view.users)
        files.write(name, empty)
        self._draft.append(("plan",), {"file": name, "crs": crs})
        return name

    def _list_layer(self, reading_id: int, index: int) -> list[tuple[str, Geometry | None]]:
        reading = self._readings[reading_id]
        layer, rows = reading.layers[index], reading.rows[index]
        return [(feature_name(layer, row, reading.name_fields), layer.shapes[row]) for row in rows]

    def _edit(self, stored: Stored) -> dict[str, Any]:
        reading, _, index, row = stored
        if old := reading.edits.get((index, row)):
            return self._draft.at(old.origin.table or ())
        self._readings[id(reading)], layer = reading, reading.layers[index]
        # KML folders may share a name.
        alike = [n for n, other in enumerate(reading.layers) if other.name == layer.name]
        named = [pair for n in alike for pair in self._named(id(reading), n)]
        number = sum(len(reading.rows[n]) for n in alike if n < index) + reading.rows[index].index(
            row
        )
        keys = identify_shape(named, number, always=self._draft.changes_of(reading) is None)
        if len(reading.layers) > 1:
            keys["layer"] = layer.name
        return self._draft.edit(reading.options.origin.table or (), (index, row), keys)

    def _update_edit(self, stored: Stored, shape: Geometry) -> None:
        """Keep the edit of a feature true to its file, which now has another shape."""
        if old := stored.reading.edits.get((stored.layer, stored.row)):
            edit = self._draft.at(old.origin.table or ())
            for name in ("to", "geometry"):
                edit.pop(name, None)
            if "bounds" in edit:
                edit["bounds"] = list(shape.bounds)
                edit.pop("number", None)

    def _edits_through_plan(self, origin: Location) -> list[dict[str, Any]]:
        """The feature's edits in the blocks that take their rows from the plan."""
        return [
            self._draft.at(edit.origin.table or ())
            for reading in self._view.context.readings or ()
            if isinstance(reading, RowsReading) and "file" not in reading.file.values
            for index, edit in reading.edits.items()
            if reading.features[index].origin == origin
        ]
