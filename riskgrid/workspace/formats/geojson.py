"""Changing the features of a GeoJSON file."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import shapely
from shapely import Geometry

from riskgrid.readers.layers.json_spans import (
    feature_spans,
    features_start,
    item_spans,
    member_spans,
)
from riskgrid.workspace.formats.text import Splice, TextFile, line_end_of, spliced

_POSITION = re.compile(r"\[\s*(-?\d[\d.eE+-]*)\s*,\s*(-?\d[\d.eE+-]*)")


def empty_geojson(crs: str | None) -> bytes:
    """With the `crs` member that QGIS reads, if the CRS has a code."""
    code = re.fullmatch(r"EPSG:(\d+)", crs or "")
    named = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code and code[1]}"}}
    member = f'"crs": {json.dumps(named)}, ' if code else ""
    return f'{{"type": "FeatureCollection", {member}"features": [\n]}}\n'.encode()


def rewrite_geojson(
    data: bytes,
    encoding: str,
    shapes: Mapping[int, Geometry],
    properties: Mapping[int, Mapping[str, Any]],
    removed: Collection[int],
    added: Sequence[tuple[Geometry, Mapping[str, Any]]],
) -> bytes:
    """Features count from 0. Shapes are in the file's coordinates. None removes a property."""
    file = TextFile(data, encoding)
    text = file.text
    if features_start(text) is None:
        is_feature = "geometry" in json.loads(text, strict=False)
        feature = text.strip() if is_feature else f'{{"type": "Feature", "geometry": {text}}}'
        stated = json.loads(text, strict=False).get("crs")
        crs = f'"crs": {json.dumps(stated)}, ' if stated else ""
        text = f'{{"type": "FeatureCollection", {crs}"features": [\n{feature}\n]}}\n'
    # Escapes are safe in any code page.
    writer = _Writer(text, not encoding.startswith("utf") or (text.isascii() and "\\u" in text))
    spans = feature_spans(text)
    splices: list[Splice] = []
    for index in {*shapes, *properties} - {*removed}:
        feature = text[slice(*spans[index])]
        if index in shapes:
            feature = writer.with_shape(feature, shapes[index])
        if index in properties:
            feature = writer.with_properties(feature, properties[index])
        splices.append((*spans[index], feature))
    like = text[slice(*spans[-1])] if spans else ""
    new = [writer.dump(_feature(*each), like) for each in added]
    splices += _change_items(text, features_start(text) or 0, spans, removed, new)
    return file.encode(spliced(text, splices))


def _feature(shape: Geometry, properties: Mapping[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "properties": dict(properties), "geometry": _geometry(shape)}


def _geometry(shape: Geometry) -> dict[str, Any]:
    return json.loads(shapely.to_geojson(shape))


def _change_items(
    text: str,
    opening: int,
    spans: Sequence[tuple[int, int]],
    removed: Collection[int],
    added: Sequence[str],
) -> list[Splice]:
    """Remove and add items of a list or members of an object, parted as the others are."""
    lead = text[opening + 1 : spans[0][0]] if spans else ""
    if not spans and text[opening + 1] in "\r\n":
        lead = line_end_of(text)
    gap = text[spans[-2][1] : spans[-1][0]] if len(spans) > 1 else "," + (lead or " ")
    last = max(set(range(len(spans))) - set(removed), default=-1)
    splices = [(spans[index][0], spans[index + 1][0], "") for index in removed if index < last]
    start = spans[last][1] if last >= 0 else opening + 1
    new = (gap if last >= 0 else lead) + gap.join(added) if added else ""
    return [*splices, (start, spans[-1][1] if spans else start, new)]


class _Writer:
    """Changes the text of one feature, in the style of its file."""

    def __init__(self, text: str, escapes: bool) -> None:
        self._escapes, self._line_end = escapes, line_end_of(text)
        self._is_tight = '": ' not in text[:2000]

    def dump(self, value: Any, like: str = "") -> str:
        """On several lines, if the text that it is to be `like` has them."""
        margins = re.findall(r"\n([ \t]*)", like)
        step = margins[0].removeprefix(margins[-1]) if margins else None
        comma, colon = ("," if self._is_tight or margins else ", "), ":" if self._is_tight else ": "
        text = json.dumps(
            value, ensure_ascii=self._escapes, indent=step, separators=(comma, colon), default=str
        )
        return text.replace("\n", self._line_end + margins[-1]) if margins else text

    def with_shape(self, feature: str, shape: Geometry) -> str:
        start, end = member_spans(feature)["geometry"][1]
        old, geometry = feature[start:end], _geometry(shape)
        new = self._with_positions(old, geometry) or self.dump(geometry, old)
        # The old box would be wrong.
        return self._with_members(feature[:start] + new + feature[end:], {"bbox": None})

    def _with_positions(self, old: str, geometry: dict[str, Any]) -> str | None:
        """The old text with new x and y, if those are all that differ. So heights stay."""
        stored = json.loads(old, strict=False)
        if not isinstance(stored, dict) or stored.keys() != {"type", "coordinates"}:
            return None
        # A repaired layer has a lone polygon for a multipolygon of one.
        single = stored["type"] == "Multi" + geometry["type"]
        coordinates = [geometry["coordinates"]] if single else geometry["coordinates"]
        if not single and stored["type"] != geometry["type"]:
            return None
        if _nesting(stored["coordinates"]) != _nesting(coordinates):
            return None
        found, given = list(_POSITION.finditer(old)), _POSITION.findall(json.dumps(coordinates))
        if len(found) != len(given):
            return None
        splices = [
            (*position.span(axis), text if "." in position[axis] else text.removesuffix(".0"))
            for position, pair in zip(found, given, strict=True)
            for axis, text in enumerate(pair, 1)
            if float(text) != float(position[axis])
        ]
        return spliced(old, splices)

    def with_properties(self, feature: str, changes: Mapping[str, Any]) -> str:
        start, end = member_spans(feature).get("properties", ((0, 0), (0, 0)))[1]
        if not feature[start:end].startswith("{"):
            kept = {name: value for name, value in changes.items() if value is not None}
            return self._with_members(feature, {"properties": kept})
        return feature[:start] + self._with_members(feature[start:end], changes) + feature[end:]

    def _with_members(self, text: str, changes: Mapping[str, Any]) -> str:
        members, spans = member_spans(text), item_spans(text, 0)
        whole = [(name[0], value[1]) for name, value in zip(spans[::2], spans[1::2], strict=True)]
        gone = {members[n][0][0] for n, value in changes.items() if value is None and n in members}
        given = {name: value for name, value in changes.items() if value is not None}
        splices = [(*members[n][1], self.dump(value)) for n, value in given.items() if n in members]
        added = [self.dump({n: value})[1:-1] for n, value in given.items() if n not in members]
        removed = [index for index, (start, _) in enumerate(whole) if start in gone]
        return spliced(text, splices + _change_items(text, 0, whole, removed, added))


def _nesting(coordinates: Any) -> Any:
    is_nested = isinstance(coordinates, list) and coordinates and isinstance(coordinates[0], list)
    return list(map(_nesting, coordinates)) if is_nested else None
