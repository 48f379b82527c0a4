"""Forms and tables without a browser: what they show of a document, and the edits they make."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from riskgrid.core.diagnostics import InputError
from riskgrid.core.messages import LANGUAGES, catalogue
from riskgrid.hazards.model import models
from riskgrid.loading.load import load_site
from riskgrid.schema.values import parse_value
from riskgrid.site.registered_models import register_model
from riskgrid.workbench.forms import edits
from riskgrid.workbench.forms.controls import control_of
from riskgrid.workbench.forms.defaults import branch_defaults, incidents_named, record_defaults
from riskgrid.workbench.forms.fields import Form, needed_keys
from riskgrid.workbench.forms.items import Item, Items, all_blocks
from riskgrid.workbench.forms.names import names_offered
from riskgrid.workbench.forms.outline import Outline
from riskgrid.workbench.forms.table_rows import TableRows
from riskgrid.workbench.forms.tree_layout import tree_layout
from riskgrid.workbench.forms.typed import value_of
from riskgrid.workspace.document import Document

SAMPLES = Path(__file__).parents[3] / "sample_sites"
TANK = """crs = "local"

[[scenario]]
name = "T"
x = 0
y = 0
preset = "tank"          # a comment
substance = "diesel"
roof = "fixed"
diameter = "20 m"
height = 10
factor = 2
"""


def opened(tmp_path, text, **files):
    for name, content in {"site.toml": text, **{f"{n}.csv": c for n, c in files.items()}}.items():
        (tmp_path / name).write_text(content, encoding="utf-8")
    return Items(Document(tmp_path))


def fields_of(item, steps=(), language="en", **more):
    return {field["name"]: field for field in Form(item, steps, language, **more).fields()}


def marks_in(items):
    with pytest.raises(InputError) as error:
        items.document.snapshot().load()
    return items.marks(error.value.faults, ())


def all_keys():
    seen, waiting = {}, [key for model in models().values() for key in model.keys]
    waiting += [key for block in all_blocks() for key in Item(block, "", {}, ()).keys()]  # noqa: SIM118
    while waiting:
        key = waiting.pop()
        if seen.setdefault((key.topic, key.name), key) is key and key.nested:
            waiting += key.nested()
    return [key for key in seen.values() if key.topic != "registered"]


def test_every_key_and_block_is_worded_and_has_a_control():
    keys = all_keys()
    assert [key.name for key in keys if isinstance(key.label, str)] == []
    assert [key.name for key in keys if key.help.code == "help.registered"] == []
    for language in LANGUAGES:
        assert all(control_of(key, language)["help"] for key in keys)
        assert all(
            f"forms_block_{name}" in catalogue(language, "workbench") for name in all_blocks()
        )


def test_every_block_is_in_the_outline_of_an_empty_site(tmp_path):
    items, outline = opened(tmp_path, ""), Outline("ru")
    groups = [group for section in outline.sections(items, {}) for group in section["groups"]]
    assert sorted(group["block"] for group in groups) == sorted(all_blocks())
    outline.query = "влажность"
    assert [g["block"] for s in outline.sections(items, {}) for g in s["groups"]] == ["air"]


def test_a_registered_model_and_its_key_appear_by_themselves(tmp_path):
    register_model("darts", lambda r, dart_speed: 0 * r, reach=5, parameters={"dart_speed": "m/s"})
    try:
        items = opened(tmp_path, '[[scenario]]\nmodel = "darts"\n')
        fields = fields_of(items.of("scenario")[0])
        assert "darts" in [option["value"] for option in fields["model"]["options"]]
        assert (fields["dart_speed"]["first"], fields["dart_speed"]["unit"]) == (True, "m/s")
        assert not fields["volume"]["first"]
    finally:
        del models()["darts"]


def test_each_preset_on_offer_says_what_it_needs(tmp_path):
    keys, items = all_blocks()["scenario"].keys(), opened(tmp_path, "")
    for language in LANGUAGES:
        for preset in names_offered(items, "preset", language):
            assert len(needed_keys(keys, {"preset": preset})) > 4, preset
    needed = needed_keys(keys, {"preset": "насос", "x": 0, "y": 0})
    assert needed == ["name", "x", "y", "preset", "substance", "pressure", "diameter"]


@pytest.mark.parametrize(
    ("block", "name", "typed", "stored"),
    [
        ("scenario", "diameter", " 150 мм ", "150 мм"),
        ("scenario", "frequency", "1e-4", 1e-4),
        ("scenario", "volume", "1,200", "1,200"),
        ("scenario", "name", "007", "007"),
        ("scenario", "on", ["A; B"], "A; B"),
        ("scenario", "factor", "2; 0.5", [2, 0.5]),
        ("scenario", "mass", "{ low = 1, high = 2 }", {"low": 1, "high": 2}),
        ("scenario", "spread", "false", False),
        ("weather", "speeds", "3; 20 km/h", "3; 20 km/h"),
        ("grid", "step", "", None),
    ],
)
def test_values_are_stored_as_typed(block, name, typed, stored):
    assert value_of(all_blocks()[block].key(name), typed) == stored


def test_an_edit_changes_its_own_line_and_a_new_place_replaces_the_old(tmp_path):
    items = opened(tmp_path, TANK)
    edits.change(items.document, items.of("scenario")[0], (), {"diameter": "21 m"})
    items.document.save()
    assert (tmp_path / "site.toml").read_text() == TANK.replace("20 m", "21 m")
    edits.change(items.document, items.of("scenario")[0], (), {"on": "Tank"})
    assert {"on", "x", "y"} & items.of("scenario")[0].values.keys() == {"on"}
    items.document.undo()
    assert not items.document.is_modified


def test_an_item_keeps_its_id_through_renames_and_deletions(tmp_path):
    items = opened(tmp_path, "".join(f"[[point]]\nx = {x}\ny = 0\n" for x in range(3)))
    first, _, last = items.of("point")
    edits.delete(items.document, [first])
    assert items.get(first.id) is None
    edits.change(items.document, items.get(last.id), (), {"name": "Gate"})
    assert (items.get(last.id).name, items.get(last.id).values["x"]) == ("Gate", 2)


@pytest.mark.parametrize(
    "block", [n for n, b in all_blocks().items() if b.form != "table" and n != "plan"]
)
def test_records_of_every_block_are_added_copied_renamed_and_deleted(tmp_path, block):
    items = opened(tmp_path, 'crs = "local"\n')
    added = edits.add(items, block, "en")
    copied = edits.copy(items, added)
    if "name" in fields_of(copied):
        edits.change(items.document, copied, (), {"name": 'A.b "*"'})
        assert items.get(copied.id).name == 'A.b "*"'
    edits.delete(items.document, [items.get(copied.id)])
    assert [item.name for item in items.of(block)] == [added.name]


def test_a_variant_shows_and_takes_changes_by_address(tmp_path):
    items = opened(tmp_path, TANK + "[variant.low]\nscenario.T.height = 5\n")
    edits.change(items.document, items.of("variant")[0], (), {"scenario.T.fill": "50 %"})
    fields = fields_of(items.of("variant")[0])
    assert [fields[f"scenario.T.{key}"]["value"] for key in ("height", "fill")] == ["5", "50 %"]


def test_defaults_have_their_values_and_origins(tmp_path):
    """Closed form: the volume of a cylinder. The preset's file has the fill."""
    site = opened(tmp_path, TANK).document.snapshot().load()
    found = record_defaults(site, "scenario", "T", "en")
    assert found["volume"].text == f"{np.pi * 10**2 * 10:.5g} m³"
    assert found["volume"].origin.startswith("computed: height × π")
    assert found["fill"].text == "0.9"
    assert "atmospheric tank" in found["fill"].origin
    assert "own choice" in found["fill"].origin
    assert found["hole"].text == "0.025 … 0.1 m"
    assert "height" not in found
    assert "methodology" in record_defaults(site, "method", "", "en")["probability"].origin


def test_a_stated_value_shows_the_default_of_its_preset_and_not_of_its_key(tmp_path):
    items = opened(tmp_path, TANK + "fill = 0.5\n")
    item, site = items.of("scenario")[0], items.document.snapshot().load()
    assert fields_of(item)["fill"]["default"] is None
    found = record_defaults(site, "scenario", "T", "en")
    assert fields_of(item, defaults=found)["fill"]["default"]["text"] == "0.9"


def test_a_row_that_states_a_value_has_its_files_as_the_default(tmp_path):
    items = opened(
        tmp_path, '[[people]]\nfile = "p.csv"\npresence = 0.4\n', p="name,presence\nA,1\n"
    )
    presence = fields_of(items.named("people", "A"))["presence"]
    assert (presence["value"], presence["default"]["text"]) == ("1", "0.4")


def test_an_override_changes_one_branch_and_is_put_back(tmp_path):
    """By hand: twice the preset's 8.8e-5 a year, times the probability that was typed."""
    items = opened(tmp_path, TANK)

    def tree():
        site = items.document.snapshot().load()
        (root,) = incidents_named(site, "T")
        return site, root, {b["id"]: b for b in tree_layout(root, "ru")["branches"]}

    site, root, before = tree()
    assert branch_defaults(site, root.branches[0], "en")["frequency"].text == "8.8e-5 1/year"
    fire = branch_defaults(site, root.branches[0].branches[0], "en")["probability"]
    assert (fire.text, "Order 404" in fire.origin) == ("0.015", True)
    chosen = before["T/Hole 25 mm/Pool fire"]
    change = {chosen["key"]: 0.25}
    edits.override(items.document, items.of("scenario")[0], ("override", 0), chosen["at"], change)
    _, root, after = tree()
    assert root.branches[0].branches[0].frequency == pytest.approx(4.4e-5, rel=1e-12, abs=0)
    assert [id for id, branch in after.items() if branch.get("overridden")] == [chosen["id"]]
    assert after["T/Hole 100 mm/Pool fire"] == before["T/Hole 100 mm/Pool fire"]
    item = items.of("scenario")[0]
    edits.override(items.document, item, ("override", 0), chosen["at"], {"probability": None})
    assert items.document.content == tomllib.loads(TANK)


def test_a_row_overrides_a_branch_beside_the_overrides_that_its_file_shares(tmp_path):
    text = TANK.replace('name = "T"', 'file = "u.csv"\noverride = [{ at = "Rupture", factor = 3 }]')
    items = opened(tmp_path, text, u="name;fill\nA;0,5\nB;0,5\n")
    steps = ("override", 1)
    edits.override(
        items.document, items.named("scenario", "A"), steps, ["Vent fire"], {"factor": 0}
    )
    site = items.document.snapshot().load()
    assert [len(record.values["override"]) for record in site.all("scenario")] == [2, 1]
    edits.remove_part(items.document, items.named("scenario", "A"), steps)
    assert "override" not in items.named("scenario", "A").values
    with pytest.raises(InputError, match="share this"):
        edits.remove_part(items.document, items.named("scenario", "A"), ("override", 0))


def test_an_override_spares_a_deeper_branch_of_the_same_name():
    fire = {"name": "Fire", "probability": 0.1, "model": "zones", "radii": [5], "lethality": [1]}
    late = {"name": "Late", "probability": 0.5, "branch": [fire]}
    scenario = {"name": "S", "x": 0, "y": 0, "frequency": 1e-4, "branch": [fire, late]}

    def layout(**more):
        site = load_site({"crs": "local", "scenario": [scenario | more]})
        return tree_layout(incidents_named(site, "S")[0], "en")

    changed = layout(override=[{"at": layout()["branches"][0]["at"], "probability": 0.3}])
    assert [end["cells"][1] for end in changed["ends"]] == [
        "3.00e-5",
        "5.00e-6",
        "4.50e-5",
        "2.00e-5",
    ]


def test_faults_lie_at_their_fields_in_rows_nested_records_and_blocks(tmp_path):
    text = """crs = "local"
[[people]]
file = "staff.csv"
presence = 7
[[people]]
name = "Crew"
cuont = 2
places = [{ x = 0, y = 0, share = 0.5 }, { x = 0, y = 0, share = "half" }]
"""
    items = opened(tmp_path, text, staff="Название;x;y;Численность\nA;0;0;1\nB;0;0;много\n")
    file, _, row, crew = items.of("people")
    marks = marks_in(items)

    def faulty(item, steps=()):
        fields = fields_of(item, steps, marks=marks[item.id])
        return [name for name, field in fields.items() if field["faults"] and field["first"]]

    assert (faulty(file), faulty(row), faulty(crew)) == (["presence"], ["count"], ["cuont"])
    assert (faulty(crew, ("places", 0)), faulty(crew, ("places", 1))) == ([], ["share"])
    assert fields_of(row)["presence"]["default"]["text"] == "7"
    rows = TableRows("people", "en").changes(items.of("people"), marks)["rows"]
    assert [each["level"] for each in rows] == ["", "bad", "bad"]
    assert "много" in rows[1]["cells"]["count"]["tip"]


@pytest.mark.slow
def test_an_edit_of_a_large_table_sends_one_row(tmp_path):
    rows = "".join(f"P-{n};{n};0;{n + 1},5\n" for n in range(2000))
    items = opened(tmp_path, '[[scenario]]\nfile = "u.csv"\n', u="name;x;y;diameter, mm\n" + rows)
    table = TableRows("scenario", "en")
    sent = table.changes(items.of("scenario"), {})
    assert sent["rows"][899]["cells"]["diameter"]["number"] == pytest.approx(0.9005, rel=1e-12)
    edits.change(items.document, items.named("scenario", "P-7"), (), {"name": "Pump"})
    sent = table.changes(items.of("scenario"), {})
    assert list(sent) == ["rows"]
    assert [row["cells"]["name"]["text"] for row in sent["rows"]] == ["Pump"]


@pytest.mark.slow
@pytest.mark.parametrize("sample", sorted(path.name for path in SAMPLES.iterdir() if path.is_dir()))
def test_every_value_of_a_sample_is_in_sight_and_means_the_same_when_typed_again(tmp_path, sample):
    items = Items(Document(shutil.copytree(SAMPLES / sample, tmp_path / sample)))
    for item in (item for block in all_blocks() for item in items.of(block)[:6]):
        form = Form(item, (), "ru")
        fields = {field["name"]: field for field in form.fields()}
        for name, raw in form.values.items():
            key, field = form.keys[name], fields[name]
            assert field["first"]
            if not key.nested and value_of(key, field["value"]) != raw:
                assert parse_value(key, value_of(key, field["value"])) == parse_value(key, raw)
