"""Risk fields under many protections at the cost of one, and what has been read from them.

In a `caching` block a field is kept by its outcomes' content, with the values and bounds that
searches have read. After an edit, a search pays only for the fields that changed.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.caches import current_cache
from riskgrid.core.digests import digest
from riskgrid.engine.field import Field
from riskgrid.engine.societal.means import is_scaled, protection_factor
from riskgrid.engine.workers import map_in_order
from riskgrid.hazards.footprint import OUTDOORS, Protection
from riskgrid.scenarios.content import outcomes_digest
from riskgrid.scenarios.outcomes import OutcomeGroup

_Key = tuple[int, str | None, int]
#: From so many costly outcomes on, they are split among so many fields. An edit changes few.
_MANY, _BUCKETS = 128, 8
#: A field of fewer plain outcomes is made and read as quickly as it would be recalled.
_FEW = 64
#: The most places of one kind that a field remembers, and about the bytes that they then take.
_MOST_REMEMBERED, _REMEMBERED_SIZE = 30_000, 4_000_000
#: For each field in a cache: its values by point, and its bounds and their work by triangle.
_READ: WeakKeyDictionary[Field, tuple[dict[bytes, bytes], ...]] = WeakKeyDictionary()


def is_costly(group: OutcomeGroup) -> bool:
    """Whether its probability varies across a lobe, as that of a toxic cloud does."""
    return not group.footprint().is_flat


def buckets_of(group: OutcomeGroup, count: int) -> Ints:
    """For each outcome a number below `count`, which depends only on where its source is."""
    mixed = np.floor(group.x) * 0.7548776662 + np.floor(group.y) * 0.5698402910
    return (mixed % 1 * count).astype(np.int64) % count


class ProtectedFields:
    """The fields of each period's outcomes, under any of the given protections."""

    def __init__(self, groups: Iterable[OutcomeGroup], protections: Sequence[Protection]) -> None:
        # Toxic clouds reach the most places, so a search for any risk at all reads them first.
        groups = sorted(groups, key=is_costly, reverse=True)
        self._is_large = sum(map(len, filter(is_costly, groups))) >= _MANY
        # By period; by kind or, for those that no factor describes, None; and by bucket.
        self._parts: dict[_Key, list[tuple[OutcomeGroup, Ints]]] = {}
        self._fields: dict[tuple[_Key, Protection], Field] = {}
        for group in groups:
            kind = group.effects[0].kind if is_scaled(group, protections) else None
            bucket = buckets_of(group, _BUCKETS if self._is_large and is_costly(group) else 1)
            for period, number in sorted(
                {*zip(group.period.tolist(), bucket.tolist(), strict=True)}
            ):
                rows = np.flatnonzero((group.period == period) & (bucket == number))
                self._parts.setdefault((period, kind, number), []).append((group, rows))

    def release(self) -> None:
        """Drop the fields, which are made again if they are read."""
        self._fields.clear()

    def summed(
        self, protection: Protection, values: Callable[[Field, int], Floats], at_once: bool = False
    ) -> Floats | float:
        """The sum of what `values` reads from each field, given its period.

        With `at_once`, a large site's fields are read on several threads.
        """
        terms = []
        for key, parts in self._parts.items():
            period, kind, _ = key
            scale = protection_factor(protection, kind) if kind else 1.0
            applied = OUTDOORS if kind else protection
            if scale:
                if (key, applied) not in self._fields:
                    self._fields[key, applied] = _field_of(parts, applied)
                terms.append((scale, self._fields[key, applied], period))
        threads = None if at_once and self._is_large else 1
        return sum(map_in_order(lambda term: term[0] * values(*term[1:]), terms, threads), 0.0)


def _field_of(parts: Sequence[tuple[OutcomeGroup, Ints]], protection: Protection) -> Field:
    kinds = {effect.kind for group, _ in parts for effect in group.effects}
    protection = replace(
        protection, personal=tuple(p for p in protection.personal if p[0] in kinds)
    )
    is_slight = sum(len(rows) for _, rows in parts) < _FEW
    is_slight = is_slight and not any(group.spread or is_costly(group) for group, _ in parts)
    cache = None if is_slight else current_cache()
    key = cache and ("field", digest(protection), *(outcomes_digest(*part) for part in parts))
    if cache and (field := cache.get(key)):
        return field
    chosen = [g.weighted(g.frequency * np.isin(np.arange(len(g)), rows)) for g, rows in parts]
    field = Field(chosen, "death", protection)
    if cache:
        _READ[field] = {}, {}
        cache.put(key, field, field.nbytes + _REMEMBERED_SIZE)
    return field


def values_at(field: Field, x: Floats, y: Floats) -> Floats:
    """As `Field.at`."""
    if field not in _READ:
        return field.at(x, y)
    return _recall(_READ[field][0], np.column_stack([x, y]), lambda xy: field.at(*xy.T)[:, None])[
        :, 0
    ]


def bounds_over(field: Field, corners: Floats) -> tuple[Floats, int]:
    """As `UpperBounds.over`. The work is the same whether or not it had been done before."""
    bounds = field.upper_bounds
    if field not in _READ or not bounds.is_tabulated:
        return bounds.over(corners)
    found = _recall(_READ[field][1], corners, lambda new: np.column_stack(bounds.of_tables(new)))
    return found[:, 0], int(found[:, 1].sum())


def _recall(known: dict[bytes, bytes], places: Floats, read: Callable[[Floats], Floats]) -> Floats:
    """A row of numbers for each place. Only those that are not `known` are read, and each once."""
    if not 0 < len(places) <= _MOST_REMEMBERED:
        return read(places)
    keys = _row_bytes(places)
    rows = {key: known.get(key) for key in keys}
    if new := [key for key, row in rows.items() if row is None]:
        found = read(np.frombuffer(bytearray().join(new)).reshape(-1, *places.shape[1:]))
        rows.update(fresh := dict(zip(new, _row_bytes(found), strict=True)))
        if len(known) > _MOST_REMEMBERED:
            known.clear()
        known.update(fresh)
    return np.frombuffer(bytearray().join(rows[key] or b"" for key in keys)).reshape(len(keys), -1)


def _row_bytes(table: Floats) -> list[bytes]:
    flat = np.ascontiguousarray(table, dtype=float).reshape(len(table), -1)
    return flat.view((np.void, flat[0].nbytes)).ravel().tolist()
