"""Named points of interest: their risk, and what it comes from."""

from dataclasses import dataclass

import numpy as np
import shapely

from riskgrid.arrays import Floats, Objects
from riskgrid.engine.exact import outcome_probabilities
from riskgrid.engine.field import Field
from riskgrid.hazards.footprint import OUTDOORS, Protection
from riskgrid.measures.people.peaks import nearest_on, peaks_on, sources_of
from riskgrid.site.expansion import outcomes_of
from riskgrid.site.model import Site
from riskgrid.site.shelters import shelters_of

CAUSES = 3
#: How far within its outline a polygon's shelter is looked up, m.
_INSET = 1e-3


@dataclass(frozen=True)
class PointRisk:
    """For a line or a polygon, at its point of highest risk."""

    name: str
    x: float
    y: float
    risk: float
    risk_sheltered: float
    #: The largest, over all weathers, each with its share of the risk outdoors.
    causes: tuple[tuple[str, float], ...]


def points_of(site: Site) -> list[PointRisk]:
    named = [
        (f"{record.id}: {place.name or n}" if len(record.places) > 1 else record.id, place.geometry)
        for record in site.all("point")
        for n, place in enumerate(record.places, 1)
    ]
    if not named:
        return []
    outcomes, shelters = outcomes_of(site), shelters_of(site)
    geometries = np.array([geometry for _, geometry in named], dtype=object)
    xy = shapely.get_coordinates(geometries)
    if len(xy) > len(named):
        field = Field(outcomes)
        each = np.arange(len(named))
        xy = peaks_on(geometries, lambda _, x, y: field.at(x, y), sources_of(outcomes), each).xy

    def by_case(x: float, y: float, protection: Protection) -> Floats:
        risk = np.zeros(len(outcomes.cases))
        for group in outcomes:
            probability = outcome_probabilities(group, group.footprint("death", protection), x, y)
            np.add.at(risk, group.case, group.frequency * probability)
        return risk

    points = []
    protections = shelters.protection_at(*_within(geometries, xy).T)
    for (name, _), (x, y), under in zip(named, xy.tolist(), protections, strict=True):
        risk = by_case(x, y, OUTDOORS)
        sheltered = by_case(x, y, shelters.protections[under]) if under else risk
        largest = np.argsort(-risk, kind="stable")[: min(CAUSES, np.count_nonzero(risk))].tolist()
        causes = tuple((outcomes.cases[n].id, float(risk[n] / risk.sum())) for n in largest)
        points.append(PointRisk(name, x, y, float(risk.sum()), float(sheltered.sum()), causes))
    return points


def _within(geometries: Objects, xy: Floats) -> Floats:
    """Each point, moved just inside its polygon: on a wall, rounding would choose the side."""
    inner = shapely.buffer(geometries, -_INSET)
    wide, xy = ~shapely.is_empty(inner), xy.copy()
    xy[wide] = nearest_on(inner[wide], shapely.points(xy[wide]))
    return xy
