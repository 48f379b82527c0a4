"""A field for a folder on this computer, and a dialog in which to find one."""

import os
from pathlib import Path

from nicegui import ui

from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import flat_button, icon_button, sheet

_LISTED = 300


def typed_path(tab: Tab, text: str | None) -> Path:
    """Windows' "Copy as path" adds quotes."""
    plain = (text or "").replace("\0", "").strip().strip('"')
    return Path(os.path.normpath(tab.session.folder / os.path.expanduser(plain)))  # noqa: PTH111


def folder_field(tab: Tab, folder: Path) -> ui.input:
    async def browse() -> None:
        if chosen := await choose_folder(tab, typed_path(tab, field.value), of_site=False):
            field.value = str(chosen)

    with ui.input(tab.say("start_folder"), value=str(folder)) as field, field.add_slot("append"):
        icon_button("folder_open", tab.say("start_browse"), browse)
    return field


def _has_site(folder: Path) -> bool:
    return os.path.isfile(folder / "site.toml")  # noqa: PTH113


async def choose_folder(tab: Tab, start: Path, *, of_site: bool) -> Path | None:
    """With `of_site`, only a site's folder or a site file can be chosen."""

    def is_choice(path: Path) -> bool:
        return not of_site or _has_site(path) or path.suffix == ".toml"

    def go(folder: Path) -> None:
        if of_site and is_choice(folder):
            dialog.submit(folder)
        else:
            field.value = str(folder)

    def show() -> None:
        here = typed_path(tab, field.value)
        choose.enabled = is_choice(here)
        try:
            found = [p for p in here.iterdir() if p.name[0] != "." and os.path.isdir(p)]  # noqa: PTH112
        except OSError:
            found = []
        with listing.clear():
            for folder in sorted(found, key=lambda path: path.name.casefold())[:_LISTED]:
                icon = "location_on" if _has_site(folder) else "folder"
                flat_button(folder.name, lambda folder=folder: go(folder), icon).props("align=left")
            if not found:
                ui.label(tab.say("start_no_folders")).classes("empty")

    def submit() -> None:
        if choose.enabled:
            dialog.submit(typed_path(tab, field.value))

    start = next((path for path in (start, *start.parents) if os.path.isdir(path)), start)  # noqa: PTH112
    with sheet(tab, tab.say("start_open" if of_site else "start_browse")) as dialog:
        with ui.element().classes("line"):
            up = icon_button("arrow_upward", tab.say("start_up"))
            field = ui.input(tab.say("start_folder"), value=str(start)).classes("spacer")
        listing = ui.element().classes("folder-list")
        with ui.element().classes("sheet-actions"):
            flat_button(tab.say("cancel"), dialog.close)
            choose = ui.button(
                tab.say("start_open_it" if of_site else "start_choose"), on_click=submit
            )
    up.on_click(lambda: field.set_value(str(typed_path(tab, field.value).parent)))
    field.props("autofocus").on_value_change(show).on("keydown.enter", submit)
    show()
    chosen: Path | None = await dialog
    return chosen
