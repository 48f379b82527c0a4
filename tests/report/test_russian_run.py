"""A Russian run shows no English of ours in its charts and documents."""

import base64
import json
import re
import sqlite3
import zlib
from contextlib import closing

import docx
import ezdxf
import lxml.etree
import lxml.html
import openpyxl
import pytest
from matplotlib.text import Text

import riskgrid
from riskgrid.report.maps.lettering import Lettering

#: The names in the sample `gas_pipeline`, a longer one before any that it contains.
RUSSIAN = {
    "Gas main past a village": "Газопровод у деревни",
    "Gas main": "Газопровод",
    "Rupture with fire": "Разрыв с пожаром",
    "Puncture with fire": "Прокол с пожаром",
    "Flange leak": "Утечка через фланец",
    "Valve station": "Крановый узел",
    "Villagers at home": "Жители дома",
    "Village road": "Сельская дорога",
    "Commuters": "Работающие в городе",
    "Shoppers": "Покупатели",
    "Saturday market": "Субботний рынок",
    "Line walkers": "Обходчики",
    "House": "Дом",
    "Shop": "Магазин",
    "Market": "Рынок",
    "Farm": "Ферма",
}
SETTINGS = """
language = "ru"
weather = { sectors = 4 }
wind = [
  { from = 0, share = 0.4, speed = 3, stability = "D" },
  { from = 90, share = 0.3, speed = 3, stability = "D" },
  { from = 180, share = 0.2, speed = 2, stability = "F" },
  { from = 270, share = 0.1, speed = 3, stability = "D" },
]
report = { grids = "Ёмкость", grid_step = 100 }
analysis = { importance = true }
indices = { stock = [{ name = "Хлор", mass = "2 t", toxic = "chlorine" }] }
point = [{ lon = 28.1215, lat = 55.223 }]
"""
#: The first lines belong to `[results]`, with which the sample ends. Some records have no name.
RECORDS = """
overpressure = ["5 kPa"]
injury = true
split = ["scenario"]

[[scenario]]
name = "Ёмкость"
on = "Крановый узел"
preset = "vessel"
substance = "propane"
volume = 10

[[scenario]]
name = "Свищ"
on = "Газопровод"
frequency_per_km = 1e-6
model = "zones"
radii = [20]
lethality = [1]
sections = [{ start = "1 km", end = "1.5 km", factor = 2 }]

[[scenario]]
lon = 28.121
lat = 55.2232
frequency = 1e-5
model = "toxic"
substance = "chlorine"
mass = 20

[[people]]
group = "public"
count = 3
lon = 28.1212
lat = 55.2233
"""

#: What a user types or looks for on the disk.
TYPED = re.compile(
    r"""
    «riskgrid[^»]*» | riskgrid(\ check(\ --[a-z-]+)+)?              # commands
    | `[^`]+` | \[+[a-z][\w.-]+\]+ | [a-z]+([._]+[a-z]+)+           # keys, tables and files
    | \((mean|split|binomial)\)                                     # the methods in fn.csv
    | \b[0-9a-f]{64}\b                                              # checksums
    """,
    re.VERBOSE,
)
ALLOWED = {
    *("CFR", "EPSG", "JavaScript", "SHA", "TNO"),
    # As a Russian keyboard has them.
    *("Ctrl", "Enter", "Esc"),
    # The scores against field trials, which the report explains.
    *("MG", "VG", "FAC"),
    # Formulas: functions, symbols, and the keys that a derived value is computed from.
    *("cos", "exp", "ln", "min", "sin"),
    *("Cd", "Cst", "Dc", "Ef", "Fq", "Ix", "Pk", "Pr", "Px", "Qc", "Ri", "Rx", "pw"),
    *("density", "fill", "flow", "frequency", "head", "inventory", "pressure", "volume"),
}
#: The table of defaults ends each row with the key that would change the value.
KEY_CELLS = "//table[@id='table-defaults']//td[last()]/text()"


def page_texts(page):
    yield from page.xpath("//text()[not(parent::script or parent::style)] | //@alt | //@aria-label")
    # The words that the map's script shows.
    yield from page.xpath("(//body | //*[@id='live'])/@*[starts-with(name(), 'data-')]")
    yield from page.xpath("//@placeholder")
    shapes = json.loads(zlib.decompress(base64.b64decode(page.get_element_by_id("shapes").text)))
    yield from (*shapes["causes"], *(name for name, _, _ in shapes["names"]))
    yield from (place["title"] for place in (*shapes["points"], *shapes["worst"]))


def document_texts(path):
    document = docx.Document(path)
    for part in (document.element, document.sections[0].footer._element):
        yield from part.xpath(".//w:t/text()")


def workbook_texts(path):
    with closing(openpyxl.load_workbook(path, read_only=True)) as book:
        for worksheet in book:
            yield worksheet.title
            yield from (cell for row in worksheet.values for cell in row if isinstance(cell, str))


def style_texts(folder):
    styles = [path.read_bytes() for path in folder.rglob("*.qml")]
    with closing(sqlite3.connect(folder / "contours.gpkg")) as package:
        styles += [row[0] for row in package.execute("SELECT styleQML FROM layer_styles")]
    return [label for style in styles for label in lxml.etree.fromstring(style).xpath("//@label")]


@pytest.fixture
def drawn_texts(monkeypatch):
    """Every text that Matplotlib draws, in a PNG or a PDF."""
    texts, draw = [], Text.draw

    def record(artist, renderer):
        texts.append(artist.get_text() if artist.get_visible() else "")
        return draw(artist, renderer)

    monkeypatch.setattr(Text, "draw", record)
    monkeypatch.setattr(Lettering, "draw", record)
    # The pixels are of no interest, and take most of the time.
    monkeypatch.setattr("riskgrid.report.maps.draw._DPI", 30)
    return texts


@pytest.mark.slow
def test_no_english_in_charts_or_documents(samples, write_site, drawn_texts, tmp_path):
    site, plan = (
        re.sub(
            "|".join(RUSSIAN),
            lambda name: RUSSIAN[name[0]],
            (samples / "gas_pipeline" / file).read_text(encoding="utf-8"),
        )
        for file in ("site.toml", "plan.geojson")
    )
    site = SETTINGS + site.replace("step = 5 ", "step = 25") + RECORDS
    out = tmp_path / "out"
    riskgrid.run(write_site(site, {"plan.geojson": plan}), out)

    page = lxml.html.fromstring((out / "report.html").read_text(encoding="utf-8"))
    kml = lxml.etree.parse(out / "contours.kml")
    drawing = ezdxf.readfile(out / "contours.dxf").modelspace()
    shown = {
        "page": page_texts(page),
        "document": document_texts(out / "report.docx"),
        "workbook": workbook_texts(out / "tables.xlsx"),
        "charts": drawn_texts,
        "styles": style_texts(out),
        "kml": [element.text for element in kml.iter("{*}name", "{*}description")],
        "dxf": [label.dxf.text for label in drawing.query("TEXT")],
    }
    english = {}
    for place, texts in shown.items():
        texts = set(texts)
        assert re.search("[а-я]", " ".join(texts)), place
        for text in texts - set(page.xpath(KEY_CELLS)):
            # A single letter is a formula's symbol, an axis or a stability class.
            for word in set(re.findall("[A-Za-z]{2,}", TYPED.sub("", text))) - ALLOWED:
                english.setdefault((word, place), f"{word} ({place}): {text:.300}")
    assert not english, "\n".join(sorted(english.values()))
