"""What each end state comes to over all weathers, and the main causes of risk at nodes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints, numbered
from riskgrid.core.progress import Progress, Stage, silent
from riskgrid.engine.field import part_fields
from riskgrid.engine.grid import TILE, Grid, Tile
from riskgrid.engine.shapes import ranges
from riskgrid.engine.workers import map_in_order
from riskgrid.hazards.effect import Threshold
from riskgrid.hazards.footprint import Footprint
from riskgrid.results.distances import distances_to, is_cut
from riskgrid.results.gridded import TileStream
from riskgrid.results.harms import as_threshold
from riskgrid.results.levels import Downsampled
from riskgrid.results.people.curves import ExpectedCasualties, PeopleRisk
from riskgrid.scenarios.outcomes import Case, OutcomeGroup, Outcomes

#: The most numbers in a table of outcomes by states of presence.
_CHUNK = 2_000_000
#: How many causes are kept for a node, and about how many nodes and tiles are kept.
_CAUSES, MOST_NODES, _MOST_TILES = 3, 400_000, 100
#: Up to this many end states are told apart. Past that, whole incidents are, or scenarios.
_MOST_END_STATES = 60
#: Each cause costs a field of its own.
_MOST_CAUSES = 2000
_FEW_CELLS = 20_000
#: Rows in one search for distances, where the probability varies across a lobe and where not.
_ROWS, _FLAT_ROWS = 16, 64


def _end_state_names(cases: Sequence[Case]) -> list[str]:
    """For each case, the name of its end state, which several weathers or ignitions may share."""
    roots = {case.incident: None for case in cases if case.incident}
    names = {id(case): node.name for root in roots for node in root.walk() for case in node.cases}
    return [names.get(id(case), case.name) for case in cases]


@dataclass(frozen=True, eq=False)
class OutcomeSummary:
    """The outcomes gathered by end state. Each array has a row for each end state."""

    outcomes: Outcomes
    names: list[str]
    #: Of each end state's cases, one in which the most takes part.
    cases: list[Case]
    #: For each case, the number of its end state.
    of_case: Ints

    @classmethod
    def of(cls, outcomes: Outcomes) -> "OutcomeSummary":
        names = _end_state_names(outcomes.cases)
        cases: dict[str, Case] = {}
        for name, case in zip(names, outcomes.cases, strict=True):
            most = cases.get(name, case).participating_mass or 0.0
            cases[name] = case if (case.participating_mass or 0.0) >= most else cases[name]
        return cls(outcomes, list(cases), list(cases.values()), numbered(names))

    def _column(self, read: Callable[[OutcomeGroup], np.ndarray]) -> np.ndarray:
        """A value for each outcome, over all the groups."""
        return np.concatenate([np.empty(0, int), *map(read, self.outcomes)])

    @cached_property
    def of_outcome(self) -> Ints:
        return self.of_case[self._column(lambda group: group.case)]

    def added(self, by_outcome: Floats) -> Floats:
        return np.bincount(self.of_outcome, by_outcome, len(self.names)).astype(float)

    def largest(self, by_outcome: Floats) -> Floats:
        most = np.zeros(len(self.names))
        np.maximum.at(most, self.of_outcome, by_outcome)
        return most

    @cached_property
    def frequency(self) -> Floats:
        return self.added(self._column(lambda group: group.frequency))

    @cached_property
    def reach(self) -> Floats:
        """The distance past which nobody dies, m."""
        return self.largest(self._column(lambda group: group.footprint().reach))

    @cached_property
    def reach_is_cut(self) -> Bools:
        """Whether an end state can still kill where its model's range ends."""
        return self.largest(self._column(lambda g: is_cut(g.footprint(), g.footprint().reach))) > 0

    @cached_property
    def from_outline(self) -> Bools:
        """Whether an end state's distances are from its source's outline."""
        return self.largest(self._column(lambda g: np.full(len(g), g.outlined(g.footprint())))) > 0

    def distances(
        self, chosen: Ints, quantity: str, levels: Sequence[Threshold | float]
    ) -> tuple[Floats, Bools]:
        """How far a `lethality` or an intensity reaches in any weather, and whether that is cut.

        Both have the shape (chosen, levels).
        """
        thresholds = [as_threshold(quantity, level) for level in levels]
        found = np.zeros((len(self.names), len(levels)))
        cut = np.zeros(found.shape, dtype=bool)
        for whole in self.outcomes:
            rows = np.flatnonzero(np.isin(self.of_case[whole.case], chosen))
            if not len(rows):
                continue
            group = whole if len(rows) == len(whole) else whole.take(rows)
            if quantity == "lethality":
                chances, states = [t.value for t in thresholds], self.of_case[group.case]
                distances = _farthest_lethal(group.footprint(), chances, states)
                ended = is_cut(group.footprint(), distances)
            else:
                footprints = [group.footprint(level) for level in thresholds]
                distances = np.array([footprint.reach for footprint in footprints])
                ended = np.array([is_cut(footprint, footprint.reach) for footprint in footprints])
            np.maximum.at(found, self.of_case[group.case], distances.T)
            np.logical_or.at(cut, self.of_case[group.case], ended.T)
        return found[chosen], cut[chosen]

    def outcomes_of(self, end_states: int | Sequence[int]) -> Outcomes:
        """The outcomes of one end state alone, or of several."""
        kept = np.isin(self.of_case, end_states)
        chosen = ((g, np.flatnonzero(kept[g.case])) for g in self.outcomes)
        return replace(self.outcomes, groups=tuple(g.take(rows) for g, rows in chosen if len(rows)))

    def most_casualties(
        self, risk: PeopleRisk, toll: ExpectedCasualties, rounded: bool = False
    ) -> Floats | None:
        """The most casualties of one accident: at the worst hour, with all at their worst places.

        With `rounded`, each subgroup's are rounded up before they are added.
        """
        if toll.cases is None:
            return None
        people, states = risk.population, risk.population.states
        order = people.subgroup.argsort(kind="stable")
        subgroups, starts = np.unique(people.subgroup[order], return_index=True)
        each = np.maximum.reduceat(toll.cases[:, order], starts, axis=1)
        each = np.ceil(each * (1 - 1e-9)) if rounded else each
        present = states.present[people.schedule[subgroups]].astype(float)
        most, size = np.zeros(len(each)), max(1, _CHUNK // present.shape[1])
        for start in range(0, len(each), size):
            rows = slice(start, start + size)
            most[rows] = (each[rows] @ present * (states.time[risk.period[rows]] > 0)).max(axis=1)
        return self.largest(most)


def _farthest_lethal(footprint: Footprint, chances: Sequence[float], states: Ints) -> Floats:
    """As `distances_to`, but 0 for rows that another of their end state is sure to outreach."""
    few, numbers = footprint.distinct
    found, reach = np.zeros((len(chances), few.size)), few.reach[numbers]
    size = _FLAT_ROWS if footprint.is_flat else _ROWS

    def search(rows: Ints) -> None:
        """On all cores, and in parts whose arrays stay small."""
        parts = np.array_split(rows, math.ceil(len(rows) / size)) if len(rows) else []
        each = map_in_order(partial(distances_to, chances=chances), list(map(few.take, parts)))
        for part, distances in zip(parts, each, strict=True):
            found[:, part] = distances

    order = np.lexsort((-reach, states))
    longest = order[np.diff(states[order], prepend=-1) > 0]
    search(np.unique(numbers[longest]))
    assured = found[:, numbers[longest]].min(axis=0)[states[longest].searchsorted(states)]
    search(np.setdiff1d(numbers[reach > assured], numbers[longest]))
    return found[:, numbers]


@dataclass(frozen=True)
class TileCauses:
    """The nodes of one tile that have any risk."""

    tile: Tile
    #: Their places in the tile, row by row.
    index: Ints
    risk: Floats
    #: Shape (_CAUSES, nodes), largest first: numbers among the names, and their risks (0: none).
    cause: Ints
    part: Floats


@dataclass(frozen=True)
class NodeCauses:
    """The risk and its largest causes at nodes, for the report's interactive map."""

    #: Every node of the study's grid, or every k-th.
    grid: Grid
    #: Each is the start of its outcomes' names. Empty where there are too many to tell apart.
    names: list[str]
    patches: list[TileCauses]


def nodes_at_risk(grid: Grid, stored: TileStream, downsampled: Downsampled) -> NodeCauses:
    """With no causes yet. `stored` are the total's tiles; `downsampled` shows where risk is."""
    nodes, patches = _thin_nodes(grid, _choose_stride(grid, downsampled), stored)
    return NodeCauses(nodes, [], list(patches.values()))


def rank_causes(
    outcomes: Outcomes, at_risk: NodeCauses, exact: bool = False, progress: Progress = silent
) -> NodeCauses:
    """Fill in the causes of `nodes_at_risk`."""
    nodes, patches = at_risk.grid, {patch.tile: patch for patch in at_risk.patches}
    names, labels = _divide_into_causes(outcomes)
    if len(names) == 1:
        for patch in patches.values():
            patch.part[0] = patch.risk
    elif names:
        for number, field in enumerate(part_fields(outcomes, labels, len(names), exact)):
            progress(Stage("run.stage_causes"), number, len(names))
            windows = {w: _tile_around(nodes, w) for w in field.windows(nodes)}
            wanted = [window for window, tile in windows.items() if tile in patches]
            # Threads would cost more than they save on the few cells that most causes reach.
            threads = None if sum(w.height * w.width for w in wanted) > _FEW_CELLS else 1
            for window, values in field.tiles(nodes, wanted, threads):
                _rank_cause(patches[windows[window]], number, window, values)
    return NodeCauses(nodes, names, list(patches.values()))


def _tile_around(grid: Grid, window: Tile) -> Tile:
    return grid.tile_at(window.row // TILE * TILE, window.column // TILE * TILE)


def _choose_stride(grid: Grid, downsampled: Downsampled) -> int:
    rows, columns = np.nonzero(downsampled.values)
    factor = downsampled.grid.step / grid.step
    stride = max(1, math.ceil(factor * math.sqrt(len(rows) / MOST_NODES)))

    def tiles(stride: int) -> int:
        down, across = ((at * factor // (TILE * stride)).astype(int) for at in (rows, columns))
        return int(np.count_nonzero(np.bincount(down * (across.max(initial=0) + 1) + across)))

    while tiles(stride) > _MOST_TILES:
        stride = math.ceil(1.25 * stride)
    return stride


def _thin_nodes(grid: Grid, stride: int, stored: TileStream) -> tuple[Grid, dict[Tile, TileCauses]]:
    """Every `stride`-th node, at whole multiples of the new step if the grid's nodes are."""
    step = grid.step * stride
    left = -round(grid.west / grid.step + 0.5) % stride % grid.width
    top = round(grid.north / grid.step - 0.5) % stride % grid.height
    west, north = grid.west + (left + 0.5) * grid.step, grid.north - (top + 0.5) * grid.step
    width, height = math.ceil((grid.width - left) / stride), math.ceil((grid.height - top) / stride)
    nodes = Grid(west - step / 2, north + step / 2, step, width, height)
    found = [np.empty((3, 0))]
    for tile, values in stored:
        down, across = (top - tile.row) % stride, (left - tile.column) % stride
        kept = values[down::stride, across::stride]
        rows, columns = np.nonzero(kept)
        first = (tile.row + down - top) // stride, (tile.column + across - left) // stride
        found.append(np.array([rows + first[0], columns + first[1], kept[rows, columns]]))
    table = np.hstack(found)
    (rows, columns), risk = table[:2].astype(np.int64), table[2].astype(np.float32)
    keys, patches = rows // TILE * nodes.width + columns // TILE, {}
    for key in np.unique(keys).tolist():
        tile = nodes.tile_at(key // nodes.width * TILE, key % nodes.width * TILE)
        held = np.flatnonzero(keys == key)
        index = (rows[held] - tile.row) * tile.width + columns[held] - tile.column
        order, shape = index.argsort(kind="stable"), (_CAUSES, len(held))
        ranks = np.zeros(shape, np.uint16), np.zeros(shape, np.float32)
        patches[tile] = TileCauses(tile, index[order], risk[held[order]], *ranks)
    return nodes, patches


def _divide_into_causes(outcomes: Outcomes) -> tuple[list[str], list[Ints]]:
    """The finest division that is quick enough: its names, and each outcome's number in it."""
    cases = outcomes.cases
    end_states = _end_state_names(cases)
    incidents = [case.incident.name if case.incident else case.name for case in cases]
    finest = end_states if len(set(end_states)) <= _MOST_END_STATES else incidents
    for names in (finest, [case.scenario for case in cases]):
        distinct, cause = list(dict.fromkeys(names)), numbered(names)
        if len(distinct) <= _MOST_CAUSES:
            return distinct, [cause[group.case] for group in outcomes]
    return [], []


def _rank_cause(patch: TileCauses, number: int, window: Tile, risk: Floats) -> None:
    """Put a cause in its place among the largest so far, from its risk on a window of the tile."""
    tile = patch.tile
    rows = window.row - tile.row + np.arange(window.height)
    starts = rows * tile.width + window.column - tile.column
    row, at = ranges(*patch.index.searchsorted([starts, starts + window.width]))
    values = risk[row, patch.index[at] - starts[row]].astype(np.float32)
    ranked = values > patch.part[-1, at]
    value, at = values[ranked], at[ranked]
    cause = np.full(len(at), number, np.uint16)
    for causes, parts in zip(patch.cause, patch.part, strict=True):
        held, holder = parts[at], causes[at]
        ahead = value > held
        parts[at], causes[at] = np.maximum(value, held), np.where(ahead, cause, holder)
        value, cause = np.minimum(value, held), np.where(ahead, holder, cause)
