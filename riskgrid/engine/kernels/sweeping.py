"""Sweeping a footprint through its direction bins, to find the receptors that each event hits."""

import math
from typing import NamedTuple

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.compiler import inner, kernel
from riskgrid.engine.kernels.fatality_pmf import ZERO
from riskgrid.engine.kernels.records import TURN

#: Bins are narrowed by this, so that one cut at a footprint's edge lies wholly on one side.
_HAIR = 1e-10


class Rays(NamedTuple):
    """Samples as seen from their positions, sorted by position and then by receptor."""

    position: Ints
    receptor: Ints
    #: The ray's share of its receptor's people.
    weight: Floats
    #: Radians from 0 to 2π, and half of the angle that the sample spans.
    bearing: Floats
    half_angle: Floats
    #: The ray's row in `AngleSteps`.
    step_row: Ints


class AngleSteps(NamedTuple):
    """The probability by angle off the axis, in steps that end at `ends`; 0 past `width`."""

    ends: Floats
    values: Floats
    width: Floats


class DirectionBins(NamedTuple):
    """The directions of events, by rising `middle`: position p has `first[p]` to `first[p + 1]`."""

    first: Ints
    middle: Floats
    half: Floats
    share: Floats
    #: Per position, the largest `half`.
    widest: Floats


@inner
def search_sorted(values: Floats, low: int, high: int, value: float) -> int:
    """The first place from `low` that holds at least `value`, or else `high`."""
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def mean_over_angles(ends: Floats, values: Floats, off: float, half: float) -> float:
    """The mean of a row of steps over the angles within `half` of `off`, which is 0 to π."""
    first, last = ZERO, len(ends) - 1
    if half <= 0:
        return values[search_sorted(ends, first, last, off)]
    total = span = 0.0
    for side in range(3):
        low, high = max(off - half, 0.0), min(off + half, math.pi)
        if side == 1:
            low, high = 0.0, half - off
        elif side == 2:
            low, high = TURN - off - half, math.pi
        if low < high:
            span += high - low
            step = search_sorted(ends, first, last, low)
            while step < last and ends[step] < high:
                total += values[step] * (ends[step] - low)
                low, step = ends[step], step + 1
            total += values[step] * (high - low)
    return total / span if span > 0 else values[search_sorted(ends, first, last, off)]


@inner
def _bins_near(bins: DirectionBins, at: int, bearing: float, width: float) -> tuple[int, int]:
    """The first direction bin that can meet a ray, and how many consecutive bins can."""
    low, high = bins.first[at], bins.first[at + 1]
    width += bins.widest[at] + _HAIR
    if high - low <= 4 or width >= math.pi:
        return low, high - low
    left, right = (bearing - width) % TURN, (bearing + width) % TURN
    start = search_sorted(bins.middle, low, high, left)
    stop = search_sorted(bins.middle, low, high, right)
    return start, stop - start + (high - low if right < left else 0)


@kernel
def count_entries(
    rays: Rays, angle_steps: AngleSteps, bins: DirectionBins, last: Ints, counts: Ints
) -> None:
    """For each event, at most how many receptors it reaches. `last` comes filled with -1."""
    for ray in range(len(rays.receptor)):
        at, receptor = rays.position[ray], rays.receptor[ray]
        width = angle_steps.width[rays.step_row[ray]] + rays.half_angle[ray]
        event, count = _bins_near(bins, at, rays.bearing[ray], width)
        for _ in range(count):
            if event == bins.first[at + 1]:
                event = bins.first[at]
            counts[event] += last[event] != receptor
            last[event] = receptor
            event += 1


@kernel
def sweep(
    rays: Rays,
    angle_steps: AngleSteps,
    bins: DirectionBins,
    mean: Floats,
    start: Ints,
    stop: Ints,
    receptors: Ints,
    probability: Floats,
) -> None:
    """Each ray's mean over all directions and, unless `start` is empty, each event's entries.

    Those of an event are written from its `start`, and `stop` moves along with them.
    """
    for ray in range(len(rays.receptor)):
        at, receptor, bearing = rays.position[ray], rays.receptor[ray], rays.bearing[ray]
        row = rays.step_row[ray]
        ends, values = angle_steps.ends[row], angle_steps.values[row]
        event, count = _bins_near(bins, at, bearing, angle_steps.width[row] + rays.half_angle[ray])
        total, step = 0.0, search_sorted(ends, ZERO, len(ends) - 1, angle_steps.width[row])
        for _ in range(count):
            if event == bins.first[at + 1]:
                event = bins.first[at]
            value = values[0]
            if len(ends) > 1:
                off = abs(bins.middle[event] - bearing)
                half = bins.half[event] - _HAIR if bins.half[event] else rays.half_angle[ray]
                off = min(off, TURN - off)
                if _HAIR < half <= off <= math.pi - half:
                    # The usual bin lies on one side of the axis, a step or two from the last.
                    low, high, value = off - half, off + half, 0.0
                    while step > 0 and ends[step - 1] > low:
                        step -= 1
                    while ends[step] < low:
                        step += 1
                    while ends[step] < high and step < len(ends) - 1:
                        value += values[step] * (ends[step] - low)
                        low, step = ends[step], step + 1
                    value = (value + values[step] * (high - low)) / (high - (off - half))
                else:
                    value = mean_over_angles(ends, values, off, half)
            total += value * bins.share[event]
            if value > 0 and len(start):
                entry = stop[event]
                if entry > start[event] and receptors[entry - 1] == receptor:
                    probability[entry - 1] += value * rays.weight[ray]
                else:
                    receptors[entry], probability[entry] = receptor, value * rays.weight[ray]
                    stop[event] += 1
            event += 1
        mean[ray] = total
