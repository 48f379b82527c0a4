"""Cells pasted from a spreadsheet: what each column holds, and what only the user can tell."""

import csv
import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.readers.records.columns import Column, ColumnMatcher, is_numeric
from riskgrid.readers.tables.layout import is_total
from riskgrid.readers.tables.worksheet import decimal_marks, is_blank
from riskgrid.readers.toml_text import inline_toml
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.numbers import DecimalMark, detect_decimal_mark, split_number
from riskgrid.schema.spelling import tidy
from riskgrid.schema.uncertain import VALUE_PARTS
from riskgrid.schema.units import UNITS, conversion, is_unit
from riskgrid.schema.values import parse_value
from riskgrid.site.records import Record
from riskgrid.workbench.forms.typed import text_of, value_of

#: In place of a key, for a column that is left out.
SKIP = "-"


def split_cells(text: str) -> list[list[str]]:
    """The rows that a spreadsheet copies, all of one length, less the empty ones at its end."""
    text = text.replace("\0", "")
    try:
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter="\t", strict=True))
    except csv.Error:
        # Excel quotes only a cell with a line break, so others may start with a quote of their own.
        rows = [line.split("\t") for line in text.splitlines()]
    rows = [[tidy(cell) for cell in row] for row in rows]
    while rows and not any(rows[-1]):
        rows.pop()
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


@dataclass
class PastedColumn:
    #: A key's name or `SKIP`; None until the user has said which.
    key: str | None = None
    #: That of its bare numbers, empty for the key's own; None until the user has said which.
    unit: str | None = ""


class Paste:
    """Pasted cells with the user's answers about them. Nothing is guessed: see `doubts`."""

    def __init__(
        self,
        text: str,
        keys: Sequence[Key],
        under: Sequence[str] = (),
        units_in_use: Mapping[str, set[str]] | None = None,
    ) -> None:
        """`under` names the table's columns from the one pasted into, for cells with no header.

        `units_in_use` has the units that the table's cells state, by key.
        """
        self.cells, self.keys = split_cells(text), {key.name: key for key in keys}
        self._under, self._in_use = under, units_in_use or {}
        self._matcher = ColumnMatcher(keys, Record("", {}))
        #: The answer to whether `1,200` is 1.2 or 1200.
        self.decimal: DecimalMark = None
        first = [cell for cell in self.cells[0] if cell] if self.cells else []
        known = sum(map(self._matcher.is_known, first)) * ("" not in map(stated_unit, first))
        self.read_columns(len(self.cells) > 1 and known > 0 and 2 * known >= len(first) - 1)

    def read_columns(self, has_header: bool) -> None:
        """Start anew from the header, or else from the table's own columns."""
        self.has_header, self.columns = has_header, []
        self._start = int(has_header)
        for index in range(len(self.cells[0]) if self.cells else 0):
            self.columns.append(PastedColumn())
            if not any(row[index] for row in self.cells[self._start :]):
                self.choose_key(index, SKIP)
            elif has_header:
                self._read_header(index)
            elif index < len(self._under) and self._under[index] in self.keys:
                self.choose_key(index, self._under[index])
        if has_header:
            self._read_units_row()

    def _match(self, header: str, stated: Mapping[str, str]) -> Column | None:
        """A header as the readers take it, if they are told that these keys have these headers."""
        matcher = ColumnMatcher(list(self.keys.values()), Record("", {"columns": stated}))
        with suppress(BadValueError):
            for column in matcher.match(
                [header], Location(), Diagnostics(), only_stated=bool(stated)
            ):
                return matcher.with_unit(column, "")
        return None

    def _read_header(self, index: int) -> None:
        header, found = self.cells[0][index], Diagnostics()
        if column := self._match(header, {}):
            self.choose_key(index, column.key.name)
            self.columns[index].unit = column.unit or self.columns[index].unit
        elif header and not (self._matcher.match([header], Location(), found) or found.faults):
            # Such as the rows' numbers.
            self.choose_key(index, SKIP)

    def _read_units_row(self) -> None:
        below = self.cells[1] if len(self.cells) > 2 else []
        stated = [(c, cell) for c, cell in zip(self.columns, below, strict=False) if cell]
        keys = [self.keys.get(column.key or "") for column, _ in stated]
        pairs = zip(keys, stated, strict=True)
        if stated and all(k and is_numeric(k) and _is_unit(cell, k) for k, (_, cell) in pairs):
            self._start = 2
            for column, cell in stated:
                column.unit = cell

    def choose_key(self, index: int, name: str) -> None:
        """Give a column its key. The unit of its bare numbers is the header's, or else the key's.

        That is in doubt where the table has other units, or the header was not understood.
        """
        column = self.columns[index] = PastedColumn(name)
        key, header = self.keys.get(name), self.cells[0][index] if self.has_header else ""
        if key is None or not is_numeric(key):
            return
        has_bare = "" in (stated_unit(row[index]) for row in self.rows if row[index])
        others = (conversion(unit, key.quantity)(1.0) != 1 for unit in self._in_use.get(name, ()))
        is_unread = bool(header) and len(UNITS[key.quantity]) > 1
        if header and (read := self._match(header, {name: header})):
            column.unit = read.unit
            is_unread &= not ((known := self._match(header, {})) and known.key is key)
        if has_bare and not column.unit and (is_unread or any(others)):
            column.unit = None

    def units_for(self, index: int) -> list[str]:
        """Those to choose from for a column, the key's own first as the empty one."""
        column = self.columns[index]
        key = self.keys.get(column.key or "")
        if key is None or not (is_numeric(key) or column.unit):
            return []
        others = (*UNITS[key.quantity][1:], *sorted(self._in_use.get(key.name, ())))
        if not is_numeric(key):
            return ["", column.unit or ""]
        by_size = {conversion(u, key.quantity): u for u in (*others, column.unit) if u}
        return ["", *by_size.values()] if by_size else []

    @property
    def rows(self) -> list[list[str]]:
        return self.cells[self._start :]

    @property
    def totals(self) -> list[int]:
        """The indices of the rows that say that they are totals, and so are no records."""
        firsts = (next(filter(None, row), "") for row in self.rows)
        return [index for index, first in enumerate(firsts) if self.has_header and is_total(first)]

    def record_rows(self) -> list[list[str]]:
        totals = set(self.totals)
        return [row for number, row in enumerate(self.rows) if number not in totals]

    def _marks(self) -> list[DecimalMark]:
        numeric = [c.key in self.keys and is_numeric(self.keys[c.key]) for c in self.columns]
        cells = [
            [row[n] for row in self.rows] if is_one else [] for n, is_one in enumerate(numeric)
        ]
        return decimal_marks(cells, "\t")

    def ambiguous_cell(self) -> str:
        """The first cell such as `1,200` whose mark the other cells do not explain."""
        for index, (column, mark) in enumerate(zip(self.columns, self._marks(), strict=True)):
            if column.key in self.keys and is_numeric(self.keys[column.key]) and mark != ",":
                for cell in (row[index] for row in self.rows):
                    if detect_decimal_mark(cell) == "?" and ("," in cell or mark == "?"):
                        return cell
        return ""

    def doubts(self) -> list[Message]:
        """What the user has yet to answer. The cells are read only once there is nothing."""
        doubts = []
        chosen = [column.key for column in self.columns if column.key in self.keys]
        for number, column in enumerate(self.columns, 1):
            if column.key is None:
                doubts.append(Message("workbench.forms_doubt_key", number=number))
            elif column.unit is None:
                doubts.append(Message("workbench.forms_doubt_unit", number=number))
            elif chosen.count(column.key) > 1:
                doubts.append(Message("workbench.forms_doubt_twice", number=number))
        if self.decimal is None and (cell := self.ambiguous_cell()):
            doubts.append(Message("workbench.forms_doubt_mark", cell=cell))
        if not doubts and not (chosen and self.rows):
            doubts.append(Message("workbench.forms_doubt_nothing"))
        return doubts

    def records(self) -> list[dict[str, Any]]:
        """Each row's values by key, which mean the same in any file. None is an empty cell."""
        read = [
            (
                index,
                self.keys[column.key],
                column.unit or "",
                mark if mark == "," else self.decimal or mark,
            )
            for index, (column, mark) in enumerate(zip(self.columns, self._marks(), strict=True))
            if column.key in self.keys
        ]
        rows = self.record_rows()
        return [
            {k.name: _value(k, row[n], unit, mark) for n, k, unit, mark in read} for row in rows
        ]


def stated_unit(text: str) -> str | None:
    """The unit after a number, which is empty for a bare one; None for any other text."""
    with suppress(BadValueError):
        return split_number(text, ",")[1]
    return None


def _is_unit(text: str, key: Key) -> bool:
    return stated_unit(text) != "" and is_unit(text, key.quantity)


def _value(key: Key, cell: str, unit: str, mark: DecimalMark) -> Any:
    """A cell with its column's unit and a decimal point, as the site file would state it."""
    if is_blank(cell):
        return None
    if not (is_numeric(key) or unit):
        return value_of(key, cell)
    given = inline_toml(cell) if cell[0] in "{[" else cell
    if isinstance(given, dict):
        measured = given.keys() & {*VALUE_PARTS, "sd"}
        return given | {name: _value(key, text_of(given[name]), unit, mark) for name in measured}
    typed = value_of(key, cell)
    with suppress(BadValueError):
        figure, stated = split_number(cell, mark)
        if not stated or is_unit(stated, key.quantity):
            typed = value_of(key, f"{text_of(figure)} {stated or unit}")
    try:
        meant = parse_value(key, given, unit or None, mark)
    except BadValueError:
        # With its unit lost, a refused value might pass as another.
        return typed if fault_of(key, typed) else f"{cell} {unit}".strip()
    if not fault_of(key, typed) and parse_value(key, typed) == meant:
        return typed
    # Such as a list, or a unit that starts with a power of ten: in the key's own unit, then.
    return list(meant) if key.type == "numbers" else meant if is_numeric(key) else typed


def fault_of(key: Key, value: Any) -> Message | None:
    """Why the readers will refuse a value, as far as its key alone tells."""
    try:
        if value is not None and not key.nested:
            parse_value(key, value)
    except BadValueError as error:
        return error.cause
    return None
