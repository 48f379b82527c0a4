"""A document's faults, history and saving, and what follows a changed feature."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import shapely

import riskgrid
from riskgrid import InputError
from riskgrid.workspace.document import Document
from riskgrid.workspace.files import ChangedOutsideError

FIRE = 'model = "fireball"\nfrequency = 1e-5\n'
ROWS = f'crs = "local"\n[[scenario]]\nfile = "rows.csv"\n{FIRE}'
TABLE = "name,x,y,mass (t)\nA,0,0,1\nB,50,0,2\n"
BOTH = {"scenario.A.mass": 3000, "grid.step": 5}


def plan_of(**points):
    features = [
        {"properties": {"name": name}, "geometry": {"type": "Point", "coordinates": [x, 0]}}
        for name, x in points.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def masses(site):
    return {record.id: record.values["mass"] for record in site.all("scenario")}


@pytest.fixture
def document(document_of):
    return document_of(ROWS, rows_csv=TABLE)


@pytest.mark.parametrize(
    ("wrong", "code"),
    [
        ({"scenario.C.mass": 1}, "no_record"),
        ({"scenario.A.mas": 1}, "unknown_key"),
        ({"scenery.A.mass": 1}, "unknown_block"),
        ({"scenario.A.model": {"times": 2}}, "not_multipliable"),
        ({"scenario.A.name": "B"}, "names_clash"),
        ({"add.scenario": {"name": "B"}}, "name_taken"),
        ({"plan.Tank.move": [1, 0]}, "no_feature"),
        ({"scenario.A.mass": object()}, "not_storable"),
    ],
)
def test_wrong_address_changes_nothing(document, wrong, code):
    with pytest.raises(InputError) as raised:
        document.apply({"grid.step": 5, **wrong})
    assert raised.value.faults[0].code.endswith(code)
    assert not document.is_modified
    assert not document.can_undo


def test_bad_values_are_kept_found_and_mended(document):
    document.apply({"scenario.B.mass": "lots", "grid.step": -1})
    with pytest.raises(InputError) as raised:
        document.snapshot().load()
    found = {(r.id, key) for r, key in (document.find(f.location) for f in raised.value.faults)}
    assert found == {("B", "mass"), ("grid", "step")}
    faulty = document.record("scenario", "B")
    assert (faulty.values["mass"], faulty.origin.row) == ("lots", 3)
    assert faulty.places[0].geometry == shapely.Point(50, 0)
    document.apply({"scenario.B.mass": "4 t", "grid.step": None})
    assert masses(document.snapshot().load()) == {"A": 1000, "B": 4000}


def test_site_grows_from_an_empty_file(document_of, tmp_path):
    document = document_of("")
    with pytest.raises(InputError, match="crs"):
        document.add_feature("Tank", shapely.Point(0, 0))
    with document.step():
        document.apply({"site.crs": "EPSG:32635", "site.boundary": "Fence"})
        document.add_feature("Fence", shapely.box(5e5, 6e6, 5e5 + 90, 6e6 + 90))
        document.add_feature("Tank", shapely.Point(5e5 + 9, 6e6 + 9))
        fire = {"model": "fireball", "mass": 5, "frequency": 1e-5, "on": "Tank"}
        assert document.add("scenario", [fire]) == ["scenario 1"]
        document.apply({"plan.Fence.move": [10, 0]})
        document.copy(document.record("scenario", "scenario 1"), {"x": 5e5, "y": 6e6})
    site = pickle.loads(pickle.dumps(document.snapshot())).load()
    assert site.boundary.bounds == (5e5 + 10, 6e6, 5e5 + 100, 6e6 + 90)
    assert [r.places[0].geometry.x for r in site.all("scenario")] == [5e5 + 9, 5e5]
    assert [path.name for path in tmp_path.iterdir()] == ["site.toml"]
    assert document.undo()
    assert not document.is_modified


def test_broken_syntax_is_a_fault_until_it_is_mended_outside(document_of):
    document = document_of("crs = local")
    with pytest.raises(InputError, match="line 1"):
        document.apply({"grid.step": 1})
    document.path.write_text('crs = "local"')
    assert document.changed_outside() == ["site.toml"]
    assert document.content == {"crs": "local"}


def test_records_follow_a_renamed_feature_and_go_with_a_removed_one(document_of):
    site = (
        f'crs = "local"\n[[plan]]\nfile = "plan.geojson"\n[[scenario]]\nfile = "rows.csv"\n{FIRE}'
        f'[[scenario]]\nname = "J"\non = "T*"\njoin = {{ file = "join.csv" }}\n{FIRE}'
        '[[people]]\ncount = 1\nplaces = [{ on = "T1", share = 0.5 }, { on = "T2", share = 0.5 }]\n'
    )
    files = {"rows_csv": "name,on,mass\nOne,T1,5\nAll,T*,6\n", "join_csv": "on,mass\nT1,7\nT2,8\n"}
    document = document_of(site, plan_geojson=plan_of(T1=0, T2=100), **files)
    document.rename_feature(document.plan[0], "Sphere")
    document.apply({"scenario.J/T2.mass": 9})
    assert document.snapshot().files["join.csv"] == b"on,mass\nSphere,7\nT2,9\n"
    loaded = document.snapshot().load()
    assert masses(loaded) == {"One": 5, "All": 6, "J/T2": 9, "J/Sphere": 7}
    assert [len(record.places) for record in loaded.all("scenario")] == [1, 2, 1, 1]
    document.apply({"plan.Sphere": None})
    document.apply({"people.*.places.1.share": 1})
    loaded = document.snapshot().load()
    assert masses(loaded) == {"All": 6, "J/T2": 9}
    assert len(loaded.all("people")[0].values["places"]) == 1


def test_shapes_are_written_in_their_files_degrees(document_of):
    plan = plan_of(A=27.001).replace(", 0]", ", 55]")
    document = document_of('[[plan]]\nfile = "plan.geojson"\n', plan_geojson=plan)
    before = document.plan[0].geometry
    document.apply({"plan.A.move": [0, 1000]})
    assert document.plan[0].geometry.y - before.y == pytest.approx(1000, abs=1e-3)
    stored = json.loads(document.snapshot().files["plan.geojson"])["features"][0]["geometry"]
    # A degree of latitude at 55° is 111.32 km, and the zone's scale 0.9996.
    assert stored["coordinates"] == pytest.approx([27.001, 55 + 1 / 111.32 / 0.9996], abs=1e-6)


def test_outside_change_is_not_overwritten_unasked(document):
    document.apply(BOTH)
    table = document.folder / "rows.csv"
    table.write_text(TABLE + "C,9,9,9\n")
    assert document.changed_outside() == ["rows.csv"]
    with pytest.raises(ChangedOutsideError, match=r"rows\.csv"):
        document.save()
    assert document.path.read_text() == ROWS
    document.reload(["rows.csv"])
    assert masses(document.snapshot().load()) == {"A": 1000, "B": 2000, "C": 9000}
    document.undo()
    table.write_text(TABLE + "D,9,9,9\n")
    assert sorted(document.save(overwrite=True)) == ["rows.csv", "site.toml"]
    assert masses(riskgrid.load_site(document.folder)) == {"A": 3000, "B": 2000}
    assert document.changed_outside() == []


@pytest.mark.windows
def test_failed_save_leaves_every_file_as_it_was(document, monkeypatch):
    document.apply(BOTH)
    document.add_file("notes/a.txt", b"a")
    move = Path.replace

    def refuse_site_file(path, target):
        if target.name == "site.toml":
            raise PermissionError
        return move(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse_site_file)
        with pytest.raises(InputError, match="nothing was saved"):
            document.save()
    left = {path.name: path.read_text() for path in document.folder.rglob("*") if path.is_file()}
    assert left == {"site.toml": ROWS, "rows.csv": TABLE}
    assert len(document.save()) == 3


def test_snapshot_is_restored_after_a_crash_and_after_a_save(document):
    first = document.snapshot()
    document.apply(BOTH)
    other = Document(document.folder)
    other.restore(document.snapshot())
    assert other.record("scenario", "A").values["mass"] == "3 t"
    document.save()
    document.restore(first)
    assert document.snapshot().files == {"site.toml": ROWS.encode(), "rows.csv": TABLE.encode()}


def test_added_file_stays_in_the_folder_and_replaces_none(document):
    assert document.add_file("ROWS.csv", b"other") == "rows-2.csv"
    for name in ("../a.csv", "/a.csv", "C:\\a.csv", "", "a/"):
        with pytest.raises(InputError, match="not a name"):
            document.add_file(name, b"a")


@pytest.mark.slow
def test_files_outside_the_folder_are_found_behind_links_too(tmp_path):
    (folder := tmp_path / "site").mkdir()
    (folder / "link.csv").symlink_to(tmp_path / "a.csv")
    names = ("link.csv", "own.csv", "sub/../own.csv", "..\\b.csv", tmp_path / "c.csv")
    (folder / "site.toml").write_text("".join(f"[[people]]\nfile = '{n}'\n" for n in names))
    outside = [tmp_path.resolve() / f"{name}.csv" for name in "abc"]
    assert Document(folder).files_outside() == outside


def test_workspace_follows_edits_and_is_taken_as_a_site(document):
    workspace = riskgrid.Workspace(document.folder)
    before = riskgrid.risk_at(workspace, 0, 0)["risk"]
    workspace.apply({"scenario.*.frequency": {"times": 3}})
    assert riskgrid.risk_at(workspace, 0, 0)["risk"] == pytest.approx(3 * before, rel=1e-9, abs=0)
    workspace.apply({"scenario.A.mass": -1})
    assert [fault.location.row for fault in workspace.faults] == [2]
    with pytest.raises(InputError):
        workspace.field()


@pytest.mark.slow
def test_editing_needs_no_compiler(sample):
    script = (
        "import sys; from riskgrid.workspace.document import Document; "
        "Document(sys.argv[1]).apply({'plan.АБК.move': [1, 0], 'people.*.count': 1}); "
        "sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, sample("oil_depot")], check=True)
