"""Trying a variant, and storing it."""

import shutil
import tomllib

import pytest
import shapely

import riskgrid
from riskgrid.workbench.variant_changes import find_changes
from riskgrid.workbench.worker_process import Job
from riskgrid.workspace.document import Document
from tests.workbench.servers import SMALL_SITE, expect


@pytest.fixture
def document(samples, tmp_path):
    return Document(shutil.copytree(samples / "pumping_station_equipment", tmp_path / "site"))


def changes_of(document, before):
    tried = document.snapshot()
    return find_changes(Job(snapshot=tried, site=tried.load(), base=before.load()), before, "en")


def shape_of(document, name):
    return next(feature for feature in document.plan if feature.name == name)


@pytest.mark.filterwarnings("ignore::riskgrid.RiskgridWarning")
def test_a_stored_variant_is_the_site_that_was_tried(document):
    """The oracle is the edited site itself: its risk at three points, and its people."""
    before = document.snapshot()
    document.apply(
        {
            'plan."Tank 1".move': [3, -2],
            "scenario.Trunk line.pressure": "4 MPa",
            "people.Office": None,
            "people.Operators.headcount": None,
            "air.temperature": "5 °C",
        }
    )
    workshop = shape_of(document, "Workshop")
    document.reshape([(workshop, shapely.affinity.scale(workshop.geometry, 2, 1))])
    document.copy(document.record("scenario", "Tank 2"))
    x, y = workshop.geometry.centroid.coords[0]
    document.add("people", [{"name": "Guard", "group": "staff", "count": 1, "x": x, "y": y}])
    tried, found = document.snapshot().load(), changes_of(document, before)
    assert found.changes['plan."Tank 1".move'] == [3, -2]
    assert 'scenario."Trunk line".pressure = "4 MPa"' in found.lines

    document.restore(before)
    document.apply({"variant.new": found.changes})
    document.save()
    stored = riskgrid.load_site(f"{document.path}#new")
    xs, ys = [x, *shape_of(document, "Tank 1").geometry.bounds[::2]], [y] * 3
    risks = [riskgrid.risk_at_points(site, xs, ys) for site in (stored, tried)]
    assert risks[0] == pytest.approx(risks[1], rel=1e-6, abs=0)
    assert {r.id for r in stored.all("people")} == {r.id for r in tried.all("people")}


def test_edits_that_no_variant_can_hold_are_refused(document):
    before = document.snapshot()
    with pytest.raises(riskgrid.RiskgridError, match="Nothing has changed"):
        changes_of(document, before)
    document.apply({"plan.Fence.move": [1, 0]})
    with pytest.raises(riskgrid.RiskgridError, match=r"A variant cannot hold.*boundary"):
        changes_of(document, before)
    document.undo()
    document.apply({"variant.other": {"air.temperature": 300}})
    with pytest.raises(riskgrid.RiskgridError, match=r"cannot hold.*other variants"):
        changes_of(document, before)
    document.undo()
    wall = shape_of(document, "Tank 1").geometry.buffer(3)
    document.add_feature("Wall", wall, {"kind": "bund"})
    with pytest.raises(riskgrid.RiskgridError, match=r"Begin the name of .Wall."):
        changes_of(document, before)


@pytest.mark.slow
def test_a_variant_is_shown_against_the_site_then_dropped_stored_or_kept(workbench):
    """Closed form: a quarter of the frequency gives a quarter of the collective risk of 3e-4."""
    page, file = workbench.open(SMALL_SITE), workbench.folder / "site.toml"
    box = page.locator(".results-body:not(.stale) .fn-box")

    def try_and(ending):
        page.get_by_role("button", name="Try a variant").click()
        expect(page.locator(".trial")).to_be_visible()
        workbench.server.apply({"scenario.Blast.frequency": 2.5e-5})
        expect(box.locator(".change")).to_have_text("−75.0 %, was 3.00·10−4")
        expect(box.locator(".before")).to_have_count(2)
        page.get_by_role("button", name=ending).click()

    try_and("Drop")
    expect(box.locator(".figure")).to_have_text("3.00·10−4")
    expect(page.locator(".save-state")).to_have_text("Saved")

    try_and("Store as a variant")
    page.locator(".sheet input").fill("rarer")
    page.keyboard.press("Enter")
    expect(box.locator(".figure")).to_have_text("3.00·10−4")

    try_and("Keep")
    expect(box.locator(".change")).to_have_count(0)
    page.get_by_role("button", name="Save (Ctrl+S)").click()
    expect(page.locator(".save-state")).to_have_text("Saved")
    saved = tomllib.loads(file.read_text())
    assert saved["scenario"][0]["frequency"] == 2.5e-5
    assert saved["variant"] == {"rarer": {"scenario": {"Blast": {"frequency": 2.5e-5}}}}
