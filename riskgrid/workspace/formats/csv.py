"""Changing the cells and rows of a CSV file."""

import csv
import re
from collections.abc import Collection, Mapping, Sequence

from riskgrid.schema.numbers import normalize_signs
from riskgrid.workspace.formats.text import TextFile

_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")


def rewrite_csv(
    data: bytes,
    separator: str,
    cells: Mapping[int, Mapping[int, str]],
    removed: Collection[int] = (),
    added: Mapping[int, Sequence[Mapping[int, str]]] | None = None,
) -> bytes:
    """Rows and columns count from 0, as in a `Worksheet`. Rows are `added` below the one given."""
    file = TextFile(data)
    rows = _split_rows(file.text, separator)
    parts: list[str] = []
    for index, row in enumerate(rows):
        text = row.rstrip("\r\n")
        end = row[len(text) :] or file.line_end
        if index in cells:
            text = _with_cells(_split_cells(text, separator), cells[index], separator)
        if index not in removed:
            parts += text, end
        for new in (added or {}).get(index, ()):
            parts += _with_cells([""] * len(_split_cells(text, separator)), new, separator), end
    is_open = not rows[-1].endswith(("\r", "\n"))
    return file.encode("".join(parts[:-1] if is_open else parts), for_excel=True)


def _split_rows(text: str, separator: str) -> list[str]:
    """The text of each row. A quoted cell may have several lines."""
    lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    ends = [reader.line_num for _ in reader]
    return ["".join(lines[start:end]) for start, end in zip([0, *ends], ends, strict=False)]


def _split_cells(row: str, separator: str) -> list[str]:
    mark = re.escape(separator)
    return re.findall(rf'((?: *"(?:[^"]|"")*+")?[^{mark}]*){mark}', row + separator)


def _with_cells(old: list[str], new: Mapping[int, str], separator: str) -> str:
    cells = old + [""] * (max(new, default=0) + 1 - len(old))
    for column, text in new.items():
        # A spreadsheet would run it as a formula. The reader takes the apostrophe off.
        if text.startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(normalize_signs(text)):
            text = "'" + text
        bare = cells[column].lstrip(" ")
        if bare.startswith('"') or any(mark in text for mark in (separator, '"', "\n", "\r")):
            text = '"' + text.replace('"', '""') + '"'
        cells[column] = cells[column].removesuffix(bare) + text
    return separator.join(cells)
