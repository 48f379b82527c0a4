"""Parts of a site's outcomes, each counted on its own: a job, and an entry of the cache.

The parts follow from the outcomes alone, with or without a cache or a cluster, and so the sum is
always the same. Outcomes go to parts by their source's place, so an edit leaves most parts alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Ints, distinct_rows, numbered
from riskgrid.engine.shapes import distinct_shapes
from riskgrid.engine.societal.fields import buckets_of, is_costly
from riskgrid.scenarios.content import outcomes_digest
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes

#: About so many outcomes make a part. One on a line counts once more for each such length, m.
_SIZE, _LENGTH = 128, 500.0
#: A costly outcome counts so many times.
_COSTLY = 4


@dataclass(frozen=True, eq=False)
class Part:
    """Some rows of a group, whose first outcome has the number `first` among all."""

    whole: OutcomeGroup
    first: int
    rows: Ints
    #: The group's parts, among which errors of sampling cancel; 1 on lines and areas.
    count: int

    @property
    def outcomes(self) -> Ints:
        return self.first + self.rows

    @cached_property
    def group(self) -> OutcomeGroup:
        return self.whole if len(self.rows) == len(self.whole) else self.whole.take(self.rows)

    @cached_property
    def key(self) -> tuple[bytes, int]:
        return outcomes_digest(self.whole, self.rows), self.count


def parts_of(outcomes: Outcomes) -> Iterator[Part]:
    """They hold each outcome that can happen."""
    first = 0
    for group in outcomes:
        cost = 1 + (shapely.length(group.geometry) / _LENGTH if group.spread else 0 * group.x)
        cost = np.minimum(cost * (_COSTLY if is_costly(group) else 1), _SIZE) * (
            group.frequency > 0
        )
        count = 2 ** round(np.log2(max(cost.sum() / _SIZE, 1)))
        bucket = buckets_of(group, count)
        live = np.flatnonzero(cost) if count > 1 else np.arange(len(group) * cost.any())
        for number in np.unique(bucket[live]):
            rows = live[bucket[live] == number]
            run = (cost[rows].cumsum() - cost[rows]) // (2 * _SIZE)
            for some in np.split(rows, np.flatnonzero(np.diff(run)) + 1):
                yield Part(group, first, some, 1 if group.spread else count)
        first += len(group)


@dataclass(frozen=True)
class Duplicates:
    """Outcomes that differ only in frequency, merged so that each is computed once."""

    #: The first of each set of duplicates has the frequency of them all, and the others have none.
    group: OutcomeGroup
    #: Per outcome: the one that stands for it, and its share of that one's frequency.
    kept: Ints
    share: Floats

    def apportion(self, table: Floats) -> Floats:
        """Share each kept row among its duplicates, in a table proportional to frequency."""
        return table[self.kept] * self.share[:, None]

    def replicate(self, table: Floats) -> Floats:
        """Copy each kept row to its duplicates, in a table of the figures of one accident."""
        return table[self.kept] * (self.share[:, None] > 0)


def merge_duplicates(group: OutcomeGroup) -> Duplicates:
    columns = [column for effect in group.effects for column in effect.columns().values()]
    columns += [group.x, group.y, group.period]
    if group.form != "point":
        shapes, shape = distinct_shapes(group.geometry)
        columns.append(numbered(shapely.to_wkb(shapes))[shape])
    if any(effect.shape != "round" for effect in group.effects):
        columns += [group.direction_index, group.turn]
    first, number = distinct_rows(columns, len(group))
    kept = first[number]
    total = np.bincount(kept, group.frequency, len(group)).astype(float)
    share = group.frequency / np.where(total > 0, total, 1.0)[kept]
    return Duplicates(group.weighted(total), kept, share)
