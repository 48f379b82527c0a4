"""Importing a drawing or a GIS layer: as the plan, or with a record for each feature."""

import asyncio
import math
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from nicegui import ui

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.readers.layers.layer import Layer
from riskgrid.readers.layers.placing import SCALE_TOLERANCE, UNITS
from riskgrid.readers.layers.selection import feature_name, name_fields_of
from riskgrid.readers.spatial.crs import LOCAL, crs_name, parse_crs, unfit_for_grid
from riskgrid.site.frame import WGS84, transform_xy
from riskgrid.site.places import layers_of
from riskgrid.site.projections import utm_zone
from riskgrid.site.records import Feature, Record, blocks
from riskgrid.workbench.start.column_table import ColumnTable
from riskgrid.workbench.start.columns import layout_of_attributes
from riskgrid.workbench.start.dialog import ImportDialog
from riskgrid.workbench.start.placing import Placing
from riskgrid.workbench.start.reading import Preview, read_layers, sketch_of
from riskgrid.workbench.start.uploads import Choices

_ROLES = ("plan", "scenario", "people", "shelter", "ignition")
#: The fence is chosen among at most this many names.
_NAMES_OFFERED = 2000


class LayerDialog(ImportDialog):
    async def load(self) -> None:
        say = self.say
        self._layers, shown = await asyncio.to_thread(read_layers, self.document, self.upload)
        if not any(layer.shapes for layer in self._layers):
            raise InputError.at(self.upload.name, "layer_faults.no_shapes")
        self._shown = shown
        self._is_drawing = any(layer.header_units is not None for layer in self._layers)
        self._placing = Placing(self, in_pixels=False)
        self._placing.sketch.show_shapes(await asyncio.to_thread(self._sketches))
        roles = {role: say(f"import_role_{role}") for role in _ROLES}
        self._role = self.watched(ui.select(roles, label=say("import_role"), value="plan"))
        self._columns: dict[str, dict[str, Any]] = {role: {} for role in _ROLES}
        with self.view:
            self._table = ColumnTable(self)
        self._list_layers()
        if self._is_drawing:
            self._drawing_options()
        else:
            self._gis_options()
        self._fence = ui.select([], label=say("import_fence"), with_input=True, clearable=True)
        self.watched(self._fence).visible = False

    def _sketches(self) -> list[Any]:
        fields = name_fields_of(self._layers, Record("", {}))
        return [
            sketch_of(
                layer.name,
                [Feature(feature_name(layer, n, fields), s) for n, s in enumerate(layer.shapes)],
            )
            for layer in self._layers
        ]

    def _list_layers(self) -> None:
        counts: Counter[str] = Counter()
        for layer in self._layers:
            counts[layer.name] += len(layer.shapes)
        self._ticks: dict[str, ui.checkbox] = {}
        with ui.element().classes("import-layers") as box:
            ui.label(self.say("import_layers")).classes("hint")
            for name, count in counts.items():
                with ui.element().classes("line"):
                    tick = ui.checkbox(name, value=name in self._shown or len(counts) == 1)
                    self._ticks[name] = self.watched(tick.props("dense").classes("spacer"))
                    ui.label(str(count)).classes("hint")
        box.visible = len(counts) > 1

    def _drawing_options(self) -> None:
        say, header = self.say, self._layers[0].header_units
        own = next((name for name, (_, code) in UNITS.items() if code == header), None)
        self._own_unit = own
        units = {name: say(f"import_unit_{name}") for name in UNITS}
        ways = {name: say(f"import_by_{name}") for name in ("units", "length", "points")}
        self._placing.build(ways, "units")
        self._units = self.watched(ui.select(units, label=say("import_units"), value=own))
        self._units.bind_visibility_from(self._placing.way, "value", value="units")

    def _gis_options(self) -> None:
        say = self.say
        self._placing.build({"file": ""}, "file")
        self._placing.way.visible = False
        fields = list(
            {name: 0 for layer in self._layers for row in layer.attributes for name in row}
        )
        usual = [f for f in name_fields_of(self._layers, Record("", {})) if f in fields]
        self._usual_field = next(iter(usual), None)
        self._field = ui.select(fields, label=say("import_name_field"), value=self._usual_field)
        self.watched(self._field.props("" if usual else "clearable")).visible = bool(fields)
        self._crs = self.watched(ui.input(say("import_file_crs")).props("stack-label"))
        own = self._own_crs()
        self._crs.props["placeholder"] = crs_name(own) if own else say("import_no_crs")
        self._adopt = self.watched(ui.checkbox(say("import_adopt_crs"), value=True).props("dense"))
        if own == WGS84:
            latitude = float(self._vertices()[:, 1].mean())
            self._placing.sketch.props["stretch"] = max(math.cos(math.radians(latitude)), 0.1)

    def _vertices(self) -> np.ndarray:
        shapes = [shape for layer in self._layers for shape in layer.shapes]
        return shapely.get_coordinates(np.array(shapes, dtype=object))

    def _own_crs(self) -> str | None:
        """That of the file, or the one that the user has given it; None if it has none."""
        layer = self._layers[0]
        with suppress(InputError):
            if stated := self._crs.value or layer.crs:
                return None if (crs := parse_crs(stated, Location())) == LOCAL else crs
        xy = self._vertices()
        is_degrees = layer.degrees_by_default and len(xy) and (np.abs(xy) <= (180, 90)).all()
        return WGS84 if is_degrees and not self._crs.value else None

    def _crs_to_adopt(self) -> str | None:
        """One for a site that is in local coordinates, but has nothing placed in them yet."""
        document = self.document
        is_bare = not (document.frame.crs or document.plan or document.backdrops)
        placed = (
            r for block in document.content.keys() & blocks() for r in document.records(block)
        )
        if not is_bare or not (own := self._own_crs()) or any(record.places for record in placed):
            return None
        if not unfit_for_grid(own) and own.startswith("EPSG:"):
            return own
        lon, lat = transform_xy(np.median(self._vertices(), axis=0)[None], own, WGS84)[0]
        return utm_zone(lon, lat) if abs(lon) <= 360 and abs(lat) <= 90 else None

    def _chosen(self) -> list[Layer]:
        return [layer for layer in self._layers if self._ticks[layer.name].value]

    def choices(self) -> Choices | str:
        role, names = self._role.value, [n for n, tick in self._ticks.items() if tick.value]
        self._placing.sketch.props["hidden"] = [name for name in self._ticks if name not in names]
        if not names:
            return self.say("import_choose_layer")
        entry: dict[str, Any] = {}
        if set(names) != self._shown or (role != "plan" and len(names) > 1):
            entry["layer"] = names
        choices = Choices([(role, entry)])
        if isinstance(placing := self._placement(choices), str):
            return placing
        entry |= placing | self._columns[role]
        if role == "plan" and self._fence.value:
            choices.top["boundary"] = self._fence.value
        return choices

    def _placement(self, choices: Choices) -> dict[str, Any] | str:
        """The keys that name and place the features, or else what is lacking."""
        if not self._is_drawing:
            crs = self._crs_to_adopt()
            self._adopt.visible = bool(crs)
            self._adopt.text = self.say("import_adopt_crs") + f": {crs}"
            choices.top |= {"crs": crs} if crs and self._adopt.value else {}
            field = self._field.value if self._field.value != self._usual_field else None
            return {k: v for k, v in (("name_field", field), ("crs", self._crs.value)) if v}
        if self._placing.way.value == "points":
            points = self._placing.control_points()
            return points if isinstance(points, str) else {"control_points": points}
        if self._placing.way.value == "units":
            unit = self._units.value
            # Left unstated, the header's unit is checked against the drawing's size.
            stated = {} if unit == self._own_unit else {"drawing_units": unit}
            return stated if unit else self.say("import_choose_units")
        if isinstance(scale := self._placing.scale(), str):
            return scale
        fitting = [
            name for name, (size, _) in UNITS.items() if abs(scale / size - 1) < SCALE_TOLERANCE
        ]
        return (
            {"drawing_units": fitting[0]} if fitting else self.say("import_no_unit", metres=scale)
        )

    async def show(self, found: Preview | None) -> str:
        role, features = self._role.value, list[Feature]()
        self.view.classes(replace="import-view" + " has-table" * (role != "plan"))
        if role != "plan":
            rows = [row for layer in self._chosen() for row in layer.attributes]
            names = list({name: 0 for row in rows for name in row})
            layout = layout_of_attributes(names, role, self._columns[role])
            features = [
                place
                for r in self._table.show_features(layout, self._columns[role], found)
                for place in r.places
            ]
        elif found:
            plan = found.document.plan
            features = [
                f for f in plan[len(self.document.plan) :] if f.origin.file == self.upload.name
            ]
        self._table.visible = role != "plan"
        self._offer_fences(features if role == "plan" else [])
        await self._placing.show(found, features)
        if not features:
            return ""
        west, south, east, north = shapely.total_bounds([f.geometry for f in features])
        named = sum(bool(feature.name) for feature in features)
        size = {"width": east - west, "height": north - south}
        return self.say("import_shapes", count=len(features), named=named, **size)

    def _offer_fences(self, features: list[Feature]) -> None:
        """Outlines by name, the longest first, and the layers of those that have none."""
        self._fence.visible = bool(features) and "boundary" not in self.document.content
        outlines = sorted(
            (f for f in features if f.geometry.length), key=lambda f: -f.geometry.length
        )
        offered: dict[str, str] = {}
        for feature in outlines[:_NAMES_OFFERED]:
            layer = layers_of(feature)[0]
            if feature.name:
                offered[feature.name] = feature.name
            elif len(self._ticks) > 1:
                offered[f"layer:{layer}"] = self.say("import_whole_layer", name=layer)
        if features and offered != self._fence.options:
            self._fence.set_options(offered)
