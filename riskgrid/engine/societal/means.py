"""Mean probabilities of harm on receptor cells, from accidents along lines and over areas.

A mean is integrated from the outcome's own risk, cell by cell, so that it agrees with the map and
does not depend on who else is on the site.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Ints
from riskgrid.engine.exact.points import mean_probability
from riskgrid.engine.field import Field
from riskgrid.engine.societal.line_means import line_means
from riskgrid.engine.societal.rays import Exposure
from riskgrid.engine.societal.receptors import Receptors, Simplices
from riskgrid.hazards.footprint import Footprint, Protection, envelope
from riskgrid.scenarios.outcomes import OutcomeGroup

_Probability = Callable[[Floats, Floats], Floats]
#: Up to this many points, the exact path is quicker than making the fast path's table.
_FEW_POINTS = 8
#: Below this share of the probability on the source, a point takes the exact path.
_FAINT = 1e-3
#: The relative error allowed on a cell by the coarser rule, and the most halvings of a simplex.
_TOLERANCE, _HALVINGS = 1.5e-3, 20
#: Quadrature weights by a simplex's dimension, for its corners, the middles of its sides and its
#: centre. Simpson's rule on both halves of a segment, and a rule of degree 3 on a triangle; then
#: coarser rules, whose difference from those estimates the error.
_FINE = np.array([[0] * 6 + [60], [5, 5, 10, 0, 20, 20, 0], [3, 3, 3, 8, 8, 8, 27]]) / 60
_COARSE = np.array([[0] * 6 + [60], [10, 10, 40, 0, 0, 0, 0], [0, 0, 0, 20, 20, 20, 0]]) / 60


def is_scaled(group: OutcomeGroup, protections: Sequence[Protection]) -> bool:
    """Whether each protection only multiplies the outdoor probability by a factor.

    That holds if the group has one effect, under which none of them can fail or has a rule.
    """
    if any(rule.applies_to(e) for rule in envelope(protections).rules for e in group.effects):
        return False
    limits = {protection.fails for protection in protections if protection.fails}
    return len(group.effects) == 1 and not any(group.footprint(harm).parts for harm in limits)


def protection_factor(protection: Protection, kind: str) -> float:
    return dict(protection.factors).get(kind, 1.0) * dict(protection.personal).get(kind, 1.0)


def cell_means(
    group: OutcomeGroup, rows: Ints, exposure: Exposure, receptors: Receptors
) -> tuple[Ints, Ints, Floats]:
    """In order: an outcome's place among `rows`, a cell that it reaches, and the mean there."""
    reach = np.max([footprint.reach[rows] for footprint in exposure.footprints], axis=0)
    pairs = receptors.tree.query(group.geometry[rows], "dwithin", reach * (1 + 1e-9))
    at, near = pairs[:, np.lexsort(pairs[::-1])]
    means = np.zeros(len(near))
    for number in np.unique(exposure.footprint[near]).tolist():
        weight = (exposure.weight[near] * (exposure.footprint[near] == number)).sum(axis=1)
        footprint = exposure.footprints[number]
        exposed = np.flatnonzero((weight > 0) & (footprint.reach[rows[at]] > 0))
        row, cell = rows[at[exposed]], near[exposed]
        found = line_means(group, footprint, row, cell, receptors)
        left = np.flatnonzero(np.isnan(found))
        for own in filter(len, np.split(left, np.flatnonzero(np.diff(row[left])) + 1)):
            found[own] = _footprint_means(group, footprint, int(row[own[0]]), receptors, cell[own])
        means[exposed] += weight[exposed] * np.clip(found, 0.0, 1.0)
    return at[means > 0], near[means > 0], means[means > 0]


def _footprint_means(
    group: OutcomeGroup, footprint: Footprint, row: int, receptors: Receptors, cells: Ints
) -> Floats:
    @cache
    def field() -> Field:
        alone = group.weighted((np.arange(len(group)) == row).astype(float))
        return Field([alone], footprint.harm, footprint.protection)

    def tabulated(x: Floats, y: Floats) -> Floats:
        return field().at(x, y, threads=1)

    source, means = group.geometry[row], np.zeros(len(cells))
    wide = receptors.shapes.radius[cells] > 0
    if wide.any():
        simplices = receptors.simplices_on(cells[wide])
        simplices = _grade_simplices(simplices, source, float(footprint.reach[row]))
        means[wide] = _integrate_simplices(simplices, tabulated, int(wide.sum()))
    exact, (x, y) = np.flatnonzero(~wide), receptors.shapes.centre[cells].T
    if len(exact) > _FEW_POINTS:
        means[exact] = tabulated(x[exact], y[exact])
        peak = tabulated(*shapely.get_coordinates([source.point_on_surface(), source]).T).max()
        exact = exact[(means[exact] > 0) & (means[exact] < _FAINT * peak)]
    if len(exact):
        means[exact] = mean_probability(group, footprint, row, x[exact], y[exact])
    return means


def _grade_simplices(simplices: Simplices, source: shapely.Geometry, reach: float) -> Simplices:
    """The simplices within reach, cut so small that the footprint cannot pass between nodes."""
    west, south, east, north = source.bounds
    least = max(min(np.hypot(east - west, north - south) / 2, reach / 4), reach / 1000)
    outline, done = source.simplify(least / 8), []
    while len(simplices):
        size = simplices.sides.max(axis=1)
        distance = shapely.distance(outline, shapely.points(simplices.centre))
        reached = distance - size * 2 / 3 - least / 8 <= reach
        large = size > np.maximum(distance / 4, least)
        done.append(simplices.take(reached & ~large))
        simplices = simplices.take(reached & large).bisect_all()
    return Simplices.concatenate(done)


def _integrate_simplices(simplices: Simplices, probability: _Probability, count: int) -> Floats:
    """The mean on each of `count` owners of simplices, by adaptive quadrature."""

    def quadrature(simplices: Simplices) -> Floats:
        a = simplices.corners
        nodes = np.hstack([a, (a + a[:, [1, 2, 0]]) / 2, simplices.centre[:, None]])
        # Neighbouring simplices share most of their nodes.
        distinct, back = np.unique(nodes.reshape(-1, 2) @ [1, 1j], return_inverse=True)
        values = probability(distinct.real, distinct.imag)[back].reshape(-1, 7)
        values = values * simplices.share[:, None]
        fine = (values * _FINE[simplices.dimension]).sum(axis=1)
        coarse = (values * _COARSE[simplices.dimension]).sum(axis=1)
        return np.array([fine, np.abs(fine - coarse)])

    parts = quadrature(simplices)
    for _ in range(_HALVINGS):
        total, error = (np.bincount(simplices.owner, part, count) for part in parts)
        allowed = _TOLERANCE * total
        each = allowed / np.maximum(np.bincount(simplices.owner, parts[0] > 0, count), 1)
        rough = (error > allowed)[simplices.owner] & (parts[1] > each[simplices.owner])
        if not rough.any():
            break
        simplices, halves = simplices.bisect(rough), np.repeat(rough, 1 + rough)
        parts = np.repeat(parts, 1 + rough, axis=1)
        parts[:, halves] = quadrature(simplices.take(halves))
    return np.bincount(simplices.owner, parts[0], count).astype(float)
