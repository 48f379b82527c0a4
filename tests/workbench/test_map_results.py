"""The field, the risk at a point and the damage zones, as the map's worker gives them."""

import math
from base64 import b64decode
from io import BytesIO

import numpy as np
import pytest
import shapely
from PIL import Image

from riskgrid import load_site
from riskgrid.workbench.map.damage_zones import damage_zones
from riskgrid.workbench.map.point_risk import point_risk
from riskgrid.workbench.map.view_field import Span, grid_for, view_field
from riskgrid.workbench.worker_process import Job

VIEW = (870.0, 1910.0, 1170.0, 2080.0)


def rings_at(x):
    """Risk is 2e-5 within 20 m of (x, 2000), and 2e-6 within 60 m."""
    rings = {"model": "zones", "radii": [20, 60], "lethality": [1, 0.1], "frequency": 2e-5}
    scenario = {"name": "Rings", "x": x, "y": 2000, **rings}
    return load_site({"crs": "local", "contours": {"levels": [1e-6, 1e-5]}, "scenario": [scenario]})


def colour_at(field, x, y):
    pixels = np.asarray(Image.open(BytesIO(b64decode(field["picture"]["url"].split(",")[1]))))
    west, south, east, north = field["picture"]["bounds"]
    row, column = (north - y) / (north - south), (x - west) / (east - west)
    return pixels[int(row * pixels.shape[0]), int(column * pixels.shape[1])].tolist()


def test_a_view_keeps_its_nodes_until_it_leaves_them():
    grid = grid_for(VIEW, 0.5)
    assert shapely.box(*grid.bounds).covers(shapely.box(*VIEW))
    assert (grid.nodes(grid.whole)[0] % grid.step == 0).all()
    assert grid_for((880, 1920, 1160, 2070), 0.5, grid) is grid
    assert grid_for((1880, 1920, 2160, 2070), 0.5, grid).west > 1800


def test_the_picture_and_the_contours_lie_on_the_stated_rings():
    grid = grid_for(VIEW, 0.5)
    field, span = view_field(Job(site=rings_at(1000)), grid, Span(), "en")
    assert (span.least, span.highest) == pytest.approx((2e-6, 2e-5), rel=1e-6, abs=0)
    assert [contour["label"] for contour in field["contours"]] == ["10⁻⁵", "10⁻⁶"]
    for contour, radius in zip(field["contours"], (20, 60), strict=True):
        distances = np.hypot(*(np.vstack(contour["paths"]) - (1000, 2000)).T)
        assert distances == pytest.approx(radius, abs=grid.step)
    assert colour_at(field, 1000, 2015)[:3] == pytest.approx(list(bytes.fromhex("9c1c3a")), abs=1)
    assert colour_at(field, 1000, 1945)[3] > 0 == colour_at(field, 1065, 2000)[3]


def test_a_variant_is_blue_where_risk_falls_and_red_where_it_rises():
    job = Job(site=rings_at(1100), base=rings_at(1000))
    field, _ = view_field(job, grid_for(VIEW, 0.5), Span(), "en")
    (red, _, blue, _), (more_red, _, less_blue, _) = (
        colour_at(field, x, 2000) for x in (1000, 1100)
    )
    assert blue > red
    assert more_red > less_blue
    # Both sites have 2e-6 here.
    assert colour_at(field, 1050, 2000)[3] == 0
    assert field["legend"]["title"] == "Change in risk, per year"


def test_a_faulty_site_shows_nothing_of_the_last_valid_one():
    job = Job(site=rings_at(1000), faults=("any",))
    assert view_field(job, grid_for(VIEW, 0.5), Span(), "en")[0] is None
    assert "total" not in point_risk(job, 1000, 2000, False, "en")
    assert damage_zones(job, ["Rings"], "", {}, "en") is None


def test_a_point_has_its_arithmetic_in_the_tabs_language():
    job = Job(site=rings_at(1000))
    risk = point_risk(job, 1030, 2040, False, "ru")
    [[outcome]] = (source["outcomes"] for source in risk["sources"])
    assert risk["total"] == "2·10⁻⁶ в год"
    assert outcome["product"].endswith("2,000e-5 в год × вероятность гибели 0,1 = 2,000e-6 в год")
    assert ("Расстояние", "50 м") in outcome["steps"]
    assert [len(point_risk(job, 0, 0, every, "en")["sources"]) for every in (False, True)] == [0, 1]


def test_zones_are_the_stated_rings():
    zones = damage_zones(Job(site=rings_at(1000)), ["Rings"], "", {}, "en")["drawn"]
    areas = [shapely.Polygon(zone["outline"][0]).area for zone in zones]
    assert areas == pytest.approx([math.pi * r**2 for r in (60, 60, 20, 20)], rel=5e-3)


def test_zones_follow_the_chosen_weather():
    """A stable night carries a cloud farther than an unstable day."""
    cloud = {"model": "toxic", "substance": "chlorine", "flow": 1, "duration": 600}
    wind = [{"from": 270, "share": 0.5, "speed": 2, "stability": each} for each in "BF"]
    scenario = {"name": "Leak", "x": 0, "y": 0, "frequency": 1e-5, **cloud}
    job = Job(site=load_site({"crs": "local", "scenario": [scenario], "wind": wind}))
    offered = damage_zones(job, ["Leak"], "", {}, "en")["choices"]["weather"]
    reach = {}
    for weather, _ in offered["options"]:
        widest = damage_zones(job, ["Leak"], "", {"weather": weather}, "en")["drawn"][0]
        reach["F" in weather] = np.vstack(widest["outline"])[:, 0].max()
    assert "F" in offered["chosen"]
    assert reach[True] > 2 * reach[False] > 0
