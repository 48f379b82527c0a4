"""The arithmetic of `tables.fans`: integrating across bands, checking cells, and storing them.

`pool` has a row for each band of each node, laid out as in `compact`. Node k has the rows from
`starts[k]` up to `starts[k + 1]`. Where it has fewer bands than another, the rest have no width.
"""

import math

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.core.compiler import inner, kernel
from riskgrid.engine.kernels.records import Records

#: The error allowed: a share of the integral from any angle outwards, plus `FLOOR` of the whole.
TOLERANCE, FLOOR = 2e-3, 1e-3
#: Relative: how finely single precision holds a point's distance.
_ROUNDING = 2e-7
#: Fewer steps may add this share of the error allowed. And lest `ranges` bound P too low, a
#: straight line between two of them may fall short of it by so much, relative.
_THINNING, _SAG = 0.25, 0.01


@inner
def _at_quarter(coarse: Floats, quarter: int) -> float:
    """The cubic through the four nearest values, so many quarters of a step from the first."""
    first = min(max(quarter // 4 - 1, 0), len(coarse) - 4)
    t = quarter / 4 - first
    a, b, c, d = coarse[first], coarse[first + 1], coarse[first + 2], coarse[first + 3]
    value = a + t * (b - a + (t - 1) / 2 * (c - 2 * b + a + (t - 2) / 3 * (d - a + 3 * (b - c))))
    return min(max(value, 0.0), 1.0)


@kernel
def integrate(coarse: Floats, rough: Bools, fine: Floats, rows: Ints, pool: Floats) -> None:
    """Fill in the integrals and P of the bands in those `rows` of the pool, by Simpson's rule.

    `coarse` has P at every second step. Three values between two of those are read from `fine`
    where it is `rough`, and are otherwise interpolated.
    """
    steps, used = (pool.shape[1] - 3) // 2, len(fine)
    for band in range(len(rows) - 1, -1, -1):
        known, row, total = coarse[band], pool[rows[band]], 0.0
        outer = row[2 * steps + 2] = known[-1]
        row[steps + 1] = 0.0
        for step in range(steps - 1, -1, -1):
            pair, is_second = step // 2, step % 2
            if rough[band, pair]:
                used -= is_second
                middle, start = fine[used, 2 * is_second], fine[used, 1]
            else:
                middle, start = _at_quarter(known, 2 * step + 1), _at_quarter(known, 2 * step)
            start = start if is_second else known[pair]
            left = steps - step
            total += (start * left + 4 * middle * (left - 0.5) + outer * (left - 1)) / (
                3 * steps**2
            )
            row[1 + step], row[steps + 2 + step], outer = total, start, start


@inner
def _read(pool: Floats, starts: Ints, node: int, band: int, column: int) -> float:
    row = starts[node] + band
    if row < starts[node + 1]:
        return float(pool[row, column])
    return float(pool[starts[node + 1] - 1, 0]) if column == 0 else 0.0


@inner
def _guess(pool: Floats, starts: Ints, nodes: Ints, t: float, band: int, column: int) -> float:
    """The parabola through a cell's start, middle and end, a share `t` of the way."""
    value = (1 - t) * (1 - 2 * t) * _read(pool, starts, nodes[0], band, column)
    value += 4 * t * (1 - t) * _read(pool, starts, nodes[1], band, column)
    return value + t * (2 * t - 1) * _read(pool, starts, nodes[2], band, column)


@inner
def _agrees(
    pool: Floats, starts: Ints, nodes: Ints, t: float, true: int, length: float, bell: bool
) -> bool:
    """Whether the integrals outwards agree, with what the misplaced angles add to them."""
    steps, bands = (pool.shape[1] - 3) // 2, starts[true + 1] - starts[true]
    for node in nodes[:3]:
        bands = max(bands, starts[node + 1] - starts[node])
    later = guessed_later = widest = guessed_inner = swept = 0.0
    for band in range(bands):
        outer = math.sqrt(_read(pool, starts, true, band, 0))
        guessed_outer = math.sqrt(max(_guess(pool, starts, nodes, t, band, 0), 0.0))
        later += (outer - widest) * _read(pool, starts, true, band, 1)
        guessed_later += (guessed_outer - guessed_inner) * _guess(pool, starts, nodes, t, band, 1)
        widest, guessed_inner = outer, guessed_outer
        moved = math.sqrt(_read(pool, starts, nodes[2], band, 0))
        moved -= math.sqrt(_read(pool, starts, nodes[0], band, 0))
        jump = _read(pool, starts, true, band, 2 * steps + 2)
        swept += abs(moved * (jump - _read(pool, starts, true, band + 1, steps + 2)))
    # Where an edge runs along the circle, the rounding of the distance moves it by this much.
    floor = TOLERANCE * FLOOR * later + _ROUNDING * swept / length
    inside = guessed_inner = 0.0
    lowest = 1.0
    for band in range(bands):
        outer = math.sqrt(_read(pool, starts, true, band, 0))
        guessed_outer = math.sqrt(max(_guess(pool, starts, nodes, t, band, 0), 0.0))
        width, guessed_width = outer - inside, guessed_outer - guessed_inner
        later -= width * _read(pool, starts, true, band, 1)
        guessed_later -= guessed_width * _guess(pool, starts, nodes, t, band, 1)
        for step in range(steps + 1):
            left, p = (1 - step / steps) ** 2, _read(pool, starts, true, band, steps + 2 + step)
            angle, lowest = outer - width * left, min(lowest, p)
            integral = later + width * _read(pool, starts, true, band, 1 + step)
            guessed = guessed_later + guessed_width * _guess(pool, starts, nodes, t, band, 1 + step)
            error = guessed - integral + p * (guessed_outer - guessed_width * left - angle)
            # An arc of wind may take in only a weak middle, so strong flanks must not count.
            counted = integral if bell else min(integral, lowest * (widest - angle))
            if abs(error) > TOLERANCE * max(counted, 0.0) + floor:
                return False
        inside, guessed_inner = outer, guessed_outer
    return True


@kernel
def check(
    pool: Floats,
    starts: Ints,
    nodes: Ints,
    shares: Floats,
    lengths: Floats,
    bell: bool,
    good: Bools,
) -> None:
    """Clear `good` for each cell whose parabolas miss its further nodes, which lie at `shares`.

    `lengths` are those of the cells, over their distance from the source.
    """
    for cell in range(len(nodes)):
        for each in range(len(shares)):
            if good[cell]:
                true = nodes[cell, 3 + each]
                good[cell] = _agrees(
                    pool, starts, nodes[cell], shares[each], true, lengths[cell], bell
                )


@inner
def _can_thin(row: Floats, stride: int) -> bool:
    """Whether `compact` would read the same of a band that kept one step in `stride`."""
    steps, lowest = (len(row) - 3) // 2, 1.0
    for step in range(steps):
        start, t, p = step - step % stride, step % stride / stride, row[steps + 2 + step]
        first, last = row[steps + 2 + start], row[steps + 2 + start + stride]
        lowest = min(lowest, p)
        # A single step is read as one constant.
        if p - first - t * (last - first) > _SAG * p or (stride == steps and p != last):
            return False
        slope, drop = 2 * stride / steps**2, row[1 + start] - row[1 + start + stride]
        first, last = first * (steps - start) * slope, last * (steps - start - stride) * slope
        cubic = (
            row[1 + start] - t * drop + t * (1 - t) * ((1 - t) * (drop - first) + t * (last - drop))
        )
        counted = min(row[1 + step], lowest * (1 - step / steps) ** 2) + FLOOR * row[1]
        if abs(cubic - row[1 + step]) > _THINNING * TOLERANCE * counted:
            return False
    return True


@kernel
def store(pool: Floats, starts: Ints, nodes: Ints, cells: Records, values: Floats) -> int:
    """Write each cell's nodes, in as few steps as serve. Returns the count of values written."""
    steps, at = (pool.shape[1] - 3) // 2, 0
    for number in range(len(cells)):
        cell, stride = cells[number], steps
        for node in nodes[number]:
            for row in range(starts[node], starts[node + 1]):
                while stride > 1 and not _can_thin(pool[row], stride):
                    stride = 8 if stride > 8 else stride // 2
        cell.start, cell.steps = at, steps // stride
        for node in nodes[number]:
            for band in range(cell.bands):
                values[at] = _read(pool, starts, node, band, 0)
                for step in range(cell.steps + 1):
                    values[at + 1 + step] = _read(pool, starts, node, band, 1 + step * stride)
                    p = _read(pool, starts, node, band, steps + 2 + step * stride)
                    values[at + cell.steps + 2 + step] = p
                at += 2 * cell.steps + 3
    return at
