"""Results kept by the content of their inputs, so that a changed site reuses what it shares.

Nothing is kept outside a `caching` block. A key must hold all that its result depends on, and a
result must be the same whether it was found or computed, and whatever else was computed with it.
"""

from collections import OrderedDict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock
from typing import Any

#: Bytes that a cache may hold.
_LIMIT = 1 << 30


class Cache:
    """It forgets what was used longest ago, and may be shared by threads."""

    def __init__(self, limit: int = _LIMIT) -> None:
        self._limit, self._size, self._lock = limit, 0, Lock()
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()

    def __reduce__(self) -> tuple[Any, ...]:
        """What it holds is not sent to another process, where that one's cache takes its place."""
        return _own_cache, ()

    def get(self, key: Hashable) -> Any:
        """The result, which the caller must not change; None if there is none."""
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, result: Any, size: int) -> None:
        """Keep a result of about `size` bytes. A key starts with a word for its kind of result."""
        with self._lock:
            self._size += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = result, size
            while self._size > self._limit:
                self._size -= self._entries.popitem(last=False)[1][1]

    def forget(self, kind: str) -> None:
        """Drop the results whose keys start with this word."""
        with self._lock:
            for key in [k for k in self._entries if isinstance(k, tuple) and k[0] == kind]:
                self._size -= self._entries.pop(key)[1]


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
