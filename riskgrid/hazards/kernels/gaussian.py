"""A Gaussian plume or puff at a point: the compiled twin of `Cloud.intensities`.

A point is given by its distance `along` the wind and the `square` of its distance across it.
"""

import math
from typing import Any

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.compiler import inner, kernel
from riskgrid.hazards.effect import NEAREST
from riskgrid.hazards.kernels.records import ABSENT, CURVES, HUGE_RATIO, PLUME, SOURCE_RADIUS

_TURN = 2 * math.pi


@inner
def _raised(base: float, power: float) -> float:
    """A power of a number above zero. The built-in fits' powers need no logarithm."""
    if power == 1.0:
        return base
    if power == 0.0:
        return 1.0
    if power == -0.5:
        return 1.0 / math.sqrt(base)
    return 1.0 / base if power == -1.0 else math.exp(power * math.log(base))


@inner
def _spread(fit: Floats, first: float, past: float) -> float:
    past = max(past, NEAREST)
    sigma = fit[0] * _raised(past, fit[1]) * _raised(1.0 + fit[2] * past, fit[3])
    return math.sqrt(first * first + sigma * sigma)


@inner
def _sigma_y(cloud: Any, along: float) -> float:
    return _spread(cloud.fit_y, cloud.first_sigma_y, along - cloud.passive_transition)


@inner
def _passive(cloud: Any, along: float) -> tuple[float, float, float]:
    """On the centreline: the concentration with no ground, the ground's factor, and σy."""
    sigma_y = _sigma_y(cloud, along)
    sigma_z = _spread(cloud.fit_z, cloud.first_sigma_z, along - cloud.passive_transition)
    below, above = cloud.receptor_height - cloud.height, cloud.receptor_height + cloud.height
    reflection = 2.0
    if above > 0:
        steepness = -0.5 / (sigma_z * sigma_z)
        reflection = math.exp(steepness * below * below) + math.exp(steepness * above * above)
    length = cloud.wind if cloud.kind == PLUME else math.sqrt(_TURN) * sigma_y
    return cloud.amount / (_TURN * length * sigma_y * sigma_z), reflection, sigma_y


@inner
def _passing(puff: Any, sigma_y: float) -> float:
    return sigma_y * math.sqrt(_TURN / puff.power) / puff.wind


@inner
def _dense(cloud: Any, distance: float) -> float:
    """The concentration of the dense phase, whose front is at that distance."""
    if distance <= cloud.radius:
        return cloud.density
    place, total = math.log(distance), 0.0
    for curve in range(CURVES):
        total += cloud.bends[curve] * max(place - cloud.logs[curve], 0.0)
    return cloud.density * math.exp(total)


@inner
def _dense_puff(puff: Any, along: float, square: float) -> tuple[float, float, float]:
    """The concentration, the exposure, and a smooth measure of how far within the puff's track."""
    middle, squared = along + puff.growth / (2.0 * puff.drift), puff.radius * puff.radius
    beyond = along * along + square - squared
    half = math.sqrt(max(middle * middle - beyond, 0.0))
    arrival = max(middle - half, 0.0) / puff.drift
    front = puff.drift * arrival + math.sqrt(squared + puff.growth * arrival)
    within = (max(middle, 0.0) ** 2 - beyond) / (squared + along * along + square)
    return _dense(puff, front), max((middle + half) / puff.drift - arrival, 0.0), within


@inner
def _plume_section(plume: Any, puff: Any, along: float) -> tuple[float, float]:
    """The concentration and the exposure on a plume's centreline."""
    if along <= plume.passive_transition:
        free = concentration = _dense(plume, along)
    else:
        free, reflection, _ = _passive(plume, along)
        concentration = free * reflection
    if puff.kind == ABSENT:
        return concentration, plume.max_exposure
    if along <= puff.passive_transition:
        other, passing, _ = _dense_puff(puff, along, 0.0)
        ratio = other / max(concentration, 1e-200)
    else:
        other, reflection, sigma_y = _passive(puff, along)
        passing = _passing(puff, sigma_y)
        if plume.height > plume.receptor_height:
            ratio = other / max(free, 1e-200)
        else:
            ratio = other * reflection / max(concentration, 1e-200)
    if plume.lfl_concentration > 0:
        return concentration * min(ratio, 1.0), plume.max_exposure
    return concentration, _raised(min(ratio, HUGE_RATIO), plume.power) * passing


@inner
def _dense_plume(plume: Any, puff: Any, along: float, square: float) -> tuple[float, float, float]:
    """As `_dense_puff`."""
    concentration, exposure = _plume_section(plume, puff, max(along, NEAREST))
    width = plume.first_width
    if along > 0:
        width += plume.widening * _raised(along, 2 / 3)
    within = 1.0 - (min(along, 0.0) / plume.upwind) ** 2 - square / (width * width)
    if puff.kind != ABSENT:
        other, passing, within_puff = _dense_puff(puff, along, square)
        within = min(within, within_puff)
        if along <= puff.passive_transition:
            ratio = min(other / max(concentration, 1e-200), HUGE_RATIO)
            if plume.lfl_concentration > 0:
                concentration *= min(ratio, 1.0)
            else:
                exposure = _raised(ratio, plume.power) * passing
    return concentration, exposure, within


@inner
def at_point(cloud: Any, puff: Any, along: float, square: float) -> tuple[float, float, float]:
    """The concentration, the exposure before its limit, and how far within the cloud's outline.

    Where the last is not above zero there is no gas, whatever the first two are.
    """
    if cloud.passive_transition > 0 and along <= cloud.passive_transition:
        if cloud.kind == PLUME:
            concentration, exposure, within = _dense_plume(cloud, puff, along, square)
        else:
            concentration, exposure, within = _dense_puff(cloud, along, square)
    else:
        ahead = max(along, NEAREST)
        level = max(ahead, cloud.plateau_distance)
        if cloud.kind == PLUME:
            concentration, exposure = _plume_section(cloud, puff, level)
        else:
            free, reflection, sigma_y = _passive(cloud, level)
            concentration, exposure = free * reflection, _passing(cloud, sigma_y)
        concentration *= math.exp(-0.5 * square / _sigma_y(cloud, ahead) ** 2)
        if along < cloud.peak_distance and cloud.plateau_exposure > 0:
            exposure = cloud.plateau_exposure
        within = math.inf if along > 0 else -math.inf
    if cloud.kind == PLUME and concentration > cloud.density:
        exposure *= _raised(min(concentration / cloud.density, HUGE_RATIO), cloud.power)
    return min(concentration, cloud.density), exposure, within


@kernel
def sample(clouds: Any, rows: Ints, distance: Floats, angle: Floats, found: Floats) -> None:
    """Fill `found` with the concentration, the exposure and, if it has a third row, the passage."""
    for at in range(len(rows)):
        cloud, puff = clouds[rows[at], 0], clouds[rows[at], 1]
        radius, sag = max(distance[at], SOURCE_RADIUS), 2.0 * math.sin(angle[at] / 2) ** 2
        along, square = radius * (1.0 - sag), radius * radius * sag * (2.0 - sag)
        concentration, exposure, within = at_point(cloud, puff, along, square)
        found[0, at] = concentration if within > 0 else 0.0
        found[1, at] = min(exposure, cloud.max_exposure)
        if len(found) < 3:
            continue
        stretch = math.sqrt(2.0 * cloud.power)
        if cloud.kind != PLUME:
            found[2, at] = min(exposure * stretch, cloud.max_exposure)
        elif puff.kind == ABSENT:
            found[2, at] = cloud.max_exposure
        else:
            passing = _passing(puff, _sigma_y(puff, max(along, NEAREST))) * stretch
            found[2, at] = max(min(passing, puff.max_exposure), cloud.max_exposure)
