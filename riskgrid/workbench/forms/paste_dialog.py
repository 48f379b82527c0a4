"""The dialog that shows how pasted cells were understood, and asks what they do not tell."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from nicegui import ui

from riskgrid.schema.units import UNITS, unit_label
from riskgrid.workbench.forms import edits
from riskgrid.workbench.forms.controls import label_of
from riskgrid.workbench.forms.items import Item
from riskgrid.workbench.forms.paste import SKIP, Paste, fault_of
from riskgrid.workbench.forms.shared import Scripted, items_of, words
from riskgrid.workbench.forms.typed import cell_text, text_of
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import flat_button, sheet

_ROWS_SHOWN = 8


class _Preview(Scripted, component="js/paste_preview.js"):
    pass


class PasteDialog:
    def __init__(self, tab: Tab, block: str, paste: Paste, under: Sequence[int]) -> None:
        """`under` has the ids of the table's rows from the one pasted into."""
        self._tab, self._block, self._paste, self._under = tab, block, paste, under
        with sheet(tab, tab.say("forms_paste")) as self._dialog:
            ui.context.slot.parent.classes("fm-paste-sheet")
            self._dialog.props("no-backdrop-dismiss no-shake")
            header = ui.checkbox(tab.say("forms_has_header"), value=paste.has_header).props("dense")
            header.on_value_change(lambda event: self._answer("header", 0, event.value))
            self._preview = _Preview().on("answer", lambda event: self._answer(*event.args))
            self._build_questions()
            self._status = ui.label().classes("fm-status").props("role=status")
            with ui.element().classes("sheet-actions"):
                flat_button(tab.say("cancel"), self._dialog.close)
                self._apply = ui.button(on_click=self._store).props("autofocus")
        labels = {
            name: f"{label_of(key, tab.language)} ({name})" for name, key in paste.keys.items()
        }
        options = [{"value": n, "label": labels[n]} for n in sorted(labels, key=labels.__getitem__)]
        wording = words(tab, "choose", "column", "unit")
        self._preview.show(
            keys=[{"value": SKIP, "label": tab.say("forms_skip")}, *options], words=wording
        )
        self._draw()

    def _build_questions(self) -> None:
        tab, items = self._tab, items_of(self._tab)
        with ui.element().classes("line") as self._mark_line:
            self._mark_question = ui.label()
            marks = {",": tab.say("forms_mark_comma"), ".": tab.say("forms_mark_point")}
            ui.radio(marks, on_change=lambda e: self._answer("mark", 0, e.value)).props(
                "inline dense"
            )
        files = [
            i for i in items.of(self._block) if i.record is None and i.name.lower().endswith(".csv")
        ]
        homes = {0: tab.say("forms_into_site_file")} | {item.id: item.name for item in files}
        first = items.get(self._under[0]) if self._under else None
        home = first and items.file_of(first)
        with ui.element().classes("line"):
            self._how = ui.radio({}, on_change=self._draw).props("inline dense").classes("spacer")
            self._home = ui.select(
                homes, value=home.id if home in files and home else 0, label=tab.say("forms_into")
            )
            self._home.classes("fm-home").on_value_change(self._draw)

    def _answer(self, what: str, index: int, value: Any) -> None:
        if what == "header":
            self._paste.read_columns(value)
        elif what == "key":
            self._paste.choose_key(index, value)
        elif what == "unit":
            self._paste.columns[index].unit = value
        elif what == "mark":
            self._paste.decimal = value
        self._draw()

    def _targets(self, records: Sequence[dict[str, Any]], how: str | None) -> list[Item | None]:
        """For each pasted row, the record that it changes, or None if it is a new one."""
        known = [item for item in items_of(self._tab).of(self._block) if item.record]
        if how == "by_name":
            by_name = {item.name: item for item in known}
            return [by_name.get(text_of(record.get("name"))) for record in records]
        by_id = {item.id: item for item in known}
        under = [by_id.get(id) for id in self._under] if how == "over" else []
        return [*under, *[None] * len(records)][: len(records)]

    def _offer_ways(self, records: Sequence[dict[str, Any]]) -> None:
        """Where rows may be new or changed ones, the user says which."""
        ways = ["new"]
        if any(self._targets(records, "by_name")):
            ways.append("by_name")
        if self._under and not self._paste.has_header:
            ways.append("over")
        options = {way: self._tab.say(f"forms_paste_{way}") for way in ways}
        if options != self._how.options:
            self._how.set_options(options, value="new" if len(ways) == 1 else None)

    def _draw(self) -> None:
        tab, paste = self._tab, self._paste
        records, doubts = paste.records(), [tab.translate(doubt) for doubt in paste.doubts()]
        self._offer_ways(records)
        doubts += [tab.say("forms_doubt_way")] * (self._how.value is None)
        targets = self._targets(records, self._how.value)
        new = targets.count(None)
        names = Counter(text_of(record.get("name")) for record in records)
        if twice := [name for name, count in names.items() if name and count > 1]:
            doubts.append(tab.say("forms_doubt_names", names=twice[:5]))
        self._how.visible = len(self._how.options) > 1
        self._home.visible = len(self._home.options) > 1 and new > 0
        self._mark_line.visible = bool(cell := paste.ambiguous_cell())
        self._mark_question.text = tab.say("forms_mark_question", cell=cell)
        rows = [
            [self._cell(index, record) for index in range(len(paste.columns))] for record in records
        ]
        faulty = [n for n, row in enumerate(rows) if any(cell["fault"] for cell in row)]
        shown = sorted(
            {*range(min(len(rows), _ROWS_SHOWN // 2)), *faulty[: _ROWS_SHOWN // 2]}
            if faulty
            else range(min(len(rows), _ROWS_SHOWN))
        )
        typed = paste.record_rows()
        for number in shown:
            for cell_shown, as_typed in zip(rows[number], typed[number], strict=True):
                cell_shown["text"] = as_typed if cell_shown["skipped"] else cell_shown["text"]
        self._preview.show(
            columns=[self._column(index) for index in range(len(paste.columns))],
            rows=[{"number": number + 1, "cells": rows[number]} for number in shown],
        )
        notes = [tab.say("forms_paste_summary", new=new, changed=len(records) - new)]
        notes += [tab.say("forms_paste_totals", count=len(paste.totals))] * bool(paste.totals)
        notes += [tab.say("forms_paste_faulty", count=len(faulty))] * bool(faulty)
        if new and (home := items_of(tab).get(self._home.value)):
            shared = [name for name in home.values if name in paste.keys]
            notes += [tab.say("forms_paste_inherits", keys=shared)] * bool(shared)
        self._status.text = " ".join(doubts[:3] or notes)
        self._status.classes(replace=f"fm-status {'fm-warning' if doubts or faulty else ''}")
        self._apply.text = tab.say("forms_paste_rows", count=len(records))
        self._apply.enabled = not doubts

    def _column(self, index: int) -> dict[str, Any]:
        paste, language = self._paste, self._tab.language
        column = paste.columns[index]
        key = paste.keys.get(column.key or "")
        own = (key and key.unit(language)) or self._tab.say("forms_no_unit")
        units = [{"value": u, "label": self._unit_text(u) or own} for u in paste.units_for(index)]
        header = paste.cells[0][index] if paste.has_header else ""
        return {"header": header, "key": column.key, "unit": column.unit, "units": units}

    def _unit_text(self, unit: str) -> str:
        is_ours = unit and any(unit in units for units in UNITS.values())
        return self._tab.translate(unit_label(unit)) if is_ours else unit

    def _cell(self, index: int, record: dict[str, Any]) -> dict[str, Any]:
        key = self._paste.keys.get(self._paste.columns[index].key or "")
        if key is None:
            return {"text": "", "fault": "", "skipped": True}
        value = record[key.name]
        unit = key.unit(self._tab.language) if type(value) in (int, float) else ""
        fault = self._tab.translate(fault_of(key, value) or "")
        return {"text": f"{cell_text(key, value)} {unit}".strip(), "fault": fault, "skipped": False}

    def _store(self) -> None:
        records, home = self._paste.records(), items_of(self._tab).get(self._home.value)
        pairs = list(zip(self._targets(records, self._how.value), records, strict=True))
        new = [
            {k: v for k, v in record.items() if v is not None} for item, record in pairs if not item
        ]
        with self._tab.session.editing() as document, document.step():
            edits.change_many(document, ((item, record) for item, record in pairs if item))
            if rows := list(filter(None, new)):
                document.add(self._block, rows, home.entry if home else None)
        self._dialog.close()
