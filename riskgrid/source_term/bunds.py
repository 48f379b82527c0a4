"""A unit's outline, the bund that contains it, and the shape that the bund gives to a pool.

The bund's cap on a pool's area is the formula `_pool_area` in discharge.py.
"""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

import shapely
from shapely import Geometry, Polygon, affinity

from riskgrid.schema.spelling import suggestion
from riskgrid.site.places import Remark, fold_name, layers_of, remarks_of, wildcard, with_remark
from riskgrid.site.records import Feature
from riskgrid.source_term.parameters import ExpansionContext, ResolvedParameters

_USUAL_NAMES = ("bund*", "* bund*", "*dike*", "*dyke*", "*обвалован*", "каре*", "* каре*")
#: Attributes that tell what a feature is, where its name does not.
_KIND_ATTRIBUTES = ("kind", "type", "тип")
#: A narrower gap between walls is a slip of the hand, m.
_GAP = 0.05
#: Relative, of the area of a pool that a wall confines.
_TOLERANCE = 1e-6


def outline_of(params: ResolvedParameters) -> Polygon | None:
    """The unit's polygon, or the circle of a tank or vessel that has a `diameter`."""
    source = params.source
    if params.moved_from is not None:
        return None
    if source.form == "polygon":
        return source.geometry
    is_round = source.form == "point" and "diameter" in params
    if is_round and params["equipment"] in ("tank", "vessel"):
        return source.geometry.buffer(params["diameter"] / 2, quad_segs=16)
    return None


def is_bund(feature: Feature) -> bool:
    """Whether its name, layer or kind says so, so that a unit within it finds it unasked."""
    return _is_named(feature, _any_of(_USUAL_NAMES))


@lru_cache
def _any_of(patterns: tuple[str, ...]) -> re.Pattern[str]:
    each = (wildcard(fold_name(pattern.removeprefix("layer:"))).pattern for pattern in patterns)
    return re.compile("|".join(each))


def _is_named(feature: Feature, fits: re.Pattern[str]) -> bool:
    kinds = (word for key, word in feature.attributes.items() if key.casefold() in _KIND_ATTRIBUTES)
    words = feature.name, *kinds, *layers_of(feature)
    return any(_fits(str(word), fits) for word in words)


@lru_cache(maxsize=1 << 16)
def _fits(word: str, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.fullmatch(fold_name(word)))


def _find_bunds(plan: Sequence[Feature], patterns: tuple[str, ...]) -> list[Feature]:
    """The plan's bunds of these names, smallest first, each as the whole area within its wall."""
    fits, found, walls = _any_of(patterns), [], []
    for feature in (feature for feature in plan if _is_named(feature, fits)):
        for part in shapely.get_parts(feature.geometry):
            wall = part.exterior if isinstance(part, Polygon) else part
            if shapely.is_ring(wall):
                found.append(Feature(feature.name, Polygon(wall.coords), feature.attributes))
            elif wall.length and Remark.NETWORK not in remarks_of(feature):
                walls.append(wall)
    # Open lines of a GIS layer may enclose bunds together; a drawing's reader has found its own.
    joined = shapely.union_all(shapely.buffer(walls, _GAP / 2, cap_style="square"))
    for hole in (hole for part in shapely.get_parts(joined) for hole in part.interiors):
        enclosed = Polygon(hole).buffer(_GAP / 2, join_style="mitre")
        found.append(with_remark(Feature("", enclosed), Remark.ENCLOSED))
    return sorted(found, key=lambda feature: feature.geometry.area)


def denies_bund(params: ResolvedParameters) -> bool:
    """Whether the user states `bund = "none"`."""
    return [pattern.casefold() for pattern in params.get("bund", ())] in (["none"], ["нет"])


def _drawn_bund(params: ResolvedParameters) -> Feature | None:
    """The smallest bund of the plan that contains the unit's centre, or the whole of a line."""
    if denies_bund(params):
        return None
    patterns, context, source = params.get("bund", _USUAL_NAMES), params.context, params.source
    if patterns is not _USUAL_NAMES and not context.ask(_has_bunds, patterns):
        hint = suggestion(patterns[0], (feature.name for feature in context.plan))
        params.raise_error("bund", "source_term_faults.no_bund", name=patterns[0], hint=hint)
    return context.ask(_bund_around, patterns, source.geometry, source.form == "line")


def _has_bunds(context: ExpansionContext, patterns: tuple[str, ...]) -> bool:
    if ("bunds", patterns) not in context.memo:
        context.memo["bunds", patterns] = _find_bunds(context.plan, patterns)
    return bool(context.memo["bunds", patterns])


def _bund_around(
    context: ExpansionContext, patterns: tuple[str, ...], unit: Geometry, whole: bool
) -> Feature | None:
    if not _has_bunds(context, patterns):
        return None
    bunds = context.memo["bunds", patterns]
    covered = shapely.covers([bund.geometry for bund in bunds], unit if whole else unit.centroid)
    return bunds[covered.argmax()] if covered.any() else None


def pieced_bunds(context: ExpansionContext) -> set[Geometry]:
    """The bunds in use that no one feature draws, but several open lines together."""
    bunds = (bund for key, bund in context.answers.items() if key[0] is _bund_around and bund)
    return {bund.geometry for bund in bunds if Remark.ENCLOSED in remarks_of(bund)}


def bund_of(params: ResolvedParameters) -> Feature | None:
    """The drawn bund, or else the one that `bund_margin` assumes; or a tank's own outer wall."""
    if params.get("contained"):
        centre = params.source.geometry.centroid
        return Feature("", outline_of(params) or centre.buffer(params["diameter"] / 2))
    bund = _drawn_bund(params)
    if bund is not None or "bund_margin" not in params:
        return bund
    outline = outline_of(params) or params.source.geometry
    key = "margin", outline, params["bund_margin"]
    if key not in params.context.memo:
        params.context.memo[key] = Feature("", outline.buffer(params["bund_margin"], quad_segs=8))
    return params.context.memo[key]


def circle_area(diameter: float) -> float:
    return math.pi * diameter**2 / 4


def pool_limit(params: ResolvedParameters) -> str:
    """The key of the largest area that a spill can cover: the bund's, with any that leaves it."""
    if params.get("contained"):
        return "roof_area"
    if "bund_height" not in params or math.isinf(params["bund_area"]):
        return "bund_area"
    return "flooded_area"


def floor_around(params: ResolvedParameters) -> Polygon | None:
    """The floor of the unit's room, which holds what leaves a bund that is no larger."""
    floor = params.context.floor(params)
    return floor if floor and params["bund_area"] <= floor.area * (1 + _TOLERANCE) else None


def _wall_of(params: ResolvedParameters) -> Polygon | None:
    """The outline that bounds a pool. What leaves a bund spreads evenly around it."""
    bund = None if "bund_area" in params else bund_of(params)
    if bund is None or pool_limit(params) != "flooded_area":
        return bund and bund.geometry
    if (area := params["flooded_area"]) <= bund.geometry.area:
        return bund.geometry
    if (floor := floor_around(params)) and area == floor.area:
        return floor
    memo, key = params.context.memo, ("flooded", bund.geometry, area)
    if key not in memo:
        ground = bund.geometry.buffer(math.sqrt(area))
        if floor and area < floor.area:
            ground = floor.union(bund.geometry)
        ring = _spread_pool(bund.geometry, ground, area - bund.geometry.area)
        memo[key] = Polygon(max(shapely.get_parts(ring), key=shapely.area).exterior)
    return memo[key]


def fills_bund(params: ResolvedParameters) -> bool:
    if "pool_area" in params and "bund_area" not in params and bund_of(params) is None:
        return False
    return params["pool_area"] >= params[pool_limit(params)]


def full_bund(params: ResolvedParameters) -> Polygon | None:
    """The bund's outline, if the pool fills it and neither one's area is stated."""
    if "bund_area" in params or "pool_area" in params or not fills_bund(params):
        return None
    return _wall_of(params)


def confined_pool(params: ResolvedParameters, key: str = "pool_area") -> Geometry | None:
    """The shape of a pool that reaches its bund's wall; None for any other, which is a circle.

    `key` names its area: the whole pool's, or the smaller one of a pool that burns as it spreads.
    """
    wall = _wall_of(params)
    if key == "pool_area" and (wall is None or fills_bund(params)):
        return full_bund(params)
    if wall is None:
        return None
    if params.source.form not in ("point", "polygon"):
        return None
    area = params[key]
    shell = outline_of(params) if params["position"] == "shell" else None
    start = params.source.geometry.centroid if shell is None else shell
    if start.distance(wall.exterior) >= math.sqrt(area / math.pi):
        return None
    if shell is not None and area >= wall.area - shell.area:
        scale = math.sqrt((wall.area - area) / shell.area)
        return wall.difference(affinity.scale(shell, scale, scale, origin="centroid"))
    return _spread_pool(start, wall, area)


def _spread_pool(start: Geometry, wall: Polygon, area: float) -> Geometry:
    """A pool of `area` m² that has spread evenly around `start`, but not beyond `wall`."""
    inner = wall.intersection(start).area
    low, low_area = 0.0, 0.0
    high, high_area = 1.01 * shapely.hausdorff_distance(start.centroid, wall), wall.area - inner
    for step in range(60):
        # Mostly by false position; a halving now and then keeps both ends moving.
        part = 0.5 if step % 3 == 2 else (area - low_area) / (high_area - low_area)
        reach = low + part * (high - low)
        pool = wall.intersection(start.buffer(reach, quad_segs=8))
        found = pool.area - inner
        if abs(found - area) <= _TOLERANCE * area:
            break
        if found < area:
            low, low_area = reach, found
        else:
            high, high_area = reach, found
    return pool.difference(start) if inner else pool
