"""A study in sheets: a result folder for each zone, and the figures of the whole above them."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from riskgrid.engine.field import Field
from riskgrid.engine.sheet_layout import Layout, lay_out_sheets
from riskgrid.errors import Findings, refusal
from riskgrid.hazards.footprint import Harm
from riskgrid.measures.levels import automatic_levels
from riskgrid.messages import Notice, text
from riskgrid.site.model import Site
from riskgrid.site.scale import WARNED_SCALE_ERROR
from riskgrid.site.sheets import Sheet, of_the_whole, with_settings
from riskgrid.site.zones import Zoning, warn_of_turning
from riskgrid.study.context import Product, Study
from riskgrid.study.harms import thresholds
from riskgrid.study.publish import SUMMARY, Publication, write_summary
from riskgrid.study.resume import Checkpoints, fingerprint
from riskgrid.study.sheet_totals import add_totals, own_zones

#: Besides the rasters, the products that each sheet has.
_OF_A_SHEET = ("contours", "exchange", "maps", "harm_maps", "shelter_table")
#: These would need people and a grid at once.
_OF_NEITHER = ("rasters of people",)


def is_of_a_sheet(product: Product) -> bool:
    return product.raster or product.name in _OF_A_SHEET


def is_of_the_whole(product: Product) -> bool:
    return product.name == "weather" or not (is_of_a_sheet(product) or product.name in _OF_NEITHER)


def sheets_for(site: Site, step: float | None, findings: Findings) -> Layout | None:
    """None for a site that one grid serves."""
    harms: list[Harm] = ["death", *thresholds(site)]
    harms += ["injury"] if site.setting("results", "injury") else []
    layout = lay_out_sheets(site, step, findings, harms)
    if layout and site.all("analysis"):
        raise refusal(
            site.table("analysis").origin,
            "these studies need one grid, and the site is so long that it is written as sheets. "
            "Remove [analysis], or make a site of the stretch that you want to study.",
        )
    return layout


def write_sheets(
    whole: Study,
    layout: Layout,
    kept: Checkpoints,
    only: str | None,
    write: Callable[[Study], None],
) -> None:
    """Write each sheet with `write`, or take it from an interrupted run, and add them up."""
    whole.levels = _levels(whole)
    opening = {key: whole.summary[key] for key in ("format", "version", "command")}
    summaries = {}
    for number, (sheet, grid) in enumerate(layout.sheets, 1):
        label = f"Sheet {number} of {len(layout.sheets)}"

        def progress(stage: str, done: int, total: int, label: str = label) -> None:
            whole.progress(f"{label}. {stage}", done, total)

        progress("Preparing", 0, 0)
        risk, folder = Field(sheet.outcomes, exact=whole.exact), whole.folder / sheet.zone.name
        key = fingerprint(risk, grid, whole.levels, only)
        if not kept.restore_sheet(key, folder):
            folder.mkdir()
            name = text("large.sheet", whole.language, name=whole.site.name, zone=_title(sheet))
            site = with_settings(sheet.site, "contours", levels=tuple(whole.levels))
            site = replace(site, name=name)
            findings, summary = Findings(), dict(opening)
            findings.add(whole.findings.warnings)
            study = Study(
                site, sheet.outcomes, grid, risk, whole.exact, folder, findings, progress, summary
            )
            study.tiles = whole.tiles
            write(study)
            summary["sheet"] = _described(sheet, study, traced=only is None)
            write_summary(Publication(folder, summary, _as_a_sheet(findings)))
            kept.keep_sheet(key, folder)
        summaries[folder.name] = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    add_totals(whole, summaries)
    whole.remarks.append(text("large.sheets", whole.language, count=len(summaries)))
    if only is None:
        _warn_of_the_whole(whole, layout.zoning)


def _as_a_sheet(findings: Findings) -> Findings:
    """Its bounds are not the user's, who cannot widen them."""
    told = Findings()
    told.add(Notice("large.cut") if w.code.endswith(".partial") else w for w in findings.warnings)
    return told


def _title(sheet: Sheet) -> str:
    return f"UTM {sheet.zone.name[3:].lstrip('0').upper()}"


def _levels(whole: Study) -> list[float]:
    """The same for all sheets, so they are chosen first, from the risk at the sources."""
    if stated := whole.site.setting("contours", "levels"):
        return sorted(set(map(float, stated)))
    shapes = list({id(g): g for group in whole.outcomes for g in group.geometry}.values())
    xy = shapely.get_coordinates([*shapes, *shapely.point_on_surface(shapes)])
    highest = float(whole.risk.at(xy[:, 0], xy[:, 1]).max())
    return automatic_levels(np.finfo(float).tiny.item(), highest) or [1e-6]


def _described(sheet: Sheet, study: Study, traced: bool) -> dict[str, Any]:
    zone = sheet.zone
    west, east = (
        (cut + 180) % 360 - 180 if np.isfinite(cut) else None for cut in (zone.west, zone.east)
    )
    return {"west": west, "east": east, "zones": own_zones(study, sheet.territory, traced)}


def _warn_of_the_whole(whole: Study, zoning: Zoning) -> None:
    """Of the limits of the results that are not by sheet."""
    if zoning.error > WARNED_SCALE_ERROR:
        whole.findings.warn("large.whole_scale", percent=100 * zoning.error)
    if whole.site.all("people"):
        whole.findings.warn("large.no_people_rasters")
    if of_the_whole(whole.site):
        whole.findings.warn("large.whole_crs", crs=zoning.crs)
        warn_of_turning(whole.site, whole.outcomes, whole.findings)
