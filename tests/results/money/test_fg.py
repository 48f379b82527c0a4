"""Damage in money against closed forms, and against plain sums over directions."""

import numpy as np
import pytest
import shapely

import riskgrid
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.hazards.effect import Threshold
from riskgrid.report.sections import money, occupied_buildings
from riskgrid.report.sections.facts import Facts
from riskgrid.results.building_loads import assess_loads
from riskgrid.results.hits import damage_frequency
from riskgrid.results.money.summary import summarize_damage
from riskgrid.results.money.total import Accidents, DamageCurve
from riskgrid.results.people.risk import count_casualties
from riskgrid.scenarios.expansion import outcomes_of

F = 1e-4
DISC = {"name": "Disc", "x": 0, "y": 0, "frequency": F, "model": "zones", "radii": [100]}
DISC |= {"lethality": [1]}
#: 100 kPa at the source, 50 kPa at 100 m and 10 kPa at 200 m.
BLAST = {"name": "Blast", "x": 0, "y": 0, "frequency": F, "model": "profile"}
BLAST |= {"distances": [0, 100, 200], "overpressure": [1e5, 5e4, 1e4], "probit": "hse_lung"}
#: Both certain death and 50 kPa, out to 100 m.
BOTH = (
    {"model": "zones", "radii": [100], "lethality": [1]},
    {"model": "profile", "distances": [0, 100], "overpressure": [5e4, 5e4], "probit": "hse_lung"},
)
PRICES = {"death": 1000, "injury": 100}


def site_of(scenario, damage=PRICES, **blocks):
    scenarios = scenario if isinstance(scenario, list) else [scenario]
    return riskgrid.load_site({"crs": "local", "scenario": scenarios, "damage": damage, **blocks})


def price(scenario, damage=PRICES, **blocks):
    """The summary, and F by G."""
    site = site_of(scenario, damage, **blocks)
    accidents = Accidents(site)
    risk = count_casualties(site, methods=(), injuries=True) if site.all("people") else None
    sums, frequency = accidents.curve().steps()
    return summarize_damage(site, accidents, risk), dict(zip(sums, frequency, strict=True))


def close(expected, rel=1e-6):
    return pytest.approx(expected, rel=rel, abs=0)


def area_under(curve):
    return float(np.diff([0, *curve]) @ list(curve.values()))


def person(x, y, count=1, **more):
    return {"x": x, "y": y, "count": count, **more}


def test_each_degree_takes_its_share_of_each_asset():
    limits = {"overpressure": [5e3, 2e4, 45e3, 9e4], "shares": [0.1, 0.3, 0.6, 1], "value": 1e6}
    assets = [{"name": str(x), "x": x, "y": 0, **limits} for x in (5, 100, 120, 199, 300)]
    found, curve = price(BLAST, asset=assets)
    assert curve == close({2e6: F})
    assert {a["name"]: a["expected"] for a in found["assets"]} == close(
        {"5": 100, "100": 60, "120": 30, "199": 10, "300": 0}
    )
    assert found["assets"][1]["degrees"] == close(
        {"slight": 0, "medium": 0, "heavy": F, "total": 0}
    )


def test_parts_add_only_in_the_directions_that_reach_both():
    """A 60° sector, with an asset due north and people 20° east of it: both are hit in 40°."""
    sector = {"x": 0, "y": 0, "frequency": F, "effects": [e | {"angle": 60} for e in BOTH]}
    people = [person(50 * np.sin(np.radians(20)), 50 * np.cos(np.radians(20)), 3)]
    asset = [{"x": 0, "y": 80, "value": 500, "overpressure": 2e4}]
    found, curve = price(sector, {**PRICES, "loss": [{"cleanup": 7}]}, people=people, asset=asset)
    assert curve == close({7: F, 507: F * 80 / 360, 3007: F * 60 / 360, 3507: F * 40 / 360})
    assert found["expected"] == close(F * (7 + 3500 / 6))
    assert found["largest"] == 3507


def test_a_fixed_direction_hits_a_wall_that_it_only_crosses():
    jet = BLAST | {"angle": 4, "direction": 0}
    walls = [shapely.box(-50, y, 70, y + 1) for y in (60, -60)]
    assets = [
        {"geometry": w, "value": v, "overpressure": 2e4} for w, v in zip(walls, (5, 9), strict=True)
    ]
    assert price(jet, asset=assets)[1] == close({5: F})


def test_people_and_assets_turn_with_the_same_wind():
    """The wind blows to the east or the west, equally often, with people on one side only."""
    sector = {"x": 0, "y": 0, "frequency": F, "effects": [e | {"angle": 40} for e in BOTH]}
    sector["effects"] = [effect | {"aim": "wind"} for effect in sector["effects"]]
    wind = [
        {"from": d, "speed": 3, "stability": "D", "share": 0.5 * (d in (90, 270))}
        for d in range(0, 360, 30)
    ]
    assets = [{"x": x, "y": 0, "value": v, "overpressure": 2e4} for x, v in ((60, 5), (-60, 9))]
    curve = price(sector, people=[person(80, 0)], asset=assets, wind=wind)[1]
    assert curve == close({9: F, 1005: F / 2})


def test_a_blast_damages_around_its_own_centre():
    blast = {"x": 0, "y": 0, "frequency": F, "model": "vce", "substance": "propane", "mass": 50}
    blast |= {"strength": 10, "blast_east": 400}
    assets = [{"x": x, "y": 0, "value": v, "overpressure": 5e4} for x, v in ((0, 5), (402, 9))]
    assert price(blast, asset=assets)[1] == close({9: F})


def test_shifts_that_never_meet_do_not_add():
    people = [person(10, 0, 4, hours="06:00-12:00"), person(20, 0, 2, hours="12:00-24:00")]
    assert price(DISC, people=people)[1] == close({2000: 0.75 * F, 4000: 0.25 * F})


def test_people_who_come_by_chance_are_independent():
    places = [{"x": 10, "y": 0, "share": 0.2}, {"x": 500, "y": 0, "share": 0.8}]
    people = [person(10, 0, 1, presence=0.5), {"count": 2, "places": places}]
    assert price(DISC, people=people)[1] == close({1000: 0.6 * F, 2000: 0.2 * F, 3000: 0.1 * F})


def test_the_injured_are_those_who_live_and_people_are_whole():
    """One person dies with 0.3, and is injured and lives with 0.5."""
    found, curve = price(DISC | {"lethality": [0.3], "injury": [0.8]}, people=[person(10, 0)])
    assert curve == close({100: 0.8 * F, 1000: 0.3 * F})
    assert (found["parts"]["deaths"], found["parts"]["injuries"]) == close((300 * F, 50 * F))


def test_a_line_adds_what_one_place_on_it_reaches():
    """Chords of 160 m and 120 m, centred 100 m apart, overlap in 40 m."""
    line = {"geometry": shapely.LineString([(-3000, 0), (2000, 0)]), "frequency_per_km": F}
    line |= {"effects": list(BOTH)}
    asset = [{"x": 100, "y": 80, "value": 500, "overpressure": 2e4}]
    found, curve = price(
        line, {**PRICES, "loss": [{"downtime": 1}]}, people=[person(0, 60)], asset=asset
    )
    assert curve == close({1: 5 * F, 501: 0.24 * F, 1001: 0.16 * F, 1501: 0.04 * F}, 2e-3)
    assert found["expected"] == close(F * (5 + 60 + 160), 1e-3)


def test_an_area_costs_by_the_share_of_it_that_reaches():
    """A disc of 100 m around the asset lies wholly in the square kilometre. The rest reach none."""
    area = {"geometry": shapely.box(-300, -400, 700, 600), "frequency": F, "effects": list(BOTH)}
    far = area | {"geometry": shapely.LineString([(5000, 0), (6000, 0)])}
    asset = [{"x": 0, "y": 0, "value": 500, "overpressure": 2e4}]
    scenarios = [area | {"spread": True}, far, DISC | {"frequency": 0}]
    assert price(scenarios, asset=asset)[1] == close({500: F * np.pi / 100}, 1e-2)


def test_a_plume_and_a_blast_agree_with_the_collective_risk():
    """The area under the curve comes from single accidents, and the parts from mean risks."""
    cloud = {"x": 0, "y": 0, "frequency": F, "model": "toxic", "substance": "chlorine"}
    cloud |= {"flow": 5, "duration": 600}
    town = {"geometry": shapely.box(60, -40, 200, 90), "count": 150, "hours": "08:00-20:00"}
    wind = [{"from": 270, "speed": 3, "stability": "D", "share": 1}]
    found, curve = price([cloud, BLAST], people=[town, person(-30, 40, 5)], wind=wind)
    assert area_under(curve) == close(found["expected"], 5e-3)


@pytest.mark.parametrize("source", [shapely.Point(3, 4), shapely.LineString([(-90, 5), (60, -20)])])
def test_the_degrees_agree_with_the_table_of_damage(source):
    """`damage.csv` integrates over directions where the curve cuts them into accidents."""
    jet = {"geometry": source, "frequency": F, "model": "jet_fire", "substance": "propane"}
    jet |= {"flow": 30, "aim": "uniform"}
    corners = np.random.default_rng(2).uniform(-60, 60, (4, 2))
    shapes = shapely.box(*corners.T, *np.add(corners, (25, 8)).T)
    assets = [
        {"geometry": shape, "value": 1, "heat_flux": [4e3, 5e5, 5e5, 5e5]} for shape in shapes
    ]
    site = site_of(jet, asset=assets)
    expected = damage_frequency(outcomes_of(site), Threshold("heat_flux", 4e3), shapes)
    assert expected.all()
    assert Accidents(site).degrees.sum(axis=1) == close(expected, 0.02)


def test_stated_losses_go_by_name_and_the_last_block_wins():
    tank = {"name": "Tank", "x": 0, "y": 0, "frequency": F, "component": "Farm"}
    fire = {"name": "Fire", "probability": 0.1, "model": "zones", "radii": [5], "lethality": [1]}
    losses = [
        {"cleanup": 10, "downtime": 1},
        {"scenario": "Tank", "mass": "2 t", "product_per_tonne": 50, "harmless": True},
        {"scenario": "*/fire", "cleanup": 30, "source_share": 0.5},
    ]
    assets = [{"name": "Tank", "x": 0, "y": 0, "value": 2000}]
    found, curve = price([tank | {"branch": [fire]}, DISC], {"loss": losses}, asset=assets)
    assert curve == close({11: 2 * F, 111: F, 1131: 0.1 * F})
    assert found["components"][0]["name"] == "Farm"
    assert found["components"][0]["expected"] == close(F * (0.9 * 111 + 0.1 * 1131))
    assert found["assets"][0]["expected"] == close(100 * F)


def test_the_source_share_is_a_floor_under_the_damage_by_load():
    asset = {"name": "Blast", "x": 100, "y": 0, "value": 1000, "overpressure": [1e4, 2e4, 4e4, 9e4]}
    for floor, lost in ((0.5, 700), (0.9, 900)):
        found, curve = price(BLAST, {"loss": [{"source_share": floor}]}, asset=[asset])
        assert (curve, found["expected"]) == (close({lost: F}), close(lost * F))


def test_a_pool_fire_destroys_what_it_engulfs_and_a_flash_fire_does_not():
    place = {"x": 0, "y": 0, "frequency": F, "substance": "petrol"}
    asset = [{"x": 1, "y": 0, "value": 9, "heat_flux": 4e5}]
    assert price(place | {"model": "pool_fire", "area": 900}, asset=asset)[1] == close({9: F})
    assert price(place | {"model": "flash_fire", "mass": 900}, asset=asset)[1] == {}


def test_merging_steps_keeps_the_frequency_and_the_mean():
    sums, curve = np.random.default_rng(1).uniform(1e3, 1e6, 50_000), DamageCurve()
    curve.add(sums, np.ones(len(sums)))
    merged, frequency = curve.exactly()
    assert len(merged) < 2000
    assert (frequency.sum(), merged @ frequency) == close((len(sums), sums.sum()), 1e-9)


@pytest.mark.parametrize(
    ("blocks", "code"),
    [
        ({"asset": [{"value": 1}]}, "site_faults.no_place"),
        (
            {"asset": [{"x": 0, "y": 0, "value": 1, "shares": [1, 0.5, 0.2, 0]}]},
            "money.four_degrees",
        ),
        ({"asset": [{"x": 0, "y": 0, "value": 1, "heat_flux": [1e4, 2e4]}]}, "money.four_degrees"),
        ({"damage": {"loss": [{"scenario": "Disk", "cleanup": 1}]}}, "money.no_scenario"),
    ],
)
def test_faults(blocks, code):
    with pytest.raises(riskgrid.InputError) as error:
        site_of(DISC, **blocks)
    assert [fault.code for fault in error.value.faults] == [code]


def test_a_price_per_tonne_without_a_mass_is_not_silent():
    site = site_of(DISC, {"loss": [{"product_per_tonne": 5}]})
    assert "money.no_mass" in [warning.code for warning in site.warnings]


def test_the_chapters_say_what_their_figures_leave_out_and_take_in():
    blast = BLAST | {"branch": [{"name": "Ignited", "probability": 0.25}]}
    blocks = {"building": [{"x": 50, "y": 0}], "occupied_buildings": {"frequency": 1e-5}}
    site = site_of(blast, {"loss": [{"cleanup": 7, "harmless": True}]}, **blocks)
    summary = {"damage": summarize_damage(site, Accidents(site), None)}
    summary["occupied_buildings"] = assess_loads(site, diagnostics := Diagnostics())
    facts = Facts(site, summary, diagnostics.warnings, None, {}, None)
    assert "a loss is stated: 7.50·10⁻⁵ a year" in str(money.chapters(facts))
    assert "give no impulse" in str(occupied_buildings.chapters(facts))


@pytest.mark.parametrize(
    "place", [{"x": 0, "y": 0}, {"geometry": shapely.LineString([(0, -400), (0, 400)])}]
)
def test_outcomes_that_differ_only_in_frequency_and_price_add_as_if_each_were_alone(place):
    effects = [effect | {"angle": 60} for effect in BOTH]
    every = [
        {"name": n, **place, "frequency": f, "effects": effects}
        for n, f in (("A", F), ("B", 3 * F))
    ]
    every.insert(
        1, {"name": "C", **place, "frequency": F, "effects": [e | {"angle": 90} for e in BOTH]}
    )
    cleanup = {"A": 7, "B": 20, "C": 50}
    blocks = {
        "people": [person(30, 40, 3)],
        "asset": [{"x": 20, "y": 80, "value": 500, "overpressure": 2e4}],
    }

    def priced(scenarios):
        losses = [{"scenario": s["name"], "cleanup": cleanup[s["name"]]} for s in scenarios]
        return Accidents(site_of(scenarios, {**PRICES, "loss": losses}, **blocks))

    together, alone = priced(every), [priced([each]) for each in every]
    assert together.to_assets == close(np.concatenate([each.to_assets for each in alone]))
    assert together.degrees == close(sum(each.degrees for each in alone))
    expected = DamageCurve()
    for each in alone:
        expected.add(*each.curve().exactly())
    assert len(expected.exactly()[0]) == 12
    assert np.array(together.curve().exactly()) == close(np.array(expected.exactly()))
