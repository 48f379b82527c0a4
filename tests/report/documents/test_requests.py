import math

import docx
import numpy as np
import openpyxl
import pytest

import riskgrid
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.engine.field import Field
from riskgrid.report.documents.content import (
    WORKSHEET_ROWS,
    Chapter,
    Report,
    Table,
    TableColumn,
    written,
)
from riskgrid.report.documents.page import write_page
from riskgrid.report.documents.word import write_document
from riskgrid.report.documents.workbook import write_workbook
from riskgrid.report.sections import scenarios
from riskgrid.report.sections.facts import Facts
from riskgrid.results import outcome_summary
from riskgrid.results.grid_choice import choose_grid
from riskgrid.results.levels import downsample_tiles
from riskgrid.scenarios.expansion import outcomes_of

RING = 'crs = "local"\n[grid]\nstep = 2\n' + "".join(
    f'[[scenario]]\nname = "{name}"\nx = {x}\ny = 7\nfrequency = {frequency}\nmodel = "zones"\n'
    f"radii = [{radius / 2}, {radius}]\nlethality = [1, 0.3]\n"
    for name, x, frequency, radius in (("Often", 3, 1e-3, 41), ("Far", 90, 1e-6, 701))
)


def test_the_papers_grids(samples, write_site, tmp_path):
    """Kulbey and Leonovich (2013), figure 3: 11.97 % at 100 m."""
    text = (samples / "paper_explosion" / "site.toml").read_text(encoding="utf-8")
    text = text.partition("[report]")[0] + '[report]\nformats = "xlsx"\ngrids = "Explosion"\n'
    text += '[[scenario]]\nx = 60\ny = 80\nfrequency = 1e-9\nmodel = "zones"\nradii = [5]\n'
    summary = riskgrid.run(riskgrid.load_site(write_site(text + "lethality = [1]")), tmp_path / "o")
    assert not {"report.html", "report.docx"} & set(summary["outputs"])
    found = []
    for sheet in openpyxl.load_workbook(tmp_path / "o" / "tables.xlsx").worksheets[-4:]:
        heads, *rows = list(sheet.values)[2:]
        found.append(next(row[heads.index(60)] for row in rows if row[0] == 80))
    expected = [100, 0.1197, 0.1197 * 2.15e-9, 0.1197 * 2.15e-9 + 1e-9]
    assert found == pytest.approx(expected, rel=5e-4, abs=0)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ('grids = "Ofen"', 'Did you mean "Often"?'),
        ('grids = "*"', "happens at 2 places"),
        ('grids = "Far"\nformats = ["html"]', 'Add "xlsx"'),
        ("grid_step = 5", "it serves `grids`"),
        ('point = "Gate"', "no [[point]]"),
        ("point = [1, 2, 3]", "[x, y]"),
        ('formats = ["pdf"]', "docx"),
    ],
)
def test_bad_requests(write_site, cli, asked, message):
    done = cli("check", write_site(f"{RING}[report]\n{asked}"))
    assert (done.status, message in done.err, "[report]" in done.err) == (2, True, True)


def test_casualties_and_the_typical_scenarios(make_site, tmp_path):
    """By hand: 10 people for half of the time and 1 always, each with P = 0.3 from "Far"."""
    from riskgrid.results.people.assessment import assess

    crowd = '[[people]]\ncount = 10\nx = 600\ny = 0\nhours = "08:00-20:00"\n'
    site = make_site(f"{RING}{crowd}[[people]]\ncount = 1\nx = 610\ny = 0\n")
    summary = {"methods": {"cutoff": 0.01}}
    (section,) = scenarios.chapters(Facts(site, summary, (), assess(site), {}, None))
    probable, worst, _, ranked, casualties, lethality = section.blocks
    assert ("Often" in probable.words, "Far" in worst.words) == (True, True)
    assert ranked.rows[0][2:] == pytest.approx((1e-6, 701, 1.8e-6, 1), rel=1e-6, abs=0)
    assert casualties.rows[0][1:] == pytest.approx([1.8, 1.8, 4, 4, 3.3], rel=1e-9, abs=0)
    assert lethality.rows == [["Far", 350.5, 350.5, 701, 701], ["Often", 20.5, 20.5, 41, 41]]


def test_a_large_field_is_thinned_to_true_nodes(make_site, monkeypatch):
    monkeypatch.setattr(outcome_summary, "MOST_NODES", 9000)
    outcomes = outcomes_of(site := make_site(RING))
    grid = choose_grid(site, outcomes, None, Diagnostics())
    tiles = list(Field(outcomes).tiles(grid))
    nodes = outcome_summary.nodes_at_risk(grid, tiles, downsample_tiles(grid, tiles))
    found = outcome_summary.rank_causes(outcomes, nodes)
    (patch,) = found.patches
    assert 6000 < len(patch.index) <= 9000
    x, y = (axis.ravel()[patch.index] for axis in np.meshgrid(*found.grid.nodes(patch.tile)))
    assert not np.any([x % found.grid.step, y % found.grid.step])
    often, far = (
        frequency * np.select([(r := np.hypot(x - east, y - 7)) <= reach / 2, r <= reach], [1, 0.3])
        for east, frequency, reach in ((3, 1e-3, 41), (90, 1e-6, 701))
    )
    np.testing.assert_allclose(patch.risk, often + far, rtol=1e-6, atol=0)
    np.testing.assert_allclose(patch.part[0], np.maximum(often, far), rtol=1e-6, atol=0)
    np.testing.assert_allclose(patch.part[1], np.minimum(often, far), rtol=1e-6, atol=0)
    assert [found.names[n] for n in patch.cause[0]] == np.where(often, "Often", "Far").tolist()


def test_a_long_table_says_what_it_left_out(tmp_path, tables_of):
    rows = [(f"Bell\a {n}", float(n)) for n in range(WORKSHEET_ROWS + 5)]
    columns = [TableColumn("Name"), TableColumn("Risk", "risk")]
    table = Table("long", "It's [long]: a/b", columns, rows, total=16_741, rest="all.csv")
    report = Report("Town", "", "en", "riskgrid", [Chapter("own", "Own", [table])])
    write_page(tmp_path / "report.html", report)
    write_document(tmp_path / "report.docx", report)
    write_workbook(tmp_path / "tables.xlsx", report)
    assert [len(own["long"]) for own in tables_of(tmp_path).values()] == [40, 40, WORKSHEET_ROWS]
    told = (
        "The first 40 of 16,741 rows are shown. tables.xlsx has 2,000. For the rest, see all.csv."
    )
    assert told in [
        paragraph.text for paragraph in docx.Document(tmp_path / "report.docx").paragraphs
    ]
    told = "2,005 of 16,741 rows are shown. For the rest, see all.csv."
    assert told in (tmp_path / "report.html").read_text(encoding="utf-8")
    note = openpyxl.load_workbook(tmp_path / "tables.xlsx").worksheets[1]["A2"].value
    assert note == "The first 2,000 of 16,741 rows are shown. For the rest, see all.csv."


@pytest.mark.parametrize(
    ("value", "style", "english", "russian"),
    [
        (9.996e-7, "risk", "1.00·10⁻⁶", "1,00·10⁻⁶"),
        (12_345.6, "amount", "12,346", "12\xa0346"),
        (0.012345, "amount", "0.0123", "0,0123"),
        (-6_150_863.96, "metres", "−6150864", "−6150864"),
        (0.5844, "percent", "58.4\xa0%", "58,4\xa0%"),
        (math.inf, "exact", "—", "—"),
    ],
)
def test_figures(value, style, english, russian):
    assert [written(value, style, language) for language in ("en", "ru")] == [english, russian]


def test_the_table_of_f_n_reaches_the_last_group(make_site, tmp_path):
    """Everyone's curve has some fifty steps, and the groups' rows come after them."""
    text = 'crs = "local"\n[report]\nformats = "docx"\n[[scenario]]\nx = 0\ny = 0\n'
    text += 'frequency = 1e-5\nmodel = "zones"\nradii = [50]\nlethality = [0.5]\n'
    for group in ("staff", "public"):
        text += f'[[people]]\ngroup = "{group}"\ncount = 25\nx = 10\ny = 0\n'
    riskgrid.run(make_site(text), tmp_path / "o")
    tables = docx.Document(tmp_path / "o" / "report.docx").tables
    longest = max(tables, key=lambda table: len(table.rows))
    assert {"staff", "public"} <= {row.cells[0].text for row in longest.rows}


def test_a_variants_report_has_its_changes_and_its_own_command(write_site, tmp_path):
    text = 'crs = "local"\n[report]\nformats = "docx"\n[[scenario]]\nname = "A"\nx = 0\ny = 0\n'
    text += 'frequency = 1e-5\nmodel = "zones"\nradii = [50]\nlethality = [1]\n'
    path = write_site(text + "[variant.rare]\nscenario.A.frequency = { times = 0.5 }")
    site = riskgrid.load_site(f"{path}#rare")
    (change,) = riskgrid.run(site, tmp_path / "o")["changes"]
    words = "\n".join(p.text for p in docx.Document(tmp_path / "o" / "report.docx").paragraphs)
    assert change in words
    assert 'riskgrid at "site.toml#rare"' in words
    assert not site.replace({"scenario.A.x": 5}).argument
