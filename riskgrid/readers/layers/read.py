"""Reading a layer as features in the site's frame: selection, naming, placement and repair."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskgrid.core.arrays import Objects
from riskgrid.core.caches import current_cache
from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.readers.context import Context, check_limit, find_path
from riskgrid.readers.edits import edited_shape, match_shapes
from riskgrid.readers.layers.in_memory import LAYER_PREFIXES
from riskgrid.readers.layers.layer import Layer, LayerFile, are_coordinates, parse_encoding, repair
from riskgrid.readers.layers.placing import UNITS, Placement, place_layers
from riskgrid.readers.layers.selection import (
    feature_name,
    name_fields_of,
    naming_field,
    select_layers,
    select_rows,
)
from riskgrid.readers.layers.sources import ARCHIVES, FORMATS, load_layer_files
from riskgrid.readers.spatial.coordinates import parse_control_points
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.spelling import as_text
from riskgrid.site.places import LayerFeature, quote_names
from riskgrid.site.records import Record

_RUSSIAN_UNITS = {"mm": ("мм",), "cm": ("см",), "dm": ("дм",), "m": ("м",), "km": ("км",)}
_UNIT_CHOICES = {unit: _RUSSIAN_UNITS.get(unit, ()) for unit in UNITS}


def _parse_where(raw: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
    if not isinstance(raw, dict):
        raise BadValueError("layer_faults.where_form")
    return tuple(
        (field, tuple(map(as_text, wanted if isinstance(wanted, list) else [wanted])))
        for field, wanted in raw.items()
    )


#: The keys with which any block chooses and places the features of its `file`.
LAYER_KEYS = (
    Key("layer", "layer", "texts"),
    Key("where", "layer", "custom", parse=_parse_where),
    Key("name_field", "layer", "text"),
    Key("crs", "layer", "text"),
    Key("encoding", "layer", "custom", parse=parse_encoding),
    Key("drawing_units", "layer", "choice", choices=_UNIT_CHOICES),
    Key("control_points", "layer", "custom", parse=parse_control_points),
    Key("as_lines", "layer", "flag", default=False),
)


def is_layer(name: str) -> bool:
    return name.lower().endswith((*FORMATS, *ARCHIVES, ".dwg")) or name.startswith(LAYER_PREFIXES)


@dataclass(frozen=True)
class LayerReading:
    """What one block read from a layer's file."""

    options: Record
    features: list[LayerFeature]
    #: The chosen layers, as stored, with the rows that pass `where` and their placements.
    layers: list[Layer]
    rows: list[list[int]]
    placements: list[Placement]
    #: For each feature, the index of its layer among those and of its row there.
    sources: list[tuple[int, int]]
    #: The attributes that name a feature, best first.
    name_fields: list[str]
    #: By such a pair of indices.
    edits: dict[tuple[int, int], Record]


def read_features(options: Record, context: Context, *, plan: bool = False) -> list[LayerFeature]:
    return read_layer(options, context, plan=plan).features


def read_layer(options: Record, context: Context, *, plan: bool = False) -> LayerReading:
    """The features of `options.values["file"]`, chosen by the `LAYER_KEYS` among the options.

    A plan takes every layer and can do without a feature that has no shape. Records cannot.
    """
    file = options.values["file"]
    stored, identity = read_stored_layers(options, context)
    origin = context.layers[file].origin if file in context.layers else None
    origin = origin or Location(file)
    several = len(stored) > 1
    if plan:
        context.loose_texts += [text for layer in stored for text in layer.loose_texts]
    stored = select_layers(stored, options, plan)
    selected = select_rows(stored, options)
    check_limit("features", sum(map(len, selected)), origin)
    name_fields = name_fields_of(stored, options)
    layers, rows, edits = _edit_layers(stored, selected, name_fields, options, context)

    def feature(index: int, row: int, shape: Any) -> LayerFeature:
        layer = layers[index]
        name = feature_name(layer, row, name_fields)
        if (index, row) in edits:
            name = edits[index, row].values.get("rename", name)
        entry = Entry("feature", name, row + 1) if name else Entry("feature", row + 1)
        where = (Entry("layer", layer.name), entry) if several else (entry,)
        located = (
            replace(origin, entries=where)
            if file in context.layers
            else Location(file, entries=where)
        )
        return LayerFeature(name, shape, layer.attributes[row], located, layer.names)

    shapes, shapeless, sources = [], [], []
    for index, (layer, kept) in enumerate(zip(layers, rows, strict=True)):
        chosen = np.fromiter((layer.shapes[row] for row in kept), object, len(kept))
        counts = shapely.get_num_coordinates(chosen)
        check_limit("vertices", int(counts.sum()), origin)
        if not are_coordinates(shapely.get_coordinates(chosen)):
            sound = [are_coordinates(shapely.get_coordinates(shape)) for shape in chosen]
            first = feature(index, kept[sound.index(False)], None)
            raise InputError.at(first.origin, "layer_faults.not_a_coordinate")
        shapeless += [feature(index, row, None).origin for row in compress(kept, counts == 0)]
        sources += [(index, row) for row in compress(kept, counts.tolist())]
        shapes.append(chosen[counts > 0])
    if plan and shapeless:
        context.diagnostics.warn("plans.shapeless", file=origin.file, count=len(shapeless))
    for where in () if plan else shapeless:
        context.diagnostics.fault(where, "layer_faults.shapeless_feature")
    if not sources:
        raise InputError.at(origin, "layer_faults.no_shapes")
    placed, placements = place_layers(layers, shapes, identity, options, context)
    placed, invalid, mixed = repair(placed)
    key = (
        "latest_features",
        file,
        options.origin.table,
        plan,
        _option_text(options.values),
        several,
        *name_fields,
    )
    features = _reuse_features(key, layers, sources, placed, edits, feature)
    for code, indices in (("plans.repaired", invalid), ("plans.mixed", mixed)):
        if indices:
            names = quote_names([features[i].name or f"#{sources[i][1] + 1}" for i in indices])
            context.diagnostics.warn(code, file=file, count=len(indices), names=names)
    reading = LayerReading(
        options, features, stored, selected, placements, sources, name_fields, edits
    )
    if context.readings is not None:
        context.readings.append(reading)
    return reading


def _reuse_features(
    key: Hashable,
    layers: Sequence[Layer],
    sources: Sequence[tuple[int, int]],
    shapes: Objects,
    edited: Collection[tuple[int, int]],
    make: Callable[[int, int, Any], LayerFeature],
) -> list[LayerFeature]:
    """The features, of which those that the file's last reading gave too are the same objects."""
    if (cache := current_cache()) is None:
        return [make(*source, shape) for source, shape in zip(sources, shapes, strict=True)]
    earlier: list[Any] = list(map((cache.get(key) or {}).get, sources))
    old_shapes = np.fromiter((old and old.geometry for old in earlier), object, len(earlier))
    is_same = shapely.equals_identical(old_shapes, shapes).tolist()
    names = [layer.names for layer in layers]
    features = [
        old
        if same
        and old.attributes is layers[i].attributes[row]
        and old.layers == names[i]
        and (i, row) not in edited
        else make(i, row, shape)
        for (i, row), shape, old, same in zip(sources, shapes, earlier, is_same, strict=True)
    ]
    kept = {at: each for at, each in zip(sources, features, strict=True) if at not in edited}
    cache.put(key, kept, 600 * len(kept))
    return features


def _edit_layers(
    layers: list[Layer],
    rows: list[list[int]],
    name_fields: Sequence[str],
    options: Record,
    context: Context,
) -> tuple[list[Layer], list[list[int]], dict[tuple[int, int], Record]]:
    """The layers and their chosen rows after the block's edits, and those by layer and row."""
    if "edit" not in options.values:
        return layers, rows, {}
    sources = [(index, row) for index, chosen in enumerate(rows) for row in chosen]
    names = [feature_name(layers[index], row, name_fields) for index, row in sources]
    shapes = [layers[index].shapes[row] for index, row in sources]
    found = match_shapes(options, names, [layers[i].name for i, _ in sources], shapes, context)
    edits = {sources[number]: edit for number, edit in found.items()}
    layers = [replace(old, shapes=[*old.shapes], attributes=[*old.attributes]) for old in layers]
    for (index, row), edit in edits.items():
        layer = layers[index]
        layer.shapes[row] = edited_shape(layer.shapes[row], edit, context)
        if "rename" in edit.values and name_fields:
            layer.attributes[row] = attributes = copy(layer.attributes[row])
            attributes[naming_field(attributes, name_fields)] = edit.values["rename"]
    gone = {source for source, edit in edits.items() if edit.values.get("remove")}
    rows = [[row for row in chosen if (i, row) not in gone] for i, chosen in enumerate(rows)]
    return layers, rows, edits


def read_stored_layers(options: Record, context: Context) -> tuple[list[Layer], Path | str]:
    """Every layer of `file`, and what identifies the source: its path, or an object's digest."""
    file = options.values["file"]
    if file in context.layers:
        return [context.layers[file]], context.inputs[file]
    path, layers = context.locate(file, options.origin_of("file")), []
    for source in load_layer_files(path, options, context):
        layers += _read_source(source, context)
    return layers, find_path(context.folder, file, Location())


def _read_source(source: LayerFile, context: Context) -> list[Layer]:
    reader = import_module(f"riskgrid.readers.layers.{FORMATS[source.kind]}")
    content = source.data, *source.sides.items()
    key = (
        "layers",
        source.origin.file,
        source.name,
        source.kind,
        content,
        _option_text(source.options),
    )
    size = 5 * len(source.data) + sum(map(len, source.sides.values()))
    return context.reuse(
        key, size, lambda: reader.read(replace(source, diagnostics=context.diagnostics))
    )


def _option_text(options: Mapping[str, Any]) -> str:
    """A join has no bearing on how a layer is read, and its records hold their locations."""
    return repr({name: value for name, value in options.items() if name not in ("edit", "join")})
