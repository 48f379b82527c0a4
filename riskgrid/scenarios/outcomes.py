"""Cases, the nodes of the event trees that lead to them, and outcomes as columns of arrays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.arrays import Floats, Ints, Objects
from riskgrid.core.messages import LANGUAGES, Message, Phrase, Rendered, localize
from riskgrid.hazards.batch import Limit
from riskgrid.hazards.effect import Effect
from riskgrid.hazards.footprint import OUTDOORS, Footprint, Harm, Protection
from riskgrid.schema.hours import Hours
from riskgrid.site.records import Record
from riskgrid.site.scenario_keys import Directions
from riskgrid.site.sources import make_unique
from riskgrid.site.weather import WeatherCase, weather_label
from riskgrid.source_term.parameters import ResolvedParameters

if TYPE_CHECKING:
    from riskgrid.scenarios.domino.failures import Failures


@dataclass(slots=True)
class Names(Phrase):
    """The name of an outcome, a case or a node in every language. A user may give any of them."""

    #: In the order of `LANGUAGES`. Where we name a record or a line's section, the Russian name
    #: with that part in English follows, since stored site files spell it so.
    texts: tuple[str, ...]

    @classmethod
    def of(cls, name: str, part: str = "") -> "Names":
        """`name` or `name/part`. Only our own wording, which is `Rendered`, is translated."""
        if isinstance(name, Rendered):
            names = cls((*(localize(name, language) for language in LANGUAGES), str(name)))
        else:
            names = cls((name,) * len(LANGUAGES))
        return names.joined(cls.of(part)) if part else names

    @classmethod
    def translated(cls, name_in: Callable[[str], str]) -> "Names":
        return cls(tuple(map(name_in, LANGUAGES)))

    def text(self, language: str = "en") -> str:
        return self.texts[LANGUAGES.index(language)]

    def joined(self, part: "Names") -> "Names":
        return Names(tuple(map("/".join, _by_spelling((self, part)))))


def _by_spelling(names: Sequence[Names]) -> Iterator[tuple[str, ...]]:
    """The texts of all these names in each language, and in the stored spelling if any has one."""
    yield from zip(*(name.texts for name in names), strict=False)
    if len({len(name.texts) for name in names}) > 1:
        yield tuple(name.texts[-1] for name in names)


def distinct_names(names: Sequence[Names]) -> list[Names]:
    """The names, with `#1`, `#2`… after those that are repeated or empty."""
    return [Names(texts) for texts in zip(*map(make_unique, _by_spelling(names)), strict=True)]


@dataclass(slots=True, eq=False)
class _Named:
    #: `scenario/feature/branch`, without the parts that tell nothing apart.
    names: Names
    #: The site's.
    language: str

    @property
    def id(self) -> str:
        """The English name, whatever the site's language: for keys, matching and order."""
        return self.names.text("en")

    @property
    def name(self) -> str:
        """In the site's language: for documents, tables and the terminal."""
        return self.names.text(self.language)


@dataclass(slots=True)
class Case(_Named):
    """One end state of a scenario at one place. Each weather case makes an outcome of it."""

    scenario: str
    #: The name of the feature, or else of the scenario.
    source: str
    #: Per year, of the whole line or area.
    frequency: float
    geometry: Geometry
    #: `point`, `polygon` (one source with that outline), or spread over a `line` or an `area`.
    form: str
    #: For each model of the outcome: `model` and its keys, and no others, with their origins.
    effects: tuple[Record, ...]
    #: Set where the case is for one weather already, whose share is then in `frequency`.
    weather: WeatherCase | None = None
    #: From true north; set where it replaces the weather's distribution of directions.
    directions: Directions | None = None
    #: The keys of `effects` that were inherited, which a model may leave unread.
    inherited: frozenset[str] = frozenset()
    #: What the unit lets out, and what of that burns, explodes or poisons, kg.
    released: float | None = None
    participating_mass: float | None = None
    #: The limits of the release's formulas that apply to it.
    limits: tuple[Limit, ...] = ()
    #: The root of its tree, where it has one.
    incident: "Node | None" = field(default=None, repr=False, compare=False)
    #: The scenario's `hours`, if it can happen only in those.
    hours: Hours | str | None = None


@dataclass(slots=True, eq=False)
class Node(_Named):
    """A node of an event tree: an incident at one place (the root), or a branch."""

    #: The branch's own part of `names`; for a root, the whole.
    labels: Names
    #: Given the node before it; None for the root, and for a branch with its own frequency.
    probability: float | None
    #: Per year.
    frequency: float
    parameters: ResolvedParameters
    #: For each key that is stated here, and not merely inherited, the record that states it.
    stated: Mapping[str, Record]
    #: They exclude each other.
    branches: list["Node"] = field(default_factory=list)
    #: The outcome of a last branch: several where it differs by weather or place of ignition.
    cases: list[Case] = field(default_factory=list)
    #: Further accidents that the outcome sets off. Each is the root of a tree of its own.
    escalations: list["Node"] = field(default_factory=list)
    #: Per year: what the branches leave over, or all of a last branch that has no outcome.
    remainder: float = 0.0

    def walk(self, *, escalations: bool = True) -> Iterator["Node"]:
        """This node and all below it, each before its branches."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            if escalations and node.escalations:
                waiting += reversed(node.escalations)
            waiting += reversed(node.branches)

    def child(
        self,
        labels: Names,
        probability: float | None,
        weight: float,
        parameters: ResolvedParameters,
        stated: Mapping[str, Record],
    ) -> "Node":
        """A new node that follows this one, with `weight` times its frequency."""
        names, frequency = self.names.joined(labels), self.frequency * weight
        return Node(names, self.language, labels, probability, frequency, parameters, stated)

    @property
    def label(self) -> str:
        """The branch's own name, in the site's language."""
        return self.labels.text(self.language)

    @property
    def harmless(self) -> float:
        """The frequency of the harmless end states below this node, per year."""
        return sum(node.remainder for node in self.walk(escalations=False))


@dataclass(frozen=True, eq=False)
class OutcomeGroup:
    """Outcomes with the same models and the same form of source. Each array has a row for each."""

    models: tuple[str, ...]
    effects: tuple[Effect, ...]
    #: `point`, `polygon`, `line` or `area`. Outcomes on a line or an area are spread evenly.
    form: str
    #: Per year, of the whole source, with the weather's share.
    frequency: Floats
    #: The source's centroid.
    x: Floats
    y: Floats
    geometry: Objects
    #: Index into `directions`, the group's distributions of the direction of a footprint's axis.
    direction_index: Ints
    directions: tuple[Directions, ...]
    #: Degrees to add to the distribution's bearings to get bearings on the grid.
    turn: Floats
    #: Index into `periods_of(site)`, whose first are `ALWAYS`, `DAY` and `NIGHT`.
    period: Ints
    #: Index into `Outcomes.cases`, and the English name of the weather case.
    case: Ints
    weather: Objects
    #: For each model, the values that it took without being given them.
    assumed: tuple[Mapping[str, Any], ...] = ()
    #: For each model, the name of the correlation that it took for each step.
    correlations: tuple[Mapping[str, str], ...] = ()
    #: For each effect, the name of its model.
    effect_models: tuple[str, ...] = ()
    #: Whether the footprints' axis points downwind.
    downwind: bool = False
    _footprints: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.frequency)

    @property
    def spread(self) -> bool:
        return self.form in ("line", "area")

    def outlined(self, footprint: Footprint) -> bool:
        """Whether some of the footprint is measured from the outline of the source's polygon."""
        return footprint.from_outline and self.form == "polygon"

    def outline_at(self, footprint: Footprint, rows: Ints, x: Floats, y: Floats) -> Any:
        """The `outline` that the footprint takes for these points; None if it needs none."""
        if footprint.placed:
            return x - self.x[rows] + 1j * (y - self.y[rows])
        if self.outlined(footprint):
            return shapely.distance(self.geometry[rows], shapely.points(x, y))
        return None

    @property
    def unplaced(self) -> "OutcomeGroup":
        """The same outcomes, without the effects that are centred away from their source."""
        kept = [effect.centre is None for effect in self.effects]
        effects = tuple(compress(self.effects, kept))
        if len(effects) == len(self.effects):
            return self
        group = replace(
            self, effects=effects, effect_models=tuple(compress(self.effect_models, kept))
        )
        object.__setattr__(group, "_footprints", self._footprints.setdefault("unplaced", {}))
        return group

    def footprint(self, harm: Harm = "death", protection: Protection = OUTDOORS) -> Footprint:
        if (key := (harm, protection)) not in self._footprints:
            self._footprints[key] = Footprint(self.effects, len(self), harm, protection)
        return self._footprints[key]

    def weighted(self, frequency: Floats) -> "OutcomeGroup":
        """A copy with other frequencies. It shares the footprints, which are slow to prepare."""
        return self._with_columns(frequency=frequency)

    def with_cases(self, case: Ints) -> "OutcomeGroup":
        """A copy for a site that numbers the same cases otherwise. It shares the footprints too."""
        return self._with_columns(case=case)

    def _with_columns(self, **columns: Any) -> "OutcomeGroup":
        copy = replace(self, **columns)
        object.__setattr__(copy, "_footprints", self._footprints)
        return copy

    def directions_of(self, row: int) -> Directions:
        return self.directions[self.direction_index[row]]

    def take(self, rows: Ints) -> "OutcomeGroup":
        values = {column.name: getattr(self, column.name) for column in fields(self)}
        taken: dict[str, Any] = {k: v[rows] for k, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, effects=tuple(effect.take(rows) for effect in self.effects), **taken)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """All the outcomes of a site, in groups, with the cases that they come from."""

    groups: tuple[OutcomeGroup, ...]
    cases: Sequence[Case]
    warnings: tuple[Message, ...] = ()
    #: Each limit that a model has met, with the group and the rows that it applies to.
    limits: tuple[tuple[Limit, OutcomeGroup, Ints], ...] = ()
    #: With `[domino]`: the units that fail, whose outcomes are among the others.
    domino: "Failures | None" = None

    def __iter__(self) -> Iterator[OutcomeGroup]:
        return iter(self.groups)

    def __len__(self) -> int:
        return sum(map(len, self.groups))

    def id(self, group: OutcomeGroup, row: int) -> str:
        """An outcome's English name, whatever the site's language: for keys, matching and order."""
        return self.name(group, row, "en")

    def name(self, group: OutcomeGroup, row: int, language: str | None = None) -> str:
        """An outcome's name, by default in the site's language: its case's, then its weather's."""
        case, weather = self.cases[group.case[row]], group.weather[row]
        language = language or case.language
        name = case.names.text(language)
        return f"{name}/{weather_label(weather, language)}" if weather else name

    def names(self, group: OutcomeGroup, row: int) -> Names:
        names, weather = self.cases[group.case[row]].names, group.weather[row]
        return names.joined(Names.translated(partial(weather_label, weather))) if weather else names
