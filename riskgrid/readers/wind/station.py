"""A weather station's readings: TMY3, EPW, rp5, or any table with time, speed and direction."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from riskgrid.arrays import Floats
from riskgrid.errors import Findings, Origin, refusal
from riskgrid.messages import Notice
from riskgrid.readers.tables.header import is_total
from riskgrid.readers.tables.marks import decimal_marks
from riskgrid.readers.tables.sheet import Sheet, cell_at
from riskgrid.readers.wind.layout import Layout, check_layout
from riskgrid.readers.wind.options import WindFile, sound
from riskgrid.readers.wind.times import as_stamp, month_first, parse_stamp
from riskgrid.readers.wind.units import cloud_scale
from riskgrid.schema.compass import CALM, parse_direction
from riskgrid.schema.keys import BadValueError
from riskgrid.schema.numbers import Percent
from riskgrid.schema.spelling import as_text
from riskgrid.schema.units import is_unit
from riskgrid.schema.values import parse_value
from riskgrid.site.blocks.weather import SPEED, STABILITY
from riskgrid.site.rose import CALM_BELOW, CLASSES, UNKNOWN
from riskgrid.site.stations import Observations

#: What stations write for a reading that was not taken.
_MISSING = re.compile(r"|[-–—]+|/+|m|n/?a|nan|null|none|-?999[9.,0]*|-99(?:00)?(?:[.,]0+)?")
_FAULTS_KEPT = 10


class _Readings:
    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self.sheet, self.layout, self.faults = sheet, layout, Findings()
        header = sheet.rows[layout.start - 1]
        #: The rows that hold a reading, by their number.
        self.rows = {
            number: row
            for number, row in enumerate(sheet.rows[layout.start :], layout.start + 1)
            if row != header
            and any(self._text(row, key) for key in ("from", "speed"))
            and not is_total(as_text(row[0]))
        }

    def _text(self, row: list[Any], key: str) -> str:
        return as_text(cell_at(row, self.layout.columns[key]))

    def cells(self, key: str) -> list[Any]:
        return [cell_at(row, self.layout.columns[key]) for row in self.rows.values()]

    def parsed(self, key: str, parse: Callable[[Any], Any], cells: Any = None) -> list[Any]:
        """A column, with None for what is missing. Each distinct cell is read once."""
        known: dict[Any, Any] = {}
        values = []
        for number, cell in zip(self.rows, cells or self.cells(key), strict=True):
            if cell not in known:
                try:
                    missing = not cells and _MISSING.fullmatch(as_text(sound(cell)).lower())
                    known[cell] = None if missing else parse(cell)
                except BadValueError as error:
                    known[cell] = None
                    header = self.layout.headers.get(key, key)
                    if len(self.faults.faults) < _FAULTS_KEPT:
                        origin = replace(self.sheet.origin, row=number, key=header)
                        self.faults.fault(origin, str(error))
            values.append(known[cell])
        return values


def read_station(sheet: Sheet, layout: Layout, file: WindFile, findings: Findings) -> Observations:
    file.allow(("columns", "ignore"), "a station's records")
    check_layout(layout, sheet, file)
    kept = {k: c for k, c in layout.columns.items() if not file.ignores(layout.headers.get(k, k))}
    layout = replace(layout, columns=kept)
    check_layout(layout, sheet, file)
    units = {**layout.units, **file.mapping("units", ("speed", "cloud"))}
    if units.get("speed") and not is_unit(units["speed"], "speed"):
        message = (
            f'its speeds are in "{units["speed"]}", which is not known. State their unit, as in '
            'units = { speed = "knots" }, or convert them to m/s.'
        )
        raise refusal(sheet.origin, message)
    readings = _Readings(sheet, layout)
    if not readings.rows:
        raise refusal(sheet.origin, "it holds no readings of the wind under its header.")

    mark = file.raw.get("decimal") or decimal_marks([readings.cells("speed")], sheet.separator)[0]
    speeds = readings.parsed("speed", lambda c: parse_value(SPEED, c, units.get("speed"), mark))
    directions = readings.parsed("from", parse_direction)
    stamps = _times(readings)
    cloud = _clouds(readings, units.get("cloud"))
    stability = np.full(len(speeds), UNKNOWN)
    if "stability" in layout.columns:
        letters = readings.parsed("stability", lambda cell: parse_value(STABILITY, cell))
        stability = np.array([CLASSES.index(one) if one else UNKNOWN for one in letters])
    readings.faults.raise_faults()
    _refuse_other_than_degrees(directions, sheet.origin.at(layout.headers.get("from", "")))

    speed = np.array(speeds, dtype=float)
    speed[[direction == CALM for direction in directions]] = 0
    whole = ~np.isnan(speed) & ((speed < CALM_BELOW) | [one is not None for one in directions])
    if not whole.any():
        raise refusal(sheet.origin, "none of its readings has both a speed and a direction.")
    name, total = sheet.origin.file, len(whole)
    _warn_of_rivals(layout, name, findings)
    if not whole.all():
        findings.warn("weather.skipped", file=name, count=int(total - whole.sum()), total=total)
    if "speed" not in units and speed[whole].mean() > 8:
        findings.warn("weather.fast", file=name, mean=float(speed[whole].mean()))

    time = np.array([stamp for stamp, _ in stamps], dtype="datetime64[m]")
    offsets = [offset for _, offset in stamps if offset is not None]
    named = " ".join(layout.headers.get(key, "") for key in ("date", "time", "hour"))
    in_utc = set(offsets) == {0.0} or bool(re.search(r"(?:UTC|GMT)(?!\s*[-+]\s*\d)", named, re.I))
    place = dict(layout.place)
    if offsets and not in_utc:
        place["utc_offset"] = float(np.median(offsets))
    bearing = np.array([one if isinstance(one, float) else math.nan for one in directions])
    return Observations(
        time[whole], in_utc, bearing[whole], speed[whole], cloud[whole], stability[whole], place
    )


def _warn_of_rivals(layout: Layout, file: str, findings: Findings) -> None:
    """The first of two speeds may be the gust, or that at another height."""

    def named(column: int, header: str) -> Notice:
        return Notice("weather.column", {"number": column + 1, "header": header})

    for key, others in layout.rivals.items():
        findings.warn(
            "weather.rivals",
            file=file,
            key=key,
            read=named(layout.columns[key], layout.headers[key]),
            others=tuple(named(*other) for other in others.items()),
        )


def _refuse_other_than_degrees(directions: list[Any], origin: Origin) -> None:
    """Tens of degrees, numbered points and radians would all pass for winds from the north."""
    # In tens of degrees, 99 is a variable wind.
    bearings = {one for one in directions if isinstance(one, float)} - {99}
    if len(bearings) > 3 and max(bearings) <= 36:
        message = (
            f"no direction is above {max(bearings):g}, so they seem to be tens of degrees, "
            "numbered points or radians. Convert them to degrees."
        )
        raise refusal(origin, message)


def _whole(cell: Any) -> str:
    """Without the ".0" that some programs write after every number."""
    return as_text(cell).removesuffix(".0")


def _times(readings: _Readings) -> list[Any]:
    columns, origin = readings.layout.columns, readings.sheet.origin
    clock = next((key for key in ("time", "hour") if key in columns), None)
    keys = [key for key in ("date", clock) if key in columns]
    if "date" not in columns and clock and {"year", "month", "day"} <= set(columns):
        parts = zip(*(readings.cells(k) for k in ("year", "month", "day", clock)), strict=True)
        stamps = [as_stamp("-".join(map(_whole, part[:3])), part[3]) for part in parts]
    else:
        stamps = [as_stamp(*part) for part in zip(*map(readings.cells, keys), strict=True)]
    if not keys:
        raise refusal(origin, 'no column holds the time. Name it: columns = { time = "…" }.')
    try:
        us_order = month_first(stamps, readings.layout.headers.get(keys[0], ""))
    except BadValueError as error:
        raise refusal(origin, str(error)) from None
    return readings.parsed(keys[0], lambda stamp: parse_stamp(stamp, us_order), stamps)


def _clouds(readings: _Readings, unit: str | None) -> Floats:
    """Fractions of the sky."""
    if "cloud" not in readings.layout.columns:
        return np.full(len(readings.rows), np.nan)
    origin = readings.sheet.origin
    covers = [cover or (math.nan, True) for cover in readings.parsed("cloud", _cover)]
    cloud, scaled = (np.array(part) for part in zip(*covers, strict=True))
    bare = cloud[~scaled]
    scale = cloud_scale(unit) if unit else None
    if unit is None:
        # Only percent runs past 10, and only tenths stop there; 99 marks a gap in tenths.
        highest = bare[bare != 99].max(initial=0)
        scale = 100 if highest > 10 else 10 if highest == 10 else 1 if highest <= 1 else None
    if scale is None:
        message = (
            'the unit of its cloud cover is not clear. Give units = { cloud = "tenths" }, '
            '"oktas" or "%".'
        )
        raise refusal(origin, message)
    # 9 oktas is a sky that cannot be seen.
    cloud[~scaled] = np.where(bare > scale * 9 / 8, np.nan, np.minimum(bare / scale, 1))
    return cloud


def _cover(cell: Any) -> tuple[float, bool]:
    """The amount of cloud, and whether it is a fraction already. rp5 gives it in phrases."""
    if isinstance(cell, Percent):
        return float(cell), True
    text = as_text(cell).casefold()
    if re.search(r"облаков нет|no clouds|ясно|clear", text):
        return 0.0, True
    if re.search(r"не видно|obscured|пасмурно|overcast", text):
        return 1.0, True
    text = re.split(r", но|, but", text)[0] + "%" * ("%" in text)
    numbers = [float(n.replace(",", ".")) for n in re.findall(r"\d+(?:[.,]\d+)?", text)]
    if not 1 <= len(numbers) <= 2 or ("%" not in text and len(numbers) > 1):
        raise BadValueError(
            f'"{cell}" is not a cloud cover. Give a number, or `ignore` the column.'
        )
    mean = sum(numbers) / len(numbers)
    return (mean / 100, True) if "%" in text else (mean, False)
