import numpy as np
import pytest
from scipy.stats import norm

from riskgrid.results import cut_levels
from riskgrid.scenarios.expansion import outcomes_of


def probit(mass, r):
    """NPB 5-2005, written out."""
    pressure = 101_000 * (0.8 * mass**0.33 / r + 3 * mass**0.66 / r**2 + 5 * mass / r**3)
    return 5 - 0.26 * np.log((17_500 / pressure) ** 8.4 + (290 * r / (123 * mass**0.66)) ** 9.3)


@pytest.mark.parametrize(("count", "error"), [(150, 0.005), (900, 0.1)], ids=["all", "sampled"])
def test_the_hidden_tail_of_many_blasts_is_the_sum_of_their_probits(make_site, count, error):
    """The points lie beyond every cut, where the tails are all the risk that there is."""
    random = np.random.default_rng(count)
    x, y = random.uniform(0, 20, (2, count))
    mass, frequency = random.uniform(1500, 2000, count), 10 ** random.uniform(-8, -5, count)
    rows = "".join(f"{a},{b},{m},{f}\n" for a, b, m, f in zip(x, y, mass, frequency, strict=True))
    text = 'crs = "local"\n[[scenario]]\nfile = "a.csv"\nmodel = "blast"\n'
    site = make_site(text, {"a.csv": f"x,y,reduced_mass,frequency\n{rows}"})
    (group,) = outcomes_of(site)
    turns, radius = np.linspace(0, 6, 30), group.footprint().reach.max() + 15
    points = 10 + radius * np.array([np.sin(turns), np.cos(turns)])
    distance = np.hypot(points[0, :, None] - x, points[1, :, None] - y)
    expected = (norm.cdf(probit(mass, distance) - 5) @ frequency).max()
    level = np.array([2 * expected])
    (found,) = cut_levels.hidden_risk([group], level, points[None])
    assert found == pytest.approx(expected, rel=error, abs=0)
