"""One step of the grid on trial: its cost, and its errors against a finer grid."""

import time
import tracemalloc
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.arrays import Floats
from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid, Tile
from riskgrid.results.contours import Contour, trace_contours
from riskgrid.results.levels import Extremes

#: How many random points the field's error is summed over.
_POINTS = 200_000
_MEGABYTE = 1e6


class ZoneArea(TypedDict):
    """The zone within one contour."""

    #: Risk per year.
    level: float
    #: m².
    area: float


class ZoneError(ZoneArea):
    """A zone at one step, against the reference."""

    #: As a share of the reference's area.
    area_error: float
    #: The largest distance between the two contours, m; None if one of them is missing.
    contour_shift: float | None


class StepTrial(TypedDict):
    """The cost and the errors of one step. Errors are shares of the reference."""

    #: The side of a cell, m.
    step: float
    #: How many cells the grid has.
    cells: int
    #: The time for the field and its contours.
    seconds: float
    #: The most memory that they hold at once, MB.
    memory_mb: float
    #: The size of the raster without compression, MB.
    raster_mb: float
    #: The mean error of bilinear interpolation between the nodes, over the mean risk.
    field_error: float
    #: The highest risk at a node, per year.
    peak: float
    #: The error of that peak.
    peak_error: float
    #: The largest among the zones.
    area_error: float
    #: The largest among the zones, m; None if a contour is lost.
    contour_shift: float | None
    #: Each zone that the reference has.
    zones: list[ZoneError]
    #: Whether all the errors that are judged are within the tolerance.
    within_tolerance: bool


@dataclass(frozen=True)
class Trial:
    grid: Grid
    peak: float
    contours: list[Contour]
    seconds: float


class StepTester:
    """Tries grids on one field. What lies within `excluded` counts in no error."""

    def __init__(self, field: Field, finest: Grid, excluded: Geometry | None) -> None:
        self._field, self._excluded = field, excluded
        x, y = _random_points(field, finest)
        counted = ~shapely.intersects_xy(excluded, x, y)
        self._points = x[counted], y[counted]
        self._truth = field.at(*self._points)
        self._field_errors: dict[float, float] = {}

    def run(self, grid: Grid, levels: Sequence[float]) -> Trial:
        field, excluded = self._field, self._excluded
        extremes, start = Extremes(grid), time.perf_counter()
        tiles = note_extremes(field.tiles(grid), extremes, grid, excluded)
        contours = trace_contours(grid, tiles, levels, field.on(grid).at)
        seconds = time.perf_counter() - start
        if excluded is not None:
            contours = [
                replace(c, zone=c.zone - excluded, lines=c.lines - excluded) for c in contours
            ]
        return Trial(grid, extremes.highest.risk if extremes.highest else 0.0, contours, seconds)

    def compare(self, grid: Grid, reference: Trial) -> StepTrial:
        """The caller fills in `memory_mb` and `within_tolerance`."""
        trial = self.run(grid, [contour.level for contour in reference.contours])
        zones = [
            _compare_zone(contour, true)
            for contour, true in zip(trial.contours, reference.contours, strict=True)
            if not true.zone.is_empty
        ]
        shifts = [zone["contour_shift"] for zone in zones]
        return {
            "step": grid.step,
            "cells": grid.cells,
            "seconds": trial.seconds,
            "memory_mb": 0.0,
            "raster_mb": 4 * grid.cells / _MEGABYTE,
            "field_error": self._field_error(grid),
            "peak": trial.peak,
            "peak_error": abs(trial.peak / reference.peak - 1),
            "area_error": max((zone["area_error"] for zone in zones), default=0.0),
            "contour_shift": None if None in shifts else max(filter(None, shifts), default=0.0),
            "zones": zones,
            "within_tolerance": False,
        }

    def memory(self, grid: Grid, levels: Sequence[float]) -> float:
        """The most MB that a trial holds at once. Tracing is slow, so this trial is not timed."""
        tracing = tracemalloc.is_tracing()
        tracemalloc.start()
        try:
            tracemalloc.reset_peak()
            before = tracemalloc.get_traced_memory()[0]
            self.run(grid, levels)
            return (tracemalloc.get_traced_memory()[1] - before) / _MEGABYTE
        finally:
            if not tracing:
                tracemalloc.stop()

    def _field_error(self, grid: Grid) -> float:
        if grid.step not in self._field_errors:
            truth = self._truth
            missed = np.abs(_interpolate_risk(self._field, grid, *self._points) - truth).sum()
            self._field_errors[grid.step] = float(missed / truth.sum()) if truth.any() else 1.0
        return self._field_errors[grid.step]


def note_extremes(
    tiles: Iterable[tuple[Tile, Floats]],
    extremes: Extremes,
    grid: Grid,
    excluded: Geometry | None = None,
) -> Iterator[tuple[Tile, Floats]]:
    """Pass the tiles on, adding to `extremes` their nodes that are not `excluded`."""
    for tile, risk in tiles:
        counted = None
        if excluded is not None:
            counted = ~shapely.intersects_xy(excluded, *np.meshgrid(*grid.nodes(tile)))
        extremes.add(tile, risk, counted)
        yield tile, risk


def _random_points(field: Field, grid: Grid) -> tuple[Floats, Floats]:
    """Seeded points, spread evenly over the tiles that something reaches."""
    random = np.random.default_rng(0)
    tiles = np.array([(t.row, t.column, t.height, t.width) for t in field.reached(grid)])
    cells = tiles[:, 2] * tiles[:, 3]
    row, column, height, width = tiles[random.choice(len(tiles), _POINTS, p=cells / cells.sum())].T
    x = grid.west + (column + width * random.random(_POINTS)) * grid.step
    return x, grid.north - (row + height * random.random(_POINTS)) * grid.step


def _interpolate_risk(field: Field, grid: Grid, x: Floats, y: Floats) -> Floats:
    """The risk at each point, interpolated bilinearly between the four nodes around it."""
    column, right = np.divmod((x - grid.west) / grid.step - 0.5, 1)
    row, down = np.divmod((grid.north - y) / grid.step - 0.5, 1)
    total = np.zeros(len(x))
    for across, weight_x in ((0.5, 1 - right), (1.5, right)):
        for along, weight_y in ((0.5, 1 - down), (1.5, down)):
            node = grid.west + (column + across) * grid.step, grid.north - (row + along) * grid.step
            total += weight_x * weight_y * field.at(*node)
    return total


def _compare_zone(contour: Contour, true: Contour) -> ZoneError:
    lost = contour.lines.is_empty != true.lines.is_empty
    gaps = (_largest_gap(*pair) for pair in ((contour, true), (true, contour)))
    return {
        "level": contour.level,
        "area": contour.zone.area,
        "area_error": abs(contour.zone.area / true.zone.area - 1),
        "contour_shift": None if lost else max(gaps),
    }


def _largest_gap(one: Contour, other: Contour) -> float:
    """The largest distance from a vertex of one contour to the other's lines, m."""
    if one.lines.is_empty:
        return 0.0
    vertices, line = shapely.get_coordinates(shapely.get_parts(other.lines), return_index=True)
    segments = np.stack([vertices[:-1], vertices[1:]], axis=1)[line[:-1] == line[1:]]
    _, distances = shapely.STRtree(shapely.linestrings(segments)).query_nearest(
        shapely.points(shapely.get_coordinates(one.lines)), return_distance=True, all_matches=False
    )
    return float(distances.max())
