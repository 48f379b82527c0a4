"""1,000 explosions of 100 kg to 30 t on 2000 x 2000 cells of 1 m."""

import math
from collections.abc import Iterator

import numpy as np
from numba import njit

from benchmarks.harness import Row, fresh_field, grid_of, largest_error, timed, window
from benchmarks.sites import explosion_site
from riskgrid import risk_field
from riskgrid.engine.field import Field
from riskgrid.engine.workers import cores, in_order
from riskgrid.physics import blast, probits
from riskgrid.physics.probability import Conversion
from riskgrid.site.expansion import outcomes_of

_BAND = 32


def _numpy(grid, sources):
    """The formulas on each source's own window. It is given the reaches for nothing."""
    total, conversion = np.zeros((grid.height, grid.width)), Conversion()
    for x0, y0, reach, frequency, mass in sources:
        cells, x, y = window(grid, np.array([x0 - reach, y0 - reach, x0 + reach, y0 + reach]))
        r = np.maximum(np.sqrt((x - x0) ** 2 + (y - y0) ** 2), 1e-6)
        probit = probits.heavy_damage(blast.overpressure(mass, r), blast.impulse(mass, r))
        total[cells] += frequency * conversion(probit)
    return total


def _clear_of_jumps(grid, sources):
    """The cells over 1 cm from every circle at which a probability drops from 1 % to 0."""
    clear = np.ones((grid.height, grid.width), dtype=bool)
    for x0, y0, reach, _, _ in sources:
        cells, x, y = window(grid, np.array([x0, y0] * 2) + (reach + 1) * np.array([-1, -1, 1, 1]))
        clear[cells] &= np.abs(np.sqrt((x - x0) ** 2 + (y - y0) ** 2) - reach) > 0.01
    return clear


@njit(nogil=True)
def _add_constant(total, sources, top):
    for x0, y0, reach, frequency, _ in sources:
        first, last = int(1999.5 - y0 - reach + 1), int(1999.5 - y0 + reach)
        for row in range(max(top, first), min(top + _BAND, len(total), last + 1)):
            half = math.sqrt(max(reach**2 - (1999.5 - row - y0) ** 2, 0.0))
            span = total[row, max(0, int(x0 - half + 0.5)) : int(x0 + half + 0.5)]
            for column in range(len(span)):
                span[column] += frequency


def _limit(grid, sources):
    total = np.zeros((grid.height, grid.width))
    tops = list(range(0, grid.height, _BAND))
    list(in_order(lambda top: _add_constant(total, sources, top), tops, ahead=len(tops)))


def run() -> Iterator[Row]:
    site = explosion_site()
    grid, (group,) = grid_of(site), outcomes_of(site)
    mass = group.effects[0].constants()["reduced_mass"]
    sources = np.column_stack([group.x, group.y, group.footprint().reach, group.frequency, mass])
    seconds, reference = timed(lambda: _numpy(grid, sources))
    yield Row("NumPy in a window around each source", seconds, baseline=True)
    # Once an array this large has been freed, glibc keeps freed memory, and saves the page faults.
    seconds, _ = timed(lambda: _numpy(grid, sources).sum(), 2)
    yield Row("the same, called again with a warm allocator", seconds)

    risk_field(site, 500, exact=True)
    seconds, exact = timed(lambda: risk_field(site, exact=True).values)
    yield Row("the formulas per cell in numba (exact)", seconds, largest_error(exact, reference))

    fresh_field(site)
    whole, fast = timed(lambda: fresh_field(site), 20)
    clear = _clear_of_jumps(grid, sources)
    error = largest_error(fast[clear], reference[clear])
    yield Row("riskgrid, with all preparation", whole, error, "but within 1 cm of a jump")
    seconds, _ = timed(lambda: risk_field(site), 20)
    yield Row("riskgrid, on a site as load_site leaves it", seconds, note="expanded, reaches known")

    field = Field([group])
    one, _ = timed(lambda: field.whole(grid, threads=1), 10)
    every, _ = timed(lambda: field.whole(grid), 10)
    yield Row("its kernel alone, one core", one)
    yield Row(f"its kernel alone, {cores()} cores", every, note=f"{one / every:.2f} times one core")
    seconds, _ = timed(lambda: _limit(grid, sources), 10)
    note = f"riskgrid takes {whole / seconds:.1f} times this"
    yield Row("the limit: adding a constant to the same cells", seconds, note=note)
