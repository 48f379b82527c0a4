"""A fan: a footprint whose edges bend, averaged over the arcs of its law at each point.

A cell of a fan holds three nodes, for a parabola in distance. A node holds a band for each
stretch between two edges: the square of its outer edge, then, at steps across it, ∫ P from there
to the outer edge over the band's width, then P itself. So edges and arcs' ends are never smeared.
The steps shorten towards the outer edge, where P falls fastest: what is left of the band at step
k of n is (1 − k/n)².
"""

import math
from typing import Any, TypeAlias

import numpy as np

from riskgrid.engine.compiler import inlined, inner
from riskgrid.engine.kernels.arithmetic import fused
from riskgrid.engine.kernels.records import Records

_TURN = 2 * np.pi
#: Where a cell's three nodes start, the size of each, and their weights at some distance.
_Node: TypeAlias = tuple[int, int, float, float, float]


@inner
def _value(singles: Records, node: _Node, offset: int) -> float:
    start, size, first, middle, last = node
    at, stride = np.uint64(start + offset), np.uint64(size)
    value = fused(middle, np.float64(singles[at + stride]), first * singles[at])
    return fused(last, np.float64(singles[at + stride + stride]), value)


@inlined
def _beyond(singles: Records, node: _Node, cell: Any, angle: float) -> float:
    """∫ P from an angle outwards."""
    total, inside, steps = 0.0, 0.0, cell.steps
    for band in range(cell.bands):
        start = band * (2 * steps + 3)
        outside = max(math.sqrt(max(_value(singles, node, start), 0.0)), inside)
        if angle <= inside:
            total += (outside - inside) * max(_value(singles, node, start + 1), 0.0)
        elif angle < outside:
            place = (1 - math.sqrt((outside - angle) / (outside - inside))) * steps
            step = min(int(place), steps - 1)
            t, at = place - step, start + 1 + step
            slope = 2 / (steps * steps)
            near, far = _value(singles, node, at), _value(singles, node, at + 1)
            first = _value(singles, node, at + steps + 1) * (steps - step) * slope
            last = _value(singles, node, at + steps + 2) * (steps - step - 1) * slope
            drop = near - far
            cubic = near - t * drop + t * (1 - t) * ((1 - t) * (drop - first) + t * (last - drop))
            total += (outside - inside) * max(min(cubic, near), far, 0.0)
        inside = outside
    return total


@inlined
def _across_arcs(
    singles: Records,
    node: _Node,
    cell: Any,
    term: Any,
    arcs: Records,
    arc: int,
    bearing: float,
    edge: float,
    half: float,
) -> float:
    """∫ P · density, outwards from a point's own arc to either side. `half` is ∫ P to the edge."""
    total = 0.0
    for way in (-1, 1):
        index, left, shift = arc, half, 0.0
        while left > 0:
            own = arcs[np.uint64(index)]
            angle = shift + (own.high - bearing if way > 0 else bearing - own.low)
            rest = _beyond(singles, node, cell, angle) if angle < edge else 0.0
            total += own.value * (left - rest)
            index, left = index + way, rest
            if not term.arc <= index < term.arc_end:
                index, shift = index - way * (term.arc_end - term.arc), shift + _TURN
    return max(total, 0.0)


@inner
def add_fan(block: Any, term: Any, cells: Records, arcs: Records, singles: Records) -> None:
    # A point is mostly in the last one's cell and arc, and otherwise its search starts there.
    number, arc, weight, reach = term.first, term.arc, term.weight, cells[term.end - 1].high
    cell, inside, outside = cells[number], np.float32(np.inf), np.float32(0.0)
    start, size, low, scale = 0, 0, 0.0, 0.0
    first, last, density = np.inf, 0.0, 0.0
    for i in range(np.uint64(block.count)):
        distance, bearing = block.distance[i], np.float64(block.bearing[i])
        if distance > reach:
            continue
        if not inside < distance <= outside:
            while distance > cells[number].high:
                number += 1
            while number > term.first and distance <= cells[number - 1].high:
                number -= 1
            cell = cells[number]
            inside, outside = cells[max(number - 1, term.first)].high, cell.high
            inside = inside if number > term.first else np.float32(-1.0)
            start, size = cell.start, cell.bands * (2 * cell.steps + 3)
            low, scale = cell.low, cell.scale
        if not first < bearing <= last:
            if np.isnan(bearing):
                block.total[i] += weight * term.centre
                continue
            while arc < term.arc_end - 1 and bearing > arcs[arc].high:
                arc += 1
            while arc > term.arc and bearing <= arcs[arc].low:
                arc -= 1
            first, last, density = arcs[arc].low, arcs[arc].high, arcs[arc].value
        t = min(max((distance - low) * scale, 0.0), 1.0)
        node = start, size, (1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)
        edge = math.sqrt(max(_value(singles, node, 0), 0.0))
        half = edge * max(_value(singles, node, 1), 0.0)
        for band in range(1, cell.bands):
            offset, before = band * (2 * cell.steps + 3), edge
            edge = max(math.sqrt(max(_value(singles, node, offset), 0.0)), edge)
            half += (edge - before) * max(_value(singles, node, offset + 1), 0.0)
        if first <= bearing - edge and bearing + edge <= last:
            block.total[i] += weight * 2 * half * density
        else:
            block.total[i] += weight * _across_arcs(
                singles, node, cell, term, arcs, arc, bearing, edge, half
            )
