"""What the dispersion model gives: one table along the wind, for a jet, a pool or a puff."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.core.diagnostics import RiskgridError
from riskgrid.physics.integral.kernels import records

NODES = 128
#: The concentration that stands for none, kg/m³.
TRACE = 1e-15


class DispersionError(RiskgridError):
    """The model has no solution for a release."""


class Phase(IntEnum):
    JET = records.JET
    BLANKET = records.BLANKET
    DENSE = records.DENSE
    PASSIVE = records.PASSIVE
    ALOFT = records.ALOFT


@dataclass(frozen=True)
class OutOfRange:
    """An input beyond those that the model was tested on, in SI units."""

    name: str
    value: float
    lowest: float
    highest: float


@dataclass(frozen=True, eq=False)
class FlammablePart:
    """The gas between two concentrations when there is most of it, in slices across the wind."""

    #: The edges of the slices, increasing: one more than there are slices.
    x: Floats
    #: Of the substance in each slice, kg.
    mass: Floats
    #: Of the lower concentration's outline in each slice, m.
    half_width: Floats
    bottom: Floats
    top: Floats


@dataclass(frozen=True, eq=False)
class Cloud:
    """Each array has NODES values, in SI units. Concentrations are in kg/m³ and above zero.

    Across the wind, a concentration is the axis' times exp(−(max(|y| − core, 0)/edge)²).
    """

    #: Downwind of the source, increasing. The first is upwind, and before it there is no gas.
    x: Floats
    #: On the axis at the receptor's height: the highest mean over the averaging time.
    concentration: Floats
    #: The same at the height where it is greatest.
    peak: Floats
    core: Floats
    edge: Floats
    #: Sz and n of the vertical profile exp(−(|z − centre_height|/Sz)ⁿ), which the ground reflects.
    depth: Floats
    shape: Floats
    centre_height: Floats
    speed: Floats
    travel_time: Floats
    temperature: Floats
    density: Floats
    phase: Floats
    out_of_range: tuple[OutOfRange, ...]
    history: "History" = field(repr=False)

    def exposure(self, power: float, longest: float = math.inf) -> Floats:
        """The time for which concentration^power × time is the dose, s.

        It is infinite for a steady release, unless nobody stays in the cloud for more than
        `longest`. It can exceed `longest`: a short cloud's peak is far above its mean.
        """
        passage = self.history.passage(power)
        return np.minimum(passage, longest) * self.history.peak_over_mean() ** power

    def flammable(self, lower: float, upper: float) -> FlammablePart:
        """The gas between two concentrations, which are not averaged over time."""
        return self.history.flammable(lower, upper)


class History(Protocol):
    """How a cloud changes in time."""

    def passage(self, power: float) -> Floats:
        """At each node, ∫cⁿ·dt over the peak's cⁿ."""

    def peak_over_mean(self) -> Floats:
        """At each node, the peak in time over the highest mean."""

    def flammable(self, lower: float, upper: float) -> FlammablePart: ...
