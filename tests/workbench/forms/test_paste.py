"""Cells pasted from a spreadsheet. The expected values are converted by hand."""

import pytest

from riskgrid.schema.values import parse_value
from riskgrid.site.records import blocks
from riskgrid.workbench.forms.paste import SKIP, Paste, split_cells

KEYS = blocks()["scenario"].keys()


def read(paste):
    assert paste.doubts() == []
    rows = paste.records()
    return [{k: parse_value(paste.keys[k], v) for k, v in r.items() if v is not None} for r in rows]


def doubts(paste):
    return [doubt.code.rpartition("_")[2] for doubt in paste.doubts()]


def test_russian_headers_with_units_and_decimal_commas():
    text = (
        "№\tНаименование\tДавление, МПа\tДиаметр (мм)\tОбъём, м³\tЧастота\r\n"
        "1\tН-1\t1,6\t150\t1 200\t1,5E-05\r\n"
        "2\t007\t1,125\t0,2 м\t-\t2·10⁻⁴\r\n"
        "\tИтого\t\t\t1 200\t\r\n"
    )
    first, second = read(Paste(text, KEYS))
    assert first == pytest.approx(
        {"name": "Н-1", "pressure": 1.6e6, "diameter": 0.15, "volume": 1200, "frequency": 1.5e-5}
    )
    assert second == pytest.approx(
        {"name": "007", "pressure": 1.125e6, "diameter": 0.2, "frequency": 2e-4}
    )


def test_a_row_of_units_under_the_header():
    assert read(Paste("name\tmass\n\tt\nA\t2\n", KEYS)) == [{"name": "A", "mass": 2000}]


@pytest.mark.parametrize("header", ["Colour", "Diameter, kg", "Diamter"])
def test_a_header_that_is_not_understood_is_asked_about(header):
    paste = Paste(f"name\tmass\t{header}\nA\t5\t7\n", KEYS)
    assert doubts(paste) == ["key"]
    paste.choose_key(2, "mass")
    assert doubts(paste)[0] == "twice"
    paste.choose_key(2, SKIP)
    assert read(paste) == [{"name": "A", "mass": 5}]


def test_a_column_given_its_key_by_hand_keeps_or_asks_for_the_unit_of_its_header():
    paste = Paste("name\tmass\tDN, мм\tHeld, 1000 l?\nA\t5\t150\t2\n", KEYS)
    paste.choose_key(2, "diameter")
    paste.choose_key(3, "volume")
    assert [column.unit for column in paste.columns[2:]] == ["мм", None]


@pytest.mark.parametrize(("mark", "volume"), [(",", 1.2), (".", 1200)])
def test_a_comma_that_may_group_thousands_is_asked_about(mark, volume):
    paste = Paste("name\tvolume\nA\t1,200\n", KEYS)
    assert doubts(paste) == ["mark"]
    paste.decimal = mark
    assert read(paste) == [{"name": "A", "volume": volume}]


def test_with_no_header_the_columns_are_the_tables_and_its_units_are_asked_about():
    paste = Paste(
        "A\t150\t12\nB\t200\t14\n", KEYS, ["name", "diameter", "height"], {"diameter": {"mm"}}
    )
    assert not paste.has_header
    assert doubts(paste) == ["unit"]
    paste.columns[1].unit = "mm"
    assert read(paste)[1] == pytest.approx({"name": "B", "diameter": 0.2, "height": 14})


def test_quotes_are_read_as_excel_writes_them():
    assert split_cells('"Two\nlines"\t5\n\n') == [["Two\nlines", "5"]]
    assert split_cells('"North" tank\t5\nB') == [['"North" tank', "5"], ["B", ""]]


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("radii, km", "1 2", (1000, 2000)),
        ("radii, km", "0,5; 2", (500, 2000)),
        ("diameter, mm", "{ min = 100, max = 100.2 }", 0.1001),
        ("frequency, 10⁻⁶ 1/год", "5", 5e-6),
        ("fill, %", "80%", 0.8),
        ("pressure, МПа", "1.125", 1.125e6),
    ],
)
def test_no_cell_loses_the_unit_of_its_header(header, cell, expected):
    (row,) = read(Paste(f"{header}\n{cell}\n", KEYS))
    assert list(row.values()) == [pytest.approx(expected, rel=1e-9, abs=0)]


def test_a_refused_value_does_not_pass_as_one_in_another_unit():
    paste = Paste("diameter, km\n150\n", KEYS)
    assert paste.records() == [{"diameter": "150 km"}]
