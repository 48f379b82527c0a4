"""Which layers and features of a file a block takes, and what names each feature."""

from collections.abc import Mapping, Sequence
from typing import Any

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.readers.layers.layer import Layer
from riskgrid.schema.spelling import as_text, suggestion
from riskgrid.site.places import NAME, fold_name, quote_names, wildcard
from riskgrid.site.records import Record


def _hint(name: str, known: Sequence[str]) -> Message | str:
    if not known:
        return Message("layer_faults.it_has_none")
    return suggestion(name, known) or Message("layer_faults.it_has", names=quote_names(known))


def select_layers(layers: list[Layer], options: Record, plan: bool) -> list[Layer]:
    names = list(dict.fromkeys(n for layer in layers for n in layer.names))
    if "layer" not in options.values:
        shown = [layer for layer in layers if not layer.hidden]
        if not plan and len({layer.name for layer in shown if not layer.folder}) > 1:
            origin = options.origin_of("file")
            raise InputError.at(origin, "layer_faults.several_layers", names=quote_names(names))
        return shown
    chosen: set[str] = set()
    for pattern in options.values["layer"]:
        fits = wildcard(fold_name(pattern)).fullmatch
        found = [pattern] if pattern in names else [name for name in names if fits(fold_name(name))]
        if not found:
            origin, hint = options.origin_of("layer"), _hint(pattern, names)
            raise InputError.at(origin, "layer_faults.no_layer", name=pattern, hint=hint)
        chosen.update(found)
    return [layer for layer in layers if chosen.intersection(layer.names)]


def _field_names(layers: Sequence[Layer]) -> list[str]:
    return list({field: 0 for layer in layers for row in layer.attributes for field in row})


def _matching_fields(name: str, fields: Sequence[str], origin: Location) -> list[str]:
    """The attributes called `name`, an exact match first. Layers may differ in letter case."""
    found = sorted((f for f in fields if fold_name(f) == fold_name(name)), key=lambda f: f != name)
    if not found:
        hint = _hint(name, fields)
        raise InputError.at(origin, "layer_faults.no_attribute", name=name, hint=hint)
    return found


def name_fields_of(layers: Sequence[Layer], options: Record) -> list[str]:
    """The attributes to take a feature's name from, best first; none to use the layer's name."""
    fields, stated = _field_names(layers), options.values.get("name_field")
    if stated == "layer" and stated not in fields:
        return []
    if stated is not None:
        return _matching_fields(stated, fields, options.origin_of("name_field"))
    usual = (NAME.name, *NAME.aliases)
    return [NAME.name] + [f for name in usual for f in fields if f.strip().casefold() == name]


def select_rows(layers: Sequence[Layer], options: Record) -> list[list[int]]:
    conditions, origin = options.values.get("where", ()), options.origin_of("where")
    fields = _field_names(layers) if conditions else []
    tests = [
        (_matching_fields(field, fields, origin), [wildcard(fold_name(value)) for value in values])
        for field, values in conditions
    ]

    def passes(row: Mapping[str, Any]) -> bool:
        return all(
            any(p.fullmatch(fold_name(as_text(row.get(field)))) for field in same for p in patterns)
            for same, patterns in tests
        )

    rows = [[n for n, row in enumerate(x.attributes) if not tests or passes(row)] for x in layers]
    if tests and not any(map(len, rows)):
        field = tests[0][0][0]
        seen = {as_text(row.get(field)): 0 for layer in layers for row in layer.attributes}
        values = quote_names(list(seen))
        raise InputError.at(origin, "layer_faults.nothing_fits", field=field, values=values)
    return rows


def feature_name(layer: Layer, row: int, name_fields: Sequence[str]) -> str:
    attributes = layer.attributes[row]
    for field in name_fields:
        if name := as_text(attributes.get(field)):
            return name
    return "" if name_fields else as_text(layer.name)


def naming_field(attributes: Mapping[str, Any], name_fields: Sequence[str]) -> str:
    """The attribute that names a feature, or would."""
    present = [field for field in name_fields if field in attributes]
    filled = [field for field in present if as_text(attributes[field])]
    return (filled or present or name_fields[-1:])[0]
