"""A block's `edit` tables: changes to the shapes and rows of its file, made as it is read.

They let a drawing or a workbook be changed without being written. Each finds its shape or row by
name, so that it holds for a new version of the file too.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.messages import Phrase, text
from riskgrid.readers.context import Context, child_diagnostics
from riskgrid.readers.records import inline
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.spelling import as_text, suggestion
from riskgrid.site.records import Record

REMOVAL = {"remove": True}
#: A row's value for a key that it is not to take from its block either.
REMOVED: Any = object()
#: The keys that change a shape itself.
SHAPE_KEYS = ("rename", "to", "geometry")
#: Bounds that differ by less than this share of their size are those of one shape.
_SAME_BOUNDS = 1e-4


def _parse_table(raw: Any) -> dict[str, Any]:
    if not isinstance(raw, dict):
        raise BadValueError("record_faults.not_a_table")
    return raw


def _coordinates(name: str, count: int) -> Key:
    def parse(raw: Any) -> tuple[float, ...]:
        numbers = raw if isinstance(raw, list) else []
        if [type(n) in (int, float) and abs(n) < 1e15 for n in numbers] != [True] * count:
            raise BadValueError("edit_faults.numbers_wanted", count=count)
        return tuple(numbers)

    return Key(name, "edit", "custom", parse=parse)


_KEYS = (
    Key("of", "edit", "text"),
    Key("layer", "edit", "text"),
    _coordinates("bounds", 4),
    Key("number", "edit", "integer", low=1),
    Key("rename", "edit", "text"),
    _coordinates("to", 2),
    replace(inline.GEOMETRY, topic="edit", aliases=()),
    Key("remove", "edit", "flag"),
    Key("set", "file", "custom", parse=_parse_table),
    Key("was", "file", "custom", parse=_parse_table),
)
EDIT = Key("edit", "file", "records", nested=lambda: _KEYS)


class _EditedKey(str, Phrase):
    """A key's name, which a location shows with the remark that the site file gives its value."""

    def text(self, language: str = "en") -> str:
        return text("edit_faults.edited_key", language, key=str(self))


def refuse_keys(options: Record, names: Sequence[str], context: Context) -> None:
    """Report the keys that the edits of this kind of block cannot have."""
    for edit in options.values.get("edit", ()):
        for name in edit.values.keys() & names:
            context.diagnostics.fault(edit.origin_of(name), "edit_faults.idle_key")


def has_bounds(shapes: Sequence[Geometry | None], bounds: Sequence[float]) -> list[bool]:
    size = max(bounds[2] - bounds[0], bounds[3] - bounds[1])
    slack = _SAME_BOUNDS * size + 1e-11 * max(map(abs, bounds))
    found = shapely.bounds(np.array(shapes, dtype=object)).reshape(-1, 4)
    return list((np.abs(found - bounds) <= slack).all(axis=1))


def match_shapes(
    options: Record,
    names: Sequence[str],
    layers: Sequence[str],
    shapes: Sequence[Geometry | None],
    context: Context,
) -> dict[int, Record]:
    """The block's edits by the indices of their shapes. `bounds` choose among those of one name."""
    by_name = _indices_by(names)

    def candidates(edit: Record) -> list[int]:
        layer, bounds = edit.values.get("layer"), edit.values.get("bounds")
        found = [i for i in by_name[edit.values.get("of", "")] if layer in (None, layers[i])]
        if bounds is None:
            return found
        same = has_bounds([shapes[i] for i in found], bounds)
        if same == [False] and edit.values.get("of"):
            name = edit.values["of"]
            context.diagnostics.warn("edit_faults.shape_differs", where=edit.origin, name=name)
            return found
        return [index for index, fits in zip(found, same, strict=True) if fits]

    return _match(options, candidates, names, "edit_faults.no_shape", context)


def match_rows(
    options: Record, names: Sequence[str], rows: Sequence[Sequence[Any]], context: Context
) -> dict[int, Record]:
    """The block's edits by the indices of their rows. Each gives a name, or else a `row_text`."""
    refuse_keys(options, (*SHAPE_KEYS, "layer", "bounds"), context)
    by_name, by_text = _indices_by(names), _indices_by(list(map(row_text, rows)))

    def candidates(edit: Record) -> list[int]:
        name = edit.values.get("of", "")
        return (by_name[name] if name else []) or by_text[name]

    return _match(options, candidates, names, "edit_faults.no_row", context)


def row_text(row: Sequence[Any]) -> str:
    return "; ".join(filter(None, map(as_text, row)))


def _indices_by(names: Sequence[str]) -> dict[str, list[int]]:
    indices = defaultdict(list)
    for index, name in enumerate(names):
        indices[name].append(index)
    return indices


def _match(
    options: Record,
    candidates: Callable[[Record], list[int]],
    names: Sequence[str],
    missing: str,
    context: Context,
) -> dict[int, Record]:
    matched: dict[int, Record] = {}
    for edit in options.values["edit"]:
        found, name = candidates(edit), edit.values.get("of", "")
        if "number" in edit.values:
            found = found[edit.values["number"] - 1 :][:1]
        if not found:
            hint = "" if name in names else suggestion(name, names[:5000])
            context.diagnostics.fault(edit.origin, missing, name=name, hint=hint)
        elif len(found) > 1:
            context.diagnostics.fault(edit.origin, "edit_faults.several", count=len(found))
        elif found[0] in matched:
            context.diagnostics.fault(edit.origin, "edit_faults.twice")
        else:
            matched[found[0]] = edit
    return matched


def edited_shape(shape: Geometry | None, edit: Record, context: Context) -> Geometry | None:
    values = edit.values
    if "to" in values and "geometry" in values:
        context.diagnostics.fault(edit.origin, "edit_faults.to_and_geometry")
    if "to" not in values or shape is None or shape.is_empty:
        return values.get("geometry", shape)
    shift = np.subtract(values["to"], shape.centroid.coords[0])
    return shapely.transform(shape, lambda xy: xy + shift)


def edited_record(
    record: Record, edit: Record, cells: Mapping[str, Any], keys: Sequence[Key], context: Context
) -> Record | None:
    """A row with the values that an edit sets; None if one is faulty. `cells` are its own."""
    changes = edit.values.get("set", {})
    given = {name: raw for name, raw in changes.items() if raw != REMOVAL}
    with child_diagnostics(context) as found:
        origin = replace(edit.origin, table=(*(edit.origin.table or ()), "set"))
        values = inline.read_values(given, keys, origin, context)
        for name in changes.keys() - given.keys() - {key.name for key in keys}:
            found.fault(origin.at(name), inline.unknown_key(name, keys))
    for name, was in edit.values.get("was", {}).items():
        if (now := as_text(cells.get(name))) != as_text(was):
            where = record.origin_of(name)
            context.diagnostics.warn("edit_faults.cell_differs", where=where, was=was, now=now)
    if found.faults:
        return None
    placing = inline.complete_forms(given)
    displaced = inline.PLACE_NAMES - placing if placing else frozenset()
    kept = {name: value for name, value in record.values.items() if name not in displaced}
    return replace(
        record,
        id=values.get("name", "") if "name" in changes else record.id,
        values=kept | dict.fromkeys(changes.keys() - given.keys(), REMOVED) | values,
        origins={name: origin for name, origin in record.origins.items() if name not in changes},
        headers={**record.headers, **{name: _EditedKey(name) for name in changes}},
    )
