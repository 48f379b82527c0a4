"""Upper bounds of the risk on triangles, source by source. A triangle may be flat."""

import math
from typing import Any, NamedTuple

import numpy as np

from riskgrid.core.compiler import inner, kernel
from riskgrid.engine.kernels import ranges
from riskgrid.engine.kernels.blocks import meets
from riskgrid.engine.kernels.records import (
    AREA,
    FAN,
    OUTLINE,
    RINGS,
    SEGMENT,
    WEDGE,
    Records,
    Span,
    Tables,
)

#: The columns of the result, which add up to the bound. `LEVEL` holds all over a triangle. `LINES`
#: and `AREAS` are three columns each: the most that the sum over such sources can rise from the
#: centre to each corner. As that is convex, it rises no more anywhere between. `AREAS_LEVEL` is a
#: second bound for areas, which needs no value at the centre.
#: `WORK` is no part of it: it counts the look-ups in tables.
WORK, LEVEL, AREAS_LEVEL, LINES, AREAS, COLUMNS = 0, 1, 2, 3, 6, 9
#: Cover the rounding of distances and of bearings in single precision.
_SLACK, _TURN_SLACK = 1e-6, 2e-6
#: A stretch is taken whole if the table varies by no more than this share over it.
_FLAT_ON_LINE, _FLAT_ON_EDGE = 8e-3, 0.2


class Triangles(NamedTuple):
    #: Shape (triangles, 3, 2).
    corners: Records
    #: Shape (triangles, `COLUMNS`), all zero.
    out: Records
    #: For each polar table, its rays' bearings and its chunks' ranges; where each term's start.
    rays: Records
    first_ray: Records
    #: Room for a polynomial, and for a triangle's corners as a source sees them.
    work: Records
    seen: Records


# Each kernel adds to `job.out`. They are apart so that a site compiles only those that it needs.


@kernel
def bound_radial(tables: Tables, job: Triangles, sources: Records) -> None:
    """Bound the round and wedge terms of points and outlines."""
    pieces, singles = tables.pieces, tables.singles
    for index in range(len(job.corners)):
        box = _box(job.corners, index)
        for number in sources:
            if meets(tables.boxes, number, box):
                source = tables.sources[number]
                near, far, first, last = _polar_box_from_source(job, index, source, tables.edges)
                edges = source.edge_end - source.edge
                job.out[index, WORK] += source.term_end - source.term + edges // 16
                for each in range(source.term, source.term_end):
                    term = tables.terms[each]
                    if term.kind != FAN and near <= term.reach:
                        most = ranges.highest_on_radial(term, pieces, singles, near, far, job.work)
                        if term.kind == WEDGE and most > 0:
                            most *= ranges.highest_on_arcs(term, tables.arcs, first, last)
                        job.out[index, LEVEL] += term.weight * most


@kernel
def bound_fans(tables: Tables, job: Triangles, sources: Records) -> None:
    """Bound the fans of points and outlines."""
    cells, arcs, singles = tables.cells, tables.arcs, tables.singles
    for index in range(len(job.corners)):
        box = _box(job.corners, index)
        for number in sources:
            if meets(tables.boxes, number, box):
                source = tables.sources[number]
                near, far, first, last = _polar_box_from_source(job, index, source, tables.edges)
                for each in range(source.term, source.term_end):
                    term = tables.terms[each]
                    if term.kind == FAN and near <= term.reach:
                        most, work = ranges.highest_on_fan(
                            term, cells, arcs, singles, (near, far), (first, last)
                        )
                        job.out[index, LEVEL] += term.weight * most
                        job.out[index, WORK] += work


@kernel
def bound_spread(tables: Tables, job: Triangles, sources: Records) -> None:
    """Bound segments and areas."""
    for index in range(len(job.corners)):
        box = _box(job.corners, index)
        for number in sources:
            if meets(tables.boxes, number, box):
                _move_corners(job, index, tables.sources[number])
                work = _add_spread(tables, job, tables.sources[number], job.out[index])
                job.out[index, WORK] += work


@inner
def _box(corners: Records, index: int) -> tuple[float, float, float, float]:
    west, east = _span(corners[index, 0, 0], corners[index, 1, 0], corners[index, 2, 0])
    south, north = _span(corners[index, 0, 1], corners[index, 1, 1], corners[index, 2, 1])
    return west, south, east, north


@inner
def _move_corners(job: Triangles, index: int, source: Any) -> None:
    """Set `job.seen` to a triangle's offsets from a source."""
    for corner in range(3):
        job.seen[corner, 0] = job.corners[index, corner, 0] - source.x
        job.seen[corner, 1] = job.corners[index, corner, 1] - source.y


@inner
def _span(a: float, b: float, c: float) -> Span:
    return min(a, b, c), max(a, b, c)


@inner
def _distance(x: float, y: float, run: float, rise: float) -> float:
    """From a point to the segment that leaves the origin by `run` and `rise`."""
    along = min(max((x * run + y * rise) / max(run * run + rise * rise, 1e-30), 0.0), 1.0)
    return math.sqrt((x - along * run) ** 2 + (y - along * rise) ** 2)


@inner
def _centre(seen: Records) -> tuple[float, float, float]:
    """A triangle's centre, and the distance to its farthest corner."""
    x, y = (seen[0, 0] + seen[1, 0] + seen[2, 0]) / 3, (seen[0, 1] + seen[1, 1] + seen[2, 1]) / 3
    square = 0.0
    for corner in range(3):
        square = max(square, (seen[corner, 0] - x) ** 2 + (seen[corner, 1] - y) ** 2)
    return x, y, math.sqrt(square)


@inner
def _polar_box(seen: Records) -> tuple[float, float, float, float]:
    """A triangle's least and greatest distance from the origin, and its first and last bearing."""
    near, far, left, right = np.inf, 0.0, 0.0, 0.0
    for corner in range(3):
        x, y, other = seen[corner, 0], seen[corner, 1], (corner + 1) % 3
        near = min(near, _distance(-x, -y, seen[other, 0] - x, seen[other, 1] - y))
        far = max(far, math.sqrt(x * x + y * y))
        if corner:
            off = math.atan2(x * seen[0, 1] - y * seen[0, 0], x * seen[0, 0] + y * seen[0, 1])
            left, right = min(left, off), max(right, off)
    if right - left >= np.pi or near < _SLACK:
        return 0.0, far, -np.pi, np.pi
    bearing = math.atan2(seen[0, 0], seen[0, 1])
    return near, far, bearing + left - _TURN_SLACK, bearing + right + _TURN_SLACK


@inner
def _from_outline(source: Any, edges: Records, x: float, y: float) -> float:
    """The distance from a source's outline, below zero within it."""
    nearest, inside = np.inf, False
    for edge in range(source.edge, source.edge_end):
        x0, y0, x1, y1 = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
        nearest = min(nearest, _distance(x - x0, y - y0, x1 - x0, y1 - y0))
        if (y < y0) != (y < y1) and x - x0 < (y - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
    return -nearest if inside else nearest


@inner
def _polar_box_from_source(
    job: Triangles, index: int, source: Any, edges: Records
) -> tuple[float, ...]:
    """As `_polar_box`, in the distances and bearings that a point or an outline measures."""
    _move_corners(job, index, source)
    near, far, first, last = _polar_box(job.seen)
    if source.kind == OUTLINE:
        x, y, radius = _centre(job.seen)
        away = _from_outline(source, edges, x, y)
        near, far = max(away - radius, 0.0), max(away + radius, 0.0)
    return near * (1 - _SLACK), far * (1 + _SLACK), first - source.turn, last - source.turn


@inner
def _range_in_box(
    tables: Tables, job: Triangles, source: Any, heading: float, ahead: Span, aside: Span
) -> Span:
    """The range of a line's or an area's table, in a box `ahead` of an accident and `aside`."""
    term = tables.terms[source.term]
    near = max(ahead[0], -ahead[1], 0.0) ** 2 + max(aside[0], -aside[1], 0.0) ** 2
    far = max(-ahead[0], ahead[1]) ** 2 + max(-aside[0], aside[1]) ** 2
    if near > term.reach**2:
        return 0.0, 0.0
    if term.kind == RINGS:
        return ranges.range_on_rings(term, tables.doubles, near, far, job.work)
    first, last = -np.pi, np.pi
    if near > 0:
        # Half a turn brings a box that is behind the accident to its front.
        if ahead[1] < 0:
            ahead, aside, heading = (-ahead[1], -ahead[0]), (-aside[1], -aside[0]), heading + np.pi
        # The two corners between which the box is seen.
        first = math.atan2(
            aside[1] if aside[0] <= 0 and ahead[0] < 0 else aside[0],
            ahead[1] if aside[0] > 0 else ahead[0],
        )
        last = math.atan2(
            aside[0] if aside[1] >= 0 and ahead[0] < 0 else aside[1],
            ahead[0] if aside[1] >= 0 else ahead[1],
        )
    bearings = first + heading - source.turn, last + heading - source.turn
    ray = job.first_ray[source.term]
    return ranges.range_on_polar(term, tables.doubles, job.rays, ray, (near, far), bearings)


@inner
def _add_spread(tables: Tables, job: Triangles, source: Any, out: Records) -> int:
    """Bound a line by upper sums along it, and an area by the gradient that its edges give."""
    term, seen, edges = tables.terms[source.term], job.seen, tables.edges
    (x, y, radius), count, area = _centre(seen), 1 + (source.edge_end - source.edge) // 8, 0.0
    west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
    for edge in range(source.edge, source.edge_end):
        x0, y0 = edges[edge, 0], edges[edge, 1]
        run, rise = edges[edge, 2] - x0, edges[edge, 3] - y0
        west, south, east, north = min(west, x0), min(south, y0), max(east, x0), max(north, y0)
        area += (y0 * run - x0 * rise) / 2
        if _distance(x - x0, y - y0, run, rise) > term.reach + radius:
            continue
        length, heading = math.sqrt(run * run + rise * rise), math.atan2(run, rise)
        run, rise = run / length, rise / length
        ahead, aside = (x - x0) * run + (y - y0) * rise, (x - x0) * rise - (y - y0) * run
        # The corners' offsets from the centre, along the edge and to its right.
        for corner in range(3):
            dx, dy = seen[corner, 0] - x, seen[corner, 1] - y
            seen[3, corner], seen[4, corner] = dx * run + dy * rise, dx * rise - dy * run
        back, forth = _span(seen[3, 0], seen[3, 1], seen[3, 2])
        left, right = _span(seen[4, 0], seen[4, 1], seen[4, 2])
        sides = aside + left, aside + right
        # A move along a long segment changes its integral only by what passes its two ends.
        slides = source.kind == SEGMENT and length > 2 * (forth - back)
        if slides:
            at_start = ahead + back, ahead + forth
            at_end = at_start[0] - length, at_start[1] - length
            gained = _range_in_box(tables, job, source, heading, at_start, sides)
            lost = _range_in_box(tables, job, source, heading, at_end, sides)
            for corner in range(3):
                move = seen[3, corner]
                slope = gained[1] - lost[0] if move > 0 else gained[0] - lost[1]
                out[LINES + corner] += term.weight * move * slope
            back, forth = 0.0, 0.0
        start, end = max(ahead - length, -term.reach - forth), min(ahead, term.reach - back)
        # An edge's integral only bounds a gradient, so it can be coarse.
        shortest = radius / (6 if slides else 1) + _SLACK
        flat = _FLAT_ON_LINE if source.kind == SEGMENT else _FLAT_ON_EDGE
        least, most, foot = 0.0, 0.0, min(max(start, 0.0), end)
        # From the nearest place outwards, in stretches that lengthen where the table is flat.
        for sign in (-1.0, 1.0):
            done, stretch, whole = 0.0, shortest, end - foot if sign > 0 else foot - start
            while done < whole and start < end:
                stretch = min(stretch, whole - done)
                near, far = foot + sign * done, foot + sign * (done + stretch)
                along = min(near, far) + back, max(near, far) + forth
                low, high = _range_in_box(tables, job, source, heading, along, sides)
                count += 1 if term.kind == RINGS else 4
                allowed = flat * (high + flat * most / stretch)
                if high - low <= allowed or stretch <= shortest:
                    least, most = least + low * stretch, most + high * stretch
                    done = done + stretch if stretch < whole - done else whole
                growth = min(0.8 * allowed / (high - low), 3.0) if high > low else 3.0
                stretch = max(stretch * max(growth, 0.25), shortest)
        if source.kind == SEGMENT:
            out[LEVEL] += term.weight * most
        for corner in range(3 if source.kind == AREA else 0):
            move = seen[4, corner]
            out[AREAS + corner] += term.weight * move * (most if move > 0 else least)
    if source.kind == AREA:
        ups = y - north - radius, y - south + radius
        across = x - east - radius, x - west + radius
        highest = _range_in_box(tables, job, source, 0.0, ups, across)[1]
        out[AREAS_LEVEL] += term.weight * min(area * highest, tables.doubles[term.end - 1])
    return count
