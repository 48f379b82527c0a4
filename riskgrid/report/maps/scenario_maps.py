"""Maps of scenarios: one accident's consequence zones, and the sources as they were understood."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_hex, to_rgb
from matplotlib.figure import Figure
from shapely.plotting import patch_from_polygon

from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.messages import Message, localize, text
from riskgrid.engine.grid import Grid
from riskgrid.export.styles import ramp
from riskgrid.report.maps.background import Background
from riskgrid.report.maps.colours import ColourScale
from riskgrid.report.maps.draw import draw_map, draw_page
from riskgrid.report.maps.drawn_site import without_grid
from riskgrid.report.maps.layout import PageLayout
from riskgrid.report.maps.view import Content
from riskgrid.results.consequences import ConsequenceZone
from riskgrid.results.harms import level_label
from riskgrid.results.input_summary import case_reaches
from riskgrid.results.levels import Downsampled
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.site.description import Site
from riskgrid.site.places import LayerFeature, geometries_of
from riskgrid.site.records import Record
from riskgrid.site.sources import sources_of

#: A scale blends its colours; repeating each makes steps of them.
_REPEATS = 64
#: The notes under a map have room for no more.
_LIMITS_NAMED = 2
_RED = "#c62828"


def zone_label(zone: ConsequenceZone, language: str) -> str:
    code = "requested.zone_label_cut" if zone.cut else "requested.zone_label"
    return text(code, language, level=level_label(zone.threshold), distance=zone.distance)


def zone_notes(
    zones: Sequence[ConsequenceZone], limits: Sequence[Message], language: str, more_code: str
) -> list[str]:
    """Notes on cut zones and on their models' `limits`. `more_code` says where the rest are."""
    notes = [text("requested.legend_cut", language)] * any(zone.cut for zone in zones)
    if limits:
        named, more = tuple(limits[:_LIMITS_NAMED]), len(limits) - _LIMITS_NAMED
        labels = Message(more_code, labels=named, count=more)
        notes.append(text("criteria.model_limits", language, labels=labels if more > 0 else named))
    return notes


def zone_content(
    site: Site,
    zones: Sequence[ConsequenceZone],
    title: str,
    notes: Sequence[str],
    background: Background | None,
    envelopes: bool = False,
) -> Content:
    """Filled zones of one quantity, which are given from the widest inwards."""
    language = site.setting("site", "language")
    colours = [to_hex((r / 255, g / 255, b / 255)) for r, g, b, _ in ramp(len(zones))]
    ticks = {n + 0.5: zone_label(zone, language) for n, zone in enumerate(zones)}
    steps = [colour for colour in colours for _ in range(_REPEATS)]
    label = text(f"requested.{zones[0].quantity}", language)
    scale = ColourScale(Normalize(0, len(zones)), steps, label, ticks)

    def overlay(axes: Axes) -> None:
        inner = [*(zone.footprint for zone in zones[1:]), shapely.Polygon()]
        for zone, hole, colour in zip(zones, inner, colours, strict=True):
            fill = {"facecolor": colour, "linewidth": 0, "alpha": content.opacity, "zorder": 1.5}
            darker = tuple(0.7 * part for part in to_rgb(colour))
            line = {"edgecolor": darker, "fill": False, "zorder": 3}
            line |= {"linestyle": "--"} if envelopes else {"linewidth": 0.6}
            edge = zone.envelope if envelopes else zone.footprint
            for shape, style in ((zone.footprint.difference(hole), fill), (edge, line)):
                for part in shapely.get_parts(shape):
                    if part.area:
                        axes.add_artist(patch_from_polygon(part, **style))

    content = Content(
        without_grid(site), lambda _: None, [], title, scale, notes, overlay, background
    )
    return content


def consequence_map(
    site: Site,
    page: PageLayout,
    zones: Sequence[ConsequenceZone],
    limits: Sequence[Message],
    background: Background | None,
) -> Figure:
    """A map of zones of one name and quantity. `limits` are the labels of their models' limits."""
    language, first = site.setting("site", "language"), zones[0]
    title = text("requested.zones", language, name=first.name)
    notes = [text("requested.legend", language, outcome=first.worst)]
    notes += zone_notes(zones, limits, language, "requested.more_limits")
    return draw_page(page, zone_content(site, zones, title, notes, background, envelopes=True))


def sources_figures(site: Site) -> Iterator[Figure]:
    """A map of the sources with their reaches, then one of the sources alone, with more labels."""
    outcomes, language = outcomes_of(site), site.setting("site", "language")
    reaches, cut = case_reaches(outcomes)
    outlined = np.zeros(len(reaches), dtype=bool)
    for group in outcomes:
        outlined[group.case] = group.form != "polygon" or group.footprint().from_outline
    every = np.array([case.geometry for case in outcomes.cases], dtype=object)
    every = np.where(outlined, every, shapely.centroid(every))
    _, first, source = np.unique(shapely.to_wkb(every), return_index=True, return_inverse=True)
    sources, reach = every[first], np.zeros(len(first))
    np.maximum.at(reach, source, reaches)
    rings = shapely.boundary(shapely.buffer(sources, reach, quad_segs=24))
    dimension = shapely.get_dimensions(sources)

    def overlay(axes: Axes) -> None:
        edges = np.where(dimension == 2, shapely.boundary(sources), sources)[dimension > 0]
        for lines, width, dashes in ((rings, 0.5, "--"), (edges, 1.2, "-")):
            style = {"colors": _RED, "linewidths": width, "linestyles": dashes, "zorder": 4}
            paths = [shapely.get_coordinates(part) for part in shapely.get_parts(lines)]
            axes.add_collection(LineCollection(paths, **style), autolim=False)  # type: ignore[arg-type]
        x, y = shapely.get_coordinates(sources[dimension == 0]).T
        axes.plot(x, y, "o", color=_RED, markersize=2.5, zorder=4, scalex=False, scaley=False)

    # The page is fitted to a raster, so it gets an empty one as large as all the reaches.
    bounds = shapely.total_bounds([*sources, *rings, *(f.geometry for f in site.plan)])
    grid = Grid.around(tuple(bounds), max(*(bounds[2:] - bounds[:2]), 1) / 100)
    blank = Downsampled(grid, np.zeros((grid.height, grid.width), np.float32))
    title, note = (text(f"inspection.{code}", language) for code in ("understood", "reach_note"))
    notes = [note, text("inspection.reach_cut_note", language)] if cut.any() else [note]
    labelled = _label_sources(site, language)
    yield draw_map(labelled, blank, [], title, notes=notes, overlay=overlay)
    box = shapely.total_bounds(geometries_of(labelled.all("scenario")[0].places))
    if 0 < (side := max(box[2:] - box[:2])) < 0.7 * max(bounds[2:] - bounds[:2]):
        view = shapely.box(*box).buffer(side / 10)
        plan = tuple(feature for feature in labelled.plan if view.covers(feature.geometry))
        records = {name: kept for name, kept in labelled.records.items() if name != "grid"}
        near = replace(labelled, plan=plan, boundary=None, records=records)
        yield draw_map(near, None, [], text("inspection.sources", language))


def _label_sources(site: Site, language: str) -> Site:
    """A copy to draw, in which each source is a feature of the plan, named as `check` lists it."""
    labelled: dict[bytes, LayerFeature] = {}
    for record in site.all("scenario"):
        for source in sources_of(record, Diagnostics()):
            shape = source.geometry
            label = localize(source.label or source.name or record.id, language)
            if size := shape.area or shape.length:
                code = "inspection.source_area" if shape.area else "inspection.source_length"
                size = round(size, 1 if size < 100 else None)
                label = text(code, language, name=label, size=size)
            labelled.setdefault(shape.wkb, LayerFeature(label, shape))
    taken = {place.geometry.wkb for record in site.all("scenario") for place in record.places}
    others = [feature for feature in site.plan if feature.geometry.wkb not in taken]
    scenario = Record("", {}, tuple(labelled.values()))
    records = {**site.records, "scenario": (scenario,)}
    return replace(site, plan=(*others, *scenario.places), records=records)  # type: ignore[arg-type]
