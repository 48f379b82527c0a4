"""What outcomes consist of, as digests: the keys under which their results are cached."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from riskgrid.core.arrays import Ints, numbered
from riskgrid.core.digests import hash_of
from riskgrid.hazards.row_digests import effect_table, object_table, row_table
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes

_of_groups: WeakKeyDictionary[OutcomeGroup, np.ndarray] = WeakKeyDictionary()
_of_outcomes: WeakKeyDictionary[Outcomes, dict[str, "ScenarioPart"]] = WeakKeyDictionary()


@dataclass(frozen=True)
class ScenarioPart:
    """The outcomes of one scenario."""

    #: Of their effects, frequencies, places, directions and periods, in order, but not their names.
    digest: bytes
    #: Each group that has some of them, with their rows.
    rows: tuple[tuple[OutcomeGroup, Ints], ...]

    @property
    def groups(self) -> list[OutcomeGroup]:
        return [group.take(rows) for group, rows in self.rows]


def outcomes_digest(group: OutcomeGroup, rows: Ints) -> bytes:
    """As a `ScenarioPart`'s, of any rows of one group."""
    return hash_of(_group_table(group)[rows].tobytes())


def scenario_parts(outcomes: Outcomes) -> dict[str, ScenarioPart]:
    """The outcomes by the name of their scenario, in the site's order."""
    if outcomes not in _of_outcomes:
        names = [case.scenario for case in outcomes.cases]
        owners = numbered(names)
        found: list[list[tuple[int, OutcomeGroup, Ints]]] = [[] for _ in set(names)]
        for group in filter(len, outcomes):
            order = np.argsort(owners[group.case], kind="stable")
            numbers, starts = np.unique(owners[group.case[order]], return_index=True)
            for number, rows in zip(numbers.tolist(), np.split(order, starts[1:]), strict=True):
                found[number].append((group.case[rows[0]], group, rows))
        # By a scenario's own cases, since the order of the groups depends on the other scenarios.
        ordered = ([each[1:] for each in sorted(f, key=lambda each: each[0])] for f in found)
        _of_outcomes[outcomes] = dict(zip(dict.fromkeys(names), map(_part, ordered), strict=True))
    return _of_outcomes[outcomes]


def _part(rows: Sequence[tuple[OutcomeGroup, Ints]]) -> ScenarioPart:
    digests = (_group_table(group)[own].tobytes() for group, own in rows)
    return ScenarioPart(hash_of(b"".join(digests)), tuple(rows))


def _group_table(group: OutcomeGroup) -> np.ndarray:
    """Each outcome's digest, as a row of bytes."""
    if group not in _of_groups:
        directions = object_table(group.directions)[group.direction_index]
        effects = [effect_table(effect, len(group)) for effect in group.effects]
        columns = [group.frequency, group.x, group.y, group.geometry, group.turn, group.period]
        shared = group.models, group.effect_models, group.form, group.downwind
        _of_groups[group] = row_table(shared, [*columns, directions, *effects], len(group))
    return _of_groups[group]
