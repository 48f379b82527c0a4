"""A table's first rows as they were understood, under a choice of each column's key and unit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from nicegui import ui

from riskgrid.core.locations import TomlPath
from riskgrid.core.messages import catalogue
from riskgrid.readers.records.columns import is_numeric
from riskgrid.readers.tables.worksheet import Worksheet, cell_at, spellings_of
from riskgrid.schema.keys import Key
from riskgrid.schema.spelling import as_text
from riskgrid.schema.units import UNITS, unit_label
from riskgrid.workbench.start.columns import Layout
from riskgrid.workbench.start.dialog import ImportDialog
from riskgrid.workbench.start.reading import Preview
from riskgrid.workspace.formats.toml import toml_value
from riskgrid.workspace.typed import TypedRecord

_ROWS_SHOWN = 40
_CELL_LENGTH = 80
#: The choice of no key.
_SKIP = ""


class _Rows(ui.element, component="js/rows.js"):
    pass


def records_at(found: Preview | None, path: TomlPath | None) -> list[TypedRecord]:
    """The rows that a table of the site file gave."""
    records = found.document.records(str(path[0])) if found and path else ()
    return [record for record in records if record.entry == path and record.is_row]


class ColumnTable(ui.element):
    """A choice changes `columns`, `units` and `ignore` in the options that it was shown with."""

    def __init__(self, dialog: ImportDialog) -> None:
        super().__init__()
        self._dialog, self._tab = dialog, dialog.tab
        #: What the header was built for. It is kept while that holds, and so is the focus.
        self._built_for: object = None
        self._choices: dict[int, tuple[ui.select, ui.select]] = {}
        self._is_updating = False
        with self.classes("import-table"), ui.element("table"):
            self._head, self._rows = ui.element("thead"), _Rows()
        self._rows.props["rows"] = []

    def show_sheet(
        self,
        sheet: Worksheet,
        layout: Layout,
        options: dict[str, Any],
        found: Preview | None,
        records: Sequence[TypedRecord],
    ) -> None:
        faults = [f.location for f in found.faults] if found else []
        faulty = {(at.row, at.key) for at in faults if at.sheet == sheet.origin.sheet}
        by_row = {record.origin.row: record for record in records}
        numbers = [
            n
            for n in range(layout.start + 1, len(sheet.rows) + 1)[: 5 * _ROWS_SHOWN]
            if any(sheet.rows[n - 1])
        ]
        later = sorted({row for row, _ in faulty if row and row > layout.start})
        rows = []
        for number in sorted({*numbers[:_ROWS_SHOWN], *later[:_ROWS_SHOWN]}):
            cells = [
                spellings_of(cell_at(sheet.rows[number - 1], n))[0]
                for n in range(len(layout.headers))
            ]
            bad = {key for row, key in faulty if row == number}
            rows.append(self._row(number, cells, layout, by_row.get(number), bad, bool(records)))
        self._show(layout, options, rows, {key for row, key in faulty if row == layout.start})

    def show_features(
        self, layout: Layout, options: dict[str, Any], found: Preview | None
    ) -> list[TypedRecord]:
        """Gives the features' records."""
        records = records_at(found, found.paths[0] if found else None)
        faults = [f.location for f in found.faults] if found else []
        rows = []
        for number, record in enumerate(records[:_ROWS_SHOWN], 1):
            attributes = record.places[0].attributes if record.places else {}
            cells = [as_text(attributes.get(header)) for header in layout.headers]
            bad = {at.key for at in faults if at.entries == record.origin.entries}
            rows.append(self._row(number, cells, layout, record, bad, True))
        self._show(layout, options, rows, set())
        return records

    def _row(
        self,
        number: int,
        cells: Sequence[str],
        layout: Layout,
        record: TypedRecord | None,
        faulty: set[str],
        has_records: bool,
    ) -> dict[str, Any]:
        shown = []
        for index, text in enumerate(cells):
            key = layout.columns.get(index, ("",))[0]
            is_read = bool(key and (record or not has_records)) or not layout.keys
            if layout.headers[index] and layout.headers[index] in faulty:
                shown.append([text[:_CELL_LENGTH], "is-faulty"])
                continue
            if record and key in record.values:
                text = self._understood(record.values[key], layout.keys[key])
            shown.append([text[:_CELL_LENGTH], "" if is_read else "is-unread"])
        return {"number": number, "cells": shown, "faulty": bool(faulty)}

    def _understood(self, value: Any, key: Key) -> str:
        """A value with the unit that it was taken in."""
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        text = value if isinstance(value, str) else toml_value(value)
        if is_numeric(key) and self._tab.language == "ru" and isinstance(value, str | float):
            text = text.replace(".", ",", 1)
        return f"{text} {key.unit(self._tab.language)}".strip() if is_number else text

    def _show(
        self, layout: Layout, options: dict[str, Any], rows: list[Any], faulty: set[str]
    ) -> None:
        if self._built_for != (built_for := (id(options), layout.headers, list(layout.keys))):
            self._built_for = built_for
            self._build_head(layout, options)
        self._layout, self._is_updating = layout, True
        for index, (keys, units) in self._choices.items():
            name, unit = layout.columns.get(index, (_SKIP, ""))
            is_faulty = layout.headers[index] in faulty
            keys.value = None if is_faulty and not name else name
            keys.props["error"] = is_faulty
            key = layout.keys.get(name)
            offered = self._units_of(key) if key and not unit else {}
            units.visible = len(offered) > 1
            units.set_options(
                offered, value=options.get("units", {}).get(name, next(iter(offered), None))
            )
        self._is_updating = False
        for row in rows:
            row["cells"] = [row["cells"][index] for index in self._order]
        self._rows.props["rows"] = rows

    def _units_of(self, key: Key) -> dict[str, str]:
        names = UNITS[key.quantity] if is_numeric(key) else ()
        return {name: self._tab.translate(unit_label(name)) if name else "—" for name in names}

    def _label(self, key: Key) -> str:
        own = catalogue(self._tab.language, "workbench").get(f"import_column_{key.name}")
        return own if own and key.topic == "station" else self._tab.translate(key.label)

    def _build_head(self, layout: Layout, options: dict[str, Any]) -> None:
        say, self._choices = self._tab.say, {}
        labels = {name: self._label(key) for name, key in layout.keys.items()}
        twice = {label for label, count in Counter(labels.values()).items() if count > 1}
        labels = {n: f"{label} ({n})" if label in twice else label for n, label in labels.items()}
        offered = {_SKIP: say("import_skip_column")} | dict(
            sorted(labels.items(), key=lambda x: x[1])
        )
        # A station's file has dozens of columns, and the few that are read may come last.
        self._order = sorted(
            range(len(layout.headers)), key=lambda n: layout.is_station and n not in layout.columns
        )
        with self._head.clear(), ui.element("tr"):
            ui.element("th")
            for index in self._order:
                header = layout.headers[index]
                with ui.element("th"):
                    ui.label(header[:_CELL_LENGTH]).classes("ellipsis").props["title"] = header
                    if header and layout.keys:
                        keys, units = ui.select(offered, with_input=True), ui.select({})
                        keys.props("hide-bottom-space no-error-icon")
                        keys.props["aria-label"] = say("import_key_of", name=header)
                        units.props["aria-label"] = say("import_unit_of", name=header)
                        keys.on_value_change(lambda e, n=index: self._set_key(options, n, e.value))
                        units.on_value_change(
                            lambda e, n=index: self._set_unit(options, n, e.value)
                        )
                        self._choices[index] = keys, units

    def _set_key(self, options: dict[str, Any], index: int, name: str | None) -> None:
        if self._is_updating or name is None:
            return
        header, old = self._layout.headers[index], self._layout.columns.get(index, ("",))[0]
        columns = {k: h for k, h in options.get("columns", {}).items() if h != header}
        units = {k: unit for k, unit in options.get("units", {}).items() if k not in (old, name)}
        ignored = [h for h in options.get("ignore", ()) if h != header]
        if name == _SKIP:
            ignored.append(header)
        else:
            columns[name] = header
        self._update(options, {"columns": columns, "units": units, "ignore": ignored})

    def _set_unit(self, options: dict[str, Any], index: int, unit: str | None) -> None:
        if not self._is_updating and index in self._layout.columns:
            units = options.get("units", {}) | {self._layout.columns[index][0]: unit}
            self._update(options, {"units": {name: each for name, each in units.items() if each}})

    def _update(self, options: dict[str, Any], changes: Mapping[str, Any]) -> None:
        options.update(changes)
        for name in [name for name, value in changes.items() if not value]:
            del options[name]
        self._dialog.refresh()
