"""Concentrations and doses, against a plain Gaussian plume and a table that falls in a line."""

import csv
import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq

import riskgrid
from riskgrid.engine.field import Field
from riskgrid.hazards.effect import Effect
from riskgrid.hazards.substances import find_substance
from riskgrid.hazards.thresholds import Gauge
from riskgrid.results.consequences import consequence_zones
from riskgrid.results.harms import (
    harm_stem,
    harm_warnings,
    level_label,
    requested_thresholds,
    unit_text,
    zone_levels,
)
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.study.effects import EffectsByDistance

WIND = {"from": "W", "share": 1, "speed": 4, "stability": "D"}
#: kg/m³ of one ppm of a gas of 1 kg/kmol, at 20 °C and one atmosphere.
PPM = 1e-6 * 101_325 / (8314.46 * 293.15)
GAUSSIAN = {"dispersion": "passive", "sigma_y": [0.2, 0.9], "sigma_z": [0.1, 0.8], "duration": 1e6}
METHANE = {"model": "flash_fire", "drift": True, "substance": "methane", "flow": 5, **GAUSSIAN}
#: From 1000 mg/m³ down to none at 100 m, for 10 minutes.
TABLE = {"model": "profile", "distances": [0, 100], "concentration": [1e-3, 0], "exposure": 600}
CHLORINE = {**TABLE, "substance": "chlorine"}
AMMONIA = {**TABLE, "substance": "ammonia"}
FIRE = {"model": "profile", "distances": [0, 100], "heat_flux": [50e3, 0], "exposure": 20}
DENSE = {"model": "flash_fire", "drift": True, "substance": "propane", "flow": 20, "duration": 300}
RACK = "POLYGON ((40 5, 80 5, 80 35, 40 35, 40 5))"


def site_of(results, *models, **more):
    place = {} if any("geometry" in model for model in models) else {"x": 0, "y": 0}
    scenarios = [
        {"name": f"S{n}", "frequency": 1e-5, **place, **model} for n, model in enumerate(models, 1)
    ]
    given = {"crs": "local", "scenario": scenarios, "wind": [WIND], "results": results}
    return riskgrid.load_site(given | more)


def distances(site):
    """For each level that was asked for, each scenario's distance."""
    asked = {
        q: levels for q, levels in zone_levels(site).items() if q in site.table("results").values
    }
    return {
        harm_stem(zone.threshold): {reach.id: reach.distance for reach in zone.distances}
        for zone in consequence_zones(outcomes_of(site), "*", asked)
    }


def warned(site):
    found = (harm_warnings(site, outcomes_of(site), level) for level in requested_thresholds(site))
    return {warning.code.partition(".")[2]: warning.text() for each in found for warning in each}


@pytest.mark.parametrize(
    ("key", "written", "value", "unit"),
    [
        *(("concentration", text, 0.5, "LFL") for text in ("0,5 НКПР", "½ LFL", "50 % LEL")),
        ("concentration", "lfl", 1, "LFL"),
        ("concentration", "AEGL 2", 1, "AEGL-2"),
        ("concentration", "2,5 % об.", 2.5, "%"),
        ("concentration", "20 млн⁻¹", 20, "ppm"),
        ("concentration", "0.3 мг/л", 300, "mg/m3"),
        ("concentration", 0.02, 0.02, "kg/m3"),
        ("thermal_dose", "1000 (kW/m²)^(4/3)·s", 1000, "TDU"),
        ("thermal_dose", "2,2·10⁵ Дж/м²", 220, "kJ/m2"),
        ("toxic_dose", "1e5 ppm²·min", 1e5, "ppm^2*min"),
        ("toxic_dose", "2 (г/м3)^2 мин", 2e6, "(mg/m3)^2*min"),
        ("toxic_dose", "0,6 мг·мин/л", 600, "(mg/m3)^1*min"),
        ("toxic_dose", "7 ppm^n*min", 7, "ppm^n*min"),
    ],
)
def test_a_level_is_read_and_can_be_written_back(key, written, value, unit):
    [level] = requested_thresholds(site_of({key: [written]}, FIRE))
    assert (level.value, unit_text(level)) == (pytest.approx(value, rel=1e-12, abs=0), unit)
    again = [f"{value} {unit}", level_label(level).text("ru"), level_label(level).text("en")]
    assert requested_thresholds(site_of({key: again}, FIRE)) == [level]


@pytest.mark.parametrize(
    ("key", "written"),
    [
        *(("concentration", bad) for bad in (100, "100", "ppm", "IDLH", "150 %", "-1 ppm", True)),
        *(("toxic_dose", bad) for bad in ("5 ppm", "5 mg/m3^2*min", "5 (g/m3)^n*min", 0)),
        *(("thermal_dose", bad) for bad in ("5 kW/m2", 220e3, "TDU")),
    ],
)
def test_a_level_that_could_be_misread_is_refused(key, written):
    with pytest.raises(riskgrid.InputError, match=f"{key}.*is not a"):
        site_of({key: [written]}, FIRE)


def test_a_flash_fire_is_followed_past_its_lfl():
    """Closed form: on the ground, C = Q/(π·u·σy·σz)."""
    site = site_of({"concentration": ["LFL", "0.5 LFL", "0.1 %"]}, METHANE)
    found, steps = distances(site), riskgrid.risk_at(site, 5, 0)["outcomes"][0]["steps"]
    lfl = find_substance("methane").properties["lfl"]
    for stem, share in (("LFL", lfl), ("0.5LFL", lfl / 2), ("0.1percent", 1e-3)):
        product = 5 / (math.pi * steps["wind_speed"] * 0.02 * 1e6 * share * 16.04 * PPM)
        expected = product ** (1 / 1.7)
        assert found[f"concentration_{stem}"]["S1"] == pytest.approx(expected, rel=1e-3, abs=0)


def test_a_level_in_ppm_differs_by_substance_and_by_row():
    heavy = ({**TABLE, "substance": name} for name in ("chlorine", "ammonia"))
    site = site_of({"concentration": ["100 ppm", "AEGL-3"]}, *heavy)
    found = distances(site)
    for name, molar_mass, aegl in (("S1", 70.9, 20), ("S2", 17.03, 1100)):
        for stem, ppm in (("100ppm", 100), ("AEGL-3", aegl)):
            expected = 100 * (1 - ppm * molar_mass * PPM / 1e-3)
            assert found[f"concentration_{stem}"][name] == pytest.approx(expected, rel=1e-3, abs=0)
    assert "chlorine and ammonia" in warned(site)["mixed_gases"]
    rows = distances(
        site_of({"concentration": "LFL"}, *({**METHANE, "lfl": f} for f in (0.02, 0.04)))
    )
    ratio = rows["concentration_LFL"]["S1"] / rows["concentration_LFL"]["S2"]
    assert ratio == pytest.approx(2 ** (1 / 1.7), rel=1e-4, abs=0)


def test_a_toxic_dose_applies_only_to_its_own_power():
    """Ammonia's n is 2, and chlorine's 2.75. 500² mg/m³ for 10 minutes is met half-way."""
    site = site_of({"toxic_dose": "2.5e6 (mg/m3)^2*min"}, CHLORINE, AMMONIA)
    assert list(distances(site).values()) == [{"S2": pytest.approx(50, rel=1e-6, abs=0)}]
    assert "chlorine (n = 2.75)" in warned(site)["other_power"]
    in_ppm = site_of({"toxic_dose": f"{2.5e6 / (17.03e6 * PPM) ** 2} ppm^2*min"}, AMMONIA)
    assert list(distances(in_ppm).values()) == [{"S1": pytest.approx(50, rel=1e-3, abs=0)}]
    assert {*warned(site_of({"toxic_dose": 1e6}, CHLORINE, AMMONIA))} == {
        "bare_level",
        "mixed_powers",
    }


def test_the_two_thermal_doses():
    found = distances(site_of({"thermal_dose": ["320 TDU", "200 kJ/m2"]}, FIRE))
    # 8 kW/m² to the power of 4/3 is 16; and 10 kW/m² for 20 s.
    assert found["thermal_dose_320TDU"]["S1"] == pytest.approx(84, rel=1e-6, abs=0)
    assert found["thermal_dose_200kJm2"]["S1"] == pytest.approx(80, rel=1e-6, abs=0)


def test_what_a_frequency_leaves_out_is_named():
    still = {"model": "flash_fire", "substance": "propane", "mass": 100}
    warnings = warned(site_of({"concentration": "LFL"}, CHLORINE, METHANE, still, FIRE))
    assert "not known for chlorine" in warnings["no_such_level"]
    assert warnings["no_concentration"].endswith(": S3.")
    assert "never lit" in warnings["lit_clouds_only"]


def test_an_outcome_with_two_clouds_counts_once():
    site = site_of({"concentration": "100 mg/m3"}, {"effects": [CHLORINE, AMMONIA]})
    field = Field(outcomes_of(site), requested_thresholds(site)[0])
    assert field.at(np.array([50.0]), np.zeros(1)) == pytest.approx(1e-5, rel=1e-6, abs=0)


@pytest.mark.parametrize("methodology", ["classic", "best-estimate"])
@pytest.mark.parametrize("place", [{}, {"geometry": "LINESTRING (0 -40, 10 50)"}])
def test_the_fast_path_agrees_with_the_exact_one(methodology, place):
    site = site_of({"concentration": "0.5 LFL"}, DENSE | place, method={"methodology": methodology})
    outcomes, [level] = outcomes_of(site), requested_thresholds(site)
    reach = outcomes.groups[0].footprint(level).reach[0]
    x, y = np.random.default_rng(1).uniform([[-0.1], [-0.7]], [[1], [0.7]], (2, 12)) * reach
    fast, exact = (Field(outcomes, level, exact=each).at(x, y) for each in (False, True))
    assert np.count_nonzero(exact) > 5
    np.testing.assert_allclose(fast, exact, rtol=0.01, atol=1e-3 * exact.max())


@pytest.mark.parametrize("methodology", ["classic", "best-estimate"])
def test_a_distance_is_the_farthest_of_a_plain_search(methodology):
    site = site_of({"concentration": "5 g/m3"}, DENSE, method={"methodology": methodology})
    [[reach]] = (found.values() for found in distances(site).values())
    cloud, angles = outcomes_of(site).groups[0].effects[0], np.linspace(0, np.pi, 4000)

    def excess(distance):
        steps = cloud.intensities(np.zeros(1, int), np.full(1, distance), angles)
        return steps["concentration"].max() - 5e-3

    assert reach == pytest.approx(brentq(excess, 20, 9000), rel=2e-3, abs=0)


def test_curves_are_the_steps_at_points(conforms):
    night = {**WIND, "speed": 2, "stability": "F"}
    site = site_of({}, METHANE, wind=[{**row, "share": 0.5} for row in (WIND, night)])
    result = riskgrid.effects_by_distance(site, "S1", distances=[300, 2e4])
    assert conforms(result, EffectsByDistance)
    curves = {c["weather"]: c["values"] for c in result["curves"] if c["unit"] == "kg/m3"}
    for outcome in riskgrid.risk_at(site, 300, 0, unreached=True)["outcomes"]:
        expected = pytest.approx(outcome["steps"]["concentration"], rel=1e-9, abs=0)
        assert curves.pop(outcome["id"].removeprefix("S1/")) == [expected, None]
    assert not curves
    with pytest.raises(riskgrid.InputError, match="Did you mean"):
        riskgrid.effects_by_distance(site_of({}, FIRE | {"name": "Burner"}), "Burnre")


@pytest.mark.parametrize("regions", [[], [{"geometry": RACK, "height": 6, "congestion": "high"}]])
def test_a_curve_meets_a_level_at_its_zone_s_distance(regions):
    cloud = {"model": "vce", "substance": "propane", "flow": 20, "duration": 300}
    more = {"method": {"methodology": "best-estimate"}, "congested_region": regions}
    site = site_of({"overpressure": "7 kPa"}, cloud, **more)
    reach = max(distances(site)["overpressure_7kPa"].values())
    curve, *_ = riskgrid.effects_by_distance(site, "S1", distances=[reach])["curves"]
    assert curve["values"] == [pytest.approx(7e3, rel=1e-6, abs=0)]


def test_lethality_is_unknown_past_a_cut_though_another_outcome_has_none_there():
    site = site_of({}, CHLORINE | {"concentration": [1e-2, 1e-2]}, FIRE)
    *_, lethality = riskgrid.effects_by_distance(site, "S*", distances=[99, 101])["curves"]
    assert lethality["values"] == [pytest.approx(1, abs=0.04), None]


def test_a_gauge_passes_on_all_that_an_effect_declares():
    """A new method of `Effect` must be passed on too, unless its default is always safe."""
    methods = {name for name, value in vars(Effect).items() if callable(value) and name[0] != "_"}
    safe = {"constants", "falls", "for_threshold", "formula", "gives", "timed"}
    # These fall back on the gauge's own `intensities`, and on a search.
    safe |= {"quick_intensities", "isopleths"}
    assert methods - set(vars(Gauge)) == safe


def test_a_gauge_beside_a_leaning_flame_has_its_own_angle():
    site = site_of({}, {"model": "pool_fire", "substance": "propane", "area": 100})
    around = [(200, 0), (100, 100), (0, -200), (-200, 0)]
    steps = [riskgrid.risk_at(site, *xy, unreached=True)["outcomes"][0]["steps"] for xy in around]
    assert [each["angle"] for each in steps] == pytest.approx([0, 45, 90, 180], abs=1e-9)
    assert all(each["heat_flux"] == each["thermal.heat_flux"] > 0 for each in steps)


def test_a_run_writes_and_marks_what_is_cut(tmp_path):
    short = {**CHLORINE, "concentration": [1e-3, 2e-4]}
    results = {"concentration": ["AEGL-2", "600 mg/m3"], "consequences": "S1"}
    more = {"grid": {"step": 10}, "report": {"formats": ["html"]}, "language": "ru"}
    summary = riskgrid.run(site_of(results, short, **more), tmp_path)
    assert {
        file: (each["highest"], each["cut"]) for file, each in summary["requested"].items()
    } == {
        "concentration_AEGL-2.tif": (pytest.approx(1e-5, rel=1e-6, abs=0), True),
        "concentration_600mgm3.tif": (pytest.approx(1e-5, rel=1e-6, abs=0), False),
    }
    zones = [(z["unit"], round(z["distance"]), z["cut"]) for z in summary["consequences"][:2]]
    assert zones == [("AEGL-2", 100, True), ("mg/m3", 50, False)]
    with (tmp_path / "effects.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["quantity"] == "concentration"]
    x, value = np.array([(row["distance"], row["value"]) for row in rows], dtype=float).T
    assert all(near < far <= 100 for near, far in pairwise(x))
    np.testing.assert_allclose(value, 1e-3 - 8e-6 * x, rtol=1e-4, atol=0)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Поражающие факторы по расстоянию: S1" in page
    assert "Расстояния до заданной концентрации" in page
    assert (tmp_path / "effects_1.png").stat().st_size > 5000
