"""The kinds of thing that can be drawn, as `kinds.toml` lists them."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import shapely
from shapely import Geometry

from riskgrid.core.messages import LANGUAGES, catalogue, number, text
from riskgrid.hazards.model import described
from riskgrid.report.wording import group_text, value_cell
from riskgrid.site.records import EXAMPLE_SOURCES, SOURCE, is_example_source
from riskgrid.site.scenario_keys import value_keys
from riskgrid.workbench.map.encoding import Json
from riskgrid.workspace.document import Document
from riskgrid.workspace.typed import TypedRecord

#: By outline, the dimensions of the shapes that can be said to be such a thing.
_DIMENSIONS = {"point": [0, 2], "circle": [2], "line": [1], "area": [2]}
#: A drawing often has a wall or a fence as lines.
_ALSO_LINES = ("bund", "fence", "ignition", "scenario")


@dataclass(frozen=True)
class Kind:
    id: str
    group: str
    outline: str
    #: By block, the record that it adds, without a name or a place.
    records: Mapping[str, Mapping[str, Any]]
    diameter: float = 0.0

    def values_on(self, block: str, geometry: Geometry, language: str) -> dict[str, Any]:
        """Its record's values on a shape: a line's frequency is per km, a polygon has an area."""
        dimension = shapely.get_dimensions(geometry)
        renamed = {"frequency": "frequency_per_km"} if dimension == 1 else {}
        values = [(k, _worded(k, v, language)) for k, v in self.records[block].items()]
        examples = {renamed.get(k, k): v for k, v in values if (k, dimension) != ("area", 2)}
        return examples and examples | {SOURCE.name: EXAMPLE_SOURCES[language]}

    def describes(self, record: TypedRecord) -> bool:
        """Whether a record is of this kind, whatever its figures."""
        example, telling = self.records.get(record.block), ("preset", "model", "group")
        return example is not None and all(
            record.stated.get(k) in [_worded(k, example.get(k), each) for each in LANGUAGES]
            for k in telling
        )

    def label(self, language: str) -> str:
        """As a menu shows it."""
        scenario = self.records.get("scenario", {})
        if "model" in scenario:
            return described(scenario["model"], "title", language)
        if "preset" in scenario:
            return text(f"trees.title_{scenario['preset']}", language).capitalize()
        return text(f"workbench.map_kind_{self.id}", language)

    def stem(self, language: str) -> str:
        """What the name of a new one starts with."""
        return catalogue(language, "workbench").get(f"map_stem_{self.id}") or self.label(language)


def _worded(key: str, value: Any, language: str) -> Any:
    """An example as a user would type it in that language."""
    if language == "en" or not isinstance(value, str):
        return value
    if key == "preset":
        return text(f"trees.title_{value}", language)
    if key == "substance":
        return value_cell(value, value_keys()[key], language)
    if key == "group":
        return group_text(value, language)
    if key == "hours":
        days = (text("people.days", each).split() for each in ("en", language))
        for english, own in zip(*days, strict=True):
            value = value.replace(english, own)
        return value
    amount, _, unit = value.partition(" ")
    label = catalogue(language, "quantities").get(f"unit_{unit}")
    return f"{number(float(amount), 'g', language)} {label}" if unit and label else value


@cache
def _groups() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def kinds() -> dict[str, Kind]:
    return {
        name: Kind(
            name,
            group,
            stated["outline"],
            {block: values for block, values in stated.items() if isinstance(values, dict)},
            stated.get("diameter", 0.0),
        )
        for group, table in _groups().items()
        for name, stated in table["kinds"].items()
    }


def is_example(record: TypedRecord) -> bool:
    """Whether a record is still marked as a tool of the map left it."""
    return is_example_source(record.values.get(SOURCE.name))


def example_names(document: Document | None) -> list[str]:
    """The records that would go into a study with their example values."""
    blocks = dict.fromkeys(block for kind in kinds().values() for block in kind.records)
    records = (record for block in blocks for record in document.records(block)) if document else ()
    return [record.id for record in records if is_example(record)]


def toolbar(language: str) -> list[Json]:
    """Each group with its kinds, as the browser shows them."""
    return [
        {
            "id": group,
            "icon": table["icon"],
            "key": table["key"],
            "label": text(f"workbench.map_kind_{group}", language),
            "kinds": [_entry(kinds()[name], language) for name in table["kinds"]],
        }
        for group, table in _groups().items()
    ]


def _entry(kind: Kind, language: str) -> Json:
    return {
        "id": kind.id,
        "label": kind.label(language),
        "outline": kind.outline,
        "diameter": kind.diameter,
        "dimensions": _DIMENSIONS[kind.outline] + [1] * (kind.group in _ALSO_LINES),
    }
