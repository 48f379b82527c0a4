"""Features as records: their attributes, and the rows of a table that is joined to them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Message
from riskgrid.readers.context import child_diagnostics, faults_at
from riskgrid.readers.edits import REMOVED
from riskgrid.readers.records.columns import Column
from riskgrid.readers.records.from_tables import joined_records
from riskgrid.readers.records.inline import MAX_FAULTS, PLACE_NAMES
from riskgrid.readers.records.rows import ColumnCells, RowSource, RowsReading, is_empty, parse_rows
from riskgrid.schema.spelling import as_text, fold, suggestion, tidy
from riskgrid.site.records import Feature, Record

#: The keys that say what happens in a scenario, and so which other keys it has use for.
OUTCOME_KEYS = frozenset({"model", "effects", "preset", "tree", "branch", "escalation"})


def feature_records(
    features: Sequence[Feature], row_source: RowSource, edits: Mapping[int, Record], from_plan: bool
) -> list[Record]:
    """A record for each valid feature. Of the plan's attributes, only those in `columns` count."""
    if not features:
        return []
    options = row_source.options.values
    names = list({name: None for feature in features for name in feature.attributes})
    id_names = [options.get("name_field", ""), *(field for field, _ in options.get("where", ()))]
    id_names += [join.values.get("by", "") for join in options.get("join", ())]
    ids = set(map(fold, id_names))
    spare = [
        index
        for index, name in enumerate(names)
        if fold(name) in ids or all(is_empty(feature.attributes.get(name)) for feature in features)
    ]
    file = Location(features[0].origin.file)
    table: list[ColumnCells] = []
    with child_diagnostics(row_source.context) as header_diagnostics:
        columns = row_source.headers.match(
            names, file, header_diagnostics, of_layer=True, only_stated=from_plan, auxiliary=spare
        )
        for column in _drop_unused(columns, file, row_source):
            # The geometry is the place, and `name_field` the name, whatever attributes say.
            name = column.key.name
            if name in PLACE_NAMES or (name == "name" and "name_field" in options):
                continue
            cells = [feature.attributes.get(column.header) for feature in features]
            cells = [tidy(cell) if isinstance(cell, str) else cell for cell in cells]
            with header_diagnostics.collect(), faults_at(file.at(column.header)):
                table.append((row_source.headers.with_unit(column, ""), cells))
    origins = [_named_origin(feature) for feature in features]
    reading = RowsReading(row_source, row_source.options, table, origins, edits, features)
    records = parse_rows(reading)
    _warn_of_other_sizes(features, records, row_source)
    for join in options.get("join", ()):
        records = _join_table(features, records, join, row_source)
    return [
        replace(record, places=(feature,))
        for feature, record in zip(features, reading.with_edits(records), strict=True)
        if record is not None and not header_diagnostics.faults
    ]


def _drop_unused(columns: list[Column], file: Location, row_source: RowSource) -> list[Column]:
    """Leave out the attributes that only other models take, such as a pipeline's pressure."""
    options = row_source.options.values
    if "join" in options or any(column.key.name in OUTCOME_KEYS for column in columns):
        return columns
    unused_keys = row_source.unused_keys - set(options.get("columns", ()))
    if names := tuple(column.header for column in columns if column.key.name in unused_keys):
        row_source.context.diagnostics.warn("tables.idle_attributes", file=file.file, names=names)
    return [column for column in columns if column.key.name not in unused_keys]


def _warn_of_other_sizes(
    features: Sequence[Feature], records: Sequence[Record | None], row_source: RowSource
) -> None:
    """Warn of an area or length far below the shape's: layers often give hectares or km."""
    for name, dimension in (("area", "Polygon"), ("length", "LineString")):
        small = [
            record.origin
            for feature, record in zip(features, records, strict=True)
            if record is not None
            and name in record.values
            and feature.geometry.geom_type.endswith(dimension)
            and record.values[name] < getattr(feature.geometry, name) / 50
        ]
        row_source.warn_of_records("tables.other_size", small, key=name)


def _named_origin(feature: Feature) -> Location:
    """The feature's location with its name, which may have come from an attribute or a label."""
    origin, name = feature.origin, feature.name
    if not name or any(isinstance(e, Entry) and e.name == name for e in origin.entries):
        return origin
    last = origin.entries[-1] if origin.entries else None
    if isinstance(last, Entry) and isinstance(last.name, int) and last.kind != "line":
        return replace(origin, entries=(*origin.entries[:-1], Entry(last.kind, name, last.name)))
    return origin.within(Message("words.quoted", text=name))


def _feature_ids(features: Sequence[Feature], join: Record) -> list[str]:
    if "by" not in join.values:
        return [feature.name for feature in features]
    names = {fold(name): name for feature in features for name in feature.attributes}
    name = names.get(fold(join.values["by"]))
    if name is None:
        known = list(names.values())
        listing = "record_faults.attributes" if known else "record_faults.no_attributes"
        hint = suggestion(join.values["by"], known) or Message(listing, names=known)
        raise InputError.at(join.origin_of("by"), "record_faults.join_no_attribute", hint=hint)
    return [as_text(feature.attributes.get(name)) for feature in features]


def _join_table(
    features: Sequence[Feature],
    records: Sequence[Record | None],
    join: Record,
    row_source: RowSource,
) -> list[Record | None]:
    """The features' records with the values of their rows in the table of `join`."""
    diagnostics, file = row_source.context.diagnostics, join.values["file"]
    ids = _feature_ids(features, join)
    exact: dict[str, list[int]] = defaultdict(list)
    alike: dict[str, set[str]] = defaultdict(set)
    for index, text in enumerate(ids):
        exact[text].append(index)
        alike[fold(text)].add(text)
    joined = list(records)
    taken: set[str] = set()
    overruled: dict[str, list[Location]] = defaultdict(list)
    faults = 0
    reading, rows_by_id = joined_records(join, row_source, exact)
    for number, (given, row) in enumerate(rows_by_id):
        same = {given} if given in exact else alike.get(fold(given), set())
        feature_id = next(iter(same)) if given and len(same) == 1 else None
        if feature_id is None or feature_id in taken:
            if row is not None and (faults := faults + 1) <= MAX_FAULTS:
                diagnostics.fault(row.origin, _describe_unmatched(given, feature_id, ids))
            continue
        taken.add(feature_id)
        for index in exact[feature_id]:
            record, reading.joined[index] = joined[index], number
            if row is None or record is None:
                joined[index] = None
                continue
            for name, value in row.values.items():
                if value is not REMOVED and record.values.get(name, value) != value:
                    overruled[name].append(row.origin)
            joined[index] = replace(
                record,
                id=row.id or record.id,
                values={**record.values, **row.values},
                origins={**record.origins, **{name: row.origin_of(name) for name in row.values}},
            )
    for name, rows in overruled.items():
        row_source.warn_of_records("tables.join_wins", rows, key=name)
    pairs = zip(ids, features, strict=True)
    if left := [given or feature.name for given, feature in pairs if given not in taken]:
        diagnostics.warn("tables.not_joined", file=file, count=len(left), first=left[0])
    return joined


def _describe_unmatched(given: str, feature_id: str | None, ids: Sequence[str]) -> Message:
    if feature_id is not None:
        return Message("record_faults.join_repeated_id", id=given)
    if not given:
        return Message("record_faults.join_no_id")
    hint = suggestion(given, ids[:5000]) or Message("record_faults.correct_id")
    return Message("record_faults.join_unknown_id", id=given, hint=hint)
