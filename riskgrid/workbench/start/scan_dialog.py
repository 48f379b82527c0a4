"""Importing a scan, to lie under the plan."""

import asyncio
from typing import Any

import shapely
from nicegui import ui

from riskgrid.site.records import Feature
from riskgrid.workbench.start.dialog import ImportDialog
from riskgrid.workbench.start.placing import Placing, typed_number
from riskgrid.workbench.start.reading import Preview, read_scan
from riskgrid.workbench.start.uploads import Choices


class ScanDialog(ImportDialog):
    async def load(self) -> None:
        say, scan = self.say, await asyncio.to_thread(read_scan, self.document, self.upload)
        self._placing = Placing(self, in_pixels=True)
        self._placing.sketch.show_picture(scan.image, scan.width, scan.height)
        is_local = self.document.frame.crs is None
        names = [*["file"] * scan.is_placed, "length", "points", "paper"]
        way = "file" if scan.is_placed else "length" if is_local else "points"
        self._placing.build({name: say(f"import_by_{name}") for name in names}, way)
        chosen = self._placing.way
        with (
            ui.element().classes("start-pair").bind_visibility_from(chosen, "value", value="paper")
        ):
            self._scale = self.watched(ui.input(say("import_scale"), placeholder="1:500"))
            self._dpi = self.watched(ui.input(say("import_dpi"), placeholder="300"))
        with ui.element().classes("stack") as corner:
            ui.label(say("import_corner")).classes("hint")
            with ui.element().classes("start-pair"):
                self._corner = [
                    self.watched(ui.input(say(f"import_axis_{axis}"), value="0" * is_local))
                    for axis in ("east", "north")
                ]
        corner.bind_visibility_from(chosen, "value", lambda way: way in ("length", "paper"))

    def choices(self) -> Choices | str:
        way, entry = self._placing.way.value, dict[str, Any]()
        if way == "points":
            if isinstance(points := self._placing.control_points(), str):
                return points
            entry["control_points"] = points
        elif way == "length":
            if isinstance(size := self._placing.scale(), str):
                return size
            entry["pixel_size"] = float(f"{size:.6g}")
        elif way == "paper":
            if not (self._scale.value and self._dpi.value):
                return self.say("import_give_scale")
            entry |= {"scale": self._scale.value, "dpi": typed_number(self._dpi.value)}
        if way in ("length", "paper"):
            if "" in (corner := [typed_number(field.value) for field in self._corner]):
                return self.say("import_give_corner")
            entry["corner"] = corner
        return Choices([("plan", entry)])

    async def show(self, found: Preview | None) -> str:
        if found is None or len(found.document.backdrops) == len(self.document.backdrops):
            await self._placing.show(found, [])
            return ""
        scan = found.document.backdrops[-1]
        outline = scan.outline(found.document.frame)
        await self._placing.show(found, [Feature(self.upload.name, outline)])
        first, second, third, *_ = shapely.points(outline.exterior.coords)
        width, height = first.distance(second), second.distance(third)
        return self.say("import_scan_size", width=width, height=height, pixel=width / scan.width)
