"""Keys, values and locations of the site file, and notes on verdicts, in the reader's language."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

from riskgrid.core.locations import Location
from riskgrid.core.messages import Message, Rendered, catalogue, localize, text
from riskgrid.hazards.levels import Levels
from riskgrid.hazards.model import described
from riskgrid.hazards.probits import ProbitConstants
from riskgrid.hazards.substances import built_in
from riskgrid.report.documents.content import Cell, written
from riskgrid.schema.hours import Hours
from riskgrid.schema.keys import Key
from riskgrid.schema.spelling import fold
from riskgrid.schema.units import VolumeFlow
from riskgrid.site.scenario_keys import value_keys

_CYRILLIC = re.compile("[а-яё]", re.IGNORECASE)
_KEY = re.compile(r"\[(?:tree|preset)\.(?P<tree>[\w-]+)\]|(?<![\w\[.])[a-z][a-z_]{2,}(?![a-z_])")
_BOUND = re.compile(r"\b(?P<bound>(?P<name>[a-z_]+) [<>]=? [0-9]+)(?: (?P<unit>mm|kPa|t))?(?=[`,])")
#: Beside a verdict, no more subgroups are named. Tables and `summary.json` have them all.
_SUBGROUPS_NAMED = 10


def verdict_notes(
    summary: Mapping[str, Any], verdict: Mapping[str, Any], language: str
) -> list[str]:
    """The sentences that stand beside one of the summary's verdicts."""
    notes = [caveat["text"] for caveat in verdict["caveats"]]
    if len(over := verdict["over_limit"]) > 1:
        named = tuple(Message("criteria.subgroup_risk", **s) for s in over[:_SUBGROUPS_NAMED])
        code = "criteria.over_limit" if len(named) == len(over) else "criteria.over_limit_more"
        notes.insert(0, Rendered(Message(code, names=named, more=len(over) - len(named)), language))
    return notes + limit_notes(summary, verdict, language)


def limit_notes(summary: Mapping[str, Any], entry: Mapping[str, Any], language: str) -> list[str]:
    """A sentence on the limits of the models that bear on an entry of the summary, if any do."""
    labels = [m["label"] for m in summary["model_limits"] if m["code"] in entry["model_limits"]]
    if not labels:
        return []
    joined = reduce(lambda a, b: Message("run.semicolon", a=a, b=b), labels)
    return [Rendered(Message("criteria.model_limits", labels=joined), language)]


def view_factor_reason(steps: Mapping[str, float], language: str) -> str:
    """Why a flame's view factor is 1 and not that of its two parts; empty where it is theirs."""
    if steps.get("view_factor") != 1 or "vertical_view_factor" not in steps:
        return ""
    reason = "capped" if steps["transmissivity"] < 1 else "leaning" if steps["tilt"] else "flame"
    return text(f"report.view_{reason}", language)


def origin_text(origin: Location, language: str) -> str:
    """Where a value stands. The key is left out, unless it is a table's column."""
    if origin.kind == "preset":
        return text("trees.from_preset", language, place=Location(entries=origin.entries))
    shown = replace(origin, key="") if origin.row is None else replace(origin, entries=())
    return shown.text(language)


def keys_in_words(words: str, language: str) -> str:
    """Our own formula or condition, for a reader who does not know the site file's keys."""
    keys, titles = value_keys(), catalogue(language, "trees")

    def worded(found: re.Match[str]) -> str:
        name = found["tree"] or found[0]
        if found["tree"]:
            return titles.get(f"title_{name}", found[0])
        if language == "en" and "_" not in name:
            return name
        if name in keys or name in catalogue(language, "labels"):
            return localize(keys.get(name, Key(name, "")).label, language)
        choice = next((key for key in keys.values() if name in key.choices), None)
        negation = text("templates.not", language) if name == "not" else name
        return _translate_value(name, choice, language) if choice else negation

    def with_unit(found: re.Match[str]) -> str:
        stated = found["unit"] and text(f"trees.bound_{found['unit'].lower()}", language)
        unit = stated or unit_label(keys.get(found["name"]), language)
        return f"{found['bound']} {unit}".rstrip()

    words = _KEY.sub(worded, _BOUND.sub(with_unit, words)).replace("`", "")
    return words.replace(">=", "≥").replace("<=", "≤").replace("!=", "≠")


def _spelling_in(name: str, others: Iterable[str], language: str) -> str:
    """Choices and substances list their Russian names among their other spellings."""
    return next(filter(_CYRILLIC.search, others), name) if language == "ru" else name


def key_label(name: str, key: Key | None, language: str) -> str:
    """Capitalised. `name` serves for a value that no key declares."""
    label = localize((key or Key(name, "")).label, language)
    return label[:1].upper() + label[1:]


def unit_label(key: Key | None, language: str) -> str:
    return key.unit(language) if key else ""


def model_label(model: str, language: str) -> str:
    return catalogue(language, "trees").get(f"model_{model}") or described(model, "title", language)


def group_text(group: str, language: str) -> str:
    """A built-in group's name in the language; any other group's as the user wrote it."""
    return catalogue(language, "people").get(f"group_{group}", group)


def value_cell(value: Any, key: Key | None, language: str) -> Cell:
    """A number as it is, and anything else in words."""
    words, name = catalogue(language, "terms"), key.name if key else ""
    if isinstance(value, bool):
        return words["yes" if value else "no"]
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, ProbitConstants):
        value = {letter: term for letter, term in vars(value).items() if term is not None}
        return "; ".join(f"{k} = {written(v, 'exact', language)}" for k, v in value.items())
    if isinstance(value, VolumeFlow):
        flow = written(value.cubic_metres_per_second * 3600, "exact", language)
        return text("report.volume_flow", language, flow=flow)
    if isinstance(value, Levels):
        return value.text(language)
    if isinstance(value, Hours):
        return _hours_text(value, language)
    if name == "months":
        return " ".join(text("people.months", language).split()[month] for month in value)
    if isinstance(value, Mapping | tuple | list):
        parts = value.items() if isinstance(value, Mapping) else value
        cells = [value_cell(part, key, language) for part in parts]
        pair = len(value) == 2 and isinstance(cells[0], str) and not isinstance(cells[1], str)
        pair = pair or (name == "shelter" and isinstance(value[0], str))
        return (" " if pair else "; ").join(written(c, "exact", language) for c in cells)
    return _translate_value(str(value), key, language)


def _translate_value(value: str, key: Key | None, language: str) -> str:
    if key is None or key.type in ("text", "texts"):
        known = built_in().get(fold(value)) if key and key.name in ("substance", "like") else None
        if known:
            return _spelling_in(known.name, known.aliases, language)
        if key and key.name == "preset":
            return catalogue(language, "trees").get(f"title_{value}", value)
        if key and key.name == "group":
            return catalogue(language, "terms").get(f"value_{value}", value)
        return value
    if key.name == "model":
        return model_label(value, language)
    term = catalogue(language, "terms").get(f"value_{value}")
    return term or _spelling_in(value, key.choices.get(value, ()), language)


def _hours_text(hours: Hours, language: str) -> str:
    """As the user wrote them, with the days in the report's language."""
    days = [text("people.days", code).split() for code in ("en", language)]
    names = {english.casefold(): day for english, day in zip(*days, strict=True)}
    return re.sub(r"[A-Za-z]+", lambda m: names.get(m[0][:3].casefold(), m[0]), str(hours))


def wind_words(wind_from: float | None, language: str) -> str:
    if wind_from is None:
        return ""
    point = text("weather.compass", language).split()[round(wind_from / 45) % 8]
    return text("situations.wind_from", language, point=point, bearing=round(wind_from) % 360)
