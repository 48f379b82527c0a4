"""A site's document, from TOML text or from Python's values, with the line of each key."""

import os
import re
import tomllib
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from riskgrid.core.caches import current_cache
from riskgrid.core.diagnostics import Diagnostic, InputError
from riskgrid.core.locations import Entry, Location, TomlPath
from riskgrid.core.messages import Message
from riskgrid.readers.context import decode

MAX_SITE_BYTES = 20 * 10**6
#: Of tables and lists within each other. A level of an event tree is two.
_MAX_DEPTH = 100
_FAULTS_SOUGHT = 10

_PATH = re.compile(r'((?:[=,\[]\s*)")([^"\n]{1,1000}\.\w{2,7})"')
_ASSIGNMENT = re.compile(r"\s*([^=#\[]+?)\s*=\s*(.*?)\s*(?:#[^\"]*)?")
_COMMA_IN_LIST = re.compile(r"^[^#\"'\n]*[\[ ,](\d,\d+[eE]-\d+)", re.MULTILINE)
#: By words in the error from `tomllib`, which is always English.
_CAUSES = {
    "Invalid value": "toml_faults.bad_value",
    "declaration": "toml_faults.bad_heading",
    "Expected '='": "toml_faults.no_equals",
    "Expected newline": "toml_faults.text_after_value",
    "Unclosed inline": "toml_faults.unclosed_table",
}
_QUOTED = r'"(?:[^"\\\n]|\\.)*+"' + r"|'[^'\n]*'"
_MULTILINE = r'"""(?:[^"\\]|\\.|"(?!""))*+"{3,5}' + r"|'''.*?'{3,5}"
_BLANK = re.compile(r"(?:[\s,]|#[^\n]*)*+")
_KEY_PART = re.compile(rf"\s*([\w-]+|{_QUOTED})\s*([.=\]])")
_SCALAR = re.compile(rf"{_MULTILINE}|{_QUOTED}|[^,\]}}#\n]+", re.DOTALL)


class LineFinder:
    """A `Location.find_line` for a valid document. The text is scanned at the first call."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __call__(self, path: TomlPath) -> int | None:
        """The line of `path`, from 1, or else that of the nearest table or list around it."""
        while path and path not in self._lines:
            path = path[:-1]
        return self._lines.get(path)

    @cached_property
    def _lines(self) -> dict[TomlPath, int]:
        breaks = [found.start() for found in re.finditer("\n", self._text)]
        offsets = Scanner(self._text).starts
        return {path: bisect_left(breaks, offset) + 1 for path, offset in offsets.items()}


class Statement(NamedTuple):
    """A heading, or an assignment that is not within another, with its offsets in the text."""

    path: TomlPath
    #: The path of the heading that it stands under; a heading's own.
    table: TomlPath
    start: int
    end: int


class Scanner:
    """Finds where each path lies in a valid document: `tomllib` keeps no positions."""

    def __init__(self, text: str) -> None:
        self._text, self._offset = text, 0
        self.starts: dict[TomlPath, int] = {}
        #: The start and end of each value that is written after `=`, or within such a value.
        self.spans: dict[TomlPath, tuple[int, int]] = {}
        self.statements: list[Statement] = []
        #: How many tables each `[[array]]` has had so far.
        self._lengths: Counter[TomlPath] = Counter()
        table: TomlPath = ()
        while character := self._skip_blanks():
            start = self._offset
            if character == "[":
                path = table = self._scan_heading()
            else:
                self._scan_value(path := self._scan_key(table))
            self.statements.append(Statement(path, table, start, self._offset))

    def _skip_blanks(self) -> str:
        """Pass spaces, comments and commas, and give the next character."""
        self._take(_BLANK)
        return self._text[self._offset : self._offset + 1]

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str]:
        found = pattern.match(self._text, self._offset)
        assert found is not None
        self._offset = found.end()
        return found

    def _scan_heading(self) -> TomlPath:
        start, repeats = self._offset, self._text.startswith("[[", self._offset)
        self._offset += 1 + repeats
        path = self._scan_key(())
        self._offset += repeats
        if repeats:
            self._lengths[path] += 1
            path = (*path, self._lengths[path] - 1)
        self.starts[path] = start
        return path

    def _scan_key(self, path: TomlPath) -> TomlPath:
        """Pass a dotted key, with the `=` or `]` after it."""
        while True:
            name, ending = self._take(_KEY_PART).groups()
            path = (*path, tomllib.loads(f"key = {name}")["key"] if name[0] in "\"'" else name)
            self.starts.setdefault(path, self._offset - 1)
            if ending != ".":
                return path
            if path in self._lengths:
                path = (*path, self._lengths[path] - 1)

    def _scan_value(self, path: TomlPath) -> None:
        opening = self._skip_blanks()
        start = self._offset
        self.starts.setdefault(path, start)
        if opening not in "[{":
            self.spans[path] = start, start + len(self._take(_SCALAR)[0].rstrip())
            return
        self._offset, index = self._offset + 1, 0
        while self._skip_blanks() not in "]}":
            self._scan_value((*path, index) if opening == "[" else self._scan_key(path))
            index += 1
        self._offset += 1
        self.spans[path] = start, self._offset


def read_toml(path: Path) -> tuple[dict[str, Any], Location]:
    """The document, and the root from which the locations of its values derive."""
    origin = Location(path.name)
    if path.stat().st_size > MAX_SITE_BYTES:
        raise InputError.at(origin, "toml_faults.too_large", limit=MAX_SITE_BYTES // 10**6)
    return parse_toml(decode(path.read_bytes(), origin), origin)


def parse_toml(text: str, origin: Location) -> tuple[dict[str, Any], Location]:
    """Within a `caching` block the document is shared, and must not be changed."""
    if (cache := current_cache()) is None:
        return _parse_document(text, origin)
    if (parsed := cache.get(key := ("toml", text, origin))) is None:
        cache.put(key, parsed := _parse_document(text, origin), 20 * len(text))
    return parsed


def _parse_document(text: str, origin: Location) -> tuple[dict[str, Any], Location]:
    if "\\" in text:
        text = _PATH.sub(_escape_windows_path, text)
    document = _parse_text(text, origin)
    # Valid TOML, but two numbers where one was meant.
    if found := _COMMA_IN_LIST.search(text):
        line = origin.within(Entry("line", text.count("\n", 0, found.end()) + 1))
        meant = found[1].replace(",", ".")
        raise InputError.at(line, "toml_faults.comma_in_list", written=found[1], meant=meant)
    if _is_too_deep(document):
        raise _depth_error(origin)
    return document, Location(origin.file, table=(), find_line=LineFinder(text))


def copy_as_toml(value: Any, depth: int = 0) -> Any:
    """A copy in the types that `tomllib` gives. Shapes and GeoDataFrames stay as they are."""
    if depth > _MAX_DEPTH:
        raise _depth_error(Location())
    if hasattr(type(value), "__geo_interface__") or hasattr(type(value), "crs"):
        return value
    if hasattr(type(value), "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): copy_as_toml(part, depth + 1) for name, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [copy_as_toml(part, depth + 1) for part in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def replace_none(value: Any, stand_in: Any = None) -> Any:
    """TOML has no None: a key that holds it gets `stand_in`, or else is left out."""
    if isinstance(value, list):
        return [replace_none(part, stand_in) for part in value]
    if not isinstance(value, dict):
        return value
    replaced = {}
    for name, part in value.items():
        # In a layer given as a dict, None is a feature without a shape, and is reported as one.
        if name in ("file", "geometry") and isinstance(part, dict):
            replaced[name] = part
        elif part is not None or stand_in is not None:
            replaced[name] = replace_none(stand_in if part is None else part, stand_in)
    return replaced


def inline_toml(text: str) -> Any:
    """The table or list that a cell spells in TOML, or the text itself if it spells none."""
    try:
        document = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return text if len(document) > 1 or _is_too_deep(document) else document["value"]


def _escape_windows_path(found: re.Match[str]) -> str:
    """In `"data\\new.csv"` a backslash parts folders; TOML would read a line break."""
    path = found[2]
    if "\\" in re.sub(r"\\\\|\\u[0-9a-fA-F]{4}", "", path):
        path = path.replace("\\", "\\\\")
    return f'{found[1]}{path}"'


def _parse_text(text: str, origin: Location) -> dict[str, Any]:
    """A faulty line that stands alone is left out, to look for the faults after it."""
    lines = text.split("\n")
    faults: list[Diagnostic] = []
    while len(faults) < _FAULTS_SOUGHT:
        try:
            document = tomllib.loads("\n".join(lines))
        except RecursionError:
            raise _depth_error(origin) from None
        except ValueError as error:
            at = re.search(r"\(at line (\d+)", str(error))
            number = int(at[1]) if at else len(text.rstrip().split("\n"))
            line = lines[number - 1][:500]
            cause = _explain_syntax_error(line, str(error))
            faults.append(Diagnostic(origin.within(Entry("line", number)), cause))
            alone = line.count("[") == line.count("]") and line.count("{") == line.count("}")
            if not (at and alone and _ASSIGNMENT.fullmatch(line)) or "Unclosed" in str(error):
                break
            lines[number - 1] = ""
        else:
            if not faults:
                return document
            break
    raise InputError(*faults)


def _explain_syntax_error(line: str, error: str) -> Message:
    found = _ASSIGNMENT.fullmatch(line)
    key, value = found.groups() if found else ("", "")
    if re.match(r"\s*\[.*\]", line) and re.search("twice|overwrite|immutable", error):
        return Message("toml_faults.repeated_heading", heading=line.strip())
    if "overwrite" in error or "Duplicate" in error:
        return Message("toml_faults.repeated_key", key=key)
    if "end of document" in error and re.search("Unclosed|Unterminated|Expected \"'", error):
        return Message("toml_faults.unclosed_at_end")
    if "Unclosed array" in error:
        return Message("toml_faults.unclosed_list")
    if re.search("[\xa0\u200b\u202f\ufeff]", re.sub('"[^"]*"', "", line.split("#")[0])):
        return Message("toml_faults.invisible_space")
    if re.match("[“”„«‘’]", value):
        return Message("toml_faults.typographic_quotes", key=key, value=value[1:-1])
    if re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", value):
        whole, fraction = value.replace(",", ""), value.replace(",", ".")
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", value):
            return Message("toml_faults.ambiguous_comma", whole=whole, fraction=fraction)
        return Message("toml_faults.decimal_comma", key=key, value=fraction)
    if "Unescaped" in error or "Invalid hex" in error:
        return Message("toml_faults.backslash")
    if found and value.count('"') % 2:
        return Message("toml_faults.unclosed_quote")
    if found and not key.isascii() and '"' not in key:
        return Message("toml_faults.not_a_key", key=key)
    if found and not value:
        return Message("toml_faults.no_value", key=key)
    if found and value.lower() in ("true", "false"):
        return Message("toml_faults.capital_letters", value=value.lower())
    if found and " " not in key and value[0] not in "\"'[{":
        return Message("toml_faults.unquoted_text", key=key, value=value)
    cause = next((_CAUSES[words] for words in _CAUSES if words in error), "toml_faults.bad_syntax")
    return Message("toml_faults.unreadable_line", line=line.strip()[:80], cause=Message(cause))


def _is_too_deep(document: dict[str, Any]) -> bool:
    level: list[Any] = [document]
    for _ in range(_MAX_DEPTH):
        level = [
            part
            for whole in level
            for part in (whole.values() if isinstance(whole, dict) else whole)
            if isinstance(part, dict | list)
        ]
    return bool(level)


def _depth_error(origin: Location) -> InputError:
    return InputError.at(origin, "toml_faults.too_deep", limit=_MAX_DEPTH)
