"""The map's panel."""

from nicegui import ui

from riskgrid.workbench.tab import Tab


def map_panel(tab: Tab) -> None:
    ui.label(tab.session.name).classes("empty")
