"""What the F-N chart shows, as plain lines that another process can draw."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from typing import Any, TypedDict

import numpy as np

from riskgrid.core.messages import Message, text
from riskgrid.report.charts.legends import LIMIT_COLOURS, phrase
from riskgrid.results.people.curves import Curve
from riskgrid.results.people.verdicts import CriteriaEvaluator, Verdict, group_label, judged_curve
from riskgrid.site.criteria import Criterion
from riskgrid.site.people import EVERYONE, PUBLIC, STAFF

_STYLES = {"split": ("-", 2.0), "binomial": ("--", 1.2), "mean": (":", 1.6)}
_COLOURS = ("#0072b2", "#009e73", "#56b4e9", "#7a5195", "#8c6d31", "#999999")
_JUDGED_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#7a5195", "#8c6d31", "#222222")
#: The chart goes down this many powers of ten from the highest curve.
_DECADES = 6


class FnChart(TypedDict):
    #: The ends of the axis of frequency, and the highest N.
    low: float
    high: float
    right: float
    #: The N and the frequencies of each, with its style in Matplotlib's terms.
    lines: list[tuple[Sequence[float], Sequence[float], dict[str, Any]]]
    #: Styles, each with its `label`.
    legend: list[dict[str, Any]]
    note: str


def fn_chart(
    evaluator: CriteriaEvaluator, criteria: Sequence[Criterion] = (), language: str = "en"
) -> FnChart:
    """The F-N curves that criteria judge, each with its limit line; with no such criteria, all."""
    lines = [criterion for criterion in criteria if criterion.measure == "societal"]
    judged = lines and not evaluator.site.setting("map", "all_fn_curves")
    chart = (_judged_chart if judged else _full_chart)(evaluator, lines, language)
    if not any(len(curve.frequency) for curve in evaluator.risk().curves.values()):
        chart["note"] = text("people.no_deaths", language)
    return chart


def _judged_chart(
    evaluator: CriteriaEvaluator, lines: Sequence[Criterion], language: str
) -> FnChart:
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
    chart = _empty_chart([*shown, *unjudged], lines)
    for method, curve in unjudged:
        _add_steps(chart, curve, color="0.55", lw=1.2)
        words = text("maps.unjudged", language, method=Message(f"people.method_{method}"))
        chart["legend"].append({"color": "0.55", "lw": 1.2, "label": words})
    for (key, curve), colour in zip(curves.items(), cycle(_JUDGED_COLOURS)):
        group, method, without, by_section = key
        _add_steps(chart, curve, color=colour, lw=2.4)
        who = phrase(group_label(group), language)
        label = [who if curve.at(1) else text("maps.zero_curve", language, group=who)]
        label.append(text(f"people.method_{method}", language))
        label += [text(f"criteria.without_{kind}", language) for kind in without]
        label += [text("maps.worst_section", language)] * by_section
        chart["legend"].append({"color": colour, "lw": 2.4, "label": "\n".join(label)})
        for criterion, marker in zip(alike[key], cycle("s^Dv")):
            verdict = evaluator.verdict(criterion)
            _add_criterion(chart, verdict, colour, language, "--", marker)
    return chart


def _full_chart(evaluator: CriteriaEvaluator, lines: Sequence[Criterion], language: str) -> FnChart:
    """A colour for each group and a dash for each method, and the criteria."""
    risk = evaluator.risk()
    chart = _empty_chart([(key[0], c) for key, c in risk.curves.items()], lines)
    largest = sorted(risk.groups, key=lambda group: -risk.deaths.total(group))[: len(_COLOURS)]
    colours = {g: _COLOURS[n] for n, g in enumerate(sorted(largest, key=_public_first))}
    if len(risk.groups) > 1:
        colours = {EVERYONE: "#222222", **colours}
    for group, colour in colours.items():
        for method, (dash, width) in _STYLES.items():
            width *= 1.5 if group == EVERYONE else 1
            _add_steps(chart, risk.curve(method, group), color=colour, ls=dash, lw=width)
        label = phrase(group_label(group), language)
        if not risk.curve(group=group).at(1):
            label = text("people.unreached", language, group=label)
        chart["legend"].append({"color": colour, "lw": 2.5, "label": label})
    for method, (dash, width) in _STYLES.items():
        label = text(f"people.method_{method}", language)
        chart["legend"].append({"color": "0.4", "ls": dash, "lw": width, "label": label})
    for count, criterion in enumerate(lines):
        colour = LIMIT_COLOURS[count % len(LIMIT_COLOURS)]
        _add_criterion(chart, evaluator.verdict(criterion), colour, language)
    return chart


def _public_first(group: str) -> tuple[bool, bool, str]:
    return group != PUBLIC, group != STAFF, group


def _empty_chart(curves: Sequence[tuple[str, Curve]], lines: Sequence[Criterion]) -> FnChart:
    """With axes that hold the curves and the lines. Each curve comes with its method."""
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
    right = 2.0 * max([5, *visible, *(c.n for c in lines)])
    return FnChart(low=low, high=high, right=right, lines=[], legend=[], note="")


def _add_steps(chart: FnChart, curve: Curve, **style: object) -> None:
    if steps := curve.steps():
        n, frequency = zip(*steps, (steps[-1][0], chart["low"] / 10), strict=True)
        style["drawstyle"] = "steps-pre"
        chart["lines"].append(((0.9, *n), (frequency[0], *frequency), style))


def _add_criterion(
    chart: FnChart, verdict: Verdict, colour: str, language: str, dash: str = "-", marker: str = "s"
) -> None:
    """A criterion's line, and the value that it was compared with, which no curve need show."""

    def add(n: Sequence[float], frequency: Sequence[float], **style: object) -> None:
        chart["lines"].append((n, frequency, {"color": colour, **style}))
        chart["legend"].append({"color": colour, **style})

    criterion = verdict.criterion
    ends = criterion.n, chart["right"]
    who = phrase(group_label(criterion.who), language)
    name = f"{phrase(criterion.name, language)}\n{who}"
    for code, dashes in (("limit", dash), ("negligible", "-.")):
        if level := getattr(criterion, code):
            label = text(f"criteria.legend_{code}", language, name=name)
            style = {"marker": marker, "markevery": [0], "ms": 4, "lw": 1.2, "ls": dashes}
            add(ends, [level / n**criterion.slope for n in ends], label=label, **style)
    if verdict.value:
        label, ring = text("criteria.legend_value", language), {"mfc": "none", "mew": 1.6}
        add([verdict.n or 1], [verdict.value], marker="o", ls="none", label=label, **ring)
