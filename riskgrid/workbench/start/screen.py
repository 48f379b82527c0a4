"""The start screen: a new site, a recent one or a sample."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from nicegui import ui

from riskgrid.core.diagnostics import InputError
from riskgrid.core.messages import LANGUAGES, catalogue, text
from riskgrid.hazards.methodology import methodology_names
from riskgrid.readers.spatial.crs import LOCAL
from riskgrid.study.examples import FOR_NEW_SITES, new_site, samples
from riskgrid.workbench.start.folders import choose_folder, folder_field, typed_path
from riskgrid.workbench.start.importing import DropTarget, drop_zone, import_later
from riskgrid.workbench.start.sites import checked_crs, create_site, folder_for, recent_sites
from riskgrid.workbench.start.uploads import Upload
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import flat_button, sheet

#: The samples that show the workbench at its best, each with its icon.
_SAMPLES = {
    "pumping_station_equipment": "oil_barrel",
    "lpg_store": "propane_tank",
    "chlorine_store": "air",
    "gas_pipeline": "valve",
    "oil_depot": "gavel",
    "drawing_and_excel": "architecture",
}


def start_screen(tab: Tab) -> None:
    with ui.element().classes("start"):
        with ui.element("section").classes("start-card stack"):
            _NewSite(tab)
        with ui.element().classes("stack start-others"):
            _recent(tab)
            _samples(tab)
    if tab.session.unallowed:
        _ask_of_outside_files(tab, *tab.session.unallowed)


def _ask_of_outside_files(tab: Tab, site_file: Path, files: list[Path]) -> None:
    with sheet(tab, tab.say("start_outside")) as dialog:
        dialog.props("persistent")
        ui.label(tab.say("start_outside_body", site=str(site_file)))
        for path in files:
            ui.label(str(path)).classes("heading").style("overflow-wrap: anywhere")
        with ui.element().classes("sheet-actions"):
            flat_button(tab.say("cancel"), lambda: tab.session.open(None)).props("autofocus")
            allow = ui.button(tab.say("start_outside_allow"))
            allow.on_click(lambda: tab.session.open(site_file, files))


def _entry(icon: str, title: str, remark: str, on_click: Callable[..., Any]) -> None:
    with ui.element("button").classes("start-entry line").on("click", on_click):
        ui.icon(icon)
        with ui.element().classes("spacer"):
            ui.label(title).classes("heading ellipsis")
            ui.label(remark).classes("hint")


def _recent(tab: Tab) -> None:
    async def browse() -> None:
        if folder := await choose_folder(tab, tab.session.folder, of_site=True):
            tab.session.open(folder)

    with ui.element().classes("line"):
        ui.label(tab.say("start_recent")).classes("start-heading spacer")
        flat_button(tab.say("start_open"), browse, "folder_open")
    sites = recent_sites()
    with ui.element().classes("start-entries is-recent"):
        for path, name in sites.items():
            _entry("history", name, str(path.parent), lambda path=path: tab.session.open(path))
        if not sites:
            ui.label(tab.say("start_no_recent")).classes("hint")


def _samples(tab: Tab) -> None:
    ui.label(tab.say("start_samples")).classes("start-heading q-mt-md")
    with ui.element().classes("start-entries"):
        for name, icon in _SAMPLES.items():
            title, about = tab.say(f"sample_{name}"), tab.say(f"sample_{name}_about")
            _entry(icon, title, about, lambda name=name, title=title: _copy(tab, name, title))
    with (
        flat_button(tab.say("start_more_samples"))
        .props("icon-right=expand_more")
        .classes("self-start"),
        ui.menu(),
    ):
        for name in sorted(samples().keys() - _SAMPLES.keys()):
            ui.menu_item(name, lambda name=name: _copy(tab, name, name))


def _copy(tab: Tab, sample: str, title: str) -> None:
    def copy() -> None:
        try:
            # A Russian sample stays so in an English page, as its names do.
            language = None if tab.language == "en" else tab.language
            path = new_site(typed_path(tab, folder.value), sample, language=language)
        except InputError as error:
            folder.error = tab.translate(error)
        else:
            tab.session.open(path)

    with sheet(tab, title) as dialog:
        ui.label(tab.say("start_copy_about"))
        folder = folder_field(tab, folder_for(sample, tab.session.folder)).classes("start-wide")
        folder.on("keydown.enter", copy)
        with ui.element().classes("sheet-actions"):
            flat_button(tab.say("cancel"), dialog.close)
            ui.button(tab.say("start_copy"), on_click=copy).props("autofocus")


class _NewSite:
    def __init__(self, tab: Tab) -> None:
        self._tab, say = tab, tab.say
        self._uploads: list[Upload] = []
        ui.label(say("start_new")).classes("start-heading")
        self._name = ui.input(say("start_name"), value=say("start_default_name")).props("autofocus")
        self._name.on("focus", js_handler="(event) => event.target.select?.()")
        self._offered = folder_for(self._name.value, tab.session.folder)
        self._folder = folder_field(tab, self._offered)
        with ui.element().classes("start-pair"):
            frames = {LOCAL: say("start_local"), "map": say("start_projected")}
            self._frame = ui.select(frames, label=say("start_coordinates"), value=LOCAL)
            languages = {code: text("workbench.start_own_language", code) for code in LANGUAGES}
            self._language = ui.select(languages, label=say("start_language"), value=tab.language)
        self._crs = ui.input(say("start_crs"), placeholder="EPSG:32637").props("stack-label")
        self._crs.bind_visibility_from(self._frame, "value", value="map")
        ui.label(say("start_local_hint")).classes("hint").bind_visibility_from(
            self._frame, "value", value=LOCAL
        )
        words = catalogue(tab.language, "workbench")
        names = {name: words.get(f"start_method_{name}", name) for name in methodology_names()}
        self._method = ui.select(names, label=say("start_methodology"), value=FOR_NEW_SITES)
        ui.label().classes("hint").bind_text_from(
            self._method,
            "value",
            lambda name: text(f"correlations.methodology_{name}", tab.language),
        )
        DropTarget(tab, self._take)
        drop_zone(tab)
        self._files = ui.element().classes("start-files")
        ui.button(say("start_create"), on_click=self._create).classes("start-create")
        self._name.on_value_change(self._follow_name)
        for field in (self._name, self._folder, self._crs):
            field.props("hide-bottom-space").on("keydown.enter", self._create)

    def _follow_name(self) -> None:
        if self._folder.value == str(self._offered):
            self._offered = folder_for(self._name.value or "site", self._tab.session.folder)
            self._folder.value = str(self._offered)

    async def _take(self, uploads: list[Upload]) -> None:
        names = {upload.name for upload in uploads}
        self._uploads = [old for old in self._uploads if old.name not in names] + uploads
        with self._files.clear():
            for upload in self._uploads:
                chip = ui.chip(upload.name, removable=True, color=None).props("dense")
                chip.on_value_change(lambda upload=upload: self._uploads.remove(upload))

    def _create(self) -> None:
        tab, crs = self._tab, LOCAL
        self._crs.error = self._folder.error = None
        folder, field = typed_path(tab, self._folder.value), self._crs
        name = (self._name.value or "").strip() or folder.name
        try:
            if self._frame.value != LOCAL:
                crs = checked_crs(self._crs.value or "")
            field = self._folder
            path: Path = create_site(folder, name, self._language.value, crs, self._method.value)
        except InputError as error:
            field.error = tab.translate(error)
        else:
            import_later(path, self._uploads)
            tab.session.open(path)
