"""Charts of measures: the cost per death averted of each, and the sets that were tried."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from riskgrid.core.messages import number, text
from riskgrid.report.charts.exceedance import COLOURS, add_legend, money_axis, new_axes
from riskgrid.report.charts.legends import LIMIT_COLOURS, phrase

_MOST_SHOWN = 30


def measures_figure(
    measures: Sequence[Mapping[str, Any]],
    limits: tuple[float | None, float | None],
    currency: str,
    language: str,
) -> Figure:
    """`limits` are the value of a death averted, and that times the disproportion factor."""
    shown = [measure for measure in measures if measure["cost_per_death_averted"]][:_MOST_SHOWN]
    figure, axes = new_axes(text("alarp.chart_measures", language), 2.2 + 0.3 * len(shown))
    costs, rows = [measure["cost_per_death_averted"] for measure in shown], range(len(shown))
    axes.plot(costs, rows, "o", color=COLOURS[0], ms=8)
    axes.set_yticks(
        rows, [phrase(measure["name"], language) for measure in shown], parse_math=False
    )
    axes.set_ylim(len(shown) - 0.4, -0.6)
    for code, dash, limit in zip(("value", "limit"), (":", "-"), limits, strict=True):
        if limit:
            label = text(f"alarp.chart_{code}", language)
            axes.axvline(limit, color=LIMIT_COLOURS[0], ls=dash, label=label)
    every = [*costs, *filter(None, limits)]
    money_axis(axes, min(every), max(every), text("alarp.chart_each", language), currency, language)
    axes.grid(color="0.88")
    if any(limits):
        add_legend(figure, axes, 2)
    return figure


def sets_figure(sets: Sequence[Mapping[str, Any]], currency: str, language: str) -> Figure:
    """Each set's cost against its worst criterion. Only the last can meet them all."""
    figure, axes = new_axes(text("alarp.chart_sets", language), 4.8)
    failing = [each for each in sets if each["failed"]]
    points = ([each[key] for each in failing] for key in ("yearly_cost", "worst_ratio"))
    axes.plot(*points, "o", color="0.55", ms=5, label=text("alarp.chart_failing", language))
    if not (best := sets[-1])["failed"]:
        label = phrase(" + ".join(best["measures"]), language)
        point = best["yearly_cost"], best["worst_ratio"]
        axes.plot(*point, "*", color=COLOURS[1], ms=15, label=label, clip_on=False)
    axes.axhline(1, color=LIMIT_COLOURS[0], label=text("alarp.chart_criteria", language))
    ratios = [each["worst_ratio"] for each in sets]
    if min(ratios) > 0 and max(ratios) > 20:
        axes.set_yscale("log")
        axes.tick_params(which="minor", labelleft=False)
    else:
        axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter(lambda value, _: number(value, ",.10g", language))
    axes.yaxis.set_major_formatter(lambda value, _: number(value, "g", language))
    axes.locator_params(axis="x", nbins=6)
    label = ", ".join(filter(None, (text("alarp.chart_cost", language), currency)))
    axes.set_xlabel(label, parse_math=False)
    axes.set_ylabel(text("alarp.chart_ratio", language))
    axes.grid(color="0.88")
    add_legend(figure, axes, 2)
    return figure
