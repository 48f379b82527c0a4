"""The risk to a site's people."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskgrid.arrays import Floats, Ints
from riskgrid.hazards.footprint import Harm
from riskgrid.measures.people.curves import Curve
from riskgrid.measures.people.population import Population
from riskgrid.measures.people.sections import RouteRisk
from riskgrid.site.outcomes import Outcomes
from riskgrid.site.people import EVERYONE, Subgroup


@dataclass(frozen=True, eq=False)
class Toll:
    """The expected cases of one harm a year. Outcomes are numbered through their groups."""

    harm: Harm
    population: Population
    #: Per patch of the population's receptors, from the outcomes alone.
    on_patch: Floats
    #: Shape (outcomes, groups).
    by_outcome: Floats
    #: Shape (outcomes, places): the cases in one accident while the subgroup is at the place,
    #: averaged over position and direction. None where that table would be too large.
    cases: Floats | None

    @cached_property
    def indoor(self) -> Floats:
        """Per subgroup, from its buildings' own risk."""
        people = self.population
        own = people.indoor_risk * np.bincount(people.place, people.people, len(people.places))
        return np.bincount(people.subgroup, own, len(people.subgroups)).astype(float)

    @cached_property
    def collective(self) -> Floats:
        """Per subgroup, in the site's order."""
        people = self.population
        subgroup = people.subgroup[people.patch_place]
        return np.bincount(subgroup, self.on_patch, len(people.subgroups)) + self.indoor

    @cached_property
    def individual(self) -> Floats:
        """Per subgroup: the mean over its members."""
        headcount = np.array([subgroup.headcount for subgroup in self.population.subgroups])
        return self.collective / np.where(headcount > 0, headcount, 1.0)

    def total(self, group: str = EVERYONE) -> float:
        return float(self.collective[self.population.members(group)].sum())


@dataclass(frozen=True, eq=False)
class PeopleRisk:
    population: Population
    outcomes: Outcomes
    deaths: Toll
    #: They include the deaths. None unless asked for.
    injuries: Toll | None
    #: By method and group; `all` is everyone.
    curves: Mapping[tuple[str, str], Curve]
    #: The n at which each outcome's part of F(n) is kept, and those parts: (outcomes, n).
    marks: tuple[int, ...]
    parts: Mapping[tuple[str, str], Floats]
    routes: tuple[RouteRisk, ...]

    @property
    def subgroups(self) -> tuple[Subgroup, ...]:
        return self.population.subgroups

    @property
    def groups(self) -> tuple[str, ...]:
        return self.population.groups

    @cached_property
    def outcome_ids(self) -> list[str]:
        return [
            self.outcomes.id(group, row) for group in self.outcomes for row in range(len(group))
        ]

    @cached_property
    def frequency(self) -> Floats:
        """Per outcome."""
        return np.concatenate([np.empty(0), *(group.frequency for group in self.outcomes)])

    @cached_property
    def period(self) -> Ints:
        return np.concatenate([np.empty(0, int), *(group.period for group in self.outcomes)])

    def curve(self, method: str = "split", group: str = EVERYONE) -> Curve:
        return self.curves[method, group]

    def part_of_curve(self, n: int, method: str = "split", group: str = EVERYONE) -> Floats:
        """Each outcome's part of F(n), for an n among the `marks`."""
        return self.parts[method, group][:, self.marks.index(n)]
