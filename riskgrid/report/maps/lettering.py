"""Text on paper: its size, and a quick way to paint it."""

import re
import textwrap
from functools import cache
from typing import Any

import numpy as np
from matplotlib import get_data_path
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D
from PIL import ImageFont

from riskgrid.core.arrays import Floats

#: Millimetres in a point.
POINT = 25.4 / 72
LEADING = 1.25
#: It ships with matplotlib, so maps look the same everywhere, and it has Cyrillic.
FAMILY = "DejaVu Sans"
#: From the top of a line to its baseline, in ems.
_ASCENT = 0.76
#: The share of a text's width or height that lies left of its anchor, or above it.
_SHARES = {"left": 0.0, "top": 0.0, "center": 0.5, "right": 1.0, "bottom": 1.0}
#: Latin, Greek, Cyrillic and common signs, whose letters need no shaping.
_PLAIN = re.compile(
    "[\n -~\xa0-\xac\xae-\u024f\u0391-\u03c9\u0400-\u045f\u2010-\u2027\u2070-\u22ff]*"
)


class Lettering(Text):
    """Plain text that is placed by stored widths, as Matplotlib measures each letter anew.

    In a PNG it is one path of stored outlines. In a PDF it stays text.
    """

    def draw(self, renderer: Any) -> None:
        words, angle = self.get_text(), self.get_rotation()
        across, down = (
            _SHARES[self.get_horizontalalignment()],
            _SHARES[self.get_verticalalignment()],
        )
        is_plain = (
            _PLAIN.fullmatch(words) and words.strip() and (not angle or across == down == 0.5)
        )
        is_raster = isinstance(renderer, RendererAgg)
        if not is_plain or (renderer.flipy() and not is_raster):
            super().draw(renderer)
            return
        place = Affine2D().scale(renderer.points_to_pixels(self.get_fontsize())).rotate_deg(angle)
        place.translate(*self.get_transform().transform(self.get_position()))
        bold, lines = self.get_fontweight() == "bold", words.split("\n")
        top, corners, codes = down * (1 + LEADING * (len(lines) - 1)), [], []
        pen, colour = renderer.new_gc(), to_rgba(self.get_color())
        pen.set_foreground(colour, isRGBA=True)
        for number, line in enumerate(lines):
            edges = np.cumsum([0.0, *(_advance(letter, bold) for letter in line)])
            edges, y = edges - across * edges[-1], top - _ASCENT - LEADING * number
            if not is_raster:
                start = place.transform((edges[0], y))
                renderer.draw_text(pen, *start, line, self.get_fontproperties(), angle)
                continue
            for letter, x in zip(line, edges.tolist(), strict=False):
                if not letter.isspace():
                    outline = _outline(letter, bold)
                    corners.append(np.add(outline.vertices, (x, y)))
                    codes.append(outline.codes)
        if is_raster:
            pen.set_linewidth(0)
            pen.set_snap(False)
            path = Path(np.concatenate(corners), np.concatenate(codes))  # type: ignore[arg-type]
            renderer.draw_path(pen, path, place, colour)
        pen.restore()


@cache
def _outline(letter: str, bold: bool) -> Path:
    """In ems, from the start of its baseline."""
    font = FontProperties(family=FAMILY, weight="bold" if bold else "normal")
    return TextPath((0, 0), letter, 1, font)


@cache
def _advance(letter: str, bold: bool) -> float:
    return _font(bold).getlength(letter) / 100


@cache
def _font(bold: bool) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(f"{get_data_path()}/fonts/ttf/DejaVuSans{'-Bold' * bold}.ttf", 100)


def text_size(text: str, size: float, bold: bool = False) -> Floats:
    """The width and height of text at a size in points, mm."""
    lines = text.split("\n")
    width = max(sum(_advance(letter, bold) for letter in line) for line in lines)
    return np.array([width, 1 + LEADING * (len(lines) - 1)]) * size * POINT


def wrap_text(text: str, size: float, width: float, lines: int = 4, bold: bool = False) -> str:
    """The text wrapped to a width in mm, and cut short with an ellipsis past `lines`."""
    fitted = text = " ".join(part for part in text.replace("\n", " ").split(" ") if part)[:1000]
    letters = len(text)
    while letters > 4 and (over := text_size(fitted, size, bold)[0] / width) > 1:
        letters = max(4, min(letters - 1, int(1.1 * letters / over)))
        fitted = textwrap.fill(text, letters, max_lines=lines, placeholder="…")
    return fitted
