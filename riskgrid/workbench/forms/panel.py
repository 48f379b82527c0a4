"""The panels of forms and of tables."""

from nicegui import ui

from riskgrid.workbench.tab import Tab


def side_panel(tab: Tab) -> None:
    ui.label(tab.session.name).classes("empty")


def tables_panel(tab: Tab) -> None:
    ui.label(tab.session.name).classes("empty")
