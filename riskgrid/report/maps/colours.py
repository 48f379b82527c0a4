"""Colour scales. That of risk needs no Matplotlib, which is slow to import."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.messages import text
from riskgrid.export.styles import RISK_COLOURS, risk_label
from riskgrid.results.levels import automatic_levels, threshold

if TYPE_CHECKING:
    from matplotlib.colors import Normalize

#: Less risk is blue and more is red.
_DIFFERENCE = ("#1f5a96", "#7fb0d6", "#f7f7f7", "#f2a07b", "#9c1c3a")
_SHADES = 255
_CLEAR = np.array([255, 255, 255, 0], dtype=np.uint8)
_MOST_TICKS = 9


@dataclass(frozen=True)
class _Logarithmic:
    """As Matplotlib's `LogNorm`: it maps `vmin` to 0 and `vmax` to 1."""

    vmin: float
    vmax: float

    def __call__(self, values: Floats | float) -> Any:
        return np.log(np.maximum(np.divide(values, self.vmin), 1)) / math.log(self.vmax / self.vmin)


@dataclass(frozen=True)
class ColourScale:
    norm: "Normalize | _Logarithmic"
    #: As `#rrggbb`, at even steps from the scale's low end to its high one.
    colours: Sequence[str]
    label: str
    ticks: Mapping[float, str]

    def shades(self, opacity: float) -> Ints:
        """Red, green, blue and opacity as bytes, from the low end to the high one."""
        stops = np.array([list(bytes.fromhex(colour[1:])) for colour in self.colours])
        at, known = np.linspace(0, 1, _SHADES), np.linspace(0, 1, len(stops))
        channels = (np.interp(at, known, channel).round() for channel in stops.T)
        return np.column_stack([*channels, np.full(_SHADES, 255 * opacity)]).astype(np.uint8)

    def paint(self, values: Floats, opacity: float) -> Ints:
        """A picture in which zero is clear, and what lies past an end has that end's colour."""
        shown = (values != 0) & np.isfinite(values)
        shade = np.full(values.shape, _SHADES, dtype=np.uint8)
        if shown.any():
            shade[shown] = np.ma.filled(self.norm(values[shown]), 0).clip(0, 1) * (_SHADES - 1)
        return np.vstack([self.shades(opacity), _CLEAR]).take(shade, axis=0)


def risk_scale(low: float, high: float, language: str = "en") -> ColourScale:
    """Logarithmic, from a power of ten below `low` to a round figure above `high`."""
    last = math.floor(math.log10(high))
    top = min(f * 10.0**last for f in (1, 2, 5, 10) if f * 10.0**last >= threshold(high))
    last += top >= 10 * 10.0**last
    first = min(math.floor(math.log10(low / threshold(1))), last - 1)
    powers = range(last, first - 1, -math.ceil((last - first + 1) / _MOST_TICKS))
    ticks = {10.0**power: risk_label(10.0**power, language) for power in powers}
    if math.log10(top) - last > (last - first) / 12:
        ticks[top] = risk_label(top, language)
    label = text("maps.risk", language)
    return ColourScale(_Logarithmic(10.0**first, top), RISK_COLOURS, label, ticks)


def fitted_scale(risk: Floats, levels: Sequence[float], language: str) -> ColourScale | None:
    """The scale that holds a field and the levels that it reaches; None if it is all zero."""
    positive = risk[risk > 0]
    if not positive.size:
        return None
    least, highest = float(positive.min()), float(positive.max())
    lowest = min([*levels, *automatic_levels(least, highest)])
    return risk_scale(max(least, lowest / 10), highest, language)


def difference_scale(largest: float, language: str = "en") -> ColourScale:
    """Logarithmic each way from zero, over three powers of ten up to `largest`."""
    from matplotlib.colors import SymLogNorm

    top = 10.0 ** math.ceil(math.log10(largest)) if largest > 0 else 1e-6
    ticks = {0.0: "0"}
    for size in (top, top / 10, top / 100, top / 1000):
        ticks |= {size: f"+{risk_label(size, language)}", -size: f"−{risk_label(size, language)}"}
    norm = SymLogNorm(top / 1000, vmin=-top, vmax=top)
    return ColourScale(norm, _DIFFERENCE, text("maps.difference", language), ticks)
