"""The types of risk to people: F-N curves, whole and by chainage, and expected casualties."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.engine.kernels.deaths import (
    METHODS,
    EventEntries,
    PopulationTable,
    Workspace,
    count_deaths,
)
from riskgrid.engine.kernels.fatality_pmf import TRIAL_BINS
from riskgrid.engine.kernels.vehicles import LATTICE, OCCUPANTS, SLOTS
from riskgrid.hazards.footprint import Harm
from riskgrid.results.people.population import Population
from riskgrid.scenarios.outcomes import Outcomes
from riskgrid.site.people import EVERYONE, Subgroup
from riskgrid.site.routes import Route, RouteSection

#: For `mean`, the bins of a position that has one event, and the fewest for any event.
_MOST_BINS, _FEWEST_BINS = 16_384, 256
#: With more than this many places that are occupied by chance, the bins are at most so many.
_MANY_PLACES, _BINS_OF_MANY = 100, 1024
#: Rows of output that the kernel fills in one call.
_ROWS = 1 << 16
#: The longest step of the window that slides along a route, m.
_SLIDE = 25.0


@dataclass(frozen=True, eq=False)
class Curve:
    """An F-N curve: `frequency[n - 1]` is F(n), of n or more deaths a year, and then zero."""

    frequency: Floats

    @classmethod
    def of_exactly(cls, exactly: Floats) -> "Curve":
        """From the frequencies of exactly 0, 1, 2… deaths."""
        return cls(np.trim_zeros(exactly[:0:-1].cumsum()[::-1], "b"))

    def at(self, n: int) -> float:
        return float(self.frequency[n - 1]) if n <= len(self.frequency) else 0.0

    @property
    def exactly(self) -> Floats:
        """The frequencies of exactly 1, 2… deaths."""
        return -np.diff(self.frequency, append=0.0)

    def steps(self) -> list[tuple[int, float]]:
        """The pairs (n, F(n)) at n = 1, and at each n after which the curve drops."""
        drops = (self.exactly > 0) | (np.arange(len(self.frequency)) == 0)
        return [(int(n) + 1, float(self.frequency[n])) for n in np.flatnonzero(drops)]


@dataclass(frozen=True)
class Deaths:
    """Distributions of the number of deaths, as sparse rows sorted by the accident's position."""

    position: Ints
    number: Ints
    probability: Floats


def histogram_size(population: PopulationTable) -> int:
    """The length of a table by number of deaths, from 0, that holds any accident."""
    people = population.people
    if len(population.traffic):
        people = people[population.traffic[population.place, OCCUPANTS] == 0]
    return int(np.ceil(people).sum()) + population.most_in_traffic + 2


def deaths_in(
    entries: EventEntries, population: PopulationTable, method: str, period: Ints, row: Ints
) -> Deaths:
    """The distribution of deaths at each position, given each one's period and outcome row."""
    events = np.bincount(row, np.diff(entries.first))[row]
    by_chance = ((population.share < 1) & (population.schedule[population.subgroup] >= 0)).sum()
    most_bins = _BINS_OF_MANY if by_chance > _MANY_PLACES else _MOST_BINS
    bins = np.clip(_MOST_BINS // events, _FEWEST_BINS, most_bins).astype(np.int64)
    bins *= method == "mean"
    most = histogram_size(population)
    schedules, depth = int(population.schedule.max()) + 1, population.time.shape[1].bit_length() + 2
    # The distributions of all schedules, one for each level of the programme, and scratch ones.
    longest = max(int(bins.max()) + 2 if method == "mean" else most, 4)
    room = (schedules if method == "mean" else 1) * longest + schedules + (depth + 6) * longest
    room += (LATTICE + 2 if method == "mean" else 2) * population.most_in_traffic
    slots = int(population.slot.max(initial=0) + population.traffic[:, SLOTS].sum())
    columns = 2 * (len(population.people) + len(population.share)) + TRIAL_BINS + slots
    trials = np.empty((2, columns))
    pmfs, stack = np.empty((schedules, 2), dtype=np.int64), np.empty(depth, dtype=np.int64)
    workspace = Workspace(np.empty((2, room)), trials, pmfs, stack, np.zeros(most))
    out, found, position = np.empty((_ROWS + most, 3)), [], 0
    while position < len(period):
        position, rows = count_deaths(
            population, entries, period, bins, METHODS[method], position, workspace, out
        )
        found.append(out[:rows].copy())
    at, number, probability = np.concatenate(found).T
    return Deaths(at.astype(np.int64), number.astype(np.int64), probability)


class RouteRisk:
    """The frequencies of exactly n deaths along a pipeline, in short cells of chainage."""

    def __init__(self, route: Route) -> None:
        self.route = route
        #: By method and group, a sparse table of frequencies: a row per cell, a column per n.
        self.tables: dict[tuple[str, str], Any] = {}

    @cached_property
    def edges(self) -> Floats:
        """The chainages of the cells' ends, m."""
        route = self.route
        step = route.window / math.ceil(route.window / _SLIDE)
        ends = [min(end, route.end) for s in route.sections for end in (s.start, s.end)]
        return np.unique(np.r_[np.arange(route.start, route.end, step), route.end, ends])

    def piece_shares(self, chainage: Floats, length: Floats) -> Any:
        """The sparse share of each piece of line (column) in each cell; none at a NaN chainage."""
        from scipy.sparse import csr_array

        on = np.flatnonzero(~np.isnan(chainage))
        half = np.maximum(length[on], 1e-6) / 2
        low, high = np.clip([chainage[on] - half, chainage[on] + half], *self.edges[[0, -1]])
        first = self.edges.searchsorted(low, "right") - 1
        count = self.edges.searchsorted(high) - first
        piece = np.repeat(np.arange(len(on)), count)
        cell = first[piece] + np.arange(len(piece)) - piece.searchsorted(piece)
        overlap = np.minimum(high[piece], self.edges[cell + 1])
        overlap -= np.maximum(low[piece], self.edges[cell])
        shape = len(self.edges) - 1, len(chainage)
        return csr_array((overlap / (high - low)[piece], (cell, on[piece])), shape)

    def add(self, key: tuple[str, str], shares: Any, deaths: Deaths, frequency: Floats) -> None:
        from scipy.sparse import csr_array

        shape = shares.shape[1], deaths.number.max(initial=0) + 1
        self.add_table(
            key, shares @ csr_array((frequency, (deaths.position, deaths.number)), shape)
        )

    def add_table(self, key: tuple[str, str], table: Any) -> None:
        """Add one of the `tables` of other accidents on the same route."""
        if (known := self.tables.get(key)) is not None:
            known, table = sorted((known, table), key=lambda each: each.shape[1])
            parts = known.data, known.indices, known.indptr
            table = table + type(table)(parts, table.shape)
        self.tables[key] = table

    def curve(self, method: str, group: str, section: RouteSection | None = None) -> Curve:
        """The F-N curve of a section, or of the whole route."""
        if (method, group) not in self.tables:
            return Curve(np.empty(0))
        within = np.ones(len(self.edges) - 1) if section is None else self._within(section)
        return Curve.of_exactly(within.astype(float) @ self.tables[method, group])

    def sliding(self, method: str, group: str, n: int) -> tuple[Floats, Floats]:
        """The chainage at which each sliding window starts, and the window's F(n)."""
        return self._window_sums(self._by_cell(method, group, n))

    def worst(self, method: str, group: str, n: int) -> tuple[RouteSection, float]:
        """The section with the largest F(n), and its F(n). A window slides over unnamed parts."""
        cells, route = self._by_cell(method, group, n), self.route
        found = [(section, float(cells[self._within(section)].sum())) for section in route.sections]
        for section in route.sections:
            cells[self._within(section)] = 0.0
        starts, sums = self._window_sums(cells)
        # Of equal windows, the middle one has the people in its middle.
        equal = np.flatnonzero(sums >= sums.max() * (1 - 1e-9))
        equal = equal[equal - equal[0] == np.arange(len(equal))]
        start = float(starts[equal[len(equal) // 2]])
        end = min(start + route.window, route.end)
        for section in sorted(route.sections, key=lambda section: section.start):
            start = section.end if section.start <= start < section.end < end else start
        for section in sorted(route.sections, key=lambda section: -section.start):
            end = section.start if start < section.start < end <= section.end else end
        found.append((RouteSection("", start, end), float(sums.max())))
        return max(found, key=lambda pair: pair[1])

    def _within(self, section: RouteSection) -> Bools:
        """The cells of a section. A window, which has no name, leaves out the named sections."""
        middles = (self.edges[1:] + self.edges[:-1]) / 2
        within = (middles > section.start) & (middles < section.end)
        for named in () if section.name else self.route.sections:
            within &= ~self._within(named)
        return within

    def _by_cell(self, method: str, group: str, n: int) -> Floats:
        if (table := self.tables.get((method, group))) is None:
            return np.zeros(len(self.edges) - 1)
        return table @ (np.arange(table.shape[1]) >= n).astype(float)

    def _window_sums(self, cells: Floats) -> tuple[Floats, Floats]:
        last = max(self.route.end - self.route.window, self.route.start)
        starts = np.r_[self.edges[self.edges < last], last]
        before = np.r_[0.0, cells.cumsum()]
        upto, since = (np.interp(starts + on, self.edges, before) for on in (self.route.window, 0))
        return starts, np.maximum(upto - since, 0.0)


@dataclass(frozen=True, eq=False)
class ExpectedCasualties:
    """Expected deaths or injuries a year. Outcomes are numbered across their groups."""

    harm: Harm
    population: Population
    #: Per receptor cell, from the outcomes alone: without the buildings' `indoor_risk`.
    by_cell: Floats
    #: Shape (outcomes, groups).
    by_outcome: Floats
    #: Shape (outcomes, places): the cases in one accident while the subgroup is at the place,
    #: averaged over position and direction. None where that table would be too large.
    cases: Floats | None

    @cached_property
    def indoor(self) -> Floats:
        """Collective risk per subgroup from its buildings' `indoor_risk`."""
        people = self.population
        by_place = people.indoor_risk * np.bincount(people.place, people.people, len(people.places))
        return np.bincount(people.subgroup, by_place, len(people.subgroups)).astype(float)

    @cached_property
    def collective(self) -> Floats:
        """Collective risk per subgroup, in the site's order."""
        people = self.population
        subgroup = people.subgroup[people.cell_place]
        return np.bincount(subgroup, self.by_cell, len(people.subgroups)) + self.indoor

    @cached_property
    def individual(self) -> Floats:
        """Individual risk per subgroup: the mean over its members."""
        headcount = np.array([subgroup.headcount for subgroup in self.population.subgroups])
        return self.collective / np.where(headcount > 0, headcount, 1.0)

    def total(self, group: str = EVERYONE) -> float:
        return float(self.collective[self.population.members(group)].sum())


@dataclass(frozen=True, eq=False)
class PeopleRisk:
    """The expected casualties and F-N curves of a population under some outcomes."""

    population: Population
    outcomes: Outcomes
    deaths: ExpectedCasualties
    #: Injuries include deaths. None unless asked for.
    injuries: ExpectedCasualties | None
    #: By method and group; `all` is everyone.
    curves: Mapping[tuple[str, str], Curve]
    #: The n at which each outcome's part of F(n) is kept, and those parts: (outcomes, n).
    marks: tuple[int, ...]
    parts: Mapping[tuple[str, str], Floats]
    routes: tuple[RouteRisk, ...]

    @property
    def subgroups(self) -> tuple[Subgroup, ...]:
        return self.population.subgroups

    @property
    def groups(self) -> tuple[str, ...]:
        return self.population.groups

    @cached_property
    def outcome_ids(self) -> list[str]:
        return [self.outcomes.id(g, row) for g in self.outcomes for row in range(len(g))]

    @cached_property
    def frequency(self) -> Floats:
        """Of each outcome, per year."""
        return np.concatenate([np.empty(0), *(group.frequency for group in self.outcomes)])

    @cached_property
    def period(self) -> Ints:
        return np.concatenate([np.empty(0, int), *(group.period for group in self.outcomes)])

    def curve(self, method: str = "split", group: str = EVERYONE) -> Curve:
        return self.curves[method, group]

    def part_of_curve(self, n: int, method: str = "split", group: str = EVERYONE) -> Floats:
        """Each outcome's part of F(n), for an n among the `marks`."""
        return self.parts[method, group][:, self.marks.index(n)]
