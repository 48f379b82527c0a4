"""A situational plan on paper: an accident's zones, wind, people, a table and a title block."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from shapely import Geometry

from riskgrid.core.messages import number, text
from riskgrid.export.zone_drawings import Sheet
from riskgrid.report.documents.content import written
from riskgrid.report.maps.background import Background
from riskgrid.report.maps.draw import Panel, draw_page
from riskgrid.report.maps.layout import PANEL, Box, PageLayout, rotate
from riskgrid.report.maps.lettering import text_size, wrap_text
from riskgrid.report.maps.pages import accident_page
from riskgrid.report.maps.paper import INK, Paper
from riskgrid.report.maps.scenario_maps import zone_content, zone_label, zone_notes
from riskgrid.report.maps.view import fill_shapes, stroke_shapes
from riskgrid.report.wording import wind_words
from riskgrid.results.consequences import ConsequenceZone
from riskgrid.results.people.population import Population
from riskgrid.results.situations import Situation, people_within
from riskgrid.site.description import Site
from riskgrid.site.records import Feature
from riskgrid.site.rose import Rose

#: The height of the table and the title block, mm.
_BAND = 40.0
#: Among more places of people, only the largest in the zone of death have their numbers.
_MANY_PLACES = 40
_GREEN, _RED, _BLUE = "#00695c", "#b00020", "#0057b8"
_PEOPLE_AREA: dict[str, Any] = {"facecolor": "none", "edgecolor": "#5fa89d", "hatch": "...."}
_PEOPLE_LINE: dict[str, Any] = {"color": _GREEN, "linewidth": 1.1}
_PEOPLE_POINT: dict[str, Any] = {"marker": "^", "ms": 5, "mfc": _GREEN, "mec": "white", "mew": 0.4}
_ACCIDENT: dict[str, Any] = {"marker": "X", "ms": 8, "mfc": _RED, "mec": "white", "mew": 0.6}
_LETHAL: dict[str, Any] = {"color": INK, "linewidth": 1.2, "linestyle": (0, (1, 1.2))}
#: The wind's arrow, mm: it flies along +y, and its tip is at the origin.
_ARROW = np.array(
    [(0, 0), (2.2, -5), (0.6, -4.4), (0.6, -16), (-0.6, -16), (-0.6, -4.4), (-2.2, -5)]
)


def pages_of(situation: Situation) -> list[list[ConsequenceZone]]:
    """The zones of each page: those of a physical quantity, or where there is none, of death."""
    each: dict[str, list[ConsequenceZone]] = {}
    for zone in situation.zones:
        each.setdefault(zone.quantity, []).append(zone)
    return [zones for quantity, zones in each.items() if quantity != "lethality" or len(each) == 1]


def plan_layout(site: Site, situation: Situation, zones: Sequence[ConsequenceZone]) -> PageLayout:
    shown = [zone.footprint for zone in (*zones, *_lethal_zone(situation))]
    ground = shapely.GeometryCollection([situation.source, *shown])
    # There must be room upwind for the arrow.
    room = shapely.minimum_bounding_radius(ground) / 3 * (situation.wind_from is not None)
    return accident_page(
        site, shapely.GeometryCollection([ground, situation.source.buffer(room)]), _BAND
    )


def _lethal_zone(situation: Situation) -> list[ConsequenceZone]:
    return [zone for zone in situation.zones if zone.quantity == "lethality"][:1]


def plan_title(situation: Situation, language: str) -> str:
    return text(f"situations.title_{situation.role}", language, code=situation.code)


def _table(situation: Situation, language: str) -> list[tuple[str, str]]:
    def amounts(staff: float, others: float) -> str:
        figures = (written(value, "amount", language) for value in (staff + others, staff, others))
        named = dict(zip(("total", "staff", "others"), figures, strict=True))
        return text("situations.amounts", language, **named)

    toll, wind = situation.casualties, wind_words(situation.wind_from, language)
    rows = {
        "scenario": f"{situation.code}: {situation.name}",
        "frequency": written(situation.frequency, "risk", language),
        "mass": situation.mass and written(situation.mass, "amount", language),
        "weather": "; ".join(filter(None, (situation.weather, wind))),
        "dead": toll and amounts(*toll[:2]),
        "injured": toll and amounts(*toll[2:]),
    }
    return [(text(f"situations.{code}", language), row) for code, row in rows.items() if row]


def plan_sheet(
    site: Site,
    situation: Situation,
    zones: Sequence[ConsequenceZone],
    layout: PageLayout,
    people: Population | None,
) -> Sheet:
    """What the plan shows, for paper and for CAD alike."""
    language, (view,) = site.setting("site", "language"), layout.views
    found = people_within(people, view.ground()) if people else []
    found.sort(key=lambda place: -place[1])
    named: Iterable[int] = range(len(found))
    if len(found) > _MANY_PLACES:
        ground = (_lethal_zone(situation) or zones)[0].footprint
        named = np.flatnonzero(shapely.intersects(ground, [s for s, _ in found]))[
            : _MANY_PLACES // 2
        ]
    labels = [""] * len(found)
    for n in named:
        labels[n] = text("situations.people", language, count=_count(found[n][1], language))
    arrow = None
    if situation.wind_from is not None and situation.axis is not None:
        # It flies at the source from upwind, clear of its outline.
        radius = shapely.minimum_bounding_radius(situation.source)
        corners = (_ARROW - (0, 4)) * view.scale / 1000 - (0, radius)
        centre = shapely.get_coordinates(situation.source.centroid)
        arrow = shapely.Polygon(rotate(corners, -np.radians(situation.axis)) + centre)
    drawn = list({id(zone): zone for zone in (*zones, *_lethal_zone(situation))}.values())
    return Sheet(
        situation.code,
        plan_title(situation, language),
        [(zone, zone_label(zone, language)) for zone in drawn],
        view.ground(),
        view.scale,
        (layout.page.width, layout.page.height),
        view.frame,
        _table(situation, language),
        situation.component,
        situation.source,
        arrow,
        [Feature(label, shape) for label, (shape, _) in zip(labels, found, strict=True)],
    )


def _count(people: float, language: str) -> str:
    return number(people, ",.0f" if people >= 10 else ".2g", language)


def draw_plan(
    site: Site,
    rose: Rose | None,
    situation: Situation,
    sheet: Sheet,
    layout: PageLayout,
    background: Background | None,
    page: int,
    pages: int,
) -> Figure:
    language, (view,) = site.setting("site", "language"), layout.views
    filled = [zone for zone, _ in sheet.zones if zone.quantity == sheet.zones[0][0].quantity]
    outlined = sheet.zones[len(filled) :]
    limits = [limit.label for limit in situation.limits]
    notes = zone_notes(
        [zone for zone, _ in sheet.zones], limits, language, "situations.more_limits"
    )
    notes += [text("situations.note_toll", language)] * bool(situation.casualties)
    content = zone_content(site, filled, sheet.title, notes, background)
    places = np.array([place.geometry for place in sheet.people], dtype=object)
    dimensions, centre = shapely.get_dimensions(places), situation.source.centroid

    def overlay(axes: Axes) -> None:
        assert content.overlay
        content.overlay(axes)
        fill_shapes(axes, places[dimensions == 2], zorder=1.8, **_PEOPLE_AREA)
        thin = {"linewidth": 0.3} if len(places) > _MANY_PLACES else {}
        stroke_shapes(axes, view, places, _PEOPLE_LINE | thin, _PEOPLE_POINT)
        stroke_shapes(axes, view, np.array([zone.footprint for zone, _ in outlined]), _LETHAL)
        if sheet.wind:
            fill_shapes(axes, np.array([sheet.wind]), facecolor=_BLUE, zorder=4)
        axes.plot(centre.x, centre.y, zorder=5, **_ACCIDENT)

    def more(panel: Panel) -> None:
        _draw_wind_rose(panel, site, rose, centre, language)
        panel.heading(text("situations.accident_heading", language))
        panel.row(text("situations.accident", language), _ACCIDENT)
        if sheet.wind:
            arrow = {"marker": r"$\rightarrow$", "ms": 16, "mfc": _BLUE, "mec": _BLUE}
            panel.row(text("situations.wind", language), arrow)
        for _, words in outlined:
            label = words.replace(" ", "\N{NO-BREAK SPACE}")
            panel.row(text("situations.lethal", language, label=label), _LETHAL)
        for dimension, style in enumerate((_PEOPLE_POINT, _PEOPLE_LINE, _PEOPLE_AREA)):
            if dimension in dimensions:
                panel.row(text(f"situations.people_{dimension}", language), style)
        panel.y -= 3
        for box, words, bold in sheet.cells(site, layout.page.band_box, page, pages):
            _draw_cell(panel.paper, box, words, bold)

    marks = [(Feature(situation.code, centre), _RED)]
    marks += [(Feature(text("situations.wind", language), sheet.wind), _BLUE)] if sheet.wind else []
    marks += [(place, _GREEN) for place in sheet.people if place.name]
    return draw_page(layout, replace(content, overlay=overlay, marks=marks), page, pages, more)


def _draw_cell(paper: Paper, box: Box, words: str, bold: bool) -> None:
    """A boxed text, in smaller type where it needs that."""
    left, bottom, right, top = box
    for size in (8, 7, 6, 5):
        lines = max(1, int((top - bottom - 0.6) / text_size("\n", size)[1] * 1.8))
        fitted = wrap_text(words, size, right - left - 2.4, lines, bold)
        if fitted.split() == words.split() and text_size(fitted, size, bold)[0] < right - left - 2:
            break
    paper.box(box)
    paper.text((left + 1.2, (bottom + top) / 2), fitted, size, weight="bold" if bold else "normal")


def _draw_wind_rose(
    panel: Panel, site: Site, rose: Rose | None, at: Geometry, language: str
) -> None:
    """Petals towards where the wind blows from, turned as the map is."""
    if rose is None or not len((found := rose.by_direction())[0]):
        return
    bearings, shares = found
    panel.heading(text("situations.rose", language))
    radius = 11.0
    middle = np.array([panel.left + PANEL / 2, panel.y - radius - 2.5])
    north = site.frame.north_at(*shapely.get_coordinates(at).T)[0]

    def towards(bearing: Any, length: float) -> Any:
        angle = np.radians(np.add(bearing, north))
        return middle + length * np.column_stack([np.sin(angle), np.cos(angle)])

    for bearing, share in zip(bearings.tolist(), (shares / shares.max()).tolist(), strict=True):
        sides = bearing + np.array([-0.45, 0, 0.45]) * min(45, 360 / rose.sectors)
        petal = np.vstack([middle, towards(sides, radius * share)])
        panel.paper.polygon(petal, facecolor="#a9c4e2", edgecolor=_BLUE, linewidth=0.3)
    points = text("weather.compass", language).split()[::2]
    for bearing, point in zip(range(0, 360, 90), points, strict=True):
        panel.paper.line([middle, *towards(bearing, radius)], linewidth=0.25)
        panel.paper.text(towards(bearing, radius + 2)[0], point, 6, ha="center")
    panel.y -= 2 * radius + 8
