"""The density of potential loss of life (PLL): expected deaths a year, cell by grid cell."""

import math

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Ints, Objects, distinct_rows
from riskgrid.engine.grid import Grid
from riskgrid.engine.societal.receptors import simplices_of
from riskgrid.results.people.search import source_geometries
from riskgrid.results.people.worst import ShelteredRisk

_MOST_SAMPLES = 2_000_000
#: The most sample points times outcomes for which the risk is read at every point.
_MOST_READINGS = 10_000_000
#: A polygon over this many cells is sampled at the grid's nodes, and a smaller one in triangles.
_LARGE = 64


def sample_pll_density(
    sheltered: ShelteredRisk, step: float
) -> tuple[Grid, Ints, Ints, Floats] | None:
    """A grid around all who are at risk, and the row, column and deaths a year of sample points.

    Each receptor cell keeps its total. The step is a multiple of `step`. None if nobody is at risk.
    """
    people, population = sheltered.people, sheltered.people.population
    receptors, place = population.receptors, population.cell_place
    indoor = population.indoor_risk[place] * receptors.people * receptors.share
    total = people.deaths.by_cell + indoor
    cells = np.flatnonzero(total)
    if not len(cells):
        return None
    shapes = receptors.geometries[cells]
    reach = max((float(population.reach(group).max()) for group in people.outcomes), default=0.0)
    bounds = shapely.total_bounds(source_geometries(people.outcomes)) + np.repeat(
        [-reach, reach], 2
    )
    clipped = shapely.intersection(shapes, shapely.box(*bounds))
    whole = (indoor[cells] > 0) | (shapely.get_type_id(clipped) != shapely.get_type_id(shapes))
    shapes = np.where(whole | shapely.is_empty(clipped), shapes, clipped)
    area = shapely.area(shapely.envelope(shapes)) * (shapely.area(shapes) > 0)
    length = shapely.length(shapes)
    needed = max(math.sqrt(area.sum() / _MOST_SAMPLES), 8 * length.sum() / _MOST_SAMPLES)
    step *= max(1, math.ceil(needed / step))
    grid = Grid.around(tuple(shapely.total_bounds(shapes)), step)

    owner, xy, share = _sample_shapes(shapes, step)
    rows, columns = (grid.north - xy[:, 1]) // step, (xy[:, 0] - grid.west) // step
    # Houses are many and small, so the deaths in each are spread evenly.
    weight, read = share.copy(), np.flatnonzero(~population.is_house[cells[owner]])
    places = xy[read]
    alike: Ints = np.arange(len(read))
    if len(read) * len(people.outcomes) > _MOST_READINGS:
        # One reading serves all of a shape's points in a cell of the grid.
        alike = distinct_rows([owner[read], rows[read], columns[read]], len(read))[1]
        sums = [np.bincount(alike, share[read] * axis) for axis in places.T]
        places = np.column_stack(sums) / np.bincount(alike, share[read])[:, None]
    first = np.unique(alike, return_index=True)[1]
    weight[read] *= sheltered.risk(cells[owner[read[first]]], *places.T)[alike]
    weight = np.where(np.bincount(owner, weight)[owner] > 0, weight, share)
    deaths = people.deaths.by_cell[cells[owner]] * weight / np.bincount(owner, weight)[owner]
    deaths += indoor[cells[owner]] * share
    return grid, rows.astype(int), columns.astype(int), deaths


def _sample_shapes(shapes: Objects, step: float) -> tuple[Ints, Floats, Floats]:
    """Points spread over shapes: each one's shape, its x and y, and its share of that shape."""
    found, small = [], np.ones(len(shapes), dtype=bool)
    for n in np.flatnonzero(shapely.area(shapes) > _LARGE * step**2):
        grid = Grid.around(shapes[n].bounds, step)
        x, y = np.meshgrid(*grid.nodes(grid.whole))
        inside = shapely.intersects_xy(shapes[n], x, y)
        if count := int(inside.sum()):
            xy, small[n] = np.column_stack([x[inside], y[inside]]), False
            found.append((np.full(count, n), xy, np.full(count, 1 / count)))
    crowded = shapely.area(shapes[small]).sum() / step**2 > _MOST_SAMPLES / 32
    triangles = simplices_of(shapes[small]).bisect_to(step * (1.5 if crowded else 0.5))
    found.append((np.flatnonzero(small)[triangles.owner], triangles.centre, triangles.share))
    owner, xy, share = (np.concatenate(column) for column in zip(*found, strict=True))
    return owner, xy, share
