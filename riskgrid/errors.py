"""The one family of errors, and where in the input a value or a fault lies."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, Literal

from riskgrid.messages import Notice

_FAULTS_SHOWN, _ALIKE_SHOWN = 50, 3


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a value came from: a place in a user's file, a preset, a default or a formula."""

    file: str = ""
    sheet: str = ""
    row: int | None = None
    #: The block or feature, such as `scenario "Pump house"`.
    entry: str = ""
    #: A key of the site file or, where there is a row, a column's header.
    key: str = ""
    kind: Literal["input", "preset", "default", "computed"] = "input"

    def at(self, key: str) -> "Origin":
        return replace(self, key=key)

    def __str__(self) -> str:
        parts = (
            self.file,
            self.sheet and f'sheet "{self.sheet}"',
            self.row is not None and f"row {self.row}",
            self.entry,
            self.key and f'{"key" if self.row is None else "column"} "{self.key}"',
        )
        return ", ".join(part for part in parts if part)


@dataclass(frozen=True, slots=True)
class Fault:
    """One thing wrong with the input. The message gives the cause and then the fix."""

    origin: Origin
    message: str

    def __str__(self) -> str:
        place = str(self.origin)
        return f"{place}: {self.message}" if place else self.message


class RiskgridError(Exception):
    """A failure that riskgrid can explain to its user."""


class InputError(RiskgridError):
    """Bad input. `faults` holds everything that was found wrong."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        """One cause in many rows is shown for the first few, so that it hides no other."""
        alike: dict[tuple[str, ...], list[Fault]] = {}
        for fault in self.faults:
            cause = fault.origin.file, fault.origin.sheet, fault.origin.key, fault.message
            alike.setdefault(cause, []).append(fault)
        lines: list[str] = []
        left = len(self.faults)
        for same in alike.values():
            if len(lines) >= _FAULTS_SHOWN:
                return "\n".join([*lines, f"... and {left:,} more."])
            shown = same if len(same) <= 2 * _ALIKE_SHOWN else same[:_ALIKE_SHOWN]
            lines += map(str, shown)
            if len(shown) < len(same):
                lines.append(f"... and {len(same) - len(shown):,} more like it.")
            left -= len(same)
        return "\n".join(lines)


def refusal(origin: Origin | str, message: str) -> InputError:
    """The error for a single fault. A plain string names a file or a command's option."""
    return InputError(Fault(Origin(origin) if isinstance(origin, str) else origin, message))


def suggestion(word: str, known: Iterable[str]) -> str:
    """` Did you mean "…"?` with the nearest known word, or nothing if none is near."""
    folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), folded, n=1)
    return f' Did you mean "{folded[near[0]]}"?' if near else ""


class _Gathering:
    """A class, since `contextmanager` is too slow to enter for each row of a large table."""

    def __init__(self, faults: dict[Fault, None]) -> None:
        self._faults = faults

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if not isinstance(error, InputError):
            return False
        self._faults.update(dict.fromkeys(error.faults))
        return True


class Findings:
    """Gathers faults and warnings, so that the user sees all of them at once."""

    def __init__(self) -> None:
        self._faults: dict[Fault, None] = {}
        self._warnings: dict[str, Notice] = {}
        self._gathering = _Gathering(self._faults)

    @property
    def faults(self) -> tuple[Fault, ...]:
        return tuple(self._faults)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return tuple(self._warnings.values())

    def fault(self, origin: Origin, message: str) -> None:
        self._faults[Fault(origin, message)] = None

    def warn(self, code: str, /, **parameters: Any) -> None:
        self.add([Notice(code, parameters)])

    def add(self, warnings: Iterable[Notice]) -> None:
        for warning in warnings:
            self._warnings.setdefault(repr(warning), warning)

    def gathering(self) -> AbstractContextManager[None]:
        """Keep the faults of an `InputError` raised inside, and carry on after the block."""
        return self._gathering

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError(*self._faults)
