"""The map of one tab: it turns the browser's commands into edits, and shows what they change."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from nicegui.events import GenericEventArguments
from shapely import affinity

from riskgrid.core.locations import Location
from riskgrid.site.shelters import first_names
from riskgrid.workbench.map import edits
from riskgrid.workbench.map.canvas import MapCanvas
from riskgrid.workbench.map.encoding import Bounds, Paths, geometry_of, with_paths
from riskgrid.workbench.map.kinds import Kind, kinds, toolbar
from riskgrid.workbench.map.results import MapResults
from riskgrid.workbench.map.shapes import Shape, ShownShapes
from riskgrid.workbench.map.view_field import Span
from riskgrid.workbench.tab import Selection, Tab
from riskgrid.workspace.document import Document
from riskgrid.workspace.typed import TypedRecord


def map_panel(tab: Tab) -> None:
    if tab.session.document is not None:
        _MapPanel(tab, tab.session.document)


class _MapPanel:
    """The browser's command NAME calls the method `on_NAME`."""

    def __init__(self, tab: Tab, document: Document) -> None:
        self._tab, self._session, self._document = tab, tab.session, document
        self._canvas = MapCanvas(tab.language).on("command", self._obey)
        self._results = MapResults(tab, document, self._canvas)
        self._shown = ShownShapes(tab.language)
        #: The revision of the document that `_shown` was read from.
        self._revision = -1
        self._is_open = False
        #: The last selection that the map itself made, which may stand for several shapes.
        self._own_selection: Selection | None = None
        tab.session.edited.subscribe(self._follow_edit)
        tab.session.checked.subscribe(self._follow_check)
        tab.session.changed.subscribe(self._results.follow_session)
        tab.selected.subscribe(self._follow_selection)
        tab.sought.subscribe(self._show_location)

    def _obey(self, event: GenericEventArguments) -> None:
        self._results.serial, name, values = event.args
        getattr(self, f"on_{name}")(*values)

    @property
    def _shapes(self) -> ShownShapes:
        if self._revision != self._session.revision:
            self._shown.read(self._document)
            self._revision = self._session.revision
        return self._shown

    def _send_shapes(self) -> None:
        document, shapes = self._document, self._shapes
        faults = self._session.faults if self._session.is_checked else document.reading_faults
        changed, removed = shapes.changes(shapes.at(document, (each.location for each in faults)))
        self._canvas.run_method("showShapes", changed, removed, shapes.frame(document))

    async def _follow_edit(self) -> None:
        if self._is_open:
            self._results.follow_edit()
            # The worker gets its work first, and the shapes are read meanwhile.
            await asyncio.sleep(0.01)
            self._send_shapes()

    def _follow_check(self) -> None:
        if self._is_open:
            self._send_shapes()
            self._results.follow_check()

    def _follow_selection(self) -> None:
        selection = self._tab.selection
        if not self._is_open or (selection and selection is self._own_selection):
            return
        shapes = self._shapes.under(selection.block, selection.name) if selection else []
        self._show_selected(shapes, reveal=True)
        is_scenario = selection and selection.block == "scenario"
        self._zone([selection.name] if selection and is_scenario else [], "")

    def _show_location(self, location: Location) -> None:
        if shapes := self._shapes.at(self._document, [location]):
            self._show_selected(shapes, reveal=True)

    def _show_selected(self, shapes: Sequence[Shape], *, reveal: bool = False) -> None:
        self._send_shapes()
        self._canvas.run_method("showSelected", [shape.id for shape in shapes], reveal)

    def _zone(self, scenarios: list[str], place: str) -> None:
        if (scenarios, place) != self._results.zoned:
            self._results.zoned = scenarios, place
            self._canvas.run_method("showZones", None)
            self._results.update_zones()

    def _select(self, shapes: Sequence[Shape], record: TypedRecord | None = None) -> None:
        """Open the form of this record, or else of the first shape's first one."""
        selection, scenarios = None, []
        if shapes:
            shape = shapes[0]
            record = record or next(iter(shape.records), None)
            named = (record.block, record.id) if record else ("plan", shape.name)
            selection = Selection(*named, shape.feature)
            scenarios = [r.id for r in shape.records if r.block == "scenario" and len(shapes) == 1]
        self._own_selection = selection
        self._tab.select(selection)
        self._zone(scenarios, shapes[0].name if shapes else "")

    @contextmanager
    def _editing(self, ids: Sequence[int] = ()) -> Iterator[list[Shape]]:
        """One step of undo on these shapes, which the browser may already show as changed."""
        shapes, before = self._shapes.of(ids), self._session.revision
        self._shown.forget(ids)
        try:
            with self._session.editing() as document, document.step():
                yield shapes
        finally:
            if self._session.revision == before:
                self._send_shapes()
                self._results.update_field()

    def _show_made(self, kind: Kind, names: Sequence[str]) -> None:
        """Select what has just been drawn or assigned, and say what needs the user's eye."""
        tab, shapes = self._tab, [s for name in names for s in self._shapes.under("plan", name)]
        records = [r for shape in shapes for r in shape.records if r.block in kind.records]
        own = [record for record in records if kind.describes(record)]
        self._show_selected(shapes)
        self._select(shapes, next(iter(own), None))
        if others := list(dict.fromkeys(record.id for record in records if record not in own)):
            tab.notify(tab.say("map_also_here", names=first_names(others)))

    def on_open(self) -> None:
        self._is_open = True
        self._shown.forget(self._shown.by_id)
        self._canvas.run_method("showKinds", toolbar(self._tab.language))
        self._follow_selection()
        if self._session.is_checked:
            self._results.follow_check()

    def on_view(self, bounds: Bounds, pixel: float) -> None:
        self._results.follow_view(bounds, pixel)

    def on_rescale(self) -> None:
        self._results.span = Span()

    def on_layers(self, hidden: list[str]) -> None:
        self._results.hidden = hidden
        self._results.update_zones()

    def on_probe(self, point: Sequence[float] | None, every: bool = False) -> None:
        self._results.probed = (round(point[0], 3), round(point[1], 3), every) if point else None
        self._results.update_risk()

    def on_zones(self, choice: str, value: str) -> None:
        self._results.wanted[choice] = value
        self._results.update_zones()

    def on_select(self, ids: list[int]) -> None:
        self._select(self._shapes.of(ids))

    def on_add(self, kind: str, dimension: int, path: list[list[float]]) -> None:
        with self._editing():
            geometry = geometry_of(dimension, path)
            name = edits.draw(self._document, kinds()[kind], geometry, self._tab.language)
        self._show_made(kinds()[kind], [name])

    def on_assign(self, ids: list[int], kind: str) -> None:
        with self._editing(ids) as shapes:
            names = edits.assign(self._document, shapes, kinds()[kind], self._tab.language)
        self._show_made(kinds()[kind], names)

    def on_move(self, ids: list[int], shift: list[float]) -> None:
        with self._editing(ids) as shapes:
            moved = ((each, affinity.translate(each.feature.geometry, *shift)) for each in shapes)
            edits.reshape(self._document, moved)

    def on_reshape(self, shape: int, paths: Paths) -> None:
        with self._editing([shape]) as shapes:
            changed = ((each, with_paths(each.feature.geometry, paths)) for each in shapes)
            edits.reshape(self._document, changed)

    def on_copy(self, ids: list[int], shift: list[float]) -> None:
        before = set(self._shapes.by_id)
        with self._editing(ids) as shapes:
            edits.copy(self._document, shapes, shift)
        copies = [shape for shape in self._shapes.by_id.values() if shape.id not in before]
        self._show_selected(copies)
        self._select(copies)

    def on_remove(self, ids: list[int]) -> None:
        with self._editing(ids) as shapes:
            edits.remove(self._document, shapes)
        self._select([])
