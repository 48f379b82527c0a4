"""An effect: named intensities by position, for a batch of outcomes at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from riskgrid.arrays import Floats, Ints
from riskgrid.hazards.responses import Response, Steps

KINDS = ("blast", "thermal", "flame", "toxic", "impact")
#: Formulas that divide by distance are evaluated no nearer than this, m.
NEAREST = 1e-6

#: A module-level f(distance, *parameters) on scalars, and its parameters: floats or columns.
Formula: TypeAlias = tuple[Callable[..., Any], tuple[Floats | float, ...]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Effect(ABC):
    """A subclass adds its parameters as fields. Each array field has a row per outcome.

    A position is a `distance` in m, and an `angle` of 0 to π radians off the outcome's axis:
    every effect is symmetric about it. `rows`, `distance` and `angle` broadcast together.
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

    @abstractmethod
    def intensities(self, rows: Ints, distance: Floats, angle: Floats) -> Steps:
        """SI values, never NaN. Names shared by all models: `overpressure`, `heat_flux`."""

    @abstractmethod
    def extent(self) -> Floats:
        """Per row, a finite distance past which the effect is taken as nothing. Be generous."""

    def breaks(self) -> Floats | None:
        """Distances, shape (rows, k) and padded with NaN, at which the intensities jump or bend.

        Those at which a response starts or levels off are found without being listed.
        """
        return None

    def falls(self) -> bool:
        """Whether nothing that harms rises with distance between breaks.

        Few trials then find a level, and a stretch whose ends are alike is taken as flat.
        """
        return False

    def edges(self, rows: Ints, distance: Floats) -> Floats | None:
        """Angles, shape (..., k), at which the intensities jump at each distance."""
        return None

    def ridge(self, rows: Ints, distance: Floats) -> Floats | None:
        """For a lobe that can be strongest off its axis, the angle at which it is."""
        return None

    def formula(self, response: Response) -> Formula | None:
        """A round effect's score under that response, in a form that the engine can compile."""
        return None

    def constants(self) -> Mapping[str, Floats]:
        """Per row, what the model derived before any distance: a flame's length, a reduced mass."""
        return {}

    def columns(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def take(self, rows: Ints) -> Self:
        return replace(self, **{name: column[rows] for name, column in self.columns().items()})
