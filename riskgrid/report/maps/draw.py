"""Maps to print: a whole page with its views, title, legend and notes, and saving as PDF or PNG."""

import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import RLock
from typing import Any

import numpy as np
import shapely
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from riskgrid import __version__
from riskgrid.core.messages import number, text
from riskgrid.core.progress import repeat_progress
from riskgrid.export.png import encode_png
from riskgrid.export.styles import risk_label
from riskgrid.report.maps.colours import ColourScale, fitted_scale
from riskgrid.report.maps.layout import MARGIN, PANEL, PageLayout
from riskgrid.report.maps.lettering import text_size, wrap_text
from riskgrid.report.maps.pages import whole_page
from riskgrid.report.maps.paper import INK, Paper
from riskgrid.report.maps.view import CONGESTED, PLAN_FILL, STYLES, UNCOMPUTED, Content, draw_view
from riskgrid.results.contours import Contour
from riskgrid.results.levels import Downsampled
from riskgrid.site.description import Site

_DPI, _MOST_PIXELS = 200, 6000
_FILES_NAMED = 4
_LEGEND_SIZE, _LEGEND_ROW = 7.0, 4.4
_BAR_HEIGHT = 40.0
#: The contours that are listed. On the map, all have their labels.
_MOST_CONTOURS = 12
#: Matplotlib's settings are the process's, and a cluster's worker may draw on several threads.
_SETTINGS_LOCK = RLock()


def draw_map(
    site: Site,
    raster: Downsampled | None,
    contours: Sequence[Contour],
    title: str,
    scale: ColourScale | None = None,
    *,
    notes: Sequence[str] = (),
    overlay: Callable[[Axes], None] | None = None,
) -> Figure:
    """One page with all of a field on the site's plan, in the site's language.

    Without a `scale`, the raster is risk. `overlay` draws more, in the site's coordinates.
    """
    if scale is None and raster is not None:
        levels = [contour.level for contour in contours]
        scale = fitted_scale(raster.values, levels, site.setting("site", "language"))
    content = Content(site, lambda view: raster, contours, title, scale, notes, overlay)
    return draw_page(whole_page(site, raster, contours), content)


def draw_page(
    layout: PageLayout,
    content: Content,
    number: int = 1,
    pages: int = 1,
    more: Callable[["Panel"], None] | None = None,
) -> Figure:
    """`more` draws on the paper, and at the head of the legend."""
    paper, site, language = Paper(layout.page), content.site, content.language
    unnamed = sum(draw_view(paper, view, content, layout.keyed) for view in layout.views)
    panel = Panel(paper)
    if more:
        more(panel)
    _draw_legend(panel, layout, content)
    left, right, top = layout.page.frame[0], layout.page.width - MARGIN, layout.page.height - MARGIN
    width = right - left
    size = max(8, min(13, 12.9 * width / max(text_size(content.title, 13, bold=True)[0], 1)))
    paper.text((left, top - 3), wrap_text(content.title, size, width, 1, True), size, weight="bold")
    paper.text((left, top - 9.5), wrap_text(site.name, 10, width - 40, 1), 10)
    if pages > 1:
        words = text("maps.page", language, number=number, pages=pages)
        paper.text((right, top - 9.5), words, 8, ha="right")
    remarks = [*content.notes, *[text("maps.unnamed", language, count=unnamed)] * bool(unnamed)]
    paragraphs = " ".join(remarks), _provenance_note(content)
    foot = [wrap_text(paragraph, 6.5, width, 2) for paragraph in paragraphs]
    paper.text((left, MARGIN + 10), "\n".join(filter(None, foot)), 6.5, va="top", color="#444444")
    return paper.figure


def _provenance_note(content: Content) -> str:
    """What the map was made from, and in which coordinates."""
    site, language = content.site, content.language
    files = [Path(name).name for name in site.inputs]
    named = ", ".join(files[:_FILES_NAMED]) or site.name
    if files[_FILES_NAMED:]:
        named = text("maps.more", language, files=named, count=len(files) - _FILES_NAMED)
    crs = site.frame.crs
    code = "local" if crs is None else "crs" if len(crs) < 30 else "own_crs"
    made = text("maps.made", language, version=__version__, files=named)
    credit = site.setting("map", "credit") or ""
    return f"{text(f'maps.{code}', language, crs=crs or '')} {made} {credit}"


class Panel:
    """The legend's column beside the map, filled from the top down."""

    def __init__(self, paper: Paper) -> None:
        self.paper = paper
        self.left, self.y = paper.page.width - MARGIN - PANEL, paper.page.frame[3]

    def heading(self, words: str) -> None:
        words = wrap_text(words, 7.5, PANEL, bold=True)
        self.paper.text((self.left, self.y), words, 7.5, weight="bold", va="top")
        self.y -= text_size(words, 7.5)[1] + 2

    def row(self, words: str, style: dict[str, Any], fill: str | None = None) -> None:
        words = wrap_text(words, _LEGEND_SIZE, PANEL - 13)
        height = text_size(words, _LEGEND_SIZE)[1] + 2
        left, y = self.left, self.y - height / 2
        if "marker" in style:
            self.paper.line([(left + 5.5, y)], **style)
        elif "hatch" in style:
            self.paper.box((left + 2, y - 1.4, left + 9, y + 1.4), **style)
        elif fill:
            edge = {"edgecolor": style["color"], "linewidth": style["linewidth"]}
            self.paper.box((left + 2, y - 1.4, left + 9, y + 1.4), facecolor=fill, **edge)
        else:
            self.paper.line([(left, y), (left + 11, y)], **style)
        self.paper.text((left + 13, y), words, _LEGEND_SIZE)
        self.y -= height

    def colours(self, scale: ColourScale, opacity: float) -> None:
        self.heading(scale.label)
        box = self.left, self.y - 1.5 - _BAR_HEIGHT, self.left + 7, self.y - 1.5
        shades = scale.shades(opacity)[::-1, None]
        self.paper.axes(box).imshow(shades, aspect="auto", interpolation="none")
        self.paper.box(box)
        for value, words in scale.ticks.items():
            y = box[1] + _BAR_HEIGHT * float(scale.norm(value))
            self.paper.line([(box[2] - 1, y), (box[2] + 1, y)])
            self.paper.text((box[2] + 2, y), words, _LEGEND_SIZE)
        self.y = box[1] - 6


def _draw_legend(panel: Panel, layout: PageLayout, content: Content) -> None:
    paper, site, language = panel.paper, content.site, content.language
    if content.scale:
        panel.colours(content.scale, content.opacity)
    if content.drawn:
        code = "maps.contours_in_all" if layout.kind == "cluster" else "maps.contours"
        panel.heading(text(code, language))
        every = math.ceil(len(content.drawn) / _MOST_CONTOURS)
        for contour, style in content.drawn[::every]:
            panel.row(risk_label(contour.level, language), style)
            at = panel.left + PANEL, panel.y + _LEGEND_ROW / 2
            paper.text(at, _area_label(contour, language), _LEGEND_SIZE, ha="right")
        panel.y -= 4
    panel.heading(text("maps.symbols", language))
    plan, sources = (
        set(shapely.get_dimensions([feature.geometry for feature in features]).tolist())
        for features in (site.plan, content.sources)
    )
    for shown, name, symbol, fill in (
        (0 in sources, "source_point", "source_point", None),
        (1 in sources, "source_line", "source", None),
        (2 in sources, "source_area", "source", "none"),
        (plan - {0}, "plan", "plan", PLAN_FILL if 2 in plan else None),
        (0 in plan, "plan_point", "plan_point", None),
        (site.boundary is not None, "boundary", "boundary", None),
        (layout.keyed, "keyed", "keyed", "none"),
    ):
        if shown:
            panel.row(text(f"maps.{name}", language), STYLES[symbol], fill)
    if site.all("congested_region"):
        panel.row(text("maps.congested", language), CONGESTED)
    if site.setting("grid", "bounds"):
        panel.row(text("maps.uncomputed", language), UNCOMPUTED)
    _draw_scale_bar(paper, panel.left, layout, language)


def _area_label(contour: Contour, language: str) -> str:
    area = contour.zone.area
    unit, size = ("km2", 1e6) if area >= 1e7 else ("ha", 1e4) if area >= 1e4 else ("m2", 1.0)
    decimals = max(0, 2 - math.floor(math.log10(area / size)))
    figure = number(area / size, f",.{decimals}f", language)
    return "> " * contour.partial + text(f"maps.{unit}", language, area=figure)


def _draw_scale_bar(paper: Paper, left: float, layout: PageLayout, language: str) -> None:
    scale, bottom = layout.views[0].scale, layout.page.frame[1]
    most = (PANEL - 8) * scale / 1000
    power = 10.0 ** math.floor(math.log10(most))
    length = max(factor * power for factor in (1, 2, 3, 4, 5, 6, 8) if factor * power <= most)
    edges = left + np.linspace(0, length * 1000 / scale, 5)
    for index in range(4):
        box = edges[index], bottom, edges[index + 1], bottom + 1.5
        paper.box(box, facecolor="white" if index % 2 else INK)
    unit, size = ("km", 1000) if length >= 2000 else ("m", 1)
    last = text(f"maps.{unit}", language, length=length / size)
    labels = "0", number(length / size / 2, "g", language), last
    for x, words in zip(edges[::2], labels, strict=True):
        paper.text((x, bottom + 3.6), words, _LEGEND_SIZE, ha="center")
    words = text("maps.scale", language, scale=int(scale), sheet=layout.page.name)
    words = wrap_text(words, _LEGEND_SIZE, PANEL)
    paper.text((left, bottom + 8.5), words, _LEGEND_SIZE, va="bottom")


@contextmanager
def _saving() -> Iterator[None]:
    # A user's own settings must not crop the page, or its scale would be false.
    settings: Any = {"pdf.fonttype": 42, "savefig.bbox": None, "image.composite_image": False}
    # Hinting takes a third of the time of text, and does nothing for print.
    settings["text.hinting"] = "no_hinting"
    with _SETTINGS_LOCK, rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def png_bytes(figure: Figure, dpi: float, software: str | None = None) -> bytes:
    """Not by `savefig`, which draws a chart twice and encodes a channel of opacity."""
    usual = figure.dpi
    try:
        with _saving():
            figure.dpi, canvas = dpi, FigureCanvasAgg(figure)
            canvas.draw()
    finally:
        figure.dpi = usual
    pixels = canvas.buffer_rgba()
    height, width, _ = pixels.shape
    # NumPy is slow to copy three bytes of every four.
    colours = Image.frombuffer("RGBA", (width, height), pixels).tobytes("raw", "RGB")
    return encode_png(np.frombuffer(colours, np.uint8).reshape(height, width, 3), dpi, software)


def save_figures(figures: Iterable[Figure], path: str | os.PathLike[str]) -> bytes:
    """Save figures as the pages of a PDF, or the first as a PNG, with reproducible bytes.

    Returns the PNG's bytes, for a report to show; for a PDF, which is streamed, none.
    """
    creator = f"riskgrid {__version__}"
    if Path(path).suffix == ".pdf":
        from matplotlib.backends.backend_pdf import PdfPages

        with _saving(), PdfPages(path, metadata={"Creator": creator, "CreationDate": None}) as pdf:
            for figure in figures:
                pdf.savefig(figure, dpi=_DPI)
                repeat_progress()
        return b""
    figure = next(iter(figures))
    png = png_bytes(figure, min(_DPI, _MOST_PIXELS // max(figure.get_size_inches())), creator)
    Path(path).write_bytes(png)
    return png
