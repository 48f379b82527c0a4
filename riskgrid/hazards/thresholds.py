"""Levels of concentration and of dose, whose size in SI units may differ between outcomes."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.hazards.batch import Batch
from riskgrid.hazards.effect import Effect, Probit, Steps, Threshold
from riskgrid.hazards.keys import air_of
from riskgrid.hazards.substances import known_properties, substance_of
from riskgrid.physics import MOLAR_GAS_CONSTANT

#: The substance's property behind each named level, which is a share by volume.
NAMED_LEVELS = {"LFL": "lfl", "UFL": "ufl", **{f"AEGL-{n}": f"aegl_{n}" for n in (1, 2, 3)}}
#: The units of concentration that depend on the substance: the columns of `Effect.gas_levels`.
GAS_UNITS = ("ppm", "%", *NAMED_LEVELS)
#: The others, in kg/m³.
MASS_UNITS = {"kg/m3": 1.0, "mg/m3": 1e-6}
#: For each unit of thermal dose, the power of the heat flux in kW/m². The time is in s.
THERMAL_UNITS = {"TDU": 4 / 3, "kJ/m2": 1.0}
#: The intensity that each quantity is made from.
INTENSITY_OF = {
    "concentration": "concentration",
    "toxic_dose": "concentration",
    "thermal_dose": "heat_flux",
}
#: A stated value that equals a level must reach it, in whichever units the two were written.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Level(Threshold):
    """A `concentration`, `toxic_dose` or `thermal_dose` of `value` times its `unit`.

    A toxic dose is in (`unit`)ⁿ·min. It applies only to a substance whose probit has that n, since
    a cloud's `exposure` is the time that gives the right dose for that n alone.
    """

    unit: str
    #: The n of a toxic dose; None for that of each substance.
    power: float | None = None
    #: Whether the user gave a dose no unit, so that the usual one was taken.
    bare: bool = False

    def applied_to(self, effect: Effect) -> Effect | None:
        if isinstance(effect, Gauge):
            return effect
        intensity = INTENSITY_OF[self.intensity]
        if not effect.gives(intensity):
            return None
        if self.intensity == "concentration":
            return _gauge(effect.for_threshold(self), self.intensity, unit_size(effect, self.unit))
        if not effect.gives("exposure"):
            return None
        if self.intensity == "thermal_dose":
            return _gauge(effect, self.intensity, 1e3, THERMAL_UNITS[self.unit], 1.0)
        power = toxic_power(effect)
        if power is None or abs(power - (self.power or power)) > 1e-6:
            return None
        return _gauge(effect, self.intensity, unit_size(effect, self.unit), power, 60.0)


def unit_size(effect: Effect, unit: str) -> Floats | float:
    """A unit of concentration in kg/m³, perhaps by row; 0 where the substance has no such unit."""
    if unit in MASS_UNITS:
        return MASS_UNITS[unit]
    return 0.0 if effect.gas_levels is None else effect.gas_levels[:, GAS_UNITS.index(unit)]


def toxic_power(effect: Effect) -> float | None:
    """The n of the dose Cⁿ·t by which an effect kills; None if it is not a poison's."""
    death = effect.death
    if isinstance(death, Probit) and "concentration" in death.arguments:
        return getattr(death.function, "keywords", {}).get("n")
    return None


def pure_density(molar_mass: Floats | float, batch: Batch) -> Floats | float:
    """From a share by volume to kg/m³: an ideal gas, of kg/kmol, in the site's air."""
    air = air_of(batch.conditions)
    return air.pressure * molar_mass / (1e3 * MOLAR_GAS_CONSTANT * air.temperature)


def with_gas(effect: Effect, batch: Batch) -> Effect:
    """The effect with its `gas_name` and `gas_levels`, if it has a concentration.

    The LFL is the model's own, where it has one.
    """
    if not effect.gives("concentration"):
        return effect
    # On a copy, so that the batch's record holds only what its model read.
    aside = replace(batch, limits=[], read=set())
    known, substance = known_properties(aside), substance_of(aside)
    density = pure_density(known.get("molar_mass", 0.0), batch)
    shares = 1e-6, 1e-2, *(known.get(name, 0.0) for name in NAMED_LEVELS.values())
    levels = np.column_stack([np.full(batch.size, density * share) for share in shares])
    lfl = GAS_UNITS.index("LFL")
    levels[:, lfl] = effect.constants().get("lfl_concentration", levels[:, lfl])
    return replace(effect, gas_name=substance.name if substance else "", gas_levels=levels)


@dataclass(frozen=True, kw_only=True, eq=False)
class Gauge(Effect):
    """Another effect, whose one intensity is a `Level`'s quantity in that level's unit."""

    effect: Effect
    quantity: str
    #: Of the unit of concentration or heat flux, in SI units.
    size: Floats
    power: float
    #: In the dose's unit of time; None for a concentration.
    seconds: float | None

    @property
    def is_tabulated(self) -> bool:  # type: ignore[override]
        return self.effect.is_tabulated

    def intensities(self, rows: Ints, distance: Floats, angle: Floats) -> Steps:
        steps = self.effect.quick_intensities(rows, distance, angle)
        value = steps[INTENSITY_OF[self.quantity]] / self.size[rows]
        if self.seconds is not None:
            value = value**self.power * steps["exposure"] / self.seconds
        return {self.quantity: value}

    def extent(self) -> Floats:
        return self.effect.extent()

    def breaks(self) -> Floats | None:
        return self.effect.breaks()

    def edges(self, rows: Ints, distance: Floats) -> Floats | None:
        return self.effect.edges(rows, distance)

    def has_sharp_outline(self) -> bool:
        return self.effect.has_sharp_outline()

    def ridge(self, rows: Ints, distance: Floats) -> Floats | None:
        return self.effect.ridge(rows, distance)

    def turns(self, rows: Ints, distance: Floats) -> Floats | None:
        return self.effect.turns(rows, distance)

    def columns(self) -> dict[str, Any]:
        return {**self.effect.columns(), "gauge_size": self.size}

    def take(self, rows: Ints) -> Self:
        return replace(self, effect=self.effect.take(rows), size=self.size[rows])


def _gauge(
    effect: Effect,
    quantity: str,
    size: Floats | float,
    power: float = 1.0,
    seconds: float | None = None,
) -> Gauge | None:
    # The rows of one effect share their substance, so either all have a size or none has.
    if not np.all(size):
        return None
    return Gauge(
        kind=effect.kind,
        death=None,
        shape=effect.shape,
        from_outline=effect.from_outline,
        gas_name=effect.gas_name,
        effect=effect,
        quantity=quantity,
        size=np.full(len(effect.extent()), size) * (1 - _ROUNDING),
        power=power,
        seconds=seconds,
    )
