"""Clouds by the integral model: from the solver's table to the harm, and through the engine."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import riskgrid
from riskgrid.engine.field import Field
from riskgrid.hazards.cloud_tables import solved
from riskgrid.hazards.dispersed import DISPERSED_CONSTANTS, flammable_cloud
from riskgrid.hazards.effect import Threshold
from riskgrid.hazards.tabulated_cloud import TabulatedCloud
from riskgrid.results.distances import distances_to, is_cut
from riskgrid.scenarios.expansion import outcomes_of, warnings_of

CALM = {"wind": 1.5, "stability": "F"}
#: A blanket with a neck behind it; a jet; and a puff with the vapour of its pool.
POOL = 'model = "flash_fire"\nsubstance = "propane"\nflow = 10\nduration = 600\narea = 100\n'
JET = 'model = "toxic"\nsubstance = "chlorine"\nflow = 2\nduration = 300\nheight = 1\n'
PUFF = 'model = "toxic"\nsubstance = "ammonia"\nmass = "30 t"\n'
#: Where the cloud drifts to, and the rose's share of each such direction.
BEARINGS = (np.arange(36_000) + 0.5) / 100
SHARES = (0.7 * (abs(BEARINGS - 90) < 45) + 0.3 * (abs(BEARINGS - 180) < 45)) / 9000


@pytest.fixture
def best(hazard):
    def build(model, settings=(), **keys):
        method = {"methodology": "best-estimate", **dict(settings)}
        return hazard(model, site={"method": method}, **keys)

    return build


@pytest.fixture
def site_of(make_site):
    def build(scenario, methodology="best-estimate", more=""):
        winds = "".join(
            f'[[wind]]\nfrom = {origin}\nshare = {share}\nspeed = 1.5\nstability = "F"\n'
            for origin, share in ((270, 0.7), (0, 0.3))
        )
        return make_site(
            f'crs = "local"\nweather.sectors = 4\nmethod.methodology = "{methodology}"\n{more}\n'
            f'{winds}[[scenario]]\nname = "A"\nx = 0\ny = 0\nfrequency = 1\n{scenario}'
        )

    return build


def around(footprint, x, y):
    """The probability at a point for each of `BEARINGS`, with no use of edges."""
    off = np.radians(abs((np.degrees(np.arctan2(x, y)) - BEARINGS + 180) % 360 - 180))
    return footprint.probability(np.array(0), np.array(np.hypot(x, y)), off)


def test_the_table_gives_the_solvers_concentration_and_dose(best, close):
    plume = best("toxic", substance="chlorine", flow=3, duration=40, area=50, wind=4)
    cloud = solved(plume.effects[0].tables[0, 0].dispersal)
    for node in np.searchsorted(cloud.x, [200, 1500, 30_000]):
        steps = plume.at_xy(cloud.x[node], cloud.core[node] + cloud.edge[node])
        assert steps["concentration"] == close(cloud.concentration[node] / math.e, 1e-5)
        assert steps["exposure"] == close(cloud.exposure(2.75, 1800)[node], 1e-4)


def test_averaging_lowers_a_brief_clouds_concentration_but_not_its_dose(best, close):
    keys = {"substance": "chlorine", "flow": 30, "duration": 10, "area": 400, "wind": 8}
    short, long = (best("toxic", {"averaging_time": t}, **keys).at(200) for t in (10, 3600))
    assert long["concentration"] < short["concentration"] / 30
    assert long["probit"] == close(short["probit"], 1e-4)


def test_nobody_breathes_a_long_release_for_more_than_half_an_hour(best, close):
    for lasting in ({"duration": 20_000}, {}):
        steps = best("toxic", substance="CO", flow=5, wind=5, **lasting).at(300)
        assert steps["exposure"] == close(1800, 1e-3)


def test_the_doses_of_a_puff_and_its_pool_are_those_of_the_summed_pulses(best, close):
    (both,) = best("toxic", substance="ammonia", mass=3e4, **CALM).effects
    point = np.array(0), np.array(400.0), np.array(0.0)
    each = [replace(both, tables=both.tables[:, [k]]).intensities(*point) for k in (0, 1)]
    times = np.arange(0.05, 1800, 0.1)
    history = sum(one["breathed_concentration"] * (times < one["passage_time"]) for one in each)
    steps = both.intensities(*point)
    assert steps["concentration"] == close(sum(one["concentration"] for one in each), 1e-12)
    assert steps["concentration"] ** 2 * steps["exposure"] == close(0.1 * history @ history, 1e-3)


def test_a_thin_toxic_layer_does_not_spare_those_who_stand_in_it(best):
    keys = {"substance": "chlorine", "flow": 5, "duration": 600, "area": 150}
    pool = best("toxic", {"receptor_height": 2}, **keys, **CALM)
    chances = pool.probability(np.linspace(0, 600, 200))
    assert chances[0] > 0.5
    assert (chances > 0.9 * np.maximum.accumulate(chances[::-1])[::-1]).all()


def test_a_flash_fire_counts_gas_near_the_ground_whatever_the_receptor(best, close):
    jet = {"substance": "methane", "flow": 0.05, "hole": 0.005, "wind": 3}
    low, high = (best("flash_fire", **jet, height=height) for height in (3, 40))
    assert low.at(1)["concentration"] < 1e-3 * low.constants["lfl_concentration"]
    assert low.probability(1.0) == 1
    assert (high.footprint.reach[0], "limits.flame_overhead" in high.limits) == (0, True)
    assert "limits.flame_overhead" not in low.limits


def test_a_brief_jet_burns_as_far_as_a_long_one(best, close):
    """It crosses its flammable length in a second or so, and is steady by then."""
    jet = {"substance": "hydrogen", "flow": 0.4, "pressure": 7e7, "height": 1, "wind": 2}
    brief, long = best("flash_fire", **jet, duration=np.array([5.0, 600.0])).footprint.reach
    assert brief == close(long, 0.1)


@pytest.mark.parametrize("methodology", ["classic", "best-estimate"])
def test_a_level_below_the_lfl_is_followed_to_its_end(site_of, methodology):
    (group,) = outcomes_of(site_of(POOL + "drift = true", methodology))
    level = 0.1 * group.effects[0].constants()["lfl_concentration"][0]
    reach = group.footprint(Threshold("concentration", level)).reach[0]
    assert reach > 1.5 * group.footprint().reach[0]
    ring = np.array(0), reach * np.array([[0.99], [1.01]]), np.linspace(0, np.pi, 4000)
    inside, outside = group.effects[0].intensities(*ring)["concentration"].max(axis=1)
    assert inside > level > outside
    trace = group.footprint(Threshold("concentration", 1e-9))
    assert is_cut(trace, trace.reach).all()


def test_far_beyond_the_harm_a_point_still_has_its_concentration(site_of):
    (outcome,) = riskgrid.risk_at(site_of(POOL), 12_000, 0, unreached=True)["outcomes"]
    assert outcome["risk"] == 0 < outcome["steps"]["concentration"]


def test_alike_releases_are_solved_once_and_are_one_footprint(best):
    before = solved.cache_info().misses
    keys = {"substance": "propane", "flow": np.tile([1.234, 2.345], 20), "area": 30, "wind": 3}
    fire = best("flash_fire", **keys)
    cloud = flammable_cloud(replace(fire.batch, constants=DISPERSED_CONSTANTS))
    assert solved.cache_info().misses - before == fire.footprint.distinct[0].size == 2
    assert cloud.parts[1] is cloud.parts[3]
    assert 0 < cloud.centre[1] < fire.footprint.reach[1]


@pytest.mark.parametrize("scenario", [POOL, JET, PUFF], ids=["pool", "jet", "puff"])
def test_both_paths_agree_with_a_plain_sum_over_directions(site_of, scenario):
    (group,) = pickle.loads(pickle.dumps(outcomes_of(site_of(scenario)).groups))
    random, footprint = np.random.default_rng(1), group.footprint()
    r, bearing = footprint.reach[0] * random.random(600) ** 2, random.uniform(0, 7, 600)
    x, y = r * np.sin(bearing), r * np.cos(bearing)
    fast, exact = (Field([group], exact=exact).at(x, y) for exact in (False, True))
    counted = exact > 1e-3 * exact.max()
    assert_allclose(fast[counted], exact[counted], rtol=1e-2, atol=0)
    some = np.flatnonzero(exact > 0.03)[:25]
    plain = [SHARES @ around(footprint, x[at], y[at]) for at in some]
    assert len(some) == 25
    assert_allclose(exact[some], plain, rtol=5e-3, atol=0)


def test_every_band_that_a_circle_crosses_is_found(site_of):
    footprint = outcomes_of(site_of(POOL)).groups[0].footprint()
    distance, angles = np.linspace(1, footprint.reach[0], 150), np.linspace(0, np.pi, 3000)
    rows = np.zeros(len(distance), dtype=int)
    at, step = np.nonzero(np.diff(footprint.probability(rows[:, None], distance[:, None], angles)))
    assert np.bincount(at).max() >= 3
    assert np.abs(footprint.edges(rows, distance)[at] - angles[step, None]).min(axis=1).max() < 2e-3


def test_a_line_source_is_the_mean_of_its_points(site_of):
    (group,) = outcomes_of(site_of(POOL))
    line = replace(group, form="line", geometry=np.array([shapely.LineString([(0, -40), (0, 40)])]))
    x, y, along = np.array([30.0, 120.0]), np.array([10.0, -60.0]), np.arange(-39.9, 40, 0.2)
    each = Field([group], exact=True).at(np.repeat(x, len(along)), (y[:, None] - along).ravel())
    assert_allclose(Field([line]).at(x, y), each.reshape(2, -1).mean(axis=1), rtol=5e-3, atol=0)


def test_the_deaths_at_a_house_are_its_people_times_its_risk(site_of, close):
    site = site_of(JET + '[[people]]\nname = "House"\nx = 150\ny = 30\ncount = 20\nindoors = 0')
    risk = SHARES @ around(outcomes_of(site).groups[0].footprint(), 150, 30)
    assert riskgrid.people_risk(site)["subgroups"][0]["collective_risk"] == close(20 * risk, 0.01)


def test_the_worst_place_of_a_road_is_found(site_of, close, tmp_path):
    (tmp_path / "road.geojson").write_text(
        '{"type": "LineString", "coordinates": [[130, -400], [160, 400]]}'
    )
    site = site_of(f'{POOL}[[people]]\nname = "Road"\nfile = "../road.geojson"\ncount = 1')
    share = np.linspace(0, 1, 800)
    along = Field(outcomes_of(site), exact=True).at(130 + 30 * share, 800 * share - 400)
    assert riskgrid.people_risk(site)["subgroups"][0]["worst_risk"] == close(along.max(), 0.01)


def test_a_source_beside_the_blanket_lights_the_cloud_in_each_band(site_of, close):
    footprint = outcomes_of(site_of(POOL)).groups[0].footprint()
    rows, distance = np.zeros(200, dtype=int), np.arange(1.0, 201)
    most = distance[(footprint.edges(rows, distance) < np.pi).sum(axis=1).argmax()]
    tree = POOL.replace('model = "flash_fire"', "")
    tree += 'branch = [{ name = "Lit", probability = "sources", model = "flash_fire" }]\n'
    site = site_of(f'{tree}[[ignition]]\nname = "S"\nx = 0\ny = {most}\nprobability = 0.5')
    lit = sum(group.frequency.sum() for group in outcomes_of(site))
    assert lit == close(0.5 * SHARES @ around(footprint, 0, most), 3e-3)


@pytest.mark.parametrize("methodology", ["classic", "best-estimate"])
def test_a_burst_ammonia_tank_kills_within_about_a_kilometre(site_of, methodology):
    """For 38 t at Potchefstroom the UK HSE's models give 50 % dead at 470 m, and 1 % at 600 m."""
    site = site_of(PUFF, methodology)
    half, last = distances_to(outcomes_of(site).groups[0].footprint(), [0.5, 0.01])[:, 0]
    assert 470 / 2 < half < 470 * 2
    assert 600 / 2 < last < 600 * 2
    assert "hazards.cloud_cut" not in [warning.code for warning in warnings_of(site)]


def test_a_hydrogen_leak_burns_as_far_as_its_jet_takes_to_dilute(site_of, close):
    """Molkov's law for a free jet: the mass fraction is 5.4·√(ρnozzle/ρair)·D/x.

    From 700 bar the nozzle's gas is about 27 kg/m³, and 4 % by volume is 0.00288 by mass.
    """
    leak = 'tree = "order-404"\nsubstance = "hydrogen"\nhole = "4 mm"\npressure = "700 bar"\n'
    groups = outcomes_of(site_of(leak + "duration = 60"))
    (fire,) = (group for group in groups if group.models == ("flash_fire",))
    assert fire.footprint().reach[0] == close(5.4 * math.sqrt(27 / 1.2) * 0.004 / 0.00288, 0.35)


LEAK = 'model = "toxic"\nsubstance = "ammonia"\nhole = 0.02\npressure = "6 bar"\nduration = 60\n'


@pytest.mark.parametrize(
    ("methodology", "scenario", "tabulated"),
    [
        ("classic", LEAK, True),
        ("classic", LEAK + 'state = "gas"', False),
        ("classic", PUFF + 'dispersion = "passive"', False),
        ("classic", JET, False),
        ("classic", POOL.replace("propane", "LNG") + "drift = true", False),
        ("best-estimate", JET + 'dispersion = "auto"', True),
        ("best-estimate", JET + 'dispersion = "dense"', False),
        ("best-estimate", JET + "sigma_y = [0.1, 0.9]", False),
        ("best-estimate", 'model = "flash_fire"\nsubstance = "LPG"\nmass = 9', True),
        (
            "best-estimate",
            'model = "flash_fire"\nsubstance = "LPG"\nmass = 9\ndrift = false',
            False,
        ),
    ],
)
def test_which_clouds_take_the_integral_model(site_of, methodology, scenario, tabulated):
    (group,) = outcomes_of(site_of(scenario, methodology))
    assert isinstance(group.effects[0], TabulatedCloud) == tabulated


def test_the_gaussian_cloud_takes_the_receptors_height_and_warns_once_of_the_rest(site_of):
    gas = 'model = "toxic"\nsubstance = "CO"\nflow = 5\nduration = 600\n'
    more = "method.receptor_height = 4\nmethod.averaging_time = 60\nair.roughness = 0.01"
    site = site_of(gas + "area = 9", "classic", more)
    (warning,) = (w for w in warnings_of(site) if w.code == "limits.cloud_keys_ignored")
    assert warning.parameters["keys"] == "`area`, `averaging_time`, `roughness`"
    risk = riskgrid.risk_at(site, 300, 0)["risk"]
    same = site_of(gas, "classic", "constants.breathing_height = 4")
    assert risk == riskgrid.risk_at(same, 300, 0)["risk"] > 0


def test_a_run_says_where_it_is_outside_the_models_range(best):
    windy = best("toxic", substance="CO", flow=5, duration=60, wind=np.array([5.0, 30.0]))
    found = [(limit.code, rows.tolist()) for limit, rows in windy.batch.limits]
    assert found == [("limits.cloud_wind_speed", [1])]


def test_a_flash_fire_with_no_weather_is_told_of_still_air(best):
    with pytest.raises(riskgrid.InputError, match="drift = false"):
        best("flash_fire", substance="propane", mass=100)


@pytest.mark.parametrize(("substance", "rises"), [("ammonia", True), ("chlorine", False)])
def test_a_toxic_cloud_that_lifts_off_is_told_of(make_site, substance, rises):
    """At its boiling point, ammonia's vapour has 0.72 of the air's density."""
    site = make_site(
        'crs = "local"\nmethod = { methodology = "best-estimate" }\n'
        'wind = [{ from = 270, share = 1, speed = 1.5, stability = "F" }]\n'
        f'[[scenario]]\nx = 0\ny = 0\nfrequency = 1e-5\nsubstance = "{substance}"\n'
        'model = "toxic"\nflow = 5\nduration = 600\narea = 500'
    )
    assert ("cloud_rises" in str(riskgrid.risk_at(site, 30, 0, unreached=True))) == rises
