"""Zones of land use: their outlines, the people and buildings in each, and the advice."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import TypedDict

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Ints, Objects
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.progress import Stage
from riskgrid.engine.field import Field
from riskgrid.hazards.effect import Effect, Probit, Response, Stated, Steps, Threshold
from riskgrid.results.consequences import harm_grid
from riskgrid.results.contours import Contour
from riskgrid.results.distances import cut_scenarios
from riskgrid.results.gridded import GriddedField
from riskgrid.results.levels import bands, threshold
from riskgrid.results.limit_zones import limits_on_each
from riskgrid.results.people.search import source_geometries, worst_in_field
from riskgrid.results.study_result import StudyResult
from riskgrid.scenarios.outcomes import Outcomes
from riskgrid.site.buildings import LandZone, buildings_of, dangerous_dose_of, land_zones_of
from riskgrid.site.description import Site
from riskgrid.site.people import subgroups_of
from riskgrid.site.shelters import first_names


class LandZoneSummary(TypedDict):
    """One zone, without those within it."""

    #: Its name.
    name: str
    #: Of the harm at its outer edge, per year.
    frequency: float
    #: The highest level of sensitivity that is not advised against; None if no advice is given.
    allows: int | None
    #: m².
    area: float
    #: The part of the area beyond the site's boundary, m²; None without a boundary.
    area_off_site: float | None
    #: Whether the grid's bounds cut it.
    partial: bool
    #: By group, the people in it while all subgroups are present.
    people: dict[str, float]
    #: How many buildings have it as the innermost zone that they touch.
    buildings: int


class BuildingAdvice(TypedDict):
    """Where one building stands."""

    #: Its name.
    name: str
    #: The easting of a point on it, m.
    x: float
    #: The northing of that point, m.
    y: float
    #: Of the harm outdoors at its worst point, per year.
    frequency: float
    #: The innermost zone that it touches; None outside them all.
    zone: str | None
    #: From 1 to 4; None if it is not stated.
    sensitivity: int | None
    #: `against` or `not_against`; None without a sensitivity, or if the zones give no advice.
    advice: str | None
    #: The codes of the models' limits that bear on it.
    model_limits: list[str]


class LandUseSummary(TypedDict):
    """The zones of land use."""

    #: `death` or `dangerous_dose`.
    harm: str
    #: From the innermost outwards.
    zones: list[LandZoneSummary]
    #: The highest frequency first.
    buildings: list[BuildingAdvice]


@dataclass(frozen=True)
class LandUse:
    summary: LandUseSummary
    #: For each zone: the contour at its outer edge, and its ground without the zones within it.
    contours: list[Contour]
    rings: Objects


@dataclass(frozen=True)
class _AtLeast(Response):
    """Certain wherever another response has reached a score."""

    response: Response
    least: float

    def score(self, intensities: Steps) -> Floats:
        return self.response.score(intensities)

    def probability(self, score: Floats) -> Floats:
        return (score >= self.least).astype(float)

    @property
    def levels(self) -> tuple[float, ...]:
        return (self.least,)


def dangerous_outcomes(outcomes: Outcomes, lethality: float, overpressure: float) -> Outcomes:
    """The outcomes with effects whose `injury` is a dangerous dose."""

    def dosed(effect: Effect) -> Effect:
        death = effect.death
        if isinstance(death, Probit):
            death = _AtLeast(death, 5 + NormalDist().inv_cdf(lethality))
        elif isinstance(death, Stated):
            death = _AtLeast(death, float(threshold(lethality)))
        blast = Threshold("overpressure", overpressure) if effect.gives("overpressure") else None
        return replace(effect, death=death, injury=blast)

    groups = (replace(group, effects=tuple(map(dosed, group.effects))) for group in outcomes)
    return replace(outcomes, groups=tuple(groups))


def assess_land_use(result: StudyResult) -> LandUse:
    site, harm = result.site, result.site.setting("land_use", "harm")
    zones = land_zones_of(site, Diagnostics())
    levels = [zone.frequency for zone in reversed(zones)]
    if harm == "death":
        field, contours = result.field, result.risk.trace_contours(levels)
    else:
        field, contours = _trace_dose(result, levels)
    contours.reverse()
    within = np.array([shapely.Polygon(), *(contour.zone for contour in contours)], dtype=object)
    rings = shapely.difference(within[1:], within[:-1])
    if cut := [zone.name for zone, contour in zip(zones, contours, strict=True) if contour.partial]:
        result.diagnostics.warn("land_use.partial", names=first_names(cut))
    buildings = _advise(result, field, zones)
    people, boundary = _count_people(site, field, zones, rings), site.boundary
    found: list[LandZoneSummary] = [
        {
            "name": zone.name,
            "frequency": zone.frequency,
            "allows": zone.allows,
            "area": ring.area,
            "area_off_site": None if boundary is None else ring.difference(boundary).area,
            "partial": contour.partial,
            "people": {group: float(counts[number]) for group, counts in people.items()},
            "buildings": sum(building["zone"] == zone.name for building in buildings),
        }
        for number, (zone, contour, ring) in enumerate(zip(zones, contours, rings, strict=True))
    ]
    return LandUse({"harm": harm, "zones": found, "buildings": buildings}, contours, rings)


def _trace_dose(result: StudyResult, levels: list[float]) -> tuple[Field, list[Contour]]:
    lethality, overpressure = dangerous_dose_of(result.site, Diagnostics())
    if names := cut_scenarios(result.outcomes, Threshold("overpressure", overpressure)):
        result.diagnostics.warn("land_use.cut", names=names)
    outcomes = dangerous_outcomes(result.outcomes, lethality, overpressure)
    field = Field(outcomes, "injury", exact=result.exact)
    grid, stage = harm_grid(result.site, outcomes, "injury", result.grid), Stage("land_use.stage")
    gridded = GriddedField(field, grid, result.progress, stage, result.scratch)
    try:
        return field, gridded.trace_contours(levels)
    finally:
        gridded.close()


def _zone_numbers(frequency: Floats, zones: list[LandZone]) -> Ints:
    """From 0 for the innermost, to the count of zones for none."""
    return len(zones) - bands(frequency, [zone.frequency for zone in zones]).astype(int)


def _advise(result: StudyResult, field: Field, zones: list[LandZone]) -> list[BuildingAdvice]:
    if not (buildings := buildings_of(result.site)):
        return []
    shapes = np.array([building.geometry for building in buildings], dtype=object)
    worst = worst_in_field(field, shapes, source_geometries(result.outcomes))
    result.diagnostics.add(worst.warnings([building.name for building in buildings]))
    found: list[BuildingAdvice] = []
    columns = worst.risk, _zone_numbers(worst.risk, zones), limits_on_each(result.site, shapes)
    for building, frequency, number, limits in zip(buildings, *columns, strict=True):
        zone, advice = zones[number] if number < len(zones) else None, None
        if building.sensitivity and zones[0].allows is not None:
            against = zone is not None and building.sensitivity > (zone.allows or 0)
            advice = "against" if against else "not_against"
        middle = building.geometry.point_on_surface()
        found.append(
            {
                "name": building.name,
                "x": round(middle.x, 2),
                "y": round(middle.y, 2),
                "frequency": float(frequency),
                "zone": zone.name if zone else None,
                "sensitivity": building.sensitivity,
                "advice": advice,
                "model_limits": [limit.code for limit in limits],
            }
        )
    return sorted(found, key=lambda building: -building["frequency"])


def _count_people(
    site: Site, field: Field, zones: list[LandZone], rings: Objects
) -> dict[str, Floats]:
    """By group and zone. A subgroup with several places is shared by its time at each."""
    counts: dict[str, Floats] = {}
    for subgroup in subgroups_of(site):
        total = counts.setdefault(subgroup.group, np.zeros(len(zones)))
        for place in subgroup.places:
            parts, owner = shapely.get_parts(place.geometries, return_index=True)
            dimension = shapely.get_dimensions(parts)
            size = _sizes(parts, dimension)
            people = (place.counts * place.share)[owner] * size / np.bincount(owner, size)[owner]
            if (dots := dimension == 0).any():
                x, y = np.ascontiguousarray(shapely.get_coordinates(parts[dots]).T)
                number = _zone_numbers(field.at(x, y), zones)
                total += np.bincount(number, people[dots], len(zones) + 1)[:-1]
            zone, part = shapely.STRtree(np.where(dots, None, parts)).query(rings, "intersects")
            inside = _sizes(shapely.intersection(rings[zone], parts[part]), dimension[part])
            np.add.at(total, zone, people[part] * inside / size[part])
    return counts


def _sizes(shapes: Objects, dimension: Ints) -> Floats:
    sizes = np.choose(dimension, [1.0, shapely.length(shapes), shapely.area(shapes)])
    return np.maximum(sizes, 1e-300)
