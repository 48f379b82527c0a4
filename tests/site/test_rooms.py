"""Rooms: units indoors, overpressure, escape, and the category of an outdoor installation."""

import csv
import math
from dataclasses import replace

import pytest
import shapely

import riskgrid
from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.engine.grid import Grid
from riskgrid.report.sections.facts import Facts
from riskgrid.report.sections.rooms import chapters
from riskgrid.results.categories import assess_installations, assess_rooms
from riskgrid.results.people.risk import count_casualties
from riskgrid.results.study_result import StudyResult
from riskgrid.scenarios.expansion import outcomes_of, warnings_of
from riskgrid.site.records import Feature
from riskgrid.study.context import Study
from riskgrid.study.products.rooms import write_rooms

FAR = {"x": 5000, "y": 0, "frequency": 1e-5, "model": "blast", "substance": "propane", "mass": 10}
PUMP = {"name": "P-1", "x": 3, "y": 3, "preset": "pump", "substance": "petrol"}
PUMP |= {"pressure": "6 bar", "diameter": "100 mm"}
LOAD = {"fire": "circle", "heat_of_combustion": "13.8 MJ/kg", "burning_rate": 0.0145}
LOAD |= {"spread_speed": 0.0108, "smoke": 270, "oxygen": 1.03, "co": 0.0022}
ESCAPE = {"use": "power-station", "blocking_time": 120, "escape_time": 60, "start_time": "1 min"}
ESCAPE |= {"other_exits": True, "systems": ["extinguishing", "warning"]}


def site_of(length=12, width=6, scenario=FAR, blocks=None, **room):
    room = {"name": "Hall", "geometry": shapely.box(0, 0, length, width), "height": 6} | room
    document = {"crs": "local", "scenario": [scenario], "room": [room]}
    return riskgrid.load_site(document | (blocks or {}))


def test_the_recalled_example_of_acetone_gives_75_7_kpa():
    """VNIIPO's example. Its inputs and answer are recalled, and the site's warnings say so."""
    fuel = {"substance": "acetone", "mass": 63.264, "max_pressure": "572 kPa"}
    site = site_of(temperature="32 °C", **fuel)
    explosion = assess_rooms(site)[0]["explosion"]
    assert explosion["overpressure"] == pytest.approx(75.7e3, abs=50)
    assert (explosion["vapour"], explosion["category"]) == (63.264, "A")
    (warning,) = (w for w in warnings_of(site) if w.code == "hazards.unconfirmed")
    assert "constants.room_leak_factor" in warning.parameters["names"]


@pytest.mark.parametrize(
    ("gas", "molar_mass", "oxygen", "share"),
    [("methane", 16.04, 2, 0.5), ("hydrogen", 2.016, 0.5, 1)],
)
def test_emergency_ventilation_lessens_a_gas(gas, molar_mass, oxygen, share):
    vent = {"air_changes": 12, "emergency_ventilation": True, "duration": 300}
    explosion = assess_rooms(site_of(substance=gas, mass=0.5, **vent))[0]["explosion"]
    density = molar_mass / (22.413 * (1 + 0.00367 * 20))
    expected = 799e3 * 0.25 * share / (345.6 * density) * (1 + 4.84 * oxygen) / 3
    assert explosion["overpressure"] == pytest.approx(expected, rel=1e-3)
    assert explosion["category"] == ("A" if expected > 5e3 else "none")


def test_blocking_times_of_the_computed_example():
    blocking = assess_rooms(site_of(20, 10, height=4, **LOAD))[0]["blocking"]
    expected = {"visibility": 62.2, "heat": 163.1, "oxygen": 159.9, "co": None}
    assert blocking["times"] == pytest.approx(expected, abs=0.05)
    assert (blocking["by"], blocking["time"]) == ("visibility", blocking["times"]["visibility"])


def test_other_shapes_of_fire_block_when_the_same_mass_has_burnt():
    burnt = 1.05 * 0.0145 * 0.0108**2 * 62.2**3
    pool = LOAD | {"fire": "pool", "spread_speed": None, "fire_area": 2}
    strip = LOAD | {"fire": "strip", "fire_width": 3}
    times = [
        assess_rooms(site_of(20, 10, height=4, **f))[0]["blocking"]["time"] for f in (pool, strip)
    ]
    expected = [burnt / (0.0145 * 2), math.sqrt(burnt / (0.0145 * 0.0108 * 3))]
    assert times == pytest.approx(expected, rel=3e-3)


def test_a_rooms_risk_is_added_to_those_who_work_there():
    staff = [
        {"x": 5, "y": 5, "count": 4, "hours": "08:00-14:00"},
        {"geometry": shapely.box(30, 0, 70, 10), "count": 1},
        {"x": 5, "y": 5, "count": 1, "indoor_risk": 1e-6},
        {"x": 45, "y": 5, "count": 1},
    ]
    site = site_of(40, 25, blocks={"people": staff}, **ESCAPE)
    fire = assess_rooms(site)[0]["fire"]
    assert fire["risk"] == pytest.approx(1.71e-4, abs=5e-7)
    steps = [fire[name] for name in ("escape_by_routes", "escape", "systems")]
    assert steps == pytest.approx([0.5994, 0.6114, 0.98], abs=5e-5)
    expected = [fire["risk"] / 4, fire["risk"] / 4, 1e-6, 0]
    assert count_casualties(site, methods=()).deaths.individual == pytest.approx(
        expected, abs=1e-12
    )


@pytest.mark.filterwarnings("ignore::riskgrid.RiskgridWarning")
def test_the_airs_temperature_moves_a_rooms_risk_in_sensitivity():
    def site_at(kelvins):
        blocks = {"air": {"temperature": kelvins}, "people": [{"x": 3, "y": 3, "count": 1}]}
        room = LOAD | {"smoke": 1, "use": "rubber", "escape_time": 60, "start_time": 120}
        return site_of(20, 10, blocks=blocks, height=4, **room)

    found = riskgrid.sensitivity(site_at(300), parameters=["air.temperature"], change=0.05)
    (row,), warm = found["parameters"], assess_rooms(site_at(315))[0]["fire"]["risk"]
    assert row["at_high"] == pytest.approx(warm, rel=1e-9) != row["at_low"]


@pytest.mark.parametrize(("walk", "routes"), [(36, 0.999), (96, 0.001)])
def test_escape_at_the_ends_of_its_range(walk, routes):
    site = site_of(**ESCAPE | {"escape_time": walk})
    assert assess_rooms(site)[0]["fire"]["escape_by_routes"] == routes


def test_a_pump_indoors_spills_on_the_floor_and_sets_the_category():
    site = site_of(scenario=PUMP, air_changes=8)
    pools = [case for case in outcomes_of(site).cases if case.id.endswith("Pool fire")]
    assert pools
    assert all(case.geometry.equals(shapely.box(0, 0, 12, 6)) for case in pools)
    explosion = assess_rooms(site)[0]["explosion"]
    # An hour's evaporation from the floor, at the pressure that Antoine's equation gives.
    pressure = 10 ** (4.12311 - 664.976 / (221.695 + 20))
    assert explosion["vapour"] == pytest.approx(1e-6 * 98.2**0.5 * pressure * 72 * 3600, rel=1e-3)
    assert explosion["category"] == "A"
    assert "buildings.units_indoors" in [warning.code for warning in warnings_of(site)]


@pytest.mark.parametrize(
    ("tray", "overtopping", "area"),
    [(None, None, 72), ((1, 1, 5, 5), None, 72), ((1, 1, 5, 5), 0.01, 16 + 0.01 * 3.6 * 1000)],
)
def test_what_overtops_a_bund_indoors_stays_on_the_floor(tray, overtopping, area):
    """Of 3.6 m³, each litre that leaves the tray of 16 m² covers 1 m² of the floor of 72."""
    tank = {"x": 3, "y": 3, "preset": "tank", "roof": "fixed", "substance": "petrol"}
    tank |= {"diameter": 2, "volume": 4, "bund_height": 0.3, "overtopping": overtopping}
    site = site_of(scenario=tank, air_changes=8)
    if tray:
        site = replace(site, plan=(Feature("Bund", shapely.box(*tray)),))
    (pool,) = (c for c in outcomes_of(site).cases if c.id.endswith("Rupture/Pool fire"))
    assert pool.geometry.area == pytest.approx(area, rel=1e-4)
    assert shapely.box(0, 0, 12, 6).covers(pool.geometry)


def test_a_unit_beside_a_room_is_outdoors():
    beside = site_of(scenario=PUMP | {"x": 13}, air_changes=8)
    alone = riskgrid.load_site({"crs": "local", "scenario": [PUMP | {"x": 13}]})
    fed = [[case.effects[0].values for case in outcomes_of(s).cases] for s in (beside, alone)]
    assert fed[0] == fed[1]
    assert assess_rooms(beside)[0]["explosion"] is None


def test_gas_from_a_unit_indoors_leaves_by_the_vent():
    leak = {"x": 3, "y": 3, "frequency": 1e-5, "model": "toxic", "substance": "chlorine"}
    leak |= {"hole": "10 mm", "mass": 1000, "equipment": "vessel"}
    method = {"method": {"methodology": "best-estimate"}}
    housed = site_of(scenario=leak, blocks=method, air_changes=4, vent_height=7)
    keys = {"room_volume": 345.6, "air_changes": 4, "vent_height": 7}
    keys |= {"bund_area": 72, "spreading": 1000}
    stated = riskgrid.load_site({"crs": "local", "scenario": [leak | keys], **method})
    flows = [outcomes_of(s).groups[0].effects[0].constants()["vent_flow"] for s in (housed, stated)]
    assert flows[0] == pytest.approx(flows[1], rel=1e-9)


def installation(*scenarios):
    at = {"x": 0, "y": 0, "frequency": 2e-6}
    document = {"crs": "local", "installation": [{"geometry": shapely.box(-5, -5, 5, 5)}]}
    site = riskgrid.load_site(document | {"scenario": [FAR, *(at | each for each in scenarios)]})
    return assess_installations(site, Diagnostics())[0]


@pytest.mark.parametrize(
    ("scenario", "blast", "fire", "category"),
    [
        # The flame is 12.5·flow^0.4 long, and the ring is 35 m off.
        ({"model": "jet_fire", "substance": "methane", "flow": 14}, 0, 0.06, "none"),
        ({"model": "jet_fire", "substance": "methane", "flow": 12}, 0, 0, "none"),
        ({"model": "pool_fire", "substance": "diesel", "area": 4000}, 0, 1, "VN"),
        ({"model": "fireball", "substance": "propane", "mass": 2000}, 0, 1, "VN"),
        ({"model": "flash_fire", "substance": "propane", "mass": 2000}, 0, 1, "VN"),
        ({"model": "blast", "substance": "propane", "mass": 1e5}, 1, 1, "AN"),
        ({"model": "blast", "substance": "diesel", "mass": 1e5}, 1, 1, "BN"),
        ({"model": "toxic", "substance": "chlorine", "mass": 1e4}, 0, 0, "none"),
    ],
)
def test_an_installation_is_judged_at_30_m(scenario, blast, fire, category):
    found = installation(scenario)
    assert [found["blast_risk"], found["fire_risk"]] == pytest.approx(
        [2e-6 * blast, 2e-6 * fire], abs=1e-12
    )
    assert found["category"] == category


def test_an_installation_with_no_unit_has_no_category():
    assert (installation()["category"], installation()["outcomes"]) == ("", 0)


@pytest.mark.parametrize(
    ("room", "code"),
    [
        ({"geometry": None}, "room_without_place"),
        ({"geometry": shapely.Point(0, 0)}, "room_is_no_polygon"),
        ({"free_volume": 500}, "volume_too_large"),
        ({"scenario": PUMP}, "no_air_changes"),
        ({"mass": 5}, "explosion_needs"),
        ({"substance": "methane", "mass": 5, "emergency_ventilation": True}, "ventilation_needs"),
        (LOAD | {"smoke": None}, "load_needs"),
        (LOAD | {"fire_area": 3}, "not_of_shape"),
        (LOAD | {"blocking_time": 100}, "one_of"),
        (ESCAPE | {"fire_frequency": 1e-3}, "one_of"),
        (ESCAPE | {"use": None}, "no_fire_frequency"),
        (ESCAPE | {"start_time": None}, "risk_needs"),
        (ESCAPE | {"blocking_time": None}, "no_blocking"),
    ],
)
def test_a_bad_room_gets_one_located_fault(room, code):
    with pytest.raises(InputError) as error:
        site_of(**room)
    (fault,) = error.value.faults
    assert fault.code == f"buildings.{code}"
    assert "Hall" in fault.text("en")
    assert "Hall" in fault.text("ru")


def test_rooms_and_installations_have_their_files_and_tables(tmp_path):
    blocks = {"installation": [{"x": 5000, "y": 0}], "language": "ru"}
    site = site_of(40, 25, blocks=blocks, substance="methane", mass=50, **ESCAPE)
    study = Study(StudyResult(site, Grid(0, 0, 1, 1, 1)), tmp_path, {})
    write_rooms(study)
    with (tmp_path / "rooms.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert (row["category"], row["blocking_time"], row["time_heat"]) == ("A", "120", "")
    assert float(row["risk"]) == pytest.approx(study.summary["rooms"][0]["fire"]["risk"], rel=1e-9)
    assert "outcomes" in (tmp_path / "installations.csv").read_text(encoding="utf-8")
    (chapter,) = chapters(Facts(site, study.summary, (), None, {}, None))
    tables = {table.name: table.rows[0] for table in chapter.blocks}
    assert list(tables) == ["room_explosions", "room_blocking", "room_risk", "installations"]
    assert tables["room_explosions"][3] == "метан"
    assert tables["room_risk"][-1] == pytest.approx(1.71e-4, abs=5e-7)
