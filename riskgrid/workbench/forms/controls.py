"""The control that fits a key, with its wording. All of it follows from the `Key`."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

from riskgrid.core.messages import catalogue, number, text
from riskgrid.hazards.methodology import methodology_names
from riskgrid.readers.records.columns import is_numeric
from riskgrid.report.wording import key_label, value_cell
from riskgrid.schema.compass import CALM
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.units import UNITS, unit_label
from riskgrid.site.blocks.outputs import FORMATS
from riskgrid.site.equipment_keys import PROBABILITY_KEYS
from riskgrid.site.records import blocks
from riskgrid.site.scenario_keys import SOURCES, value_keys
from riskgrid.workbench.forms.week import hours_of

#: A text key offers the names of the block that it is named after. These name something else.
_NAMED_OTHERWISE = {
    **dict.fromkeys(("on", "bund", "boundary", "facing", "within", "near"), "plan"),
    **dict.fromkeys(("unit", "consequences", "grids"), "scenario"),
    **dict.fromkeys(("compare", "measures"), "variant"),
    "like": "substance",
    "group": "group",
}


def capitalized(words: str) -> str:
    return words[:1].upper() + words[1:]


def label_of(key: Key, language: str) -> str:
    return key_label(key.name, key, language)


def options_of(key: Key, values: Iterable[str], language: str) -> list[dict[str, str]]:
    own, titles = catalogue(language, "workbench"), catalogue(language, "criteria")
    methods = catalogue(language, "people")

    def label(value: str) -> str:
        title = (
            titles.get(value) if key.topic == "criterion" and f"{value}_source" in titles else ""
        )
        return (
            own.get(f"forms_value_{value}")
            or methods.get(f"method_{value}")
            or title
            or str(value_cell(value, key, language))
        )

    return [{"value": value, "label": label(value)} for value in values]


def control_of(key: Key, language: str) -> dict[str, Any]:
    """What a field shows of its key, whatever its value."""
    words = _words_taken(key.parse) if key.parse and not key.choices else ()
    names = _NAMED_OTHERWISE.get(key.name, key.name if key.name in blocks() else "")
    return {
        "name": key.name,
        "label": label_of(key, language),
        "unit": key.unit(language),
        "help": capitalized(key.help.text(language)),
        "range": _range_text(key, language),
        "required": key.required,
        "control": _kind_of(key, words),
        "options": options_of(key, key.choices or words, language),
        "names": names if key.type in ("text", "texts") else "",
    }


def takes_hours(key: Key) -> bool:
    return hours_of(key, "Mon 08:00-16:00") is not None


def _kind_of(key: Key, words: tuple[str, ...]) -> str:
    if key.parse is None:
        kinds = {"records": "records", "flag": "flag", "choice": "choice", "texts": "list"}
        return kinds.get(key.type, "text")
    if takes_hours(key):
        return "hours"
    return "list" if words and isinstance(_parsed(key.parse, [words[0]]), tuple) else "text"


def _parsed(parse: Callable[[Any], Any], raw: Any) -> Any:
    with suppress(BadValueError):
        return parse(raw)
    return None


@cache
def _vocabulary() -> tuple[str, ...]:
    """The words that keys with a parser of their own are known to take."""
    terms = (code.partition("value_")[2] for code in catalogue("en", "terms"))
    flags = (key.name for key in value_keys().values() if key.type == "flag")
    others = (*FORMATS, *methodology_names(), SOURCES, *(key.name for key in PROBABILITY_KEYS))
    splits = ("kind", "source", "scenario", "day", "night")
    return tuple(dict.fromkeys(filter(None, (*others, *terms, *flags, *splits))))


@lru_cache(maxsize=256)
def _words_taken(parse: Callable[[Any], Any]) -> tuple[str, ...]:
    """A parser is asked, as it does not declare its words. None are offered if it takes any."""
    if _parsed(parse, "qqq") is not None:
        return ()
    if _parsed(parse, CALM) is not None:
        return (*text("weather.compass").split(), CALM)
    return tuple(word for word in _vocabulary() if _parsed(parse, word) is not None)


def _range_text(key: Key, language: str) -> str:
    ends = {"low": key.low, "high": key.high}
    ends = {name: end for name, end in ends.items() if math.isfinite(end)}
    if not is_numeric(key) and not ends:
        return ""
    shown = {name: number(end, ".7g", language) for name, end in ends.items()}
    code = "workbench.forms_range_" + "_".join(ends)
    sentences = (
        [text(code, language, **shown, unit=f" {key.unit(language)}".rstrip())] if ends else []
    )
    if others := [unit_label(unit) for unit in UNITS[key.quantity][1:]]:
        sentences.append(text("workbench.forms_other_units", language, units=others))
    return " ".join(sentences)
