"""The bar at the top: the site's name, saving, undo, import, variants, studies and language."""

from nicegui import ui

from riskgrid.workbench.saving import close_site, save
from riskgrid.workbench.start.importing import accept_imports, import_dialog
from riskgrid.workbench.studies.dialog import studies_button
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import flat_button, icon_button

LANGUAGE_COOKIE = "riskgrid-language"


def top_bar(tab: Tab) -> None:
    with ui.element("header").classes("top-bar line"):
        ui.element().classes("brand")
        if tab.session.document is None:
            ui.label("riskgrid").classes("site-name")
            ui.space()
        else:
            _site_controls(tab)
        other = "en" if tab.language == "ru" else "ru"
        switch = flat_button(tab.say("other_language"), icon="language").props(f"lang={other}")
        switch.on("click", js_handler=f"() => switchLanguage('{other}', '{LANGUAGE_COOKIE}')")


def _site_controls(tab: Tab) -> None:
    session, document = tab.session, tab.session.document
    assert document is not None
    actions = {"undo": session.undo, "redo": session.redo, "save": lambda: save(tab)}
    ui.on("shortcut", lambda event: actions[event.args]())

    with ui.label().classes("site-name ellipsis") as name:
        ui.tooltip(str(document.path))
    state = ui.label().classes("hint save-state").props("role=status")
    saver = icon_button("save", tab.say("save"), actions["save"])
    undo = icon_button("undo", tab.say("undo"), session.undo)
    redo = icon_button("redo", tab.say("redo"), session.redo)
    ui.space()
    icon_button("folder_open", tab.say("other_site"), lambda: close_site(tab))
    flat_button(tab.say("import"), lambda: import_dialog(tab), "upload_file")
    trial = flat_button(tab.say("trial_start"), session.start_trial, "science")
    trial.props["title"] = tab.say("trial_help")
    studies_button(tab)
    accept_imports(tab)
    ui.separator().props("vertical")

    def update() -> None:
        is_modified = document.is_modified
        name.text = session.name
        state.text = tab.say("unsaved" if is_modified else "saved")
        state.classes(replace="hint save-state" + " is-modified" * is_modified)
        saver.enabled, undo.enabled, redo.enabled = (
            is_modified,
            document.can_undo,
            document.can_redo,
        )
        trial.enabled = session.can_start_trial
        if (title := f"{'• ' * is_modified}{session.name} – riskgrid") != tab.client.title:
            ui.page_title(title)

    update()
    for event in (session.edited, session.checked, session.changed):
        event.subscribe(update)
