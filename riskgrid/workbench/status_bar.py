"""Under the map: the lists of faults and warnings, and what the worker is doing."""

from collections.abc import Callable, Sequence

from nicegui import ui

from riskgrid.core.diagnostics import Diagnostic
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import flat_button

_MOST_LISTED = 100


def fault_buttons(tab: Tab) -> None:
    """A button for the faults and one for the warnings. Each opens its list."""
    session = tab.session
    _list_button(
        tab, "faults", "error", lambda: () if session.is_empty else session.faults
    ).classes("text-negative")
    _list_button(tab, "warnings", "warning", lambda: session.warnings).classes("text-warning")


def _list_button(
    tab: Tab, name: str, icon: str, entries: Callable[[], Sequence[Diagnostic | Message]]
) -> ui.button:
    session = tab.session
    listed: list[Diagnostic | Message] = []

    def fill() -> None:
        # A click on a line that has just been built anew would be lost.
        if listed == list(entries()):
            return
        listed[:] = entries()
        with menu.clear(), ui.list().props("separator"):
            for entry in entries()[:_MOST_LISTED]:
                _list_item(tab, entry)
            if (more := len(entries()) - _MOST_LISTED) > 0:
                ui.item(tab.translate(Message("words.more", count=more))).classes("hint")

    def update() -> None:
        button.text = tab.say(f"count_{name}", count=len(entries()))
        button.visible = bool(entries())
        is_current = session.is_checked and (session.is_assessed or bool(session.faults))
        menu.classes(replace="fault-list" + " is-stale" * (not is_current))
        if menu.value:
            fill()

    with flat_button("", icon=icon).props("dense").classes(f"{name}-button") as button:
        menu = ui.menu().props('anchor="top left" self="bottom left" auto-close')
    menu.on_value_change(lambda change: fill() if change.value else None)
    update()
    for event in (session.edited, session.checked, session.assessed):
        event.subscribe(update)
    return button


def _list_item(tab: Tab, entry: Diagnostic | Message) -> None:
    where = entry.location if isinstance(entry, Diagnostic) else entry.parameters.get("where")
    on_click = (lambda: tab.go_to(where)) if isinstance(where, Location) else None
    with ui.item(on_click=on_click), ui.element():
        if isinstance(entry, Diagnostic):
            ui.label(tab.translate(entry.location)).classes("hint")
        ui.label(tab.translate(entry.cause if isinstance(entry, Diagnostic) else entry))


def activity(tab: Tab) -> None:
    """A spinner and the stage of work, for as long as the worker is busy."""
    session = tab.session
    with ui.element().classes("line activity").props("role=status") as line:
        label = ui.label().classes("hint ellipsis")
        ui.spinner(size="14px", thickness=6).style("flex: none")

    def update() -> None:
        line.visible = session.is_busy
        stage = describe_progress(tab, session.worker.progress)
        if session.worker.is_compiling:
            stage = tab.say("compiling")
        label.text = stage or tab.say("computing" if session.is_checked else "checking")

    update()
    session.progressed.subscribe(update)


def describe_progress(tab: Tab, progress: tuple[str, int, int] | None) -> str:
    if progress is None:
        return ""
    stage, done, total = progress
    words = tab.translate(stage)
    return tab.say("stage_percent", stage=words, percent=100 * done // total) if total else words
