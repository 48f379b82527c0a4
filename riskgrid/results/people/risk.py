"""Adds up the accidents of all outcomes into expected casualties and F-N curves."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.core.caches import current_cache
from riskgrid.core.digests import digest
from riskgrid.core.progress import Progress, Stage, silent
from riskgrid.engine.workers import cores, map_jobs
from riskgrid.hazards.footprint import Harm
from riskgrid.results.people.curves import (
    METHODS,
    Curve,
    ExpectedCasualties,
    PeopleRisk,
    RouteRisk,
)
from riskgrid.results.people.parts import Part, parts_of
from riskgrid.results.people.population import Population, population_of
from riskgrid.results.people.tally import CurveKey, Question, Tally, TallyJob, added, tally_part
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.outcomes import Outcomes
from riskgrid.site.description import Site
from riskgrid.site.people import EVERYONE
from riskgrid.site.routes import routes_of

#: The most numbers in a table of outcomes by places.
_LARGEST_TABLE = 5_000_000
#: With fewer jobs than this for each core, each job takes all the cores.
_JOBS_A_CORE = 4


def count_casualties(
    site: Site,
    outcomes: Outcomes | None = None,
    *,
    methods: Sequence[str] = tuple(METHODS),
    groups: Sequence[str] | None = None,
    injuries: bool = False,
    without: Sequence[str] = (),
    marks: Sequence[int] = (1, 10, 50, 100),
    progress: Progress = silent,
) -> PeopleRisk:
    """Collective and individual risk, and F-N curves by these methods for these groups.

    With no methods it is much quicker. `without` names kinds of effect to leave out, and `marks`
    the n at which each outcome's part of F(n) is kept.
    """
    if unknown := set(methods) - set(METHODS):
        raise ValueError(f"The F-N methods are {', '.join(METHODS)}, not {unknown.pop()!r}.")
    outcomes = outcomes_of(site) if outcomes is None else outcomes
    without = tuple(without)
    people = population_of(site, without)
    groups = (*people.groups, EVERYONE) if groups is None else groups
    tables = {g: people.table_of(g) for g in groups if methods and len(people.members(g))}
    routes = tuple(map(RouteRisk, routes_of(site) if methods else ()))
    small = len(outcomes) * len(people.places) <= _LARGEST_TABLE
    everyone = {(): population_of(site), without: people}
    on = tuple(each.route for each in routes)
    question = Question(everyone, tuple(methods), tables, tuple(marks), on, small, threads=1)

    harms: list[Harm] = ["death", "injury"] if injuries else ["death"]
    tolls = {harm: _no_casualties(harm, people, len(outcomes), small) for harm in harms}
    keys = [(method, group) for method in methods for group in groups]
    exactly: dict[CurveKey, Floats] = {key: np.zeros(1) for key in keys}
    parts = {key: np.zeros((len(outcomes), len(marks))) for key in keys}
    for part, harm, tally in _tallies(question, outcomes, harms, without, progress):
        for each in harms if harm == "death" and not _injures(part) else [harm]:
            toll = tolls[each]
            toll.by_cell[tally.cells] += tally.by_cell
            toll.by_outcome[part.outcomes] = tally.by_outcome
            if toll.cases is not None:
                toll.cases[part.outcomes] = tally.cases
        for key, more in tally.exactly.items():
            exactly[key], parts[key][part.outcomes] = added(exactly[key], more), tally.parts[key]
        for route, on_route in zip(routes, tally.on_routes, strict=False):
            for key, table in on_route.items():
                route.add_table(key, table)
    curves = {key: Curve.of_exactly(exactly[key]) for key in keys}
    deaths, injured = tolls["death"], tolls.get("injury")
    return PeopleRisk(people, outcomes, deaths, injured, curves, tuple(marks), parts, routes)


def _no_casualties(
    harm: Harm, people: Population, outcomes: int, small: bool
) -> ExpectedCasualties:
    cases = np.zeros((outcomes, len(people.places))) if small else None
    by_cell, by_outcome = np.zeros(len(people.cell_place)), np.zeros((outcomes, len(people.groups)))
    return ExpectedCasualties(harm, people, by_cell, by_outcome, cases)


def _injures(part: Part) -> bool:
    """Whether its outcomes can injure someone whom they do not kill."""
    return any(effect.injury not in (None, effect.death) for effect in part.whole.effects)


def _tallies(
    question: Question,
    outcomes: Outcomes,
    harms: Sequence[Harm],
    without: tuple[str, ...],
    progress: Progress,
) -> Iterator[tuple[Part, Harm, Tally]]:
    """Those of the parts that reach anybody, in order, from the cache or else counted.

    A part with none of the effects in `without` is the same as where nothing is left out.
    """
    cache, parts = current_cache(), list(parts_of(outcomes))
    asked = question.methods, tuple(question.tables), question.marks, question.routes
    curves = digest(asked) if cache else None
    wanted: list[tuple[Part, Harm, tuple[str, ...], Hashable, tuple[Tally | None] | None]] = []
    for harm, part in ((harm, part) for harm in harms for part in parts):
        spared = [effect.kind in without for effect in part.whole.effects]
        if not all(spared) and (harm == "death" or _injures(part)):
            left_out = without * any(spared)
            key: Hashable = None
            if cache:
                about = question.people[left_out].digest, question.with_cases, harm
                key = "casualties", part.key, *about, harm == "death" and curves
            wanted.append((part, harm, left_out, key, cache.get(key) if cache else None))
    missing = [each[:3] for each in wanted if each[4] is None]
    if len(missing) < _JOBS_A_CORE * cores():
        question = replace(question, threads=None)
    jobs = (TallyJob(part.group, part.count, harm, kinds) for part, harm, kinds in missing)
    counted = map_jobs(tally_part, question, jobs)
    done = dict.fromkeys(harms, 0)
    for part, harm, _, key, known in wanted:
        progress(Stage(f"people.stage_{harm}"), done[harm], len(outcomes))
        done[harm] += len(part.rows)
        (tally,) = known or (next(counted),)
        if cache and not known:
            cache.put(key, (tally,), tally.size if tally else 200)
        if tally:
            yield part, harm, tally
