"""Each component's most probable and most dangerous scenario, and an accident that shows it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.arrays import Floats
from riskgrid.core.progress import Progress, Stage
from riskgrid.engine.workers import current_cluster, map_in_order
from riskgrid.hazards.effect import Threshold
from riskgrid.results.accidents import Casualties, choose_accident
from riskgrid.results.consequences import ConsequenceZone, measured_from, zones_of
from riskgrid.results.harms import zone_levels
from riskgrid.results.people.curves import PeopleRisk
from riskgrid.results.people.population import Population
from riskgrid.results.scenario_codes import end_state_components, end_states_of, scenario_codes
from riskgrid.scenarios.model_limits import ModelLimit, limits_of
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes
from riskgrid.site.description import Site
from riskgrid.site.weather import weather_label

#: A place of more shapes than this is shown as one, with its total.
_MOST_SHAPES = 12
#: A smaller zone, in m², is a level that holds only at the source itself.
_LEAST_AREA = 1e-4
#: The lowest probability of death that is drawn is above ten to minus this.
_FAINTEST = 16


@dataclass(frozen=True)
class Situation:
    """What one situational plan shows."""

    component: str
    #: `probable`, `dangerous`, or `both` where one scenario is both.
    role: str
    #: Of the end state; its frequency is per year, over all weathers, directions and places.
    code: str
    name: str
    frequency: float
    #: The rest is of the one accident that is drawn. The mass is that which takes part, kg.
    mass: float | None
    weather: str
    source: Geometry
    #: Where its axis points on the grid, and where the wind blows from by true north, degrees.
    axis: float | None
    wind_from: float | None
    #: None for a site with no people.
    casualties: Casualties | None
    zones: Sequence[ConsequenceZone]
    limits: Sequence[ModelLimit]


def wants_situational_plans(site: Site) -> bool:
    asked = site.setting("map", "situational_plans")
    template = site.table("report").values.get("template", "study")
    return bool(template != "study" if asked is None else asked)


def situations_of(site: Site, risk: PeopleRisk | None, progress: Progress) -> list[Situation]:
    """By component, in the site's order. One whose scenarios kill nowhere has none."""
    ends, components = end_states_of(site), end_state_components(site)
    harmful = ends.frequency * (ends.reach > 0)
    dead = ends.most_casualties(risk, risk.deaths) if risk else np.zeros(len(harmful))
    if dead is None:
        assert risk
        dead = ends.added(risk.deaths.by_outcome.sum(axis=1)) / np.where(harmful, harmful, np.inf)
    members = defaultdict(list)
    for state in np.flatnonzero(harmful).tolist():
        members[components[state]].append(state)

    def of_component(component: str) -> list[Situation]:
        states = members[component][::-1]
        probable = max(states, key=lambda n: (harmful[n], dead[n], ends.reach[n]))
        dangerous = max(states, key=lambda n: (dead[n], ends.reach[n], harmful[n]))
        chosen = (("probable", probable), ("dangerous", dangerous))
        each = [_situation(site, risk, component, role, state) for role, state in chosen]
        each = [situation for situation in each if situation.zones]
        alike = probable == dangerous and len(each) == 2 and _drawn(each[0]) == _drawn(each[1])
        return [replace(each[1], role="both")] if alike else each

    found: list[Situation] = []
    progress(stage := Stage("run.writing_situational_plans"), 0, len(members))
    # A cluster takes its jobs from one thread.
    made = map_in_order(of_component, list(members), 1 if current_cluster() else None)
    for done, situations in enumerate(made, 1):
        progress(stage, done, len(members))
        found += situations
    return found


def _drawn(situation: Situation) -> tuple[object, ...]:
    return situation.zones[0].distances[0].id, situation.source, situation.axis


def _situation(
    site: Site, risk: PeopleRisk | None, component: str, role: str, state: int
) -> Situation:
    ends, language = end_states_of(site), site.setting("site", "language")
    name, outcomes = ends.names[state], ends.outcomes_of(state)
    accident, casualties = choose_accident(site, outcomes, risk, likeliest=role == "probable")
    case, footprint = outcomes.cases[accident.case[0]], accident.footprint()
    masses = (case.participating_mass, *(effect.values.get("mass") for effect in case.effects))
    axis = wind_from = None
    if any(effect.shape != "round" for effect in accident.effects):
        axis = float(accident.turn[0])
        north = float(site.frame.north_at(accident.x, accident.y)[0])
        wind_from = round(axis - north + 180, 6) % 360 if accident.downwind else None
    own_id = outcomes.id(accident, 0)
    return Situation(
        *(component, role, scenario_codes(site)[name], name, float(ends.frequency[state])),
        next((float(mass) for mass in masses if mass is not None), None),
        weather_label(accident.weather[0], language),
        measured_from(accident, 0, footprint),
        axis,
        wind_from,
        casualties,
        _zones(site, outcomes, accident, name),
        [limit for limit in limits_of(site) if own_id in limit.outcomes],
    )


def _zones(
    site: Site, outcomes: Outcomes, accident: OutcomeGroup, name: str
) -> list[ConsequenceZone]:
    """At the site's levels; if it reaches none of them, at the first of 0.1 %, 0.01 %… of death."""
    tried: list[Mapping[str, Sequence[Threshold | float]]] = [zone_levels(site)]
    tried += ({"lethality": [10.0**-power]} for power in range(3, _FAINTEST))
    for levels in tried:
        found = zones_of(outcomes, [accident], name, levels)
        if zones := _distinct([zone for zone in found if zone.footprint.area > _LEAST_AREA]):
            break
    return zones


def _distinct(zones: Sequence[ConsequenceZone]) -> list[ConsequenceZone]:
    """Without the zones that the next one inwards covers, as within a flame."""
    hidden = {
        id(outer)
        for outer, inner in pairwise(zones)
        if outer.quantity == inner.quantity
        and outer.distance < inner.distance + 0.01
        and outer.footprint.area <= 1.001 * inner.footprint.area
    }
    return [zone for zone in zones if id(zone) not in hidden]


def people_within(people: Population, ground: Geometry) -> list[tuple[Geometry, float]]:
    """The places of people that meet the ground, each with the most who can be there at once."""
    present = people.states.present[people.schedule].astype(float)
    found: dict[Geometry, dict[int, float]] = defaultdict(dict)
    for place, subgroup in zip(people.places, people.subgroup.tolist(), strict=True):
        seen = shapely.intersects(ground, place.geometries) & (place.counts * place.share > 0)
        shapes, counts = place.geometries[seen], place.counts[seen]
        pairs = list(zip(shapes, counts.tolist(), strict=True))
        if len(pairs) > _MOST_SHAPES:
            pairs = [(shapely.union_all(shapes), float(counts.sum()))]
        for shape, count in pairs:
            found[shape][subgroup] = max(count, found[shape].get(subgroup, 0.0))

    def most(counts: dict[int, float]) -> float:
        at_once: Floats = np.array([*counts.values()]) @ present[[*counts]]
        return float(at_once.max())

    return [(shape, most(counts)) for shape, counts in found.items()]
