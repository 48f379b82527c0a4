"""The templates, on a small site with more rows and trees than `study` shows."""

import re
import shutil
import subprocess
from dataclasses import replace
from zipfile import ZipFile

import docx
import lxml.html
import openpyxl
import pytest
from docx.shared import Mm
from PIL import Image

import riskgrid
from riskgrid.core.messages import LANGUAGES, catalogue
from riskgrid.report.documents import content
from riskgrid.report.documents.content import Chapter, Table, TableColumn, Text
from riskgrid.report.sections import conclusions, plant, scenarios, sources
from riskgrid.report.sections.facts import Facts
from riskgrid.report.template import Layout
from riskgrid.report.wording import value_cell
from riskgrid.results.basis import values_used
from riskgrid.results.component_risk import component_risks
from riskgrid.results.people.risk import count_casualties
from riskgrid.schema.units import VolumeFlow
from riskgrid.site.outlines import OUTLINES
from riskgrid.site.report_files import read_text
from tests.conftest import absent

AWKWARD = "<b>x</b> & {PAGE} [[0]] $x^$"
UNITS, BRANCHES = 5, 9
TEXT = f"""<!-- a note -->
Own **bold** words {AWKWARD} [link](https://example.org) <script>alert(1)</script>

Table: Own table

| Head | Other |
|---|---|
| =1+1 | 2 |

![Own picture](plan%201.png)
"""


def site_text(template, language="en", more=""):
    """Unit n has the frequency n·10⁻⁵ and kills for sure: 3 people from A, and 2 from B."""
    text = f"""
language = "{language}"
crs = "local"
grid = {{ step = 10 }}
people = [
  {{ name = "1", group = "staff", count = 3, headcount = 12, x = 0, y = 5 }},
  {{ name = "2", group = "public", count = 2, x = 300, y = 5 }},
]
[report]
template = "{template}"
{more}
"""
    for n in range(1, UNITS + 1):
        ends = (f'{{ name = "{k}", probability = 0.1 }}' for k in range(BRANCHES))
        component, x = ("А", 0) if n < 4 else (f"Б {AWKWARD}", 300)
        text += f"""[[scenario]]
name = "Е-{n}"
component = "{component}"
x = {x}
y = 0
frequency = {n}e-5
model = "zones"
radii = [40]
lethality = [1]
branch = [{", ".join(ends)}]
"""
    return text


def test_risk_by_component_is_frequency_times_deaths(make_site):
    site = make_site(site_text("qra"))
    first, second = component_risks(site, count_casualties(site))
    for found, frequency, dead in ((first, 0.9 * 6e-5, [3, 0]), (second, 0.9 * 9e-5, [0, 2])):
        assert found.frequency == pytest.approx(frequency, rel=1e-12, abs=0)
        assert found.collective == pytest.approx([frequency * n for n in dead], rel=1e-6, abs=0)
        assert found.people.curve().frequency == pytest.approx([frequency] * sum(dead), rel=1e-6)


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("template", OUTLINES)
def test_every_chapter_is_placed_once_and_every_gap_is_marked(make_site, template, language):
    site, outline = make_site(site_text(template, language)), OUTLINES[template]
    long = Table("long", "Long", [TableColumn("n", "count")], [[n] for n in range(41)])
    given = [Chapter("unheard_of", "New", [long]), Chapter("carried_over", "First", [Text("x")])]
    given += [Chapter(name, name, [Text("x")]) for name in ("money", "alarp", "land_use", "causes")]
    layout = Layout(site, outline, given, {})
    names = [chapter.name for chapter in layout.chapters]
    assert names[0] == "carried_over"
    assert len(set(names)) == len(names)
    assert {chapter.name for chapter in given} | set(outline.named()) <= set(names)
    assert layout.chapters[-1].blocks[0].shown == 41
    (sentence,) = layout.chapters[names.index("unheard_of")].blocks
    assert re.fullmatch(
        r"Long: (see Table 1 \(Annex A|см. таблицу 1 \(Приложение А)\)\.", sentence.words
    )
    blocks = (block for chapter in layout.chapters for block in chapter.blocks)
    marks = [b.words for b in blocks if isinstance(b, Text) and b.kind == "missing"]
    assert all(file in mark for file, mark in zip(layout.missing, marks, strict=True))
    needed = {name for name, section in outline.named().items() if section.needs_text}
    assert {f"text/{name}.md" for name in needed} <= set(layout.missing)
    assert {f"write_{name}" for name in needed} <= set(catalogue(language, "outlines"))


def test_a_long_table_leaves_the_rows_that_lead_in_its_own_order(make_site):
    """The costliest scenarios need not be those that kill most."""
    columns = [TableColumn("Code"), TableColumn("Cut")]
    rows = [[f"S{n}", "yes" * (n == 20)] for n in range(41)]
    tables = [Table(name, name, columns, rows) for name in ("money_end_states", "heat_flux")]
    tables.append(Table("ranked", "ranked", columns, rows[::-1]))
    site = make_site(site_text("qra"))
    layout = Layout(site, OUTLINES["qra"], [Chapter("money", "", tables)], {})
    (chapter,) = (chapter for chapter in layout.chapters if chapter.name == "money")
    money, heat, _ = (block.rows for block in chapter.blocks if isinstance(block, Table))
    assert money == [[f"S{n}"] for n in range(10)]
    assert heat == [[f"S{n}"] for n in range(31, 41)]


def test_a_template_has_the_map_of_every_sheet_by_its_name(make_site):
    maps = {f"utm{n}n": [{"shows": "whole", "sheet": "A3", "scale": 1e6}] for n in range(36, 44)}
    extremes = dict.fromkeys(("highest", "lowest", "highest_off_site"))
    summary = {"scenarios": 1, "outcomes": 1, "frequency": 1e-5, "extremes": extremes}
    summary |= {"zones": [], "verdicts": []}
    pictures = {f"{folder}/map.png" for folder in maps}
    facts = Facts(make_site(site_text("qra")), summary, (), None, pictures, None, maps=maps)
    captions = [getattr(b, "caption", "") for b in conclusions.chapters(facts)[-1].blocks]
    assert re.findall(r"utm\d+n", "".join(captions)) == list(maps)


def test_the_climate_has_the_air_that_the_site_states(make_site):
    site = make_site(site_text("fire-risk", more='[air]\ntemperature = "30 °C"'))
    weather = scenarios.chapters(Facts(site, {"methods": {"cutoff": 0.01}}, (), None, {}, None))[-1]
    assert weather.name == "weather"
    assert weather.blocks[0].rows == [["Air temperature", pytest.approx(303.15), "K"]]


def test_what_rounds_to_zero_has_no_sign():
    cells = [(-0.3, "count"), (-0.7, "count"), (-1e-5, "percent")]
    assert [content.written(*cell, "en").split()[0] for cell in cells] == ["0", "−1", "0.0"]


def test_a_flow_by_volume_is_in_the_language():
    assert value_cell(VolumeFlow(1.5 / 3600), None, "ru") == "1,5 м³/ч × ρ"


def test_calculation_note_has_the_numbers_of_its_outline(make_site):
    layout = Layout(make_site(site_text("declaration")), OUTLINES["declaration"], [], {})
    labels = {chapter.name: chapter.label for chapter in layout.chapters}
    expected = {"substances": "1.1", "inventories": "1.2.3", "safety": "1.3", "compliance": "3"}
    expected |= {"past_accidents": "2.1", "model_choice": "2.2.3", "money": "2.2.7", "risk": "2.3"}
    assert labels.items() >= {**expected, "measures": "3.3"}.items()


TANKS = """
crs = "local"
method = { methodology = "order-404" }
report = { template = "fire-risk" }
[[scenario]]
name = "Tanks"
x = 0
y = 0
preset = "tank"
roof = "fixed"
substance = "petrol"
count = 2
volume = { value = 1000, source = "Passport 7" }
height = 10
fill = 0.8
density = 750
bund_area = 900
"""


def test_a_unit_has_one_row_with_its_inventory(make_site):
    """1000 m³ × 0.8 × 750 kg/m³ = 600 t, in each of the two tanks."""
    chapters = plant.chapters(Facts(make_site(TANKS), {}, (), None, {}, None))
    rows = {
        table.name: dict(zip((column.title for column in table.columns), row, strict=True))
        for chapter in chapters
        for table in chapter.blocks
        if chapter.name in ("equipment", "inventories")
        for (row,) in [table.rows]
    }
    assert (rows["equipment"]["How many"], rows["equipment"]["Volume, m³"]) == (2, 1000)
    assert rows["inventories"]["In one unit, t"] == pytest.approx(600, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("more", "density", "source"),
    [("", 760, "VNIIPO"), ('[[substance]]\nname = "petrol"\nliquid_density = 745', 745, "stated")],
)
def test_only_what_the_site_states_of_a_substance_is_called_input(make_site, more, density, source):
    (table,) = plant.chapters(Facts(make_site(TANKS + more), {}, (), None, {}, None))[0].blocks
    (row,) = (row for row in table.rows if row[1] == density)
    assert source in row[-1]


def test_bibliography_cites_the_user_and_nothing_recalled(make_site, monkeypatch):
    site = make_site(TANKS)
    first, *values = values_used(site)
    entry = replace(first.entry, standing="memory", source="Recalled book", clause="table 9")
    monkeypatch.setattr(sources, "values_used", lambda _: [replace(first, entry=entry), *values])
    bibliography = sources.chapters(Facts(site, {}, (), None, {}, None))[-1]
    words = "\n".join(block.words for block in bibliography.blocks)
    assert "Passport 7" in words
    assert re.search(r"Order 404 \(2009\): .*Annex", words)
    assert "Recalled" not in words


def test_stubs_keep_what_is_written_and_count_as_missing(cli, write_site):
    path = write_site(site_text("fire-risk", "ru"))
    assert "text/departures.md" in cli("texts", path).out
    (own := path.parent / "text" / "site.md").write_text("Адрес", encoding="utf-16")
    site = riskgrid.load_site(path)
    assert riskgrid.write_text_stubs(site) == []
    assert own.read_text(encoding="utf-16") == "Адрес"
    assert read_text(site, "site")
    assert read_text(site, "departures") is None


@pytest.mark.parametrize(
    ("more", "files", "words"),
    [
        ('texts = "."', {"site.md": "Адрес".encode("cp1251")}, "site.md: the file cannot be read"),
        ('texts = "."', {"site.md": "<!--\n-->\n\n![a](no.png)"}, 'line 4: the picture "no.png"'),
        ('texts = "."', {"site.md": "![a](site.toml)"}, "not a PNG or JPEG"),
        ('texts = "."', {"site.md": "![a](../a.png)"}, "lies outside"),
        ('styles = "a.docx"', {}, 'there is no file "a.docx"'),
        ('styles = "a.docx"', {"a.docx": "text"}, "is not a Word document"),
    ],
)
def test_bad_files_are_refused_before_the_run(make_site, more, files, words):
    with pytest.raises(riskgrid.InputError, match=re.escape(words)):
        make_site(site_text("qra", more=more), files)


def test_misspelt_text_is_warned_of(make_site):
    site = make_site(site_text("qra", more='texts = "."'), {"locaton.md": "x"})
    assert any("location.md" in str(warning) for warning in site.warnings)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The results of a Russian declaration with its user's text, on a firm's letterhead."""
    folder = tmp_path_factory.mktemp("declaration")
    (folder / "text").mkdir()
    (folder / "text" / "site.md").write_text(TEXT, encoding="utf-8")
    Image.new("RGB", (300, 200), "teal").save(folder / "text" / "plan 1.png")
    firms = docx.Document()
    firms.sections[0].header.paragraphs[0].text = "Бланк фирмы"
    firms.sections[0].left_margin, firms.styles["Normal"].font.name = Mm(33), "Arial"
    firms.add_paragraph("An earlier client")
    firms.save(folder / "firm.docx")
    text = site_text("declaration", "ru", 'styles = "firm.docx"')
    (folder / "site.toml").write_text(text, encoding="utf-8")
    summary = riskgrid.run(folder, folder / "out")
    return folder / "out", summary


def body_text(path):
    paragraphs = docx.Document(path).element.body.xpath(".//w:p")
    return "\n".join("".join(p.xpath(".//w:t/text()")) for p in paragraphs)


@pytest.mark.slow
def test_declaration_has_every_row_and_tree(written):
    words = body_text(written[0] / "report.docx")
    assert "Показаны первые" not in words
    assert len(re.findall(r"Рисунок \d+ — Дерево событий", words)) == UNITS
    assert f"С{UNITS * BRANCHES}\nЕ-{UNITS}/{BRANCHES - 1}\n" in words
    assert "text/location.md" in words
    assert "text/site.md:" not in words
    assert "Расположение оборудования показано на картах в разделе 5.1." in words
    assert "text/location.md" in str(written[1]["warnings"])


@pytest.mark.slow
def test_every_warning_of_the_run_is_counted_and_listed(written):
    words, warnings = body_text(written[0] / "report.docx"), written[1]["warnings"]
    assert re.findall(r"Предупреждений к расчёту: (\d+)", words) == [str(len(warnings))] * 2
    assert all(warning["localized"] in words for warning in warnings)


@pytest.mark.slow
def test_workbook_has_whole_tables_and_each_once(written):
    titles = [sheet["A1"].value for sheet in openpyxl.load_workbook(written[0] / "tables.xlsx")]
    assert sum("Сценарии по убыванию" in title for title in titles) == 1
    assert not any("Составляющие объекта" in title for title in titles)
    assert any("Риск по составляющим" in title for title in titles)


@pytest.mark.slow
def test_users_text_stays_text(written):
    typed = f"Own bold words {AWKWARD} link (https://example.org) <script>alert(1)</script>"
    words = body_text(written[0] / "report.docx")
    page = lxml.html.fromstring((written[0] / "report.html").read_text(encoding="utf-8"))
    for shown in (words, page.xpath("//main")[0].text_content()):
        assert all(
            part in shown for part in (typed, f"Б {AWKWARD}", "— Own table", "— Own picture")
        )
        assert "a note" not in shown
    body = docx.Document(written[0] / "report.docx").element.body
    kinds = {field.split()[0] for field in body.xpath(".//w:instrText/text()")}
    assert kinds == {"TOC", "PAGEREF", "SEQ", "REF"}


@pytest.mark.slow
def test_references_show_their_targets(written):
    body = docx.Document(written[0] / "report.docx").element.body
    fields = body.xpath(".//w:r[starts-with(w:instrText, ' REF')]")
    assert len(fields) > 5
    for field in fields:
        (start,) = body.xpath(f".//w:bookmarkStart[@w:name='{field[0].text.split()[1]}']")
        target = next(run.text for run in start.itersiblings() if run.text)
        assert field.getnext().getnext().text == target


@pytest.mark.slow
def test_firms_file_gives_its_look_and_not_its_text(written):
    document = docx.Document(written[0] / "report.docx")
    last = document.sections[-1]
    assert (last.header.paragraphs[0].text, round(last.left_margin.mm)) == ("Бланк фирмы", 33)
    assert document.styles["Normal"].font.name == "Arial"
    with ZipFile(written[0] / "report.docx") as package:
        assert not any(b"earlier client" in package.read(name) for name in package.namelist())


def schema_faults(path):
    try:
        from openxml_audit import OpenXmlValidator
    except ImportError:
        absent("openxml-audit is not installed")
    return [str(fault) for fault in OpenXmlValidator().validate(path).errors]


@pytest.mark.slow
def test_template_is_valid_ooxml(written):
    assert schema_faults(written[0] / "report.docx") == []


@pytest.mark.slow
def test_study_is_valid_ooxml(study):
    assert schema_faults(study / "out" / "report.docx") == []


@pytest.mark.slow
def test_contents_give_the_pages_of_the_pdf(written, tmp_path):
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        absent("LibreOffice or poppler is not installed")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "pdf", written[0] / "report.docx"]
    subprocess.run(convert, cwd=tmp_path, check=True, capture_output=True)
    read = ["pdftotext", "-layout", tmp_path / "report.pdf", "-"]
    pages = subprocess.run(read, check=True, capture_output=True).stdout.decode().split("\f")
    entries = re.findall(r"^ *(\S.{3,}?) ?\.{3,} ?(\d+)$", "\n".join(pages[:4]), re.MULTILINE)
    assert len(entries) > 35
    for heading, number in entries:
        assert "".join(heading.split()) in "".join(pages[int(number) - 1].split())
    assert "¿" not in "".join(pages)
