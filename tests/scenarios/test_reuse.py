"""A site that is expanded with a cache equals the same site expanded afresh."""

import json
import random
import warnings

import numpy as np
import pytest
from shapely.geometry import box, mapping

from riskgrid import InputError, load_site, risk_field
from riskgrid.core.caches import caching
from riskgrid.core.diagnostics import warning_dicts
from riskgrid.scenarios.content import scenario_parts
from riskgrid.scenarios.expansion import incidents_of, outcomes_of, warnings_of
from riskgrid.site.description import methodology_of

SITE = """
crs = "local"
[[plan]]
file = "plan.geojson"
crs = "local"
[[scenario]]
name = "A"
on = "Tank A"
preset = "tank"
substance = "petrol"
roof = "fixed"
height = 12
bund_height = 1
[[scenario]]
name = "B"
on = "Tank B"
preset = "tank"
substance = "crude oil"
roof = "fixed"
height = 10
hours = "08:00-20:00"
[[scenario]]
name = "Pump"
x = 150
y = 10
preset = "pump"
substance = "petrol"
diameter = 0.1
throughput = 30
pressure = "9 bar"
roof = "fixed"
[[scenario]]
name = "Blast"
x = 40
y = 90
frequency = 1e-5
model = "blast"
reduced_mass = 500
[[scenario.escalation]]
name = "Spreads"
probability = 0.1
unit = "B"
within = 100
model = "pool_fire"
area = 200
"""


SQUARES = {"Tank A": (0, 0, 20, 20), "Tank B": (40, 0, 60, 20), "Bund": (-15, -15, 75, 75)}
FEATURES = [
    {"type": "Feature", "properties": {"name": name}, "geometry": mapping(box(*bounds))}
    for name, bounds in SQUARES.items()
]
CHANGES = [
    {'plan."Tank B".move': [100, 0]},
    {'plan."Tank B".move': [-100, 0]},
    {'plan."Tank A".move': [3, 2]},
    {"plan.Bund.move": [-30, 0]},
    {"plan.Bund.move": [30, 0]},
    {"scenario.A.height": 15},
    {"scenario.A.hours": "night"},
    {"scenario.B.diameter": 30},
    {"scenario.Pump.x": 20},
    {"scenario.Pump.throughput": 55},
    {"air.temperature": 308},
    {"method.probability": "table"},
]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "site.toml").write_text(SITE, encoding="utf-8")
    plan = {"type": "FeatureCollection", "features": FEATURES}
    (tmp_path / "plan.geojson").write_text(json.dumps(plan), encoding="utf-8")
    return tmp_path


def described(site):
    outcomes = outcomes_of(site)
    return (
        [(name, part.digest) for name, part in scenario_parts(outcomes).items()],
        [[outcomes.id(group, row) for row in range(len(group))] for group in outcomes],
        [warning.text() for warning in warnings_of(site)],
        methodology_of(site).consulted,
    )


@pytest.mark.parametrize("seed", range(3))
def test_random_changes_give_the_outcomes_and_warnings_of_a_fresh_expansion(folder, seed):
    changes = random.Random(seed).sample(CHANGES, 8)
    fresh = load_site(folder)
    expected = [described(fresh := fresh.replace(change)) for change in changes]
    with caching():
        site = load_site(folder)
        assert [described(site := site.replace(change)) for change in changes] == expected


@pytest.mark.parametrize(
    ("shift", "expanded"),
    # The blast may spread to B. A's bund holds more once B has left it.
    [([5, 0], {"B", "Blast"}), ([0, 100], {"A", "B", "Blast"})],
)
def test_only_a_moved_unit_and_those_that_ask_about_it_are_expanded_again(folder, shift, expanded):
    with caching():
        site = load_site(folder)
        moved = site.replace({'plan."Tank B".move': shift})
    assert {root.id for root in set(incidents_of(moved)) - set(incidents_of(site))} == expanded


def test_reused_warnings_point_at_the_present_lines(folder):
    def lines():
        return warning_dicts(warnings_of(load_site(folder)), "en")

    with caching():
        before = lines()
        (folder / "site.toml").write_text("# One\n# Two\n" + SITE, encoding="utf-8")
        after = lines()
    assert after == lines() != before


def test_faults_are_those_of_a_fresh_expansion(folder):
    def faults():
        with pytest.raises(InputError) as raised:
            load_site(folder).replace({"scenario.A.substance": None})
        return raised.value.text()

    with caching():
        cached = faults(), faults()
    assert cached == (faults(),) * 2


def test_field_from_layers_equals_the_field_of_the_whole(folder):
    def fields():
        site = load_site(folder)
        for change in CHANGES[2], CHANGES[8], CHANGES[5]:
            site = site.replace(change)
            with warnings.catch_warnings(action="ignore"):
                yield risk_field(site, 4, bounds=(-300, -200, 500, 400)).values

    with caching():
        cached = list(fields())
    np.testing.assert_allclose(cached, list(fields()), rtol=1e-6, atol=0)


def test_layers_keep_the_scenarios_of_one_line_together():
    line = {"geometry": "LINESTRING (0 0, 90 20)", "frequency": 1e-4, "model": "blast"}
    masses = {"small": 50, "middling": 400, "large": 3000}
    scenarios = [{**line, "name": name, "reduced_mass": mass} for name, mass in masses.items()]
    site = load_site({"crs": "local", "scenario": scenarios})
    with caching():
        cached = risk_field(site, 5)
    np.testing.assert_allclose(cached, risk_field(site, 5), rtol=1e-6, atol=0)
