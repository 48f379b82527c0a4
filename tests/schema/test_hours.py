import pytest

from riskgrid.schema.hours import parse_hours, parse_months
from riskgrid.schema.keys import BadValueError


@pytest.mark.parametrize(
    ("written", "hours"),
    [
        ("20:00-08:00", 84),
        ("Mon-Fri 08:00-17:00", 45),
        ("Пн–Пт с 8.30 до 17.30", 45),
        ("понедельник, среда 9-10", 2),
        ("по будням 8-17 ч", 45),
        ("Sat, Sun", 48),
        ("Fri-Mon 10:00-11:00", 4),
        ("Mon-Fri 08:00-12:00, 13:00-17:00, Sat 09:00-13:00", 44),
        (["08:00-12:00", "10:00-14:00"], 42),
        ("Mon 08:00-08:00", 24),
        ("круглосуточно", 168),
        ("Sat, Sun; 18:00-08:00", 48 + 5 * 14),
        ("Mon-Fri 8-12; daily 13-17", 48),
        ("13-17; Mon-Fri 8-12", 48),
    ],
)
def test_hours_a_week(written, hours):
    assert parse_hours(written).share * 168 == pytest.approx(hours, rel=1e-12, abs=0)


def test_night_shift_runs_into_the_next_day():
    assert parse_hours("Fri 22:00-06:00").spans == (((4 * 24 + 22) * 60, (5 * 24 + 6) * 60),)
    assert parse_hours("Sun 23:00-01:00").spans == ((0, 60), (167 * 60, 168 * 60))


@pytest.mark.parametrize(
    "written", [8, "8", "", [], "08:00-25:00", "08:70-10:00", "Mno 8-9", "8-17 Mon-Fri", "08:00"]
)
def test_unclear_hours_are_refused(written):
    with pytest.raises(BadValueError):
        parse_hours(written)


@pytest.mark.parametrize(
    "written", ["пн-пт\n8:00-17:00", "Mon-Fri 8-12; 13-17", ["Sat, Sun", "9-18"], "Mon-Fri; 20-08"]
)
def test_hours_apart_from_their_days_do_not_become_daily(written):
    with pytest.raises(BadValueError, match="apart from the days"):
        parse_hours(written)


def test_hours_of_a_twelve_hour_clock_are_not_read_as_a_night():
    with pytest.raises(BadValueError, match="08:00-17:00 or, past midnight, 08:00-05:00"):
        parse_hours("Mon-Fri 8-5")
    hours = [24 * parse_hours(span).share for span in ("08:00-05:00", "20-8", "8-8", "8-0")]
    assert hours == pytest.approx([21, 12, 24, 16], rel=1e-12, abs=0)


def test_months():
    assert parse_months("May-Sep") == parse_months([5, 6, 7, 8, 9]) == (4, 5, 6, 7, 8)
    assert parse_months("дек-фев") == parse_months("winter") == (0, 1, 11)
    with pytest.raises(BadValueError, match="ju"):
        parse_months("Ju")
