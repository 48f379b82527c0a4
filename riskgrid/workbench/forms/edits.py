"""The edits that forms and tables make. Each is one step of undo."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any

from riskgrid.core.diagnostics import InputError
from riskgrid.core.messages import text
from riskgrid.readers.records.inline import PLACE_NAMES, complete_forms
from riskgrid.site.addresses import address_of, split_address
from riskgrid.workbench.forms.items import Item, Items, all_blocks
from riskgrid.workbench.forms.typed import Steps, nested_change, parts_of, record_at
from riskgrid.workspace.document import Document


def _displaced(old: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The changes, with a new way of giving the place removing the old one."""
    placing = {key for key in PLACE_NAMES.intersection(changes) if changes[key] is not None}
    others = PLACE_NAMES - complete_forms(placing) if placing else ()
    needed = {key: value for key, value in changes.items() if value is not None or key in old}
    return {**{key: None for key in old if key in others}, **needed}


def change(document: Document, item: Item, steps: Steps, changes: Mapping[str, Any]) -> None:
    """Set keys of an item, or of a record nested in it. None removes a key.

    A row that changes a nested record of the table around it gets its own copy of them all.
    """
    old = record_at(item.stated if steps else item.values, steps)
    changes = _displaced(old or {}, changes)
    with document.step():
        if not steps and item.form == "named" and "name" in changes:
            _rename_table(document, item, changes["name"])
        elif item.block == "variant":
            for address, value in changes.items():
                document.put(_variant_path(item, address), value)
        elif item.is_row or (not steps and "name" in changes and item.record):
            own = nested_change(item.stated, steps, changes)
            document.apply({item.address(key): value for key, value in own.items()})
        elif old is not None and _has_path(item.values, steps):
            for key, value in changes.items():
                document.put((*item.entry, *steps, key), value)
        else:
            for key, value in nested_change(item.values, steps, changes).items():
                document.put((*item.entry, key), value)


def _has_path(values: Mapping[str, Any], steps: Steps) -> bool:
    """Whether the steps are a path in the site file, where a lone table has no index."""
    holders = (record_at(values, steps[:end]) or {} for end in range(0, len(steps), 2))
    return all(
        isinstance(h.get(str(key)), list) for h, key in zip(holders, steps[::2], strict=True)
    )


def _variant_path(variant: Item, address: str) -> tuple[str | int, ...]:
    return (*variant.entry, *split_address(address))


def _rename_table(document: Document, item: Item, name: str | None) -> None:
    if not name or name in document.content[item.block]:
        raise InputError.at("", "workbench.forms_name_taken" if name else "workbench.forms_no_name")
    document.put((item.block, name), dict(item.values))
    document.put(item.entry, None)


def change_many(document: Document, changes: Iterable[tuple[Item, Mapping[str, Any]]]) -> None:
    """Set the keys of many records. Each is found by the name that it had before."""
    by_address: dict[str, Any] = {}
    for item, values in changes:
        new = _displaced(item.values, values)
        by_address |= {item.address(k): v for k, v in new.items() if v != item.values.get(k)}
    if by_address:
        document.apply(by_address)


def remove_part(document: Document, item: Item, steps: Steps) -> None:
    """Remove a nested record."""
    *above, key, index = steps
    parts = parts_of((record_at(item.stated, tuple(above)) or {}).get(str(key)))
    if len(parts) > 1 and not item.is_row and _has_path(item.values, steps):
        document.put((*item.entry, *steps), None)
    else:
        rest = [part for number, part in enumerate(parts) if number != index]
        if not (rest or above or key in item.values):
            raise InputError.at("", "workbench.forms_shared_part")
        if not above and rest == parts_of(item.shared.get(str(key))):
            rest = []
        change(document, item, tuple(above), {str(key): rest or None})


def _free_name(items: Items, block: str, stem: str) -> str:
    taken = {item.name for item in items.of(block)}
    return next(name for n in count(1) if (name := f"{stem} {n}") not in taken)


def add(items: Items, block: str, language: str, values: Mapping[str, Any] | None = None) -> Item:
    """Add a record with only a free name and these values."""
    declared, before = all_blocks()[block], {item.id for item in items.of(block)}
    name = _free_name(items, block, text("workbench.forms_new", language))
    if declared.form == "named":
        items.document.put((block, name), {})
    else:
        has_name = any(key.name == "name" for key in declared.keys())  # noqa: SIM118
        items.document.add(block, [{**({"name": name} if has_name else {}), **(values or {})}])
    return next(item for item in items.of(block) if item.id not in before)


def copy(items: Items, item: Item) -> Item:
    before = {each.id for each in items.of(item.block)}
    if item.form == "named":
        items.document.put(
            (item.block, _free_name(items, item.block, item.name)), dict(item.values)
        )
    elif item.record:
        items.document.copy(item.record)
    else:
        items.document.put((item.block, -1), dict(item.values))
    return [each for each in items.of(item.block) if each.id not in before][-1]


def delete(document: Document, doomed: Sequence[Item]) -> None:
    """A table that names a file takes its rows out of the site, and leaves the file as it is."""
    by_name = [item for item in doomed if item.record and item.form == "records"]
    with document.step():
        for item in (item for item in doomed if item not in by_name):
            document.put(item.entry, None)
        if by_name:
            document.apply({address_of((item.block, item.name)): None for item in by_name})


def override(
    document: Document, item: Item, steps: Steps, at: Sequence[str], changes: Mapping[str, Any]
) -> None:
    """Change the override at `steps`, which its first value makes and its last one takes along."""
    old = record_at(item.stated, steps)
    left = {key for key, value in {**(old or {}), **changes}.items() if value is not None}
    if left - {"at"}:
        named = {} if old else {"at": at[0] if len(at) == 1 else list(at)}
        change(document, item, steps, {**named, **changes})
    elif old:
        remove_part(document, item, steps)
