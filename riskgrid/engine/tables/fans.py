"""Fans: tables of footprints whose edges bend, by distance, as `kernels.compact` reads them."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.engine.exact.integrals import at_centre
from riskgrid.engine.kernels.records import CELL, FAN
from riskgrid.engine.tables.lookup import GrowableArray, LookupTables
from riskgrid.engine.tables.radial_fits import INSET, INSIDE, smooth_spans
from riskgrid.engine.workers import cores, map_jobs
from riskgrid.hazards.effect import Effect
from riskgrid.hazards.footprint import Footprint

#: The steps across a band of a bell, and of any other lobe, which may fall steeply at its edges.
_BELL_STEPS, _STEPS = 24, 48
#: The most rows in one job, where the harm is constant between edges and where it is not, and the
#: fewest that are worth a core.
_FLAT_BATCH, _BATCH, _FEWEST = 64, 32, 12
#: Bands sampled at once, so that their samples stay in the processor's cache.
_CHUNK = 1024
#: Where a cell's parabola is checked. The first two become the middles of its halves, and are
#: enough for a smooth curve. One with many corners would pass them by chance.
_CHECKS = np.array([0.25, 0.75, 0.1, 0.4, 0.6, 0.9])
#: Where P's fourth difference is under this share of P, a cubic is within 0.1 % of it.
_SMOOTH = 0.03


class Fan(NamedTuple):
    """One row's table. Its cells' nodes follow each other in `values`."""

    cells: bytes
    values: bytes
    #: The probability right on the source.
    centre: float


def fans_of(footprint: Footprint, rows: Ints) -> list[Fan]:
    """The fans of some rows, each fitted unless it is known already."""

    def fit(new: Ints) -> Iterator[Fan]:
        size = _FLAT_BATCH if footprint.is_flat else _BATCH
        parts = np.array_split(new, max(-(-len(new) // size), min(cores(), len(new) // _FEWEST)))
        return chain.from_iterable(map_jobs(_fit, None, [footprint.take(p) for p in parts]))

    return footprint.kept("fan", rows, fit)


def add_fans(footprint: Footprint, rows: Ints, lookup: LookupTables) -> Ints:
    """Add the rows' fans. Returns where the cells of each start, and where the last one's end."""
    fans = fans_of(footprint, rows)
    start = lookup.cells.add(np.frombuffer(b"".join(fan.cells for fan in fans), CELL))
    cells = lookup.cells.values[start:]
    sizes = 3 * cells["bands"] * (2 * cells["steps"].astype(np.int64) + 3)
    cells["start"] = lookup.singles.size + np.cumsum(sizes) - sizes
    lookup.singles.reserve(int(sizes.sum()))
    for fan in fans:
        lookup.singles.add(np.frombuffer(fan.values, np.float32))
    starts = start + np.cumsum([0, *(len(fan.cells) // CELL.itemsize for fan in fans)])
    lookup.name_tables(FAN, starts[:-1], footprint.keys_in_cache("fan", rows))
    return starts


def _fit(_: None, footprint: Footprint) -> list[Fan]:
    from riskgrid.engine.kernels.fan_fitting import check, store  # They load numba.

    rows, nodes = np.arange(footprint.size), _Nodes(footprint)
    owner, low, high = smooth_spans(footprint.breaks, footprint.reach)
    if footprint.from_outline:
        # The inside of an outline is a cell of its own, with the values at distance 0.
        owner = np.append(rows, owner)
        low, high = np.append(np.zeros(len(rows)), low), np.append(np.full(len(rows), INSIDE), high)
    # Summing across a bell smooths the corners away.
    checks = _CHECKS if footprint.cornered and not nodes.bell else _CHECKS[:2]

    def sample(shares: Floats) -> Ints:
        distance = low[:, None] + (high - low)[:, None] * shares
        distance = np.clip(distance, low[:, None] * (1 + INSET), high[:, None] * (1 - INSET))
        distance[low == 0] = 0.0
        return nodes.add(np.repeat(owner, len(shares)), distance.ravel()).reshape(distance.shape)

    numbers = sample(np.array([0.0, 0.5, 1.0]))
    span, ends = np.arange(len(owner)), np.array([low, high])
    done = [(owner[:0], low[:0], high[:0], numbers[:0])]
    while len(owner):
        numbers = np.hstack([numbers, sample(checks)])
        # A long cell could hide a whole feature between its nodes.
        good = high - low <= footprint.reach[owner] / 4
        check(*nodes.arrays, numbers, checks, 1 - low / high, nodes.bell, good)
        # In a cell this short the bands jump, change in number, or open like a root.
        short = ~good & (high - low <= np.clip(1e-5 * high, 2e-5, 0.01))
        numbers[short] = numbers[short, 1:2]
        # The tolerances leave out the last centimetre before a jump, where bands open like a root.
        beside = np.minimum(high - ends[0, span], ends[1, span] - low)
        alike = np.ptp(np.diff(nodes.arrays[1])[numbers[:, :3]], axis=1) == 0
        good |= short | (alike & (beside <= np.minimum(1e-3 * high, 0.01)))
        done.append((owner[good], low[good], high[good], numbers[good, :3]))
        span, low, high, numbers = np.tile(span[~good], 2), low[~good], high[~good], numbers[~good]
        numbers = np.vstack([numbers[:, [0, 3, 1]], numbers[:, [1, 4, 2]]])
        owner, middle = np.tile(owner[~good], 2), (low + high) / 2
        low, high = np.append(low, middle), np.append(middle, high)
    owner, low, high, numbers = map(np.concatenate, zip(*done, strict=True))
    order = np.lexsort((low, owner))
    cells, (pool, starts) = np.zeros(len(order), CELL), nodes.arrays
    cells["low"], cells["high"], cells["scale"] = low[order], high[order], 1 / (high - low)[order]
    numbers = np.ascontiguousarray(numbers[order])
    cells["bands"] = np.diff(starts)[numbers].max(axis=1)
    values = np.empty(3 * cells["bands"].sum() * pool.shape[1], np.float32)
    size = store(pool, starts, numbers, cells, values)
    firsts = owner[order].searchsorted(np.append(rows, len(rows)))
    offsets = np.append(cells["start"], size)
    cells["start"] = 0
    return [
        Fan(cells[first:end].tobytes(), values[offsets[first] : offsets[end]].tobytes(), centre)
        for (first, end), centre in zip(pairwise(firsts), at_centre(footprint, rows), strict=True)
    ]


def _is_bell(effect: Effect) -> bool:
    """Whether the effect falls smoothly away from its axis, as a Gaussian plume does."""
    at = np.zeros(1, dtype=int), np.ones(1)
    return effect.shape == "lobe" and effect.edges(*at) is None and effect.ridge(*at) is None


class _Nodes:
    """The nodes sampled so far, each with its bands up to the last that has any harm."""

    def __init__(self, footprint: Footprint) -> None:
        self._footprint = footprint
        self.bell = not footprint.is_flat and all(map(_is_bell, footprint.effects))
        self._steps = 1 if footprint.is_flat else _BELL_STEPS if self.bell else _STEPS
        self._pool = GrowableArray(np.float32, 2 * self._steps + 3)
        self._starts = GrowableArray(np.int64)
        self._starts.add(np.zeros(1))

    @property
    def arrays(self) -> tuple[Floats, Ints]:
        """The `pool` and the `starts` of `kernels.fan_fitting`."""
        return self._pool.values, self._starts.values

    def add(self, rows: Ints, distance: Floats) -> Ints:
        """Sample a node at each point, and return their numbers."""
        at, inner, outer, p = self._bands(rows, distance)
        starts, steps = at.searchsorted(np.arange(len(rows) + 1)), self._steps
        first = self._pool.add(np.empty((len(at), 2 * steps + 3), np.float32))
        bands = self._pool.values[first:]
        bands[:, 0], level = outer**2, np.flatnonzero(~np.isnan(p))
        bands[level, 1:] = (
            p[level, None] * np.r_[np.linspace(1, 0, steps + 1) ** 2, np.ones(steps + 1)]
        )
        sloping = np.flatnonzero(np.isnan(p))
        for part in (sloping[start : start + _CHUNK] for start in range(0, len(sloping), _CHUNK)):
            self._integrate(
                rows[at[part]], distance[at[part]], inner[part], outer[part], first + part
            )
        return self._starts.add(first + starts[1:]) - 1 + np.arange(len(rows))

    def _bands(self, rows: Ints, distance: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """Each band's point, its two edges, and its P if that is constant, or else NaN."""
        footprint, inner_edges = self._footprint, self._footprint.edges(rows, distance)
        edges = np.column_stack([np.zeros(len(rows)), inner_edges, np.full(len(rows), np.pi)])
        at, band = np.nonzero(np.diff(edges) > 0)
        inner, outer = edges[at, band], edges[at, band + 1]
        p = footprint.probability(rows[at], distance[at], (inner + outer) / 2)
        if not footprint.is_flat:
            # Between two edges, no harm stays none, and certain harm stays certain.
            some = np.flatnonzero((p == 0) | (p == 1))
            trials = inner[some] + (outer - inner)[some] * [[0.01], [0.99]]
            tried = footprint.probability(rows[at[some]], distance[at[some]], trials)
            level = some[(tried == p[some]).all(axis=0)]
            p, constant = np.full(len(at), np.nan), p[level]
            p[level] = constant
        # Neighbours with one constant are one band.
        closes = np.append((np.diff(at) > 0) | (p[1:] != p[:-1]), True)
        at, inner, outer, p = at[closes], inner[closes], outer[closes], p[closes]
        # The kernel always reads a first band, so a node with no harm keeps one of no width.
        empty, alone = (p == 0) & (outer == np.pi), np.diff(at, prepend=-1) > 0
        kept = ~empty | alone
        return at[kept], inner[kept], (outer * ~empty)[kept], p[kept]

    def _integrate(
        self, rows: Ints, distance: Floats, inner: Floats, outer: Floats, in_pool: Ints
    ) -> None:
        """Sample bands at every second step, and between those wherever a cubic would not do."""
        from riskgrid.engine.kernels.fan_fitting import FLOOR, integrate

        inset = np.minimum(1e-7 * outer + 1e-11, (outer - inner) / 2)

        def probability(bands: Ints, half_steps: Ints) -> Floats:
            low, high, root = inner[bands], outer[bands], 1 - half_steps / (2 * self._steps)
            angle = np.clip(high - (high - low) * root**2, low + inset[bands], high - inset[bands])
            return self._footprint.probability(rows[bands], distance[bands], angle)

        coarse = probability(np.arange(len(rows))[:, None], np.arange(0, 2 * self._steps + 1, 4))
        rough: Bools = np.ones((len(rows), self._steps // 2), dtype=bool)
        if not self._footprint.cornered:
            least = np.minimum(coarse[:, 1:], coarse[:, :-1]) + FLOOR * coarse.mean(axis=1)[:, None]
            bends = np.pad(np.abs(np.diff(coarse, 4)), ((0, 0), (2, 2)), mode="edge")
            rough = np.maximum(bends[:, 1:], bends[:, :-1]) > _SMOOTH * least
        band, pair = np.nonzero(rough)
        fine = probability(band[:, None], 4 * pair[:, None] + np.arange(1, 4))
        integrate(coarse, rough, fine, in_pool, self._pool.values)
