"""Wedges: bands between straight edges, on which a footprint depends only on the distance.

A round footprint is one such band.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.core.caches import current_cache
from riskgrid.engine.kernels.records import LOOKED_UP, LOOKUP, PIECE
from riskgrid.engine.tables.radial_fits import RadialFunctions, fit_radial_functions, smooth_spans
from riskgrid.hazards.footprint import Footprint


class Wedges(NamedTuple):
    """The bands of some rows, in order. A row whose edges bend has none."""

    #: Which of those rows each band belongs to.
    owner: Ints
    #: Shape (bands, 2): the inner and the outer edge, radians.
    sides: Floats
    functions: RadialFunctions


class _Row(NamedTuple):
    """One row's wedges as a cache keeps them. `bands` has each one's sides and count of pieces."""

    bands: bytes
    pieces: bytes
    lookups: bytes


def wedges_of(footprint: Footprint, rows: Ints, in_strips: bool, outlined: bool) -> Wedges:
    """Those of some distinct rows, rising. The flags are those of `fit_radial_functions`."""

    def fit(new: Ints) -> Wedges:
        some = footprint if len(new) == footprint.size else footprint.take(new)
        return _fit(some, in_strips, outlined)

    if not current_cache():
        return fit(rows)
    kind = "wedges", in_strips, outlined
    return _joined(footprint.kept(kind, rows, lambda new: _by_row(fit(new), len(new))))


def _fit(footprint: Footprint, in_strips: bool, outlined: bool) -> Wedges:
    edges, straight = _straight_edges(footprint)
    edges = np.column_stack([np.zeros(footprint.size), edges, np.full(footprint.size, np.pi)])
    owner, column = np.nonzero((np.diff(edges) > 0) & straight[:, None])
    sides = np.column_stack([edges[owner, column], edges[owner, column + 1]])
    angle = sides.mean(axis=1)
    functions = fit_radial_functions(
        lambda bands, distance: footprint.probability(owner[bands], distance, angle[bands]),
        footprint.breaks[owner],
        footprint.reach[owner],
        falls=all(effect.falls() for effect in footprint.effects),
        cornered=footprint.cornered,
        in_strips=in_strips,
        outlined=outlined,
    )
    return Wedges(owner, sides, functions)


def _straight_edges(footprint: Footprint) -> tuple[Floats, Bools]:
    """Each row's edges, and whether they are the same at all distances."""
    if footprint.shape == "round":
        return np.empty((footprint.size, 0)), np.ones(footprint.size, dtype=bool)
    rows, low, high = smooth_spans(footprint.breaks, footprint.reach)
    distance = low[:, None] + (high - low)[:, None] * [1e-3, 0.3, 0.7, 0.999]
    rows = np.repeat(rows, distance.shape[1])
    seen = footprint.edges(rows, distance.ravel())
    edges = np.full((footprint.size, seen.shape[1]), np.pi)
    edges[rows] = seen
    return edges, np.bincount(rows, (seen != edges[rows]).any(axis=1), footprint.size) == 0


def _by_row(wedges: Wedges, count: int) -> list[_Row]:
    pieces, starts = wedges.functions.pieces.copy(), wedges.functions.starts
    looked_up = np.flatnonzero(pieces["kind"] == LOOKED_UP)
    lookups = wedges.functions.lookups[pieces["lookup"][looked_up, None] + np.arange(LOOKUP + 1)]
    bands = np.column_stack([wedges.sides, np.diff(starts)])
    firsts = wedges.owner.searchsorted(np.arange(count + 1))
    ends = (
        (bands, firsts),
        (pieces, starts[firsts]),
        (lookups, looked_up.searchsorted(starts[firsts])),
    )
    return list(map(_Row, *(_cut(table, at) for table, at in ends)))


def _cut(table: np.ndarray, starts: Ints) -> list[bytes]:
    data = table.tobytes()
    offsets = starts * (len(data) // max(len(table), 1))
    return [data[start:end] for start, end in pairwise(offsets.tolist())]


def _joined(rows: list[_Row]) -> Wedges:
    bands, pieces, lookups = (bytearray().join(column) for column in zip(*rows, strict=True))
    table, records = np.frombuffer(bands).reshape(-1, 3), np.frombuffer(pieces, PIECE)
    looked_up = records["kind"] == LOOKED_UP
    records["lookup"][looked_up] = np.arange(looked_up.sum()) * (LOOKUP + 1)
    owner = np.repeat(np.arange(len(rows)), [len(row.bands) // (3 * 8) for row in rows])
    starts = np.append(0, np.cumsum(table[:, 2])).astype(int)
    functions = RadialFunctions(records, starts, np.frombuffer(lookups, np.float32))
    return Wedges(owner, table[:, :2], functions)
