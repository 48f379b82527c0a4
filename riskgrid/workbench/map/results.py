"""What one tab's map shows over and under its shapes, and keeping that current."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from nicegui import background_tasks

from riskgrid.core.diagnostics import RiskgridError
from riskgrid.core.messages import Message
from riskgrid.engine.grid import Grid
from riskgrid.site.description import Site
from riskgrid.site.records import Record
from riskgrid.workbench.map import backdrops
from riskgrid.workbench.map.canvas import MapCanvas
from riskgrid.workbench.map.damage_zones import damage_zones
from riskgrid.workbench.map.encoding import Bounds
from riskgrid.workbench.map.point_risk import point_risk
from riskgrid.workbench.map.view_field import Span, grid_for, view_field
from riskgrid.workbench.tab import Tab
from riskgrid.workspace.document import Document


class MapResults:
    """Each method starts its work and returns. Newer work of the same sort cancels the older."""

    def __init__(self, tab: Tab, document: Document, canvas: MapCanvas) -> None:
        self._tab, self._document, self._canvas = tab, document, canvas
        #: The number of the browser's last command, which a field's answer repeats.
        self.serial = 0
        self.span = Span()
        self.hidden: list[str] = []
        #: The point whose risk is shown, and whether with all outcomes.
        self.probed: tuple[float, float, bool] | None = None
        #: The scenarios whose zones are shown, and the name of the feature that was selected.
        self.zoned: tuple[list[str], str] = [], ""
        #: The user's choices of `accident`, `weather` and `effect` for the zones.
        self.wanted: dict[str, str] = {}
        self._view: tuple[Bounds, float] | None = None
        self._grid: Grid | None = None
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._ground: Site | None = None
        self._tiles: backdrops.TileBackground | None = None
        self._told: set[str] = set()

    def _start(self, sort: str, work: Coroutine[Any, Any, None]) -> None:
        async def in_tab() -> None:
            with self._tab.client:
                try:
                    await work
                except Exception as error:
                    self._tab.client.handle_exception(error)

        if sort in self._tasks:
            self._tasks[sort].cancel()
        self._tasks[sort] = task = background_tasks.create(in_tab(), name=f"map {sort}")
        # Work that is cancelled before it starts was never awaited.
        task.add_done_callback(lambda _: work.close())

    def follow_view(self, bounds: Bounds, pixel: float) -> None:
        self._view, self._grid = (bounds, pixel), grid_for(bounds, pixel, self._grid)
        self.update_field()
        self._start("details", self._show_details())

    def follow_edit(self) -> None:
        self._canvas.run_method("showUpdating")
        self.update_field()
        if self.probed:
            self.update_risk()
        if self.zoned[0]:
            self.update_zones(background=True)

    def follow_check(self) -> None:
        """Take up what a crash of the worker has cancelled."""
        if "field" in self._tasks and self._tasks["field"].cancelled():
            self.follow_edit()
        self._update_backdrops()

    def follow_session(self) -> None:
        if self._tab.session.is_halted:
            self._canvas.run_method("showField", "failed", self.serial, None)

    def update_field(self) -> None:
        self.follow_session()
        if self._grid:
            self._start("field", self._show_field(self._grid, self.serial))

    async def _show_field(self, grid: Grid, serial: int) -> None:
        tab = self._tab
        try:
            field, self.span = await tab.session.ask(
                view_field, grid, self.span, tab.language, key=(tab, "field")
            )
        except RiskgridError as error:
            self._canvas.run_method("showField", "failed", serial, None)
            self._tell_once(error)
            return
        status = "current" if field else "faulty" if self._has_scenarios() else "empty"
        self._canvas.run_method("showField", status, serial, field)

    def _has_scenarios(self) -> bool:
        """A file that cannot be parsed may have some."""
        content = self._document.content
        return bool(content.get("scenario") or (not content and self._document.reading_faults))

    def update_risk(self) -> None:
        self._start("risk", self._show_risk())

    async def _show_risk(self) -> None:
        tab = self._tab
        if self.probed:
            risk = await tab.session.ask(point_risk, *self.probed, tab.language, key=(tab, "risk"))
            self._canvas.run_method("showRisk", risk)

    def update_zones(self, *, background: bool = False) -> None:
        """In the `background` they may wait for the count of people, but never delay a field."""
        self._start("damage", self._show_zones(background))

    async def _show_zones(self, background: bool) -> None:
        tab, zones = self._tab, None
        if self.zoned[0] and "damage" not in self.hidden:
            self._canvas.run_method("showZonesUpdating")
            arguments = *self.zoned, self.wanted, tab.language
            zones = await tab.session.ask(
                damage_zones, *arguments, key=(tab, "damage"), background=background
            )
        self._canvas.run_method("showZones", zones)

    def _update_backdrops(self) -> None:
        """Draw the scans and tiles anew, if the document now has others."""
        document, former = self._document, self._ground
        stated = document.content.get("map")
        is_sound = isinstance(stated, dict) and not any(
            fault.location.path[:1] == ("map",) for fault in self._tab.session.faults
        )
        names = ("tiles", "tile_credit") if is_sound else ()
        table = Record("map", {name: stated[name] for name in names if name in stated})  # type: ignore[index, operator]
        site = Site(
            "",
            document.path,
            document.frame,
            records={"map": (table,)},
            backdrops=document.backdrops,
        )
        if former and (former.backdrops, former.frame.crs, former.records) == (
            site.backdrops,
            site.frame.crs,
            site.records,
        ):
            return
        self._ground, self._tiles = site, None
        self._start("scans", self._show_scans(site))

    async def _show_scans(self, site: Site) -> None:
        for layer in ("tiles", "details"):
            self._canvas.run_method("showBackdrops", layer, [], "")
        self._canvas.run_method(
            "showBackdrops", "scans", await asyncio.to_thread(backdrops.whole_scans, site)
        )
        if site.setting("map", "tiles"):
            self._tiles = await asyncio.to_thread(backdrops.TileBackground, site)
        self._start("details", self._show_details())

    async def _show_details(self) -> None:
        site, tiles = self._ground, self._tiles
        if not (site and self._view) or "backdrops" in self.hidden:
            return
        bounds, pixel = self._view
        if site.backdrops:
            details = await asyncio.to_thread(backdrops.scan_details, site, bounds)
            self._canvas.run_method("showBackdrops", "details", details)
        if tiles:
            pictures, failures = await asyncio.to_thread(tiles.under, bounds, pixel)
            self._canvas.run_method("showBackdrops", "tiles", pictures, tiles.credit)
            for failure in failures:
                self._tell_once(failure)

    def _tell_once(self, failure: Message | RiskgridError) -> None:
        """Each pan of the map may fail in the same way."""
        if (words := self._tab.translate(failure)) not in self._told:
            self._told.add(words)
            self._tab.notify(words, "bad")
