"""Reading GeoJSON and KML.

GDAL is not used, so that a fault can name its line or feature, and no link is ever followed.
"""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.arrays import Floats
from riskgrid.core.caches import current_cache
from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Message
from riskgrid.readers.context import LIMITS, check_limit, find_encoding
from riskgrid.readers.layers.json_spans import changed_features
from riskgrid.readers.layers.layer import (
    Layer,
    LayerFile,
    are_coordinates,
    line_through,
    polygon_of,
)
from riskgrid.site.frame import WGS84
from riskgrid.site.places import Remark, RemarkedAttributes


def read(source: LayerFile) -> list[Layer]:
    return _read_kml(source) if source.kind == ".kml" else _read_geojson(source)


def _read_geojson(source: LayerFile) -> list[Layer]:
    # Each position opens with a bracket, so too many are seen before any is parsed.
    check_limit("vertices", source.data.count(b"["), source.origin)
    text, cache = _decode_json(source), current_cache()
    key = "latest_geojson", source.origin.file, source.name, source.options.get("name_field")
    old_text, old = (cache and cache.get(key)) or ("", None)
    if old is not None and (change := changed_features(old_text, text)):
        first, last, listed = change
        layer = _parse_features(_parse_json(listed, source), first, old.crs, source)
        layer.shapes = [*old.shapes[:first], *layer.shapes, *old.shapes[last:]]
        layer.attributes = [*old.attributes[:first], *layer.attributes, *old.attributes[last:]]
    else:
        layer = _parse_document(_parse_json(text, source), source)
    check_limit("features", len(layer.shapes), source.origin)
    if cache is not None:
        cache.put(key, (text, layer), 5 * len(text))
    return [layer]


def _parse_document(document: Any, source: LayerFile) -> Layer:
    kind = document.get("type") if isinstance(document, dict) else None
    if isinstance(document, list):
        features = document
    elif kind == "FeatureCollection":
        features = document.get("features")
    elif kind == "Feature":
        features = [document]
    elif kind and ("coordinates" in document or "geometries" in document):
        features = [{"geometry": document}]
    else:
        features = None
    if not isinstance(features, list):
        raise InputError.at(source.origin, "layer_faults.not_geojson")
    check_limit("features", len(features), source.origin)
    return _parse_features(features, 0, _read_crs(document, source.origin), source)


def _parse_features(features: list[Any], first: int, crs: str | None, source: LayerFile) -> Layer:
    """`first` is the index in its file of the first of the features."""
    layer, plain = Layer(source.name, crs, degrees_by_default=True), _plain_polygons(features)
    for index, feature in enumerate(features):
        try:
            shape = (
                plain[index]
                if index in plain
                else _parse_geometry(feature["geometry"], 1, source.origin)
            )
            layer.shapes.append(shape)
            layer.attributes.append(dict(feature.get("properties") or {}))
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
            origin = source.origin.within(Entry("feature", first + index + 1))
            raise InputError.at(origin, "layer_faults.bad_geojson_feature") from None
        if "id" in feature and source.options.get("name_field") == "id":
            layer.attributes[-1].setdefault("id", feature["id"])
    return layer


def _plain_polygons(features: list[Any]) -> dict[int, Geometry]:
    """The polygons of one ring by their indices, built at once; none if any is irregular."""
    try:
        rings = {
            index: shape["coordinates"][0]
            for index, feature in enumerate(features)
            if (shape := feature["geometry"]) and shape["type"] == "Polygon"
            if len(shape["coordinates"]) == 1 and len(shape["coordinates"][0]) > 3
        }
        xy = np.array(list(chain.from_iterable(rings.values())), float)
    except (LookupError, OverflowError, TypeError, ValueError):
        return {}
    if xy.shape[1:] not in ((2,), (3,)) or not are_coordinates(xy):
        return {}
    owners = np.repeat(np.arange(len(rings)), list(map(len, rings.values())))
    polygons = shapely.polygons(shapely.linearrings(xy[:, :2], indices=owners))
    return dict(zip(rings, polygons, strict=True))


def json_encoding(data: bytes, stated: str | None) -> str:
    """The codec that a GeoJSON is read with, but one that leaves a byte order mark in the text."""
    if json.detect_encoding(data) != "utf-8":
        return find_encoding(data, Location())
    options = {"encoding": stated} if stated else {}
    return LayerFile("", "", data, {}, Location(), options, Diagnostics()).encoding(data)


def _decode_json(source: LayerFile) -> str:
    encoding: str = json.detect_encoding(source.data)
    try:
        return source.data.decode(source.encoding(source.data) if encoding == "utf-8" else encoding)
    except ValueError:
        raise InputError.at(source.origin, "layer_faults.not_json_text") from None


def _parse_json(text: str, source: LayerFile) -> Any:
    def unique_members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            for name, value in pairs:
                if value is not members[name] and value != members[name]:
                    raise InputError.at(source.origin, "layer_faults.repeated_member", name=name)
        return members

    try:
        return json.loads(text, object_pairs_hook=unique_members, strict=False)
    except RecursionError:
        check_limit("nesting", LIMITS["nesting"] + 1, source.origin)
    except json.JSONDecodeError as error:
        cause = Message("layer_faults.json_syntax", column=error.colno, detail=error.msg)
        raise InputError.at(source.origin.within(Entry("line", error.lineno)), cause) from None
    except ValueError:
        raise InputError.at(source.origin, "layer_faults.not_json_text") from None


def _read_crs(document: Any, origin: Location) -> str | None:
    member = document.get("crs") if isinstance(document, dict) else None
    if member is None or isinstance(member, str):
        return member
    details = member.get("properties") if isinstance(member, dict) else None
    if isinstance(details, dict) and details.keys() in ({"name"}, {"code"}):
        return str(*details.values())
    raise InputError.at(origin, "layer_faults.linked_crs")


def _parse_positions(positions: Any) -> Floats:
    xy = np.array([position[:2] for position in positions if not isinstance(position, str)], float)
    if len(xy) != len(positions) or (len(xy) and xy.shape[1:] != (2,)):
        raise ValueError(positions)
    return xy


def _parse_geometry(geometry: Any, depth: int, origin: Location) -> Geometry | None:
    if geometry is None:
        return None
    kind = geometry["type"].lower()
    if kind == "geometrycollection":
        check_limit("nesting", depth, origin)
        parts = [_parse_geometry(part, depth + 1, origin) for part in geometry["geometries"]]
        return shapely.GeometryCollection([part for part in parts if part is not None])
    build = {
        "point": lambda position: shapely.points(_parse_positions([position])[0]),
        "linestring": lambda positions: line_through(_parse_positions(positions)),
        "polygon": lambda rings: polygon_of([_parse_positions(ring) for ring in rings]),
    }[kind.removeprefix("multi")]
    if not kind.startswith("multi"):
        return build(geometry["coordinates"]) if geometry["coordinates"] else None
    return shapely.GeometryCollection([build(part) for part in geometry["coordinates"] if part])


def _read_kml(source: LayerFile) -> list[Layer]:
    """A layer for each folder, with a feature for each placemark."""
    check_limit("vertices", source.data.count(b",") // 2, source.origin)
    check_limit("xml_tags", source.data.count(b"<"), source.origin)
    root = _parse_xml(source)
    if root.tag not in ("kml", "Document", "Folder"):
        raise InputError.at(source.origin, "layer_faults.not_kml")
    if overlays := len(root.findall(".//GroundOverlay")):
        kinds = f"GroundOverlay × {overlays}"
        source.diagnostics.warn("plans.not_read", file=source.origin.file, kinds=kinds)
    return [layer for layer in _read_folder(root, (), False, source) if layer.shapes]


def _parse_xml(source: LayerFile) -> Element:
    """The element tree. Namespace prefixes are dropped, since real files use undeclared ones."""
    builder, depth = TreeBuilder(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        check_limit("nesting", depth, source.origin)
        if tag.rpartition(":")[2] == "NetworkLink":
            raise InputError.at(source.origin, "layer_faults.network_link")
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def entity(*_: object) -> None:
        raise InputError.at(source.origin, "layer_faults.xml_entities")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, entity
    try:
        text = _decode(source)
        body = text.lstrip("\ufeff \t\r\n")
        parser.Parse(body, True)
    except expat.ExpatError as error:
        line = Entry("line", error.lineno + text.count("\n", 0, len(text) - len(body)))
        cause = Message("layer_faults.kml_syntax", detail=expat.ErrorString(error.code))
        raise InputError.at(source.origin.within(line), cause) from None
    except (LookupError, ValueError):
        raise InputError.at(source.origin, "layer_faults.kml_encoding") from None
    return builder.close()


def _decode(source: LayerFile) -> str:
    if source.data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return source.data.decode("utf-16")
    stated = re.search(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", source.data[:200])
    declared = stated[1].decode().lower() if stated else None
    return source.data.decode(source.encoding(source.data, declared))


def _is_switched_off(element: Element) -> bool:
    return (element.findtext("visibility") or "").strip() in ("0", "false")


def _read_folder(
    folder: Element, around: tuple[str, ...], hidden: bool, source: LayerFile
) -> Iterator[Layer]:
    """The folder's layer, then those of its subfolders. `around` names the enclosing folders."""
    hidden = hidden or _is_switched_off(folder)
    stated = Remark.AS_LINES if source.options.get("as_lines") else Remark.NONE
    name = (folder.findtext("name") or "").strip() or (around[-1] if around else source.name)
    layer = Layer(name, WGS84, other_names=around, folder=True)
    for mark in folder.findall("Placemark"):
        title = (mark.findtext("name") or "").strip()
        try:
            parts = list(_read_geometries(mark))
        except (IndexError, ValueError):
            origin = source.origin.within(Entry("placemark", title))
            raise InputError.at(origin, "layer_faults.bad_kml_coordinates") from None
        layer.shapes.append(shapely.GeometryCollection(parts))
        values = {e.get("name", ""): e.findtext("value") for e in mark.iter("Data")}
        values |= {e.get("name", ""): e.text for e in mark.iter("SimpleData")}
        remarks = stated | Remark.HIDDEN if hidden or _is_switched_off(mark) else stated
        values |= {"name": title} if title else {}
        if source.options.get("descriptions"):
            values.setdefault("description", mark.findtext("description"))
        layer.attributes.append(RemarkedAttributes(values, remarks))
    yield layer
    for child in folder:
        if child.tag in ("Document", "Folder"):
            yield from _read_folder(child, (*around, name), hidden, source)


def _parse_coordinates(text: str | None) -> Floats:
    positions = [part.split(",") for part in re.sub(r"\s*,\s*", ",", text or "").split()]
    if any(len(position) not in (2, 3) for position in positions):
        raise ValueError(text)
    return np.array([position[:2] for position in positions], float)


def _read_geometries(parent: Element) -> Iterator[Geometry]:
    for element in parent:
        xy = _parse_coordinates(element.findtext("coordinates"))
        if element.tag in ("MultiGeometry", "MultiTrack"):
            yield from _read_geometries(element)
        elif element.tag == "Point" and len(xy):
            yield shapely.points(xy[0])
        elif element.tag in ("LineString", "LinearRing") and len(xy):
            yield line_through(xy)
        elif element.tag == "Track":
            steps = [(step.text or "").split()[:2] for step in element.findall("coord")]
            yield line_through(np.array(steps, float))
        elif element.tag == "Polygon":
            rings = element.findall("outerBoundaryIs//coordinates")
            rings += element.findall("innerBoundaryIs//coordinates")
            yield polygon_of([_parse_coordinates(ring.text) for ring in rings])
