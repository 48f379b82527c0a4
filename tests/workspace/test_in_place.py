"""What an edit does to the bytes of each kind of file."""

import json
import random
import tomllib

import pytest
import shapely

from riskgrid.core.caches import caching
from riskgrid.workspace.view import walk_tables

SITE = """\
# My site
crs = "local"   # metres

[[scenario]]
name = "A"      # the first
mass = "1.1 t"
# volume = 3

# The crew
[[people]]
name = "Crew"
places = [
  { x = 1, y = 2, share = 0.6 },  # mornings
  { x = 3, y = 4, share = 0.4 }
]

[[scenario]]
name = "B"
temperature = "20 °C"
"""
LOCAL = 'crs = "local"\n'
ROWS = LOCAL + '[[scenario]]\nfile = "rows.csv"\nmodel = "fireball"\nfrequency = 1e-5\n'
PLAN = LOCAL + '[[plan]]\nfile = "plan.geojson"\n'


def text_of(document, name="site.toml", encoding="utf-8"):
    return document.snapshot().files[name].decode(encoding)


@pytest.mark.parametrize(
    ("change", "old", "new"),
    [
        ({"scenario.A.mass": {"times": 0.5}}, '"1.1 t"', '"0.55 t"'),
        ({"scenario.B.temperature": {"times": 2}}, '"20 °C"', '"313.15 °C"'),
        ({"scenario.A.frequency": 1e-5}, '"1.1 t"\n', '"1.1 t"\nfrequency = 1e-5\n'),
        ({"scenario.A.mass": None}, 'mass = "1.1 t"\n', ""),
        ({"scenario.A.mass": "lots"}, '"1.1 t"', '"lots"'),
        ({"site.boundary": "Fence"}, "metres\n", 'metres\nboundary = "Fence"\n'),
        ({"people.Crew.places.2.share": 0.3}, "0.4", "0.3"),
        ({"people.Crew.places.1": None}, "  { x = 1, y = 2, share = 0.6 },  # mornings\n", ""),
        (
            {"people.Crew.places.2.on": "Hut"},
            "x = 3, y = 4, share = 0.4",
            'share = 0.4, on = "Hut"',
        ),
        ({"people.Crew": None}, SITE[SITE.index("\n# The crew") : SITE.rindex("\n[[sc")], ""),
        ({"add.people": {"count": 2}}, "}\n]\n", "}\n]\n\n[[people]]\ncount = 2\n"),
        ({"grid.step": 5}, '°C"\n', '°C"\n\n[grid]\nstep = 5\n'),
        (
            {"variant.less": {"scenario.A.mass": {"times": 0.5}}},
            '°C"\n',
            '°C"\n\n[variant.less]\nscenario.A.mass = { times = 0.5 }\n',
        ),
    ],
)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_toml_changes_only_its_own_lines(document_of, change, old, new, encoding, end):
    document = document_of(SITE.replace("\n", end).encode(encoding))
    document.apply(change)
    expected = SITE.replace(old, new).replace("\n", end).encode(encoding)
    assert document.snapshot().files == {"site.toml": expected}


def test_any_change_of_toml_is_what_tomllib_then_reads(document_of):
    tangled = "air.temperature = 300\nwind = [{a = 1}, {b.c = 2, d = [1, 2]}]\n" + SITE
    tangled += "[[scenario.branch]]\nname = 'x'\n[tree.a]\n[[tree.a.branch]]\np = 1\n"
    tangled += "[variant.v]\na.b.c = 1"
    values = [None, None, 1.5, 'a "b"\\n\n.csv', [1, 2], {"k": {"j": True}}, [{"m": 1}, {"m": 2}]]
    chance, document = random.Random(0), document_of(tangled)

    def filled(value):
        if isinstance(value, dict):
            return {
                name: kept for name, part in value.items() if (kept := filled(part)) not in ({}, [])
            }
        return (
            [kept for part in value if (kept := filled(part)) != {}]
            if isinstance(value, list)
            else value
        )

    for _ in range(12):
        for _ in range(8):
            expected = json.loads(json.dumps(document.content))
            path, table = chance.choice(list(walk_tables(expected)))
            name, value = chance.choice([*table, "new", "edit", "имя"]), chance.choice(values)
            if value is None:
                table.pop(name, None)
            else:
                table[name] = value
            document.put((*path, name), value)
            if document.is_modified:
                assert filled(tomllib.loads(text_of(document))) == filled(expected)
        document.reload()


RUSSIAN = 'Таблица 1\r\nНаименование;x;y;"Масса, т"\r\nШар;0;0;1,5\r\n"Б;2";9;0;2\r\nИтого;;;3,5'


@pytest.mark.parametrize(
    ("change", "old", "new"),
    [
        ({"scenario.Шар.mass": 1125}, "1,5\r", "1,1250\r"),
        ({"scenario.Шар.mass": "2.5 t"}, "1,5\r", "2,5\r"),
        ({"scenario.Шар.mass": "800 kg"}, "1,5\r", "800 kg\r"),
        ({"scenario.Шар.mass": "много"}, "1,5\r", "много\r"),
        ({"scenario.Б*.mass": {"times": 1.1}}, ";2\r", ";2,2\r"),
        ({"scenario.Шар.name": "=1+1"}, "Шар", "'=1+1"),
        ({"scenario.Шар": None}, "Шар;0;0;1,5\r\n", ""),
        ({"scenario.Шар.frequency": 2e-6}, '"\r\nШар;0;0;1,5', '";Частота\r\nШар;0;0;1,5;2e-6'),
    ],
)
def test_csv_keeps_its_code_page_units_and_commas(document_of, change, old, new):
    document = document_of(ROWS, rows_csv=RUSSIAN.encode("cp1251"))
    document.apply(change)
    assert document.snapshot().files == {"rows.csv": RUSSIAN.replace(old, new).encode("cp1251")}


def test_rows_join_their_table_above_its_total(document_of):
    document = document_of(ROWS, rows_csv=RUSSIAN)
    rows = [{"name": "В", "x": 1.5, "y": 2, "mass": 500}, {"x": 0, "y": 7, "mass": "1 t"}]
    assert document.add("scenario", rows, ("scenario", 0)) == ["В", "scenario 4"]
    expected = RUSSIAN.replace("Итого", "В;1,5;2;0,5\r\n;0;7;1\r\nИтого")
    assert text_of(document, "rows.csv") == expected
    assert document.record("scenario", "В").values["mass"] == "0.5 т"


@pytest.mark.parametrize(
    ("site", "change", "masses"),
    [
        # The row would be passed over as a total.
        (ROWS, {"scenario.A.name": "Total"}, {"Total": 1000, "B": 2000}),
        # Two blocks read the row, and only one is meant.
        (
            ROWS + ROWS.removeprefix(LOCAL).replace("1e-5", "1e-6"),
            {"scenario.A #2.mass": 5, "scenario.B": None},
            {"A": 1000, "A #2": 5, "B": 2000},
        ),
    ],
)
def test_what_a_cell_cannot_say_goes_to_the_site_file(document_of, site, change, masses):
    document = document_of(site, rows_csv="name,x,y,mass (t)\nA,0,0,1\nB,0,0,2\n")
    document.apply(change)
    assert list(document.snapshot().files) == ["site.toml"]
    assert {r.id: r.values["mass"] for r in document.snapshot().load().all("scenario")} == masses


QGIS = """\
{
"type": "FeatureCollection",
"features": [
{ "type": "Feature", "properties": { "name": "A" }, "geometry": { "type": "Point", "coordinates": [ 10.0, 20.0, 5.0 ] } },
{ "type": "Feature", "properties": { "name": "B" }, "geometry": { "type": "MultiLineString", "coordinates": [ [ [ 0, 0 ], [ 30, 0 ] ] ] } }
]
}
"""  # noqa: E501


def test_geojson_keeps_its_layout_and_heights(document_of):
    document = document_of(PLAN, plan_geojson=QGIS)
    document.apply({"plan.*.move": [1.5, 0]})
    expected = QGIS.replace("10.0", "11.5").replace("0, 0 ], [ 30,", "1.5, 0 ], [ 31.5,")
    assert text_of(document, "plan.geojson") == expected
    document.rename_feature(document.plan[0], "Ёмкость")
    document.apply({"plan.B": None})
    lines = expected.replace('"A"', '"Ёмкость"').splitlines(keepends=True)
    lines[3:5] = [lines[3].replace("},\n", "}\n")]
    assert text_of(document, "plan.geojson") == "".join(lines)


@pytest.mark.parametrize("style", [{}, {"indent": 2}, {"separators": (",", ":")}])
def test_new_features_are_laid_out_as_the_others(document_of, style):
    def collection(**points):
        features = [
            {
                "type": "Feature",
                "properties": {"name": n},
                "geometry": {"type": "Point", "coordinates": xy},
            }
            for n, xy in points.items()
        ]
        return json.dumps({"type": "FeatureCollection", "features": features}, **style)

    document = document_of(PLAN, plan_geojson=collection(A=[10.0, 20.0], B=[500.0, 0.0]))
    document.add_feature("C", shapely.Point(7, 8))
    document.remove_features([document.plan[0]])
    assert text_of(document, "plan.geojson") == collection(B=[500.0, 0.0], C=[7.0, 8.0])


def test_reading_only_the_changed_features_equals_reading_all(document_of):
    fire = "[[scenario]]\nmodel = 'fireball'\nmass = 9\nfrequency = 1e-5\nx = 0\ny = 0\n"
    document, chance = document_of(PLAN + fire, plan_geojson=QGIS), random.Random(3)
    for number in range(30):
        feature, shape = chance.choice(document.plan), shapely.box(0, 0, 50, number + 1)
        if (action := chance.randrange(4)) == 0 and len(document.plan) > 1:
            document.remove_features([feature])
        elif action == 1:
            document.reshape([(feature, shape)])
        elif action == 2:
            document.rename_feature(feature, f"N{number}")
        else:
            document.add_feature("", shape)
        stored = json.loads(text_of(document, "plan.geojson"))["features"]
        assert [f.name for f in document.plan] == [f["properties"].get("name", "") for f in stored]
        for found, each in zip(document.plan, stored, strict=True):
            assert found.geometry.equals(shapely.geometry.shape(each["geometry"]))
    with caching():
        assert document.snapshot().load().plan == document.plan
