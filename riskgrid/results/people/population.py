"""A site's people as arrays of receptors, and the occupancy states that divide the year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from riskgrid.core.arrays import Bools, Floats, Ints, Objects, numbered
from riskgrid.core.digests import digest
from riskgrid.engine.kernels.deaths import JOIN, STATE, PopulationTable
from riskgrid.engine.societal.crowds import FEWEST_CELLS
from riskgrid.engine.societal.receptors import Receptors
from riskgrid.hazards.footprint import OUTDOORS, Protection
from riskgrid.hazards.vulnerability import Rule
from riskgrid.results.people.indoors import clothing_of, receptors_by_period
from riskgrid.results.people.traffic import Slots, slots_of
from riskgrid.scenarios.outcomes import OutcomeGroup
from riskgrid.schema.hours import DAY_LENGTH, MONTH_DAYS, WEEK, Hours
from riskgrid.site.description import Site, per_site
from riskgrid.site.operation import periods_of
from riskgrid.site.people import EVERYONE, Place, Subgroup, subgroups_of
from riskgrid.site.rose import ALWAYS, PERIODS
from riskgrid.site.shelters import Shelters, remove_overlaps, shelters_of, subtract

Schedule = tuple[Hours, tuple[int, ...]]
#: The largest radius of a house, m. A subgroup with over so many is not sampled house by house.
_HOUSE, _MANY_HOUSES = 15.0, 500


@dataclass(frozen=True)
class OccupancyStates:
    """Parts of the year in each of which the same schedules are present, by first occurrence."""

    #: Shape (schedules, states).
    present: Bools
    #: Shape (periods, states): shares of each of `periods_of(site)`, the first being all time.
    time: Floats
    #: The month and the minute of the week at which each first holds.
    month: Ints
    minute: Ints

    @property
    def presence(self) -> Floats:
        """Shape (periods, schedules): the share of each period that each schedule covers."""
        return self.time @ self.present.T

    def start(self, state: int) -> tuple[int, int, str]:
        """When a state first holds: the month and the day of the week, from 0, and the time."""
        day, minute = divmod(int(self.minute[state]), DAY_LENGTH)
        return int(self.month[state]), day, f"{minute // 60:02}:{minute % 60:02}"

    def programme(self, schedules: Ints) -> tuple[Ints, Floats]:
        """The kernel's instructions for summing these schedules' deaths, and the states' times.

        A schedule is added once to a whole run of states, which keeps the work near linear.
        """
        present, time, _ = _merge_equal_columns(self.present[schedules], self.time)
        instructions: list[int] = []

        def add(low: int, high: int, pending: Ints) -> None:
            part = present[pending, low:high]
            throughout = part.all(axis=1)
            if high - low == 1:
                instructions.append(STATE)
            else:
                rest, middle = pending[part.any(axis=1) & ~throughout], (low + high) // 2
                add(low, middle, rest)
                add(middle, high, rest)
                instructions.append(JOIN)
            instructions.extend(schedules[pending[throughout]].tolist())

        add(0, present.shape[1], np.arange(len(schedules)))
        return np.array(instructions), time


def _find_states(schedules: Sequence[Schedule], periods: Sequence[Hours]) -> OccupancyStates:
    every = [*periods, *(hours for hours, _ in schedules)]
    edges = np.unique([0, WEEK, *(end for hours in every for span in hours.spans for end in span)])
    covers = [np.ravel(hours.spans).searchsorted(edges[:-1], "right") % 2 == 1 for hours in every]
    weekly, spans = covers[len(periods) :], len(edges) - 1
    in_season = np.array([[month in months for month in range(12)] for _, months in schedules])
    seasons, days, months = _merge_equal_columns(in_season.reshape(-1, 12), np.array([MONTH_DAYS]))
    present = seasons[:, :, None] & np.reshape(weekly, (-1, 1, spans)).astype(bool)
    time: Floats = np.empty((len(periods), len(months), spans))
    for period, within in enumerate(covers[: len(periods)]):
        time[period] = days[0][:, None] * np.diff(edges) * within
        time[period] /= max(time[period].sum(), 1.0)
    present = present.reshape(-1, time[0].size)
    present, time, first = _merge_equal_columns(present, time.reshape(len(periods), -1))
    season, span = np.divmod(first, spans)
    return OccupancyStates(present, time, months[season], edges[span])


def _merge_equal_columns(present: Bools, time: Floats) -> tuple[Bools, Floats, Ints]:
    """Equal columns as one, with their times added, and where each first stood."""
    columns = np.ascontiguousarray(present.T, dtype=bool)
    same = numbered(column.tobytes() for column in columns)
    first = np.unique(same, return_index=True)[1]
    return columns[first].T, np.array([np.bincount(same, row) for row in time]), first


@dataclass(frozen=True, eq=False)
class Population:
    """The site's people, with places ordered by schedule.

    A receptor is one of a place's geometries, with people on it. Shelters cut it into cells.
    """

    subgroups: tuple[Subgroup, ...]
    states: OccupancyStates
    #: Per subgroup.
    schedule: Ints
    places: tuple[Place, ...]
    #: Per place: its subgroup, and its share of that one's hours.
    subgroup: Ints
    share: Floats
    #: Per receptor: its place, and the people on it.
    place: Ints
    people: Floats
    receptors: Receptors
    #: By place, for traffic: the slots, which are its receptors in place of its geometries.
    slots: dict[int, Slots]
    #: Where the shares indoors differ, the cells by `DAY` and by `NIGHT`.
    by_period: Mapping[int, Receptors]
    #: What protects those outdoors in the F-N curves alone.
    clothing: Rule | None
    #: The share of all time that each of `periods_of(site)` takes.
    period_shares: Floats

    def reach(self, group: OutcomeGroup) -> Floats:
        """Per outcome, the farthest that it kills anyone, indoors or out."""
        return group.footprint("death", self.receptors.envelope).reach

    def part_of(self, periods: Any, daytime: int) -> tuple[Any, Any]:
        """Each period's part by `DAY` or by `NIGHT`: which period that is, and its share."""
        own = periods % len(PERIODS)
        parts = periods - own + daytime
        whole = np.maximum(self.period_shares[periods], 1e-300)
        return parts, self.period_shares[parts] / whole * np.isin(own, (ALWAYS, daytime))

    @cached_property
    def groups(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(subgroup.group for subgroup in self.subgroups))

    @cached_property
    def group(self) -> Ints:
        """Per subgroup, the index into `groups`."""
        return numbered(subgroup.group for subgroup in self.subgroups)

    @cached_property
    def occupancy(self) -> Floats:
        """Shape (periods, places): the share of each period in which its subgroup is there."""
        return self.states.presence[:, self.schedule[self.subgroup]] * self.share

    @cached_property
    def indoor_risk(self) -> Floats:
        """Per place: the yearly risk to each of its people from the building's `indoor_risk`."""
        return np.array([p.indoor_risk * p.indoors for p in self.places]) * self.occupancy[0]

    @cached_property
    def cell_place(self) -> Ints:
        return self.place[self.receptors.receptor]

    @cached_property
    def receptor_group(self) -> Ints:
        return self.group[self.subgroup[self.place]]

    @cached_property
    def cell_group(self) -> Ints:
        return self.receptor_group[self.receptors.receptor]

    @cached_property
    def is_house(self) -> Bools:
        """Per cell, whether it is one of very many small ones of its subgroup."""
        subgroup, radius = self.subgroup[self.cell_place], self.receptors.shapes.radius
        small = (radius > 0) & (radius <= _HOUSE)
        return small & (np.bincount(subgroup, small) > _MANY_HOUSES)[subgroup]

    @cached_property
    def digest(self) -> bytes:
        """Of all that a count of casualties depends on."""
        cells = [self.receptors, *self.by_period.values()]
        return digest(
            self.receptors.shapes_digest,
            [replace(each, geometries=np.empty(0, object)) for each in cells],
            [self.table_of(EVERYONE) if self.subgroups else None, self.states, self.schedule],
            [self.groups, self.group, self.clothing, self.period_shares],
        )

    def members(self, group: str) -> Ints:
        """The subgroups of a group, or of `all`."""
        return np.flatnonzero([group in (EVERYONE, subgroup.group) for subgroup in self.subgroups])

    def table_of(self, group: str) -> PopulationTable:
        """The kernels' table of the people of a group, or of `all`."""
        members, schedule = self.members(group), np.full(len(self.subgroups), -1)
        schedule[members] = self.schedule[members]
        fractions = np.bincount(self.place, self.people % 1, len(self.places)).astype(float)
        pooled = np.where([place.shared for place in self.places], _snap_to_whole(fractions), -1.0)
        timing = self.states.programme(np.unique(schedule[members]))
        table = PopulationTable(
            self.people, self.place, self.subgroup, self.share, pooled, schedule, *timing
        )
        if not self.slots:
            return table
        traffic, slot = np.zeros((len(self.places), 3)), np.zeros(len(self.place), dtype=np.int64)
        for place, slots in self.slots.items():
            traffic[place], slot[self.place == place] = slots.row, slots.number
        most = sum(slots.most_deaths for slots in self.slots.values())
        return table._replace(traffic=traffic, slot=slot, most_in_traffic=most)


def population_of(site: Site, without: Sequence[str] = ()) -> Population:
    """The people of a site, whom the kinds of effect in `without` do not harm."""
    known = _populations(site)
    if (key := tuple(without)) not in known:
        known[key] = _make_population(site, key)
    return known[key]


@per_site
def _populations(site: Site) -> dict[tuple[str, ...], Population]:
    return {}


def _make_population(site: Site, without: Sequence[str]) -> Population:
    subgroups = subgroups_of(site)
    schedules = [(subgroup.hours, subgroup.months) for subgroup in subgroups]
    schedule = numbered(schedules)
    order = schedule.argsort(kind="stable")
    places = tuple(place for n in order for place in subgroups[n].places)
    subgroup = np.repeat(order, [len(subgroups[n].places) for n in order])
    owners = [subgroups[n] for n in subgroup]
    share = np.array([p.share * s.presence for p, s in zip(places, owners, strict=True)])
    slots = {n: slots_of(s.traffic) for n, s in enumerate(owners) if s.traffic and s.count}
    cut: list[Slots | Place] = [slots.get(n) or p for n, p in enumerate(places)]
    place = np.repeat(np.arange(len(places)), [len(p.counts) for p in cut])
    people = _snap_to_whole(np.concatenate([np.empty(0), *(p.counts for p in cut)]))
    geometries = np.concatenate([np.empty(0, dtype=object), *(p.geometries for p in cut)])
    kept = (people > 0) & (share[place] > 0)
    place, people = place[kept], people[kept]

    shelters = shelters_of(site)
    cells, receptor, cell_share, shelter = _cut_into_cells(geometries[kept], shelters)
    protections: dict[Protection, int] = {}
    known: dict[object, tuple[int, int]] = {}

    def protection_numbers(place: int, shelter: int) -> tuple[int, int]:
        roof = places[place].shelter if shelter < 0 else shelters.all[shelter].protection
        if (key := (roof, owners[place].protection)) not in known:
            personal = tuple({**dict(key[1]), **dict.fromkeys(without, 0.0)}.items())
            inside, outside = (
                protections.setdefault(replace(cover, personal=personal), len(protections))
                for cover in (roof, OUTDOORS)
            )
            known[key] = inside, outside
        return known[key]

    cell_place = place[receptor]
    pairs = map(protection_numbers, cell_place.tolist(), shelter.tolist())
    protection = np.array(list(pairs)).reshape(-1, 2)
    is_sheltered = protection[:, 0] != protection[:, 1]
    indoors = np.array([p.indoors for p in places])[cell_place] * is_sheltered
    staying = 1 - np.array([owner.evacuated for owner in owners])[cell_place]
    exposure = np.column_stack([indoors, 1 - indoors]) * staying[:, None]
    receptors = Receptors(
        cells, receptor, cell_share, people[receptor], tuple(protections), protection, exposure
    )
    many = np.bincount(place, minlength=len(places)) >= FEWEST_CELLS
    many[list(slots)] = False
    if many.any():
        crowd = np.where(many[cell_place] & (cell_share == 1), cell_place, -1)
        pooled = np.array([each.shared for each in places])[cell_place]
        receptors = replace(receptors, crowd=crowd, pooled=pooled)
    states = _find_states(list(dict.fromkeys(schedules)), periods_of(site))
    return Population(
        *(subgroups, states, schedule, places, subgroup, share, place, people, receptors, slots),
        receptors_by_period(receptors, places, cell_place),
        clothing_of(site),
        np.array([hours.share for hours in periods_of(site)]),
    )


def _snap_to_whole(people: Floats) -> Floats:
    return np.where(np.isclose(people, people.round(), rtol=1e-9, atol=0), people.round(), people)


def _cut_into_cells(geometries: Objects, shelters: Shelters) -> tuple[Objects, Ints, Floats, Ints]:
    """Receptors cut at the shelters' outlines: each cell, its receptor, share and shelter."""
    receptor = np.arange(len(geometries))
    if not shelters or not len(receptor):
        return geometries, receptor, np.ones(len(receptor)), np.full(len(receptor), -1)
    dimension = shapely.get_dimensions(geometries)
    disjoint = remove_overlaps(shelters.polygons)
    met, polygon = shapely.STRtree(disjoint).query(geometries, "intersects")
    met, polygon = met[dimension[met] > 0], polygon[dimension[met] > 0]
    rest = subtract(geometries, met, shelters.polygons[polygon])
    cut = np.r_[rest, shapely.intersection(geometries[met], disjoint[polygon])]
    pieces, of = shapely.get_parts(cut, return_index=True)
    owner = np.r_[receptor, met][of]
    size = np.choose(dimension[owner], [1.0, shapely.length(pieces), shapely.area(pieces)])
    share = size / np.bincount(owner, size)[owner]
    kept = np.flatnonzero((shapely.get_dimensions(pieces) == dimension[owner]) & (share > 1e-9))
    kept = kept[owner[kept].argsort(kind="stable")]
    pieces, owner, share = pieces[kept], owner[kept], share[kept]
    inside = shapely.point_on_surface(pieces)
    lines = dimension[owner] == 1
    inside[lines] = shapely.line_interpolate_point(pieces[lines], 0.5, normalized=True)
    shelter = shelters.index_at(*shapely.get_coordinates(inside).T)
    return pieces, owner, share / np.bincount(owner, share)[owner], shelter
