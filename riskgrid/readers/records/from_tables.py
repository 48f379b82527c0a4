"""Reading the rows of a table file as records: a block's `file`, or a table joined to features."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import Any

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.readers.context import child_diagnostics, faults_at
from riskgrid.readers.edits import match_rows
from riskgrid.readers.records.columns import Column, is_numeric, non_si_unit
from riskgrid.readers.records.inline import PLACE_NAMES
from riskgrid.readers.records.rows import ColumnCells, RowSource, RowsReading, parse_rows
from riskgrid.readers.tables import layout, worksheet
from riskgrid.readers.tables.layout import TableHeader
from riskgrid.readers.tables.read import read_sheet
from riskgrid.readers.tables.worksheet import Worksheet, cell_at, spellings_of
from riskgrid.schema.keys import BadValueError
from riskgrid.schema.spelling import as_text, fold, suggestion_or_list
from riskgrid.schema.units import conversion, is_unit
from riskgrid.site.records import Record

#: What a row of units has under a column of text.
_NO_UNIT = re.compile(r"units?$|ед\b|единиц|text$|текст$", re.IGNORECASE)
_POWER_OF_TEN = re.compile(r"[×·*] ?10(?:\^?[-−–]|\^)\d+|10(?:\^[-−–]\d+|⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)")


def table_records(source: RowSource) -> list[Record]:
    """The valid rows of the block's `file`, without places."""
    return [record for _, record in _read_rows(source.options, source, ())[1] if record is not None]


def joined_records(
    join: Record, source: RowSource, features: Collection[str]
) -> tuple[RowsReading, list[tuple[str, Record | None]]]:
    """The rows of a joined table, each with its id among `features`; None for a faulty one."""
    stated = join.values.get("column") or join.values.get("by")
    return _read_rows(join, source, (stated,) if stated else ("on", "name", "id"), features)


def _read_rows(
    file: Record, source: RowSource, ids: Sequence[str], features: Collection[str] = ()
) -> tuple[RowsReading, list[tuple[str, Record | None]]]:
    """Each row's id and record. `ids` are the headers that a join's column of ids may have."""
    context, name = source.context, file.values["file"]
    where = dict(file.values.get("where", ()))
    named_columns = {fold(header) for header in (*ids, *where)}

    def is_known(header: str) -> bool:
        return source.headers.is_known(header) or fold(header) in named_columns

    def fits(sheet: Worksheet) -> bool:
        return any(layout.count_keys(row, is_known) > 1 for row in sheet.rows[: layout.TITLE_ROWS])

    if (sheet := context.tables.get(name)) is None:
        path, sheet_key = context.locate(name, file.origin_of("file")), file.origin_of("sheet").key
        sheet = read_sheet(path, Location(name), file.values.get("sheet"), fits, sheet_key)
    head = layout.find_header(sheet, is_known)
    with child_diagnostics(context) as of_header:
        auxiliary = [n for n, header in enumerate(head.headers) if fold(header) in named_columns]
        columns = source.headers.match(head.headers, head.origin, of_header, auxiliary=auxiliary)
    id_index = _id_column(head, columns, ids) if ids else None
    if ids:
        columns = [c for c in columns if c.index != id_index and c.key.name not in PLACE_NAMES]
    if not columns and not of_header.faults:
        raise InputError.at(head.origin, "record_faults.no_column_read")
    units = _units_row(sheet, head, columns)
    with child_diagnostics(context) as of_units:
        columns = _assign_units(columns, head, units, source)
    _warn_of_units_in_title(sheet, head, columns, source)
    read = [column.index for column in columns] + ([] if id_index is None else [id_index])

    def cells(column: int) -> list[Any]:
        return [cell_at(sheet.rows[index], column) for index in indices]

    ignore_rest = "*" in source.options.values.get("ignore", ())
    start = head.index + 1 + bool(units)
    indices = layout.record_rows(sheet, head, start, read, context.diagnostics, ignore_rest)
    if where and indices:
        origin = file.origin_of("where")
        conditions = [(_where_column(key, head, columns, origin), where[key]) for key in where]
        indices = layout.filter_rows(sheet, indices, conditions, origin, context.diagnostics)
        tested = [c for c in columns if c.index in dict(conditions)]
        columns = [c for c in columns if c not in tested or not _only_filters(c, cells, source)]
    layout.warn_of_hidden(sheet, indices, read, context.diagnostics)
    if not indices and not context.diagnostics.faults:
        raise InputError.at(sheet.origin, "record_faults.no_rows")

    named = next((column.index for column in columns if column.key.name == "name"), id_index)
    names = [""] * len(indices) if named is None else [spellings_of(c)[0] for c in cells(named)]
    origins = [
        Location(name, sheet.origin.sheet, index + 1, (Entry(source.kind, label),) if label else ())
        for index, label in zip(indices, names, strict=True)
    ]
    table: list[ColumnCells] = [(c, _names_as_shown(cells(c.index), c, source)) for c in columns]
    edits = {}
    if "edit" in file.values:
        edits = match_rows(file, names, [sheet.rows[index] for index in indices], context)
    reading = RowsReading(
        source, file, table, origins, edits, (), sheet, head.index, names, id_index
    )
    records = reading.with_edits(parse_rows(reading))
    if of_header.faults or of_units.faults:
        # Without one of its columns no row is whole.
        records = [None] * len(records)
    if id_index is not None:
        given = [_choose_spelling(cell, features.__contains__) for cell in cells(id_index)]
        for index, edit in edits.items():
            given[index] = "" if edit.values.get("remove") else given[index]
        return reading, list(zip(given, records, strict=True))
    for index, record in enumerate(records):
        if record is not None and len(record.values) == 1 and record.id and len(columns) > 2:
            context.diagnostics.fault(record.origin, "record_faults.only_a_name")
            records[index] = None
    return reading, [("", record) for record in records]


def _choose_spelling(cell: Any, exists: Callable[[str], bool]) -> str:
    """The name that a cell shows, unless only another of its spellings names something."""
    spellings = spellings_of(cell)
    return next(filter(exists, spellings), spellings[0])


def _names_as_shown(cells: list[Any], column: Column, source: RowSource) -> list[Any]:
    """A column of names as shown: a spreadsheet stores the tag 1.10 as 1.1, another tag."""
    is_name = column.key.type in ("text", "texts")
    if not is_name or not any(isinstance(cell, worksheet.FormattedNumber) for cell in cells):
        return cells
    mapped = source.options.values.get("values", {}).get(column.key.name, {})

    def exists(name: str) -> bool:
        if name in mapped or column.key.name not in ("on", "bund"):
            return name in mapped
        try:
            return bool(source.context.plan.find(name))
        except BadValueError:
            return False

    return [
        _choose_spelling(c, exists) if isinstance(c, worksheet.FormattedNumber) else c
        for c in cells
    ]


def _only_filters(column: Column, cells: Callable[[int], list[Any]], source: RowSource) -> bool:
    """Whether a column of `where`, such as "kind", has a key's name but none of its choices."""
    key, options = column.key, source.options.values
    is_stated = any(key.name in options.get(option, ()) for option in ("columns", "values"))
    if key.type != "choice" or is_stated:
        return False
    choices = {fold(word) for name, others in key.choices.items() for word in (name, *others)}
    return choices.isdisjoint(fold(as_text(cell)) for cell in cells(column.index))


def _where_column(name: str, head: TableHeader, columns: Sequence[Column], origin: Location) -> int:
    """The index of the column that `where` names by its header, or else by its key."""
    found = [n for n, header in enumerate(head.headers) if fold(header) == fold(name)]
    found = found or [column.index for column in columns if column.key.name == name]
    if len(found) > 1:
        raise InputError.at(origin, "record_faults.where_several_columns", name=name)
    if not found:
        hint = suggestion_or_list(name, filter(None, head.headers))
        raise InputError.at(origin, "record_faults.where_no_column", name=name, hint=hint)
    return found[0]


def _id_column(head: TableHeader, columns: Sequence[Column], ids: Sequence[str]) -> int:
    spelt = {column.key.name: column.index for column in columns}
    for wanted in ids:
        same = [n for n, header in enumerate(head.headers) if fold(header) == fold(wanted)]
        if same or wanted in spelt:
            return same[0] if same else spelt[wanted]
    hint = suggestion_or_list(ids[0], filter(None, head.headers))
    if len(ids) > 1:
        raise InputError.at(head.origin, "record_faults.join_no_names", hint=hint)
    raise InputError.at(head.origin, "record_faults.join_no_column", name=ids[0], hint=hint)


def _warn_of_units_in_title(
    sheet: Worksheet, head: TableHeader, columns: Sequence[Column], source: RowSource
) -> None:
    """A title's "masses in tonnes" may or may not be meant for a column that states no unit."""
    texts = (cell for row in sheet.rows[: head.index] for cell in row if isinstance(cell, str))
    title = "\n".join(text for text in texts if not source.headers.is_known(text))
    words = re.findall(r"(?:\b(?:в|in) |[,(] ?)([^\W\d_]+|%)(?![\w/]|\.? ?\d)", title)
    power = _POWER_OF_TEN.search(title)
    for column in columns:
        quantity, unit = column.key.quantity, ""
        if quantity.startswith("frequency") and power:
            scaled = column.unit and conversion(column.unit, quantity)(1.0) != 1
            unit = "" if scaled else power[0]
        elif is_numeric(column.key) and not column.unit:
            unit = non_si_unit(words, quantity)
        if unit:
            file, diagnostics = sheet.origin.file, source.context.diagnostics
            diagnostics.warn("tables.unit_in_title", file=file, unit=unit, column=column.header)


def _units_row(sheet: Worksheet, head: TableHeader, columns: Sequence[Column]) -> dict[int, str]:
    """The units in the row under the header, if that is what it holds."""
    row = sheet.rows[head.index + 1] if head.index + 1 < len(sheet.rows) else []
    units, sure = {}, False
    for column in columns:
        cell = cell_at(row, column.index)
        if worksheet.is_blank(cell) or cell == column.header:
            continue
        text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", as_text(cell))
        if is_numeric(column.key) or (column.key.parse and is_unit(text, column.key.quantity)):
            if re.match(r"(?!1 ?/|10[\^⁻].*[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹])[-+.\d{]", text):
                return {}
            units[column.index] = text
            sure |= is_unit(text, column.key.quantity)
        elif not (_NO_UNIT.match(text) or worksheet.is_blank(text)):
            return {}
    return units if sure else {}


def _assign_units(
    columns: Sequence[Column], head: TableHeader, units: dict[int, str], source: RowSource
) -> list[Column]:
    valid = []
    for column in columns:
        unit = units.get(column.index, "")
        if not (unit or column.unit) and is_numeric(column.key):
            above = layout.split_header(head.groups[column.index])[::-1]
            unit = next((u for _, u in above if u and is_unit(u, column.key.quantity)), "")
        with source.context.diagnostics.collect(), faults_at(head.origin.at(column.header)):
            valid.append(source.headers.with_unit(column, unit))
    return valid
