import json
import subprocess
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.engine.grid import Grid
from riskgrid.report.maps.colours import difference_scale, risk_scale
from riskgrid.report.maps.draw import draw_map, draw_page, save_figures
from riskgrid.report.maps.pages import plan_pages
from riskgrid.report.maps.view import Content
from riskgrid.results.contours import Contour
from riskgrid.results.levels import Downsampled
from riskgrid.site.records import Feature

NAMES = ["=1+1", "<b>x</b>", "$x^$", 'A & "B"', "РВС-1"]
ROUTE = shapely.LineString([(0, 0), (9e3, 14e3), (5e3, 30e3), (-20e3, 31e3), (-24e3, 20e3)])


@pytest.fixture
def site_with(make_site):
    def make(shapes, settings="", top=""):
        features = [
            {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
            for name, shape in shapes.items()
        ]
        text = f'name = "$Site^$"\ncrs = "local"\n{top}\n[map]\n{settings}\n'
        text += '[[plan]]\nfile = "plan.geojson"\n[[scenario]]\nname = "Leak"\non = "*"\n'
        text += 'frequency = 1e-6\nmodel = "zones"\nradii = [100]\nlethality = [1]\n'
        plan = json.dumps({"type": "FeatureCollection", "features": features})
        return make_site(text, {"plan.geojson": plan})

    return make


def field_of(zone, step):
    grid = Grid.around(zone.bounds, step)
    values = 1e-6 * shapely.contains_xy(zone, *np.meshgrid(*grid.nodes(grid.whole)))
    lines = shapely.MultiLineString([zone.exterior.coords])
    return Downsampled(grid, values), [Contour(1e-6, shapely.MultiPolygon([zone]), lines)]


def tanks(names, pitch=40):
    return {
        name: shapely.Point(pitch * (i % 12), pitch * (i // 12)).buffer(9)
        for i, name in enumerate(names)
    }


def coloured(figure, path):
    """The paper coordinates, mm, of the pixels in the colours of risk."""
    save_figures([figure], path)
    red, _, blue = np.asarray(Image.open(path).convert("RGB")).astype(int).transpose(2, 0, 1)
    rows, columns = np.nonzero(red - blue > 60)
    return np.column_stack([columns + 0.5, len(red) - rows - 0.5]) * 25.4 / 200


def test_a_chosen_sheet_and_scale_are_true_on_paper(site_with, tmp_path):
    site = site_with(tanks("A"), 'sheet = "A3"\nscale = "1:2000"\norientation = "landscape"')
    raster, contours = field_of(shapely.box(-150, -100, 150, 100), 0.4)
    (page,) = plan_pages(site, raster, contours, Diagnostics())
    figure = draw_page(page, Content(site, lambda _: raster, (), "", risk_scale(1e-8, 1e-6)))
    np.testing.assert_allclose(figure.get_size_inches() * 25.4, (420, 297), rtol=1e-9, atol=0)
    points = coloured(figure, tmp_path / "map.png")
    size = np.ptp(points[points[:, 0] < page.page.frame[2]], axis=0)
    np.testing.assert_allclose(size, (150, 100), rtol=5e-3, atol=0)


@pytest.mark.parametrize("count", [30, 120])
def test_no_two_texts_touch(site_with, count):
    site = site_with(tanks([f"Резервуар {number}" for number in range(count)], pitch=30))
    figure = draw_map(site, *field_of(shapely.Point(160, 100).buffer(420), 10), "Title")
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in figure.texts]
    assert sum("Резервуар" in text.get_text() for text in figure.texts) > 12
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_a_russian_pdf_keeps_names_as_text(site_with, tmp_path, program):
    site = site_with(tanks(NAMES, pitch=90), top='language = "ru"')
    figure = draw_map(site, *field_of(shapely.Point(160, 0).buffer(300), 10), "Поле $x^$")
    save_figures([figure], tmp_path / "map.pdf")
    command = [program("pdftotext"), tmp_path / "map.pdf", "-"]
    words = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    for expected in (*NAMES, "$Site^$", "Масштаб 1:", "Условные обозначения", "28,2 га"):
        assert expected in words


def test_the_scale_of_risk_darkens_steadily_in_grey():
    grey = risk_scale(1e-9, 1e-4).shades(1.0)[::8, :3] @ [0.299, 0.587, 0.114]
    assert (np.diff(grey) < 0).all()
    assert grey[0] - grey[-1] > 150


def test_differences_have_a_colour_for_each_sign_and_none_for_zero():
    less, none, more = difference_scale(1e-5).paint(np.array([-1e-5, 0, 1e-5]), 1.0).astype(int)
    assert less[2] > less[0]
    assert more[0] > more[2]
    assert none[3] == 0


def test_a_far_reach_adds_a_page_for_the_site(site_with):
    field = field_of(shapely.Point(0, 0).buffer(2500), 50)
    whole, zoom = plan_pages(site_with(tanks("ABCDE")), *field, Diagnostics())
    assert whole.views[0].ground().contains(field[1][0].zone)
    assert zoom.views[0].ground().contains(shapely.box(-9, -9, 169, 9))
    assert zoom.views[0].scale < whole.views[0].scale / 10


def test_a_town_around_the_site_does_not_dwarf_its_zones(site_with):
    site = site_with(tanks("A"))
    site = replace(site, plan=(*site.plan, Feature("Far house", shapely.box(8e3, 0, 8010, 10))))
    page, *_ = plan_pages(site, *field_of(shapely.Point(0, 0).buffer(100), 5), Diagnostics())
    assert page.views[0].scale <= 2000


def test_a_site_too_large_for_its_scale_is_warned_of(site_with):
    diagnostics, field = Diagnostics(), field_of(shapely.Point(0, 0).buffer(500), 50)
    first, _ = plan_pages(site_with(tanks("ABCDE"), "scale = 200"), *field, diagnostics)
    assert first.views[0].scale == 200
    assert [warning.code for warning in diagnostics.warnings] == ["maps.too_large"]


def test_strips_cover_a_long_line_and_turn_its_colours_with_it(site_with, tmp_path):
    site, zone = site_with({"Main": ROUTE}, "scale = 50000"), ROUTE.buffer(150)
    raster, contours = field_of(zone, 50)
    overview, first, *others = plan_pages(site, raster, contours, Diagnostics())
    strips = [view for page in (first, *others) for view in page.views]
    assert [view.number for view in overview.keyed] == list(range(1, len(strips) + 1))
    assert shapely.union_all([view.ground() for view in strips]).covers(zone)
    assert len(strips) <= 8
    figure = draw_page(first, Content(site, lambda _: raster, contours, "", risk_scale(1e-8, 1e-6)))
    view, points = first.views[0], coloured(figure, tmp_path / "strips.png")
    ground = view.on_ground(points[shapely.contains_xy(shapely.box(*view.frame), *points.T)])
    assert len(ground) > 50_000
    assert shapely.contains_xy(ROUTE.buffer(200), *ground.T).all()


@pytest.mark.parametrize("written", ['"1:2000"', '"М 1 : 2 000"', '"1:2,000"', "2000"])
def test_scales_as_people_write_them(site_with, written):
    assert site_with(tanks("A"), f"scale = {written}").setting("map", "scale") == 2000


@pytest.mark.parametrize("written", ['"2:1"', "0.0005", '"large"'])
def test_what_is_no_scale_is_refused(site_with, written):
    with pytest.raises(InputError, match='Write it as "1:2000"'):
        site_with(tanks("A"), f"scale = {written}")
