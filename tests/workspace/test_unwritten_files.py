"""Drawings and workbooks are never written: their changes are `edit` tables of the site file."""

import ezdxf
import openpyxl
import pytest
import shapely

import riskgrid
from riskgrid import InputError

SITE = """\
crs = "local"
[[plan]]
file = "plan.dxf"
[[scenario]]
file = "book.xlsx"
model = "fireball"
frequency = 1e-5
"""
ROWS = [["Fire", "Tank", 1], [None, "Tank", 2], [None, "Tank", "?"]]


def draw(folder, name="Tank", east=0, more=0):
    """In millimetres: a named square of 20 m, and unnamed ones."""
    drawing = ezdxf.new(units=4)
    space = drawing.modelspace()
    for x in (*[-9e4] * more, east, 1e5, 2e5):
        space.add_lwpolyline([(x, 0), (x + 2e4, 0), (x + 2e4, 2e4), (x, 2e4)], close=True)
    space.add_text(name, height=500).set_placement((east + 5e3, 1e4))
    drawing.saveas(folder / "plan.dxf")


def tabulate(folder, rows):
    book = openpyxl.Workbook()
    for row in [["name", "on", "mass, t"], *rows]:
        book.active.append(row)
    book.save(folder / "book.xlsx")


@pytest.fixture
def edited(document_of, tmp_path):
    draw(tmp_path)
    tabulate(tmp_path, ROWS)
    document = document_of(SITE)
    document.apply({"plan.Tank.move": [5, 0], "scenario.Fire.mass": {"times": 3}})
    document.apply({"scenario.scenario 2": None, "scenario.scenario 3.mass": "4 t"})
    document.reshape([(document.plan[1], shapely.box(100, 0, 130, 20))])
    document.rename_feature(document.plan[1], "Hut")
    document.remove_features([document.plan[2]])
    assert document.save() == ["site.toml"]
    return tmp_path


def summary(folder):
    site = riskgrid.load_site(folder)
    shapes = {f.name: f.geometry.bounds for f in site.plan if f.geometry.bounds[0] >= 0}
    masses = sorted(record.values["mass"] for record in site.all("scenario"))
    return shapes, masses, [w.code for w in site.warnings if w.code.startswith("edit")]


SHAPES = {"Tank": (5, 0, 25, 20), "Hut": (100, 0, 130, 20)}


def test_edits_survive_new_files_in_another_order(edited):
    assert summary(edited) == (SHAPES, [3000, 4000], [])
    draw(edited, more=1)
    tabulate(edited, [["New", "Tank", 9], *ROWS[::-1]])
    assert summary(edited) == (SHAPES, [3000, 4000, 9000], [])


def test_edit_that_overrules_a_new_value_is_warned_of(edited):
    draw(edited, east=5000)
    tabulate(edited, [["Fire", "Tank", 7], *ROWS[1:]])
    warnings = ["edit_faults.shape_differs", "edit_faults.cell_differs"]
    assert summary(edited) == (SHAPES, [3000, 4000], warnings)


def test_edit_that_finds_nothing_is_a_located_fault(edited):
    draw(edited, name="Tank 1")
    tabulate(edited, [["Fires", "Hut", 1], *ROWS[1:]])
    with pytest.raises(InputError) as raised:
        riskgrid.load_site(edited)
    found = {fault.code: fault.location.path for fault in raised.value.faults}
    assert found["edit_faults.no_shape"] == ("plan", 0, "edit", 0)
    assert found["edit_faults.no_row"] == ("scenario", 0, "edit", 0)
    assert 'Did you mean "Fires"' in str(raised.value)
