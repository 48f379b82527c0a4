"""Between the text of a field and the value that the site file holds for it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from riskgrid.readers.changes import toml_of
from riskgrid.readers.toml_text import inline_toml
from riskgrid.schema.keys import Key
from riskgrid.schema.spelling import as_text, tidy

#: Keys and indices that lead from a record down to one of its nested records or values.
Steps = tuple[str | int, ...]

_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][-+]?\d\d?)?", re.ASCII)


def text_of(raw: Any) -> str:
    """A value as one types it. A table, or a list of anything but numbers, is inline TOML."""
    if isinstance(raw, bool):
        return str(raw).lower()
    if isinstance(raw, float) and 0 < abs(raw) < 1e-3:
        return re.sub(r"\.?0*e-0?", "e-", f"{raw:.14e}")
    if isinstance(raw, list) and len(raw) > 1 and all(type(part) in (int, float) for part in raw):
        return "; ".join(map(text_of, raw))
    return toml_of(raw) if isinstance(raw, dict | list) else as_text(raw)


def cell_text(key: Key, raw: Any) -> str:
    """As `text_of`, with a list of names or of quantities as a table's cell has it."""
    if key.type in ("texts", "numbers") and isinstance(raw, list):
        parts = [text_of(part) for part in raw]
        if not any(re.search(r"[;\n]|^[\[{]", part) for part in parts):
            return "; ".join(parts)
    return text_of(raw)


def value_of(key: Key, typed: str | Sequence[str]) -> Any:
    """What to store for a field's text or for its items; None for an empty field.

    Only a plain number becomes a number. All else stays as typed, for the readers to judge.
    """
    if not isinstance(typed, str):
        items = [tidy(item) for item in typed]
        return items[0] if len(items) == 1 else items or None
    text = tidy(typed)
    if not text or key.type == "text":
        return text or None
    if text[0] in "{[":
        return inline_toml(text)
    if key.type == "flag":
        return {"true": True, "false": False}.get(text, text)
    parts = [part.strip() for part in text.split(";") if part.strip()]
    if key.type == "texts":
        return value_of(key, parts)
    if key.type != "choice" and parts and all(map(_PLAIN_NUMBER.fullmatch, parts)):
        numbers = [inline_toml(part) for part in parts]
        if len(numbers) == 1:
            return numbers[0]
        return numbers if key.type in ("numbers", "custom") else text
    return text


def parts_of(raw: Any) -> list[dict[str, Any]]:
    """The nested records of a key, which may be given as a lone table."""
    parts = raw if isinstance(raw, list) else [raw]
    return parts if all(isinstance(part, dict) for part in parts) else []


def record_at(values: Mapping[str, Any], steps: Steps) -> Mapping[str, Any] | None:
    """The nested record that pairs of a key and an index lead to, if there is one."""
    for name, index in zip(steps[::2], steps[1::2], strict=True):
        parts = parts_of(values.get(str(name)))
        if int(index) >= len(parts):
            return None
        values = parts[int(index)]
    return values


def nested_change(
    values: Mapping[str, Any], steps: Steps, changes: Mapping[str, Any]
) -> dict[str, Any]:
    """The changes of a record's own keys that make these changes in one of its nested records.

    None removes a key. An index just past the last record adds one.
    """
    if not steps:
        return dict(changes)
    name, index = str(steps[0]), int(steps[1])
    parts = parts_of(values.get(name))
    old = parts[index] if index < len(parts) else {}
    new = {**old, **nested_change(old, steps[2:], changes)}
    new = {key: value for key, value in new.items() if value is not None}
    return {name: [*parts[:index], new, *parts[index + 1 :]]}
