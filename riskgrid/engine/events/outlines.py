"""Distances to polygons, without a geometry object for each of many points."""

import math

import numpy as np

from riskgrid.arrays import Floats, Ints, Objects
from riskgrid.engine.compiler import kernel
from riskgrid.engine.shapes import edges_of


def outline_distances(polygons: Objects, row: Ints, x: Floats, y: Floats) -> Floats:
    """From each point to the polygon of its rising row; 0 inside."""
    edges, owner = edges_of(polygons[row[0] : row[-1] + 1])
    first, out = owner.searchsorted(np.arange(row[-1] - row[0] + 2)), np.empty(len(row))
    measure(np.ascontiguousarray(edges), first, row - row[0], x, y, out)
    return out


@kernel
def measure(edges: Floats, first: Ints, row: Ints, x: Floats, y: Floats, out: Floats) -> None:
    for n in range(len(row)):
        least, inside = math.inf, False
        for edge in range(first[row[n]], first[row[n] + 1]):
            east, north = x[n] - edges[edge, 0], y[n] - edges[edge, 1]
            run, rise = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
            along = min(max((east * run + north * rise) / (run * run + rise * rise), 0.0), 1.0)
            least = min(least, (east - along * run) ** 2 + (north - along * rise) ** 2)
            if (y[n] < edges[edge, 1]) != (y[n] < edges[edge, 3]) and east < north * run / rise:
                inside = not inside
        out[n] = 0.0 if inside or least < 1e-16 else math.sqrt(least)
