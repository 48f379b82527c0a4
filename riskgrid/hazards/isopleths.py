"""Isopleths: the curves on the ground along which clouds have some load, or blasts some harm.

Traced once, an isopleth gives a footprint's reach and breaks, and its edges with no scan in angle.
"""

from typing import Any

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.hazards.effect import Effect, Isopleth, Probit, Response, Threshold
from riskgrid.hazards.kernels.records import ALONG, RADIUS, TURNS, Clouds
from riskgrid.hazards.level_search import search_outwards
from riskgrid.physics.probits import of_poison

#: Room for the nodes at the ends of a curve's separate parts.
_SPARE_NODES = 128
#: Nodes stand on both sides of a jump, and so far from it, relative, that no turn hides there.
_BESIDE = np.array([0.0, 1e-5, 3e-3, 0.03])


def log_loads(response: Response, power: float, lfl: Floats | None) -> list[Any] | None:
    """The logarithm of the load at each of a response's levels; None if it reads more than that.

    The load is C·t^(1/`power`) of a toxic cloud, and what is compared with a flammable one's `lfl`.
    """
    if lfl is not None:
        burns = type(response) is Threshold and response.intensity == "lfl_ratio"
        return [np.log(lfl * response.levels[0])] if burns else None
    function: Any = response.function if isinstance(response, Probit) else None
    if getattr(function, "func", None) is not of_poison or function.keywords["n"] != power:
        return None
    at_one, slope = function(1.0, 1.0), function.keywords["b"] * power
    return [(level - at_one) / slope for level in response.levels]


def beside_jumps(jumps: Floats) -> Floats:
    """Trial distances for each row on both sides of its jumps, of shape (rows, k)."""
    step = np.abs(jumps)[..., None] * _BESIDE
    before, after = (np.nextafter(jumps, end)[..., None] for end in (-np.inf, np.inf))
    return np.concatenate([before - step, after + step], axis=-1).reshape(len(jumps), -1)


def _monotone_runs(values: Floats, owner: Ints) -> Ints:
    """The first and the last index of each stretch of one owner that only rises, or does not."""
    steps = np.flatnonzero(np.diff(owner) == 0)
    # A new key starts a run: the step goes the other way, or does not follow the one before.
    key = 2 * (steps - np.arange(len(steps))) + (values[steps + 1] > values[steps])
    first, last = np.diff(key, prepend=-1) != 0, np.diff(key, append=-1) != 0
    return np.column_stack([steps[first], steps[last] + 1]).astype(np.int64)


class CloudIsopleth(Isopleth):
    """`trials` are distances downwind for each row, between which the curve turns at most once.

    Within the radius `nearest` the cloud is as it is at that radius.
    """

    def __init__(
        self, clouds: Clouds, log_load: Any, trials: Floats, extent: Floats, nearest: float = 0.0
    ) -> None:
        from riskgrid.hazards.kernels.tracing import trace

        size, extent = len(extent), np.array(extent, dtype=float)
        self._clouds, self._levels, self._nearest = clouds, np.full(size, log_load), nearest
        trials = np.sort(np.clip(np.nan_to_num(trials), -extent[:, None], extent[:, None]))
        traced = np.zeros((size, trials.shape[1] + _SPARE_NODES, 3))
        counts = np.zeros(size, dtype=np.int64)
        trace(
            clouds, self._levels, extent, np.ascontiguousarray(trials), self._work(), traced, counts
        )
        radii = traced[..., RADIUS]
        farthest = radii.max(axis=1)
        self.reach = np.where(farthest >= nearest, np.minimum(farthest, extent), 0.0)
        on = np.pad(radii > 0, ((0, 0), (1, 1)))
        before, on, after = on[:, :-2], on[:, 1:-1], on[:, 2:]
        ends = np.where(on & ~(before & after), np.abs(traced[..., ALONG]), np.nan)
        breaks = np.sort(np.hstack([np.where(traced[..., TURNS] > 0, radii, np.nan), ends]))
        self.breaks = breaks[:, ~np.isnan(breaks).all(axis=0)]
        # Only a node that is on the curve, or next to one that is, can bracket a crossing.
        kept = (before | on | after) & (np.arange(radii.shape[1]) < counts[:, None])
        self._nodes = np.ascontiguousarray(traced[kept][:, [ALONG, RADIUS]])
        owner = np.nonzero(kept)[0]
        self._runs = _monotone_runs(self._nodes[:, 1], owner)
        self._starts = owner[self._runs[:, 0]].searchsorted(np.arange(size + 1)).astype(np.int64)

    def _work(self) -> Floats:
        return np.empty((3, self._clouds.parts.shape[1]))

    def edges(self, rows: Ints, distance: Floats) -> Floats:
        from riskgrid.hazards.kernels.tracing import cross

        curves = self._clouds, self._levels, self._nodes, self._runs, self._starts
        points = (
            np.array(rows, np.int64),
            np.maximum(distance, max(self._nearest, 1e-9), dtype=float),
        )
        # Counting the crossings evaluates no cloud.
        most = cross(*curves, *points, self._work(), np.empty((len(rows), 0)))
        found = np.full((len(rows), most), np.nan)
        cross(*curves, *points, self._work(), found)
        return found


class Circles(Isopleth):
    """Those of all a response's levels, for an effect that is round about a point `downwind`."""

    def __init__(self, round_effect: Effect, response: Response, downwind: Floats) -> None:
        reach, self._radii = search_outwards(round_effect, response, len(downwind))
        self._downwind = downwind[:, None]
        self.reach = np.minimum(reach + downwind, round_effect.extent()) * (reach > 0)
        self.breaks = np.abs(
            np.hstack([self._downwind - self._radii, self._downwind + self._radii])
        )

    def edges(self, rows: Ints, distance: Floats) -> Floats:
        distance, downwind = distance[:, None], self._downwind[rows]
        with np.errstate(divide="ignore", invalid="ignore"):
            square = (self._radii[rows] ** 2 - (distance - downwind) ** 2) / (
                4 * distance * downwind
            )
            return 2 * np.arcsin(np.sqrt(square))
