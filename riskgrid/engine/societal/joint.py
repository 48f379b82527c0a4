"""Accidents on one set of places and directions, so that several harms add within each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Ints
from riskgrid.engine.kernels.records import TURN
from riskgrid.engine.kernels.sampling import COARSE, SourcePositions
from riskgrid.engine.kernels.sweeping import AngleSteps, DirectionBins, Rays
from riskgrid.engine.shapes import ranges
from riskgrid.engine.societal import direction_bins
from riskgrid.engine.societal.events import drop_bends, exposure_of, jumps_of, sweep_bins
from riskgrid.engine.societal.positions import Positions, positions_of
from riskgrid.engine.societal.rays import add_random_bearings, rays_of
from riskgrid.engine.societal.receptors import Receptors, Simplices, simplices_of
from riskgrid.hazards.footprint import Footprint, Harm
from riskgrid.scenarios.outcomes import OutcomeGroup

#: By a source's dimension, the pieces in the distance to the nearest target or in a harm's reach.
#: A group of many outcomes takes half as many, since their errors cancel.
_PIECES, _MANY_OUTCOMES = {1: 16, 2: 6}, 8
#: Pieces at the edge of a harm are halved up to so many times, while there are fewer than so many.
_HALVINGS, _FEW_PIECES = 8, 300


class Targets(NamedTuple):
    """All that accidents can harm, and those few of it for which the edge of a harm matters."""

    every: shapely.STRtree
    sharp: shapely.STRtree


class Casualties(NamedTuple):
    """Sparse rows: an accident, an owner of receptors, and how many of its people are harmed."""

    accident: Ints
    owner: Ints
    people: Floats


def point_positions(
    group: OutcomeGroup, rows: Ints, receptors: Receptors, harms: Sequence[Harm]
) -> Positions:
    """Those of outcomes at points or on polygons. The last of `harms` reaches farthest."""
    if not harms:
        none = np.empty((len(group), 0))
        return positions_of(group, rows, Footprint((), len(group)), none, receptors)
    widest = group.footprint(harms[-1], receptors.envelope)
    jumps = np.sort(np.hstack([_sharp_jumps(group, harm, receptors) for harm in harms]))
    positions = positions_of(group, rows, widest, jumps, receptors)
    # An outcome that harms nobody has no reach to size its samples by.
    sampling = positions.sampling._replace(least=np.maximum(positions.sampling.least, 1e-3))
    positions = replace(positions, sampling=sampling)
    if widest.shape == "round":
        return positions
    return add_random_bearings(
        positions, group, exposure_of(group, harms[-1], receptors), receptors
    )


def _sharp_jumps(group: OutcomeGroup, harm: Harm, receptors: Receptors) -> Floats:
    widest, exposure = (
        group.footprint(harm, receptors.envelope),
        exposure_of(group, harm, receptors),
    )
    return drop_bends(widest, exposure, jumps_of(group, harm, receptors), np.arange(len(group)))


def piece_positions(
    group: OutcomeGroup, row: int, targets: Targets, radii: Floats, to_people: float
) -> Positions:
    """The pieces of a line or an area from which a harm may reach a target.

    `radii` are the distances at which the harms end or jump, and `to_people` the reach of those
    that harm people.
    """
    pieces = simplices_of(group.geometry[row : row + 1])
    count = _PIECES.get(int(pieces.dimension.max()), 2) // (1 + (len(group) > _MANY_OUTCOMES))
    pieces = _cut_near_targets(pieces, targets.every, radii, count)
    if all(effect.shape == "round" for effect in group.effects):
        pieces = _cut_at_edges(pieces, targets.sharp, radii)
    east, north = (pieces.corners[:, 1] - pieces.corners[:, 0]).T
    turn = np.radians(group.turn[row]) + group.directions_of(row).along_line * np.arctan2(
        east, north
    )
    x, y = np.ascontiguousarray(pieces.centre.T)
    zeros, least = np.zeros(len(x)), max(to_people / (10 * COARSE), 1e-3)
    sizes = zeros + to_people, zeros, zeros + least, zeros + COARSE
    sampling = SourcePositions(x, y, *sizes, np.empty((len(x), 0)))
    return Positions(np.full(len(x), row), pieces.share, zeros, turn, zeros, sampling)


def _cut_near_targets(
    pieces: Simplices, targets: shapely.STRtree, radii: Floats, count: int
) -> Simplices:
    reach = radii.max()
    shortest = max(radii.min(), reach / (6 if pieces.dimension.max() < 2 else 2))
    while True:
        centres = shapely.points(pieces.centre)
        gap = targets.query_nearest(centres, return_distance=True, all_matches=False)[1]
        size = pieces.sides.max(axis=1)
        near = gap <= reach + size
        long = (size > gap.clip(shortest, reach) / count)[near]
        pieces = pieces.take(near)
        if not long.any():
            return pieces
        pieces = pieces.bisect(long)


def _cut_at_edges(pieces: Simplices, targets: shapely.STRtree, radii: Floats) -> Simplices:
    for _ in range(_HALVINGS):
        if not 0 < len(pieces) < _FEW_PIECES:
            break
        centres, size = shapely.points(pieces.centre), pieces.sides.max(axis=1)
        piece, target = targets.query(centres, "dwithin", radii.max() + size)
        gap = shapely.distance(centres[piece], targets.geometries[target])
        crossed = (np.abs(gap[:, None] - radii) < size[piece, None] * 2 / 3).any(axis=1)
        chosen = np.isin(np.arange(len(pieces)), piece[crossed])
        if not chosen.any():
            break
        pieces = pieces.bisect(chosen)
    return pieces


def sweep_together(
    group: OutcomeGroup,
    positions: Positions,
    receptors: Receptors,
    owner: Ints,
    harms: Sequence[Harm],
    cuts: tuple[Ints, Floats],
) -> tuple[DirectionBins, list[Casualties]]:
    """The accidents, as bins of each position's directions, and the casualties of each harm.

    `owner` is per receptor, and rises. The bins are also cut at `cuts`: positions and radians.
    """
    samples = receptors.all_samples(positions.sampling) if harms else None
    seen, every = [], [cuts]
    for harm in harms:
        if samples is None or not len(samples.cell):
            break
        exposure, jumps = exposure_of(group, harm, receptors), jumps_of(group, harm, receptors)
        rays, steps, sample = rays_of(group, exposure, jumps, positions, samples, receptors)
        people = rays.weight * receptors.people[samples.cell[sample]]
        seen.append((rays._replace(receptor=owner[rays.receptor], weight=people), steps))
        if len(sample) and steps.ends.shape[1] > 1:
            lobe = exposure.footprints[0].shape == "lobe"
            every.append(_own_cuts(group, positions, rays, steps, people, lobe))
    bins = _cut_bins(group, positions.row, *map(np.concatenate, zip(*every, strict=True)))
    none = Casualties(np.empty(0, int), np.empty(0, int), np.empty(0))
    casualties = [_count(rays, steps, bins) if len(rays.weight) else none for rays, steps in seen]
    return bins, casualties or [none] * len(harms)


def _own_cuts(
    group: OutcomeGroup, at: Positions, rays: Rays, steps: AngleSteps, people: Floats, lobe: bool
) -> tuple[Ints, Floats]:
    """Where the F-N curves would cut the directions for this harm."""
    used, number = np.unique(rays.position, return_inverse=True)
    rays = rays._replace(position=number)
    bins = direction_bins.direction_bins_of(group, at.row[used], rays, steps, people, lobe)
    return used.repeat(np.diff(bins.first)), bins.middle - bins.half


def _cut_bins(group: OutcomeGroup, row: Ints, position: Ints, angle: Floats) -> DirectionBins:
    if all(effect.shape == "round" for effect in group.effects):
        return direction_bins.whole_bins(len(row))
    return direction_bins.cut_directions(group, row, position, angle % TURN)


def _count(rays: Rays, steps: AngleSteps, bins: DirectionBins) -> Casualties:
    entries = sweep_bins(rays, steps, bins, True)[1]
    assert entries is not None
    accident, entry = ranges(entries.start, entries.stop)
    return Casualties(accident, entries.receptors[entry], entries.probability[entry])
