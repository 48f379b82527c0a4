"""Digests of Python values by their content, for the keys of caches."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache, partial
from pathlib import PurePath
from types import FunctionType
from typing import Any
from uuid import uuid4
from weakref import WeakKeyDictionary

import numpy as np
from shapely import Geometry

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
#: The marks of functions that may not be ours, whose code and surroundings cannot be compared.
_marks: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def digest(*values: Any) -> bytes:
    """16 bytes that are equal only for values of equal content.

    A dataclass counts by the fields that it compares. A value whose content cannot be read gives a
    new digest each time, so that nothing is ever reused in error.
    """
    return hash_of(repr(content_of(values)).encode())


def hash_of(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()


def content_of(value: Any) -> Any:
    """The value as nested tuples of plain values, which can be compared and hashed."""
    kind: Any = type(value)
    return value if kind in _PLAIN else _reader(kind)(value)


@cache
def _reader(kind: type) -> Callable[[Any], Any]:
    name = f"{kind.__module__}.{kind.__qualname__}"
    if is_dataclass(kind):
        names = [field.name for field in fields(kind) if field.compare]
        return lambda value: (name, *[content_of(getattr(value, n)) for n in names])
    if issubclass(kind, tuple | list):
        return lambda value: (name, *map(content_of, value))
    if issubclass(kind, Mapping):
        return lambda value: (name, *[(content_of(k), content_of(v)) for k, v in value.items()])
    if issubclass(kind, set | frozenset):
        return lambda value: (name, *sorted(map(content_of, value), key=repr))
    if issubclass(kind, Geometry):
        return lambda value: value.wkb
    if issubclass(kind, np.ndarray | np.generic):
        return _read_array
    if issubclass(kind, Enum | PurePath):
        return repr
    if issubclass(kind, partial):
        return lambda value: content_of((value.func, value.args, value.keywords))
    if issubclass(kind, FunctionType | type | np.ufunc):
        return _read_function
    for plain in (float, str):
        if issubclass(kind, plain):
            return lambda value: (name, plain.__repr__(value), content_of(_attributes(value)))
    if kind.__module__.startswith("riskgrid."):
        return lambda value: (name, content_of(_attributes(value)))
    return lambda value: uuid4().hex


def _attributes(value: Any) -> dict[str, Any]:
    slots = (slot for kind in type(value).__mro__ for slot in vars(kind).get("__slots__", ()))
    found = {slot: getattr(value, slot, None) for slot in slots if not slot.startswith("__")}
    return {**found, **getattr(value, "__dict__", {})}


def _read_array(array: Any) -> Any:
    if array.dtype == object:
        return array.shape, *map(content_of, array.ravel())
    return str(array.dtype), array.shape, hash_of(array.tobytes())


def _read_function(function: Any) -> Any:
    if isinstance(function, np.ufunc):
        return function.__name__
    name = f"{function.__module__}.{function.__qualname__}"
    if name.startswith("riskgrid.") and "<" not in name:
        return name
    return _marks.setdefault(function, uuid4().hex)
