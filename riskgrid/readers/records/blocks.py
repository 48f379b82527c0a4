"""Reading a block of the site file, such as all its `[[scenario]]` tables, as named records.

Rasters of people, wind files and the `table` of a model are passed to their readers here.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Rendered
from riskgrid.hazards.model import table_columns
from riskgrid.readers.context import Context
from riskgrid.readers.layers.placing import stated_crs
from riskgrid.readers.layers.read import LAYER_KEYS
from riskgrid.readers.records.files import read_records
from riskgrid.readers.records.inline import entry_of, read_inline
from riskgrid.readers.records.levels import with_levels
from riskgrid.readers.spatial.population import add_raster_places
from riskgrid.readers.spatial.rasters import is_raster, open_raster
from riskgrid.readers.tables.layout import warn_of_hidden
from riskgrid.readers.tables.read import is_table, read_sheet
from riskgrid.readers.tables.worksheet import Worksheet
from riskgrid.readers.wind.layout import StationLayout, WindOptions, find_layout
from riskgrid.readers.wind.matrix import find_matrix, read_matrix
from riskgrid.readers.wind.station import read_station
from riskgrid.schema.keys import Key
from riskgrid.site.description import holds_records
from riskgrid.site.records import Block, Record
from riskgrid.site.stations import Station

_WITHIN = Key("within", "people", quantity="length", low=0, high=1e6)
#: The keys that a `[[wind]]` block may give for all the cells of a matrix.
_MATRIX_KEYS = ("speed", "stability", "period")
#: The keys that name a model's table, and the options of a file that they stand for.
_TABLE_KEYS = {"table": "file", "table_sheet": "sheet"}
_WITH_MODELS = {"scenario", "tree", "preset"}


def _read_people(
    raw: Mapping[str, Any], keys: Sequence[Key], origin: Location, context: Context
) -> list[Record]:
    name = raw.get("file")
    if not isinstance(name, str) or not is_raster(name):
        return read_records(raw, keys, origin, context)
    raster_keys = [*keys, *(key for key in LAYER_KEYS if key.name == "crs"), _WITHIN]
    rest = {key: given for key, given in raw.items() if key != "file"}
    record = read_inline(rest, raster_keys, origin, context)
    if record.places or "places" in raw:
        raise InputError.at(origin, "record_faults.raster_with_place")
    if "cells" not in raw:
        raise InputError.at(origin.at("cells"), "record_faults.raster_without_cells")
    with open_raster(name, origin.at("file"), context, windowed=True) as raster:
        crs = stated_crs(record, context) or raster.crs
        if raster.affine is None:
            raise InputError.at(Location(name), "record_faults.raster_not_placed")
        if crs is None and not context.coordinates.local:
            raise InputError.at(Location(name), "record_faults.raster_without_crs")
        values = {key: value for key, value in record.values.items() if key != "crs"}
        record = replace(record, id=record.id or PurePath(name).stem, values=values)
        return [add_raster_places(record, name, replace(raster, crs=crs), context.coordinates)]


def _read_wind(
    raw: Mapping[str, Any], keys: Sequence[Key], origin: Location, context: Context
) -> list[Record]:
    name, sheet_name = raw.get("file"), raw.get("sheet")
    if not isinstance(name, str) or not (name in context.tables or is_table(name, ".epw")):
        return read_records(raw, keys, origin, context)
    path = None if name in context.tables else context.locate(name, origin.at("file"))
    options = WindOptions(raw, origin)

    def open_sheet() -> tuple[Worksheet, StationLayout]:
        def fits(sheet: Worksheet) -> bool:
            return "from" in find_layout(sheet, options).columns or bool(find_matrix(sheet))

        chosen = None if sheet_name is None else str(sheet_name)
        sheet = read_sheet(path, Location(name), chosen, fits) if path else context.tables[name]
        return sheet, find_layout(sheet, options)

    def read_readings() -> Station:
        observations = read_station(sheet, layout, options, context.diagnostics)
        rows = range(layout.start, len(sheet.rows))
        warn_of_hidden(sheet, rows, layout.columns.values(), context.diagnostics)
        return Station("", {}, origin=sheet.origin, observations=observations)

    content, size = (context.digest(name), repr(raw)), 50 * path.stat().st_size if path else 0
    sheet, layout = context.reuse(("wind_sheet", content), size, open_sheet)
    if layout.is_timed and "share" not in raw and {"from", "speed"} & set(layout.columns):
        return [context.reuse(("station", content), size, read_readings)]
    by_rows = "share" in raw or "columns" in raw or {"from", "share"} <= set(layout.columns)
    matrix = None if by_rows else find_matrix(sheet)
    if matrix is None:
        return read_records(raw, keys, origin, context)
    options.check_keys((*_MATRIX_KEYS, "ignore"), "wind_faults.unused_by_matrix")
    width = max(map(len, sheet.rows))
    warn_of_hidden(sheet, range(len(sheet.rows)), range(width), context.diagnostics)
    shared = read_inline({k: raw[k] for k in _MATRIX_KEYS if k in raw}, keys, origin, context)
    return read_matrix(matrix, options, shared)


def with_model_tables(record: Record, context: Context) -> Record:
    """The record and those nested in it, with each `table` file replaced by its columns.

    Their `levels` are read too.
    """
    nested = {
        name: tuple(with_model_tables(part, context) for part in parts)
        for name, parts in record.values.items()
        if holds_records(parts)
    }
    if nested:
        record = replace(record, values={**record.values, **nested})
    record = with_levels(record, context)
    if "table" not in record.values:
        return record
    columns, first = _read_model_table(record, context)
    for name in columns.keys() & record.values.keys():
        raise InputError.at(record.origin_of(name), "record_faults.also_in_table")
    kept = {name: value for name, value in record.values.items() if name not in _TABLE_KEYS}
    origins = {name: replace(first.origin_of(name), row=None) for name in columns}
    return replace(record, values=kept | columns, origins={**record.origins, **origins})


def _read_model_table(record: Record, context: Context) -> tuple[dict[str, Any], Record]:
    stated = {key: option for key, option in _TABLE_KEYS.items() if key in record.values}
    raw = {option: record.values[key] for key, option in stated.items()}
    origins = {option: record.origin_of(key) for key, option in _TABLE_KEYS.items()}
    rows = read_records(raw, table_columns(), record.origin_of("table"), context, origins)
    if not rows:
        raise InputError.at(record.origin_of("table"), "record_faults.no_usable_row")
    names = dict.fromkeys(name for row in rows for name in row.values)
    for row in rows:
        for name in names.keys() - row.values.keys():
            raise InputError.at(row.origin_of(name), "record_faults.empty_cell")
    return {name: tuple(row.values[name] for row in rows) for name in names}, rows[0]


def is_array_of_tables(raw: Any) -> bool:
    return isinstance(raw, list) and all(isinstance(part, dict) for part in raw)


def read_block(block: Block, raw: Any, root: Location, context: Context) -> tuple[Record, ...]:
    """The block's valid records, each with a unique name."""
    records = _read_tables(block, raw, root, context)
    if block.name in _WITH_MODELS:
        pending, records = records, []
        for record in pending:
            with context.diagnostics.collect():
                records.append(with_model_tables(record, context))
    return _name_uniquely(records, block.name, context.diagnostics)


def _read_tables(block: Block, raw: Any, root: Location, context: Context) -> list[Record]:
    name, keys = block.name, block.keys()
    origin = root.within(Entry("", f"[{name}]"), name)
    if block.form == "table":
        if not isinstance(raw, dict):
            raise InputError.at(origin, "record_faults.single_table", name=name)
        return [read_inline(raw, keys, origin, context)]
    if block.form == "named":
        if not isinstance(raw, dict) or not is_array_of_tables(list(raw.values())):
            raise InputError.at(origin, "record_faults.named_tables", name=name)
        named = []
        for label, part in raw.items():
            origin = root.within(Entry("", f"[{name}.{label}]"), name, label)
            named.append(replace(read_inline(part, keys, origin, context), id=label))
        return named
    # A variant may add a lone table.
    is_lone = isinstance(raw, dict)
    if not is_array_of_tables(raw) and not (is_lone and root.entries):
        context.diagnostics.fault(origin, "record_faults.repeated_tables", name=name)
    raw = [raw] if is_lone else raw if is_array_of_tables(raw) else []
    read = {"people": _read_people, "wind": _read_wind}.get(name, read_records)
    records: list[Record] = []
    for number, part in enumerate(raw, 1):
        steps = (name,) if is_lone else (name, number - 1)
        origin = root.within(entry_of(name, part, number), *steps)
        with context.diagnostics.collect():
            records += read(part, keys, origin, context)
    return records


def _name_uniquely(
    records: Sequence[Record], block: str, diagnostics: Diagnostics
) -> tuple[Record, ...]:
    latest: dict[str, Record] = {}
    named, duplicates = [], []
    for record, name in zip(records, unique_ids([r.id for r in records], block), strict=True):
        stem = record.id or name
        if stem in latest and _content_of(record) == _content_of(latest[stem]):
            duplicates.append(stem)
        latest[stem] = record
        named.append(record if name == record.id else replace(record, id=name))
    if duplicates:
        diagnostics.warn("tables.repeated", block=block, first=duplicates[0], count=len(duplicates))
    return tuple(named)


def unique_ids(names: Sequence[str], block: str) -> list[str]:
    """The ids of a block's records. An unnamed one has its number, and a repeated name a count."""
    taken, seen, ids = set(names), set(), []
    counts: Counter[str] = Counter()
    for number, given in enumerate(names, 1):
        name = stem = given or Rendered(Entry(block, number))
        if stem in seen or (not given and stem in taken):
            while name in taken:
                counts[stem] += 1
                name = f"{stem} #{counts[stem] + 1}"
        taken.add(name)
        seen.add(stem)
        ids.append(name)
    return ids


def _content_of(record: Record) -> object:
    return record.values, [place.geometry for place in record.places]
