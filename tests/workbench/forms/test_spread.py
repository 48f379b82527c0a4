"""A number's distribution and source, from the texts of their dialog to the loaded site."""

import pytest

from riskgrid.schema.keys import BadValueError
from riskgrid.site.scenario_keys import value_keys
from riskgrid.workbench.forms import edits
from riskgrid.workbench.forms.items import Items
from riskgrid.workbench.forms.spread_dialog import law_of, parts_asked, stated_value
from riskgrid.workspace.document import Document

MASS = value_keys()["mass"]
SITE = """crs = "local"
scenario = [{ file = "rows.csv", x = 0, y = 0, frequency = 1e-5, model = "fireball" }]
"""


@pytest.mark.parametrize(
    ("law", "typed", "name", "central"),
    [
        ("exact", {"value": "500"}, None, 500),
        ("lognormal_median", {"median": "2 t", "error_factor": "2,5"}, "lognormal", 2000),
        ("lognormal_mean", {"mean": "500", "error_factor": "3"}, "lognormal", 500),
        ("lognormal_sd", {"mean": "500", "sd": "50"}, "lognormal", 500),
        ("normal", {"mean": "1,5 т", "sd": "10 %", "shared": "7"}, "normal", 1500),
        ("triangular", {"min": "100", "mode": "200", "max": "900"}, "triangular", 200),
        ("loguniform", {"min": "100", "max": "900"}, "loguniform", 300),
        ("uniform", {"min": "100", "max": "900", "shared": ""}, "uniform", 500),
    ],
)
def test_each_law_is_stored_in_the_unit_shown_and_known_again(
    write_site, law, typed, name, central
):
    """The row's column is in tonnes, and the dialog's labels in kilograms."""
    document = Document(write_site(SITE, {"rows.csv": 'name,"mass, t"\nA,1\n'}))
    items, value = Items(document), stated_value(MASS, law, typed | {"source": "Sheet 4"})
    edits.change(document, items.named("scenario", "A"), (), {"mass": value})
    site = document.snapshot().load()
    mass = site.all("scenario")[0].values["mass"]
    assert mass == pytest.approx(central, rel=1e-12, abs=0)
    assert (mass.distribution.name if name else None) == name
    assert [citation.source for citation in site.citations] == ["Sheet 4"]
    assert law_of(items.named("scenario", "A").values["mass"]) == law


def test_bounds_stay_with_their_law_and_bad_parts_are_refused():
    cut = {"mean": 5, "sd": 1, "min": 2}
    assert "min" in parts_asked("normal", cut)
    assert "min" not in parts_asked("lognormal_mean", cut)
    assert stated_value(MASS, "exact", {"value": "5", "source": ""}) == 5
    for largest in ("", "1"):
        with pytest.raises(BadValueError):
            stated_value(MASS, "uniform", {"min": "2", "max": largest})
