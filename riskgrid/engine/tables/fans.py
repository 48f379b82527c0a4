"""Fans: tables of footprints whose edges bend, by distance, as `kernels.compact` reads them."""

from weakref import WeakKeyDictionary

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.engine.kernels.records import CELL, Records, concatenate_records
from riskgrid.engine.tables.lookup import LookupTables
from riskgrid.engine.tables.radial_fits import INSET, INSIDE, smooth_spans
from riskgrid.engine.workers import map_in_order
from riskgrid.hazards.effect import Effect
from riskgrid.hazards.footprint import Footprint

#: The error allowed: a share of the integral from any angle outwards, plus `_FLOOR` of the whole.
_TOLERANCE, _FLOOR = 2e-3, 1e-3
#: The steps across a band of a bell, and of any other lobe, which may fall steeply at its edges.
_BELL_STEPS, _STEPS = 24, 48
#: Rows tabulated at once.
_BATCH = 96
#: Where a cell's parabola is checked. The first two become the middles of its halves, and are
#: enough for a smooth curve. One with many corners would pass them by chance.
_CHECKS = np.array([0.25, 0.75, 0.1, 0.4, 0.6, 0.9])
#: The weights there of the cell's start, middle and end.
_PARABOLA = np.vander(_CHECKS, 3) @ np.array([[2, -4, 2], [-3, 4, -1], [1, 0, 0]])

#: A study makes a field for each kind of shelter and each period, and most of them need the same
#: fans. For each row: its cells, and the values of its whole batch.
_TABULATED: WeakKeyDictionary[Footprint, dict[int, tuple[Records, Floats]]] = WeakKeyDictionary()


def add_fans(footprint: Footprint, rows: Ints, lookup: LookupTables) -> Ints:
    """Add the rows' fans. Returns where the cells of each start, and where the last one's end."""
    known = _TABULATED.setdefault(footprint, {})
    new = rows[[row not in known for row in rows.tolist()]]
    jobs = [new[start : start + _BATCH] for start in range(0, len(new), _BATCH)]
    batches = map_in_order(lambda job: _tabulate(footprint, job), jobs)
    for job, (cells, values, firsts) in zip(jobs, batches, strict=True):
        for row, part in zip(job.tolist(), np.split(cells, firsts[1:]), strict=True):
            known[row] = part, values
    starts, stored = [], {}
    for cells, values in map(known.__getitem__, rows.tolist()):
        if id(values) not in stored:
            stored[id(values)] = lookup.singles.add(values)
        starts.append(lookup.cells.add(cells))
        lookup.cells.values["start"][starts[-1] :] += stored[id(values)]
    return np.array([*starts, lookup.cells.size])


def _tabulate(footprint: Footprint, rows: Ints) -> tuple[Records, Floats, Ints]:
    owner, low, high = smooth_spans(footprint.breaks[rows], footprint.reach[rows])
    if footprint.from_outline:
        # The inside of an outline is a cell of its own, with the values at distance 0.
        owner = np.append(np.arange(len(rows)), owner)
        low, high = np.append(np.zeros(len(rows)), low), np.append(np.full(len(rows), INSIDE), high)
    bell = all(_is_bell(effect) for effect in footprint.effects)
    steps = _BELL_STEPS if bell else _STEPS if footprint.shape == "lobe" else 1
    # Summing across a bell smooths the corners away.
    checks = _CHECKS if footprint.cornered and not bell else _CHECKS[:2]

    def sample(shares: Floats) -> Floats:
        distance = low[:, None] + (high - low)[:, None] * shares
        distance = np.clip(distance, low[:, None] * (1 + INSET), high[:, None] * (1 - INSET))
        distance[low == 0] = 0.0
        each_row = np.repeat(rows[owner], len(shares))
        found = _sample_nodes(footprint, each_row, distance.ravel(), steps)
        return found.reshape(*distance.shape, *found.shape[1:])

    nodes = sample(np.array([0.0, 0.5, 1.0]))
    owners, cells, values, stored = [], [], [], 0
    while len(owner):
        true = sample(checks)
        bands = max(nodes.shape[2], true.shape[2])
        nodes, true = _pad_bands(nodes, bands), _pad_bands(true, bands)
        guess = np.einsum("qn,cnbv->cqbv", _PARABOLA[: len(checks)], nodes)
        good = _agree(guess, true, bell).all(axis=1)
        # A long cell could hide a whole feature between its nodes.
        good &= high - low <= footprint.reach[rows[owner]] / 4
        # In a cell this short the bands jump, change in number, or open like a root.
        short = ~good & (high - low <= np.clip(1e-5 * high, 2e-5, 0.01))
        nodes[short] = nodes[short, 1:2]
        good |= short
        # The kernel always reads a first band, so a cell with no harm keeps an empty one.
        live = (nodes[..., 1] > 0).any(axis=1) * np.arange(1, bands + 1)
        needed = live.max(axis=1, initial=1)
        # A cell that is flat between its edges keeps one step, which the kernels sum far quicker.
        flat = (nodes[..., steps + 2 :] == nodes[..., -1:]).all(axis=(1, 2, 3))
        for count, is_flat in sorted(set(zip(needed[good], flat[good], strict=True))):
            done = good & (needed == count) & (flat == is_flat)
            kept = nodes[done, :, :count].astype(np.float32)
            kept = kept[..., [0, 1, steps + 1, -1, -1]] if is_flat else kept
            made = np.zeros(len(kept), CELL)
            made["low"], made["high"], made["scale"] = low[done], high[done], 1 / (high - low)[done]
            made["bands"], made["steps"] = count, 1 if is_flat else steps
            made["start"] = stored + np.arange(len(kept)) * kept[0].size
            stored += kept.size
            owners.append(owner[done])
            cells.append(made)
            values.append(kept.ravel())
        five = np.concatenate([nodes[~good], true[~good, :2]], axis=1)
        nodes = np.concatenate([five[:, [0, 3, 1]], five[:, [1, 4, 2]]])
        owner, low, high = owner[~good], low[~good], high[~good]
        middle = (low + high) / 2
        owner, low, high = np.tile(owner, 2), np.append(low, middle), np.append(middle, high)
    owner, every = np.concatenate(owners), concatenate_records(cells)
    order = np.lexsort((every["low"], owner))
    starts = np.searchsorted(owner[order], np.arange(len(rows)))
    return every.take(order), np.concatenate(values), starts


def _is_bell(effect: Effect) -> bool:
    """Whether the effect falls smoothly away from its axis, as a Gaussian plume does."""
    at = np.zeros(1, dtype=int), np.ones(1)
    return effect.shape == "lobe" and effect.edges(*at) is None and effect.ridge(*at) is None


def _sample_nodes(footprint: Footprint, rows: Ints, distance: Floats, steps: int) -> Floats:
    """Shape (points, bands, values). The bands past the last one with any harm have no width."""
    inner_edges = footprint.edges(rows, distance)
    edges = np.column_stack([np.zeros(len(rows)), inner_edges, np.full(len(rows), np.pi)])
    at, band = np.nonzero(np.diff(edges) > 0)
    inner, outer = edges[at, band], edges[at, band + 1]
    trials = inner + (outer - inner) * [[0.01], [0.5], [0.99]]
    tried = footprint.probability(rows[at], distance[at], trials)
    live = tried.any(axis=0)
    at, band, inner, outer, tried = at[live], band[live], inner[live], outer[live], tried[:, live]
    root = np.linspace(1, 0, 2 * steps + 1)[:, None]
    # Between two edges, certain harm stays certain.
    p, rest = np.ones((len(root), len(at))), np.flatnonzero((tried < 1).any(axis=0))
    low, high = inner[rest], outer[rest]
    inset = np.minimum(1e-7 * high + 1e-11, (high - low) / 2)
    angle = np.clip(high - (high - low) * root**2, low + inset, high - inset)
    p[:, rest] = footprint.probability(rows[at[rest]], distance[at[rest]], angle)
    q = p * 2 * root
    simpson = (q[:-1:2] + 4 * q[1::2] + q[2::2]) / (6 * steps)
    nodes = np.zeros((len(rows), band.max(initial=0) + 1, 2 * steps + 3))
    nodes[at, band, 1 : steps + 1] = np.cumsum(simpson[::-1], axis=0)[::-1].T
    nodes[at, band, steps + 2 :] = p[::2].T
    widest = np.zeros(len(rows))
    np.maximum.at(widest, at, outer)
    nodes[..., 0] = np.minimum(edges[:, 1 : nodes.shape[1] + 1], widest[:, None]) ** 2
    return nodes


def _pad_bands(nodes: Floats, bands: int) -> Floats:
    if nodes.shape[2] == bands:
        return nodes
    padded = np.zeros((*nodes.shape[:2], bands, nodes.shape[3]))
    padded[..., 0] = nodes[:, :, -1:, 0]
    padded[:, :, : nodes.shape[2]] = nodes
    return padded


def _agree(guess: Floats, true: Floats, bell: bool) -> Bools:
    """Whether the integrals outwards agree, with what the misplaced angles add to them."""
    steps = (true.shape[-1] - 3) // 2

    def tails_and_angles(nodes: Floats) -> tuple[Floats, Floats]:
        outer = np.sqrt(np.maximum(nodes[..., :1], 0.0))
        width = np.diff(outer, axis=-2, prepend=0.0)
        in_band = width * nodes[..., 1 : steps + 2]
        later = np.cumsum(in_band[..., ::-1, :1], axis=-2)[..., ::-1, :] - in_band[..., :1]
        return in_band + later, outer - width * np.linspace(1, 0, steps + 1) ** 2

    (guessed, guessed_angle), (integral, angle) = tails_and_angles(guess), tails_and_angles(true)
    p = true[..., steps + 2 :]
    error = np.abs(guessed - integral + p * (guessed_angle - angle))
    counted = integral
    if not bell:
        # An arc of wind may take in only a weak middle, beside which strong flanks must not count.
        lowest = np.minimum.accumulate(p.reshape(*p.shape[:2], -1), axis=-1).reshape(p.shape)
        counted = np.minimum(integral, lowest * (angle[..., -1:, -1:] - angle))
    allowed = _TOLERANCE * (counted + _FLOOR * integral[..., :1, :1])
    return (error - allowed).max(axis=(-2, -1)) <= 0
