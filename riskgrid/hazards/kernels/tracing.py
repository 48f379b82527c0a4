"""Tracing the curve on which a cloud has some load, and finding where circles cross that curve.

A cloud only thins across the wind. So at each distance downwind the curve has at most one point to
either side, and a point there lies within the curve if it is nearer to the source than that one.
"""

import math
from typing import TypeAlias

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.compiler import inner, kernel
from riskgrid.hazards.kernels import gaussian, tabulated
from riskgrid.hazards.kernels.records import ALONG, RADIUS, TURNS, Clouds

#: The clouds, the row, the logarithm of the load, and the room that `tabulated` works in.
_Curve: TypeAlias = tuple[Clouds, int, float, Floats]
#: A path's variable is the distance along the axis; the squared distance across the wind, at a
#: `place` downwind; or 1 − cos(angle), on a circle whose radius is the `place`.
_AXIS, _ACROSS, _CIRCLE = 0.0, 1.0, 2.0
#: Relative, of a root.
_PRECISION = 5e-11
#: Nodes as close as this, relative and in m, stand on both sides of a jump.
_JUMP, _JUMP_AT_SOURCE = 1e-9, 1e-11
#: Radii that differ by less, relative, are level.
_NOISE = 1e-9
#: Nodes are added at these shares of the way from an end of the curve, lest it turn unseen there.
_BESIDE_END = (0.3, 0.03, 1e-4, 0.0)
_GOLDEN, _NARROWINGS = (math.sqrt(5) - 1) / 2, 42


@inner
def _margin(curve: _Curve, path: float, place: float, at: float) -> float:
    """Zero or more within the curve, and where it can be, smooth across it."""
    clouds, row, level, work = curve
    along, square = at, 0.0
    if path == _ACROSS:
        along, square = place, at
    elif path == _CIRCLE:
        along, square = place * (1.0 - at), place * place * at * (2.0 - at)
    if not len(clouds.gaussian):
        arrays = clouds.x, clouds.knots, clouds.parts[row]
        return tabulated.log_load(*arrays, clouds.power, along, math.sqrt(square), work) - level
    cloud = clouds.gaussian[row, 0]
    concentration, exposure, within = gaussian.at_point(
        cloud, clouds.gaussian[row, 1], along, square
    )
    if not within > 0:
        return within - 1e-300
    margin = math.log(concentration) - level
    if not cloud.lfl_concentration > 0:
        margin += math.log(min(exposure, cloud.max_exposure)) / cloud.power
    return min(margin, within)


@inner
def _root(
    curve: _Curve, path: float, place: float, a: float, b: float, at_a: float, at_b: float
) -> tuple[float, float]:
    """The ends, rising, of a tight bracket of the margin's root, by Chandrupatla's method."""
    share = at_a / (at_a - at_b) if math.isfinite(at_a - at_b) else 0.5
    while True:
        least = (_PRECISION * max(abs(a), abs(b)) + 1e-16) / abs(b - a)
        if not least < 0.5:
            return min(a, b), max(a, b)
        trial = a + min(max(share, least), 1.0 - least) * (b - a)
        value, c, at_c = _margin(curve, path, place, trial), a, at_a
        if (value >= 0) != (at_a >= 0):
            b, at_b, c, at_c = a, at_a, b, at_b
        a, at_a, share = trial, value, 0.5
        run, rise = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
        if rise * rise < run and (1.0 - rise) * (1.0 - rise) < 1.0 - run:
            share = at_a / (at_b - at_a) * at_c / (at_b - at_c)
            share += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)


@inner
def _radius(curve: _Curve, along: float, guess: float, extent: float) -> float:
    """How far from the source the curve's point at a distance downwind is; 0 if it has none."""
    low, at_low = 0.0, _margin(curve, _ACROSS, along, 0.0)
    if not at_low >= 0:
        return 0.0
    high = max(1.3 * (guess * guess - along * along), 0.01 * along * along, 1e-6)
    while low < extent * extent:
        at_high = _margin(curve, _ACROSS, along, high)
        if not at_high >= 0:
            low = _root(curve, _ACROSS, along, low, high, at_low, at_high)[1]
            break
        low, at_low, high = high, at_high, 4.0 * high
    return max(math.sqrt(along * along + low), 1e-300)


@inner
def _is_jump(start: float, end: float) -> bool:
    return end - start <= _JUMP * abs(end) + _JUMP_AT_SOURCE


@inner
def _place_nodes(curve: _Curve, trials: Floats, nodes: Floats) -> int:
    """Fill in the nodes' distances downwind: the trials, and the ends of the curve between them."""
    count, spare, before, at_before = 0, len(nodes) - len(trials), trials[0], -math.inf
    for along in trials:
        if count and not along > before:
            continue
        margin = _margin(curve, _AXIS, 0.0, along)
        if count and (margin >= 0) != (at_before >= 0) and spare >= 2 * len(_BESIDE_END):
            spare -= 2 * len(_BESIDE_END)
            low, high = _root(curve, _AXIS, 0.0, before, along, at_before, margin)
            for index in range(len(_BESIDE_END)):
                share = _BESIDE_END[index]
                nodes[count + index, ALONG] = low + share * (before - low)
                nodes[count + 2 * len(_BESIDE_END) - 1 - index, ALONG] = high + share * (
                    along - high
                )
            count += 2 * len(_BESIDE_END)
        nodes[count, ALONG] = along
        count, before, at_before = count + 1, along, margin
    return count


@inner
def _move_to_turn(curve: _Curve, nodes: Floats, node: int, sign: float, extent: float) -> None:
    """Move a node to the greatest (sign 1) or the least (−1) radius between its neighbours."""
    low, high = nodes[node - 1, ALONG], nodes[node + 1, ALONG]
    best, radius = nodes[node, ALONG], nodes[node, RADIUS]
    at_low, at_high = nodes[node - 1, RADIUS], nodes[node + 1, RADIUS]
    for _ in range(_NARROWINGS):
        if max(abs(at_low - radius), abs(at_high - radius)) < _NOISE / 4 * radius:
            break
        wider = low if best - low > high - best else high
        along = best + (1.0 - _GOLDEN) * (wider - best)
        tried = _radius(curve, along, radius, extent)
        if sign * tried > sign * radius:
            best, along, radius, tried = along, best, tried, radius
        if along < best:
            low, at_low = along, tried
        else:
            high, at_high = along, tried
    nodes[node, ALONG], nodes[node, RADIUS] = best, radius


@kernel
def trace(
    clouds: Clouds,
    levels: Floats,
    extent: Floats,
    trials: Floats,
    work: Floats,
    traced: Floats,
    counts: Ints,
) -> None:
    """For each row, fill `traced` with nodes between which the radius neither turns nor jumps.

    `levels` are logarithms of loads, and `trials` are rising distances downwind.
    """
    for row in range(len(levels)):
        curve, nodes, radius = (clouds, row, levels[row], work), traced[row], 0.0
        count = counts[row] = _place_nodes(curve, trials[row], nodes)
        for node in range(count):
            radius = nodes[node, RADIUS] = _radius(curve, nodes[node, ALONG], radius, extent[row])
        for node in range(1, count - 1):
            along, radius = nodes[node, ALONG], nodes[node, RADIUS]
            rise, fall = radius - nodes[node - 1, RADIUS], radius - nodes[node + 1, RADIUS]
            if radius == 0:
                continue
            if _is_jump(nodes[node - 1, ALONG], along) or _is_jump(along, nodes[node + 1, ALONG]):
                nodes[node, TURNS] = 1.0
            elif rise * fall >= 0 and abs(rise + fall) > _NOISE * radius and radius < extent[row]:
                _move_to_turn(curve, nodes, node, math.copysign(1.0, rise + fall), extent[row])
                nodes[node, TURNS] = 1.0


@kernel
def cross(
    clouds: Clouds,
    levels: Floats,
    nodes: Floats,
    runs: Ints,
    starts: Ints,
    rows: Ints,
    distance: Floats,
    work: Floats,
    found: Floats,
) -> int:
    """Fill each row of `found` with the angles at which a circle crosses its row's curve.

    `runs` has the first and the last of each series of nodes along which the radius does not turn,
    and `starts` says where the runs of each row start. Returns the most crossings of any circle,
    which may be more than `found` has room for.
    """
    most = 0
    for at in range(len(rows)):
        row, radius, count = rows[at], distance[at], 0
        curve = clouds, row, levels[row], work
        for run in range(starts[row], starts[row + 1]):
            before, node = runs[run, 0], runs[run, 1]
            within = nodes[node, RADIUS] >= radius
            if within == (nodes[before, RADIUS] >= radius):
                continue
            while node - before > 1:
                middle = (before + node) // 2
                is_past = (nodes[middle, RADIUS] >= radius) == within
                before, node = before if is_past else middle, middle if is_past else node
            low = max(1.0 - nodes[node, ALONG] / radius, 0.0)
            high = min(1.0 - nodes[before, ALONG] / radius, 2.0)
            if low <= high and count < found.shape[1]:
                at_low = _margin(curve, _CIRCLE, radius, low)
                at_high = _margin(curve, _CIRCLE, radius, high)
                if (at_low >= 0) != (at_high >= 0):
                    sag = _root(curve, _CIRCLE, radius, low, high, at_low, at_high)[1]
                else:  # Rounding has put the crossing just past one of the nodes.
                    sag = high if (at_low >= 0) == within else low
                found[at, count] = 2.0 * math.asin(math.sqrt(sag / 2.0))
            count += low <= high
        most = max(most, count)
    return most
