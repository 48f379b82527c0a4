"""Keeping glibc from holding on to freed memory. With another C library these do nothing."""

import ctypes
import sys

#: `M_ARENA_MAX` of `mallopt`.
_MOST_ARENAS = -8


def release_freed_memory() -> None:
    """Give the system what has been freed, which after a stage can be a third of a run's memory."""
    _call_glibc("malloc_trim", ctypes.c_size_t(0))


def share_one_heap() -> None:
    """Let each new thread reuse what the others have freed. It holds for the whole process."""
    _call_glibc("mallopt", _MOST_ARENAS, 1)


def _call_glibc(name: str, *arguments: object) -> None:
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        getattr(library, name)(*arguments)
