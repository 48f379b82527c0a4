"""Showing what a study found, with its files to open or download."""

from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

from nicegui import ui

from riskgrid.report.documents.content import Table, Text, format_table
from riskgrid.workbench.studies.downloads import SHOWN
from riskgrid.workbench.studies.jobs import Findings
from riskgrid.workbench.tab import Tab

_MOST_PICTURES = 6


def show_findings(
    tab: Tab, study: str, folder: Path, found: Findings | None, close: Callable[[], Any]
) -> None:
    """`close` closes the dialog."""
    if found is None:
        ui.label(tab.say("study_none")).classes("empty")
        return
    written = datetime.fromtimestamp((folder / "summary.json").stat().st_mtime)

    def address(name: str) -> str:
        # With the time, so that a browser shows no picture of an earlier run.
        return f"/results/{study}/{quote(name)}?at={written:%H%M%S}"

    with ui.element().classes("line"):
        ui.label(tab.say("study_results", time=written)).classes("heading spacer")
        if "report.html" in found.files:
            _link_button(tab.say("study_report"), "open_in_new", address("report.html"))
        if changes := found.changes:
            trial = ui.button(tab.say("study_try"), icon="science").props("outline")
            trial.on_click(lambda: _try_changes(tab, changes, close))
            trial.enabled = tab.session.can_start_trial and not found.is_outdated
        _link_button(tab.say("study_download"), "download", f"/results/{study}.zip")
    if found.is_outdated:
        ui.label(tab.say("study_outdated")).classes("study-outdated")
    with ui.element().classes("study-files"):
        for name in found.files:
            link = ui.link(name, address(name), new_tab=PurePosixPath(name).suffix in SHOWN)
            if PurePosixPath(name).suffix not in SHOWN:
                link.props("download")
    ui.label(tab.say("study_folder", folder=str(folder))).classes("hint")
    if (tab.session.stated_language or "en") != tab.language:
        ui.label(tab.say("study_other_language")).classes("hint")
    for block in found.blocks:
        if isinstance(block, Text):
            ui.label(block.words).classes(block.kind)
        elif isinstance(block, Table):
            _table(block, tab.language)
    if found.warnings:
        ui.label(tab.say("count_warnings", count=len(found.warnings))).classes("heading")
        for warning in found.warnings:
            ui.label(warning).classes("hint")
    for name in [name for name in found.files if name.endswith(".png")][:_MOST_PICTURES]:
        ui.element("img").props("loading=lazy").props.update(src=address(name), alt=name)


def _link_button(label: str, icon: str, address: str) -> None:
    button = ui.button(label, icon=icon).props("outline")
    button.props.update(
        href=address, **{"download": ""} if icon == "download" else {"target": "_blank"}
    )


def _try_changes(tab: Tab, changes: Mapping[str, Any], close: Callable[[], Any]) -> None:
    tab.session.start_trial()
    with tab.session.editing() as document:
        document.apply(changes)
    close()


def _table(table: Table, language: str) -> None:
    shown = format_table(table, language)
    columns = [
        {"name": str(n), "field": str(n), "label": head, "align": "right" if numeric else "left"}
        for n, (head, numeric) in enumerate(zip(shown.heads, shown.numeric, strict=True))
    ]
    rows = [{"id": k, **{str(n): c for n, c in enumerate(row)}} for k, row in enumerate(shown.rows)]
    ui.label(table.title).classes("heading")
    ui.table(columns=columns, rows=rows).props("dense flat bordered wrap-cells hide-bottom")
    if shown.note:
        ui.label(shown.note).classes("hint")
