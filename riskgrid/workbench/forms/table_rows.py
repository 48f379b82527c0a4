"""A block's records as the rows of a table, and what of them a browser has yet to be sent."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from riskgrid.core.messages import localize, text
from riskgrid.readers.records.columns import is_numeric
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.numbers import split_number
from riskgrid.schema.units import conversion, is_unit
from riskgrid.schema.values import parse_value
from riskgrid.site.records import blocks
from riskgrid.workbench.forms.controls import control_of
from riskgrid.workbench.forms.fields import needed_keys
from riskgrid.workbench.forms.items import Item, Mark, level_of
from riskgrid.workbench.forms.paste import stated_unit
from riskgrid.workbench.forms.typed import cell_text, text_of, value_of


class TableRows:
    """One table in one tab. A column that has been shown stays, in its place."""

    def __init__(self, block: str, language: str) -> None:
        self.block, self._language = block, language
        self.keys = {key.name: key for key in blocks()[block].keys()}  # noqa: SIM118
        self.columns: dict[str, dict[str, Any]] = {}
        self._sent_columns: list[str] = []
        self._sent: dict[int, object] = {}
        self._figure = lru_cache(maxsize=None)(self._read_figure)

    def show_column(self, name: str) -> None:
        key = self.keys[name]
        control = control_of(key, self._language)
        options = control["options"] if control["control"] == "choice" else []
        if control["control"] == "flag":
            words = {"true": "terms.yes", "false": "terms.no"}.items()
            options = [{"value": v, "label": text(code, self._language)} for v, code in words]
        self.columns[name] = {
            **{part: control[part] for part in ("name", "label", "unit")},
            "help": f"{control['help']} {control['range']}".strip(),
            "numeric": key.type in ("number", "integer"),
            "options": options,
        }

    def changes(self, items: Sequence[Item], marks: Mapping[int, Sequence[Mark]]) -> dict[str, Any]:
        """The `rows` that differ from those sent, with the `order` and `columns` if those do."""
        records = [item for item in items if item.record]
        wanted = {name: None for item in records for name in item.values}
        wanted |= {name: None for item in records for name in item.inherited}
        wanted |= {
            mark.key: None for item in records for mark in marks.get(item.id, ()) if not mark.steps
        }
        leading = needed_keys(list(self.keys.values()), {})
        if records:
            leading = [name for name in leading if name in wanted or name == "name"]
        for name in (*leading, *(name for name in wanted if name in self.keys)):
            if name not in self.columns and not (self.keys[name].nested and not records):
                self.show_column(name)
        now = {i.id: (i.name, i.values, i.inherited, marks.get(i.id, ())) for i in records}
        changed = (item for item in records if now[item.id] != self._sent.get(item.id))
        changes: dict[str, Any] = {"rows": [self._row(i, marks.get(i.id, ())) for i in changed]}
        if list(now) != list(self._sent) or not self._sent_columns:
            changes["order"] = list(now)
        if list(self.columns) != self._sent_columns:
            changes["columns"] = list(self.columns.values())
        self._sent, self._sent_columns = dict(now), list(self.columns)
        return changes

    def resend(self, id: int) -> None:
        """Have a row sent again, since the browser shows what was typed in it."""
        if id in self._sent:
            self._sent[id] = None

    def value_of(self, name: str, typed: str) -> Any:
        """What to store for the text of a cell, where a choice goes by its label."""
        options = self.columns[name]["options"] if name in self.columns else ()
        chosen = (option["value"] for option in options if option["label"] == typed)
        return value_of(self.keys[name], next(chosen, typed))

    def units_in_use(self, items: Sequence[Item]) -> dict[str, set[str]]:
        """By key, the units that its values are typed in."""
        in_use = {}
        for name, key in self.keys.items():
            if is_numeric(key) and name in self.columns:
                texts = {raw for item in items if isinstance(raw := item.values.get(name), str)}
                units = filter(None, map(stated_unit, texts))
                in_use[name] = {unit for unit in units if is_unit(unit, key.quantity)}
        return in_use

    def _row(self, item: Item, marks: Sequence[Mark]) -> dict[str, Any]:
        cells = {n: self._cell(n, raw) for n, raw in item.stated.items() if n in self.columns}
        for name in cells.keys() - item.values.keys():
            tip = text("workbench.forms_from_block", self._language)
            cells[name] |= {"mark": "inherited", "tip": tip}
        if "name" in self.columns and "name" not in cells:
            shown = localize(item.name, self._language)
            cells["name"] = {"text": "", "shown": shown, "mark": "inherited"}
        by_column: dict[str, list[Mark]] = {}
        for mark in marks:
            name = str(mark.steps[0]) if mark.steps else mark.key
            name = name if name in self.columns else next(iter(self.columns))
            by_column.setdefault(name, []).append(mark)
        for name, found in by_column.items():
            tip = "\n".join(dict.fromkeys(mark.message.text(self._language) for mark in found))
            cells[name] = cells.get(name, {"text": ""}) | {"mark": level_of(found), "tip": tip}
        return {"id": item.id, "cells": cells, "level": level_of(marks)}

    def _cell(self, name: str, raw: Any) -> dict[str, Any]:
        key, column = self.keys[name], self.columns[name]
        typed = cell_text(key, raw)
        if column["options"]:
            with suppress(BadValueError):
                value = text_of(parse_value(key, raw))
                typed = next(o["label"] for o in column["options"] if o["value"] == value)
        return {"text": typed, **(self._figure(name, typed) if column["numeric"] else {})}

    def _read_figure(self, name: str, typed: str) -> dict[str, Any]:
        """The `number` to sort by, and the text with its unit: that of the key, for a bare one."""
        key: Key = self.keys[name]
        try:
            figure, unit = split_number(typed)
            if unit:
                return {"number": conversion(unit, key.quantity)(figure)}
        except BadValueError:
            return {}
        return {"number": figure, "shown": f"{typed} {self.columns[name]['unit']}".strip()}
