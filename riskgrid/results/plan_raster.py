"""Rasterizing the plan's features and the boundary, a tile at a time."""

import json
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import rasterize
from shapely import Geometry

from riskgrid.core.arrays import Bools, Ints, Objects
from riskgrid.engine.grid import TILE, Grid, Tile
from riskgrid.engine.shapes import grow_boxes

#: A feature with no more cells than this is watched, so that others do not take them all.
_FEW = 8
_AROUND = np.array([(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1)])


def _tile_box(grid: Grid, tile: Tile) -> tuple[float, float, float, float]:
    west, north = grid.west + tile.column * grid.step, grid.north - tile.row * grid.step
    return west, north - tile.height * grid.step, west + tile.width * grid.step, north


def tiles_under(grid: Grid, shapes: Sequence[Geometry] | Objects) -> dict[Tile, Ints]:
    """The tiles that the shapes touch, row by row, each with the indices of those shapes."""
    shapes = np.asarray(shapes, dtype=object)
    margins = np.full(len(shapes), grid.step)
    tiles = grid.tiles_under(grow_boxes(shapely.bounds(shapes).reshape(-1, 4), margins))
    boxes = shapely.box(*np.reshape([_tile_box(grid, tile) for tile in tiles], (-1, 4)).T)
    shape, tile = shapely.STRtree(boxes).query(shapes, "intersects")
    order = np.lexsort((shape, tile))
    touched, starts = np.unique(tile[order], return_index=True)
    parts = np.split(shape[order], starts)[1:]
    return {tiles[index]: part for index, part in zip(touched, parts, strict=True)}


def inside(area: Geometry, grid: Grid, tile: Tile) -> Bools:
    """Which of a tile's nodes lie in an area or on its outline."""
    shapely.prepare(area)
    box, shape = shapely.box(*_tile_box(grid, tile)), (tile.height, tile.width)
    if not area.intersects(box) or area.covers(box):
        return np.full(shape, area.intersects(box))
    mask, edge = np.zeros(shape, np.uint8), np.zeros(shape, np.uint8)
    _paint(mask, grid, tile, np.array([area]), np.ones(1, int), touched=False)
    _paint(edge, grid, tile, np.array([area.boundary]), np.ones(1, int), touched=True)
    (rows, columns), (x, y) = np.nonzero(edge), grid.nodes(tile)
    mask[rows, columns] = shapely.intersects_xy(area, x[columns], y[rows])
    return mask.view(bool)


def cells_under(shapes: Sequence[Geometry | None], grid: Grid) -> float:
    """About how many of the grid's cells the polygons among the shapes cover."""
    areas = [shape for shape in shapes if shape is not None and shape.area]
    return (shapely.union_all(areas) & shapely.box(*grid.bounds)).area / grid.step**2


class PlanRaster:
    """In each cell the id of a feature, which is its place in the plan counted from 1, or 0.

    An area takes the cells whose nodes it holds, and smaller areas lie over larger ones. Lines and
    areas as thin as walls take every cell that they touch. A feature left with no cell takes the
    one that it lies in or, where that is another's last, the nearest beside it.
    """

    def __init__(self, shapes: Sequence[Geometry], grid: Grid) -> None:
        self._grid, self._shapes = grid, np.array(shapes, dtype=object)
        self.dtype = "uint16" if len(shapes) < 2**16 else "uint32"
        self._area, self._length = shapely.area(self._shapes), shapely.length(self._shapes)
        thin = (2 * self._area < self._length * grid.step) & (self._length > 8 * grid.step)
        self._touching = thin | (self._area == 0)
        self._under = tiles_under(grid, self._shapes)
        self._placed: dict[Tile, list[tuple[int, int, int]]] = {}
        #: The indices of the features within the grid that no tile has shown so far.
        self.lost = {int(index) for indices in self._under.values() for index in indices}
        self._place_missing()
        self.reached = {*self._under, *self._placed}

    def tile(self, tile: Tile) -> Ints:
        ids = self._paint_tile(tile)
        for row, column, number in self._placed.get(tile, ()):
            ids[row - tile.row, column - tile.column] = number
        self.lost.difference_update((_ids_present(ids) - 1).tolist())
        return ids

    def _paint_tile(self, tile: Tile) -> Ints:
        ids = np.zeros((tile.height, tile.width), self.dtype)
        here = self._under.get(tile, np.empty(0, int))
        here = here[np.lexsort((-self._length[here], -self._area[here]))]
        # Runs of one rule keep the order from the largest to the smallest.
        for run in np.split(here, np.flatnonzero(np.diff(self._touching[here])) + 1):
            if len(run):
                _paint(ids, self._grid, tile, self._shapes[run], run + 1, self._touching[run[0]])
        return ids

    def _place_missing(self) -> None:
        counts = np.zeros(len(self._shapes) + 1, dtype=int)
        owners: dict[tuple[int, int], int] = {}
        for tile, here in self._under.items():
            if (counts[here + 1] <= _FEW).any():
                ids = self._paint_tile(tile)
                counts += np.bincount(ids.ravel(), minlength=len(counts))
                counts[0] = _FEW + 1
                for row, column in np.argwhere((counts <= _FEW)[ids]).tolist():
                    owners[tile.row + row, tile.column + column] = int(ids[row, column])
        missing = [index for index in self.lost if not counts[index + 1]]
        for index in sorted(missing, key=lambda index: (self._area[index], index)):
            for cell in self._cells_near(self._shapes[index]):
                owner = owners.get(cell, 0)
                if counts[owner] > 1:
                    counts[owner] -= bool(owner)
                    owners[cell], counts[index + 1] = index + 1, 1
                    tile = self._grid.tile_at(*(at - at % TILE for at in cell))
                    self._placed.setdefault(tile, []).append((*cell, index + 1))
                    break

    def _cells_near(self, shape: Geometry) -> Iterator[tuple[int, int]]:
        grid = self._grid
        point = shape.intersection(shapely.box(*grid.bounds)).point_on_surface()
        at = np.array([grid.north - point.y, point.x - grid.west]) / grid.step
        cells = np.floor(at).astype(int) + _AROUND
        for row, column in cells[np.argsort(np.hypot(*(cells + 0.5 - at).T), stable=True)].tolist():
            if 0 <= row < grid.height and 0 <= column < grid.width:
                yield row, column


def _ids_present(ids: Ints) -> Ints:
    """The ids above 0 that occur. Only the starts of runs are looked at, which is quicker."""
    flat = ids.ravel()
    found = np.unique(np.r_[flat[:1], flat[1:][flat[1:] != flat[:-1]]])
    return found[found > 0].astype(int)


def _paint(out: Ints, grid: Grid, tile: Tile, shapes: Objects, values: Ints, touched: bool) -> None:
    west, south, east, north = _tile_box(grid, tile)
    margin = 2 * grid.step
    cut = shapely.clip_by_rect(shapes, west - margin, south - margin, east + margin, north + margin)
    parts, source = shapely.get_parts(cut, return_index=True)
    if len(parts):
        # Far quicker than the shapes' own `__geo_interface__`.
        pairs = zip(
            map(json.loads, shapely.to_geojson(parts)), values[source].tolist(), strict=True
        )
        to_map = Affine(grid.step, 0, west, 0, -grid.step, north)
        rasterize(pairs, out=out, transform=to_map, all_touched=bool(touched))
