"""Tables that a `caching` block keeps by content, against those that are fitted afresh."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from riskgrid.core.caches import caching
from riskgrid.engine.field import Field
from riskgrid.engine.tables import fans, sources, wedges
from riskgrid.hazards.footprint import Footprint, Protection
from riskgrid.scenarios.expansion import outcomes_of

HEAD = """
crs = "local"
method.probability = "table"
wind = [
    { from = 180, share = 0.7, speed = 3, stability = "D" },
    { from = 70, share = 0.3, speed = 1.5, stability = "F" },
]
"""
MODELS = (
    'model = "toxic"\nsubstance = "chlorine"\nmass = {}',
    'model = "flash_fire"\nsubstance = "propane"\ndrift = true\nmass = {}',
    'model = "blast"\nreduced_mass = {}',
    'model = "pool_fire"\nsubstance = "propane"\narea = {}',
)
LINE = """{"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {},
"geometry": {"type": "LineString", "coordinates": [[-80, -30], [40, 10]]}}]}"""
X, Y = np.random.default_rng(0).normal(0, 60, (2, 300))


@pytest.fixture
def groups_of(make_site):
    def build(sizes, x=0):
        blocks = [
            f"x = {x + 9 * n}\ny = 5\n{model.format(size)}"
            for model in MODELS
            for n, size in enumerate(sizes)
        ]
        blocks += [f'file = "line.geojson"\n{MODELS[3].format(size)}' for size in sizes[-1:]]
        text = "".join(f"[[scenario]]\nfrequency = 1e-5\n{block}\n" for block in blocks)
        return list(outcomes_of(make_site(HEAD + text, {"line.geojson": LINE})))

    return build


@pytest.fixture
def fitted(monkeypatch):
    """The sizes of the footprints that are searched or fitted, and a 1 for each fold."""
    sizes = []

    def count(owner, name, size):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: sizes.append(size(*given)) or real(*given))

    count(fans, "_fit", lambda _, footprint: footprint.size)
    count(wedges, "_fit", lambda footprint, *_: footprint.size)
    count(Footprint, "_find_roots", lambda footprint: footprint.size)
    count(sources, "fold", lambda *_: 1)
    return sizes


def test_moved_sources_fit_nothing_and_changed_ones_only_their_own(groups_of, fitted):
    with caching():
        Field(groups_of([40, 300]))
        both = sum(fitted)
        fitted.clear()
        Field(groups_of([40, 300], x=25))
        assert not fitted
        kept = Field(groups_of([300, 40, 90])).at(X, Y)
        assert 0 < sum(fitted) < 0.7 * both
    assert (kept > 0).mean() > 0.5
    assert_array_equal(kept, Field(groups_of([300, 40, 90])).at(X, Y))


def test_harms_and_shelters_do_not_take_each_others_tables(groups_of):
    shelter = Protection(factors=(("thermal", 0.2), ("toxic", 0.1)))
    asked = [("death",), ("injury",), ("death", shelter)]
    with caching():
        kept = [Field(groups_of([30]), *each).at(X, Y) for each in asked]
    for values, each in zip(kept[1:], asked[1:], strict=True):
        assert (values != kept[0]).any()
        assert_array_equal(values, Field(groups_of([30]), *each).at(X, Y))
