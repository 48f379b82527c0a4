"""The damage zones of one accident of a selected scenario, in one weather."""

from collections.abc import Collection, Mapping
from itertools import cycle

import numpy as np
import shapely

from riskgrid.core.messages import text
from riskgrid.hazards.effect import Threshold
from riskgrid.results.consequences import zones_of
from riskgrid.results.harms import level_label, zone_levels
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.model_limits import limits_of
from riskgrid.scenarios.outcomes import OutcomeGroup
from riskgrid.site.description import Site
from riskgrid.site.weather import weather_label
from riskgrid.workbench.map.encoding import Json, paths_of
from riskgrid.workbench.worker_process import Job

#: From the widest zone inwards. They stand out on the colours of risk.
_COLOURS = ("#008b9a", "#0057b8", "#3f2fb0", "#7b1fa2", "#b0157a", "#4a0d33")


def damage_zones(
    job: Job, scenarios: Collection[str], place: str, wanted: Mapping[str, str], language: str
) -> Json | None:
    if job.faults or job.site is None:
        return None
    return describe_zones(job.site, scenarios, place, wanted, language)


def describe_zones(
    site: Site, scenarios: Collection[str], place: str, wanted: Mapping[str, str], language: str
) -> Json | None:
    """The zones, and the choices of `accident`, `weather` and `effect`; None without accidents.

    Scenarios that are on several features give those on the one named `place`. Where a `wanted`
    choice is not on offer, the outcome that kills farthest is taken.
    """
    outcomes = outcomes_of(site)
    cases = {n: case for n, case in enumerate(outcomes.cases) if case.scenario in scenarios}
    cases = {n: case for n, case in cases.items() if case.source == place} or cases
    rows: list[tuple[OutcomeGroup, int, float]] = []
    for group in outcomes:
        if len(own := np.flatnonzero(np.isin(group.case, list(cases)))):
            part = group.take(own)
            rows += [(part, row, reach) for row, reach in enumerate(part.footprint().reach)]
    if not rows:
        return None
    accidents = {
        case.id: case.names.text(language).split("/", len(scenarios) == 1)[-1]
        for case in (cases[n] for n in sorted({int(group.case[row]) for group, row, _ in rows}))
    }

    def rank(item: tuple[OutcomeGroup, int, float]) -> tuple[bool, bool, float]:
        group, row, reach = item
        is_wanted = cases[group.case[row]].id == wanted.get("accident")
        return is_wanted, group.weather[row] in (wanted.get("weather"), "", None), reach

    group, row, _ = max(rows, key=rank)
    case, one = group.case[row], group.take(np.array([row]))
    named = (each.weather[n] for each, n, _ in rows if each.case[n] == case)
    weathers = {weather: weather_label(weather, language) for weather in named if weather}
    levels = {q: some for q, some in zone_levels(site).items() if _reaches(one, q, some)}
    effects = {quantity: text(f"requested.{quantity}", language) for quantity in levels}
    effect = wanted["effect"] if wanted.get("effect") in levels else next(iter(levels))
    choices = {
        "accident": {"chosen": cases[case].id, "options": list(accidents.items())},
        "weather": {"chosen": one.weather[0] or "", "options": list(weathers.items())},
        "effect": {"chosen": effect, "options": list(effects.items())},
    }
    return {"choices": choices, **_zones(site, one, {effect: levels[effect]}, language)}


def _reaches(outcome: OutcomeGroup, quantity: str, levels: list[Threshold]) -> bool:
    """Whether a quantity is worth offering. The probability of death always is."""
    return quantity == "lethality" or any(outcome.footprint(each).reach.any() for each in levels)


def _zones(
    site: Site, outcome: OutcomeGroup, levels: Mapping[str, list[Threshold]], language: str
) -> Json:
    outcomes = outcomes_of(site)
    zones = zones_of(outcomes, [outcome], "", levels)
    limits = [each.label for each in limits_of(site) if outcomes.id(outcome, 0) in each.outcomes]
    notes = [text("criteria.model_limits", language, labels=limits)] if limits else []
    notes += [text("requested.legend_cut", language)] * any(zone.cut for zone in zones)
    varies = outcome.spread or outcome.footprint().shape != "round"
    if varies or not zones:
        notes.insert(0, text(f"workbench.map_zones_{'vary' if zones else 'none'}", language))
    drawn = [
        {
            "label": text(
                "requested.zone_label_cut" if zone.cut else "requested.zone_label",
                language,
                level=level_label(zone.threshold),
                distance=zone.distance,
            ),
            "level": level_label(zone.threshold).text(language),
            "colour": colour,
            "outline": paths_of(shapely.simplify(zone.footprint, zone.distance / 2000)),
            "envelope": paths_of(zone.envelope) if varies else [],
        }
        for zone, colour in zip(zones, cycle(_COLOURS))
    ]
    return {"drawn": drawn, "notes": notes}
