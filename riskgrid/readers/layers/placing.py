"""Georeferencing a layer: its CRS, drawing units or control points, into the site's frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Objects
from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.readers.context import Context
from riskgrid.readers.layers.layer import Layer
from riskgrid.readers.spatial.coordinates import fit_control_points
from riskgrid.readers.spatial.crs import LOCAL, metres_in_unit, parse_crs
from riskgrid.site.frame import WGS84, Affine, Frame, apply_affine, invert_affine, transform_xy
from riskgrid.site.records import Record

#: A drawing's units: metres in one, and its `$INSUNITS`.
UNITS = {
    "mm": (0.001, 4),
    "cm": (0.01, 5),
    "dm": (0.1, 14),
    "m": (1.0, 6),
    "km": (1000.0, 7),
    "in": (0.0254, 1),
    "ft": (0.3048, 2),
    "us-ft": (1200 / 3937, 21),
    "yd": (0.9144, 10),
}
#: How far the scale that control points give may be from that of the drawing's units.
SCALE_TOLERANCE = 0.01
#: A drawing outside these sizes, in m, probably has the wrong units in its header.
_PLAUSIBLE_SIZE = (10.0, 50_000.0)


@dataclass(frozen=True)
class Placement:
    """How a layer's own coordinates lead to the site's: by `affine`, if any, then from `crs`."""

    affine: Affine | None
    #: None and `LOCAL` are the site's own.
    crs: str | None

    def from_site(self, xy: Floats, frame: Frame) -> Floats:
        xy = transform_xy(xy, frame.crs, None if self.crs == LOCAL else self.crs)
        return xy if self.affine is None else invert_affine(self.affine, xy)


def stated_crs(record: Record, context: Context) -> str | None:
    """The `crs` of the site or of a block, which may name a .prj file."""
    text, origin = record.values.get("crs"), record.origin_of("crs")
    if text is not None and text.lower().endswith(".prj"):
        text = context.locate(text, origin).read_text("utf-8-sig", "replace")
    return None if text is None else parse_crs(text, origin)


def place_layers(
    layers: Sequence[Layer],
    shapes: Sequence[Objects],
    identity: Path | str,
    options: Record,
    context: Context,
) -> tuple[Objects, list[Placement]]:
    """The shapes of all the layers of one source in the site's frame, and each layer's placement.

    A source with the `identity` of a drawing that was placed before takes that placement.
    """
    origin, coordinates = layers[0].origin or Location(options.values["file"]), context.coordinates
    crs, together = stated_crs(options, context), np.concatenate(shapes)
    drawing_keys = {"control_points", "drawing_units"} & options.values.keys()
    headers = [layer.header_units for layer in layers if layer.header_units is not None]
    if not drawing_keys and crs is None and identity in coordinates.drawings:
        affine, crs = coordinates.drawings[identity]
    elif drawing_keys or headers:
        if len(headers) not in (0, len(layers)) or len(set(headers)) > 1:
            raise InputError.at(origin, "layer_faults.mixed_coordinates")
        header = headers[0] if headers else None
        affine, crs = _place_drawing(together, header, crs, options, context)
        coordinates.drawings[identity] = affine, crs
        if header is not None and coordinates.frame.drawing is None:
            coordinates.frame = replace(
                coordinates.frame,
                drawing=affine,
                drawing_crs=None if crs == LOCAL else crs,
                drawing_header_units=header,
            )
    else:
        pairs = zip(layers, shapes, strict=True)
        systems = [crs or _infer_crs(layer, part, origin, context) for layer, part in pairs]
        # Layers in one CRS are brought together, so that all of them choose the zone.
        for system in dict.fromkeys(systems):
            same = np.repeat([other == system for other in systems], list(map(len, shapes)))
            together[same] = coordinates.transform_shapes(together[same], system, origin)
        return together, [Placement(None, system) for system in systems]
    moved = shapely.transform(together, lambda uv: apply_affine(affine, uv))
    placed = moved if crs is None else coordinates.transform_shapes(moved, crs, origin)
    return placed, [Placement(affine, crs)] * len(layers)


def _infer_crs(layer: Layer, shapes: Objects, origin: Location, context: Context) -> str:
    """The CRS of a layer whose block states none."""
    if layer.in_site_frame:
        return LOCAL
    coordinates, xy = context.coordinates, shapely.get_coordinates(shapes)
    could_be_degrees = bool((np.abs(xy) <= (360, 90)).all())
    crs = None if layer.crs is None else parse_crs(layer.crs, origin)
    if coordinates.local:
        # Converters label any GeoJSON as WGS 84, whatever its numbers are.
        if not could_be_degrees and crs not in (None, LOCAL) and metres_in_unit(crs) is None:
            return LOCAL
        is_degrees = crs is None and could_be_degrees and _too_fine_for_metres(xy)
        return WGS84 if is_degrees else crs or LOCAL
    if crs is not None and crs != LOCAL:
        return crs
    if layer.degrees_by_default and could_be_degrees:
        return WGS84
    if layer.degrees_by_default and not coordinates.automatic and np.abs(xy).max() > 360:
        context.diagnostics.warn("plans.not_degrees", file=origin.file)
        return LOCAL
    if layer.degrees_by_default:
        raise InputError.at(origin, "layer_faults.not_degrees")
    if layer.origin is not None:
        raise InputError.at(origin, "layer_faults.object_without_crs")
    raise InputError.at(origin, "layer_faults.no_crs")


def _too_fine_for_metres(xy: Floats) -> bool:
    """Whether vertices lie too close together to be in metres."""
    steps = np.hypot(*np.diff(xy, axis=0).T)
    steps = steps[steps > 0]
    return len(steps) > 0 and np.ptp(xy, axis=0).max() < 10 and bool(np.median(steps) < 0.05)


def _place_drawing(
    shapes: Objects, header: int | None, crs: str | None, options: Record, context: Context
) -> tuple[Affine, str | None]:
    """The affine transform from a drawing to a CRS, and that CRS; None is the site's frame."""
    coordinates, diagnostics = context.coordinates, context.diagnostics
    file, stated = options.values["file"], options.values.get("drawing_units")
    unit = stated or next((name for name, (_, code) in UNITS.items() if code == header), None)
    if "control_points" in options.values:
        affine, fit = fit_control_points(options, crs, coordinates)
        fitting = [n for n, (m, _) in UNITS.items() if abs(fit.scale / m - 1) < SCALE_TOLERANCE]
        if not fitting or (stated and stated not in fitting):
            code = "layer_faults.scale_not_of_unit" if unit else "layer_faults.scale_of_no_unit"
            origin = options.origin_of("control_points")
            raise InputError.at(origin, code, metres=fit.scale, unit=unit)
        if unit and unit not in fitting:
            diagnostics.warn("plans.units_by_points", file=file, header=unit, unit=fitting[0])
        coordinates.add_tie(fit)
        return affine, None
    if crs in (None, LOCAL) and coordinates.automatic and coordinates.unfit is None:
        raise InputError.at(Location(file), "layer_faults.drawing_not_placed")
    per_unit = 1.0 if crs is None or crs == LOCAL else metres_in_unit(crs)
    if per_unit is None:
        return (1.0, 0.0, 0.0, 0.0, 1.0, 0.0), crs
    scale = UNITS[unit or "m"][0]
    size = scale * math.hypot(*np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0))
    largest = scale**2 * shapely.area(shapes).max()
    if unit is None:
        diagnostics.warn("plans.no_units", file=file, size=size)
    elif not stated:
        # Inches are what an untouched AutoCAD template says.
        if unit == "in" or not (size == 0 or _PLAUSIBLE_SIZE[0] < size < _PLAUSIBLE_SIZE[1]):
            diagnostics.warn("plans.doubtful_units", file=file, unit=unit, size=size)
        elif 0 < largest < 1:
            # One stray point far off is enough to make the whole size look right.
            diagnostics.warn("plans.tiny_shapes", file=file, unit=unit, area=largest)
    return (scale / per_unit, 0.0, 0.0, 0.0, scale / per_unit, 0.0), crs or LOCAL
