"""Ten passive ammonia plumes of 5 to 50 kg/s under a 16 x 6 rose."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Row, beside_numpy, rose_text, site_of, window
from riskgrid.scenarios.expansion import outcomes_of

#: Within each sector. Fewer leave petals of tens of percent.
_DIRECTIONS = 8


def _site():
    random = np.random.default_rng(1999)
    scenarios = "".join(
        f'[[scenario]]\nx = {x}\ny = {y}\nfrequency = 1e-5\nmodel = "toxic"\n'
        f'substance = "ammonia"\nflow = {5 * 10**power}\nduration = 1800\n'
        'dispersion = "passive"\n'
        for x, y, power in random.uniform(0, [1000, 1000, 1], (10, 3))
    )
    return site_of(f'crs = "local"\n[grid]\nstep = 5\n{rose_text()}{scenarios}')


def _numpy(site, grid):
    """Per weather and direction, the formulas in a window around that one plume."""
    total = np.zeros((grid.height, grid.width))
    for group in outcomes_of(site):
        footprint, (cloud,) = group.footprint(), group.effects
        for row, reach in enumerate(footprint.reach):
            law, x0, y0 = group.directions_of(row), group.x[row], group.y[row]
            radii = reach * np.linspace(0.001, 0.999, 40)
            edges = footprint.edges(np.full(len(radii), row), radii)
            sides = np.where(edges < np.pi, edges, 0.0).max(axis=1) * np.array([[-1.05], [1.05]])
            within = (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS - 0.5
            axes = np.radians(law.bearings[:, None] + law.widths[:, None] * within).ravel()
            for axis, share in zip(axes, np.repeat(law.shares, _DIRECTIONS), strict=True):
                east, north = x0 + radii * np.sin(axis + sides), y0 + radii * np.cos(axis + sides)
                box = np.array([east.min() - 5, north.min() - 5, east.max() + 5, north.max() + 5])
                cells, x, y = window(grid, box)
                off = np.abs((np.arctan2(x - x0, y - y0) - axis + np.pi) % (2 * np.pi) - np.pi)
                # The footprint itself would evaluate the cloud's compiled form.
                distance = np.hypot(x - x0, y - y0)
                probit = cloud.death.score(cloud.intensities(np.array(row), distance, off))
                plume = cloud.death.probability(probit) * (distance <= reach)
                total[cells] += group.frequency[row] * share / _DIRECTIONS * plume
    return total


def run() -> Iterator[Row]:
    return beside_numpy(_site(), f"NumPy, {_DIRECTIONS} directions a sector", _numpy, 2000)
