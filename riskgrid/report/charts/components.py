"""The chart of the F-N curves of a site's components."""

from collections.abc import Mapping
from itertools import product

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from riskgrid.core.messages import text
from riskgrid.report.charts.curves import risk_axis
from riskgrid.report.charts.legends import phrase
from riskgrid.results.people.curves import Curve

_LOOKS = list(product(("-", "--", ":"), ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")))
#: The chart goes down no further below its highest curve.
_RANGE = 1e6


def components_figure(curves: Mapping[str, Curve], language: str) -> Figure:
    """Of the highest curves, as many as can be told apart. None of them may be empty."""
    figure = Figure(figsize=(8.6, 4.8), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    highest = sorted(curves, key=lambda name: -curves[name].at(1))
    top = curves[highest[0]].at(1)
    low = min(max(min(c.frequency[-1] for c in curves.values()), top / _RANGE), top / 30) / 3
    for name, (dash, colour) in zip(highest, _LOOKS, strict=False):
        levels, label = curves[name].frequency, phrase(name, language)
        edges = [0.9, *range(1, len(levels) + 1)]
        axes.stairs(levels, edges, baseline=low, color=colour, ls=dash, lw=1.8, label=label)
    right = 2.0 * max(5, *((curve.frequency >= low).sum() for curve in curves.values()))
    axes.set(xlim=(0.9, right), ylim=(low, 3 * top))
    axes.set(xlabel=text("people.fn_x", language), ylabel=text("people.fn_y", language))
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    axes.xaxis.set_major_formatter("{x:.0f}")
    risk_axis(axes, language)
    for entry in figure.legend(loc="outside right upper", frameon=False).get_texts():
        entry.set_parse_math(False)
    return figure
