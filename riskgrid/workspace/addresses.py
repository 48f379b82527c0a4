"""What a variant's addresses do to typed values, as `readers/changes.py` does to parsed ones."""

from collections.abc import Mapping, Sequence
from typing import Any

from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Message
from riskgrid.readers.changes import TIMES, is_removal, require_keys, require_table
from riskgrid.readers.records import inline
from riskgrid.schema.keys import BadValueError, Key, faults_at
from riskgrid.schema.spelling import as_text
from riskgrid.schema.values import parse_value
from riskgrid.site.addresses import address_of, find_matches, part_names
from riskgrid.site.records import SOURCE, Record, blocks
from riskgrid.workspace.row_edits import RecordWriter, changed_values
from riskgrid.workspace.typed import TypedRecord
from riskgrid.workspace.values import multiplied
from riskgrid.workspace.view import keys_of, with_geometry

_Address = tuple[str, ...]


def locate(parts: _Address) -> Location:
    return Location(table=()).within(Entry("", address_of(parts)), *parts)


def change_block(writer: RecordWriter, block: str, raw: Any) -> None:
    """Apply what the addresses that start with a block's name give."""
    records, keys = writer.draft.view.records(block), keys_of(block)
    if blocks()[block].form == "table":
        with faults_at(locate((block,))):
            change = require_keys(raw, (block,))
        if values := _resolve(records[0].values, keys, change, (block,)):
            writer.change(records[0], values)
        return
    ids = [record.id for record in records]
    results = _change_each([record.stated for record in records], ids, keys, raw, (block,))
    for index, changes in results.items():
        if changes is not None:
            ids[index] = as_text(changes.get("name")) or ids[index]
    kept = [name for index, name in enumerate(ids) if results.get(index, {}) is not None]
    if len(set(kept)) < len(kept):
        with faults_at(locate((block,))):
            raise BadValueError("loading_faults.names_clash")
    for index, changes in results.items():
        if changes is None:
            writer.remove(records[index])
        elif changes:
            writer.change(records[index], _with_whole_point(records[index], changes))


def _with_whole_point(record: TypedRecord, changes: dict[str, Any]) -> dict[str, Any]:
    """A new x alone keeps the y of a record's point, however that was given."""
    given = [name for name in "xy" if changes.get(name) is not None]
    shapes = [place.geometry for place in record.places]
    if len(given) != 1 or [shape.geom_type for shape in shapes] != ["Point"]:
        return changes
    other = "y" if given == ["x"] else "x"
    is_stated = other in changes or (other in record.values and not record.is_row)
    return changes if is_stated else {other: round(getattr(shapes[0], other), 6), **changes}


def _change_each(
    tables: Sequence[Mapping[str, Any]],
    ids: Sequence[str],
    keys: Mapping[str, Key],
    raw: Any,
    parts: _Address,
) -> dict[int, dict[str, Any] | None]:
    """The changes of each table that a pattern names, by its index; None for a removed one."""
    results: dict[int, dict[str, Any] | None] = {}
    fault = Message(
        "loading_faults.no_record_in_address", address=address_of(parts), block=parts[0]
    )
    with faults_at(locate(parts)):
        patterns = require_table(raw, fault)
    exact = {name: index for index, name in enumerate(ids)}
    for pattern, change in patterns.items():
        here = (*parts, pattern)
        with faults_at(locate(here)):
            found = [exact[pattern]] if pattern in exact else find_matches(pattern, ids, parts[-1])
            for index in found:
                if is_removal(change):
                    results[index] = None
                elif (earlier := results.get(index, {})) is not None:
                    old = changed_values(tables[index], earlier, displace="on" in keys)
                    new = _resolve(old, keys, require_keys(change, here), here)
                    placing = inline.complete_forms(new) if "on" in keys else ()
                    displaced = inline.PLACE_NAMES.difference(placing) if placing else ()
                    results[index] = {n: v for n, v in earlier.items() if n not in displaced} | new
    return results


def _resolve(
    old: Mapping[str, Any], keys: Mapping[str, Key], change: Mapping[str, Any], parts: _Address
) -> dict[str, Any]:
    """The new value of each key that changes; None for one that is removed."""
    changes: dict[str, Any] = {}
    for name, raw in change.items():
        with faults_at(locate((*parts, name))):
            if is_removal(raw) and name in old:
                changes[name] = None
            elif name not in keys and name != SOURCE.name:
                known = [key for key in keys.values() if key is not inline.GEOMETRY]
                raise BadValueError(inline.unknown_key(name, known, old.get("model")))
            elif not is_removal(raw):
                new = _new_value(keys.get(name, SOURCE), old, raw, (*parts, name))
                if new is not None or name in old:
                    changes[name] = new
    return changes


def _new_value(key: Key, values: Mapping[str, Any], raw: Any, parts: _Address) -> Any:
    old = values.get(key.name)
    if not isinstance(raw, dict):
        return raw
    items: list[Any] = old if isinstance(old, list) else [old]
    if key.nested and old and all(isinstance(item, dict) for item in items):
        nested = with_geometry(key.nested())
        ids = part_names([Record(as_text(item.get("name")), {}) for item in items])
        results = _change_each(items, ids, nested, raw, parts)
        pairs = ((item, results.get(index, {})) for index, item in enumerate(items))
        new = [changed_values(a, b, displace="on" in nested) for a, b in pairs if b is not None]
        return None if not new else new if isinstance(old, list) else new[0]
    if raw.keys() == {"times"}:
        if old is not None:
            return multiplied(key, old, parse_value(TIMES, raw["times"]))
        if any(mark in part for part in parts for mark in "*?"):
            return None
        raise BadValueError("loading_faults.key_not_stated", keys=list(values))
    if key.type == "numbers" and old is not None and raw and all(map(str.isdecimal, raw)):
        is_listed = isinstance(old, str) and len(numbers := parse_value(key, old)) > 1
        items = list(numbers if is_listed else items)
        for number, change in raw.items():
            if not 0 <= (index := int(number) - 1) < len(items):
                raise BadValueError("loading_faults.no_item", number=number, count=len(items))
            held = {key.name: items[index]}
            items[index] = None if is_removal(change) else _new_value(key, held, change, parts)
        return [item for item in items if item is not None] or None
    return raw
