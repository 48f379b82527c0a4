"""From a unit's data to its release: a formula for each key that may be left out."""

import math
from collections.abc import Callable
from typing import Any

from riskgrid.hazards.air import air_of
from riskgrid.hazards.keys import DIAMETER
from riskgrid.hazards.substances import TOO_COLD, Substance, coldest, find_substance
from riskgrid.physics import release
from riskgrid.schema.keys import BadValueError
from riskgrid.site.trees.bunds import bund_of, circle_area
from riskgrid.site.trees.scope import Derived, Scope
from riskgrid.site.trees.unit_keys import SPREADING

#: Order 404 counts a liquid that flashes below 28 °C with the gases, K.
_VOLATILE = 301.15
#: Of the substances' densities and vapour pressures, K.
_TABULATED = 293.15

FORMULAS: dict[str, Callable[[Scope], Derived]] = {}


def _formula(function: Callable[[Scope], Derived]) -> Callable[[Scope], Derived]:
    FORMULAS[function.__name__.removeprefix("_")] = function
    return function


def _substance(scope: Scope) -> Substance:
    name, memo = scope["substance"], scope.setting.memo
    if ("substance", name) not in memo:
        try:
            memo["substance", name] = find_substance(name, scope.setting.conditions.substances)
        except BadValueError as error:
            scope.refuse("substance", str(error))
    return memo["substance", name]


def _property(scope: Scope, name: str) -> Any:
    if name == "molar_mass" and name in scope:
        return scope[name]
    substance = _substance(scope)
    if name not in substance.properties:
        message = f'"{substance.name}" has no `{name}`. Give it in a [[substance]] block.'
        scope.refuse("substance", message)
    if name in substance.unconfirmed:
        scope.setting.unconfirmed.setdefault(substance.name, set()).add(name)
    return substance.properties[name]


def _ambient(scope: Scope) -> Any:
    memo = scope.setting.memo
    if "air" not in memo:
        memo["air"] = air_of(scope.setting.conditions)
    return memo["air"]


def _plausible_temperature(scope: Scope) -> float:
    temperature = scope["temperature"]
    if "temperature" in scope:
        substance = _substance(scope) if "substance" in scope else None
        molar_mass = 0.0 if substance else scope["molar_mass"]
        if temperature < coldest(substance, molar_mass, _ambient(scope).temperature):
            scope.refuse("temperature", TOO_COLD)
    return temperature


def _is_pipe(scope: Scope) -> bool:
    return scope["equipment"] in ("pipe", "gas_line")


def _is_cut(scope: Scope) -> bool:
    """Whether it is a gas line that is cut through, and so flows from both ends."""
    return bool(scope["equipment"] == "gas_line" and scope["rupture"])


def _outflow(scope: Scope) -> float:
    return scope["crater_flow" if _is_cut(scope) else "flow"]


def _of_outflow(scope: Scope, value: float, code: str) -> Derived:
    """With the wording that names the flow which was used."""
    return Derived(value, f"crater_{code}" if _is_cut(scope) else code)


@_formula
def _temperature(scope: Scope) -> Derived:
    return Derived(_ambient(scope).temperature, "air")


@_formula
def _state(scope: Scope) -> Derived:
    state, properties = _property(scope, "state"), _substance(scope).properties
    if state == "liquid" and "temperature" in scope:
        _plausible_temperature(scope)
    hot = "temperature" in scope and scope["temperature"] > properties.get("boiling_point", 1e9)
    if scope["equipment"] == "tank" and (state != "liquid" or hot):
        scope.refuse(
            "substance",
            f'"{_substance(scope).name}" boils in an atmospheric tank. Use the preset "vessel".',
        )
    return Derived("liquefied", "boiling") if hot and state == "liquid" else Derived(state, "table")


@_formula
def _phase(scope: Scope) -> Derived:
    return Derived("gas" if scope["state"] == "gas" else "liquid", "state")


@_formula
def _flammable(scope: Scope) -> Derived:
    return Derived(not {"lfl", "flash_point"}.isdisjoint(_substance(scope).properties), "table")


@_formula
def _poisonous(scope: Scope) -> Derived:
    poisonous = "probit" in _substance(scope).properties
    if not (poisonous or scope["flammable"]):
        name = _substance(scope).name
        message = f'"{name}" has neither `lfl` nor `probit`. Give one in a [[substance]] block.'
        scope.refuse("substance", message)
    return Derived(poisonous, "table")


@_formula
def _volatile(scope: Scope) -> Derived:
    volatile = scope["state"] != "liquid" or _property(scope, "flash_point") < _VOLATILE
    return Derived(volatile, "volatile")


@_formula
def _ignition_sources(scope: Scope) -> Derived:
    return Derived(bool(scope["drift"] and scope.setting.site.all("ignition")), "sources")


@_formula
def _sudden(scope: Scope) -> Derived:
    return Derived(scope["rupture"] and not _is_pipe(scope), "sudden")


@_formula
def _diameter(scope: Scope) -> Derived:
    if scope["equipment"] == "tank" and scope.home.form == "polygon":
        return Derived(math.sqrt(4 * scope.home.geometry.area / math.pi), "footprint")
    if scope["equipment"] == "tank" and "volume" in scope and "height" in scope:
        return Derived(math.sqrt(4 * scope["volume"] / scope["height"] / math.pi), "tank_diameter")
    scope.missing("diameter")


@_formula
def _height(scope: Scope) -> Derived:
    if "volume" not in scope:
        scope.refuse("height", f'"{scope.unit.id}" needs the height of its shell, or its `volume`.')
    return Derived(scope["volume"] / circle_area(scope["diameter"]), "tank_height")


@_formula
def _length(scope: Scope) -> Derived:
    if scope.home.form != "line":
        scope.missing("length", "Or place it on a line.")
    return Derived(scope.home.length, "line")


@_formula
def _isolated_length(scope: Scope) -> Derived:
    if "hole_share" in scope or scope["equipment"] == "gas_line":
        scope.missing("isolated_length")
    return Derived(scope["length"], "whole_pipe")


@_formula
def _volume(scope: Scope) -> Derived:
    if scope["equipment"] == "tank":
        return Derived(scope["height"] * circle_area(scope["diameter"]), "tank_volume")
    if not _is_pipe(scope):
        lasting = "" if "equipment" in scope or scope["rupture"] else ", or the leak's `duration`"
        scope.missing("volume", f"Or give the `mass` that it holds{lasting}.")
    return Derived(circle_area(scope["diameter"]) * scope["isolated_length"], "pipe_volume")


@_formula
def _pressure(scope: Scope) -> Derived:
    if scope["equipment"] == "tank":
        return Derived(0.0, "open")
    saturated = scope["equipment"] == "vessel" and scope["state"] == "liquefied"
    if not saturated or abs(scope["temperature"] - _TABULATED) > 1:
        scope.missing("pressure")
    gauge = _property(scope, "vapour_pressure") - _ambient(scope).pressure
    if gauge <= 0:
        scope.missing("pressure")
    return Derived(gauge, "saturated")


@_formula
def _density(scope: Scope) -> Derived:
    if scope["state"] != "gas":
        return Derived(_property(scope, "liquid_density"), "table")
    absolute = scope["pressure"] + _ambient(scope).pressure
    gas = _property(scope, "molar_mass"), _plausible_temperature(scope)
    return Derived(release.compressed_density(absolute, *gas), "gas")


@_formula
def _inventory(scope: Scope) -> Derived:
    if "mass" in scope:
        return Derived(scope["mass"], "mass")
    if scope["state"] == "gas":
        return Derived(scope["volume"] * scope["density"], "gas_inventory")
    return Derived(scope["volume"] * scope["fill"] * scope["density"], "inventory")


@_formula
def _head(scope: Scope) -> Derived:
    if scope["equipment"] == "tank" or (scope["equipment"] == "vessel" and "height" in scope):
        return Derived(scope["height"] * scope["fill"], "head")
    return Derived(0.0, "default")


@_formula
def _hole(scope: Scope) -> Derived:
    if "hole_share" in scope:
        return Derived(scope["diameter"] * math.sqrt(scope["hole_share"]), "hole_share")
    if not (scope["rupture"] and _is_pipe(scope)):
        scope.missing("hole", "Or give `flow`, or `rupture = true` where nothing needs a flow.")
    return Derived(scope["diameter"], "bore")


@_formula
def _flow(scope: Scope) -> Derived:
    hole, ambient = scope["hole"], _ambient(scope).pressure
    if _is_pipe(scope) and "diameter" in scope:
        if scope["diameter"] > DIAMETER.high:
            message = f'no pipe is {scope["diameter"]:g} m wide. Give its unit, as in "150 mm".'
            scope.refuse("diameter", message)
        hole = min(hole, scope["diameter"])
    if scope["state"] == "gas":
        gas = _property(scope, "molar_mass"), _plausible_temperature(scope)
        ratio = _property(scope, "heat_capacity_ratio")
        flux = release.gas_mass_flux(scope["pressure"] + ambient, ambient, *gas, ratio)
        code = "gas_flow"
    else:
        flux = release.liquid_mass_flux(scope["pressure"], scope["density"], scope["head"])
        code = "liquid_flow"
    flow = float(scope["discharge_coefficient"] * circle_area(hole) * flux)
    if _is_cut(scope):
        return Derived(flow * scope["decay_factor"], "line_flow")
    if _is_pipe(scope) and "throughput" in scope and scope["throughput"] < flow:
        return Derived(scope["throughput"], "throughput")
    return Derived(flow, code)


@_formula
def _crater_flow(scope: Scope) -> Derived:
    return Derived(2 * scope["flow"], "both_ends")


@_formula
def _released(scope: Scope) -> Derived:
    if scope["sudden"]:
        return Derived(scope["inventory"], "all")
    if _is_pipe(scope):
        if "duration" in scope:
            return _of_outflow(scope, _outflow(scope) * scope["duration"], "for_duration")
        mass = _outflow(scope) * scope["shutoff"] + scope["inventory"]
        return _of_outflow(scope, mass, "until_shut")
    mass = scope["flow"] * scope["duration" if "duration" in scope else "leak_time"]
    # A stated flow and duration need no unit behind them.
    unbounded = "duration" in scope and not any(
        key in scope for key in ("inventory", "mass", "volume", "equipment")
    )
    if unbounded or mass < scope["inventory"]:
        return Derived(mass, "for_duration" if "duration" in scope else "for_leak_time")
    return Derived(scope["inventory"], "until_empty")


@_formula
def _duration(scope: Scope) -> Derived:
    return _of_outflow(scope, scope["released"] / _outflow(scope), "duration")


@_formula
def _spreading(scope: Scope) -> Derived:
    return Derived(SPREADING[scope["ground"]], "ground")


@_formula
def _bund_area(scope: Scope) -> Derived:
    bund = bund_of(scope)
    if bund is None:
        return Derived(math.inf, "no_bund")
    return Derived(bund.geometry.area, "bund")


@_formula
def _pool_area(scope: Scope) -> Derived:
    if scope["state"] == "gas":
        scope.refuse("substance", "a gas forms no pool. Give `state`, or take another model.")
    free = scope["released"] / scope["density"] * scope["spreading"]
    return (
        Derived(free, "pool") if free < scope["bund_area"] else Derived(scope["bund_area"], "full")
    )


@_formula
def _evaporation(scope: Scope) -> Derived:
    if "temperature" in scope and scope["temperature"] > _TABULATED + 10:
        scope.setting.memo.setdefault("warm", {})[scope.unit.id] = None
    vapour = _property(scope, "molar_mass"), _property(scope, "vapour_pressure")
    flux = release.evaporation_flux(*vapour, scope["evaporation_factor"])
    return Derived(flux * scope["pool_area"], "evaporation")


@_formula
def _cloud_mass(scope: Scope) -> Derived:
    if scope["state"] != "liquid":
        return Derived(scope["released"], "whole_cloud")
    mass = scope["evaporation"] * scope["evaporation_time"]
    return Derived(min(mass, scope["released"]), "evaporated")


@_formula
def _cloud_flow(scope: Scope) -> Derived:
    if "cloud_mass" in scope:
        time = scope["evaporation_time" if scope["state"] == "liquid" else "duration"]
        return Derived(scope["cloud_mass"] / time, "spread_cloud")
    if scope["state"] == "liquid":
        return Derived(scope["evaporation"], "evaporation")
    return Derived(_outflow(scope), "whole_cloud")


@_formula
def _cloud_time(scope: Scope) -> Derived:
    return Derived(scope["cloud_mass"] / scope["cloud_flow"], "cloud_time")


@_formula
def _roof_area(scope: Scope) -> Derived:
    return Derived(circle_area(scope["diameter"]), "roof")


@_formula
def _rim_area(scope: Scope) -> Derived:
    inner = max(scope["diameter"] - 2 * scope["rim_width"], 0.0)
    return Derived(scope["roof_area"] - circle_area(inner), "rim")


@_formula
def _immediate_ignition(scope: Scope) -> Derived:
    if scope["equipment"] != "gas_line":
        scope.missing("immediate_ignition")
    scope.setting.unconfirmed.setdefault("", set()).add("immediate_ignition")
    return Derived(release.rupture_ignition(scope["diameter"], scope["pressure"]), "line_ignition")
