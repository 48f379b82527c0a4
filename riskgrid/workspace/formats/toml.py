"""Writing a changed document into the text of a TOML file.

tomlkit is not used: it regroups arrays of tables that are interleaved, as `[[scenario]]` and
`[[people]]` often are.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from riskgrid.core.locations import TomlPath
from riskgrid.readers.toml_text import Scanner, Statement
from riskgrid.workspace.formats.text import Splice, line_end_of, spliced

_WIDTH = 100
_COMMENTS_BELOW = re.compile(r"(?:[ \t]*#[^\n]*\n)+(?=[ \t\r]*(?:\n|\Z))")
_REST_OF_LINE = re.compile(r"[ \t]*(,?)[ \t]*(?:#[^\n]*)?\r?\n")


def toml_value(value: Any) -> str:
    """A value on one line."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key((name,))} = {toml_value(part)}" for name, part in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, str):
        # The reader takes `\n` and `\"` in what looks like a file's name for a Windows path.
        text = re.sub(
            '["\0-\x1f\x7f]', lambda c: f"\\u{ord(c[0]):04X}", value.replace("\\", "\\\\")
        )
        is_literal = '"' in value and value.isprintable() and not re.search(r"['\\]", value)
        return f"'{value}'" if is_literal else f'"{text}"'
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0*", r"e\1", repr(float(value)))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _key(path: TomlPath) -> str:
    names = (part for part in path if isinstance(part, str))
    return ".".join(n if re.fullmatch(r"[\w-]+", n, re.ASCII) else toml_value(n) for n in names)


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _has_heading(path: TomlPath, value: Any) -> bool:
    """Whether a new value is written under headings of its own."""
    is_named = len(path) == 2 and path[0] in ("variant", "tree", "preset")
    is_section = len(path) == 1 or is_named or (path[-1] == "edit" and path[0] != "variant")
    return is_section and (isinstance(value, dict) or _are_tables(value))


def _assignments(table: TomlPath, key: TomlPath, value: Any) -> str:
    if table[:1] == ("variant",) and len(key) < 3 and isinstance(value, dict) and value:
        return "".join(_assignments(table, (*key, name), part) for name, part in value.items())
    line = f"{_key(key)} = {toml_value(value)}\n"
    if len(line) <= _WIDTH or not _are_tables(value):
        return line
    return f"{_key(key)} = [\n" + "".join(f"  {toml_value(part)},\n" for part in value) + "]\n"


def _sections(path: TomlPath, value: Any) -> str:
    if isinstance(value, list):
        return "".join(_sections((*path, index), part) for index, part in enumerate(value))
    below = {name: part for name, part in value.items() if _has_heading((*path, name), part)}
    own = "".join(_assignments(path, (n,), part) for n, part in value.items() if n not in below)
    heading = f"\n[[{_key(path)}]]\n" if isinstance(path[-1], int) else f"\n[{_key(path)}]\n"
    is_needed = own or not below or isinstance(path[-1], int)
    rest = "".join(_sections((*path, name), part) for name, part in below.items())
    return (heading + own if is_needed else "") + rest


def is_same(old: Any, new: Any) -> bool:
    """As `==`, but true is not 1, and a NaN is itself."""
    return old is new or toml_value(old) == toml_value(new)


def rewrite_toml(text: str, old: Any, new: Any, originals: Mapping[int, Any]) -> str:
    """The text of the document `old`, changed to give `new`.

    `originals` gives the table of `old` that each of `new` was copied from, by the copy's `id`.
    """
    line_end = line_end_of(text)
    is_open = bool(text) and text[-1] not in "\r\n"
    writer = _Writer(text + line_end * is_open, originals)
    writer.change((), old, new)
    result = writer.result(line_end)
    result = result if text[:1] in ("\r", "\n") else result.lstrip("\r\n")
    return result.removesuffix(line_end) if is_open else result


class _Writer:
    def __init__(self, text: str, originals: Mapping[int, Any]) -> None:
        self._source, self._originals = text, originals
        self._text = re.sub(r"\r(?!\n)", "\n", text)
        scanner = Scanner(self._text)
        self._spans = scanner.spans
        #: The statements at or within each path.
        self._within: dict[TomlPath, list[Statement]] = defaultdict(list)
        for statement in scanner.statements:
            for length in range(len(statement.path) + 1):
                self._within[statement.path[:length]].append(statement)
        self._splices: list[Splice] = []
        self._new_sections: list[tuple[TomlPath, int, str]] = []

    def result(self, line_end: str) -> str:
        # At one offset, a table's keys go before its subtables, and those before the next table.
        deepest_first = sorted(self._new_sections, key=lambda section: -len(section[0]))
        splices = [*self._splices, *((at, at, text) for _, at, text in deepest_first)]
        return spliced(
            self._source, [(a, b, re.sub(r"\r?\n", line_end, text)) for a, b, text in splices]
        )

    def change(self, path: TomlPath, old: Any, new: Any) -> None:
        if path in self._spans:
            if not is_same(old, new):
                self._splices.append((*self._spans[path], self._inline(path, old, new)))
        elif isinstance(old, dict) and isinstance(new, dict):
            for name in old.keys() - new.keys():
                self._remove((*path, name))
            for name, value in new.items():
                if name in old:
                    self.change((*path, name), old[name], value)
                else:
                    self._add((*path, name), value)
        elif isinstance(old, list) and _are_tables(new):
            kept = self._align(old, new)
            for index in set(range(len(old))) - set(kept):
                self._remove((*path, index))
            for index, table in zip(kept, new, strict=False):
                self.change((*path, index), old[index], table)
            self._add_sections(path, path, new[len(kept) :])
        else:
            self._remove(path)
            self._add(path, new)

    def _align(self, old: Sequence[Any], new: Sequence[Any]) -> list[int]:
        """The old index of each of the first new items. The items after those count as added."""
        indices = {id(item): index for index, item in enumerate(old)}
        kept = [indices.get(id(self._originals.get(id(item))), -1) for item in new]
        if max(kept, default=-1) < 0:
            if len(old) == len(new):
                return list(range(len(old)))
            kept = [old.index(item) if item in old else -1 for item in new]
        count = next((n for n, i in enumerate(kept) if i <= (kept[n - 1] if n else -1)), len(kept))
        return kept[:count]

    def _line_start(self, offset: int) -> int:
        return self._text.rfind("\n", 0, offset) + 1

    def _line_after(self, offset: int) -> int:
        return self._text.index("\n", offset) + 1

    def _above(self, start: int, mark: str) -> int:
        """The start of the lines above that are comments, for `#`, or blank, for no mark."""
        while start and self._text[self._line_start(start - 1) : start].strip()[:1] == mark:
            start = self._line_start(start - 1)
        return start

    def _section_end(self, last: Statement) -> int:
        """Comments that follow a table's last line, and lead to no other, are the table's."""
        end = self._line_after(last.end)
        comments = _COMMENTS_BELOW.match(self._text, end)
        return comments.end() if comments else end

    def _remove(self, path: TomlPath) -> None:
        opened: dict[TomlPath, int] = {}
        for statement in self._within[path]:
            start = self._line_start(statement.start)
            if statement.path == statement.table:
                # A heading takes its comment along, unless that opens the file.
                start = self._above(self._above(start, "#") or start, "")
                opened[statement.table] = start
            start = opened.get(statement.table, start)
            self._splices.append((start, self._line_after(statement.end), ""))

    def _add(self, path: TomlPath, value: Any) -> None:
        parent = path[:-1]
        own = [s for s in self._within[parent] if len(s.table) <= len(parent)]
        is_dotted = bool(own) and own[-1].table != parent
        if not is_dotted and _has_heading(path, value):
            self._add_sections(parent, path, value)
        elif own:
            last, table = own[-1], own[-1].table
            indent = self._text[self._line_start(last.start) : last.start]
            at = self._line_after(last.end)
            self._splices.append((at, at, indent + _assignments(table, path[len(table) :], value)))
        elif not parent:
            comments = _COMMENTS_BELOW.match(self._text)
            at = comments.end() if comments else 0
            self._splices.append((at, at, _assignments((), path, value)))
        else:
            # Only its subtables have headings so far.
            heading = f"\n[{_key(parent)}]\n"
            is_first = not any(text.startswith(heading) for *_, text in self._new_sections)
            at = self._section_end(self._within[parent][-1])
            text = heading * is_first + _assignments(parent, path[-1:], value)
            self._new_sections.append((path, at, text))

    def _add_sections(self, after: TomlPath, path: TomlPath, value: Any) -> None:
        at = self._section_end(self._within[after][-1]) if after else len(self._text)
        self._new_sections.append((after, at, _sections(path, value)))

    def _inline(self, path: TomlPath, old: Any, new: Any) -> str:
        """The new text of a value, with the old text of those of its parts that stay."""
        if path not in self._spans:
            return toml_value(new)
        start, end = self._spans[path]
        if is_same(old, new):
            return self._text[start:end]
        if isinstance(old, dict) and isinstance(new, dict):
            kept: list[Any] = [name for name in new if name in old]
            pairs = zip(kept, map(new.get, kept), strict=True)
        elif isinstance(old, list) and isinstance(new, list) and new:
            kept = self._align(old, new)
            pairs = zip(kept, new, strict=False)
        else:
            return toml_value(new)
        texts = {part: self._inline((*path, part), old[part], value) for part, value in pairs}
        if all((*path, part) in self._spans for part in texts):
            splices = [(*self._spans[*path, part], text) for part, text in texts.items()]
            same_parts = len(kept) == len(old) == len(new)
            by_lines = [] if same_parts else self._change_lines(path, old, kept, new)
            if by_lines is not None:
                shifted = [(a - start, b - start, text) for a, b, text in splices + by_lines]
                return spliced(self._text[start:end], shifted)
        if isinstance(new, list):
            return f"[{', '.join([*texts.values(), *map(toml_value, new[len(kept) :])])}]"
        members = (f"{_key((n,))} = {texts.get(n) or toml_value(v)}" for n, v in new.items())
        return f"{{ {', '.join(members)} }}" if new else "{}"

    def _change_lines(
        self, path: TomlPath, old: Any, kept: Sequence[int], new: Any
    ) -> list[Splice] | None:
        """Remove and add the items of a list that has a line for each; None for another."""
        if not isinstance(old, list) or not old:
            return None
        splices: list[Splice] = []
        added = new[len(kept) :]
        for index in range(len(old)):
            start, end = self._spans[*path, index]
            indent = self._text[self._line_start(start) : start]
            if indent.strip() or not (rest := _REST_OF_LINE.match(self._text, end)):
                return None
            if index not in kept:
                splices.append((start - len(indent), rest.end(), ""))
            elif added and not rest[1]:
                splices.append((end, end, ","))
            after = rest.end()
        return [*splices, *((after, after, f"{indent}{toml_value(item)},\n") for item in added)]
