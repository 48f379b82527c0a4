"""A table file's rows as records."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from riskgrid.errors import Origin, refusal, suggestion
from riskgrid.readers.columns import Column, is_numeric
from riskgrid.readers.context import watching
from riskgrid.readers.record_places import PLACE_NAMES
from riskgrid.readers.rows import Cells, Source, parse_rows
from riskgrid.readers.tables.body import Head, find_head, is_blank, record_rows
from riskgrid.readers.tables.header import TITLE_ROWS, other_unit, split_header
from riskgrid.readers.tables.read import read_sheet
from riskgrid.readers.tables.sheet import Sheet, cell_at
from riskgrid.schema.keys import BadValueError
from riskgrid.schema.spelling import as_text, fold
from riskgrid.schema.units import conversion, is_unit
from riskgrid.site.records import Record

_POWER_OF_TEN = re.compile(r"[×·*] ?10(?:\^?[-−–]|\^)\d+|10(?:\^[-−–]\d+|⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)")


def table_records(source: Source) -> list[Record]:
    """The sound rows of the block's `file`, without places."""
    return [record for _, record in _read(source.options, source, ()) if record is not None]


def joined_records(join: Record, source: Source) -> list[tuple[str, Record | None]]:
    """The rows of a joined table, each with its id; None for a faulty one."""
    stated = join.values.get("column") or join.values.get("by")
    return _read(join, source, (stated,) if stated else ("on", "name", "id"))


def _read(file: Record, source: Source, ids: Sequence[str]) -> list[tuple[str, Record | None]]:
    context, name = source.context, file.values["file"]

    def knows(header: str) -> bool:
        return source.headers.knows(header) or fold(header) in map(fold, ids)

    def fits(sheet: Sheet) -> bool:
        return any(
            len({cell for cell in row if isinstance(cell, str) and cell and knows(cell)}) > 1
            for row in sheet.rows[:TITLE_ROWS]
        )

    path = context.locate(name, file.origin_of("file"))
    sheet = read_sheet(path, Origin(name), file.values.get("sheet"), fits)
    head = find_head(sheet, knows)
    top = replace(sheet.origin, row=head.index + 1)
    with watching(context) as of_header:
        spare = [n for n, header in enumerate(head.headers) if fold(header) in map(fold, ids)]
        columns = source.headers.match(head.headers, top, of_header, spare=spare)
    id_index = _id_column(head, columns, ids, top) if ids else None
    if ids:
        columns = [c for c in columns if c.index != id_index and c.key.name not in PLACE_NAMES]
    if not columns and not of_header.faults:
        raise refusal(top, "none of its columns is read. Head them with keys, or give `columns`.")
    units = _units_row(sheet, head, columns)
    with watching(context) as of_units:
        columns = _with_units(columns, head, units, top, source)
    _warn_of_units_in_title(sheet, head, columns, source)
    read = [column.index for column in columns] + ([] if id_index is None else [id_index])
    indices = record_rows(sheet, head, head.index + 1 + bool(units), read, context.findings)
    if not indices and not context.findings.faults:
        raise refusal(
            sheet.origin, "it has no rows under its header. Add one, or remove its block."
        )

    def cells(column: int) -> list[Any]:
        return [cell_at(sheet.rows[index], column) for index in indices]

    named = next((column.index for column in columns if column.key.name == "name"), id_index)
    names = [""] * len(indices) if named is None else list(map(as_text, cells(named)))
    origins = [
        Origin(name, sheet.origin.sheet, index + 1, own and f'{source.kind} "{own}"')
        for index, own in zip(indices, names, strict=True)
    ]
    table = [Cells(column, cells(column.index)) for column in columns]
    records = parse_rows(table, origins, source, sheet.separator)
    if of_header.faults or of_units.faults:
        # Without one of its columns no row is whole.
        records = [None] * len(records)
    if id_index is not None:
        return list(zip(map(as_text, cells(id_index)), records, strict=True))
    return [("", _unless_heading(record, len(columns), source)) for record in records]


def _unless_heading(record: Record | None, columns: int, source: Source) -> Record | None:
    if record is not None and len(record.values) == 1 and record.id and columns > 2:
        message = "the row has only a name. Fill it in or, if it is a heading, start it with #."
        source.context.findings.fault(record.origin, message)
        return None
    return record


def _id_column(head: Head, columns: Sequence[Column], ids: Sequence[str], top: Origin) -> int:
    spelt = {column.key.name: column.index for column in columns}
    for wanted in ids:
        same = [n for n, header in enumerate(head.headers) if fold(header) == fold(wanted)]
        if same or wanted in spelt:
            return same[0] if same else spelt[wanted]
    hint = suggestion(ids[0], head.headers)
    wanted = f'"{ids[0]}"' if len(ids) == 1 else "of names"
    raise refusal(top, f'it has no column {wanted} to join by.{hint} State it: column = "…".')


def _warn_of_units_in_title(
    sheet: Sheet, head: Head, columns: Sequence[Column], source: Source
) -> None:
    """A title's "masses in tonnes" may or may not be meant for a column that states no unit."""
    title = "\n".join(
        cell
        for row in sheet.rows[: head.index]
        for cell in row
        if isinstance(cell, str) and not source.headers.knows(cell)
    )
    words = re.findall(r"(?:\b(?:в|in) |[,(] ?)([^\W\d_]+|%)(?![\w/]|\.? ?\d)", title)
    power = _POWER_OF_TEN.search(title)
    for column in columns:
        quantity, unit = column.key.quantity, ""
        if quantity.startswith("frequency") and power:
            scaled = column.unit and conversion(column.unit, quantity)(1.0) != 1
            unit = "" if scaled else power[0]
        elif is_numeric(column.key) and not column.unit:
            unit = other_unit(words, quantity)
        if unit:
            source.context.findings.warn(
                "tables.unit_in_title", file=sheet.origin.file, unit=unit, column=column.header
            )


def _units_row(sheet: Sheet, head: Head, columns: Sequence[Column]) -> dict[int, str]:
    """The units in the row under the header, if that is what it holds."""
    row = sheet.rows[head.index + 1] if head.index + 1 < len(sheet.rows) else []
    units, sure = {}, False
    for column in columns:
        cell = cell_at(row, column.index)
        if is_blank(cell) or cell == column.header:
            continue
        text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", as_text(cell))
        if is_numeric(column.key) or (column.key.parse and is_unit(text, column.key.quantity)):
            if re.match(r"(?!1 ?/|10[\^⁻].*[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹])[-+.\d{]", text):
                return {}
            units[column.index] = text
            sure |= is_unit(text, column.key.quantity)
        elif not (re.match(r"(?i)units?$|ед\b|единиц|text$|текст$", text) or is_blank(text)):
            return {}
    return units if sure else {}


def _with_units(
    columns: Sequence[Column], head: Head, units: dict[int, str], top: Origin, source: Source
) -> list[Column]:
    sound = []
    for column in columns:
        unit = units.get(column.index, "")
        if not (unit or column.unit) and is_numeric(column.key):
            above = [own for _, own in split_header(head.groups[column.index]) if own]
            unit = next((own for own in above[::-1] if is_unit(own, column.key.quantity)), "")
        try:
            sound.append(source.headers.with_unit(column, unit))
        except BadValueError as error:
            source.context.findings.fault(top.at(column.header), str(error))
    return sound
