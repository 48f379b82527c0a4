"""Sources along lines and over areas: a folded table, integrated exactly along straight edges.

A line's table without rays is a row of rings, each of `RING` numbers. Any other table is straight
in r² between its radii, and in the bearing between its rays. In `doubles` it holds: the counts of
radii and of rays; each r²; each ray's `RAY` numbers; the values by radius and ray; and for an area,
likewise, ∫ value · r dr from each radius outwards, then the whole sum.
"""

import math
from typing import Any

import numpy as np

from riskgrid.engine.compiler import inner
from riskgrid.engine.kernels.arithmetic import fused
from riskgrid.engine.kernels.radial import edge_distance
from riskgrid.engine.kernels.records import AREA, BLOCK, Records

single = np.float32

#: A ring's outer r², then a, b and c of its value a + b·s + c·s·(1 − s) at the share s of its r².
RING = 4
#: The sine and cosine of a ray's bearing, and 1 over the angle on to the next ray.
RAY = 3
#: Points are moved by this much, m, so that none lies exactly on an edge.
_NUDGE_X, _NUDGE_Y = 0.7548777e-7, 0.5698403e-7
_GAUSS_2, _GAUSS_3 = math.sqrt(1 / 12), math.sqrt(3 / 20)


@inner
def _angle(tangent: float) -> float:
    """The arctangent, for the few degrees between two rays."""
    square = tangent * tangent
    return tangent * (1 - square * (1 / 3 - square * (1 / 5 - square * (1 / 7 - square * (1 / 9)))))


@inner
def add_rings(block: Any, source: Any, term: Any, edges: Records, doubles: Records) -> None:
    """A segment whose table has no rays. Each ring takes its part of each point's chord."""
    run, rise = edges[source.edge, 2], edges[source.edge, 3]
    length, x, y = math.sqrt(run * run + rise * rise), source.x, source.y
    run, rise = run / length, rise / length
    ahead = (block.middle_x - x) * run + (block.middle_y - y) * rise
    aside = (block.middle_x - x) * rise - (block.middle_y - y) * run
    near = max(
        edge_distance(edges, source.edge, block.middle_x - x, block.middle_y - y) - block.radius,
        0.0,
    )
    near = near * near * (1 - 1e-5)
    if near > term.reach**2:
        return
    first, last = 0, (term.end - term.first) // RING - 1
    while first < last:
        middle = (first + last) // 2
        passed = doubles[term.first + RING * middle] <= near
        first, last = (middle + 1, last) if passed else (first, middle)
    # The parts of the segment behind a point and ahead of it, each from the foot outwards.
    for origin, way in ((0.0, 1.0), (length, -1.0)):
        longest = way * (ahead - origin) + block.radius
        if longest < 0:
            continue
        far = (longest**2 + (abs(aside) + block.radius) ** 2) * (1 + 1e-5)
        for i in range(BLOCK):
            east, north = block.x[i] - x, block.y[i] - y
            end = way * (east * run + north * rise - origin)
            block.east[i], block.north[i] = max(end - length, 0.0), max(end, 0.0)
            block.distance[i], block.work[i] = (east * rise - north * run) ** 2, 0.0
        for ring in range(term.first + RING * first, term.end, RING):
            inside = doubles[ring - RING] if ring > term.first else 0.0
            if inside > far:
                break
            low, high = single(inside), single(doubles[ring])
            level, change = single(doubles[ring + 1]), single(doubles[ring + 2])
            bulge, scale = single(doubles[ring + 3]), single(1 / (doubles[ring] - inside))
            for i in range(BLOCK):
                start, square = block.east[i], block.distance[i]
                stop = min(max(np.sqrt(max(high - square, single(0.0))), start), block.north[i])
                # Over that stretch, the mean and the variance of the share of the ring's width.
                span, both = stop - start, stop + start
                own, centre = span * span * scale, both * both * scale
                share = fused(
                    square - low, scale, fused(own, single(1 / 12), centre * single(0.25))
                )
                share = min(max(share, single(0.0)), single(1.0))
                variance = own * fused(own, single(1 / 180), centre * single(1 / 12))
                value = fused(bulge, fused(-share, share, share - variance), level)
                value = max(fused(share, change, value), single(0.0))
                block.work[i] = fused(span, value, block.work[i])
                block.east[i] = stop
        for i in range(BLOCK):
            block.total[i] += term.weight * block.work[i]


@inner
def add_polar(block: Any, source: Any, term: Any, edges: Records, doubles: Records) -> None:
    """A segment, or a polygon by the sum over its edges of what lies beyond each."""
    x, y = block.middle_x - source.x, block.middle_y - source.y
    for i in range(BLOCK):
        block.part[i], block.noise[i], block.work[i] = 0.0, 0.0, 1.0
    for edge in range(source.edge, source.edge_end):
        if edge_distance(edges, edge, x, y) <= term.reach + block.radius:
            _walk(block, source, term, edges, edge, doubles)
        y0, y1 = edges[edge, 1], edges[edge, 3]
        if source.kind == AREA and y0 != y1:
            x0, lean = edges[edge, 0], (edges[edge, 2] - edges[edge, 0]) / (y1 - y0)
            for i in range(BLOCK):
                east, north = block.x[i] - source.x + _NUDGE_X, block.y[i] - source.y + _NUDGE_Y
                crosses = ((north < y0) != (north < y1)) & (east - x0 < (north - y0) * lean)
                block.work[i] = -block.work[i] if crosses else block.work[i]
    for i in range(block.count):
        value = block.part[i] + (doubles[term.end - 1] if block.work[i] < 0 else 0.0)
        block.total[i] += term.weight * value if value > 1e-11 * block.noise[i] else 0.0


@inner
def _walk(block: Any, source: Any, term: Any, edges: Records, edge: int, table: Records) -> None:
    """Integrate along an edge, through each cell of the table that it crosses as a point sees it.

    The point is `ahead` of the place on the edge, and `aside` to its right.
    """
    x0, y0 = edges[edge, 0], edges[edge, 1]
    run, rise = edges[edge, 2] - x0, edges[edge, 3] - y0
    length = math.sqrt(run * run + rise * rise)
    run, rise = run / length, rise / length
    heading = math.atan2(run, rise) - source.turn
    sine, cosine = math.sin(heading), math.cos(heading)
    rings, rays, radii = int(table[term.first]), int(table[term.first + 1]), term.first + 2
    first_ray = radii + rings
    values = first_ray + RAY * rays
    tails = values + rings * rays

    def read(index: int) -> float:
        return table[np.uint64(index)]

    def direction(ray: int) -> tuple[float, float]:
        own_sine, own_cosine = read(first_ray + RAY * ray), read(first_ray + RAY * ray + 1)
        return own_cosine * cosine + own_sine * sine, own_sine * cosine - own_cosine * sine

    def blend(at: int, share: float) -> float:
        return read(at) + (read(at + 1) - read(at)) * share

    # Each search starts where the last point's did. The last ray is the first one again.
    start_ring, start_ray = 0, 0
    for i in range(block.count):
        east = block.x[i] - source.x + _NUDGE_X - x0
        north = block.y[i] - source.y + _NUDGE_Y - y0
        stop, aside = east * run + north * rise, east * rise - north * run
        square = aside * aside
        chord = math.sqrt(max(read(radii + rings - 1) - square, 0.0))
        ahead, stop = max(stop - length, -chord), min(stop, chord)
        if ahead >= stop:
            continue
        while start_ring < rings - 2 and read(radii + start_ring + 1) <= square + ahead * ahead:
            start_ring += 1
        while read(radii + start_ring) > square + ahead * ahead:
            start_ring -= 1
        for _ in range(2 * rays):
            (p, q), (next_p, next_q) = direction(start_ray), direction(start_ray + 1)
            if aside * p < ahead * q:
                start_ray = start_ray - 1 if start_ray else rays - 2
            elif aside * next_p >= ahead * next_q:
                start_ray = start_ray + 1 if start_ray < rays - 2 else 0
            else:
                break
        ring, ray, total, noise = start_ring, start_ray, 0.0, 0.0
        while ahead < stop and ring < rings - 1:
            low, high = read(radii + ring), read(radii + ring + 1)
            inward = ahead < 0
            to_ring = math.sqrt(max((low if inward else high) - square, 0.0)) * (
                -1 if inward else 1
            )
            p, q = direction(ray)
            exit_p, exit_q = (p, q) if aside > 0 else direction(ray + 1)
            to_ray = aside * exit_p / exit_q if exit_q * aside > 0 else np.inf
            end = max(min(to_ring, to_ray, stop), ahead)
            at, scale = ring * rays + ray, 1 / (high - low)
            inverse = read(first_ray + RAY * ray + 2)
            if source.kind == AREA:
                first = _angle((aside * p - ahead * q) / (ahead * p + aside * q))
                last = _angle((aside * p - end * q) / (end * p + aside * q))
                mean = 0.0
                for node, weight in ((-_GAUSS_3, 5 / 18), (0.0, 8 / 18), (_GAUSS_3, 5 / 18)):
                    angle = (first + last) / 2 + node * (last - first)
                    t = angle * (
                        1 + angle**2 * (1 / 3 + angle**2 * (2 / 15 + angle**2 * (17 / 315)))
                    )
                    reach = square * (1 + t * t) / max((q + t * p) ** 2, 1e-300)
                    rest, share = high - min(max(reach, low), high), angle * inverse
                    inside, outside = blend(values + at, share), blend(values + at + rays, share)
                    beyond = rest * (2 * outside + (inside - outside) * rest * scale) / 4
                    mean += weight * (blend(tails + at + rays, share) + beyond)
                step = mean * (last - first)
                total, noise = total + step, noise + abs(step)
            else:
                for node in (-_GAUSS_2, _GAUSS_2):
                    s = (ahead + end) / 2 + node * (end - ahead)
                    share = _angle((aside * p - s * q) / (s * p + aside * q)) * inverse
                    inside, outside = blend(values + at, share), blend(values + at + rays, share)
                    value = inside + (outside - inside) * (square + s * s - low) * scale
                    total += value * (end - ahead) / 2
            if to_ray < to_ring:
                ray += -1 if aside > 0 else 1
                ray = rays - 2 if ray < 0 else 0 if ray > rays - 2 else ray
            elif not inward:
                ring += 1
            elif low > square:
                ring -= 1
            ahead = end
        block.part[i] += total
        block.noise[i] += noise
