"""The workbench in Chromium: a dropped tank's new field, panning over a town, and a long table."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.harness import REAL, STATION, Row, timed, write_refinery
from tests.workbench.map_driver import MapDriver
from tests.workbench.servers import Server

_DROPS, _PANS, _UNITS = 7, 4, 2000
#: The first run after an install compiles the kernels, ms.
_PATIENCE = 600_000
#: From the release of the button to the frame after the new field was painted, ms.
_TIME_DROP = """() => {
    window.dropped = new Promise((resolve) => addEventListener("pointerup", (drop) => {
        new PerformanceObserver((marks, observer) => {
            if (!marks.getEntriesByName("map-current").length) return;
            observer.disconnect();
            const stop = () => resolve(performance.now() - drop.timeStamp);
            requestAnimationFrame(() => setTimeout(stop));
        }).observe({ type: "mark" });
    }, { once: true, capture: true }));
}"""
_TIME_FRAMES = """() => {
    const frames = (window.frameTimes = []);
    const note = (time) =>
        frames === window.frameTimes && frames.push(time) && requestAnimationFrame(note);
    requestAnimationFrame(note);
}"""
_IS_FIRST = """(name) =>
    document.querySelector('.ag-row[row-index="0"] [col-id=name]')?.textContent === name"""
_PUMPS = """
crs = "local"
[[scenario]]
file = "units.csv"
preset = "pump"
substance = "petrol"
pressure = "1 MPa"
throughput = 20
"""
_TOWN = """
crs = "EPSG:32637"
plan = [{ file = "krymsk_buildings.zip" }]
scenario = [{ lon = 37.985, lat = 44.925, frequency = 1e-5, model = "blast", reduced_mass = 1e5 }]
"""


@contextmanager
def _opened(browser: Any, site: Path) -> Iterator[MapDriver]:
    with TemporaryDirectory() as home:
        server = Server(site, Path(home))
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        try:
            page.set_default_timeout(_PATIENCE)
            page.goto(server.address)
            driver = MapDriver(page)
            driver.wait()
            yield driver
        finally:
            page.close()
            server.kill()


def _drops(browser: Any, name: str, site: Path, tank: str) -> Row:
    """Each drop is at a new place, a second after the last field, while people are counted."""
    seconds: list[float] = []
    with _opened(browser, site) as driver:
        x, y = driver.centre_of(tank)
        driver.look_at(x, y, driver.ask("map.editor.view.pixel"))
        driver.wait()
        # Or else it would snap onto a neighbour, which the next drag would take.
        driver.page.keyboard.down("Alt")
        for _ in range(1 + _DROPS):
            (x, y), pixel = driver.centre_of(tank), driver.ask("map.editor.view.pixel")
            driver.hold((x, y), (x + 8 * pixel * (-1) ** len(seconds), y + pixel))
            driver.page.wait_for_timeout(1000)
            driver.page.evaluate(_TIME_DROP)
            driver.page.mouse.up()
            seconds.append(driver.page.evaluate("window.dropped") / 1000)
            assert driver.centre_of(tank) != (x, y)
    first, *later = seconds
    note = (
        f"median of {_DROPS}; the slowest {max(later):.2f} s, and the one before them {first:.2f} s"
    )
    return Row(f"{name}: from a drop to the new field", float(np.median(later)), note=note)


def _pans(browser: Any, site: Path) -> Iterator[Row]:
    with _opened(browser, site) as driver:
        page, count = driver.page, driver.ask("map.editor.shapes.all.size")
        boxes = np.array(driver.ask("[...map.editor.shapes.all.values()].map((each) => each.box)"))
        centre = np.median(boxes[:, :2], axis=0).tolist()
        for name, pixel in (("the whole town", 20), ("a district", 4), ("a few streets", 1)):
            driver.look_at(centre[0], centre[1], pixel)
            driver.wait()
            left, top = driver.on_screen(centre)
            page.evaluate(_TIME_FRAMES)
            page.mouse.move(left, top)
            page.mouse.down()
            for turn in np.linspace(0, 2 * np.pi * _PANS, 60 * _PANS):
                page.mouse.move(left + 200 * np.sin(turn), top + 100 * np.sin(2 * turn))
            yield _frames(page, f"Krymsk, {count:,} shapes: a frame while panning {name}")
            page.mouse.up()


def _frames(page: Any, name: str) -> Row:
    """Those since `_TIME_FRAMES`."""
    frames = np.diff(page.evaluate("window.frameTimes")) / 1000
    most, slowest = np.quantile(frames, [0.95, 1])
    note = f"median; 95 % within {most:.3f} s, the slowest {slowest:.3f} s"
    return Row(name, float(np.median(frames)), note=note)


def _table(browser: Any, site: Path) -> Iterator[Row]:
    site.mkdir()
    rows = "".join(f"P-{n},{n % 50 * 30},{n // 50 * 30},{50 + n % 4 * 25}\n" for n in range(_UNITS))
    (site / "units.csv").write_text(f'name,x,y,"diameter, mm"\n{rows}', encoding="utf-8")
    (site / "site.toml").write_text(_PUMPS, encoding="utf-8")
    with _opened(browser, site) as driver:
        page, name = driver.page, f"A table of {_UNITS:,} units"

        def wait_for_first(unit: str) -> None:
            page.wait_for_function(_IS_FIRST, arg=unit)

        def show() -> None:
            page.get_by_role("button", name="Tables").click()
            wait_for_first("P-0")

        def narrow() -> None:
            page.get_by_placeholder("Filter").fill("P-123")
            wait_for_first("P-123")

        yield Row(f"{name}: opening it", timed(show)[0])
        driver.wait()
        page.locator(".fm-grid").hover()
        page.evaluate(_TIME_FRAMES)
        for step in (400, -400):
            for _ in range(120):
                page.mouse.wheel(0, step)
        yield _frames(page, f"{name}: a frame while scrolling")
        yield Row(f"{name}: filtering", timed(narrow)[0], note="with the 0.15 s wait for more keys")


def run() -> Iterator[Row]:
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        yield Row("The workbench", note="skipped: chromium is not installed")
        return
    with sync_playwright() as playwright, TemporaryDirectory() as scratch:
        browser, folder = playwright.chromium.launch(executable_path=chromium), Path(scratch)
        station = shutil.copytree(
            STATION.with_name("pumping_station_equipment"), folder / "station"
        )
        yield _drops(browser, "The pumping station", station, "Tank 1")
        yield _drops(browser, "The refinery", write_refinery(folder / "refinery"), "Tank 4")
        yield from _table(browser, folder / "table")
        if (buildings := REAL / "plans" / "krymsk_buildings.zip").exists():
            (town := folder / "town").mkdir()
            shutil.copy(buildings, town)
            (town / "site.toml").write_text(_TOWN, encoding="utf-8")
            yield from _pans(browser, town)
        else:
            yield Row("Krymsk", note=f"skipped: {buildings.name} is absent")
