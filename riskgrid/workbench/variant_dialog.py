"""Storing the variant that is being tried as a `[variant.NAME]` of the site file."""

from itertools import count

from nicegui import ui

from riskgrid.workbench.tab import Tab
from riskgrid.workbench.variant_changes import find_changes
from riskgrid.workbench.widgets import flat_button, sheet

_MOST_LINES = 50


async def store_variant(tab: Tab) -> None:
    """Show the changes and ask for a name. The site itself goes back to what it was."""
    session = tab.session
    if session.trial is None or session.document is None:
        return
    found = await session.ask(
        find_changes, session.trial.snapshot, tab.language, key=(tab, "store")
    )
    revision = session.revision
    taken = {record.id for record in session.document.records("variant")}
    free = next(name for n in count(1) if (name := tab.say("variant_n", n=n)) not in taken)

    def fault(name: str) -> str | None:
        # A variant's name is a part of `SITE#NAME`, and may name a folder of results.
        if not name.strip() or not all(sign.isalnum() or sign in " -_" for sign in name):
            return tab.say("variant_bad_name")
        return tab.say("variant_name_taken") if name.strip() in taken else None

    def store() -> None:
        if field.validate():
            dialog.close()
            if session.revision != revision:
                tab.notify(tab.say("variant_changed"), "bad")
                return
            session.drop_trial((field.value.strip(), found.changes))
            tab.notify(tab.say("variant_stored", title=field.value.strip()), "good")

    with sheet(tab, tab.say("variant_title")) as dialog:
        ui.label(tab.say("variant_body"))
        with ui.element().classes("variant-lines"):
            for line in found.lines[:_MOST_LINES]:
                ui.label(line[:400]).classes("ellipsis")
            if len(found.lines) > _MOST_LINES:
                ui.label("…")
        field = ui.input(tab.say("variant_name"), value=free, validation=fault).props("autofocus")
        field.on("keydown.enter", store).on("focus", js_handler="(event) => event.target.select()")
        with ui.element().classes("sheet-actions"):
            flat_button(tab.say("cancel"), dialog.close)
            ui.button(tab.say("variant_store"), on_click=store)
