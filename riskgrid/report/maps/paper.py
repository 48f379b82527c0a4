"""A figure to draw on in millimetres."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from riskgrid.core.arrays import Floats
from riskgrid.report.maps.layout import Box, MapPage
from riskgrid.report.maps.lettering import FAMILY, LEADING, Lettering

INK = "#1c1c1c"
_INCH = 25.4


def wrap_title(title: Text) -> None:
    """Have a chart wrap a user's text. In wrapping, Matplotlib ignores `parse_math=False`."""
    title.set(text=title.get_text().replace("$", r"\$"), parse_math=True, wrap=True)


class Paper:
    """A Matplotlib figure on which positions are in mm from the lower left corner."""

    def __init__(self, page: MapPage) -> None:
        self.page = page
        self.figure = Figure((page.width / _INCH, page.height / _INCH), facecolor="white")
        self._over = {"transform": Affine2D().scale(1 / _INCH) + self.figure.dpi_scale_trans}

    def axes(self, frame: Box) -> Axes:
        """Bare axes that fill a frame."""
        left, bottom, right, top = np.divide(frame, [self.page.width, self.page.height] * 2)
        axes = self.figure.add_axes((left, bottom, right - left, top - bottom))
        axes.set_axis_off()
        return axes

    def text(self, at: Sequence[float] | Floats, text: str, size: float, **style: Any) -> None:
        plain = {"family": FAMILY, "color": INK, "va": "center", "linespacing": LEADING}
        style = {**plain, "zorder": 5, **self._over, **style}
        words = Lettering(at[0], at[1], text, size=size, parse_math=False, usetex=False, **style)
        words.set_figure(self.figure)
        self.figure.texts.append(words)

    def line(self, points: Any, **style: Any) -> None:
        style = {"color": INK, "linewidth": 0.5, **self._over, **style}
        self.figure.add_artist(Line2D(*np.transpose(points), **style))

    def polygon(self, points: Any, **style: Any) -> None:
        plain = {"facecolor": "none", "edgecolor": INK, "linewidth": 0.5, "zorder": 3}
        self.figure.add_artist(Polygon(points, **{**plain, **self._over, **style}))

    def polygons(self, each: Sequence[Floats], **style: Any) -> None:
        """As one artist. All have the same number of corners."""
        path = Path.make_compound_path_from_polys(np.array(each))
        self.figure.add_artist(PathPatch(path, **self._over, **style))

    def box(self, box: Box, **style: Any) -> None:
        left, bottom, right, top = box
        self.polygon([(left, bottom), (right, bottom), (right, top), (left, top)], **style)
