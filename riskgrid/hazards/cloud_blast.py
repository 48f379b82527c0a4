"""The blast of a gas cloud by Baker–Strehlow–Tang or multi-energy, and the keys that choose it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.hazards import probits
from riskgrid.hazards.batch import Batch, Conditions, Limit
from riskgrid.hazards.blast_wave import BEYOND_CURVE, note_faint_levels
from riskgrid.hazards.effect import Effect, Isopleth, Response, Steps
from riskgrid.hazards.isopleths import Circles
from riskgrid.hazards.keys import CONGESTION, air_of, choice, number
from riskgrid.hazards.model import Step
from riskgrid.hazards.substance_table import REACTIVITIES
from riskgrid.hazards.substances import PROPERTIES, property_column, property_of
from riskgrid.physics import blast_curves
from riskgrid.physics.blast_curves import BST_MACHS, BST_RANGE, FARTHEST, Curves

_CONFINEMENTS = {
    "3-D": ("3D", "open", "открытое"),
    "2.5-D": ("2.5D", "2,5D", "2,5-D", "partial", "частичное"),
    "2-D": ("2D", "planes", "между плоскостями"),
}
#: The reactivity of each `explosion_class`, and the congestion of each class of space, 0 to 2.
_REACTIVITY_OF_CLASS, _CONGESTION_OF_CLASS = (2, 1, 1, 0), (2, 2, 1, 0)
#: The class of space where none is stated: separate units or a tank farm.
_USUAL_SPACE = 3
#: What sets the flame's speed. A scenario and a congested region both take these.
SPACE_KEYS = (
    CONGESTION,
    choice("confinement", "explosion", _CONFINEMENTS, "ограниченность", "степень ограничения"),
    number("flame_speed", "explosion", "speed", 1, 1000, "скорость пламени"),
    number("flame_mach", "explosion", "number", 0.01, BST_MACHS[-1], "число Маха пламени"),
    number("strength", "explosion", "number", 1, 10, "класс взрыва", "сила взрыва"),
    number("blockage", "explosion", "share", 1e-3, 0.7, "объёмная загромождённость"),
    number("obstacle_diameter", "explosion", "length", 0.005, 20, "диаметр препятствий"),
)
EXPLODING_MASS = number("exploding_mass", "explosion", "mass", 0, 1e9, "взрывающаяся масса")
#: The place of a blast that does not move with the wind.
CENTRE_KEYS = (
    number("blast_east", "explosion", "length", -2e4, 2e4, "смещение взрыва на восток"),
    number("blast_north", "explosion", "length", -2e4, 2e4, "смещение взрыва на север"),
)
CURVE_KEYS = (*SPACE_KEYS, PROPERTIES["reactivity"], PROPERTIES["burning_velocity"])
CURVE_STEPS = (
    Step("flammable_mass", "kg", "Mf"),
    Step("flame_mach", "", "Ma").worked("Ma = {flame_speed}/{sound_speed}"),
    Step("flame_path", "m", "Lp").worked("Lp = (1.5*E/(3.5e6*π))^(1/3)"),
    Step("game_overpressure", "Pa", "Ps").worked(
        *(
            f"Ps = {factor}*({{blockage}}*Lp/{{obstacle_diameter}})^{power}"
            "*{burning_velocity}^2.7*{obstacle_diameter}^0.7"
            for factor, power in ((84000, 2.75), (338000, 2.25))
        )
    ),
    Step("strength"),
    Step("blast_downwind", "m", "xb"),
    Step("blast_distance", "m", "rb").worked(
        "rb = r", "rb = sqrt(r^2 + xb^2 - 2*r*xb*cos(φ*π/180))"
    ),
    BEYOND_CURVE,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class CloudBlast(Effect):
    """A blast that follows a pair of curves, from the source, a point downwind or its `centre`."""

    #: ∛(E/P₀), m; 0 where nothing explodes.
    scale: Floats
    #: The columns of `Curves`, whose knots all rows share.
    knots: tuple[float, ...]
    pressure_curve: Floats
    impulse_curve: Floats
    #: Shape (rows, 2): the Rx between which the curve is published.
    published: Floats
    downwind: Floats
    ambient: float
    sound: float
    #: The steps that led to the curves: shape (rows, names).
    derived_names: tuple[str, ...]
    derived: Floats

    @cached_property
    def curves(self) -> Curves:
        return Curves(np.array(self.knots), self.pressure_curve, self.impulse_curve)

    def intensities(self, rows: Ints, distance: Floats, angle: Floats) -> Steps:
        if self.shape != "round":
            # In this form it loses no digits near the blast's centre.
            off = self.downwind[rows]
            distance = np.sqrt((distance - off) ** 2 + 4 * distance * off * np.sin(angle / 2) ** 2)
        scale = self.scale[rows]
        scaled = distance / np.where(scale > 0, scale, 1.0)
        pressure, impulse = (value * (scale > 0) for value in self.curves.at(rows, scaled))
        beyond = (scaled < self.published[rows, 0]) | (scaled > self.published[rows, 1])
        return {
            "blast_distance": distance,
            "scaled_distance": scaled,
            "beyond_curve": 1.0 * beyond,
            "scaled_overpressure": pressure,
            "scaled_impulse": impulse,
            "overpressure": pressure * self.ambient,
            "impulse": impulse * self.ambient * scale / self.sound,
        }

    def extent(self) -> Floats:
        return np.maximum(self.downwind + FARTHEST * self.scale, 1e-3)

    def breaks(self) -> Floats:
        if self.shape != "round":
            return self.downwind[:, None]
        knots = self.curves.knots
        slopes = np.diff([self.pressure_curve, self.impulse_curve]) / np.diff(knots)
        bends = (np.abs(np.diff(slopes, prepend=0.0)) > 1e-6).any(axis=0)
        return np.where(bends, np.outer(self.scale, np.exp(knots[:-1])), np.nan)

    def isopleths(self, response: Response) -> list[Isopleth] | None:
        if self.shape == "round":
            return None
        return [Circles(replace(self, shape="round"), response, self.downwind)]

    def falls(self) -> bool:
        return self.shape == "round"

    def constants(self) -> Steps:
        known = dict(zip(self.derived_names, self.derived.T, strict=True))
        return known if self.shape == "round" else known | {"blast_downwind": self.downwind}


def _confinement(batch: Batch, default: str = "3-D") -> int:
    return list(_CONFINEMENTS).index(batch.value("confinement", default))


def _flame_mach(batch: Batch) -> Floats:
    if "flame_speed" in batch or "flame_mach" in batch:
        # The regime of combustion needs these beside a speed, so stored sites have them.
        batch.read.update(("congestion", "explosion_class"))
        if batch.one_of("flame_speed", "flame_mach") == "flame_mach":
            return batch.numbers("flame_mach")
        return batch.numbers("flame_speed") / batch.constant("sound_speed")
    if "explosion_class" in batch and batch.one_of("reactivity", "explosion_class") != "reactivity":
        reactivity = _REACTIVITY_OF_CLASS[batch.value("explosion_class") - 1]
    else:
        reactivity = list(REACTIVITIES).index(property_of(batch, "reactivity"))
    space = batch.value("congestion", _USUAL_SPACE)
    confinement = _confinement(batch, "2-D" if space == 1 else "3-D")
    mach = blast_curves.flame_mach(reactivity, confinement, _CONGESTION_OF_CLASS[space - 1])
    return np.full(batch.size, mach)


def _bst_curves(batch: Batch, heat: Floats, live: Bools) -> tuple[Curves, Floats, Steps]:
    """The curves, their published range and their steps. `heat` is the fuel's, in J."""
    mach = _flame_mach(batch)
    batch.note_limit(Limit("limits.slow_flame"), live & (mach < BST_MACHS[0]))
    energy = heat * (2.0 if batch.value("on_ground") else 1.0)
    published = np.tile(BST_RANGE, (batch.size, 1))
    return blast_curves.baker_strehlow_tang(mach), published, {"energy": energy, "flame_mach": mach}


def _game_steps(batch: Batch, energy: Floats, live: Bools) -> Steps:
    batch.correlation("blast_strength")
    path = blast_curves.flame_path(energy)
    obstacles = batch.numbers("blockage"), path, batch.numbers("obstacle_diameter")
    burning = property_column(batch, "burning_velocity")
    pressure = blast_curves.game_overpressure(*obstacles, burning, _confinement(batch) > 0)
    strength = blast_curves.strength_of(np.maximum(pressure, 1.0) / batch.assumed["air_pressure"])
    batch.note_limit(Limit("limits.game_range"), live & ((strength == 1) | (strength == 10)))
    return {"flame_path": path, "game_overpressure": pressure, "strength": strength}


def _multi_energy_curves(batch: Batch, heat: Floats, live: Bools) -> tuple[Curves, Floats, Steps]:
    """As `_bst_curves`. These are for a hemisphere, so the ground does not double the energy."""
    energy = heat * (1.0 if batch.value("on_ground") else 0.5)
    steps: Steps
    if batch.one_of("strength", "blockage") == "strength":
        steps = {"strength": batch.numbers("strength")}
    else:
        steps = _game_steps(batch, energy, live)
    curves = blast_curves.multi_energy(steps["strength"])
    level = -np.log(blast_curves.MULTI_ENERGY_FAINTEST)
    last = np.exp([np.interp(level, -row, curves.knots) for row in curves.pressure])
    return curves, np.column_stack([np.zeros(batch.size), last]), {"energy": energy, **steps}


CURVES = {"baker-strehlow-tang": _bst_curves, "multi-energy": _multi_energy_curves}


def disperses_before_exploding(conditions: Conditions) -> bool:
    """Whether the methodology takes an explosion's fuel from the dispersed cloud."""
    return conditions.methodology.correlation("exploding_cloud") == "dispersed-fuel"


def blast_method(batch: Batch) -> str:
    """The correlation of a cloud's blast. A key that only one of them has chooses it."""
    if "strength" in batch or "blockage" in batch:
        return batch.correlation("blast_of_strength")
    own = any(key in batch for key in ("confinement", "flame_mach", "reactivity"))
    return batch.correlation("cloud_blast", "baker-strehlow-tang" if own else None)


def cloud_blast(
    batch: Batch, method: str, heat: Floats, downwind: Floats | None, steps: Steps
) -> CloudBlast:
    """The blast of this heat, in J. `steps` are those that led to it.

    It is centred at the keys `blast_east` and `blast_north`, or else `downwind` of the source.
    """
    ambient = batch.assumed["air_pressure"] = air_of(batch.conditions).pressure
    curves, published, own_steps = CURVES[method](batch, heat, heat > 0)
    faintest = curves.at(np.arange(batch.size), published[:, 1])[0] * ambient
    note_faint_levels(batch, faintest * (heat > 0))
    centre, steps = None, {**steps, **own_steps}
    if any(key.name in batch for key in CENTRE_KEYS):
        if batch.source in ("line", "area"):
            batch.raise_error(CENTRE_KEYS[0].name, "hazard_faults.centre_of_spread_source")
        centre = np.column_stack([batch.numbers(key.name, 0.0) for key in CENTRE_KEYS])
    if downwind is None or centre is not None:
        downwind = np.zeros(batch.size)
    downwind = np.where(heat > 0, np.maximum(downwind, 0.0), 0.0)
    return CloudBlast(
        **probits.blast_responses(batch),
        shape="lobe" if downwind.any() else "round",
        centre=centre,
        scale=np.cbrt(steps["energy"] / ambient),
        knots=tuple(curves.knots.tolist()),
        pressure_curve=curves.pressure,
        impulse_curve=curves.impulse,
        published=published,
        downwind=downwind,
        ambient=ambient,
        sound=batch.constant("sound_speed"),
        derived_names=tuple(steps),
        derived=np.column_stack(list(steps.values())),
    )
