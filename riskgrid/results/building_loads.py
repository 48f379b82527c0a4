"""Occupied buildings: how often each load is reached on them, and their design loads."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypedDict

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Objects
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.progress import Progress, Stage, silent
from riskgrid.hazards.effect import Threshold
from riskgrid.results.distances import cut_scenarios
from riskgrid.results.hits import damage_frequency
from riskgrid.results.levels import threshold
from riskgrid.results.limit_zones import limits_on_each
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes
from riskgrid.site.buildings import occupied_buildings_of
from riskgrid.site.description import Site
from riskgrid.site.shelters import first_names

_DECADES = np.r_[np.outer([1, 10, 100], [1, 1.5, 2, 3, 5, 7]).ravel(), 1000]
#: By quantity, the loads of its curve: Pa, Pa·s and W/m².
LOADS = {"overpressure": 1e3 * _DECADES, "impulse": 10 * _DECADES, "heat_flux": 1e3 * _DECADES}
#: By quantity, the size in SI of the unit that charts and reports show.
LOAD_UNITS = {"overpressure": 1e3, "impulse": 1.0, "heat_flux": 1e3}
_KINDS = {"overpressure": "blast", "impulse": "blast", "heat_flux": "thermal"}
#: A design load is sought to this share.
_TOLERANCE = 1e-3


class LoadCurve(TypedDict):
    """One quantity on one building: Pa, Pa·s or W/m²."""

    #: Rising.
    loads: list[float]
    #: How often some part of the building takes each of the `loads` or more, per year.
    frequencies: list[float]
    #: The highest load that is reached at the stated frequency. None if even the first of `loads`
    #: is rarer; the last of them if the design load is that or more.
    design: float | None


class BuildingLoads(TypedDict):
    """The loads on one building, in the open and with no reflection or shielding."""

    #: Its name.
    name: str
    #: Side-on overpressure.
    overpressure: LoadCurve
    #: The impulse of the positive phase.
    impulse: LoadCurve
    #: Radiant heat flux, however long it lasts.
    heat_flux: LoadCurve
    #: How often a flame or a burning cloud touches it, per year.
    flame: float
    #: The codes of the models' limits that bear on it.
    model_limits: list[str]


class OccupiedSummary(TypedDict):
    """The loads on occupied buildings."""

    #: At which the design loads are read, per year.
    frequency: float
    #: In the site's order.
    buildings: list[BuildingLoads]


def assess_loads(
    site: Site, diagnostics: Diagnostics, progress: Progress = silent
) -> OccupiedSummary:
    buildings, outcomes = occupied_buildings_of(site), outcomes_of(site)
    shapes = np.array([building.geometry for building in buildings], dtype=object)
    frequency, curves = float(site.setting("occupied_buildings", "frequency")), []
    for done, quantity in enumerate(LOADS):
        progress(Stage("loads.stage"), done, len(LOADS))
        _warn_of_gaps(outcomes, quantity, diagnostics)
        curves.append(_curves(outcomes, quantity, shapes, frequency))
    flames = (
        replace(g, effects=tuple(e for e in g.effects if e.kind == "flame")) for g in outcomes
    )
    touched = damage_frequency([g for g in flames if g.effects], "death", shapes).tolist()
    least = [Threshold(quantity, loads[0]) for quantity, loads in LOADS.items()]
    columns = zip(buildings, *curves, touched, limits_on_each(site, shapes, least), strict=True)
    return {
        "frequency": frequency,
        "buildings": [
            {
                "name": building.name,
                "overpressure": overpressure,
                "impulse": impulse,
                "heat_flux": heat_flux,
                "flame": flame,
                "model_limits": [limit.code for limit in limits],
            }
            for building, overpressure, impulse, heat_flux, flame, limits in columns
        ],
    }


def _curves(
    outcomes: Outcomes, quantity: str, shapes: Objects, frequency: float
) -> list[LoadCurve]:
    loads, groups, reaching = LOADS[quantity], list(outcomes), []
    table = np.zeros((len(shapes), len(loads)))
    for column, load in enumerate(loads):
        groups = _reaching(groups, Threshold(quantity, load), shapes)
        table[:, column] = damage_frequency(groups, Threshold(quantity, load), shapes)
        reaching.append(groups)
    found: list[LoadCurve] = []
    for number, frequencies in enumerate(np.minimum.accumulate(table, axis=1)):
        met, design = int((frequencies >= threshold(frequency)).sum()), None
        if met:
            between, shape = loads[met - 1 : met + 1], shapes[number : number + 1]
            design = _design_load(reaching[met - 1], quantity, shape, between, frequency)
        found.append(
            {"loads": loads.tolist(), "frequencies": frequencies.tolist(), "design": design}
        )
    return found


def _reaching(
    groups: Iterable[OutcomeGroup], limit: Threshold, shapes: Objects
) -> list[OutcomeGroup]:
    """The outcomes that can bring the load to any of the shapes."""
    tree, found = shapely.STRtree(shapes), []
    for group in groups:
        reach = group.footprint(limit).reach
        sources = group.geometry if group.spread else shapely.convex_hull(group.geometry)
        rows = np.unique(tree.query(sources, "dwithin", reach)[0])
        if len(rows := rows[reach[rows] > 0]):
            found.append(group if len(rows) == len(group) else group.take(rows))
    return found


def _design_load(
    groups: list[OutcomeGroup], quantity: str, shape: Objects, between: Floats, frequency: float
) -> float:
    """By bisection, to the side of the higher load."""
    low, high = float(between[0]), float(between[-1])
    while high > low * (1 + _TOLERANCE):
        limit = Threshold(quantity, (low * high) ** 0.5)
        near = _reaching(groups, limit, shape)
        if damage_frequency(near, limit, shape)[0] >= threshold(frequency):
            low, groups = limit.value, near
        else:
            high = limit.value
    return high


def _warn_of_gaps(outcomes: Outcomes, quantity: str, diagnostics: Diagnostics) -> None:
    kinds = _KINDS[quantity], "none"
    lacking = (
        g for g in outcomes if any(e.kind in kinds and not e.gives(quantity) for e in g.effects)
    )
    if names := list({outcomes.cases[case].scenario: None for g in lacking for case in g.case}):
        diagnostics.warn(f"loads.no_{quantity}", names=first_names(names))
    if cut := cut_scenarios(outcomes, Threshold(quantity, LOADS[quantity][0])):
        diagnostics.warn("loads.cut", names=cut)
