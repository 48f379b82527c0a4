"""Applying a variant's changes to a site's records. Values are checked as in the site file."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import shapely

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Message, Phrase, text
from riskgrid.readers.context import Context, faults_at
from riskgrid.readers.edits import REMOVAL
from riskgrid.readers.layers.in_memory import adopt_changes
from riskgrid.readers.plan_changes import add_features, change_features
from riskgrid.readers.records import inline
from riskgrid.readers.records.blocks import read_block, with_model_tables
from riskgrid.readers.toml_text import copy_as_toml, replace_none
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.spelling import key_hint
from riskgrid.schema.uncertain import Uncertain
from riskgrid.schema.values import check_range, parse_value
from riskgrid.site.addresses import address_of, find_matches, part_names, split_address
from riskgrid.site.description import Site
from riskgrid.site.places import PlanIndex
from riskgrid.site.records import Block, Record, blocks

#: Keys that no variant can change, since they decide how all the rest was read.
_FIXED_KEYS = ("format", "crs", "north", "boundary")
TIMES = Key("times", "variant", quantity="share", low=0, high=1e9)
#: An address split at its dots: `("scenario", "Pump house", "frequency")`.
_Address = tuple[str, ...]


class _ChangedKey(str, Phrase):
    """A key's name, which a location shows with the remark that a variant changed its value."""

    def text(self, language: str = "en") -> str:
        return text("loading_faults.changed_key", language, key=str(self))


def nested_changes(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Nest values given by address, as TOML nests dotted keys. None becomes a removal."""
    tree: dict[str, Any] = {}
    for address, value in changes.items():
        origin = Location(entries=(Entry("", str(address)),))
        with faults_at(origin):
            parts = split_address(str(address))
        nested = copy_as_toml(value)
        for part in reversed(parts):
            nested = {part: nested}
        _merge_tables(tree, replace_none(nested, REMOVAL), origin)
    return tree


def _merge_tables(tree: dict[str, Any], more: Mapping[str, Any], origin: Location) -> None:
    for name, value in more.items():
        if name not in tree:
            tree[name] = value
        elif isinstance(tree[name], dict) and isinstance(value, dict):
            _merge_tables(tree[name], value, origin)
        else:
            raise InputError.at(origin, "loading_faults.changed_twice")


class VariantEditor:
    """Applies one set of changes. Its faults go to the context's diagnostics."""

    def __init__(self, origin: Location, context: Context) -> None:
        self._origin, self._context = origin, context
        #: The lines of `Site.changes`, in order and without repeats.
        self._log: dict[str, None] = {}
        #: A value that goes to many records stays one object, so uncertainty samples it once.
        self._shared_values: dict[Any, Any] = {}

    def apply(self, site: Site, changes: Mapping[str, Any]) -> Site:
        """Apply changes, then additions. The plan goes first, so `on` can name new features."""
        changes = adopt_changes(changes, self._context, site.inputs)
        added = changes.get("add", {})
        if not isinstance(added, dict):
            raise InputError.at(self._locate(("add",)), "loading_faults.no_block_to_add_to")
        steps: dict[_Address, Any] = {
            (name,): raw for name, raw in changes.items() if name != "add"
        }
        steps |= {("add", name): raw for name, raw in added.items()}
        for parts, raw in sorted(steps.items(), key=lambda step: step[0][-1] != "plan"):
            self._context.plan = PlanIndex(site.plan, self._context.diagnostics)
            with self._context.diagnostics.collect(), faults_at(self._locate(parts)):
                site = self._apply_to_block(site, parts, raw)
        return replace(site, changes=(*site.changes, *self._log))

    def _locate(self, parts: _Address) -> Location:
        entry = Entry("", f"{self._origin.entry} {address_of(parts)}".strip())
        return replace(self._origin, entries=()).within(entry, *parts)

    def _log_change(self, parts: _Address, raw: Any) -> None:
        self._log[f"{address_of(parts)} = {toml_of(raw)}"] = None

    def _apply_to_block(self, site: Site, parts: _Address, raw: Any) -> Site:
        name = parts[-1]
        if parts == ("plan",):
            fault = Message("loading_faults.incomplete_plan_address")
            for pattern, change in require_table(raw, fault).items():
                origin = self._locate((name, pattern))
                site = change_features(site, pattern, change, origin, self._context)
                self._log_change((name, pattern), change)
            return site
        if parts[0] == "add":
            self._log_change(parts, raw if isinstance(raw, list) else [raw])
            if name == "plan":
                return add_features(site, raw, self._locate(parts), self._context)
        if name not in blocks() or name == "variant":
            known = [*(n for n in blocks() if n != "variant"), "plan", "add"]
            hint = key_hint(name, known, "loading_faults.address_starts")
            raise BadValueError("loading_faults.unknown_block", name=name, hint=hint)
        block = blocks()[name]
        if parts[0] == "add":
            records = self._add_records(site.all(name), block, raw)
        elif block.form == "table":
            change = require_keys(raw, parts)
            if name == "site" and (fixed := [key for key in _FIXED_KEYS if key in change]):
                raise BadValueError("loading_faults.fixed_key", key=fixed[0])
            records = (self._change_record(site.table(name), block.keys(), change, parts),)
            if name == "site":
                site = replace(site, name=records[0].values.get("name", site.name))
        else:
            ids = [record.id for record in site.all(name)]
            records = self._change_records(site.all(name), ids, block.keys(), raw, parts)
            if len({record.id for record in records}) < len(records):
                raise BadValueError("loading_faults.names_clash")
        return replace(site, records={**site.records, name: records})

    def _add_records(self, old: Sequence[Record], block: Block, raw: Any) -> tuple[Record, ...]:
        if block.form == "table":
            raise BadValueError("loading_faults.added_table", block=block.name)
        records, taken = list(old), {record.id for record in old}
        given = raw[0] if block.form == "named" and isinstance(raw, list) and raw else raw
        for record in read_block(block, given, self._locate(("add",)), self._context):
            unnamed = re.fullmatch(rf"{block.name} \d+", record.id) and "name" not in record.values
            name = f"added {block.name} {len(records) + 1}" if unnamed else record.id
            if name in taken:
                raise BadValueError("loading_faults.name_taken", block=block.name, name=name)
            taken.add(name)
            records.append(replace(record, id=name))
        return tuple(records)

    def _change_records(
        self,
        old: Sequence[Record],
        ids: list[str],
        keys: Sequence[Key],
        raw: Any,
        parts: _Address,
    ) -> tuple[Record, ...]:
        records, address = dict(enumerate(old)), address_of(parts)
        fault = Message("loading_faults.no_record_in_address", address=address, block=parts[0])
        for pattern, change in require_table(raw, fault).items():
            here = (*parts, pattern)
            try:
                for index in find_matches(pattern, ids, parts[-1]):
                    if is_removal(change):
                        self._log_change(here, change)
                        records.pop(index, None)
                    elif index in records:
                        values = require_keys(change, here)
                        records[index] = self._change_record(records[index], keys, values, here)
            except BadValueError as error:
                self._context.diagnostics.fault(self._locate(here), error.cause)
        return tuple(records.values())

    def _change_record(
        self, record: Record, keys: Sequence[Key], change: Mapping[str, Any], parts: _Address
    ) -> Record:
        known, values = {key.name: key for key in keys}, dict(record.values)
        if "on" in known:
            known[inline.GEOMETRY.name] = inline.GEOMETRY
        for name, raw in change.items():
            try:
                if name not in known:
                    raise BadValueError(inline.unknown_key(name, keys))
                values[name] = self._change_value(known[name], record, raw, (*parts, name))
            except BadValueError as error:
                self._context.diagnostics.fault(self._locate((*parts, name)), error.cause)
                return record
        new = replace(
            record,
            id=values.get("name") or record.id if "name" in change else record.id,
            values={name: value for name, value in values.items() if value not in (None, ())},
            # `origins` marks the keys that a row took from its block, which its model need not use.
            # A changed key is meant for this record, and so loses that mark.
            origins={name: origin for name, origin in record.origins.items() if name not in change},
            headers={**record.headers, **{name: _ChangedKey(name) for name in change}},
        )
        if "on" in known and (placing := inline.PLACE_NAMES.intersection(change)):
            new = self._place_again(new, placing)
        return with_model_tables(new, self._context) if "model" in known else new

    def _change_value(self, key: Key, record: Record, raw: Any, parts: _Address) -> Any:
        old = record.values.get(key.name)
        if key.nested and isinstance(raw, dict) and raw != REMOVAL and old:
            return self._change_records(old, part_names(old), key.nested(), raw, parts)
        self._log_change(parts, raw)
        scaled = isinstance(raw, dict) and set(raw) == {"times"}
        if old is None and (scaled or is_removal(raw)):
            if any(mark in part for part in parts for mark in "*?"):
                self._context.diagnostics.warn("analysis.lacks_key", address=address_of(parts))
                return None
            raise BadValueError("loading_faults.key_not_stated", keys=list(record.values))
        if is_removal(raw):
            if key.required:
                raise BadValueError(inline.missing_key(key))
            return None
        if scaled:
            return self._multiply(key, old, parse_value(TIMES, raw["times"]))
        if key.type == "numbers" and old and isinstance(raw, dict) and all(map(str.isdigit, raw)):
            return self._change_items(key, list(old), raw, parts)
        if parts not in self._shared_values:
            origin = self._locate(parts[:-1])
            self._shared_values[parts] = inline.read_value(key, raw, origin, self._context)
        return self._shared_values[parts]

    def _change_items(
        self, key: Key, items: list[Any], raw: dict[str, Any], parts: _Address
    ) -> Any:
        """Change the items of a list of numbers, each addressed by its number from 1."""
        key = replace(key, type="number")
        for number, change in raw.items():
            if not 0 <= (index := int(number) - 1) < len(items):
                raise BadValueError("loading_faults.no_item", number=number, count=len(items))
            holder = Record("", {key.name: items[index]})
            items[index] = self._change_value(key, holder, change, (*parts, number))
        return tuple(item for item in items if item is not None)

    def _multiply(self, key: Key, old: Any, factor: float) -> Any:
        if key.type == "numbers" and isinstance(old, tuple):
            first = (self._multiply(key, old[0], factor),)
            # Factors on a frequency multiply each other, so one of them takes it.
            rest = (x if key.name == "factor" else self._multiply(key, x, factor) for x in old[1:])
            return (*first, *rest)
        if not isinstance(old, float):
            raise BadValueError("loading_faults.not_multipliable")
        check_range(key, old * factor)
        if isinstance(old, Uncertain) and factor:
            # `old` is kept too, so that no other object can come to have its id.
            return self._shared_values.setdefault((id(old), factor), (old.times(factor), old))[0]
        return old * factor

    def _place_again(self, record: Record, changed: frozenset[str]) -> Record:
        """Find the record's places anew. The changed keys displace its other keys of position."""
        displaced = inline.PLACE_NAMES - inline.complete_forms(changed.intersection(record.values))
        values = {name: value for name, value in record.values.items() if name not in displaced}
        shapes = [place.geometry for place in record.places]
        if "x" not in displaced and len(shapes) == 1 and isinstance(shapes[0], shapely.Point):
            # The stated one may be in a table's own CRS.
            values |= {name: getattr(shapes[0], name) for name in "xy" if name not in changed}
        placed = inline.with_places([replace(record, values=values, places=())], self._context)
        return placed[0] if placed else record


def is_removal(raw: Any) -> bool:
    return isinstance(raw, dict) and raw == REMOVAL


def require_table(raw: Any, fault: Message) -> dict[str, Any]:
    if not isinstance(raw, dict) or not raw or is_removal(raw):
        raise BadValueError(fault)
    return raw


def require_keys(raw: Any, parts: _Address) -> dict[str, Any]:
    fault = Message("loading_faults.no_key_in_address", address=address_of(parts))
    return require_table(raw, fault)


def toml_of(value: Any) -> str:
    """A value as inline TOML. A shape is its WKT, and a layer in memory the name of its type."""
    if isinstance(value, dict):
        pairs = (f"{address_of([name])} = {toml_of(part)}" for name, part in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_of, value))}]"
    if hasattr(type(value), "__geo_interface__") and not isinstance(value, shapely.Geometry):
        value = f"<{type(value).__name__}>"
    return json.dumps(value, ensure_ascii=False, default=str)
