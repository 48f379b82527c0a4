"""Sources at points and within outlines, summed block by block.

A cell of a fan holds three nodes, for a parabola in distance. A node holds a band for each
stretch between two edges: the square of its outer edge, then, at steps across it, ∫ P from there
to the outer edge over the band's width, then P itself. So edges and arcs' ends are never smeared.
The steps shorten towards the outer edge, where P falls fastest: what is left of the band at step
k of n is (1 − k/n)². A cell of one step is *flat*: P is the same across each of its bands.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from riskgrid.core.compiler import inlined, inner, kernel
from riskgrid.engine.kernels import blocks, radial
from riskgrid.engine.kernels.blocks import OF_BLOCK, Job
from riskgrid.engine.kernels.radial import fused
from riskgrid.engine.kernels.records import (
    BLOCK,
    BUNDLE,
    CONSTANT,
    FAN,
    OUTLINE,
    ROUND,
    TURN,
    WEDGE,
    Records,
    Tables,
)

#: Where a cell's three nodes start, the size of each, and their weights at some distance.
_Node: TypeAlias = tuple[int, int, float, float, float]
#: Covers the rounding of a distance in single precision.
_NEARER, _FARTHER = 1 - 1e-6, 1 + 1e-6


@inner
def interpolate(singles: Records, node: _Node, offset: int) -> float:
    start, size, first, middle, last = node
    at, stride = np.uint64(start + offset), np.uint64(size)
    value = fused(middle, np.float64(singles[at + stride]), first * singles[at])
    return fused(last, np.float64(singles[at + stride + stride]), value)


@inner
def cell_at(cells: Records, first: int, end: int, distance: float) -> int:
    """The number of the cell with that distance, or `end` beyond the last."""
    while first < end:
        middle = (first + end) // 2
        first, end = (middle + 1, end) if distance > cells[middle].high else (first, middle)
    return first


@inlined
def node_at(start: int, size: int, share: float) -> _Node:
    """The node at a share of the way through a cell."""
    t = min(max(share, 0.0), 1.0)
    return start, size, (1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)


@inlined
def edge_and_half(singles: Records, node: _Node, cell: Any) -> tuple[float, float]:
    """The outermost edge, and ∫ P from the axis to there."""
    edge = math.sqrt(max(interpolate(singles, node, 0), 0.0))
    half = edge * max(interpolate(singles, node, 1), 0.0)
    for band in range(1, cell.bands):
        offset, before = band * (2 * cell.steps + 3), edge
        edge = max(math.sqrt(max(interpolate(singles, node, offset), 0.0)), edge)
        half += (edge - before) * max(interpolate(singles, node, offset + 1), 0.0)
    return edge, half


@inlined
def rest_of_band(singles: Records, node: _Node, cell: Any, band: int, left: float) -> float:
    """∫ P over the outer share `left` of a band, divided by the band's width."""
    steps = cell.steps
    place = (1 - math.sqrt(left)) * steps
    step = min(int(place), steps - 1)
    t, at = place - step, band * (2 * steps + 3) + 1 + step
    slope = 2 / (steps * steps)
    near, far = interpolate(singles, node, at), interpolate(singles, node, at + 1)
    first = interpolate(singles, node, at + steps + 1) * (steps - step) * slope
    last = interpolate(singles, node, at + steps + 2) * (steps - step - 1) * slope
    drop = near - far
    cubic = near - t * drop + t * (1 - t) * ((1 - t) * (drop - first) + t * (last - drop))
    return max(min(cubic, near), far, 0.0)


@inlined
def integral_beyond(singles: Records, node: _Node, cell: Any, angle: float) -> float:
    """∫ P from an angle outwards, where P is the probability of harm."""
    total, inside, steps = 0.0, 0.0, cell.steps
    for band in range(cell.bands):
        start = band * (2 * steps + 3)
        outside = max(math.sqrt(max(interpolate(singles, node, start), 0.0)), inside)
        if angle <= inside:
            total += (outside - inside) * max(interpolate(singles, node, start + 1), 0.0)
        elif angle < outside:
            left = (outside - angle) / (outside - inside)
            total += (outside - inside) * rest_of_band(singles, node, cell, band, left)
        inside = outside
    return total


@inlined
def _integrate_arcs(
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
    """∫ P · density, outwards to either side of a point's arc. `half` is ∫ P to the edge."""
    total = 0.0
    for sign in (-1, 1):
        index, left, shift = arc, half, 0.0
        while left > 0:
            current = arcs[np.uint64(index)]
            angle = shift + (current.high - bearing if sign > 0 else bearing - current.low)
            rest = integral_beyond(singles, node, cell, angle) if angle < edge else 0.0
            total += current.value * (left - rest)
            index, left = index + sign, rest
            if not term.arc <= index < term.arc_end:
                index, shift = index - sign * (term.arc_end - term.arc), shift + TURN
    return max(total, 0.0)


@inlined
def flat_band(singles: Records, node: _Node, band: int, inside: float) -> tuple[float, float]:
    """The outer edge and the P of a band of a flat cell, given its inner edge."""
    outside = max(math.sqrt(max(interpolate(singles, node, 5 * band), 0.0)), inside)
    return outside, max(interpolate(singles, node, 5 * band + 1), 0.0)


@inlined
def _share_within(term: Any, arcs: Records, arc: int, bearing: float, angle: float) -> float:
    """The share of the directions that lie within an angle of a bearing, which is in `arc`."""
    total = 0.0
    for sign, last, again in ((1, term.arc_end - 1, term.arc), (-1, term.arc, term.arc_end - 1)):
        index, left, current = arc, angle, arcs[np.uint64(arc)]
        width = current.high - bearing if sign > 0 else bearing - current.low
        while width < left:
            total, left = total + current.value * width, left - width
            index = again if index == last else index + sign
            current = arcs[np.uint64(index)]
            width = current.high - current.low
        total += current.value * left
    return total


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
        node = node_at(start, size, (distance - low) * scale)
        if cell.steps == 1:
            edge, covered, mean = 0.0, 0.0, 0.0
            for band in range(cell.bands):
                edge, level = flat_band(singles, node, band, edge)
                share = _share_within(term, arcs, arc, bearing, edge)
                mean, covered = mean + level * (share - covered), share
            block.total[i] += weight * max(mean, 0.0)
            continue
        edge, half = edge_and_half(singles, node, cell)
        if first <= bearing - edge and bearing + edge <= last:
            block.total[i] += weight * 2 * half * density
        else:
            mean = _integrate_arcs(singles, node, cell, term, arcs, arc, bearing, edge, half)
            block.total[i] += weight * mean


@inner
def _add_value(block: Any, weight: float) -> None:
    for i in range(BLOCK):
        block.total[i] = fused(weight, np.float64(block.value[i]), block.total[i])


@inner
def _close_bundle(block: Any) -> None:
    if block.open_bundle >= 0:
        for i in range(BLOCK):
            block.total[i] += block.bundle[i]
            block.bundle[i] = 0.0
    block.open_bundle = -1


@inlined
def measure_from_point(block: Any, source: Any) -> tuple[float, float]:
    """The least and the greatest distance. None is worked out if all are beyond the reach."""
    east, north = abs(block.middle_x - source.x), abs(block.middle_y - source.y)
    x, y = max(east - block.half_width, 0.0), max(north - block.half_height, 0.0)
    near = math.sqrt(x * x + y * y)
    if near > source.reach:
        return np.inf, np.inf
    radial.measure_offsets(block, source)
    radial.measure_from_point(block)
    x, y = east + block.half_width, north + block.half_height
    return near, math.sqrt(x * x + y * y)


@inlined
def _evaluate(
    block: Any, piece: Any, singles: Records, near: float, far: float, first: Any, by: Any
) -> None:
    """Set `value` where the piece covers the block. The `first` piece clears the rest."""
    covers_all = piece.low < near and piece.high >= far
    for i in range(BLOCK if first and not covers_all else 0):
        block.value[i] = 0.0
    radial.evaluate_piece(block, piece, singles, covers_all, by)


@kernel
def sum_simple(tables: Tables, job: Job, scratch: Records) -> None:
    """Points with only round terms, at scattered points. They are added up as in `strips`."""
    block = scratch[0]
    blocks.start(block)
    while blocks.advance(block, job, tables.boxes):
        for chosen in range(block.in_block):
            source = tables.sources[job.chosen[OF_BLOCK, chosen]]
            near, far = measure_from_point(block, source)
            near, far = near * _NEARER, far * _FARTHER
            for number in range(source.term, source.term_end):
                term = tables.terms[number]
                if block.open_bundle != number // BUNDLE:
                    _close_bundle(block)
                for index in range(term.first, term.end if near <= term.reach else 0):
                    piece = tables.pieces[index]
                    if piece.low > far or piece.high < near:
                        continue
                    by, first = np.float32(term.weight), np.bool_(True)
                    _evaluate(block, piece, tables.singles, near, far, first, by)
                    if piece.kind == CONSTANT:
                        _add_value(block, term.weight)
                        continue
                    block.open_bundle = number // BUNDLE
                    for i in range(BLOCK):
                        block.bundle[i] += block.value[i]
        _close_bundle(block)
        blocks.store(block, job.out)


@kernel
def sum_compact(tables: Tables, job: Job, scratch: Records) -> None:
    """Points and outlines with terms of any kind."""
    block = scratch[0]
    blocks.start(block)
    while blocks.advance(block, job, tables.boxes):
        for chosen in range(block.in_block):
            source = tables.sources[job.chosen[OF_BLOCK, chosen]]
            if source.kind == OUTLINE:
                radial.measure_offsets(block, source)
                near, far = radial.measure_from_outline(block, source, tables.edges)
            else:
                near, far = measure_from_point(block, source)
            near, far, middle, width = near * _NEARER, far * _FARTHER, 0.0, -1.0
            for number in range(source.term, source.term_end if near <= source.reach else 0):
                term = tables.terms[number]
                if block.open_bundle != number // BUNDLE:
                    _close_bundle(block)
                if near > term.reach:
                    continue
                if term.kind != ROUND and width < 0:
                    middle, width = radial.measure_bearings(block, source)
                if term.kind == FAN:
                    add_fan(block, term, tables.cells, tables.arcs, tables.singles)
                    continue
                found = 0
                for index in range(term.first, term.end):
                    piece = tables.pieces[index]
                    if piece.low > far:
                        break
                    if piece.high >= near:
                        by = np.float32(1.0)
                        _evaluate(block, piece, tables.singles, near, far, found == 0, by)
                        found += 1
                if found and term.kind == WEDGE:
                    block.open_bundle = number // BUNDLE
                    radial.add_wedge(block, term, tables.arcs, middle, width)
                elif found:
                    _add_value(block, term.weight)
            _close_bundle(block)
        blocks.store(block, job.out)
