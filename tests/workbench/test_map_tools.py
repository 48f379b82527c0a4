"""The map's tools in a real browser. Each test reads back what was saved."""

import json
import re
import sqlite3
from contextlib import closing
from io import BytesIO

import pytest
import shapely
from PIL import Image

from riskgrid import load_site
from tests.workbench.map_driver import MapDriver
from tests.workbench.servers import expect

pytestmark = pytest.mark.slow

#: Risk is 2e-5 within 20 m of the vessel, and 2e-6 within 60 m.
SITE = """\
crs = "local"

[[plan]]
file = "plan.geojson"

[[scenario]]
name = "Burst"
on = "<b>V-1</b>"
frequency = 2e-5
model = "zones"
radii = [20, 60]
lethality = [1, 0.1]
"""
VESSEL = "<b>V-1</b>"
PLAN = [(VESSEL, shapely.box(-5, -5, 5, 5)), ("", shapely.box(-80.3, -70.3, -40.3, -40.3))]


@pytest.fixture
def open_map(workbench, tmp_path):
    def start(text=SITE):
        (folder := tmp_path / "site").mkdir(exist_ok=True)
        features = [
            {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
            for name, shape in PLAN
        ]
        layer = {"type": "FeatureCollection", "features": features}
        (folder / "plan.geojson").write_text(json.dumps(layer), encoding="utf-8")
        (folder / "site.toml").write_text(text, encoding="utf-8")
        driver = MapDriver(workbench.open(folder))
        driver.wait()
        driver.look_at(0, 0, 0.5)
        driver.wait()
        return driver

    return start


def saved(workbench, driver):
    """The site as it is on disk after Ctrl+S, and its features by name."""
    driver.wait()
    driver.press("Control+s")
    workbench.settle(driver.page)
    site = load_site(workbench.folder)
    return site, {feature.name: feature.geometry for feature in site.plan}


def test_the_field_follows_a_drag_and_nudges_and_each_is_one_step(workbench, open_map):
    driver = open_map()
    dark = driver.colour_at((0, 10))
    assert dark[3] > 0 == driver.colour_at((100, 10))[3]
    driver.drag((0, 0), (100, 0))
    driver.wait()
    assert driver.colour_at((100, 10)) == dark
    assert driver.colour_at((0, 10))[3] == 0
    assert driver.page.evaluate("performance.getEntriesByName('map-updating').length") >= 2

    driver.press("ArrowUp", "ArrowUp", "Shift+ArrowLeft", "KeyV")
    assert saved(workbench, driver)[1][VESSEL].bounds == (85, -3, 95, 7)
    for left in (95, -5):
        driver.press("Control+z")
        driver.wait_for("map.editor.selectedShapes[0].box[0] === a", left)
    driver.wait()
    assert driver.colour_at((0, 10)) == dark

    driver.hold((0, 0), (50, 0))
    driver.page.keyboard.press("Escape")
    driver.page.mouse.up()
    assert saved(workbench, driver)[1][VESSEL].bounds == (-5, -5, 5, 5)


def test_drawing_reshaping_copying_and_deleting(workbench, open_map):
    driver = open_map()
    driver.choose("Bund")
    driver.drag((40, -70), (110, -20))
    driver.centre_of("Bund 1")
    driver.drag((110, -20), (120, -10))
    driver.choose("Equipment", "Atmospheric tank")
    driver.drag((70, -45), (82, -45))
    driver.centre_of("Tank 1")
    driver.page.mouse.move(*driver.on_screen((70, 30)))
    driver.press("Control+c", "Control+v")
    assert driver.centre_of("Tank 2") == pytest.approx((70, 30), abs=0.01)
    # The first point snaps to the corner of the unnamed shape.
    driver.choose("Road")
    driver.click((-39, -39), (0, -40), (0, -80))
    driver.press("Enter")
    driver.centre_of("Road 1")
    driver.click((-60, -60))
    driver.choose("This is ▾", "Building")
    driver.centre_of("Building 1")
    driver.click((70, -45))
    driver.press("Delete")

    site, plan = saved(workbench, driver)
    assert plan["Bund 1"].equals(shapely.Polygon([(40, -70), (110, -70), (120, -10), (40, -20)]))
    assert plan["Tank 2"].area == pytest.approx(shapely.Point(0, 0).buffer(12, 999).area, rel=1e-4)
    assert list(plan["Road 1"].coords) == [(-40.3, -40.3), (0, -40), (0, -80)]
    assert plan["Building 1"].equals(PLAN[1][1])
    on = {(block, record.id) for block, record in site.placed()}
    assert on == {
        ("scenario", "Burst"),
        ("scenario", "Tank 2"),
        ("people", "Road 1"),
        ("shelter", "Building 1"),
    }


def test_a_click_from_afar_takes_the_shape_under_it_and_not_a_point_beside(open_map):
    beside = '[[ignition]]\nname = "Lamp"\nx = 20\ny = 0\nprobability = 0.1\n'
    driver = open_map(SITE + beside)
    driver.look_at(0, 0, 4)
    for point, name in (((0, 0), VESSEL), ((20, 0), "Lamp")):
        driver.click(point)
        expect(driver.page.locator(".map-selection > b")).to_have_text(name)


def test_the_keyboard_alone_draws_finds_and_measures(workbench, open_map):
    driver = open_map()
    page = driver.page
    for key in ("F6", "F6", "F6", "F6", "Shift+F6"):
        page.keyboard.press(key)
    expect(driver.surface).to_be_focused()
    driver.press("KeyG", "Shift+ArrowUp", "ArrowRight", "Enter")
    assert driver.centre_of("Ignition source 1") == (5, 50)
    driver.press("KeyM", "Space", *["ArrowLeft"] * 3, *["ArrowUp"] * 4, "Space", "Enter")
    expect(page.locator(".map-measured")).to_have_text("25 m")
    driver.press("Escape", "Escape", "Slash")
    page.get_by_role("textbox", name="Find a shape").fill("v-1")
    page.keyboard.press("Enter")
    expect(page.locator(".map-selection > b")).to_have_text(VESSEL)
    expect(page.locator(".map-zones li").last).to_have_text(re.compile("to 20 m$"))
    page.keyboard.press("KeyN")
    expect(page.locator(".map-selection > b")).to_have_text("Ignition source 1 (example)")
    assert [record.id for record in saved(workbench, driver)[0].all("ignition")] == [
        "Ignition source 1"
    ]


def test_a_click_gives_the_risk_which_follows_an_edit(open_map):
    driver = open_map()
    card = driver.page.locator(".map-risk")
    driver.click((30, -40))
    expect(card.locator(".map-total")).to_have_text("2·10⁻⁶ per year")
    for summary in card.locator("summary").all():
        summary.click()
    expect(card.get_by_role("row", name="Distance")).to_contain_text("50 m")
    driver.look_at(0, 100, 0.5)
    driver.drag((0, 0), (30, -25))
    expect(card.locator(".map-total")).to_have_text("2·10⁻⁵ per year")


def test_a_fault_marks_its_shape_and_the_field_is_told_to_be_stale(workbench, open_map):
    driver = open_map()
    driver.look_at(5000, 0, 0.5)
    (workbench.folder / "site.toml").write_text(SITE.replace("2e-5", "2e5"), encoding="utf-8")
    driver.wait("faulty")
    expect(driver.surface).to_have_class(re.compile("outdated"))
    assert {name for name, shape in driver.shapes().items() if shape["faulty"]} == {VESSEL}
    driver.page.get_by_role("button", name=re.compile("1 fault")).click()
    driver.page.get_by_text("not a plausible frequency").last.click()
    driver.wait_for("map.editor.view.x === 0 && map.state.selection[0]?.name === a", VESSEL)


def test_tiles_from_a_file_lie_under_the_site(open_map, tmp_path):
    (tmp_path / "site").mkdir()
    Image.new("RGB", (256, 256), "#00c000").save(tile := BytesIO(), "png")
    with closing(sqlite3.connect(tmp_path / "site" / "world.mbtiles")) as database, database:
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("INSERT INTO tiles VALUES (0, 0, 0, ?)", [tile.getvalue()])
    text = SITE.replace('"local"', '"EPSG:32631"\nmap.tiles = "world.mbtiles"')
    text = text.replace('[[plan]]\nfile = "plan.geojson"', "").replace(
        f'on = "{VESSEL}"', "x = 5e5\ny = 5e6"
    )
    driver = open_map(text)
    driver.wait_for("map.editor.scene.backdrops.tiles.length")
    assert driver.colour_at((0, 0), sheet=0) == pytest.approx([0, 192, 0, 255], abs=3)


def test_a_variant_shows_its_difference_until_it_is_dropped(open_map):
    driver = open_map()
    page, plain = driver.page, driver.colour_at((0, 10))
    page.get_by_role("button", name="Try a variant").click()
    expect(page.locator(".map-legend")).to_contain_text("changes nothing")
    driver.drag((0, 0), (100, 0))
    driver.wait()
    (red, _, blue, _), (more_red, _, less_blue, _) = map(driver.colour_at, [(0, 10), (100, 10)])
    assert blue > red
    assert more_red > less_blue
    page.get_by_role("button", name="Drop").click()
    expect(page.locator(".map-legend")).to_contain_text("Individual risk")
    assert driver.colour_at((0, 10)) == plain
