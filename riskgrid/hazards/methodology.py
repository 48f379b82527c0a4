"""Methodologies: which correlation each step takes, and the values that go with them.

A shipped methodology is a folder of TOML files in `data/methodologies/`, with a file for each
topic. Code asks it for a step's correlation or for a constant, and never tests its name.
"""

import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, get_args

from riskgrid.core.diagnostics import UNCONFIRMED, Diagnostics, InputError
from riskgrid.core.locations import Location
from riskgrid.schema.keys import Quantity

#: What a site that names no methodology gets, so that stored sites keep their results.
DEFAULT = "classic"
#: How well an entry is known: seen in the source itself; in two independent implementations or
#: transcriptions; in one; only recalled; or chosen here, where the sources leave it open. In a
#: user's file it is `cited` by the user, or else changed and `uncited`.
Standing: TypeAlias = Literal["read", "two", "one", "memory", "ours", "cited", "uncited"]
#: The links of the chain from a unit to the risk, in their order.
Link: TypeAlias = Literal["frequency", "source", "effect", "harm"]
#: What a methodology holds. See the fields of `Methodology`.
Table: TypeAlias = Literal["correlation", "constant", "tree", "tree_value", "substance"]
_FOLDER = Path(__file__).parents[1] / "data" / "methodologies"


@dataclass(frozen=True)
class Entry:
    """One choice of a methodology, and what it rests on."""

    standing: Standing
    #: A correlation's name, a constant's number or numbers, or the name of a tree's file. None
    #: leaves the value to the model or the substance that declares it.
    value: Any = None
    #: Authors and year. Empty for a choice of ours; never shown as a citation if only recalled.
    source: str = ""
    clause: str = ""
    link: Link = "effect"
    #: For a constant that no model declares: what its numbers are, or the words that it may be.
    quantity: Quantity = "number"
    choices: tuple[str, ...] = ()
    #: The least and the greatest that a user may make it, where the usual range is too wide.
    limits: tuple[float, ...] = ()
    #: The name of the methodology that gives it, and does not just take it from its base.
    owner: str = ""

    def __post_init__(self) -> None:
        if self.standing not in get_args(Standing) or self.link not in get_args(Link):
            raise ValueError(f"Unknown standing or link: {self}")
        object.__setattr__(self, "choices", tuple(self.choices))
        object.__setattr__(self, "limits", tuple(map(float, self.limits)))
        if isinstance(self.value, list):
            object.__setattr__(self, "value", tuple(map(float, self.value)))

    @property
    def unconfirmed(self) -> bool:
        return self.standing in ("memory", "uncited")

    @property
    def citation(self) -> str:
        """Its source and clause; empty if they are only recalled."""
        return "" if self.unconfirmed else ", ".join(filter(None, (self.source, self.clause)))


@dataclass(frozen=True, eq=False)
class Methodology:
    #: Of a shipped methodology; for a user's file, of its `base`.
    name: str
    #: By table and name:
    #: - `correlation`, by step, such as `dispersion`;
    #: - `constant`, the values of the models, of the source term and of the rules of harm;
    #: - `tree`, for each shipped tree or preset, the file that holds this methodology's form of it;
    #: - `tree_value`, single values in place of those files', as `tank/Rupture/frequency`;
    #: - `substance`, properties in place of the substances' own, as `petrol/lfl`.
    entries: Mapping[Table, Mapping[str, Entry]]
    #: The user's file, as the site names it.
    file: str = ""
    #: The table and name of all that has been read. Each site has a copy with a set of its own.
    consulted: set[tuple[Table, str]] = field(default_factory=set, init=False, repr=False)

    @property
    def correlations(self) -> Mapping[str, Entry]:
        return self.entries["correlation"]

    @property
    def constants(self) -> Mapping[str, Entry]:
        return self.entries["constant"]

    @property
    def trees(self) -> Mapping[str, Entry]:
        return self.entries["tree"]

    def correlation(self, step: str) -> str:
        """The name of the step's correlation. There is no fall-back."""
        if step not in self.correlations:
            raise ValueError(f'The methodology "{self.name}" names no correlation for "{step}".')
        return self.correlations[step].value

    def entry(self, name: str) -> Entry:
        """A constant, noted as one that the results rest on. There is no fall-back."""
        if name not in self.constants:
            raise ValueError(f'The methodology "{self.name}" has no constant "{name}".')
        self.consulted.add(("constant", name))
        return self.constants[name]

    def constant(self, name: str, diagnostics: Diagnostics) -> Any:
        """A constant's value, with a warning if it is unconfirmed."""
        if (entry := self.entry(name)).unconfirmed:
            warn_unconfirmed(diagnostics, [f"constants.{name}"])
        return entry.value

    @contextmanager
    def watched(self) -> Iterator[set[tuple[Table, str]]]:
        """Gives a set that holds, once the block ends, all that was consulted in it."""
        before, within = set(self.consulted), set[tuple[Table, str]]()
        self.consulted.clear()
        try:
            yield within
        finally:
            within |= self.consulted
            self.consulted.update(before)

    def over(self, entries: Mapping[Table, Mapping[str, Entry]]) -> Self:
        """A copy in which these entries replace its own."""
        merged = {table: {**own, **entries.get(table, {})} for table, own in self.entries.items()}
        return replace(self, entries=merged)


class MethodologyName(str):
    """A value of `[method] methodology` that brings its methodology, as a user's file does."""

    methodology: Methodology

    @classmethod
    def of(cls, methodology: Methodology) -> Self:
        name = cls(methodology.file or methodology.name)
        name.methodology = methodology
        return name


def warn_unconfirmed(diagnostics: Diagnostics, names: Collection[str]) -> None:
    if names:
        diagnostics.warn(UNCONFIRMED, names=sorted(names))


@cache
def methodology_names() -> tuple[str, ...]:
    return tuple(sorted(path.name for path in _FOLDER.iterdir() if path.is_dir()))


def require_methodology(name: str) -> None:
    """Refuse an argument `methodology` that names no shipped one."""
    if name not in (known := methodology_names()):
        origin = Location(argument="methodology")
        raise InputError.at(origin, "scenario_faults.no_methodology", name=name, known=known)


def find_methodology(name: str = DEFAULT) -> Methodology:
    """The methodology that a value of `[method] methodology` stands for."""
    return name.methodology if isinstance(name, MethodologyName) else _read_shipped(name)


@cache
def _read_shipped(name: str) -> Methodology:
    """One that names a `base` has the base's entries beneath its own.

    An entry that replaces one of the base's keeps what it leaves out of that one, but for its
    source and clause. A file's `link` is that of all its other entries.
    """
    paths = sorted((_FOLDER / name).glob("*.toml"))
    files: list[Any] = [tomllib.loads(path.read_text(encoding="utf-8")) for path in paths]
    base = next((content.pop("base") for content in files if "base" in content), None)
    tables: dict[Table, dict[str, Entry]] = {table: {} for table in get_args(Table)}
    below = _read_shipped(base) if base else Methodology(name, tables)
    own: dict[Table, dict[str, Entry]] = {table: {} for table in tables}
    for content in files:
        link = content.pop("link", "effect")
        for table, entries in content.items():
            if twice := own[table].keys() & entries.keys():
                raise ValueError(f'The methodology "{name}" gives {sorted(twice)} twice.')
            usual = Entry("ours", link="frequency" if table == "tree" else link)
            for key, given in entries.items():
                old = below.entries[table].get(key, usual)
                own[table][key] = replace(old, **{"source": "", "clause": "", **given}, owner=name)
    return replace(below.over(own), name=name)


def entry_of_correlation(step: str, name: str, methodology: Methodology) -> Entry | None:
    """A correlation's entry in this methodology, or else in any shipped one that takes it."""
    known = (methodology, *map(find_methodology, methodology_names()))
    entries = (each.correlations.get(step) for each in known)
    return next((entry for entry in entries if entry and entry.value == name), None)
