"""An event's angles: narrow bins of its directions, and its probability in steps off its axis."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints, distinct_rows
from riskgrid.engine.direction_pdf import direction_pdf_of, wrap_angle
from riskgrid.engine.kernels.records import TURN
from riskgrid.engine.kernels.sweeping import AngleSteps, DirectionBins, Rays
from riskgrid.engine.shapes import ranges
from riskgrid.hazards.footprint import Footprint
from riskgrid.scenarios.outcomes import OutcomeGroup
from riskgrid.site.scenario_keys import Directions

#: Bins per half of a footprint's width: the fewest, and the most while rays are few. They are few
#: up to the first number in one outcome, or the second in its whole group.
_FEWEST, MOST_PER_WIDTH, _FEW_RAYS, _FEW_IN_ALL = 8, 24, 2000, 400_000
#: The narrowest bin, and the widest times the number of bins per half-width.
_NARROWEST, _WIDEST = np.radians(0.05), np.radians(32.0)
#: Bins are also cut exactly where the footprint's edges pass this many of the most populous
#: samples: as seen from a point, and from each piece of a line or an area.
_EXACT, _EXACT_SPREAD = 32, 12
#: A merged ray is no wider than this part of the footprint's half-width, nor than this angle.
_OF_WIDTH, _MERGED_WIDEST = 1 / 12, np.radians(2.0)
_MERGED_NARROWEST = np.radians(0.01)
#: A ray is split if it is wider than this part of the footprint's half-width, or than this part
#: of the angle in which the commonest wind blows as often as all that reach the ray.
_SPLIT_WIDTH, _SPLIT_BLOWN = 1 / 12, 1 / 4
_BEARING_KEYS = int(TURN / _MERGED_NARROWEST) + 2
#: How far back from a lobe's next edge each step ends. The last shorten, as it may drop there.
_STEPS = np.r_[np.arange(15, 0, -1) / 16, 1 / 40, 0]
#: Gauss's nodes, as shares of a step back from its end.
_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
#: Half of the step that holds a fixed direction, radians.
_THIN = 1e-7
#: More than a turn, so that one number sorts by position and then by angle.
_APART = 8.0


def direction_bins_of(
    group: OutcomeGroup,
    row: Ints,
    rays: Rays,
    steps: AngleSteps,
    people: Floats | None,
    lobe: bool,
    parts: int = 1,
    even: Ints | None = None,
    cuts: Sequence[tuple[Ints, Floats]] = (),
) -> DirectionBins:
    """The bins of positions numbered from 0, whose outcomes are `row`.

    `people` is per ray. Without it, each arc of the distribution is one bin. The group is one of so
    many `parts`. `even` is each position's number of even bins, if the rays are not to choose it,
    and `cuts` are the positions and angles of further cuts.
    """
    if steps.ends.shape[1] == 1 and even is None:
        return whole_bins(len(row))
    if people is None:
        return cut_directions(group, row, np.empty(0, dtype=np.int64), np.empty(0))
    position, angle, complete = _exact_cuts(rays, steps, people, lobe, group.spread)
    if even is None:
        outcome = (np.diff(row, prepend=-1) != 0).cumsum() - 1
        even = _even_bins_for(rays, steps, outcome, 0 if group.spread else len(group) * parts)
        even = even[outcome] * ~complete
    cut, number = ranges(np.zeros_like(even), even)
    every = (cut, number * (TURN / even[cut])), (position, angle), *cuts
    return cut_directions(group, row, *map(np.concatenate, zip(*every, strict=True)))


def _exact_cuts(
    rays: Rays, angle_steps: AngleSteps, people: Floats, lobe: bool, spread: bool
) -> tuple[Ints, Floats, Bools]:
    """Cuts where the footprint's edges pass the most populous rays of each position.

    Returns their positions and angles, and whether each position needs no other cuts. A bin across
    an edge would blur all of a place's people dead into most of them dead.
    """
    position = rays.position
    full = np.flatnonzero((people >= 0.5) | (rays.half_angle == 0))
    full = full[np.lexsort((-people[full], position[full]))]
    rank = np.arange(len(full)) - position[full].searchsorted(position[full])
    full = full[rank < (_EXACT_SPREAD if spread else _EXACT)]
    step_row, every = rays.step_row[full], np.bincount(position)
    edges = angle_steps.width[step_row, None] if lobe else angle_steps.ends[step_row, :-1]
    cuts = (rays.bearing[full, None] + np.hstack([edges, -edges])) % TURN
    complete = np.bincount(position[full], minlength=len(every)) == every
    return position[full].repeat(cuts.shape[1]), cuts.ravel(), complete & (not lobe)


def _even_bins_for(rays: Rays, angle_steps: AngleSteps, outcome: Ints, outcomes: int) -> Ints:
    """Per outcome, from some of its rays. `outcomes` are those in all; 0 on lines and areas."""
    owner = outcome[rays.position]
    counts = np.bincount(owner)
    rank = np.arange(len(owner)) - (counts.cumsum() - counts)[owner]
    some = np.flatnonzero(rank % (1 + counts // 256)[owner] == 0)
    per_width = bins_per_width(counts, outcomes)
    steps = AngleSteps._make(column[rays.step_row[some]] for column in angle_steps)
    return count_even_bins(steps, owner[some], np.ones_like(some), len(counts), per_width)


def bins_per_width(rays: Ints, outcomes: int) -> Floats:
    """Bins per half-width for outcomes of so many rays, among so many `outcomes`."""
    few = max(_FEW_RAYS, _FEW_IN_ALL / outcomes) if outcomes else 0
    return np.clip(_FEWEST * few / np.maximum(rays, 1), _FEWEST, MOST_PER_WIDTH)


def count_even_bins(
    steps: AngleSteps, owner: Ints, weight: Ints, owners: int, per_width: Floats
) -> Ints:
    """Bins to a turn for each owner of rows of steps, by the half-width that a fifth of its
    rows' `weight` is under. There are none where the angle does not matter.
    """
    ends, values = steps.ends, steps.values
    lowest = values.min(axis=1, keepdims=True, initial=1, where=np.diff(ends, prepend=0) > 0)
    widths = np.where(values > lowest, ends, 0).max(axis=1)
    order = np.lexsort((widths, owner))
    weight = weight * (widths > 0)
    total = np.bincount(owner, weight, owners).astype(np.int64)
    fifth = weight[order].cumsum().searchsorted(total.cumsum() - total + total // 5, "right")
    step = np.minimum(np.append(widths[order], 0.0)[fifth], _WIDEST) / per_width
    return (TURN / np.maximum(step, _NARROWEST)).astype(np.int64) * (total > 0)


@lru_cache(maxsize=256)
def _density(directions: Directions) -> tuple[Floats, Floats]:
    """The bearings from 0 to 2π at which the density of the arcs changes, and the densities."""
    arcs = directions.widths > 0
    width = np.radians(directions.widths[arcs])
    start = np.radians(directions.bearings[arcs]) - width / 2
    edges = np.unique(np.r_[0.0, TURN, np.r_[start, start + width] % TURN])
    within = ((edges[1:] + edges[:-1])[:, None] / 2 - start) % TURN < width
    return edges, within @ (directions.shares[arcs] / width)


def whole_bins(count: int) -> DirectionBins:
    """One bin for each of so many positions, where the direction does not matter."""
    zeros = np.zeros(count)
    return DirectionBins(np.arange(count + 1), zeros, zeros, zeros + 1, zeros)


def cut_directions(group: OutcomeGroup, row: Ints, position: Ints, angle: Floats) -> DirectionBins:
    """The bins of positions whose outcomes are `row`, with cuts at these positions and angles."""
    used, number = np.unique(group.direction_index[row], return_inverse=True)
    every = [group.directions[n] for n in used.tolist()]
    known, density = zip(*map(_density, every), strict=True)
    starts = np.cumsum([0, *map(len, known)])
    owner, index = ranges(starts[number], starts[number + 1])
    position, angle = np.r_[owner, position], np.r_[np.concatenate(known)[index], angle]
    order = np.argsort(position * _APART + angle, kind="stable")
    position, angle = position[order], angle[order]
    # The last known edge at or before each cut has the density. It is 0 from a whole turn on.
    edge = np.maximum.accumulate(np.where(order < len(index), order, 0))
    half = np.diff(angle, append=0.0) / 2
    share = 2 * half * np.concatenate([np.append(each, 0.0) for each in density])[index[edge]]
    kept = np.flatnonzero((share > 0) & (half > 1e-12))
    position, bins = position[kept], np.array([(angle + half)[kept], half[kept], share[kept]])
    fixed = [np.array([np.radians(d.bearings) % TURN, d.widths, d.shares]) for d in every]
    fixed = [each[:, each[1] == 0] for each in fixed]
    if (starts := np.cumsum([0, *(each.shape[1] for each in fixed)]))[-1]:
        owner, index = ranges(starts[number], starts[number + 1])
        position, bins = np.r_[owner, position], np.hstack([np.hstack(fixed)[:, index], bins])
        order = np.lexsort((bins[0], position))
        position, bins = position[order], bins[:, order]
    first = position.searchsorted(np.arange(len(row) + 1))
    middle, half, share = np.ascontiguousarray(bins)
    return DirectionBins(first, middle, half, share, np.maximum.reduceat(half, first[:-1]))


def merge_close_rays(rays: Rays, angle_steps: AngleSteps, cell: Ints) -> tuple[Rays, Ints]:
    """Merge rays of one position, cell and row of steps that have nearly the same bearing.

    Returns the rays and their cells. A merged ray keeps the weight of its parts, and the mean and
    variance of their bearings.
    """
    run = ((np.diff(rays.position, prepend=-1) != 0) | (np.diff(cell, prepend=-1) != 0)).cumsum()
    if not len(run) or 2 * run[-1] >= len(run):
        return rays, cell
    size = np.clip(angle_steps.width * _OF_WIDTH, _MERGED_NARROWEST, _MERGED_WIDEST)[rays.step_row]
    sector = (rays.bearing / size).astype(int)
    key = (run * len(angle_steps.width) + rays.step_row) * _BEARING_KEYS + sector
    order = key.argsort()
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    first, ray_weight = order[starts], np.maximum(rays.weight[order], 1e-300)
    off = rays.bearing[order] - rays.bearing[first].repeat(np.diff(starts, append=len(order)))
    weight = np.add.reduceat(ray_weight, starts)
    shift = np.add.reduceat(ray_weight * off, starts) / weight
    squares = ray_weight * (rays.half_angle[order] ** 2 + 3 * off**2)
    square = np.add.reduceat(squares, starts) / weight
    half_angle = np.sqrt(np.maximum(square - 3 * shift**2, 0.0))
    bearing, step_row = rays.bearing[first] + shift, rays.step_row[first]
    joined = Rays(rays.position[first], rays.receptor[first], weight, bearing, half_angle, step_row)
    return joined, cell[first]


def split_wide_rays(
    rays: Rays, angle_steps: AngleSteps, cell: Ints, directions: Sequence[Directions], number: Ints
) -> tuple[Rays, Ints]:
    """Split each wide ray under a wind rose in two, at Gauss's nodes. Returns rays and their cells.

    `number` is each ray's among the `directions`. A ray is wide beside its footprint, or beside the
    few winds that reach it from a calm sector's edge.

    A bin meets a ray at one bearing. Beside the edge of a wind's sector the risk falls too steeply
    with the bearing for that one to stand for the ray's whole width.
    """
    width, wide = angle_steps.width[rays.step_row], np.zeros(len(cell), dtype=bool)
    for n in np.flatnonzero(np.bincount(number)).tolist():
        pdf = direction_pdf_of(directions[n])
        if not (pdf.uniform or len(pdf.fixed)):
            at = np.flatnonzero(number == n)
            share = pdf.share(rays.bearing[at] - width[at], rays.bearing[at] + width[at])
            blown = _SPLIT_BLOWN * share / pdf.densities.max()
            wide[at] = rays.half_angle[at] > np.minimum(_SPLIT_WIDTH * width[at], blown.clip(0))
    original = np.repeat(np.arange(len(wide)), 1 + wide)
    rays, halves = Rays._make(column[original] for column in rays), np.flatnonzero(wide[original])
    off = rays.half_angle[halves] * np.tile([-1, 1], wide.sum()) / np.sqrt(3)
    rays.bearing[halves] = (rays.bearing[halves] + off) % TURN
    rays.weight[halves] /= 2
    rays.half_angle[halves] /= 2
    return rays, cell[original]


class StepQueries(NamedTuple):
    """The distances, each of one outcome and footprint, at which angle steps are wanted."""

    #: Index into a list of footprints, and the outcome's row.
    footprint: Ints
    row: Ints
    distance: Floats
    outline: Floats
    #: Radians from the zero of the outcome's directions, for a point receptor; otherwise NaN.
    bearing: Floats


def angle_steps_at(
    group: OutcomeGroup, footprints: Sequence[Footprint], queries: StepQueries
) -> AngleSteps:
    """A row of steps for each query. A row that is zero all round has the width -1."""
    found, count = [], len(queries.row)
    for index in np.flatnonzero(np.bincount(queries.footprint)).tolist():
        at, footprint = np.flatnonzero(queries.footprint == index), footprints[index]
        row, distance, outline = queries.row[at], queries.distance[at], queries.outline[at]
        lobe = footprint.shape == "lobe"
        if not lobe or footprint.placed:
            cuts = _direction_cuts(group, row, queries.bearing[at]) if lobe else None
            found.append((at, *steps_of(footprint, row, distance, outline, cuts)))
            continue
        # Outcomes with the same effects, such as those of the day and the night, share their steps.
        bearing = queries.bearing[at]
        aimed = np.where(np.isnan(bearing), -1, group.direction_index[row])
        keys = footprint.distinct[1][row], distance, outline, bearing, aimed
        first, alike = distinct_rows(keys, len(at))
        cuts = _direction_cuts(group, row[first], bearing[first])
        steps = steps_of(footprint, row[first], distance[first], outline[first], cuts)
        found.append((at, steps[0][alike], steps[1][alike]))
    most = max((ends.shape[1] for _, ends, _ in found), default=1)
    ends, values = np.full((count, most), np.pi), np.zeros((count, most))
    for at, some_ends, some_values in found:
        ends[at, : some_ends.shape[1]], values[at, : some_ends.shape[1]] = some_ends, some_values
    return AngleSteps(ends, values, np.where(values > 0, ends, -1.0).max(axis=1))


def _direction_cuts(group: OutcomeGroup, row: Ints, bearing: Floats) -> Floats:
    """The angles from each bearing to where the density of directions jumps, padded with π."""
    known, cuts = ~np.isnan(bearing), np.empty((len(row), 0))
    for number in np.unique(group.direction_index[row[known]]).tolist():
        pdf = direction_pdf_of(group.directions[number])
        corners = np.r_[pdf.corners + _THIN * (len(pdf.fixed) > 0), pdf.fixed - _THIN]
        missing = max(len(corners) - cuts.shape[1], 0)
        cuts = np.hstack([cuts, np.full((len(row), missing), np.pi)])
        at = known & (group.direction_index[row] == number)
        cuts[at, : len(corners)] = np.abs(wrap_angle(bearing[at, None] - corners))
    return cuts


def steps_of(
    footprint: Footprint, row: Ints, distance: Floats, outline: Floats, cuts: Floats | None = None
) -> tuple[Floats, Floats]:
    """The angles at which the steps end, and their mean probabilities. Lobes also end at `cuts`."""
    ends = np.full((len(row), 1), np.pi)
    if footprint.shape == "round":
        return ends, footprint.probability(row, distance, outline=outline)[:, None]
    ends = np.hstack([footprint.edges(row, distance, outline), ends])
    widths, values = np.diff(ends, prepend=0.0), np.zeros(ends.shape)
    at, step = np.nonzero(widths > 0)
    angle = ends[at, step] - widths[at, step] / 2
    values[at, step] = footprint.probability(row[at], distance[at], angle, outline[at])
    if footprint.is_flat:
        return ends, values

    edges, ends = ends, (ends[..., None] - widths[..., None] * _STEPS).reshape(len(row), -1)
    if cuts is not None and cuts.size:
        inside = cuts < np.where(values > 0, edges, 0.0).max(axis=1, keepdims=True)
        cuts = np.sort(np.where(inside, cuts, np.pi))[:, : inside.sum(axis=1).max()]
        ends = np.sort(np.hstack([ends, cuts]))
    between = np.zeros(ends.shape, dtype=np.int64)
    for edge in edges.T[:-1]:
        between += ends > edge[:, None]
    widths, values = np.diff(ends, prepend=0.0), np.take_along_axis(values, between, axis=1)
    # Where the probability leaves 0 or reaches 1 there is an edge.
    at, step = np.nonzero((values > 0) & (values < 1) & (widths > 0))
    angle, each = ends[at, step, None] - widths[at, step, None] * _NODES, at[:, None]
    at_nodes = footprint.probability(row[each], distance[each], angle, outline[each])
    values[at, step] = at_nodes.mean(axis=1)
    return ends, values * (widths > 0)
