"""A cloud heavier than air, by the curves of Britter and McQuaid, as quoted.

`buoyancy` is their g₀, m/s². `scale` is Dc, m: √(q₀/u) for a plume of q₀ m³/s, and ∛V₀ for a puff
of V₀ m³. `wind` is u at 10 m, in m/s and above zero. The ground is flat and open. The plume's
curves reproduce the published Burro LNG example of docs/validation.md.
"""

from typing import TypeAlias

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.physics import GRAVITY

#: For each fraction of the source's concentration, the pieces of β: (slope, intercept, up to α).
Curves: TypeAlias = dict[float, tuple[tuple[float, float, float], ...]]

PLUME: Curves = {
    0.1: ((0, 1.75, -0.55), (0.24, 1.88, -0.14), (-0.50, 1.78, 1)),
    0.05: ((0, 1.92, -0.68), (0.36, 2.16, -0.29), (0, 2.06, -0.18), (-0.56, 1.96, 1)),
    0.02: ((0, 2.08, -0.69), (0.45, 2.39, -0.31), (0, 2.25, -0.16), (-0.54, 2.16, 1)),
    0.01: ((0, 2.25, -0.70), (0.49, 2.59, -0.29), (0, 2.45, -0.20), (-0.52, 2.35, 1)),
    0.005: ((0, 2.40, -0.67), (0.59, 2.80, -0.28), (0, 2.63, -0.15), (-0.48, 2.56, 1)),
    0.002: ((0, 2.60, -0.69), (0.39, 2.87, -0.25), (0, 2.77, -0.13), (-0.50, 2.71, 1)),
}
PUFF: Curves = {
    0.1: ((0, 0.70, -0.44), (0.26, 0.81, 0.43), (0, 0.93, 1)),
    0.05: ((0, 0.85, -0.56), (0.26, 1.00, 0.31), (-0.12, 1.12, 1)),
    0.02: ((0, 0.95, -0.66), (0.36, 1.19, 0.32), (-0.26, 1.38, 1)),
    0.01: ((0, 1.15, -0.71), (0.34, 1.39, 0.37), (-0.38, 1.66, 1)),
    0.005: ((0, 1.48, -0.52), (0.26, 1.62, 0.24), (-0.30, 1.75, 1)),
    0.002: ((0, 1.83, 0.27), (-0.32, 1.92, 1)),
    0.001: ((0, 2.075, -0.10), (-0.27, 2.05, 1)),
}


def buoyancy(density: Floats, air_density: float) -> Floats:
    """Reduced gravity g₀, m/s², of Britter and McQuaid.

    Both densities are in kg/m³. The curves hold only where g₀ is above zero.
    """
    return GRAVITY * (density - air_density) / air_density


def richardson(buoyancy: Floats, scale: Floats, wind: Floats) -> Floats:
    """Richardson number g₀·Dc/u² of Britter and McQuaid, with no unit.

    Its cube root (plume) or square root (puff) tells whether a cloud is dense. Their α is 0.4
    (plume) or 0.5 (puff) of its common logarithm.
    """
    return buoyancy * scale / wind**2


def curve_distances(curves: Curves, alpha: Floats, scale: Floats) -> Floats:
    """Distances downwind, m, shape (rows, k), of the pure gas and then of each curve.

    Each is Dc·10^β(α), by Britter and McQuaid. Their curves end at α = 1, and a greater
    `alpha` is held there (ours).
    """
    alpha = np.minimum(alpha, 1.0)
    betas = [np.zeros_like(alpha)]
    for pieces in curves.values():
        slope, intercept, end = np.array(pieces).T
        piece = np.searchsorted(end, alpha)
        betas.append(slope[piece] * alpha + intercept[piece])
    return scale[:, None] * 10.0 ** np.stack(betas, axis=1)


def fraction_at(curves: Curves, distances: Floats, distance: Floats) -> Floats:
    """Concentration on the centreline, as a fraction of the source's, at `distance` in m.

    `distances` are those of `curve_distances`. The interpolation is ours: 1 within Dc, and straight
    in logarithms between the curves. It holds as far as the last curve, past which the last piece
    runs on.
    """
    logs, bends = bends_of(curves, distances)
    place = np.log(np.maximum(distance, distances[..., 0]))
    total = bends[..., 0] * (place - logs[..., 0])
    for curve in range(1, len(curves)):
        total += bends[..., curve] * np.maximum(place - logs[..., curve], 0.0)
    return np.exp(total)


def bends_of(curves: Curves, distances: Floats) -> tuple[Floats, Floats]:
    """The log distances at which the log of `fraction_at` bends, and how much its slope changes."""
    logs, levels = np.log(distances), np.log([1.0, *curves])
    slopes = (levels[1:] - levels[:-1]) / (logs[..., 1:] - logs[..., :-1])
    slopes[..., 1:] -= slopes[..., :-1].copy()
    return logs[..., :-1], slopes


def plume_outline(scale: Floats, buoyancy_length: Floats) -> tuple[Floats, Floats, Floats]:
    """A dense plume's length upwind, m, and w₀ and k of its half-width w₀ + k·x^(2/3), m.

    `buoyancy_length` is lb = g₀q₀/u³, in m and above zero. The formulas are used with Britter and
    McQuaid's curves; their first source was not seen.
    """
    return (
        scale / 2.0 + 2.0 * buoyancy_length,
        scale + 8.0 * buoyancy_length,
        2.5 * np.cbrt(buoyancy_length),
    )


def puff_motion(buoyancy: Floats, scale: Floats, wind: Floats) -> tuple[Floats, Floats]:
    """The speed of a dense puff's centre, m/s, and the growth of its squared radius, m²/s.

    For g₀ above zero. The source is as for `plume_outline`.
    """
    return 0.4 * wind, 1.2 * np.sqrt(buoyancy * scale**3)


def puff_passage(
    distance: Floats, along: Floats, radius: Floats, drift: Floats, growth: Floats
) -> tuple[Floats, Floats]:
    """When a dense puff reaches a point, and how long it covers that point (0: never), in s.

    The point is at `distance` from the source, of which `along` is downwind, and `radius` is the
    puff's first, all in m. `drift` and `growth` are from `puff_motion`. The solution is ours, and
    exact for a circle that moves and grows at those rates.
    """
    middle = (along + growth / (2.0 * drift)) / drift
    half = np.sqrt(np.maximum(middle**2 - (distance**2 - radius**2) / drift**2, 0.0))
    arrival = np.maximum(middle - half, 0.0)
    return arrival, np.maximum(middle + half - arrival, 0.0)


def warmed_fraction(fraction: Floats, temperature_ratio: Floats) -> Floats:
    """The true volume fraction of a cold vapour in air, from the isothermal one of the curves.

    `fraction` is from 0 to 1. `temperature_ratio` is the source's temperature over the air's, both
    in K; its reciprocal inverts the formula. The Burro LNG example uses this correction.
    """
    return fraction / (fraction + (1.0 - fraction) * temperature_ratio)
