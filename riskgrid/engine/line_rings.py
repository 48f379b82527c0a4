"""The profile of a line whose risk does not depend on the bearing, cut into rings."""

from collections.abc import Callable

import numpy as np

from riskgrid.arrays import Bools, Floats
from riskgrid.engine.kernels.records import GAUSS, SQUARED_DEGREE
from riskgrid.engine.pieces import Rule

_RULE = Rule(SQUARED_DEGREE, 25, lean=0.5)
#: Its nodes at t = ∓0.5, through which a ring that is too thin to halve is drawn straight.
_QUARTERS = [8, 16]
#: Relative: of a ring's polynomial, and of the kernel's quadrature.
_FIT_TOLERANCE, _GAUSS_TOLERANCE = 1e-3, 5e-4
#: Chords on which that is tried: t at their start and end, and the power of its growth between.
#: The power is 2 from the foot of a chord, and nearly 1 far from it.
_CHORDS = (-1, 1, 2), (-1, 1, 1), (0, 1, 2), (-1, 0, 2), (0.5, 1, 2)


def _means(nodes: Floats, weights: Floats) -> Floats:
    """By a rule on 0 to 1, the mean of each power of t on each of the chords."""
    ts = [start + (end - start) * nodes**power for start, end, power in _CHORDS]
    return np.array([weights @ np.vander(t, SQUARED_DEGREE + 1, increasing=True) for t in ts])


_FULL_NODES, _FULL_WEIGHTS = np.polynomial.legendre.leggauss(SQUARED_DEGREE + 1)
_TRUE_MEANS = _means((_FULL_NODES.real + 1) / 2, _FULL_WEIGHTS.real / 2)
_GAUSS_ERRORS = _means(*GAUSS) - _TRUE_MEANS


def line_rings(
    sample: Callable[[Floats], Floats], breaks: Floats, reach: float, beside: float
) -> Floats:
    """Halve rings until each is a polynomial in r². Laid out for `kernels.rings`.

    `sample` is of distances, and is trusted from a share `beside` of them away from a break.
    """
    ladder = reach / 4.0 ** np.arange(max(np.log2(reach), 7) / 2)
    radii = np.unique(np.r_[0.0, ladder, breaks])
    low, high, found = radii[:-1], radii[1:], []
    while len(low):
        rings, good = _fitted(sample, low, high, reach, beside)
        found.append(rings[good])
        low, high = low[~good], high[~good]
        middle = (low + high) / 2
        low, high = np.append(low, middle), np.append(middle, high)
    rings = np.vstack(found)
    rings = rings[np.argsort(rings[:, 0])]
    # A ring that is flat, and level with the next, becomes a part of it.
    absorbed = (rings[:-1, 1:] == rings[1:, 1:]).all(axis=1) & ~rings[:-1, 2:].any(axis=1)
    return rings[np.append(~absorbed, True)].ravel()


def thinnest(radii: Floats, reach: float) -> Floats:
    """A ring no wider than this is not halved, m."""
    return np.maximum(min(0.01, 1e-3 * reach), 1e-4 * radii)


def _fitted(
    sample: Callable[[Floats], Floats], low: Floats, high: Floats, reach: float, beside: float
) -> tuple[Floats, Bools]:
    """A row for each ring, and whether it will do."""
    inset = np.minimum(beside * high, (high - low) / 2)
    middle, half = (high * high + low * low) / 2, (high * high - low * low) / 2
    places = np.clip(np.sqrt(np.maximum(middle + half * _RULE.nodes, 0)), low + inset, high - inset)
    values = sample(places.ravel()).reshape(places.shape)
    powers, excess = _RULE.fit(values, _FIT_TOLERANCE * values)
    missed, means = (np.einsum("ck,kp->cp", of, powers) for of in (_GAUSS_ERRORS, _TRUE_MEANS))
    good = (excess <= 1) & (np.abs(missed) <= _GAUSS_TOLERANCE * means).all(axis=0)
    straight = (values == values[0]).all(axis=0) | (high - low <= thinnest(high, reach))
    ts = (places[_QUARTERS] ** 2 - middle) / half
    powers[:, straight] = 0.0
    powers[:2, straight] = _line(ts[:, straight], values[_QUARTERS][:, straight])
    return np.column_stack([high * high, *powers]), good | straight


def _line(ts: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The powers of the line through each column's two values. It is level if they lie close."""
    run, rise = ts[1] - ts[0], values[1] - values[0]
    slope = np.divide(rise, run, out=np.zeros_like(rise), where=np.abs(run) > 0.5)
    return values[0] + rise / 2 - slope * (ts[0] + run / 2), slope
