"""The start screen."""

from nicegui import ui

from riskgrid.workbench.tab import Tab


def start_screen(tab: Tab) -> None:
    ui.label(str(tab.session.folder)).classes("empty")


def import_dialog(tab: Tab) -> None:
    tab.notify(tab.session.name)
