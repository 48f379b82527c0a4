"""Event trees as tables and text: their end states, and each value with its origin."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from riskgrid.core.messages import Message, Rendered, catalogue, number, text
from riskgrid.report.wording import model_label, origin_text
from riskgrid.scenarios.outcomes import Node
from riskgrid.site.records import Record
from riskgrid.site.scenario_keys import REST, SOURCES, inheritable, value_keys

#: A key, its value, and the kind and the text of its origin.
_Value: TypeAlias = tuple[str, Any, str, str]
_OriginOf: TypeAlias = Callable[[Record, str], tuple[str, str]]

_WEIGHT_KEYS = ("probability", "frequency", "frequency_per_km", "factor", "count", "in_use")
_QUANTITIES = {
    "frequency": "frequency",
    "frequency_per_km": "frequency_per_km",
    "evaporation": "mass_flow",
    "roof_area": "area",
    "rim_area": "area",
    "burning_area": "area",
    "mean_flow": "mass_flow",
    "release_time": "time",
}


class EndStateRow(NamedTuple):
    """An end state of a tree. The fields are the keys of `endings` in `check --tree --json`."""

    id: str
    #: In the site's language.
    name: str
    #: Empty where it is harmless.
    models: tuple[str, ...]
    #: Per year.
    frequency: float
    #: kg, or None where the scenario does not tell.
    released: float | None = None
    taking_part: float | None = None


class ValueRow(NamedTuple):
    """A value that a tree used. The fields are the keys of `values` in `check --tree --json`."""

    #: Of the incident or branch where the value first holds.
    id: str
    name: str
    key: str
    #: In SI units.
    value: Any
    unit: str
    #: `input`, `preset`, `default` or `computed`.
    kind: str
    #: The file and row, or the formula.
    origin: str


def end_state_row(node: Node) -> EndStateRow:
    name = Rendered(node.names, node.language)
    if not node.cases:
        return EndStateRow(node.id, name, (), node.frequency)
    case = max(node.cases, key=lambda case: case.participating_mass or 0.0)
    models = tuple(effect.values["model"] for effect in case.effects)
    return EndStateRow(
        node.id, name, models, node.frequency, case.released, case.participating_mass
    )


def end_state_rows(incidents: Sequence[Node], language: str = "en") -> list[EndStateRow]:
    """The end states of these trees: every last branch, and what each fork leaves over."""
    rows, remainder = [], Message("trees.remainder")
    for node in (node for root in incidents for node in root.walk()):
        if not node.branches:
            rows.append(end_state_row(node))
        elif node.remainder:
            name = f"{node.name}/{remainder.text(language)}"
            rows.append(EndStateRow(f"{node.id}/{remainder.text('en')}", name, (), node.remainder))
    return rows


def value_rows(incidents: Sequence[Node], language: str = "en") -> list[ValueRow]:
    """Every value that was used, where it first holds, with its origin."""
    return [row for rows in value_rows_by_tree(incidents, language) for row in rows]


def value_rows_by_tree(incidents: Sequence[Node], language: str) -> Iterator[list[ValueRow]]:
    keys, units = value_keys(), catalogue(language, "trees")
    known_origins: dict[tuple[int, str], tuple[str, str]] = {}

    def origin_of(record: Record, key: str) -> tuple[str, str]:
        """Its kind and its text, which thousands of nodes share."""
        if (id(record), key) not in known_origins:
            origin = record.origin_of(key)
            known_origins[id(record), key] = origin.kind, origin_text(origin, language)
        return known_origins[id(record), key]

    def rows_from(node: Node, above: dict[str, Any]) -> Iterator[ValueRow]:
        shown, name = dict(above), Rendered(node.names, language=node.language)
        rows = list(_weight_values(node, language, origin_of))
        for key, value, kind, origin in _values_in_force(node, language, origin_of):
            if shown.get(key) != (value, origin):
                shown[key] = value, origin
                rows.append((key, value, kind, origin))
        for key, value, kind, origin in rows:
            quantity = _QUANTITIES.get(key, keys[key].quantity if key in keys else "")
            yield ValueRow(
                node.id, name, key, value, units.get(f"unit_{quantity}", ""), kind, origin
            )
        for branch in node.branches:
            yield from rows_from(branch, shown)
        for escalation in node.escalations:
            yield from rows_from(escalation, {})

    return (list(rows_from(root, {})) for root in incidents)


def _weight_values(node: Node, language: str, origin_of: _OriginOf) -> Iterator[_Value]:
    """The values behind a node's probability or frequency: key, value, kind and origin."""
    stated = node.stated
    keys = ["failure"] if "failure" in stated else [key for key in _WEIGHT_KEYS if key in stated]
    for key in keys:
        value = stated[key].values[key]
        if value in (REST, SOURCES):
            yield key, node.probability, "computed", text(f"trees.from_{value}", language)
        elif isinstance(value, str):
            yield key, node.probability, "computed", value
        else:
            yield key, value, *origin_of(stated[key], key)


def _values_in_force(node: Node, language: str, origin_of: _OriginOf) -> Iterator[_Value]:
    """The stated and derived values that were read at a node: key, value, kind and origin."""
    params = node.parameters
    for key, record in {**params.stated, **inheritable(node.stated)}.items():
        if (id(record), key) in params.context.read and key != "effects":
            yield key, record.values[key], *origin_of(record, key)
    for key, (value, code) in params.derived.items():
        if key not in params and value != math.inf:
            kind = "default" if code == "default" else "computed"
            yield key, value, kind, text(f"formulas.{code}", language)
    has_effects = node.cases and "effects" in params
    for part in params.stated["effects"].values["effects"] if has_effects else ():
        for key, value in part.values.items():
            yield key, value, part.origin.kind, origin_text(part.origin, language)


def outcome_title(row: EndStateRow, language: str) -> str:
    titles = (model_label(model, language) for model in row.models)
    return " + ".join(titles) or text("trees.harmless", language)


def mass_texts(row: EndStateRow, language: str) -> dict[str, str]:
    """The masses released and taking part, to three figures and with no exponent above 1."""

    def rounded(mass: float) -> str:
        return number(float(f"{mass:.3g}"), ",.0f" if mass >= 100 else ".3g", language)

    masses = {"released": row.released, "taking_part": row.taking_part}
    return {name: "" if mass is None else rounded(mass) for name, mass in masses.items()}


def probability_text(value: float, language: str) -> str:
    return number(value, ".4g", language)


def tree_text(incident: Node, language: str | None = None) -> str:
    """One tree as indented lines, in plain ASCII but for its words.

    With no language, it is as JSON has it: in English, with the names in the site's language.
    """
    languages = language or "en", language or incident.language
    return "\n".join(_tree_lines(incident, incident.name, "", *languages))


def _tree_lines(node: Node, name: str, indent: str, language: str, names_in: str) -> Iterator[str]:
    def line(label: str, probability: float | None, frequency: float, outcome: str) -> str:
        chance = "" if probability is None else f" ({probability_text(probability, language)})"
        rate = text("trees.per_year", language, frequency=frequency)
        return f"{label}{chance}: {rate}" + (f", {outcome}" if outcome else "")

    row, outcome, deeper = end_state_row(node), "", (indent + "  ", language, names_in)
    if not node.branches:
        # In English, models go by the names that a user types.
        outcome = (language == "en" and " + ".join(row.models)) or outcome_title(row, language)
    if row.released is not None:
        outcome += ", " + text("trees.masses", language, **mass_texts(row, language))
    yield indent + line(name, node.probability, node.frequency, outcome)
    for branch in node.branches:
        yield from _tree_lines(branch, branch.labels.text(names_in), *deeper)
    if node.branches and node.remainder:
        label, harmless = text("trees.remainder", language), text("trees.harmless", language)
        yield f"{indent}  " + line(label, node.remainder / node.frequency, node.remainder, harmless)
    for escalation in node.escalations:
        label = text("trees.escalation", language, name=escalation.label)
        yield from _tree_lines(escalation, label, *deeper)
