"""Reading the tables of clouds at many points, compiled.

`x` and `knots` are those of several `CloudTable`s, stacked. `parts` has, for each row of an effect,
the tables of its sources, padded with −1.
"""

import math
from typing import TypeAlias

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.compiler import inlined, inner, kernel
from riskgrid.hazards.cloud_tables import CONCENTRATION, CORE, EDGE, LEVEL, PASSAGE

#: Where the search for ridges and troughs looks first, radians.
_ANGLES = np.r_[0.0, 0.015, 0.035, np.linspace(0.06, np.pi, 61)]
_GOLDEN, _NARROWINGS = (math.sqrt(5) - 1) / 2, 14
#: e to the minus this is zero in float64.
_UNDERFLOW = 750.0
#: A trough below this share of a ridge is deep enough, wherever its very bottom lies.
_NEGLIGIBLE = 1e-12
#: A row's clouds: `x`, `knots`, its tables, the power, whether the concentration counts, `work`.
_Clouds: TypeAlias = tuple[Floats, Floats, Ints, float, bool, Floats]


@inlined
def _locate(x: Floats, table: int, along: float) -> tuple[int, float, float]:
    """The interval that holds a distance, its width, and the share of it that lies before."""
    low, left = 0, x.shape[1] - 1
    while left > 1:  # In this form it needs no branch that could be mispredicted.
        half = left // 2
        low, left = low + half * (x[table, np.uint64(low + half)] <= along), left - half
    high = low + 1
    width = x[table, high] - x[table, low]
    return low, width, min(max((along - x[table, low]) / width, 0.0), 1.0)


@inlined
def _cubic(knots: Floats, table: int, column: int, place: tuple[int, float, float]) -> float:
    node, width, share = place
    start = np.float64(knots[table, node, column, 0])
    rise = knots[table, node + 1, column, 0] - start
    first = knots[table, node, column, 1] * width - rise
    last = knots[table, node + 1, column, 1] * width - rise
    return start + share * (rise + (1 - share) * (first * (1 - share) - last * share))


@inlined
def _fall(knots: Floats, table: int, place: tuple[int, float, float], across: float) -> float:
    """By how many powers of e the cloud is thinner than on its axis."""
    beyond = abs(across) - _cubic(knots, table, CORE, place)
    return (beyond * math.exp(-_cubic(knots, table, EDGE, place))) ** 2 if beyond > 0 else 0.0


@inner
def at_point(
    x: Floats, knots: Floats, tables: Ints, power: float, along: float, across: float, work: Floats
) -> tuple[float, float]:
    """The concentration, and the load: the dose to the power 1/n. `work` keeps each source's part.

    The sources' square pulses start together, so their levels add for as long as both last.
    """
    count, concentration, total = 0, 0.0, 0.0
    for part in range(len(tables)):
        table = tables[part]
        work[CONCENTRATION, part] = work[LEVEL, part] = work[PASSAGE, part] = 0.0
        if table < 0 or not x[table, 0] <= along <= x[table, -1]:
            continue
        place = _locate(x, table, along)
        fall = _fall(knots, table, place, across)
        if fall > _UNDERFLOW:
            continue
        work[CONCENTRATION, part] = math.exp(_cubic(knots, table, CONCENTRATION, place) - fall)
        work[LEVEL, part] = math.exp(_cubic(knots, table, LEVEL, place) - fall)
        work[PASSAGE, part] = _cubic(knots, table, PASSAGE, place)
        concentration += work[CONCENTRATION, part]
        total += work[LEVEL, part]
        count += work[LEVEL, part] > 0
    time = 0.0
    for part in range(len(tables)):
        if not work[LEVEL, part] > 0:
            continue
        if count == 1:
            return concentration, total * math.exp(work[PASSAGE, part] / power)
        if power == 1:  # The pulses' doses then simply add.
            time += math.exp(work[PASSAGE, part]) * work[LEVEL, part] / total
            continue
        longer = 0.0
        for other in range(len(tables)):
            lead = work[PASSAGE, other] - work[PASSAGE, part]
            if lead > 0 or (lead == 0 and other > part):
                longer += work[LEVEL, other] / total
        added = (longer + work[LEVEL, part] / total) ** power - longer**power
        time += math.exp(work[PASSAGE, part]) * added
    return concentration, total * (time if power == 1 else time ** (1 / power))


@inner
def log_load(
    x: Floats, knots: Floats, tables: Ints, power: float, along: float, across: float, work: Floats
) -> float:
    """The logarithm of `at_point`'s load. Under one cloud that takes no power and no logarithm."""
    count, only = 0, 0
    for table in tables:
        if table >= 0 and x[table, 0] <= along <= x[table, -1]:
            count, only = count + 1, table
    if count != 1:
        return math.log(at_point(x, knots, tables, power, along, across, work)[1])
    place = _locate(x, only, along)
    on_axis = _cubic(knots, only, LEVEL, place) + _cubic(knots, only, PASSAGE, place) / power
    return on_axis - _fall(knots, only, place, across)


@kernel
def sample(
    x: Floats,
    knots: Floats,
    parts: Ints,
    power: float,
    rows: Ints,
    along: Floats,
    across: Floats,
    work: Floats,
    found: Floats,
) -> None:
    """Fill `found`, shape (2, points), with the concentration and the load."""
    for at in range(len(rows)):
        tables = parts[rows[at]]
        found[0, at], found[1, at] = at_point(x, knots, tables, power, along[at], across[at], work)


@kernel
def describe(
    x: Floats,
    knots: Floats,
    parts: Ints,
    power: float,
    rows: Ints,
    along: Floats,
    across: Floats,
    work: Floats,
    found: Floats,
) -> None:
    """Fill `found` with the columns of the source that gives most, and last what the others add."""
    for at in range(len(rows)):
        tables, most = parts[rows[at]], 0
        concentration, _ = at_point(x, knots, tables, power, along[at], across[at], work)
        for part in range(len(tables)):
            if work[CONCENTRATION, part] > work[CONCENTRATION, most]:
                most = part
        place = _locate(x, tables[most], along[at])
        for column in range(knots.shape[2]):
            found[column, at] = _cubic(knots, tables[most], column, place)
        if not x[tables[most], 0] <= along[at] <= x[tables[most], -1]:
            found[CONCENTRATION, at] = found[LEVEL, at] = -np.inf
        found[-1, at] = concentration - work[CONCENTRATION, most]


@inlined
def _on_circle(clouds: _Clouds, radius: float, angle: float) -> float:
    x, knots, tables, power, by_concentration, work = clouds
    along, across = radius * math.cos(angle), radius * math.sin(angle)
    concentration, load = at_point(x, knots, tables, power, along, across, work)
    return concentration if by_concentration else load


@inner
def _narrow(
    clouds: _Clouds, radius: float, trial: int, value: float, sign: float
) -> tuple[float, float]:
    """The angle and value of the maximum (sign 1) or minimum (−1) beside a trial angle."""
    low, high = _ANGLES[max(trial - 1, 0)], _ANGLES[min(trial + 1, len(_ANGLES) - 1)]
    best = _ANGLES[trial]
    for _ in range(_NARROWINGS):
        wider = low if best - low > high - best else high
        angle = wider + _GOLDEN * (best - wider)
        tried = _on_circle(clouds, radius, angle)
        if sign * tried > sign * value:
            low, high = (best, high) if angle > best else (low, best)
            best, value = angle, tried
        else:
            low, high = (low, angle) if angle > best else (angle, high)
    return best, value


@kernel
def find_turns(
    x: Floats,
    knots: Floats,
    parts: Ints,
    power: float,
    rows: Ints,
    distance: Floats,
    by_concentration: bool,
    work: Floats,
    found: Floats,
) -> None:
    """Find the angles at which the load, or the concentration, turns around each circle.

    In `found`, shape (points, k), the first is that of the highest ridge. The other columns take
    the ridges and troughs in order, as far as there are any.
    """
    for at in range(len(rows)):
        clouds, radius = (x, knots, parts[rows[at]], power, by_concentration, work), distance[at]
        count, most, before, value = 1, 0.0, -1.0, _on_circle(clouds, radius, 0.0)
        found[at, 0] = 0.0
        for trial in range(len(_ANGLES)):
            last = trial == len(_ANGLES) - 1
            after = -1.0 if last else _on_circle(clouds, radius, _ANGLES[trial + 1])
            is_ridge = before < value >= after and value > 0
            if is_ridge or before > value <= after:
                angle, turned = _ANGLES[trial], value
                if is_ridge or value > _NEGLIGIBLE * most:
                    angle, turned = _narrow(clouds, radius, trial, value, 1.0 if is_ridge else -1.0)
                if is_ridge and turned > most:
                    found[at, 0], most = angle, turned
                if count < found.shape[1]:
                    found[at, count] = angle
                    count += 1
            before, value = value, after
