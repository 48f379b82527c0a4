"""A run's pictures as jobs for any process: each takes plain data, and imports Matplotlib itself.

Those that write files return their PNGs by name, for the report to show.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from riskgrid.core.messages import Message, text
from riskgrid.engine.grid import Grid
from riskgrid.engine.workers import pack, unpack
from riskgrid.report.maps.colours import ColourScale
from riskgrid.report.maps.layout import PageLayout, View
from riskgrid.results.levels import Downsampled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from riskgrid.export.zone_drawings import Sheet
    from riskgrid.report.charts.fn_lines import FnChart
    from riskgrid.report.charts.tree_pages import TreePage
    from riskgrid.report.maps.background import Background
    from riskgrid.results.consequences import ConsequenceZone
    from riskgrid.results.contours import Contour
    from riskgrid.results.effect_curves import EffectCurves
    from riskgrid.results.people.chainage import Chainage
    from riskgrid.results.situations import Situation
    from riskgrid.site.description import Site
    from riskgrid.site.rose import Rose

Pictures: TypeAlias = dict[str, bytes]

_CHART_DPI, _ROSE_DPI = 130, 150


def _save(path: Path, figure: "Figure") -> Pictures:
    from riskgrid.report.maps.draw import save_figures

    return {path.name: save_figures([figure], path)}


def _save_pages(path: Path, pages: Iterator[tuple[str | None, "Figure"]]) -> Pictures:
    """A PDF, and beside it a PNG of each page that has a name."""
    from riskgrid.report.maps.draw import save_figures

    pictures = Pictures()

    def figures() -> Iterator["Figure"]:
        for name, figure in pages:
            pictures.update(_save(path.with_name(name), figure) if name else {})
            yield figure

    save_figures(figures(), path)
    return pictures


class ViewRasters:
    """The values that colour each view. They are kept packed, as a long line has many views."""

    def __init__(self) -> None:
        self._packed: dict[View, tuple[Grid, bytes]] = {}

    def add(self, view: View, raster: Downsampled | None) -> None:
        if raster is not None:
            self._packed[view] = raster.grid, pack(raster.values)

    def __call__(self, view: View) -> Downsampled | None:
        if view not in self._packed:
            return None
        grid, packed = self._packed[view]
        return Downsampled(grid, unpack(packed, (grid.height, grid.width)))


@dataclass(frozen=True)
class FieldMap:
    """A field and its contours on the site's plan."""

    #: Each with the name of its PNG, if it has one.
    pages: Mapping[PageLayout, str | None]
    rasters: ViewRasters
    contours: Sequence["Contour"]
    title: str
    scale: ColourScale | None
    notes: Sequence[str]


def write_field_map(
    path: Path, site: "Site", background: "Background | None", shown: FieldMap
) -> Pictures:
    """As a PDF with PNGs beside it, or as the PNG of its one page."""
    from riskgrid.report.maps.draw import draw_page
    from riskgrid.report.maps.view import Content

    content = Content(site, shown.rasters, shown.contours, shown.title, shown.scale, shown.notes)
    coloured = site.setting("map", "coloured_contours")
    content = replace(content, background=background, coloured_contours=coloured)
    pages = (
        (name, draw_page(page, content, number, len(shown.pages)))
        for number, (page, name) in enumerate(shown.pages.items(), 1)
    )
    return _save_pages(path, pages) if path.suffix == ".pdf" else _save(path, next(pages)[1])


def write_consequence_maps(
    path: Path,
    site: "Site",
    background: "Background | None",
    pages: Sequence[tuple[str, PageLayout, Sequence["ConsequenceZone"], Sequence[Message]]],
) -> Pictures:
    """A PDF, PNGs and a DXF. A page has its PNG's name, its zones and their models' limits."""
    from riskgrid.export.zone_drawings import Sheet, write_zones_dxf
    from riskgrid.report.maps.scenario_maps import consequence_map, zone_label

    language, sheets = site.setting("site", "language"), []
    for _, layout, zones, _ in pages:
        (view,), size = layout.views, (layout.page.width, layout.page.height)
        title = text("requested.zones", language, name=zones[0].name)
        labelled = [(zone, zone_label(zone, language)) for zone in zones]
        sheets.append(Sheet("", title, labelled, view.ground(), view.scale, size, view.frame))
    write_zones_dxf(path.with_suffix(".dxf"), site, sheets, "ZONES")
    figures = (
        (name, consequence_map(site, layout, zones, limits, background))
        for name, layout, zones, limits in pages
    )
    return _save_pages(path, figures)


def write_situational_plans(
    path: Path,
    site: "Site",
    background: "Background | None",
    rose: "Rose | None",
    pages: Sequence[tuple["Situation", "Sheet", PageLayout, str]],
) -> Pictures:
    from riskgrid.report.maps.situational import draw_plan

    figures = (
        (name, draw_plan(site, rose, situation, sheet, layout, background, number, len(pages)))
        for number, (situation, sheet, layout, name) in enumerate(pages, 1)
    )
    return _save_pages(path, figures)


def write_rose(path: Path, rose: "Rose", language: str) -> Pictures:
    from riskgrid.report.charts.rose import rose_figure
    from riskgrid.report.maps.draw import png_bytes

    path.write_bytes(png := png_bytes(rose_figure(rose, language), _ROSE_DPI))
    return {path.name: png}


def write_fn_chart(path: Path, chart: "FnChart", language: str) -> Pictures:
    from riskgrid.report.charts.curves import fn_figure

    return _save(path, fn_figure(chart, language))


def write_chainage_chart(path: Path, chainage: "Chainage", language: str) -> Pictures:
    from riskgrid.report.charts.curves import chainage_figure

    return _save(path, chainage_figure(chainage, language))


def write_effects_chart(
    path: Path, name: str, every: Sequence["EffectCurves"], language: str
) -> Pictures:
    from riskgrid.report.charts.effects import effects_figure
    from riskgrid.report.maps.draw import png_bytes

    path.write_bytes(png := png_bytes(effects_figure(name, every, language), _CHART_DPI))
    return {path.name: png}


def tree_picture(page: "TreePage", language: str) -> bytes:
    from riskgrid.report.charts.event_tree import tree_figure
    from riskgrid.report.maps.draw import png_bytes

    return png_bytes(tree_figure(page, language), _CHART_DPI)
