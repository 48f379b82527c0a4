"""Taking files that are dropped or chosen, and importing them one after another."""

import os
from collections.abc import Awaitable, Callable
from pathlib import Path

from nicegui import run, ui
from nicegui.events import MultiUploadEventArguments

from riskgrid.core.diagnostics import InputError
from riskgrid.workbench.access import UPLOAD_LIMIT, inside, safe_name
from riskgrid.workbench.start.layer_dialog import LayerDialog
from riskgrid.workbench.start.scan_dialog import ScanDialog
from riskgrid.workbench.start.sites import remember_site
from riskgrid.workbench.start.table_dialog import TableDialog
from riskgrid.workbench.start.uploads import (
    Choices,
    Upload,
    add_import,
    group_files,
    kind_of,
    under_free_name,
)
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import confirm, flat_button, sheet

_DIALOGS = {"layer": LayerDialog, "scan": ScanDialog, "table": TableDialog}
_LISTED = 12
#: What was dropped on the start screen, for the first tab that shows the new site.
_waiting: dict[Path, list[Upload]] = {}


class DropTarget(ui.element, component="js/drop.js"):
    """Takes the files that are dropped anywhere on the page."""

    def __init__(self, tab: Tab, take: Callable[[list[Upload]], Awaitable[None]]) -> None:
        super().__init__()
        self._take = take
        # It only lends its address, since the browser's part is `drop.js`.
        receiver = ui.upload(multiple=True, on_multi_upload=self._receive).style("display: none")
        words = {name: tab.say(f"import_{name}") for name in ("release", "sending")}
        self.props.update(url=receiver.props["url"], limit=UPLOAD_LIMIT, words=words)
        too_large = tab.say("refused_size", megabytes=UPLOAD_LIMIT // 10**6)
        self.on("large", lambda: tab.notify(too_large, "bad"))
        self.on("failed", lambda: tab.notify(tab.say("import_not_sent"), "bad"))

    async def _receive(self, event: MultiUploadEventArguments) -> None:
        await self._take(group_files({safe_name(f.name): await f.read() for f in event.files}))


def drop_zone(tab: Tab) -> None:
    """It tells of the page's `DropTarget`, and a click on it chooses files for that."""
    with ui.element("button").classes("drop-zone") as zone:
        zone.on("click", js_handler="() => document.querySelector('.drop-input').click()")
        ui.icon("upload_file")
        ui.label(tab.say("import_drop")).classes("heading")
        ui.label(tab.say("import_kinds")).classes("hint")


def import_later(path: Path, uploads: list[Upload]) -> None:
    _waiting[path] = sorted(uploads, key=lambda upload: upload.kind == "table")


def accept_imports(tab: Tab) -> None:
    """Call this on the page of an open site, which it also adds to the recent ones."""
    document = tab.session.document
    assert document is not None
    remember_site(document.path, str(document.content.get("name", tab.session.name)))
    DropTarget(tab, lambda uploads: _import_each(tab, uploads))
    if uploads := _waiting.pop(document.path, None):
        ui.timer(0, lambda: _import_each(tab, uploads), once=True)


def import_dialog(tab: Tab) -> None:
    """Offer to choose files, or to take one that lies unused in the site's folder."""
    document = tab.session.document
    assert document is not None

    async def take(name: str) -> None:
        start = Path(name).stem.casefold() + "."
        names = [name, *(n for n in present if n.casefold().startswith(start) and not kind_of(n))]
        paths = {each: inside(document.folder, each) for each in names}
        files = await run.io_bound(
            lambda: {each: path.read_bytes() for each, path in paths.items()}
        )
        await _import_each(tab, group_files(files or {}))

    present = sorted(entry.name for entry in os.scandir(document.folder) if entry.is_file())
    unused = [n for n in present if kind_of(n) and not document.uses(n) and n[0] not in "~."]
    with sheet(tab, tab.say("import")) as dialog:
        dialog.classes("import-chooser")
        drop_zone(tab)
        if unused:
            ui.label(tab.say("import_in_folder")).classes("heading")
            with ui.element().classes("start-files"):
                for name in unused[:_LISTED]:
                    flat_button(name, lambda name=name: take(name), "draft")
        with ui.element().classes("sheet-actions"):
            flat_button(tab.say("cancel"), dialog.close)


async def _import_each(tab: Tab, uploads: list[Upload]) -> None:
    for element in list(tab.client.elements.values()):
        if isinstance(element, ui.dialog) and "import-chooser" in element.classes:
            element.close()
    # The dialog that led here may be gone by now.
    with tab.client.content:
        for upload in uploads:
            try:
                await _import(tab, upload)
            except InputError as error:
                tab.notify(error, "bad")


async def _import(tab: Tab, upload: Upload) -> None:
    document, say = tab.session.document, tab.say
    assert document is not None
    choices: Choices | None = None
    if document.uses(upload.name):
        answers = {"add": say("import_beside"), "replace": say("import_replace")}
        body = say("import_known_body", name=upload.name)
        if not (answer := await confirm(tab, say("import_known"), body, answers)):
            return
        choices = Choices() if answer == "replace" else None
    if choices is None:
        upload = under_free_name(upload, document)
        choices = await _DIALOGS[upload.kind](tab, upload).ask()
    if choices is not None and tab.session.document is document:
        with tab.session.editing():
            add_import(document, upload, choices)
        tab.notify(say("import_done", name=upload.name), "good")
