"""A pipeline's risk by chainage."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskgrid.arrays import Floats
from riskgrid.measures.people.chainage import Chainage
from riskgrid.measures.people.verdicts import group_label
from riskgrid.messages import number, text
from riskgrid.report.fn_chart import LIMIT_COLOURS, phrase, risk_axis

_MOST_NAMED = 12


def chainage_figure(chainage: Chainage, language: str = "en") -> Figure:
    """Individual risk on the line above and, where there are people, societal risk below."""
    route = chainage.route
    figure = Figure(figsize=(9.6, 6.4 if chainage.societal else 3.8), layout="constrained")
    panels = figure.subplots(2 if chainage.societal else 1, sharex=True, squeeze=False)[:, 0]
    title = text("people.chainage_title", language, name=phrase(route.name, language))
    figure.suptitle(title, fontweight="bold", parse_math=False)
    _draw(panels[0], chainage.at, chainage.risk, (), language)
    panels[0].set_ylabel(text("people.chainage_risk", language))
    if own := chainage.societal:
        axes, limits = panels[1], [own.limit] if own.limit else []
        _draw(
            axes, own.middle, own.frequency, (*limits, *(f for _, f in own.sections if f)), language
        )
        axes.set_ylabel(text("people.chainage_societal", language, n=own.n))
        who, window = phrase(group_label(own.group), language), route.window / 1000
        note = text("people.chainage_note", language, window=window, group=who, method=own.method)
        axes.set_title(note, loc="left", fontsize=9, parse_math=False)
        for limit in limits:
            axes.axhline(limit, color=LIMIT_COLOURS[0], label=text("criteria.limit", language))
        for section, frequency in (pair for pair in own.sections if pair[1]):
            ends = np.array([section.start, min(section.end, route.end)]) / 1000
            axes.plot(ends, [frequency] * 2, "|-", color="0.15")
            if len(own.sections) <= _MOST_NAMED:
                name, at = phrase(section.name, language), (ends.mean(), frequency)
                style = {"ha": "center", "size": 8, "parse_math": False}
                axes.annotate(name, at, (0, 5), textcoords="offset points", **style)
        if own.frequency.any():
            start, end = own.worst.start / 1000, own.worst.end / 1000
            label = text("people.chainage_worst", language, start=start, end=end)
            axes.axvspan(start, end, color=LIMIT_COLOURS[2], alpha=0.35, label=label)
        else:
            note = text("people.chainage_none", language, n=own.n)
            axes.text(0.5, 0.2, note, transform=axes.transAxes, ha="center")
        if limits or own.frequency.any():
            figure.legend(loc="outside lower center", ncols=2, frameon=False)
    panels[-1].set(xlim=(route.start / 1000, route.end / 1000))
    panels[-1].set_xlabel(text("people.chainage_x", language))
    panels[-1].xaxis.set_major_formatter(lambda value, _: number(value, "g", language))
    return figure


def _draw(axes: Axes, at: Floats, values: Floats, levels: tuple[float, ...], language: str) -> None:
    top = float(values.max()) or min(levels, default=1e-6)
    least = max(float(values[values > 0].min(initial=top)), top / 1e3)
    low = 10 ** np.floor(np.log10(min([least, *levels]) / 1.5))
    axes.set(yscale="log", ylim=(low, 10 ** np.ceil(np.log10(1.5 * max([top, *levels])))))
    shown = np.maximum(values, low / 10)
    axes.plot(at / 1000, shown, color="#0072b2", lw=1.2)
    axes.fill_between(at / 1000, low / 10, shown, color="#0072b2", alpha=0.15, lw=0)
    risk_axis(axes, language)
