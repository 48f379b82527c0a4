"""Individual risk by location: at each subgroup's worst place, and at points of interest."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from riskgrid.core.arrays import Bools, Floats, Ints, Objects
from riskgrid.core.messages import Message, Rendered
from riskgrid.core.progress import Progress, Stage, silent
from riskgrid.engine.exact.points import outcome_probabilities
from riskgrid.engine.field import Field
from riskgrid.engine.societal.fields import ProtectedFields
from riskgrid.hazards.footprint import OUTDOORS, Protection
from riskgrid.results.people import search
from riskgrid.results.people.batches import time_exposed
from riskgrid.results.people.curves import PeopleRisk
from riskgrid.results.people.search import (
    Reader,
    at_points,
    nearest_on,
    source_geometries,
    worst_on,
)
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.outcomes import Outcomes
from riskgrid.site.description import Site
from riskgrid.site.shelters import shelters_of

#: How many of the largest causes are given for a point.
CAUSES = 3
#: How far within its outline a polygon's shelter is looked up, m.
_INSET = 1e-3
#: So many of a subgroup's houses are sampled for the first guess at its worst place.
_LIKELY = 16
#: From so many outcomes on, the first guess at the worst places takes so many times fewer samples.
_THINNING = {0: 1, 300: 4, 1500: 16}


class ShelteredRisk:
    """Individual risk anywhere in a receptor cell, with its people's hours and protection."""

    def __init__(self, people: PeopleRisk, site: Site) -> None:
        self.people = people
        roofs = {place.shelter for subgroup in people.subgroups for place in subgroup.places}
        self.fields = ProtectedFields(people.outcomes, [*roofs, *shelters_of(site).protections])

    def risk(self, cell: Ints, x: Floats, y: Floats) -> Floats:
        """The risk a year to someone at (x, y) whenever their subgroup is in that receptor cell."""
        return self.read(cell, at_points(x, y))

    def read(self, cell: Ints, read: Reader, until_any: bool = False) -> Floats:
        """As `risk`, from the values or bounds that `read` takes from each field.

        With `until_any`, a place is read no more once it is found to bear some risk.
        """
        population, total = self.people.population, np.zeros(len(cell))
        receptors, done = population.receptors, np.zeros(len(cell), dtype=bool)

        def values(side: int, chosen: Ints, field: Field, period: int) -> Floats:
            found, left = np.zeros(len(chosen)), ~done[chosen]
            if len(at := chosen[left]):
                found[left] = read(field, at) * time_exposed(population, period, cell[at], side)
                if until_any:
                    done[at] = found[left] > 0
            return found

        for side in range(2):  # Indoors, then outdoors.
            numbers, exposure = receptors.protection[cell, side], receptors.exposure[cell, side]
            for number in np.unique(numbers[exposure > 0]).tolist():
                chosen = np.flatnonzero((numbers == number) & (exposure > 0))
                protection = receptors.protections[number]
                read_field = partial(values, side, chosen)
                total[chosen] += self.fields.summed(protection, read_field, at_once=not until_any)
        return total


@dataclass(frozen=True)
class WorstPlaces:
    """Per subgroup: the risk to a member who spends all their hours at its worst point.

    People in traffic cannot stay there. Their risk is that along the whole line.
    """

    risk: Floats
    #: NaN for a subgroup of nobody.
    xy: Floats
    #: Per receptor cell, whether there is any risk on it.
    at_risk: Bools
    #: No place is worse than this by more than the search's tolerance. It is `risk`, unless the
    #: search ran out of work.
    bound: Floats
    #: The receptor cell that `xy` is in.
    cell: Ints


def worst_places(
    sheltered: ShelteredRisk, wanted: Bools | None = None, progress: Progress = silent
) -> WorstPlaces:
    """With `wanted`, only those receptor cells are searched; the others count at their mean."""
    people, population = sheltered.people, sheltered.people.population
    receptors, place, count = population.receptors, population.cell_place, len(people.subgroups)
    subgroup, in_cell = population.subgroup[place], receptors.people * receptors.share
    places, indoor, shapes = population.places, population.indoor_risk[place], receptors.geometries
    hours = np.array([p.share for p in places])[place]
    mean = people.deaths.by_cell / in_cell
    risk, bound = (mean + indoor) / hours, np.zeros(len(mean))
    xy = shapely.get_coordinates(shapely.point_on_surface(shapes))
    searched = (shapely.get_dimensions(shapes) > 0) & (True if wanted is None else wanted)
    searched &= ~np.isin(place, list(population.slots))
    likely = (
        _likely_cells(subgroup, risk, searched & population.is_house) if len(risk) else searched
    )
    # A mean of zero proves nothing, as a narrow footprint may be lost in it.
    if len(zero := np.flatnonzero(searched & (mean == 0) & likely.all())):
        searched[zero] = search.in_reach(
            shapes[zero], lambda k, read: sheltered.read(zero[k], read)
        )
    if len(wide := np.flatnonzero(searched)):

        def risk_in(owner: Ints, read: Reader) -> Floats:
            progress(Stage("people.stage_worst"), 0, 1)
            cell = wide[owner]
            return (sheltered.read(cell, read) + indoor[cell]) / hours[cell]

        found = worst_on(
            shapes[wide],
            risk_in,
            source_geometries(people.outcomes),
            subgroup[wide],
            population.group[subgroup[wide]],
            likely[wide],
            max(by for least, by in _THINNING.items() if len(people.outcomes) >= least),
        )
        risk[wide], bound[wide] = np.maximum(risk[wide], found.risk), found.bound
        struck = found.risk > 0
        xy[wide[struck]] = found.xy[struck]

    counts, headcounts = np.reshape([(s.count, s.headcount) for s in people.subgroups], (-1, 2)).T
    best, nowhere = search.argmax_by_owner(subgroup, risk), np.full((count, 2), np.nan)
    worst = WorstPlaces(np.zeros(count), nowhere, risk > 0, np.zeros(count), np.zeros(count, int))
    placed = subgroup[best]
    worst.risk[placed] = risk[best] * counts[placed] / headcounts[placed]
    worst.xy[placed], worst.cell[placed] = xy[best], best
    bound = np.maximum(bound, risk) * counts[subgroup] / headcounts[subgroup]
    np.maximum.at(worst.bound, subgroup, bound)
    moving = population.subgroup[list(population.slots)]
    worst.risk[moving] = worst.bound[moving] = people.deaths.individual[moving]
    return worst


def exposed_shares(sheltered: ShelteredRisk, worst: WorstPlaces) -> Floats:
    """Per subgroup, the share of its members who bear any risk, by samples of its places."""
    population = sheltered.people.population
    receptors, place = population.receptors, population.cell_place
    exposed, slots = worst.at_risk.astype(float), list(population.slots)
    partly = worst.at_risk & (receptors.shapes.radius > 0) & (population.indoor_risk[place] == 0)
    if len(cells := np.flatnonzero(partly & ~np.isin(place, slots))):
        samples = search.sample_simplices(receptors.geometries[cells])
        x, y = samples.centre.T
        risk = sheltered.read(cells[samples.owner], lambda f, k: f.at(x[k], y[k]), until_any=True)
        found = np.bincount(samples.owner, samples.share * (risk > 0), len(cells))
        exposed[cells] = np.where(found > 0, found, 1.0)
    subgroup, shares = population.subgroup[place], np.zeros(len(population.subgroups))
    counts = np.array([each.count for each in population.subgroups])
    at_place = np.bincount(place, receptors.people * receptors.share * exposed)[place]
    np.maximum.at(shares, subgroup, np.minimum(at_place / counts[subgroup], 1.0))
    moving = population.subgroup[slots]
    shares[moving] = worst.risk[moving] > 0
    return shares


def _likely_cells(subgroup: Ints, risk: Floats, houses: Bools) -> Bools:
    """All cells but the houses, and of those the few of highest risk in each subgroup."""
    cells = np.flatnonzero(houses)
    cells = cells[np.lexsort((-risk[cells], subgroup[cells]))]
    likely = np.ones(len(risk), dtype=bool)
    likely[cells] = np.arange(len(cells)) - subgroup[cells].searchsorted(subgroup[cells]) < _LIKELY
    return likely


class Cause(NamedTuple):
    """A case, with its share of the risk at a point."""

    name: str
    share: float
    id: str


@dataclass(frozen=True)
class PointRisk:
    """The risk a year at a point of interest; on a line or a polygon, at its worst point."""

    name: str
    x: float
    y: float
    risk: float
    risk_sheltered: float
    #: The cases of largest risk outdoors, each summed over all weathers.
    causes: tuple[Cause, ...]
    #: Whether `x` and `y` are the worst point of a line or a polygon.
    worst_point: bool


def assess_points(site: Site, warnings: list[Message] | None = None) -> list[PointRisk]:
    """The risk at each of the site's points of interest. The search adds to `warnings`."""
    named = []
    for record in site.all("point"):
        for n, place in enumerate(record.places, 1):
            label = Message("people.place_of_point", point=record.id, place=place.name or str(n))
            named.append((Rendered(label) if len(record.places) > 1 else record.id, place.geometry))
    if not named:
        return []
    outcomes, shelters = outcomes_of(site), shelters_of(site)
    geometries = np.array([geometry for _, geometry in named], dtype=object)
    xy = shapely.get_coordinates(geometries)
    if len(xy) > len(named):
        worst = search.worst_in_field(Field(outcomes), geometries, source_geometries(outcomes))
        xy = worst.xy
        if warnings is not None:
            warnings += worst.warnings([name for name, _ in named])

    outdoors = _risk_by_case(outcomes, xy, OUTDOORS)
    sheltered = outdoors.sum(axis=1)
    protections = shelters.protection_at(*_move_inside(geometries, xy).T)
    for number in np.unique(protections[protections > 0]).tolist():
        under = protections == number
        risk = _risk_by_case(outcomes, xy[under], shelters.protections[number]).sum(axis=1)
        # The two are fitted apart, and a shelter of factors alone must never seem to add risk.
        is_ruled = bool(shelters.protections[number].rules)
        sheltered[under] = risk if is_ruled else np.minimum(risk, sheltered[under])
    points = []
    rows = zip(named, xy.tolist(), outdoors, sheltered, strict=True)
    for (name, geometry), (x, y), risk, inside in rows:
        largest = np.argsort(-risk, kind="stable")[: min(CAUSES, np.count_nonzero(risk))].tolist()
        cases = ((outcomes.cases[n], float(risk[n] / risk.sum())) for n in largest)
        causes = tuple(Cause(case.name, share, case.id) for case, share in cases)
        is_worst = geometry.geom_type != "Point"
        points.append(PointRisk(name, x, y, float(risk.sum()), float(inside), causes, is_worst))
    return points


def _risk_by_case(outcomes: Outcomes, xy: Floats, protection: Protection) -> Floats:
    """The risk with a row for each point and a column for each case.

    It is from the formulas, but for directional footprints along lines and over areas. Those take
    up to seconds a point, so they are read from the same tables as the map.
    """
    risk, tabled = np.zeros((len(xy), len(outcomes.cases))), []
    for group in outcomes:
        footprint = group.footprint("death", protection)
        if group.spread and footprint.shape != "round":
            tabled.append(group)
            continue
        for row, (x, y) in zip(risk, xy.tolist(), strict=True):
            probability = outcome_probabilities(group, footprint, x, y)
            np.add.at(row, group.case, group.frequency * probability)
    tree, reached = shapely.STRtree(shapely.points(xy)), [np.zeros(0, dtype=int)]
    for group in tabled:
        reach = group.footprint("death", protection).reach
        reached.append(group.case[tree.query(group.geometry, "dwithin", reach)[0]])
    for case in np.unique(np.concatenate(reached)).tolist():
        parts = [g.weighted(g.frequency * (g.case == case)) for g in tabled if case in g.case]
        risk[:, case] += Field(parts, "death", protection).at(*xy.T)
    return risk


def _move_inside(geometries: Objects, xy: Floats) -> Floats:
    """Each point, moved just inside its polygon: on a wall, rounding would choose the side."""
    inner = shapely.buffer(geometries, -_INSET)
    wide, xy = ~shapely.is_empty(inner), xy.copy()
    xy[wide] = nearest_on(inner[wide], shapely.points(xy[wide]))
    return xy
