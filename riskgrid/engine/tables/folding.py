"""Folding the terms of a line or an area into a table by distance and bearing, or into rings."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from riskgrid.core.arrays import Bools, Floats
from riskgrid.engine.kernels.records import FAN, GAUSS, SOURCE, SQUARED_DEGREE, Records, Tables
from riskgrid.engine.tables.lookup import sort_by_kernel, sum_at_points
from riskgrid.engine.tables.radial_fits import INSIDE, Rule
from riskgrid.engine.tables.roses import circle_sampler

#: Gives a row for each squared radius, and a column for each bearing.
_Sample: TypeAlias = Callable[[Floats, Floats], Floats]

_RULE = Rule(SQUARED_DEGREE, 25, lean=0.5)
#: The rule's nodes at t = ∓0.5, through which a ring that is too thin to halve is made linear.
_QUARTERS = [8, 16]
#: Relative: of a ring's polynomial, and of the kernel's quadrature.
_FIT_TOLERANCE, _GAUSS_TOLERANCE = 1e-3, 5e-4
#: Chords on which the quadrature is tried: t at their start and end, and the power of its growth
#: between. The power is 2 from the foot of a chord, and nearly 1 far from it.
_CHORDS = (-1, 1, 2), (-1, 1, 1), (0, 1, 2), (-1, 0, 2), (0.5, 1, 2)
#: Relative, within a cell: of an area's rings, and of a table with rays.
_RING_TOLERANCE, _RAY_TOLERANCE = 2e-3, 2.5e-3
#: A value counts as at least this share of the highest at its radius.
_FLOOR = 3e-3
#: The kernel's series for the arctangent holds for this many rays or more.
_FEWEST_RAYS = 48
#: A table that has so many values gets no more rays, and no more radii. The errors left between
#: rays are narrow and of either sign, so a line averages them out. Those between radii add up.
_MOST_FOR_RAYS, _LARGEST = 250_000, 1_000_000
#: Nodes stand this far to each side of a jump, relative or in radians: clear of float32's noise.
_BESIDE = 3e-6
_SHARES = np.array([0.5, 0.15])


def _chord_means(nodes: Floats, weights: Floats) -> Floats:
    """By a rule on 0 to 1, the mean of each power of t on each of the chords."""
    ts = [start + (end - start) * nodes**power for start, end, power in _CHORDS]
    return np.array([weights @ np.vander(t, SQUARED_DEGREE + 1, increasing=True) for t in ts])


_FULL_NODES, _FULL_WEIGHTS = np.polynomial.legendre.leggauss(SQUARED_DEGREE + 1)
_TRUE_MEANS = _chord_means((_FULL_NODES.real + 1) / 2, _FULL_WEIGHTS.real / 2)
_GAUSS_ERRORS = _chord_means(*GAUSS) - _TRUE_MEANS


def _line_rings(
    sample: Callable[[Floats], Floats], breaks: Floats, reach: float, beside: float
) -> Floats:
    """Halve rings until each is a polynomial in r². Laid out for `kernels.rings`.

    `sample` is of distances, and is trusted from a share `beside` of them away from a break.
    """
    ladder = reach / 4.0 ** np.arange(max(np.log2(reach), 7) / 2)
    radii = np.unique(np.r_[0.0, ladder, breaks])
    low, high, found = radii[:-1], radii[1:], []
    while len(low):
        rings, good = _fit_rings(sample, low, high, reach, beside)
        found.append(rings[good])
        low, high = low[~good], high[~good]
        middle = (low + high) / 2
        low, high = np.append(low, middle), np.append(middle, high)
    rings = np.vstack(found)
    rings = rings[np.argsort(rings[:, 0])]
    # A ring that is flat, and level with the next, becomes a part of it.
    absorbed = (rings[:-1, 1:] == rings[1:, 1:]).all(axis=1) & ~rings[:-1, 2:].any(axis=1)
    return rings[np.append(~absorbed, True)].ravel()


def _thinnest_ring(radii: Floats, reach: float) -> Floats:
    """The width up to which a ring is not halved, m."""
    return np.maximum(min(0.01, 1e-3 * reach), 1e-4 * radii)


def _fit_rings(
    sample: Callable[[Floats], Floats], low: Floats, high: Floats, reach: float, beside: float
) -> tuple[Floats, Bools]:
    """A row for each ring, and whether that ring is within the tolerances."""
    inset = np.minimum(beside * high, (high - low) / 2)
    middle, half = (high * high + low * low) / 2, (high * high - low * low) / 2
    places = np.clip(np.sqrt(np.maximum(middle + half * _RULE.nodes, 0)), low + inset, high - inset)
    values = sample(places.ravel()).reshape(places.shape)
    powers, excess = _RULE.fit(values, _FIT_TOLERANCE * values)
    missed, means = (np.einsum("ck,kp->cp", of, powers) for of in (_GAUSS_ERRORS, _TRUE_MEANS))
    good = (excess <= 1) & (np.abs(missed) <= _GAUSS_TOLERANCE * means).all(axis=0)
    straight = (values == values[0]).all(axis=0) | (high - low <= _thinnest_ring(high, reach))
    ts = (places[_QUARTERS] ** 2 - middle) / half
    powers[:, straight] = 0.0
    powers[:2, straight] = _fit_line(ts[:, straight], values[_QUARTERS][:, straight])
    return np.column_stack([high * high, *powers]), good | straight


def _fit_line(ts: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The powers of the line through each column's two values. It is level if they lie close."""
    run, rise = ts[1] - ts[0], values[1] - values[0]
    slope = np.divide(rise, run, out=np.zeros_like(rise), where=np.abs(run) > 0.5)
    return values[0] + rise / 2 - slope * (ts[0] + run / 2), slope


def fold(tables: Tables, terms: Records, breaks: Floats, directional: bool, area: bool) -> Floats:
    """The sum of the terms around a point, laid out for `kernels.rings` or `kernels.polar`.

    `breaks` are the distances where some term jumps; unless `directional`, none depends on the
    bearing.
    """
    reach, sample = terms["reach"].max(), _sampler(tables, terms, directional)
    breaks = breaks[(breaks > 4 * INSIDE) & (breaks < reach * (1 - 2 * _BESIDE))]
    if not (directional or area):
        return _line_rings(lambda r: sample(r * r, np.zeros(1))[:, 0], breaks, reach, _BESIDE)
    # An area's rule needs neighbouring radii to be alike in size.
    ratio = max(reach / (0.02 if area else 1.0), 99)
    ladder = reach / 1.4 ** np.arange(1, np.log(ratio) / np.log(1.4))
    beside = np.outer(breaks, [1 - _BESIDE, 1 + _BESIDE]).ravel()
    squares = np.unique(np.r_[0.0, ladder, beside, reach * (1 - _BESIDE)]) ** 2
    even = np.linspace(-np.pi, np.pi, _FEWEST_RAYS + 1)
    rays = _first_rays(tables.arcs, terms, even) if directional else np.zeros(1)
    values = sample(squares, rays)
    kept = _distinct_nodes(np.sqrt(squares), 2.5 * _BESIDE * np.sqrt(squares), values)
    squares, values = squares[kept], values[kept]
    kept = _distinct_nodes(rays, 2.5 * _BESIDE, values.T)
    squares, rays, values = _refine_table(sample, squares, rays[kept], values[:, kept])
    if not directional:
        rays, values = even, np.repeat(values, len(even), axis=1)
    values[:, -1], squares[-1] = values[:, 0], reach**2
    widths = np.diff(rays, append=np.inf)
    directions = np.column_stack([np.sin(rays), np.cos(rays), 1 / widths])
    directions[-1, :2] = directions[0, :2]
    parts = [np.array(values.shape), squares, directions, values]
    if area:
        rings = (values[1:] + values[:-1]) * np.diff(squares)[:, None] / 4
        tails = np.cumsum(np.vstack([np.zeros(len(rays)), rings[::-1]]), axis=0)[::-1]
        parts += [tails, np.trapezoid(tails[0], rays)]
    return np.concatenate([np.ravel(part) for part in parts])


def _sampler(tables: Tables, terms: Records, directional: bool) -> _Sample:
    are_fans = terms["kind"] == FAN
    on_circles = circle_sampler(tables, terms[are_fans]) if directional else None
    rest, reach = terms[~are_fans] if on_circles else terms, terms["reach"].max()
    if len(rest):
        source = np.zeros(1, SOURCE)
        source["reach"], source["term_end"] = 2 * reach, len(rest)
        box = np.array([[-2, -2, 2, 2]]) * reach
        around = sort_by_kernel(tables._replace(boxes=box, sources=source, terms=rest))

    def sample(squares: Floats, rays: Floats) -> Floats:
        radii = np.maximum(np.sqrt(squares), 2 * INSIDE)
        if on_circles and not len(rest):
            return on_circles(radii, rays)
        inside = np.clip(rays, _BESIDE - np.pi, np.pi - _BESIDE)
        x, y = np.outer(radii, np.sin(inside)), np.outer(radii, np.cos(inside))
        values = sum_at_points(around, x.ravel(), y.ravel()).reshape(x.shape)
        return values + on_circles(radii, rays) if on_circles else values

    return sample


def _first_rays(arcs: Records, terms: Records, even: Floats) -> Floats:
    """Rays on both sides of each bearing at which a term may jump, and on those where it bends."""
    corners: list[Floats] = [np.zeros(0)]
    for kind, first, end in sorted(set(terms[["kind", "arc", "arc_end"]].tolist())):
        low = arcs["low"][first:end]
        corners += [low] if kind == FAN else [np.append(low, np.pi) - _BESIDE, low + _BESIDE]
    every = np.concatenate(corners)
    every = every[np.abs(every) < np.pi - _BESIDE / 2]
    # A ray right on a jump would flicker between its two sides.
    clear = (np.abs(even[:, None] - every) > 2 * _BESIDE).all(axis=1)
    return np.unique(np.r_[-np.pi, every, even[clear], np.pi])


def _distinct_nodes(nodes: Floats, gap: Floats | float, values: Floats) -> Bools:
    """A mask that drops each inner node which lies close behind another and has its values."""
    close = np.diff(nodes, prepend=-np.inf) < gap
    alike = np.abs(np.diff(values, axis=0)) <= 1e-4 * values.max(axis=1)[1:, None]
    close[1:] &= alike.all(axis=1)
    close[-1] = False
    return ~close


def _refine_table(
    sample: _Sample, squares: Floats, rays: Floats, values: Floats
) -> tuple[Floats, Floats, Floats]:
    """Halve rings and sectors in turn, until each one's middle is where a straight line puts it."""
    from riskgrid.engine.kernels.polar_fitting import check_rings, check_sectors  # They load numba.

    allowed = _RAY_TOLERANCE if len(rays) > 1 else _RING_TOLERANCE, _FLOOR
    values = np.ascontiguousarray(values)
    rings, sectors = np.ones(len(squares) - 1, dtype=bool), np.ones(len(rays) - 1, dtype=bool)

    while (rings.any() or sectors.any()) and (values.size < _LARGEST or len(rays) == 1):
        radii = np.sqrt(squares)
        at = np.flatnonzero(rings & (np.diff(radii) > _thinnest_ring(radii[1:], radii[-1])))
        # The middle alone would pass a ring in which the curve turns over.
        trials = squares[at] + np.outer(_SHARES, np.diff(squares)[at])
        found = sample(trials.ravel(), rays).reshape(len(_SHARES), len(at), len(rays))
        bad = np.zeros(len(at), dtype=bool)
        check_rings(values, at, _SHARES, found, *allowed, bad)
        squares = np.insert(squares, at[bad] + 1, trials[0, bad])
        if bad.any():
            values = np.insert(values, at[bad] + 1, found[0, bad], axis=0)
        rings = _new_cells(len(squares), at[bad])

        at = np.flatnonzero(sectors & (np.diff(rays) > 5e-4))
        at = at if values.size < _MOST_FOR_RAYS else at[:0]
        if len(at):
            middle = (rays[at] + rays[at + 1]) / 2
            found, bad = sample(squares, middle), np.zeros(len(at), dtype=bool)
            check_sectors(values, at, found, *allowed, bad)
            at = at[bad]
            rays = np.insert(rays, at + 1, middle[bad])
            # `take` is several times as quick as `insert` along rows.
            columns = np.insert(
                np.arange(values.shape[1]), at + 1, values.shape[1] + np.flatnonzero(bad)
            )
            values = np.hstack([values, found]).take(columns, axis=1)
        sectors = _new_cells(len(rays), at)
    return squares, rays, values


def _new_cells(nodes: int, halved: np.ndarray) -> Bools:
    """Which cells are new, once those at `halved` have become two each."""
    fresh = np.zeros(nodes - 1, dtype=bool)
    first = halved + np.arange(len(halved))
    fresh[first] = fresh[first + 1] = True
    return fresh
