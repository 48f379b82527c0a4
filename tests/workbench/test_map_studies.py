"""Whole studies from an empty folder, drawn on the map, against `riskgrid run` of the same."""

import json
import math

import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw

import riskgrid
from riskgrid.export.styles import risk_label
from riskgrid.site.frame import WGS84, transform_shapes
from tests.workbench.forms.test_in_browser import field
from tests.workbench.map_driver import MapDriver
from tests.workbench.servers import expect
from tests.workbench.test_start import accept, choose, click_at, give, run_study

pytestmark = pytest.mark.slow


def start_with(workbench, path):
    page = workbench.open()
    page.get_by_label("Name").fill("Study")
    choose(page, "Methodology", "Classic")
    give(page, path)
    expect(page.locator(".start-files .q-chip")).to_have_count(1)
    page.get_by_role("button", name="Create the site").click()
    return page


def type_value(page, name, key, value):
    """In the form that the map has opened."""
    expect(field(page, "name")).to_have_value(name)
    field(page, key).fill(value)
    field(page, key).press("Enter")


def finish(workbench, driver, point, again, cli):
    """Click a point, run the study, and hold both to a run of the saved folder. Gives its site."""
    page = driver.page
    workbench.settle(page)
    driver.wait()
    driver.press("Escape", "Escape", "KeyI")
    driver.click(point)
    expect(page.locator(".map-total")).to_be_visible()
    clicked, shown_risk = driver.ask("map.editor.probed"), page.locator(".map-total").inner_text()
    assert "Study" in run_study(page).title()

    assert cli("run", workbench.folder, "--step", "10", "-o", again).status == 0
    shown, fresh = (
        json.loads((folder / "summary.json").read_bytes())
        for folder in (workbench.folder / "results", again)
    )
    assert fresh["people"]["all"]["collective_risk"] > 0
    for name in ("people", "grid", "zones", "extremes", "verdicts", "inputs"):
        assert shown[name] == fresh[name]
    site = riskgrid.load_site(workbench.folder)
    assert (risk := riskgrid.risk_at(site, *clicked)["risk"]) > 0
    assert shown_risk == f"{risk_label(risk)} per year"
    return site


def test_a_study_drawn_on_a_scan(workbench, tmp_path, cli):
    """The scan's frame is 300 m wide, and a blue square lies 10 to 30 m from its corner."""
    picture = Image.new("RGB", (800, 500), "white")
    ImageDraw.Draw(picture).rectangle((100, 100, 700, 400), outline="black", width=3)
    ImageDraw.Draw(picture).rectangle((20, 440, 60, 480), fill="blue")
    picture.save(tmp_path / "scan.png")
    page = start_with(workbench, tmp_path / "scan.png")
    click_at(page, 100, -400)
    click_at(page, 700, -400)
    page.get_by_label("Its real length").fill("300")
    accept(page, "a pixel")

    driver = MapDriver(page)
    driver.wait_for("map.editor.scene.backdrops.scans.length")
    driver.wait("empty")
    assert driver.colour_at((20, 20), sheet=0) == pytest.approx([0, 0, 255, 255], abs=8)
    assert driver.colour_at((20, 230), sheet=0) == pytest.approx([255] * 4, abs=8)
    drawn = {
        "Fence 1": (["Fence"], (50, 50), (350, 200)),
        "Bund 1": (["Bund"], (80, 110), (150, 180)),
        "Tank 1": (["Equipment", "Atmospheric tank"], (115, 145), (127, 145)),
    }
    for name, (tool, start, end) in drawn.items():
        driver.choose(*tool)
        driver.drag(start, end)
        driver.centre_of(name)
    type_value(page, "Tank 1", "substance", "crude oil")
    driver.choose("People", "Staff")
    driver.click((170, 150))
    type_value(page, "Staff 1", "count", "3")

    site = finish(workbench, driver, (160, 170), tmp_path / "again", cli)
    [tank], [staff] = site.all("scenario"), site.all("people")
    assert (tank.values["substance"], staff.values["count"]) == ("crude oil", 3)
    assert tank.places[0].geometry.area == pytest.approx(math.pi * 12**2, rel=0.1)
    assert site.boundary.area == pytest.approx(300 * 150, rel=0.02)


def test_a_study_of_a_pipeline_from_a_layer(workbench, tmp_path, cli):
    origin = 500_000, 6_100_000
    shapes = [
        shapely.LineString(np.add(origin, [(0, 0), (700, 0), (1500, 300)])),
        shapely.Polygon(np.add(origin, [(300, 80), (400, 80), (400, 180), (300, 180)])),
    ]
    features = [
        {"type": "Feature", "properties": {}, "geometry": shape.__geo_interface__}
        for shape in transform_shapes(shapes, "EPSG:32635", WGS84)
    ]
    layer = tmp_path / "route.geojson"
    layer.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    page = start_with(workbench, layer)
    accept(page, "2 shapes")

    driver = MapDriver(page)
    driver.wait_for("map.editor.shapes.all.size === 2")
    driver.wait("empty")
    driver.click(np.add(origin, (350, 130)).tolist())
    driver.choose("This is ▾", "People", "Public")
    type_value(page, "Public 1", "count", "40")
    driver.click(np.add(origin, (1100, 150)).tolist())
    driver.choose("This is ▾", "Pipe", "Gas line")
    type_value(page, "Gas line 1", "pressure", "7.4 MPa")

    site = finish(workbench, driver, np.add(origin, (600, 60)).tolist(), tmp_path / "again", cli)
    [line] = site.all("scenario")
    assert (site.frame.crs, line.values["pressure"]) == ("EPSG:32635", 7.4e6)
    assert line.places[0].geometry.length == pytest.approx(700 + math.hypot(800, 300), rel=1e-5)
    assert [record.id for record in site.all("pipeline")] == ["Gas line 1"]
