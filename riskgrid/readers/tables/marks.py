"""Telling from a table's other numbers whether `1,200` is above or below two."""

from collections.abc import Iterable, Sequence
from typing import Any

from riskgrid.schema.numbers import DecimalMark, mark_shown


def decimal_marks(columns: Sequence[Iterable[Any]], separator: str = "") -> list[DecimalMark]:
    """The decimal mark of each column of numbers: by its own cells, or else by the others'."""
    shown = [
        {_evidence(cell) for cell in {c for c in column if type(c) is str}} - {None}
        for column in columns
    ]
    everywhere: set[DecimalMark] = {mark for own in shown for mark in own if mark != "?"}
    return [_mark(own, everywhere, separator) for own in shown]


def may_be_grouped(column: Sequence[Any]) -> int | None:
    """Where `4.200` first stands among whole numbers, in a column with no sure decimal mark."""
    first, whole = None, False
    for index, cell in enumerate(column):
        if type(cell) is not str:
            continue
        if cell.isdigit():
            whole = True
        elif (mark := _evidence(cell)) in (".", ","):
            return None
        elif mark and first is None:
            first = index
    return first if whole else None


def _evidence(cell: str) -> DecimalMark:
    """The mark that a cell proves; "?" for a point that may group thousands."""
    mark = mark_shown(cell)
    return None if mark == "?" and "." not in cell else mark


def _mark(own: set[DecimalMark], everywhere: set[DecimalMark], separator: str) -> DecimalMark:
    # Those who write decimal commas also paste numbers with points, such as coordinates, so a
    # point proves a comma to group thousands only where commas separate the cells too.
    if "," not in everywhere:
        if everywhere:
            return "." if separator == "," else None
        return "?" if separator == ";" else None
    if "." in own and "," not in own:
        return None
    return "?" if own - {","} or (not own and "." in everywhere) else ","
