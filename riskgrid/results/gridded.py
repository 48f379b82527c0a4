"""A field computed on a grid: its stored tiles, its extremes, and its zones by level."""

import math
import os
import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Literal, NotRequired, TypeAlias, TypedDict

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.arrays import Floats
from riskgrid.core.diagnostics import RiskgridError
from riskgrid.core.messages import Message
from riskgrid.core.progress import Progress, Stage
from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid, Tile
from riskgrid.engine.workers import pack, unpack
from riskgrid.results.contours import Contour, trace_contours
from riskgrid.results.levels import (
    Downsampler,
    Extreme,
    Extremes,
    Span,
    automatic_levels,
    threshold,
)
from riskgrid.results.plan_raster import tiles_under
from riskgrid.results.tile_jobs import ComputedTile, TileSource, TileWork, compute_tiles
from riskgrid.site.description import Site
from riskgrid.site.places import geometries_of

TileStream: TypeAlias = Iterator[tuple[Tile, np.ndarray]]

#: A store of more bytes than this moves to a temporary file.
_IN_MEMORY = 16 * 2**20
#: Among the nodes with any risk, the rank of a typical one: near enough for several outcomes to
#: reach it, and too far for death to be certain. So many nodes above that rank are tried.
_TYPICAL_RANK, _CANDIDATES = 0.7, 200


class ExtremeSummary(TypedDict):
    """A node with the highest or the lowest risk."""

    #: Individual risk outdoors, per year.
    risk: float
    #: The node's easting, m.
    x: float
    #: The node's northing, m.
    y: float
    #: The name of the smallest feature of the plan within a step of the node.
    feature: str | None
    #: For a site in sheets, the folder of the sheet whose CRS `x` and `y` are in.
    sheet: NotRequired[str]


class ExtremesSummary(TypedDict):
    """The extremes of the risk at the grid's nodes."""

    #: Whether `highest` and `lowest` are within the site's boundary or over the whole grid.
    over: Literal["boundary", "grid"]
    #: The node of highest risk.
    highest: ExtremeSummary | None
    #: The node of lowest risk.
    lowest: ExtremeSummary | None
    #: The node of highest risk beyond the boundary; None without a boundary.
    highest_off_site: ExtremeSummary | None


class ZoneArea(TypedDict):
    """The ground where the risk reaches a level."""

    #: Per year.
    level: float
    #: Within the contour, m²; with `only="rasters"`, that of the cells.
    area: float
    #: How many cells reach the level.
    cells: int


class ZoneSummary(ZoneArea):
    """The ground where the risk reaches a level."""

    #: Whether the grid's bounds cut the zone.
    partial: bool


class TileStore:
    """Tiles in float32, packed without their zeros: in memory while few, else in a temporary file.

    The file goes in `scratch`, or else in the system's temporary folder. A tile that is all zero
    is not kept. Tiles are read back in the order in which they were put.
    """

    def __init__(self, scratch: Path | None = None) -> None:
        folder = None if scratch is None else str(scratch)
        self._file = SpooledTemporaryFile(_IN_MEMORY, dir=folder)  # noqa: SIM115
        #: The offset and the length of each tile's bytes.
        self._extents: dict[Tile, tuple[int, int]] = {}
        self.tiles = self._extents.keys()
        self.close = weakref.finalize(self, _discard, self._file)

    def put(self, tile: Tile, values: Floats) -> None:
        if values.any():
            self.write(tile, pack(values))

    def get(self, tile: Tile) -> Floats:
        return unpack(self.read(tile), (tile.height, tile.width))

    def write(self, tile: Tile, content: bytes) -> None:
        self._extents[tile] = self._file.seek(0, os.SEEK_END), self._file.write(content)

    def read(self, tile: Tile) -> bytes:
        start, length = self._extents[tile]
        self._file.seek(start)
        return self._file.read(length)

    def __iter__(self) -> TileStream:
        return ((tile, self.get(tile)) for tile in self._extents)


def _discard(file: IO[bytes]) -> None:
    # What a full disk left in the buffer is needed no more.
    with suppress(OSError):
        file.close()


class GriddedField:
    """A field at the nodes of a grid, in float32 as rasters hold it. Making one computes it.

    `extremes` are over all nodes, and `on_site` and `off_site` over those on either side of the
    `boundary`, if there is one. Memory does not grow with the grid.
    """

    def __init__(
        self,
        field: Field,
        grid: Grid,
        progress: Progress,
        stage: Stage,
        scratch: Path | None = None,
        boundary: Geometry | None = None,
        source: TileSource = compute_tiles,
    ) -> None:
        self.field, self.grid, self._progress = field.on(grid, progress), grid, progress
        #: The tiles' values and, where `source` gives that too, their bytes in a raster.
        self.store, self.compressed = TileStore(scratch), TileStore(scratch)
        work, downsampler = TileWork(self.field, grid, boundary), Downsampler(grid)
        spans: dict[Tile, list[Span | None]] = {}
        try:
            for computed in self._compute(work, source, stage):
                spans[computed.tile], whole = computed.spans, computed.spans[0]
                if whole and not math.isfinite(whole.highest):
                    raise RiskgridError(Message("run_faults.not_a_number"))
                if whole and whole.highest:
                    self.store.write(computed.tile, computed.packed)
                if computed.compressed:
                    self.compressed.write(computed.tile, computed.compressed)
                if computed.blocks:
                    downsampler.merge(*computed.blocks)
        except BaseException:
            self.close()
            raise
        self.extremes, self.on_site, self.off_site = (
            self._locate_extremes(work, spans, region) for region in range(3)
        )
        self.downsampled = downsampler.result
        self.highest = self.extremes.highest.risk if self.extremes.highest else 0.0
        least = min(whole.least for whole, *_ in spans.values() if whole)
        #: The powers of ten that the values span, rising.
        self.automatic_levels = automatic_levels(least, self.highest)

    def close(self) -> None:
        self.store.close()
        self.compressed.close()

    def _locate_extremes(
        self, work: TileWork, spans: dict[Tile, list[Span | None]], region: int
    ) -> Extremes:
        """Those of a region, from the first tiles that hold them."""
        found = {t: span for t, each in spans.items() for span in each[region : region + 1] if span}
        extremes, tiles = Extremes(self.grid), list(found)
        highest = max(tiles, key=lambda tile: found[tile].highest, default=None)
        lowest = min(tiles, key=lambda tile: found[tile].lowest, default=None)
        for tile in (tile for tile in tiles if tile in (highest, lowest)):
            is_stored, shape = tile in self.store.tiles, (tile.height, tile.width)
            values = self.store.get(tile) if is_stored else np.zeros(shape, np.float32)
            extremes.add(tile, values, work.regions(tile)[region])
        return extremes

    @property
    def reaches_edge(self) -> bool:
        """Whether the downsampled copy is above zero anywhere along the grid's bounds."""
        values = self.downsampled.values
        return bool(values[[0, -1]].any() or values[:, [0, -1]].any())

    def trace_contours(self, levels: Sequence[float]) -> list[Contour]:
        tiles = self.tiles(Stage("run.stage_contours"))
        return trace_contours(self.grid, tiles, levels, self.field.at, self._progress)

    def tiles(self, stage: Stage) -> TileStream:
        """The tiles that are not all zero, row by row, with progress under that stage."""
        for done, stored in enumerate(self.store):
            self._progress(stage, done, len(self.store.tiles))
            yield stored

    def tiles_within(self, window: Tile) -> TileStream:
        """Those of the tiles that overlap a window."""
        for tile in self.store.tiles:
            down, across = tile.row - window.row, tile.column - window.column
            if -tile.height < down < window.height and -tile.width < across < window.width:
                yield tile, self.store.get(tile)

    def typical_node(self) -> tuple[float, float] | None:
        """The x and y of a node of middling risk, for a worked example. None if none is found."""
        coarse, grid = self.downsampled, self.grid
        rows, columns = np.nonzero(coarse.values)
        order = coarse.values[rows, columns].argsort(kind="stable")
        order = order[int(_TYPICAL_RANK * len(rows)) :]
        order = order[:: max(1, len(order) // _CANDIDATES)]
        factor = round(coarse.grid.step / grid.step)
        x = (grid.west + (columns[order] * factor + factor // 2 + 0.5) * grid.step).round(6)
        y = (grid.north - (rows[order] * factor + factor // 2 + 0.5) * grid.step).round(6)
        reached = np.flatnonzero(self.field.at(x, y)) if len(x) else np.empty(0, int)
        return (float(x[reached[0]]), float(y[reached[0]])) if len(reached) else None

    def summarize_extremes(self, site: Site) -> ExtremesSummary:
        whole_site = math.inf if site.boundary is None else 0.9 * site.boundary.area
        named = [f for f in site.plan if f.name and f.geometry.area < whole_site]
        shapes = geometries_of(named)

        def describe(extreme: Extreme | None) -> ExtremeSummary | None:
            if extreme is None:
                return None
            node = shapely.Point(extreme.x, extreme.y)
            near = np.flatnonzero(shapely.dwithin(shapes, node, self.grid.step))
            name = named[near[np.argmin(shapely.area(shapes[near]))]].name if len(near) else None
            return {"risk": extreme.risk, "x": extreme.x, "y": extreme.y, "feature": name}

        is_bounded = self.on_site.highest is not None
        counted = self.on_site if is_bounded else self.extremes
        return {
            "over": "boundary" if is_bounded else "grid",
            "highest": describe(counted.highest),
            "lowest": describe(counted.lowest),
            "highest_off_site": describe(self.off_site.highest) if is_bounded else None,
        }

    def count_zones(self, levels: Sequence[float]) -> list[ZoneSummary]:
        """For each of the rising levels, the cells that reach it and their area."""
        grid, cells, at_edge = self.grid, [0] * len(levels), 0.0
        for tile, values in self.tiles(Stage("run.stage_zones")):
            lowest, highest = values.min(), values.max()
            for index, least in enumerate(map(threshold, levels)):
                if least <= lowest:
                    cells[index] += values.size
                elif least <= highest:
                    cells[index] += int(np.count_nonzero(values >= least))
            for side, is_outermost in (
                (values[0], tile.row == 0),
                (values[-1], tile.row + tile.height == grid.height),
                (values[:, 0], tile.column == 0),
                (values[:, -1], tile.column + tile.width == grid.width),
            ):
                at_edge = max(at_edge, float(side.max()) if is_outermost else 0.0)
        cuts = [bool(at_edge >= threshold(level)) for level in levels]
        return [
            {"level": level, "area": count * grid.step**2, "cells": count, "partial": cut}
            for level, count, cut in zip(levels, cells, cuts, strict=True)
        ]

    def _compute(self, work: TileWork, source: TileSource, stage: Stage) -> Iterator[ComputedTile]:
        """The tiles within reach, and then enough empty ones to hold the lowest values."""
        grid, reached = self.grid, self.field.reached(self.grid)
        for done, computed in enumerate(source(work, reached)):
            self._progress(stage, done, len(reached))
            yield computed
        seen = set(reached)
        empty = next(([tile] for tile in grid.tiles() if tile not in seen), [])
        if empty and work.boundary is not None:
            empty += [tile for tile in tiles_under(grid, [work.boundary]) if tile not in seen]
        for tile in dict.fromkeys(empty):
            yield work.finish(tile, np.zeros((tile.height, tile.width), np.float32))
