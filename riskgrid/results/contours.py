"""Iso-risk contours from tiles: valid, seamless, and on the true level."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TypeAlias

import numpy as np
import shapely
from shapely import MultiLineString, MultiPolygon

from riskgrid.core.arrays import Bools, Floats, Objects
from riskgrid.core.progress import Progress, Stage, silent
from riskgrid.engine.grid import Grid, Tile
from riskgrid.engine.workers import current_cluster, map_jobs
from riskgrid.results import contour_edges
from riskgrid.results.contour_edges import Crossings, EdgeFinder, LevelSearch, Links, link
from riskgrid.results.levels import threshold

#: The field at points, from their x and y.
FieldAtPoints: TypeAlias = Callable[[Floats, Floats], Floats]
#: The field at positions on the grid, (column, row) with shape (n, 2).
Sampler: TypeAlias = Callable[[Floats], Floats]

#: A vertex is sought to this many metres, or to this share of a step if that is less.
_TOLERANCE, _TOLERANCE_IN_STEPS = 0.02, 1 / 64
#: Points given to the field at once.
_BATCH = 1 << 17
#: Levels are sought together up to about this many crossings: here, and in a cluster's job.
_CROSSINGS_AT_ONCE, _CROSSINGS_IN_JOB = 1 << 18, 1 << 13
#: A ring with fewer vertices keeps them all.
_FEW_VERTICES = 64


@dataclass(frozen=True)
class Contour:
    """The zone of one level of risk, per year, and its outline."""

    level: float
    #: Where risk ≥ level: valid, and perhaps empty.
    zone: MultiPolygon
    #: The zone's outline, without the stretches along the edge of the grid.
    lines: MultiLineString
    #: The grid's bounds cut the zone.
    partial: bool = False


def trace_contours(
    grid: Grid,
    tiles: Iterable[tuple[Tile, Floats]],
    levels: Sequence[float],
    at: FieldAtPoints | None = None,
    progress: Progress = silent,
) -> list[Contour]:
    """A contour for each level above zero. Tiles that are left out are zero.

    The nodes tell which edges a contour crosses. With `at`, each crossing is then moved along its
    edge to the true level; without, it is interpolated on logarithms.
    """
    finder = EdgeFinder(levels)
    for tile, values in tiles:
        finder.add(tile, values)
    found = finder.crossings()
    # Points cost far less where they lie close together, so levels are sought together.
    size = _CROSSINGS_IN_JOB if current_cluster() else _CROSSINGS_AT_ONCE
    batch = np.cumsum([len(crossings.inner) for crossings in found]) // size
    drawn = [number for number, crossings in enumerate(found) if len(crossings.inner)]
    batches = [list(numbers) for _, numbers in groupby(drawn, batch.__getitem__)]
    jobs = [[(levels[number], found[number]) for number in numbers] for numbers in batches]
    done = 0

    def report() -> None:
        progress(Stage("run.stage_contours"), done, len(drawn))

    if current_cluster() and len(jobs) > 1:
        results = map_jobs(_trace_batch, (grid, at), jobs)
    else:  # One batch at a time, since `at` takes all the cores.
        results = (_trace_batch((grid, at), job, report) for job in jobs)
    contours = [Contour(level, MultiPolygon(), MultiLineString()) for level in levels]
    for numbers, traced in zip(batches, results, strict=True):
        for number, contour in zip(numbers, traced, strict=True):
            contours[number], done = contour, done + 1
        report()
    return contours


def _trace_batch(
    shared: tuple[Grid, FieldAtPoints | None],
    batch: list[tuple[float, Crossings]],
    report: Callable[[], None] = lambda: None,
) -> list[Contour]:
    """The contours of some levels. `report` is called each time that the field is read."""
    (grid, at), (levels, found) = shared, zip(*batch, strict=True)
    value = None if at is None else _sampler(grid, at, report)
    return list(_trace_levels(grid, list(levels), list(found), value))


def _to_map(grid: Grid, positions: Floats) -> Floats:
    return (positions + 0.5) * [grid.step, -grid.step] + [grid.west, grid.north]


def _sampler(grid: Grid, at: FieldAtPoints, report: Callable[[], None]) -> Sampler:
    def value(positions: Floats) -> Floats:
        report()
        x, y = np.ascontiguousarray(_to_map(grid, positions).T)
        parts = [at(x[i : i + _BATCH], y[i : i + _BATCH]) for i in range(0, len(x), _BATCH)]
        return np.concatenate([np.empty(0), *parts])

    return value


def _trace_levels(
    grid: Grid, levels: list[float], found: list[Crossings], value: Sampler | None
) -> Iterator[Contour]:
    def link_level(crossings: Crossings, limit: np.float64) -> Links:
        return link(crossings, grid, lambda at, mean: (value(at) if value else mean) >= limit)

    limits, sizes = [threshold(level) for level in levels], [len(part.inner) for part in found]
    each, starts = list(map(link_level, found, limits)), np.cumsum([0, *sizes[:-1]])
    crossings, links = contour_edges.concatenate(found), contour_edges.concatenate(each)
    links = links._replace(following=links.following + starts.repeat(sizes))
    tolerance = min(_TOLERANCE / grid.step, _TOLERANCE_IN_STEPS)
    search = LevelSearch(np.repeat(limits, sizes), value, tolerance)
    vertices, within = _place_vertices(grid, crossings, links, search)
    for level, start, level_crossings, level_links in zip(levels, starts, found, each, strict=True):
        order, ring = contour_edges.rings(level_crossings, level_links)
        ordered = vertices[start + order].reshape(-1, 2)
        present = ~np.isnan(ordered[:, 0])
        xy = _to_map(grid, ordered[present])
        outlines = shapely.linearrings(xy, indices=ring.repeat(2)[present])
        zone = _assemble_zone(_thin_outlines(outlines, tolerance * grid.step / 4))
        if not zone.is_valid:
            zone = _assemble_zone(outlines)
        yield Contour(level, zone, _outline_within(zone, grid), not within[start + order].all())


def _place_vertices(
    grid: Grid, crossings: Crossings, links: Links, search: LevelSearch
) -> tuple[Floats, Bools]:
    """Two vertices for each crossing (the second may be NaN), and which are within the grid."""
    # Whether each crossing leaves the grid to the west or east, and to the north or south.
    leaves = (crossings.outer < 0) | (crossings.outer >= [grid.width, grid.height])
    within = ~(leaves[:, 0] | leaves[:, 1])
    points = (crossings.inner + crossings.outer) / 2
    ends = crossings.inner[within].astype(float), crossings.outer[within].astype(float)
    values = crossings.inner_value[within], crossings.outer_value[within]
    points[within] = search.between(search.limit[within], *ends, *values)
    # Each crossing may be followed by one more vertex: on a bend, or where the bounds cut in.
    extra = np.full(points.shape, np.nan)
    interior = within & within[links.following]
    bends, midpoints = search.midpoints(points, links, np.flatnonzero(interior))
    extra[bends] = midpoints
    # These lead a ring squarely out to the bounds, and around their corners.
    keeps_x = (leaves[:, 0] | leaves[links.following, 1])[:, None]
    corners = np.where(keeps_x == [True, False], points, points[links.following])
    extra[~interior] = corners[~interior]
    return np.stack([points, extra], axis=1), within


def _thin_outlines(outlines: Objects, tolerance: float) -> Objects:
    """Drop the vertices that are in line with their neighbours, as most along a pipeline are."""
    outlines = outlines.copy()
    for index in np.flatnonzero(shapely.get_num_coordinates(outlines) > _FEW_VERTICES):
        line = shapely.LineString(shapely.get_coordinates(outlines[index]))
        kept = shapely.get_coordinates(line.simplify(tolerance, preserve_topology=False))
        if len(kept) > 4:
            outlines[index] = shapely.linearrings(kept)
    return outlines


def _assemble_zone(outlines: Objects) -> MultiPolygon:
    """Rings run with the zone on their left. A hole belongs to the smallest shell around it."""
    is_shell = shapely.is_ccw(outlines)
    shells, holes = outlines[is_shell], outlines[~is_shell]
    filled = shapely.polygons(shells)
    around, hole = shapely.STRtree(shapely.get_point(holes, 0)).query(filled, "contains")
    largest_first = np.argsort(-shapely.area(filled)[around])
    owner = np.zeros(len(holes), dtype=int)
    owner[hole[largest_first]] = around[largest_first]
    owners = np.r_[np.arange(len(shells)), owner]
    order = np.argsort(owners, kind="stable")
    parts = shapely.polygons(np.r_[shells, holes][order], indices=owners[order])
    return shapely.multipolygons(parts)


def _outline_within(zone: MultiPolygon, grid: Grid) -> MultiLineString:
    west, south, east, north = grid.bounds
    lines: list[Floats] = []
    for outline in shapely.get_rings(shapely.get_parts(zone)):
        points = shapely.get_coordinates(outline)
        on_side = np.abs(np.tile(points, 2) - [west, south, east, north]) < grid.step / 4
        along = np.flatnonzero((on_side[:-1] & on_side[1:]).any(axis=1))
        pieces = np.split(points, along + 1)
        if len(along):
            pieces[0] = np.vstack([pieces.pop()[:-1], pieces[0]])
        lines += [piece for piece in pieces if len(piece) > 1]
    return MultiLineString([shapely.linestrings(line) for line in lines])
