"""Charts of how often a value is reached: the F/G curve, and the loads on a building."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskgrid.core.arrays import Floats
from riskgrid.core.messages import number, power_of_ten, text
from riskgrid.report.charts.curves import risk_axis
from riskgrid.report.charts.legends import LIMIT_COLOURS, phrase
from riskgrid.results.building_loads import LOAD_UNITS

COLOURS = ("#0072b2", "#009e73", "#e69f00", "#7a5195", "#56b4e9", "#8c6d31", "#cc79a7")
#: A chart goes down this many powers of ten from its highest frequency.
_DECADES = 7


def new_axes(title: str, height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(8.6, height), layout="constrained")
    figure.suptitle(title, fontweight="bold", parse_math=False)
    return figure, figure.add_subplot()


def add_legend(figure: Figure, axes: Axes, columns: int) -> None:
    entries = axes.get_legend_handles_labels()
    legend = figure.legend(
        *entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    for entry in legend.get_texts():
        entry.set_parse_math(False)


def money_axis(
    axes: Axes, low: float, high: float, label: str, currency: str, language: str
) -> None:
    """A logarithmic x axis, in whole powers of ten around these sums."""
    axes.set(
        xscale="log",
        xlim=10 ** np.array([np.floor(np.log10(low / 1.2)), np.ceil(np.log10(high * 1.2))]),
    )
    axes.xaxis.set_major_formatter(lambda value, _: power_of_ten(round(np.log10(value))))
    axes.tick_params(which="minor", labelbottom=False)
    axes.set_xlabel(", ".join(filter(None, (label, currency))), parse_math=False)


def _frequency_axis(axes: Axes, frequencies: Floats, language: str, kept: float = np.inf) -> float:
    """Returns the lower limit. The frequency `kept` stays in view."""
    shown = frequencies[frequencies > 0]
    top = shown.max(initial=0) or 1e-6
    least = min(max(shown.min(initial=top), top / 10**_DECADES), kept)
    low, high = 10 ** np.floor(np.log10(least / 1.5)), 10 ** np.ceil(np.log10(top * 1.3))
    axes.set(yscale="log", ylim=(low, high))
    risk_axis(axes, language)
    return float(low)


def fg_figure(
    whole: tuple[Floats, Floats],
    components: Mapping[str, tuple[Floats, Floats]],
    currency: str,
    language: str,
) -> Figure:
    """Each curve is its sums and how often each is reached. The first components are drawn."""
    figure, axes = new_axes(text("money.chart_title", language), 5.4)
    low = _frequency_axis(axes, whole[1], language)
    seen = whole[0][whole[1] >= low]
    money_axis(
        axes,
        max(seen[0], seen[-1] / 1e7),
        seen[-1],
        text("money.chart_x", language),
        currency,
        language,
    )
    curves = [(text("money.chart_whole", language), whole, "#222222", 3.0)]
    if len(components) > 1:
        curves += [
            (*each, colour, 1.5) for each, colour in zip(components.items(), COLOURS, strict=False)
        ]
    for name, (sums, frequency), colour, width in curves:
        x, y = np.r_[axes.get_xlim()[0], sums, sums[-1]], np.r_[frequency[0], frequency, low / 10]
        axes.plot(x, y, drawstyle="steps-pre", color=colour, lw=width, label=phrase(name, language))
    axes.set_ylabel(text("money.chart_y", language))
    if len(curves) > 1:
        add_legend(figure, axes, 2)
    return figure


def loads_figure(building: Mapping[str, Any], frequency: float, language: str) -> Figure:
    """A panel for each quantity that reaches the building, with its design load."""
    quantities: Sequence[str] = [q for q in LOAD_UNITS if any(building[q]["frequencies"])]
    figure = Figure(figsize=(9.0, 3.9), layout="constrained")
    title = text("loads.chart_title", language, name=phrase(building["name"], language))
    figure.suptitle(title, fontweight="bold", parse_math=False)
    panels = figure.subplots(1, len(quantities), sharey=True, squeeze=False)[0]
    every = np.concatenate([[frequency], *(building[q]["frequencies"] for q in quantities)])
    for axes, quantity in zip(panels, quantities, strict=True):
        curve, low = building[quantity], _frequency_axis(axes, every, language, frequency)
        loads, rates = (
            np.array(curve["loads"]) / LOAD_UNITS[quantity],
            np.array(curve["frequencies"]),
        )
        # Between two computed loads the true curve lies within this band.
        floor = np.maximum(rates, low / 10)
        axes.fill_between(
            loads,
            floor,
            np.r_[floor[1:], floor[-1]],
            step="post",
            color=COLOURS[0],
            alpha=0.18,
            lw=0,
        )
        computed = loads[rates > 0], rates[rates > 0]
        axes.plot(
            *computed, "o-", color=COLOURS[0], ms=3, label=text("loads.chart_curve", language)
        )
        axes.axhline(
            frequency,
            color=LIMIT_COLOURS[0],
            ls="--",
            lw=1,
            label=text("loads.chart_frequency", language),
        )
        label, design = (
            text("loads.chart_design", language),
            (curve["design"] or np.nan) / LOAD_UNITS[quantity],
        )
        axes.plot(design, frequency, "D", color=LIMIT_COLOURS[0], label=label)
        last = min(np.count_nonzero(rates) + 1, len(loads) - 1)
        axes.set(xscale="log", xlim=(loads[0] / 1.15, max(loads[last], 10 * loads[0]) * 1.15))
        axes.xaxis.set_major_formatter(lambda value, _: number(value, ",g", language))
        axes.tick_params(which="minor", labelbottom=False)
        axes.set_xlabel(text(f"loads.{quantity}", language))
    panels[0].set_ylabel(text("loads.chart_y", language))
    add_legend(figure, panels[0], 3)
    return figure
