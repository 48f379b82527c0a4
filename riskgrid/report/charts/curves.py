"""Charts of risk: F-N curves and their simulation, a pipeline by chainage, and a transect."""

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from riskgrid.core.arrays import Floats
from riskgrid.core.messages import Message, number, text
from riskgrid.export.styles import risk_label
from riskgrid.report.charts.legends import LIMIT_COLOURS, phrase
from riskgrid.report.maps.paper import wrap_title

# Those modules load the engine, which a process that only draws can do without.
if TYPE_CHECKING:
    from riskgrid.report.charts.fn_lines import FnChart
    from riskgrid.results.people.chainage import Chainage
    from riskgrid.results.people.simulation import Simulation

#: A pipeline's sections are named on its chart if there are no more than this.
_MOST_NAMED = 12


def fn_figure(chart: "FnChart", language: str = "en") -> Figure:
    figure = Figure(figsize=(9.6, 5.6), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    axes.set(xlim=(0.9, chart["right"]), ylim=(chart["low"], chart["high"]))
    for n, frequency, style in chart["lines"]:
        axes.plot(n, frequency, **style)
    if chart["note"]:
        axes.text(0.5, 0.9, chart["note"], transform=axes.transAxes, ha="center")
    _label_fn_axes(axes, language)
    axes.set_title(text("people.fn_title", language), fontweight="bold")
    legend = [Line2D([], [], **style) for style in chart["legend"]]
    drawn = figure.legend(handles=legend, loc="outside right upper", frameon=False, fontsize=8.5)
    for entry in drawn.get_texts():
        entry.set_parse_math(False)
    return figure


def _label_fn_axes(axes: Axes, language: str) -> None:
    """Label an F-N chart's axes, with whole numbers along x. Set the limits first."""
    axes.set(xlabel=text("people.fn_x", language), ylabel=text("people.fn_y", language))
    axes.xaxis.set_major_formatter(lambda value, _: number(value, ",.0f", language))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if axes.get_xlim()[1] < 3000 else (1,)))
    axes.tick_params(which="minor", labelbottom=False)
    risk_axis(axes, language)


def risk_axis(axes: Axes, language: str) -> None:
    """Label the y axis in powers of ten, and add a grid."""
    axes.yaxis.set_major_formatter(lambda value, _: risk_label(value, language))
    axes.tick_params(which="minor", labelleft=False)
    axes.grid(color="0.85")
    axes.grid(which="minor", color="0.95")
    axes.set_axisbelow(True)


def simulation_figure(found: "Simulation", language: str) -> Figure:
    from riskgrid.results.people.simulation import CONFIDENCE
    from riskgrid.results.people.verdicts import group_label

    figure = Figure(figsize=(8, 5.2), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    # One accident of those drawn is the least that the simulation can see.
    low = 0.1 / found.years if found.years else 1e-9
    axes.set(xlim=(0.9, 2.0 * max(found.n[-1], 5)), ylim=(low, max(2 * found.high[0], 100 * low)))
    errors = found.frequency - found.low, found.high - found.frequency
    label = text("people.simulated", language, confidence=100 * CONFIDENCE)
    simulated = np.maximum(found.frequency, low / 10)
    axes.errorbar(found.n, simulated, errors, fmt="o", ms=4, capsize=3, label=label)
    computed = np.maximum(found.computed, low / 10)
    axes.plot(found.n, computed, "k--", lw=1.2, label=text("people.method_binomial", language))
    _label_fn_axes(axes, language)
    axes.legend(loc="lower left")
    who = phrase(group_label(found.group), language)
    title = text("people.simulation_title", language, group=who, accidents=found.accidents)
    axes.set_title(title, fontweight="bold", parse_math=False)
    return figure


def chainage_figure(chainage: "Chainage", language: str = "en") -> Figure:
    """Individual risk on the line above and, where there are people, societal risk below."""
    from riskgrid.results.people.verdicts import group_label

    route = chainage.route
    figure = Figure(figsize=(9.6, 6.4 if chainage.societal else 3.8), layout="constrained")
    panels = figure.subplots(2 if chainage.societal else 1, sharex=True, squeeze=False)[:, 0]
    title = text("people.chainage_title", language, name=phrase(route.name, language))
    figure.suptitle(title, fontweight="bold", parse_math=False)
    _draw_along_line(panels[0], chainage.at, chainage.risk, (), language)
    panels[0].set_ylabel(text("people.chainage_risk", language))
    if societal := chainage.societal:
        axes, limits = panels[1], [societal.limit] if societal.limit else []
        levels = (*limits, *(frequency for _, frequency in societal.sections if frequency))
        _draw_along_line(axes, societal.middle, societal.frequency, levels, language)
        axes.set_ylabel(text("people.chainage_societal", language, n=societal.n))
        who, window = phrase(group_label(societal.group), language), route.window / 1000
        method = Message(f"report.method_{societal.method}")
        note = text("people.chainage_note", language, window=window, group=who, method=method)
        axes.set_title(note, loc="left", fontsize=9, parse_math=False)
        for limit in limits:
            axes.axhline(limit, color=LIMIT_COLOURS[0], label=text("criteria.limit", language))
        for section, frequency in (pair for pair in societal.sections if pair[1]):
            ends = np.array([section.start, min(section.end, route.end)]) / 1000
            axes.plot(ends, [frequency] * 2, "|-", color="0.15")
            if len(societal.sections) <= _MOST_NAMED:
                name, at = phrase(section.name, language), (ends.mean(), frequency)
                style = {"ha": "center", "size": 8, "parse_math": False}
                axes.annotate(name, at, (0, 5), textcoords="offset points", **style)
        if societal.frequency.any():
            start, end = societal.worst.start / 1000, societal.worst.end / 1000
            label = text("people.chainage_worst", language, start=start, end=end)
            axes.axvspan(start, end, color=LIMIT_COLOURS[2], alpha=0.35, label=label)
        else:
            note = text("people.chainage_none", language, n=societal.n)
            axes.text(0.5, 0.2, note, transform=axes.transAxes, ha="center")
        if limits or societal.frequency.any():
            figure.legend(loc="outside lower center", ncols=2, frameon=False)
    panels[-1].set(xlim=(route.start / 1000, route.end / 1000))
    panels[-1].set_xlabel(text("people.chainage_x", language))
    panels[-1].xaxis.set_major_formatter(lambda value, _: number(value, "g", language))
    return figure


def _draw_along_line(
    axes: Axes, at: Floats, values: Floats, levels: tuple[float, ...], language: str
) -> None:
    top = float(values.max()) or min(levels, default=1e-6)
    least = max(float(values[values > 0].min(initial=top)), top / 1e3)
    low = 10 ** np.floor(np.log10(min([least, *levels]) / 1.5))
    axes.set(yscale="log", ylim=(low, 10 ** np.ceil(np.log10(1.5 * max([top, *levels])))))
    shown = np.maximum(values, low / 10)
    axes.plot(at / 1000, shown, color="#0072b2", lw=1.2)
    axes.fill_between(at / 1000, low / 10, shown, color="#0072b2", alpha=0.15, lw=0)
    risk_axis(axes, language)


def profile_figure(profile: Mapping[str, Any], language: str) -> Figure:
    """Each level is a bar over the stretches that reach it, with the distances of its ends."""
    distance, risk = np.array([[p["distance"], p["risk"]] for p in profile["points"]]).T
    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.add_subplot()
    levels = [level["level"] for level in profile["levels"]]
    highest = profile["highest"]["risk"]
    floor = min([*levels, highest or 1e-6]) / 10
    axes.set(yscale="log", ylim=(floor, 3 * max([highest, 10 * floor, *levels])))
    axes.fill_between(distance, floor, np.maximum(risk, floor), color="#f6d9b8")
    axes.plot(distance, np.maximum(risk, floor / 10), color="#a63603")
    for level in (level for level in profile["levels"] if level["stretches"]):
        for ends in level["stretches"]:
            axes.plot(ends, [level["level"]] * 2, "|-", color="#1c1c1c", linewidth=0.8)
        few = level["stretches"] if len(level["stretches"]) < 3 else [[level["from"], level["to"]]]
        for end, (side, shift) in zip(np.ravel(few), cycle([("right", -4), ("left", 4)])):
            if distance[0] < end < distance[-1]:
                label, at = number(end, ",.0f", language), (end, level["level"])
                style: dict[str, Any] = {"ha": side, "va": "center", "fontsize": 8.5}
                axes.annotate(label, at, (shift, 0), textcoords="offset points", **style)
    across = profile["chainage"] is not None
    axes.set_xlim(distance[0], distance[-1])
    axes.set_xlabel(text(f"inspection.{'offset' if across else 'distance'}_axis", language))
    axes.set_ylabel(text("inspection.risk_axis", language))
    axes.xaxis.set_major_formatter(lambda value, _: number(value, ",.10g", language))
    axes.yaxis.set_major_formatter(lambda value, _: risk_label(value, language))
    axes.yaxis.set_minor_formatter("")
    axes.grid(color="0.88")
    axes.set_axisbelow(True)
    title = text(f"inspection.{'across' if across else 'along'}", language, at=profile["chainage"])
    subject = ": ".join(filter(None, (profile["name"], profile["line"])))
    wrap_title(axes.set_title(f"{title}\n{subject}"))
    return figure
