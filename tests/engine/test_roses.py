"""Fans that are summed a circle at a time, for the table of a line or an area."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from riskgrid.engine.field import Field
from riskgrid.engine.tables.lookup import LookupTables
from riskgrid.engine.tables.roses import circle_sampler
from riskgrid.engine.tables.sources import tabulate
from riskgrid.engine.tables.terms import terms_of
from riskgrid.hazards.footprint import OUTDOORS
from riskgrid.scenarios.expansion import outcomes_of

PUFF = 'model = "toxic"\nsubstance = "chlorine"\nmass = 100'
FLASH = 'model = "flash_fire"\nsubstance = "propane"\nmass = 3000\ndrift = true'


def groups(make_site, *scenarios, sectors=8):
    text = f'crs = "local"\nweather.sectors = {sectors}\n'
    for bearing, share, speed in ((180, 0.5, 3), (0, 0.2, 3), (270, 0.3, 5)):
        text += f'[[wind]]\nfrom = {bearing}\nshare = {share}\nspeed = {speed}\nstability = "D"\n'
    text += "".join(f"[[scenario]]\nx = 0\ny = 0\nfrequency = 1\n{keys}\n" for keys in scenarios)
    return outcomes_of(make_site(text)).groups


@pytest.mark.parametrize(("keys", "sectors"), [(PUFF, 8), (PUFF, 36), (FLASH, 12)])
def test_circles_have_the_risk_of_their_points(make_site, keys, sectors):
    (group,), lookup = groups(make_site, keys, sectors=sectors), LookupTables()
    tables = tabulate([terms_of(group, "death", OUTDOORS, lookup, exact=False)], lookup)
    radii = group.footprint().reach.max() * np.linspace(0.013, 1.02, 40)
    rays = np.r_[np.linspace(-np.pi, np.pi, 4 * sectors + 1), 0.123, -2.2]
    x, y = np.outer(radii, np.sin(rays)), np.outer(radii, np.cos(rays))
    expected = Field([group]).at(x.ravel(), y.ravel()).reshape(x.shape)
    found = circle_sampler(tables, tables.terms)(radii, rays)
    assert (expected > 0).mean() > 0.2
    # The points' bearings are in single precision.
    assert_allclose(found, expected, rtol=1e-4, atol=1e-5 * expected.max())


def test_a_short_line_with_a_cloud_and_a_jet_agrees_with_the_exact_path(make_site):
    jet = 'model = "jet_fire"\nsubstance = "propane"\nflow = 20\ndirection = 30'
    line = shapely.LineString([(-1, 0), (2, 1)])
    found = [
        replace(group, form="line", geometry=np.full(len(group), line))
        for group in groups(make_site, FLASH, jet)
    ]
    x, y = np.random.default_rng(1).uniform(-60, 60, (2, 24))
    fast, exact = (Field(found, exact=exact).at(x, y) for exact in (False, True))
    counted = exact > 1e-3
    assert counted.sum() > 10
    assert_allclose(fast[counted], exact[counted], rtol=5e-3, atol=0)
