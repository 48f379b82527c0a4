"""Each quicker way of counting casualties, held to the plain way on seeded sites."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.special import ndtr

import riskgrid
from riskgrid.core.caches import caching
from riskgrid.engine.field import Field
from riskgrid.engine.societal import crowds, direction_bins, line_means
from riskgrid.results.people import parts, risk, worst
from riskgrid.results.people.assessment import uncut
from riskgrid.results.people.risk import count_casualties
from riskgrid.results.people.worst import ShelteredRisk, worst_places
from riskgrid.scenarios.expansion import outcomes_of

ROSE = "[weather]\nsectors = 8\n" + "".join(
    f'[[wind]]\nfrom = {bearing}\nshare = {share}\nspeed = 3\nstability = "D"\n'
    for bearing, share in ((225, 0.1), (270, 0.6), (315, 0.3))
)
PLUME = (
    '[[scenario]]\nx = 0\ny = 0\nfrequency = 1e-4\nmodel = "toxic"\nsubstance = "chlorine"\n'
    'dispersion = "passive"\nflow = 25\nduration = 900\n'
)


def near(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def houses(count):
    xy = np.random.default_rng(1).uniform((100, -350), (1100, 350), (count, 2))
    return {f"house {n}": shapely.box(x, y, x + 8, y + 8) for n, (x, y) in enumerate(xy)}


@pytest.mark.parametrize(
    "keys",
    [
        "count_each = 3",
        "count = 1000",
        "count_each = 2.5\nindoors = 0.8\nshelter = { toxic = 0.2 }",
    ],
)
def test_gathered_town_bears_what_its_houses_do_one_by_one(local, monkeypatch, keys):
    crew = '[[people]]\nx = 200\ny = 30\ncount = 9\ngroup = "staff"\nhours = "8-17"\n'
    site = local(f'{PLUME}{ROSE}{crew}[[people]]\non = "house *"\n{keys}', **houses(600))
    gathered = count_casualties(site)
    monkeypatch.setattr(crowds, "FEWEST_CELLS", 10**6)
    plain = count_casualties(site)
    assert not np.array_equal(gathered.deaths.by_cell, plain.deaths.by_cell)
    assert gathered.deaths.collective == near(plain.deaths.collective, 2e-3)
    high = plain.deaths.by_cell > 0.05 * np.median(plain.deaths.by_cell)
    assert (
        np.quantile(abs(gathered.deaths.by_cell / plain.deaths.by_cell.clip(1e-99) - 1)[high], 0.9)
        < 0.02
    )
    for (method, group), curve in plain.curves.items():
        ns = np.flatnonzero(curve.frequency > 0.2 * curve.at(1))[::5]
        found = gathered.curve(method, group).frequency
        assert found[ns] == near(curve.frequency[ns], 0.015 if method == "binomial" else 0.05)
        if method != "mean":
            assert found.sum() == near(gathered.deaths.total(group), 1e-8)


def test_worst_house_is_found_though_few_are_sampled(local, monkeypatch):
    """The oracle is a scan of all houses. The guess is led to the safest ones."""
    shapes = houses(600)
    site = local(f'{PLUME}{ROSE}[[people]]\non = "house *"\ncount_each = 1', **shapes)
    choose = worst._likely_cells
    monkeypatch.setattr(worst, "_likely_cells", lambda k, mean, small: choose(k, -mean, small))
    found = worst_places(ShelteredRisk(count_casualties(site, methods=()), site))
    corners = shapely.get_coordinates(shapely.segmentize(list(shapes.values()), 2))
    assert found.risk[0] == near(Field(outcomes_of(site)).at(*corners.T).max(), 0.01)


@pytest.mark.parametrize(
    "keys",
    [
        'model = "blast"\nreduced_mass = 900',
        'model = "zones"\nradii = [20, 70]\nlethality = [1, 0.3]\nangle = 40',
        'model = "pool_fire"\nsubstance = "LPG"\narea = 900',
    ],
)
def test_mean_under_a_short_line_is_that_of_its_field(local, monkeypatch, keys):
    random = np.random.default_rng(len(keys))
    shapes = {
        "pipe": shapely.LineString(random.uniform(-40, 40, (4, 2))),
        "yard 1": shapely.box(-30, -20, 35, 25).difference(shapely.box(-5, -5, 20, 9)),
        "yard 2": shapely.Polygon(random.uniform(0, 50, (3, 2))),
        "yard 3": shapely.box(20, 0, 22, 2),
    }
    text = f'[[scenario]]\non = "pipe"\nfrequency = 1e-4\n{keys}\n{ROSE}'
    site = local(text + '[[people]]\non = "yard *"\ncount_each = 1', **shapes)
    direct = count_casualties(site, methods=()).deaths.by_cell
    monkeypatch.setattr(line_means, "_MOST_PAIRS", 0)
    from_field = count_casualties(site, methods=()).deaths.by_cell
    assert not np.array_equal(direct, from_field)
    assert direct == near(from_field, 5e-3)


@pytest.fixture
def works(local, zones, monkeypatch):
    """A site of several parts, given where its first unit stands."""
    monkeypatch.setattr(parts, "_SIZE", 1)

    def make(x):
        text = ROSE + '[[pipeline]]\nname = "Main"\non = "pipe"\n'
        for n, at in enumerate((x, *range(13, 104, 6))):
            keys = f'angle = 50\nkind = "{("thermal", "toxic")[n % 2]}"\ninjury = [1, 0.9]'
            text += zones([60, 150], [0.9, 0.2], keys, f"x = {at}\ny = {n}\nfrequency = 1e-5")
        text += zones([80], [0.5], where='on = "pipe"\nfrequency = 1e-5')
        text += '[[people]]\non = "hall"\ncount = 30\n'
        text += '[[people]]\nx = 70\ny = 30\ncount = 4\ngroup = "staff"\nhours = "8-17"\n'
        pipe = shapely.LineString([(60, -90), (60, 90)])
        return local(text, pipe=pipe, hall=shapely.box(90, -20, 120, 10))

    return make


def test_edited_site_counts_few_parts_and_equals_a_fresh_start(works, monkeypatch):
    jobs, tally = [], risk.tally_part

    def noting(question, job):
        jobs.append(job)
        return pickle.loads(pickle.dumps(tally(*pickle.loads(pickle.dumps((question, job))))))

    monkeypatch.setattr(risk, "tally_part", noting)
    with caching():
        before = riskgrid.people_risk(works(0))
        at_first = len(jobs)
        after = riskgrid.people_risk(works(22))
    assert 0 < len(jobs) - at_first < at_first / 2
    fresh = riskgrid.people_risk(works(22))
    assert after["subgroups"] != before["subgroups"]
    for key in ("subgroups", "fn", "verdicts", "people", "pipelines"):
        assert after[key] == fresh[key]


def test_parts_add_up_to_the_whole(works, monkeypatch):
    site = works(0)
    in_parts = count_casualties(site, injuries=True)
    monkeypatch.setattr(parts, "_SIZE", 128)
    whole = count_casualties(site, injuries=True)
    assert in_parts.injuries.cases == near(whole.injuries.cases, 1e-6)
    for key, curve in whole.curves.items():
        assert in_parts.curves[key].frequency == near(curve.frequency, 1e-6)
        assert in_parts.parts[key] == near(whole.parts[key], 1e-6)


def test_leaving_out_a_kind_is_as_if_its_scenarios_were_not_there(works):
    site = works(0)
    kept = tuple(r for r in site.all("scenario") if r.values.get("kind") != "toxic")
    expected = count_casualties(replace(site, records={**site.records, "scenario": kept}))
    with caching():
        count_casualties(site)
        found = count_casualties(site, without=["toxic"])
    assert found.deaths.collective == near(expected.deaths.collective, 1e-6)
    assert found.curve().frequency == near(expected.curve().frequency, 1e-6)


@pytest.mark.parametrize("sample", ["pumping_station", "gas_pipeline"])
def test_uncut_outcomes_are_those_of_a_site_with_the_normal_law(samples, sample):
    site = riskgrid.load_site(samples / sample)
    method = site.table("method")
    method = replace(method, values={**method.values, "probability": "normal"})
    stated = outcomes_of(replace(site, records={**site.records, "method": (method,)}))
    for found, expected in zip(uncut(outcomes_of(site)), stated, strict=True):
        assert found.frequency.tolist() == expected.frequency.tolist()
        assert found.footprint().reach == near(expected.footprint().reach, 1e-9)


def test_end_of_a_towns_curve_is_that_of_a_plain_count(local, monkeypatch):
    """The oracle turns the footprint over the houses in steps of 0.1°. Fans are at their widest."""
    monkeypatch.setattr(direction_bins, "_FEW_IN_ALL", 0)
    monkeypatch.setattr(direction_bins, "_FEW_RAYS", 0)
    shapes = houses(600)
    site = local(f'{PLUME}{ROSE}[[people]]\non = "house *"\ncount_each = 30', **shapes)
    (group,) = outcomes_of(site)
    x, y = shapely.get_coordinates(shapely.centroid(list(shapes.values()))).T
    bearings = np.arange(22.55, 157.5, 0.1)
    off = abs(np.radians(bearings)[:, None] - np.arctan2(x, y))
    p = group.footprint().probability(np.zeros(off.shape, int), np.hypot(x, y) + 0 * off, off)
    frequency = 1e-4 * np.repeat([0.1, 0.6, 0.3], 450) / 450
    mean, deviation = 30 * p.sum(axis=1), np.sqrt(30 * (p * (1 - p)).sum(axis=1)) + 1e-9
    ns = (mean.max() * np.linspace(0.6, 0.98, 20)).astype(int)
    expected = [frequency @ ndtr((mean - n + 0.5) / deviation) for n in ns]
    curve = count_casualties(site, methods=["binomial"]).curve("binomial")
    assert [curve.at(n) for n in ns] == near(expected, 0.03)


def test_house_at_the_edge_of_a_calm_sector_bears_its_exact_mean(local, zones):
    """No wind blows to the south of 157.5°, and a zone of 60° only just reaches the house."""
    x, y = 600 * np.sin(np.radians(187.4)), 600 * np.cos(np.radians(187.4))
    text = zones([1000], [1], "angle = 60") + ROSE + '[[people]]\non = "house"\ncount = 1'
    site = local(text, house=shapely.box(x - 15, y - 7, x + 15, y + 7))
    east, north = np.meshgrid(x + np.arange(-14.95, 15, 0.1), y + np.arange(-6.95, 7, 0.1))
    reached = (187.5 - np.degrees(np.arctan2(east, north)) % 360).clip(0)
    expected = 1e-4 * 0.3 * reached.mean() / 45
    assert count_casualties(site, methods=()).deaths.total() == near(expected, 0.15)


def test_exposed_counts_only_the_parts_of_houses_at_risk(local, zones):
    shapes = houses(600)
    site = local(zones([250], [1]) + '[[people]]\non = "house *"\ncount_each = 1', **shapes)
    within = shapely.intersection(list(shapes.values()), shapely.Point(0, 0).buffer(250, 256))
    found = riskgrid.people_risk(site)["people"]["all"]["exposed"]
    assert found == near(shapely.area(within).sum() / 64, 0.005)


def test_curve_under_a_line_does_not_depend_on_other_lines(local, zones):
    """Dozens of them reach nobody, so none of their errors cancels those of the one that does."""
    shapes = {f"house {n}": shapely.box(30 * n, 20 + 9 * n, 30 * n + 12, 90) for n in range(5)}
    shapes["near"] = shapely.LineString([(-900, 0), (900, 10)])
    shapes["far"] = shapely.LineString([(0, 9000), (10, 9000)])
    text = '[[people]]\non = "house *"\ncount_each = 6\n'
    text += zones([60, 150], [1, 0.3], where='on = "near"\nfrequency = 1e-4')
    others = zones([5], [1], where='on = "far"\nfrequency = 1e-6') * 50
    alone = count_casualties(local(text, **shapes)).curve().frequency
    assert count_casualties(local(text + others, **shapes)).curve().frequency == near(alone, 1e-9)
