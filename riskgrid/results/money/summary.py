"""The expected damage, by part, scenario, component and asset."""

from collections.abc import Iterator
from typing import TypedDict

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.hazards.effect import Threshold
from riskgrid.results.distances import cut_scenarios
from riskgrid.results.harms import harm_warnings
from riskgrid.results.money.total import Accidents
from riskgrid.results.people.curves import PeopleRisk
from riskgrid.results.scenario_codes import end_states_of, scenario_codes
from riskgrid.scenarios.losses import STATED_PARTS
from riskgrid.site.components import scenario_components
from riskgrid.site.description import Site
from riskgrid.site.prices import DEGREES
from riskgrid.site.shelters import first_names

PARTS = ("assets", "deaths", "injuries", *STATED_PARTS)


class ExpectedDamage(TypedDict):
    """The damage a year from some accidents."""

    #: Money per year.
    expected: float
    #: The same by part: `assets`, `deaths`, `injuries`, `product`, `cleanup`, `environment` and
    #: `downtime`.
    parts: dict[str, float]


class NamedDamage(ExpectedDamage):
    """That of a scenario or of a component of the site."""

    #: Its name.
    name: str
    #: Of its accidents that are priced, per year.
    frequency: float
    #: The most that one of them costs.
    largest: float


class EndStateDamage(NamedDamage):
    """That of one end state."""

    #: Its code in the report; empty for one with no outcome.
    code: str
    #: The scenario that it belongs to.
    scenario: str
    #: The component of the site that it belongs to.
    component: str


class AssetDamage(TypedDict):
    """The damage to one asset."""

    #: Its name.
    name: str
    #: Its whole value.
    value: float
    #: How often a load does it `slight`, `medium`, `heavy` or `total` damage and no more, per year.
    degrees: dict[str, float]
    #: Money per year.
    expected: float


class DamageSummary(ExpectedDamage):
    """Damage in money. Each list has the greatest expected damage first."""

    #: As `[damage]` names it.
    currency: str
    #: The most that one accident costs.
    largest: float
    #: Of the end states with no outcome that are not priced, per year.
    unpriced_frequency: float
    #: One for each component of the site.
    components: list[NamedDamage]
    #: One for each scenario.
    scenarios: list[NamedDamage]
    #: One for each end state.
    end_states: list[EndStateDamage]
    #: One for each asset.
    assets: list[AssetDamage]


def summarize_damage(site: Site, accidents: Accidents, risk: PeopleRisk | None) -> DamageSummary:
    """`risk` must have the injuries. Casualties cost their prices times its collective risks."""
    states = sorted(_end_states(site, accidents, risk), key=lambda state: -state["expected"])
    whole, columns = _added("", states), (accidents.degrees.tolist(), accidents.by_asset.tolist())
    assets: list[AssetDamage] = [
        {
            "name": asset.name,
            "value": asset.value,
            "degrees": dict(zip(DEGREES, degrees, strict=True)),
            "expected": expected,
        }
        for asset, degrees, expected in zip(accidents.assets, *columns, strict=True)
    ]
    return {
        "currency": site.setting("damage", "currency"),
        "expected": whole["expected"],
        "parts": whole["parts"],
        "largest": whole["largest"],
        "unpriced_frequency": accidents.losses.unpriced,
        "components": _gathered(states, [state["component"] for state in states]),
        "scenarios": _gathered(states, [state["scenario"] for state in states]),
        "end_states": states,
        "assets": sorted(assets, key=lambda asset: -asset["expected"]),
    }


def _end_states(
    site: Site, accidents: Accidents, risk: PeopleRisk | None
) -> Iterator[EndStateDamage]:
    states, components = end_states_of(site), scenario_components(site)
    case = np.concatenate([np.empty(0, int), *(group.case for group in states.outcomes)])
    frequency = np.concatenate([np.empty(0), *(group.frequency for group in states.outcomes)])
    dead = harmed = np.zeros(len(case))
    if risk and risk.injuries:
        dead, harmed = (each.by_outcome.sum(axis=1) for each in (risk.deaths, risk.injuries))
    stated = np.array([loss.sums for loss in accidents.losses.of_cases])
    stated = stated.reshape(-1, len(STATED_PARTS))[case] * frequency[:, None]
    people = accidents.death * dead, accidents.injury * np.maximum(harmed - dead, 0)
    assets = np.bincount(states.of_case, accidents.to_assets, len(states.names))
    parts = np.column_stack([assets, *map(states.added, (*people, *stated.T))])

    def row(
        name: str, code: str, of: str, rate: float, sums: Floats, most: float
    ) -> EndStateDamage:
        return {
            "name": name,
            "code": code,
            "scenario": of,
            "component": components[of],
            "frequency": float(rate),
            "expected": float(sums.sum()),
            "largest": float(most),
            "parts": dict(zip(PARTS, map(float, sums), strict=True)),
        }

    named = states.names, scenario_codes(site).values(), [c.scenario for c in states.cases]
    largest = states.largest(accidents.largest[case])
    yield from map(row, *named, states.added(frequency), parts, largest)
    for node, loss in accidents.losses.harmless:
        own = loss.source_share * sum(accidents.assets[n].value for n in loss.own)
        each, rate = np.array([own, 0, 0, *loss.sums]), node.remainder
        yield row(node.name, "", node.parameters.unit.id, rate, each * rate, each.sum())


def _added(name: str, states: list[EndStateDamage]) -> NamedDamage:
    return {
        "name": name,
        "frequency": sum(state["frequency"] for state in states),
        "expected": sum(state["expected"] for state in states),
        "largest": max((state["largest"] for state in states), default=0.0),
        "parts": {part: sum(state["parts"][part] for state in states) for part in PARTS},
    }


def _gathered(states: list[EndStateDamage], names: list[str]) -> list[NamedDamage]:
    members: dict[str, list[EndStateDamage]] = {}
    for name, state in zip(names, states, strict=True):
        members.setdefault(name, []).append(state)
    return sorted(map(_added, members, members.values()), key=lambda each: -each["expected"])


def _unharmed_by_own_fire(site: Site, accidents: Accidents) -> tuple[str, ...]:
    """The end states that burn at an asset and damage none, as a fire on a tank's roof does."""
    states, losses = end_states_of(site), accidents.losses.of_cases
    fires = (g for g in states.outcomes if any(e.gives("heat_flux") for e in g.effects))
    damage = np.bincount(states.of_case, accidents.to_assets, len(states.names))
    names = {
        states.names[states.of_case[case]]: None
        for group in fires
        for case in np.unique(group.case[group.frequency > 0])
        if losses[case].own and not (losses[case].is_share_stated or damage[states.of_case[case]])
    }
    return first_names(list(names))


def warn_of_gaps(site: Site, accidents: Accidents, diagnostics: Diagnostics) -> None:
    """Warn of the scenarios whose damage to assets or injuries the models cannot give."""
    outcomes = end_states_of(site).outcomes
    for quantity in ("overpressure", "heat_flux") if accidents.assets else ():
        least = Threshold(quantity, min(getattr(asset, quantity)[0] for asset in accidents.assets))
        for warning in harm_warnings(site, outcomes, least):
            names = warning.parameters["names"]
            diagnostics.warn(f"money.no_{quantity}", names=names)
        if names := cut_scenarios(outcomes, least):
            diagnostics.warn("money.cut", names=names)
    if names := _unharmed_by_own_fire(site, accidents):
        diagnostics.warn("money.own_unharmed", names=names)
    if accidents.injury and site.all("people"):
        diagnostics.add(harm_warnings(site, outcomes, "injury"))
