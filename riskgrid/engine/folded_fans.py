"""Folding the fans of point sources into tables by distance and bearing, for one grid.

A cloud has a fan for each release and weather, and a grid pays for each of them in every cell. One
table stands for all the fans of a scenario at a point. Whether there is one, and what it holds,
depends on those fans and the grid alone, so the fields of scenarios add up to the site's.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskgrid.core.arrays import Floats, Ints, distinct_rows, numbered
from riskgrid.core.progress import Progress, Stage
from riskgrid.engine.grid import Grid
from riskgrid.engine.kernels.records import (
    FAN,
    POINT,
    SCRATCH,
    SOURCE,
    Records,
    Tables,
    concatenate_records,
)
from riskgrid.engine.shapes import grow_boxes, ranges
from riskgrid.engine.tables.lookup import scratch_record
from riskgrid.engine.tables.roses import roses_of
from riskgrid.engine.tables.terms import Terms, merge_terms
from riskgrid.engine.workers import map_jobs
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes

#: A source is folded where its fans times the cells in their boxes come to this many.
_WORTHWHILE = 1_000_000
#: A table starts this many steps from its source, since the cells within are so few.
_NEAREST = 8
#: The most circles and values in a table. Beyond its last circle the fans are summed.
_MOST_CIRCLES, _MOST_VALUES = 8192, 1 << 22
#: The most rays for each step of a circle's radius. Flat fans are cheap in a cell, and earn fewer.
_RAYS, _RAYS_IF_FLAT = 48.0, 8.0
#: Sources in one job.
_JOB = 4


def scenarios_of(groups: Iterable[OutcomeGroup]) -> Ints | None:
    """The number of each case's scenario, if the groups come with their cases."""
    return numbered(c.scenario for c in groups.cases) if isinstance(groups, Outcomes) else None


@dataclass(frozen=True, eq=False)
class PointFans:
    """The fans that are measured from a point, each with its place and its scenario."""

    terms: Records
    #: x, y and the turn in radians.
    places: Floats
    scenarios: Ints

    @classmethod
    def of(cls, parts: Sequence[Terms], scenario_of_case: Ints | None) -> "PointFans | None":
        """None if there are no such fans. With no scenarios given, all count as one."""
        found = []
        for part in parts:
            group, fans = part.group, np.flatnonzero(part.records["kind"] == FAN)
            if len(fans) and not (group.spread or group.outlined(part.footprint)):
                rows = part.rows[fans]
                place = group.x[rows], group.y[rows], np.radians(group.turn[rows])
                found.append((part.records.take(fans), np.column_stack(place), group.case[rows]))
        if not found:
            return None
        terms, places, cases = zip(*found, strict=True)
        case = np.concatenate(cases)
        scenarios = 0 * case if scenario_of_case is None else scenario_of_case[case]
        return cls(concatenate_records(terms), np.vstack(places), scenarios)


@dataclass(frozen=True)
class FoldedFans:
    """A field's tables with the fans of its points taken apart, and some of those folded."""

    #: All but those fans.
    rest: Tables
    #: A source for each scenario at each point.
    fans: Tables
    #: A `kernels.folded.Folded`.
    folded: Any

    def add(self, x: Floats, y: Floats, gridded: bool, out: Floats, row: int, column: int) -> None:
        """Add the fans' risk to `out` from that cell on. Scattered points are one row of it."""
        from riskgrid.engine.kernels import blocks, folded  # They load numba.

        if len(x) and len(y):
            chosen = np.tile(np.arange(len(self.fans.sources)), (3, 1))
            axes = np.array(x, dtype=float), np.array(y, dtype=float)
            job = blocks.Job(*axes, gridded, out, int(row), int(column), False, chosen)
            folded.sum_folded(self.fans, self.folded, job, scratch_record(SCRATCH))


def fold_fans(tables: Tables, fans: PointFans, grid: Grid, progress: Progress) -> FoldedFans | None:
    """None if no source is worth folding. `tables` are those of the whole field."""
    centres = np.tile(fans.places[:, :2], 2)
    boxes = grow_boxes(centres, fans.terms["reach"])
    sides = np.minimum(boxes[:, 2:], grid.bounds[2:]) - np.maximum(boxes[:, :2], grid.bounds[:2])
    if (cells := sides.clip(0).prod(axis=1) / grid.step**2).sum() < _WORTHWHILE:
        return None
    first, source = distinct_rows([fans.places, fans.scenarios], len(centres))
    if not len(wanted := np.flatnonzero(np.bincount(source, cells) >= _WORTHWHILE)):
        return None
    terms, starts, _ = merge_terms(fans.terms, source)
    sources = np.zeros(len(first), SOURCE)
    sources["x"], sources["y"], sources["turn"] = fans.places[first].T
    sources["term"], sources["term_end"] = starts[:-1], starts[1:]
    sources["reach"] = np.maximum.reduceat(terms["reach"], starts[:-1])
    apart = tables._replace(boxes=_reach_boxes(sources), sources=sources, terms=terms)
    jobs = [wanted[start : start + _JOB].tolist() for start in range(0, len(wanted), _JOB)]
    made: dict[int, _Table] = {}
    for done, some in enumerate(map_jobs(_fold_sources, (apart, grid), jobs)):
        progress(Stage("run.stage_preparing"), done, len(jobs))
        made |= some
    return FoldedFans(_without_point_fans(tables), apart, _join(made, len(first))) if made else None


def _reach_boxes(sources: Records) -> Floats:
    centres = np.column_stack([sources["x"], sources["y"]] * 2)
    return grow_boxes(centres, sources["reach"] * (1 + 1e-6) + 1e-3)


def _without_point_fans(tables: Tables) -> Tables:
    """The kernels pass over a term, or a source, whose reach is negative."""
    sources, terms, boxes = tables.sources.copy(), tables.terms.copy(), tables.boxes.copy()
    points = np.flatnonzero(sources["kind"] == POINT)
    owner, term = ranges(sources["term"][points], sources["term_end"][points])
    terms["reach"][term[terms["kind"][term] == FAN]] = -1.0
    firsts = owner.searchsorted(np.arange(len(points)))
    sources["reach"][points] = np.maximum.reduceat(terms["reach"][term], firsts)
    boxes[points] = _reach_boxes(sources[points])
    return tables._replace(boxes=boxes, sources=sources, terms=terms)


@dataclass(frozen=True)
class _Table:
    first_ray: float
    #: The risk that a value of 1 stands for.
    unit: float
    circles: Records
    values: Floats


def _fold_sources(shared: tuple[Tables, Grid], numbers: list[int]) -> dict[int, _Table]:
    made = {number: _fold(*shared, number) for number in numbers}
    return {number: table for number, table in made.items() if table is not None}


def _fold(tables: Tables, grid: Grid, number: int) -> _Table | None:
    """A source's table over the distances at which the grid lies."""
    from riskgrid.engine.kernels import folded  # It loads numba.

    source = tables.sources[number]
    terms = tables.terms[source["term"] : source["term_end"]]
    west, south, east, north = np.subtract(grid.bounds, [source["x"], source["y"]] * 2)
    low = max(math.hypot(max(west, -east, 0), max(south, -north, 0)), _NEAREST * grid.step)
    reach = float(tables.cells["high"][terms["end"] - 1].max())
    high = min(math.hypot(max(-west, east), max(-south, north)), reach)
    if low >= high or (found := roses_of(tables.arcs, terms)) is None:
        return None
    first_ray, by_term = found
    first, fan = distinct_rows([terms["first"]], len(terms))
    roses, unit = np.zeros((len(first), by_term.shape[1])), float(terms["weight"].sum())
    np.add.at(roses, fan, by_term * (terms["weight"] / unit)[:, None])
    rays = 2 * roses.shape[1]
    while rays < folded.FEWEST_RAYS:
        rays *= 2
    is_flat = (tables.cells["steps"][terms["end"] - 1] == 1).all()
    job = folded.Folding(
        np.column_stack([terms["first"][first], terms["end"][first]]),
        roses,
        tables.cells,
        tables.singles,
        float(grid.step),
        _RAYS_IF_FLAT if is_flat else _RAYS,
        circles=np.empty(_MOST_CIRCLES, folded.CIRCLE),
        waiting=np.empty(folded.DEEPEST, folded.CIRCLE),
        values=np.empty(_MOST_VALUES, np.float32),
        by_ray=np.empty((2, 2 * folded.MOST_RAYS + 1)),
        by_sector=np.empty((2, roses.shape[1])),
    )
    circles, values = folded.fold(job, low, high, rays)
    return _Table(first_ray, unit, job.circles[:circles].copy(), job.values[:values].copy())


def _join(made: dict[int, _Table], sources: int) -> Any:
    from riskgrid.engine.kernels import folded

    counts, first_rays, units = np.zeros(sources + 1, np.int64), *np.zeros((2, sources))
    stored = 0
    for number, table in made.items():
        counts[number + 1] = len(table.circles)
        first_rays[number], units[number] = table.first_ray, table.unit
        table.circles["start"] += stored
        stored += len(table.values)
    circles = concatenate_records([table.circles for table in made.values()])
    values = np.concatenate([table.values for table in made.values()])
    return folded.Folded(counts.cumsum(), first_rays, units, circles, values)
