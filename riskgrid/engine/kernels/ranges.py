"""The least and greatest values of the engine's tables over a range of distance and bearing.

Within a cell of a fan, each of its numbers is a parabola in `t`, the share of the way through it.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from riskgrid.core.compiler import inlined, inner
from riskgrid.engine.kernels.fatality_pmf import ONE, ZERO
from riskgrid.engine.kernels.records import (
    CHUNK,
    CONSTANT,
    DEGREE,
    LOOKED_UP,
    LOOKUP,
    NUMBERS_PER_RAY,
    RING,
    ROOTED,
    SQUARED,
    SQUARED_DEGREE,
    TURN,
    Records,
    Span,
)

#: A range of more nodes of a polar table than this is read by chunks.
_MOST_NODES = 400
#: Radians: an arc that counts as narrow, and half a range of bearings that counts as wide.
_NARROW, _WIDE = 0.06, 0.4
#: Where a band starts in a node, and its inner and outer edge.
_Band: TypeAlias = tuple[int, float, float]


@inner
def _polynomial_range(powers: Records, degree: Any, low: float, high: float) -> Span:
    """A polynomial's range, by Taylor's expansion about the middle. `powers` is overwritten."""
    middle, half = (low + high) / 2, abs(high - low) / 2
    for done in range(degree):
        for power in range(degree - 1, done - 1, -1):
            powers[power] += middle * powers[power + 1]
    least, most, scale = powers[0], powers[0], 1.0
    for power in range(1, degree + 1):
        scale *= half
        term = powers[power] * scale
        least += -abs(term) if power % 2 else min(term, 0.0)
        most += abs(term) if power % 2 else max(term, 0.0)
    return max(least, 0.0), max(most, 0.0)


@inner
def _piece_variable(piece: Any, distance: float) -> float:
    if piece.kind == SQUARED:
        return float(piece.scale * (distance * distance - piece.middle))
    if piece.kind == ROOTED:
        distance = math.sqrt(max(distance - piece.origin, 0.0))
    return float(piece.scale * (distance - piece.middle) / (distance + piece.shift))


@inner
def highest_on_radial(
    term: Any, pieces: Records, singles: Records, near: float, far: float, work: Records
) -> float:
    """The highest probability of a round or wedge term between two distances."""
    most = 0.0
    for index in range(term.first, term.end):
        piece = pieces[index]
        if piece.low > far or most >= 1.0:
            break
        if piece.high < near:
            continue
        if piece.kind == CONSTANT:
            most = max(most, piece.powers[0])
            continue
        low = _piece_variable(piece, max(near, piece.low))
        high = _piece_variable(piece, min(far, piece.high))
        if piece.kind == LOOKED_UP:
            low, high = max(low + 1, 0.0) * LOOKUP / 2, min(high + 1, 2.0) * LOOKUP / 2
            for cell in range(int(low), min(int(high) + 1, LOOKUP)):
                left, right = singles[piece.lookup + cell], singles[piece.lookup + cell + 1]
                share = min(high - cell, 1.0) if right > left else max(low - cell, 0.0)
                most = max(most, left + (right - left) * share)
        else:
            for power in range(DEGREE + 1):
                work[power] = piece.powers[power]
            degree = SQUARED_DEGREE if piece.kind == SQUARED else DEGREE
            most = max(most, _polynomial_range(work, degree, low, high)[1])
    return min(most, 1.0)


@inlined
def _first_arc(term: Any, arcs: Records, bearing: float) -> tuple[int, float]:
    """The arc that holds a bearing, and the whole turns by which to shift it there."""
    shift = math.floor((bearing + np.pi) / TURN) * TURN
    low, high = term.arc, term.arc_end - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if arcs[middle].high < bearing - shift else (low, middle)
    return low, shift


@inner
def highest_on_arcs(term: Any, arcs: Records, first: float, last: float) -> float:
    """A wedge's highest share of directions between two bearings."""
    (index, shift), most = _first_arc(term, arcs, first), 0.0
    last = min(last, first + TURN)
    while arcs[index].low + shift <= last:
        arc = arcs[index]
        at = min(last - shift, arc.high) if arc.slope > 0 else max(first - shift, arc.low)
        most = max(most, arc.value + arc.slope * (at - arc.low))
        index, shift = (index + 1, shift) if index + 1 < term.arc_end else (term.arc, shift + TURN)
    return most


@inner
def _interval(nodes: Records, start: int, stride: Any, count: int, value: float) -> int:
    """The number of the first of so many rising nodes that is above a value, or of the last."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if nodes[start + middle * stride] <= value else (low, middle)
    return low


@inner
def range_on_rings(term: Any, table: Records, near: float, far: float, work: Records) -> Span:
    """The least and greatest value of a line's rings, between two squared distances."""
    count = (term.end - term.first) // RING
    least, most = (np.inf if far <= table[term.end - RING] else 0.0), 0.0
    for ring in range(_interval(table, term.first, np.int64(RING), count, near), count):
        at = term.first + ring * RING
        low, high = table[at - RING] if ring else 0.0, table[at]
        if low > far or high < near:
            break
        for power in range(SQUARED_DEGREE + 1):
            work[power] = table[at + 1 + power]
        start = (2 * max(near, low) - low - high) / (high - low)
        end = (2 * min(far, high) - low - high) / (high - low)
        found = _polynomial_range(work, np.int64(SQUARED_DEGREE), start, end)
        least, most = min(least, found[0]), max(most, found[1])
    return min(least, most), most


@inner
def range_on_polar(
    term: Any, table: Records, rays: Records, ray: int, squares: Span, bearings: Any
) -> Span:
    """The least and greatest value of a polar table, between squared distances and bearings.

    From `ray` on, `rays` holds the table's bearings and its chunks' ranges. The table is linear
    both ways between its nodes, so its extremes are on nodes or on the range's edge.
    """
    rings, sectors, radii = int(table[term.first]), int(table[term.first + 1]), term.first + 2
    values, (near, far), one = radii + rings + NUMBERS_PER_RAY * sectors, squares, np.int64(1)
    if near > table[radii + rings - 1]:
        return 0.0, 0.0
    least, most = (np.inf if far <= table[radii + rings - 1] else 0.0), 0.0
    inside = max(_interval(table, radii, one, rings, near) - 1, 0)
    outside = max(_interval(table, radii, one, rings, far), 1)
    first = (bearings[0] + np.pi) % TURN - np.pi
    last = first + min(bearings[1] - bearings[0], TURN)
    while last >= -np.pi:
        left = max(_interval(rays, ray, one, sectors, first) - 1, 0)
        right = max(_interval(rays, ray, one, sectors, last), 1)
        if (outside - inside + 1) * (right - left + 1) > _MOST_NODES:
            wide = (sectors - 1) // CHUNK + 1
            for row in range(inside // CHUNK, outside // CHUNK + 1):
                for chunk in range(row * wide + left // CHUNK, row * wide + right // CHUNK + 1):
                    at = ray + sectors + 2 * chunk
                    least, most = min(least, rays[at]), max(most, rays[at + 1])
            first, last = -np.pi, last - TURN
            continue
        for ring in range(inside, outside + 1):
            below = min(ring, outside - 1)
            low, high = table[radii + below], table[radii + below + 1]
            out = (min(max(table[radii + ring], near), far) - low) / (high - low)
            for node in range(left, right + 1):
                if left < node < right:
                    at = values + below * sectors + node
                    value = table[at] + (table[at + sectors] - table[at]) * out
                    least, most = min(least, value), max(most, value)
                    continue
                sector = min(node, right - 1)
                start, end = rays[ray + sector], rays[ray + sector + 1]
                across = (min(max(rays[ray + node], first), last) - start) / (end - start)
                at = values + below * sectors + sector
                value = table[at] + (table[at + 1] - table[at]) * across
                at += sectors
                value += (table[at] + (table[at + 1] - table[at]) * across - value) * out
                least, most = min(least, value), max(most, value)
        first, last = -np.pi, last - TURN
    return least, most


@inlined
def _range_between(start: float, middle: float, end: float, ts: Span) -> Span:
    """The range over `ts` of the parabola through a cell's three nodes, at least 0."""
    slope, bend = 4 * middle - 3 * start - end, 2 * (start + end) - 4 * middle
    first, last = start + ts[0] * (slope + ts[0] * bend), start + ts[1] * (slope + ts[1] * bend)
    turns = (slope + 2 * ts[0] * bend) * (slope + 2 * ts[1] * bend) < 0
    vertex = start - slope * slope / (4 * bend) if turns else first
    return max(min(first, last, vertex), 0.0), max(first, last, vertex, 0.0)


@inlined
def _node_range(singles: Records, cell: Any, offset: int, ts: Span) -> Span:
    at, size = cell.start + offset, cell.bands * (2 * cell.steps + 3)
    start, middle = np.float64(singles[at]), np.float64(singles[at + size])
    return _range_between(start, middle, np.float64(singles[at + 2 * size]), ts)


@inlined
def _step_at(band: _Band, steps: int, angle: float) -> float:
    """Where an angle lies among the steps of a band."""
    return (1 - math.sqrt(min(max((band[2] - angle) / (band[2] - band[1]), 0.0), 1.0))) * steps


@inlined
def _tails(singles: Records, cell: Any, offset: int, place: float) -> tuple[float, float, float]:
    """At a cell's three nodes, ∫ P from a place among a band's steps outwards, over its width."""
    steps, size = cell.steps, cell.bands * (2 * cell.steps + 3)
    step = min(int(place), steps - 1)
    u, slope = place - step, 2 / (steps * steps)
    # The cubic of `compact`, as weights of the tails and of P at both ends of the step.
    far, bend = u * u * (3 - 2 * u), u * (1 - u) * slope
    first, last = bend * (u - 1) * (steps - step), bend * u * (steps - step - 1)
    start = middle = end = 0.0
    for node in range(3):
        at = cell.start + node * size + offset + 1 + step
        tail = singles[at] * (1 - far) + singles[at + 1] * far
        tail += singles[at + steps + 1] * first + singles[at + steps + 2] * last
        start, middle, end = middle, end, tail
    return start, middle, end


@inner
def _mean_between(singles: Records, cell: Any, band: _Band, ts: Span, angles: Span) -> float:
    """The most of ∫ P between two signed angles off the axis, over the band's width."""
    start = middle = end = 0.0
    for low, high in (angles, (-angles[1], -angles[0])):
        if high >= band[1] and low <= band[2]:
            inside = _tails(singles, cell, band[0], _step_at(band, cell.steps, low))
            outside = _tails(singles, cell, band[0], _step_at(band, cell.steps, high))
            start, middle = start + inside[0] - outside[0], middle + inside[1] - outside[1]
            end += inside[2] - outside[2]
    return _range_between(start, middle, end, ts)[1]


@inner
def _peak_between(singles: Records, cell: Any, band: _Band, ts: Span, angles: Span) -> float:
    """The highest P in a band, between two signed angles off the axis."""
    most, at = 0.0, band[0] + cell.steps + 2
    for low, high in (angles, (-angles[1], -angles[0])):
        if high >= band[1] and low <= band[2]:
            start, end = _step_at(band, cell.steps, low), _step_at(band, cell.steps, high)
            for step in range(min(int(start), cell.steps - 1), min(int(end) + 1, cell.steps)):
                left = _node_range(singles, cell, at + step, ts)[1]
                right = _node_range(singles, cell, at + step + 1, ts)[1]
                share = min(end - step, 1.0) if right > left else max(start - step, 0.0)
                most = max(most, left + (right - left) * share)
    return most


@inner
def _bound_by_arcs(
    term: Any,
    arcs: Records,
    singles: Records,
    cell: Any,
    band: _Band,
    ts: Span,
    sight: tuple[float, float, float],
) -> float:
    """∫ P · density over a band, seen from a bearing give or take some play, at its most width."""
    bearing, play, width = sight
    index, shift = _first_arc(term, arcs, bearing - band[2] - play)
    by_density, by_share, before = 0.0, 0.0, arcs[index].value
    while arcs[index].low + shift <= bearing + band[2] + play:
        arc = arcs[index]
        low, high = arc.low + shift - bearing, arc.high + shift - bearing
        if arc.value > 0:
            by_density += arc.value * _mean_between(singles, cell, band, ts, (low, high))
            # A distribution of narrow arcs is better bounded by their shares.
            wider, narrow = (low - play, high + play), high - low < _NARROW
            peak = _peak_between(singles, cell, band, ts, wider) if narrow else 1.0
            by_share += arc.value * (high - low) * peak
        if arc.value != before:
            # A turn by up to `play` lifts the density on the low side of a jump.
            strip = (low - play, low) if arc.value > before else (low, low + play)
            by_density += abs(arc.value - before) * _mean_between(singles, cell, band, ts, strip)
        before, index = arc.value, index + 1
        index, shift = (index, shift) if index < term.arc_end else (term.arc, shift + TURN)
    return min(width * by_density, by_share)


@inlined
def _highest_in_cell(
    term: Any, arcs: Records, singles: Records, cell: Any, ts: Span, bearings: Span, by_arc: bool
) -> tuple[float, int]:
    """A bound of a fan in one cell, and the work done.

    It takes the highest density in reach of a band or, `by_arc`, that of each arc.
    """
    bearing, spread = (bearings[0] + bearings[1]) / 2, (bearings[1] - bearings[0]) / 2
    total, work, inner_least, inner_most = 0.0, 0, 0.0, 0.0
    for offset in range(0, cell.bands * (2 * cell.steps + 3), 2 * cell.steps + 3):
        least, most = _node_range(singles, cell, offset, ts)
        least, most = max(math.sqrt(least), inner_least), max(math.sqrt(most), inner_most)
        band = offset, (inner_least + inner_most) / 2, (least + most) / 2
        # The band's edges move with the distance, which is like a wider range of bearings.
        play = spread + max(most - least, inner_most - inner_least) / 2
        width, side = most - inner_least, band[2] + play
        inner_least, inner_most = least, most
        bound = 2 * width * _node_range(singles, cell, offset + 1, ts)[1]
        if bound > 0:
            lowest, highest, _ = _densities(term, arcs, bearing - side, bearing + side)
            bound *= highest
            if by_arc and lowest < highest and band[2] > band[1]:
                sight = bearing, play, width
                bound = min(bound, _bound_by_arcs(term, arcs, singles, cell, band, ts, sight))
                work += 2 + int(side * (term.arc_end - term.arc))
        total, work = total + bound, work + 1
    return total, work


@inlined
def _densities(term: Any, arcs: Records, first: float, last: float) -> tuple[float, float, float]:
    """A fan's least and highest density between two bearings, and the share of directions there."""
    index, shift = _first_arc(term, arcs, first)
    least, most, share = np.inf, 0.0, 0.0
    while arcs[index].low + shift <= last:
        arc = arcs[index]
        least, most = min(least, arc.value), max(most, arc.value)
        share += arc.value * max(min(arc.high + shift, last) - max(arc.low + shift, first), 0.0)
        index, shift = (index + 1, shift) if index + 1 < term.arc_end else (term.arc, shift + TURN)
    return least, most, share


@inlined
def _highest_share(term: Any, arcs: Records, edge: float, bearings: Span) -> float:
    """The largest share of the directions that lies within `edge` of one of the bearings."""
    first, last = bearings
    _, most, share = _densities(term, arcs, first - edge, last + edge)
    # From any one bearing, an angle as wide as their range is missing at the two ends.
    left = _densities(term, arcs, first - edge, last - edge)[0]
    right = _densities(term, arcs, first + edge, last + edge)[0]
    return min(share - min(left, right) * (last - first), 2 * edge * most, 1.0)


@inner
def highest_on_fan(
    term: Any, cells: Records, arcs: Records, singles: Records, distances: Span, bearings: Span
) -> tuple[float, int]:
    """The highest probability of a fan, averaged over its distribution, and the work done."""
    (near, far), low, high = distances, term.first, term.end - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if cells[middle].high < near else (low, middle)
    most, count, square, level = 0.0, 1, 0.0, 0.0
    by_arc = far < 2 * near and bearings[1] - bearings[0] < 2 * _WIDE
    for number in range(low, term.end):
        cell = cells[number]
        if number > low and cell.low > far:
            break
        start, end = (near - cell.low) * cell.scale, (far - cell.low) * cell.scale
        ts = min(max(start, 0.0), 1.0), min(max(end, 0.0), 1.0)
        if cell.steps == 1 and cell.bands == 1:
            # All cells of one flat band lie under the widest and the highest of them.
            square = max(square, _node_range(singles, cell, ZERO, ts)[1])
            level = max(level, _node_range(singles, cell, ONE, ts)[1])
            continue
        found, work = _highest_in_cell(term, arcs, singles, cell, ts, bearings, by_arc)
        most, count = max(most, found), count + work
    if level > 0:
        most, count = (
            max(most, level * _highest_share(term, arcs, math.sqrt(square), bearings)),
            count + 1,
        )
    return min(most, 1.0), count
