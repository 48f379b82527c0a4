"""One frame of a map: colours, plan, sources, contours, names and coordinates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from riskgrid.core.arrays import Objects
from riskgrid.core.messages import number, text
from riskgrid.export.styles import risk_label
from riskgrid.report.maps.background import Background
from riskgrid.report.maps.colours import ColourScale
from riskgrid.report.maps.drawn_site import source_features
from riskgrid.report.maps.images import draw_backdrops, draw_cells
from riskgrid.report.maps.labels import Labeller, obstacles_of
from riskgrid.report.maps.layout import View, rotate
from riskgrid.report.maps.lettering import text_size, wrap_text
from riskgrid.report.maps.paper import INK, Paper
from riskgrid.results.contours import Contour
from riskgrid.results.levels import Downsampled
from riskgrid.site.description import Site
from riskgrid.site.places import Remark, geometries_of, remarks_of
from riskgrid.site.records import Feature

_BLUE = "#12305c"
PLAN_FILL = "#e6e9ec"
UNCOMPUTED: dict[str, Any] = {"facecolor": "none", "edgecolor": "#dcdcdc", "hatch": "///"}
CONGESTED: dict[str, Any] = {"facecolor": "none", "edgecolor": "#7a8591", "hatch": "xxxx"}
STYLES: dict[str, dict[str, Any]] = {
    "plan": {"color": "#2b3138", "linewidth": 0.45},
    "boundary": {"color": "#0b6b4f", "linewidth": 1.4, "linestyle": (0, (7, 1.5, 1, 1.5))},
    "source": {"color": _BLUE, "linewidth": 1.0},
    "plan_point": {"marker": "o", "ms": 2.5, "mfc": "white", "mec": "#56616d", "mew": 0.6},
    "source_point": {"marker": "*", "ms": 6.5, "mfc": _BLUE, "mec": "white", "mew": 0.35},
    "keyed": {"color": "#6b4fa0", "linewidth": 0.6},
}
_DASHES = ("-", (0, (7, 2)), (0, (6, 1.5, 1, 1.5)), (0, (3, 1.8)), (0, (1, 1.5)), (0, (9, 2, 3, 2)))
#: From the highest contour down. They stand out on white and on the colours of risk.
_CONTOUR_COLOURS = ("#6a1b9a", "#c2181b", "#0057b8", "#00843d", "#8a5a00", "#008b9a", "#555555")
#: The most names that are tried in a frame, and the number from which they are set small.
_MOST_NAMES, _MANY_NAMES = 700, 60
#: Half the size on paper, mm, below which an enlarged part goes without its names.
_TINY = 20


@dataclass(frozen=True)
class Content:
    """What the pages of one map share."""

    site: Site
    #: The values to colour a view with.
    raster: Callable[[View], Downsampled | None]
    contours: Sequence[Contour]
    title: str
    scale: ColourScale | None
    notes: Sequence[str] = ()
    #: Draws more, in the site's coordinates.
    overlay: Callable[[Axes], None] | None = None
    background: Background | None = None
    coloured_contours: bool = False
    #: What the overlay draws and wants named before all else, each with the colour of its name.
    marks: Sequence[tuple[Feature, str]] = ()

    @property
    def language(self) -> str:
        return self.site.setting("site", "language")

    @property
    def opacity(self) -> float:
        """The opacity of the colours, through which a backdrop must show."""
        return 0.55 if self.is_backed else 0.75

    @property
    def is_backed(self) -> bool:
        return bool(self.site.backdrops or self.background)

    @cached_property
    def sources(self) -> list[Feature]:
        return source_features(self.site)

    @cached_property
    def drawn(self) -> list[tuple[Contour, dict[str, Any]]]:
        """The contours from the highest down, in lines that tell them apart without colour."""
        reached = sorted((c for c in self.contours if not c.zone.is_empty), key=lambda c: -c.level)
        colours, width = (_CONTOUR_COLOURS, 1.2) if self.coloured_contours else ((INK,), 0.8)
        return [
            (contour, {"color": colour, "linewidth": width, "linestyle": dashes})
            for contour, colour, dashes in zip(reached, cycle(colours), cycle(_DASHES))
        ]


def draw_view(paper: Paper, view: View, content: Content, keyed: Sequence[View]) -> int:
    """Draw a view, outlining the `keyed` views. Return the number of names that found no room."""
    axes, site = paper.axes(view.frame), content.site
    given = set(axes.get_children())
    west, south, east, north = view.ground().bounds
    axes.set(xlim=(west, east), ylim=(south, north))
    if content.background and (tiles := content.background.picture(view)) is not None:
        draw_cells(axes, tiles, (west, south, east, north), zorder=-2)
    draw_backdrops(axes, site)
    # An area between lines shows by those lines.
    plan = geometries_of([f for f in site.plan if Remark.ENCLOSED not in remarks_of(f)])
    sources = geometries_of(content.sources)
    if not content.is_backed:
        solid = plan[shapely.area(plan) < 0.02 * view.ground().area]
        fill_shapes(axes, solid[shapely.intersects(view.ground(), solid)], facecolor=PLAN_FILL)
    if stated := site.setting("grid", "bounds"):
        # Left white, it would read as free of risk.
        fill_shapes(axes, np.array([view.ground().difference(shapely.box(*stated))]), **UNCOMPUTED)
    if content.scale and (raster := content.raster(view)):
        picture = content.scale.paint(raster.values, content.opacity)
        draw_cells(axes, picture, raster.grid.bounds, zorder=1.5)
    if regions := [place for record in site.all("congested_region") for place in record.places]:
        fill_shapes(axes, geometries_of(regions), **CONGESTED)
    stroke_shapes(axes, view, plan, STYLES["plan"], STYLES["plan_point"])
    if site.boundary is not None:
        stroke_shapes(axes, view, np.array([site.boundary]), STYLES["boundary"])
    for contour, style in content.drawn:
        stroke_shapes(axes, view, np.array([contour.lines]), style)
    thin = {"linewidth": 0.6} if len(sources) > _MANY_NAMES else {}
    stroke_shapes(axes, view, sources, STYLES["source"] | thin, STYLES["source_point"])
    stroke_shapes(axes, view, np.array([other.ground() for other in keyed]), STYLES["keyed"])
    if content.overlay:
        content.overlay(axes)
    turn = Affine2D().rotate_around(*view.centre, -view.angle) + axes.transData
    for artist in set(axes.get_children()) - given if view.angle else ():
        artist.set_transform((artist.get_transform() - axes.transData) + turn)
    axes.set_aspect("auto")
    axes.set_xlim(view.centre[0] - view.half[0], view.centre[0] + view.half[0])
    axes.set_ylim(view.centre[1] - view.half[1], view.centre[1] + view.half[1])
    paper.box(view.frame, linewidth=0.7)
    if view.number is None:
        _draw_coordinates(paper, view, content.language)
    return _label_view(paper, view, content, keyed)


def _path(lines: Objects) -> Path:
    points, line = shapely.get_coordinates(lines, return_index=True)
    starts = np.diff(line, prepend=-1) != 0
    return Path(points, np.where(starts, Path.MOVETO, Path.LINETO))


def fill_shapes(axes: Axes, shapes: Objects, **style: Any) -> None:
    if len(rings := shapely.get_rings(shapely.orient_polygons(shapely.get_parts(shapes)))):
        axes.add_artist(PathPatch(_path(rings), **{"linewidth": 0, "zorder": 1, **style}))


def stroke_shapes(
    axes: Axes, view: View, shapes: Objects, line: dict[str, Any], dot: dict[str, Any] | None = None
) -> None:
    """Outlines and lines as one path, and points as markers."""
    near = shapely.clip_by_rect(shapes.astype(object), *view.ground(-view.scale / 200).bounds)
    parts = shapely.get_parts(near)
    kind = shapely.get_dimensions(parts)
    lines = np.r_[shapely.get_rings(parts[kind == 2]), parts[kind == 1]]
    if len(lines):
        # A fiftieth of a millimetre on paper.
        path = _path(shapely.simplify(lines, view.scale / 50_000, preserve_topology=False))
        axes.add_artist(PathPatch(path, fill=False, zorder=2, joinstyle="round", **line))
    if dot and (kind == 0).any():
        axes.plot(*shapely.get_coordinates(parts[kind == 0]).T, linestyle="none", zorder=3, **dot)


def _draw_coordinates(paper: Paper, view: View, language: str) -> None:
    for axis in (0, 1):
        low, high = view.centre[axis] - view.half[axis], view.centre[axis] + view.half[axis]
        spacing = 22 * view.scale / 1000
        count = max(2, int((high - low) / spacing))
        for value in MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high):
            at = view.on_paper(np.array([value, value]))
            if view.frame[axis] + 7 < at[axis] < view.frame[axis + 2] - 7:
                at[1 - axis] = view.frame[1 - axis]
                out = np.eye(2)[1 - axis]
                paper.line([at, at - out])
                label = number(value + 0.0, ",.10g", language).replace("-", "−")
                paper.text(at - 2.6 * out, label, 6, ha="center", rotation=90 * axis)


def _draw_north_arrow(paper: Paper, view: View, content: Content, labeller: Labeller) -> None:
    x, y = np.array([view.centre]).T
    angle = -math.radians(float(content.site.frame.north_at(x, y)[0])) - view.angle
    left, bottom, right, top = np.add(view.frame, (9, 9, -9, -9))
    corners = np.array([(right, top), (right, bottom), (left, bottom)])
    # The corner where it hides least.
    zones = [contour.lines for contour, _ in content.drawn]
    spots = shapely.points(view.on_ground(corners))[:, None]
    shapes = np.array([*zones, *geometries_of(content.site.plan)], dtype=object)
    middle = corners[shapely.dwithin(spots, shapes, 9 * view.scale / 1000).sum(axis=1).argmin()]
    box = (*(middle - 7.5), *(middle + 7.5))
    paper.box(box, facecolor="white", linewidth=0, alpha=0.75)
    labeller.reserve(box)
    for side, fill in ((-1.7, INK), (1.7, "white")):
        half = np.array([(0, 3), (side, -6), (0, -4)])
        paper.polygon(middle + rotate(half, angle), facecolor=fill)
    at = middle + rotate(np.array([0, 5.2]), angle)
    paper.text(at, text("maps.north", content.language), 8, ha="center", weight="bold")


def _label_view(paper: Paper, view: View, content: Content, keyed: Sequence[View]) -> int:
    def on_paper(shapes: Any) -> Any:
        return shapely.clip_by_rect(shapely.transform(shapes, view.on_paper), *view.frame)

    plan = content.site.plan
    known = {feature.geometry.wkb for feature in plan if feature.name}
    features = [*plan, *(s for s in content.sources if s.geometry.wkb not in known)]
    shapes = on_paper(geometries_of(features))
    crowded = bool((shapely.area(shapes) > 0).sum() > _MANY_NAMES)
    labeller = Labeller(paper, view.frame, obstacles_of(shapes), crowded)
    _draw_north_arrow(paper, view, content, labeller)
    if content.background and (credit := content.background.credit):
        credit = wrap_text(credit, 5.5, view.frame[2] - view.frame[0] - 40, lines=3)
        (left, bottom), (wide, high) = view.frame[:2], text_size(credit, 5.5) + 1.2
        corner = left, bottom, left + wide, bottom + high
        paper.box(corner, facecolor="white", linewidth=0, alpha=0.8)
        paper.text((left + 0.6, bottom + high / 2), credit, 5.5)
        labeller.reserve(corner)
    if own := view.number or view.cluster:
        caption = text(
            "maps.strip" if view.number else "maps.cluster", content.language, number=own
        )
        left, top = view.frame[0], view.frame[3]
        box = left, top - 6, left + text_size(caption, 8, bold=True)[0] + 4, top
        paper.box(box, facecolor="white")
        paper.text((left + 2, top - 3), caption, 8, weight="bold")
        labeller.reserve(box)
    for other in keyed:
        name = str(other.number or other.cluster or text("maps.enlarged", content.language))
        outline = on_paper(other.ground())
        if not outline.is_empty:
            spot = outline.centroid.buffer(other.half[1] * 1000 / view.scale)
            beside = spot.buffer(1).boundary if other.number else outline.boundary
            labeller.name(beside, name, 7, color=STYLES["keyed"]["color"])
    for mark, colour in content.marks:
        if not (shape := on_paper(mark.geometry)).is_empty:
            labeller.name(shape, mark.name, 7, color=colour, weight="bold")
    for other in keyed:
        if other.number is None and other.half.max() * 1000 / view.scale < _TINY:
            # Those names are on the enlarged page, and here would hide the site.
            enlarged = shapely.within(geometries_of(features), other.ground())
            shapes = np.where(enlarged, shapely.Point(), shapes)
    sources = {source.geometry.wkb for source in content.sources}
    wanted = _to_name(features, shapes, sources) if content.site.setting("map", "names") else []
    size, tried = 5.0 if len(wanted) > _MANY_NAMES else 6.5, wanted[:_MOST_NAMES]
    first = [index for index in tried if features[index].geometry.wkb in sources]
    named = _name_features(labeller, features, shapes, first, size)
    for contour, style in content.drawn:
        # A label would hide a zone that is thinner than itself.
        if contour.zone.area / contour.zone.length * 1000 / view.scale > 0.7:
            lines = shapely.simplify(on_paper(contour.lines), 0.05, preserve_topology=False)
            labeller.contour(lines, risk_label(contour.level, content.language), style["color"])
    named += _name_features(labeller, features, shapes, tried[len(first) :], size)
    labeller.finish()
    return len(wanted) - named


def _to_name(features: list[Feature], shapes: Objects, sources: set[bytes]) -> list[int]:
    """The features in view: sources, then the others, each from the largest down.

    A name that the pieces of a line share is written once.
    """
    area, length = shapely.area(shapes), shapely.length(shapes)
    seen = [i for i in np.flatnonzero(~shapely.is_empty(shapes)).tolist() if features[i].name]
    seen.sort(key=lambda i: (features[i].geometry.wkb not in sources, -area[i], -length[i]))
    once: dict[object, int] = {}
    for index in seen:
        once.setdefault(features[index].name if length[index] and not area[index] else index, index)
    return list(once.values())


def _name_features(
    labeller: Labeller, features: list[Feature], shapes: Objects, chosen: list[int], size: float
) -> int:
    """Return the number of names that found room."""
    area, length = shapely.area(shapes), shapely.length(shapes)
    # A name within its own feature is the plainest, so those take their places first.
    order = sorted(chosen, key=lambda i: text_size(features[i].name, size)[0] > area[i] ** 0.5 + 1)
    return sum(
        labeller.name(shapes[i], features[i].name, size, -1 if length[i] and not area[i] else i)
        for i in order
    )
