"""Digests of the rows of effects, by which equal rows of any groups and runs are known."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from riskgrid.core.digests import digest, hash_of
from riskgrid.hazards.effect import Effect

_of_effects: WeakKeyDictionary[Effect, np.ndarray] = WeakKeyDictionary()


def row_digests(effects: Sequence[Effect], size: int) -> list[bytes]:
    """A digest for each row. Rows of any groups whose digests are equal have the same effects."""
    table = np.hstack([np.empty((size, 0), np.uint8), *(effect_table(e, size) for e in effects)])
    return [row.tobytes() for row in (table if len(effects) == 1 else _hash_rows(table))]


def effect_table(effect: Effect, size: int) -> np.ndarray:
    if effect not in _of_effects:
        shared: list[Any] = [type(effect)]
        columns = []
        for field in fields(effect):
            value = getattr(effect, field.name)
            if isinstance(value, Effect):
                value = effect_table(value, size)
            if isinstance(value, np.ndarray):
                columns.append(value)
            shared.append((field.name, value.shape[1:] if isinstance(value, np.ndarray) else value))
        _of_effects[effect] = row_table(shared, columns, size)
    return _of_effects[effect]


def row_table(shared: Any, columns: Sequence[np.ndarray], size: int) -> np.ndarray:
    parts = [np.tile(np.frombuffer(digest(shared), np.uint8), (size, 1))]
    for column in columns if size else ():
        if column.dtype == object:
            column = object_table(column.ravel())
        parts.append(np.ascontiguousarray(column).reshape(size, -1).view(np.uint8))
    return _hash_rows(np.hstack(parts))


def object_table(values: Any) -> np.ndarray:
    known = {key: digest(value) for key, value in {id(value): value for value in values}.items()}
    return np.frombuffer(b"".join(known[id(value)] for value in values), np.uint8).reshape(-1, 16)


def _hash_rows(table: np.ndarray) -> np.ndarray:
    return np.frombuffer(b"".join(hash_of(row.tobytes()) for row in table), np.uint8).reshape(
        -1, 16
    )
