"""Typed values: from a table's cell to the site file's form and back, and multiplied."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import shapely

from riskgrid.readers.records.columns import Column, is_numeric
from riskgrid.readers.records.rows import is_empty
from riskgrid.readers.toml_text import inline_toml
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.numbers import DecimalMark, Labelled, Percent, split_number
from riskgrid.schema.spelling import as_text, fold
from riskgrid.schema.uncertain import VALUE_PARTS
from riskgrid.schema.units import UNITS, conversion
from riskgrid.schema.values import parse_value
from riskgrid.workspace.formats.toml import is_same, toml_value

#: Stands for the meaning of any value that its key refuses.
_FAULTY = object()


def storable(value: Any) -> Any:
    """A value of `copy_as_toml` in the types that a site file holds. A shape becomes its WKT."""
    if isinstance(value, dict):
        return {name: storable(part) for name, part in value.items() if part is not None}
    if isinstance(value, list):
        return list(map(storable, value))
    if isinstance(value, shapely.Geometry):
        return shapely.to_wkt(value, rounding_precision=9, output_dimension=2)
    if isinstance(value, str):
        return value.encode("utf-8", "replace").decode()
    if isinstance(value, float):
        return float(value)
    if isinstance(value, int | datetime.date | datetime.time):
        return value
    raise BadValueError("workspace.not_storable", kind=type(value).__name__)


def _meaning(key: Key, raw: Any, unit: str | None = None, mark: DecimalMark = None) -> Any:
    try:
        return parse_value(key, raw, unit, mark)
    except BadValueError:
        return _FAULTY


def means_same(key: Key | None, one: Any, other: Any) -> bool:
    """Whether two typed values are read alike, or are both refused."""
    if one is None or other is None:
        return one is other
    if is_same(one, other) or key is None or key.nested:
        return is_same(one, other)
    first, second = _meaning(key, one), _meaning(key, other)
    if type(first) is float and type(second) is float:
        return abs(first - second) <= 1e-12 * abs(first)
    laws = (getattr(value, "distribution", None) for value in (first, second))
    return bool(first == second) and next(laws) == next(laws)


def _plain(number: float) -> int | float:
    """Without the noise of arithmetic, and without a point if it is whole."""
    number = float(f"{number:.15g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _with_unit(number: float, unit: str | None) -> Any:
    return f"{toml_value(_plain(number))} {unit}" if unit else _plain(number)


def typed_value(
    cell: Any, column: Column, mark: DecimalMark, substitutes: Mapping[str, Any]
) -> Any:
    """A cell as the site file would state it; None if it is empty. `substitutes` are folded."""
    key, unit = column.key, column.unit or None
    if is_empty(cell):
        return None
    if substitutes and (entry := fold(as_text(cell))) in substitutes:
        return None if substitutes[entry] == "" else substitutes[entry]
    if isinstance(cell, str) and cell[0] in "{[" and key.type != "text":
        cell = inline_toml(cell)
    elif isinstance(cell, str) and key.type == "texts":
        parts = [part for part in map(str.strip, re.split(r"[;\n]", cell)) if part]
        return parts if len(parts) != 1 else parts[0]
    elif isinstance(cell, str) and key.quantity == "angle":
        mark = "," if "," in cell else "."
    if key.nested or not (is_numeric(key) or key.type == "custom"):
        return cell if isinstance(cell, bool | list | dict) else as_text(cell)
    typed, meant = _typed_number(cell, key, unit, mark), _meaning(key, cell, unit, mark)
    if meant is _FAULTY or _meaning(key, typed) == meant:
        return typed
    # Such as a list in one cell, or a unit that starts with a number.
    if isinstance(meant, tuple) and key.type == "numbers":
        return list(map(_plain, meant))
    return _plain(meant) if type(meant) is float else as_text(cell)


def _typed_number(cell: Any, key: Key, unit: str | None, mark: DecimalMark) -> Any:
    if isinstance(cell, list):
        return [_typed_number(part, key, unit, mark) for part in cell]
    if isinstance(cell, dict):
        parts = cell.keys() & {*VALUE_PARTS, "sd"}
        return cell | {name: _typed_number(cell[name], key, unit, mark) for name in parts}
    if isinstance(cell, Percent) and key.quantity == "share":
        return _with_unit(100 * cell, "%")
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return _with_unit(cell, cell.unit if isinstance(cell, Labelled) else unit)
    with suppress(BadValueError):
        number, stated = split_number(as_text(cell), mark)
        if not stated or key.type != "custom":
            return _with_unit(number, stated or unit)
    return as_text(cell)


def cell_value(raw: Any, column: Column, mark: str) -> Any:
    """What to write in a column for a typed value: in its unit, and a number if it is one alone."""
    key = column.key
    if isinstance(raw, list) and not any(isinstance(part, list | dict) for part in raw):
        return "; ".join(cell_text(cell_value(part, column, mark), mark) for part in raw)
    if isinstance(raw, list | dict):
        return toml_value(raw)
    if not is_numeric(key) or isinstance(raw, bool):
        return raw
    with suppress(BadValueError):
        number, unit = split_number(raw) if isinstance(raw, str) else (raw, "")
        if not isinstance(number, int | float):
            return str(raw)
        if column.unit and not unit:
            if not conversion(column.unit, key.quantity).by_volume:
                return _plain(_in_unit(number, column.unit, key))
            unit = UNITS[key.quantity][0]
        own = column.unit and conversion(unit, key.quantity) == conversion(
            column.unit, key.quantity
        )
        return f"{cell_text(_plain(number), mark)} {unit}" if unit and not own else _plain(number)
    return raw


def cell_text(value: Any, mark: str) -> str:
    if isinstance(value, bool | int | float):
        text = toml_value(value)
        # 1,125 could be a thousand and more.
        is_doubtful = re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text)
        return (text + "0" if is_doubtful else text).replace(".", mark)
    return "" if value is None else str(value)


def _in_unit(number: float, unit: str, key: Key) -> float:
    convert = conversion(unit, key.quantity)
    # Subtracting the zero of °C leaves noise in the last digits.
    shifted = round(number - float(convert.offset), 9) if convert.offset else number
    return shifted / float(convert.scale)


def multiplied(key: Key, raw: Any, factor: float) -> Any:
    """A number, a list or a distribution times a factor, in the units in which it was typed."""
    if isinstance(raw, list) and key.type == "numbers":
        # Factors on a frequency multiply each other, so one of them takes it.
        scaled = 1 if key.name == "factor" else len(raw)
        return [multiplied(key, part, factor) for part in raw[:scaled]] + raw[scaled:]
    if isinstance(raw, dict):
        # Its source does not vouch for the new value.
        table = {name: part for name, part in raw.items() if name != "source"}
        if table.keys() == {"value"}:
            return multiplied(key, table["value"], factor)
        parts = table.keys() & VALUE_PARTS
        if parts and not factor:
            return 0
        if parts:
            spread = {"sd": _multiplied_sd(key, table["sd"], factor)} if "sd" in table else {}
            return table | {name: multiplied(key, table[name], factor) for name in parts} | spread
    meant = _meaning(key, raw)
    if isinstance(meant, tuple) and key.type == "numbers" and len(meant) > 1:
        return multiplied(key, list(map(_plain, meant)), factor)
    if key.type not in ("number", "numbers") and not isinstance(meant, float):
        raise BadValueError("loading_faults.not_multipliable")
    if isinstance(raw, str):
        with suppress(BadValueError):
            number, unit = split_number(raw)
            if unit and (convert := conversion(unit, key.quantity)).offset:
                return _with_unit(_in_unit(convert(number) * factor, unit, key), unit)
            return _with_unit(number * factor, unit)
        raw = meant[0] if isinstance(meant, tuple) else meant
    if isinstance(raw, bool) or not isinstance(raw, int | float):
        raise BadValueError("loading_faults.not_multipliable")
    return _plain(raw * factor)


def _multiplied_sd(key: Key, raw: Any, factor: float) -> Any:
    number, unit = (raw, "") if isinstance(raw, int | float) else split_number(str(raw))
    return raw if unit == "%" and key.quantity != "share" else _with_unit(number * factor, unit)
