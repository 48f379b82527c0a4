"""Levels from a map layer, such as ALOHA's KML: its polygons, measured from its own source."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import Geometry, affinity

from riskgrid.core.arrays import Floats
from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.hazards.keys import custom
from riskgrid.hazards.level_outlines import mirrored, outline_of
from riskgrid.hazards.levels import FARTHEST, LEVEL_KEYS, QUANTITIES
from riskgrid.readers.context import Context, faults_at
from riskgrid.readers.layers.placing import stated_crs
from riskgrid.readers.layers.read import read_features
from riskgrid.readers.records.columns import ColumnMatcher
from riskgrid.readers.records.files import COLUMN_KEYS, FILE_KEYS
from riskgrid.readers.records.from_features import feature_records
from riskgrid.readers.records.inline import read_valid
from riskgrid.readers.records.rows import RowSource
from riskgrid.readers.spatial.coordinates import Coordinates
from riskgrid.readers.spatial.crs import LOCAL
from riskgrid.schema.compass import parse_direction
from riskgrid.schema.keys import BadValueError
from riskgrid.schema.numbers import split_number
from riskgrid.schema.spelling import as_text
from riskgrid.schema.units import is_unit
from riskgrid.schema.values import parse_value
from riskgrid.site.frame import WGS84, transform_xy
from riskgrid.site.places import NAME, PLACE_KEYS, layers_of
from riskgrid.site.records import Feature, Record, read_each

#: The names that ALOHA gives, and the line of its description that has the wind.
_CONFIDENCE = re.compile(r"confidence\s+lines?", re.IGNORECASE)
_SOURCE = re.compile(r"\bsource\b|источник", re.IGNORECASE)
_WIND = re.compile(r"Wind:[^\n]*?\bfrom\s+(.+?)(?:\s*true)?\s+at\b")
_FLAMMABLE = re.compile(r"\b(?:LEL|LFL|UEL|UFL)\b|НКПР|ВКПР")
_IN_NAME = re.compile(r"(?<![\w.,-])(?=(\d[^=;]*))")
_LETHALITY = re.compile(r"(\d[\d.,]*\s*%)\s*(?:lethal|fatal|летальн|гибел|погиб)", re.IGNORECASE)
_KEYS = {key.name: key for key in LEVEL_KEYS if key.quantity != "length"}
del _KEYS["outline"], _KEYS["width"]
_WEATHER = ("weather", "stability", "speed")
#: A stated direction is rounded, so the axis may be turned this far to fit the polygons, degrees.
_ROUNDED = 1.0
#: With more than this share added by mirroring, the source or the wind is surely wrong.
_LOPSIDED = 0.5
#: The polygons' middle may be upwind of the source by this share of their size, unsaid.
_UPWIND = 0.1


def _parse_source(raw: Any) -> dict[str, float]:
    if not isinstance(raw, Mapping) or set(raw) not in ({"x", "y"}, {"lon", "lat"}):
        raise BadValueError("footprint_faults.bad_source")
    return {key.name: parse_value(key, raw[key.name]) for key in PLACE_KEYS if key.name in raw}


def _parse_wind(raw: Any) -> float:
    if isinstance(direction := parse_direction(raw), str):
        raise BadValueError("value_faults.not_a_direction", text=str(raw))
    return direction


#: How the layer's polygons lie.
EXPORT_KEYS = (custom("source", "level", _parse_source), custom("wind_from", "level", _parse_wind))


def read_level_layer(
    raw: Mapping[str, Any], origin: Location, context: Context
) -> tuple[list[Record], str]:
    """A record with an `outline` for each level, and the program that wrote the file, if known."""
    keys = [*_KEYS.values(), *EXPORT_KEYS, *FILE_KEYS, *COLUMN_KEYS]
    options = read_valid(raw, keys, origin, context)
    # The export may lie anywhere on Earth, so it has a frame of its own.
    crs = stated_crs(options, context)
    frame = Coordinates(automatic=crs != LOCAL, diagnostics=context.diagnostics)
    own = replace(context, coordinates=frame)
    ignored = (*options.values.get("ignore", ()), "*")
    options = replace(options, values={**options.values, "ignore": ignored, "descriptions": True})
    chosen = read_features(options, own)
    unfiltered = {k: v for k, v in options.values.items() if k != "where"}
    every = read_features(replace(options, values=unfiltered), own) if "where" in raw else chosen
    points = [feature for feature in every if feature.geometry.geom_type == "Point"]
    zones = [
        f for f in chosen if f.geometry.geom_type != "Point" and not _CONFIDENCE.search(_name_of(f))
    ]
    if not zones:
        raise InputError.at(Location(raw["file"]), "footprint_faults.no_polygons")
    source = _find_source(options, points, crs or context.coordinates.frame.crs, frame)
    shapes = read_each(
        [Record(f.name, {}, (f,), f.origin) for f in zones],
        lambda zone: _from_source(_area_of(zone.places[0]), source, frame.frame.crs),
    )
    shapes = _along_wind(shapes, options, zones, context)
    matcher = ColumnMatcher([NAME, *_KEYS.values()], options)
    rows = feature_records(zones, RowSource("", options, matcher, own), {}, from_plan=False)
    shape_of = dict(zip(map(id, zones), shapes, strict=True))
    parts: dict[tuple[Any, ...], list[Record]] = {}
    for row in read_each(rows, lambda row: _complete(row, options)):
        parts.setdefault(tuple(row.values.items()), []).append(row)
    levels = []
    for alike in parts.values():
        outline = shapely.union_all([shape_of[id(row.places[0])] for row in alike])
        levels.append(replace(alike[0], values={**alike[0].values, "outline": outline}))
    if _stated_winds(zones) and any(row.values.keys().isdisjoint(_WEATHER) for row in levels):
        context.diagnostics.warn("footprints.one_weather", where=origin, file=raw["file"])
    texts = (f"{feature.name} {_description(feature)}" for feature in every)
    return levels, "ALOHA" if any("ALOHA" in words for words in texts) else ""


def _name_of(feature: Feature) -> str:
    """A shape of a drawing has no name of its own, and goes by its layer's."""
    return feature.name or next(iter(layers_of(feature)), "")


def _description(feature: Feature) -> str:
    found = (text for name, text in feature.attributes.items() if name.lower() == "description")
    lines = re.sub(r"<br\s*/?>", "\n", as_text(next(found, "")))
    return re.sub(r"<[^>]*>|&nbsp;", " ", lines).replace("&deg;", "°").replace("&#176;", "°")


def _find_source(
    options: Record, points: Sequence[Feature], crs: str | None, frame: Coordinates
) -> Floats:
    """The stated source, or else the layer's one point that is named so, in the layer's frame."""
    origin = options.origin_of("source")
    if stated := options.values.get("source"):
        xy = np.array([list(stated.values())])
        if "x" in stated and crs is None and frame.automatic:
            raise InputError.at(origin, "footprint_faults.bad_source")
        return frame.transform_points(xy, WGS84 if "lon" in stated else crs, origin)[0]
    named = {point.geometry.coords[0] for point in points if _SOURCE.search(_name_of(point))}
    if len(named) != 1:
        raise InputError.at(origin, "footprint_faults.no_source", file=options.values["file"])
    return np.array(named.pop())


def _area_of(feature: Feature) -> Geometry:
    """A polygon, or what closed lines enclose."""
    shape = feature.geometry
    if not shape.area:
        shape = shapely.build_area(shapely.node(shape))
    if not shape.area:
        raise InputError.at(feature.origin, "footprint_faults.not_closed")
    return shape


def _from_source(shape: Geometry, source: Floats, crs: str | None) -> Geometry:
    """The shape in metres east and north of the source, by true bearings and distances."""
    if crs is None:
        return shapely.transform(shape, lambda xy: xy - source)
    from pyproj import Geod

    def offsets(xy: Floats) -> Floats:
        start, ends = (transform_xy(p, crs, WGS84).T for p in (np.tile(source, (len(xy), 1)), xy))
        bearing, _, distance = Geod(ellps="WGS84").inv(*start, *ends)
        return (distance * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])).T

    return shapely.make_valid(shapely.transform(shape, offsets), method="structure")


def _stated_winds(zones: Sequence[Feature]) -> set[float]:
    winds = set()
    for zone in zones:
        if found := _WIND.search(_description(zone)):
            with suppress(BadValueError):
                winds.add(_parse_wind(found[1]))
    return winds


def _along_wind(
    shapes: Sequence[Geometry], options: Record, zones: Sequence[Feature], context: Context
) -> list[Geometry]:
    """The shapes turned so that x is downwind. Circles around the source need no wind."""
    file, whole = options.values["file"], shapely.union_all(shapes)
    if max(map(abs, whole.bounds)) > FARTHEST:
        raise InputError.at(options.origin_of("source"), "footprint_faults.far_source", file=file)
    if all(outline_of(shape).is_round for shape in shapes):
        return list(shapes)
    origin, middle = options.origin_of("wind_from"), whole.centroid
    winds = {options.values["wind_from"]} if "wind_from" in options.values else _stated_winds(zones)
    suggested = float(np.degrees(np.arctan2(-middle.x, -middle.y)) % 360)
    if len(winds) != 1:
        raise InputError.at(origin, "footprint_faults.no_wind", file=file, suggested=suggested)
    wind = winds.pop()

    def turned(shape: Geometry, wind_from: float) -> Geometry:
        return affinity.rotate(shape, wind_from + 90, origin=(0, 0))

    def added(wind_from: float) -> float:
        return mirrored(turned(whole, wind_from)).area / whole.area - 1

    if abs((suggested - wind + 180) % 360 - 180) <= _ROUNDED:
        wind = min(wind, suggested, key=added)
    figures = {"file": file, "wind": wind, "suggested": suggested}
    if added(wind) > _LOPSIDED:
        raise InputError.at(origin, "footprint_faults.lopsided", **figures)
    if turned(middle, wind).x < -_UPWIND * np.sqrt(whole.area):
        context.diagnostics.warn("footprints.upwind", where=origin, **figures)
    return [turned(shape, wind) for shape in shapes]


def _complete(row: Record, options: Record) -> Record:
    """The row with the block's values and, if neither gives a level, with that in its name."""
    feature = row.places[0]
    stated = {key: value for key, value in options.values.items() if key in _KEYS}
    own = {key: value for key, value in row.values.items() if key in _KEYS}
    values = {**stated, **own}
    if values.keys().isdisjoint(QUANTITIES):
        with faults_at(feature.origin):
            values |= _level_in_name(_name_of(feature))
    origins = {key: options.origin_of(key) for key in stated.keys() - own.keys()}
    return replace(row, values=values, origin=feature.origin, origins=origins)


def _level_in_name(name: str) -> dict[str, float]:
    """The first number with a fitting unit, as in "Red Threat Zone 10.0 kW/(sq m) = lethal"."""
    if _FLAMMABLE.search(name):
        raise BadValueError("footprint_faults.flammable_zone")
    if found := _LETHALITY.search(name):
        return {"lethality": parse_value(_KEYS["lethality"], found[1])}
    for rest in _IN_NAME.findall(name.replace("grams", "g").replace("pascals", "Pa")):
        words = rest.split()
        for given in (" ".join(words[:count]) for count in range(min(len(words), 5), 0, -1)):
            try:
                unit = split_number(given, ".")[1]
            except BadValueError:
                continue
            for key in (_KEYS[each] for each in QUANTITIES if each != "lethality"):
                quantity = key.other_quantity or key.quantity
                is_ppm = key.name == "concentration" and unit.lower() in ("ppm", "ppmv")
                if is_ppm or (unit not in ("", "at") and is_unit(unit, quantity)):
                    return {key.name: parse_value(key, given)}
    raise BadValueError("footprint_faults.no_level_in_name")
