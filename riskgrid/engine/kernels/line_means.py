"""The mean over a polygon of the harm from accidents along a line, as one integral over bearing.

On one bearing from an accident, ∫ P·r dr across the polygon is a difference of the tail
T(r) = ∫ P·r dr, from r outwards, at its edges. As the accident moves along a segment, its distance
to an edge changes linearly, so the mean of T is a difference of T's own tail.
"""

import math
from typing import NamedTuple

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.compiler import inner, kernel
from riskgrid.engine.kernels.records import TURN
from riskgrid.engine.kernels.sweeping import search_sorted

#: The first sum over bearing has at least so many nodes, and they are at most so far apart.
_FEWEST, _WIDEST = 12, math.radians(3.0)
#: The nodes are doubled until the sum changes by less than this share, or so many times.
_TOLERANCE, _DOUBLINGS = 1e-3, 6
#: Below this share of what the polygon's edges add and take away, a sum is only rounding.
_NOISE = 1e-11


class RadialTails(NamedTuple):
    """Footprints that are level across each band of angles. Table k has rings from `first[k]`."""

    first: Ints
    #: Shape (tables, bands): the angles off the axis at which the bands end.
    ends: Floats
    #: The rings' outer radii.
    outer: Floats
    #: Shape (rings, bands, 4), at the outer radius: T's tail, T, P·r, and its slope inwards.
    powers: Floats


class LinePairs(NamedTuple):
    """Pairs of a segment and a polygon."""

    #: Shape (pairs, 4): x and y of the segment's ends.
    segment: Floats
    #: Radians to add to the bearings of the directions.
    turn: Floats
    #: Shape (pairs, 5): the table; the range of the polygon's `edges`; and that of the `knots`.
    indices: Ints
    #: Both ends of each, with the inside on its right.
    edges: Floats
    #: Bearings from −π to π, and the share of the directions that lie before each.
    knots: Floats
    before: Floats


@inner
def _share_before(pairs: LinePairs, first: int, end: int, bearing: float) -> float:
    turns = math.floor((bearing + math.pi) / TURN)
    rest, knots, before = bearing - turns * TURN, pairs.knots, pairs.before
    k = search_sorted(knots, first + 1, end - 1, rest)
    part = (knots[k] - rest) / (knots[k] - knots[k - 1])
    return turns * before[end - 1] + before[k] - part * (before[k] - before[k - 1])


@inner
def _tails(tails: RadialTails, table: int, shares: Floats, r: float) -> tuple[float, float]:
    """T's tail and T, summed over the bands with these shares."""
    end = tails.first[table + 1]
    ring = search_sorted(tails.outer, tails.first[table], end, r)
    if ring == end:
        return 0.0, 0.0
    x, second, first = tails.outer[ring] - max(r, 0.0), 0.0, 0.0
    for band in range(len(shares)):
        u, t = tails.powers[ring, band, 0], tails.powers[ring, band, 1]
        value, slope = tails.powers[ring, band, 2], tails.powers[ring, band, 3]
        first += shares[band] * (t + x * (value + x * slope / 2))
        second += shares[band] * (u + x * (t + x * (value / 2 + x * slope / 6)))
    return second - min(r, 0.0) * first, first


@inner
def _on_bearing(
    pairs: LinePairs, pair: int, tails: RadialTails, shares: Floats, bearing: float
) -> float:
    """The mean along the segment of ∫ P·r dr across the polygon."""
    table, first, end = pairs.indices[pair, 0], pairs.indices[pair, 3], pairs.indices[pair, 4]
    seen, nearer = bearing - pairs.turn[pair], 0.0
    for band in range(len(shares)):
        angle, within = tails.ends[table, band], pairs.before[end - 1]
        if angle < math.pi:
            within = _share_before(pairs, first, end, seen + angle)
            within -= _share_before(pairs, first, end, seen - angle)
        shares[band], nearer = within - nearer if within - nearer > 1e-14 else 0.0, within
    sine, cosine, total, gross = math.sin(bearing), math.cos(bearing), 0.0, 0.0
    x, y = pairs.segment[pair, 0], pairs.segment[pair, 1]
    run, rise = pairs.segment[pair, 2] - x, pairs.segment[pair, 3] - y
    aside, ahead = run * cosine - rise * sine or 1e-30, run * sine + rise * cosine
    for edge in range(pairs.indices[pair, 1], pairs.indices[pair, 2]):
        x0, y0 = pairs.edges[edge, 0] - x, pairs.edges[edge, 1] - y
        x1, y1 = pairs.edges[edge, 2] - x, pairs.edges[edge, 3] - y
        u0, u1 = x0 * cosine - y0 * sine, x1 * cosine - y1 * sine
        low, high = max(min(u0 / aside, u1 / aside), 0.0), min(max(u0 / aside, u1 / aside), 1.0)
        if low >= high:
            continue
        v0, v1 = x0 * sine + y0 * cosine, x1 * sine + y1 * cosine
        near = v0 + (low * aside - u0) / (u1 - u0) * (v1 - v0) - low * ahead
        far = v0 + (high * aside - u0) / (u1 - u0) * (v1 - v0) - high * ahead
        if abs(far - near) < 1e-3:
            mean = _tails(tails, table, shares, (near + far) / 2)[1]
        else:
            mean = _tails(tails, table, shares, near)[0] - _tails(tails, table, shares, far)[0]
            mean /= far - near
        total += (high - low) * (mean if u1 < u0 else -mean)
        gross += (high - low) * mean
    return total if total > _NOISE * gross else 0.0


@inner
def _bearings(pairs: LinePairs, pair: int) -> tuple[float, float]:
    """The polygon's first bearing from anywhere on the segment, and the angle that it spans."""
    first, left, right = pairs.indices[pair, 1], 0.0, 0.0
    east = pairs.edges[first, 0] - pairs.segment[pair, 0]
    north = pairs.edges[first, 1] - pairs.segment[pair, 1]
    for edge in range(first, pairs.indices[pair, 2]):
        for end in (0, 2):
            x = pairs.edges[edge, 0] - pairs.segment[pair, end]
            y = pairs.edges[edge, 1] - pairs.segment[pair, end + 1]
            off = math.atan2(x * north - y * east, x * east + y * north)
            left, right = min(left, off), max(right, off)
    whole = right - left >= math.pi or not (east or north)
    return math.atan2(east, north) + left, TURN if whole else right - left


@kernel
def integrate_pairs(pairs: LinePairs, tails: RadialTails, shares: Floats, out: Floats) -> None:
    """For each pair, ∫ P dA on the polygon, averaged along the segment and over the directions.

    `shares` is room for a number for each band.
    """
    for pair in range(len(out)):
        start, span = _bearings(pairs, pair)
        count, total, agreed = max(_FEWEST, int(span / _WIDEST)), 0.0, 0
        for doubling in range(_DOUBLINGS + 1):
            more = 0.0
            for k in range(count):
                bearing = start + span * (k + (0.5 if doubling else 0.0)) / count
                more += _on_bearing(pairs, pair, tails, shares, bearing) * span / count
            if not doubling:
                total = more
                continue
            total, count = (total + more) / 2, 2 * count
            # With corners in the integrand, two sums can agree by chance.
            agreed += abs(more - total) <= _TOLERANCE * total
            if agreed == 2:
                break
        out[pair] = total
