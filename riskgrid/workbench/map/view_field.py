"""The field of the ground in sight, as a picture with its contours and its legend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import shapely

from riskgrid.core.arrays import Floats
from riskgrid.core.messages import text
from riskgrid.engine.grid import Grid
from riskgrid.export.styles import risk_label
from riskgrid.report.maps.colours import ColourScale, difference_scale, fitted_scale
from riskgrid.results.contours import trace_contours
from riskgrid.results.levels import automatic_levels
from riskgrid.site.description import Site
from riskgrid.workbench.map.encoding import DECIMALS, Bounds, Json, picture_of
from riskgrid.workbench.worker_process import Job

#: The least distance between nodes, in pixels, and the most nodes in a view.
_NODE_PIXELS, _MOST_NODES = 2.5, 100_000
#: The most that a grid may have, m.
_COARSEST_STEP = 1e4
#: Steps are these times a power of ten.
_STEPS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
#: A view's grid is made of whole blocks of so many nodes, so that a small pan needs no new one.
_BLOCK = 16
#: From the highest contour down, in pixels. They tell contours apart as on the printed maps.
_DASHES: tuple[list[float], ...] = ([], [9, 3], [8, 2, 2, 2], [4, 3], [1.5, 2.5], [12, 3, 4, 3])
#: A contour with no more points is not smoothed, as that would shrink it.
_FEW_POINTS = 40
#: The most figures that fit under the legend's colours.
_MOST_TICKS = 7
#: A change of risk under this share of it is not shown: the fields are sums of rounded terms.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Span:
    """The least risk above zero and the highest that the map has shown, per year.

    The colours fit these, and not one view, so that a colour keeps its meaning while one pans.
    """

    least: float = math.inf
    highest: float = 0.0

    def including(self, risk: Floats) -> "Span":
        least = float(risk.min(where=risk > 0, initial=self.least))
        return Span(least, max(self.highest, float(risk.max())))


def grid_for(bounds: Bounds, pixel: float, former: Grid | None = None) -> Grid:
    """Nodes for a view in which a pixel is `pixel` metres: the `former` ones, if they will do."""
    west, south, east, north = bounds
    least = max(_NODE_PIXELS * pixel, math.sqrt((east - west) * (north - south) / _MOST_NODES))
    least = min(least, _COARSEST_STEP)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(round(factor * power, 6) for factor in _STEPS if factor * power >= least * 0.999)
    if former and former.step == step:
        left, bottom, right, top = former.bounds
        if left <= west and bottom <= south and right >= east and top >= north:
            return former
    first = [_BLOCK * math.floor((edge / step + 0.5) / _BLOCK) for edge in (west, south)]
    last = [_BLOCK * math.ceil((edge / step + 0.5) / _BLOCK) for edge in (east, north)]
    width, height = last[0] - first[0], last[1] - first[1]
    return Grid((first[0] - 0.5) * step, (last[1] - 0.5) * step, step, width, height)


def view_field(job: Job, grid: Grid, span: Span, language: str) -> tuple[Json | None, Span]:
    """What to draw, or None while the site has faults; and the span that its colours fit.

    While a variant is tried, the colours show how it differs from its base.
    """
    if job.faults or job.site is None:
        return None, span
    site, risk = job.site, _risk_on(job, job.site, grid)
    span = span.including(risk)
    levels = site.setting("contours", "levels") or automatic_levels(span.least, span.highest)
    if job.base is None:
        values, title, note = risk, "maps.risk", "workbench.map_no_risk"
        ends = np.array([span.least, span.highest])
        scale = fitted_scale(ends, levels, language) if span.highest else None
    else:
        values = risk - _risk_on(job, job.base, grid)
        values[np.abs(values) <= _ROUNDING * risk] = 0
        title, note = "maps.difference", "workbench.map_no_change"
        scale = difference_scale(np.abs(values).max(), language) if values.any() else None
    opacity = 0.55 if site.backdrops or site.setting("map", "tiles") else 0.75
    pixels = scale.paint(values, opacity) if scale else np.zeros((1, 1, 4), np.uint8)
    legend = {
        "title": text(title, language),
        "note": "" if values.any() else text(note, language),
        "step": text("workbench.map_step", language, step=grid.step),
        **(_ramp(scale, opacity) if scale else {}),
    }
    contours = _contours(grid, risk, levels, language)
    return {
        "picture": picture_of(pixels, grid.bounds),
        "contours": contours,
        "legend": legend,
    }, span


def _risk_on(job: Job, site: Site, grid: Grid) -> Floats:
    return job.calculator.field(site, grid.step, bounds=grid.bounds, progress=job.progress).values


def _ramp(scale: ColourScale, opacity: float) -> Json:
    """The legend's colours, and its figures, each with its share of the way along them."""
    shades = scale.shades(opacity)
    ticks = sorted((float(scale.norm(value)), label) for value, label in scale.ticks.items())
    # Only powers of ten are evenly spaced.
    ticks = [tick for tick in ticks if "·" not in tick[1]]
    return {
        "colours": [f"#{bytes(shade).hex()}" for shade in shades[:: len(shades) // 18]],
        "ticks": ticks[:: math.ceil(len(ticks) / _MOST_TICKS)],
    }


def _contours(grid: Grid, risk: Floats, levels: Sequence[float], language: str) -> list[Json]:
    traced = trace_contours(grid, [(grid.whole, risk)], sorted(map(float, levels), reverse=True))
    return [
        {
            "label": risk_label(contour.level, language),
            "paths": [_smoothed(line, grid.step) for line in contour.lines.geoms],
            "dashes": dashes,
        }
        for contour, dashes in zip(traced, cycle(_DASHES))
    ]


def _smoothed(line: shapely.LineString, step: float) -> list[list[float]]:
    """Its points without the stairs that it has where the field jumps between nodes."""
    points = shapely.get_coordinates(shapely.segmentize(line, 1.5 * step))
    for _ in range(3 if len(points) > _FEW_POINTS else 0):
        points[1:-1] = (points[:-2] + 2 * points[1:-1] + points[2:]) / 4
    return points.round(DECIMALS).tolist()
