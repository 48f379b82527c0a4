"""Reading the site's coordinate frame, its `[[plan]]` blocks and its boundary."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import shapely

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.readers.context import Context, faults_at
from riskgrid.readers.edits import EDIT, refuse_keys
from riskgrid.readers.layers.placing import stated_crs
from riskgrid.readers.layers.read import LAYER_KEYS, read_features
from riskgrid.readers.records.inline import read_valid
from riskgrid.readers.spatial.coordinate_checks import check_coordinates
from riskgrid.readers.spatial.coordinates import Coordinates
from riskgrid.readers.spatial.crs import LOCAL
from riskgrid.readers.spatial.rasters import PICTURE_KEYS, is_raster, read_picture
from riskgrid.schema.keys import Key
from riskgrid.site.description import Site
from riskgrid.site.frame import Backdrop, Frame
from riskgrid.site.places import NAME, LayerFeature, PlanIndex, Remark, with_remark
from riskgrid.site.projections import better_zone, check_scale, reproject
from riskgrid.site.records import Feature, Record

PLAN_KEYS = (
    Key("file", "plan", "text"),
    replace(NAME, topic="plan"),
    *LAYER_KEYS,
    *PICTURE_KEYS,
    EDIT,
)
#: A boundary line is closed if its ends are nearer than this share of its length: a gate.
_WIDEST_GAP = 0.05


def read_plan(site: Site, document: Mapping[str, Any], context: Context) -> Site:
    """Set up the context's coordinates and plan, before any record is read."""
    top, diagnostics = site.table("site"), context.diagnostics
    crs, before = stated_crs(top, context), len(diagnostics.faults)
    north = top.values.get("north", 0.0)
    context.coordinates = Coordinates.stated(crs, north, top.origin_of("crs"), diagnostics)
    if context.zone:
        context.coordinates.frame = Frame(context.zone)
    if north and crs != LOCAL:
        diagnostics.warn("plans.north_ignored")

    plan: list[LayerFeature] = []
    backdrops: list[Backdrop] = []
    blocks = document.get("plan", [])
    for number, raw in enumerate(blocks if isinstance(blocks, list) else [blocks], 1):
        with diagnostics.collect():
            steps = ("plan", number - 1) if isinstance(blocks, list) else ("plan",)
            origin = context.root.within(Entry("plan", number), *steps)
            options = _read_plan_options(raw, origin, context)
            if is_raster(options.values["file"]):
                backdrops.append(read_picture(options, context))
            else:
                plan += _read_plan_layer(options, context)
    whole = len(diagnostics.faults) == before
    context.plan = PlanIndex(plan, diagnostics, context.loose_texts, whole=whole)
    site = replace(site, plan=tuple(plan), backdrops=tuple(backdrops))
    with diagnostics.collect():
        site = replace(site, boundary=_read_boundary(top, context))
    return site


def read_plan_features(raw: Any, origin: Location, context: Context) -> list[LayerFeature]:
    """The features of one `[[plan]]` block that names a layer."""
    return _read_plan_layer(_read_plan_options(raw, origin, context), context)


def _read_plan_layer(options: Record, context: Context) -> list[LayerFeature]:
    refuse_keys(options, ("set", "was"), context)
    name, features = options.values.get("name"), read_features(options, context, plan=True)
    if options.values.get("as_lines"):
        features = [with_remark(feature, Remark.AS_LINES) for feature in features]
    return [replace(f, name=name) if name and not f.name else f for f in features]


def finish_frame(site: Site, context: Context) -> Site:
    """Fix the site's frame and check all coordinates, once every record is read."""
    diagnostics = context.diagnostics
    site = replace(site, frame=context.coordinates.frame)
    if site.frame.crs is None:
        context.coordinates.refuse_unfit()
    before = len(diagnostics.faults)
    if zone := zone_to_move_to(site):
        site = reproject(site, zone)
    check_coordinates(site, diagnostics)
    if len(diagnostics.faults) == before:
        check_scale(site, diagnostics)
    return site


def zone_to_move_to(site: Site) -> str | None:
    """A better UTM zone than the one that the first file chose, before the sources were known."""
    movable = "crs" not in site.table("site").values and "bounds" not in site.table("grid").values
    return better_zone(site) if movable else None


def _read_plan_options(raw: Any, origin: Location, context: Context) -> Record:
    if not isinstance(raw, dict):
        raise InputError.at(origin, "spatial_faults.plan_form")
    # Other blocks use `units` for their columns; a plan has none, and users will write it here.
    raw = {"drawing_units" if key == "units" else key: value for key, value in raw.items()}
    options = read_valid(raw, PLAN_KEYS, origin, context)
    if "file" not in options.values:
        raise InputError.at(origin, "spatial_faults.plan_without_file")
    picture = is_raster(options.values["file"])
    for key in (*LAYER_KEYS, EDIT) if picture else PICTURE_KEYS:
        if key.name in options.values and key.name not in ("crs", "control_points"):
            code = "not_for_picture" if picture else "not_for_layer"
            raise InputError.at(origin.at(key.name), f"spatial_faults.{code}")
    return options


def _read_boundary(top: Record, context: Context) -> shapely.Geometry | None:
    """The area within the polygons and closed lines that `boundary` names or gives."""
    origin = top.origin_of("boundary")
    features: Sequence[Feature]
    if context.boundary_layer is not None:
        options = Record("", {"file": context.boundary_layer}, origin=origin)
        features = read_features(options, context, plan=True)
    elif names := top.values.get("boundary"):
        with faults_at(origin):
            features = [feature for name in names for feature in context.plan.find(name)]
    else:
        return None
    shapes = [feature.geometry for feature in features]
    areas = [shape for shape in shapes if shapely.get_dimensions(shape) == 2]
    lines = shapely.union_all([shape for shape in shapes if shapely.get_dimensions(shape) == 1])
    rings, _, loose, _ = shapely.polygonize_full(shapely.get_parts(lines))
    areas += rings.geoms
    # What is left over is a stub of fence, or a fence that is not closed.
    if loose.length > _WIDEST_GAP * sum(area.length for area in areas):
        pieces = shapely.get_parts(shapely.line_merge(loose))
        areas += _close_gaps(pieces, bool(areas), origin, context)
    if not areas:
        raise InputError.at(origin, "spatial_faults.boundary_without_area")
    return shapely.union_all(areas)


def _close_gaps(pieces: Any, optional: bool, origin: Location, context: Context) -> list[Any]:
    """The polygon of a fence with gates, each end joined to the nearest free one, as a list.

    A line that stays open is a fault, or gives an empty list if it is `optional`.
    """
    left = [shapely.get_coordinates(piece).tolist() for piece in pieces]
    ring, gaps = left.pop(), 0.0
    while left:
        end = shapely.Point(ring[-1])
        gap, index, order = min(
            (end.distance(shapely.Point(piece[::order][0])), index, order)
            for index, piece in enumerate(left)
            for order in (1, -1)
        )
        ring, gaps = ring + left.pop(index)[::order], gaps + gap
    gaps += shapely.Point(ring[0]).distance(shapely.Point(ring[-1]))
    if gaps > _WIDEST_GAP * shapely.length(pieces).sum():
        if optional:
            return []
        raise InputError.at(origin, "spatial_faults.boundary_open", metres=gaps)
    context.diagnostics.warn("plans.boundary_closed", metres=gaps)
    return [shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)]
