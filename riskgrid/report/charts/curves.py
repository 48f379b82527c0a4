"""Charts of risk: F-N curves and their simulation, a pipeline by chainage, and a transect."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from riskgrid.core.arrays import Floats
from riskgrid.core.messages import Message, localize, number, text
from riskgrid.export.styles import risk_label
from riskgrid.report.maps.paper import wrap_title
from riskgrid.results.people.chainage import Chainage
from riskgrid.results.people.curves import Curve
from riskgrid.results.people.simulation import CONFIDENCE, Simulation
from riskgrid.results.people.verdicts import CriteriaEvaluator, Verdict, group_label, judged_curve
from riskgrid.site.criteria import Criterion
from riskgrid.site.people import EVERYONE, PUBLIC, STAFF

_STYLES = {"split": ("-", 2.0), "binomial": ("--", 1.2), "mean": (":", 1.6)}
_COLOURS = ("#0072b2", "#009e73", "#56b4e9", "#7a5195", "#8c6d31", "#999999")
LIMIT_COLOURS = ("#d55e00", "#cc79a7", "#e69f00", "#a50f15", "#665191")
_JUDGED_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#7a5195", "#8c6d31", "#222222")
#: The chart goes down this many powers of ten from the highest curve.
_DECADES = 6
_LONGEST_NAME = 48
#: A pipeline's sections are named on its chart if there are no more than this.
_MOST_NAMED = 12


def fn_figure(
    evaluator: CriteriaEvaluator, criteria: Sequence[Criterion] = (), language: str = "en"
) -> Figure:
    """The F-N curves that criteria judge, each with its limit line; with no such criteria, all."""
    figure = Figure(figsize=(9.6, 5.6), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    lines = [criterion for criterion in criteria if criterion.measure == "societal"]
    judged = lines and not evaluator.site.setting("map", "all_fn_curves")
    legend = (_draw_judged if judged else _draw_all_curves)(axes, evaluator, lines, language)
    if not any(len(curve.frequency) for curve in evaluator.risk().curves.values()):
        note = text("people.no_deaths", language)
        axes.text(0.5, 0.9, note, transform=axes.transAxes, ha="center")
    _label_fn_axes(axes, language)
    axes.set_title(text("people.fn_title", language), fontweight="bold")
    drawn = figure.legend(handles=legend, loc="outside right upper", frameon=False, fontsize=8.5)
    for entry in drawn.get_texts():
        entry.set_parse_math(False)
    return figure


def _draw_judged(
    axes: Axes, evaluator: CriteriaEvaluator, lines: Sequence[Criterion], language: str
) -> list[Line2D]:
    """Each judged curve and its limit lines, in a colour of their own."""
    risk, alike = evaluator.risk, defaultdict(list)
    for c in lines:
        by_section = c.sections == "worst" and bool(risk(c.without).routes)
        without = () if risk(c.without) is risk() else c.without
        alike[c.who, c.method, without, by_section].append(c)
    curves = {key: judged_curve(evaluator, criteria[0]) for key, criteria in alike.items()}
    shown = [(key[1], curve) for key, curve in curves.items()]
    # A chart with no curve at all would say that nobody can die.
    unjudged = [] if any(curve.at(1) for _, curve in shown) else [("split", risk().curve())]
    low, high, right = _axis_limits([*shown, *unjudged], lines)
    axes.set(xlim=(0.9, right), ylim=(low, high))
    legend = []
    for method, curve in unjudged:
        _draw_steps(axes, curve, low, color="0.55", lw=1.2)
        words = text("maps.unjudged", language, method=Message(f"people.method_{method}"))
        legend.append(Line2D([], [], color="0.55", lw=1.2, label=words))
    for (key, curve), colour in zip(curves.items(), cycle(_JUDGED_COLOURS)):
        group, method, without, by_section = key
        _draw_steps(axes, curve, low, color=colour, lw=2.4)
        who = phrase(group_label(group), language)
        label = [who if curve.at(1) else text("maps.zero_curve", language, group=who)]
        label.append(text(f"people.method_{method}", language))
        label += [text(f"criteria.without_{kind}", language) for kind in without]
        label += [text("maps.worst_section", language)] * by_section
        legend.append(Line2D([], [], color=colour, lw=2.4, label="\n".join(label)))
        for criterion, marker in zip(alike[key], cycle("s^Dv")):
            verdict = evaluator.verdict(criterion)
            legend += _draw_criterion(axes, verdict, colour, right, language, "--", marker)
    return legend


def _draw_all_curves(
    axes: Axes, evaluator: CriteriaEvaluator, lines: Sequence[Criterion], language: str
) -> list[Line2D]:
    """A colour for each group and a dash for each method, and the criteria."""
    risk = evaluator.risk()
    low, high, right = _axis_limits([(key[0], c) for key, c in risk.curves.items()], lines)
    largest = sorted(risk.groups, key=lambda group: -risk.deaths.total(group))[: len(_COLOURS)]
    colours = {g: _COLOURS[n] for n, g in enumerate(sorted(largest, key=_public_first))}
    if len(risk.groups) > 1:
        colours = {EVERYONE: "#222222", **colours}
    legend = []
    for group, colour in colours.items():
        for method, (dash, width) in _STYLES.items():
            width *= 1.5 if group == EVERYONE else 1
            _draw_steps(axes, risk.curve(method, group), low, color=colour, ls=dash, lw=width)
        label = phrase(group_label(group), language)
        if not risk.curve(group=group).at(1):
            label = text("people.unreached", language, group=label)
        legend.append(Line2D([], [], color=colour, lw=2.5, label=label))
    for method, (dash, width) in _STYLES.items():
        label = text(f"people.method_{method}", language)
        legend.append(Line2D([], [], color="0.4", ls=dash, lw=width, label=label))
    for count, criterion in enumerate(lines):
        colour = LIMIT_COLOURS[count % len(LIMIT_COLOURS)]
        legend += _draw_criterion(axes, evaluator.verdict(criterion), colour, right, language)
    axes.set(xlim=(0.9, right), ylim=(low, high))
    return legend


def _public_first(group: str) -> tuple[bool, bool, str]:
    return group != PUBLIC, group != STAFF, group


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


def phrase(words: Message | str, language: str) -> str:
    """A label short enough for a legend. Matplotlib would hide one that starts with `_`."""
    plain = localize(words, language)
    plain = plain if len(plain) <= _LONGEST_NAME else plain[: _LONGEST_NAME - 1] + "…"
    return f" {plain}" if plain.startswith("_") else plain


def _axis_limits(
    curves: Sequence[tuple[str, Curve]], lines: Sequence[Criterion]
) -> tuple[float, float, float]:
    """The lowest and highest frequency, and the highest N. Each curve comes with its method."""
    tops = [curve.at(1) for _, curve in curves if curve.at(1)] or [1e-6]
    levels = [(c.negligible or c.limit) / c.n**c.slope for c in lines]
    ends = [c.frequency[-1] for m, c in curves if m != "binomial" and c.at(1)]
    low = (
        min([max(min(ends, default=max(tops)), max(tops) / 10**_DECADES), min(tops) / 100, *levels])
        / 2
    )
    low = 10 ** np.floor(np.log10(low))
    high = 10 ** np.ceil(np.log10(1.3 * max(*tops, *(c.limit / c.n**c.slope for c in lines), 0)))
    visible = ((curve.frequency >= low).sum() for _, curve in curves)
    return low, high, 2.0 * max([5, *visible, *(c.n for c in lines)])


def _draw_steps(axes: Axes, curve: Curve, low: float, **style: object) -> None:
    if steps := curve.steps():
        n, frequency = zip(*steps, (steps[-1][0], low / 10), strict=True)
        axes.plot((0.9, *n), (frequency[0], *frequency), drawstyle="steps-pre", **style)  # type: ignore[arg-type]


def _draw_criterion(
    axes: Axes,
    verdict: Verdict,
    colour: str,
    right: float,
    language: str,
    dash: str = "-",
    marker: str = "s",
) -> list[Line2D]:
    """A criterion's line, and the value that it was compared with, which no curve need show."""
    criterion = verdict.criterion
    n = np.array([criterion.n, right])
    who = phrase(group_label(criterion.who), language)
    name = f"{phrase(criterion.name, language)}\n{who}"
    drawn = []
    for code, dashes in (("limit", dash), ("negligible", "-.")):
        if level := getattr(criterion, code):
            label = text(f"criteria.legend_{code}", language, name=name)
            style = {"marker": marker, "markevery": [0], "ms": 4, "lw": 1.2, "ls": dashes}
            drawn += axes.plot(n, level / n**criterion.slope, color=colour, label=label, **style)  # type: ignore[arg-type]
    if verdict.value:
        label = text("criteria.legend_value", language)
        drawn += axes.plot(
            [verdict.n or 1], [verdict.value], "o", mfc="none", mew=1.6, color=colour, label=label
        )
    return drawn


def simulation_figure(found: Simulation, language: str) -> Figure:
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


def chainage_figure(chainage: Chainage, language: str = "en") -> Figure:
    """Individual risk on the line above and, where there are people, societal risk below."""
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
