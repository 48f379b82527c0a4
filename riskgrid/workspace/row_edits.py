"""Writing a record's changes where it is stored: a table of the site file, a cell, or an `edit`."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import shapely

from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.locations import Location
from riskgrid.readers.edits import REMOVAL, row_text
from riskgrid.readers.layers.placing import Placement
from riskgrid.readers.records import inline
from riskgrid.readers.records.columns import Column
from riskgrid.readers.records.inline import PLACE_NAMES
from riskgrid.readers.records.rows import RowsReading
from riskgrid.schema.keys import BadValueError
from riskgrid.schema.numbers import detect_decimal_mark
from riskgrid.schema.spelling import as_text
from riskgrid.schema.values import parse_value
from riskgrid.site.records import SOURCE
from riskgrid.workspace.draft import CsvChanges, Draft
from riskgrid.workspace.feature_edits import FeatureWriter, identify_shape
from riskgrid.workspace.rows import Row, table_crs
from riskgrid.workspace.typed import TypedRecord
from riskgrid.workspace.values import cell_text, cell_value, means_same, storable
from riskgrid.workspace.view import View, keys_of

_CYRILLIC = re.compile("[а-я]", re.IGNORECASE)


def changed_values(
    old: Mapping[str, Any], changes: Mapping[str, Any], *, displace: bool = True
) -> dict[str, Any]:
    """Values after changes, in which None removes. A new form of place displaces the others."""
    placing = inline.complete_forms([name for name, raw in changes.items() if raw is not None])
    gone = PLACE_NAMES - placing if placing and displace else frozenset()
    return {n: raw for n, raw in {**old, **changes}.items() if raw is not None and n not in gone}


class RecordWriter:
    """Adds changes of records to a draft."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self._view = draft, draft.view
        self.features = FeatureWriter(draft)
        #: What each record whose cells were written should now state; None for a removed one.
        self._expected: dict[TypedRecord, dict[str, Any] | None] = {}
        self._added: dict[TypedRecord, list[dict[str, Any]]] = {}
        self._readers, self._mark = cache(self._count_readers), cache(self._find_mark)
        self._new_column, self._labels = cache(self._find_new_column), cache(self._list_labels)
        self._by_id: dict[int, RowsReading] = {}

    def change(self, record: TypedRecord, changes: Mapping[str, Any]) -> None:
        """Set a record's keys. None removes one."""
        has_places = "on" in keys_of(record.block)
        row = self._view.rows.get(record)
        if row is None:
            table = self.draft.at(record.entry)
            if not isinstance(table, dict):
                raise self.draft.no_such_path(record.entry)
            new = changed_values(table, changes, displace=has_places)
            table.clear()
            table.update(new)
            return
        changes = self._place_row(record, row, dict(changes)) if has_places else changes
        old = self._expected.get(record) or record.stated
        new = self._expected[record] = changed_values(old, changes, displace=has_places)
        # In a table, the cells of a displaced form of place are emptied.
        emptied = dict.fromkeys(record.values.keys() - new.keys())
        shared = self.draft.at(record.entry)
        for name, raw in (emptied | dict(changes)).items():
            holders = [each for each in (row, *row.joins) if name in _columns(each.reading)]
            is_own = name in PLACE_NAMES or (row.edit and name in row.edit.values.get("set", ()))
            target = row if is_own else (holders or [row, *row.joins])[-1]
            # An empty cell would let another value show through.
            is_hidden = name in shared and (name not in PLACE_NAMES or name in changes)
            is_hidden = raw is None and (is_hidden or len(holders) > 1)
            if is_hidden or _is_cited(raw) or not self._write_cell(target, name, raw):
                self._write_edit(target, name, raw)

    def remove(self, record: TypedRecord) -> None:
        row = self._view.rows.get(record)
        if row is None:
            self.draft.drop(self.draft.at(record.entry))
            return
        self._expected[record] = None
        reading = row.reading
        if reading.features and "file" in reading.file.values and self._is_own(row):
            self.features.remove(reading.features[row.index].origin)
            for joined in row.joins:
                self.remove_row(joined)
        else:
            self.remove_row(row)

    def remove_row(self, row: Row) -> None:
        if table := self._table(row):
            table.removed.add(_number(row))
            if table.removed >= {(origin.row or 0) - 1 for origin in row.reading.origins}:
                # A table without rows would be a fault.
                self.draft.drop(self.draft.at(row.reading.file.origin.table or ()))
        else:
            edit = self._edit_of(row)
            for name in ("set", "was"):
                edit.pop(name, None)
            edit["remove"] = True

    def add_row(self, beside: TypedRecord, values: Mapping[str, Any]) -> bool:
        """Add to the CSV of which `beside` is the last row. False if it cannot hold these."""
        row = self._view.rows[beside]
        reading = row.reading
        if not self._is_csv(reading) or self._readers(reading.origins[0].file)[None] > 1:
            return False
        if table_crs(reading, self._view.context) or "where" in reading.file.values:
            return False
        if any(map(_is_cited, values.values())) or not all(
            name in _columns(reading) or self._new_column(self._id(reading), name)
            for name in values
        ):
            return False
        table, mark = self._changes(reading), self._mark(self._id(reading))
        columns = {name: self._column(reading, name) for name in values}
        cells = {
            c.index: cell_text(cell_value(values[n], c, mark), mark)
            for n, c in columns.items()
            if c
        }
        table.added[(reading.origins[-1].row or 0) - 1].append(cells)
        shared = {
            n: v for n, v in self.draft.at(beside.entry).items() if n not in reading.file.values
        }
        self._added.setdefault(beside, []).append(changed_values(shared, values))
        return True

    def rename_id(self, row: Row, name: str) -> None:
        """Give a joined row another feature's name, if its table can be written."""
        if (table := self._table(row)) and row.reading.id_column is not None:
            table.cells[_number(row)][row.reading.id_column] = name

    def is_read_back(self, after: View) -> bool:
        """Whether the files now give what was meant. A table's layout is guessed from its cells."""
        for block in {record.block for record in (*self._expected, *self._added)}:
            expected = []
            for record in filter(self._view.rows.__contains__, self._view.records(block)):
                stated = self._expected.get(record, record.stated)
                expected += [stated] * (stated is not None) + self._added.get(record, [])
            found = [record.stated for record in after.records(block) if record in after.rows]
            keys = keys_of(block)
            if len(found) != len(expected) or not all(
                means_same(keys.get(name), meant.get(name), read.get(name))
                for meant, read in zip(expected, found, strict=True)
                if meant is not None and meant != read
                for name in meant.keys() | read.keys()
            ):
                return False
        return True

    def _place_row(self, record: TypedRecord, row: Row, changes: dict[str, Any]) -> dict[str, Any]:
        """A new place in the terms of the row's file. A layer's feature itself takes it."""
        names = [n for n in ("x", "y", "geometry") if changes.get(n) is not None]
        crs = table_crs(row.reading, self._view.context)
        owns_shape = "file" in row.reading.file.values and bool(row.reading.features)
        owns_shape = owns_shape and PLACE_NAMES.isdisjoint(record.values) and self._is_own(row)
        if not names or not (crs or owns_shape):
            return changes
        keys = keys_of(record.block)
        try:
            given = {name: parse_value(keys[name], changes[name]) for name in names}
            shape = given.get("geometry") or shapely.Point(given["x"], given["y"])
        except (BadValueError, KeyError):
            return changes
        rest = {name: raw for name, raw in changes.items() if name not in names}
        if owns_shape:
            self.features.reshape(row.reading.features[row.index].origin, shape)
            return rest
        frame, placement = self._view.site.frame, Placement(None, crs)
        shape = shapely.transform(shape, lambda xy: np.round(placement.from_site(xy, frame), 9))
        return rest | (
            {"geometry": storable(shape)} if "geometry" in given else {"x": shape.x, "y": shape.y}
        )

    def _id(self, reading: RowsReading) -> int:
        self._by_id[id(reading)] = reading
        return id(reading)

    def _count_readers(self, file: str) -> Counter[object]:
        """How many blocks read each row of a file and, under None, the file."""
        counts: Counter[object] = Counter()
        for reading in self._view.readings(file):
            if isinstance(reading, RowsReading):
                counts.update([None, *map(_position, reading.origins)])
        return counts

    def _is_own(self, row: Row) -> bool:
        """Whether no other record, and no feature of the plan that it is not, shares the row."""
        if row.reading.features and "file" in row.reading.file.values:
            return len(self.features.readers(row.reading.features[row.index].origin)) == 1
        return self._readers(row.origin.file)[_position(row.origin)] == 1

    def _is_csv(self, reading: RowsReading) -> bool:
        is_packed = reading.origins[0].file.lower().endswith(".gz")
        return self.draft.in_place and reading.separator not in ("", " ") and not is_packed

    def _changes(self, reading: RowsReading) -> CsvChanges:
        name = self._view.name_of(reading.origins[0].file)
        return self.draft.csv.setdefault(name, CsvChanges(reading.separator))

    def _table(self, row: Row) -> CsvChanges | None:
        """None unless the row may be written. An edit finds its row by the cells, so they stay."""
        is_free = self._is_csv(row.reading) and row.edit is None and self._is_own(row)
        is_free = is_free and not self.draft.has_edit(
            row.reading.file.origin.table or (), row.index
        )
        return self._changes(row.reading) if is_free else None

    def _find_mark(self, reading_id: int) -> str:
        reading = self._by_id[reading_id]
        cells = {cell for _, cells in reading.table for cell in cells if type(cell) is str}
        marks = set(map(detect_decimal_mark, cells))
        guess = "," if "," in marks or ("." not in marks and reading.separator == ";") else "."
        return str(reading.source.options.values.get("decimal", guess))

    def _find_new_column(self, reading_id: int, name: str) -> Column | None:
        """A header that the block would read as a key, in the language of the other headers."""
        reading = self._by_id[reading_id]
        key = keys_of(reading.source.kind).get(name, SOURCE)
        headers = [name]
        if any(_CYRILLIC.search(column.header) for column, _ in reading.table):
            headers[:0] = [a[0].upper() + a[1:] for a in key.aliases if _CYRILLIC.search(a)]
        for header in headers:
            for column in reading.source.headers.match([header], Location(), Diagnostics()):
                if column.key.name == name and not column.unit:
                    return column
        return None

    def _column(self, reading: RowsReading, name: str) -> Column | None:
        """The column of a key in a CSV, which is added if need be."""
        if name in _columns(reading):
            return _columns(reading)[name]
        new = self._new_column(self._id(reading), name)
        kinds = {path[0] for path in self._view.users[self._view.name_of(reading.origins[0].file)]}
        if new is None or reading.sheet is None or len(kinds) > 1:
            return None
        table, width = self._changes(reading), max(map(len, reading.sheet.rows))
        index = table.columns.setdefault(name, width + len(table.columns))
        table.cells[reading.header_row][index] = new.header
        return Column(index, new.header, new.key)

    def _write_cell(self, row: Row, name: str, raw: Any) -> bool:
        reading = row.reading
        if reading.sheet is None:
            return self._write_property(row, name, raw)
        if raw is None and name not in _columns(reading) and row.edit is None:
            return True
        if not (table := self._table(row)) or not (column := self._column(reading, name)):
            return False
        mark = self._mark(self._id(reading))
        table.cells[_number(row)][column.index] = cell_text(cell_value(raw, column, mark), mark)
        return True

    def _write_property(self, row: Row, name: str, raw: Any) -> bool:
        reading, column = row.reading, _columns(row.reading).get(name)
        is_edited = row.edit is not None and name in row.edit.values.get("set", ())
        # The name of a feature is what other blocks find it by.
        if not self.draft.in_place or is_edited or name in PLACE_NAMES:
            return False
        if self._readers(row.origin.file)[_position(row.origin)] > 1 or (
            name == "name" and not self._is_own(row)
        ):
            return False
        if column is None and "file" in reading.file.values:
            column = self._new_column(self._id(reading), name)
        if column is None or (name == "name" and "file" not in reading.file.values):
            return False
        value = raw if isinstance(raw, dict) or column.key.nested else cell_value(raw, column, ".")
        return self.features.set_property(reading.features[row.index].origin, column.header, value)

    def _write_edit(self, row: Row, name: str, raw: Any) -> None:
        edit, cells = self._edit_of(row), row.reading.cells_of(row.index)
        changes = edit.setdefault("set", {})
        if raw is not None and name in PLACE_NAMES:
            for displaced in PLACE_NAMES - inline.complete_forms([name]):
                changes.pop(displaced, None)
        changes[name] = dict(REMOVAL) if raw is None else raw
        if name in cells:
            edit.setdefault("was", {})[name] = as_text(cells[name])

    def _list_labels(self, reading_id: int) -> tuple[Counter[str], list[str]]:
        reading = self._by_id[reading_id]
        rows: Sequence[Any] = reading.sheet.rows if reading.sheet else ()
        return Counter(reading.names), [row_text(rows[(o.row or 0) - 1]) for o in reading.origins]

    def _edit_of(self, row: Row) -> dict[str, Any]:
        reading, entry = row.reading, row.reading.file.origin.table or ()
        if row.edit is not None:
            return self.draft.at(row.edit.origin.table or ())
        if reading.features and "file" in reading.file.values:
            return self.features.edit_of(reading.features[row.index].origin, entry)
        if reading.features:
            named = [(f.name, f.geometry) for f in reading.features]
            return self.draft.edit(entry, row.index, identify_shape(named, row.index, always=False))
        counts, texts = self._labels(self._id(reading))
        name, text = reading.names[row.index], texts[row.index]
        if name and counts[name] == 1:
            return self.draft.edit(entry, row.index, {"of": name})
        pool: Sequence[str] = reading.names if text == name else texts
        twins = {"number": pool[: row.index + 1].count(text)} if pool.count(text) > 1 else {}
        return self.draft.edit(entry, row.index, {"of": text, **twins})


def _is_cited(raw: Any) -> bool:
    """Whether a value has a source of its own, which no cell can hold."""
    return isinstance(raw, dict) and SOURCE.name in raw


def _columns(reading: RowsReading) -> dict[str, Column]:
    return {column.key.name: column for column, _ in reading.table}


def _number(row: Row) -> int:
    """The index of a table's row in its sheet."""
    return (row.origin.row or 0) - 1


def _position(origin: Location) -> object:
    return origin.sheet, origin.row or origin.entries
