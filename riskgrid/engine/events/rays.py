"""From samples to rays: each with its distance, and its probability by angle off the axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskgrid.arrays import Bools, Floats, Ints
from riskgrid.engine.events.outlines import outline_distances
from riskgrid.engine.events.positions import Positions
from riskgrid.engine.events.receptors import Receptors, Samples
from riskgrid.engine.kernels.records import CENTRE
from riskgrid.engine.kernels.sweeping import Profiles, Rays
from riskgrid.hazards.footprint import Footprint
from riskgrid.site.outcomes import OutcomeGroup

#: The steps of a lobe's profile between two of its edges.
_STEPS = 12
#: The most rungs, between two jumps, at which a lobe is evaluated where its samples are many.
_RUNGS = 128


@dataclass(frozen=True)
class Exposure:
    """A row per patch: indices into `footprints`, and the weight of each on the patch."""

    footprints: Sequence[Footprint]
    footprint: Ints
    weight: Floats


@dataclass(frozen=True)
class _Parts:
    """Shares of samples, in the samples' order."""

    sample: Ints
    weight: Floats
    distance: Floats
    outline: Floats

    def take(self, chosen: Ints) -> "_Parts":
        return _Parts(
            self.sample[chosen], self.weight[chosen], self.distance[chosen], self.outline[chosen]
        )


def rays_of(
    group: OutcomeGroup,
    exposure: Exposure,
    jumps: Floats,
    positions: Positions,
    samples: Samples,
    receptors: Receptors,
) -> tuple[Rays, Profiles, Ints]:
    """The rays, their profiles, and the sample of each."""
    row, (east, north) = positions.row[samples.position], samples.offset.T
    distance = outline = np.hypot(east, north)
    any_one = exposure.footprints[0]
    outlined = group.outlined(any_one)
    if outlined:
        x, y = positions.outlook.x[samples.position], positions.outlook.y[samples.position]
        outline = outline_distances(group.geometry, row, x + east, y + north)
    bearing = np.arctan2(east, north)
    parts = _Parts(np.arange(len(row)), samples.share, distance, outline)
    spread = samples.spread + positions.spread[samples.position]
    blur = np.zeros(len(row))
    if spread.any():
        deep, wide = _extents(spread, bearing)
        blur = np.minimum(np.arctan2(wide, distance), 1.0)
        if outlined:
            parts = _split(parts, parts.outline, deep, jumps, row)
        if not outlined or any_one.from_centre:
            parts = _split(parts, parts.distance, deep, jumps, row)

    part, side = np.nonzero((exposure.weight > 0)[samples.patch[parts.sample]])
    parts = parts.take(part)
    patch = samples.patch[parts.sample]
    parts = replace(parts, weight=parts.weight * exposure.weight[patch, side])
    protection = exposure.footprint[patch, side]
    parts, nodes, profile = _shared(parts, protection, row, jumps, any_one, outlined)
    profiles = _profiles(exposure.footprints, *nodes)

    reached = np.flatnonzero(profiles.width[profile] >= 0)
    sample, patch = parts.sample[reached], samples.patch[parts.sample[reached]]
    position = samples.position[sample]
    rays = Rays(
        position,
        receptors.spot[patch],
        parts.weight[reached] * receptors.share[patch],
        (bearing[sample] - positions.turn[position]) % (2 * np.pi),
        blur[sample],
        profile[reached],
    )
    return rays, profiles, sample


def _extents(spread: Floats, bearing: Floats) -> tuple[Floats, Floats]:
    """Half the depth and half the width of an even strip with the sample's variances."""
    sine, cosine = np.sin(bearing), np.cos(bearing)
    xx, yy, xy = spread.T
    along = xx * sine**2 + yy * cosine**2 + 2 * xy * sine * cosine
    return np.sqrt(3 * np.maximum(along, 0)), np.sqrt(3 * np.maximum(xx + yy - along, 0))


def _split(parts: _Parts, measured: Floats, deep: Floats, jumps: Floats, row: Ints) -> _Parts:
    """Share each sample that lies across a jump between the two sides of it."""
    deep, row = deep[parts.sample], row[parts.sample]
    gap = np.full(len(measured), np.inf)
    for column in jumps.T:
        own = column[row] - measured
        gap = np.where(np.abs(own) < np.abs(gap), own, gap)
    across = (np.abs(gap) < deep) & (measured > 0)
    gap, deep = gap[across], deep[across]
    at = np.flatnonzero(across) + np.arange(len(gap))
    parts = parts.take(np.repeat(np.arange(len(across)), 1 + across))
    for place, sign in ((at, -1), (at + 1, 1)):
        parts.weight[place] *= (deep - sign * gap) / (2 * deep)
        for column in (parts.distance, parts.outline):
            column[place] = np.maximum(column[place] + (gap + sign * deep) / 2, 0)
    return parts


def _shared(
    parts: _Parts, protection: Ints, row: Ints, jumps: Floats, footprint: Footprint, outlined: bool
) -> tuple[_Parts, tuple[Ints, Ints, Floats, Floats], Ints]:
    """The parts, the protections, rows and distances to find profiles for, and each part's.

    A lobe's profile is dear, so many parts share those on the rungs of a ladder of distances.
    """
    row = row[parts.sample]
    own = parts, (protection, row, parts.distance, parts.outline), np.arange(len(row))
    if footprint.shape != "lobe" or outlined or len(row) < _RUNGS:
        return own
    bounds = np.hstack([np.zeros((len(jumps), 1)), jumps])
    inside = np.flatnonzero(parts.distance <= np.nanmax(bounds, axis=1)[row])
    distance, rows = parts.distance[inside], row[inside]
    span = (jumps[rows] < distance[:, None]).sum(axis=1)
    low, high = bounds[rows, span], bounds[rows, span + 1]
    # Rungs crowd towards the jumps, where a lobe's width changes as a square root.
    counts = np.nan_to_num(np.log(jumps / np.maximum(bounds[:, :-1], jumps / 40)))
    counts = np.minimum(_RUNGS // 8 + _RUNGS // 4 * counts, _RUNGS).astype(np.int64)
    height = np.arccos(1 - 2 * (distance - low) / (high - low)) / np.pi * counts[rows, span]
    rung = np.minimum(height.astype(np.int64), counts[rows, span] - 1)
    shape = (int(protection.max()) + 1, len(jumps), jumps.shape[1], _RUNGS + 1)
    key = np.ravel_multi_index((protection[inside], rows, span, rung), shape)
    keys, profile = np.unique((key[:, None] + [0, 1]).ravel(), return_inverse=True)
    if 2 * len(keys) > len(row):
        return own
    protection, rows, span, rung = np.unravel_index(keys.astype(np.int64), shape)
    low, high = bounds[rows, span], bounds[rows, span + 1]
    part = (1 - np.cos(np.pi * rung / counts[rows, span])) / 2
    rungs = low + (high - low) * np.clip(part, 1e-7, 1 - 1e-7)
    rungs[(low == 0) & (rung == 0)] = 0.0
    below, above = rungs[profile[::2]], rungs[profile[1::2]]
    upper = np.clip((distance - below) / (above - below), 0, 1)
    parts = parts.take(np.repeat(inside, 2))
    weight = parts.weight * np.column_stack([1 - upper, upper]).ravel()
    return replace(parts, weight=weight), (protection, rows, rungs, rungs), profile


def _profiles(
    footprints: Sequence[Footprint],
    protection: Ints,
    row: Ints,
    distance: Floats,
    outline: Floats,
) -> Profiles:
    """A profile that is zero all round has the width -1."""
    found = []
    for index in np.flatnonzero(np.bincount(protection)).tolist():
        at = np.flatnonzero(protection == index)
        found.append((at, *_profile(footprints[index], row[at], distance[at], outline[at])))
    steps = max((ends.shape[1] for _, ends, _ in found), default=1)
    ends, values = np.full((len(row), steps), np.pi), np.zeros((len(row), steps))
    for at, own_ends, own_values in found:
        ends[at, : own_ends.shape[1]], values[at, : own_ends.shape[1]] = own_ends, own_values
    return Profiles(ends, values, np.where(values > 0, ends, -1.0).max(axis=1))


def _profile(
    footprint: Footprint, row: Ints, distance: Floats, outline: Floats
) -> tuple[Floats, Floats]:
    ends = np.full((len(row), 1), np.pi)
    if footprint.shape == "round":
        return ends, footprint.probability(row, distance, outline=outline)[:, None]
    edges = footprint.edges(row, distance, outline)
    ends = np.hstack([edges, ends])

    def middles(ends: Floats, wanted: Bools) -> Floats:
        widths, values = np.diff(ends, prepend=0.0), np.zeros(ends.shape)
        at, step = np.nonzero(wanted & ((widths > 0) | (ends == 0)))
        # The source's own centre is on the axis, wherever that points.
        angle = (ends[at, step] - widths[at, step] / 2) * (distance[at] > CENTRE)
        values[at, step] = footprint.probability(row[at], distance[at], angle, outline[at])
        return values

    values = middles(ends, np.ones(ends.shape, dtype=bool))
    if footprint.shape == "sectors":
        return ends, values
    back = np.diff(ends, prepend=0.0)[..., None] * np.arange(_STEPS - 1, -1, -1) / _STEPS
    ends, values = (ends[..., None] - back).reshape(len(row), -1), values.repeat(_STEPS, axis=1)
    # Where the probability leaves 0 or reaches 1 there is an edge.
    sloping = (values > 0) & (values < 1)
    return ends, np.where(sloping, middles(ends, sloping), values)
