"""The wind rose as a picture to draw, and as a matrix of shares to type in."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Message, number, text
from riskgrid.schema.compass import CALM, VARIABLE, parse_direction
from riskgrid.schema.keys import BadValueError
from riskgrid.schema.values import parse_value
from riskgrid.site.blocks.weather import SHARE, SPEED
from riskgrid.site.records import Record, blocks
from riskgrid.site.rose import (
    FASTEST_CALM,
    PERIODS,
    ROUNDING,
    STABILITY_CLASSES,
    UNKNOWN,
    Rose,
    stated_rose,
)
from riskgrid.site.weather import weather_label
from riskgrid.workbench.forms.typed import text_of, value_of

#: `sectors`, `directions` (each a `value` of the key `from` and a `label`), `classes` of weather
#: (each with the texts of `CLASS_KEYS`), and `shares`: a row of texts for each direction.
Matrix = dict[str, Any]
CLASS_KEYS = ("period", "stability", "speed")


def _direction(bearing: float, language: str) -> dict[str, Any]:
    if bearing % 45:
        return {"value": bearing, "label": number(bearing, "g", language) + "°"}
    point = text("weather.compass", language).split()[int(bearing // 45)]
    return {"value": point, "label": point}


def empty_matrix(
    sectors: int, language: str, start: float = 0.0, aimless: Sequence[str] = (CALM,)
) -> Matrix:
    """With one class. Its last rows are for the `aimless` winds: a calm, or a variable one."""
    bearings = ((start + n * 360 / sectors) % 360 for n in range(sectors))
    directions = [_direction(round(bearing, 6), language) for bearing in bearings]
    directions += [{"value": w, "label": text(f"workbench.forms_{w}", language)} for w in aimless]
    return {
        "sectors": sectors,
        "directions": directions,
        "classes": [dict.fromkeys(CLASS_KEYS, "")],
        "shares": [[""] for _ in directions],
    }


def _classes_of(rose: Rose) -> list[tuple[str, str, str]]:
    """For each row of a rose, the texts of its period, stability and speed."""
    rows = zip(rose.period.tolist(), rose.stability.tolist(), rose.speed.tolist(), strict=True)
    return [
        (
            PERIODS[period],
            "" if stability == UNKNOWN else STABILITY_CLASSES[stability],
            "" if math.isnan(speed) else f"{speed:.6g}",
        )
        for period, stability, speed in rows
    ]


def matrix_of(rose: Rose, language: str) -> Matrix | None:
    """A rose in percent of all time; None if its directions do not run evenly round the compass."""
    width, aimed = 360 / rose.sectors, ~np.isnan(rose.bearing)
    start = float(rose.bearing[aimed][0] % width) if aimed.any() else 0.0
    steps = np.where(aimed, (rose.bearing - start) / width, 0)
    if rose.sectors < 4 or np.abs(steps - steps.round()).max() > 1e-4:
        return None
    variable = ~aimed & ~(rose.speed <= FASTEST_CALM)
    rows = np.where(aimed, steps.round() % rose.sectors, rose.sectors + variable).astype(int)
    aimless = (CALM, VARIABLE) if variable.any() else (CALM,)
    classes = _classes_of(rose)
    kinds = list(dict.fromkeys(classes))
    shares = np.zeros((rose.sectors + len(aimless), len(kinds)))
    np.add.at(shares, (rows, np.array([kinds.index(kind) for kind in classes])), 100 * rose.share)
    return empty_matrix(rose.sectors, language, start, aimless) | {
        "classes": [dict(zip(CLASS_KEYS, kind, strict=True)) for kind in kinds],
        "shares": [[f"{share:.7g}" if share else "" for share in row] for row in shares],
    }


def typed_matrix(rows: Sequence[Mapping[str, Any]], layout: Matrix) -> Matrix | None:
    """Rows as typed, in the directions of `layout`; None unless each has its own cell there."""
    with suppress(BadValueError, KeyError):
        return _fill_matrix(rows, layout)
    return None


def _fill_matrix(rows: Sequence[Mapping[str, Any]], layout: Matrix) -> Matrix | None:
    key = blocks()["wind"].key
    bearings = [parse_direction(direction["value"]) for direction in layout["directions"]]
    cells: dict[tuple[int, tuple[str, ...]], str] = {}
    for row in (row for row in rows if row["share"] != 0):
        aim = parse_direction(row["from"])
        index = next((n for n, bearing in enumerate(bearings) if _is_same(aim, bearing)), None)
        choices = (
            parse_value(key(name), row[name]) if name in row else "" for name in CLASS_KEYS[:2]
        )
        kind = (*choices, text_of(row.get("speed")))
        if index is None or (index, kind) in cells:
            return None
        cells[index, kind] = text_of(row["share"])
    if len({"%" in cell for cell in cells.values()}) > 1:
        return None
    cells = {at: _bare(cell) for at, cell in cells.items()}
    kinds = list(dict.fromkeys(kind for _, kind in cells)) or [("", "", "")]
    return layout | {
        "classes": [dict(zip(CLASS_KEYS, kind, strict=True)) for kind in kinds],
        "shares": [[cells.get((n, kind), "") for kind in kinds] for n in range(len(bearings))],
    }


def _bare(cell: str) -> str:
    """A matrix is in percent, with the sign or without. To the readers "10 %" is 0.1."""
    return cell.strip().removesuffix("%").rstrip()


def _is_same(first: float | str, second: float | str) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return first == second
    return abs((first - second + 180) % 360 - 180) <= ROUNDING


def rows_of(matrix: Matrix) -> list[dict[str, Any]]:
    """The `[[wind]]` tables of a matrix. A direction with no wind keeps one, for its sector."""
    rows, key = [], blocks()["wind"].key
    for direction, cells in zip(matrix["directions"], matrix["shares"], strict=True):
        filled = [pair for pair in zip(cells, matrix["classes"], strict=True) if pair[0].strip()]
        if not filled and direction["value"] not in (CALM, VARIABLE):
            filled = [("0", matrix["classes"][0])]
        for share, kind in filled:
            row = {"from": direction["value"], "share": value_of(SHARE, _bare(share))}
            row |= {name: value_of(key(name), kind[name]) for name in CLASS_KEYS}
            if row["from"] == CALM and _is_windy(row["speed"]):
                row["speed"] = None
            rows.append({name: value for name, value in row.items() if value is not None})
    return rows


def _is_windy(speed: Any) -> bool:
    """Whether a class is too fast for a calm, which then takes the usual speed of one."""
    try:
        return bool(parse_value(SPEED, speed) > FASTEST_CALM)
    except BadValueError:
        return False


def _shares_of(matrix: Matrix) -> Floats:
    """By direction and class, with 0 for a cell that is empty or faulty."""

    def read(cell: str) -> float:
        with suppress(BadValueError):
            return float(parse_value(SHARE, _bare(cell)))
        return 0.0

    return np.array([[read(cell) for cell in row] for row in matrix["shares"]])


def class_totals(matrix: Matrix, language: str) -> list[str]:
    return [number(total, ".5g", language) for total in _shares_of(matrix).sum(axis=0)]


def draft_rose(matrix: Matrix) -> Rose:
    """A rose to draw while its shares, taken as percent, do not add up. It has no classes."""
    shares = _shares_of(matrix).sum(axis=1)
    aims = (parse_direction(direction["value"]) for direction in matrix["directions"])
    bearings = np.array([np.nan if isinstance(aim, str) else aim for aim in aims])
    whole, same = max(100.0, shares.sum()), np.ones(len(shares), dtype=int)
    return Rose(
        matrix["sectors"], bearings, shares / whole, np.nan * same, UNKNOWN * same, 0 * same
    )


def read_rose(
    rows: Sequence[Mapping[str, Any]], weather: Mapping[str, Any], diagnostics: Diagnostics
) -> Rose:
    """The rose of `[[wind]]` tables and `[weather]`, as a run reads them. Raises `InputError`."""

    def parsed(block: str, raw: Mapping[str, Any], origin: Location) -> Record:
        values = {}
        for key in (key for key in blocks()[block].keys() if key.name in raw):  # noqa: SIM118
            try:
                values[key.name] = parse_value(key, raw[key.name])
            except BadValueError as error:
                diagnostics.fault(origin.at(key.name), error.cause)
        return Record("", values, origin=origin)

    origins = (Location(entries=(Entry("", text_of(row.get("from"))),)) for row in rows)
    records = [parsed("wind", *pair) for pair in zip(rows, origins, strict=True)]
    settings = parsed("weather", weather, Location())
    diagnostics.raise_faults()
    day = settings.values.get("day", blocks()["weather"].key("day").default)
    return stated_rose(records, settings, day.share, diagnostics)


def rose_picture(rose: Rose, language: str) -> dict[str, Any]:
    """The `bands` of each petal, the outermost first, with the rings and words around them."""
    matrix: dict[float, dict[str, float]] = {}
    names = []
    for kind, bearing, share in zip(_classes_of(rose), rose.bearing, rose.share, strict=True):
        period, stability, speed = kind
        wind = f"{stability} {speed and f'{float(speed):.3g} m/s'}".strip()
        name = weather_label(", ".join(filter(None, (wind, period))), language)
        if share and not math.isnan(bearing):
            names.append(name)
            petal = matrix.setdefault(float(bearing), {})
            petal[name] = petal.get(name, 0.0) + 100 * float(share)
    kinds = list(dict.fromkeys(names))
    bands: list[dict[str, Any]] = []
    for bearing, petal in matrix.items():
        held = sorted(petal, key=kinds.index)
        for name, outer in zip(held, accumulate(map(petal.__getitem__, held)), strict=True):
            label = f"{_direction(bearing, language)['label']} {name}".strip()
            tip = f"{label}: {number(petal[name], '.3g', language)} %"
            bands.append(
                {"bearing": bearing, "kind": kinds.index(name), "outer": outer, "tip": tip}
            )
    longest = max((band["outer"] for band in bands), default=1.0)
    step = next(step for step in (1, 2, 5, 10, 25, 50) if longest <= 4 * step)
    rings = range(step, math.ceil(longest / step) * step + 1, step)
    return {
        "title": text("workbench.forms_rose", language),
        "caption": Message("workbench.forms_rose_caption", calm=100 * rose.calm).text(language),
        "compass": text("weather.compass", language).split(),
        "sectors": rose.sectors,
        "rings": [{"share": share, "label": f"{share} %"} for share in rings],
        "kinds": kinds,
        "bands": bands[::-1],
    }
