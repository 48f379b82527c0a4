"""Results kept by the content of their inputs, so that a changed site reuses what it shares.

Nothing is kept outside a `caching` block. A key must hold all that its result depends on, and a
result must be the same whether it was found or computed, and whatever else was computed with it.
"""

from collections import OrderedDict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from threading import Lock
from typing import Any
from weakref import WeakValueDictionary

#: Bytes that a cache may hold.
_LIMIT = 1 << 30
#: A result of more bytes than this is large.
_LARGE = 1 << 18


class Cache:
    """It may be shared by threads. When full, it forgets what was used longest ago.

    It does so among its large results or its small ones, whichever take more room. Otherwise a few
    large tables would push out thousands of small results that took far longer to compute.
    """

    def __init__(self, limit: int = _LIMIT) -> None:
        self._limit, self._lock = limit, Lock()
        #: The small results and the large ones, each with its size; and the sums of those sizes.
        self._entries: list[OrderedDict[Hashable, tuple[Any, int]]] = [OrderedDict(), OrderedDict()]
        self._sizes = [0, 0]
        #: The large results that it has had no room for, while something else still holds them.
        self._alive: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        """What it holds is not sent to another process, where that one's cache takes its place."""
        return _own_cache, ()

    def get(self, key: Hashable) -> Any:
        """The result, which the caller must not change; None if there is none."""
        with self._lock:
            for entries in self._entries:
                if key in entries:
                    entries.move_to_end(key)
                    return entries[key][0]
            return self._alive.get(key)

    def put(self, key: Hashable, result: Any, size: int) -> None:
        """Keep a result of about `size` bytes. A key starts with a word for its kind of result."""
        with self._lock:
            self._drop(key)
            self._entries[size > _LARGE][key] = result, size
            self._sizes[size > _LARGE] += size
            while sum(self._sizes) > self._limit:
                is_large = self._sizes[1] > self._sizes[0]
                oldest, (found, _) = next(iter(self._entries[is_large].items()))
                self._drop(oldest)
                if is_large:
                    with suppress(TypeError):  # A tuple has no weak references.
                        self._alive[oldest] = found

    def forget(self, kind: str) -> None:
        """Drop the results whose keys start with this word."""
        with self._lock:
            for key in [*self._entries[0], *self._entries[1], *self._alive]:
                if isinstance(key, tuple) and key[0] == kind:
                    self._drop(key)

    def _drop(self, key: Hashable) -> None:
        self._alive.pop(key, None)
        for tier, entries in enumerate(self._entries):
            self._sizes[tier] -= entries.pop(key, (None, 0))[1]


_current: ContextVar[Cache | None] = ContextVar("cache", default=None)


def current_cache() -> Cache | None:
    """That of the `caching` block that the caller is in."""
    return _current.get()


def _own_cache() -> Cache:
    return _current.get() or Cache()


@contextmanager
def caching(cache: Cache | None = None) -> Iterator[Cache]:
    """Keep results in this cache; by default in that of an enclosing block, or in a new one."""
    cache = cache or _current.get() or Cache()
    token = _current.set(cache)
    try:
        yield cache
    finally:
        _current.reset(token)
