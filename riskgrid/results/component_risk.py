"""The risk to people from each component of the site."""

from dataclasses import dataclass

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.results.people.curves import PeopleRisk
from riskgrid.results.people.risk import count_casualties
from riskgrid.results.scenario_codes import end_state_components, end_states_of
from riskgrid.site.description import Site


@dataclass(frozen=True, eq=False)
class ComponentRisk:
    name: str
    #: The numbers of its end states.
    end_states: list[int]
    #: Of its harmful outcomes, per year.
    frequency: float
    #: None for a site without people.
    people: PeopleRisk | None

    @property
    def collective(self) -> Floats:
        """Deaths a year by subgroup, without the buildings' own risk, which is no component's."""
        deaths = self.people.deaths if self.people else None
        if deaths is None:
            return np.zeros(0)
        people = deaths.population
        subgroup = people.subgroup[people.cell_place]
        return np.bincount(subgroup, deaths.by_cell, len(people.subgroups)).astype(float)


def component_risks(site: Site, whole: PeopleRisk | None) -> list[ComponentRisk]:
    """In the site's order. A failure that a neighbour causes counts for the unit that fails."""
    ends, members = end_states_of(site), dict[str, list[int]]()
    for number, component in enumerate(end_state_components(site)):
        members.setdefault(component, []).append(number)
    found = []
    for name, numbers in members.items():
        people = whole
        if whole and len(members) > 1:
            # Asked as for the whole site, so the parts that lie in one component are known already.
            people = count_casualties(site, ends.outcomes_of(numbers))
        found.append(ComponentRisk(name, numbers, float(ends.frequency[numbers].sum()), people))
    return found
