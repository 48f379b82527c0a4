"""Crowds: the many small cells of one place, gathered on a polar lattice around a point source.

A cell's people are shared among the four nodes around its centre, so a lobe is interpolated
linearly between rings and sectors. The work for an outcome is then bounded by the lattice's size.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from riskgrid.core.arrays import Floats, Ints, distinct_rows
from riskgrid.engine.direction_pdf import direction_pdf_of
from riskgrid.engine.kernels.deaths import EventEntries
from riskgrid.engine.kernels.lattice import FIRST, POOLED, Lattice, fit_trials, sweep_lattice
from riskgrid.engine.kernels.records import TURN
from riskgrid.engine.kernels.sweeping import DirectionBins
from riskgrid.engine.shapes import ranges
from riskgrid.engine.societal.direction_bins import (
    MOST_PER_WIDTH,
    StepQueries,
    angle_steps_at,
    bins_per_width,
    count_even_bins,
)
from riskgrid.engine.societal.positions import LOBE_FINENESS
from riskgrid.engine.societal.rays import Exposure
from riskgrid.engine.societal.receptors import Receptors
from riskgrid.scenarios.outcomes import OutcomeGroup
from riskgrid.site.scenario_keys import Directions

#: The fewest cells, protected alike, that an outcome must reach for them to be gathered.
FEWEST_CELLS = 256
#: The logarithm of the ratio of neighbouring rings' radii, and the sectors in a turn.
_RING_STEP, _SECTORS = 0.02, 1440
#: No cell that is nearer than this is gathered, m.
_NEAREST = 1.0
#: The fewest even bins in a turn. People outside the crowd need them, even if the crowd does not.
_FEWEST_BINS = 90
#: Bins are at their narrowest where a crowd's deaths are at least this part of their highest.
_PEAK = 0.5


@dataclass(frozen=True)
class Crowd:
    """Cells of one place that are protected alike, as one source sees them."""

    cells: Ints
    #: Per cell: the least distance of its people, m.
    nearest: Floats
    #: Shape (4, cells): the nodes around each, and their shares of it.
    nodes: Ints
    shares: Floats
    radii: Floats
    lattice: Lattice


def crowds_around(
    group: OutcomeGroup, rows: Ints, reach: Floats, exposure: Exposure, receptors: Receptors
) -> Iterator[tuple[Ints, list[Crowd]]]:
    """For each source: those of `rows` that reach a crowd, and the crowds around it."""
    if receptors.crowd is None:
        return
    free = np.array([not (directions.widths == 0).any() for directions in group.directions])
    rows = rows[free[group.direction_index[rows]]]
    first, source = distinct_rows([group.x[rows], group.y[rows], group.turn[rows]], len(rows))
    for number, row in enumerate(rows[first].tolist()):
        own, at = rows[source == number], slice(row, row + 1)
        cells = receptors.near(group.x[at], group.y[at], reach[own].max(keepdims=True))[1]
        cells = cells[(receptors.crowd[cells] >= 0) & exposure.weight[cells].any(axis=1)]
        offset = receptors.shapes.centre[cells] - [group.x[row], group.y[row]]
        distance = np.hypot(*offset.T)
        far = np.maximum(2 * LOBE_FINENESS * receptors.shapes.radius[cells], _NEAREST) <= distance
        cells, offset, distance = cells[far], offset[far], distance[far]
        if (distance <= reach[own].max()).sum() < FEWEST_CELLS:
            continue
        bearing = np.arctan2(*offset.T) - np.radians(group.turn[row])
        alike = receptors.crowd[cells], exposure.footprint[cells], exposure.weight[cells]
        kind = distinct_rows(alike, len(cells))[1]
        kinds = [kind == n for n in np.flatnonzero(np.bincount(kind) >= FEWEST_CELLS)]
        enough = min((np.sort(distance[each])[FEWEST_CELLS - 1] for each in kinds), default=np.inf)
        if len(own := own[reach[own] >= enough]):
            yield own, [_gather(receptors, cells[k], distance[k], bearing[k]) for k in kinds]


def _gather(receptors: Receptors, cells: Ints, distance: Floats, bearing: Floats) -> Crowd:
    ring, outwards = np.divmod(np.log(distance) / _RING_STEP, 1)
    sector, onwards = np.divmod(bearing * _SECTORS / TURN - 0.5, 1)
    out, on = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[..., None]
    keys = ((ring + out) * _SECTORS + (sector + on) % _SECTORS).astype(np.int64)
    shares = np.where(out, outwards, 1 - outwards) * np.where(on, onwards, 1 - onwards)
    used, nodes = np.unique(keys.ravel(), return_inverse=True)
    rings, first = np.unique(used // _SECTORS, return_index=True)
    whole, fraction = np.divmod(receptors.people[cells], 1)
    assert receptors.pooled is not None
    pooled = fraction * receptors.pooled[cells]
    weights = [*(whole + (fraction - pooled) ** power for power in (1, 2, 3)), pooled]
    people = np.array([np.bincount(nodes, (shares * each).ravel()) for each in weights], float)
    lattice = Lattice(np.append(first, len(used)), used % _SECTORS, people)
    nearest, radii = distance - receptors.shapes.radius[cells], np.exp(rings * _RING_STEP)
    return Crowd(cells, nearest, nodes.reshape(4, -1), shares, radii, lattice)


@lru_cache(maxsize=256)
def _sector_shares(directions: Directions) -> Floats:
    """The share of the directions in each sector, as `sweep_lattice` takes them."""
    edges = np.linspace(0, TURN, _SECTORS + 1)
    shares = direction_pdf_of(directions).share(edges[:-1], edges[1:])
    return np.pad(np.where(shares > 1e-14, shares, 0.0), _SECTORS // 2, "wrap")


class SweptCrowd:
    """The harm to a crowd from the outcomes of some positions, whose rows are `row`."""

    def __init__(
        self,
        group: OutcomeGroup,
        row: Ints,
        crowd: Crowd,
        exposure: Exposure,
        receptors: Receptors,
        with_entries: bool,
        parts: int,
    ) -> None:
        self._receptor = int(receptors.receptor[crowd.cells[0]])
        people, lattice = receptors.people[crowd.cells], crowd.lattice
        assert receptors.pooled is not None
        rounded = np.floor if receptors.pooled[crowd.cells[0]] else np.ceil
        self._trials = float(rounded(people).sum())
        sides = exposure.weight[crowd.cells[0]] > 0
        which, weights = (of[crowd.cells[0], sides] for of in (exposure.footprint, exposure.weight))
        reach = np.max([exposure.footprints[n].reach[row] for n in which], axis=0)
        # Outcomes with the same effects share their steps.
        keys = [exposure.footprints[n].distinct[1][row] for n in which]
        first, alike = distinct_rows(keys, len(row))
        rings = crowd.radii.searchsorted(reach[first], "right")
        owner, ring = ranges(np.zeros_like(rings), rings)
        rows, radii = row[first[owner]].repeat(len(which)), crowd.radii[ring].repeat(len(which))
        queries = StepQueries(np.tile(which, len(ring)), rows, radii, radii, radii * np.nan)
        steps = angle_steps_at(group, exposure.footprints, queries)
        step_rows = np.split(np.arange(len(rows)).reshape(-1, len(which)), rings.cumsum()[:-1])

        nodes = np.diff(lattice.first)[ring].repeat(len(which))
        # One by one, each cell would be a ray on each of two rungs.
        rays = 2 * len(which) * np.sort(crowd.nearest).searchsorted(reach[first])
        per_width = bins_per_width(rays, len(group) * parts)
        even = count_even_bins(steps, owner.repeat(len(which)), nodes, len(first), per_width)
        #: Per position, the even bins that its directions need.
        self.even = np.clip(even, _FEWEST_BINS, _SECTORS)[alike]
        self._finer = np.round(MOST_PER_WIDTH / per_width).astype(np.int64)[alike]
        self._directions = [group.directions_of(own) for own in row.tolist()]
        #: Shape (positions, cells): the probability, averaged over direction.
        self.mean = np.zeros((len(row), len(people)))
        sums, half = np.zeros((len(row), 4 * with_entries, 2 * _SECTORS)), _SECTORS // 2
        profile = np.empty((3, _SECTORS + 1))
        for at, directions in enumerate(self._directions):
            shares, mean = _sector_shares(directions), np.zeros(len(lattice.sector))
            on_rings = step_rows[alike[at]], weights
            sweep_lattice(lattice, steps, *on_rings, shares, profile, mean, sums[at])
            mean = np.einsum("kc,kc->c", mean[crowd.nodes], crowd.shares)
            # What interpolation would give to those out of reach goes to the others.
            within = mean * (crowd.nearest <= reach[at])
            if total := (within * people).sum():
                self.mean[at] = within * ((mean * people).sum() / total)
            else:
                sums[at] = 0.0
        self._sums = np.roll(sums[..., :_SECTORS] + sums[..., _SECTORS:], -half, axis=2)

    def peak_cuts(self) -> tuple[Ints, Floats]:
        """The positions and angles of finer cuts, in the directions in which most of the crowd die.

        A wide bin there would average away the most that an outcome kills, and so the curve's end.
        """
        shares = np.array([_sector_shares(each) for each in self._directions])
        blows = shares[:, _SECTORS // 2 : -_SECTORS // 2] > 0
        deaths = (self._sums[:, FIRST] + self._sums[:, POOLED]) * blows
        high = deaths > _PEAK * deaths.max(axis=1, keepdims=True)
        count = self.even * np.minimum(self._finer, _SECTORS // self.even)
        position, number = ranges(np.zeros_like(count), count)
        kept = high[position, number * _SECTORS // count[position]]
        return position[kept], (number * (TURN / count[position]))[kept]

    def entries(self, bins: DirectionBins) -> tuple[Ints, Ints, Floats, Floats]:
        """Rows of an event, a receptor that stands for the crowd, people and their probability."""
        out = np.empty((len(bins.share), 4))
        for at, sums in enumerate(self._sums):
            fit_trials(sums, bins, at, self._trials, out)
        event, kind = np.nonzero(out[:, [0, 2, 3]] > 0)
        # Half a person is no trial, and so adds only to the pool.
        people = np.where(kind < 2, out[event, kind % 2], 0.5)
        expected = out[event, kind + (kind > 0)]
        return event, np.full(len(event), self._receptor), people, expected / people


def add_crowds(
    entries: EventEntries, crowds: Sequence[SweptCrowd], bins: DirectionBins, receptors: Receptors
) -> EventEntries:
    """The entries of the other cells, with the crowds' in the order of their receptors."""
    event, entry = ranges(entries.start, entries.stop)
    reached, last = entries.receptors[entry], len(receptors.receptor) - 1
    people = receptors.people[receptors.receptor.searchsorted(reached).clip(max=last)]
    parts = [(event, reached, people, entries.probability[entry])]
    parts += [crowd.entries(bins) for crowd in crowds]
    event, reached, people, probability = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(event * (last + 1) + reached, kind="stable")
    counts = np.bincount(event, minlength=len(entries.share))
    spans = counts.cumsum() - counts, counts.cumsum()
    return EventEntries(*entries[:2], *spans, reached[order], probability[order], people[order])
