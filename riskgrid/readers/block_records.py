"""What stands under one name of the site file, as records."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from riskgrid.discovery import modules_of
from riskgrid.errors import Findings, Origin, refusal
from riskgrid.readers.context import Context
from riskgrid.readers.inline import label, read_inline
from riskgrid.readers.profiles import with_profiles
from riskgrid.readers.records import read_records
from riskgrid.site.block import Block
from riskgrid.site.records import Record

_WITH_MODELS = {"scenario", "tree", "preset"}


def is_tables(raw: Any) -> bool:
    return isinstance(raw, list) and all(isinstance(part, dict) for part in raw)


def read_block(block: Block, raw: Any, file: str, context: Context) -> tuple[Record, ...]:
    """Its sound records, each with a name of its own."""
    read = _read(block, raw, file, context)
    if block.name in _WITH_MODELS:
        read = _with_profiles(read, context)
    return _uniquely_named(read, block.name, context.findings)


def _read(block: Block, raw: Any, file: str, context: Context) -> list[Record]:
    name, keys = block.name, block.keys()
    origin = Origin(file, entry=f"[{name}]")
    if block.form == "table":
        if not isinstance(raw, dict):
            raise refusal(origin, f"it stands once, with its keys below. Head it [{name}].")
        return [read_inline(raw, keys, origin, context)]
    if block.form == "named":
        if not isinstance(raw, dict) or not is_tables(list(raw.values())):
            raise refusal(origin, f"each has a name in its heading. Head it [{name}.NAME].")
        return [
            replace(read_inline(part, keys, Origin(file, entry=f"[{name}.{own}]"), context), id=own)
            for own, part in raw.items()
        ]
    if not is_tables(raw):
        context.findings.fault(
            origin, f"it can repeat, so it has double brackets. Head it [[{name}]]."
        )
        raw = [raw] if isinstance(raw, dict) else []
    own = {m.__name__.rsplit(".", 1)[1]: m.read for m in modules_of("riskgrid.readers.blocks")}
    records: list[Record] = []
    for number, part in enumerate(raw, 1):
        origin = Origin(file, entry=label(name, part, number))
        with context.findings.gathering():
            records += own.get(name, read_records)(part, keys, origin, context)
    return records


def _with_profiles(records: Sequence[Record], context: Context) -> list[Record]:
    sound = []
    for record in records:
        with context.findings.gathering():
            sound.append(with_profiles(record, context))
    return sound


def _uniquely_named(
    records: Sequence[Record], block: str, findings: Findings
) -> tuple[Record, ...]:
    taken = {record.id for record in records}
    latest: dict[str, Record] = {}
    counts: Counter[str] = Counter()
    named, twins = [], []
    for number, record in enumerate(records, 1):
        name = stem = record.id or f"{block} {number}"
        if stem in latest or (not record.id and stem in taken):
            while name in taken:
                counts[stem] += 1
                name = f"{stem} #{counts[stem] + 1}"
            if stem in latest and _is_same(record, latest[stem]):
                twins.append(stem)
        taken.add(name)
        latest[stem] = record
        named.append(record if name == record.id else replace(record, id=name))
    if twins:
        findings.warn("tables.repeated", block=block, first=twins[0], count=len(twins))
    return tuple(named)


def _is_same(one: Record, other: Record) -> bool:
    def shapes(record: Record) -> list[Any]:
        return [place.geometry for place in record.places]

    return one.values == other.values and shapes(one) == shapes(other)
