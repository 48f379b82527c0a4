"""The summed risk of a set of outcomes, at points and on tiles."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.progress import Progress, silent
from riskgrid.engine.bounds import UpperBounds
from riskgrid.engine.folded_fans import FoldedFans, PointFans, fold_fans, scenarios_of
from riskgrid.engine.grid import Grid, Tile
from riskgrid.engine.kernels.records import (
    BLOCK,
    Tables,
)
from riskgrid.engine.placed import PlacedOutcomes
from riskgrid.engine.tables.lookup import LookupTables, sum_at_points, sum_on_grid
from riskgrid.engine.tables.sources import tabulate
from riskgrid.engine.tables.terms import Terms, terms_of
from riskgrid.engine.workers import map_in_order
from riskgrid.hazards.footprint import OUTDOORS, Harm, Protection
from riskgrid.scenarios.outcomes import OutcomeGroup

#: The most scattered points in one job, and the most blocks of them times sources.
_JOB = 32_768
#: Rows of a lone tile in one job.
_BAND = 128
#: The last grid for which some fans were folded, since a grid is asked for tile by tile.
_LAST_FOLDED: WeakKeyDictionary[PointFans, tuple[Grid, FoldedFans | None]] = WeakKeyDictionary()


class Field:
    """Σ frequency · probability, per year. It can be pickled, and used from several threads.

    The fields of scenarios add up to that of their `Outcomes`. Plain groups count as one scenario.
    """

    #: In a field that `on` has made: its grid, and what is folded for it.
    _grid: Grid | None = None
    _folded: FoldedFans | None = None

    def __init__(
        self,
        groups: Iterable[OutcomeGroup],
        harm: Harm = "death",
        protection: Protection = OUTDOORS,
        exact: bool = False,
    ) -> None:
        lookup = LookupTables()
        parts = [terms_of(group, harm, protection, lookup, exact) for group in groups]
        self._set_terms(parts, lookup, scenarios_of(groups))

    @classmethod
    def of_terms(
        cls, parts: Sequence[Terms], lookup: LookupTables, scenarios: Ints | None = None
    ) -> Self:
        """A field from footprints that are fitted already, and the scenario of each case."""
        field = cls.__new__(cls)
        field._set_terms(parts, lookup, scenarios)
        return field

    def _set_terms(
        self, parts: Sequence[Terms], lookup: LookupTables, scenarios: Ints | None
    ) -> None:
        self._tables, self._fans = tabulate(parts, lookup), PointFans.of(parts, scenarios)
        left = [part.exact for part in parts if len(part.exact.rows)]
        self._exact = [PlacedOutcomes(each) if each.tabulated else each for each in left]

    @property
    def nbytes(self) -> int:
        """Those of its tables."""
        return sum(table.nbytes for table in self._tables if isinstance(table, np.ndarray))

    @cached_property
    def upper_bounds(self) -> UpperBounds:
        """Upper bounds of the risk on triangles."""
        return UpperBounds(self._tables, self._exact)

    def on(self, grid: Grid, progress: Progress = silent) -> Self:
        """The field as a grid's tiles hold it, with its fans folded where the grid is large enough.

        Its `at` has the bits of the grid's nodes, and is as quick anywhere within the grid.
        """
        if self._fans is None or grid == self._grid:
            return self
        last = _LAST_FOLDED.get(self._fans)
        if last is None or last[0] != grid:
            last = grid, fold_fans(self._tables, self._fans, grid, progress)
            _LAST_FOLDED[self._fans] = last
        field = copy(self)
        field._grid, field._folded = last
        return field

    def at(self, x: Floats, y: Floats, threads: int | None = None) -> Floats:
        """The risk at any points (1-D)."""
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise ValueError("The coordinates of a point are not finite.")
        order, total = _morton_order(x, y), np.zeros(len(x))

        def work(points: Ints) -> Floats:
            job_x, job_y = x[points], y[points]
            values = sum_at_points(self._unfolded, job_x, job_y)
            if self._folded:
                self._folded.add(job_x, job_y, False, values[None], 0, 0)
            for outcomes in self._exact:
                outcomes.add_at(job_x, job_y, values)
            return values

        size = _JOB
        if not self._exact:
            size = min(_JOB, BLOCK * (1 + _JOB // (1 + len(self._tables.sources))))
        jobs = [order[start : start + size] for start in range(0, len(x), size)]
        for points, values in zip(jobs, map_in_order(work, jobs, threads), strict=True):
            total[points] = values
        return total

    def tile(self, grid: Grid, tile: Tile) -> Floats:
        """The risk on any window of a grid, in float64."""
        values = np.zeros((tile.height, tile.width))
        self.on(grid)._write(*grid.nodes(tile), values, 0, 0)
        return values

    def whole(self, grid: Grid, threads: int | None = None) -> Floats:
        """The risk on all of a grid, as one array."""
        # Columns of tiles keep the threads on different pages of the array. Whole tiles load the
        # cores evenly, and page faults cost about a millisecond, so neither smaller jobs nor memory
        # that is mapped beforehand would help.
        tiles = sorted(self.reached(grid), key=lambda tile: tile.column)
        # Where strips will write every cell, clearing them first would only keep the cores waiting.
        simple = self._tables.counts[0]
        blank = not simple or sum(t.height * t.width for t in tiles) < grid.cells
        values = (np.zeros if blank else np.empty)((grid.height, grid.width))
        field = self.on(grid)

        def work(tile: Tile) -> None:
            field._write(*grid.nodes(tile), values, tile.row, tile.column, blank)

        list(map_in_order(work, tiles, threads, ahead=len(tiles)))
        return values

    def reached(self, grid: Grid) -> list[Tile]:
        """The grid's tiles that something may reach, row by row. The others are all zero."""
        return grid.tiles_under(self._boxes())

    def windows(self, grid: Grid) -> list[Tile]:
        """The reached tiles, each cut down to the rows and columns that something may reach."""
        boxes = self._boxes()
        first, last = np.split(grid.cells_under(boxes), 2, axis=1)
        windows = []
        for tile in grid.tiles_under(boxes):
            start = np.array([tile.row, tile.column])
            end = start + np.array([tile.height, tile.width])
            meets = ((first < end) & (last >= start)).all(axis=1)
            start = np.maximum(start, first[meets].min(axis=0))
            end = np.minimum(end, last[meets].max(axis=0) + 1)
            windows.append(Tile(*start.tolist(), *(end - start).tolist()))
        return windows

    def _boxes(self) -> Floats:
        return np.vstack([self._tables.boxes, *(part.covering_boxes() for part in self._exact)])

    def tiles(
        self, grid: Grid, tiles: Iterable[Tile] | None = None, threads: int | None = None
    ) -> Iterator[tuple[Tile, Floats]]:
        """The given tiles, or the reached ones, in order, computed a few ahead on all cores."""
        wanted, field = self.reached(grid) if tiles is None else tiles, self.on(grid)
        if isinstance(wanted, list) and len(wanted) == 1 and not self._exact:
            return ((tile, field._compute_in_bands(grid, tile, threads)) for tile in wanted)
        return map_in_order(lambda tile: (tile, field.tile(grid, tile)), wanted, threads)

    def _compute_in_bands(self, grid: Grid, tile: Tile, threads: int | None) -> Floats:
        """Compute a lone tile in bands of rows, so that all cores share the work."""
        (x, y), values = grid.nodes(tile), np.zeros((tile.height, tile.width))

        def work(top: int) -> None:
            self._write(x, y[top : top + _BAND], values, top, 0)

        list(map_in_order(work, list(range(0, tile.height, _BAND)), threads))
        return values

    @property
    def _unfolded(self) -> Tables:
        return self._folded.rest if self._folded else self._tables

    def _write(
        self, x: Floats, y: Floats, out: Floats, top: int, left: int, blank: bool = True
    ) -> None:
        sum_on_grid(self._unfolded, x, y, out, top, left, blank)
        if self._folded:
            self._folded.add(x, y, True, out, top, left)
        for outcomes in self._exact:
            outcomes.add_on(x, y, out[top : top + len(y), left : left + len(x)])


def _morton_order(x: Floats, y: Floats) -> Ints:
    """The order of points along Morton's curve, which keeps most neighbours together."""
    if len(x) <= BLOCK:
        return np.arange(len(x))
    size = max(np.ptp(x), np.ptp(y)) or 1.0
    bits = ((np.stack([x - x.min(), y - y.min()]) / size) * 0xFFFF).astype(np.uint32)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        bits = (bits | bits << shift) & mask
    return np.argsort(bits[0] | bits[1] << 1)


def part_fields(
    groups: Iterable[OutcomeGroup],
    labels: Sequence[Ints],
    count: int,
    exact: bool = False,
    protection: Protection = OUTDOORS,
) -> Iterator[Field]:
    """The risk of death from the outcomes labelled 0, then 1, and so on.

    `labels` has an array for each group, with a label for each of its outcomes.
    """
    lookup, scenarios = LookupTables(), scenarios_of(groups)
    by_label: list[list[tuple[Terms, Ints, Ints]]] = [[] for _ in range(count)]
    for group, marks in zip(groups, labels, strict=True):
        terms, present = terms_of(group, "death", protection, lookup, exact), np.unique(marks)
        fast, left = (_indices_of(present, marks[rows]) for rows in (terms.rows, terms.exact.rows))
        for label, *chosen in zip(present, fast, left, strict=False):
            by_label[label].append((terms, *chosen))
    for selections in by_label:
        yield Field.of_terms([_select(*each) for each in selections], lookup, scenarios)


def _indices_of(labels: Ints, marks: Ints) -> list[Ints]:
    """For each of the rising labels, which are all that occur, where the marks have it."""
    order = np.argsort(marks, kind="stable")
    return np.split(order, marks[order].searchsorted(labels[1:]))


def _select(terms: Terms, fast: Ints, exact: Ints) -> Terms:
    left = replace(terms.exact, rows=terms.exact.rows[exact], reach=terms.exact.reach[exact])
    return replace(terms, records=terms.records.take(fast), rows=terms.rows[fast], exact=left)
