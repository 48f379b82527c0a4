"""Starting a site and importing files, in a real browser."""

import json
import tomllib

import openpyxl
import pytest
from PIL import Image, ImageDraw
from playwright.sync_api import expect

import riskgrid
from riskgrid.workbench.start.uploads import group_files
from tests.workbench.servers import ROOT, SMALL_SITE

SAMPLES = ROOT / "sample_sites"
#: Corners of the sample drawing's fence, in its millimetres and as they were surveyed.
CORNERS = {
    (0, 0): ("7452310", "6052480"),
    (260000, 0): ("7452557,30", "6052560,32"),
    (0, 170000): ("7 452 257.45", "6052641.72"),
}


def choose(page, label, option):
    page.get_by_label(label, exact=True).first.click()
    page.get_by_role("option", name=option, exact=True).click()
    expect(page.get_by_role("listbox")).to_have_count(0)


def give(page, *paths):
    page.locator(".drop-input").set_input_files(paths)


def drop(page, path):
    """As from a file manager."""
    make = """([name, bytes]) => {
        const carried = new DataTransfer();
        carried.items.add(new File([Uint8Array.from(bytes)], name));
        return carried;
    }"""
    carried = {"dataTransfer": page.evaluate_handle(make, [path.name, list(path.read_bytes())])}
    page.dispatch_event("body", "dragenter", carried)
    expect(page.locator(".drop-veil")).to_be_visible()
    page.dispatch_event("body", "drop", carried)


def click_at(page, x, y, off=0):
    """Click on the file's sketch, `off` pixels beside a point in the file's coordinates."""
    sketch = page.locator(".sketch[data-ready]").first
    left, top = sketch.evaluate("(canvas, xy) => canvas.toScreen(...xy)", [x, y])
    sketch.click(position={"x": left + off, "y": top - off})


def accept(page, summary, label="Import"):
    """Import, once the preview sums the file up so."""
    expect(page.locator(".import-summary")).to_contain_text(summary)
    dialog = page.locator(".import")
    name = dialog.get_attribute("aria-label")
    dialog.get_by_role("button", name=label, exact=True).click()
    expect(page.get_by_label(name, exact=True)).to_have_count(0)


def saved(workbench, page):
    page.keyboard.press("Control+s")
    expect(page.locator(".save-state")).not_to_contain_class("is-modified")
    return tomllib.loads((workbench.folder / "site.toml").read_text(encoding="utf-8"))


def run_study(page):
    """Run the full study on a grid of 10 m, and give the page of its report."""
    page.get_by_role("button", name="Studies").click()
    page.get_by_label("Step of the grid").fill("10")
    page.locator(".study-run button").first.click()
    with page.expect_popup(timeout=300_000) as report:
        page.get_by_role("link", name="Open the report").click(timeout=300_000)
    report.value.wait_for_selector("main[data-ready]")
    return report.value


def write_workbook(path):
    sheets = {
        "Units": [
            ["List of equipment"],
            ["Name", "On", "Preset", "Substance", "Capacity", "Supplier"],
            ["Vessel", "РВС-1", "vessel", "propane", 20000, "Acme"],
        ],
        "Staff": [["Name", "Group", "On", "Count"], ["Operators", "staff", "Операторная", 2]],
        "Rose": [["From", "Share, %", "Speed"], ["N", 70, 3], ["S", 30, 3]],
        "Notes": [["Checked in May"]],
    }
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.slow
def test_a_whole_study_from_a_drawing_and_a_workbook(workbench, tmp_path, cli):
    page = workbench.open()
    page.get_by_label("Name").fill("Depot")
    choose(page, "Coordinates", "A map projection")
    choose(page, "Methodology", "Classic")
    give(page, write_workbook(tmp_path / "data.xlsx"), SAMPLES / "drawing_and_excel/genplan.dxf")
    expect(page.locator(".start-files .q-chip")).to_have_count(2)
    page.get_by_label("EPSG code").fill("4326")
    page.get_by_role("button", name="Create the site").click()
    expect(page.locator(".q-field--error")).to_contain_text("degrees")
    page.get_by_label("EPSG code").fill("28407")
    page.get_by_role("button", name="Create the site").click()

    choose(page, "Place it by", "Control points")
    for number, (corner, place) in enumerate(CORNERS.items()):
        click_at(page, *corner, off=2)
        point = page.locator(".control-point").nth(number)
        point.get_by_label("East").fill(place[0])
        point.get_by_label("North").fill(place[1])
    expect(page.locator(".control-point").last).to_contain_text("off by 0.0")
    choose(page, "Boundary of the site", 'The layer "Ограждение"')
    accept(page, "shapes")

    expect(page.locator(".import-remarks")).to_contain_text('"Supplier": choose')
    choose(page, 'What the column "Supplier" holds', "Not read")
    # The preview is drawn anew after each choice, with its fields.
    expect(page.get_by_text('"Supplier": choose')).to_have_count(0)
    page.get_by_label('What the column "Capacity" holds').fill("volume")
    page.get_by_role("option", name="volume", exact=True).click()
    choose(page, 'Unit of the column "Capacity"', "l")
    expect(page.locator(".import-table tbody")).to_contain_text("20000 l")
    accept(page, "Equipment or scenarios: 1 row · People: 1 row · Wind: 2 rows")

    assert "Depot" in run_study(page).title()

    site = riskgrid.load_site(workbench.folder)
    assert site.all("scenario")[0].values["volume"] == 20
    # A rectangle less one corner.
    assert site.boundary.area == pytest.approx(260 * 170 - 40 * 40 / 2, rel=1e-3)
    again = tmp_path / "again"
    assert cli("run", workbench.folder, "--step", "10", "-o", again).status == 0
    shown, fresh = (
        json.loads((folder / "summary.json").read_bytes())
        for folder in (workbench.folder / "results", again)
    )
    assert shown["people"]["all"]["collective_risk"] > 0
    assert shown | {"outputs": []} == fresh | {"outputs": []}


@pytest.mark.slow
def test_a_scan_is_scaled_by_a_known_length(workbench, tmp_path):
    picture = Image.new("RGB", (800, 500), "ivory")
    ImageDraw.Draw(picture).rectangle((100, 100, 700, 400), outline="black", width=3)
    picture.save(tmp_path / "план.png")
    page = workbench.open(SMALL_SITE, language="ru")
    drop(page, tmp_path / "план.png")
    click_at(page, 100, -400)
    click_at(page, 700, -400)
    page.get_by_label("Длина на местности").fill("0,3 км")
    accept(page, "м в пикселе", "Импортировать")
    assert not (workbench.folder / "план.png").exists()
    assert saved(workbench, page)["plan"][0]["pixel_size"] == pytest.approx(0.5, rel=5e-3)
    assert riskgrid.load_site(workbench.folder).backdrops[0].width == 800


@pytest.mark.slow
def test_a_layer_puts_a_new_site_on_the_map_and_bad_files_are_told(workbench, tmp_path):
    page = workbench.open()
    page.get_by_role("button", name="Create the site").click()
    expect(page.locator(".map-panel")).to_be_visible()
    page.wait_for_function("window.did_handshake")
    (tmp_path / "plan.pdf").write_bytes(b"%PDF")
    give(page, tmp_path / "plan.pdf")
    expect(page.locator(".q-notification")).to_contain_text("cannot be imported")
    (tmp_path / "broken.dxf").write_bytes(b"not a drawing")
    give(page, tmp_path / "broken.dxf")
    expect(page.locator(".import-remark.is-error")).to_contain_text("broken.dxf")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator(".import")).to_have_count(0)

    give(page, SAMPLES / "pumping_station/plan.geojson", SAMPLES / "pumping_station/wind.csv")
    choose(page, "Boundary of the site", "Fence")
    accept(page, "shapes")
    accept(page, "Wind")
    content = saved(workbench, page)
    assert (content["crs"], content["boundary"]) == ("EPSG:32635", "Fence")
    assert content["wind"] == [{"file": "wind.csv"}]

    page.get_by_role("button", name="Open another site").click()
    page.get_by_role("button", name="LPG store").click()
    page.get_by_role("button", name="Copy and open").click()
    expect(page.locator(".site-name")).to_have_text("LPG store")
    page.get_by_role("button", name="Open another site").click()
    page.locator(".is-recent button", has_text=str(workbench.folder)).first.click()
    expect(page.locator(".map-panel")).to_be_visible()


def test_sidecars_go_with_their_file_and_the_plan_comes_first():
    names = ["units.csv", "A.shp", "a.DBF", "a.shx", "scan.tif", "scan.tfw", "b.tab", "b.map"]
    found = [(u.kind, *u.files) for u in group_files(dict.fromkeys(names, b""))]
    assert found == [
        ("layer", "A.shp", "a.DBF", "a.shx"),
        ("layer", "b.tab", "b.map"),
        ("scan", "scan.tif", "scan.tfw"),
        ("table", "units.csv"),
    ]
    with pytest.raises(riskgrid.InputError, match=r"a\.dbf"):
        group_files({"a.dbf": b""})
