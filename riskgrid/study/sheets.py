"""Writing a site in sheets: a result folder for each UTM zone, and the totals of the whole."""

import json
from dataclasses import replace
from functools import partial
from typing import Any

from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.messages import Message, text
from riskgrid.core.progress import Progress, Stage
from riskgrid.engine.grid import Grid
from riskgrid.export.publish import SUMMARY, Publication, write_summary
from riskgrid.results.sheet_totals import WholeSiteResult, measure_share
from riskgrid.results.sheets import ZonePart, whole_site_records
from riskgrid.results.study_result import StudyResult
from riskgrid.results.utm_zones import warn_of_turning
from riskgrid.site.projections import WARNED_SCALE_ERROR
from riskgrid.study.context import Study
from riskgrid.study.products import write_products
from riskgrid.study.resume import fingerprint
from riskgrid.study.summary import start_summary

#: True of a sheet alone: its edge cuts the contours, or it lies where the risk is low.
_SHEET_WARNINGS = ("large.cut", "results.no_level", "results.no_risk")


def write_sheets(study: Study, whole: WholeSiteResult) -> None:
    """Write each sheet, or take it from an interrupted run, and add up the results of the whole."""
    warnings: list[Message] = []
    for number, (sheet, grid) in enumerate(whole.layout.sheets, 1):
        name, progress = sheet.zone.name, partial(_report_in_sheet, whole, number)
        progress(Stage("run.stage_preparing"), 0, 0)
        summary, sheet_warnings = _finish_sheet(study, sheet, grid, progress)
        whole.sheets[name], study.maps[name] = summary, summary.get("maps", [])
        warnings += (w for w in sheet_warnings if w.code not in _SHEET_WARNINGS)
    whole.diagnostics.add(warnings)
    _add_totals(study, whole)
    if not study.only_rasters:
        _warn_of_whole_site(whole)
    study.part = "whole"


def _report_in_sheet(whole: WholeSiteResult, number: int, stage: Stage, *parts: int) -> None:
    count = len(whole.layout.sheets)
    within = Stage("run.stage_in_sheet", number=number, count=count, stage=stage.phrase)
    whole.progress(within, *parts)


def _finish_sheet(
    whole: Study, sheet: ZonePart, grid: Grid, progress: Progress
) -> tuple[dict[str, Any], tuple[Message, ...]]:
    """Return the sheet's summary and warnings, and add its maps to the pictures of the whole."""
    zone = f"UTM {sheet.zone.name[3:].lstrip('0').upper()}"
    name = text("large.sheet", whole.language, name=whole.site.name, zone=zone)
    result = StudyResult(
        replace(sheet.site, name=name),
        grid,
        levels=whole.result.levels,
        exact=whole.result.exact,
        outcomes=sheet.outcomes,
        tile_source=whole.result.tile_source,
        scratch=whole.result.scratch,
        progress=progress,
    )
    folder = whole.folder / sheet.zone.name
    key = fingerprint(result.field, grid, result.levels, whole.only_rasters)
    if whole.checkpoints.restore_sheet(key, folder):
        kept = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        for path in folder.glob("map*.png"):
            whole.pictures[f"{folder.name}/{path.name}"] = path.read_bytes()
        return kept, _restore_message(kept["warnings"])
    folder.mkdir()
    result.diagnostics.add(whole.result.diagnostics.warnings)
    summary = {k: v for k, v in whole.summary.items() if k in ("format", "version", "command")}
    started = start_summary(summary, result, whole.site)
    study = Study(result, folder, started, whole.checkpoints, whole.only_rasters, "sheet")
    with result:
        write_products(study)
        study.collect()
        summary["remarks"] = study.remarks
        summary["sheet"] = measure_share(sheet, result, traced=not whole.only_rasters)
    # A sheet's bounds are not the user's, who cannot widen them.
    diagnostics, warnings = Diagnostics(), result.diagnostics.warnings
    diagnostics.add(Message("large.cut") if w.code.endswith(".partial") else w for w in warnings)
    write_summary(Publication(folder, summary, diagnostics, study.language))
    whole.checkpoints.keep_sheet(key, folder)
    whole.pictures.update({f"{folder.name}/{file}": png for file, png in study.pictures.items()})
    return summary, diagnostics.warnings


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
