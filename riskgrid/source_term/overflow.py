"""What leaves a bund whose wall has a `bund_height`: by overflowing, or as a rupture's wave."""

import math
from contextlib import suppress

from shapely import Geometry

from riskgrid.core.diagnostics import InputError
from riskgrid.source_term.bunds import bund_of, circle_area, floor_around
from riskgrid.source_term.parameters import Derived, ExpansionContext, Formulas, ResolvedParameters

FORMULAS = Formulas()


def _other_tanks(params: ResolvedParameters) -> float:
    """The ground that the other tanks take up in a drawn bund, m². The failed one fills too."""
    bund = None if "bund_area" in params else bund_of(params)
    if bund is None:
        return 0.0
    return params.context.ask(_ground_of_tanks, bund.geometry, params.unit_source.geometry.centroid)


def _ground_of_tanks(context: ExpansionContext, bund: Geometry, own: Geometry) -> float:
    if "tanks" not in context.memo:
        tanks = context.memo["tanks"] = {}
        for unit in context.units(context):
            # A faulty unit is reported when its own turn comes.
            with suppress(InputError):
                if unit["equipment"] == "tank":
                    tanks[unit.source.geometry.centroid] = circle_area(unit["diameter"])
    within = ((c, area) for c, area in context.memo["tanks"].items() if bund.covers(c))
    return math.fsum(area for centre, area in within if centre != own)


@FORMULAS.add
def _bund_volume(params: ResolvedParameters) -> Derived:
    floor = max(params["bund_area"] - _other_tanks(params), 0.0)
    return Derived(floor * params["bund_height"], "bund_volume")


@FORMULAS.add
def _overtopping(params: ResolvedParameters) -> Derived:
    if not (params["sudden"] and params["head"]):
        return Derived(0.0, "no_wave")
    decay = params.constant("overtopping_decay", "overtopping")
    return Derived(math.exp(-decay * params["bund_height"] / params["head"]), "overtopping")


@FORMULAS.add
def _overflow(params: ResolvedParameters) -> Derived:
    spill = params["released"] / params["density"]
    wave = spill * params["overtopping"] if params["sudden"] else 0.0
    return Derived(max(spill - params["bund_volume"], wave), "overflow")


@FORMULAS.add
def _flooded_area(params: ResolvedParameters) -> Derived:
    area = params["bund_area"] + params["overflow"] * params["spreading"]
    if (floor := floor_around(params)) and area >= floor.area:
        return Derived(floor.area, "flooded_floor")
    return Derived(area, "flooded_area")
