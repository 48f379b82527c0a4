"""The effect of clouds that were solved into tables: toxic, or flammable."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from riskgrid.core.arrays import Floats, Ints, Objects
from riskgrid.hazards import probits
from riskgrid.hazards.cloud_tables import CONCENTRATION, CORE, EDGE, LEVEL, PASSAGE, SHOWN
from riskgrid.hazards.effect import Effect, Isopleth, LazySteps, Response, Steps, Threshold
from riskgrid.hazards.isopleths import CloudIsopleth, beside_jumps, log_loads
from riskgrid.hazards.kernels.records import Clouds, flatten_points
from riskgrid.hazards.model import Step

#: The ratio of a load to its concentration is held to this, so that its powers stay finite.
_HUGE = 1e20
_MOST_TURNS = 15

_ACROSS = "C = C0*exp(-(max(y - b, 0)/Sy)^2)"
TABLE_STEPS = (
    Step("travel_time", "s"),
    Step("cloud_temperature", "K"),
    Step("cloud_density", "kg/m³"),
    Step("cloud_axis_height", "m"),
    Step("cloud_depth", "m", "Sz"),
    Step("core_half_width", "m", "b"),
    Step("edge_width", "m", "Sy"),
    Step("axis_concentration", "kg/m³", "C0"),
    Step("added_concentration", "kg/m³", "C1"),
    probits.CONCENTRATION.worked(_ACROSS + " + C1", _ACROSS),
)
DOSE_STEPS = (
    Step("breathed_concentration", "kg/m³", "Cb"),
    Step("passage_time", "s", "tp"),
    probits.EXPOSURE_TIME.worked("t = tp*(Cb/C0)^{n}"),
)


class _Stack(NamedTuple):
    """An effect's tables, as the kernels take them."""

    x: Floats
    knots: Floats
    parts: Ints
    power: float


@dataclass(frozen=True, kw_only=True, eq=False)
class TabulatedCloud(Effect):
    """The clouds of each outcome's sources, added together.

    Each is level across its core and Gaussian beyond, and may lie upwind of the source too. All is
    smooth, so there are no `edges`.
    """

    #: Shape (rows, sources): a `CloudTable` for each, padded with None.
    tables: Objects
    #: The n of the toxic dose Cⁿ·t.
    power: float
    #: The model's range ends here, even if the cloud still harms.
    max_distance: Floats
    #: The steps that do not depend on position, with a column for each name.
    step_names: tuple[str, ...]
    step_values: Floats
    #: Only of a flammable cloud.
    lfl_concentration: Floats | None = None
    #: Whether the `ridge` and the `breaks` are the concentration's, and not the harm's.
    by_concentration: bool = False
    #: Whether `passage_time` is that of all the sources together, and not of the strongest.
    is_timed: bool = False

    @cached_property
    def _stack(self) -> _Stack:
        distinct = {id(table): table for table in self.tables.ravel().tolist() if table}
        numbers = {key: number for number, key in enumerate(distinct)}
        parts = np.array([numbers.get(id(table), -1) for table in self.tables.flat], np.int64)
        x = np.array([table.x for table in distinct.values()])
        knots = np.array([table.knots for table in distinct.values()])
        return _Stack(x, knots, parts.reshape(self.tables.shape), float(self.power))

    def _read(
        self, kernel: Callable[..., None], count: int, rows: Ints, *xy: Floats, power: float = 0.0
    ) -> Floats:
        """The `count` values that a kernel gives at each point, perhaps for another `power`."""
        shape, points = flatten_points(rows, *xy)
        found = np.empty((count, len(points[0])))
        if found.size:
            stack = *self._stack[:-1], power or float(self.power)
            kernel(*stack, *points, np.empty((3, self.tables.shape[1])), found)
        return found.reshape(count, *shape)

    def intensities(self, rows: Ints, distance: Floats, angle: Floats) -> Steps:
        from riskgrid.hazards.kernels.tabulated import sample

        along, across = distance * np.cos(angle), distance * np.sin(angle)
        concentration, load = self._read(sample, 2, rows, along, across)
        needed = {"concentration": concentration}
        if self.lfl_concentration is None:
            ratio = load / np.maximum(concentration, np.maximum(load / _HUGE, 1e-300))
            needed["exposure"] = ratio**self.power
            if self.is_timed:
                once, twice = (
                    self._read(sample, 2, rows, along, across, power=n) for n in (1.0, 2.0)
                )
                needed["passage_time"] = (once[1] / np.maximum(twice[1], 1e-150)) ** 2
        else:
            needed["richest_concentration"] = load
            needed["lfl_ratio"] = load / self.lfl_concentration[rows]
        return LazySteps(needed, lambda: self._shown(rows, along, across))

    def _shown(self, rows: Ints, along: Floats, across: Floats) -> Steps:
        from riskgrid.hazards.kernels.tabulated import describe

        found = self._read(describe, CORE + len(SHOWN) + 2, rows, along, across)
        steps = {
            "downwind": along + np.zeros(found.shape[1:]),
            "crosswind": across + np.zeros(found.shape[1:]),
            **dict(zip(SHOWN, found[CORE + 1 : -1], strict=True)),
            "core_half_width": found[CORE].round(9),
            "edge_width": np.exp(found[EDGE]),
            "axis_concentration": np.exp(found[CONCENTRATION]),
        }
        if self.lfl_concentration is None:
            steps["breathed_concentration"] = np.exp(found[LEVEL])
            steps["passage_time"] = np.exp(found[PASSAGE])
        return steps | {"added_concentration": found[-1]} if self.tables.shape[1] > 1 else steps

    def extent(self) -> Floats:
        return self.max_distance

    def breaks(self) -> Floats:
        """Where each source's cloud starts upwind, and where it is strongest on its axis.

        A raised cloud may harm only on a short stretch, which a scan by distance could step over.
        """
        if not len(self.tables):
            return np.empty((0, 0))
        x, knots, parts, power = self._stack
        load = knots[:, :, LEVEL, 0] + knots[:, :, PASSAGE, 0] / power
        ranked = knots[:, :, CONCENTRATION, 0] if self.by_concentration else load
        places = np.abs([x[:, 0], x[np.arange(len(x)), ranked.argmax(axis=1)]])
        return np.hstack(list(np.where(parts >= 0, places[:, parts], np.nan)))

    def _turns(self, rows: Ints, distance: Floats, count: int) -> Floats:
        """On a last axis, the angle of the highest ridge, and then up to `count` of the turns."""
        from riskgrid.hazards.kernels.tabulated import find_turns

        shape, points = flatten_points(rows, distance)
        found = np.full((len(points[0]), 1 + count), np.nan)
        if found.size:
            work = np.empty((3, self.tables.shape[1]))
            find_turns(*self._stack, points[0], points[1], self.by_concentration, work, found)
        return found.reshape(*shape, 1 + count)

    def ridge(self, rows: Ints, distance: Floats) -> Floats:
        """A wide cloud thins with the distance downwind, so its flanks can outreach its axis."""
        return self._turns(rows, distance, 0)[..., 0]

    def turns(self, rows: Ints, distance: Floats) -> Floats:
        """A circle can cross a blanket, the neck behind it and the plume's flank in turn."""
        found = self._turns(rows, distance, _MOST_TURNS)
        return found[:, ~np.isnan(found).all(axis=0)]

    def isopleths(self, response: Response) -> list[Isopleth] | None:
        loads = log_loads(response, self.power, self.lfl_concentration)
        if loads is None or not len(self._stack.x):
            return None
        x, knots, parts, power = self._stack
        nodes = np.where(parts[..., None] >= 0, x[parts], np.nan)
        between = (nodes[..., 1:] + nodes[..., :-1]) / 2
        trials = [each.reshape(len(parts), -1) for each in (nodes[..., 1:], between)]
        along = np.hstack([*trials, beside_jumps(nodes[..., 0])])
        clouds = Clouds(x=x, knots=knots, parts=parts, power=power)
        return [CloudIsopleth(clouds, load, along, self.max_distance) for load in loads]

    def load(self, rows: Ints, distance: Floats, angle: Floats) -> Floats:
        """What ranks places as the harm does: the dose to the power 1/n, or what can burn."""
        from riskgrid.hazards.kernels.tabulated import sample

        return self._read(sample, 2, rows, distance * np.cos(angle), distance * np.sin(angle))[1]

    def timed(self) -> Self:
        return replace(self, is_timed=True)

    def for_threshold(self, threshold: Threshold) -> Self:
        wanted = threshold.intensity == "concentration"
        return self if wanted == self.by_concentration else replace(self, by_concentration=wanted)

    def constants(self) -> Steps:
        known = dict(zip(self.step_names, self.step_values.T, strict=True))
        if self.lfl_concentration is None:
            return known
        return known | {"lfl_concentration": self.lfl_concentration}
