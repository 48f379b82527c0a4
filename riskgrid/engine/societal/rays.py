"""Rays: samples of receptor cells as a bearing from a position, with a row of angle steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from riskgrid.core.arrays import Bools, Floats, Ints, Objects
from riskgrid.core.compiler import kernel
from riskgrid.engine.kernels.records import CENTRE
from riskgrid.engine.kernels.sweeping import AngleSteps, Rays
from riskgrid.engine.placed import PlacedPart
from riskgrid.engine.shapes import edges_of
from riskgrid.engine.societal.direction_bins import StepQueries, angle_steps_at, steps_of
from riskgrid.engine.societal.ladders import blend_steps, share_steps
from riskgrid.engine.societal.positions import Positions
from riskgrid.engine.societal.receptors import Receptors, Samples
from riskgrid.hazards.footprint import Footprint, envelope
from riskgrid.scenarios.outcomes import OutcomeGroup


def outline_distances(polygons: Objects, row: Ints, x: Floats, y: Floats) -> Floats:
    """The distance from each point to the polygon of its `row`, which must rise; 0 inside."""
    edges, owner = edges_of(polygons[row[0] : row[-1] + 1])
    first, out = owner.searchsorted(np.arange(row[-1] - row[0] + 2)), np.empty(len(row))
    measure_outline_distances(np.ascontiguousarray(edges), first, row - row[0], x, y, out)
    return out


@kernel
def measure_outline_distances(
    edges: Floats, first: Ints, row: Ints, x: Floats, y: Floats, out: Floats
) -> None:
    for n in range(len(row)):
        least, inside = math.inf, False
        for edge in range(first[row[n]], first[row[n] + 1]):
            east, north = x[n] - edges[edge, 0], y[n] - edges[edge, 1]
            run, rise = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
            along = min(max((east * run + north * rise) / (run * run + rise * rise), 0.0), 1.0)
            least = min(least, (east - along * run) ** 2 + (north - along * rise) ** 2)
            if (y[n] < edges[edge, 1]) != (y[n] < edges[edge, 3]) and east < north * run / rise:
                inside = not inside
        out[n] = 0.0 if inside or least < 1e-16 else math.sqrt(least)


@dataclass(frozen=True)
class Exposure:
    """How each receptor cell is exposed: a row of indices into `footprints`, and their weights."""

    footprints: Sequence[Footprint]
    footprint: Ints
    weight: Floats


class _Parts(NamedTuple):
    """Parts of samples, split by protection and at jumps, in the samples' order."""

    sample: Ints
    weight: Floats
    distance: Floats
    outline: Floats
    #: Whether the sample is of a line or a polygon.
    wide: Bools

    def take(self, chosen: Ints) -> "_Parts":
        return _Parts._make(column[chosen] for column in self)


def rays_of(
    group: OutcomeGroup,
    exposure: Exposure,
    jumps: Floats,
    positions: Positions,
    samples: Samples,
    receptors: Receptors,
) -> tuple[Rays, AngleSteps, Ints]:
    """The rays of a batch of samples, their angle steps, and the sample of each ray."""
    row, (east, north) = positions.row[samples.position], samples.offset.T
    distance = outline = np.hypot(east, north)
    first_footprint = exposure.footprints[0]
    outlined = group.outlined(first_footprint)
    if outlined:
        x, y = positions.sampling.x[samples.position], positions.sampling.y[samples.position]
        outline = outline_distances(group.geometry, row, x + east, y + north)
    elif first_footprint.placed:
        outline = east + 1j * north
    bearing, wide = np.arctan2(east, north), receptors.shapes.radius[samples.cell] > 0
    parts = _Parts(np.arange(len(row)), samples.share, distance, outline, wide)
    half_angle = np.zeros(len(row))
    if samples.covariance.any():
        half_depth, half_width = _extents(samples.covariance, bearing)
        half_angle = np.minimum(np.arctan2(half_width, distance), 1.0)
        if outlined:
            parts = _split_at_jumps(parts, parts.outline, half_depth, jumps, row)
        if not outlined or first_footprint.from_centre:
            parts = _split_at_jumps(parts, parts.distance, half_depth, jumps, row)

    part, side = np.nonzero((exposure.weight > 0)[samples.cell[parts.sample]])
    parts = parts.take(part)
    cell = samples.cell[parts.sample]
    parts = parts._replace(weight=parts.weight * exposure.weight[cell, side])
    bearing = (bearing - positions.turn[samples.position]) % (2 * np.pi)
    at_point = ~wide & (not group.spread)
    point = np.where(at_point, bearing, np.nan)[parts.sample]
    which = exposure.footprint[cell, side]
    queries = StepQueries(which, row[parts.sample], parts.distance, parts.outline, point)
    if first_footprint.placed:
        parts, angle_steps, step_row = _placed_steps(group, exposure, parts, queries, jumps)
    else:
        parts, angle_steps, step_row = _steps(group, exposure.footprints, parts, queries, jumps)
    central = at_point & (distance <= CENTRE) & (first_footprint.shape != "round")
    on_source = np.flatnonzero(central[parts.sample])
    if len(on_source):
        # Whichever way the footprint points, they are as far off its axis as their position says.
        angle = positions.off_axis[samples.position[parts.sample[on_source]]]
        flat = _flatten_steps(angle_steps, step_row[on_source], angle)
        step_row[on_source] = len(angle_steps.width) + np.arange(len(on_source))
        angle_steps = AngleSteps._make(map(np.concatenate, zip(angle_steps, flat, strict=True)))

    reached = np.flatnonzero(angle_steps.width[step_row] >= 0)
    sample, cell = parts.sample[reached], samples.cell[parts.sample[reached]]
    owners = samples.position[sample], receptors.receptor[cell]
    weight = parts.weight[reached] * receptors.share[cell]
    rays = Rays(*owners, weight, bearing[sample], half_angle[sample], step_row[reached])
    return rays, angle_steps, sample


def _steps(
    group: OutcomeGroup,
    footprints: Sequence[Footprint],
    parts: _Parts,
    queries: StepQueries,
    jumps: Floats,
) -> tuple[_Parts, AngleSteps, Ints]:
    """The parts, perhaps split further; rows of angle steps; and the row of each part."""
    step_row: Ints = np.arange(len(parts.sample))
    first = footprints[0]
    if first.shape == "lobe" and not (group.outlined(first) or first.placed):
        part, weight, queries, step_row = share_steps(group, queries, jumps)
        parts = parts.take(part)
        parts = parts._replace(weight=parts.weight * weight)
    elif group.spread and not first.placed:
        return parts, blend_steps(group, footprints, queries, jumps, ~parts.wide), step_row
    return parts, angle_steps_at(group, footprints, queries), step_row


def _placed_steps(
    group: OutcomeGroup, exposure: Exposure, parts: _Parts, queries: StepQueries, jumps: Floats
) -> tuple[_Parts, AngleSteps, Ints]:
    """As `_steps`, for effects with centres of their own, which harm a share P in any wind.

    Each part becomes two: that share, harmed all round, and the rest under the other effects.
    """
    placed = [PlacedPart(group, footprint) for footprint in exposure.footprints]
    others, harm = group.unplaced, exposure.footprints[0].harm
    if any(each.is_coupled for each in placed) or not others.footprint(harm).parts:
        return _steps(group, exposure.footprints, parts, queries, jumps)
    share, which = np.zeros(len(parts.sample)), 2 * queries.footprint
    for number, each in enumerate(placed):
        if len(at := np.flatnonzero(queries.footprint == number)):
            share[at], state = each.at(queries.row[at], parts.outline[at])
            which[at] += state
    parts = parts._replace(outline=parts.distance)
    harmed = parts._replace(weight=parts.weight * share).take(np.flatnonzero(share))
    widest = others.footprint(harm, envelope(each.protection for each in exposure.footprints))
    within = np.flatnonzero(parts.distance <= widest.reach[queries.row])
    queries = queries._replace(footprint=which, outline=parts.distance)
    rest, steps, step_row = _steps(
        others,
        [others.footprint(harm, protection) for each in placed for protection in each.protections],
        parts._replace(weight=parts.weight * (1 - share)).take(within),
        StepQueries._make(column[within] for column in queries),
        jumps,
    )
    ends = np.full((1, steps.ends.shape[1]), np.pi)
    all_round = AngleSteps(ends, np.ones(ends.shape), ends[:, 0])
    step_row = np.r_[step_row, np.full(len(harmed.sample), len(steps.width))]
    parts = _Parts._make(map(np.concatenate, zip(rest, harmed, strict=True)))
    steps = AngleSteps._make(map(np.concatenate, zip(steps, all_round, strict=True)))
    order = parts.sample.argsort(kind="stable")
    return parts.take(order), steps, step_row[order]


def add_random_bearings(
    positions: Positions, group: OutcomeGroup, exposure: Exposure, receptors: Receptors
) -> Positions:
    """Repeat each point source that people stand exactly on, once for each of its angle steps.

    Those people have no bearing from the source, so one is taken as uniformly random, and the same
    for them all.
    """
    points = shapely.points(positions.sampling.x, positions.sampling.y)
    at, cell = receptors.tree.query(points, "dwithin", CENTRE)
    at = np.unique(at[receptors.shapes.radius[cell] == 0])
    if not len(at):
        return positions
    row, distance = positions.row[at], np.zeros(len(at))
    outline = group.outline_at(exposure.footprints[0], row, *shapely.get_coordinates(points[at]).T)
    outline = distance if outline is None else outline
    steps = [np.full((len(at), 1), np.pi)]
    for footprint in exposure.footprints:
        ends, values = steps_of(footprint, row, distance, outline)
        steps.append(np.where(np.diff(values) != 0, ends[:, :-1], np.pi))
    ends = np.sort(np.hstack(steps))
    widths = np.diff(ends, prepend=0.0)
    copies = np.ones(len(points), dtype=np.int64)
    copies[at] = (widths > 0).sum(axis=1)
    original = np.repeat(np.arange(len(copies)), copies)
    positions, repeated = positions.take(original), np.isin(original, at)
    positions.share[repeated] *= widths[widths > 0] / np.pi
    positions.off_axis[repeated] = (ends - widths / 2)[widths > 0]
    return positions


def _flatten_steps(angle_steps: AngleSteps, chosen: Ints, angle: Floats) -> AngleSteps:
    """Rows that are constant all round, at the values of the chosen rows at these angles."""
    ends = angle_steps.ends[chosen]
    value = angle_steps.values[chosen, (ends < angle[:, None]).sum(axis=1), None]
    width = np.where(value[:, 0] > 0, np.pi, -1.0)
    return AngleSteps(np.full(ends.shape, np.pi), value.repeat(ends.shape[1], axis=1), width)


def _extents(covariance: Floats, bearing: Floats) -> tuple[Floats, Floats]:
    """Half the depth and half the width of an even strip with the sample's variances."""
    sine, cosine = np.sin(bearing), np.cos(bearing)
    xx, yy, xy = covariance.T
    along = xx * sine**2 + yy * cosine**2 + 2 * xy * sine * cosine
    return np.sqrt(3 * np.maximum(along, 0)), np.sqrt(3 * np.maximum(xx + yy - along, 0))


def _split_at_jumps(
    parts: _Parts, measured: Floats, half_depth: Floats, jumps: Floats, row: Ints
) -> _Parts:
    """Share each sample that lies across a jump between the two sides of it."""
    half_depth, row = half_depth[parts.sample], row[parts.sample]
    gap = np.full(len(measured), np.inf)
    for column in jumps.T:
        to_jump = column[row] - measured
        gap = np.where(np.abs(to_jump) < np.abs(gap), to_jump, gap)
    across = (np.abs(gap) < half_depth) & (measured > 0)
    gap, half_depth = gap[across], half_depth[across]
    at = np.flatnonzero(across) + np.arange(len(gap))
    parts = parts.take(np.repeat(np.arange(len(across)), 1 + across))
    for place, sign in ((at, -1), (at + 1, 1)):
        parts.weight[place] *= (half_depth - sign * gap) / (2 * half_depth)
        # A place, as against a distance from an outline, stays as it is.
        for column in filter(np.isrealobj, (parts.distance, parts.outline)):
            column[place] = np.maximum(column[place] + (gap + sign * half_depth) / 2, 0)
    return parts
