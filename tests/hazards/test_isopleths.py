"""The compiled twin of the Gaussian clouds, and traced isopleths, against the NumPy formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from riskgrid.hazards.footprint import Footprint
from riskgrid.hazards.level_search import search_outwards
from riskgrid.results.distances import distances_to, searched_distances

SIZE = 12
ROWS = np.arange(SIZE)
BEST = {"method": {"methodology": "best-estimate"}}
#: The range of each key that is drawn.
RANGES = {"mass": (1, 1e5), "flow": (0.01, 300), "duration": (5, 3600), "height": (0.3, 20)}
GAUSSIAN = [
    ("toxic", "mass", {"substance": "chlorine"}),
    ("toxic", "mass height", {"substance": "ammonia"}),
    ("toxic", "flow duration", {"substance": "chlorine"}),
    ("toxic", "flow duration height", {"substance": "ammonia", "sigma_y": [0.2, 0.85]}),
    ("flash_fire", "mass", {"substance": "propane", "drift": True}),
    ("flash_fire", "flow", {"substance": "propane", "drift": True}),
    ("flash_fire", "flow duration", {"substance": "propane", "drift": True}),
    ("flash_fire", "flow duration height", {"substance": "hydrogen", "drift": True}),
]
OTHERS = [
    ("toxic", "mass", {"substance": "chlorine", "site": BEST}),
    ("vce", "flow duration", {"substance": "propane", "drift": True, "site": BEST}),
]


def drawn(hazard, model, keys, fixed):
    random = np.random.default_rng(len(keys))
    values = {key: np.exp(random.uniform(*np.log(RANGES[key]), SIZE)) for key in keys.split()}
    weather = {"wind": random.uniform(1, 9, SIZE), "stability": random.integers(0, 6, SIZE)}
    return hazard(model, **weather, **values, **fixed)


@pytest.mark.parametrize("case", GAUSSIAN)
def test_the_compiled_cloud_equals_the_formulas(hazard, case):
    cloud, random = drawn(hazard, *case).effects[0].timed(), np.random.default_rng(1)
    distance = np.exp(random.uniform(-4, 9, (800, SIZE)))
    angle = np.pi * random.random(distance.shape) ** 4
    quick, plain = (f(ROWS, distance, angle) for f in (cloud.quick_intensities, cloud.intensities))
    some = plain["concentration"] > 1e-100
    assert some.mean() > 0.2
    assert (quick["concentration"][~some] < 2e-100).all()
    for name in plain:
        assert_allclose(quick[name][some], plain[name][some], rtol=1e-7, atol=0)


@pytest.mark.parametrize("case", GAUSSIAN + OTHERS)
def test_isopleths_part_what_reaches_a_level_from_what_does_not(hazard, case):
    """The oracle is a dense scan of the formulas around circles, and the search along the ridge."""
    for effect in drawn(hazard, *case).effects:
        response, curves = effect.death, effect.isopleths(effect.death)
        searched, _ = search_outwards(effect, response, SIZE)
        assert searched.any()
        assert_allclose(curves[0].reach, searched, rtol=2e-3, atol=0)
        assert (curves[0].reach >= searched * (1 - 1e-5)).all()
        rows = np.repeat(ROWS, 20)
        distance = 0.1 + searched[rows] * np.random.default_rng(2).random(len(rows)) ** 2
        edges = np.hstack([curve.edges(rows, distance) for curve in curves])
        angles = np.pi * np.linspace(0, 1, 200) ** 2
        score = response.score(effect.intensities(rows[:, None], distance[:, None], angles))
        at, step = np.nonzero(np.diff(np.digitize(score, response.levels)))
        assert len(at) > 50
        between = (edges[at] >= angles[step, None]) & (edges[at] <= angles[step + 1, None])
        assert between.any(axis=1).all()
        # And no edge is spurious or misplaced.
        at, column = np.nonzero(edges < 3.14)
        beside = edges[at, column] * np.array([[1 - 1e-6], [1 + 1e-6]])
        score = response.score(effect.intensities(rows[at], distance[at], beside))
        assert np.diff(np.digitize(score, response.levels), axis=0).all()


@pytest.mark.parametrize("case", [case for case in GAUSSIAN + OTHERS if case[0] == "toxic"])
def test_lethal_distances_are_where_a_dense_scan_last_finds_the_chance(hazard, case):
    footprint, chances = Footprint(drawn(hazard, *case).effects, SIZE), [0.001, 0.01, 0.5, 0.99]
    traced, angles = distances_to(footprint, chances), np.pi * np.linspace(0, 1, 10_000) ** 2
    assert traced.any(axis=1).all()
    for chance, distance in zip(chances, traced, strict=True):
        within, beyond = (
            footprint.probability(ROWS[:, None], distance[:, None] * share, angles).max(axis=1)
            for share in (0.999, 1.001)
        )
        assert (within[distance > 0] >= chance).all()
        assert (beyond < chance).all()
    # The search in a few directions can miss a narrow tip on a flank.
    assert (traced >= searched_distances(footprint, chances) * (1 - 1e-5)).all()
