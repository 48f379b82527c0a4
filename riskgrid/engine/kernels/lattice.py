"""A footprint turned through all directions, over people who are gathered on a polar lattice."""

import math
from typing import NamedTuple

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.compiler import inlined, inner, kernel
from riskgrid.engine.kernels.records import TURN
from riskgrid.engine.kernels.sweeping import AngleSteps, DirectionBins, mean_over_angles

#: Rows of a lattice's people: the weights of the probability, of its square and of its cube in the
#: sums over independent trials; and the fractions of people that are pooled, which are no trials.
FIRST, SECOND, THIRD, POOLED = range(4)


class Lattice(NamedTuple):
    """Nodes on rings around a source, in the middles of equal sectors that start at north."""

    #: Ring k has the nodes `first[k]` to `first[k + 1]`.
    first: Ints
    sector: Ints
    #: Shape (4, nodes).
    people: Floats


@inner
def _fill_profile(steps: AngleSteps, rows: Ints, weights: Floats, profile: Floats) -> int:
    """The mean probability on each sector to either side of the axis; how many there are a side."""
    middle, width = profile.shape[1] // 2, -1.0
    size = math.pi / middle
    for n in range(len(rows)):
        width = max(width, steps.width[rows[n]])
    if width < 0:
        return -1
    side = min(int(width / size + 0.5), middle)
    for k in range(side + 1):
        value, off = 0.0, min(k * size, math.pi)
        for n in range(len(rows)):
            ends, values = steps.ends[rows[n]], steps.values[rows[n]]
            value += weights[n] * mean_over_angles(ends, values, off, size / 2)
        # The sector opposite the axis comes up on both sides.
        term = value / 2 if k == middle else value
        for power in range(THIRD + 1):
            profile[power, middle - k] = profile[power, middle + k] = term
            term *= value
    return side


@inlined
def _dot(a: Floats, b: Floats) -> float:
    """For an odd length. Two sums, so that neither waits for the other."""
    half, first, second = len(a) // 2, 0.0, 0.0
    for k in range(half):
        first, second = first + a[k] * b[k], second + a[half + k] * b[half + k]
    return float(first + second + a[2 * half] * b[2 * half])


@kernel
def sweep_lattice(
    lattice: Lattice,
    steps: AngleSteps,
    step_rows: Ints,
    weights: Floats,
    shares: Floats,
    profile: Floats,
    mean: Floats,
    sums: Floats,
) -> None:
    """Each node's mean probability, and unless `sums` is empty, its four sums by direction.

    On ring k, the probability is that of `step_rows[k]` of the steps, added with these `weights`.
    `shares`, of the directions in each sector, and `sums` run from half a turn before north to half
    a turn past a whole one. `profile` is room for three rows of a whole turn and one more sector.
    """
    middle = profile.shape[1] // 2
    for ring in range(len(step_rows)):
        side = _fill_profile(steps, step_rows[ring], weights, profile)
        if side < 0:
            continue
        low, high = middle - side, middle + side + 1
        for node in range(lattice.first[ring], lattice.first[ring + 1]):
            at = lattice.sector[node]
            mean[node] = _dot(profile[FIRST, low:high], shares[at + low : at + high])
            for row in range(len(sums)):
                people = lattice.people[row, node]
                values, target = profile[row % POOLED, low:high], sums[row, at + low : at + high]
                for k in range(len(values) if people else 0):
                    target[k] += people * values[k]


@kernel
def fit_trials(sums: Floats, bins: DirectionBins, at: int, trials: float, out: Floats) -> None:
    """For each bin of a position: certain deaths, binomial trials, and the deaths expected of those
    and of the pooled fractions.

    The first two stand for the lattice's `trials`, whose `sums` are by sector. They have the same
    mean, and as nearly as whole numbers allow the same variance and skewness.
    """
    count = sums.shape[1]
    for event in range(bins.first[at], bins.first[at + 1]):
        low = (bins.middle[event] - bins.half[event]) * count / TURN
        high = (bins.middle[event] + bins.half[event]) * count / TURN
        first = second = third = pooled = 0.0
        for sector in range(max(int(low), 0), min(int(high) + 1, count)):
            share = (min(high, sector + 1) - max(low, sector)) / (high - low)
            first, second = (
                first + share * sums[FIRST, sector],
                second + share * sums[SECOND, sector],
            )
            third, pooled = (
                third + share * sums[THIRD, sector],
                pooled + share * sums[POOLED, sector],
            )
        variance, skewed = max(first - second, 0.0), first - 2 * second + third
        unsure = variance * variance / skewed if skewed > 1e-9 * first else 0.0
        certain = max(min(math.floor(first - unsure + 0.5), math.floor(first - variance)), 0)
        rest = first - certain
        number = math.floor(min(rest * rest / max(rest - variance, 1e-300), trials) + 0.5)
        out[event, 0], out[event, 2], out[event, 3] = certain, rest, pooled
        out[event, 1] = max(min(number, trials - certain), math.ceil(rest))
