"""Toxic and flammable clouds by the integral model: from a batch's releases to their effect."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from riskgrid.core.arrays import Floats, Objects
from riskgrid.hazards.batch import Batch, Constant, Limit
from riskgrid.hazards.cloud_release import (
    RELEASE_KEYS,
    RELEASE_STEPS,
    sources_of,
)
from riskgrid.hazards.cloud_sources import (
    RANGE_CONSTANTS,
    note_cut,
    read_weather,
    receptor_height_of,
)
from riskgrid.hazards.cloud_tables import (
    LEVEL,
    CloudTable,
    Dispersal,
    DoseRule,
    FlameRule,
    flammable_part,
    richest_below,
    solved,
    table_of,
)
from riskgrid.hazards.clouds import FLAME_STEPS, POSITION_STEPS, WIND_SPEED
from riskgrid.hazards.effect import Threshold
from riskgrid.hazards.keys import DURATION, FLOW, HEIGHT, MASS, SUBSTANCE, TEMPERATURE, air_of
from riskgrid.hazards.model import Step
from riskgrid.hazards.substances import PROPERTIES, property_column
from riskgrid.hazards.tabulated_cloud import TABLE_STEPS, TabulatedCloud
from riskgrid.hazards.thresholds import pure_density
from riskgrid.physics.integral.cloud import DispersionError, FlammablePart
from riskgrid.physics.integral.inputs import Atmosphere

#: The name of the correlation.
INTEGRAL = "integral-cloud"
BURNS = Threshold("lfl_ratio", 1.0)
#: What a model that calls `flammable_cloud` adds to its declaration.
DISPERSED_KEYS = (
    *(SUBSTANCE, MASS, FLOW, DURATION, HEIGHT, TEMPERATURE),
    *(PROPERTIES[name] for name in ("molar_mass", "lfl", "ufl")),
    *RELEASE_KEYS,
)
DISPERSED_CONSTANTS = RANGE_CONSTANTS | {
    "flammable_averaging": Constant(18.75, "time", limits=(0.1, 3600)),
    "flash_height": Constant(10.0, "length", limits=(0, 2000)),
}
TOXIC_AVERAGING = {"toxic_averaging": Constant(600.0, "time", limits=(0.1, 3600))}
SOLVED_STEPS = (
    *RELEASE_STEPS,
    WIND_SPEED,
    Step("receptor_height", "m"),
    Step("averaging_time", "s"),
    *POSITION_STEPS,
    *TABLE_STEPS,
)
DISPERSED_STEPS = (
    *SOLVED_STEPS,
    Step("richest_concentration", "kg/m³", "Cm"),
    Step("lfl_ratio", "", "k").worked("k = Cm/Cl"),
    *FLAME_STEPS,
)

#: A cloud that rises this far, m, passes over those on the ground.
_ALOFT = 10.0
#: No trial that scores the model has a blanket of nearly this radius, m.
_WIDE_BLANKET = 300.0


@dataclass(frozen=True)
class FlammableCloud:
    """A batch's clouds as fuel. Each field has a row for each outcome."""

    fire: TabulatedCloud
    #: The gas between the limits, for each source. Rows that are alike share their tuple.
    parts: list[tuple[FlammablePart, ...]]
    #: Of all that gas: its mass, kg, and its centroid, m downwind (0 if there is none).
    mass: Floats
    centre: Floats


def toxic_cloud(batch: Batch, responses: dict[str, Any], power: float) -> TabulatedCloud:
    """The cloud whose dose is ∫C^power·dt."""
    rule = DoseRule(power, batch.constant("longest_exposure"))
    cloud = _build(batch, rule, **responses, power=power)
    rises = [min(map(_rise, filter(None, row)), default=0.0) for row in cloud.tables.tolist()]
    batch.note_limit(Limit("limits.cloud_rises", understates=True), np.array(rises) > _ALOFT)
    return cloud


def _rise(table: CloudTable) -> float:
    """How far the cloud's axis climbs above its source, m."""
    heights = solved(table.dispersal).centre_height
    return float(heights.max() - heights[0])


def burning_cloud(batch: Batch) -> TabulatedCloud:
    """Certain death under any part of the cloud that is above its LFL, unless far overhead."""
    lower = _concentration_of(batch, "lfl")
    responses = {"kind": "flame", "death": BURNS, "injury": BURNS}
    rule = FlameRule(batch.constant("flash_height"))
    fire = _build(batch, rule, **responses, power=1.0, lfl_concentration=lower)
    upwind = np.array([max(map(_upwind, filter(None, row)), default=0.0) for row in fire.tables])
    widest = {"radius": float(upwind.max(initial=0.0))}
    batch.note_limit(Limit("limits.wide_blanket", widest), upwind > _WIDE_BLANKET)
    return fire


def _upwind(table: CloudTable) -> float:
    """How far the cloud spreads against the wind, m."""
    return -float(table.x.min())


def note_overhead(batch: Batch, fire: TabulatedCloud) -> None:
    """Note the flash fires that harm nobody only because they burn high above the ground."""
    overhead = np.zeros(batch.size, dtype=bool)
    for row, lower in enumerate(fire.constants()["lfl_concentration"].tolist()):
        tables = list(filter(None, fire.tables[row]))
        if not any(table.knots[:, LEVEL, 0].max() >= np.log(lower) for table in tables):
            overhead[row] = any(richest_below(t.dispersal, np.inf).max() >= lower for t in tables)
    height = {"height": batch.constant("flash_height")}
    batch.note_limit(Limit("limits.flame_overhead", height), overhead)


def flammable_cloud(batch: Batch) -> FlammableCloud:
    """The flash fire, and the gas between the flammable limits when there is most of it."""
    fire = burning_cloud(batch)
    limits = zip(*(_concentration_of(batch, name).tolist() for name in ("lfl", "ufl")), strict=True)

    @cache
    def parts_of(tables: tuple[Any, ...], lower: float, upper: float) -> tuple[FlammablePart, ...]:
        return tuple(flammable_part(table.dispersal, lower, upper) for table in tables if table)

    parts = [parts_of(tuple(row), *pair) for row, pair in zip(fire.tables, limits, strict=True)]
    mass = np.array([sum(part.mass.sum() for part in row) for row in parts])
    moment = [sum(part.mass @ (part.x[1:] + part.x[:-1]) / 2 for part in row) for row in parts]
    return FlammableCloud(fire, parts, mass, np.array(moment) / np.where(mass > 0, mass, 1.0))


def _concentration_of(batch: Batch, limit: str) -> Floats:
    """A flammable limit in kg/m³, as an ideal gas at the air's temperature and pressure."""
    density = pure_density(property_column(batch, "molar_mass"), batch)
    return property_column(batch, limit) * density


def _atmospheres(batch: Batch) -> list[Atmosphere]:
    air, (wind, stability) = air_of(batch.conditions), read_weather(batch)
    state = {
        name: getattr(air, name) for name in ("roughness", "temperature", "pressure", "humidity")
    }
    batch.assumed.update({f"air_{name}": value for name, value in state.items()})
    weathers = zip(wind.tolist(), stability.tolist(), strict=True)
    return [Atmosphere(speed, grade, **state) for speed, grade in weathers]


def _build(batch: Batch, rule: DoseRule | FlameRule, **fields: Any) -> TabulatedCloud:
    atmospheres, flammable = _atmospheres(batch), isinstance(rule, FlameRule)
    release = sources_of(batch, atmospheres, flammable)
    height = receptor_height_of(batch)
    averaging = batch.conditions.setting("method", "averaging_time") or batch.constant(
        "flammable_averaging" if flammable else "toxic_averaging"
    )
    tables = np.full((batch.size, max(map(len, release.sources), default=1)), None)
    for row, air in enumerate(atmospheres):
        for part, source in enumerate(release.sources[row]):
            dispersal = Dispersal(source, release.vapours[row], air, height, averaging)
            try:
                tables[row, part] = table_of(dispersal, rule)
            except DispersionError:
                weather = {"wind": air.wind_speed, "stability": "ABCDEF"[air.stability]}
                failed = np.arange(batch.size) == row
                batch.raise_error("model", "hazard_faults.no_dispersion", failed, **weather)
    steps = {
        **release.steps,
        "wind_speed": np.array([air.wind_speed for air in atmospheres]),
        "receptor_height": np.full(batch.size, height),
        "averaging_time": np.full(batch.size, averaging),
    }
    cloud = TabulatedCloud(
        **fields,
        shape="lobe",
        tables=tables,
        max_distance=np.full(batch.size, batch.constant("cloud_cut")),
        step_names=tuple(steps),
        step_values=np.column_stack(list(steps.values())),
    )
    _note_range(batch, tables)
    note_cut(batch, cloud)
    return cloud


def _note_range(batch: Batch, tables: Objects) -> None:
    """Note each input that lies beyond the range of the model."""
    rows_of: dict[tuple[str, float, float], list[int]] = {}
    for row, parts in enumerate(tables.tolist()):
        for table in filter(None, parts):
            for beyond in table.out_of_range:
                rows_of.setdefault((beyond.name, beyond.lowest, beyond.highest), []).append(row)
    for (name, lowest, highest), rows in rows_of.items():
        limit = Limit(f"limits.cloud_{name}", {"lowest": lowest, "highest": highest})
        batch.note_limit(limit, np.isin(np.arange(batch.size), rows))
