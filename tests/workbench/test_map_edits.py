"""What the map's tools leave in a document, and what the map makes of one."""

import shutil

import pytest
import shapely
from shapely import affinity

from riskgrid import InputError
from riskgrid.core.messages import LANGUAGES
from riskgrid.schema.values import parse_value
from riskgrid.site.people import subgroups_of
from riskgrid.site.scenario_keys import value_keys
from riskgrid.workbench.map import edits
from riskgrid.workbench.map.encoding import geometry_of, paths_of, with_paths
from riskgrid.workbench.map.kinds import example_names, kinds, toolbar
from riskgrid.workbench.map.shapes import ShownShapes, read_shapes
from riskgrid.workspace.document import Document
from tests.workbench.servers import ROOT

OUTLINES = {
    "point": shapely.Point(0, 0),
    "circle": shapely.Point(0, 0).buffer(10),
    "line": shapely.LineString([(0, 0), (30, 0)]),
    "area": shapely.box(0, 0, 30, 20),
}
RINGS = 'frequency = 1e-5\nmodel = "zones"\nradii = [10]\nlethality = [1]\n'


@pytest.fixture
def document(tmp_path):
    def make(text=""):
        (tmp_path / "site.toml").write_text(f'crs = "local"\n{text}', encoding="utf-8")
        return Document(tmp_path)

    return make


def named(document, name):
    [shape] = [shape for shape in read_shapes(document) if shape.name == name]
    return shape


def test_every_kind_leaves_a_valid_site_and_shows_in_its_own_layer(document):
    site, roles = document(), {}
    for number, kind in enumerate(kinds().values()):
        geometry = affinity.translate(OUTLINES[kind.outline], 50 * number, 0)
        role = (
            kind.group if kind.group != "scenario" else "pipe" if kind.outline == "line" else "unit"
        )
        roles[edits.draw(site, kind, geometry, "ru")] = role
    loaded = site.snapshot().load()
    assert len(loaded.all("scenario")) == sum("scenario" in k.records for k in kinds().values())
    assert loaded.boundary.area == 600
    staff, *others = subgroups_of(loaded)
    assert (staff.group, staff.time_share) == ("staff", pytest.approx(40 / 168))
    assert {subgroup.group for subgroup in others} == {"public"}
    assert {shape.name: shape.role for shape in read_shapes(site)} == roles


def test_examples_in_russian_mean_what_they_do_in_english():
    keys, point = value_keys(), OUTLINES["point"]
    for kind in filter(lambda kind: "scenario" in kind.records, kinds().values()):
        english, russian = (kind.values_on("scenario", point, each) for each in ("en", "ru"))
        for name in (name for name in english if name in keys and keys[name].type == "number"):
            assert parse_value(keys[name], russian[name]) == parse_value(keys[name], english[name])
    tank = kinds()["tank"].values_on("scenario", point, "ru")
    assert (tank["preset"], tank["substance"], tank["height"]) == ("резервуар", "бензин", "12 м")
    staff = kinds()["staff"].values_on("people", point, "ru")
    assert (staff["group"], staff["hours"]) == ("персонал", "пн-пт 08:00-16:00")


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_toolbar_has_a_key_for_each_group_and_a_label_for_each_kind(language):
    groups = toolbar(language)
    assert len({group["key"] for group in groups} - set("VIMN")) == len(groups)
    assert len({kind["label"] for group in groups for kind in group["kinds"]}) == len(kinds())


def test_a_copy_has_its_own_record_unless_a_pattern_takes_it_in(document):
    site = document(f'[[scenario]]\nname = "Fires"\non = "Tank *"\n{RINGS}')
    edits.draw(site, kinds()["tank"], OUTLINES["circle"], "en")
    edits.copy(site, [named(site, "Tank 1")], (40, 5))
    places = {r.id: [p.name for p in r.places] for r in site.snapshot().load().all("scenario")}
    assert places == {"Fires": ["Tank 1", "Tank 2"], "Tank 1": ["Tank 1"], "Tank 2": ["Tank 2"]}
    assert named(site, "Tank 2").feature.geometry.centroid.coords[0] == pytest.approx(
        (40, 5), abs=1e-3
    )


def test_a_record_at_coordinates_is_moved_copied_and_removed(document):
    site = document(f'[[scenario]]\nname = "Leak"\nx = 1\ny = 2\n{RINGS}')
    edits.reshape(site, [(named(site, "Leak"), shapely.Point(7, 8))])
    edits.copy(site, [named(site, "Leak")], (10, 0))
    stated = [(each["name"], each["x"], each["y"]) for each in site.content["scenario"]]
    assert stated == [("Leak", 7, 8), ("Leak 1", 17, 8)]
    edits.remove(site, [named(site, "Leak")])
    assert [record.id for record in site.records("scenario")] == ["Leak 1"]


def test_saying_what_a_shape_is_names_it_and_adds_no_second_record(document):
    site = document()
    site.add_feature("", OUTLINES["circle"])
    site.add_feature("K-1", shapely.box(-20, -20, 20, 20))
    assert edits.assign(site, [named(site, "")], kinds()["tank"], "en") == ["Tank 1"]
    edits.assign(site, [named(site, "Tank 1")], kinds()["tank"], "en")
    edits.assign(site, [named(site, "K-1")], kinds()["bund"], "en")
    assert [record.id for record in site.records("scenario")] == ["Tank 1"]
    assert named(site, "Bund K-1").role == "bund"


def test_an_outline_that_crosses_itself_is_refused(document):
    site = document()
    with pytest.raises(InputError, match="crosses itself"):
        edits.draw(site, kinds()["bund"], geometry_of(2, [(0, 0), (9, 9), (9, 0), (0, 9)]), "en")
    assert not site.is_modified


def test_only_the_shapes_that_changed_are_sent_and_they_keep_their_ids(document):
    site, shown = document(), ShownShapes()
    for number in range(4):
        site.add_feature("", shapely.Point(number, 0))

    def changes():
        shown.read(site)
        changed, removed = shown.changes([])
        return {shape["id"]: shape["paths"] for shape in changed}, removed

    assert list(changes()[0]) == [0, 1, 2, 3]
    edits.remove(site, shown.of([0]))
    assert changes() == ({}, [0])
    edits.reshape(site, [(shown.by_id[2], shapely.Point(2, 5))])
    assert changes() == ({2: [[[2, 5]]]}, [])


def test_reshaping_keeps_parts_and_holes():
    ring = shapely.box(0, 0, 9, 9).difference(shapely.box(3, 3, 6, 6))
    whole = shapely.MultiPolygon([ring, shapely.box(20, 0, 21, 1)])
    assert [len(path) for path in paths_of(whole)] == [4, 4, 4]
    assert with_paths(whole, paths_of(whole)).equals_exact(whole, 0)


def test_the_places_among_which_people_share_their_time_are_shapes(document):
    places = 'places = [{ on = "Shop", share = 0.5 }, { x = 1, y = "2 m", share = 0.5 }]'
    site = document(f'[[people]]\nname = "Crew"\ncount = 2\n{places}')
    site.add_feature("Shop", OUTLINES["area"])
    assert named(site, "Shop").role == "people"
    assert named(site, "Crew").feature.geometry == shapely.Point(1, 2)
    edits.reshape(site, [(named(site, "Crew"), shapely.Point(7, 8))])
    assert site.content["people"][0]["places"][1] == {"x": 7, "y": 8, "share": 0.5}


def test_a_drawings_shapes_are_moved_copied_and_told_without_writing_it(tmp_path):
    folder = shutil.copytree(ROOT / "sample_sites" / "drawing_and_excel", tmp_path / "site")
    site = Document(folder)
    tank = named(site, "РВС-1")
    pipe = next(s for s in read_shapes(site) if s.feature.layers[0] == "Трубопроводы")
    edits.assign(site, [pipe], kinds()["pipe"], "ru")
    moved = affinity.translate(tank.feature.geometry, 3, 4)
    edits.reshape(site, [(named(site, "РВС-1"), moved)])
    assert site.save() == ["site.toml"]
    edits.copy(site, [named(site, "РВС-1")], (0, 100))
    assert named(site, "РВС-1").feature.geometry.equals_exact(moved, 1e-3)
    assert named(site, "Трубопровод 1").feature.geometry == pipe.feature.geometry
    copy = read_shapes(site)[-1]
    assert len(copy.records) == len(tank.records) > 0
    assert site.reading_faults == ()


def test_example_values_are_marked_on_the_map_and_in_a_run_until_their_source_is_cleared(document):
    site, shown = document(), ShownShapes()
    edits.draw(site, kinds()["zones"], OUTLINES["point"], "ru")
    site.apply({"scenario.*.name": "A", "scenario.*.frequency": 2e-5})
    for listed in (["A"], []):
        assert example_names(site) == listed
        shown.read(site)
        assert [s["name"].endswith("(example)") for s in shown.changes([])[0]] == [bool(listed)]
        warnings = site.snapshot().load().warnings
        marked = [w.parameters["where"] for w in warnings if w.code == "methodology.example_values"]
        assert [site.find(where)[0].id for where in marked] == listed
        site.apply({"scenario.A.source": None})
