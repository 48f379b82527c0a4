"""Why a criterion is not met: the scenarios, sources and people's places behind its figure."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import TypedDict

import numpy as np
import shapely

from riskgrid.core.arrays import Bools, Floats, Ints, numbered
from riskgrid.core.messages import Message, Rendered
from riskgrid.engine.field import part_fields
from riskgrid.hazards.footprint import Protection
from riskgrid.results.people.batches import time_exposed
from riskgrid.results.people.curves import PeopleRisk
from riskgrid.results.people.population import Population
from riskgrid.results.people.risk import count_casualties
from riskgrid.results.people.verdicts import (
    CriteriaEvaluator,
    Verdict,
    exceeds,
    judged_at_worst,
    unharmed_by,
)
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.outcomes import Outcomes
from riskgrid.site.description import Site

#: Of a criterion's subgroups or places over the limit, so many of the highest are broken down.
MOST_EXPLAINED = 50
#: A list names so many causes, none below this share, and ends with the sum of the others.
_MOST_NAMED, _LEAST_SHARE = 9, 0.005
#: For F(n), so many subgroups are left out in turn, as each takes a count of its own.
_MOST_LEFT_OUT = 3


class Share(TypedDict):
    """A part of a figure that is over its limit."""

    #: Of the scenario, source or place, in the site's language.
    name: str
    #: Per year.
    value: float
    #: Of the figure, from 0 to 1.
    share: float


class Causes(TypedDict):
    """What drives one figure that is over a criterion's limit. Lists start with the largest."""

    #: The subgroup or place that is over the limit; empty where a group is judged as a whole.
    name: str
    #: The figure, per year.
    value: float
    #: The easting of the point at which it is judged, m; None if it is at no one point.
    x: float | None
    #: The northing of that point, m.
    y: float | None
    #: They add up to `value`.
    scenarios: list[Share]
    #: The features or points at which the accidents happen. They add up to `value`.
    sources: list[Share]
    #: Where people bear it. For societal risk, subgroups with the part of F(n) that would go if
    #: each alone were absent, which need not add up. Empty for the field.
    places: list[Share]


def causes_of(evaluator: CriteriaEvaluator, verdict: Verdict) -> list[Causes]:
    """Empty unless the verdict is `failed`."""
    if verdict.verdict != "failed":
        return []
    explainer = _Explainer(evaluator, verdict)
    return list(getattr(explainer, verdict.criterion.measure)())


class _Explainer:
    """Has a method for each measure. A *pair* is a scenario at one source."""

    def __init__(self, evaluator: CriteriaEvaluator, verdict: Verdict) -> None:
        self._evaluator, self._verdict, self._criterion = evaluator, verdict, verdict.criterion
        self._site, self._outcomes = evaluator.site, outcomes_of(evaluator.site)
        of_case = [(case.scenario, case.source) for case in self._outcomes.cases]
        self._pairs, numbers = list(dict.fromkeys(of_case)), numbered(of_case)
        #: For each group of outcomes, the number of each one's pair.
        self._labels = [numbers[group.case] for group in self._outcomes]
        self._pair = np.concatenate([np.empty(0, dtype=int), *self._labels])

    def collective(self) -> Iterator[Causes]:
        risk, who = self._evaluator.risk(self._criterion.without), self._criterion.who
        members = risk.population.members(who)
        columns = np.unique(risk.population.group[members])
        parts = self._by_pair(risk.deaths.by_outcome[:, columns].sum(axis=1))
        indoor = float(risk.deaths.indoor[members].sum())
        places = [(risk.subgroups[k].name, risk.deaths.collective[k]) for k in members]
        yield self._describe("", self._verdict.value, parts, indoor, places)

    def individual(self) -> Iterator[Causes]:
        criterion, risk = self._criterion, self._evaluator.risk(self._criterion.without)
        members, values = self._evaluator.individual_risks(criterion)
        order = _over_limit(values, self._verdict.limit)
        members, values, people = members[order], values[order], risk.population
        subgroups = [risk.subgroups[k] for k in members]
        at_worst = judged_at_worst(criterion, subgroups) & [not s.traffic for s in subgroups]
        by_outcome = self._by_outcome(risk, members)
        at_points = self._at_worst_places(risk, members[at_worst]) if at_worst.any() else {}
        by_receptor = people.indoor_risk[people.place] * people.people
        by_receptor += np.bincount(people.receptors.receptor, risk.deaths.by_cell, len(by_receptor))
        for n, (k, subgroup) in enumerate(zip(members.tolist(), subgroups, strict=True)):
            value, parts = float(values[n]), self._by_pair(by_outcome[:, n])
            names = self._place_names(people, k)
            if not at_worst[n]:
                indoor = float(risk.deaths.indoor[k]) / subgroup.headcount
                places = [(name, by_receptor[r] / subgroup.headcount) for r, name in names.items()]
                yield self._describe(subgroup.name, value, parts, indoor, places)
                continue
            worst = self._evaluator.worst(criterion.without)
            number = people.cell_place[worst.cell[k]]
            place, posts = people.places[number], subgroup.count / subgroup.headcount
            indoor = float(people.indoor_risk[number]) / place.share * posts
            # A narrow footprint may show in a cell's mean and at no point that was searched.
            parts = at_points[k] if at_points[k].any() else parts
            places = [(names[people.receptors.receptor[worst.cell[k]]], value)]
            yield self._describe(subgroup.name, value, parts, indoor, places, worst.xy[k])

    def field(self) -> Iterator[Causes]:
        names, values, xy = self._evaluator.field_maxima(self._verdict)
        order = _over_limit(values, self._verdict.limit)
        unharmed = unharmed_by(self._criterion.without)
        for n, parts in zip(order, self._at_points(xy[order], unharmed), strict=True):
            yield self._describe(names[n], float(values[n]), parts, 0.0, [], xy[n])

    def societal(self) -> Iterator[Causes]:
        criterion, value, n = self._criterion, self._verdict.value, self._verdict.n or 1
        method, who, without = criterion.method, criterion.who, criterion.without
        risk = self._evaluator.risk(without)
        routes = risk.routes if criterion.sections == "worst" else ()
        sections = [route.worst(method, who, n)[0] for route in routes]

        def count(site: Site, outcomes: Outcomes) -> PeopleRisk:
            asked = {"methods": (method,), "groups": (who,), "without": without, "marks": (n,)}
            return count_casualties(site, outcomes, **asked)  # type: ignore[arg-type]

        def judged(counted: PeopleRisk) -> float:
            """F(n), with only the verdict's own section of each route."""
            total = whole = counted.curve(method, who).at(n)
            for route, section in zip(counted.routes, sections, strict=False):
                total += route.curve(method, who, section).at(n) - route.curve(method, who).at(n)
            return total if total > 1e-9 * whole else 0.0

        marked = risk if n in risk.marks else count(self._site, self._outcomes)
        by_outcome = marked.part_of_curve(n, method, who)
        parts, deadly = self._by_pair(by_outcome), by_outcome > 0
        lines = [g.form == "line" and bool(sections) for g in self._outcomes]
        on_line = np.repeat(lines, list(map(len, self._labels)))
        for pair in np.unique(self._pair[deadly & on_line]):
            parts[pair] = judged(count(self._site, self._only(deadly & (self._pair == pair))))

        members, records = risk.population.members(who), self._site.all("people")
        if len(members) == 1:
            places = [(records[members[0]].id, value)]
        else:
            places, outcomes = [], self._only(deadly)
            expected = count_casualties(self._site, outcomes, methods=(), without=without).deaths
            each = (expected.collective - expected.indoor)[members]
            for k in members[np.argsort(-each, kind="stable")[:_MOST_LEFT_OUT]]:
                others = {**self._site.records, "people": (*records[:k], *records[k + 1 :])}
                gone = value - judged(count(replace(self._site, records=others), outcomes))
                places += [(records[k].id, gone)] * (gone > 1e-3 * value)
        yield self._describe("", value, parts, 0.0, places)

    def _by_outcome(self, risk: PeopleRisk, members: Ints) -> Floats:
        """Deaths a year, with a row for each outcome and a column for each of these subgroups."""
        people, cases = risk.population, risk.deaths.cases
        if cases is not None and not people.by_period:
            by_place = cases * people.occupancy[risk.period] * risk.frequency[:, None]
            return np.column_stack([by_place[:, people.subgroup == k].sum(axis=1) for k in members])
        # Each as a group of its own, so that one count keeps their deaths apart.
        records = [self._site.all("people")[k] for k in members]
        apart = [replace(r, values={**r.values, "group": str(n)}) for n, r in enumerate(records)]
        site = replace(self._site, records={**self._site.records, "people": tuple(apart)})
        without = self._criterion.without
        return count_casualties(site, self._outcomes, methods=(), without=without).deaths.by_outcome

    def _only(self, wanted: Bools) -> Outcomes:
        masks = np.split(wanted, np.cumsum(list(map(len, self._labels)))[:-1])
        each = zip(self._outcomes, masks, strict=True)
        groups = tuple(group.weighted(group.frequency * mask) for group, mask in each if mask.any())
        return Outcomes(groups, self._outcomes.cases)

    def _by_pair(self, by_outcome: Floats) -> Floats:
        return np.bincount(self._pair, by_outcome, len(self._pairs)).astype(float)

    def _place_names(self, people: Population, member: int) -> dict[int, str]:
        """A name for each of a subgroup's receptors: its place's own, or else its feature's."""
        record, found = self._site.all("people")[member], dict[int, str]()
        located = record.values.get("places", (record,))
        for number, part in zip(np.flatnonzero(people.subgroup == member), located, strict=True):
            receptors = np.flatnonzero(people.place == number).tolist()
            stated = part is not record and part.values.get("name")
            features = [f.name for f in compress(part.places, people.places[number].counts > 0)]
            if stated or number in people.slots or len(features) != len(receptors):
                features = [stated or ""] * len(receptors)
            found |= {r: name or record.id for r, name in zip(receptors, features, strict=True)}
        return found

    def _at_points(self, xy: Floats, protection: Protection, period: int | None = None) -> Floats:
        """The risk by point and pair, from the same tables as the search for a worst place."""
        points, groups, labels = shapely.multipoints(xy), [], []
        for group, pairs in zip(self._outcomes, self._labels, strict=True):
            reach = group.footprint("death", protection).reach
            wanted = shapely.dwithin(group.geometry, points, 1.01 * reach + 1)
            if (wanted := wanted & (period is None or group.period == period)).any():
                groups.append(group.weighted(group.frequency * wanted))
                labels.append(pairs)
        risk = np.zeros((len(xy), len(self._pairs)))
        each = zip(groups, labels, strict=True)
        used = np.unique([pair for g, pairs in each for pair in pairs[g.frequency > 0]])
        if len(used):
            numbers = [used.searchsorted(pairs).clip(max=len(used) - 1) for pairs in labels]
            fields = part_fields(groups, numbers, len(used), protection=protection)
            for pair, field in zip(used, fields, strict=True):
                risk[:, pair] = field.at(*xy.T)
        return risk

    def _at_worst_places(self, risk: PeopleRisk, members: Ints) -> dict[int, Floats]:
        """By subgroup, what each pair adds at its worst point, with its hours and protection."""
        worst, people = self._evaluator.worst(self._criterion.without), risk.population
        cells, parts = worst.cell[members], np.zeros((len(members), len(self._pairs)))
        for period in np.unique(risk.period).tolist():
            for side in range(2):  # Indoors, then outdoors.
                time = time_exposed(people, period, cells, side)
                numbers = people.receptors.protection[cells, side]
                for number in np.unique(numbers[time > 0]):
                    rows, protection = numbers == number, people.receptors.protections[number]
                    found = self._at_points(worst.xy[members[rows]], protection, period)
                    parts[rows] += found * time[rows, None]
        return dict(zip(members.tolist(), parts, strict=True))

    def _describe(
        self,
        name: str,
        value: float,
        parts: Floats,
        indoor: float,
        places: Sequence[tuple[str, float]],
        xy: Floats | None = None,
    ) -> Causes:
        """`parts` are in proportion to what each pair adds, and `indoor` is the buildings' own."""
        language = self._site.setting("site", "language")
        outdoor = max(value - indoor, 0.0)
        sizes = (parts * outdoor / (parts.sum() or 1.0)).tolist()
        own = Rendered(Message("analysis.kind_indoor"), language), indoor

        def rank(named: Iterable[tuple[str, float]]) -> list[Share]:
            sums: defaultdict[str, float] = defaultdict(float)
            for cause, size in named:
                sums[cause] += float(size)
            found = sorted((item for item in sums.items() if item[1] > 0), key=lambda i: -i[1])
            kept = max(1, sum(size >= _LEAST_SHARE * value for _, size in found[:_MOST_NAMED]))
            if len(found) > kept + 1:
                found, rest = found[:kept], found[kept:]
                others = Rendered(Message("analysis.others", count=len(rest)), language)
                found.append((others, sum(size for _, size in rest)))
            return [{"name": cause, "value": size, "share": size / value} for cause, size in found]

        scenarios, sources = (
            rank(
                [*((pair[side], size) for pair, size in zip(self._pairs, sizes, strict=True)), own]
            )
            for side in range(2)
        )
        x, y = (None, None) if xy is None else xy.tolist()
        return Causes(
            name=name,
            value=value,
            x=x,
            y=y,
            scenarios=scenarios,
            sources=sources,
            places=rank(places),
        )


def _over_limit(values: Floats, limit: float) -> list[int]:
    highest = np.argsort(-values, kind="stable")[:MOST_EXPLAINED].tolist()
    return [n for n in highest if exceeds(values[n], limit)]
