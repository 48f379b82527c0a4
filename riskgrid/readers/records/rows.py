"""Parsing the cells of a table, or the attributes of features, into the values of records."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.readers.context import Context, child_diagnostics
from riskgrid.readers.edits import edited_record
from riskgrid.readers.records import inline
from riskgrid.readers.records.columns import Column, ColumnMatcher, is_numeric
from riskgrid.readers.tables.worksheet import (
    BadCell,
    Worksheet,
    decimal_marks,
    is_blank,
    may_be_grouped,
)
from riskgrid.readers.toml_text import inline_toml
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.numbers import DecimalMark
from riskgrid.schema.spelling import as_text, fold
from riskgrid.schema.values import parse_value
from riskgrid.site.records import Feature, Record

#: A column with its cell in each row.
ColumnCells = tuple[Column, Sequence[Any]]


@dataclass(frozen=True)
class RowSource:
    """How to read the files of one block."""

    #: The name of the block, such as `scenario`.
    kind: str
    #: The block's keys that describe its file: `file`, `sheet`, `columns` and the like.
    options: Record
    headers: ColumnMatcher
    context: Context
    #: The keys of other models than the block's, which are not read from a layer's attributes.
    unused_keys: frozenset[str] = frozenset()
    #: All the block's keys, some of which `headers` may not know.
    keys: Sequence[Key] = ()

    def warn_of_records(self, code: str, origins: Sequence[Location], **more: Any) -> None:
        """One warning for all these rows or features, if any, with their count and the first."""
        if origins:
            file, row = origins[0].file, origins[0].row
            first = Location(entries=origins[0].entries) if row is None else str(row)
            self.context.diagnostics.warn(code, file=file, **more, count=len(origins), first=first)


@dataclass(frozen=True)
class RowsReading:
    """The cells that one block, or one of its joins, takes from a table or from features."""

    source: RowSource
    #: The block's options, or the join's.
    file: Record
    table: list[ColumnCells]
    origins: Sequence[Location]
    #: By the index of each one's row.
    edits: Mapping[int, Record] = field(default_factory=dict)
    features: Sequence[Feature] = ()
    #: Of a table: its sheet, the index of its header's last row there, and each row's name.
    sheet: Worksheet | None = None
    header_row: int = 0
    names: Sequence[str] = ()
    #: Of a join: the index of its column of ids, and the index of each joined feature's row.
    id_column: int | None = None
    joined: dict[int, int] = field(default_factory=dict)

    @property
    def separator(self) -> str:
        return "" if self.sheet is None else self.sheet.separator

    def marks(self) -> list[DecimalMark]:
        """The decimal mark of each column."""
        numeric = [cells if is_numeric(column.key) else () for column, cells in self.table]
        return decimal_marks(numeric, self.separator)

    def cells_of(self, index: int) -> dict[str, Any]:
        return {column.key.name: cells[index] for column, cells in self.table}

    def with_edits(self, records: list[Record | None]) -> list[Record | None]:
        """The rows' records after their edits; None for those that are removed."""
        keys, context = self.source.keys, self.source.context
        for index, edit in self.edits.items():
            if edit.values.get("remove"):
                records[index] = None
            elif (record := records[index]) is not None:
                records[index] = edited_record(record, edit, self.cells_of(index), keys, context)
        return records


class _ReportedError(Exception):
    """A cell is faulty, and its faults are among the diagnostics already."""


def is_empty(cell: Any) -> bool:
    return is_blank(cell) or (isinstance(cell, float) and math.isnan(cell))


def parse_rows(reading: RowsReading) -> list[Record | None]:
    """A record without a place for each row, or None where the row is faulty.

    The cells that an edit overrules are passed over.
    """
    table, origins, source = reading.table, reading.origins, reading.source
    if source.context.readings is not None:
        source.context.readings.append(reading)
    rows: list[dict[str, Any] | None] = [{} for _ in origins]
    headers = {column.key.name: column.header for column, _ in table}
    separator, marks, edits = reading.separator, reading.marks(), reading.edits
    faults, frequencies = 0, []
    for (column, cells), mark in zip(table, marks, strict=True):
        name = column.key.name
        reader = _CellReader(column, source.options.values.get("decimal", mark), source)
        for index, cell in enumerate(cells):
            if is_empty(cell) or (index in edits and _overrules(edits[index], name)):
                continue
            try:
                value = reader.read(cell, origins[index])
            except (BadValueError, _ReportedError) as error:
                rows[index], origin = None, origins[index]
                if isinstance(error, BadValueError):
                    cause = _add_advice(error.cause, column, origin)
                    source.context.diagnostics.fault(origin.at(headers[name]), cause)
                if (faults := faults + 1) == inline.MAX_FAULTS:
                    cause = Message("record_faults.too_many_faults", count=faults)
                    raise InputError.at(Location(origin.file, origin.sheet), cause) from None
            else:
                if value is not None and (row := rows[index]) is not None:
                    row[name] = value
        # Other columns have decimal points, but this one's points may mark thousands.
        unsure = separator == ";" and mark is None and "decimal" not in source.options.values
        is_amount = is_numeric(column.key) and column.key.quantity != "angle"
        if unsure and is_amount and (first := may_be_grouped(cells)) is not None:
            where = origins[first].at(column.header)
            source.context.diagnostics.warn("tables.grouped", where=where, cell=cells[first])
        if name == "temperature" and not column.unit:
            for row, cell, origin in zip(rows, cells, origins, strict=True):
                if row and inline.may_be_celsius(name, cell, row.get(name)):
                    inline.warn_of_kelvins(row[name], origin.at(headers[name]), source.context)
                    break
        if column.key.quantity in ("frequency", "frequency_per_km"):
            # A spreadsheet saves 1e-5 to CSV as it shows it, which can be 0.00.
            zeros = [o for row, o in zip(rows, origins, strict=True) if row and row.get(name) == 0]
            source.warn_of_records("tables.zero_frequency", zeros)
            frequencies.append(name)
    for name in frequencies:
        _warn_of_sum(name, rows, origins, source)
    nothing: dict[str, Location] = {}
    return [
        None if row is None else Record(row.get("name", ""), row, (), origin, nothing, headers)
        for row, origin in zip(rows, origins, strict=True)
    ]


def _overrules(edit: Record, name: str) -> bool:
    return bool(edit.values.get("remove")) or name in edit.values.get("set", ())


def _add_advice(cause: Message, column: Column, origin: Location) -> Message:
    """A column can have a key's name by chance, and a layer's attribute an unstated unit."""
    name, header = column.key.name, column.header
    if origin.row is None and is_numeric(column.key):
        return Message("record_faults.attribute_needs_unit", cause=cause, key=name, header=header)
    if origin.row is None:
        return Message("record_faults.attribute_needs_values", cause=cause, key=name, header=header)
    if column.key.type == "choice" and name not in ("model", "equipment"):
        return Message("record_faults.may_be_other_column", cause=cause, key=name)
    return inline.explain_refusal(name, cause)


def _warn_of_sum(
    name: str, rows: list[dict[str, Any] | None], origins: Sequence[Location], source: RowSource
) -> None:
    """A total whose label is not recognised would be read as a record, and double the risk."""
    if len(rows) < 3 or not (last := rows[-1]) or origins[-1].row is None:
        return
    parts = [row[name] for row in rows[:-1] if row and row.get(name)]
    summed = len(parts) > 1 and math.isclose(last.get(name, 0), sum(parts), rel_tol=5e-3)
    if summed and inline.PLACE_NAMES.isdisjoint(last):
        file, row = origins[-1].file, origins[-1].row
        source.context.diagnostics.warn("tables.like_total", file=file, row=row)


class _CellReader:
    """Parses the cells of one column, each distinct text once."""

    def __init__(self, column: Column, mark: DecimalMark, source: RowSource) -> None:
        self._key, self._unit, self._mark = column.key, column.unit or None, mark
        self._context, self._header, self._warned = source.context, column.header, False
        substitutes = source.options.values.get("values", {}).get(column.key.name, {})
        self._substitutes = {fold(entry): substitute for entry, substitute in substitutes.items()}
        self._parsed_texts: dict[str, Any] = {}
        self._parsed_substitutes: dict[str, Any] = {}

    def read(self, cell: Any, origin: Location) -> Any:
        """None for a cell that `values` maps to nothing."""
        if isinstance(cell, BadCell):
            raise BadValueError(cell.cause)
        if self._substitutes and (entry := fold(as_text(cell))) in self._substitutes:
            # Parsed once, so that the rows of one entry share an uncertain value.
            if entry not in self._parsed_substitutes:
                substitute = self._substitutes[entry]
                value = None if substitute == "" else self._parse(substitute, None, None, origin)
                self._parsed_substitutes[entry] = value
            return self._parsed_substitutes[entry]
        if type(cell) is not str:
            return self._parse(cell, self._unit, self._mark, origin)
        if cell in self._parsed_texts:
            return self._parsed_texts[cell]
        if cell[0] in "{[" and self._key.type != "text":
            return self._parse(inline_toml(cell), self._unit, self._mark, origin)
        given: Any = cell
        if self._key.type == "texts":
            given = [part for part in map(str.strip, re.split(r"[;\n]", cell)) if part]
        mark = self._mark
        if self._key.quantity == "angle":
            # No angle has thousands, so the latitude 55,756 is not in doubt.
            mark = "," if "," in cell else "."
        value = self._parsed_texts[cell] = self._parse(given, self._unit, mark, origin)
        return value

    def _parse(self, given: Any, unit: str | None, mark: DecimalMark, origin: Location) -> Any:
        if self._key.nested is None:
            value = parse_value(self._key, given, unit, mark)
            if isinstance(given, dict | list) and not self._warned:
                where = origin.at(self._header)
                self._warned = inline.warn_of_bare_part(value, where, self._context)
            return value
        with child_diagnostics(self._context) as found:
            records = inline.read_nested(self._key, given, replace(origin, key=""), self._context)
        if found.faults:
            raise _ReportedError
        return records
