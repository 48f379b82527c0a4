"""Ladders: where samples are many, a footprint is evaluated only at shared distances, its rungs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.engine.direction_pdf import direction_pdf_of
from riskgrid.engine.kernels.sweeping import AngleSteps
from riskgrid.engine.societal.direction_bins import StepQueries, angle_steps_at
from riskgrid.hazards.footprint import Footprint
from riskgrid.scenarios.outcomes import OutcomeGroup

#: The most rungs between two jumps.
_RUNGS = 128
#: Up to this many people at points each get a separate row of steps under one outcome. More share
#: the rungs, unless the wind's density changes by more than this factor from sector to sector.
_FEW_POINTS, _CONTRAST = 256, 4.0


def _needs_exact(group: OutcomeGroup, queries: StepQueries) -> Bools:
    """The point receptors for which interpolating between rungs is inaccurate, or saves little."""
    point = ~np.isnan(queries.bearing)
    exact = np.bincount(queries.row, point, len(group)) <= _FEW_POINTS
    for number in np.unique(group.direction_index[~exact]).tolist():
        pdf = direction_pdf_of(group.directions[number])
        left, right = pdf.densities, np.roll(pdf.densities, 1)
        if len(pdf.fixed) or (np.maximum(left, right) > _CONTRAST * np.minimum(left, right)).any():
            exact |= group.direction_index == number
    return point & exact[queries.row]


class _Ladder(NamedTuple):
    """The queries of some rungs; and for other queries, the rungs on either side of them."""

    rungs: StepQueries
    #: The queries that are within reach, the rungs below and above each, and the share of that.
    inside: Ints
    below: Ints
    above: Ints
    upper: Floats


def _ladder_for(queries: StepQueries, jumps: Floats, exact: Bools) -> _Ladder | None:
    """For all but the `exact` queries. None where it would save little."""
    protection, row = queries.footprint, queries.row
    if (~exact).sum() < _RUNGS:
        return None
    bounds = np.hstack([np.zeros((len(jumps), 1)), jumps])
    inside = np.flatnonzero(~exact & (queries.distance <= np.nanmax(bounds, axis=1)[row]))
    distance, rows = queries.distance[inside], row[inside]
    span = (jumps[rows] < distance[:, None]).sum(axis=1)
    low, high = bounds[rows, span], bounds[rows, span + 1]
    # Rungs crowd towards the jumps, where a lobe's width changes as a square root.
    with np.errstate(invalid="ignore", divide="ignore"):  # A row that reaches nowhere gives 0/0.
        counts = np.nan_to_num(np.log(jumps / np.maximum(bounds[:, :-1], jumps / 40)), posinf=0.0)
    counts = np.minimum(_RUNGS // 8 + _RUNGS // 4 * counts, _RUNGS).astype(np.int64)
    height = np.arccos(1 - 2 * (distance - low) / (high - low)) / np.pi * counts[rows, span]
    rung = np.minimum(height.astype(np.int64), counts[rows, span] - 1)
    shape = (int(protection.max()) + 1, len(jumps), jumps.shape[1], _RUNGS + 1)
    key = np.ravel_multi_index((protection[inside], rows, span, rung), shape)
    lower, below = np.unique(key, return_inverse=True)
    keys = np.union1d(lower, lower + 1)
    if 2 * len(keys) > (~exact).sum():
        return None
    below = keys.searchsorted(lower)[below]
    protection, rows, span, rung = np.unravel_index(keys.astype(np.int64), shape)
    low, high = bounds[rows, span], bounds[rows, span + 1]
    along = (1 - np.cos(np.pi * rung / counts[rows, span])) / 2
    rungs = low + (high - low) * np.clip(along, 1e-7, 1 - 1e-7)
    rungs[(low == 0) & (rung == 0)] = 0.0
    upper = np.clip((distance - rungs[below]) / (rungs[below + 1] - rungs[below]), 0, 1)
    ladder = StepQueries(protection, rows, rungs, rungs, np.full(len(keys), np.nan))
    return _Ladder(ladder, inside, below, below + 1, upper)


def _with_rungs(ladder: _Ladder, queries: StepQueries, alone: Ints) -> StepQueries:
    return StepQueries._make(np.r_[a, b[alone]] for a, b in zip(ladder.rungs, queries, strict=True))


def share_steps(
    group: OutcomeGroup, queries: StepQueries, jumps: Floats
) -> tuple[Ints, Floats, StepQueries, Ints]:
    """Share queries of a lobe between two rungs each.

    Returns each share's query and weight, the queries to evaluate, and each share's among those.
    """
    exact, each = _needs_exact(group, queries), np.arange(len(queries.row))
    if (ladder := _ladder_for(queries, jumps, exact)) is None:
        return each, np.ones(len(each)), queries, each
    alone, upper = np.flatnonzero(exact), ladder.upper
    part = np.r_[np.repeat(ladder.inside, 2), alone]
    weight = np.r_[np.column_stack([1 - upper, upper]).ravel(), np.ones(len(alone))]
    own = len(ladder.rungs.row) + np.arange(len(alone))
    step_row = np.r_[np.column_stack([ladder.below, ladder.above]).ravel(), own]
    order = part.argsort(kind="stable")
    return part[order], weight[order], _with_rungs(ladder, queries, alone), step_row[order]


def blend_steps(
    group: OutcomeGroup,
    footprints: Sequence[Footprint],
    queries: StepQueries,
    jumps: Floats,
    exact: Bools,
) -> AngleSteps:
    """A row for each query. All but the `exact` are interpolated, if the edges are straight."""
    if (ladder := _ladder_for(queries, jumps, exact)) is not None:
        alone = np.flatnonzero(exact)
        found = angle_steps_at(group, footprints, _with_rungs(ladder, queries, alone))
        if (found.ends[ladder.below] == found.ends[ladder.above]).all():
            source = np.full(len(exact), -1)
            source[ladder.inside] = ladder.below
            source[alone] = len(ladder.rungs.row) + np.arange(len(alone))
            ends, values = found.ends[source], found.values[source] * (source >= 0)[:, None]
            rise = found.values[ladder.above] - found.values[ladder.below]
            values[ladder.inside] += rise * ladder.upper[:, None]
            return AngleSteps(ends, values, np.where(values > 0, ends, -1.0).max(axis=1))
    return angle_steps_at(group, footprints, queries)
