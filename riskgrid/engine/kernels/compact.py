"""Sources at points and within outlines, summed block by block."""

import math
from typing import Any

import numpy as np

from riskgrid.engine.compiler import inlined, inner, kernel
from riskgrid.engine.kernels import blocks, fan, radial
from riskgrid.engine.kernels.arithmetic import fused
from riskgrid.engine.kernels.blocks import OF_BLOCK, Job
from riskgrid.engine.kernels.records import (
    BLOCK,
    BUNDLE,
    CONSTANT,
    FAN,
    OUTLINE,
    ROUND,
    WEDGE,
    Records,
    Tables,
)

#: Covers the rounding of a distance in single precision.
_NEARER, _FARTHER = 1 - 1e-6, 1 + 1e-6


@inner
def _add_value(block: Any, weight: float) -> None:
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
def _measure_from_point(block: Any, source: Any) -> tuple[float, float]:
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
            near, far = _measure_from_point(block, source)
            near, far = near * _NEARER, far * _FARTHER
            for number in range(source.term, source.term_end):
                term = tables.terms[number]
                if block.held != number // BUNDLE:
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
                    block.held = number // BUNDLE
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
                near, far = _measure_from_point(block, source)
            near, far, middle, width = near * _NEARER, far * _FARTHER, 0.0, -1.0
            for number in range(source.term, source.term_end if near <= source.reach else 0):
                term = tables.terms[number]
                if block.held != number // BUNDLE:
                    _close_bundle(block)
                if near > term.reach:
                    continue
                if term.kind != ROUND and width < 0:
                    middle, width = radial.measure_bearings(block, source)
                if term.kind == FAN:
                    fan.add_fan(block, term, tables.cells, tables.arcs, tables.singles)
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
                    block.held = number // BUNDLE
                    radial.add_wedge(block, term, tables.arcs, middle, width)
                elif found:
                    _add_value(block, term.weight)
            _close_bundle(block)
        blocks.store(block, job.out)
