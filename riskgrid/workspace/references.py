"""Keeping the names in `on`, `boundary` and the like true when features are renamed or removed."""

from collections.abc import Callable, Collection, Iterator, Sequence
from copy import deepcopy
from typing import Any

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.readers.edits import REMOVAL
from riskgrid.readers.records.inline import PLACE_NAMES
from riskgrid.schema.spelling import as_text
from riskgrid.site.places import LayerFeature, fold_name, wildcard
from riskgrid.site.records import blocks
from riskgrid.workspace.row_edits import RecordWriter
from riskgrid.workspace.rows import Row, rows_at
from riskgrid.workspace.view import keys_of, walk_tables

#: The keys that name features of the plan.
_NAMING_KEYS = ("on", "boundary", "bund", "facing", "within", "near")
#: Gives the patterns to write for one that a key has.
_Rewrite = Callable[[str], list[str]]


def _named_by(pattern: str, features: Sequence[LayerFeature], names: Collection[str]) -> bool:
    """Whether a pattern names one of these features, in a plan that has these `names`."""
    if pattern in names:
        return any(feature.name == pattern for feature in features)
    by_layer = pattern.startswith("layer:")
    fits = wildcard(fold_name(pattern.removeprefix("layer:"))).fullmatch
    words = (word for f in features for word in (f.layers if by_layer else (f.name,)))
    return any(fits(fold_name(word)) for word in words)


def follow_renaming(writer: RecordWriter, feature: LayerFeature, name: str) -> None:
    plan = writer.draft.view.site.plan
    names, others = {f.name for f in plan}, [f for f in plan if f.origin != feature.origin]
    renamed = [LayerFeature(name, feature.geometry, layers=feature.layers)]

    def rewrite(pattern: str) -> list[str]:
        if not _named_by(pattern, [feature], names) or _named_by(pattern, renamed, names | {name}):
            return [pattern]
        if not name:
            raise InputError.at(feature.origin, "workspace.name_needed")
        return [pattern, name] if _named_by(pattern, others, names) else [name]

    if len(others) < len(plan):
        _rewrite_names(writer, rewrite, _NAMING_KEYS)
    for joined in _joined_rows(writer, [feature]):
        if "by" not in joined.reading.file.values:
            writer.rename_id(joined, name)


def follow_removal(writer: RecordWriter, features: Sequence[LayerFeature]) -> None:
    """A `bund` or `facing` that is gone is left to show as a fault: its default is another one."""
    plan, gone = writer.draft.view.site.plan, {feature.origin for feature in features}
    names, others = {f.name for f in plan}, [f for f in plan if f.origin not in gone]
    removed = [feature for feature in plan if feature.origin in gone]

    def rewrite(pattern: str) -> list[str]:
        is_dead = _named_by(pattern, removed, names) and not _named_by(pattern, others, names)
        return [] if is_dead else [pattern]

    _detach_placed_rows(writer, gone)
    _rewrite_names(writer, rewrite, ("on", "boundary"))
    for joined in _joined_rows(writer, features):
        writer.remove_row(joined)


def _detach_placed_rows(writer: RecordWriter, origins: Collection[Location]) -> None:
    """A feature's record that was put elsewhere outlives it, as a table of the site file."""
    view = writer.draft.view
    for block in view.blocks_with("file", "join", "columns"):
        for record in view.records(block):
            row = view.rows.get(record)
            features = row.reading.features[row.index : row.index + 1] if row else ()
            if any(f.origin in origins for f in features) and PLACE_NAMES & record.values.keys():
                name = {"name": record.id} if "name" in keys_of(block) else {}
                writer.draft.append((block,), deepcopy(name | dict(record.stated) | name))


def _joined_rows(writer: RecordWriter, features: Sequence[LayerFeature]) -> Iterator[Row]:
    """Those of removed records too: a row that fits no feature is a fault."""
    view, origins = writer.draft.view, {feature.origin for feature in features}
    for block in view.blocks_with("join"):
        view.read(block)
        for path, _ in view.entries(block):
            for row in rows_at(path, view.context):
                if row.joins and row.reading.features[row.index].origin in origins:
                    yield from row.joins


def _rewrite_names(writer: RecordWriter, rewrite: _Rewrite, keys: Sequence[str]) -> None:
    draft, view = writer.draft, writer.draft.view
    known: dict[str, list[str]] = {}

    def rewrite_table(table: dict[str, Any]) -> bool:
        """True if the table has lost its last place."""
        for key in table.keys() & keys:
            given = table[key] if isinstance(table[key], list) else [table[key]]
            if table[key] == REMOVAL or not all(isinstance(p, str | int | float) for p in given):
                continue
            old = list(map(as_text, given))
            known.update({pattern: rewrite(pattern) for pattern in old if pattern not in known})
            new = [name for pattern in old for name in known[pattern]]
            if new != old:
                new = list(dict.fromkeys(new))
                table[key] = new[0] if len(new) == 1 and not isinstance(table[key], list) else new
                if not new:
                    del table[key]
                    return key == "on"
        return False

    homeless = set()
    for path, table in list(walk_tables(draft.content)):
        is_option = not {"edit", "columns", "units", "values", "where"}.isdisjoint(path)
        if path[:1] != ("variant",) and not is_option and rewrite_table(table):
            homeless.add(path)
            if "file" not in table:
                draft.drop(table)
    for block in view.content.keys() & blocks().keys():
        if not any(path[:1] == (block,) for paths in view.users.values() for path in paths):
            continue
        for record in filter(view.rows.__contains__, view.records(block)):
            values = deepcopy(dict(record.values))
            for name, value in list(values.items()):
                if isinstance(value, list):
                    kept = [p for p in value if not (isinstance(p, dict) and rewrite_table(p))]
                    values[name] = kept or None
            if rewrite_table(values) or (record.entry in homeless and "on" in record.inherited):
                writer.remove(record)
            elif changes := {
                n: values.get(n) for n, v in record.values.items() if values.get(n) != v
            }:
                writer.change(record, changes)
