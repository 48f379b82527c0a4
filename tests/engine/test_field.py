"""Radial footprints from points and outlines."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from riskgrid import risk_field
from riskgrid.engine.exact.points import mean_probability, outcome_probabilities
from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid, Tile
from riskgrid.physics.probits import Conversion
from riskgrid.scenarios.expansion import outcomes_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def blasts(x, y, masses, frequencies, head='crs = "local"\n'):
    return head + "".join(
        f'[[scenario]]\nx = {a}\ny = {b}\nfrequency = {f}\nmodel = "blast"\nreduced_mass = {m}\n'
        for a, b, m, f in zip(x, y, masses, frequencies, strict=True)
    )


def blast_probit(mass, r):
    """NPB 5-2005, written out."""
    pressure = 101_000 * (0.8 * mass**0.33 / r + 3 * mass**0.66 / r**2 + 5 * mass / r**3)
    return 5 - 0.26 * np.log((17_500 / pressure) ** 8.4 + (290 * r / (123 * mass**0.66)) ** 9.3)


@pytest.mark.parametrize("method", ["polynomial", "normal", "table"])
def test_blasts_of_1_kg_to_1000_t_match_the_formula(make_site, method):
    random = np.random.default_rng(len(method))
    masses = np.r_[1.0, 1e6, 10 ** random.uniform(0, 6, 38)]
    east = 2e5 * np.arange(len(masses))
    head = f'crs = "local"\n[method]\nprobability = "{method}"\n'
    (group,) = outcomes_of(make_site(blasts(east, 0 * east, masses, 1e-5 + 0 * east, head)))
    reach, conversion = group.footprint().reach[:, None], Conversion(method)
    r = reach * random.uniform(1e-3, 1.05, (len(masses), 3000))
    bearing = random.uniform(0, 7, r.shape)
    x, y = (east[:, None] + r * np.sin(bearing)).ravel(), (r * np.cos(bearing)).ravel()
    probit = blast_probit(masses[:, None], r)
    before, after = (blast_probit(masses[:, None], np.abs(r + d)) for d in (-0.01, 0.01))
    clear = np.all([(before > end) == (after > end) for end in conversion.ends], axis=0).ravel()
    expected = 1e-5 * conversion(probit).ravel()
    assert_allclose(Field([group]).at(x, y)[clear], expected[clear], rtol=1e-3, atol=0)
    some = np.flatnonzero(clear)[::20]
    exact = Field([group], exact=True).at(x[some], y[some])
    assert_allclose(exact, expected[some], rtol=1e-6, atol=0)


@pytest.mark.parametrize("exact", [False, True])
def test_a_source_on_a_node_gives_certain_death_there(make_site, exact):
    site = make_site(blasts([40], [-20], [1908], [2e-6]))
    risk = risk_field(site, 5, exact=exact)
    assert risk.sel(x=40, y=-20) == pytest.approx(2e-6, rel=1e-12, abs=0)
    r = np.maximum(np.hypot(risk.x - 40, risk.y + 20).T.values, 1e-3)
    expected = 2e-6 * Conversion()(blast_probit(1908, r))
    assert_allclose(risk, expected, rtol=1e-9 if exact else 1e-3, atol=0)


def test_a_site_moved_far_has_the_same_risk(make_site):
    x, y, rest = np.array([3.3, 170.7]), np.array([-41.9, 60.1]), ([500, 9000], [1e-5, 1e-7])
    near = risk_field(make_site(blasts(x, y, *rest)), 5)
    far = risk_field(make_site(blasts(x + 5_536_000, y + 5_975_000, *rest)), 5)
    assert_allclose(far, near, rtol=1e-5, atol=0)


def test_a_grid_twice_as_wide_has_the_same_values(make_site):
    def within(west):
        head = f'crs = "local"\n[grid]\nstep = 3\nbounds = [{west}, -90, 150, 120]\n'
        return risk_field(make_site(blasts([7.1, -80], [2, 33], [900, 4000], [1e-5, 3e-6], head)))

    narrow = within(-63)
    assert_array_equal(within(-276).sel(x=narrow.x), narrow)


def test_a_ring_includes_its_outer_edge(make_site):
    text = 'model = "zones"\nradii = [25, 50]\nlethality = [0, 1]'
    risk = risk_field(
        make_site(f'crs = "local"\n[[scenario]]\nx = 0\ny = 0\nfrequency = 1e-6\n{text}'), 5
    )
    squared = (risk.y**2 + risk.x**2).values
    assert_array_equal(risk, np.where((squared > 625) & (squared <= 2500), 1e-6, 0.0))


def test_small_scenarios_are_not_lost_behind_a_large_one(make_site):
    (group,) = outcomes_of(make_site(blasts([0], [0], [1000], [1.0])))
    many = group.take(np.zeros(2001, dtype=int))
    many = replace(many, x=np.linspace(0, 1, 2001), frequency=np.r_[1.0, np.full(2000, 1e-10)])
    assert Field([many]).at([0.0], [0.0]) - 1 == pytest.approx(2e-7, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.Polygon([(0, 0), (90, 7), (80, 70), (40, 25), (-10, 60)]),
        shapely.box(0, 0, 120, 100).difference(shapely.Point(60, 50).buffer(35)),
    ],
)
def test_a_footprint_from_an_outline(make_site, shape):
    """Against shapely's distance, on a concave polygon and on one with a hole."""
    text = 'model = "profile"\ndistances = [0, 60]\nlethality = [1, 0.1]'
    site = make_site(f'crs = "local"\n[[scenario]]\nx = 0\ny = 0\nfrequency = 1e-4\n{text}')
    (group,) = outcomes_of(site)
    effects = (replace(group.effects[0], from_outline=True),)
    group = replace(group, effects=effects, form="polygon", geometry=np.array([shape]))
    grid = Grid(-77.31, 171.13, 1.7, 160, 150)
    distance = shapely.distance(shape, shapely.points(*np.meshgrid(*grid.nodes(grid.whole))))
    expected = 1e-4 * (1 - 0.015 * distance) * (distance <= 60)
    for exact in (False, True):
        assert_allclose(Field([group], exact=exact).whole(grid), expected, rtol=1e-3, atol=0)


@pytest.fixture(scope="module")
def everything(samples):
    """A field with every kind of source and term, and a grid of several tiles on it."""
    from riskgrid import load_site

    groups = list(outcomes_of(load_site(samples / "pumping_station_equipment")))
    plume = next(g for g in outcomes_of(load_site(samples / "chlorine_store")) if not g.spread)
    x, y = groups[0].x[0], groups[0].y[0]
    plume = replace(plume.take(np.arange(1)), x=np.array([x]), y=np.array([y]))
    area = replace(plume, form="area", geometry=np.array([shapely.box(x, y, x + 9, y + 20)]))
    return Field([*groups, plume, area]), Grid(x - 400.3, y + 60.9, 1.3, 600, 70)


def test_threads_and_tiling_change_no_bit(everything):
    field, grid = everything
    whole = field.whole(grid, threads=1)
    assert (whole > 0).mean() > 0.5
    for size, threads in ((512, 2), (37, 3)):
        pieced = np.zeros_like(whole)
        for tile, values in field.tiles(grid, grid.tiles(size), threads):
            pieced[tile.slices] = values
        assert_array_equal(pieced, whole)


def test_points_agree_with_tiles_to_the_bit(everything):
    field, grid = everything
    order = np.random.default_rng(0).permutation(grid.cells)
    x, y = (axis.ravel()[order] for axis in np.meshgrid(*grid.nodes(grid.whole)))
    assert_array_equal(field.at(x, y), field.whole(grid).ravel()[order])
    assert field.at([], []).shape == (0,)
    with pytest.raises(ValueError, match="not finite"):
        field.at([np.nan], [0.0])


def test_a_field_can_be_pickled_and_shared_by_threads(everything):
    field, grid = everything
    copy, tile = pickle.loads(pickle.dumps(field)), Tile(3, 290, 21, 40)
    with ThreadPoolExecutor(4) as pool:
        for values in pool.map(lambda _: copy.tile(grid, tile), range(4)):
            assert_array_equal(values, field.tile(grid, tile))


@pytest.mark.parametrize("exact", [False, True])
def test_only_the_reached_tiles_are_listed(make_site, exact):
    outcomes = outcomes_of(make_site(blasts([100, 90_112], [-100, -700], [10, 10], [1e-6, 1e-6])))
    tiles = Field(outcomes, exact=exact).reached(Grid(0, 0, 1, 100_000, 80_000))
    assert [(tile.row, tile.column) for tile in tiles] == [(0, 0), (512, 89_600), (512, 90_112)]


def test_no_outcome_is_no_risk():
    assert Field([]).at([1.0], [2.0]) == [0.0]
    assert Field([]).reached(Grid(0, 0, 1, 10, 10)) == []


def test_every_outcome_at_one_point(make_site):
    masses = np.array([50.0, 2000, 2000, 30_000])
    (group,) = outcomes_of(make_site(blasts([0, 10, 900, 0], [0] * 4, masses, [1e-6] * 4)))
    expected = Conversion()(blast_probit(masses, np.hypot(group.x - 70, 30)))
    found = outcome_probabilities(group, group.footprint(), 70.0, 30.0)
    assert_allclose(found, expected, rtol=1e-9, atol=0)
    assert mean_probability(group, group.footprint(), 1, [70.0], [30.0]) == found[1]


def test_windows_hold_all_the_risk_and_little_else(make_site):
    field = Field(outcomes_of(make_site(blasts([505, 90], [-500, -40], [200, 5], [1e-5, 1e-6]))))
    grid = Grid(0.3, 0.9, 1, 1100, 700)
    whole, pieced = field.whole(grid), np.zeros((grid.height, grid.width))
    for window, values in field.tiles(grid, field.windows(grid)):
        pieced[window.slices] += values
    assert_array_equal(pieced, whole)
    assert len(windows := field.windows(grid)) == 4
    assert sum(window.height * window.width for window in windows[1:]) < 20_000
