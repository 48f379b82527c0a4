"""Reading a TOML table as one record, and placing records by coordinates, geometry or name."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Message
from riskgrid.hazards.model import models
from riskgrid.readers.context import Context, child_diagnostics
from riskgrid.readers.methodology_file import read_methodology
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.numbers import Labelled
from riskgrid.schema.spelling import nearest_key
from riskgrid.schema.uncertain import Uncertain
from riskgrid.schema.values import parse_value
from riskgrid.site.frame import WGS84
from riskgrid.site.places import lines_or_areas, wants_lines
from riskgrid.site.records import SOURCE, Citation, Feature, Record, blocks
from riskgrid.site.scenario_keys import value_keys

#: Reading a file stops here: a hundred thousand like faults help nobody, and take long to word.
MAX_FAULTS = 200
#: The alternative sets of keys that give a place.
PLACE_FORMS = (("x", "y"), ("lon", "lat"), ("on",), ("geometry",))
PLACE_NAMES = frozenset(name for form in PLACE_FORMS for name in form)
#: K. Below it lie the temperatures of most processes in °C.
_CRYOGENIC = 200.0


def _parse_shape(raw: Any) -> shapely.Geometry:
    text = str(raw)
    shape = None if "COLLECTION" in text.upper() else shapely.from_wkt(text, on_invalid="ignore")
    if shape is None or shape.is_empty:
        raise BadValueError("record_faults.not_wkt")
    if not shape.is_valid:
        raise BadValueError("record_faults.invalid_shape", detail=shapely.is_valid_reason(shape))
    return shapely.force_2d(shape)


#: A place as WKT or, from Python, as a shapely shape. It does not stay among the values.
GEOMETRY = Key("geometry", "place", "custom", aliases=("wkt", "геометрия"), parse=_parse_shape)


def has_places(keys: Sequence[Key]) -> bool:
    return any(key.name == "on" for key in keys)


def complete_forms(names: Collection[str]) -> set[str]:
    """All the keys of each form of place that has one of these names."""
    return {key for form in PLACE_FORMS if any(key in names for key in form) for key in form}


def with_places(
    records: Sequence[Record], context: Context, crs: str | None = None
) -> list[Record]:
    """The records with their features. Those whose place is faulty are left out.

    `crs` is that of their x and y, if it is not the site's.
    """
    places: dict[int, tuple[Feature, ...]] = {}
    by_form: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for index, record in enumerate(records):
        by_form[tuple(sorted(PLACE_NAMES.intersection(record.values)))].append(index)
    for names, indices in by_form.items():
        group = [records[index] for index in indices]
        form = next((form for form in PLACE_FORMS if set(form) == set(names)), None)
        found: Sequence[tuple[Feature, ...] | None] = ()
        if not names:
            found = _layer_places(group)
        elif form is None:
            for record in group[:MAX_FAULTS]:
                context.diagnostics.fault(*_describe_unclear_place(record, names))
        elif form == ("on",):
            with context.diagnostics.collect():
                found = _find_on_plan(group, context)
        else:
            with context.diagnostics.collect():
                found = _place_at_coordinates(group, form, context, crs)
        places |= {i: place for i, place in zip(indices, found, strict=False) if place is not None}
    placed = []
    for index in sorted(places):
        r, values = records[index], records[index].values
        if "geometry" in values:
            values = {name: value for name, value in values.items() if name != "geometry"}
        placed.append(Record(r.id, values, places[index], r.origin, r.origins, r.headers))
    return placed


def _describe_unclear_place(record: Record, names: Sequence[str]) -> tuple[Location, Message]:
    """The fault of a record whose keys of place are not exactly one of the alternatives."""
    forms = [form for form in PLACE_FORMS if set(form) & set(names)]
    if len(forms) > 1:
        return record.origin, Message("record_faults.two_places", first=forms[0], second=forms[1])
    absent = next(name for name in forms[0] if name not in names)
    return record.origin_of(absent), Message("record_faults.half_a_place", keys=forms[0])


def _layer_places(records: Sequence[Record]) -> list[tuple[Feature, ...] | None]:
    """The places that records came with; None where a line and its area would both count."""
    features = [place for record in records for place in record.places]
    kept = set(map(id, lines_or_areas(features, wants_lines(records[0]))))
    return [r.places if kept.issuperset(map(id, r.places)) else None for r in records]


def _find_on_plan(records: Sequence[Record], context: Context) -> list[tuple[Feature, ...] | None]:
    known: dict[tuple[tuple[str, ...], bool], tuple[Feature, ...]] = {}
    places: list[tuple[Feature, ...] | None] = []
    faults = 0
    for record in records:
        patterns, lines = record.values["on"], wants_lines(record)
        if (patterns, lines) not in known:
            try:
                # A feature that two patterns name is still one place.
                found = [f for name in patterns for f in context.plan.find(name, lines=lines)]
                known[patterns, lines] = tuple({id(f): f for f in found}.values())
            except BadValueError as error:
                context.diagnostics.fault(record.origin_of("on"), error.cause)
                if (faults := faults + 1) == MAX_FAULTS:
                    break
        places.append(known.get((patterns, lines)))
    return places


def _place_at_coordinates(
    records: Sequence[Record], form: tuple[str, ...], context: Context, crs: str | None
) -> list[tuple[Feature, ...]]:
    if form == ("geometry",):
        shapes = np.array([record.values["geometry"] for record in records], dtype=object)
    else:
        shapes = shapely.points([[record.values[name] for name in form] for record in records])
    origin = records[0].origin
    if len(records) > 1:
        origin = replace(origin, row=None, entries=())
    shapes = context.coordinates.transform_shapes(shapes, WGS84 if "lon" in form else crs, origin)
    nothing: dict[str, Any] = {}
    return [(Feature("", s, nothing, r.origin),) for s, r in zip(shapes, records, strict=True)]


def read_inline(
    raw: Mapping[str, Any], keys: Sequence[Key], origin: Location, context: Context
) -> Record:
    """A table of the site file as one record, with its place. Faults go to the diagnostics."""
    values = read_values(raw, keys, origin, context)
    record = Record(values.get("name", ""), values, origin=origin)
    if not isinstance(raw, Mapping):
        return record
    misspelt = {nearest_key(name, keys) for name in raw if name not in values}
    for key in keys:
        if key.required and key.name not in raw and key.name not in misspelt:
            context.diagnostics.fault(origin.at(key.name), missing_key(key))
    if has_places(keys) and not misspelt & {"x", "y", "lon", "lat"}:
        return next(iter(with_places([record], context)), record)
    return record


def read_valid(raw: Any, keys: Sequence[Key], origin: Location, context: Context) -> Record:
    """As `read_inline`, but any fault is raised."""
    with child_diagnostics(context) as found:
        record = read_inline(raw, keys, origin, context)
    found.raise_faults()
    return record


def read_values(
    raw: Mapping[str, Any], keys: Sequence[Key], origin: Location, context: Context
) -> dict[str, Any]:
    """The valid values of a table that need not be complete."""
    if not isinstance(raw, Mapping):
        context.diagnostics.fault(origin, "record_faults.not_a_table")
        return {}
    known = {key.name: key for key in keys}
    if has_places(keys):
        known[GEOMETRY.name] = GEOMETRY
    values: dict[str, Any] = {}
    for name, given in raw.items():
        if name == SOURCE.name and name not in known and isinstance(given, str):
            context.citations.append(Citation(origin, given))
            continue
        if name not in known:
            context.diagnostics.fault(origin.at(name), unknown_key(name, keys, raw.get("model")))
            continue
        try:
            values[name] = read_value(known[name], given, origin, context)
        except BadValueError as error:
            context.diagnostics.fault(origin.at(name), explain_refusal(name, error.cause))
        except InputError as error:
            with context.diagnostics.collect():
                raise error
    return values


def read_value(key: Key, given: Any, origin: Location, context: Context) -> Any:
    """The parsed value that the table at `origin` gives a key. Raises `BadValueError`."""
    if key.nested is not None:
        return read_nested(key, given, origin, context)
    given, source = _without_source(key, given)
    value = parse_value(key, given)
    if key.name == "methodology" and value not in key.choices:
        value = read_methodology(value, origin.at(key.name), context)
    if source:
        context.citations.append(Citation(origin.at(key.name), source, key, value))
    if may_be_celsius(key.name, given, value):
        warn_of_kelvins(value, origin.at(key.name), context)
    if type(value) not in (str, float, bool):
        warn_of_bare_part(value, origin.at(key.name), context)
    return value


def _without_source(key: Key, given: Any) -> tuple[Any, str]:
    """What is left of `{ value = …, source = "…" }`, or of a distribution, and its source."""
    if not isinstance(given, Mapping) or not isinstance(given.get(SOURCE.name), str):
        return given, ""
    rest = {name: part for name, part in given.items() if name != SOURCE.name}
    if not rest and key.parse is None:
        raise BadValueError("methodology.source_without_value")
    if not rest or key.topic == "file":
        return given, ""
    return rest["value"] if rest.keys() == {"value"} else rest, given[SOURCE.name]


def warn_of_bare_part(value: Any, origin: Location, context: Context) -> bool:
    """Warn of the first uncertain number with a unit on only some parts; True if there is one."""
    if isinstance(value, Uncertain) and value.bare:
        part, unit = value.bare
        context.diagnostics.warn("tables.bare_part", where=origin, part=part, unit=unit)
        return True
    parts = value.values() if isinstance(value, dict) else value if type(value) is tuple else ()
    return any(warn_of_bare_part(part, origin, context) for part in parts)


def may_be_celsius(name: str, given: Any, value: Any) -> bool:
    """Whether a temperature without a unit is one that only a cryogenic liquid has in kelvins."""
    if name != "temperature" or not isinstance(value, float) or value >= _CRYOGENIC:
        return False
    parts = given.values() if isinstance(given, Mapping) else [given]
    return not any(
        isinstance(part, Labelled) or re.search("[kкcсf℃]", str(part), re.IGNORECASE)
        for part in parts
    )


def warn_of_kelvins(value: float, origin: Location, context: Context) -> None:
    context.diagnostics.warn("tables.kelvins", where=origin, value=float(value))


def read_nested(key: Key, raw: Any, origin: Location, context: Context) -> tuple[Record, ...]:
    parts = [raw] if isinstance(raw, Mapping) else raw
    if not (isinstance(parts, list) and parts and all(isinstance(p, Mapping) for p in parts)):
        context.diagnostics.fault(origin.at(key.name), "record_faults.not_tables", key=key.name)
        return ()
    keys = key.nested() if key.nested else ()
    records = []
    for number, part in enumerate(parts, 1):
        steps = (key.name,) if isinstance(raw, Mapping) else (key.name, number - 1)
        nested = origin.within(entry_of(key.name, part, number), *steps)
        records.append(read_inline(part, keys, nested, context))
    return tuple(records)


def entry_of(kind: str, raw: Mapping[str, Any], number: int) -> Entry:
    """A record's part of a location: by its name, or else by its number."""
    return Entry(kind, str(raw["name"]) if "name" in raw else number)


def missing_key(key: Key) -> Message:
    return Message("record_faults.missing", help=key.help)


def list_keys(keys: Sequence[Key], model: Any = None) -> Message:
    """A hint that lists the keys. Of the many keys of models and equipment, only `model`'s."""
    names = [key.name for key in keys]
    if not set(value_keys()) <= set(names):
        return Message("record_faults.keys_here", names=names)
    names = [name for name in names if name == "model" or name not in value_keys()]
    if isinstance(model, str) and model in models():
        of_model = [key.name for key in models()[model].keys]
        return Message("record_faults.keys_with_model", model=model, of_model=of_model, names=names)
    return Message("record_faults.keys_without_model", names=names)


def unknown_key(name: str, keys: Sequence[Key], model: Any = None) -> Message:
    """The fault of a name that is not among `keys`, with the key or the block that may be meant."""
    if name != "name" and any(key.name == name for key in blocks()["site"].keys()):  # noqa: SIM118
        return Message("record_faults.key_of_site")
    near = nearest_key(name, keys)
    hint = Message("words.did_you_mean", name=near) if near else ""
    headings = [
        f"[[{block.name}]]" if block.form == "records" else f"[{block.name}]"
        for block in blocks().values()
        if block.name != "site" and any(key.name == name for key in block.keys())  # noqa: SIM118
    ]
    if headings:
        return Message("record_faults.key_of_other_block", hint=hint, headings=headings[:3])
    return Message("record_faults.unknown_key", hint=hint or list_keys(keys, model))


def explain_refusal(name: str, cause: Message) -> Message:
    """Why the key `name` refuses a value, with advice if that value may be meant for another."""
    return Message("record_faults.may_be_preset", cause=cause) if name == "equipment" else cause
