"""A plume or a puff in the wind, which may start dense and then turns passive."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.hazards.effect import NEAREST, Effect, Isopleth, LazySteps, Response, Steps, Threshold
from riskgrid.hazards.isopleths import CloudIsopleth, beside_jumps, log_loads
from riskgrid.hazards.kernels import records
from riskgrid.hazards.kernels.records import SOURCE_RADIUS
from riskgrid.hazards.model import Step
from riskgrid.hazards.probits import CONCENTRATION
from riskgrid.hazards.root_finding import peak
from riskgrid.hazards.substances import VAPOUR_DENSITY, VAPOUR_SYMBOLS
from riskgrid.physics import dense_gas, dispersion

#: A relative step that moves a trial just off a jump.
_HAIR = 1e-9
#: Trial angles between two edges, as shares of that span, in the search for the ridge.
_PIECE = np.array([0.0, 0.25, 0.5, 0.7, 0.85, 0.95, 1.0])
#: Where an isopleth is traced: shares of the longest range, and of a dense cloud's length upwind.
_DOWNWIND, _UPWIND = np.geomspace(1e-8, 1.0, 200), np.r_[np.arange(1, 17) / 16, 1.01]
_LONGEST = 1e5

#: Recipes for the spread across the wind and for the vertical one: `#` stands for y or z.
_SPREADS = (
    "σ# = {fit_#[0]}*x^{fit_#[1]}",
    "σ# = {fit_#[0]}*x*(1 + {fit_#[2]}*x)^({fit_#[3]})",
    "σ# = sqrt({first_sigma_#}^2 + ({fit_#[0]}*(x - {passive_transition})^{fit_#[1]})^2)",
    "σ# = sqrt({first_sigma_#}^2 + ({fit_#[0]}*(x - {passive_transition})^{fit_#[1]}"
    "*(1 + {fit_#[2]}*(x - {passive_transition}))^({fit_#[3]}))^2)",
)
_REFLECTION = (
    "V = exp(-({receptor_height} - {height})^2/(2*σz^2))"
    " + exp(-({receptor_height} + {height})^2/(2*σz^2))\n"
)
WIND_SPEED = Step("wind_speed", "m/s", "u")
POSITION_STEPS = (
    Step("downwind", "m", "x").worked("x = r*cos(φ*π/180)"),
    Step("crosswind", "m", "y").worked("y = r*sin(φ*π/180)"),
)
FLAME_STEPS = (
    Step("lfl_concentration", "kg/m³", "Cl"),
    Step("cloud_length", "m"),
    Step("lfl_ratio", "", "k").worked("k = C/Cl"),
)
CLOUD_STEPS = (
    WIND_SPEED,
    VAPOUR_DENSITY,
    Step("buoyancy", "m/s²"),
    Step("source_scale", "m"),
    Step("dense_alpha"),
    Step("handover", "m"),
    Step("sigma_y", "m", "σy").worked(*(recipe.replace("#", "y") for recipe in _SPREADS)),
    Step("sigma_z", "m", "σz").worked(*(recipe.replace("#", "z") for recipe in _SPREADS)),
    CONCENTRATION.worked(
        _REFLECTION + "C = Q/(2*π*u*σy*σz)*exp(-y^2/(2*σy^2))*V",
        _REFLECTION + "C = G/((2*π)^1.5*σy^2*σz)*exp(-y^2/(2*σy^2))*V",
    ),
)
CLOUD_SYMBOLS = {"mass": "G", "flow": "Q", **VAPOUR_SYMBOLS}


class CrossSection(NamedTuple):
    """A cloud on its centreline, at some distance downwind."""

    concentration: Floats
    exposure: Floats
    sigma_z: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Cloud(Effect):
    """A Gaussian cloud, which may start with a dense phase. All its fields are in SI units."""

    #: The flow of a plume, or the mass of a puff.
    amount: Floats
    wind: Floats
    #: The terms of σy and σz, for `dispersion.spread`.
    fit_y: Floats
    fit_z: Floats
    #: Above the ground: the source, and the point at which the concentration is taken.
    height: Floats
    receptor_height: Floats
    #: The density of the pure gas.
    density: Floats
    max_exposure: Floats
    #: The n of the toxic load Cⁿ·t.
    power: float
    #: Whether any row is dense. A passive row has its transition and first spreads at 0.
    dense: bool
    buoyancy: Floats
    alpha: Floats
    #: As `dense_gas.curve_distances` gives them; the first is Dc.
    curves: Floats
    #: The distance downwind at which the dense phase ends, and the spreads there.
    passive_transition: Floats
    first_sigma_y: Floats
    first_sigma_z: Floats
    #: The distance at which the load on the centreline is highest.
    peak_distance: Floats
    #: From a low source the load is level up to its peak: the exposure is this within
    #: `peak_distance`, and the concentration is level within `plateau_distance`. The two
    #: distances differ where the gas is pure.
    plateau_exposure: Floats
    plateau_distance: Floats
    #: The footprint ends here, even if the cloud still harms.
    max_distance: Floats
    #: For a flammable cloud, the concentration at its LFL, and how far downwind that reaches.
    lfl_concentration: Floats | None = None
    length: Floats | None = None
    #: Where the model's range ends, if `max_distance` has been drawn in to the flame.
    cut: float | None = None
    #: Whether places are ranked by their concentration alone, whatever the exposure.
    by_concentration: bool = False
    #: Whether the intensities include the `passage_time`.
    is_timed: bool = False

    @abstractmethod
    def section(self, rows: Ints, along: Floats) -> CrossSection:
        """The centreline's values at a distance downwind, which is above zero."""

    @abstractmethod
    def dense_phase(
        self, rows: Ints, distance: Floats, along: Floats, across: Floats, centre: CrossSection
    ) -> tuple[Floats, Floats]:
        """The concentration and exposure short of the passive transition."""

    @abstractmethod
    def outline(self, rows: Ints, distance: Floats) -> Floats:
        """The angle out to which the dense cloud covers a distance, if it stayed dense."""

    @abstractmethod
    def corners(self) -> list[Floats]:
        """The distances at which the dense outline starts, ends or turns, its end upwind first."""

    @abstractmethod
    def as_records(self) -> Any:
        """Shape (rows, 2), as `kernels.gaussian` reads them."""

    def own_records(self, kind: int, curves: dense_gas.Curves) -> Any:
        """The same, without a puff that bounds the cloud."""
        pairs = np.zeros((len(self.wind), 2), records.GAUSSIAN)
        own = pairs[:, 0]
        for name in (*records.SCALARS, "fit_y", "fit_z"):
            if (value := getattr(self, name, None)) is not None:
                own[name] = value
        own["kind"], own["radius"] = kind, self.curves[:, 0]
        logs, bends = dense_gas.bends_of(curves, self.curves)
        own["logs"][:, : len(curves)], own["bends"][:, : len(curves)] = logs, bends
        return pairs

    @cached_property
    def _records(self) -> Any:
        return self.as_records()

    def spreads(self, rows: Ints, along: Floats, vertical: bool = False) -> Floats:
        fit = self.fit_z if vertical else self.fit_y
        first = self.first_sigma_z if vertical else self.first_sigma_y
        if not self.dense:
            return dispersion.spread(fit[rows], along)
        past = np.maximum(along - self.passive_transition[rows], NEAREST)
        return np.sqrt(first[rows] ** 2 + dispersion.spread(fit[rows], past) ** 2)

    def passive_terms(self, rows: Ints, along: Floats) -> tuple[Floats, Floats, Floats]:
        """σy, σz and the factor of the ground's reflection, at a distance downwind."""
        sigma_y, sigma_z = self.spreads(rows, along), self.spreads(rows, along, vertical=True)
        reflection = dispersion.reflection(self.height[rows], self.receptor_height[rows], sigma_z)
        return sigma_y, sigma_z, reflection

    def at_most_pure(
        self, rows: Ints, concentration: Floats, exposure: Floats
    ) -> tuple[Floats, Floats]:
        return np.minimum(concentration, self.density[rows]), exposure

    def intensities(self, rows: Ints, distance: Floats, angle: Floats) -> Steps:
        distance = np.maximum(distance, SOURCE_RADIUS) + np.zeros(np.shape(rows))
        along, across = distance * np.cos(angle), distance * np.sin(angle)
        ahead = np.maximum(along, NEAREST)
        centre = self.section(rows, np.maximum(ahead, self.plateau_distance[rows]))
        sigma_y, sigma_z = self.spreads(rows, ahead), centre.sigma_z
        crosswind = dispersion.bell(across, sigma_y)
        concentration: Floats = centre.concentration * crosswind * (along > 0)
        held = (along < self.peak_distance[rows]) & (self.plateau_exposure[rows] > 0)
        exposure = np.where(held, self.plateau_exposure[rows], centre.exposure)
        if self.dense:
            near = (along <= self.passive_transition[rows]) & (self.passive_transition[rows] > 0)
            dense_phase = self.dense_phase(rows, distance, along, across, centre)
            concentration = np.where(near, dense_phase[0], concentration)
            exposure = np.where(near, dense_phase[1], exposure)
            sigma_y, sigma_z = sigma_y * ~near, sigma_z * ~near
        concentration, exposure = self.at_most_pure(rows, concentration, exposure)
        steps = {
            "downwind": along,
            "crosswind": across,
            "sigma_y": sigma_y,
            "sigma_z": sigma_z,
            "concentration": concentration,
        }
        if self.lfl_concentration is not None:
            return {**steps, "lfl_ratio": concentration / self.lfl_concentration[rows]}
        if self.is_timed:
            steps["passage_time"] = self.passage(rows, ahead, exposure)
        return {**steps, "exposure": np.minimum(exposure, self.max_exposure[rows])}

    def quick_intensities(self, rows: Ints, distance: Floats, angle: Floats) -> Steps:
        from riskgrid.hazards.kernels.gaussian import sample

        shape, (each_row, *place) = records.flatten_points(rows, distance, angle)
        found = np.empty((2 + self.is_timed, len(each_row)))
        sample(self._records, each_row, place[0], place[1], found)
        names = "concentration", "exposure", "passage_time"
        needed = dict(zip(names, found.reshape(len(found), *shape), strict=False))
        if self.lfl_concentration is not None:
            richness = needed["concentration"]
            needed = {
                "concentration": richness,
                "lfl_ratio": richness / self.lfl_concentration[rows],
            }
        return LazySteps(needed, lambda: self.intensities(rows, distance, angle))

    def isopleths(self, response: Response) -> list[Isopleth] | None:
        loads = log_loads(response, self.power, self.lfl_concentration)
        if loads is None or not (size := len(self.wind)):
            return None
        dense = (self.passive_transition > 0)[:, None]
        upwind = self.corners()[0][:, None] * dense
        fronts = np.column_stack(self.fronts(np.arange(size))) * dense
        bends = self.peak_distance, self.plateau_distance, self.curves * dense
        downwind = np.tile(np.r_[0.0, _LONGEST * _DOWNWIND], (size, 1))
        along = np.column_stack([-upwind * _UPWIND, downwind, *bends, beside_jumps(fronts)])
        traced = along, self.max_distance, SOURCE_RADIUS
        return [CloudIsopleth(records.Clouds(self._records), load, *traced) for load in loads]

    def timed(self) -> Self:
        return replace(self, is_timed=True)

    def passage(self, rows: Ints, along: Floats, exposure: Floats) -> Floats:
        """How long the cloud takes to pass, s: (∫C·dt)²/∫C²·dt of a Gaussian pulse."""
        return np.minimum(exposure * np.sqrt(2 * self.power), self.max_exposure[rows])

    def load(self, rows: Ints, distance: Floats, angle: Floats) -> Floats:
        """C·t^(1/n), which ranks places as the toxic load does; C alone for a flammable cloud."""
        steps = self.intensities(rows, distance, angle)
        if self.by_concentration:
            return steps["concentration"]
        return steps["concentration"] * steps.get("exposure", np.ones(())) ** (1.0 / self.power)

    def extent(self) -> Floats:
        return self.max_distance

    def for_threshold(self, threshold: Threshold) -> Self:
        if threshold.intensity != "concentration" or self.by_concentration:
            return self
        end = self.max_distance if self.cut is None else np.full(len(self.wind), self.cut)
        return replace(self, by_concentration=True, max_distance=end)

    def breaks(self) -> Floats:
        columns = [
            np.full(len(self.wind), SOURCE_RADIUS),
            self.peak_distance,
            self.plateau_distance,
        ]
        if self.dense:
            dense = np.where(self.passive_transition > 0, 1.0, np.nan)
            columns += [column * dense for column in (*self.curves.T, *self.corners())]
        return np.column_stack(columns)

    def fronts(self, rows: Ints) -> list[Floats]:
        """The distances downwind at which the load jumps, right across the cloud."""
        return [self.passive_transition[rows]]

    def edges(self, rows: Ints, distance: Floats) -> Floats | None:
        if not self.dense:
            return None
        distance = np.maximum(distance, SOURCE_RADIUS)
        passive_transition, outline = self.passive_transition[rows], self.outline(rows, distance)
        real = (distance * np.cos(outline) <= passive_transition) & (outline < np.pi)
        columns = [np.where(real, outline, np.nan)]
        for front in self.fronts(rows):
            angle = np.arccos(np.minimum(front / distance, 1.0))
            columns.append(np.where(distance > front, angle, np.nan))
        return np.where(passive_transition[..., None] > 0, np.stack(columns, axis=-1), np.nan)

    def ridge(self, rows: Ints, distance: Floats) -> Floats | None:
        """A dense cloud thins with the distance downwind, so its flanks can outreach its axis."""
        if self.dense and self.length is not None and not self.by_concentration:
            # Just short of where the axis falls to the LFL: if anything burns, it is there.
            front = self.length[rows] * (1 - 100 * _HAIR) / np.maximum(distance, SOURCE_RADIUS)
            return np.arccos(np.minimum(front, 1.0)) * (self.passive_transition[rows] > 0)
        edges = self.edges(rows, distance)
        if edges is None:
            return None

        def load(angles: Floats) -> Floats:
            return self.load(np.asarray(rows)[..., None], np.asarray(distance)[..., None], angles)

        # The last piece ends at the outline, or opposite the axis if the cloud lies all round.
        outline = self.outline(rows, np.maximum(distance, SOURCE_RADIUS))[..., None]
        ends = np.sort(np.nan_to_num(np.concatenate([edges[..., 1:], outline], axis=-1)))
        starts = np.concatenate([np.zeros(outline.shape), ends[..., :-1]], axis=-1)
        starts, ends = starts * (1 + _HAIR), ends * (1 - _HAIR)
        scan = starts[..., None] * (1 - _PIECE) + ends[..., None] * _PIECE
        return peak(load, scan.reshape(*ends.shape[:-1], ends.shape[-1] * len(_PIECE)), 3)

    def constants(self) -> Steps:
        known = {"wind_speed": self.wind, "vapour_density": self.density}
        if self.dense:
            known |= {
                "buoyancy": self.buoyancy,
                "source_scale": self.curves[:, 0],
                "dense_alpha": self.alpha,
                "handover": self.passive_transition,
            }
        if self.lfl_concentration is not None and self.length is not None:
            return {
                **known,
                "lfl_concentration": self.lfl_concentration,
                "cloud_length": self.length,
            }
        return known | {"held_within": self.peak_distance * (self.plateau_exposure > 0)}


@dataclass(frozen=True, kw_only=True, eq=False)
class Puff(Cloud):
    """A dense puff is uniform at each moment; a point meets it as it was on arrival."""

    drift: Floats
    growth: Floats

    def as_records(self) -> Any:
        return self.own_records(records.PUFF, dense_gas.PUFF)

    def section(self, rows: Ints, along: Floats) -> CrossSection:
        sigma_y, sigma_z, reflection = self.passive_terms(rows, along)
        concentration = dispersion.puff_centre(self.amount[rows], sigma_y, sigma_z) * reflection
        exposure = dispersion.puff_exposure(sigma_y, self.wind[rows], self.power)
        return CrossSection(concentration, exposure, sigma_z)

    def dense_phase(
        self, rows: Ints, distance: Floats, along: Floats, across: Floats, centre: CrossSection
    ) -> tuple[Floats, Floats]:
        radius, drift, growth = self.curves[rows, 0], self.drift[rows], self.growth[rows]
        arrival, exposure = dense_gas.puff_passage(distance, along, radius, drift, growth)
        front = drift * arrival + np.sqrt(radius**2 + growth * arrival)
        fraction = dense_gas.fraction_at(dense_gas.PUFF, self.curves[rows], front)
        return self.density[rows] * fraction * (exposure > 0), exposure

    def outline(self, rows: Ints, distance: Floats) -> Floats:
        radius, lag = self.curves[rows, 0], self.growth[rows] / (2.0 * self.drift[rows])
        along = np.sqrt(np.maximum(distance**2 - radius**2, 0.0)) - lag
        return np.where(distance < radius, np.pi, np.arccos(np.clip(along / distance, -1.0, 1.0)))

    def corners(self) -> list[Floats]:
        radius, lag = self.curves[:, 0], self.growth / (2.0 * self.drift)
        upwind = (np.maximum(lag, radius) ** 2 + radius**2) / (2.0 * np.maximum(lag, radius))
        return [upwind, np.hypot(self.passive_transition, self.half_width(self.passive_transition))]

    def half_width(self, along: Floats) -> Floats:
        """Of the ground that the dense puff sweeps, at a distance downwind for each row."""
        lag = self.growth / (2.0 * self.drift)
        return np.sqrt(self.curves[:, 0] ** 2 + lag * (lag + 2.0 * along))
