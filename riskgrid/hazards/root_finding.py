"""Level crossings and maxima of functions of distance, for many rows at once."""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from riskgrid.core.arrays import Floats, Ints

#: Relative, of a crossing's place.
PRECISION = 3e-10
#: Nearer to zero than this share of its scan, a place is found to a fixed absolute precision.
NEAR_ZERO = 1e-6
#: A smooth score's root takes at most so many single trials. Each later round, as at a jump, cuts
#: its bracket into so many parts.
_SINGLE_TRIALS, _PARTS = 11, 16


def crossings(
    score: Callable[[Ints, Floats], Floats], scan: Floats, levels: Sequence[float]
) -> Floats:
    """The places, shape (levels, rows, k) and padded with NaN, where `score` passes each level.

    `scan` holds rising trial places for each row; a crossing is found between two neighbours.
    """
    # NumPy is quickest along the last axis, so the many rows go there.
    places, size = np.ascontiguousarray(scan.T), len(scan)
    scores = np.broadcast_to(score(np.arange(size)[None], places), places.shape)
    reached = scores >= np.reshape(levels, (-1, 1, 1))
    changes = (reached[:, :-1] != reached[:, 1:]).transpose(0, 2, 1)
    which, rows, step = np.unravel_index(np.flatnonzero(changes), changes.shape)
    pair = step + np.arange(2)[:, None], rows
    floor = np.maximum(1e-3 * places[step + 1, rows], NEAR_ZERO * places[-1, rows])
    narrowed = _narrow(score, rows, places[pair], scores[pair], np.asarray(levels)[which], floor)
    series = which * size + rows
    rank = np.arange(len(rows)) - np.searchsorted(series, series)
    found = np.full((len(levels), size, rank.max(initial=-1) + 1), np.nan)
    found[which, rows, rank] = narrowed
    return found


def _narrow(
    score: Callable[[Ints, Floats], Floats],
    rows: Ints,
    ends: Floats,
    scores: Floats,
    level: Floats,
    floor: Floats,
) -> Floats:
    """The upper end of each bracket, once it is tight. `ends` and `scores` have a row for each end.

    It is Chandrupatla's method: inverse quadratic interpolation where that is safe, else halving.
    """
    found, left = ends[1].copy(), np.arange(len(rows))
    (a, b), (at_a, at_b) = ends, scores - level
    with np.errstate(all="ignore"):
        share = np.where(np.isfinite(at_a - at_b), at_a / (at_a - at_b), 0.5)
    for trial in count():
        found[left] = np.maximum(a, b)
        least = PRECISION / 2 * np.maximum(found[left], floor[left])
        wide = np.abs(b - a) > 2 * least
        if not wide.any():
            break
        left, least, share, a, b, at_a, at_b = (
            v[wide] for v in (left, least, share, a, b, at_a, at_b)
        )
        if trial >= _SINGLE_TRIALS:
            places = a + (b - a) * (np.arange(_PARTS + 1) / _PARTS)[:, None]
            crossed = np.ones(places.shape, dtype=bool)
            crossed[0] = False
            crossed[1:-1] = (score(rows[left][None], places[1:-1]) >= level[left]) != (at_a >= 0)
            a, b = places[crossed.argmax(axis=0) - np.array([[1], [0]]), np.arange(len(left))]
            continue
        least /= np.abs(b - a)
        place = a + np.clip(share, least, 1 - least) * (b - a)
        value = score(rows[left][None], place[None])[0] - level[left]
        same = (value >= 0) == (at_a >= 0)
        c, at_c = np.where(same, a, b), np.where(same, at_a, at_b)
        a, at_a, b, at_b = place, value, np.where(same, b, a), np.where(same, at_b, at_a)
        with np.errstate(all="ignore"):
            run, rise = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
            share = at_a / (at_b - at_a) * at_c / (at_b - at_c)
            share += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)
            share = np.where((rise**2 < run) & ((1 - rise) ** 2 < 1 - run), share, 0.5)
    return found


#: The weights of a place and its two neighbours in nine places between those neighbours.
_ZOOM = np.maximum(1.0 - np.abs(np.linspace(0.0, 2.0, 9) - np.arange(3)[:, None]), 0.0)


def peak(function: Callable[[Floats], Floats], scan: Floats, zooms: int) -> Floats:
    """The place of a function's maximum, near the best of the rising places on `scan`'s last axis.

    Each of the `zooms` searches four times more finely around the best place so far.
    """

    def around_best(places: Floats) -> Floats:
        neighbours = function(places).argmax(axis=-1)[..., None] + np.array([-1, 0, 1])
        return np.take_along_axis(places, np.clip(neighbours, 0, places.shape[-1] - 1), axis=-1)

    best = around_best(scan)
    for _ in range(zooms):
        best = around_best(best @ _ZOOM)
    return best[..., 1]
