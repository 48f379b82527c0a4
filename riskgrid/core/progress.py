"""How long work tells its caller where it is."""

from collections.abc import Callable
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


class Repeating:
    """Progress that can be told again, so that a long wait can be cancelled too."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._last: tuple[Stage, int, int] | None = None

    def __call__(self, stage: Stage, done: int, total: int) -> None:
        self._last = stage, done, total
        self._progress(stage, done, total)

    def again(self) -> None:
        if self._last:
            self._progress(*self._last)
