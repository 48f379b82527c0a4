"""The sections of a cloud along its way, and what their profiles hold."""

import math
from dataclasses import dataclass

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.physics.integral.kernels import records as at
from riskgrid.physics.integral.kernels.records import HALF_ROOT_PI

#: The places across a blanket, as shares of its radius: close together at its centre and its rim.
_ACROSS = np.sin(np.linspace(0, np.pi / 2, 25)) ** 2
_STIRRED = 1.0


@dataclass(frozen=True, eq=False)
class Stretch:
    """The rows of one stage of a continuous release."""

    rows: Floats
    #: For how long the release feeds each section, s.
    duration: Floats
    #: The substance between each section and the next, were the release steady, kg.
    mass: Floats

    @classmethod
    def of(cls, rows: Floats, flow: float, duration: float) -> "Stretch":
        ages = rows[:, at.TIME]
        return cls(rows, np.full(len(rows), float(duration)), flow * np.diff(ages, append=ages[-1]))


def erf(values: Floats) -> Floats:
    from scipy import special

    return special.erf(values)


def half_width(rows: Floats) -> Floats:
    """The effective half-width B."""
    return rows[..., at.CORE] + HALF_ROOT_PI * rows[..., at.EDGE]


def effective_depth(row: Floats) -> float:
    return float(row[at.DEPTH]) * math.gamma(1 + 1 / row[at.POWER])


def share_at_height(rows: Floats, z: Floats | float) -> Floats:
    """The concentration at a height, over the section's highest."""
    centre, scale, power = rows[..., at.HEIGHT], rows[..., at.DEPTH], rows[..., at.POWER]

    def bell(offset: Floats) -> Floats:
        return np.exp(-np.minimum((offset / scale) ** power, 100))

    if not np.any(centre):  # On the ground the mirror image is the cloud itself.
        return bell(np.abs(z) + centre)
    crest = np.maximum(2 * bell(centre), 1 + bell(2 * centre))
    return np.minimum((bell(np.abs(z - centre)) + bell(z + centre)) / crest, 1.0)


def share_at_receptor(rows: Floats, z: float) -> Floats:
    """As `share_at_height`, but a film on the ground may be stirred up to a metre's depth (ours).

    In light wind the model's layer can be centimetres deep, which no real ground or passer-by
    would leave as it is. The same gas in the deeper layer counts if it gives more.
    """
    depth = rows[:, at.DEPTH]
    stirred = np.maximum(depth, min(z, _STIRRED))
    deeper = depth / stirred * np.exp(-np.minimum((z / stirred) ** rows[:, at.POWER], 100))
    return np.maximum(share_at_height(rows, z), deeper * (rows[:, at.HEIGHT] == 0))


def blanket_stretch(
    growth: Floats, first: Floats, centre: float, flow: float, duration: float, lasting: float
) -> Stretch:
    """The sections across a pool or a blanket, from its `growth` and the plume's `first` row.

    Ours: each ring keeps the concentration with which the front passed it, as in a steady radial
    current, and has the plume's first depth. Across the wind the profile falls from the axis' value
    to the rim's. The wind takes `lasting` seconds to carry off a release of `duration`.
    """
    radius, rim = growth[-1, at.X], growth[-1, at.CONCENTRATION]
    x = radius * np.concatenate([-_ACROSS[:0:-1], _ACROSS])
    rows = np.tile(first, (len(x), 1))
    for column in (at.CONCENTRATION, at.TEMPERATURE, at.DENSITY):
        rows[:, column] = np.interp(np.abs(x), growth[:, at.X], growth[:, column])
    chord = np.sqrt(np.maximum(radius**2 - x**2, (0.1 * radius) ** 2))
    chord = np.where(x > 0, np.maximum(chord, math.pi / 4 * radius), chord)
    fall = np.log(np.maximum(rows[:, at.CONCENTRATION] / rim, 1.0))
    pool = np.sqrt(np.maximum(growth[0, at.X] ** 2 - x**2, 0.0))
    rows[:, at.CORE] = np.maximum(chord * np.exp(-2 * fall), np.minimum(pool, chord))
    rows[:, at.EDGE] = (chord - rows[:, at.CORE]) / np.sqrt(np.maximum(fall, 1e-9))
    rows[:, at.X], rows[:, at.RIM], rows[:, at.PHASE] = centre + x, chord, at.BLANKET
    durations = np.full(len(x), float(duration))
    if lasting > duration:
        age = np.interp(np.abs(x), growth[:, at.X], growth[:, at.TIME])
        durations += (lasting - duration) * age / growth[-1, at.TIME]
    lengths = np.diff(x, append=radius)
    mass = rows[:, at.CONCENTRATION] * half_width(rows) * lengths
    held = min(rim * effective_depth(first) * math.pi * radius**2, flow * duration)
    return Stretch(rows, durations, mass * held / mass.sum())
