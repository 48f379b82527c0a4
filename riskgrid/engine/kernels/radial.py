"""Distances and bearings from a source, and the profiles that depend on them.

Every loop over a block has a fixed length and no branch, so that it becomes vector instructions
and a point's value does not depend on its neighbours.
"""

import math
from typing import Any

import numpy as np

from riskgrid.engine.compiler import inlined, inner
from riskgrid.engine.kernels.arithmetic import fused, grid_distances
from riskgrid.engine.kernels.blocks import halves, spell_out
from riskgrid.engine.kernels.records import (
    BLOCK,
    CENTRE,
    CONSTANT,
    LOOKED_UP,
    LOOKUP,
    ROOTED,
    SQUARED,
    Records,
)

single = np.float32

#: atan(z)/z on 0 ≤ z ≤ 1 as a polynomial in z², highest power first; good to 1e-7.
_ARCTANGENT = tuple(
    np.polynomial.Chebyshev.interpolate(lambda w: np.arctan(w**0.5) / w**0.5, 8, [0, 1])
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .astype(single)
)


@inlined
def measure_from_point(block: Any, source: Any) -> None:
    (x, x_rest), (y, y_rest) = halves(source.x), halves(source.y)
    if block.gridded:
        # The same arithmetic, done once for each row and column.
        grid_distances(block.distance, block.axes, (x, x_rest, y, y_rest), block.square)
        return
    for i in range(BLOCK):
        east = (block.x_most[i] - x) + (block.x_rest[i] - x_rest)
        north = (block.y_most[i] - y) + (block.y_rest[i] - y_rest)
        block.square[i] = east * east + north * north
        block.distance[i] = np.sqrt(block.square[i])


@inner
def edge_distance(edges: Records, edge: int, x: float, y: float) -> float:
    x, y = x - edges[edge, 0], y - edges[edge, 1]
    run, rise = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
    along = min(max((x * run + y * rise) / (run * run + rise * rise), 0.0), 1.0)
    x, y = x - along * run, y - along * rise
    return math.sqrt(x * x + y * y)


@inner
def measure_from_outline(block: Any, source: Any, edges: Records) -> tuple[float, float]:
    """Distances to a polygon, 0 inside it. Returns bounds on them."""
    x, y = block.middle_x - source.x, block.middle_y - source.y
    nearest = np.inf
    for edge in range(source.edge, source.edge_end):
        nearest = min(nearest, edge_distance(edges, edge, x, y))
    for i in range(BLOCK):
        block.east[i], block.north[i] = block.x[i] - source.x, block.y[i] - source.y
        block.distance[i], block.work[i] = np.inf, 1.0
    for edge in range(source.edge, source.edge_end):
        x0, y0, y1 = single(edges[edge, 0]), single(edges[edge, 1]), single(edges[edge, 3])
        run, rise = single(edges[edge, 2] - edges[edge, 0]), single(edges[edge, 3] - edges[edge, 1])
        if edge_distance(edges, edge, x, y) <= nearest + 2 * block.radius:
            inverse = single(1.0) / (run * run + rise * rise)
            for i in range(BLOCK):
                east, north = block.east[i] - x0, block.north[i] - y0
                along = min(max((east * run + north * rise) * inverse, single(0.0)), single(1.0))
                east, north = east - along * run, north - along * rise
                block.distance[i] = min(block.distance[i], east * east + north * north)
        if min(y0, y1) <= y + block.radius and max(y0, y1) >= y - block.radius and y0 != y1:
            # Each edge that a ray to the east crosses changes the sign.
            lean = run / rise
            for i in range(BLOCK):
                spans = (block.north[i] < y0) != (block.north[i] < y1)
                crosses = spans & (block.east[i] - x0 < (block.north[i] - y0) * lean)
                block.work[i] = -block.work[i] if crosses else block.work[i]
    for i in range(BLOCK):
        block.square[i] = block.distance[i]
        block.distance[i] = np.sqrt(block.distance[i]) if block.work[i] > 0 else single(0.0)
    outside = nearest > block.radius and block.work[0] > 0
    return nearest - block.radius if outside else 0.0, nearest + block.radius


@inner
def measure_bearings(block: Any, source: Any) -> tuple[float, float]:
    """Bearings in ±π from the source's turn, NaN at its centre. Returns their middle and spread."""
    (x, x_rest), (y, y_rest) = halves(source.x), halves(source.y)
    spell_out(block)
    sine, cosine = single(math.sin(source.turn)), single(math.cos(source.turn))
    for i in range(BLOCK):
        east = (block.x_most[i] - x) + (block.x_rest[i] - x_rest)
        north = (block.y_most[i] - y) + (block.y_rest[i] - y_rest)
        right, ahead = east * cosine - north * sine, east * sine + north * cosine
        large = max(abs(right), abs(ahead))
        ratio = min(abs(right), abs(ahead)) / large
        angle = single(0.0)
        for power in range(len(_ARCTANGENT)):
            angle = fused(angle, ratio * ratio, _ARCTANGENT[power])
        angle *= ratio
        angle = single(np.pi / 2) - angle if abs(right) > abs(ahead) else angle
        angle = single(np.pi) - angle if ahead < 0 else angle
        angle = -angle if right < 0 else angle
        block.bearing[i] = angle if large > single(CENTRE) else single(np.nan)
    across, up = block.middle_x - source.x, block.middle_y - source.y
    away = math.sqrt(across * across + up * up)
    spread = math.asin(block.radius / away) + 1e-5 if away > block.radius else 7.0
    return math.atan2(across * cosine - up * sine, across * sine + up * cosine), spread


@inner
def weigh_by_bearing(block: Any, term: Any, arcs: Records, middle: float, spread: float) -> None:
    """The share of the axis's directions that put each point within the term's wedge."""
    centre = single(term.centre)
    for i in range(BLOCK):
        block.factor[i] = centre
    for index in range(term.arc, term.arc_end):
        arc = arcs[index]
        off = abs((arc.low + arc.high) / 2 - middle)
        if min(off, 2 * np.pi - off) <= spread + (arc.high - arc.low) / 2:
            start, value, slope = single(arc.low), single(arc.value), single(arc.slope)
            low = start if index > term.arc else single(-4.0)
            high = single(arc.high)
            for i in range(BLOCK):
                bearing = block.bearing[i]
                share = max(value + slope * (bearing - start), single(0.0))
                block.factor[i] = share if (bearing > low) & (bearing <= high) else block.factor[i]


@inlined
def evaluate_piece(block: Any, piece: Any, singles: Records, covers_all: bool, by: Any) -> None:
    """Set `value` at the points whose distance the piece covers. A polynomial is multiplied `by`."""
    low, high, scale, middle, shift = piece.low, piece.high, piece.scale, piece.middle, piece.shift
    if piece.kind != CONSTANT and piece.kind != LOOKED_UP:
        p = block.powers
        for power in range(len(p)):
            p[power] = piece.powers[power] * by
        powers = p[12], p[11], p[10], p[9], p[8], p[7], p[6], p[5], p[4], p[3], p[2], p[1], p[0]
        offset, origin = -(scale * middle), piece.origin
        if piece.kind == SQUARED:
            for i in range(BLOCK):
                block.work[i] = (block.square[i] - middle) * scale
        elif piece.kind == ROOTED:
            for i in range(BLOCK):
                root = np.sqrt(block.distance[i] - origin)
                block.work[i] = fused(scale, root, offset) / (root + shift)
        else:
            for i in range(BLOCK):
                r = block.distance[i]
                block.work[i] = fused(scale, r, offset) / (r + shift)

        def polynomial(t: Any) -> Any:
            value = powers[0]
            for power in range(1, len(powers)):
                value = fused(value, t, powers[power])
            return value if value > 0 else single(0.0)

        if covers_all:
            for i in range(BLOCK):
                block.value[i] = polynomial(block.work[i])
        else:
            for i in range(BLOCK):
                r, value = block.distance[i], polynomial(block.work[i])
                block.value[i] = value if (r > low) & (r <= high) else block.value[i]
    elif piece.kind == CONSTANT:
        level = piece.powers[0]
        for i in range(BLOCK):
            r = block.distance[i]
            block.value[i] = level if (r > low) & (r <= high) else block.value[i]
    else:
        for i in range(BLOCK):
            r = block.distance[i]
            place = (scale * (r - middle) / (r + shift) + single(1.0)) * single(LOOKUP / 2)
            block.work[i] = min(max(place, single(0.0)), single(LOOKUP - 1e-4))
        start = np.uint64(piece.lookup)
        for i in range(BLOCK):
            if (block.distance[i] > low) & (block.distance[i] <= high):
                cell = np.uint32(block.work[i])
                left, right = singles[start + cell], singles[start + cell + np.uint64(1)]
                block.value[i] = left + (right - left) * (block.work[i] - single(cell))
