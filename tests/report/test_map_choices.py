"""Clusters, extent, the order of labels, and what the F-N chart shows."""

import numpy as np
import pytest
import shapely

import riskgrid
from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.engine.grid import Grid
from riskgrid.report.charts.curves import fn_figure
from riskgrid.report.charts.fn_lines import fn_chart
from riskgrid.report.maps.draw import draw_page
from riskgrid.report.maps.pages import plan_pages
from riskgrid.report.maps.view import Content
from riskgrid.results.contours import Contour
from riskgrid.results.levels import Downsampled
from riskgrid.results.people.verdicts import CriteriaEvaluator
from riskgrid.site.criteria import criteria_of

FIRE = {"frequency": 1e-5, "model": "zones", "radii": [150], "lethality": [1]}
SCATTERED = [(0, 0), (60, 0), (21_000, 2000), (21_400, 2000), (7000, 20_000)]


def pages_for(points, **settings):
    scenarios = [{"name": f"T-{n}", "x": x, "y": y, **FIRE} for n, (x, y) in enumerate(points)]
    site = riskgrid.load_site({"crs": "local", "scenario": scenarios, "map": settings})
    zone = shapely.MultiPolygon([*shapely.get_parts(shapely.MultiPoint(points).buffer(150))])
    grid, diagnostics = Grid.around(zone.bounds, 100), Diagnostics()
    values = 1e-5 * shapely.contains_xy(zone, *np.meshgrid(*grid.nodes(grid.whole)))
    contours = [Contour(1e-5, zone, zone.boundary)]
    pages = plan_pages(site, Downsampled(grid, values), contours, diagnostics)
    return pages, [warning.code for warning in diagnostics.warnings]


@pytest.mark.parametrize("settings", [{}, {"scale": 5000}])
def test_each_cluster_has_a_page_that_holds_its_zones(settings):
    (whole, *clusters), warnings = pages_for(SCATTERED, **settings)
    views = [page.views[0] for page in clusters]
    zones = shapely.buffer(shapely.points(SCATTERED), 150)
    held = [np.flatnonzero(shapely.contains(view.ground(), zones)).tolist() for view in views]
    assert held == [[4], [2, 3], [0, 1]]
    assert whole.keyed == tuple(views)
    assert all(view.scale == 5000 if settings else view.scale <= 4000 for view in views)
    assert not warnings


def test_a_compact_site_or_one_that_declines_has_no_clusters():
    assert len(pages_for([(0, 0), (800, 0), (0, 800)])[0]) == 1
    assert len(pages_for(SCATTERED, clusters=False)[0]) == 1
    assert len(pages_for([(0, 0), (800, 0)], clusters=True)[0]) == 3
    assert pages_for([(0, 0)], clusters=True)[1] == ["maps.no_clusters"]


def test_a_stated_extent_is_the_one_page():
    (page,), _ = pages_for(SCATTERED, extent=[-300, -200, 300, 100])
    assert page.views[0].ground().contains(shapely.box(-300, -200, 300, 100))
    assert page.views[0].scale == 3000
    assert pages_for([(0, 0)], extent=[5000, 5000, 6000, 6000])[1] == ["maps.extent_elsewhere"]
    with pytest.raises(InputError, match="west, south, east, north"):
        pages_for([(0, 0)], extent=[300, 0, 0, 100])


def test_a_source_is_named_before_contours_take_its_room():
    site = riskgrid.load_site(
        {"crs": "local", "scenario": [{"name": "Tank 1", "x": 0, "y": 0, **FIRE}]}
    )
    (page,), _ = pages_for([(0, 0)])
    rings = [shapely.Point(0, 0).buffer(radius) for radius in range(8, 40, 2)]
    contours = [Contour(10.0**-n, ring, ring.boundary) for n, ring in enumerate(rings, 2)]

    def place_of_name(drawn):
        figure = draw_page(page, Content(site, lambda _: None, drawn, "", None))
        return [words.get_position() for words in figure.texts if words.get_text() == "Tank 1"]

    assert place_of_name(contours) == place_of_name([]) != []


@pytest.mark.parametrize(("every", "curves"), [(False, 1), (True, 9)])
def test_the_fn_chart_shows_the_judged_curve(every, curves):
    """The criterion leaves out the blast and the staff, so its curve is 1e-5 up to 12 deaths."""
    blast = {"x": 0, "y": 0, "frequency": 1e-4, "model": "blast", "reduced_mass": "20 t"}
    people = [
        {"x": 20, "y": 0, "count": n, "group": who} for n, who in ((3, "staff"), (12, "public"))
    ]
    limit = {
        "measure": "societal",
        "group": "public",
        "limit": 1e-3,
        "slope": 2,
        "without": ["blast"],
    }
    content = {
        "scenario": [{"x": 0, "y": 0, **FIRE}, blast],
        "people": people,
        "criterion": [limit],
    }
    site = riskgrid.load_site({"crs": "local", **content, "map": {"all_fn_curves": every}})
    lines = fn_figure(fn_chart(CriteriaEvaluator(site), criteria_of(site))).axes[0].lines
    steps = [line for line in lines if line.get_drawstyle() == "steps-pre"]
    assert len(steps) == curves
    if not every:
        np.testing.assert_allclose(steps[0].get_xydata()[-2], (12, 1e-5), rtol=1e-6, atol=0)
        assert {line.get_color() for line in lines} == {steps[0].get_color()}
