"""The expansion in words and drawn."""

import io
import re

import pytest

from riskgrid import load_site
from riskgrid.core.messages import catalogue
from riskgrid.hazards.methodology import find_methodology, methodology_names
from riskgrid.report.charts.event_tree import tree_figure
from riskgrid.report.charts.tree_pages import tree_pages
from riskgrid.report.tree_tables import end_state_rows, tree_text, value_rows
from riskgrid.scenarios.expansion import incidents_of, typical_incidents
from riskgrid.site.shipped_trees import shipped_text

VESSEL = """crs = "local"
[[scenario]]
name = "$x^$"
x = 0
y = 0
preset = "vessel"
substance = "propane"
volume = 50
"""


def test_each_value_has_its_origin(make_site):
    rows = {(row.id, row.key): row for row in value_rows(incidents_of(make_site(VESSEL)))}
    assert rows["$x^$", "volume"][3:] == (50, "m³", "input", 'site.toml, scenario "$x^$"')
    assert rows["$x^$", "fill"][5:] == ("preset", "shipped [preset.vessel]")
    assert rows["$x^$/Hole 5 mm", "leak_time"][3:6] == (3600, "s", "default")
    assert rows["$x^$/Rupture", "inventory"][5:] == ("computed", "volume × fill × density")


def test_the_endings_and_the_text_keep_what_is_harmless(make_site):
    (incident,) = incidents_of(make_site(VESSEL))
    total = sum(row.frequency for row in end_state_rows([incident]))
    assert total == pytest.approx(6.2e-5, rel=1e-12, abs=0)
    lines = tree_text(incident).splitlines()
    assert "    Fireball (0.2): 6e-8 per year, fireball, 21,200 of 21,200 kg" in lines
    assert lines[-1] == "      Otherwise (0.76): 1.82e-7 per year, harmless"


def test_a_long_tree_is_drawn_on_pages_in_the_language_of_the_site(make_site):
    guard = 'safeguard = [{ name = "Клапан", failure = 0.1, leak_time = 60 }]'
    (incident,) = incidents_of(make_site(f'language = "ru"\n{VESSEL}{guard}'))
    pages = [tree_figure(page, "ru") for page in tree_pages(incident, "ru")]
    pages[0].savefig(io.BytesIO(), format="png", dpi=30)
    words = [text.get_text() for page in pages for text in page.texts]
    assert len(pages) == 2
    assert words.count("без последствий") == 12
    assert not [word for word in words if re.search("[A-Za-z]{2}", word)]


def test_every_shipped_branch_has_a_russian_name():
    texts = [shipped_text(t, m) for m in methodology_names() for t in find_methodology(m).trees]
    names = {name for text in texts for name in re.findall('name = "(.*?)"', text)}
    assert names == set(catalogue("ru", "branches"))


@pytest.mark.parametrize("name", ["pumping_station_equipment", "lpg_store"])
def test_the_samples_add_up(samples, name):
    site = load_site(samples / name)
    for incident in incidents_of(site):
        harmful = sum(c.frequency for node in incident.walk(escalations=False) for c in node.cases)
        assert harmful + incident.harmless == pytest.approx(incident.frequency, rel=1e-9, abs=0)
    rows = value_rows(list(typical_incidents(site)), "ru")
    assert {row.kind for row in rows} == {"input", "preset", "default", "computed"}
