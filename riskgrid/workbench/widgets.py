"""Small controls that the panels share."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from nicegui import ui

from riskgrid.workbench.tab import Tab


def set_defaults() -> None:
    """The look of every control that does not ask for another."""
    for field in (ui.input, ui.number, ui.select, ui.textarea):
        field.default_props("dense outlined")
    ui.select.default_props("options-dense")
    ui.button.default_props("no-caps unelevated")
    ui.tooltip.default_props("delay=400")


def icon_button(icon: str, label: str, on_click: Callable[..., Any] | None = None) -> ui.button:
    """A button with no text. The label is its tooltip, and what a screen reader says."""
    button = ui.button(icon=icon, on_click=on_click, color=None).props("flat")
    button.props["aria-label"] = label
    return button.classes("icon-button").tooltip(label)


def flat_button(
    label: str, on_click: Callable[..., Any] | None = None, icon: str | None = None
) -> ui.button:
    """A quiet button, for all but the main action of a view."""
    return ui.button(label, on_click=on_click, icon=icon, color=None).props("flat")


@contextmanager
def sheet(tab: Tab, title: str) -> Iterator[ui.dialog]:
    """Build the content of a dialog, which opens at once and is deleted when it closes."""
    # At the page's root, so that it outlives the panel that opened it.
    with tab.client.content, ui.dialog(value=True) as dialog, ui.element().classes("sheet"):
        dialog.props["aria-label"] = title
        ui.label(title).classes("sheet-title")
        yield dialog
    dialog.on("hide", dialog.delete)


async def confirm(tab: Tab, title: str, body: str, choices: Mapping[str, str]) -> str | None:
    """Ask, with a button for each choice by its key and the last as the main one.

    Gives the chosen key, or None if the user cancels.
    """
    with sheet(tab, title) as dialog:
        ui.label(body).style("white-space: pre-line")
        with ui.element().classes("sheet-actions"):
            flat_button(tab.say("cancel"), dialog.close).props("autofocus")
            for number, (key, label) in enumerate(choices.items(), 1):
                button = ui.button(label, on_click=lambda key=key: dialog.submit(key))
                button.props("" if number == len(choices) else "outline")
    chosen: str | None = await dialog
    return chosen
