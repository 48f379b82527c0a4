"""What stands beside a figure or a verdict, so that it cannot be taken for more than it is."""

import csv
import json
import re
import zipfile

import docx
import lxml.html
import numpy as np
import openpyxl
import pyogrio.raw
import pytest

import riskgrid
from riskgrid.results.consequences import consequence_zones
from riskgrid.results.distances import distances_to, is_cut
from riskgrid.results.outcome_summary import OutcomeSummary
from riskgrid.scenarios.expansion import outcomes_of

LOCAL = 'crs = "local"\ngrid.step = 50\n'
WIND = '[[wind]]\nfrom = 270\nshare = 1\nspeed = 2\nstability = "F"\n'


def scenario(name, more, x=0, frequency=1e-5):
    return f'[[scenario]]\nname = "{name}"\nx = {x}\ny = 0\nfrequency = {frequency}\n{more}\n'


def zones(name, radius, more="", **place):
    return scenario(name, f'model = "zones"\nradii = [{radius}]\nlethality = [1]\n{more}', **place)


def people(name, x, count=1, more=""):
    return f'[[people]]\nname = "{name}"\nx = {x}\ny = 0\ncount = {count}\n{more}\n'


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def page_of(out):
    return lxml.html.fromstring((out / "report.html").read_text(encoding="utf-8"))


def codes(verdict):
    return [caveat["code"].removeprefix("criteria.caveat_") for caveat in verdict["caveats"]]


@pytest.fixture
def run(make_site, tmp_path):
    def run_site(text, formats=("html",), files=None):
        site = make_site(f"report.formats = {json.dumps(formats)}\n{text}", files)
        return riskgrid.run(site, tmp_path / "out"), tmp_path / "out"

    return run_site


@pytest.mark.parametrize(
    ("language", "words"), [("en", "Only because"), ("ru", "Только потому")], ids=["en", "ru"]
)
def test_a_verdict_met_through_the_cut_is_marked_everywhere(run, tables_of, language, words):
    """For 1,908 kg the polynomial ends at 165 m, and Φ is about 0.1 % at 200 m."""
    text = f'language = "{language}"\n{LOCAL}'
    text += scenario("Blast", 'model = "blast"\nreduced_mass = 1908', frequency=1e-4)
    summary, out = run(text + people("House", 200), ["html", "docx", "xlsx"])
    assert [codes(verdict) for verdict in summary["verdicts"]] == [["cut"], []]
    assert sum(words in remark for remark in summary["remarks"]) == 1
    for tables in tables_of(out).values():
        assert [words in row[4] for row in tables["verdicts"]] == [True, False]


def test_every_subgroup_over_the_limit_is_named(run):
    """Within the zones the risks are 1e-5 and 3e-5 a year, against 1e-8."""
    text = LOCAL + zones("Wide", 100) + zones("Narrow", 30, frequency=2e-5)
    summary, out = run(text + people("Far", 300) + people("Mid", 60) + people("Near", 10))
    over = {row["name"]: row["value"] for row in summary["verdicts"][0]["over_limit"]}
    assert over == pytest.approx({"Near": 3e-5, "Mid": 1e-5}, rel=1e-6, abs=0)
    assert "  Over the limit: Near (3e-5), Mid (1e-5)." in summary["remarks"]
    assert [bool(row["over_limit_of"]) for row in rows_of(out / "people.csv")] == [0, 1, 1]
    cells = page_of(out).xpath('//table[@id="table-over_limit"]//td[2]/text()')
    assert cells == ["Near", "Mid"]


def test_staff_who_pass_only_on_average_are_said_to(make_site):
    """A twentieth of their time is spent at 1e-5 a year, so the mean is 5e-7 against 1e-6."""
    places = "places = [{ x = 0, y = 0, share = 0.05 }, { x = 500, y = 0, share = 0.95 }]"
    text = f'[[people]]\nname = "Rounds"\ngroup = "staff"\ncount = 1\n{places}\n'
    (verdict,) = riskgrid.people_risk(make_site(LOCAL + zones("Zone", 50) + text))["verdicts"]
    assert (verdict["verdict"], verdict["judged_at"]) == ("passed", "average")
    assert codes(verdict) == ["average"]
    assert "“Rounds” it is 1e-5" in verdict["caveats"][0]["text"]


@pytest.mark.parametrize(("more", "warned"), [("", True), ("headcount = 3000", False)])
def test_people_who_stand_on_a_line_all_year_get_a_warning(make_site, more, warned):
    road = f'[[people]]\nfile = "lane.csv"\ncount = 2\n{more}'
    files = {"lane.csv": 'name,geometry\nLane,"LINESTRING (-400 20, 400 20)"\n'}
    result = riskgrid.people_risk(make_site(LOCAL + zones("Zone", 50) + road, files))
    assert codes(result["verdicts"][0]) == ["line"] * warned
    assert ["8,760 hours" in warning["text"] for warning in result["warnings"]] == [True] * warned


def test_the_worst_accident_has_its_mean_and_its_highest(run):
    """A sector of 36° that points anywhere kills all 40 in a tenth of the accidents."""
    text = LOCAL + zones("Sector", 100, 'angle = 36\naim = "uniform"') + people("Hall", 50, 40)
    words = page_of(run(text)[1]).text_content()
    assert "accident's places, dead: 4; dead and injured: 4." in words
    assert "the highest number of dead is 40." in words
    assert "in one accident is 40, at 1.00·10⁻⁶ per year" in words


def test_many_small_subgroups_do_not_swell_the_worst_accident(run):
    """Thirty people who each die with a chance of 0.02 are 0.6 dead, and not 30."""
    text = LOCAL + scenario("Faint", 'model = "zones"\nradii = [100]\nlethality = [0.02]')
    out = run(text + "".join(people(f"House {n}", n + 1) for n in range(30)))[1]
    assert "dead: 0.6; dead and injured: 0.6." in page_of(out).text_content()
    assert "the highest number of dead is between 0 and 1." in page_of(out).text_content()


def test_a_cut_cloud_is_marked_in_every_file(run, tables_of):
    """No cloud of 20 t of chlorine in class F has thinned out after 300 m."""
    text = f'{LOCAL}constants.cloud_cut = 300\nresults.consequences = ["*"]\n{WIND}'
    text += scenario("Drum", 'model = "toxic"\nsubstance = "chlorine"\nmass = "20 t"')
    summary, out = run(text + zones("Stated", 300), ["html", "docx", "xlsx"])
    rows = rows_of(out / "consequences.csv")
    assert {(r["outcome"][:4], r["distance"], r["cut"]) for r in rows} == {
        ("Drum", "300", "1"),
        ("Stat", "300", "0"),
    }
    assert all(zone["cut"] for zone in summary["consequences"])
    assert "requested.zones_cut" in [warning["code"] for warning in summary["warnings"]]
    for layer in ("envelope", "footprint"):
        meta, _, _, fields = pyogrio.raw.read(out / "consequences.gpkg", layer=layer)
        assert fields[list(meta["fields"]).index("cut")].all()
    tables = tables_of(out)
    for name in ("html", "docx"):
        reaches = {row[0]: row[3] for row in tables[name]["ranked"]}
        assert reaches == {"Drum": "≥\xa0300", "Stated": "300"}
    assert {row[0]: row[4:6] for row in tables["xlsx"]["lethality"]} == {
        "Drum": (300, "yes"),
        "Stated": (300, None),
    }
    cells = openpyxl.load_workbook(out / "tables.xlsx")["Lethality"]["B"][3:]
    assert sorted("≥" in cell.number_format for cell in cells) == [False, True]


def test_the_end_of_a_table_is_a_cut_only_for_the_levels_that_it_still_holds(make_site):
    """The flux falls in a straight line from 20 to 5 kW/m², so 12.5 is half-way."""
    table = 'model = "profile"\ndistances = [0, 80]\nheat_flux = [20e3, 5e3]\nexposure = 20'
    endings = OutcomeSummary.of(outcomes_of(make_site(LOCAL + scenario("Table", table))))
    distances, cut = endings.distances(np.array([0]), "heat_flux", [12.5e3, 1.4e3])
    assert distances[0] == pytest.approx([40, 80], rel=1e-5, abs=0)
    assert cut.tolist() == [[False, True]]


def test_a_zone_is_cut_only_if_its_greatest_distance_is(make_site):
    """Both tables fall in a straight line; only the shorter ends above 2 kW/m²."""
    table = 'model = "profile"\nexposure = 20\ndistances = [0, {}]\nheat_flux = [20e3, {}]'
    text = scenario("Short", table.format(80, 5e3)) + scenario("Long", table.format(200, 0))
    (zone,) = consequence_zones(outcomes_of(make_site(LOCAL + text)), "*", {"heat_flux": [2e3]})
    assert [reach.cut for reach in zone.distances] == [True, False]
    assert (zone.distance, zone.cut) == (pytest.approx(180, rel=1e-5, abs=0), False)


def test_a_flash_fire_kills_surely_as_far_as_it_kills_at_all(make_site):
    """Death is certain within the cloud, and a dense one reaches farthest on its flanks."""
    cloud = 'model = "flash_fire"\nsubstance = "propane"\ndrift = true\nflow = 120'
    (group,) = outcomes_of(make_site(LOCAL + WIND + scenario("Leak", cloud)))
    footprint = group.footprint()
    assert distances_to(footprint, [0.9])[0] == pytest.approx(footprint.reach, rel=1e-4, abs=0)
    assert not is_cut(footprint, footprint.reach).any()


def test_a_limit_of_a_model_stands_where_it_bears_and_nowhere_else(run, tables_of):
    """The jet is under 100 m long, and the village is 5 km from it."""
    text = LOCAL + scenario("Jet", 'model = "jet_fire"\nflow = 20\nphase = "gas"')
    text += zones("Zone", 50, x=5000) + people("Crew", 20, more='group = "staff"')
    text += people("Village", 5000) + '[[point]]\nname = "Gate"\nx = 30\ny = 0\n'
    summary, out = run(text, ["html", "docx", "xlsx"])
    (limit,) = summary["model_limits"]
    assert [v["model_limits"] for v in summary["verdicts"]] == [[], [limit["code"]], []]
    assert [row["model_limits"] for row in rows_of(out / "people.csv")] == [limit["code"], ""]
    assert rows_of(out / "points.csv")[0]["model_limits"] == limit["code"]
    assert sum(limit["label"] in remark for remark in summary["remarks"]) == 2
    for tables in tables_of(out).values():
        assert [limit["label"] in row[4] for row in tables["verdicts"]] == [False, True, False]
        for name in ("ranked", "casualties", "lethality", "heat_flux", "people", "points"):
            marked = [row[0] for row in tables[name] if row[-1] == "[1]"]
            assert marked in (["Jet"], ["Crew"], ["Gate"]), name


def test_a_point_says_what_its_figure_is(run):
    text = LOCAL + zones("Zone", 50) + '[[point]]\nname = "Farm"\nx = 200\ny = 0\n'
    files = {"shed.csv": 'name,geometry\nShed,"POLYGON ((40 -5, 90 -5, 90 5, 40 5, 40 -5))"\n'}
    summary, out = run(text + '[[point]]\nfile = "shed.csv"\n', files=files)
    assert summary["remarks"][0].startswith("Shed: 1e-5 per year outdoors at its worst point")
    assert summary["remarks"][1].startswith("Farm: outside the zones of death.")
    assert [row["worst_point"] for row in rows_of(out / "points.csv")] == ["0", "1"]
    words = page_of(out).text_content()
    assert "Shed (worst point)" in words
    assert "Flying fragments are left out" not in words


def test_each_tree_has_its_own_frequency_and_a_cut_table_names_no_missing_file(run):
    tree = 'tree = "order-404"\nsubstance = "petrol"\nflow = 5\nduration = 60'
    text = "".join(scenario(f"Pump {n}", tree, frequency=n * 1e-5) for n in range(1, 13))
    page = page_of(out := run(LOCAL + text, ["html", "docx"])[1])
    (shape,) = page.xpath('//table[@id="table-shapes"]/tbody/tr')
    assert [cell.text for cell in shape][4:] == ["1.00·10⁻⁵", "1.20·10⁻⁴"]
    assert len(page.xpath('//table[@id="table-incidents"]/tbody/tr')) == 12
    words = " ".join(p.text for p in docx.Document(out / "report.docx").paragraphs)
    assert "The first 40 of 48 rows are shown. With" in words
    assert "All are in tables.xlsx" not in words + page.text_content()


def test_a_view_factor_of_one_has_its_reason(run, cli, tmp_path):
    """The pool's radius is 12.6 m, and the wind lays its flame over the point at 18 m."""
    text = f"{LOCAL}report.point = [18, 0]\n{WIND.replace('speed = 2', 'speed = 6')}"
    out = run(text + scenario("Pool", 'model = "pool_fire"\nsubstance = "petrol"\narea = 500'))[1]
    assert re.search(r"Fq = 1 \(taken as 1 .* under its overhang", page_of(out).text_content())
    assert "view_factor = 1 (taken as 1" in cli("at", tmp_path / "site", 18, 0).out


def test_no_page_of_word_is_over_22_inches(run):
    out = run(f'{LOCAL}map.sheet = "A2"\n' + zones("Zone", 80), ["docx"])[1]
    with zipfile.ZipFile(out / "report.docx") as package:
        sizes = re.findall(rb'<w:pgSz w:w="(\d+)" w:h="(\d+)"', package.read("word/document.xml"))
    assert max(int(side) for size in sizes for side in size) <= 22 * 1440
    assert any("Reduced to fit" in p.text for p in docx.Document(out / "report.docx").paragraphs)
