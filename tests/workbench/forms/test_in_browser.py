"""The main paths through the outline, forms, tables, trees and wind rose, in a real browser."""

import re
import tomllib

import pytest
from playwright.sync_api import expect

from riskgrid.core.diagnostics import Diagnostics
from riskgrid.loading.load import load_site
from riskgrid.site.weather import rose_of
from tests.workbench.map_driver import MapDriver

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=console.error(1)>"
ZONES = 'frequency = 1e-5\nmodel = "zones"\nradii = [20]\nlethality = [1]\n'
TREE = f"""crs = "local"
[[scenario]]
name = "{MARKUP}"
x = 0
y = 0
{ZONES}branch = [{{ name = "{MARKUP}", probability = 0.2 }}]
"""


def open_site(workbench, tmp_path, text, language="en", **tables):
    (folder := tmp_path / "site").mkdir()
    for name, content in {"site.toml": text, **{f"{n}.csv": c for n, c in tables.items()}}.items():
        (folder / name).write_text(content, encoding="utf-8")
    return workbench.open(folder, language)


def field(page, key):
    return page.locator(f".fm-field[data-key={key}]:visible").last.locator("input, select")


def type_in(page, *texts):
    """Type in one field after another, from the one with the cursor."""
    for number, text in enumerate(texts, 1):
        page.keyboard.type(text)
        page.keyboard.press("Tab" if number < len(texts) else "Enter")


def cell(page, name, key):
    row = page.locator(".ag-row", has=page.get_by_text(name, exact=True)).get_attribute("row-id")
    return page.locator(f'.ag-row[row-id="{row}"] [col-id={key}]')


def paste(target, text):
    target.evaluate(
        """(element, text) => {
          const clipboardData = new DataTransfer();
          clipboardData.setData("text/plain", text);
          element.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
        }""",
        text,
    )


def saved(workbench, page):
    expect(page.locator(".save-state.is-modified")).to_be_visible()
    page.keyboard.press("Control+s")
    expect(page.locator(".save-state.is-modified")).to_have_count(0)
    return tomllib.loads((workbench.folder / "site.toml").read_text(encoding="utf-8"))


def test_a_unit_its_wind_and_a_shift_are_entered_with_no_file(workbench, tmp_path):
    page = open_site(workbench, tmp_path, 'crs = "local"\n', "ru")
    keys = page.keyboard
    page.locator("[data-block=scenario] .fm-icon").last.press("Enter")
    expect(field(page, "name")).to_be_focused()
    type_in(page, "Н-1", "", "0", "0", "насос")
    expect(page.locator("[data-key=pressure]")).to_be_visible()
    field(page, "substance").fill("дизельное т")
    keys.press("ArrowDown")
    keys.press("Enter")
    type_in(page, "", "8 бар", "150 мм")
    page.locator(".fm-more").press("Enter")
    keys.type("время отключения")
    type_in(page, "", "2 мин")
    expect(field(page, "shutoff")).to_be_focused()
    expect(page.locator(".faults-button")).to_be_hidden()
    keys.press("Escape")

    page.locator("[data-block=wind] .fm-icon").last.click()
    paste(page.locator("[data-cell='0 0']"), "10\t20\t5\t5\t12,5\t17,5\t10\t10\r\n")
    expect(page.locator(".fm-status")).to_contain_text("90")
    expect(page.get_by_role("button", name="Применить")).to_be_disabled()
    page.locator("[data-cell='7 0']").press("Enter")
    keys.type("10")
    expect(page.locator(".fm-rose path")).to_have_count(8)
    page.get_by_role("button", name="Применить").click()

    page.locator("[data-block=people] .fm-icon").last.click()
    box = page.locator(".fm-week .off")
    expect(box).to_have_count(7)
    # The new record's faults move the picture down when they appear.
    expect(page.locator(".faults-button")).to_be_visible()
    page.locator(".fm-week").hover()
    first, last = box.nth(0).bounding_box(), box.nth(4).bounding_box()
    page.mouse.move(first["x"] + first["width"] * 8.5 / 24, first["y"] + 5)
    page.mouse.down()
    page.mouse.move(last["x"] + last["width"] * 15.5 / 24, last["y"] + 5)
    page.mouse.up()
    expect(field(page, "hours")).to_have_value("пн-пт 08:00-16:00")
    page.locator(".fm-head").get_by_role("button", name="Удалить").click()

    (unit,) = saved(workbench, page)["scenario"]
    assert (unit["name"], unit["pressure"], unit["diameter"]) == ("Н-1", "8 бар", "150 мм")
    assert unit["shutoff"] == "2 мин"
    rose = rose_of(load_site(workbench.folder), Diagnostics())
    assert rose.calm == pytest.approx(0.1)
    assert dict(zip(*rose.by_direction(), strict=True))[180] == pytest.approx(0.125)


def test_a_branch_is_overridden_and_put_back_and_names_stay_text(workbench, tmp_path):
    page = open_site(workbench, tmp_path, TREE)
    page.locator(".fm-line.item .fm-name", has_text=MARKUP).click()
    expect(page.locator(".fm-part")).to_contain_text(MARKUP)
    page.get_by_role("button", name="Event tree").click()
    page.locator(".fm-branch button", has_text=MARKUP).press("Enter")
    expect(field(page, "probability")).to_have_attribute("placeholder", "0.2")
    expect(field(page, "probability")).to_be_focused()
    page.keyboard.type("50 %\n")
    expect(page.locator(".fm-end").nth(1)).to_have_text("5.00e-6")
    page.get_by_role("button", name="Put back this branch").click()
    expect(page.locator(".fm-end").nth(1)).to_have_text("2.00e-6")
    page.get_by_role("button", name="Done").click()

    field(page, "frequency").press("Alt+Enter")
    page.get_by_label("Source, for the report").fill("Log")
    page.keyboard.press("Enter")
    expect(field(page, "frequency")).to_have_value(re.compile(r'value = 1e-0?5, source = "Log"'))
    expect(page.locator(".sheet")).to_have_count(0)
    field(page, "frequency").fill(MARKUP)
    page.keyboard.press("Enter")
    page.locator(".faults-button").click()
    page.locator(".fault-list .q-item").first.click()
    expect(field(page, "frequency")).to_be_focused()
    expect(page.locator("[data-key=frequency] .fm-fault")).to_contain_text(MARKUP[:20])
    page.get_by_role("button", name="Tables").click()
    faulty = page.locator(".ag-cell.bad")
    faulty.hover()
    expect(faulty).to_have_text(MARKUP)
    assert MARKUP[:20] in faulty.get_attribute("title")
    assert page.locator("img[src=x]").count() == 0


def test_typing_outlasts_another_tabs_edits(workbench, tmp_path):
    units = "".join(f'[[scenario]]\nname = "{name}"\nx = 0\ny = 0\n{ZONES}' for name in "AB")
    page, other = open_site(workbench, tmp_path, 'crs = "local"\n' + units), workbench.new_tab()
    page.locator(".fm-line.item .fm-name", has_text="B").click()
    field(page, "frequency").fill("2.5e")
    other.locator(".fm-line.item .fm-name", has_text="A").press("Delete")
    expect(other.locator(".fm-line.item")).to_have_count(1)
    other.locator(".fm-line.item .fm-name").press("F2")
    expect(field(other, "name")).to_be_focused()
    other.keyboard.type("Pump\n")
    field(other, "frequency").fill("7e-4")
    other.keyboard.press("Enter")
    expect(field(page, "name")).to_have_value("Pump")
    workbench.settle(page)
    page.keyboard.type("-6\n")
    expect(field(other, "frequency")).to_have_value("2.5e-6")

    page.get_by_role("button", name="Tables").click()
    cell(page, "Pump", "x").click()
    page.keyboard.type("12")
    field(other, "y").fill("3")
    other.keyboard.press("Enter")
    expect(field(page, "y")).to_have_value("3")
    page.keyboard.type("5\n")
    expect(cell(page, "Pump", "y")).to_have_text("3 m")
    (unit,) = saved(workbench, page)["scenario"]
    assert [unit[key] for key in ("name", "x", "y", "frequency")] == ["Pump", 125, 3, 2.5e-6]


def test_a_large_table_filters_selects_and_takes_a_paste_as_one_step(workbench, tmp_path):
    rows = "name;x, km;y\n" + "".join(f"P-{n};0,{n:04};0\n" for n in range(2000))
    text = f'crs = "local"\n[[scenario]]\nfile = "units.csv"\n{ZONES}'
    page = open_site(workbench, tmp_path, text, units=rows)
    page.get_by_role("button", name="Tables").click()
    cell(page, "P-0", "name").click()
    page.keyboard.press("ArrowDown")
    expect(field(page, "name")).to_have_value("P-1")
    page.locator(".ag-header-cell[col-id=x]").click()
    page.locator(".ag-header-cell[col-id=x]").click()
    expect(page.locator(".ag-row[row-index='0'] [col-id=name]")).to_have_text("P-1999")
    page.get_by_placeholder("Filter").fill("P-1234")
    expect(page.locator(".ag-cell[col-id=name]")).to_have_count(1)
    expect(page.locator(".fm-bar")).to_contain_text("1 of 2000")
    # The row that was selected is out of sight.
    expect(page.locator(".fm-bar button").last).to_be_disabled()

    cell(page, "P-1234", "name").click()
    pasted = "Наименование\tx, км\ty\tЦвет\r\nP-1234\t1,5\t7\tred\r\nN-1\t1,125\t0,5\tblue\r\n"
    paste(cell(page, "P-1234", "name"), pasted)
    confirm = page.get_by_role("button", name="Paste 2 rows")
    expect(confirm).to_be_disabled()
    page.get_by_label("Column 4").select_option("-")
    page.get_by_text("Change the rows of the same names").click()
    confirm.click()
    expect(page.locator(".fm-bar")).to_contain_text("1 of 2001")
    saved(workbench, page)
    values = {record.id: record.values for record in load_site(workbench.folder).all("scenario")}
    assert [(values[n]["x"], values[n]["y"]) for n in ("P-1234", "N-1")] == [(1500, 7), (1125, 0.5)]
    page.get_by_role("button", name="Undo").click()
    saved(workbench, page)
    assert (workbench.folder / "units.csv").read_text(encoding="utf-8") == rows


def test_the_table_the_form_and_the_map_select_together(workbench, tmp_path):
    points = (("A", 0), ("B", 60))
    units = "".join(f'[[scenario]]\nname = "{n}"\nx = {x}\ny = 0\n{ZONES}' for n, x in points)
    page = open_site(workbench, tmp_path, 'crs = "local"\n' + units)
    page.get_by_role("button", name="Tables").click()
    cell(page, "A", "name").click()
    expect(page.locator(".map-selection > b")).to_have_text("A")
    driver = MapDriver(page)
    driver.look_at(60, 0, 0.5)
    driver.click((60, 0))
    expect(field(page, "name")).to_have_value("B")
    expect(page.locator(".ag-row-selected [col-id=name]")).to_have_text("B")
