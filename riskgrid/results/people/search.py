"""The worst place on points, lines and polygons: a guess by samples, then branch and bound.

A shape is cut into triangles. One is given up only when an upper bound of its risk shows that it
cannot beat the best place found so far. The others are halved, and their points are tried.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import shapely

from riskgrid.core.arrays import Bools, Floats, Ints, Objects, distinct_rows
from riskgrid.core.messages import Message
from riskgrid.engine.field import Field
from riskgrid.engine.societal.fields import bounds_over, values_at
from riskgrid.engine.societal.receptors import Simplices, simplices_of
from riskgrid.scenarios.outcomes import OutcomeGroup

#: Gives a field's values, or its upper bounds, at those of some places that the indices choose.
Reader: TypeAlias = Callable[[Field, Ints], Floats]
#: The risk at places, each on the geometry of that index. It must rise with each field it reads.
Risk: TypeAlias = Callable[[Ints, Reader], Floats]

#: The first guess samples so many triangles on each geometry, and so many in all.
_CELLS_EACH, _CELLS_IN_ALL = 1000, 30_000
#: Up to this many pairs of a source and a geometry, each one's nearest point is tried.
_PAIRS = 20_000
#: So many of the highest geometries of each kind are refined, on so many ever smaller stencils.
_SEARCHED, _ROUNDS = 100, 5
#: The points along a stencil's side, in a full guess and in a thinned one.
_SIDE, _THIN_SIDE = 7, 3

#: No place is worse than the one found by more than this share, unless `Maxima.bound` says so.
TOLERANCE = 0.01
#: A bound that is more than this share above the place found gets a warning.
_WARNED = 0.1
#: The tolerance while the search is cheap.
_CLOSE = 2e-3
#: A triangle this small is not halved, m.
_SMALLEST = 0.01
#: Look-ups in tables, each about 0.1 µs: up to which a search is cheap, and the most in all.
#: Eight times as many are spent to avoid a warning.
_CHEAP, _BUDGET = 300_000, 10_000_000
#: In look-ups: the cost of handling a triangle, and a further allowance for each pool.
_OVERHEAD, _FOR_POOL = 40, 100_000
#: So many triangles go on in each round, whatever they cost.
_FEWEST = 128
#: Many triangles are first bounded in square districts, so many to a side.
_DISTRICTS = 8, 16, 32, 64


@dataclass(frozen=True)
class Maxima:
    """The worst place on each geometry. In a pool, only the pool's highest `risk` is proved."""

    risk: Floats
    xy: Floats
    #: No place on the geometry is worse than this, or than `TOLERANCE` above its pool's highest.
    bound: Floats

    def warnings(self, names: Sequence[str]) -> list[Message]:
        """The warnings of unproven maxima, where each geometry is a pool of its own."""
        each = zip(names, self.risk.tolist(), self.bound.tolist(), strict=True)
        return [warning for found in each for warning in warn_if_unproven(*found)]


def source_geometries(groups: Iterable[OutcomeGroup]) -> Objects:
    """The distinct geometries of the outcomes' sources."""
    shapes = {id(geometry): geometry for group in groups for geometry in group.geometry}
    return np.array(list(shapes.values()), dtype=object)


def _guess_maxima(
    geometries: Objects, risk: Risk, sources: Objects, kinds: Ints, thinning: int
) -> Maxima:
    """The highest of sample points and of those nearest to sources, refined on a stencil."""
    cells, size = _triangulate(tuple(shapely.to_wkb(geometries)), thinning)
    inside = risk(cells.owner, at_points(*cells.centre.T))
    wide = cells.take(cells.dimension > 0)
    near_owner, near = _nearest_to_sources(geometries, sources, _PAIRS // thinning)
    owner = np.r_[np.repeat(wide.owner, 3), near_owner]
    xy = np.r_[wide.corners.reshape(-1, 2), near]
    distinct = distinct_rows([owner, xy], len(owner))[0]
    owner, xy = owner[distinct], xy[distinct]
    values = np.r_[inside, risk(owner, at_points(*xy.T))]
    best = argmax_by_owner(np.r_[cells.owner, owner], values)
    values, xy = values[best], np.r_[cells.centre, xy][best]

    order = np.lexsort((-values, kinds))
    order = order[(shapely.get_dimensions(geometries[order]) > 0) & (values[order] > 0)]
    chosen = order[np.arange(len(order)) - kinds[order].searchsorted(kinds[order]) < _SEARCHED]
    side = _SIDE if thinning == 1 else _THIN_SIDE
    stencil = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j].reshape(2, -1).T
    owner = np.repeat(chosen, len(stencil))
    for _ in range(_ROUNDS if len(chosen) else 0):
        stencils = (xy[chosen, None] + size * stencil).reshape(-1, 2)
        tried = nearest_on(geometries[owner], shapely.points(stencils))
        found = risk(owner, at_points(*tried.T))
        top = np.arange(len(chosen)) * len(stencil) + found.reshape(len(chosen), -1).argmax(axis=1)
        top = top[found[top] > values[chosen]]
        values[owner[top]], xy[owner[top]], size = found[top], tried[top], size / max(side // 2, 2)
    return Maxima(values, xy, np.zeros(len(kinds)))


def argmax_by_owner(owner: Ints, values: Floats) -> Ints:
    """The index of the highest value of each owner that occurs, in the order of the owners."""
    order = np.lexsort((-values, owner))
    return order[np.diff(owner[order], prepend=-1) > 0]


@lru_cache(maxsize=8)
def _triangulate(shapes: tuple[bytes, ...], thinning: int) -> tuple[Simplices, float]:
    """Triangles to sample, and their size. Cached, as every uncertain sample asks for the same."""
    geometries = shapely.from_wkb(np.array(shapes, dtype=object))
    cells = simplices_of(geometries)
    size, wanted = float(cells.sides.max()), min(_CELLS_EACH * len(geometries), _CELLS_IN_ALL)
    while len(cells) < wanted / thinning and size > 1.0:
        cells = cells.bisect_to(size := size / 2)
    return cells, size


def sample_simplices(geometries: Objects) -> Simplices:
    """The geometries, cut as finely as for a full first guess."""
    return _triangulate(tuple(shapely.to_wkb(geometries)), 1)[0]


def _nearest_to_sources(geometries: Objects, sources: Objects, pairs: int) -> tuple[Ints, Floats]:
    wide = np.flatnonzero(shapely.get_dimensions(geometries) > 0)
    if len(wide) * len(sources) <= pairs:
        owner, source = np.indices((len(wide), len(sources))).reshape(2, -1)
    else:
        each = shapely.STRtree(sources).query_nearest(geometries[wide], all_matches=False)
        back = shapely.STRtree(geometries[wide]).query_nearest(sources, all_matches=False)
        owner, source = np.hstack([each, back[::-1]])
    return wide[owner], nearest_on(geometries[wide[owner]], sources[source])


def nearest_on(geometries: Objects, others: Objects) -> Floats:
    """The point of each geometry that is nearest to the other."""
    return shapely.get_coordinates(shapely.shortest_line(geometries, others))[::2]


def warn_if_unproven(
    name: Message | str, risk: float, bound: float, limit: float = np.inf
) -> list[Message]:
    """A warning if the search left much room for a worse place, or any across a limit."""
    if bound <= risk * (1 + _WARNED) and not risk <= limit < bound / (1 + _CLOSE):
        return []
    return [Message("search.unproven", name=name, value=risk, bound=bound)]


def at_points(x: Floats, y: Floats) -> Reader:
    return lambda field, chosen: values_at(field, x[chosen], y[chosen])


def worst_in_field(
    field: Field, geometries: Objects, sources: Objects, pooled: bool = False
) -> Maxima:
    """The worst place on each geometry or, if they are `pooled`, on them all."""
    pools = np.arange(len(geometries)) * (not pooled)

    def risk(owner: Ints, read: Reader) -> Floats:
        return read(field, np.arange(len(owner)))

    return worst_on(geometries, risk, sources, pools, pools)


def worst_on(
    geometries: Objects,
    risk: Risk,
    sources: Objects,
    pools: Ints,
    kinds: Ints | None = None,
    likely: Bools | None = None,
    thinning: int = 1,
) -> Maxima:
    """The worst place in each pool of geometries.

    `sources` and `kinds` guide the first guess. It samples only the `likely` geometries, and so
    many times more thinly. The others are searched only where their bounds call for it.
    """
    kinds = np.zeros_like(pools) if kinds is None else kinds
    guessed = slice(None) if likely is None else likely
    guess = _guess_maxima(
        geometries[guessed],
        lambda owner, read: risk(np.arange(len(pools))[guessed][owner], read),
        sources,
        kinds[guessed],
        thinning,
    )
    zeros = np.zeros(len(pools))
    found = Maxima(zeros, np.full((len(pools), 2), np.nan), zeros.copy())
    found.risk[guessed], found.xy[guessed] = guess.risk, guess.xy
    cells = simplices_of(geometries)
    cells = cells.take(cells.dimension > 0)
    # Most of a town can be given up by districts, each with one bound.
    for side in _DISTRICTS:
        if len(cells) > 8 * side**2:
            bound = _district_bounds(cells, risk, side)
            cells = cells.take(bound > _pool_highest(found.risk, pools)[cells.owner])
    budget, spent = _BUDGET + _FOR_POOL * len(np.unique(pools[cells.owner])), 0
    while len(cells):
        bound, work = _upper_bounds(cells, risk)
        spent, cost = spent + work, work / len(cells)
        level = 1 + (_CLOSE if spent < _CHEAP else TOLERANCE)
        beats = bound > level * _pool_highest(found.risk, pools)[cells.owner]
        cells, bound = cells.take(beats), bound[beats]
        _try_points(cells, risk, found)
        excess = bound / np.maximum(_pool_highest(found.risk, pools)[cells.owner], 1e-100)
        live = np.flatnonzero((excess > level) & (cells.sides.max(axis=1) > _SMALLEST))
        # A round takes at most half of what is left of the budget, and the most promising go first.
        live = live[np.argsort(-excess[live], kind="stable")]
        urgent = min(int((excess[live] > 1 + _WARNED).sum()), (8 * budget - spent) / (8 * cost))
        affordable = int(max((budget - spent) / (8 * cost), urgent, _FEWEST))
        np.maximum.at(found.bound, cells.owner[live[affordable:]], bound[live[affordable:]])
        # Where a higher bound has been left unproved, there is no use in proving a lower one.
        live = np.sort(live[:affordable])
        is_moot = bound[live] <= _pool_highest(found.bound, pools)[cells.owner[live]]
        np.maximum.at(found.bound, cells.owner[live[is_moot]], bound[live[is_moot]])
        cells = cells.take(live[~is_moot]).bisect_all().bisect_all()
    np.maximum(found.bound, found.risk, out=found.bound)
    return found


def in_reach(geometries: Objects, risk: Risk) -> np.ndarray:
    """Whether each geometry may bear any risk, by a bound on a triangle around its box."""
    west, south, east, north = shapely.bounds(geometries).T
    corners = np.array([[west, south], [2 * east - west, south], [west, 2 * north - south]])
    corners, each = corners.transpose(2, 0, 1), np.arange(len(geometries))
    return risk(each, lambda field, chosen: bounds_over(field, corners[chosen])[0]) > 0


def _upper_bounds(cells: Simplices, risk: Risk) -> tuple[Floats, int]:
    """An upper bound of the risk on each triangle, and the look-ups spent on them."""
    work = [_OVERHEAD * len(cells)]

    def read(field: Field, chosen: Ints) -> Floats:
        bound, spent = bounds_over(field, cells.corners[chosen])
        work.append(spent)
        return bound

    return risk(cells.owner, read), sum(work)


def _district_bounds(cells: Simplices, risk: Risk, side: int) -> Floats:
    """Upper bounds from the boxes around the triangles in each of `side` by `side` squares."""
    centre = cells.centre - cells.centre.min(axis=0)
    square = (centre * side / (centre.max() + _SMALLEST)).astype(int) @ [side, 1]
    low, high = np.full((side**2, 2), np.inf), np.full((side**2, 2), -np.inf)
    np.minimum.at(low, square, cells.corners.min(axis=1))
    np.maximum.at(high, square, cells.corners.max(axis=1))

    def read(field: Field, chosen: Ints) -> Floats:
        used, back = np.unique(square[chosen], return_inverse=True)
        a, b = low[used], high[used]
        halves = [np.stack([a, b, np.where(mix, a, b)], axis=1) for mix in ([1, 0], [0, 1])]
        return bounds_over(field, np.concatenate(halves))[0].reshape(2, -1).max(axis=0)[back]

    return risk(cells.owner, read)


def _pool_highest(values: Floats, pools: Ints) -> Floats:
    """For each geometry, the highest of the values in its pool."""
    best = np.zeros(pools.max() + 1)
    np.maximum.at(best, pools, values)
    return best[pools]


def _try_points(cells: Simplices, risk: Risk, found: Maxima) -> None:
    """Keep what is higher at the cells' centres, or at the middles of their longest sides."""
    if not len(cells):
        return
    each, side = np.arange(len(cells)), cells.sides.argmax(axis=1)
    middle = (cells.corners[each, side] + cells.corners[each, (side + 1) % 3]) / 2
    owner, xy = np.tile(cells.owner, 2), np.r_[cells.centre, middle]
    values = risk(owner, at_points(*xy.T))
    top = argmax_by_owner(owner, values)
    top = top[values[top] > found.risk[owner[top]]]
    found.risk[owner[top]], found.xy[owner[top]] = values[top], xy[top]
