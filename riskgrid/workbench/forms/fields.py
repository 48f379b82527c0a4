"""The fields of a form: each key with its value as typed, its default and its faults."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from riskgrid.core.diagnostics import InputError
from riskgrid.core.messages import Message, localize, text
from riskgrid.hazards.model import Model, models
from riskgrid.readers.records.inline import GEOMETRY, PLACE_NAMES, complete_forms
from riskgrid.schema.hours import ALL_HOURS, Hours
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.values import parse_value
from riskgrid.site.addresses import address_of
from riskgrid.site.description import Site
from riskgrid.site.equipment_keys import UNIT_KEYS
from riskgrid.site.records import Record
from riskgrid.site.scenario_keys import NODE_KEYS, value_keys
from riskgrid.site.shipped_trees import ShippedRecord, shipped_text
from riskgrid.site.tree_library import TreeLibrary
from riskgrid.workbench.forms.controls import control_of, label_of, takes_hours
from riskgrid.workbench.forms.defaults import Default, default_of
from riskgrid.workbench.forms.items import Item, Mark, level_of
from riskgrid.workbench.forms.typed import Steps, cell_text, parts_of, record_at, text_of
from riskgrid.workbench.forms.week import bars_of, hours_of

#: A form with no more keys than the first shows them all, and a longer one this many of the first.
_SHORT_FORM, _LEADING = 13, 4
#: How many keys of a model, among those with no default, are shown before "more".
_OF_MODEL = 5
#: The field of a variant in which a new change is typed, as `address = value`.
NEW_CHANGE = Key("change", "option", "text")


def model_of(values: Mapping[str, Any]) -> Model | None:
    with suppress(BadValueError):
        if "model" in values:
            return models()[parse_value(value_keys()["model"], values["model"])]
    return None


@cache
def _preset_needs(block: str, name: str) -> tuple[str, ...]:
    """The keys that the comment at the head of a shipped preset or tree names."""
    with suppress(InputError):
        found = TreeLibrary(Site("", Path())).find(block, Record("", {block: name}))
        if isinstance(found, ShippedRecord):
            head = re.split(r"(?m)^\[", shipped_text(found.address[0]), maxsplit=1)[0]
            return tuple(re.findall(r"`([a-z_]+)", head))
    return ()


def needed_keys(keys: Sequence[Key], stated: Mapping[str, Any]) -> list[str]:
    """The names of the keys to show before "more" even if they are empty, in their order."""
    names = [key.name for key in keys]
    place = [key.name for key in keys if key.name in complete_forms(stated)]
    if not (place or "geometry" in stated or "places" in stated):
        place = ["on", "x", "y"]
    needed = [*(key.name for key in keys if key.required), "name", *place]
    others = [key for key in keys if key.name not in PLACE_NAMES]
    if "model" not in names:
        needed += [
            key.name for key in (others if len(others) <= _SHORT_FORM else others[:_LEADING])
        ]
        needed += [key.name for key in others if takes_hours(key)]
    elif "preset" in stated:
        needed += ["preset", *_preset_needs("preset", text_of(stated["preset"]))]
    else:
        is_whole = "preset" in names
        if not is_whole:
            needed = [name for name in needed if name not in PLACE_NAMES or name in stated]
        is_bare = stated.keys().isdisjoint(("model", "tree", "branch", "effects"))
        has_frequency = not stated.keys().isdisjoint(("frequency", "frequency_per_km"))
        needed += ["preset"] * is_bare
        needed += ["frequency" if is_whole else "probability"] * (not has_frequency)
        needed += ["model", "branch"] * is_bare
        needed += _preset_needs("tree", text_of(stated["tree"])) if "tree" in stated else ()
        if model := model_of(stated):
            open_keys = [key for key in model.keys if key.default is None and key.parse is None]
            needed += ["model", *(key.name for key in open_keys[:_OF_MODEL])]
    return [name for name in dict.fromkeys(needed) if name in names]


def _changes_of(table: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """A variant's values by their addresses."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _changes_of(value, (*above, name))
        else:
            yield address_of((*above, name)), value


def _without_place(message: Message, language: str) -> str:
    """A warning starts with its location, which goes without saying at its own field."""
    where = localize(message.parameters.get("where", ""), language)
    return message.text(language).removeprefix(f"{where}: ")


@dataclass
class Form:
    """The form of an item, or of the record nested in it at `steps`."""

    item: Item
    steps: Steps
    language: str
    marks: Sequence[Mark] = ()
    #: What the worker has found, and whether that was for an earlier state of the site.
    defaults: Mapping[str, Default] = field(default_factory=dict)
    is_stale: bool = False

    def __post_init__(self) -> None:
        item, keys = self.item, self.item.keys()
        #: What the record takes from those around it, and the words for that origin.
        shared = {k: v for k, v in item.shared.items() if k in item.values and k != "name"}
        around = {} if self.steps else {**shared, **item.inherited}
        self._around = {name: (value, "block") for name, value in around.items()}
        for depth, name in enumerate(self.steps[::2]):
            outer = record_at(item.stated, self.steps[: 2 * depth]) or {}
            passed = outer.keys() - NODE_KEYS - {"source"}
            self._around |= {key: (outer[key], "outer") for key in passed}
            if name in ("escalation", "override"):
                # What holds there depends on the neighbour or the branch.
                self._around = {}
            nested = next((key.nested for key in keys if key.name == name), None)
            keys = list(nested()) if nested else []
        self.values = dict(record_at(item.stated if self.steps else item.values, self.steps) or {})
        if item.block == "variant":
            self.values = dict(_changes_of(self.values))
            keys = [*keys, *(Key(address, "", "custom") for address in self.values), NEW_CHANGE]
        if item.form == "named" and not self.steps:
            self.values["name"] = item.name
        self._around = {k.name: self._around[k.name] for k in keys if k.name in self._around}
        self.stated = {name: value for name, (value, _) in self._around.items()} | self.values
        model = None if "preset" in item.stated else model_of(self.stated)
        #: A model has its own range, default and help for a key that it shares.
        self._of_model = model.keys_by_name if model else {}
        self.keys = {key.name: self._of_model.get(key.name, key) for key in keys}
        for name in self.values.keys() - self.keys.keys():
            unknown = Key(name, "", "custom")
            self.keys[name] = replace(GEOMETRY, parse=None) if name == GEOMETRY.name else unknown

    def _marks_at(self, key: str) -> list[Mark]:
        return [mark for mark in self.marks if (mark.steps, mark.key) == (self.steps, key)]

    def _worded(self, marks: Sequence[Mark]) -> list[dict[str, Any]]:
        texts = {_without_place(mark.message, self.language): mark.is_fault for mark in marks}
        return [{"text": t[:1].upper() + t[1:], "bad": bad} for t, bad in texts.items()]

    def faults(self) -> list[dict[str, Any]]:
        """Those of the record that belong to none of its fields."""
        here = (mark for mark in self.marks if mark.steps == self.steps)
        return self._worded([mark for mark in here if mark.key not in self.keys])

    def fields(self, leading: Sequence[str] = ()) -> list[dict[str, Any]]:
        """In the order to show them. `leading` replaces the keys that the record needs."""
        keys = list(self.keys.values())
        first = dict.fromkeys(leading or needed_keys(keys, self.stated))
        stated = self.values if self.steps else self.stated
        first |= {k.name: None for k in keys if k.name in stated or self._marks_at(k.name)}
        if self.item.record is None and not self.steps:
            # The rows of a file have their own names and places.
            first = dict.fromkeys(n for n in self.keys if n in stated or self._marks_at(n))
        rank = {name: number for number, name in enumerate(first)}

        own = self._of_model or {key.name for key in UNIT_KEYS}

        def order(key: Key) -> tuple[int, bool, bool]:
            return rank.get(key.name, len(rank)), key.name not in self.defaults, key.name not in own

        return [self._field(key) | {"first": key.name in first} for key in sorted(keys, key=order)]

    def _field(self, key: Key) -> dict[str, Any]:
        shown, raw = control_of(key, self.language), self.values.get(key.name)
        if not key.topic:
            shown |= {"label": key.name, "help": ""}
        shown |= {"default": self._default(key), "faults": self._worded(self._marks_at(key.name))}
        kind, value = shown["control"], cell_text(key, raw)
        items = [] if raw is None else raw if isinstance(raw, list) else [raw]
        if kind == "records" and (raw is None or parts_of(raw)):
            return shown | {"value": "", "parts": self._parts(key)}
        if kind == "list" and all(isinstance(item, str | int | float) for item in items):
            return shown | {"value": [text_of(item) for item in items]}
        if kind == "hours":
            given = self.stated.get(key.name)
            hours = self.hours(key) or (ALL_HOURS if given is None else Hours(()))
            return shown | {"value": value, "bars": bars_of(hours)}
        if kind in ("choice", "flag"):
            with suppress(BadValueError):
                return shown | {"value": "" if raw is None else text_of(parse_value(key, raw))}
        # Any value that its control cannot hold stays in sight as text.
        return shown | {"control": "text", "value": value}

    def hours(self, key: Key) -> Hours | None:
        """The hours that hold for a key, if any are stated or it has some by default."""
        if key.name in self.stated:
            return hours_of(key, self.stated[key.name])
        return key.default if isinstance(key.default, Hours) else None

    def _default(self, key: Key) -> dict[str, Any] | None:
        name, is_stale, is_plain = key.name, False, False
        if name in self._around:
            raw, where = self._around[name]
            origin = text(f"workbench.forms_from_{where}", self.language)
            found = Default("…" if key.nested else cell_text(key, raw), origin)
            with suppress(BadValueError):
                if key.type in ("flag", "choice"):
                    found = default_of(key, [parse_value(key, raw)], origin, self.language)
        elif name in self.defaults:
            found, is_stale = self.defaults[name], self.is_stale
        elif key.default in (None, (), "") or self._is_open(name):
            return None
        else:
            origin = text("workbench.forms_from_key", self.language)
            found, is_plain = default_of(key, [key.default], origin, self.language), True
        return found._asdict() | {"stale": is_stale, "is_plain": is_plain}

    def _is_open(self, name: str) -> bool:
        """Whether a preset or a model decides a key's default, as only the worker can tell."""
        return "model" in self.keys and name in value_keys() and name not in self._of_model

    def _parts(self, key: Key) -> list[dict[str, str]]:
        own = self.values if self.steps else self.stated
        keys = {each.name: each for each in (key.nested() if key.nested else ())}
        parts = []
        for index, part in enumerate(parts_of(own.get(key.name))):
            steps = (*self.steps, key.name, index)
            marks = (mark for mark in self.marks if mark.steps[: len(steps)] == steps)
            title, rest = part_title(key, part, index, self.language)
            said = (
                f"{label_of(keys[name], self.language).lower()} {cell_text(keys[name], part[name])}"
                for name in rest
                if name in keys and not keys[name].nested
            )
            parts.append({"title": title, "summary": ", ".join(said), "level": level_of(marks)})
        return parts


def part_title(
    key: Key, part: Mapping[str, Any], index: int, language: str
) -> tuple[str, list[str]]:
    """What a nested record goes by, and its other keys. With no name, that is its first text."""
    keys = (each for each in (key.nested() if key.nested else ()) if each.name in part)
    naming = next((each for each in keys if each.type in ("text", "texts", "choice")), None)
    if naming is None:
        return f"{label_of(key, language)} {index + 1}", list(part)
    return cell_text(naming, part[naming.name]), [name for name in part if name != naming.name]
