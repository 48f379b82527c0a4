"""Effects, which are intensities by position, and how people or structures respond to them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.physics.probits import Conversion

#: Named quantities at some positions, in the order in which a reviewer would compute them.
Steps: TypeAlias = Mapping[str, Floats]


class LazySteps(Mapping[str, Floats]):
    """Steps of which those that are only shown are computed when they are asked for."""

    def __init__(self, needed: Steps, shown: Callable[[], Steps]) -> None:
        self._needed, self._shown = needed, shown

    @cached_property
    def _all(self) -> Steps:
        return {**self._shown(), **self._needed}

    def __getitem__(self, name: str) -> Floats:
        return (self._needed if name in self._needed else self._all)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)


class Isopleth(ABC):
    """For each row of an effect, the curve on the ground along which a score is at some level."""

    #: The greatest distance within the curve and the effect's extent; 0 if there is none.
    reach: Floats
    #: Shape (rows, k), padded with NaN: the distances at which the curve turns or has a corner.
    breaks: Floats

    @abstractmethod
    def edges(self, rows: Ints, distance: Floats) -> Floats:
        """The angles, shape (points, k) and padded with NaN, at which circles cross the curve."""


class Response(ABC):
    """Turns an effect's intensities into the probability of a harm, by way of a score.

    The score, such as a probit, grows with the harm, so that levels can be found by root finding
    even where the probability is flat at 0 or 1. Responses can be pickled.
    """

    @abstractmethod
    def score(self, intensities: Steps) -> Floats:
        """The score of these intensities. It may be infinite, but never NaN."""

    @abstractmethod
    def probability(self, score: Floats) -> Floats: ...

    @property
    @abstractmethod
    def levels(self) -> tuple[float, ...]:
        """The rising scores at which the probability jumps or levels off; 0 below the first."""

    @property
    def cornered(self) -> bool:
        """Whether the probability has corners between its levels, as one read from a table has."""
        return False


@dataclass(frozen=True)
class Probit(Response):
    """A probit function of the intensities that `arguments` names."""

    name: str
    function: Callable[..., Floats]
    arguments: tuple[str, ...]
    conversion: Conversion

    def score(self, intensities: Steps) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return self.function(*(intensities[name] for name in self.arguments))

    def probability(self, score: Floats) -> Floats:
        return self.conversion(score)

    @property
    def levels(self) -> tuple[float, ...]:
        return self.conversion.ends

    @property
    def cornered(self) -> bool:
        return self.conversion.method == "table"


@dataclass(frozen=True)
class Threshold(Response):
    """A harm that is certain wherever the named intensity reaches a value, and else absent."""

    intensity: str
    value: float

    def score(self, intensities: Steps) -> Floats:
        return intensities[self.intensity]

    def probability(self, score: Floats) -> Floats:
        return (score >= self.value).astype(float)

    @property
    def levels(self) -> tuple[float, ...]:
        return (self.value,)

    def applied_to(self, effect: "Effect") -> "Effect | None":
        """The effect as this threshold reads it; None if it has no such intensity."""
        return effect.for_threshold(self) if effect.gives(self.intensity) else None


@dataclass(frozen=True)
class Stated(Response):
    """The effect gives the probability outright, as one of its intensities."""

    intensity: str = "lethality"

    def score(self, intensities: Steps) -> Floats:
        return intensities[self.intensity]

    def probability(self, score: Floats) -> Floats:
        return score

    @property
    def levels(self) -> tuple[float, ...]:
        return (1e-300,)


KINDS = ("blast", "thermal", "flame", "toxic", "impact")
#: Formulas that divide by distance are evaluated no nearer than this, m.
NEAREST = 1e-6

#: A module-level f(distance, *parameters) on scalars, and its parameters: floats or columns.
Formula: TypeAlias = tuple[Callable[..., Any], tuple[Floats | float, ...]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Effect(ABC):
    """One physical effect of many outcomes, such as a blast wave, as intensities by position.

    A subclass adds its parameters as fields, and each array field has a row per outcome. A position
    is a `distance` in m, and an `angle` of 0 to π radians off the outcome's axis: every effect is
    symmetric about that axis. `rows`, `distance` and `angle` broadcast together.

    A round effect needs only `intensities` and `extent`, and `breaks` if it is not smooth. The
    engine trusts the other methods: a jump that they leave out costs accuracy with no warning.
    """

    #: One of `KINDS`, which chooses the shelter's factor, or "none".
    kind: str
    death: Response | None
    injury: Response | None = None
    #: `round`: the angle does not matter. `sectors`: constant in angle between its `edges`.
    #: `lobe`: strongest on the axis, and falling away from it, unless it has a `ridge`.
    shape: Literal["round", "sectors", "lobe"] = "round"
    #: Distance is from the outline of the source's polygon, and 0 inside it.
    from_outline: bool = False
    #: Shape (rows, 2): metres east and north of a point source, for an effect that is centred there
    #: whatever the wind. It must be round and only fall with distance, which counts from there.
    centre: Floats | None = None
    #: For an effect with a `concentration`, its substance, and the kg/m³ of each of `GAS_UNITS`:
    #: shape (rows, units), 0 if unknown. `thresholds.with_gas` sets them, and not the model.
    gas_name: str = ""
    gas_levels: Floats | None = None
    #: Whether `extent` is only where a user's table ends, even for a stated lethality.
    is_tabulated: ClassVar[bool] = False

    @abstractmethod
    def intensities(self, rows: Ints, distance: Floats, angle: Floats) -> Steps:
        """The named quantities at these positions, in SI units and never NaN.

        Each name is one of the model's `steps`. Thresholds and shelters look for `overpressure` and
        `heat_flux` under those names.
        """

    def quick_intensities(self, rows: Ints, distance: Floats, angle: Floats) -> Steps:
        """The same to within rounding, for an effect that has a compiled twin of its formulas."""
        return self.intensities(rows, distance, angle)

    @abstractmethod
    def extent(self) -> Floats:
        """Per row, a finite distance in m past which the effect counts as zero. Be generous."""

    def breaks(self) -> Floats | None:
        """Distances, shape (rows, k) and padded with NaN, at which the intensities jump or bend.

        Those at which a response starts or levels off are found without being listed.
        """
        return None

    def falls(self) -> bool:
        """Whether the harm never grows with distance between two `breaks`, in any row.

        True is a promise that buys speed. It must hold for the score of every response, and in
        every direction. `Footprint` then looks for a level with a dozen trial distances instead of
        64, and the engine takes a stretch with equal values at both ends as flat throughout.

        A blast wave falls. The radiation of a flame on a roof does not, as it peaks some way off. A
        wrong True can lose such a peak with no warning, while False is always safe.
        """
        return False

    def has_sharp_outline(self) -> bool:
        """Whether it jumps along bent edges that may be narrow.

        In a fixed direction it then takes the exact path even along a line, where a table would
        blur those edges.
        """
        return False

    def edges(self, rows: Ints, distance: Floats) -> Floats | None:
        """Angles, shape (..., k), at which the intensities jump at each distance."""
        return None

    def ridge(self, rows: Ints, distance: Floats) -> Floats | None:
        """For a lobe that can be strongest off its axis, the angle at which it is."""
        return None

    def turns(self, rows: Ints, distance: Floats) -> Floats | None:
        """For a lobe with several ridges, the angles of them all and of the troughs between.

        The shape is (points, k), padded with NaN, and the input is 1-D. Without them, a band of
        harm that lies between two trial angles is lost with no warning.
        """
        return None

    def isopleths(self, response: Response) -> list[Isopleth] | None:
        """For a lobe that can trace them, the curves of the response's levels, the lowest first.

        They spare `Footprint` its searches along the ridge and around each circle.
        """
        return None

    def for_threshold(self, threshold: Threshold) -> Self:
        """The same intensities, with the `extent` and `ridge` that this threshold needs.

        Only an effect that fits those two to its own harm has anything to change.
        """
        return self

    def timed(self) -> Self:
        """The same effect, with a cloud's `passage_time` among its intensities.

        Only an effect whose `exposure` is not the time that it truly lasts has anything to change.
        """
        return self

    def formula(self, response: Response) -> Formula | None:
        """A round effect's score under that response, in a form that the engine can compile."""
        return None

    def constants(self) -> Mapping[str, Floats]:
        """Per row, the steps that do not depend on position: a flame's length, a reduced mass."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone, without what a subclass has derived from them."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def gives(self, intensity: str) -> bool:
        return intensity in self.intensities(np.zeros(1, dtype=int), np.ones(1), np.zeros(()))

    def columns(self) -> dict[str, Any]:
        """The fields that have a row per outcome. Rows that agree in all of them are alike."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def take(self, rows: Ints) -> Self:
        return replace(self, **{name: column[rows] for name, column in self.columns().items()})
