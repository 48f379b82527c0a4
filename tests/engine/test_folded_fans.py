"""Fans folded into tables on large grids, against the same fans summed point by point."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid, Tile
from riskgrid.scenarios.content import scenario_parts
from riskgrid.scenarios.expansion import outcomes_of

# They need two kernels of their own, which take some seconds to compile.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

PUFF = 'model = "toxic"\nsubstance = "chlorine"\nmass = 900'
PLUME = 'model = "toxic"\nsubstance = "ammonia"\nflow = 30\nduration = 900\ndispersion = "passive"'
STACK = 'model = "toxic"\nsubstance = "CO"\nflow = 150\nduration = 900\nheight = 8'
FLASH = 'model = "flash_fire"\nsubstance = "propane"\nmass = 9000\ndrift = true'
#: A plume with a deadly ring 30 cm wide in it, which no node of a coarse grid would find.
RINGED = (
    'effects = [{ model = "toxic", substance = "ammonia", flow = 30, duration = 900 },'
    ' { model = "zones", radii = [301, 301.3], lethality = [0, 1] }]'
)
GRID = Grid(-610.3, 720.9, 1.1, 1250, 1100)


def outcomes(make_site, *scenarios, sectors=12, calm=0.0, method="polynomial"):
    """Under a seeded rose in three weathers, in which a share `calm` of the sectors is empty."""
    random = np.random.default_rng(sectors)
    shares = random.uniform(0.05, 1, (sectors, 3)) * (random.random((sectors, 1)) >= calm)
    text = f'crs = "local"\nmethod.probability = "{method}"\nweather.sectors = {sectors}\n'
    for (sector, case), share in np.ndenumerate(shares / shares.sum()):
        text += f"[[wind]]\nfrom = {360 * sector / sectors}\nshare = {share}\n"
        text += f'speed = {(1.5, 3, 6)[case]}\nstability = "{"FBD"[case]}"\n'
    for number, keys in enumerate(scenarios):
        text += f'[[scenario]]\nname = "{number}"\nx = 3\ny = -8\nfrequency = 1e-5\n{keys}\n'
    return outcomes_of(make_site(text))


def summed_directly(field, grid):
    x, y = np.meshgrid(*grid.nodes(grid.whole))
    return field.at(x.ravel(), y.ravel()).reshape(x.shape)


@pytest.mark.parametrize(
    ("keys", "rose"),
    [
        (PUFF, {}),
        (PLUME, {"sectors": 16, "method": "normal"}),
        (PLUME, {"sectors": 8, "calm": 0.6}),
        (STACK, {"sectors": 36, "method": "table"}),
        (FLASH, {"calm": 0.2}),
        (RINGED, {}),
    ],
)
def test_every_cell_is_within_half_a_percent_of_the_fans(make_site, keys, rose):
    field = Field(outcomes(make_site, keys, **rose))
    grid = Grid(-410.3, 420.9, 0.7, 1100, 1000)
    folded, direct = field.whole(grid), summed_directly(field, grid)
    assert (folded != direct).sum() > 50_000
    assert_allclose(folded[folded > 0], direct[folded > 0], rtol=5e-3, atol=0)
    assert direct[folded == 0].max(initial=0) < 1e-5 * direct.max()


def test_scenarios_at_one_point_add_up_to_their_site(make_site):
    found = outcomes(make_site, PUFF, PLUME, PUFF.replace("900", "2"))
    alone = [Field(part.groups).whole(GRID) for part in scenario_parts(found).values()]
    assert_allclose(sum(alone), Field(found).whole(GRID), rtol=1e-6, atol=0)


def test_tiles_threads_and_points_on_the_grid_have_the_same_bits(make_site):
    field = Field(outcomes(make_site, PLUME, 'model = "blast"\nreduced_mass = 1908'))
    whole, window = field.whole(GRID, threads=1), Tile(601, 433, 77, 190)
    assert_array_equal(pickle.loads(pickle.dumps(field)).tile(GRID, window), whole[window.slices])
    for tile, values in field.tiles(GRID, GRID.tiles(301), threads=3):
        assert_array_equal(values, whole[tile.slices])
    assert_array_equal(summed_directly(field.on(GRID), GRID), whole)


def test_a_small_grid_keeps_the_bits_of_lone_points(make_site):
    field, grid = Field(outcomes(make_site, PLUME)), Grid(-610.3, 720.9, 5, 300, 280)
    field.whole(GRID)
    assert_array_equal(field.whole(grid), summed_directly(field, grid))


def test_a_field_made_for_one_grid_is_right_beyond_it(make_site):
    field = Field(outcomes(make_site, PUFF))
    x, y = np.random.default_rng(0).uniform(-1500, 1500, (2, 20_000))
    corner = Grid(200, 600, 0.3, 1000, 1000)
    assert_allclose(field.on(corner).at(x, y), field.at(x, y), rtol=5e-3, atol=0)
