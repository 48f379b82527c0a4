"""`riskgrid run`, with its files read back through GDAL."""

import hashlib
import json
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import rasterio.warp
import shapely
from pyogrio import raw

from riskgrid.study.examples import new_site
from riskgrid.study.products import PRODUCTS


def scenario(x=0, y=0, frequency=1e-6, name="Source", **keys):
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    return f'[[scenario]]\nname = "{name}"\nx = {x}\ny = {y}\nfrequency = {frequency}\n{lines}'


def blast(mass=1908, **keys):
    return scenario(model="blast", reduced_mass=mass, **keys)


def disc(radius, **keys):
    return scenario(model="zones", radii=[radius], lethality=[1], **keys)


def head(step=10, levels=(1e-6,), bounds=None, crs="local", top=""):
    grid = f"[grid]\nstep = {step}\n" + (f"bounds = {list(bounds)}\n" if bounds else "")
    return f'crs = "{crs}"\n{top}\n{grid}' + f"[contours]\nlevels = {list(levels)}\n" * bool(levels)


def polynomial_probability(mass, r):
    """The paper's formulas, written out apart from the product's."""
    pressure = 101e3 * (0.8 * mass**0.33 / r + 3 * mass**0.66 / r**2 + 5 * mass / r**3)
    probit = 5 - 0.26 * np.log((17500 / pressure) ** 8.4 + (290 * r / 123 / mass**0.66) ** 9.3)
    percent = np.polyval([0.2529, -6.3903, 59.921, -256.15, 510.63, -386.28], probit)
    return np.where(percent < 1, 0, np.minimum(percent, 100) / 100)


class Result:
    def __init__(self, folder, finished):
        self.folder, self.out, self.err = folder, finished.out, finished.err
        self.summary = json.loads((folder / "summary.json").read_text())
        self.warnings = {warning["code"]: warning for warning in self.summary["warnings"]}

    def raster(self, name="risk.tif", band=1):
        with rasterio.open(self.folder / name) as dataset:
            x = dataset.xy(0, np.arange(dataset.width))[0]
            y = dataset.xy(np.arange(dataset.height), 0)[1]
            return dataset.read(band), *np.meshgrid(x, y)

    def layer(self, layer="zones", file="contours.gpkg"):
        meta, _, shapes, fields = raw.read(self.folder / file, layer=layer)
        levels = fields[list(meta["fields"]).index("level")] if len(shapes) else []
        return dict(zip(levels, shapely.from_wkb(shapes), strict=True))


@pytest.fixture
def run(cli, write_site, tmp_path, monkeypatch):
    """Maps and reports take most of a run's time, so they are made only where asked for."""

    def finish(text, *options, files=None, folder="out", drawn=False):
        slow = () if drawn else ("maps", "rose_chart", "harm_maps", "reports")
        kept = [product for product in PRODUCTS if product.name not in slow]
        monkeypatch.setattr("riskgrid.study.products.PRODUCTS", kept)
        finished = cli("run", write_site(text, files), "-o", tmp_path / folder, *options)
        assert finished.status == 0, finished.err
        return Result(tmp_path / folder, finished)

    return finish


@pytest.mark.parametrize("options", [(), ("--exact",)])
def test_a_source_on_a_node_has_probability_one_there(run, options):
    risk, x, y = run(head() + blast(x=20, y=-30), "--only", "rasters", *options).raster()
    assert np.isfinite(risk).all()
    assert risk[(x == 20) & (y == -30)] == np.float32(1e-6)
    away = np.hypot(x - 20, y + 30) > 0
    expected = 1e-6 * polynomial_probability(1908, np.hypot(x - 20, y + 30)[away])
    np.testing.assert_allclose(risk[away], expected, rtol=1e-6 if options else 1e-3, atol=0)


def test_centroids_sit_on_an_off_centre_source(run):
    result = run(head(4, [1e-7], (-300, -200, 500, 280)) + blast(x=113.7, y=-21.3))
    risk, x, y = result.raster()
    centre = np.average(x, weights=risk), np.average(y, weights=risk)
    assert np.hypot(centre[0] - 113.7, centre[1] + 21.3) < 0.05
    assert result.layer()[1e-7].centroid.distance(shapely.Point(113.7, -21.3)) < 0.02


def test_a_moved_site_and_a_wider_grid_give_the_same_risk(run):
    def risk(x, y, east):
        text = head(bounds=(x - 200, y - 150, x + east, y + 250)) + blast(x=x + 3.25, y=y + 1.5)
        return run(text, "--only", "rasters").raster()[0]

    first = risk(0, 0, 100)
    np.testing.assert_allclose(risk(5_536_000, 5_975_000, 100), first, rtol=1e-6, atol=0)
    np.testing.assert_allclose(risk(0, 0, 400)[:, :30], first, rtol=1e-6, atol=0)


@pytest.mark.parametrize(("x", "y"), [(0, 0), (3.3, -4.9), (5, 5)])
def test_contours_lie_on_the_true_circles_at_a_step_of_ten_metres(run, x, y):
    """From a radius of 50 m to the footprint's edge, where the last two levels lie."""
    r = np.arange(49.0, 200, 0.001)
    risk = 1e-4 * polynomial_probability(1908, r)
    levels = [float(risk[1000]), 5e-5, 1e-5, 2e-6, 1e-6, 1e-8]
    result = run(head(10, levels) + blast(x=x, y=y, frequency=1e-4))
    zones, lines = result.layer(), result.layer("lines")
    for level in levels:
        radius = r[risk >= level].max()
        vertices = shapely.get_coordinates([zones[level], lines[level]]) - (x, y)
        assert np.abs(np.hypot(*vertices.T) - radius).max() < 0.05
        assert zones[level].area == pytest.approx(np.pi * radius**2, rel=5e-3, abs=0)
    assert result.warnings["results.cut"]["parameters"]["levels"] == [1e-8, 1e-6]


def test_the_polynomials_dip_gives_three_circles(run):
    r = np.arange(12.0, 80, 0.001)
    radii = r[1:][np.diff(polynomial_probability(1908, r) >= 0.9605)]
    lines = run(head(1, [9.605e-5]) + blast(frequency=1e-4)).layer("lines")[9.605e-5]
    found = sorted(line.length / 2 / np.pi for line in lines.geoms)
    assert len(radii) == 3
    np.testing.assert_allclose(found, radii, rtol=5e-3, atol=0)


@pytest.mark.parametrize(
    "text",
    [
        head(levels=[1e-7, 1e-6]) + blast(frequency=2.15e-6),
        head(levels=[1e-8]) + '[method]\nprobability = "normal"\n' + blast(frequency=1e-4),
        head(levels=[1e-8]) + blast(frequency=1e-7) + disc(400, name="Wide"),
    ],
    ids=["above the cut", "normal", "decided by a ring"],
)
def test_no_warning_where_the_cut_decides_nothing(run, text):
    assert "results.cut" not in run(text).warnings


def test_two_zones_exactly_at_the_level_one_with_a_safe_centre(run):
    ring = scenario(x=900, y=40, name="Ring", model="zones", radii=[30, 80], lethality=[0, 1])
    result = run(head() + disc(60) + ring)
    zone = result.layer()[1e-6]
    assert zone.is_valid
    assert sorted(len(part.interiors) for part in zone.geoms) == [0, 1]
    assert zone.area == pytest.approx(np.pi * (60**2 + 80**2 - 30**2), rel=5e-3, abs=0)
    assert ((result.raster("zones.tif")[0] == 1) == (result.raster()[0] > 0)).all()


def test_zones_that_touch_at_one_corner_are_valid_and_whole(run):
    quarter = {"angle": 90, "model": "zones", "radii": [200], "lethality": [1], "x": 5, "y": 5}
    text = scenario(name="NE", direction=45, **quarter) + scenario(direction=225, **quarter)
    result = run(head() + text)
    for zone in (result.layer()[1e-6], result.layer(file="contours.geojson")[1e-6]):
        assert zone.is_valid
        assert zone.area == pytest.approx(np.pi * 200**2 / 2, rel=5e-3, abs=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (head(levels=[1e-3]) + disc(50), "No cell reaches any level"),
        (head(levels=()) + disc(50, frequency=0), "Risk is zero at every node"),
    ],
)
def test_no_cell_reaches_any_level(run, text, message):
    result = run(text, drawn=True)
    assert result.layer() == result.layer("lines") == result.layer(file="contours.geojson") == {}
    assert message in result.err
    assert (result.folder / "map.png").read_bytes().startswith(b"\x89PNG")


def test_debians_gdal_reads_every_file_and_level_without_a_word(run, program):
    place = {"x": 615_040, "y": 6_151_020, "frequency": 1e-4}
    result = run(head(levels=[1e-5, 1e-6, 1e-8], crs="EPSG:32635") + blast(**place))
    for name in ("risk.tif", "zones.tif", "plan.tif", "contours.gpkg", "contours.geojson"):
        tool = [program("gdalinfo")] if name.endswith("tif") else [program("ogrinfo"), "-al"]
        shown = subprocess.run([*tool, result.folder / name], capture_output=True, text=True)
        assert (shown.returncode, shown.stderr) == (0, "")
        if not name.endswith("tif"):
            lines = (line for line in shown.stdout.splitlines() if "level (Real) =" in line)
            assert {float(line.split("=")[1]) for line in lines} == {1e-5, 1e-6, 1e-8}
    centre = result.layer(file="contours.geojson")[1e-6].centroid
    lon, lat = rasterio.warp.transform("EPSG:32635", "EPSG:4326", [615_040], [6_151_020])
    assert centre.distance(shapely.Point(lon[0], lat[0])) < 1e-6


def test_a_reach_below_the_step_is_warned_of(run):
    result = run(head(20) + disc(4, x=9, y=9, name="Small leak"), "--only", "rasters")
    assert "Small leak" in result.err
    assert "2 m" in result.err


@pytest.mark.parametrize("options", [(), ("--only", "rasters")])
def test_bounds_that_cut_a_contour_mark_its_area_as_partial(run, options):
    text = head(5, [1e-6, 1e-5], (0, -200, 300, 200)) + disc(100)
    result = run(text + disc(20, x=200, frequency=1e-5, name="Whole"), *options)
    cut, whole = result.summary["zones"]
    assert (cut["partial"], whole["partial"]) == (True, False)
    assert cut["area"] == pytest.approx(np.pi * (100**2 / 2 + 20**2), rel=0.01, abs=0)
    assert result.warnings["results.partial"]["parameters"] == {"levels": [1e-6]}
    assert "partial" in result.out


def test_nothing_of_an_older_result_remains(run):
    def files(result):
        return {path.name: path.read_bytes() for path in result.folder.glob("[!.]*")}

    (run(head() + blast(5000)).folder / "risk.tif.aux.xml").write_text("old statistics")
    again = run(head() + blast(100), "--only", "rasters")
    fresh = files(run(head() + blast(100), "--only", "rasters", folder="fresh"))
    assert files(again) == fresh
    assert {name.split(".")[1] for name in fresh} == {"tif", "qml", "json"}
    del fresh["summary.json"]
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in fresh.items()}
    assert again.summary["outputs"] == checksums


def test_extremes_and_the_plan_follow_the_boundary(run):
    shapes = {
        "Fence": shapely.box(-41, -41, 6001, 61),
        'Hut <b> & "Я"': shapely.box(31, 11, 33, 13),
    }
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in shapes.items()
    ]
    plan = json.dumps({"type": "FeatureCollection", "features": features})
    text = head(levels=(), top='boundary = "Fence"') + '[[plan]]\nfile = "plan.geojson"\n'
    text += disc(25, x=30, y=10, frequency=2e-6) + disc(25, y=300, frequency=3e-5, name="Outside")
    result = run(text, "--only", "rasters", files={"plan.geojson": plan})
    extremes, (_, hut) = result.summary["extremes"], shapes
    assert extremes["highest"] == {
        "risk": pytest.approx(2e-6, rel=1e-6, abs=0),
        "x": 30,
        "y": 10,
        "feature": hut,
    }
    assert extremes["lowest"]["risk"] == 0
    assert shapes["Fence"].contains(shapely.Point(extremes["lowest"]["x"], extremes["lowest"]["y"]))
    assert (extremes["highest_off_site"]["x"], extremes["highest_off_site"]["y"]) == (0, 300)
    assert f"Highest risk on the site: 2e-6 per year at x = 30, y = 10 ({hut})" in result.out
    ids, x, y = result.raster("plan.tif")
    assert result.summary["plan"][str(ids[(x == 30) & (y == 10)].item())] == hut
    assert (result.raster("plan.tif", 2)[0] == shapely.contains_xy(shapes["Fence"], x, y)).all()


@pytest.mark.parametrize(("frequency", "status"), [(1e-3, 3), (1e-10, 0)])
def test_enforce_tells_a_failed_criterion_after_publishing(run, cli, tmp_path, frequency, status):
    people = '[[people]]\nname = "House"\ngroup = "public"\ncount = 2\nx = 10\ny = 0\n'
    run(head() + disc(50, frequency=frequency) + people)
    assert cli("run", tmp_path / "site", "-o", tmp_path / "held", "--enforce").status == status
    assert (tmp_path / "held" / "summary.json").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--only", "maps"), '"maps" is not known'),
        (("--step", "0.0001"), "Use a step of"),
        (("--enforce", "--only", "rasters"), "leaves out the criteria"),
    ],
)
def test_bad_options_are_refused_before_a_folder_is_made(
    cli, write_site, tmp_path, options, message
):
    finished = cli("run", write_site(head() + blast()), "-o", tmp_path / "out", *options)
    assert finished.status == 2
    assert message in finished.err
    assert not (tmp_path / "out").exists()


def test_a_run_of_rasters_does_not_import_matplotlib(tmp_path):
    site = new_site(tmp_path / "site")
    code = (
        "import sys, riskgrid; riskgrid.run(*sys.argv[1:], only='rasters'); "
        "sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, site, tmp_path / "out"], check=True)
