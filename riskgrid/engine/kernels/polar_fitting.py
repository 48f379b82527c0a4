"""The arithmetic of `tables.folding`: summing fans on circles, and checking a polar table.

A rose's sectors are equal, so the rays that lie at one *offset* from an end of their sectors meet
the further ends on that side at the same angles. One pass across a fan then serves all those rays.
"""

import math
from typing import Any, NamedTuple

from riskgrid.core.arrays import Bools, Floats, Ints
from riskgrid.core.compiler import inlined, inner, kernel
from riskgrid.engine.kernels import compact
from riskgrid.engine.kernels.records import TURN, Records


class RoseFans(NamedTuple):
    """Fans around one point, and room to sum them."""

    #: Each fan's first cell and the end of its cells.
    spans: Ints
    #: Shape (fans, sectors): weight per radian.
    roses: Floats
    cells: Records
    singles: Records
    #: Shape (2, the most bands + 1): each band's inner edge, and ∫ P from there outwards.
    bands: Floats


class Rays(NamedTuple):
    """Rays by their sector and their offsets, and room to sum on them."""

    #: Rising, in radians.
    offsets: Floats
    #: Shape (2, rays): the index in `sums` of what lies anticlockwise of each, and clockwise.
    places: Ints
    #: Shape (2, sectors, offsets).
    sums: Floats
    #: Shape (2, offsets).
    work: Floats


@inlined
def _measure_bands(fans: RoseFans, node: Any, cell: Any) -> None:
    edges, tails, size = fans.bands[0], fans.bands[1], 2 * cell.steps + 3
    edges[0] = tails[cell.bands] = 0.0
    for band in range(cell.bands):
        square = compact.interpolate(fans.singles, node, band * size)
        edges[band + 1] = max(math.sqrt(max(square, 0.0)), edges[band])
    for band in range(cell.bands - 1, -1, -1):
        mean = max(compact.interpolate(fans.singles, node, band * size + 1), 0.0)
        tails[band] = tails[band + 1] + (edges[band + 1] - edges[band]) * mean


@inlined
def _tail(fans: RoseFans, node: Any, cell: Any, band: int, angle: float) -> float:
    """∫ P outwards from an angle, which lies in that band."""
    inside, outside = fans.bands[0, band], fans.bands[0, band + 1]
    later, left = fans.bands[1, band + 1], (outside - angle) / (outside - inside)
    if cell.steps == 1:
        return later + left * (fans.bands[1, band] - later)
    return later + (outside - inside) * compact.rest_of_band(fans.singles, node, cell, band, left)


@inner
def _add_fan(fans: RoseFans, rays: Rays, fan: int, node: Any, cell: Any) -> None:
    _, sectors, count = rays.sums.shape
    width, edge, band = TURN / sectors, fans.bands[0, cell.bands], 0
    left, shares, rose = rays.work[0], rays.work[1], fans.roses[fan]
    for each in range(count):
        left[each] = fans.bands[1, 0]
    for passed in range(int(edge / width) + 2):
        for each in range(count):
            angle, tail = passed * width + rays.offsets[each], 0.0
            if angle < edge:
                while angle >= fans.bands[0, band + 1]:
                    band += 1
                tail = _tail(fans, node, cell, band, angle)
            shares[each], left[each] = left[each] - tail, tail
        for side in range(2):
            other = (2 * side - 1) * passed % sectors
            for sector in range(sectors):
                density, sums = rose[other], rays.sums[side, sector]
                other = other + 1 if other + 1 < sectors else 0
                for each in range(count):
                    sums[each] += density * shares[each]


@kernel
def sum_fans(fans: RoseFans, rays: Rays, radii: Floats, out: Floats) -> None:
    """Fill `out`, shape (radii, rays), with the fans' risk."""
    sums = rays.sums.flat
    for circle in range(len(radii)):
        radius = radii[circle]
        for each in range(rays.sums.size):
            sums[each] = 0.0
        for fan in range(len(fans.spans)):
            number = compact.cell_at(fans.cells, fans.spans[fan, 0], fans.spans[fan, 1], radius)
            if number < fans.spans[fan, 1]:
                cell = fans.cells[number]
                size, share = cell.bands * (2 * cell.steps + 3), (radius - cell.low) * cell.scale
                node = compact.node_at(cell.start, size, share)
                _measure_bands(fans, node, cell)
                _add_fan(fans, rays, fan, node, cell)
        for ray in range(out.shape[1]):
            out[circle, ray] = max(sums[rays.places[0, ray]] + sums[rays.places[1, ray]], 0.0)


@inlined
def _highest(values: Floats) -> float:
    most = 0.0
    for value in values:
        most = max(most, value)
    return most


@kernel
def check_rings(
    values: Floats,
    at: Ints,
    shares: Floats,
    found: Floats,
    tolerance: float,
    floor: float,
    bad: Bools,
) -> None:
    """Mark each ring `at` in which a straight line misses what was `found` at those `shares`.

    A value counts as at least `floor` of the highest that was found in its ring.
    """
    for ring in range(len(at)):
        inside, outside, least, misses = values[at[ring]], values[at[ring] + 1], 0.0, 0
        for trial in range(len(shares)):
            least = max(least, floor * _highest(found[trial, ring]))
        for trial in range(len(shares)):
            true, share = found[trial, ring], shares[trial]
            for ray in range(len(true)):
                guess = inside[ray] + share * (outside[ray] - inside[ray])
                misses += abs(true[ray] - guess) > tolerance * max(true[ray], least)
        bad[ring] = misses > 0


@kernel
def check_sectors(
    values: Floats, at: Ints, found: Floats, tolerance: float, floor: float, bad: Bools
) -> None:
    """As `check_rings`, for what was `found` in the middle of sectors. `bad` starts as False."""
    for circle in range(len(values)):
        known, true = values[circle], found[circle]
        least = floor * _highest(known)
        for sector in range(len(at)):
            guess = (known[at[sector]] + known[at[sector] + 1]) / 2
            bad[sector] |= abs(true[sector] - guess) > tolerance * max(true[sector], least)
