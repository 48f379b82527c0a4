"""Running the samples, and the statistics of their fields in bounded memory."""

import pickle
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import chain
from tempfile import TemporaryFile
from typing import IO, Any, TypeAlias

import numpy as np

from riskgrid.analysis.parameter import Parameter
from riskgrid.analysis.uncertainty.draws import (
    STATISTICS,
    Sample,
    Sampler,
    draw_samples,
    statistics,
)
from riskgrid.analysis.uncertainty.people import SampledPeople
from riskgrid.core.arrays import Floats
from riskgrid.core.progress import Progress, Stage, repeat_progress
from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid, Tile
from riskgrid.engine.shapes import reach_boxes
from riskgrid.engine.workers import cores, current_cluster, map_in_order, map_jobs
from riskgrid.results.levels import threshold
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.outcomes import OutcomeGroup
from riskgrid.site.addresses import affects_people
from riskgrid.site.description import Site

#: Cells times samples that all threads hold at once, in float32.
_MOST_VALUES = 32_000_000
#: Fields beyond this many bytes wait on the disk.
_MOST_BYTES = 100_000_000
#: Fields that are weighted at once.
_AT_ONCE = 128


#: A field, or None where there are no outcomes; and the box that it reaches.
_Reached: TypeAlias = tuple[Field | None, list[float]]


def _field_of(groups: Sequence[OutcomeGroup]) -> _Reached:
    boxes = [reach_boxes(g.geometry, g.footprint().reach, g.form == "line") for g in groups]
    every = np.vstack([[np.inf, np.inf, -np.inf, -np.inf], *boxes])
    box = [*every[:, :2].min(axis=0), *every[:, 2:].max(axis=0)]
    return Field(groups) if len(every) > 1 else None, box


class _FieldStore:
    """A list of fields, each with the box that it reaches, that spills into a temporary file."""

    def __init__(self) -> None:
        self._fields: list[Field | tuple[int, int] | None] = []
        self._boxes: list[list[float]] = []
        self._bytes, self._lock = 0, threading.Lock()
        self._file: IO[bytes] | None = None

    def add(self, reached: _Reached) -> None:
        field, box = reached
        self._boxes.append(box)
        self._fields.append(None if field is None else self._store(field))

    @property
    def is_in_memory(self) -> bool:
        return self._file is None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_lock": nullcontext()}

    def _store(self, field: Field) -> Field | tuple[int, int]:
        try:
            packed = pickle.dumps(field)
        except (pickle.PicklingError, AttributeError, TypeError):
            # A program's registered model may hold a local function.
            return field
        self._bytes += len(packed)
        if self._bytes <= _MOST_BYTES:
            # The copy has no room to spare in its tables.
            return pickle.loads(packed)
        self._file = self._file or TemporaryFile()  # noqa: SIM115
        start = self._file.tell()
        return start, self._file.write(packed)

    def __getitem__(self, index: int) -> Field:
        field = self._fields[index]
        if isinstance(field, Field):
            return field
        assert field is not None
        assert self._file is not None
        with self._lock:
            self._file.seek(field[0])
            return pickle.loads(self._file.read(field[1]))

    @property
    def boxes(self) -> Floats:
        return np.array(self._boxes).reshape(-1, 4)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def _boxes_meeting(boxes: Floats, grid: Grid, tile: Tile) -> list[int]:
    x, y = grid.nodes(tile)
    near = (boxes[:, :2] <= [x[-1] + 1, y[0] + 1]) & (boxes[:, 2:] >= [x[0] - 1, y[-1] - 1])
    return np.flatnonzero(near.all(axis=1)).tolist()


class SampledField:
    """The fields of all samples. That of sample k is Σ weights[k, j] · fixed[j] + recomputed[k]."""

    def __init__(self, fixed: _FieldStore, weights: Floats, recomputed: _FieldStore) -> None:
        self._fixed, self._weights, self._recomputed = fixed, weights.astype(np.float32), recomputed
        self._boxes = fixed.boxes, recomputed.boxes

    @property
    def boxes(self) -> Floats:
        boxes = np.vstack(self._boxes)
        return boxes[np.isfinite(boxes[:, 0])]

    def reached(self, grid: Grid) -> list[Tile]:
        tiles: set[Tile] = set()
        for fields, boxes in zip((self._fixed, self._recomputed), self._boxes, strict=True):
            for index in _boxes_meeting(boxes, grid, grid.whole):
                tiles.update(fields[index].reached(grid))
        return sorted(tiles, key=lambda tile: (tile.row, tile.column))

    def tiles(self, grid: Grid, tiles: Sequence[Tile], levels: Sequence[float]) -> Iterator[Floats]:
        """Bands of the statistics, of their errors, and of the chance of reaching each level."""
        threads = min(cores(), 4)
        cells = _MOST_VALUES // threads // max(len(self._weights), _AT_ONCE)
        windows = (
            Tile(tile.row + part.row, tile.column + part.column, part.height, part.width)
            for tile in tiles
            for part in _split_tile(tile, cells)
        )
        shared = self, grid, levels
        if current_cluster() and self._fixed.is_in_memory and self._recomputed.is_in_memory:
            computed = map_jobs(_window_bands, shared, windows)
        else:
            computed = map_in_order(partial(_window_bands, shared), windows, threads)
        for tile in tiles:
            shape = 2 * len(STATISTICS) + len(levels), tile.height, tile.width
            bands = np.zeros(shape, np.float32)
            for part in _split_tile(tile, cells):
                bands[:, *part.slices] = next(computed)
            yield bands

    def compute_window(self, grid: Grid, window: Tile, levels: Sequence[float]) -> Floats:
        cells, samples = window.height * window.width, len(self._weights)
        bands = np.zeros((2 * len(STATISTICS) + len(levels), cells), np.float32)
        values = np.zeros((samples, cells), np.float32)
        for sample in _boxes_meeting(self._boxes[1], grid, window):
            values[sample] = self._recomputed[sample].tile(grid, window).ravel()
        near = _boxes_meeting(self._boxes[0], grid, window)
        for start in range(0, len(near), _AT_ONCE):
            some = near[start : start + _AT_ONCE]
            fixed = np.array([self._fixed[j].tile(grid, window).ravel() for j in some], np.float32)
            for weights, field in zip(self._weights[:, some].T, fixed, strict=True):
                _add_multiples(values, weights, field)
        reached = np.flatnonzero(values.any(axis=0))
        size, thresholds = max(1, 500_000 // samples), [np.float32(threshold(v)) for v in levels]
        for start in range(0, len(reached), size):
            nodes = reached[start : start + size]
            part = np.ascontiguousarray(values[:, nodes].T)
            chances = [(part >= least).sum(axis=1) / samples for least in thresholds]
            bands[:, nodes] = np.vstack([*statistics(part), *chances])
        return bands.reshape(-1, window.height, window.width)


def _window_bands(shared: tuple[SampledField, Grid, Sequence[float]], window: Tile) -> Floats:
    field, grid, levels = shared
    return field.compute_window(grid, window, levels)


def _add_multiples(values: Floats, weights: Floats, field: Floats) -> None:
    """Add weights ⊗ field, without BLAS, whose threads spin and whose rounding varies by cell."""
    reached = np.flatnonzero(field)
    if len(reached):
        span = slice(reached[0], reached[-1] + 1)
        rows = max(1, 100_000 // (span.stop - span.start))
        for top in range(0, len(values), rows):
            values[top : top + rows, span] += weights[top : top + rows, None] * field[span]


def _split_tile(tile: Tile, cells: int) -> Iterator[Tile]:
    """Nearly square parts of at most `cells` cells, placed relative to the tile's corner."""
    side = max(1, int(cells**0.5))
    for row in range(0, tile.height, side):
        for column in range(0, tile.width, side):
            yield Tile(row, column, min(side, tile.height - row), min(side, tile.width - column))


@dataclass(frozen=True)
class SampleRun:
    field: SampledField
    #: Shape (samples, parameters).
    draws: Floats
    people: SampledPeople
    #: Those of `SampledPeople.evaluate`, each with the samples along a last axis.
    figures: dict[str, Floats]


@dataclass(frozen=True)
class _SampleWork:
    """Computes batches of samples, here or on a cluster's worker."""

    sampler: Sampler
    people: SampledPeople
    with_field: bool

    def run(self, numbers: range) -> list[tuple[Floats, _Reached, dict[str, Floats]]]:
        """For each sample: its weights, the field that it recomputes, and its figures."""
        return self.count(self.expand(numbers))

    def expand(self, numbers: range) -> list[tuple[Sample, _Reached]]:
        expanded = []
        for sample in map(self.sampler.sample, numbers):
            repeat_progress()
            expanded.append((sample, _field_of(sample.recomputed if self.with_field else ())))
        return expanded

    def count(
        self, batch: Sequence[tuple[Sample, _Reached]]
    ) -> list[tuple[Floats, _Reached, dict[str, Floats]]]:
        rows = self.people.figures([sample for sample, _ in batch])
        return [(s.weights, field, row) for (s, field), row in zip(batch, rows, strict=True)]


@contextmanager
def run_samples(
    site: Site,
    parameters: list[Parameter],
    samples: int,
    seed: int,
    progress: Progress,
    with_field: bool,
) -> Iterator[SampleRun]:
    """Draw and compute the samples. Their fields can be read until the block ends."""
    draws = draw_samples(parameters, samples, seed)
    sampler = Sampler(site, parameters, draws)
    same_people = not any(affects_people(site, s.path) for p in parameters for s in p.slots)
    people = SampledPeople(site, sampler.fixed, same_people)
    # A batch holds the whole expansion of each of its samples.
    size = int(np.clip(100_000 // len(outcomes_of(site)), 1, people.batch))
    weights = np.zeros((samples, len(sampler.fixed)), np.float32)
    figures: dict[str, Floats] = {}
    with closing(_FieldStore()) as fixed, closing(_FieldStore()) as recomputed:
        for groups in sampler.fixed if with_field else ():
            fixed.add(_field_of(groups))
        work = _SampleWork(sampler, people, with_field)
        batches = [range(start, min(start + size, samples)) for start in range(0, samples, size)]
        progress(Stage("analysis.stage_samples"), 0, samples)
        if current_cluster():
            each = map_jobs(_SampleWork.run, work, batches)
        else:
            # Expanding holds the GIL and uses the cache, so only the people go to threads.
            each = map_in_order(work.count, map(work.expand, batches), min(cores(), 4), ahead=1)
        for number, (weight, field, row) in enumerate(chain.from_iterable(each)):
            progress(Stage("analysis.stage_samples"), number, samples)
            weights[number] = weight
            recomputed.add(field)
            for name, values in row.items():
                if name not in figures:
                    figures[name] = np.zeros((*values.shape, samples))
                figures[name][..., number] = values
        yield SampleRun(SampledField(fixed, weights, recomputed), draws, people, figures)
