"""A point's fans under a wind rose, folded into one table by distance and bearing.

The table is a series of *circles* around the point, each with the risk on evenly spaced rays. A
rose's sectors are equal, so one pass across a fan serves the ends of all of them, and a circle
costs far less than its points would. Between rays and between circles the risk is linear.
Wherever that is not shown to be within `_TOLERANCE`, the fans themselves are summed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from riskgrid.core.compiler import inlined, inner, kernel
from riskgrid.engine.kernels import blocks, compact, radial
from riskgrid.engine.kernels.blocks import OF_BLOCK, Job
from riskgrid.engine.kernels.records import BLOCK, TURN, Records, Tables

#: Relative, halfway between rays and between circles. The values there then join the table, which
#: leaves a quarter of the error where the risk is smooth, and at most twice as much at a jump.
_TOLERANCE = 2.5e-3
#: Below this share of the highest risk at their distance, points take the fans themselves.
_FLOOR = 0.05
#: The fewest and the most rays of a circle.
FEWEST_RAYS, MOST_RAYS = 64, 16_384
#: No two neighbouring circles differ by more than this factor.
_WIDEST = 1.25
#: The most circles that wait for those inside them.
DEEPEST = 256
#: The largest share of a turn that stays short of the last ray in float32.
_ALMOST_ONE = np.float32(1 - 2**-22)

#: Its `rays` + 1 values start at `start`. `floor` is the least value that is trusted between the
#: circle before and this one: infinite where none is.
CIRCLE = np.dtype(
    [("start", "i8"), ("rays", "i4"), ("radius", "f4"), ("floor", "f4"), ("settled", "?")],
    align=True,
)


class Folding(NamedTuple):
    """The fans of one source, and room to fold them."""

    #: Each fan's first cell and the end of its cells.
    spans: Records
    #: Shape (fans, sectors): frequency per radian, in units that keep the table within float32.
    roses: Records
    cells: Records
    singles: Records
    #: The grid's step, m.
    step: float
    #: The most rays for each step of a circle's radius. With more, the grid's cells cost less.
    rays_per_step: float
    circles: Records
    waiting: Records
    values: Records
    #: Shape (2, 2 · MOST_RAYS + 1), and (2, sectors).
    by_ray: Records
    by_sector: Records


class Folded(NamedTuple):
    """The tables of all sources, laid end to end."""

    #: Where each source's circles start, and where the last one's end.
    starts: Records
    #: For each source, the bearing of its first ray, and the risk that a value of 1 stands for.
    first_rays: Records
    units: Records
    circles: Records
    values: Records


@inner
def _across(singles: Records, cell: Any, distance: float) -> tuple[Any, float, float]:
    """A fan's node at a distance, its outermost edge, and ∫ P from its axis to that edge."""
    size = cell.bands * (2 * cell.steps + 3)
    node = compact.node_at(cell.start, size, (distance - cell.low) * cell.scale)
    edge, half = compact.edge_and_half(singles, node, cell)
    return node, edge, half


@inner
def _find_tails(singles: Records, node: Any, cell: Any, spacing: float, tails: Records) -> None:
    """∫ P outwards from each multiple of an angle."""
    is_flat, inside = cell.steps == 1, 0.0
    for ray in range(len(tails)):
        tails[ray] = 0.0 if is_flat else compact.integral_beyond(singles, node, cell, ray * spacing)
    for band in range(cell.bands if is_flat else 0):
        outside, level = compact.flat_band(singles, node, band, inside)
        for ray in range(len(tails)):
            tails[ray] += level * max(outside - max(np.int32(ray) * spacing, inside), 0.0)
        inside = outside


@inner
def _sum_rays(job: Folding, radius: float, rays: int) -> None:
    """Put the risk on a circle's rays, and on the first once more, in `by_ray[0]`."""
    sums, tails, sectors = job.by_ray[0], job.by_ray[1], job.roses.shape[1]
    each, opposite, levels = rays // sectors, rays // 2, job.by_sector[0]
    for i in range(2 * rays + 1):
        sums[i] = 0.0
    for sector in range(sectors):
        levels[sector] = 0.0
    for fan in range(len(job.spans)):
        number = compact.cell_at(job.cells, job.spans[fan, 0], job.spans[fan, 1], radius)
        if number == job.spans[fan, 1]:
            continue
        cell, rose = job.cells[number], job.roses[fan]
        node, edge, half = _across(job.singles, cell, radius)
        reached = min(int(edge * rays / TURN), opposite) if sectors > 1 else 0
        _find_tails(job.singles, node, cell, TURN / rays, tails[reached : 2 * reached + 1])
        for ray in range(reached + 1):
            tail = tails[reached + ray]
            tails[reached - ray] = tail
            tails[reached + ray] = -tail
        # Each sector has the risk of an even wind, but for what crosses its two ends.
        for sector in range(sectors):
            levels[sector] += 2 * half * rose[sector]
            rise, first = rose[sector] - rose[sector - 1], sector * each + opposite - reached
            for i in range(np.uint64(2 * reached + 1)):
                sums[np.uint64(first) + i] += rise * tails[i]
    for ray in range(rays):
        again = ray + opposite + (rays if ray < opposite else -rays)
        tails[ray] = sums[ray + opposite] + sums[again]
    for sector in range(sectors):
        for ray in range(sector * each, (sector + 1) * each):
            sums[ray] = max(tails[ray] + levels[sector], 0.0)
    sums[rays] = sums[0]


@inner
def _fill(job: Folding, circle: Any, radius: float, rays: int, start: int) -> int:
    """Double a circle's rays until they settle, and store it. Returns the rays to try next."""
    circle.radius = radius
    most = min(MOST_RAYS, job.rays_per_step * radius / job.step)
    sums = job.by_ray[0]
    while True:
        _sum_rays(job, np.float64(circle.radius), rays)
        floor, error = 1e-30, 0.0
        for ray in range(rays):
            floor = max(floor, _FLOOR * sums[ray])
        for ray in range(1, rays, 2):
            missed = abs(sums[ray] - (sums[ray - 1] + sums[ray + 1]) / 2)
            error = max(error, missed / max(sums[ray], floor))
        if error <= _TOLERANCE or 2 * rays > most:
            break
        rays *= 2
    circle.start, circle.rays, circle.floor = start, rays, floor
    circle.settled = error <= _TOLERANCE
    for ray in range(rays + 1):
        job.values[start + ray] = sums[ray]
    can_halve = rays >= 2 * FEWEST_RAYS and rays % (4 * job.roses.shape[1]) == 0
    return rays // 2 if can_halve and not _TOLERANCE / 4 < error <= _TOLERANCE else rays


@inner
def _hidden_feature(job: Folding, low: float, high: float) -> float:
    """The distance at which the fans stray most from straight lines, or 0 if all stay close.

    It reads every node of every fan between the two distances, so no jump or thin ring escapes.
    """
    levels, errors, sectors = job.by_sector[0], job.by_sector[1], job.roses.shape[1]
    for sector in range(sectors):
        levels[sector] = errors[sector] = 0.0
    worst, where = 0.0, 0.0
    for fan in range(len(job.spans)):
        end = job.spans[fan, 1]
        first = compact.cell_at(job.cells, job.spans[fan, 0], end, low)
        if first == end:
            continue
        last, weight, error = compact.cell_at(job.cells, first, end, high), 0.0, 0.0
        near = _across(job.singles, job.cells[first], low)[2]
        far = _across(job.singles, job.cells[last], high)[2] if last < end else 0.0
        for sector in range(sectors):
            weight += job.roses[fan, sector]
        for number in range(first, last + 1):
            cell = job.cells[min(number, end - 1)]
            before = job.cells[number - 1].high if number > first else cell.low
            for at in (np.nextafter(before, np.float32(np.inf)), cell.high):
                if low < at < high and (number < end or at > cell.high):
                    half = _across(job.singles, cell, np.float64(at))[2] if number < end else 0.0
                    off = abs(half - near - (far - near) * (at - low) / (high - low))
                    error = max(error, off)
                    if off * weight > worst:
                        worst, where = off * weight, np.float64(at)
        for sector in range(sectors):
            levels[sector] += job.roses[fan, sector] * (near + far) / 2
            errors[sector] += job.roses[fan, sector] * error
    for sector in range(sectors):
        if errors[sector] > _TOLERANCE * levels[sector]:
            return where
    return 0.0


@inner
def _lies_between(values: Records, inside: Any, middle: Any, outside: Any) -> bool:
    """Whether a circle's values are the means of its neighbours', on the rays that they share."""
    rays = min(inside.rays, middle.rays, outside.rays)
    by_inside, by_middle, by_outside = (
        inside.rays // rays,
        middle.rays // rays,
        outside.rays // rays,
    )
    for ray in range(rays):
        ends = values[inside.start + ray * by_inside] + values[outside.start + ray * by_outside]
        value = values[middle.start + ray * by_middle]
        if abs(value - ends / 2) > _TOLERANCE * max(value, middle.floor):
            return False
    return True


@kernel
def fold(job: Folding, low: float, high: float, rays: int) -> tuple[int, int]:
    """Fill `circles` from `low` to `high`, or until room runs out. Returns the room used.

    That is the count of circles and the count of values. `rays` is an even multiple of the sectors.
    """
    circles, waiting = job.circles, job.waiting
    count, depth, used, radius, checks = 0, 0, 0, low, False
    while used + MOST_RAYS < len(job.values) and count + 2 <= len(circles) and depth < DEEPEST:
        accepted, trusted = 0, False
        if radius:
            rays = _fill(job, waiting[depth], radius, rays, used)
            used, depth, radius = used + waiting[depth].rays + 1, depth + 1, 0.0
            if not count:
                accepted = 1
            elif checks and waiting[depth - 1].settled:
                between = circles[count - 1], waiting[depth - 1], waiting[depth - 2]
                trusted = _lies_between(job.values, *between)
                accepted = 2 * trusted
        elif not depth:
            reached = np.float64(circles[count - 1].radius)
            if reached >= np.float32(high):
                break
            radius, checks = min(reached * _WIDEST, high), False
        else:
            inside, outside = circles[count - 1], waiting[depth - 1]
            near, far = np.float64(inside.radius), np.float64(outside.radius)
            cells = math.pi * (far * far - near * near) / job.step**2
            # A ring of so few cells is summed sooner than it is halved.
            is_thin = cells * job.roses.shape[1] < 2 * outside.rays or far - near < 1e-6 * far
            if is_thin or not (inside.settled or outside.settled):
                accepted = 1
            else:
                radius = _hidden_feature(job, near, far)
                checks = not radius and inside.settled and outside.settled
                radius = radius or (near + far) / 2
        for _ in range(accepted):
            depth -= 1
            circles[count] = waiting[depth]
            # Until the end, `settled` of the circle before says whether its ring is trusted.
            if count:
                circles[count - 1].settled = trusted
            count += 1
    for number in range(count - 1, -1, -1):
        floor = max(circles[number].floor, circles[max(number - 1, 0)].floor)
        circles[number].floor = floor if number and circles[number - 1].settled else np.inf
    return count, used


@inlined
def _on_circle(values: Records, circle: Any, share: Any) -> Any:
    place = share * np.float32(circle.rays)
    at = np.uint64(circle.start) + np.uint32(place)
    return values[at] + (values[at + np.uint64(1)] - values[at]) * (place - np.floor(place))


@inner
def _look_up(block: Any, folded: Folded, source: int, reach: float) -> bool:
    """Add a table's values, and put those points out of reach. Returns whether any is left."""
    circles, first, last = folded.circles, folded.starts[source], folded.starts[source + 1] - 1
    if last <= first:
        return True
    turned, unit = np.float32(folded.first_rays[source]), folded.units[source]
    for i in range(BLOCK):
        share = (block.bearing[i] - turned) * np.float32(1 / TURN)
        block.work[i] = min(share - np.floor(share), _ALMOST_ONE)
    number, end, left = first + 1, last, False
    while number < end:
        middle = (number + end) // 2
        is_beyond = block.distance[0] > circles[middle].radius
        number, end = (middle + 1, end) if is_beyond else (number, middle)
    values, nearest, farthest = folded.values, circles[first].radius, circles[last].radius
    inside, outside = circles[number - 1], circles[number]
    for i in range(np.uint64(block.count)):
        distance = block.distance[i]
        if not inside.radius < distance <= outside.radius:
            if not nearest < distance <= farthest:
                left |= distance <= reach
                continue
            while distance > circles[np.uint64(number)].radius:
                number += 1
            while distance <= circles[np.uint64(number - 1)].radius:
                number -= 1
            inside, outside = circles[np.uint64(number - 1)], circles[np.uint64(number)]
        near = _on_circle(values, inside, block.work[i])
        rise = _on_circle(values, outside, block.work[i]) - near
        value = near + rise * ((distance - inside.radius) / (outside.radius - inside.radius))
        if value >= outside.floor or (value == 0 and outside.floor < np.inf):
            block.total[i] += unit * value
            block.distance[i] = np.inf
        else:
            left = True
    return left


@kernel
def sum_folded(tables: Tables, folded: Folded, job: Job, scratch: Records) -> None:
    """Points with only fans: from their tables, and from the fans where a table gives nothing."""
    block = scratch[0]
    blocks.start(block)
    while blocks.advance(block, job, tables.boxes):
        for chosen in range(block.in_block):
            number = job.chosen[OF_BLOCK, chosen]
            source = tables.sources[number]
            near = compact.measure_from_point(block, source)[0]
            if near > source.reach:
                continue
            radial.measure_bearings(block, source)
            if _look_up(block, folded, number, source.reach * (1 + 1e-6)):
                for index in range(source.term, source.term_end):
                    term = tables.terms[index]
                    if near * (1 - 1e-6) <= term.reach:
                        compact.add_fan(block, term, tables.cells, tables.arcs, tables.singles)
        blocks.store(block, job.out)
