"""A unit's parameters at a node of its event tree: stated or derived, each with its origin."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, NoReturn

from shapely import Polygon

from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.hazards.batch import Conditions
from riskgrid.schema.units import VolumeFlow
from riskgrid.site.equipment_keys import EQUIPMENT_KEYS, RELEASE_KEYS, UNIT_KEYS
from riskgrid.site.records import Feature, Record
from riskgrid.site.scenario_keys import COMPARISONS, Condition, value_keys
from riskgrid.site.sources import Source

_DEFAULTS = {key.name: key.default for key in UNIT_KEYS if key.default is not None}
#: Every key that a formula reads; a branch that states one derives its values anew. A test holds
#: this set against the keys that the formulas name.
FORMULA_INPUTS = (
    EQUIPMENT_KEYS
    | {"substance", "molar_mass", "drift", "burning_rate", "reactivity", "calm_share"}
    | {k.name for k in RELEASE_KEYS}
)


class Derived(NamedTuple):
    """A value that the user did not state."""

    value: Any
    #: How it was found: `formulas.<code>` of the catalogue.
    code: str


Formula = Callable[["ResolvedParameters"], Derived | None]


class Formulas(dict[str, Formula]):
    """Formulas by the key that each derives, which is its function's name without the `_`."""

    #: By correlation, formulas that go before these. One that gives None leaves its key to these.
    variants: Mapping[str, Mapping[str, Formula]] = MappingProxyType({})

    def add(self, function: Formula) -> Formula:
        self[function.__name__.removeprefix("_")] = function
        return function


@dataclass
class ExpansionContext:
    """What the parameters of all units share. A unit outside any site needs only the formulas."""

    formulas: Formulas
    #: The air, and the substances that are not built in.
    conditions: Conditions = field(default_factory=Conditions)
    #: The features among which bunds are looked for.
    plan: Sequence[Feature] = ()
    has_ignition_sources: bool = False
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    #: Gives the parameters of every unit of the site, for those that share a bund.
    units: Callable[["ExpansionContext"], Iterable["ResolvedParameters"]] = lambda context: ()
    #: Gives the floor of the room that a unit stands in, which no spill leaves; None outdoors.
    floor: Callable[["ResolvedParameters"], Polygon | None] = lambda parameters: None
    #: The stated values that something has read, by their record's identity and their key.
    read: dict[tuple[int, str], Record] = field(default_factory=dict)
    #: The names of the unconfirmed values that were used, by where they stand.
    unconfirmed: dict[str, set[str]] = field(default_factory=dict)
    #: Look-ups that are worth keeping, under keys of their own choosing.
    memo: dict[Any, Any] = field(default_factory=dict)
    #: What `ask` has found, by the question and its arguments.
    answers: dict[tuple[Any, ...], Any] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In another process the records have other identities."""
        read = {(id(record), key): record for (_, key), record in state["read"].items()}
        vars(self).update(state, read=read, memo={})

    def ask(self, question: Callable[..., Any], *arguments: Hashable) -> Any:
        """`question(context, *arguments)`: the only way to read the `plan` and the other `units`.

        A changed site reuses a unit's event tree as long as the answers stay the same.
        """
        if (key := (question, *arguments)) not in self.answers:
            self.answers[key] = question(self, *arguments)
        return self.answers[key]

    @cached_property
    def outflow(self) -> str:
        return self.conditions.methodology.correlation("outflow")


@dataclass(slots=True)
class ResolvedParameters:
    """`params[key]` is the stated value, or else a formula's, or else the key's default.

    `key in params` tells whether the value is stated. Values are in SI units; molar mass, g/mol.
    """

    context: ExpansionContext
    #: The scenario, which answers for a value that is missing.
    unit: Record
    source: Source
    #: For each key, the record that states it.
    stated: dict[str, Record]
    #: Shared with the branches below, until one of them states any of `FORMULA_INPUTS`.
    derived: dict[str, Derived] = field(default_factory=dict)
    #: Where the unit stands, if a branch has moved the accident to another `source`.
    moved_from: Source | None = None

    @property
    def unit_source(self) -> Source:
        return self.moved_from or self.source

    @property
    def conditions(self) -> Conditions:
        return self.context.conditions

    def __contains__(self, key: str) -> bool:
        return key in self.stated

    def __getitem__(self, key: str) -> Any:
        record = self.stated.get(key)
        if record is not None:
            self.context.read[id(record), key] = record
            return self._as_mass_flow(key, record.values[key])
        if key not in self.derived:
            self.derived[key] = self._derive(key)
        return self.derived[key].value

    @property
    def outflow(self) -> str:
        """The correlation of the unit's outflow. Only one knows a chilled liquid and its pool."""
        return "transient-outflow" if "containment" in self else self.context.outflow

    def _derive(self, key: str) -> Derived:
        for formulas in (self.context.formulas.variants[self.outflow], self.context.formulas):
            if key in formulas and (derived := formulas[key](self)):
                return derived
        if key not in _DEFAULTS:
            self.missing(key)
        return Derived(_DEFAULTS[key], "default")

    def _as_mass_flow(self, key: str, value: Any) -> Any:
        """A flow by volume in kg/s, and any other value as it is."""
        if not isinstance(value, VolumeFlow):
            return value
        if self["state"] == "gas":
            self.raise_error(key, "source_term_faults.gas_by_volume")
        return value.cubic_metres_per_second * self["density"]

    def get(self, key: str, otherwise: Any = None) -> Any:
        """The stated value of a key, or `otherwise`: never a derived one."""
        return self[key] if key in self.stated else otherwise

    def constant(self, name: str, key: str) -> Any:
        """A constant of the methodology. If it is unconfirmed, so is the `key` that it gives."""
        entry = self.conditions.methodology.entry(name)
        if entry.unconfirmed:
            self.context.unconfirmed.setdefault("", set()).add(key)
        return entry.value

    def missing(self, key: str, alternative: str = "") -> NoReturn:
        """Raise the fault of a missing key. `alternative` is the code of another way to mend it."""
        hint, origin = alternative and Message(alternative), self.unit.origin_of(key)
        details = {"name": self.unit.id, "help": value_keys()[key].help, "hint": hint}
        raise InputError.at(origin, "source_term_faults.missing", **details)

    def raise_error(self, key: str, cause: Message | str, /, **details: Any) -> NoReturn:
        raise InputError.at(self.origin_of(key, self.stated.get(key, self.unit)), cause, **details)

    def over(self, stated: Mapping[str, Record]) -> "ResolvedParameters":
        """A copy in which these stated values replace those in force."""
        if not stated:
            return self
        derived = self.derived if FORMULA_INPUTS.isdisjoint(stated) else {}
        merged = {**self.stated, **stated}
        if "model" in stated and "effects" not in stated:
            merged.pop("effects", None)
        return ResolvedParameters(
            self.context, self.unit, self.source, merged, derived, self.moved_from
        )

    def without(self, *keys: str) -> "ResolvedParameters":
        return replace(self, stated={k: r for k, r in self.stated.items() if k not in keys})

    def at(self, source: Source) -> "ResolvedParameters":
        return replace(self, source=source, derived={}, moved_from=self.unit_source)

    def holds(self, conditions: Iterable[Condition]) -> bool:
        return all(
            COMPARISONS[c.comparison](self[c.key], self._as_mass_flow(c.key, c.value))
            for c in conditions
        )

    def origin_of(self, key: str, record: Record | None = None) -> Location:
        """A value's location. That of a preset's or a derived value is the unit's, so marked."""
        record = record or self.stated.get(key)
        if record is not None and record.origin.kind != "preset":
            return record.origin_of(key)
        origin = self.unit.origin
        unit = Location(entries=origin.entries)
        if record is not None:
            preset = Location(entries=record.origin.entries)
            entry = Message("locations.with_preset", unit=unit, preset=preset)
            return replace(origin, entries=(entry,), key=key, kind="preset")
        entry = Message("locations.derived", unit=unit)
        return replace(origin, entries=(entry,), key=key, kind="computed")


@dataclass(frozen=True, slots=True)
class Origins(Mapping[str, Location]):
    """The locations of an effect's values, each made only when it is looked up."""

    parameters: ResolvedParameters
    #: For each of the model's keys, the record that states it or the quantity that feeds it.
    sources: Mapping[str, Record | str]

    def __getitem__(self, key: str) -> Location:
        source = self.sources[key]
        if isinstance(source, str):
            return self.parameters.origin_of(source)
        return self.parameters.origin_of(key, source)

    def __iter__(self) -> Iterator[str]:
        return iter(self.sources)

    def __len__(self) -> int:
        return len(self.sources)
