"""What is gathered from a field's tiles: levels of risk, extremes and a downsampled copy."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.engine.grid import Grid, Tile

#: A band's number is one byte.
MOST_LEVELS = 255
_SLACK = 1e-6
#: Automatic levels stop at this power of ten, or this many powers below the top if that is lower.
_LOWEST_POWER, _POWERS_BELOW_TOP = -9, 3
#: A footprint that ends at a power of ten has its last node up to this factor above it.
_NEAR = 1.2


def threshold(level: float) -> np.float64:
    """The least risk that counts as reaching a level: float32(1e-6) is less than 1e-6."""
    return np.float64(level * (1 - _SLACK))


def bands(risk: Floats, levels: Sequence[float]) -> Ints:
    """How many of the levels each value reaches."""
    limits = np.array([threshold(level) for level in levels])
    lowest, highest = risk.min(initial=np.inf), risk.max(initial=0)
    count = np.full(risk.shape, np.count_nonzero(limits <= lowest), dtype=np.uint8)
    for limit in limits[(lowest < limits) & (limits <= highest)]:
        count += risk >= limit
    return count


def automatic_levels(least: float, highest: float) -> list[float]:
    """The powers of ten between a field's least value above zero and its highest, rising.

    A field with no power of ten in that range gets the one just below it, which outlines it.
    """
    if highest <= 0:
        return []
    top = math.floor(math.log10(highest / (1 - _SLACK)))
    bottom = math.ceil(math.log10(least / _NEAR))
    bottom = max(min(bottom, top), min(_LOWEST_POWER, top - _POWERS_BELOW_TOP))
    return [float(f"1e{power}") for power in range(bottom, top + 1)]


class Span(NamedTuple):
    """The range of some values."""

    lowest: float
    highest: float
    #: The least above zero; infinite if there is none.
    least: float


def span_of(values: Floats) -> Span | None:
    """None of no values."""
    if not values.size:
        return None
    low, high = float(values.min()), float(values.max())
    if high <= 0:
        return Span(low, high, math.inf)
    return Span(low, high, low or float(values.min(initial=np.inf, where=values > 0)))


@dataclass(frozen=True)
class Extreme:
    """A node and its risk."""

    risk: float
    x: float
    y: float


class Extremes:
    """The highest and lowest nodes of the tiles added so far. Both are None before the first."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.highest: Extreme | None = None
        self.lowest: Extreme | None = None
        #: The least value above zero.
        self.least = math.inf

    def add(self, tile: Tile, risk: Floats, where: Bools | None = None) -> None:
        if (span := span_of(risk if where is None else risk[where])) is None:
            return
        if self.highest is None or span.highest > self.highest.risk:
            self.highest = self._locate_node(tile, risk, span.highest, where)
        if self.lowest is None or span.lowest < self.lowest.risk:
            self.lowest = self._locate_node(tile, risk, span.lowest, where)
        self.least = min(self.least, span.least)

    def _locate_node(self, tile: Tile, risk: Floats, value: float, where: Bools | None) -> Extreme:
        """Of nodes that tie, the one nearest their middle: on a plateau, that is its source."""
        rows, columns = np.nonzero((risk == value) & (True if where is None else where))
        best = np.argmin((rows - rows.mean()) ** 2 + (columns - columns.mean()) ** 2)
        x, y = self._grid.nodes(tile)
        return Extreme(value, float(x[columns[best]]), float(y[rows[best]]))


@dataclass(frozen=True)
class Downsampled:
    """A copy of a field that is small enough to draw."""

    grid: Grid
    values: Floats


class Downsampler:
    """Keeps each block of cells' value farthest from zero, so that no peak or thin strip fades.

    The result covers `window`, or the whole grid, with at most `size` cells along a side.
    """

    def __init__(self, grid: Grid, size: int = 1600, window: Tile | None = None) -> None:
        self._window = window = window or grid.whole
        self._factor = factor = math.ceil(max(window.height, window.width) / size)
        height, width = math.ceil(window.height / factor), math.ceil(window.width / factor)
        west, north = grid.west + window.column * grid.step, grid.north - window.row * grid.step
        self._coarse = Grid(west, north, grid.step * factor, width, height)

    @cached_property
    def result(self) -> Downsampled:
        shape = self._coarse.height, self._coarse.width
        return Downsampled(self._coarse, np.zeros(shape, dtype=np.float32))

    def add(self, tile: Tile, values: Floats) -> None:
        if reduced := self.reduce(tile, values):
            self.merge(*reduced)

    def reduce(self, tile: Tile, values: Floats) -> tuple[Tile, Floats] | None:
        """The cells of the result that a tile meets, if any, and what it gives them."""
        row, column = tile.row - self._window.row, tile.column - self._window.column
        bottom, right = max(self._window.height - row, 0), max(self._window.width - column, 0)
        values = values[max(-row, 0) : bottom, max(-column, 0) : right]
        if not values.size:
            return None
        row, column = max(row, 0), max(column, 0)
        blocks = self._blocks(np.maximum, values, row, column)
        if values.min() < 0:
            blocks = _farther(blocks, self._blocks(np.minimum, values, row, column))
        return Tile(row // self._factor, column // self._factor, *blocks.shape), blocks

    def merge(self, cells: Tile, blocks: Floats) -> None:
        kept = self.result.values[cells.slices]
        kept[:] = _farther(kept, blocks)

    def _blocks(self, pick: np.ufunc, values: Floats, row: int, column: int) -> Floats:
        factor = self._factor
        if factor == 1:
            return values
        for first in (row, column):
            # Whole lines at a time, each into the block that it lies in.
            lead = -first % factor or factor
            blocks = np.vstack([values[:1], values[lead::factor]])
            for offset in range(1, min(factor, len(values))):
                lines = values[lead + offset :: factor]
                pick(blocks[1 : 1 + len(lines)], lines, out=blocks[1 : 1 + len(lines)])
            blocks[0] = pick.reduce(values[:lead])
            values = blocks.T
        return values


def downsample_tiles(
    grid: Grid, tiles: Iterable[tuple[Tile, Floats]], size: int = 1600, window: Tile | None = None
) -> Downsampled:
    downsampler = Downsampler(grid, size, window)
    for tile, values in tiles:
        downsampler.add(tile, values)
    return downsampler.result


def upsample(coarse: Downsampled, factor: int) -> Downsampled:
    """A copy with `factor` times the cells along each side, for a picture alone.

    It is linear in the logarithm, and takes the nearest cell's value beside a cell of no risk.
    """
    values, grid = coarse.values, coarse.grid
    for _ in range(2):
        place = (np.arange(len(values) * factor) + 0.5) / factor - 0.5
        place = place.clip(0, len(values) - 1)
        low, high = values[np.floor(place).astype(int)], values[np.ceil(place).astype(int)]
        share = (place % 1).astype(np.float32)[:, None]
        between = low ** (1 - share) * high**share
        values = np.where((low > 0) & (high > 0), between, values.repeat(factor, axis=0)).T
    fine = Grid(grid.west, grid.north, grid.step / factor, *values.shape[::-1])
    return Downsampled(fine, values)


def _farther(one: Floats, other: Floats) -> Floats:
    return np.where(np.abs(other) > np.abs(one), other, one)
