"""Clouds at the places where a table is most easily wrong, against the exact path."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from riskgrid.engine.field import Field
from riskgrid.engine.tables import folding
from riskgrid.scenarios.expansion import outcomes_of

PUFF = 'model = "toxic"\nsubstance = "chlorine"\nmass = {}'


def outcomes(make_site, keys, method="polynomial", speed=3, stability="D", sectors=8):
    wind = f'[[wind]]\nfrom = 180\nshare = 1\nspeed = {speed}\nstability = "{stability}"'
    head = f'crs = "local"\nmethod.probability = "{method}"\nweather.sectors = {sectors}\n{wind}'
    return outcomes_of(make_site(f"{head}\n[[scenario]]\nx = 0\ny = 0\nfrequency = 1\n{keys}"))


def both_paths(found, r, bearing, harm="death"):
    x, y = r * np.sin(bearing), r * np.cos(bearing)
    return (Field(found, harm, exact=exact).at(x, y) for exact in (False, True))


def assert_within_a_percent(fast, exact):
    """These clouds are certain death at their source, so a thousandth of the peak is 1e-3."""
    counted = exact > 1e-3
    assert counted.sum() > 50
    assert_allclose(fast[counted], exact[counted], rtol=1e-2, atol=0)


@pytest.mark.parametrize("method", ["polynomial", "normal"])
def test_there_is_no_risk_under_a_plume_that_has_not_come_down(make_site, method):
    stack = 'model = "toxic"\nsubstance = "CO"\nflow = 150\nduration = 900\nheight = 8'
    r = np.geomspace(0.02, 150, 300)
    fast, exact = both_paths(outcomes(make_site, stack, method), r, 0.1)
    assert not exact[r < 10].any()
    assert exact.max() > 0.1
    assert_allclose(fast[r < 10], 0, rtol=0, atol=0)


@pytest.mark.parametrize(("mass", "stability"), [(4227.5, "A"), (1875.4, "B")])
def test_the_weak_middle_of_a_puff_with_strong_flanks(make_site, mass, stability):
    found = outcomes(make_site, PUFF.format(mass), speed=1, stability=stability, sectors=16)
    r = found.groups[0].footprint().reach[0] * np.linspace(0.8, 0.95, 60)
    r, bearing = (each.ravel() for each in np.meshgrid(r, np.linspace(0, 0.5, 20)))
    assert_within_a_percent(*both_paths(found, r, bearing))


def test_the_steep_side_of_a_puff_at_the_side_of_a_sector(make_site):
    found = outcomes(make_site, PUFF.format(8.4), "normal", speed=1, sectors=72)
    edge = found.groups[0].footprint().edges(np.zeros(1, dtype=int), np.array([45.5]))[0, 0]
    bearing = np.radians(2.5) + edge - np.geomspace(1e-4, 1e-2, 200)
    assert_within_a_percent(*both_paths(found, 45.5, bearing))


def test_the_corners_of_the_probit_table_around_a_cloud(make_site):
    keys = (
        'effects = [{ model = "toxic", substance = "ammonia", dispersion = "passive", mass = 22 },'
        ' { model = "fireball", mass = 3000 }]'
    )
    found = outcomes(make_site, keys, "table", speed=5, stability="A")
    assert_within_a_percent(*both_paths(found, np.linspace(150, 235, 400), 3.0, "injury"))


def test_the_upwind_edge_of_a_dense_cloud_is_blurred_by_under_a_centimetre(make_site):
    """Just past that edge, the directions that miss a point open up like a root."""
    keys = 'model = "flash_fire"\nsubstance = "propane"\nmass = 34566\ndrift = true'
    found = outcomes(make_site, keys, speed=1, stability="B")
    breaks = found.groups[0].footprint().breaks[0]
    r = (breaks[breaks > 200][:, None] + np.linspace(0.0101, 0.05, 40)).ravel()
    r, bearing = (each.ravel() for each in np.meshgrid(r, np.pi - np.linspace(0, 0.4, 5)))
    assert_within_a_percent(*both_paths(found, r, bearing))


def test_a_line_whose_table_has_all_its_rays_still_gets_the_radii_that_it_needs(
    make_site, monkeypatch
):
    monkeypatch.setattr(folding, "_MOST_FOR_RAYS", 8000)
    group = outcomes(make_site, PUFF.format(100)).groups[0]
    line = np.full(len(group), shapely.LineString([(-40, 0), (40, 0)]))
    r = group.footprint().reach[0] * np.linspace(0.3, 0.97, 8)
    fast, exact = both_paths([replace(group, form="line", geometry=line)], r, 0.05)
    assert exact.min() > 1e-3
    assert_allclose(fast, exact, rtol=5e-3, atol=0)
