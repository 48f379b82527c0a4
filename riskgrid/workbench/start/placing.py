"""Placing a drawing or a scan by clicks: on control points, or on the ends of a known length."""

import asyncio
import math
from collections.abc import Mapping, Sequence
from typing import Any

from nicegui import ui
from nicegui.events import GenericEventArguments

from riskgrid.core.messages import number
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.numbers import split_number
from riskgrid.schema.values import parse_value
from riskgrid.site.records import Feature
from riskgrid.workbench.start.dialog import ImportDialog
from riskgrid.workbench.start.reading import Preview, sketch_of
from riskgrid.workbench.start.sketch import Sketch
from riskgrid.workbench.widgets import flat_button, icon_button

_LENGTH = Key("length", "import", quantity="length", low=1e-3, high=1e6)


def typed_number(text: str | None) -> float | str:
    """A coordinate, in which a comma is the decimal mark. Other text is left to the readers."""
    try:
        value, unit = split_number((text or "").replace(",", "."))
    except BadValueError:
        return text or ""
    return text or "" if unit else value


class Placing:
    """The two sketches of a dialog, of the file and of the site, and the points clicked on them."""

    def __init__(self, dialog: ImportDialog, *, in_pixels: bool) -> None:
        self._dialog, self._say, self._in_pixels = dialog, dialog.say, in_pixels
        #: Each control point: `u` and `v` in the file, and `x` and `y` on the site, all as typed.
        self._points: list[dict[str, str]] = []
        self._ends: list[tuple[float, float]] = []
        #: The point whose place is being clicked on the site's plan.
        self._sought: dict[str, str] | None = None
        self._residuals: list[ui.label] = []
        with dialog.view:
            self.sketch = Sketch(self._say("import_file_view")).on("pick", self._pick)
            self._site = Sketch(self._say("import_site_view")).on("pick", self._pick_on_site)
            views = {"file": self._say("import_file_view"), "site": self._say("import_site_view")}
            self._view = ui.toggle(views, value="file", on_change=self._draw)
            self._view.props("dense no-caps unelevated").classes("import-switch")
            self._prompt = ui.label().classes("import-prompt")

    def build(self, ways: Mapping[str, str], way: str) -> None:
        """Add the choice among ways of placing. Those named "length" and "points" take clicks."""
        dialog, say = self._dialog, self._say
        self.way = dialog.watched(
            ui.select(dict(ways), label=say("import_placing"), value=way), self._draw
        )
        with ui.element().classes("stack").bind_visibility_from(self.way, "value", value="length"):
            self._length = dialog.watched(ui.input(say("import_length")))
        with ui.element().classes("stack").bind_visibility_from(self.way, "value", value="points"):
            self._in_degrees = dialog.watched(ui.checkbox(say("import_in_degrees")), self._list)
            self._in_degrees.props("dense").visible = dialog.document.frame.crs is not None
            self._rows = ui.element().classes("stack")
            flat_button(say("import_add_point"), self._add_point, "add").classes("self-start")
        self._draw()

    def scale(self) -> float | str:
        """Metres in one unit of the file by the known length, or else what is lacking."""
        if len(self._ends) < 2 or self._ends[0] == self._ends[1]:
            return self._say("import_click_ends")
        try:
            return parse_value(_LENGTH, self._length.value or "", None, ",") / math.dist(
                *self._ends
            )
        except BadValueError as error:
            return (
                self._dialog.tab.translate(error.cause)
                if self._length.value
                else self._say("import_give_length")
            )

    def control_points(self) -> list[dict[str, Any]] | str:
        """As the site file has them, or else what is lacking."""
        if len(self._points) < 2:
            return self._say("import_click_points")
        axes, points = ("lon", "lat") if self._in_degrees.value else ("x", "y"), []
        for count, point in enumerate(self._points, 1):
            if not all(point.values()):
                return self._say("import_give_place", number=count)
            u, v, x, y = map(typed_number, point.values())
            points.append(
                {"pixel" if self._in_pixels else "drawing": [u, v], axes[0]: x, axes[1]: y}
            )
        return points

    async def show(self, found: Preview | None, added: Sequence[Feature]) -> None:
        """Draw what is added over the site's plan, and give each control point its residual."""
        plan, name = self._dialog.document.plan, self._dialog.upload.name
        groups = await asyncio.to_thread(
            lambda: [sketch_of("", plan, is_faint=bool(added)), sketch_of("", added)]
        )
        self._site.show_shapes(groups)
        ties = [tie for tie in found.document.frame.ties if tie.file == name] if found else []
        misses = [miss for _, miss in ties[-1].residuals] if ties and len(self._points) > 2 else []
        for index, label in enumerate(self._residuals):
            label.text = (
                self._say("import_residual", metres=misses[index]) if index < len(misses) else ""
            )

    def _shown(self, value: float) -> str:
        return number(round(value, 1 if self._in_pixels else 8), ".13g", self._dialog.tab.language)

    def _pick(self, event: GenericEventArguments) -> None:
        u, v = float(event.args[0]), float(event.args[1])
        if self.way.value == "length":
            self._ends = [*self._ends, (u, v)] if len(self._ends) == 1 else [(u, v)]
            if len(self._ends) == 2:
                self._length.run_method("focus")
            self._draw()
            self._dialog.refresh()
        elif self.way.value == "points":
            self._add_point(self._shown(u), self._shown(-v if self._in_pixels else v))

    def _pick_on_site(self, event: GenericEventArguments) -> None:
        if self._sought is not None:
            language = self._dialog.tab.language
            x, y = (number(round(float(each), 3), ".13g", language) for each in event.args)
            self._sought.update(x=x, y=y)
            self._sought, self._view.value = None, "file"
            self._list()
            self._dialog.refresh()

    def _add_point(self, u: str = "", v: str = "") -> None:
        self._points.append({"u": u, "v": v, "x": "", "y": ""})
        self._list(focus="x" if u else "u")
        self._dialog.refresh()

    def _remove_point(self, index: int) -> None:
        del self._points[index]
        self._list()
        self._dialog.refresh()

    def _seek(self, point: dict[str, str]) -> None:
        self._sought, self._view.value = point, "site"
        self._draw()

    def _list(self, focus: str = "") -> None:
        say, self._residuals = self._say, []
        in_file = ("column", "row") if self._in_pixels else ("u", "v")
        on_site = ("lon", "lat") if self._in_degrees.value else ("east", "north")
        can_seek = bool(self._dialog.document.plan) and not self._in_degrees.value
        with self._rows.clear():
            for index, point in enumerate(self._points):
                with ui.element().classes("control-point"):
                    with ui.element().classes("line"):
                        ui.label(say("import_point", number=index + 1)).classes("heading")
                        self._residuals.append(ui.label().classes("hint spacer"))
                        if can_seek:
                            icon_button(
                                "my_location", say("import_seek"), lambda p=point: self._seek(p)
                            )
                        icon_button(
                            "close",
                            say("import_remove_point"),
                            lambda n=index: self._remove_point(n),
                        )
                    for name, label in zip(point, (*in_file, *on_site), strict=True):
                        field = ui.input(say(f"import_axis_{label}"), value=point[name])
                        field.on_value_change(
                            lambda e, p=point, n=name: p.update({n: e.value or ""})
                        )
                        self._dialog.watched(field, self._draw)
                        field.props(
                            "autofocus" if name == focus and point is self._points[-1] else ""
                        )
        self._draw()

    def _draw(self) -> None:
        way, on_site = self.way.value, self._view.value == "site"
        self.sketch.visible, self._site.visible = not on_site, on_site
        self._sought = self._sought if on_site else None
        marks: list[list[Any]] = [[*end, ""] for end in self._ends] if way == "length" else []
        for count, point in enumerate(self._points if way == "points" else (), 1):
            u, v = typed_number(point["u"]), typed_number(point["v"])
            if isinstance(u, float) and isinstance(v, float):
                marks.append([u, -v if self._in_pixels else v, str(count)])
        self.sketch.props.update(marks=marks, picking=way in ("length", "points"))
        self._site.props["picking"] = self._sought is not None
        prompts = {"length": "import_click_ends", "points": "import_click_point"}
        prompt = ("import_click_site" if self._sought else None) if on_site else prompts.get(way)
        self._prompt.text = self._say(prompt) if prompt else ""
