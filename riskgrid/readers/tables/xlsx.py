"""XLSX workbooks.

Calamine reads the values, many times faster than openpyxl. It shows errors and uncalculated
formulas as empty cells, drops number formats, and allocates the whole rectangle of a sheet at
once; so the sheet's XML is scanned for those things first.
"""

import html
import io
import re
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from defusedxml.ElementTree import fromstring
from python_calamine import CalamineError, CalamineWorkbook

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.readers.tables import worksheet
from riskgrid.readers.tables.worksheet import BadCell, NumberFormat, Worksheet, WorksheetSource
from riskgrid.schema.spelling import tidy

_BUILT_IN_FORMATS = {"2": "0.00", "9": "0%", "10": "0.00%"}
_ADDRESS = rb"""\br=["']([A-Z]+)(\d+)["']"""
_FILLED = re.compile(rb"<c\s[^<>]*?" + _ADDRESS + rb"[^<>]*(?<!/)>(?!</c>)")
_FORMULA_OR_ERROR = re.compile(
    rb"""<c\s(?=[^<>]*t=["']e["']|[^<>]*(?<!/)>\s*<f[\s>/])([^<>]*)(?<!/)>"""
    rb"\s*(?:<f[^<>]*/>|<f[^<>]*>[^<]*</f>)?\s*(?:<v[^<>]*>([^<]*))?"
)
_STRIKE = re.compile(rb"""<(?:\w+:)?strike(?![^<>]*val=["'](?:0|false))""")
_STRINGS = "xl/sharedStrings.xml"
_SUPERSCRIPT_RUN = re.compile(
    r"""(val=["']superscript["'][^<>]*>(?:<[^<>]*>\s*){0,20}?<(?:\w+:)?t(?:\s[^<>]*)?>)"""
    r"((?:[-+−–\d ]|&#8722;|&#8211;)+)(?=<)"
)


def xlsx_sheets(
    path: Path, archive: zipfile.ZipFile, origin: Location
) -> Iterator[WorksheetSource]:
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {
        link.get("Id"): "xl/" + link.attrib["Target"].removeprefix("/").removeprefix("xl/")
        for link in links
        if link.get("Type", "").endswith("/worksheet")
    }
    workbook = fromstring(archive.read("xl/workbook.xml"))
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        if link in parts:
            location = replace(origin, sheet=sheet.get("name"))
            read = partial(_read_worksheet, path, archive, parts[link], location)
            yield WorksheetSource(location.sheet, sheet.get("state", "visible") != "visible", read)


def _read_styles(archive: zipfile.ZipFile) -> tuple[dict[bytes, NumberFormat], list[bytes]]:
    """The number format of each style that has one, and the styles that are struck through."""
    if "xl/styles.xml" not in archive.namelist():
        return {}, []
    styles = fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN_FORMATS | {
        entry.get("numFmtId"): entry.get("formatCode", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    struck_fonts = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(mark.get("val") not in ("0", "false") for mark in font.iterfind("{*}strike"))
    }
    numbered = {b"%d" % n: style for n, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))}
    formats = {
        number: number_format
        for number, style in numbered.items()
        if (number_format := worksheet.parse_format(codes.get(style.get("numFmtId"), "")))
    }
    return formats, [n for n, style in numbered.items() if style.get("fontId") in struck_fonts]


def _styled_cells(xml: bytes, styles: Collection[bytes]) -> list[tuple[bytes, bytes]]:
    """The attributes and the style of each filled cell that has one of the styles."""
    styled = rb"""<c\s((?=[^<>]*?\bs=["'](%s)["'])[^<>]*)(?<!/)>""" % b"|".join(styles)
    return re.findall(styled, xml) if styles else []


def _partly_struck_cells(xml: bytes, archive: zipfile.ZipFile) -> list[bytes]:
    """The attributes of the cells whose text has a run that is struck through."""
    strings = archive.read(_STRINGS) if _STRINGS in archive.namelist() else b""
    if b"strike" not in strings and b"strike" not in xml:
        return []
    texts = re.split(rb"<(?:\w+:)?si[\s/>]", strings)[1:]
    struck = {b"<v>%d</v>" % number for number, text in enumerate(texts) if _STRIKE.search(text)}
    return [
        attributes
        for attributes, body in re.findall(rb"<c\s([^<>]*)(?<!/)>(.*?)</c>", xml, re.DOTALL)
        if _STRIKE.search(body) or (body in struck and re.search(rb"""\bt=["']s["']""", attributes))
    ]


def _hidden_columns(xml: bytes) -> Iterator[int]:
    for tag in map(fromstring, re.findall(rb'<col(?: \w+="[^"<>&]*")+ ?/>', xml)):
        if tag.get("hidden") in ("1", "true"):
            last = min(int(tag.attrib["max"]), worksheet.MAX_COLUMNS)
            yield from range(int(tag.attrib["min"]) - 1, last)


def _read_worksheet(path: Path, archive: zipfile.ZipFile, part: str, origin: Location) -> Worksheet:
    formats, struck_styles = _read_styles(archive)
    xml = written = archive.read(part)
    if prefix := re.search(rb"<(\w+:)sheetData", xml):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    _check_extent(xml, origin)
    try:
        with _open_with_superscripts(path, archive, part, written) as file:
            book = CalamineWorkbook.from_filelike(file)
            sheet = book.get_sheet_by_name(origin.sheet, load_merged_cells=True)
        rows: list[list[Any]] = [
            [tidy(cell) if type(cell) is str else cell for cell in row]
            for row in sheet.to_python(skip_empty_area=False)
        ]
    except CalamineError as error:
        raise ValueError(str(error)) from None
    for attributes, value in _FORMULA_OR_ERROR.findall(xml):
        if re.search(rb"""\bt=["']e["']""", attributes):
            _put_cell(rows, attributes, BadCell.error(value.decode(errors="replace")), origin)
        elif not value and not re.search(rb"""\bt=["']str["']""", attributes):
            _put_cell(rows, attributes, worksheet.UNCALCULATED, origin)
    for attributes, style in _styled_cells(xml, formats):
        row, column = _cell_position(attributes, origin)
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = formats[style](rows[row][column])
    merges = [(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
    numbers = re.findall(rb'<row r="(\d+)"[^<>]* hidden="(?:1|true)"', xml)
    hidden = [int(number) - 1 for number in numbers]
    struck = [attributes for attributes, _ in _styled_cells(xml, struck_styles)]
    struck += _partly_struck_cells(xml, archive)
    positions = [_cell_position(attributes, origin) for attributes in struck]
    return worksheet.build_worksheet(origin, rows, merges, hidden, _hidden_columns(xml), positions)


def _open_with_superscripts(
    path: Path, archive: zipfile.ZipFile, part: str, xml: bytes
) -> BinaryIO:
    """The workbook, with superscript digits as characters: calamine would read 10³ as 103."""
    texts = {part: xml}
    if _STRINGS in archive.namelist():
        texts[_STRINGS] = archive.read(_STRINGS)
    changed = {
        name: _SUPERSCRIPT_RUN.sub(_convert_run, text.decode())
        for name, text in texts.items()
        if b"superscript" in text
    }
    if not changed:
        return path.open("rb")
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as copy:
        for name in set(archive.namelist()):
            copy.writestr(name, changed.get(name) or archive.read(name))
    data.seek(0)
    return data


def _convert_run(run: re.Match[str]) -> str:
    return run[1] + worksheet.to_superscript(html.unescape(run[2]))


def _check_extent(xml: bytes, origin: Location) -> None:
    last_row, last_column = 0, b""
    for cell in _FILLED.finditer(xml):
        column, row = cell.groups()
        last_row = max(last_row, int(row))
        if (len(column), column) > (len(last_column), last_column):
            last_column = column
    if re.search(rb"<c(?![^<>]*\sr=)[\s>]", xml):
        # Cells without an address follow each other, in the row that their `row` states.
        stated = max(map(int, re.findall(rb"""<row\s[^<>]*?\br=["'](\d+)""", xml)), default=0)
        rows = xml.split(b"</row>")
        width = _column_number(last_column) + max(row.count(b"<c") for row in rows)
        worksheet.check_size(max(stated, len(rows)), width, origin)
    worksheet.check_size(last_row, _column_number(last_column), origin)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:9])))


def _cell_position(attributes: bytes, origin: Location) -> tuple[int, int]:
    if (address := re.search(_ADDRESS, attributes)) is None:
        raise InputError.at(origin, "table_faults.no_addresses")
    return int(address[2]) - 1, _column_number(address[1]) - 1


def _put_cell(rows: list[list[Any]], attributes: bytes, cell: BadCell, origin: Location) -> None:
    row, column = _cell_position(attributes, origin)
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row].extend([""] * (column + 1 - len(rows[row])))
    rows[row][column] = cell
