"""Events, in batches: outcome × position × direction, with the receptors that each reaches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import shapely

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.engine.kernels.deaths import EventEntries
from riskgrid.engine.kernels.sweeping import AngleSteps, DirectionBins, Rays, count_entries, sweep
from riskgrid.engine.shapes import distinct_shapes
from riskgrid.engine.societal import direction_bins
from riskgrid.engine.societal.crowds import Crowd, SweptCrowd, add_crowds, crowds_around
from riskgrid.engine.societal.means import cell_means, is_scaled, protection_factor
from riskgrid.engine.societal.positions import Positions, positions_of
from riskgrid.engine.societal.rays import Exposure, add_random_bearings, rays_of
from riskgrid.engine.societal.receptors import Receptors, Samples
from riskgrid.hazards.footprint import Footprint, Harm
from riskgrid.scenarios.outcomes import OutcomeGroup

#: Samples in a batch. Each sample of a directional footprint is met by tens of events.
_ROUND_BATCH, _DIRECTIONAL_BATCH = 100_000, 40_000
#: So many gathered cells take the room of one such sample.
_CELLS_TO_SAMPLE = 10
#: A break is a bend if the probability at these angles, this near to either side of it, changes by
#: less than this part of its highest.
_ANGLES, _BESIDE, _BEND = np.r_[0.0, np.geomspace(np.pi / 256, np.pi, 15)], 1e-4, 0.02


@dataclass(frozen=True)
class Events:
    """A batch of positions of a group's outcomes, and the harm that accidents there do."""

    row: Ints
    #: The position's share of its outcome's frequency.
    share: Floats
    x: Floats
    y: Floats
    #: The length of a piece of a line, m; otherwise 0.
    length: Floats
    #: Sparse terms by position and receptor cell: the probability, averaged over direction, times
    #: the cell's share of its receptor.
    position: Ints
    cell: Ints
    mean: Floats
    entries: EventEntries | None
    #: What a position stands for. A line or an area comes whole, as one `source` with exact terms
    #: and no entries, and later in `piece`s, whose terms only serve to check them against it.
    stands_for: Literal["point", "source", "piece"]


def events_of(
    group: OutcomeGroup,
    receptors: Receptors,
    harm: Harm = "death",
    *,
    with_entries: bool = True,
    parts: int = 1,
) -> Iterator[Callable[[], Events | None]]:
    """Jobs, safe on any thread, that give the events which reach anybody.

    Without `with_entries`, they give only the means over direction. The group is one of so many
    `parts` of outcomes that share their models: the more there are, the more their errors cancel.
    """
    widest = group.footprint(harm, receptors.envelope)
    if not widest.parts or not len(receptors.receptor):
        return
    rows = np.flatnonzero((widest.reach > 0) & (group.frequency > 0))
    if not len(rows := rows[_may_reach(group, rows, widest, receptors)]):
        return
    exposure = exposure_of(group, harm, receptors)
    if group.spread:
        yield partial(_whole_source_events, group, rows, exposure, receptors)
        if not with_entries:
            return
    jumps = jumps_of(group, harm, receptors)
    sharp = drop_bends(widest, exposure, jumps, rows)
    sweeper = _Sweeper(group, exposure, jumps, widest.shape, with_entries, parts)

    def sampled(rows: Ints, receptors: Receptors) -> tuple[Positions, Floats | None]:
        positions = positions_of(group, rows, widest, sharp, receptors)
        if group.spread:
            return positions, None
        if widest.shape != "round":
            positions = add_random_bearings(positions, group, exposure, receptors)
        return positions, receptors.choose_coarsening(positions.sampling, parts)

    if widest.shape == "lobe" and not (group.spread or group.outlined(widest) or widest.placed):
        for own, crowds in list(crowds_around(group, rows, widest.reach, exposure, receptors)):
            gathered = np.concatenate([crowd.cells for crowd in crowds])
            rows, others = np.setdiff1d(rows, own), receptors.without(gathered)
            positions, coarsening = sampled(own, others)
            sizes = others.count_samples(positions.sampling) + len(gathered) / _CELLS_TO_SAMPLE
            batches = (sizes.cumsum() - sizes) // _DIRECTIONAL_BATCH
            for at in np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(batches)) + 1):
                some = positions.take(at)
                samples = others.all_samples(some.sampling, coarsening)
                yield partial(sweeper.events, some, samples, others, crowds)
    if len(rows):
        positions, coarsening = sampled(rows, receptors)
        batch = _ROUND_BATCH if widest.shape == "round" else _DIRECTIONAL_BATCH
        for samples in receptors.samples(positions.sampling, coarsening, batch):
            yield partial(sweeper.events, positions, samples, receptors)


def _may_reach(group: OutcomeGroup, rows: Ints, widest: Footprint, receptors: Receptors) -> Bools:
    """Per row, whether any cell may be within reach."""
    shapes, shape = distinct_shapes(group.geometry[rows])
    nearest = receptors.tree.query_nearest(shapes, return_distance=True, all_matches=False)[1][
        shape
    ]
    if not group.spread:
        # The centre of a polygon may lie outside it.
        nearest -= shapely.distance(shapes[shape], shapely.points(group.x[rows], group.y[rows]))
    return nearest <= widest.reach[rows] * (1 + 1e-9) + 1e-6


@dataclass(frozen=True)
class _Sweeper:
    """Turns samples into events."""

    group: OutcomeGroup
    exposure: Exposure
    jumps: Floats
    shape: str
    with_entries: bool
    parts: int

    def events(
        self, at: Positions, samples: Samples, receptors: Receptors, crowds: Sequence[Crowd] = ()
    ) -> Events | None:
        group, exposure, lobe = self.group, self.exposure, self.shape == "lobe"
        rays, steps, sample = rays_of(group, exposure, self.jumps, at, samples, receptors)
        if not len(sample) and not crowds:
            return None
        cell = samples.cell[sample]
        if lobe:
            rays, cell = direction_bins.merge_close_rays(rays, steps, cell)
        if self.shape != "round" and not group.spread:
            number = group.direction_index[at.row[rays.position]]
            rays, cell = direction_bins.split_wide_rays(rays, steps, cell, group.directions, number)
        if not crowds:
            begins = np.diff(rays.position, prepend=-1) > 0
            at, rays = at.take(rays.position[begins]), rays._replace(position=begins.cumsum() - 1)
        swept = [
            SweptCrowd(group, at.row, crowd, exposure, receptors, self.with_entries, self.parts)
            for crowd in crowds
        ]
        even = np.max([each.even for each in swept], axis=0) if swept else None
        people = rays.weight * receptors.people[cell] if self.with_entries else None
        cuts = [each.peak_cuts() for each in swept if self.with_entries]
        bins = direction_bins.direction_bins_of(
            group, at.row, rays, steps, people, lobe, self.parts, even, cuts
        )
        mean, entries = sweep_bins(rays, steps, bins, self.with_entries)
        if swept and entries is not None:
            entries = add_crowds(entries, swept, bins, receptors)
        terms = [(rays.position, cell, mean * rays.weight)]
        for crowd, each in zip(crowds, swept, strict=True):
            position, column = np.nonzero(each.mean)
            terms.append((position, crowd.cells[column], each.mean[position, column]))
        position, cell, mean = map(np.concatenate, zip(*terms, strict=True))
        where = at.row, at.share, at.sampling.x, at.sampling.y, at.length
        return Events(*where, position, cell, mean, entries, "piece" if group.spread else "point")


def _whole_source_events(
    group: OutcomeGroup, rows: Ints, exposure: Exposure, receptors: Receptors
) -> Events | None:
    position, cell, mean = cell_means(group, rows, exposure, receptors)
    if not len(cell):
        return None
    where = rows, np.ones(len(rows)), group.x[rows], group.y[rows], np.zeros(len(rows))
    return Events(*where, position, cell, mean * receptors.share[cell], None, "source")


def exposure_of(group: OutcomeGroup, harm: Harm, receptors: Receptors) -> Exposure:
    if not is_scaled(group, receptors.protections):
        footprints = [group.footprint(harm, protection) for protection in receptors.protections]
        return Exposure(footprints, receptors.protection, receptors.exposure)
    kind = group.effects[0].kind
    factors = np.array([protection_factor(each, kind) for each in receptors.protections])
    weight = (receptors.exposure * factors[receptors.protection]).sum(axis=1, keepdims=True)
    return Exposure([group.footprint(harm)], np.zeros(weight.shape, dtype=np.int64), weight)


def jumps_of(group: OutcomeGroup, harm: Harm, receptors: Receptors) -> Floats:
    """Per row, the distances of the footprints' jumps: rising, the reach last, padded with NaN."""
    widest = group.footprint(harm, receptors.envelope)
    columns = [widest.breaks, widest.reach[:, None]]
    if receptors.shapes.radius.any() or widest.shape == "lobe" or group.spread:
        for fails in dict.fromkeys(p.fails for p in receptors.protections if p.fails):
            failing = group.footprint(fails)
            if failing.parts:
                inside = (failing.reach > 0) & (failing.reach < widest.reach)
                columns.append(np.where(inside, failing.reach, np.nan)[:, None])
    return np.sort(np.hstack(columns), axis=1)


def drop_bends(widest: Footprint, exposure: Exposure, jumps: Floats, rows: Ints) -> Floats:
    """The jumps without the mere bends of these rows, which need no finer samples."""
    if widest.shape == "sectors":
        return jumps
    at, column = np.nonzero((jumps[rows, :, None] == widest.breaks[rows, None]).any(axis=2))
    row = rows[at]
    sides = jumps[row, column, None, None] * np.array([[1 - _BESIDE], [1 + _BESIDE]])

    def beside(footprint: Footprint) -> Floats:
        return footprint.probability(row[:, None, None], sides, _ANGLES).transpose(1, 0, 2)

    inner, outer = beside(widest)
    bends = np.abs(inner - outer).max(axis=1) < _BEND * inner.max(axis=1)
    # A jump indoors can lie hidden under the greater harm outdoors.
    for inner, outer in (beside(each) for each in exposure.footprints if each.protection.rules):
        bends &= np.abs(inner - outer).max(axis=1) <= _BEND * inner.max(axis=1)
    sharp = jumps.copy()
    sharp[row[bends], column[bends]] = np.nan
    return np.sort(sharp, axis=1)


def sweep_bins(
    rays: Rays, angle_steps: AngleSteps, bins: DirectionBins, with_entries: bool
) -> tuple[Floats, EventEntries | None]:
    """Each ray's mean probability over direction, and the receptors that each event reaches."""
    counts = np.zeros(len(bins.share) if with_entries else 0, dtype=np.int64)
    if with_entries:
        count_entries(rays, angle_steps, bins, counts - 1, counts)
    start, size = counts.cumsum() - counts, counts.sum()
    receptors, mean = np.empty(size, dtype=np.int64), np.empty(len(rays.receptor))
    entries = EventEntries(bins.first, bins.share, start, start.copy(), receptors, np.empty(size))
    sweep(rays, angle_steps, bins, mean, *entries[2:6])
    return mean, entries if with_entries else None
