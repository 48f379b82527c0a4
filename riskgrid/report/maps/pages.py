"""Choosing a map's pages: the whole reach, the site alone, clusters, and strips along a line."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, cycle, islice

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.arrays import Floats, Objects
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.report.maps.clusters import clusters_of
from riskgrid.report.maps.drawn_site import source_features, without_grid
from riskgrid.report.maps.layout import (
    Box,
    MapPage,
    PageLayout,
    View,
    rotate,
    round_scales,
    scale_needed,
    view_of,
)
from riskgrid.results.contours import Contour
from riskgrid.results.levels import Downsampled
from riskgrid.site.blocks.outputs import PAPER_SIZES
from riskgrid.site.description import Site
from riskgrid.site.places import geometries_of

#: A plan with more features than this gets A3.
_CROWDED = 100
#: The site gets a page of its own where that enlarges it this many times.
_ZOOM = 2.0
#: A plan this many times as wide as the zones is taken for a town around the site.
_DWARFING = 5
#: How far past the zones the plan is shown, as a share of their size.
_SURROUNDINGS = 0.25
#: A line gets strips where it is this many times as long as its zone's half-width.
_LONG = 150
#: Strips are scaled so that the zone's half-width is about this on paper, mm.
_HALF_WIDTH = 14.0
#: The most strips at a scale of our choice, and at the user's.
_STRIPS, _MOST_STRIPS = 36, 300
#: A site is scattered if its typical zone is narrower than the first on the page of the whole, mm.
#: A cluster's page shows that zone at least as wide as the second.
_SPECK, _LEGIBLE = 15.0, 25.0
#: A source is taken to need at least this much ground around it, m.
_AROUND = 50.0
_MOST_CLUSTERS = 36


def zones_page(site: Site, envelope: Geometry) -> PageLayout:
    """The plan and the widest of an accident's zones."""
    widest = shapely.MultiPolygon(shapely.get_parts(envelope).tolist())
    return whole_page(without_grid(site), None, [Contour(1.0, widest, widest.boundary)])


def whole_page(site: Site, raster: Downsampled | None, contours: Sequence[Contour]) -> PageLayout:
    """The plan and all the risk, at the scale that fits."""
    return _fit_page(site, _extent(site, raster, contours))


def _fit_page(
    site: Site, bounds: Box, scale: float | None = None, large: bool = False
) -> PageLayout:
    page = _choose_page(site, bounds, large or len(site.plan) > _CROWDED)
    return PageLayout(page, (view_of(page.frame, bounds, scale),))


def plan_pages(
    site: Site, raster: Downsampled, contours: Sequence[Contour], diagnostics: Diagnostics
) -> list[PageLayout]:
    """The pages of `map.pdf`."""
    bounds, scale = _extent(site, raster, contours), site.setting("map", "scale")
    if chosen := _chosen_extent(site, raster, contours, diagnostics):
        first = _fit_page(site, chosen, scale)
        _warn_if_too_large(site, first.page, chosen, diagnostics)
        strips = site.setting("map", "strips") and _strip_pages(site, raster, contours, diagnostics)
        more = strips or _cluster_pages(site, contours, first, site.setting("map", "clusters"))
        return _with_overview(first, more)
    if strips := _strip_pages(site, raster, contours, diagnostics):
        return _with_overview(_fit_page(site, bounds, large=True), strips)
    whole = _fit_page(site, bounds)
    if scale and scale_needed(whole.page.frame, bounds) <= scale:
        whole = _fit_page(site, bounds, scale)
    wanted = site.setting("map", "clusters")
    if clusters := _cluster_pages(site, contours, whole, wanted is not False):
        return _with_overview(whole, clusters)
    if wanted:
        diagnostics.warn("maps.no_clusters")
    if whole.views[0].scale == scale and scale_needed(whole.page.frame, bounds) <= scale:
        return [whole]
    west, south, east, north = np.clip(_site_extent(site), bounds[:2] * 2, bounds[2:] * 2).tolist()
    site_bounds = west, south, east, north
    enlarged = _fit_page(site, site_bounds, scale)
    page, (view,) = enlarged.page, enlarged.views
    pages = [replace(whole, keyed=(view,)), replace(enlarged, kind="site")]
    needed = scale_needed(page.frame, site_bounds)
    if scale:
        _warn_if_too_large(site, page, site_bounds, diagnostics)
        return pages[::-1]
    spread = (site.plan or site.backdrops) and needed * 50 > whole.views[0].scale
    return pages if spread and view.scale * _ZOOM <= whole.views[0].scale else [whole]


def _warn_if_too_large(site: Site, page: MapPage, bounds: Box, diagnostics: Diagnostics) -> None:
    if (scale := site.setting("map", "scale")) and scale_needed(page.frame, bounds) > scale:
        fitting = view_of(page.frame, bounds).scale
        diagnostics.warn("maps.too_large", scale=scale, sheet=page.name, fitting=fitting)


def _with_overview(overview: PageLayout, pages: Sequence[PageLayout]) -> list[PageLayout]:
    return [replace(overview, keyed=tuple(view for page in pages for view in page.views)), *pages]


def _chosen_extent(
    site: Site, raster: Downsampled, contours: Sequence[Contour], diagnostics: Diagnostics
) -> Box | None:
    """The bounds that `extent` of `[map]` stands for."""
    extent = site.setting("map", "extent")
    if isinstance(extent, tuple):
        if shapely.box(*extent).intersects(shapely.box(*raster.grid.bounds)):
            return extent
        diagnostics.warn("maps.extent_elsewhere", bounds=tuple(map(round, raster.grid.bounds)))
        return None
    if extent is None:
        return None
    sources = [source.geometry for source in source_features(site)]
    zones = _total_bounds([*sources, *(contour.zone for contour in contours)])
    bounds = _site_extent(site) if extent == "site" else zones
    return bounds if _side(bounds) else _total_bounds([sources[0].buffer(_AROUND)])


def _cluster_pages(
    site: Site, contours: Sequence[Contour], whole: PageLayout, wanted: bool | None
) -> list[PageLayout]:
    """A page for each cluster of sources, where the whole shows their zones as specks."""
    if not wanted:
        return []
    (overview,), stated = whole.views, site.setting("map", "scale")
    lowest = min((c for c in contours if not c.zone.is_empty), key=lambda c: c.level, default=None)
    sources = shapely.get_parts(geometries_of(source_features(site)))
    boxes = shapely.bounds(sources) + np.array([-1, -1, 1, 1]) * _AROUND
    zones = shapely.bounds(shapely.get_parts(lowest.zone)) if lowest else boxes
    sides = np.sort((zones[:, 2:] - zones[:, :2]).max(axis=1))
    # Weighed by size, so that the crumbs at a contour's edge do not count.
    typical = max(2 * _AROUND, sides[np.cumsum(sides).searchsorted(sides.sum() / 2)])
    asked = site.setting("map", "clusters")
    if not asked and 1000 * typical / overview.scale >= _SPECK:
        return []
    boxes = np.vstack([boxes, zones])
    boxes = boxes[shapely.intersects(overview.ground(), shapely.box(*boxes.T))]
    scale = stated or min(1000 * typical / _LEGIBLE, overview.scale / _ZOOM)

    def fits(bounds: Box) -> bool:
        return scale_needed(_fit_page(site, bounds).page.frame, bounds) <= scale

    while len(found := clusters_of(boxes, fits) if len(boxes) else []) > _MOST_CLUSTERS:
        scale, stated = 1.5 * scale, None
    pages = [_fit_page(site, box, stated if fits(box) else None) for box in found]
    if len(pages) < 2:
        return []
    return [
        PageLayout(page.page, (replace(page.views[0], cluster=number),), "cluster")
        for number, page in enumerate(pages, 1)
    ]


def accident_page(site: Site, ground: Geometry, band: float) -> PageLayout:
    """One accident's ground with its surroundings, and all the site where that costs little."""
    room = max(_AROUND / 2, _side(ground.bounds) / 25)
    bounds = _total_bounds([ground.envelope.buffer(room, join_style="mitre")])
    with_site = _total_bounds([shapely.box(*bounds), shapely.box(*_site_extent(site))])
    bounds = with_site if _side(with_site) <= _ZOOM * _side(bounds) else bounds
    page = replace(_choose_page(site, None, large=True), band=band)
    upright = replace(page, width=min(page.width, page.height), height=max(page.width, page.height))
    gain = scale_needed(page.frame, bounds) / scale_needed(upright.frame, bounds)
    # Above the band, A4 on its side has no room for the legend.
    if page.name == "A4" or (gain > 1.3 and not site.setting("map", "orientation")):
        page = upright
    return PageLayout(page, (view_of(page.frame, bounds),))


def _total_bounds(shapes: Sequence[Geometry]) -> Box:
    west, south, east, north = shapely.total_bounds(np.array(shapes, dtype=object)).tolist()
    return west, south, east, north


def _side(bounds: Box) -> float:
    return max(bounds[2] - bounds[0], bounds[3] - bounds[1])


def _site_extent(site: Site) -> Box:
    """The bounds of the site without its surroundings, where a boundary tells them apart."""
    plan = [feature.geometry for feature in site.plan] if site.boundary is None else [site.boundary]
    plan = plan or [backdrop.outline(site.frame) for backdrop in site.backdrops]
    return _total_bounds([*plan, *(source.geometry for source in source_features(site))])


def _extent(site: Site, raster: Downsampled | None, contours: Sequence[Contour]) -> Box:
    """The stated bounds, or else the site with its zones and colours."""
    if stated := site.setting("grid", "bounds"):
        return tuple(stated)
    shapes = [*(source.geometry for source in source_features(site)), *(c.zone for c in contours)]
    # A faint tail far past the last contour must not shrink the rest.
    faint = min((c.level / 10 for c in contours if not c.zone.is_empty), default=0)
    if raster is not None and (shown := np.abs(raster.values) > faint).any():
        x, y = raster.grid.nodes(raster.grid.whole)
        x, y = x[shown.any(axis=0)], y[shown.any(axis=1)]
        shapes.append(shapely.box(x[0], y[-1], x[-1], y[0]).buffer(raster.grid.step))
    elif raster is not None:
        shapes.append(shapely.box(*raster.grid.bounds))
    site_bounds = _site_extent(site)
    if site.boundary is not None or _side(site_bounds) <= _DWARFING * _side(_total_bounds(shapes)):
        shapes.append(shapely.box(*site_bounds))
    # The surroundings are shown as far as they do not dwarf the zones.
    west, south, east, north = _total_bounds(shapes)
    room = _SURROUNDINGS * _side((west, south, east, north)) + 1
    plan = geometries_of(site.plan)
    near = shapely.clip_by_rect(plan, west - room, south - room, east + room, north + room)
    return _total_bounds([*shapes, *near])


def _choose_page(site: Site, bounds: Box | None, large: bool) -> MapPage:
    name = site.setting("map", "sheet") or ("A3" if large else "A4")
    long, short = PAPER_SIZES[name]
    pages = {"landscape": MapPage(name, long, short), "portrait": MapPage(name, short, long)}
    if (stated := site.setting("map", "orientation")) or bounds is None:
        return pages[stated or "landscape"]
    return min(pages.values(), key=lambda page: scale_needed(page.frame, bounds))


def _strip_pages(
    site: Site, raster: Downsampled, contours: Sequence[Contour], diagnostics: Diagnostics
) -> list[PageLayout]:
    wanted = site.setting("map", "strips")
    shapes = geometries_of(source_features(site))
    lines = shapely.get_parts(shapes[shapely.get_dimensions(shapes) == 1])
    lines = shapely.get_parts(shapely.clip_by_rect(lines, *raster.grid.bounds))
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
    if wanted and not len(lines):
        diagnostics.warn("maps.no_lines")
    if wanted is False or not len(lines):
        return []
    zones = [contour.zone for contour in contours if not contour.zone.is_empty]
    west, south, east, north = _total_bounds(list(lines))
    span = math.hypot(east - west, north - south)
    reach = max((zone.area / zone.length for zone in zones), default=span / _LONG)
    if wanted is None and span <= _LONG * reach:
        return []
    page = _choose_page(site, None, large=True)
    frames, stated = page.strip_frames, site.setting("map", "scale")
    lines = lines[np.argsort(-shapely.length(lines), stable=True)]
    most = _MOST_STRIPS if stated else _STRIPS
    scales = round_scales(stated or 1000 * reach / _HALF_WIDTH)
    for scale in chain([stated] if stated else [], scales):
        views = list(islice(_cover_with_strips(lines, frames[0], scale, reach), most + 1))
        if len(views) <= most:
            break
    if stated and scale != stated:
        diagnostics.warn("maps.too_long", stated=stated, most=most, scale=scale)
    placed = [replace(view, frame=frame) for view, frame in zip(views, cycle(frames))]
    return [
        PageLayout(page, tuple(placed[start : start + len(frames)]), "strips")
        for start in range(0, len(views), len(frames))
    ]


def _cover_with_strips(lines: Objects, frame: Box, scale: float, reach: float) -> Iterator[View]:
    """Views that cover the lines in turn, each lying along the longest stretch that it can hold."""
    half = View(frame, (0, 0), scale).half
    inset = min(1.2 * reach, 0.6 * half[1])
    room, views = 2 * (half - inset), list[View]()
    for line in lines:
        points = shapely.get_coordinates(shapely.segmentize(line, room[1] / 8))
        left = np.ones(len(points), dtype=bool)
        for view in views:
            left &= ~shapely.intersects_xy(view.ground(0.99 * inset), *points.T)
        while left.any():
            start = max(int(left.argmax()) - 1, 0)
            centre, angle, held = _longest_stretch(points[start:], room)
            views.append(View(frame, (centre[0], centre[1]), scale, angle, len(views) + 1))
            yield views[-1]
            left[: start + held] = False
            left &= ~shapely.intersects_xy(views[-1].ground(0.99 * inset), *points.T)


def _longest_stretch(points: Floats, room: Floats) -> tuple[Floats, float, int]:
    """The centre and angle of the box that holds the most of the first points, and their number."""
    offsets = points - points[0]
    beyond = np.hypot(*offsets.T) > np.hypot(*room)
    offsets = offsets[: beyond.argmax() if beyond.any() else None]
    best = []
    for angle in np.radians(np.arange(-88, 92, 2)).tolist():
        seen = rotate(offsets, -angle)
        low, high = np.minimum.accumulate(seen), np.maximum.accumulate(seen)
        last = int((high - low <= room).all(axis=1).sum()) - 1
        best.append((last, low[last, 1] - high[last, 1], angle, (low[last] + high[last]) / 2))
    last, _, angle, middle = max(best, key=lambda fit: fit[:2])
    return points[0] + rotate(middle, angle), angle, last + 1
