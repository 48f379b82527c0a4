"""The risk to one person by where they stand, and each subgroup's worst occupied place."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from riskgrid.arrays import Floats, Ints
from riskgrid.engine.events.protected import ProtectedFields
from riskgrid.engine.field import Field
from riskgrid.measures.people.peaks import highest_of, peaks_on, sources_of
from riskgrid.measures.people.result import PeopleRisk
from riskgrid.site.model import Site
from riskgrid.site.shelters import shelters_of


class Ground:
    def __init__(self, people: PeopleRisk, site: Site) -> None:
        self.people = people
        own = (place.shelter for subgroup in people.subgroups for place in subgroup.places)
        self.fields = ProtectedFields(people.outcomes, [*{*own}, *shelters_of(site).protections])

    def risk(self, patch: Ints, x: Floats, y: Floats) -> Floats:
        """To someone who stands at a point of a patch whenever its subgroup is on that patch."""
        population, total = self.people.population, np.zeros(len(x))
        receptors = population.receptors
        occupancy = population.occupancy[:, population.patch_place[patch]]

        def values(own: Ints, field: Field, period: int) -> Floats:
            return field.at(x[own], y[own]) * occupancy[period, own]

        for numbers, exposure in zip(
            receptors.protection[patch].T, receptors.exposure[patch].T, strict=True
        ):
            for number in np.unique(numbers[exposure > 0]).tolist():
                own = np.flatnonzero((numbers == number) & (exposure > 0))
                risk = self.fields.summed(receptors.protections[number], partial(values, own))
                total[own] += risk * exposure[own]
        return total


@dataclass(frozen=True)
class Worst:
    """Per subgroup: the risk to a member who spends all their hours at its worst point."""

    risk: Floats
    #: NaN for a subgroup of nobody.
    xy: Floats
    #: The share of its members who bear any risk.
    exposed: Floats


def worst_places(ground: Ground) -> Worst:
    people, population = ground.people, ground.people.population
    receptors, place, count = population.receptors, population.patch_place, len(people.subgroups)
    subgroup, on_patch = population.subgroup[place], receptors.people * receptors.share
    risk = people.deaths.on_patch / on_patch
    xy = shapely.get_coordinates(shapely.point_on_surface(receptors.geometries))
    exposed = (risk > 0).astype(float)
    wide = np.flatnonzero((risk > 0) & (shapely.get_dimensions(receptors.geometries) > 0))
    if len(wide):
        peaks = peaks_on(
            receptors.geometries[wide],
            lambda owner, x, y: ground.risk(wide[owner], x, y),
            sources_of(people.outcomes),
            population.group[subgroup[wide]],
        )
        risk[wide], xy[wide] = np.maximum(risk[wide], peaks.risk), peaks.xy
        exposed[wide] = np.where(peaks.exposed > 0, peaks.exposed, 1.0)
    places, indoor = population.places, population.indoor_risk
    risk = (risk + indoor[place]) / np.array([p.share for p in places])[place]
    exposed[indoor[place] > 0] = 1.0

    best, counts = highest_of(subgroup, risk), np.array([s.count for s in people.subgroups])
    own, headcounts = subgroup[best], np.array([s.headcount for s in people.subgroups])
    worst = Worst(np.zeros(count), np.full((count, 2), np.nan), np.zeros(count))
    worst.risk[own], worst.xy[own] = risk[best] * counts[own] / headcounts[own], xy[best]
    at_place = np.bincount(place, on_patch * exposed, len(places))[place] / counts[subgroup]
    np.maximum.at(worst.exposed, subgroup, np.minimum(at_place, 1.0))
    return worst
