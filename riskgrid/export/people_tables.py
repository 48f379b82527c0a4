"""The tables of risk to people, each as a header and rows."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from riskgrid.core.messages import text
from riskgrid.results.limit_zones import (
    limit_codes,
    limits_by_point,
    limits_by_subgroup,
    limits_of_group,
)
from riskgrid.results.people.curves import PeopleRisk
from riskgrid.results.people.worst import CAUSES, PointRisk, WorstPlaces
from riskgrid.scenarios.model_limits import limits_of
from riskgrid.site.description import Site
from riskgrid.site.people import EVERYONE
from riskgrid.site.routes import RouteSection

Table = tuple[Sequence[str], Iterable[Sequence[Any]]]


def people_table(
    site: Site, risk: PeopleRisk, worst: WorstPlaces, exceeded: Mapping[int, Sequence[str]]
) -> Table:
    """people.csv. `exceeded` has, by a subgroup's index, the criteria that its risk exceeds."""
    assert risk.injuries is not None
    header = (
        *("name", "group", "count", "individual_risk", "collective_risk"),
        *("headcount", "time_share"),
        *("worst_risk", "worst_x", "worst_y", "individual_injury_risk", "collective_injury_risk"),
        *("over_limit_of", "model_limits"),
    )
    deaths, injuries, limits = risk.deaths, risk.injuries, limits_by_subgroup(site)
    return header, [
        (
            *(s.name, s.group, s.count, deaths.individual[k], deaths.collective[k]),
            *(s.headcount, s.time_share, worst.risk[k]),
            *(worst.xy[k].round(2) if worst.risk[k] else (None, None)),
            *(injuries.individual[k], injuries.collective[k]),
            *("; ".join(exceeded.get(k, ())), limit_codes(limits[k])),
        )
        for k, s in enumerate(risk.subgroups)
    ]


def fn_table(site: Site, risk: PeopleRisk) -> Table:
    """fn.csv: the steps of the F-N curve of each method and group."""
    limits = {group: limit_codes(limits_of_group(site, group)) for _, group in risk.curves}
    rows = [
        (method, group, *step, limits[group])
        for (method, group), curve in risk.curves.items()
        for step in curve.steps() or [(1, 0.0)]
    ]
    return ("method", "group", "n", "frequency", "model_limits"), rows


def sections_table(site: Site, risk: PeopleRisk) -> Table:
    """fn_sections.csv: the curves of each named section, the worst window and the whole route."""

    def rows() -> Iterator[Sequence[Any]]:
        for route_risk in risk.routes:
            route = route_risk.route
            for key in risk.curves:
                limits = limit_codes(limits_of_group(site, key[1]))
                n = 10 if route_risk.curve(*key).at(10) else 1
                whole = RouteSection(EVERYONE, route.start, route.end)
                worst, _ = route_risk.worst(*key, n)
                for section in dict.fromkeys([*route.sections, worst, whole]):
                    name, end = section.name or "worst window", min(section.end, route.end)
                    for step in route_risk.curve(*key, section).steps() or [(1, 0.0)]:
                        yield route.name, name, section.start, end, *key, *step, limits

    header = ("pipeline", "section", "from", "to", "method", "group", "n", "frequency")
    return (*header, "model_limits"), rows()


def points_table(site: Site, points: Sequence[PointRisk]) -> Table:
    """points.csv: the risk at each point of interest, and its largest causes."""
    causes = [f"{column}_{n}" for n in range(1, CAUSES + 1) for column in ("cause", "share")]
    return ("name", "x", "y", "risk", "risk_sheltered", *causes, "worst_point", "model_limits"), [
        (
            *(point.name, point.x, point.y, point.risk, point.risk_sheltered),
            *(cell for cause in point.causes for cell in (cause.name, cause.share)),
            *[""] * 2 * (CAUSES - len(point.causes)),
            *(int(point.worst_point), limit_codes(limits)),
        )
        for point, limits in zip(points, limits_by_point(site), strict=True)
    ]


def casualties_table(site: Site, risk: PeopleRisk, language: str = "en") -> Table:
    """casualties.csv, by outcome (largest risk first), occupancy state, subgroup and place.

    `risk` must have its tables of `cases`.
    """
    header = (
        *("outcome", "frequency", "state", "state_share", "name", "group", "place", "place_share"),
        *("deaths", "deaths_rounded", "injured", "injured_rounded", "model_limits"),
    )
    return header, _casualty_rows(site, risk, language)


def _casualty_rows(site: Site, risk: PeopleRisk, language: str) -> Iterator[Sequence[Any]]:
    assert risk.injuries is not None
    people, deaths, injured = risk.population, risk.deaths.cases, risk.injuries.cases
    assert deaths is not None
    assert injured is not None
    states, limits, outcomes = people.states, limits_of(site), risk.outcomes
    titles = [outcomes.name(group, row) for group in outcomes for row in range(len(group))]
    names = [_state_name(risk, state, language) for state in range(len(states.month))]
    subgroup, in_order = people.subgroup.tolist(), people.subgroup.argsort(kind="stable")
    present = states.present[people.schedule[people.subgroup]].tolist()
    first_place = np.unique(people.subgroup, return_index=True)[1].tolist()
    where = [
        (who.name, who.group, place.name or number - first_place[k] + 1, share)
        for number, (k, place, share) in enumerate(
            zip(subgroup, people.places, people.share.tolist(), strict=True)
        )
        for who in [risk.subgroups[k]]
    ]
    for outcome in (-risk.deaths.by_outcome.sum(axis=1)).argsort(kind="stable").tolist():
        reached = in_order[(injured[outcome, in_order] > 0) | (deaths[outcome, in_order] > 0)]
        if not len(reached):
            continue
        pairs = np.column_stack([deaths[outcome, reached], injured[outcome, reached]]).tolist()
        tolls = [(dead, _round_up(dead), hurt, _round_up(hurt)) for dead, hurt in pairs]
        codes = limit_codes(each for each in limits if risk.outcome_ids[outcome] in each.outcomes)
        for state, time in enumerate(states.time[risk.period[outcome]].tolist()):
            start = titles[outcome], risk.frequency[outcome], names[state], time
            most: dict[int, Sequence[float]] = {}
            for place, toll in zip(reached.tolist(), tolls, strict=True):
                if time and present[place][state]:
                    k = subgroup[place]
                    most[k] = list(map(max, most[k], toll)) if k in most else toll
                    yield *start, *where[place], *toll, codes
            if len(most) > 1:
                total = map(sum, zip(*most.values(), strict=True))
                yield *start, "", EVERYONE, "", "", *total, codes


def _round_up(cases: float) -> int:
    return math.ceil(cases * (1 - 1e-9))


def _state_name(risk: PeopleRisk, state: int, language: str) -> str:
    """An occupancy state's number, and the first moment at which the state holds."""
    states = risk.population.states
    month, day, clock = states.start(state)
    words = [text("people.days", language).split()[day], clock]
    if states.month.any():
        words.insert(0, text("people.months", language).split()[month] + ",")
    return f"{state + 1} ({' '.join(words)})" if len(states.month) > 1 else "1"
