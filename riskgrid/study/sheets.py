"""Writing a site in sheets: a result folder for each UTM zone, and the totals of the whole."""

import json
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.messages import Message, text
from riskgrid.core.progress import Progress, Stage, job_progress
from riskgrid.engine.grid import Grid
from riskgrid.engine.workers import current_cluster, has_other_processes, start_job
from riskgrid.export.files import Files, put_files, read_files
from riskgrid.export.publish import SUMMARY, Publication, write_summary
from riskgrid.results.sheet_totals import WholeSiteResult, measure_share
from riskgrid.results.sheets import ZonePart, whole_site_records
from riskgrid.results.study_result import StudyResult
from riskgrid.results.utm_zones import warn_of_turning
from riskgrid.site.projections import WARNED_SCALE_ERROR
from riskgrid.study.context import Study, has_backgrounds
from riskgrid.study.products import write_products
from riskgrid.study.resume import Checkpoints, fingerprint
from riskgrid.study.site_jobs import is_portable
from riskgrid.study.summary import start_summary

#: True of a sheet alone: its edge cuts the contours, or it lies where the risk is low.
_SHEET_WARNINGS = ("large.cut", "results.no_level", "results.no_risk")


class _Written(NamedTuple):
    """A finished sheet."""

    summary: dict[str, Any]
    warnings: tuple[Message, ...]
    pictures: Files


def write_sheets(study: Study, whole: WholeSiteResult, checkpoints: Checkpoints) -> None:
    """Write each sheet, or take it from an interrupted run, and add up the results of the whole."""
    sheets, cluster = whole.layout.sheets, current_cluster()
    # Too few sheets would leave workers idle, so those are written here and only their jobs sent.
    is_sent = bool(cluster and 1 < len(sheets) >= cluster.count and is_portable(whole.site))
    is_sent &= not has_backgrounds(whole.site)
    # A helper draws one sheet's maps while the next is computed.
    ahead = len(sheets) if is_sent else int(has_other_processes())
    started: deque[Callable[[], None]] = deque()
    warnings: list[Message] = []

    def finish(number: int, name: str, wait: Callable[[], _Written]) -> None:
        _report_in_sheet(whole, number, Stage("run.stage_publishing"), 0, 0)
        written = wait()
        whole.sheets[name], study.maps[name] = written.summary, written.summary.get("maps", [])
        study.pictures.update({f"{name}/{file}": png for file, png in written.pictures.items()})
        warnings.extend(w for w in written.warnings if w.code not in _SHEET_WARNINGS)

    for number, (sheet, grid) in enumerate(sheets, 1):
        progress = partial(_report_in_sheet, whole, number)
        progress(Stage("run.stage_preparing"), 0, 0)
        wait = _start_sheet(study, checkpoints, sheet, grid, progress, is_sent)
        started.append(partial(finish, number, sheet.zone.name, wait))
        if len(started) > ahead:
            started.popleft()()
    while started:
        started.popleft()()
    whole.diagnostics.add(warnings)
    _add_totals(study, whole)
    if not study.only_rasters:
        _warn_of_whole_site(whole)
    study.part = "whole"


def _report_in_sheet(whole: WholeSiteResult, number: int, stage: Stage, *parts: int) -> None:
    count = len(whole.layout.sheets)
    within = Stage("run.stage_in_sheet", number=number, count=count, stage=stage.phrase)
    whole.progress(within, *parts)


def _start_sheet(
    whole: Study,
    checkpoints: Checkpoints,
    sheet: ZonePart,
    grid: Grid,
    progress: Progress,
    is_sent: bool,
) -> Callable[[], _Written]:
    """Return what finishes the sheet."""
    zone = f"UTM {sheet.zone.name[3:].lstrip('0').upper()}"
    name = text("large.sheet", whole.language, name=whole.site.name, zone=zone)
    sheet = replace(sheet, site=replace(sheet.site, name=name))
    options: Any = {"levels": whole.result.levels, "exact": whole.result.exact}
    result = StudyResult(sheet.site, grid, outcomes=sheet.outcomes, progress=progress, **options)
    folder = whole.folder / sheet.zone.name
    key = fingerprint(result.field, grid, result.levels, whole.only_rasters)
    if checkpoints.restore_sheet(key, folder):
        kept = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        pictures = {path.name: path.read_bytes() for path in folder.glob("map*.png")}
        return lambda: _Written(kept, _restore_message(kept["warnings"]), pictures)
    folder.mkdir()
    summary = {k: v for k, v in whole.summary.items() if k in ("format", "version", "command")}
    start_summary(summary, result, whole.site)
    given = sheet, summary, whole.result.diagnostics.warnings, whole.only_rasters
    wait: Callable[[], _Written]
    if is_sent:
        wait = partial(_receive_sheet, folder, start_job(_write_sheet_apart, grid, options, *given))
    else:
        result.tile_source, result.scratch = whole.result.tile_source, whole.result.scratch
        wait = _write_sheet(folder, result, *given)

    def finish() -> _Written:
        written = wait()
        checkpoints.keep_sheet(key, folder)
        return written

    return finish


def _write_sheet(
    folder: Path,
    result: StudyResult,
    sheet: ZonePart,
    summary: Any,
    warnings: Sequence[Message],
    only_rasters: bool,
) -> Callable[[], _Written]:
    """Compute a sheet. Return what waits for the files written aside, and adds the summary."""
    result.diagnostics.add(warnings)
    study = Study(result, folder, summary, only_rasters, "sheet")
    with result:
        write_products(study)
        summary["remarks"] = study.remarks
        summary["sheet"] = measure_share(sheet, result, traced=not only_rasters)

    def finish() -> _Written:
        study.collect()
        # A sheet's bounds are not the user's, who cannot widen them.
        diagnostics, found = Diagnostics(), result.diagnostics.warnings
        diagnostics.add(Message("large.cut") if w.code.endswith(".partial") else w for w in found)
        write_summary(Publication(folder, summary, diagnostics, study.language))
        return _Written(summary, diagnostics.warnings, study.pictures)

    return finish


def _write_sheet_apart(
    grid: Grid, options: dict[str, Any], sheet: ZonePart, *given: Any
) -> tuple[_Written, Files]:
    """As a job, which returns the files too."""
    result = StudyResult(
        sheet.site, grid, outcomes=sheet.outcomes, progress=job_progress, **options
    )
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        written = _write_sheet(Path(folder), result, sheet, *given)()
        return written, read_files(Path(folder), written.pictures)


def _receive_sheet(folder: Path, wait: Callable[[], tuple[_Written, Files]]) -> _Written:
    written, files = wait()
    put_files(folder, {**files, **written.pictures})
    return written


def _restore_message(value: Any) -> Any:
    """Warnings, or one of their parameters, from the JSON of a resumed sheet."""
    if isinstance(value, dict):
        parameters = {name: _restore_message(part) for name, part in value["parameters"].items()}
        return Message(value["code"], **parameters)
    return tuple(map(_restore_message, value)) if isinstance(value, list) else value


def _add_totals(study: Study, whole: WholeSiteResult) -> None:
    summary = study.summary
    cells = sum(sheet["grid"]["cells"] for sheet in whole.sheets.values())
    summary["grid"] = {"crs": summary["grid"]["crs"], "step": whole.step, "cells": cells}
    summary["sheets"] = [
        {"folder": name, "crs": sheet["grid"]["crs"], "bounds": sheet["grid"]["bounds"]}
        | sheet["sheet"]
        for name, sheet in whole.sheets.items()
    ]
    summary["zones"], summary["extremes"] = whole.zones, whole.extremes
    study.remark(Message("large.sheets", count=len(whole.sheets)))


def _warn_of_whole_site(whole: WholeSiteResult) -> None:
    """Warn of the limits of the results that are not by sheet."""
    zoning, diagnostics = whole.layout.zoning, whole.diagnostics
    if zoning.error > WARNED_SCALE_ERROR:
        diagnostics.warn("large.whole_scale", percent=100 * zoning.error)
    if whole.site.all("people"):
        diagnostics.warn("large.no_people_rasters")
    if whole_site_records(whole.site):
        diagnostics.warn("large.whole_crs", crs=zoning.crs)
        warn_of_turning(whole.site, whole.outcomes, diagnostics)
