"""Importing a CSV, or the sheets of a workbook, as equipment, people, wind and the like."""

import asyncio
from dataclasses import dataclass
from typing import Any

import numpy as np
from nicegui import ui

from riskgrid.readers.tables.worksheet import Worksheet
from riskgrid.site.stations import Station
from riskgrid.workbench.start.column_table import ColumnTable, records_at
from riskgrid.workbench.start.columns import ROLES, guess_role, layout_of, read_wind, sheets_of
from riskgrid.workbench.start.dialog import ImportDialog
from riskgrid.workbench.start.reading import Preview
from riskgrid.workbench.start.uploads import Choices
from riskgrid.workbench.widgets import flat_button

_UNUSED = ""


@dataclass
class _Sheet:
    cells: Worksheet
    button: ui.button
    role: ui.select
    summary: ui.label
    #: The block's keys that say how to read it, for each role that it has had.
    options: dict[str, dict[str, Any]]

    @property
    def entry(self) -> dict[str, Any]:
        name = self.cells.origin.sheet
        return ({"sheet": name} if name else {}) | self.options[self.role.value]


class TableDialog(ImportDialog):
    async def load(self) -> None:
        sheets = await asyncio.to_thread(sheets_of, self.document, self.upload)
        guesses = await asyncio.to_thread(lambda: list(map(guess_role, sheets)))
        self._sheets = [
            self._add(*pair, len(sheets) > 1) for pair in zip(sheets, guesses, strict=True)
        ]
        self._current = next((sheet for sheet in self._sheets if sheet.role.value), self._sheets[0])
        marks = {"": self.say("import_decimal_found"), ",": "1,5", ".": "1.5"}
        self._decimal = self.watched(ui.select(marks, label=self.say("import_decimal"), value=""))
        self._decimal.visible = bool(sheets[0].separator)
        with self.view:
            self._table = ColumnTable(self)

    def _add(self, cells: Worksheet, guess: str | None, has_others: bool) -> _Sheet:
        def choose() -> None:
            self._current = sheet
            self.refresh()

        roles = {role: self.say(f"import_role_{role}") for role in ROLES}
        roles[_UNUSED] = self.say("import_role_none")
        with ui.element().classes("import-sheet stack"):
            button = flat_button(cells.origin.sheet, choose, "table").props("align=left dense")
            role = ui.select(roles, label=self.say("import_role"), value=guess or _UNUSED)
            summary = ui.label().classes("hint")
        button.visible = has_others
        sheet = _Sheet(cells, button, role.on_value_change(choose), summary, {r: {} for r in roles})
        return sheet

    def _entry(self, sheet: _Sheet) -> dict[str, Any]:
        return sheet.entry | ({"decimal": self._decimal.value} if self._decimal.value else {})

    def choices(self) -> Choices | str:
        entries = [(s.role.value, self._entry(s)) for s in self._sheets if s.role.value]
        return Choices(entries) if entries else self.say("import_choose_role")

    async def show(self, found: Preview | None) -> str:
        paths, parts = iter(found.paths if found else ()), []
        for sheet in self._sheets:
            role, is_current = sheet.role.value, sheet is self._current
            records = records_at(found, next(paths, None) if role else None)
            sheet.button.props["aria-current"] = str(is_current).lower()
            summary = self.say("import_rows", count=len(records)) if records else ""
            if role == "wind" and not records:
                summary = await self._describe_wind(sheet)
            faults = (
                [f for f in found.faults if f.location.sheet == sheet.cells.origin.sheet]
                if found and role
                else []
            )
            count = self.say("count_faults", count=len(faults)) if faults else ""
            sheet.summary.text = ", ".join(filter(None, (summary, count)))
            sheet.summary.classes(replace="fault-text" if faults else "hint")
            if summary:
                parts.append(f"{self.say(f'import_role_{role}')}: {summary}")
            if is_current:
                layout = await asyncio.to_thread(layout_of, sheet.cells, role, sheet.options[role])
                self._table.show_sheet(sheet.cells, layout, sheet.options[role], found, records)
        return " · ".join(parts)

    async def _describe_wind(self, sheet: _Sheet) -> str:
        records = await asyncio.to_thread(read_wind, self.document, self.upload, self._entry(sheet))
        seen = records[0].observations if records and isinstance(records[0], Station) else None
        if seen is None:
            return self.say("import_matrix", count=len(records)) if records else ""
        first, last = (str(time)[:10] for time in (seen.time.min(), seen.time.max()))
        speed = float(np.nanmean(seen.speed))
        return self.say("import_station", count=len(seen.time), first=first, last=last, speed=speed)
