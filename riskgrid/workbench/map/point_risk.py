"""The risk at a clicked point, worded: its scenarios, their outcomes, and the steps of each."""

import math
from collections.abc import Iterator, Sequence

from riskgrid.core.messages import catalogue, localize, number, text
from riskgrid.export.styles import risk_label
from riskgrid.hazards.model import unit_of
from riskgrid.report.wording import view_factor_reason
from riskgrid.results.point import MAIN_STEPS, OutcomeAtPoint, risk_at
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.model_limits import limits_of
from riskgrid.scenarios.outcomes import Outcomes
from riskgrid.site.description import Site
from riskgrid.site.shelters import first_names
from riskgrid.workbench.map.encoding import Json
from riskgrid.workbench.worker_process import Job

#: How many scenarios are listed, and how many outcomes of each: at first, and on request.
_LISTED = {False: (12, 8), True: (100, 60)}


def point_risk(job: Job, x: float, y: float, every: bool, language: str) -> Json:
    """With `every`, as with `riskgrid at --all`, outcomes that fall short are listed too."""
    if job.faults or job.site is None:
        return {"notes": [text("workbench.map_no_risk_yet", language)]}
    return describe_point(job.site, x, y, every, language)


def describe_point(site: Site, x: float, y: float, every: bool, language: str) -> Json:
    result, outcomes = risk_at(site, x, y, unreached=every), outcomes_of(site)
    total, (most_scenarios, most_outcomes) = result["risk"], _LISTED[every]
    names = _names_by_id(outcomes, language)
    by_scenario: dict[str, list[OutcomeAtPoint]] = {}
    for outcome in result["outcomes"]:
        # A sheet of a very long site may name an outcome differently.
        scenario, _ = names.setdefault(outcome["id"], (outcome["name"], outcome["name"]))
        by_scenario.setdefault(scenario, []).append(outcome)
    ranked = sorted(by_scenario.items(), key=lambda item: -_sum(item[1]))

    def row(name: str, risk: float) -> Json:
        part = risk / (total or 1)
        share = number(part, ".0%" if part >= 0.0995 or not part else ".1%", language)
        return {"name": name, "risk": risk_label(risk, language), "share": share, "part": part}

    def rest(left: Sequence[OutcomeAtPoint]) -> str:
        risk = risk_label(_sum(left), language)
        return text("workbench.map_rest", language, count=len(left), risk=risk) if left else ""

    def source(scenario: str, listed: list[OutcomeAtPoint]) -> Json:
        rows = [
            row(names[each["id"]][1].removeprefix(f"{scenario}/"), each["risk"])
            | _arithmetic(each, language)
            for each in listed[:most_outcomes]
        ]
        return row(scenario, _sum(listed)) | {
            "outcomes": rows,
            "rest": rest(listed[most_outcomes:]),
        }

    notes = [] if total else [text("workbench.map_unreached", language)]
    for limit in (limit for limit in limits_of(site) if limit.code in result["model_limits"]):
        code = "terminal.understating_limit_here" if limit.understates else "terminal.limit_here"
        notes.append(
            text(code, language, limit=limit.label, scenarios=first_names(limit.scenarios))
        )
    return {
        "total": text("workbench.map_per_year", language, risk=risk_label(total, language)),
        "where": text("workbench.map_outdoors_at", language, x=x, y=y),
        "notes": notes,
        "sources": [source(*item) for item in ranked[:most_scenarios]],
        "rest": rest([outcome for _, listed in ranked[most_scenarios:] for outcome in listed]),
        "has_more": not every,
    }


def _sum(outcomes: Sequence[OutcomeAtPoint]) -> float:
    return math.fsum(outcome["risk"] for outcome in outcomes)


def _names_by_id(outcomes: Outcomes, language: str) -> dict[str, tuple[str, str]]:
    """Each outcome's scenario and its own name, in the tab's language and not the site's."""
    return {
        outcomes.id(group, row): (
            localize(outcomes.cases[case].scenario, language),
            outcomes.name(group, row, language),
        )
        for group in outcomes
        for row, case in enumerate(group.case.tolist())
    }


def _arithmetic(outcome: OutcomeAtPoint, language: str) -> Json:
    figures = {key: outcome[key] for key in ("frequency", "probability", "risk")}
    notes = []
    if over := outcome["averaged_over"]:
        notes.append(text(f"workbench.map_mean_over_{'_'.join(over)}", language))
    if outcome["reach_cut"]:
        notes.append(text("terminal.reach_cut_step", language, reach=outcome["reach"]))
    return {
        "product": text("workbench.map_product", language, **figures),
        "notes": notes,
        "steps": list(_steps(outcome["steps"], language)),
    }


def _steps(steps: dict[str, float | None], language: str) -> Iterator[tuple[str, str]]:
    """The label of each step, and its value with its unit."""
    for name, value in steps.items():
        effect, _, step = name.rpartition(".")
        if name in MAIN_STEPS and any(other.endswith(f".{name}") for other in steps):
            continue
        label, unit = catalogue(language, "steps").get(step, step), unit_of(step, language)
        if effect:
            kind, _, index = effect.partition("_")
            label += f" ({text(f'terminal.effect_{kind}', language)} {index}".rstrip() + ")"
        if step == "view_factor":
            own = {key.removeprefix(f"{effect}."): each or 0.0 for key, each in steps.items()}
            unit = (reason := view_factor_reason(own, language)) and f"({reason})"
        shown = "—" if value is None else number(value, ".6g", language)
        yield label, f"{shown} {unit}".rstrip()
