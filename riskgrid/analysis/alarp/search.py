"""Sets of measures, each applied together and computed whole, from the cheapest upwards."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, TypedDict

import shapely

from riskgrid.analysis.presentation import AnalysisJob, name_criterion
from riskgrid.core.diagnostics import InputError
from riskgrid.core.progress import Stage
from riskgrid.loading.variants import apply_measures, combined_variant
from riskgrid.results.people.curves import METHODS
from riskgrid.results.people.verdicts import CriteriaEvaluator
from riskgrid.site.criteria import criteria_of
from riskgrid.site.description import Site
from riskgrid.site.records import Record

#: Every set of more measures than this would be too many to compute.
MOST_MEASURES = 12


class Standing(TypedDict):
    """How the site stands with some measures, or with none."""

    #: Everyone's collective risk, deaths per year.
    collective_risk: float
    #: The names of the criteria that fail.
    failed: list[str]
    #: The highest of the criteria's values over their limits; None without criteria.
    worst_ratio: float | None


class TriedSet(Standing):
    """A set of measures that was computed."""

    #: Their names.
    measures: list[str]
    #: The sum of their yearly costs.
    yearly_cost: float


def standing_of(site: Site) -> Standing:
    criteria, language = criteria_of(site), site.setting("site", "language")
    # A run counts by all the methods, so its counts serve wherever the measures change nothing.
    methods = tuple(METHODS) * any(criterion.measure == "societal" for criterion in criteria)
    evaluator = CriteriaEvaluator(site, methods)
    verdicts = list(map(evaluator.verdict, criteria))
    failed = (name_criterion(v, language)["name"] for v in verdicts if v.verdict == "failed")
    return {
        "collective_risk": evaluator.risk().deaths.total() if site.all("people") else 0.0,
        "failed": list(dict.fromkeys(failed)),
        "worst_ratio": max((v.value / v.limit for v in verdicts), default=None),
    }


def find_conflicts(site: Site, names: Sequence[str]) -> list[list[str]]:
    """The pairs that `exclusive` names, and those whose result would depend on their order."""
    stated = site.setting("alarp", "exclusive")
    return [
        [a, b]
        for a, b in combinations(names, 2)
        if any(a in each and b in each for each in stated) or not _commute(site, a, b)
    ]


def _commute(site: Site, a: str, b: str) -> bool:
    try:
        one, other = apply_measures(site, (a, b)), apply_measures(site, (b, a))
    except InputError:
        return False
    sides = [{"plan": each.plan, **each.records} for each in (one, other)]
    return all(
        sorted(_content(part) for part in sides[0][block] if id(part) not in shared)
        == sorted(_content(part) for part in sides[1][block] if id(part) not in shared)
        for block in sides[0]
        for shared in [set(map(id, sides[0][block])) & set(map(id, sides[1][block]))]
    )


def _content(value: Any) -> str:
    """Text that is the same for equal inputs, whatever rounding and the order of adding did."""
    if isinstance(value, Record):
        return _content((sorted(value.values.items()), value.places))
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_content, value))})"
    if isinstance(shape := getattr(value, "geometry", value), shapely.Geometry):
        return shapely.to_wkt(shape, rounding_precision=4)
    return f"{value:.10g}" if isinstance(value, float) else re.sub(r" at 0x\w+", "", repr(value))


def sets_by_cost(costs: dict[str, float], conflicts: list[list[str]]) -> list[tuple[str, ...]]:
    """Every set without a conflict, the empty one too. Of equal costs the smaller comes first."""
    sets: list[tuple[str, ...]] = [()]
    for name in costs:
        sets += [(*s, name) for s in sets if not any([other, name] in conflicts for other in s)]
    return sorted(sets, key=lambda s: (float(f"{sum(costs[name] for name in s):.12g}"), len(s)))


def try_sets(
    job: AnalysisJob,
    costs: dict[str, float],
    conflicts: list[list[str]],
    known: dict[tuple[str, ...], Standing],
) -> Iterator[TriedSet]:
    """Up to the first that meets the criteria. No set is skipped, as a measure may add risk."""
    for names in job.track(Stage("alarp.stage_sets"), sets_by_cost(costs, conflicts)):
        try:
            standing = known.get(names) or standing_of(combined_variant(job.site, names))
        except InputError as error:
            job.diagnostics.warn("alarp.impossible_set", names=names, cause=error.faults[0].cause)
            continue
        yield {"measures": list(names), "yearly_cost": sum(costs[n] for n in names), **standing}
        if not standing["failed"]:
            return
