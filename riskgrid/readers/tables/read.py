"""Opening a table file, whose format is told by its content, and choosing its worksheet.

CSV is parsed here. The readers of workbooks are imported only when a file needs them.
"""

import csv
import functools
import gzip
import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from riskgrid.core.caches import current_cache
from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.readers.context import decode
from riskgrid.readers.tables.worksheet import BadCell, Worksheet, WorksheetSource, check_size
from riskgrid.schema.spelling import fold, suggestion, tidy

MAX_FILE_BYTES = 200 * 10**6
MAX_UNPACKED_BYTES = 500 * 10**6
# In order of preference: a comma may also be a decimal mark.
_SEPARATORS = ("\t", ";", "|", ",")
_NUMERIC = re.compile(r"\s*[-+−]?\d[\d\s]*(?:[.,]\d+)*(?:[eE][-+]?\d+)?\s*")
_ERROR = re.compile(r"#(?:[A-ZА-Я/0]+[!?]|N/A|Н/Д|#+)")
_ENDINGS = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# What the libraries raise for a damaged file. A fault in XML is a SyntaxError.
_BAD_PACKING = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError)
_DAMAGE = (*_BAD_PACKING, LookupError, OverflowError, RuntimeError, SyntaxError, ValueError)


def is_table(name: str, *more_endings: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(_ENDINGS + more_endings)


def read_sheet(
    path: Path,
    origin: Location,
    sheet: str | None = None,
    fits: Callable[[Worksheet], bool] | None = None,
    sheet_key: str = "sheet",
) -> Worksheet:
    """The named sheet, or else the only visible one with cells, or the only one that `fits`.

    `sheet_key` is the key of the site file that names the sheet, for the advice in faults.
    """
    with _open_cached(path, origin) as sources:
        names = [source.name for source in sources]
        if sheet is not None:
            if not any(names):
                raise InputError.at(origin, "table_faults.text_has_no_sheets", key=sheet_key)
            named = [s for s in sources if s.name == sheet]
            named = named or [s for s in sources if fold(s.name) == fold(sheet)]
            if len(named) != 1:
                hint = suggestion(sheet, names) or Message("table_faults.sheet_names", names=names)
                raise InputError.at(origin, "table_faults.no_sheet", name=sheet, hint=hint)
            return named[0].read()
        filled = _filled_sheets(sources, origin)
    if len(filled) > 1 and fits is not None:
        filled = list(filter(fits, filled)) or filled
    if len(filled) > 1:
        names = [s.origin.sheet for s in filled]
        cause = Message("table_faults.several_sheets", names=names, key=sheet_key, first=names[0])
        raise InputError.at(origin, cause)
    return filled[0]


def read_sheets(path: Path, origin: Location) -> list[Worksheet]:
    """Every visible sheet that has cells."""
    with _open_cached(path, origin) as sources:
        return _filled_sheets(sources, origin)


def _filled_sheets(sources: list[WorksheetSource], origin: Location) -> list[Worksheet]:
    visible = (source.read() for source in sources if not source.hidden)
    filled = [s for s in visible if any(cell != "" for row in s.rows for cell in row)]
    if not filled:
        raise InputError.at(origin, "table_faults.empty")
    return filled


@contextmanager
def _open_cached(path: Path, origin: Location) -> Iterator[list[WorksheetSource]]:
    """Within a `caching` block, each sheet of a file is parsed once."""
    if (cache := current_cache()) is None or path.stat().st_size > MAX_FILE_BYTES:
        with _open_workbook(path, origin) as sources:
            yield sources
        return
    key = "sheets", origin, hashlib.sha256(path.read_bytes()).digest()
    with ExitStack() as stack:
        opened = functools.cache(lambda: stack.enter_context(_open_workbook(path, origin)))

        def read(index: int) -> Worksheet:
            if (sheet := cache.get((*key, index))) is None:
                sheet = opened()[index].read()
                cache.put((*key, index), sheet, 60 * sum(map(len, sheet.rows)))
            return sheet

        if (listed := cache.get(key)) is None:
            cache.put(key, listed := [(source.name, source.hidden) for source in opened()], 1000)
        yield [
            WorksheetSource(name, hidden, functools.partial(read, index))
            for index, (name, hidden) in enumerate(listed)
        ]


@contextmanager
def _open_workbook(path: Path, origin: Location) -> Iterator[list[WorksheetSource]]:
    try:
        with ExitStack() as stack:
            yield _list_worksheets(path, origin, stack)
    except _DAMAGE as error:
        raise InputError.at(origin, "table_faults.damaged", detail=str(error)) from None
    except PermissionError:
        raise InputError.at(origin, "table_faults.no_access") from None
    except OSError as error:
        raise InputError.at(origin, "table_faults.unreadable", detail=error.strerror) from None


def _list_worksheets(path: Path, origin: Location, stack: ExitStack) -> list[WorksheetSource]:
    too_large = Message("table_faults.too_large", limit=MAX_FILE_BYTES // 10**6)
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError.at(origin, too_large)
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"PK\x03\x04":
        archive = stack.enter_context(zipfile.ZipFile(path))
        _check_archive(archive, origin)
        if "xl/workbook.xml" in archive.namelist():
            from riskgrid.readers.tables.xlsx import xlsx_sheets

            return list(xlsx_sheets(path, archive, origin))
        if "content.xml" in archive.namelist():
            from riskgrid.readers.tables.ods import ods_sheets

            return list(ods_sheets(archive, origin))
        raise InputError.at(origin, "table_faults.unknown_format")
    with gzip.open(path) if start[:2] == b"\x1f\x8b" else path.open("rb") as stream:
        data = stream.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise InputError.at(origin, too_large)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        from riskgrid.readers.tables.xls import xls_sheets

        return list(xls_sheets(data, origin))
    return [WorksheetSource("", False, lambda: _read_csv(data, origin))]


def _check_archive(archive: zipfile.ZipFile, origin: Location) -> None:
    """Refuse a workbook that is too large, or whose parts are not of the size they state."""
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // 10**6
        raise InputError.at(origin, "table_faults.too_large_unpacked", limit=limit)
    if archive.testzip() is not None:
        raise InputError.at(origin, "table_faults.wrong_checksum")


def _read_csv(data: bytes, origin: Location) -> Worksheet:
    text = decode(data, origin)
    if re.match(r"\s*<(?:\?xml|!doctype|html|table|meta)", text, re.IGNORECASE):
        raise InputError.at(origin, "table_faults.web_page")
    if stated := re.match(r'"?sep=([^"\n])"?[;,]*(?=\n)', text, re.IGNORECASE):
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = _guess_separator(text[:50_000])
    lines = text.count("\n") + 1
    check_size(lines - 1, 1 if separator == " " else text.count(separator) // lines, origin)
    # A long line in WKT is one cell.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    try:
        rows = _parse_rows(text, separator, origin, strict=True)
    except csv.Error:
        rows = _parse_rows_leniently(text, separator, origin)
    return Worksheet(origin, rows, separator)


def _csv_reader(text: str, separator: str, strict: bool = False) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _guess_separator(sample: str) -> str:
    """The separator that sets the most numbers apart, and then splits the most rows."""

    def score(separator: str) -> tuple[int, int]:
        rows = [row for row in islice(_csv_reader(sample, separator), 200) if len(row) > 1]
        # Without a header that it splits, it only stands within cells.
        if not any(sum(not _NUMERIC.fullmatch(cell) for cell in row) > 1 for row in rows):
            return 0, len(rows)
        return sum(bool(_NUMERIC.fullmatch(cell)) for row in rows for cell in row), len(rows)

    best = max(_SEPARATORS, key=score)
    return " " if score(best)[1] == 0 and score(" ")[0] else best


def _parse_rows(text: str, separator: str, origin: Location, strict: bool) -> list[list[Any]]:
    rows: list[list[Any]] = []
    width = 0
    special = re.search("[#=']", text) is not None
    for row in _csv_reader(text, separator, strict):
        if len(row) > width or len(rows) % 4096 == 0:
            width = max(width, len(row))
            check_size(len(rows) + 1, width, origin)
        cells = list(map(tidy, row))
        rows.append(list(map(_unescape_cell, cells)) if special else cells)
    return rows


def _parse_rows_leniently(text: str, separator: str, origin: Location) -> list[list[Any]]:
    """Forgive text after a closing quote, but never a quote that swallows the rows below."""
    rows = _parse_rows(text, separator, origin, strict=False)
    for number, row in enumerate(rows, 1):
        if any("\n" in str(cell) for cell in row):
            raise InputError.at(Location(origin.file, row=number), "table_faults.open_quote")
    return rows


def _unescape_cell(text: str) -> Any:
    """Undo the ways in which a CSV keeps a spreadsheet from reading text as something else."""
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    if text.startswith(("'=", "'+", "'-", "'@")):
        return text[1:]
    return BadCell.error(text) if text.startswith("#") and _ERROR.fullmatch(text) else text
