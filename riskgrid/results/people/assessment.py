"""A site's risk to people: its indices and verdicts, and the warnings and caveats on those."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from riskgrid.core.arrays import Floats
from riskgrid.core.caches import caching
from riskgrid.core.messages import Message
from riskgrid.core.progress import Progress, silent
from riskgrid.hazards.effect import Effect, Probit
from riskgrid.physics import risk_indices
from riskgrid.results.limit_zones import limits_on_any
from riskgrid.results.people.causes import Causes, causes_of
from riskgrid.results.people.curves import METHODS, Curve, PeopleRisk
from riskgrid.results.people.search import warn_if_unproven
from riskgrid.results.people.verdicts import CriteriaEvaluator, Verdict, exceeds, judged_at_worst
from riskgrid.results.people.worst import PointRisk, WorstPlaces, assess_points, exposed_shares
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.model_limits import ModelLimit, limits_of
from riskgrid.scenarios.outcomes import Outcomes
from riskgrid.site.criteria import criteria_of
from riskgrid.site.description import Site, conversion_of
from riskgrid.site.exposures import MEDIA
from riskgrid.site.people import EVERYONE, Subgroup, subgroups_of
from riskgrid.site.shelters import first_names

#: From a risk per year to deaths in 1e8 hours.
_PER_1E8_HOURS = 1.14e4
_BANDS = {"1-10": (0, 10), "11-100": (10, 100), "101-1000": (100, 1000), "over 1000": (1000, None)}
#: The warnings about one verdict, each with the short form that stands beside that verdict.
_SHORT_FORMS = {
    "criteria.normal_reverses": "criteria.caveat_cut",
    "criteria.methods_differ": "criteria.caveat_methods",
    "criteria.window_reverses": "criteria.caveat_window",
}
#: Hours a year. Nobody who only passes along a road or a railway spends so long on it.
_PASSING_HOURS = 1000.0
#: Above this lifetime risk, it is no longer in proportion to the dose.
_LINEAR_RISK = 0.01


def social_cost(site: Site, curve: Curve) -> float:
    """Σ f·N^p per year, where p is the site's aversion."""
    deaths = np.arange(1.0, len(curve.frequency) + 1)
    return float((curve.exactly * deaths ** site.setting("indices", "aversion")).sum())


def _group_indices(
    site: Site, risk: PeopleRisk, worst: WorstPlaces, shares: Floats, group: str
) -> dict[str, Any]:
    """The risk indices of a group or of `all`. Whole numbers of deaths are counted by `split`."""
    members = risk.population.members(group)
    count, headcount, time = np.array(
        [(s.count, s.headcount, s.time_share) for s in map(risk.subgroups.__getitem__, members)]
    ).T
    collective, exposed = risk.deaths.total(group), shares[members]
    stated = site.setting("indices", "population") if group == EVERYONE else None
    exactly = risk.curve("split", group).exactly

    def per_person(people: float) -> float:
        return collective / float(people) if people else 0.0

    return {
        "count": float(count.sum()),
        "headcount": float(headcount.sum()),
        "exposed": float(headcount @ exposed),
        "collective_risk": collective,
        "collective_injury_risk": risk.injuries and risk.injuries.total(group),
        "highest_individual_risk": float(worst.risk[members].max()),
        "average_risk_exposed": per_person(headcount @ exposed),
        "average_risk_total": per_person(stated or headcount.sum()),
        "fatal_accident_rate": per_person(headcount @ exposed) * _PER_1E8_HOURS,
        "individual_hazard_index": per_person((count * time) @ exposed) * _PER_1E8_HOURS,
        "equivalent_social_cost": social_cost(site, risk.curve("split", group)),
        "bands": {name: float(exactly[slice(*ends)].sum()) for name, ends in _BANDS.items()},
        "f10": {m: curve.at(10) for (m, who), curve in risk.curves.items() if who == group},
    }


def _screening_indices(site: Site) -> dict[str, list[dict[str, Any]]]:
    """Marshall's index of each stock, and the lifetime risk of each exposure."""
    stocks, exposures = [], []
    for stock in (record.values for record in site.setting("indices", "stock") or ()):
        mass = float(stock["mass"])
        of_cloud = risk_indices.cloud_mortality(mass)
        index = risk_indices.TOXIC_MORTALITY.get(stock.get("toxic", ""), of_cloud)
        deaths = index * mass / 1000
        if "toxic" not in stock and "per_km2" in stock:
            deaths = risk_indices.cloud_deaths(mass, stock["per_km2"])
        stocks.append({"name": stock["name"], "deaths_per_tonne": index, "deaths": deaths})
    for exposure in (record.values for record in site.setting("indices", "exposure") or ()):
        years = exposure.get("years", 70)
        (key,) = MEDIA.keys() & exposure.keys()
        risk = risk_indices.lifetime_risk(exposure[key], exposure["unit_risk"], years)
        exposures.append({"name": exposure["name"], "medium": MEDIA[key], "lifetime_risk": risk})
    return {key: rows for key, rows in (("stock", stocks), ("exposure", exposures)) if rows}


@dataclass(frozen=True, eq=False)
class Assessment:
    #: `risk` and `worst` are None for a site with no people.
    risk: PeopleRisk | None
    worst: WorstPlaces | None
    #: By group, with `all`.
    indices: dict[str, dict[str, Any]]
    screening: dict[str, list[dict[str, Any]]]
    verdicts: list[Verdict]
    points: list[PointRisk]
    warnings: list[Message]
    #: Caches the risk to people for each set of effects that a criterion leaves out.
    evaluator: CriteriaEvaluator


def assess(site: Site, progress: Progress = silent) -> Assessment:
    with caching():
        return _assess(site, progress)


def _assess(site: Site, progress: Progress) -> Assessment:
    evaluator = CriteriaEvaluator(site, injuries=True, progress=progress)
    risk, worst, indices = None, None, {}
    verdicts = [evaluator.verdict(criterion) for criterion in criteria_of(site)]
    warnings = [*_check_methods(evaluator, verdicts), *_check_cutoff(site, verdicts, progress)]
    warnings += _check_windows(evaluator, verdicts)
    if subgroups_of(site):
        risk, worst = evaluator.risk(), evaluator.worst()
        shares = exposed_shares(evaluator.sheltered_risk(), worst)
        groups = (*risk.groups, EVERYONE)
        indices = {g: _group_indices(site, risk, worst, shares, g) for g in groups}
        warnings += _check_groups(risk, verdicts)
        for subgroup, found, bound in zip(risk.subgroups, worst.risk, worst.bound, strict=True):
            warnings += warn_if_unproven(subgroup.name, float(found), float(bound))
    warnings += [warning for verdict in verdicts for warning in verdict.warnings]
    points = assess_points(site, warnings)
    warnings += [
        Message("criteria.unconfirmed", name=v.criterion.name, subject=v.subject)
        for v in verdicts
        if v.criterion.standing == "unconfirmed"
    ]
    screening = _screening_indices(site)
    warnings += [
        Message("people.not_linear", name=row["name"], risk=row["lifetime_risk"])
        for row in screening.get("exposure", ())
        if row["lifetime_risk"] > _LINEAR_RISK
    ]
    return Assessment(risk, worst, indices, screening, verdicts, points, warnings, evaluator)


def _warning_parameters(verdict: Verdict) -> dict[str, Any]:
    return {
        "name": verdict.criterion.name,
        "subject": verdict.subject,
        "method": verdict.criterion.method,
        "value": verdict.value,
        "limit": verdict.limit,
        "verdict": Message(f"criteria.{verdict.verdict}"),
    }


def _check_methods(evaluator: CriteriaEvaluator, verdicts: Sequence[Verdict]) -> Iterator[Message]:
    """Warn where the F-N methods lead to different verdicts on one criterion."""
    for stated in (v for v in verdicts if v.criterion.measure == "societal"):
        each = [evaluator.verdict(replace(stated.criterion, method=method)) for method in METHODS]
        if len({verdict.verdict for verdict in each}) > 1:
            found = tuple(Message("criteria.by_method", **_warning_parameters(v)) for v in each)
            yield Message("criteria.methods_differ", **_warning_parameters(stated), each=found)


def _check_windows(evaluator: CriteriaEvaluator, verdicts: Sequence[Verdict]) -> Iterator[Message]:
    """Warn where every named section passes and a sliding window fails.

    Sections that meet within a village share its risk, and each may then pass.
    """
    met = (verdict.criterion for verdict in verdicts if verdict.verdict != "failed")
    for criterion in (c for c in met if c.sections == "worst"):
        for route in evaluator.risk(criterion.without).routes:
            _, windows = route.sliding(criterion.method, criterion.who, criterion.n)
            window = Verdict(criterion, float(windows.max()), criterion.n)
            if window.verdict == "failed":
                about = {"pipeline": route.route.name, "window": route.route.window / 1000}
                yield Message("criteria.window_reverses", **_warning_parameters(window), **about)


def _check_cutoff(site: Site, verdicts: Sequence[Verdict], progress: Progress) -> Iterator[Message]:
    """Warn where a criterion is met only because probabilities under 1 % count as zero."""
    met = [verdict.criterion for verdict in verdicts if verdict.verdict != "failed"]
    probits = any(isinstance(e.death, Probit) for g in outcomes_of(site) for e in g.effects)
    if not met or not probits or conversion_of(site) == "normal":
        return
    table = site.table("method")
    table = replace(table, values={**table.values, "probability": "normal"})
    variant = replace(site, records={**site.records, "method": (table,)})
    # Only those whom these criteria judge are counted, and only the judged curves are made.
    judged = {c.who for c in met if c.measure != "field" or c.group}
    if EVERYONE not in judged and (people := site.all("people")):
        each = zip(people, subgroups_of(site), strict=True)
        kept = tuple(record for record, subgroup in each if subgroup.group in judged)
        variant = replace(variant, records={**variant.records, "people": kept})
    methods = tuple(sorted({c.method for c in met if c.measure == "societal"}))
    groups = sorted({c.who for c in met if c.measure == "societal"})
    # Escalation may rest on probits, and nothing else in the outcomes does but their responses.
    outcomes = None if site.all("domino") else uncut(outcomes_of(site))
    evaluator = CriteriaEvaluator(variant, methods, False, progress, groups, outcomes)
    for verdict in map(evaluator.verdict, met):
        if verdict.verdict == "failed":
            yield Message("criteria.normal_reverses", **_warning_parameters(verdict))


def uncut(outcomes: Outcomes) -> Outcomes:
    """The outcomes with the probits of death turned into probabilities by the normal law."""

    def convert(effect: Effect) -> Effect:
        if not isinstance(death := effect.death, Probit):
            return effect
        conversion = replace(death.conversion, method="normal")
        return replace(effect, death=replace(death, conversion=conversion))

    each = ((group, tuple(map(convert, group.effects))) for group in outcomes)
    groups = tuple(g if new == g.effects else replace(g, effects=new) for g, new in each)
    return Outcomes(groups, outcomes.cases)


def _check_groups(risk: PeopleRisk, verdicts: Sequence[Verdict]) -> Iterator[Message]:
    """Warn of groups that no criterion covers, and of `indoor_risk`, which is in no F-N curve."""
    criteria = [v.criterion for v in verdicts]
    judged = {c.who for c in criteria if c.measure != "field" and (c.group or not c.rule)}
    unjudged = [g for g in risk.groups if g not in (*judged, "staff", "public")]
    if unjudged and EVERYONE not in judged:
        yield Message("criteria.unjudged", names=first_names(unjudged))
    if risk.deaths.indoor.any():
        yield Message("people.indoor_risk", value=float(risk.deaths.indoor.sum()))


@dataclass(frozen=True)
class Caveats:
    #: For individual risk, how subgroups are judged: `average`, `worst`, or `mixed` by group; or
    #: `route`, where traffic decides it.
    judged_at: str | None
    #: The subgroups whose individual risk is over the limit, as (number, risk), highest first.
    over_limit: tuple[tuple[int, float], ...]
    notes: tuple[Message, ...]
    model_limits: tuple[ModelLimit, ...]
    #: The subgroups on a line who are judged as if they stood for long at its worst point.
    on_line: tuple[Subgroup, ...]
    #: What drives a failed verdict.
    causes: Sequence[Causes] = ()


def caveats_of(assessment: Assessment) -> list[Caveats]:
    """One for each of the assessment's verdicts."""
    with caching(assessment.evaluator.cache):
        return [
            replace(find_caveats(assessment, v), causes=causes_of(assessment.evaluator, v))
            for v in assessment.verdicts
        ]


def line_subgroup_warnings(caveats: Sequence[Caveats]) -> Iterator[Message]:
    """Warn of people on a road or railway who are judged as standing at its worst point."""
    hours = {s.name: s.hours_each for caveat in caveats for s in caveat.on_line}
    if hours:
        about = {"names": first_names(list(hours)), "hours": max(hours.values())}
        yield Message("criteria.standing_on_line", **about)


def find_caveats(assessment: Assessment, verdict: Verdict) -> Caveats:
    criterion, evaluator = verdict.criterion, assessment.evaluator
    warnings = (warning for warning in assessment.warnings if _is_about(warning, verdict))
    notes = [Message(_SHORT_FORMS[w.code], **w.parameters) for w in warnings]
    if criterion.standing == "unconfirmed":
        notes.append(Message("criteria.caveat_unconfirmed"))
    limits = limits_of(evaluator.site) and tuple(
        limits_on_any(evaluator.site, evaluator.places(criterion), criterion.without)
    )
    if criterion.measure != "individual":
        return Caveats(None, (), tuple(notes), limits, ())

    subgroups = evaluator.risk(criterion.without).subgroups
    members, values = evaluator.individual_risks(criterion)
    at_worst = judged_at_worst(criterion, [subgroups[k] for k in members])
    over = [n for n in np.argsort(-values, kind="stable") if exceeds(values[n], verdict.limit)]
    if not at_worst.all() and not over:
        worst = evaluator.worst(criterion.without).risk[members]
        if exceeds(worst.max(), verdict.limit):
            about = {"name": subgroups[members[worst.argmax()]].name, "value": float(worst.max())}
            notes.append(Message("criteria.caveat_average", **about))
    judged = (subgroups[k] for k in members[at_worst & (values > 0)])
    on_line = tuple(filter(_stands_on_line, judged))
    if on_line:
        names = first_names([subgroup.name for subgroup in on_line])
        notes.append(Message("criteria.caveat_line", names=names))
    judged_at = "worst" if at_worst.all() else "mixed" if at_worst.any() else "average"
    if subgroups[members[values.argmax()]].traffic:
        judged_at = "route"
    over_limit = tuple((int(members[n]), float(values[n])) for n in over)
    return Caveats(judged_at, over_limit, tuple(notes), limits, on_line)


def _is_about(warning: Message, verdict: Verdict) -> bool:
    """Whether a warning concerns this verdict, though under a sloping limit its N may differ."""
    if warning.code not in _SHORT_FORMS:
        return False
    about, criterion = warning.parameters, verdict.criterion
    subject = about["subject"]
    limit = about["limit"] * (subject.parameters.get("n") or 1) ** criterion.slope
    return (
        (about["name"], about["method"]) == (criterion.name, criterion.method)
        and subject.code == verdict.subject.code
        and subject.parameters["group"] == verdict.subject.parameters["group"]
        and abs(limit - criterion.limit) <= 1e-9 * criterion.limit
    )


def _stands_on_line(subgroup: Subgroup) -> bool:
    stays = subgroup.hours_each > _PASSING_HOURS and not subgroup.traffic
    return stays and any(
        (shapely.get_dimensions(place.geometries) == 1).any() for place in subgroup.places
    )
