"""Upper bounds of a field on triangles, for the search for the worst place."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.engine.exact.points import ExactOutcomes
from riskgrid.engine.kernels.records import (
    AREA,
    CHUNK,
    DEGREE,
    FAN,
    NUMBERS_PER_RAY,
    POLAR,
    SEGMENT,
    Tables,
)
from riskgrid.engine.placed import PlacedBounds, PlacedOutcomes
from riskgrid.engine.shapes import grow_boxes
from riskgrid.engine.tables.lookup import LookupTables, sum_at_points
from riskgrid.engine.tables.sources import tabulate
from riskgrid.engine.tables.terms import tabulate_footprint
from riskgrid.engine.workers import map_in_order
from riskgrid.hazards.footprint import Footprint
from riskgrid.scenarios.outcomes import OutcomeGroup

#: Triangles times terms in one job.
_JOB = 20_000


class UpperBounds:
    """Bounds that no point of a triangle exceeds. They tend to the risk as triangles shrink."""

    def __init__(
        self, tables: Tables, exact: Sequence[ExactOutcomes | PlacedOutcomes] = ()
    ) -> None:
        self._tables = tables
        self._others: list[UpperBounds | _MixedOutcome | PlacedBounds] = []
        for part in exact:
            if isinstance(part, PlacedOutcomes) or part.footprint.placed:
                self._others.append(PlacedBounds(part, UpperBounds))
                continue
            group, footprint = part.group, part.footprint
            if group.outlined(footprint) and footprint.from_centre:
                self._others += [_MixedOutcome(part, index) for index in range(len(part.rows))]
            else:
                frequency = group.frequency * np.isin(np.arange(len(group)), part.rows)
                self._others.append(_bounds_of(group.weighted(frequency), footprint))
        areas = tables.sources["kind"] == AREA
        self._areas = tables._replace(
            boxes=tables.boxes[areas],
            sources=tables.sources.take(np.flatnonzero(areas)),
            counts=(0, 0, 0, int(areas.sum())),
        )
        fans = np.append(0, np.cumsum(tables.terms["kind"] == FAN))
        first, end = tables.sources["term"], tables.sources["term_end"]
        fans, spread = fans[end] - fans[first], areas | (tables.sources["kind"] == SEGMENT)
        #: The sources with radial functions, those with fans, and the segments and areas.
        self._sources = [np.flatnonzero(k) for k in (~spread & (fans < end - first), fans, spread)]
        self._rays, self._first_ray = _rays_of(tables)

    def over(self, corners: Floats) -> tuple[Floats, int]:
        """For corners of shape (triangles, 3, 2): the bounds, and the count of look-ups made."""
        bound, each = self.of_tables(corners)
        work = int(each.sum())
        for other in self._others:
            more, spent = other.over(corners)
            bound, work = bound + more, work + spent
        return bound, work

    @property
    def is_tabulated(self) -> bool:
        """Whether `of_tables` leaves nothing out."""
        return not self._others

    def of_tables(self, corners: Floats) -> tuple[Floats, Floats]:
        """For each triangle, the bound of the fast path's outcomes, and its look-ups."""
        from riskgrid.engine.kernels import upper_bounds as bounding

        out = np.zeros((len(corners), bounding.COLUMNS))
        corners = np.ascontiguousarray(corners)
        kernels = bounding.bound_radial, bounding.bound_fans, bounding.bound_spread

        def work(start: int) -> None:
            some, room = slice(start, start + size), (np.zeros(DEGREE + 1), np.zeros((5, 3)))
            job = bounding.Triangles(corners[some], out[some], self._rays, self._first_ray, *room)
            for kernel, sources in zip(kernels, self._sources, strict=True):
                if len(sources):
                    kernel(self._tables, job, sources)

        size = 16 + _JOB // (1 + len(self._tables.terms))
        list(map_in_order(work, list(range(0, len(corners), size))))
        bound = out[:, bounding.LEVEL] + out[:, bounding.LINES : bounding.AREAS].max(axis=1)
        if len(near := np.flatnonzero(out[:, bounding.AREAS_LEVEL])):
            x, y = np.ascontiguousarray(corners[near].mean(axis=1).T)
            risen = sum_at_points(self._areas, x, y) + out[near, bounding.AREAS :].max(axis=1)
            bound[near] += np.minimum(risen, out[near, bounding.AREAS_LEVEL])
        return bound, out[:, bounding.WORK]


def _bounds_of(group: OutcomeGroup, footprint: Footprint) -> UpperBounds:
    lookup = LookupTables()
    terms = tabulate_footprint(group, footprint, lookup, fixed_too=True)
    return UpperBounds(tabulate([terms], lookup))


def _rays_of(tables: Tables) -> tuple[Floats, np.ndarray]:
    """For each polar table, its rays' bearings and its chunks' ranges; where each term's start."""
    polar = tables.terms["kind"] == POLAR
    firsts, number = np.unique(tables.terms["first"][polar], return_inverse=True)
    rays = [np.zeros(0)]
    for first in firsts.tolist():
        rings, count = tables.doubles[first : first + 2].astype(int)
        table = tables.doubles[first + 2 + rings :]
        per_ray, values = np.split(table, [NUMBERS_PER_RAY * count])
        per_radian = per_ray.reshape(count, NUMBERS_PER_RAY)[:-2, -1]
        values = values[: rings * count].reshape(rings, count)
        rows, columns = np.arange(0, rings, CHUNK), np.arange(0, count, CHUNK)
        extremes = np.minimum, np.maximum
        chunks = [f.reduceat(f.reduceat(values, rows), columns, 1) for f in extremes]
        bearings = np.cumsum(1 / per_radian) - np.pi
        rays.append(np.r_[-np.pi, bearings, np.pi, np.stack(chunks, axis=-1).ravel()])
    starts = np.zeros(len(polar), dtype=np.int64)
    starts[polar] = np.cumsum([len(each) for each in rays])[number]
    return np.concatenate(rays), starts


class _MixedOutcome:
    """An outcome with effects from its outline and from its centre, which no one table holds."""

    def __init__(self, exact: ExactOutcomes, index: int) -> None:
        row = exact.rows[index : index + 1]
        self._frequency, self._exact = float(exact.group.frequency[row[0]]), exact
        self._outcome = replace(exact.group.take(row), frequency=np.ones(1))
        bounds = np.array([self._outcome.geometry[0].bounds])
        self._box = grow_boxes(bounds, exact.reach[index : index + 1])[0]

    @cached_property
    def _bounds(self) -> dict[str, list[UpperBounds]]:
        """The bounds of the central and the outlined effects, in each state of the shelter."""
        footprint, effects = self._exact.footprint, self._outcome.effects
        harm, protection = footprint.harm, footprint.protection
        sides = [[e for e in effects if e.from_outline == outlined] for outlined in (False, True)]
        standing = replace(protection, fails=None)
        wanted = {"standing": [Footprint(side, 1, harm, standing) for side in sides]}
        if protection.fails:
            wanted["fallen"] = [Footprint(side, 1, harm, protection.fallen) for side in sides]
            wanted["fails"] = [Footprint(side, 1, protection.fails) for side in sides]
        if self._exact.summed is not None:
            wanted["summed"] = [Footprint(sides[0], 1, harm, protection)]
        return {
            name: [_bounds_of(self._outcome, each) for each in footprints if each.parts]
            for name, footprints in wanted.items()
        }

    def over(self, corners: Floats) -> tuple[Floats, int]:
        """What the outcome adds to the bound of the field's tables."""
        meets = (corners.max(axis=1) >= self._box[:2]) & (corners.min(axis=1) <= self._box[2:])
        near, bound, work = np.flatnonzero(meets.all(axis=1)), np.zeros(len(corners)), 0
        if not len(near):
            return bound, work
        # Two effects that both turn with the wind may cover different directions.
        apart = len({e.from_outline for e in self._outcome.effects if e.shape != "round"}) > 1
        found = {}
        for name, all_bounds in self._bounds.items():
            found[name] = np.zeros(len(near))
            for bounds in all_bounds:
                part, spent = bounds.over(corners[near])
                found[name] = np.minimum(found[name] + part * (1 if apart else 1 - found[name]), 1)
                work += spent
        whole = np.where(found.get("fails", 0.0) > 0, found.get("fallen", 0.0), found["standing"])
        bound[near] = self._frequency * (whole - found.get("summed", 0.0))
        return bound, work
