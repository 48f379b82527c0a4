"""Computing a field's tiles as jobs, each with all that a study then needs of it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from threading import Lock
from typing import TypeAlias

import numpy as np
from shapely import Geometry

from riskgrid.core.arrays import Bools, Floats
from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid, Tile
from riskgrid.engine.workers import current_cluster, map_jobs, pack
from riskgrid.results.levels import Downsampler, Span, span_of
from riskgrid.results.plan_raster import inside

#: The most tiles in one job on a cluster, where each job costs the client as much as a tile.
_TILES_IN_JOB = 8
#: Neither a prepared geometry nor rasterio's painting is safe among threads.
_MASKING = Lock()


@dataclass(frozen=True)
class ComputedTile:
    """A tile in float32, as it is stored and sent."""

    tile: Tile
    #: As `pack` gives it.
    packed: bytes
    #: As a raster stores it, where that is asked for and the tile has any risk.
    compressed: bytes | None
    #: Of the nodes in each of `TileWork.regions`.
    spans: list[Span | None]
    #: Its part of the downsampled copy.
    blocks: tuple[Tile, Floats] | None


@dataclass(frozen=True)
class TileWork:
    """What is done for each tile of a field."""

    field: Field
    grid: Grid
    boundary: Geometry | None = None
    compress: Callable[[Tile, Floats], bytes] | None = None

    def regions(self, tile: Tile) -> list[Bools | None]:
        """Masks of all nodes (None) and, with a boundary, of those within it and beyond it."""
        if self.boundary is None:
            return [None]
        with _MASKING:
            within = inside(self.boundary, self.grid, tile)
        return [None, within, ~within]

    def finish(self, tile: Tile, risk: Floats) -> ComputedTile:
        values = risk.astype(np.float32, copy=False)
        whole = span_of(values)
        spans = [
            whole if where is None or where.all() else span_of(values[where])
            for where in self.regions(tile)
        ]
        compressed = self.compress(tile, values) if self.compress and values.any() else None
        blocks = Downsampler(self.grid).reduce(tile, values)
        return ComputedTile(tile, pack(values), compressed, spans, blocks)


#: What gives a field's tiles, in the order asked for.
TileSource: TypeAlias = Callable[[TileWork, Sequence[Tile]], Iterator[ComputedTile]]


def compute_tiles(work: TileWork, tiles: Sequence[Tile]) -> Iterator[ComputedTile]:
    if len(tiles) == 1:  # `Field.tiles` shares a lone tile among the cores.
        return (work.finish(*computed) for computed in work.field.tiles(work.grid, list(tiles)))
    size = min(_TILES_IN_JOB, math.ceil(len(tiles) / 32) or 1) if current_cluster() else 1
    jobs = [tiles[start : start + size] for start in range(0, len(tiles), size)]
    return (computed for some in map_jobs(_compute, work, jobs) for computed in some)


def _compute(work: TileWork, tiles: Sequence[Tile]) -> list[ComputedTile]:
    return [work.finish(tile, work.field.tile(work.grid, tile)) for tile in tiles]
