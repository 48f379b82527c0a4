"""The column that is always in sight: the verdicts and the F-N curves."""

import re
from html import escape
from typing import TYPE_CHECKING

from nicegui import ui

from riskgrid.core.messages import Message, number
from riskgrid.report.documents.content import written
from riskgrid.workbench.fn_chart import COLOURS, fn_svg
from riskgrid.workbench.tab import Tab

if TYPE_CHECKING:
    from riskgrid.workbench.verdicts import VerdictRow, Verdicts

_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_ICONS = {"passed": "check_circle", "tolerable": "error", "failed": "cancel"}


def results_panel(tab: Tab) -> None:
    session = tab.session
    with ui.element().classes("line results-head"):
        ui.label(tab.say("verdicts")).classes("heading")
        ui.label(tab.say("per_year")).classes("hint spacer")
        # The list may be too long to be seen whole.
        count = ui.label().classes("fault-text")
        state = ui.label().classes("hint results-state").props("role=status")
    body = ui.element().classes("results-body")

    def mark() -> None:
        is_stale = session.verdicts is not None and not session.is_assessed
        state.text = tab.say("stale_stuck" if session.is_stuck else "stale") if is_stale else ""
        failed = (
            [row for row in session.verdicts.rows if row.verdict == "failed"]
            if session.verdicts
            else []
        )
        count.text = tab.say("count_failed", count=len(failed)) if failed and not is_stale else ""
        body.classes(replace="results-body" + " stale" * is_stale)
        if session.verdicts is None:
            draw()

    def draw() -> None:
        with body.clear():
            if session.verdicts is None:
                ui.label(_why_none(tab)).classes("empty")
            else:
                _verdicts(tab, session.verdicts, session.trial.verdicts if session.trial else None)

    draw()
    mark()
    session.assessed.subscribe(draw)
    for event in (session.edited, session.checked, session.assessed, session.changed):
        event.subscribe(mark)


def _why_none(tab: Tab) -> str:
    session = tab.session
    if session.is_empty:
        return tab.say("no_verdicts_empty")
    if session.faults or session.is_stuck:
        return tab.say("no_verdicts_faults" if session.faults else "no_verdicts_stuck")
    return tab.say("no_verdicts_people" if session.is_assessed else "no_verdicts_yet")


def _verdicts(tab: Tab, verdicts: "Verdicts", before: "Verdicts | None") -> None:
    earlier = {row.key: row for row in before.rows} if before else {}
    with ui.element().classes("verdict-list").props("tabindex=0"):
        if not verdicts.rows:
            ui.label(tab.say("no_criteria")).classes("hint q-py-sm")
        name = None
        for row in verdicts.rows:
            if row.name != name:
                ui.label(tab.translate(name := row.name)).classes("hint q-mt-xs")
            _verdict(tab, row, earlier.get(row.key))
    if verdicts.collective_risk is None:
        return
    with ui.element().classes("fn-box"):
        with ui.element().classes("line"):
            ui.label(tab.say("collective")).classes("hint spacer")
            _value(tab, verdicts.collective_risk)
        if before and before.collective_risk is not None:
            _change(tab, before.collective_risk, verdicts.collective_risk)
        ui.label(tab.say("fn")).classes("heading q-mt-sm")
        _fn_chart(tab, verdicts, before)


def _verdict(tab: Tab, row: "VerdictRow", before: "VerdictRow | None") -> None:
    with ui.element().classes(f"verdict is-{row.verdict}"):
        ui.icon(_ICONS[row.verdict])
        with ui.element().classes("spacer"):
            subject = tab.translate(row.subject)
            ui.label(subject[:1].upper() + subject[1:])
            with ui.element().classes("verdict-figures"):
                _value(tab, row.value)
                limit = re.sub("[.,]00", "", written(row.limit, "risk", tab.language))
                _figures(tab.say("limit", limit=limit)).classes("hint")
                ui.label(tab.translate(Message(f"criteria.{row.verdict}"))).classes("verdict-word")
            if before:
                _change(tab, before.value, row.value)
                if before.verdict != row.verdict:
                    word = Message(f"criteria.{before.verdict}")
                    ui.label(tab.say("verdict_before", word=word)).classes("hint")
            if row.details or row.caveats:
                _notes(tab, row)


def _notes(tab: Tab, row: "VerdictRow") -> None:
    """One line, which opens."""
    with ui.element("details").classes("hint"):
        with ui.element("summary"):
            if row.caveats:
                ui.label(tab.say("caveats", count=len(row.caveats))).classes("text-warning q-mr-xs")
            ui.label("; ".join(map(tab.translate, row.details)))
        for caveat in row.caveats:
            ui.label(tab.translate(caveat)).classes("q-mt-xs")


def _figures(words: str) -> ui.html:
    """Our own words with powers of ten, whose exponents are too small to read as characters."""
    plain = str.maketrans(_RAISED, "−0123456789")
    marked = re.sub(f"[{_RAISED}]+", lambda m: f"<sup>{m[0].translate(plain)}</sup>", escape(words))
    return ui.html(marked, sanitize=False)


def _value(tab: Tab, value: float) -> None:
    _figures(written(value, "risk", tab.language)).classes("figure")


def _change(tab: Tab, old: float, new: float) -> None:
    """How a figure differs from that before the variant."""
    if abs(new - old) <= 5e-4 * old:
        ui.label(tab.say("unchanged")).classes("hint change")
        return
    words = tab.say("value_before", value=written(old, "risk", tab.language))
    if old and new > 2 * old:
        words = f"×{written(new / old, 'amount', tab.language)}, {words}"
    elif old:
        percent = number(100 * (new / old - 1), "+.1f", tab.language).replace("-", "−")
        words = f"{percent}\N{NO-BREAK SPACE}%, {words}"
    _figures(words).classes("change " + ("text-negative" if new > old else "text-positive"))


def _fn_chart(tab: Tab, verdicts: "Verdicts", before: "Verdicts | None") -> None:
    earlier = before.curves if before else []
    if not any(curve.steps for curve in (*verdicts.curves, *earlier)):
        ui.label(tab.translate(Message("people.no_deaths"))).classes("hint")
        return
    ui.label(tab.say("fn_axes")).classes("hint")
    chart = ui.html(fn_svg(verdicts.curves, earlier, tab.language), sanitize=False)
    chart.classes("fn-chart").props("role=img").props["aria-label"] = tab.say("fn")
    with ui.element().classes("fn-legend hint"):
        for index, curve in enumerate(verdicts.curves):
            label = ", ".join(map(tab.translate, curve.label))
            words = label if curve.steps else tab.say("fn_zero", label=label)
            key = (
                ui.label(words).classes("ellipsis").style(f"--key: {COLOURS[index % len(COLOURS)]}")
            )
            key.props["title"] = words
        if any(curve.limits for curve in verdicts.curves):
            ui.label(tab.say("fn_limit")).classes("is-limit")
        if earlier:
            ui.label(tab.say("fn_before")).classes("is-before")
