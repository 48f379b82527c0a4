"""The general kernel of the fast path: every source's terms, summed block by block."""

import math
from typing import Any

import numpy as np

from riskgrid.engine.compiler import inlined, inner, kernel
from riskgrid.engine.kernels import blocks, fan, radial, spread, strips
from riskgrid.engine.kernels.arithmetic import fused
from riskgrid.engine.kernels.records import (
    BLOCK,
    BUNDLE,
    CONSTANT,
    FAN,
    OUTLINE,
    POINT,
    RINGS,
    ROUND,
    SCRATCH,
    SIDE,
    STRIP,
    WEDGE,
    Records,
    Tables,
)

#: Blocks in a patch. Sources are narrowed down for the whole call, for a patch, and for a block.
_PATCH = 16


def sum_on_grid(
    tables: Tables, x: Records, y: Records, out: Records, row: int, column: int, blank: bool
) -> None:
    """Write the sum at a grid's nodes into `out`, from that cell on.

    `blank` says that those cells are zero already. They must be, if no source is simple.
    """
    if tables.simple and len(x) and len(y):
        own = tables.boxes[: tables.simple], tables.sources, tables.terms, tables.pieces
        x, y = np.array(x, dtype=float), np.array(y, dtype=float)
        chosen = np.empty(tables.simple, np.int64)
        strips.sweep(*own, x, y, out, int(row), int(column), blank, _scratch(STRIP), chosen)
    _run(tables, x, y, True, out, row, column)


def sum_at_points(tables: Tables, x: Records, y: Records) -> Records:
    """The sum at points. It is quickest where neighbours in the list are neighbours in space."""
    out = np.zeros((1, len(x)))
    _run(tables, x, y, False, out, 0, 0)
    return out[0]


def _run(
    tables: Tables, x: Records, y: Records, gridded: bool, out: Records, row: int, column: int
) -> None:
    if len(tables.sources) > gridded * tables.simple and len(x) and len(y):
        chosen = np.empty((2, len(tables.sources)), dtype=np.int64)
        x, y = np.array(x, dtype=float), np.array(y, dtype=float)
        _sum(tables, x, y, gridded, out, int(row), int(column), _scratch(SCRATCH), chosen)


def _scratch(record: np.dtype[Any]) -> Records:
    """Aligned to a cache line, so that no vector load straddles two."""
    memory = np.empty(record.itemsize + 64, dtype=np.uint8)
    return memory[-memory.ctypes.data % 64 :][: record.itemsize].view(record)


@inner
def _span(values: Records, start: int, stop: int) -> tuple[float, float]:
    low = high = values[start]
    for index in range(start, stop):
        low, high = min(low, values[index]), max(high, values[index])
    return low, high


@inner
def _add_value(block: Any, weight: float, bundled: bool) -> None:
    if bundled:
        for i in range(BLOCK):
            block.bundle[i] += block.value[i]
    else:
        for i in range(BLOCK):
            block.total[i] = fused(weight, np.float64(block.value[i]), block.total[i])


@inner
def _close_bundle(block: Any) -> None:
    if block.held >= 0:
        for i in range(BLOCK):
            block.total[i] += block.bundle[i]
            block.bundle[i] = 0.0
    block.held = -1


@inlined
def _add_compact(block: Any, source: Any, tables: Tables, simple: bool) -> None:
    """Add a point's or an outline's terms. Those of a `simple` one are added as in `strips`."""
    if source.kind == OUTLINE:
        radial.measure_offsets(block, source)
        near, far = radial.measure_from_outline(block, source, tables.edges)
    else:
        east, north = abs(block.middle_x - source.x), abs(block.middle_y - source.y)
        x, y = max(east - block.half_width, 0.0), max(north - block.half_height, 0.0)
        near = math.sqrt(x * x + y * y)
        if near > source.reach:
            return
        x, y = east + block.half_width, north + block.half_height
        far = math.sqrt(x * x + y * y)
        radial.measure_offsets(block, source)
        radial.measure_from_point(block)
    near, far = near * (1 - 1e-6), far * (1 + 1e-6)
    middle, width = 0.0, -1.0
    for number in range(source.term, source.term_end):
        term = tables.terms[number]
        if block.held != number // BUNDLE:
            _close_bundle(block)
        if near > term.reach:
            continue
        if simple or term.kind == WEDGE:
            block.held = number // BUNDLE
        if term.kind != ROUND and width < 0:
            middle, width = radial.measure_bearings(block, source)
        if term.kind == FAN:
            fan.add_fan(block, term, tables.cells, tables.arcs, tables.singles)
            continue
        begun, by = False, np.float32(term.weight if simple else 1.0)
        for index in range(term.first, term.end):
            piece = tables.pieces[index]
            if piece.low > far:
                break
            if piece.high >= near:
                covers_all = piece.low < near and piece.high >= far
                if not (begun or covers_all):
                    for i in range(BLOCK):
                        block.value[i] = 0.0
                radial.evaluate_piece(block, piece, tables.singles, covers_all, by)
                begun = not simple
                if simple:
                    _add_value(block, term.weight, piece.kind != CONSTANT)
        if begun and term.kind == ROUND:
            _add_value(block, term.weight, False)
        elif begun:
            radial.add_wedge(block, term, tables.arcs, middle, width)


@kernel
def _sum(
    tables: Tables,
    x: Records,
    y: Records,
    gridded: bool,
    out: Records,
    row: int,
    column: int,
    scratch: Records,
    chosen: Records,
) -> None:
    """Scattered points are taken as one row of cells, each with a y of its own."""
    block, boxes = scratch[0], tables.boxes
    block.gridded, block.held = gridded, -1
    rows, columns = len(y) if gridded else 1, len(x)
    height, width = (SIDE, SIDE) if gridded else (1, BLOCK)
    down = 4 if gridded else 1
    # numba would compile a callee once more for a literal 0.
    across, zero = _PATCH // down, rows - rows
    xs, ys, in_call = _span(x, zero, columns), _span(y, zero, len(y)), 0
    for i in range(BLOCK):
        block.bundle[i] = 0.0
    for index in range(tables.simple if gridded else 0, len(boxes)):
        chosen[0, in_call] = index
        in_call += blocks.meets(boxes, index, xs, ys)
    patches_across = (columns - 1) // (width * across) + 1
    for patch in range(((rows - 1) // (height * down) + 1) * patches_across):
        top, left = patch // patches_across * height * down, patch % patches_across * width * across
        bottom, right = min(top + height * down, rows), min(left + width * across, columns)
        xs, ys = _span(x, left, right), _span(y, top, bottom) if gridded else _span(y, left, right)
        in_patch = 0
        for index in range(in_call):
            chosen[1, in_patch] = chosen[0, index]
            in_patch += blocks.meets(boxes, chosen[0, index], xs, ys)
        for number in range(_PATCH if in_patch else 0):
            r0, c0 = top + number // across * height, left + number % across * width
            r1, c1 = min(r0 + height, bottom), min(c0 + width, right)
            if r0 >= r1 or c0 >= c1:
                continue
            xs, ys = _span(x, c0, c1), _span(y, r0, r1) if gridded else _span(y, c0, c1)
            first = zero
            while first < in_patch and not blocks.meets(boxes, chosen[1, first], xs, ys):
                first += 1
            if first == in_patch:
                continue
            if gridded:
                blocks.load_cells(block, x, y, r0, r1, c0, c1)
            else:
                blocks.load_points(block, x, y, c0, c1)
            for i in range(BLOCK):
                block.total[i] = 0.0
            for r in range(r1 - r0 if gridded and tables.simple else 0):
                top_row, start = np.uint64(row + r0 + r), np.uint64(column + c0)
                for c in range(c1 - c0):
                    block.total[np.uint64(r * SIDE + c)] = out[top_row, start + np.uint64(c)]
            block.middle_x, block.middle_y = (xs[0] + xs[1]) / 2, (ys[0] + ys[1]) / 2
            # The millimetre covers rounding in single precision.
            block.half_width = (xs[1] - xs[0]) / 2 + 1e-3
            block.half_height = (ys[1] - ys[0]) / 2 + 1e-3
            block.radius = math.hypot(block.half_width, block.half_height)
            for index in chosen[1, first:in_patch]:
                if not blocks.meets(boxes, index, xs, ys):
                    continue
                source, simple = tables.sources[index], index < tables.simple
                if not simple:
                    _close_bundle(block)
                if source.kind == POINT or source.kind == OUTLINE:
                    _add_compact(block, source, tables, simple)
                    continue
                term = tables.terms[source.term]
                blocks.spell_out(block)
                if term.kind == RINGS:
                    spread.add_rings(block, source, term, tables.edges, tables.doubles)
                else:
                    spread.add_polar(block, source, term, tables.edges, tables.doubles)
            _close_bundle(block)
            for r in range(r1 - r0):
                top_row, start = np.uint64(row + r0 + r), np.uint64(column + c0)
                for c in range(c1 - c0):
                    out[top_row, start + np.uint64(c)] = block.total[np.uint64(r * SIDE + c)]
