"""Searching any effect for the places where a response's score passes its levels."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.hazards.effect import Effect, Response
from riskgrid.hazards.root_finding import NEAR_ZERO, PRECISION, crossings

_Score: TypeAlias = Callable[[Ints, Floats], Floats]

_ON_AXIS = np.zeros(())
_SCAN = np.r_[0.0, np.geomspace(1e-5, 1.0, 63)]
_SCAN_FALLING = np.r_[0.0, np.geomspace(1e-3, 1.0, 11)]
_SCAN_ANGLES = np.r_[0.0, np.geomspace(np.pi / 512, np.pi, 10)]
_SCAN_WITHIN = 1 - np.linspace(0, 1, 32)[1:-1] ** 1.5


def search_outwards(effect: Effect, response: Response, size: int) -> tuple[Floats, Floats]:
    """Each row's reach, and the distances, padded with NaN, at which it passes a level."""
    reach, scan = np.zeros(size), _scan_distances(effect)
    places: list[Floats] = []
    for score, sides in _scores_by_side(effect, response, size):
        levels = crossings(score, np.tile(scan, (sides, 1)), response.levels)
        extent = np.tile(effect.extent(), sides)
        cut = score(np.arange(len(extent)), extent) >= response.levels[0]
        last = np.where(cut, extent, np.fmax.reduce(levels[0], axis=1, initial=0.0))
        reach = np.maximum(reach, last.reshape(sides, -1).max(axis=0))
        places += list(levels.reshape(len(levels) * sides, size, levels.shape[-1]))
    return reach, np.hstack(places)


def search_around(
    effect: Effect, responses: list[Response], rows: Ints, distance: Floats, declared: Floats | None
) -> list[Floats]:
    """For each level, the angles at which a lobe passes it. `declared` are the effect's edges."""
    turns = effect.turns(rows, distance)
    if turns is None and (ridge := effect.ridge(rows, distance)) is not None:
        turns = np.broadcast_to(ridge, len(distance))[:, None]
    squares, found = _scan_angles(declared, turns, len(distance)) ** 2, []
    for response in responses:
        score = _score_by_angle(effect, response, rows, distance)
        found += list(np.sqrt(crossings(score, squares, response.levels)))
    return found


def _scores_by_side(effect: Effect, response: Response, size: int) -> list[tuple[_Score, int]]:
    """Scores by distance, each with the count of sides whose rows it takes one after another.

    The sides are the axis, the direction opposite it, and the ridge.
    """

    def along(angle: Callable[[Ints, Floats], Any]) -> _Score:
        return lambda rows, at: response.score(
            effect.quick_intensities(rows % size, at, angle(rows, at))
        )

    if effect.shape == "round":
        return [(along(lambda *_: _ON_AXIS), 1)]
    sides = [(along(lambda rows, _: np.pi * (rows >= size)), 2)]
    if effect.ridge(np.zeros(1, dtype=int), np.ones(1)) is not None:
        sides.append((along(effect.ridge), 1))
    return sides


def _score_by_angle(effect: Effect, response: Response, rows: Ints, distance: Floats) -> _Score:
    """The score around a circle, as a function of the squared angle.

    A Gaussian cloud's probit is nearly linear in that square, so its crossings are found quickly.
    """
    return lambda at, square: response.score(
        effect.quick_intensities(rows[at], distance[at], np.sqrt(square))
    )


def _scan_distances(effect: Effect) -> Floats:
    """Trial distances for each row, with one close to either side of each break."""
    extent, breaks = effect.extent()[:, None], effect.breaks()
    scan = extent * (_SCAN_FALLING if effect.falls() else _SCAN)
    if breaks is None:
        return scan
    breaks, past_zero = breaks[:, (breaks > 0).any(axis=0)], extent * (NEAR_ZERO * PRECISION / 3)
    beside = np.hstack([past_zero, breaks * (1 - PRECISION / 3), breaks * (1 + PRECISION / 3)])
    return np.sort(np.hstack([scan, np.fmin(beside, extent)]))


def _scan_angles(edges: Floats | None, turns: Floats | None, count: int) -> Floats:
    scan = [np.broadcast_to(_SCAN_ANGLES, (count, len(_SCAN_ANGLES)))]
    if edges is not None:
        # Within its own edges a lobe may rise and fall more than once.
        widest = np.fmax.reduce(edges, axis=1, initial=0.0)[:, None]
        scan += [edges * (1 - PRECISION / 3), edges * (1 + PRECISION / 3), widest * _SCAN_WITHIN]
    if turns is not None:
        scan.append(turns)
    return np.sort(np.fmin(np.hstack(scan), np.pi), axis=1)
