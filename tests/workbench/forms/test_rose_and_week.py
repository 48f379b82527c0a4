"""The matrix of the wind rose and the painted week, against the readers of the site file."""

from pathlib import Path

import numpy as np
import pytest

from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.messages import LANGUAGES
from riskgrid.loading.load import load_site
from riskgrid.schema.hours import parse_hours
from riskgrid.schema.keys import BadValueError
from riskgrid.site.weather import rose_of
from riskgrid.workbench.forms import questions, rose
from riskgrid.workbench.forms.week import bars_of, painted
from riskgrid.workbench.worker_process import Job
from riskgrid.workspace.snapshot import Snapshot


@pytest.mark.parametrize("language", LANGUAGES)
def test_painted_hours_are_read_back_to_the_minute(language):
    random, hours = np.random.default_rng(3), parse_hours("Mon-Fri 07:45-16:10; Sun 22:00-06:00")
    expected = hours.mask().reshape(7, 24, 60)
    for _ in range(40):
        days, span = np.sort(random.integers(7, size=2)), np.sort(random.integers(24, size=2))
        on = bool(random.integers(2))
        expected[days[0] : days[1] + 1, span[0] : span[1] + 1] = on
        hours = parse_hours(painted(hours, days, span, on, language))
        assert (hours.mask() == expected.ravel()).all()


def test_a_week_in_words_and_bars():
    assert painted(None, (0, 4), (8, 15), True, "ru") == "пн-пт 08:00-16:00"
    assert bars_of(parse_hours("Sun 22:00-06:30")) == [(0, 0, 6.5), (6, 22, 24)]
    with pytest.raises(BadValueError):
        painted(parse_hours("Mon"), (0, 0), (0, 23), False, "en")


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_typed_rose_is_read_drawn_and_shown_again_as_typed(language):
    matrix = rose.empty_matrix(16, language)
    matrix["shares"][1], matrix["shares"][4], matrix["shares"][16] = ["29,5"], ["60.5"], ["10"]
    rows, found = rose.rows_of(matrix), Diagnostics()
    read = rose.read_rose(rows, {}, found)
    assert (read.sectors, found.warnings) == (16, ())
    assert read.calm == pytest.approx(0.1)
    bands = rose.rose_picture(read, language)["bands"]
    assert {band["bearing"]: band["outer"] for band in bands} == pytest.approx(
        {22.5: 29.5, 90: 60.5}
    )
    assert rose.typed_matrix(rows, rose.matrix_of(read, language)) == matrix


def test_a_share_is_in_percent_with_the_sign_or_without():
    layout = rose.empty_matrix(4, "en")
    rows = [{"from": "N", "share": "99,5 %"}, {"from": "calm", "share": "0.5%"}]
    matrix = rose.typed_matrix(rows, layout)
    assert rose.class_totals(matrix, "en") == ["100"]
    matrix["shares"][0], matrix["shares"][1] = ["89.5"], ["10 %"]
    read = rose.read_rose(rose.rows_of(matrix), {}, Diagnostics())
    assert read.calm == pytest.approx(0.005, rel=1e-9, abs=0)
    assert rose.typed_matrix([rows[0], {"from": "calm", "share": 0.005}], layout) is None


def test_shares_that_do_not_add_up_are_refused():
    matrix = rose.empty_matrix(4, "en")
    matrix["shares"][0] = ["80"]
    with pytest.raises(InputError, match="80"):
        rose.read_rose(rose.rows_of(matrix), {}, Diagnostics())


def test_a_rose_from_files_stays_the_same_as_a_matrix():
    folder = Path(__file__).parents[3] / "sample_sites" / "chlorine_store"
    scenario = {"x": 0, "y": 0, "frequency": 1e-5, "model": "zones", "radii": [5], "lethality": [1]}
    wind = [{"file": f"wind_{period}.csv", "period": period} for period in ("day", "night")]

    def cells(wind):
        site = load_site({"crs": "local", "scenario": [scenario], "wind": wind}, folder=folder)
        read = rose_of(site, Diagnostics())
        kinds = zip(read.bearing, read.speed, read.stability, read.period, strict=True)
        return read, dict(zip(map(str, kinds), read.share, strict=True))

    read, expected = cells(wind)
    _, found = cells(rose.rows_of(rose.matrix_of(read, "ru")))
    assert found == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_variable_wind_keeps_its_speed_and_a_calm_does_not_take_that_of_its_class():
    rows = [{"from": point, "share": 20, "speed": 5} for point in ("N", "E", "S", "variable")]
    rows += [{"from": "W", "share": 20, "speed": 5}]
    matrix = rose.matrix_of(rose.read_rose(rows, {}, Diagnostics()), "en")
    matrix["shares"][4] = ["1"]
    calm, variable = rose.rows_of(matrix)[4:]
    assert (calm, variable) == ({"from": "calm", "share": 1}, rows[3])


def test_the_rose_of_a_file_is_read_while_the_site_has_no_scenario():
    snapshot = Snapshot(Path(__file__).parents[3] / "sample_sites" / "lpg_store", "site.toml")
    job = Job(snapshot=snapshot, faults=("no scenarios",))
    assert questions.wind_rose(job, {"crs": "local", "wind": [{"file": "wind.csv"}]}).sectors == 8
