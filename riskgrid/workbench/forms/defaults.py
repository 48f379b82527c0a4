"""What holds for a key that is left out, and where that comes from. The worker works this out."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.messages import catalogue, localize, number, text
from riskgrid.hazards.batch import EDITIONS
from riskgrid.hazards.keys import air_of
from riskgrid.hazards.methodology import Entry
from riskgrid.hazards.model import all_constants, models
from riskgrid.hazards.substance_records import find_substance, is_same
from riskgrid.report.wording import keys_in_words, model_label, origin_text, value_cell
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.forks import with_defaults
from riskgrid.scenarios.model_calls import site_conditions
from riskgrid.scenarios.outcomes import Case, Node
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.site.description import Site, methodology_of
from riskgrid.site.equipment_keys import EQUIPMENT_KEYS
from riskgrid.site.people import subgroups_of
from riskgrid.site.records import Record, blocks
from riskgrid.site.rose import CALM_BELOW
from riskgrid.site.scenario_keys import NODE_KEYS, REST, SOURCES, inheritable, value_keys
from riskgrid.site.shipped_trees import ShippedRecord, tree_numbers
from riskgrid.site.tree_library import TreeLibrary

#: A key's name, a value that it takes, and the words for that value's origin.
_Found = tuple[str, Any, str]


class Default(NamedTuple):
    """In the reader's language."""

    text: str
    origin: str
    #: Of a flag, as a field holds it: "true" or "false".
    flag: str = ""


def default_of(key: Key, values: Sequence[Any], origin: str, language: str) -> Default:
    """The default of a key that takes one value, or one in each of several branches or weathers."""
    unit = f" {key.unit(language)}".rstrip()
    if all(isinstance(value, float) for value in values):
        ends = dict.fromkeys(number(end(values), ".5g", language) for end in (min, max))
        return Default(" … ".join(ends) + unit, origin)
    cells = (value_cell(value, key, language) for value in values)
    words = dict.fromkeys(
        number(c, "g", language) if isinstance(c, float) else str(c) for c in cells
    )
    flag = str(values[0]).lower() if key.type == "flag" and len(words) == 1 else ""
    return Default(" / ".join(words) + unit, origin, flag)


def incidents_named(site: Site, scenario: str) -> list[Node]:
    """The roots of a scenario's event trees, one for each of its places."""
    cases = (case for case in outcomes_of(site).cases if case.scenario == scenario)
    roots = {case.incident: None for case in cases if case.incident}
    # The trees of `[domino]` are the program's, and no override reaches them.
    return [root for root in roots if root.stated]


def record_defaults(site: Site, block: str, name: str, language: str) -> dict[str, Default]:
    """By key, what the methodology, a preset, a formula or a model gives a record."""
    origins, keys = _Origins(site, language), blocks()[block].keys()
    if block != "scenario":
        return _gather(origins.of_settings(block, name), keys, language)
    roots = incidents_named(site, name)
    if not roots:
        found = origins.assumed(lambda case: case.scenario == name)
        return _gather(found, keys, language)
    own = roots[0].parameters.unit.values
    found = (each for each in origins.below(roots[0]) if each[0] not in own)
    defaults = _gather((*found, *origins.if_left_out(roots[0])), keys, language)
    if len(roots) > 1:
        code, place = "workbench.forms_at_place", roots[0].names
        for key, default in defaults.items():
            origin = text(code, language, origin=default.origin, place=place)
            defaults[key] = default._replace(origin=origin)
    return defaults


def branch_defaults(site: Site, node: Node, language: str) -> dict[str, Default]:
    """By key of an override, what holds at a branch, but for what overrides state there."""
    keys = blocks()["scenario"].key("override").nested
    overrides = set(map(id, node.parameters.unit.values.get("override", ())))
    stated = {key for key, record in node.stated.items() if id(record) in overrides}
    origins = _Origins(site, language)
    found = [each for each in origins.below(node) if each[0] not in stated]
    for key, record in node.stated.items():
        if key in NODE_KEYS and key not in stated:
            value = record.values[key]
            origin = origins.of_stated(record, key)
            if key == "probability" and isinstance(value, str):
                value, origin = origins.of_named_probability(node, value)
            found.append((key, value, origin))
    plain = [key for key in (keys() if keys else ()) if not key.nested]
    return _gather(found, plain, language)


def _gather(found: Iterable[_Found], keys: Sequence[Key], language: str) -> dict[str, Default]:
    values, origins = defaultdict(list), defaultdict[str, dict[str, None]](dict)
    for name, value, origin in found:
        if value is not None and not (isinstance(value, float) and not math.isfinite(value)):
            values[name].append(value)
            origins[name][origin] = None
    return {
        key.name: default_of(key, values[key.name], "; ".join(origins[key.name]), language)
        for key in keys
        if key.name in values and not key.nested
    }


class _Origins:
    """Finds the values in force in one site, and words their origins in one language."""

    def __init__(self, site: Site, language: str) -> None:
        self._site, self._language, self._methodology = site, language, methodology_of(site)
        self._entries: dict[str, dict[tuple[tuple[str, ...], str], Entry]] = {}

    def _say(self, name: str, /, **parameters: Any) -> str:
        return text(f"workbench.forms_from_{name}", self._language, **parameters)

    def _of_entry(self, entry: Entry) -> str:
        name = self._methodology.file or self._methodology.name
        name = catalogue(self._language, "terms").get(f"value_{name}", name)
        standing = text(f"methodology.standing_{entry.standing}", self._language)
        return self._say("methodology", name=name, standing=standing)

    def _of_formula(self, code: str) -> str:
        if code == "default":
            return self._say("key")
        formula = keys_in_words(text(f"formulas.{code}", self._language), self._language)
        return self._say("formula", formula=formula)

    def of_stated(self, record: Record, key: str) -> str:
        if not isinstance(record, ShippedRecord):
            return origin_text(record.origin_of(key), self._language)
        tree = record.address[0]
        if tree not in self._entries:
            numbers = tree_numbers(tree, self._methodology)
            self._entries[tree] = {(at.address, of.name): entry for at, of, entry in numbers}
        title = catalogue(self._language, "trees").get(f"title_{tree}", tree)
        entry = self._entries[tree].get((record.address, key))
        return ", ".join(
            [self._say("preset", name=title), *([self._of_entry(entry)] if entry else [])]
        )

    def of_named_probability(self, node: Node, word: str) -> tuple[float, str]:
        """The number that a word such as "rest" comes to at a branch, before its `factor`."""
        if word in (REST, SOURCES):
            factor = (
                math.prod(node.stated["factor"].values["factor"]) if "factor" in node.stated else 1
            )
            origin = self._say("formula", formula=text(f"trees.from_{word}", self._language))
            return (node.probability or 0.0) / (factor or math.nan), origin
        value, origin = next(((v, o) for k, v, o in self._at(node) if k == word), (math.nan, ""))
        return value, f"{localize(value_keys()[word].label, self._language)}: {origin}"

    def _at(self, node: Node) -> Iterator[_Found]:
        params = node.parameters
        for key, record in {**params.stated, **inheritable(node.stated)}.items():
            yield key, record.values[key], self.of_stated(record, key)
        for key, (value, code) in params.derived.items():
            if key not in params:
                yield key, value, self._of_formula(code)

    def of_settings(self, block: str, name: str) -> Iterator[_Found]:
        conditions, entries = site_conditions(self._site), self._methodology.constants
        if block == "method":
            calms = sum(share for speed, share in conditions.winds() if speed < CALM_BELOW)
            for key, own in entries.items():
                if key == "calm_share" and calms:
                    yield key, calms, self._of_formula("calms_of_rose")
                else:
                    yield key, own.value, self._of_entry(own)
        elif block == "constants":
            for key, constant in all_constants().items():
                entry = entries.get(key)
                value = entry.value if entry else None
                value = constant.of(EDITIONS[0]) if value is None else value
                yield key, value, self._of_entry(entry) if entry else self._say("key")
        elif block == "air":
            air, stated = air_of(conditions), self._site.table(block).values
            # Each model takes the pressure that its source does.
            for key in (each.name for each in blocks()[block].keys()):  # noqa: SIM118
                if key not in (*stated, "pressure"):
                    yield key, getattr(air, key, None), self._say("key")
        elif block == "people":
            stated = next((r.values for r in self._site.all(block) if r.id == name), {})
            places = (
                place for s in subgroups_of(self._site) if s.name == name for place in s.places
            )
            for place in places:
                if "indoors" not in stated and place.day_and_night:
                    yield "indoors", place.indoors, self._say("indoor_rules")
                if "indoor_risk" not in stated and place.indoor_risk:
                    yield "indoor_risk", float(place.indoor_risk), self._say("rooms")
        elif block == "substance":
            yield from self._of_substance(name)

    def below(self, top: Node) -> Iterator[_Found]:
        """All that is stated, derived or assumed at a node and in the branches that follow it."""
        nodes = list(top.walk(escalations=False))
        found = [each for node in nodes for each in self._at(node)]
        cases = {id(case) for node in nodes for case in node.cases}
        # A model's `height` or `mass` is not the unit's.
        passed = {key for key, _, _ in found} | EQUIPMENT_KEYS
        yield from found
        yield from (e for e in self.assumed(lambda case: id(case) in cases) if e[0] not in passed)

    def if_left_out(self, root: Node) -> Iterator[_Found]:
        """What the preset or a formula would give in place of each value that a unit states."""
        params, unit = root.parameters, root.parameters.unit
        quiet = replace(params.context, diagnostics=Diagnostics(), read={}, unconfirmed={}, memo={})
        for key in inheritable(unit) if "preset" in unit.values else ():
            others = {name: record for name, record in inheritable(unit).items() if name != key}
            without = replace(params, context=quiet, stated=others, derived={})
            # Two formulas may each need the other's key.
            with suppress(InputError, RecursionError):
                without = with_defaults(without, TreeLibrary(self._site).find("preset", unit))
                if key in without:
                    yield key, without[key], self.of_stated(without.stated[key], key)
                elif key in quiet.formulas:
                    yield key, without[key], self._of_formula(without.derived[key].code)

    def assumed(self, is_wanted: Callable[[Case], bool]) -> Iterator[_Found]:
        """What the models of these cases took without being given it."""
        outcomes = outcomes_of(self._site)
        wanted = np.array([is_wanted(case) for case in outcomes.cases], dtype=bool)
        for group in (group for group in outcomes.groups if wanted[group.case].any()):
            rows = wanted[group.case]
            effects = outcomes.cases[group.case[rows][0]].effects
            for model, effect, assumed in zip(group.models, effects, group.assumed, strict=False):
                of_model = self._say("model", name=model_label(model, self._language))
                known = {
                    key: rest for key, *rest in self._of_substance(effect.values.get("substance"))
                }
                for key in assumed.keys() & models()[model].keys_by_name.keys():
                    values = [assumed[key]]
                    if isinstance(column := assumed[key], np.ndarray):
                        values = (
                            np.unique(column[rows]).tolist() if column.shape == rows.shape else []
                        )
                    own, origin = known.get(key, (None, of_model))
                    yield from ((key, v, origin if is_same(v, own) else of_model) for v in values)

    def _of_substance(self, name: str | None) -> Iterator[_Found]:
        """The properties that the site does not state itself."""
        if name is None:
            return
        with suppress(BadValueError):
            known = find_substance(name, site_conditions(self._site).substances, self._methodology)
            for key in known.properties.keys() - known.stated:
                code = "substance_unconfirmed" if key in known.unconfirmed else "substance"
                yield key, known.properties[key], self._say(code)
