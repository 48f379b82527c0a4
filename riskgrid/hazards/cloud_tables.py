"""A solved cloud as a smooth table along the wind, and the memo of those that were solved."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.physics.integral.cloud import Cloud, FlammablePart, OutOfRange, Phase
from riskgrid.physics.integral.inputs import Atmosphere, CloudSource, Vapour
from riskgrid.physics.integral.solver import disperse

#: A table's columns. The first four are logarithms. At each distance the cloud's passage is taken
#: as a square pulse of the same dose, which has a LEVEL and lasts for a PASSAGE. A flammable
#: cloud's LEVEL is the concentration that is compared with its LFL, and its PASSAGE is 1.
CONCENTRATION, LEVEL, PASSAGE, EDGE, CORE = range(5)
#: The steps that are only shown, which are the next columns, and their fields in a `Cloud`.
SHOWN = {
    "travel_time": "travel_time",
    "cloud_temperature": "temperature",
    "cloud_density": "density",
    "cloud_axis_height": "centre_height",
    "cloud_depth": "depth",
}
#: Clouds that are kept, at some 30 kB each.
_KEPT = 4096
#: A receptor no higher than this is someone who stands on the ground, m.
_STANDING = 2.0


class Dispersal(NamedTuple):
    """All that a cloud depends on: the arguments of `disperse`."""

    source: CloudSource
    vapour: Vapour
    atmosphere: Atmosphere
    receptor_height: float
    averaging_time: float


class DoseRule(NamedTuple):
    """A toxic dose is ∫C^power·dt, over at most `longest` seconds."""

    power: float
    longest: float


class FlameRule(NamedTuple):
    """A flammable cloud counts at its richest between the ground and this height, m."""

    top: float


@dataclass(frozen=True)
class CloudTable:
    """One source's cloud. Tables are equal if what they were made from is."""

    dispersal: Dispersal
    rule: DoseRule | FlameRule
    x: Floats = field(compare=False, repr=False)
    #: Shape (nodes, columns, 2): each value, and its slope along x.
    knots: Floats = field(compare=False, repr=False)
    out_of_range: tuple[OutOfRange, ...] = field(compare=False)


@lru_cache(_KEPT)
def solved(dispersal: Dispersal) -> Cloud:
    return disperse(*dispersal)


@lru_cache(_KEPT)
def flammable_part(dispersal: Dispersal, lower: float, upper: float) -> FlammablePart:
    return solved(dispersal).flammable(lower, upper)


@lru_cache(_KEPT)
def table_of(dispersal: Dispersal, rule: DoseRule | FlameRule) -> CloudTable:
    cloud = solved(dispersal)
    passage: Floats = np.ones(len(cloud.x))
    if isinstance(rule, FlameRule):
        level = richest_below(dispersal, rule.top)
    else:
        level, passage = _square_pulse(cloud, rule)
        if dispersal.receptor_height <= _STANDING:
            level = _held_to_source(cloud, level, dispersal.receptor_height)
    logarithms = np.log([cloud.concentration, level, passage, _rounded_edge(cloud)])
    values = np.vstack([logarithms, cloud.core, *(getattr(cloud, name) for name in SHOWN.values())])
    knots = np.stack([values.T, _monotone_slopes(cloud.x, values).T], axis=-1)
    knots = np.ascontiguousarray(knots, dtype=np.float32)
    return CloudTable(dispersal, rule, cloud.x, knots, cloud.out_of_range)


def richest_below(dispersal: Dispersal, top: float) -> Floats:
    """The highest concentration between the ground and `top`, or the receptor if that is higher.

    It is the peak in time: a cloud that passes within the averaging time burns all the same.
    """
    cloud, top = solved(dispersal), max(top, dispersal.receptor_height)
    low, peak_over_mean = cloud.centre_height <= top, cloud.history.peak_over_mean()
    if low.all():
        return cloud.peak * peak_over_mean
    at_top = solved(dispersal._replace(receptor_height=top))
    above = np.exp(np.interp(cloud.x, at_top.x, np.log(at_top.concentration)))
    return (
        np.where(low, cloud.peak, np.clip(above, cloud.concentration, cloud.peak)) * peak_over_mean
    )


def _square_pulse(cloud: Cloud, rule: DoseRule) -> tuple[Floats, Floats]:
    """The level of the square pulse that gives the cloud's dose, and how long it lasts.

    It lasts as long as the cloud truly takes to pass, (∫C·dt)²/∫C²·dt. Where averaging has lowered
    a brief peak, its level is above the concentration, so that the dose is not weakened.
    """
    once, squared, exposure = (cloud.exposure(n, rule.longest) for n in (1.0, 2.0, rule.power))
    passage = once**2 / squared
    return cloud.concentration * (exposure / passage) ** (1.0 / rule.power), passage


def _held_to_source(cloud: Cloud, level: Floats, receptor_height: float) -> Floats:
    """Where a cloud lies below the receptor, raise its level to the highest further downwind.

    Near its source a dense cloud can be ankle-deep, and would spare those who stand in it while it
    kills further off. The level never exceeds that of the cloud's richest layer.
    """
    further = np.maximum.accumulate(level[::-1])[::-1]
    richest = level * np.maximum(cloud.peak / cloud.concentration, 1.0)
    return np.where(cloud.centre_height <= receptor_height, np.minimum(further, richest), level)


def _rounded_edge(cloud: Cloud) -> Floats:
    """The edge, which is kept as wide at a blanket's upwind end as at its sides.

    An edge that narrows with the chord leaves a thin spike upwind, where the blanket is round.
    """
    blanket = np.where(cloud.phase == Phase.BLANKET, cloud.edge, 0.0)
    upwind = (blanket > 0) & (np.arange(len(blanket)) < blanket.argmax())
    return np.where(upwind, blanket.max(), cloud.edge)


def _monotone_slopes(x: Floats, values: Floats) -> Floats:
    """Slopes with which cubics between the nodes do not overshoot (Fritsch and Butland).

    Straight lines would put a corner at every node, and the engine pays for each corner.
    """
    width = np.diff(x)
    secant = np.diff(values) / width
    before, after = secant[:, :-1], secant[:, 1:]
    weight = (width[:-1] + 2 * width[1:]) / (3 * (width[:-1] + width[1:]))
    inner = np.zeros(before.shape)
    mean = weight * after + (1 - weight) * before
    np.divide(before * after, mean, out=inner, where=before * after > 0)
    return np.hstack([secant[:, :1], inner, secant[:, -1:]])
