"""A footprint's probability at many points."""

import numpy as np
from numpy.testing import assert_allclose

from riskgrid.scenarios.expansion import outcomes_of


def test_a_long_list_of_points_keeps_its_order(make_site):
    zones = 'model = "zones"\nradii = [50, 120]\nlethality = [1, 0.3]\nangle = 90\ndirection = 0'
    site = make_site(f'crs = "local"\n[[scenario]]\nx = 0\ny = 0\nfrequency = 1\n{zones}')
    distance, angle = np.random.default_rng(0).uniform(0, [150, np.pi], (100_001, 2)).T
    found = outcomes_of(site).groups[0].footprint().probability(np.array(0), distance, angle)
    expected = np.select([distance <= 50, distance <= 120], [1, 0.3]) * (angle <= np.pi / 4)
    assert_allclose(found, expected, rtol=1e-12, atol=0)
