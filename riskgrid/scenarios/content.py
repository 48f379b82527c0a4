"""What outcomes consist of, as digests: the keys under which their results are cached."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from riskgrid.core.arrays import Ints, numbered
from riskgrid.core.digests import digest, hash_of
from riskgrid.hazards.effect import Effect
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes

_of_effects: WeakKeyDictionary[Effect, np.ndarray] = WeakKeyDictionary()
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


def row_digests(effects: Sequence[Effect], size: int) -> list[bytes]:
    """A digest for each row. Rows of any groups whose digests are equal have the same effects."""
    table = np.hstack([np.empty((size, 0), np.uint8), *(_effect_table(e, size) for e in effects)])
    return [row.tobytes() for row in (table if len(effects) == 1 else _hash_rows(table))]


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
        directions = _object_table(group.directions)[group.direction_index]
        effects = [_effect_table(effect, len(group)) for effect in group.effects]
        columns = [group.frequency, group.x, group.y, group.geometry, group.turn, group.period]
        shared = group.models, group.effect_models, group.form, group.downwind
        _of_groups[group] = _row_table(shared, [*columns, directions, *effects], len(group))
    return _of_groups[group]


def _effect_table(effect: Effect, size: int) -> np.ndarray:
    if effect not in _of_effects:
        shared: list[Any] = [type(effect)]
        columns = []
        for field in fields(effect):
            value = getattr(effect, field.name)
            if isinstance(value, Effect):
                value = _effect_table(value, size)
            if isinstance(value, np.ndarray):
                columns.append(value)
            shared.append((field.name, value.shape[1:] if isinstance(value, np.ndarray) else value))
        _of_effects[effect] = _row_table(shared, columns, size)
    return _of_effects[effect]


def _row_table(shared: Any, columns: Sequence[np.ndarray], size: int) -> np.ndarray:
    parts = [np.tile(np.frombuffer(digest(shared), np.uint8), (size, 1))]
    for column in columns if size else ():
        if column.dtype == object:
            column = _object_table(column.ravel())
        parts.append(np.ascontiguousarray(column).reshape(size, -1).view(np.uint8))
    return _hash_rows(np.hstack(parts))


def _object_table(values: Any) -> np.ndarray:
    known = {key: digest(value) for key, value in {id(value): value for value in values}.items()}
    return np.frombuffer(b"".join(known[id(value)] for value in values), np.uint8).reshape(-1, 16)


def _hash_rows(table: np.ndarray) -> np.ndarray:
    return np.frombuffer(b"".join(hash_of(row.tobytes()) for row in table), np.uint8).reshape(
        -1, 16
    )
