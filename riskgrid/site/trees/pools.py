"""The shape that a bund gives to a pool."""

import math

import shapely
from shapely import Geometry, Polygon, affinity

from riskgrid.site.trees.bunds import bund_of, outline_of
from riskgrid.site.trees.scope import Scope

#: Of the pool's area.
_TOLERANCE = 1e-6


def fills_bund(scope: Scope) -> bool:
    if "pool_area" in scope and "bund_area" not in scope and bund_of(scope) is None:
        return False
    return scope["pool_area"] >= scope["bund_area"]


def full_bund(scope: Scope) -> Polygon | None:
    """The bund's own outline, if it has one and the pool is just that."""
    if "bund_area" in scope or "pool_area" in scope or not fills_bund(scope):
        return None
    bund = bund_of(scope)
    return bund and bund.geometry


def confined_pool(scope: Scope) -> Geometry | None:
    """The pool, if it reaches its bund's wall. One that does not is a circle."""
    bund = None if "bund_area" in scope else bund_of(scope)
    if bund is None or fills_bund(scope):
        return full_bund(scope)
    if scope.source.form not in ("point", "polygon"):
        return None
    wall, area = bund.geometry, scope["pool_area"]
    shell = outline_of(scope) if scope["position"] == "shell" else None
    start = scope.source.geometry.centroid if shell is None else shell
    if start.distance(wall.exterior) >= math.sqrt(area / math.pi):
        return None
    if shell is not None and area >= wall.area - shell.area:
        scale = math.sqrt((wall.area - area) / shell.area)
        return wall.difference(affinity.scale(shell, scale, scale, origin="centroid"))
    return _grown(start, wall, area)


def _grown(start: Geometry, wall: Polygon, area: float) -> Geometry:
    """What lies within the wall and around the start, out to the distance that gives this area."""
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
