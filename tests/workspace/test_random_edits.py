"""Random edits of the samples, against variants of the loaded site and against fresh runs."""

import random

import numpy as np
import pytest
import shapely

import riskgrid
from riskgrid.readers.plan_changes import boundary_features
from riskgrid.site.addresses import address_of, slots_of
from riskgrid.site.records import blocks
from riskgrid.study.examples import samples
from riskgrid.workspace.document import Document

pytestmark = pytest.mark.filterwarnings("ignore::riskgrid.RiskgridWarning")

#: Between them: inline tables, English and Russian CSV, GeoJSON in degrees, a DXF and a workbook.
EDITED = ("pumping_station", "oil_depot", "drawing_and_excel", "lpg_store", "gas_pipeline")
PLACED = ("x", "y", "lon", "lat", "on")


@pytest.fixture
def reading_only(monkeypatch):
    """Expanding a site takes most of a load's time, and has no bearing on its records."""
    for module in ("load", "variants"):
        monkeypatch.setattr(f"riskgrid.loading.{module}.outcomes_of", lambda site: None)
    monkeypatch.setattr("riskgrid.loading.variants.block_checks", dict)
    monkeypatch.setattr("riskgrid.loading.variants.check_variants", lambda *_: None)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def random_change(site, chance):
    slots = [s for s in slots_of(site) if s.names[0] != "wind" and s.key.name not in PLACED]
    fence = {feature.name for feature in boundary_features(site)}
    feature = chance.choice([f for f in site.plan if f.name and f.name not in fence])
    slot, record = chance.choice(slots), chance.choice(site.all("scenario"))
    plan, scenario = address_of(("plan", feature.name)), address_of(("scenario", record.id))
    x, y = np.round(feature.geometry.centroid.coords[0]).tolist()
    new = f"New {chance.randrange(10**6)}"
    fire = {"name": new, "model": "fireball", "mass": "2 t", "frequency": 1e-6, "on": new}
    return chance.choice(
        [
            {slot.address: {"times": 0.9}},
            {slot.address: {"times": 0.75}},
            {slot.address: float(f"{slot.value * 0.95:.6g}")},
            {f"{scenario}.factor": 0.5},
            {f"{scenario}.name": new},
            {f"{scenario}.x": x + 3, f"{scenario}.y": y},
            {scenario: None},
            {f"{plan}.move": [chance.randint(-9, 9), 2.5]},
            {f"{plan}.turn": 30, f"{plan}.to": [x + 1, y - 2]},
            {plan: None},
            {"add.plan": {"name": new, "geometry": f"POINT ({x} {y})"}, "add.scenario": fire},
        ]
    )


def assert_same_values(found, expected):
    if hasattr(expected, "places"):
        shapes = [[place.geometry for place in record.places] for record in (found, expected)]
        assert shapely.equals_exact(*shapes, tolerance=1e-3).all(), found.id
        # A record with no name goes by its number, which a removal changes in the files only.
        assert found.id == expected.id or "name" not in found.values | expected.values
        found, expected = (
            {n: v for n, v in record.values.items() if n not in (*PLACED, "name") and v != ()}
            for record in (found, expected)
        )
        assert found.keys() == expected.keys(), found.keys() ^ expected.keys()
        for name in expected:
            assert_same_values(found[name], expected[name])
    elif type(expected) is tuple:
        for pair in zip(found, expected, strict=True):
            assert_same_values(*pair)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-11, abs=0)
    else:
        assert found == expected


def assert_same_records(found, expected):
    """In any order, since a record that leaves its file becomes the last of its block."""
    for block in (found.records.keys() | expected.records.keys()) - {"site", "variant"}:
        both = (sorted(site.all(block), key=lambda r: r.id) for site in (found, expected))
        assert_same_values(*map(tuple, both))


@pytest.mark.slow
@pytest.mark.parametrize("name", samples())
def test_sample_opens_with_its_records_and_saves_no_byte(name, sample, reading_only):
    folder = sample(name)
    before, document, site = contents(folder), Document(folder), riskgrid.load_site(folder)
    assert not document.reading_faults
    for block in site.records.keys() - {"wind"}:
        if blocks()[block].form != "table":
            assert [r.id for r in document.records(block)] == [r.id for r in site.all(block)]
            assert [r.places for r in document.records(block)] == [
                r.places for r in site.all(block)
            ]
    assert (document.plan, document.frame) == (site.plan, site.frame)
    assert document.save() == []
    assert contents(folder) == before


@pytest.mark.slow
@pytest.mark.parametrize("name", EDITED)
def test_edits_do_what_variants_do(name, sample, reading_only):
    """`Site.replace` changes parsed records and never reads a file, so it is independent."""
    folder, chance = sample(name), random.Random(1)
    before, workspace, count = contents(folder), riskgrid.Workspace(folder), 0
    while count < 8:
        change = random_change(workspace.site, chance)
        try:
            expected = workspace.site.replace(change)
        except riskgrid.InputError:
            continue
        workspace.apply(change)
        assert not workspace.faults, change
        assert_same_records(workspace.site, expected)
        count += 1
    assert contents(folder) == before
    workspace.save()
    assert riskgrid.load_site(folder).inputs == workspace.site.inputs
    while workspace.undo():
        pass
    workspace.save()
    assert before.items() <= contents(folder).items()


@pytest.mark.parametrize(
    "first",
    [{"scenario.V-1.x": 109, "scenario.V-1.y": 117}, {"scenario.V-1": None}],
    ids=["moved", "removed"],
)
def test_feature_is_removed_after_its_joined_record(first, sample, reading_only):
    """A vessel that was put elsewhere stays, and a removed one leaves no row without a feature."""
    workspace = riskgrid.Workspace(sample("lpg_store"))
    workspace.apply(first)
    expected = workspace.site.replace({"plan.V-1": None})
    workspace.apply({"plan.V-1": None})
    assert_same_records(workspace.site, expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pumping_station", "drawing_and_excel"])
def test_results_equal_a_fresh_run_of_the_saved_files(name, sample):
    folder, chance = sample(name), random.Random(2)
    workspace = riskgrid.Workspace(folder)
    for _ in range(4):
        for action in chance.choices(["edit", "undo", "redo"], [4, 1, 1], k=3):
            if action == "edit":
                workspace.apply(random_change(workspace.site, chance))
            else:
                getattr(workspace, action)()
            while workspace.faults:
                assert workspace.undo()
        field = workspace.field(step=10)
        people = workspace.people() if workspace.site.all("people") else None
        workspace.save()
        np.testing.assert_array_equal(field, riskgrid.Workspace(folder).field(step=10))
        # A workspace sums layers of float32, so the two differ by some roundings of 6e-8.
        np.testing.assert_allclose(field, riskgrid.risk_field(folder, step=10), rtol=1e-6, atol=0)
        assert people is None or people == riskgrid.people_risk(folder)
