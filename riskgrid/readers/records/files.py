"""The records of a block that names a file, and the keys that say how to read that file."""

import tomllib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from riskgrid import data
from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Message
from riskgrid.hazards.model import models
from riskgrid.readers.context import Context, child_diagnostics
from riskgrid.readers.edits import EDIT, REMOVED, SHAPE_KEYS, match_shapes, refuse_keys
from riskgrid.readers.layers.placing import stated_crs
from riskgrid.readers.layers.read import LAYER_KEYS, is_layer, read_layer
from riskgrid.readers.records import inline
from riskgrid.readers.records.columns import ColumnMatcher
from riskgrid.readers.records.from_features import OUTCOME_KEYS, feature_records
from riskgrid.readers.records.from_tables import table_records
from riskgrid.readers.records.inline import GEOMETRY, MAX_FAULTS, PLACE_NAMES
from riskgrid.readers.records.rows import RowSource
from riskgrid.readers.tables.read import is_table
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.spelling import as_text
from riskgrid.site.records import SOURCE, Citation, Record
from riskgrid.site.scenario_keys import value_keys


def _mapping_key(name: str, example: str, value_type: type) -> Key:
    def parse(raw: Any) -> dict[str, Any]:
        if not isinstance(raw, dict) or not all(isinstance(v, value_type) for v in raw.values()):
            raise BadValueError("record_faults.bad_option", example=f"{name} = {example}")
        return raw

    return Key(name, "file", "custom", parse=parse)


def _parse_decimal_mark(raw: Any) -> str:
    if as_text(raw) not in (".", ","):
        raise BadValueError("record_faults.bad_decimal")
    return as_text(raw)


_SHEET = Key("sheet", "file", "text")
FILE_KEYS = (Key("file", "file", "text"), *LAYER_KEYS)
_JOIN_KEYS = (
    Key("file", "join", "text", required=True),
    Key("by", "join", "text"),
    Key("column", "join", "text"),
    _SHEET,
    EDIT,
)
COLUMN_KEYS = (
    _SHEET,
    _mapping_key("columns", '{ frequency = "Rate" }', str),
    _mapping_key("units", '{ pressure = "bar" }', str),
    _mapping_key("values", '{ substance = { oil = "crude oil" } }', dict),
    Key("ignore", "file", "texts"),
    Key("decimal", "file", "custom", parse=_parse_decimal_mark),
    Key("join", "file", "records", nested=lambda: _JOIN_KEYS),
)


def read_records(
    raw: Mapping[str, Any],
    keys: Sequence[Key],
    origin: Location,
    context: Context,
    option_origins: Mapping[str, Location] | None = None,
) -> list[Record]:
    """The valid records of one `[[block]]`. Their ids are made unique afterwards.

    `option_origins` locates options, such as `sheet`, that the user wrote under another key.
    """
    names = {key.name for key in keys}
    of_file = [key for key in (*FILE_KEYS, *COLUMN_KEYS, EDIT) if key.name not in names]
    named = {key.name for key in of_file}.intersection(raw)
    if not named:
        with child_diagnostics(context) as found:
            record = inline.read_inline(raw, [*keys, *of_file], origin, context)
        return [] if found.faults else [record]

    with child_diagnostics(context) as of_options:
        stated = {name: raw[name] for name in raw if name in named}
        options = inline.read_inline(stated, of_file, origin, context)
        options = replace(options, origins=option_origins or {})
        _check_options(options, raw, keys, context)
    with child_diagnostics(context) as of_block:
        rest = {name: given for name, given in raw.items() if name not in named}
        values = inline.read_values(rest, [*keys, *of_file], origin, context)
        block = Record("", values, origin=origin)
    if of_options.faults:
        return []
    columns: Sequence[Key] = [*keys, GEOMETRY] if inline.has_places(keys) else keys
    # A layer's `source` names where its shapes are from, as in OpenStreetMap.
    cites = "file" in options.values and not _is_layer(options) and SOURCE.name not in names
    columns = [*columns, SOURCE] if cites else columns
    kind = next((e.kind for e in reversed(origin.entries) if isinstance(e, Entry)), "")
    if context.as_released and (_is_layer(options) or _ignores_by_pattern(options)):
        columns = _as_released(columns, kind, options)
    matcher = ColumnMatcher(columns, options)
    source = RowSource(kind, options, matcher, context, _unused_keys(block), keys)
    rows = _read_rows(block, source)
    if cites:
        rows = [_cited(row, context) if SOURCE.name in row.values else row for row in rows]
    if not _has_stated_columns(source) or of_block.faults:
        return []
    records = _drop_incomplete(_fill_from_block(rows, block, source), keys, source)
    crs = None if _is_layer(options) else stated_crs(options, context)
    return inline.with_places(records, context, crs)


def _ignores_by_pattern(options: Record) -> bool:
    return any("*" in name or "?" in name for name in options.values.get("ignore", ()))


@cache
def _released_keys() -> dict[str, str]:
    path = Path(data.__file__).with_name("released_keys.toml")
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _as_released(keys: Sequence[Key], block: str, options: Record) -> Sequence[Key]:
    """Where unknown columns are passed over, a later key is read only if `columns` names it."""
    if block not in _released_keys():
        return keys
    kept = {*_released_keys()[block].split(), GEOMETRY.name, *options.values.get("columns", ())}
    return [key for key in keys if key.name in kept]


def _cited(row: Record, context: Context) -> Record:
    """The row without its `source`, which is noted."""
    values = dict(row.values)
    context.citations.append(Citation(row.origin, values.pop(SOURCE.name)))
    return replace(row, values=values)


def _unused_keys(block: Record) -> frozenset[str]:
    """The keys of other models, if the block names one model and nothing else that happens."""
    model = models().get(block.values.get("model", ""))
    if model is None or not OUTCOME_KEYS.isdisjoint(set(block.values) - {"model"}):
        return frozenset()
    return frozenset(value_keys()) - {"model", *(key.name for key in model.keys)}


def _is_layer(options: Record) -> bool:
    name = options.values.get("file", "")
    return is_layer(name) and not is_table(name)


def _check_options(
    options: Record, raw: Mapping[str, Any], keys: Sequence[Key], context: Context
) -> None:
    def fault(name: str, code: str) -> None:
        context.diagnostics.fault(options.origin_of(name), code)

    given = options.values
    for option in ("columns", "units", "values"):
        for name in given.get(option, ()):
            if name not in {key.name for key in (*keys, GEOMETRY, SOURCE)}:
                if given[option][name] in [key.name for key in keys]:
                    cause = Message("record_faults.header_before_key")
                else:
                    cause = inline.unknown_key(name, keys)
                context.diagnostics.fault(_origin_in(options, option, name), cause)
    of_layer = [key.name for key in LAYER_KEYS if key.name in given]
    if "file" not in raw:
        if "on" not in raw or not {"join", "columns"} & set(raw):
            for name in given:
                code = "crs_without_file" if name == "crs" else "option_without_file"
                fault(name, f"record_faults.{code}")
            return
        for name in [*of_layer, *({"sheet"} & set(given))]:
            fault(name, "record_faults.option_of_plan")
    elif _is_layer(options):
        for name in PLACE_NAMES.intersection(raw):
            fault(name, "record_faults.place_with_layer")
        if "sheet" in given:
            fault("sheet", "record_faults.sheet_of_layer")
    elif "file" in given:
        for name in [*of_layer, *({"join"} & set(given))]:
            if name not in ("crs", "where"):
                fault(name, "record_faults.option_of_layer")


def _origin_in(options: Record, option: str, name: str) -> Location:
    """The location of one key in an option's table, as in `columns = { name = … }`."""
    return options.origin.within(Entry("", option), option).at(name)


def _read_rows(block: Record, source: RowSource) -> list[Record]:
    options, context = source.options, source.context
    if _is_layer(options):
        layer = read_layer(options, context)
        edits = {n: layer.edits[at] for n, at in enumerate(layer.sources) if at in layer.edits}
        return feature_records(layer.features, source, edits, from_plan=False)
    if "file" in options.values:
        return table_records(source)
    features = [place for record in inline.with_places([block], context) for place in record.places]
    if not features:
        # The fault of `on`, or of the plan, is known already.
        raise InputError
    edits = {}
    if "edit" in options.values:
        refuse_keys(options, (*SHAPE_KEYS, "layer"), context)
        names, shapes = [f.name for f in features], [f.geometry for f in features]
        edits = match_shapes(options, names, [""] * len(names), shapes, context)
    return feature_records(features, source, edits, from_plan=True)


def _has_stated_columns(source: RowSource) -> bool:
    options, found = source.options, True
    for option in ("columns", "units", "values"):
        for name, given in options.values.get(option, {}).items():
            if name in source.headers.seen:
                continue
            if option == "columns":
                hint = source.headers.suggest(given)
                cause = Message("record_faults.no_stated_column", name=given, hint=hint)
            elif name not in options.values.get("columns", {}):
                cause = Message("record_faults.no_column_for_key", key=name)
            else:
                continue
            source.context.diagnostics.fault(_origin_in(options, option, name), cause)
            found = False
    return found


def _fill_from_block(rows: Sequence[Record], block: Record, source: RowSource) -> list[Record]:
    """The rows, with the block's values, and their locations, for what each leaves empty."""
    overruled: dict[str, list[Location]] = defaultdict(list)
    # Rows with the same keys take the same values and origins from the block.
    taken: dict[tuple[str, ...], tuple[dict[str, Any], dict[str, Location], list[str]]] = {}
    records = []
    for row in rows:
        if (given := tuple(row.values)) not in taken:
            # A row that has a place has no use for the block's other keys of place.
            in_row = inline.complete_forms(row.values)
            unused = PLACE_NAMES - in_row if in_row or row.places else frozenset()
            values = {k: v for k, v in block.values.items() if k not in given and k not in unused}
            both = [k for k in block.values if k not in values and (k in given or not row.places)]
            taken[given] = values, {name: block.origin_of(name) for name in values}, both
        values, origins, both = taken[given]
        for name in both:
            if row.values.get(name) not in (block.values[name], REMOVED):
                overruled[name].append(row.origin)
        name = row.id or values.get("name", "")
        if not row.id and row.places and row.places[0].name:
            name = f"{name}/{row.places[0].name}" if name else row.places[0].name
        origins = {**origins, **row.origins} if row.origins else origins
        merged = {k: v for k, v in {**values, **row.values}.items() if v is not REMOVED}
        records.append(Record(name, merged, row.places, row.origin, origins, row.headers))
    for name, where in overruled.items():
        source.warn_of_records("tables.row_wins", where, key=name)
    return records


def _drop_incomplete(records: list[Record], keys: Sequence[Key], source: RowSource) -> list[Record]:
    """The records that have every required key. Each of the others is a fault."""
    for key in (key for key in keys if key.required):
        lacking = [record for record in records if key.name not in record.values]
        if lacking and key.name not in source.headers.seen:
            origin = source.options.origin.at(key.name)
            raise InputError.at(origin, "record_faults.missing_everywhere", help=key.help)
        for record in lacking[:MAX_FAULTS]:
            source.context.diagnostics.fault(record.origin_of(key.name), inline.missing_key(key))
        records = [record for record in records if key.name in record.values]
    return records
