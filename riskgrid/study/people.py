"""`people_risk` and `simulate`, and the entries on people that a run's summary shares."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any, Literal, TypedDict, cast

from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.messages import Message, Rendered
from riskgrid.core.progress import Progress, silent
from riskgrid.export.files import write_csv
from riskgrid.export.people_tables import fn_table, people_table
from riskgrid.export.result_context import Answer, result_context
from riskgrid.loading.load import SiteLike, as_site
from riskgrid.results.limit_zones import limits_by_point, limits_of_group
from riskgrid.results.people import simulation
from riskgrid.results.people.assessment import (
    Assessment,
    Caveats,
    assess,
    caveats_of,
    line_subgroup_warnings,
)
from riskgrid.results.people.chainage import route_societal_risk
from riskgrid.results.people.verdicts import Verdict
from riskgrid.results.study_result import is_assessed
from riskgrid.scenarios.model_limits import limits_of
from riskgrid.site.description import Site
from riskgrid.site.people import subgroups_of
from riskgrid.site.routes import Route, routes_of
from riskgrid.study.people_summary import (
    GroupSummary,
    ModelLimitSummary,
    PipelineSummary,
    PointSummary,
    ScreeningSummary,
    VerdictSummary,
)


class SubgroupRow(TypedDict):
    """The risk to a subgroup: a row of people.csv."""

    #: The subgroup's name.
    name: str
    #: Its group, such as `staff` or `public`.
    group: str
    #: People present at one time; in traffic, their mean number.
    count: float
    #: The mean risk of death of a member, per year.
    individual_risk: float
    #: Expected deaths a year.
    collective_risk: float
    #: The different people who share those posts.
    headcount: float
    #: The share of all time in which the subgroup is present, from 0 to 1.
    time_share: float
    #: The risk of death of a member who spends all their hours at the worst place, per year.
    #: In traffic, it is `individual_risk`.
    worst_risk: float
    #: The easting of the worst place, m; None where there is no risk.
    worst_x: float | None
    #: The northing of the worst place, m; None where there is no risk.
    worst_y: float | None
    #: The mean risk of injury or death of a member, per year.
    individual_injury_risk: float
    #: Expected injuries or deaths a year.
    collective_injury_risk: float
    #: The names of the criteria whose limit its risk is over, joined by semicolons.
    over_limit_of: str
    #: The codes of the models' limits that bear on it, as one string.
    model_limits: str


class FnRow(TypedDict):
    """A step of an F-N curve: a row of fn.csv."""

    #: The method of counting deaths.
    method: Literal["mean", "split", "binomial"]
    #: The group whose deaths are counted, or `all`.
    group: str
    #: A number of deaths: 1, or one after which the curve drops.
    n: int
    #: The frequency of `n` or more deaths, per year.
    frequency: float
    #: The codes of the models' limits that bear on the group, as one string.
    model_limits: str


class PeopleEntries(TypedDict):
    """The entries on people and criteria, as in a run's summary.json."""

    #: The indices of risk by group, and for `all`; empty for a site with no people.
    people: dict[str, GroupSummary]
    #: The points of interest.
    points: list[PointSummary]
    #: The screening indices that `[indices]` asks for.
    screening: ScreeningSummary
    #: One for each pipeline.
    pipelines: list[PipelineSummary]
    #: One for each criterion.
    verdicts: list[VerdictSummary]


class RiskToPeople(Answer, PeopleEntries):
    """What `people_risk` returns."""

    #: One for each subgroup, in the site's order.
    subgroups: list[SubgroupRow]
    #: The F-N curves of every method and group.
    fn: list[FnRow]
    #: What the codes in every other `model_limits` stand for.
    model_limits: list[ModelLimitSummary]


class SimulationRow(TypedDict):
    """The simulated and the computed F(n): a row of simulation.csv."""

    #: A number of deaths.
    n: int
    #: The simulated frequency of `n` or more deaths, per year.
    frequency: float
    #: The lower end of its confidence band, per year.
    low: float
    #: The upper end of its confidence band, per year.
    high: float
    #: F(n) by the `binomial` method, per year.
    computed: float
    #: Whether `computed` lies in the band.
    within: bool


class SimulationCheck(Answer):
    """What `simulate` returns."""

    #: The group whose deaths are counted, or `all`.
    group: str
    #: How many accidents were drawn.
    accidents: int
    #: The seed of the random numbers.
    seed: int
    #: The years in which that many accidents would happen; 0 if none can reach anybody.
    years: float
    #: The confidence level of each row's band, from 0 to 1.
    confidence: float
    #: Whether the computed curve lies in the band at every `n`.
    agrees: bool
    #: By rising `n`.
    curve: list[SimulationRow]


def people_risk(site: SiteLike, *, progress: Progress = silent) -> RiskToPeople:
    """Collective, individual and societal risk, and the verdicts, with no grid and no files.

    - `site`: a site or its path.
    - `progress`: called with the stage, the parts done and the parts in all.

    The figures are those of `run`. The site needs people, a criterion, a point of interest, a
    pipeline or `[indices]`; entries for what it lacks are empty.
    """
    site = as_site(site)
    if not is_assessed(site):
        raise InputError.at(site.location, "study_faults.nobody")
    diagnostics = Diagnostics()
    with result_context(site, "people", None, diagnostics) as (result, _):
        assessment = assess(site, progress)
        caveats = caveats_of(assessment)
        diagnostics.add([*assessment.warnings, *line_subgroup_warnings(caveats)])
        entries = summary_of(site, assessment, caveats)
        result.update(subgroups=[], fn=[], **entries, model_limits=limits_summary(site))
        if assessment.risk is not None and assessment.worst is not None:
            exceeded = exceeded_by_subgroup(entries, caveats)
            header, rows = people_table(site, assessment.risk, assessment.worst, exceeded)
            result["subgroups"] = [dict(zip(header, row, strict=True)) for row in rows]
    # These many rows are plain values already, and so are spared the context's slow conversion.
    if assessment.risk is not None:
        header, rows = fn_table(site, assessment.risk)
        result["fn"] = [dict(zip(header, row, strict=True)) for row in rows]
        json.dumps([row["frequency"] for row in result["fn"]], allow_nan=False)
    return cast(RiskToPeople, result)


def simulate(
    site: SiteLike,
    output: str | os.PathLike[str] | None = None,
    *,
    accidents: int | None = None,
    seed: int = 0,
    group: str = "all",
    progress: Progress = silent,
) -> SimulationCheck:
    """Check the `binomial` F-N curve against accidents and people drawn at random.

    - `site`: a site or its path.
    - `output`: a folder for the files. By default none are written.
    - `accidents`: how many to draw. By default from 2,000 to 500,000: fewer for more people.
    - `seed`: of the random numbers, 0 or more. The same seed gives the same result.
    - `group`: whose deaths to count: a group's name, or `all` (the default).
    - `progress`: called with the stage, the parts done and the parts in all.

    The folder gets simulation.csv, simulation.png and summary.json.
    """
    site = as_site(site)
    with result_context(site, "simulate", output, Diagnostics()) as (result, folder):
        found = simulation.simulate(site, accidents, seed, group, progress)
        header = tuple(SimulationRow.__annotations__)
        rows = list(zip(*(getattr(found, column).tolist() for column in header), strict=True))
        result.update(group=found.group, accidents=found.accidents, seed=seed, years=found.years)
        result.update(confidence=simulation.CONFIDENCE, agrees=bool(found.within.all()))
        result["curve"] = [dict(zip(header, row, strict=True)) for row in rows]
        if folder is not None:
            from riskgrid.report.charts.curves import simulation_figure
            from riskgrid.report.maps.draw import save_figures

            write_csv(folder / "simulation.csv", header, rows)
            figure = simulation_figure(found, site.setting("site", "language"))
            save_figures([figure], folder / "simulation.png")
    return cast(SimulationCheck, result)


def limits_summary(site: Site) -> list[ModelLimitSummary]:
    """What the codes in every `model_limits` of the results stand for."""
    language = site.setting("site", "language")
    return [
        {
            "code": limit.code,
            "label": Rendered(limit.label, language),
            "understates": limit.understates,
            "scenarios": list(limit.scenarios),
        }
        for limit in limits_of(site)
    ]


def exceeded_by_subgroup(entries: PeopleEntries, caveats: list[Caveats]) -> dict[int, list[str]]:
    """By a subgroup's index, the names of the criteria whose limit its risk is over."""
    exceeded: dict[int, list[str]] = {}
    for verdict, caveat in zip(entries["verdicts"], caveats, strict=True):
        for number, _ in caveat.over_limit:
            exceeded.setdefault(number, []).append(verdict["name"])
    return exceeded


def summary_of(site: Site, assessment: Assessment, caveats: Sequence[Caveats]) -> PeopleEntries:
    groups: dict[str, Any] = {
        group: {**indices, "model_limits": [limit.code for limit in limits_of_group(site, group)]}
        for group, indices in assessment.indices.items()
    }
    points: list[Any] = [
        {
            **asdict(point),
            "name": point.name,  # `asdict` would make a plain string of a `Rendered` one.
            "causes": [cause._asdict() for cause in point.causes],
            "model_limits": [limit.code for limit in limits],
        }
        for point, limits in zip(assessment.points, limits_by_point(site), strict=True)
    ]
    return {
        "people": groups,
        "points": points,
        "screening": cast(ScreeningSummary, assessment.screening),
        "pipelines": [_summarize_pipeline(route, assessment) for route in routes_of(site)],
        "verdicts": list(map(partial(_summarize_verdict, site), assessment.verdicts, caveats)),
    }


def _summarize_pipeline(route: Route, assessment: Assessment) -> PipelineSummary:
    entry: PipelineSummary = {"name": route.name, "from": route.start, "to": route.end}
    if risk := route_societal_risk(route, assessment):
        entry.update({"method": risk.method, "group": risk.group, "n": risk.n, "sum": risk.total})
        name, start, end = risk.worst.name, risk.worst.start, risk.worst.end
        entry["worst"] = {"name": name, "from": start, "to": end, "frequency": risk.highest}
    return entry


def _summarize_verdict(site: Site, verdict: Verdict, caveats: Caveats) -> VerdictSummary:
    criterion, language = verdict.criterion, site.setting("site", "language")
    subgroups = subgroups_of(site)

    def render(words: Message | str) -> str:
        return Rendered(words, language) if isinstance(words, Message) else words

    return {
        "name": render(criterion.name),
        "source": render(criterion.source),
        "subject": render(verdict.subject),
        "where": render(verdict.where),
        "rule": criterion.rule,
        "standing": criterion.standing,
        "measure": criterion.measure,
        "group": criterion.group,
        "method": None if verdict.n is None else criterion.method,
        "n": verdict.n,
        "without": list(criterion.without),
        "value": verdict.value,
        "limit": verdict.limit,
        "negligible": verdict.negligible,
        "margin": verdict.margin,
        "verdict": verdict.verdict,
        "judged_at": caveats.judged_at,
        "over_limit": [{"name": subgroups[n].name, "value": v} for n, v in caveats.over_limit],
        "causes": list(caveats.causes),
        "caveats": [{"code": note.code, "text": render(note)} for note in caveats.notes],
        "model_limits": [limit.code for limit in caveats.model_limits],
    }
