"""The one page: its language, and the place of each panel."""

from copy import copy

from fastapi import Request
from nicegui import ui

from riskgrid.core.messages import LANGUAGES
from riskgrid.workbench.banners import banners
from riskgrid.workbench.forms.panel import side_panel, tables_panel
from riskgrid.workbench.map.panel import map_panel
from riskgrid.workbench.results_panel import results_panel
from riskgrid.workbench.session import Session
from riskgrid.workbench.start.screen import start_screen
from riskgrid.workbench.status_bar import activity, fault_buttons
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.top_bar import LANGUAGE_COOKIE, top_bar
from riskgrid.workbench.widgets import flat_button, icon_button


def build_page(session: Session, request: Request, chosen: str | None) -> None:
    """`chosen` is the language of `--language`."""
    tab = Tab(session, _language_of(request, chosen, session.stated_language))
    # NiceGUI's own few words follow the page's language, and it has one page for all tabs.
    tab.client.page = copy(tab.client.page)
    tab.client.page.language = "ru" if tab.language == "ru" else "en-US"
    ui.add_css(f'#popup::after {{ content: "{tab.say("disconnected")}"; }}')
    # NiceGUI would wait for it to come back, and meanwhile the worker would draw its map.
    ui.on("leaving", tab.client.delete)
    session.opened.subscribe(ui.navigate.reload)
    top_bar(tab)
    if session.document is None:
        with ui.element("main").classes("start-panel"):
            start_screen(tab)
        return
    banners(tab)
    with ui.element().classes("panels"):
        with ui.element("aside").classes("side-panel"):
            side_panel(tab)
        with ui.element("main").classes("centre"):
            with ui.element().classes("map-panel"):
                map_panel(tab)
            _drawer_and_status(tab)
        with ui.element("aside").classes("results-panel"):
            results_panel(tab)


def _language_of(request: Request, chosen: str | None, of_site: str | None) -> str:
    """The tab's own, or else the command's, the last one used, the site's or the browser's."""
    of_tab, last = request.query_params.get("language"), request.cookies.get(LANGUAGE_COOKIE)
    of_browser = request.headers.get("accept-language", "")[:2]
    wanted = (of_tab, chosen, last, of_site, of_browser)
    return next((language for language in wanted if language in LANGUAGES), None) or "en"


def _drawer_and_status(tab: Tab) -> None:
    drawer = ui.element("section").classes("tables-panel")

    def show(is_open: bool) -> None:
        drawer.visible = enlarge.visible = is_open
        toggle.props["aria-expanded"] = str(is_open).lower()
        toggle.props["icon-right"] = "expand_more" if is_open else "expand_less"
        if is_open and not drawer.default_slot.children:
            with drawer:
                tables_panel(tab)

    with ui.element("footer").classes("status-bar line"):
        toggle = flat_button(tab.say("drawer"), lambda: show(not drawer.visible), "table")
        toggle.props("dense")
        enlarge = icon_button("height", tab.say("drawer_size"))
        enlarge.on_click(lambda: drawer.classes(toggle="is-tall"))
        fault_buttons(tab)
        ui.space()
        activity(tab)
    show(False)
    tab.tables_wanted.subscribe(lambda: show(True))
