"""How long work tells its caller where it is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, Self, TypeAlias

from riskgrid.core.messages import Message, Rendered


class Stage(Rendered):
    """The English name of a stage of work, from a catalogue's code and its parameters."""

    def __new__(cls, code: str, /, **parameters: Any) -> Self:
        return super().__new__(cls, Message(code, **parameters))


#: Called with the stage, the parts done and the parts in all (0 where that is not known).
Progress: TypeAlias = Callable[[Stage, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """The progress that nobody watches."""


_last_call: ContextVar[list[Callable[[], None]] | None] = ContextVar("last_call", default=None)


@contextmanager
def repeatable(progress: Progress) -> Iterator[Progress]:
    """The same progress, whose last call `repeat_progress` can make again within the block."""
    last: list[Callable[[], None]] = []

    def noting(stage: Stage, done: int, total: int) -> None:
        last[:] = [partial(progress, stage, done, total)]
        progress(stage, done, total)

    token = _last_call.set(last)
    try:
        yield noting
    finally:
        _last_call.reset(token)


def repeat_progress() -> None:
    """Let the caller cancel in a wait, or in work that has no stage of its own."""
    for call in _last_call.get() or ():
        call()


def job_progress(stage: Stage, done: int, total: int) -> None:
    """The progress of a job, which nobody watches, and by which it is cancelled."""
    repeat_progress()
