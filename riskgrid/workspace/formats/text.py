"""A file's text with its own line ends, and replacing parts of it."""

import re
from collections.abc import Iterable
from typing import TypeAlias

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.readers.context import find_encoding

#: The start and end of what to replace, and the text to put there.
Splice: TypeAlias = tuple[int, int, str]


def spliced(text: str, splices: Iterable[Splice]) -> str:
    """Insertions at one offset keep their order. Removals may overlap."""
    parts: list[str] = []
    offset = 0
    for start, end, new in sorted(splices, key=lambda splice: splice[:2]):
        parts += text[offset:start], new
        offset = max(offset, end)
    return "".join(parts) + text[offset:]


def line_end_of(text: str) -> str:
    found = re.search(r"\r\n|\n|\r", text)
    return found[0] if found else "\n"


class TextFile:
    """`text` is without a byte order mark and DOS's mark of the end, which `encode` puts back."""

    def __init__(self, data: bytes, encoding: str | None = None) -> None:
        self._is_guessed = encoding is None
        self.encoding = encoding or find_encoding(data, Location())
        whole = data.decode(self.encoding, "surrogateescape")
        start, end = len(whole) - len(whole.lstrip("\ufeff")), len(whole.rstrip("\x1a\0"))
        self._head, self.text, self._tail = whole[:start], whole[start:end], whole[end:]
        self.line_end = line_end_of(self.text)

    def encode(self, text: str, *, for_excel: bool = False) -> bytes:
        """In the file's encoding; in UTF-8 if that lacks a character, or would be misread.

        Excel takes UTF-8 for a code page unless it has a byte order mark.
        """
        mark = "\ufeff" * for_excel
        is_plain = self.encoding == "utf-8" and self.text.isascii() and not text.isascii()
        whole = (self._head or mark * is_plain) + text + self._tail
        try:
            data = whole.encode(self.encoding, "surrogateescape")
            encoding = find_encoding(data, Location()) if self._is_guessed else self.encoding
            if data.decode(encoding, "surrogateescape") == whole:
                return data
        except (UnicodeError, InputError):
            pass
        return (mark + text + self._tail).encode("utf-8", "replace")
