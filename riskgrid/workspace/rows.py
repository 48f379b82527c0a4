"""The rows and features of a block's file as typed records, each knowing where it is stored."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location, TomlPath
from riskgrid.readers.context import Context
from riskgrid.readers.edits import REMOVAL
from riskgrid.readers.layers.placing import stated_crs
from riskgrid.readers.records import inline
from riskgrid.readers.records.inline import PLACE_NAMES
from riskgrid.readers.records.rows import RowsReading
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.spelling import as_text, fold
from riskgrid.schema.values import parse_value
from riskgrid.site.places import lines_or_areas, wants_lines
from riskgrid.site.records import Record
from riskgrid.workspace.typed import TypedRecord
from riskgrid.workspace.values import typed_value


@dataclass(frozen=True, eq=False)
class Row:
    """A row of a table or a feature of a layer, as one block reads it."""

    reading: RowsReading
    index: int
    #: A feature's rows in the tables that are joined to it.
    joins: tuple["Row", ...] = ()

    @property
    def origin(self) -> Location:
        return self.reading.origins[self.index]

    @property
    def edit(self) -> Record | None:
        return self.reading.edits.get(self.index)

    @property
    def edits(self) -> list[Record]:
        return [row.edit for row in (*self.joins, self) if row.edit]

    def key_at(self, location: Location) -> str | None:
        """The key of a location's column; "" for the whole row, and None for another row."""
        for row in (self, *self.joins):
            own = row.origin
            same = (own.file, own.sheet, own.row) == (location.file, location.sheet, location.row)
            if same and (own.row or own.entries == location.entries[: len(own.entries)]):
                keys = {column.header: column.key.name for column, _ in row.reading.table}
                return keys.get(location.key, location.key[:])
        return None


def table_crs(reading: RowsReading, context: Context) -> str | None:
    """That of the x and y of a table's rows, if its block states one."""
    with suppress(InputError):
        return None if reading.sheet is None else stated_crs(reading.file, context)
    return None


def _typed_rows(reading: RowsReading) -> list[dict[str, Any]]:
    options = reading.source.options.values
    rows: list[dict[str, Any]] = [{} for _ in reading.origins]
    for (column, cells), found in zip(reading.table, reading.marks(), strict=True):
        name, mark = column.key.name, options.get("decimal", found)
        substitutes = {fold(a): b for a, b in options.get("values", {}).get(name, {}).items()}
        known: dict[str, Any] = {}
        for row, cell in zip(rows, cells, strict=True):
            if type(cell) is not str:
                value = typed_value(cell, column, mark, substitutes)
            elif (value := known.get(cell)) is None and cell:
                value = known[cell] = typed_value(cell, column, mark, substitutes)
            if value is not None:
                row[name] = value
    return rows


def _edited(values: dict[str, Any], edit: Record | None) -> dict[str, Any]:
    if edit is None:
        return values
    changes = edit.values.get("set", {})
    placing = inline.complete_forms([name for name, raw in changes.items() if raw != REMOVAL])
    displaced = PLACE_NAMES - placing if placing else frozenset()
    return {name: raw for name, raw in values.items() if name not in displaced} | changes


def rows_at(path: TomlPath, context: Context) -> list[Row]:
    """All that a table of the site file has read, even the rows that an `edit` removes."""
    readings = [
        reading
        for reading in context.readings or ()
        if isinstance(reading, RowsReading)
        # A model's own table is read at one of the record's keys.
        and (reading.source.options.origin.table, reading.source.options.origin.key) == (path, "")
    ]
    return [
        Row(main, index, tuple(Row(j, j.joined[index]) for j in readings[1:] if index in j.joined))
        for main in readings[:1]
        for index in range(len(main.origins))
    ]


def rows_of(
    block: str, path: TomlPath, table: Mapping[str, Any], context: Context
) -> list[tuple[TypedRecord, Row | None]] | None:
    """The records of the file that a table of the site file names; None if it gave no rows."""
    if table.keys().isdisjoint(("file", "join", "columns")):
        return None
    rows = rows_at(path, context)
    return list(_list_rows(block, path, table, rows)) if rows else None


def _list_rows(
    block: str, path: TomlPath, table: Mapping[str, Any], rows: Sequence[Row]
) -> Iterator[tuple[TypedRecord, Row]]:
    main = rows[0].reading
    joins = {id(join.reading): join.reading for row in rows for join in row.joins}.values()
    shared = {name: raw for name, raw in table.items() if name not in main.file.values}
    typed = {id(reading): _typed_rows(reading) for reading in (main, *joins)}
    headers = {c.key.name: c.header for reading in (main, *joins) for c, _ in reading.table}
    whole = Record("", shared, origin=main.file.origin)
    counted = set(map(id, lines_or_areas(main.features, wants_lines(whole))))
    for row, values in zip(rows, typed[id(main)], strict=True):
        places = tuple(main.features[row.index : row.index + 1])
        if (row.edit and row.edit.values.get("remove")) or not counted.issuperset(map(id, places)):
            continue
        for joined in row.joins:
            values |= _edited(typed[id(joined.reading)][joined.index], joined.edit)
        values = _edited(values, row.edit)
        form = inline.complete_forms(values)
        unused = PLACE_NAMES - form if form or places else frozenset()
        inherited = {n: raw for n, raw in shared.items() if n not in values and n not in unused}
        if row.edits:
            values = {name: raw for name, raw in values.items() if raw != REMOVAL}
        name = as_text(values.get("name") or shared.get("name"))
        if "name" not in values and places and places[0].name:
            name = f"{name}/{places[0].name}" if name else places[0].name
        yield TypedRecord(block, name, values, row.origin, path, inherited, places, headers), row


def with_places(
    listed: Sequence[tuple[TypedRecord, Row | None]], keys: Mapping[str, Key], context: Context
) -> list[tuple[TypedRecord, Row | None]]:
    """The records with the places that their keys give, whatever faults their other keys have."""
    by_crs: dict[str | None, list[Record]] = defaultdict(list)
    systems: dict[int, str | None] = {}
    for index, (record, row) in enumerate(listed):
        stated = record.stated
        if given := PLACE_NAMES.intersection(stated):
            if row and id(row.reading) not in systems:
                systems[id(row.reading)] = table_crs(row.reading, context)
            with suppress(BadValueError):
                values = stated | {name: parse_value(keys[name], stated[name]) for name in given}
                crs = systems[id(row.reading)] if row else None
                by_crs[crs].append(Record(str(index), values, origin=record.origin))
    result = list(listed)
    for crs, records in by_crs.items():
        for placed in inline.with_places(records, context, crs):
            record, row = result[int(placed.id)]
            result[int(placed.id)] = replace(record, places=placed.places), row
    return result
