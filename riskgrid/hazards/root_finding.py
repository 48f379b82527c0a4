"""Level crossings and maxima of functions of distance, for many rows at once."""

from collections.abc import Callable, Sequence

import numpy as np

from riskgrid.core.arrays import Floats, Ints

#: Relative, of a crossing's place.
PRECISION = 3e-10
#: Nearer to zero than this share of its scan, a place is found to a fixed absolute precision.
NEAR_ZERO = 1e-6
#: The trials in each round of narrowing. A smooth score needs few rounds, so later ones are for
#: jumps. They do not depend on the count of brackets, lest a row's root depend on the other rows.
_TRIALS, _LATE_TRIALS = (5, 3, 3, 3), 15


def crossings(
    score: Callable[[Ints, Floats], Floats], scan: Floats, levels: Sequence[float]
) -> Floats:
    """The places, shape (levels, rows, k) and padded with NaN, where `score` passes each level.

    `scan` holds rising trial places for each row; a crossing is found between two neighbours.
    """
    # NumPy is quickest along the last axis, so the many rows go there.
    places, count = np.ascontiguousarray(scan.T), len(scan)
    scores = np.broadcast_to(score(np.arange(count)[None], places), places.shape)
    reached = scores >= np.reshape(levels, (-1, 1, 1))
    changes = (reached[:, :-1] != reached[:, 1:]).transpose(0, 2, 1)
    which, rows, step = np.unravel_index(np.flatnonzero(changes), changes.shape)
    pair = step + np.arange(2)[:, None], rows
    floor = np.maximum(1e-3 * places[step + 1, rows], NEAR_ZERO * places[-1, rows])
    narrowed = _narrow(score, rows, places[pair], scores[pair], np.asarray(levels)[which], floor)
    series = which * count + rows
    rank = np.arange(len(rows)) - np.searchsorted(series, series)
    found = np.full((len(levels), count, rank.max(initial=-1) + 1), np.nan)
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

    Trials close around the secant's root give a smooth score's digits in a few rounds. Where they
    come no nearer to the level, as at a jump, the next ones are spread over the whole bracket.
    """
    found, left, before = ends[1].copy(), np.arange(len(rows)), np.full(len(rows), np.inf)
    counts = iter(_TRIALS)
    while True:
        found[left] = ends[1]
        relative = (ends[1] - ends[0]) / np.maximum(ends[1], floor)
        wide = np.flatnonzero(relative > PRECISION)
        if not len(wide):
            return found
        if len(wide) < len(left):
            ends, scores, left, rows = ends[:, wide], scores[:, wide], left[wide], rows[wide]
            level, floor, relative, before = level[wide], floor[wide], relative[wide], before[wide]
        count = next(counts, _LATE_TRIALS)
        with np.errstate(all="ignore"):
            off = np.abs(scores - level)
            root, nearest = off[0] / (off[0] + off[1]), np.minimum(off[0], off[1])
            margin = np.minimum(2 * relative, 0.6) * root * (1 - root)
        smooth = (nearest < before / 2) & (margin > 0)
        margin = np.maximum(margin, 0.9 * PRECISION / relative)
        first = np.where(smooth, np.maximum(root - margin, 0.0), 1 / (count + 1))
        last = np.where(smooth, np.minimum(root + margin, 1.0), count / (count + 1))
        shares = first + (last - first) * (np.arange(count) / (count - 1))[:, None]
        places, tried = np.empty((2, count + 2, len(left)))
        places[:: count + 1], places[1:-1] = ends, ends[0] + (ends[1] - ends[0]) * shares
        tried[:: count + 1], tried[1:-1] = scores, score(rows[None], places[1:-1])
        reached = tried >= level
        beyond = (reached != reached[0]).argmax(axis=0) * len(left) + np.arange(len(left))
        pair = beyond - np.array([[len(left)], [0]])
        ends, scores, before = places.take(pair), tried.take(pair), nearest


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
