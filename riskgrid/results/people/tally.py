"""The casualties of one part of the outcomes, in figures that add up over the parts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.engine.kernels.deaths import SEVERAL, PopulationTable, sort_events
from riskgrid.hazards.footprint import Harm
from riskgrid.results.people.batches import EventBatch, batches_of
from riskgrid.results.people.curves import Deaths, RouteRisk, deaths_in
from riskgrid.results.people.parts import merge_duplicates
from riskgrid.results.people.population import Population
from riskgrid.scenarios.outcomes import OutcomeGroup
from riskgrid.site.people import EVERYONE
from riskgrid.site.routes import Route

#: An F-N curve's method and group.
CurveKey = tuple[str, str]
_Counted = list[tuple[CurveKey, Deaths]]


@dataclass(frozen=True)
class Question:
    """What is asked of every part."""

    #: By the kinds of effect that do not harm them.
    people: Mapping[tuple[str, ...], Population]
    methods: tuple[str, ...]
    #: The people of each group that gets curves.
    tables: Mapping[str, PopulationTable]
    marks: tuple[int, ...]
    routes: tuple[Route, ...]
    with_cases: bool
    #: Those of one job; None for all.
    threads: int | None


class TallyJob(NamedTuple):
    group: OutcomeGroup
    #: The group is one of so many parts of a whole one.
    parts: int
    harm: Harm
    without: tuple[str, ...]


@dataclass
class Tally:
    """As `ExpectedCasualties` and `PeopleRisk` have them, with rows for the part's outcomes."""

    #: The receptor cells that are reached, and their casualties a year.
    cells: Ints
    by_cell: Floats
    by_outcome: Floats
    cases: Floats | None
    #: The frequencies of exactly 0, 1, 2… deaths, and the outcomes' parts of F(n) at the marks.
    exactly: dict[CurveKey, Floats] = field(default_factory=dict)
    parts: dict[CurveKey, Floats] = field(default_factory=dict)
    #: For each route, its `RouteRisk.tables`.
    on_routes: list[dict[CurveKey, object]] = field(default_factory=list)

    @property
    def size(self) -> int:
        """About how many bytes it holds."""
        arrays = [self.cells, self.by_cell, self.by_outcome, *self.exactly.values()]
        arrays += [*self.parts.values(), np.empty(0) if self.cases is None else self.cases]
        sparse = sum(getattr(t, "nnz", 0) for tables in self.on_routes for t in tables.values())
        return sum(array.nbytes for array in arrays) + 16 * sparse + 1000


def tally_part(question: Question, job: TallyJob) -> Tally | None:
    """None if the part reaches nobody."""
    people, duplicates, size = (
        question.people[job.without],
        merge_duplicates(job.group),
        len(job.group),
    )
    cases = np.zeros((size, len(people.places))) if question.with_cases else None
    by_cell, by_outcome = np.zeros(len(people.cell_place)), np.zeros((size, len(people.groups)))
    curves = _Curves(question, people, size)
    count = curves.count if question.tables and job.harm == "death" else None
    asked = job.harm, job.without, count, question.threads, job.parts
    for batch, counted in batches_of([duplicates.group], people, *asked):
        events, risk = batch.events, batch.risk(people)
        at, outcome = events.position, batch.outcome[events.position]
        np.add.at(by_cell, events.cell, risk)
        group = people.cell_group[events.cell]
        np.add.at(by_outcome.ravel(), outcome * len(people.groups) + group, risk)
        if cases is not None:
            at_place = outcome * len(people.places) + people.cell_place[events.cell]
            each = events.mean * people.receptors.people[events.cell] * events.share[at]
            np.add.at(cases.ravel(), at_place, each)
        curves.add(batch, counted or [])
    cells = np.flatnonzero(by_cell)
    if not (len(cells) or curves.exactly or (cases is not None and cases.any())):
        return None
    return Tally(
        cells,
        by_cell[cells],
        duplicates.apportion(by_outcome),
        None if cases is None else duplicates.replicate(cases),
        curves.exactly,
        {key: duplicates.apportion(parts) for key, parts in curves.parts.items()},
        [route.tables for route in curves.routes],
    )


def added(known: Floats | None, more: Floats) -> Floats:
    """The sum of two tables by number of deaths, of any lengths."""
    if known is None:
        return more
    total, other = (known.copy(), more) if len(known) > len(more) else (more.copy(), known)
    total[: len(other)] += other
    return total


class _Curves:
    """The frequencies of exactly n deaths so far, by method and group."""

    def __init__(self, question: Question, people: Population, outcomes: int) -> None:
        self._question, self._people, self._outcomes = question, people, outcomes
        self.exactly: dict[CurveKey, Floats] = {}
        self.parts: dict[CurveKey, Floats] = {}
        self.routes = tuple(map(RouteRisk, question.routes))

    def count(self, batch: EventBatch) -> _Counted:
        """The distributions of deaths in a batch. Safe on any thread.

        Where an event reaches only one group, that group's distribution serves for `all` too.
        """
        people, events, tables = self._people, batch.events, self._question.tables
        assert events.entries is not None
        entries = events.entries._replace(share=events.entries.share.copy())
        reached = np.empty(len(entries.share), dtype=np.int64)
        sort_events(entries, people.receptor_group, reached)
        counted: _Counted = []

        def count_among(chosen: Bools, *groups: str) -> None:
            if not (names := [name for name in groups if name in tables]) or not chosen.any():
                return
            some = entries._replace(stop=np.where(chosen, entries.stop, entries.start))
            for method in self._question.methods:
                deaths = deaths_in(some, tables[names[0]], method, batch.period, events.row)
                counted.extend(((method, name), deaths) for name in names)

        several = reached == SEVERAL
        for number in np.flatnonzero(np.bincount(people.cell_group[events.cell])).tolist():
            count_among(reached == number, people.groups[number], EVERYONE)
            count_among(several, people.groups[number])
        count_among(several, EVERYONE)
        return counted

    def add(self, batch: EventBatch, counted: _Counted) -> None:
        events, on_routes, free = batch.events, [], batch.events.length > 0
        for route in self.routes if counted and free.any() else ():
            chainage = np.where(free, route.route.chainage(events.x, events.y), np.nan)
            free = free & np.isnan(chainage)
            on_routes.append((route, route.piece_shares(chainage, events.length)))
        marks = self._question.marks
        for key, deaths in counted:
            frequency = deaths.probability * batch.frequency[deaths.position]
            exactly = np.bincount(deaths.number, frequency).astype(float)
            self.exactly[key] = added(self.exactly.get(key), exactly)
            parts = self.parts.setdefault(key, np.zeros((self._outcomes, len(marks))))
            outcome = batch.outcome[deaths.position]
            for column, n in enumerate(marks):
                if n < len(exactly):
                    share = frequency * (deaths.number >= n)
                    parts[:, column] += np.bincount(outcome, share, self._outcomes)
            for route, shares in on_routes:
                route.add(key, shares, deaths, frequency)
