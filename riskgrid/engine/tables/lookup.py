"""The tables that the kernels read: filling them, and handing each source to its kernel."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.engine.kernels.records import (
    ARC,
    CELL,
    FAN,
    LOOKED_UP,
    PIECE,
    POINT,
    POLAR,
    RINGS,
    ROUND,
    SCRATCH,
    STRIP,
    Records,
    Tables,
)
from riskgrid.engine.tables.radial_fits import RadialFunctions


class GrowableArray:
    """An array that grows at its end."""

    def __init__(self, dtype: np.typing.DTypeLike, *shape: int) -> None:
        self._dtype, self.size = np.dtype(dtype), 0
        # As raw bytes, since NumPy would copy records field by field.
        self._room = np.empty((16, *shape), (np.void, self._dtype.itemsize))

    def reserve(self, count: int) -> None:
        """Make room for so many more values."""
        if self.size + count > len(self._room):
            room = np.empty((2 * (self.size + count), *self._room.shape[1:]), self._room.dtype)
            room[: self.size], self._room = self._room[: self.size], room

    def add(self, values: Records) -> int:
        """Append values, and return the index of the first."""
        self.reserve(len(values))
        start, self.size = self.size, self.size + len(values)
        self._room[start : self.size] = np.asarray(values, self._dtype).view(self._room.dtype)
        return start

    @property
    def values(self) -> Records:
        return self._room[: self.size].view(self._dtype)


class LookupTables:
    """The arrays of `Tables` while they are filled. Many sources and fields may share an entry."""

    def __init__(self) -> None:
        self.edges, self.pieces = GrowableArray(np.float64, 4), GrowableArray(PIECE)
        self.cells, self.arcs = GrowableArray(CELL), GrowableArray(ARC)
        self.singles, self.doubles = GrowableArray(np.float32), GrowableArray(np.float64)
        #: In a `caching` block, what each table holds: by whether it is a fan, and where it starts.
        self.names: dict[tuple[bool, int], Hashable] = {}

    def name_tables(self, kind: int, starts: Ints, names: Sequence[Hashable]) -> None:
        places = ((kind == FAN, start) for start in starts.tolist())
        self.names.update(zip(places, names, strict=False))

    def add_radial_functions(self, functions: RadialFunctions) -> Ints:
        """Returns where the pieces of each function start, and where the last function's end."""
        start = self.pieces.add(functions.pieces)
        self.pieces.values["lookup"][start:] += self.singles.add(functions.lookups)
        return functions.starts + start

    def add_arcs(self, sets: Sequence[Records]) -> Ints:
        """Returns a row of the sets' starts, and a row of their ends."""
        starts = [self.arcs.add(arcs) for arcs in sets]
        return np.array([starts, [*starts[1:], self.arcs.size][: len(sets)]], dtype=int)

    def tables(self, boxes: Floats, sources: Records, terms: Records) -> Tables:
        arrays = {name: array.values for name, array in vars(self).items() if name != "names"}
        return Tables(boxes=np.ascontiguousarray(boxes), sources=sources, terms=terms, **arrays)


def sort_by_kernel(tables: Tables) -> Tables:
    """Sort the sources by the kernel that sums them, and fill in `counts`."""
    kind = tables.terms["kind"][tables.sources["term"]]
    family = np.select([_are_simple(tables), kind == RINGS, kind == POLAR], [0, 2, 3], 1)
    order = np.argsort(family, kind="stable")
    counts = tuple(np.bincount(family, minlength=4).tolist())
    boxes, sources = tables.boxes[order], tables.sources.take(order)
    return tables._replace(boxes=boxes, sources=sources, counts=counts)


def _are_simple(tables: Tables) -> Bools:
    sources, terms = tables.sources, tables.terms
    looked_up = np.flatnonzero(tables.pieces["kind"] == LOOKED_UP)
    first, end = (looked_up.searchsorted(terms[name]) for name in ("first", "end"))
    others = np.append(0, np.cumsum((terms["kind"] != ROUND) | (end > first)))
    return (sources["kind"] == POINT) & (others[sources["term_end"]] == others[sources["term"]])


def sum_on_grid(
    tables: Tables, x: Records, y: Records, out: Records, row: int, column: int, blank: bool
) -> None:
    """Write the sum at a grid's nodes into `out`, from that cell on.

    `blank` says that those cells are zero already. They must be, if no source is simple.
    """
    _sum(tables, x, y, True, (out, int(row), int(column)), blank)


def sum_at_points(tables: Tables, x: Records, y: Records) -> Records:
    """The sum at points. It is quickest where neighbours in the list are neighbours in space."""
    out = np.zeros((1, len(x)))
    _sum(tables, x, y, False, (out, 0, 0), True)
    return out[0]


def _sum(
    tables: Tables, x: Records, y: Records, gridded: bool, to: tuple[Records, int, int], blank: bool
) -> None:
    """`to` is an array, a row and a column. A kernel that no source needs is not compiled."""
    from riskgrid.engine.kernels import blocks, compact, polar, rings, strips  # They load numba.

    kernels = compact.sum_simple, compact.sum_compact, rings.sum_rings, polar.sum_polar
    x, y, first = np.array(x, dtype=float), np.array(y, dtype=float), 0
    for kernel, count in zip(kernels, tables.counts, strict=True):
        if not (count and len(x) and len(y)):
            continue
        chosen = np.empty((3, count), dtype=np.int64)
        if gridded and kernel is compact.sum_simple:
            arrays = tables.boxes[:count], tables.sources, tables.terms, tables.pieces
            strips.sweep(*arrays, x, y, *to, blank, scratch_record(STRIP), chosen[0])
        else:
            chosen[0] = np.arange(first, first + count)
            job = blocks.Job(x, y, gridded, *to, first == 0, chosen)
            kernel(tables, job, scratch_record(SCRATCH))
        first += count


def scratch_record(record: np.dtype[Any]) -> Records:
    """One scratch record, aligned to a cache line so that no vector load straddles two."""
    memory = np.empty(record.itemsize + 64, dtype=np.uint8)
    return memory[-memory.ctypes.data % 64 :][: record.itemsize].view(record)
