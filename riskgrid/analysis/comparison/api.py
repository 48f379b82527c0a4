"""`riskgrid.compare`, with its files, its map and its section of the report."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from riskgrid.analysis import presentation
from riskgrid.analysis.alarp.cost import add_cost_benefit, cost_sentences
from riskgrid.analysis.comparison import compute, explanation
from riskgrid.analysis.comparison.compute import ComparisonFindings, Pair, VerdictComparison, pair
from riskgrid.analysis.comparison.explanation import Explanation
from riskgrid.analysis.presentation import AnalysisJob, Wording, run_analysis, with_map_bounds
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.messages import number
from riskgrid.core.progress import Progress, Stage, silent
from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid
from riskgrid.export.files import write_csv
from riskgrid.export.raster import Band, Raster, provenance
from riskgrid.export.result_context import Answer, describe_grid, identify_site
from riskgrid.export.styles import classes_style, risk_label
from riskgrid.export.vectors import write_contour_sets
from riskgrid.loading.load import SiteLike, as_site, reusing_work
from riskgrid.loading.variants import variant_of
from riskgrid.report.documents.content import Block, Cell, Style, Text
from riskgrid.results.contours import Contour, trace_contours
from riskgrid.results.derived_fields import ShelteredField
from riskgrid.results.levels import Downsampled, Downsampler, Extremes, automatic_levels
from riskgrid.scenarios.expansion import outcomes_of, warnings_of
from riskgrid.site.description import Site
from riskgrid.site.shelters import shelters_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = ("comparison",)
#: From much less risk to much more.
_COLOURS = ("#1f5a96", "#5b93c4", "#a9cbe4", "#f7f7f7", "#f6bfa4", "#d9704f", "#9c1c3a")
_COLOUR_OF_A = "#8a2be2"


class ExplainedFindings(ComparisonFindings, Explanation):
    """What changes from A to B, and why."""


class Comparison(Answer, ExplainedFindings):
    """What `compare` returns. `name`, `inputs` and `changes` are A's."""


@reusing_work
def compare(
    a: SiteLike,
    b: SiteLike,
    output: str | os.PathLike[str] | None = None,
    *,
    step: float | None = None,
    attribution: bool = True,
    progress: Progress = silent,
) -> Comparison:
    """What changes from site A to site B: the inputs, the field, risk to people and the verdicts.

    - `a`: the site as it is, or its path.
    - `b`: another site, its path, or the name of one of A's variants.
    - `output`: a folder for the files. By default none are written.
    - `step`: the side of a cell, m. By default the finer of the two sites' steps.
    - `attribution`: share the difference among the changes to the inputs. It takes up to two more
      runs for each change, and eleven in all.
    - `progress`: called with the stage, the parts done and the parts in all.

    The folder gets difference.tif (B − A), ratio.tif (B / A), difference_sheltered.tif if either
    site has shelters, contours.gpkg, comparison.csv, input_changes.csv, attribution.csv,
    comparison.png and summary.json. Each raster has a QGIS style beside it.
    """
    a = as_site(a)
    is_variant = any(record.id == b for record in a.all("variant"))
    if isinstance(b, str) and (is_variant or not Path(b.split("#")[0]).exists()):
        other = variant_of(a, b)
    else:
        other = as_site(b)
    analyse = partial(write_comparison, other, step, attribution=attribution)
    return run_analysis("compare", a, output, progress, analyse)


def compared_sites(site: Site) -> list[Site]:
    """The variants and other sites in `[analysis] compare`. A variant is compared with none."""
    variants, found = {record.id for record in site.all("variant")}, []
    for name in site.setting("analysis", "compare") if variants or not site.changes else ():
        if name in variants:
            found.append(variant_of(site, name))
            continue
        diagnostics = Diagnostics()
        with diagnostics.collect():
            other = as_site(site.path.parent / name.replace("\\", "/"))
            is_namesake = other.name == site.name
            found.append(replace(other, name=f"{other.name} ({name})") if is_namesake else other)
        if diagnostics.faults:
            origin = site.table("analysis").origin_of("compare")
            diagnostics.fault(origin, "analysis.faults_of_other_site", name=name)
        diagnostics.raise_faults()
    return found


def write_comparison(
    b: Site, step: float | None, job: AnalysisJob, *, attribution: bool = True
) -> ExplainedFindings:
    """Compare the job's site with B, and write the files if there is a folder."""
    a, b = job.site, compute.match_frame(job.site, b)
    job.diagnostics.add(warnings_of(b))
    grid = compute.common_grid(job, b, step)
    fields = [Field(outcomes_of(site)) for site in (a, b)]
    (*of_sites, rise, fall), change = _compare_fields(job, b, grid, fields)
    highest = [extremes.highest.risk if extremes.highest else 0.0 for extremes in of_sites]
    least = min(extremes.least for extremes in of_sites)
    stated = a.setting("contours", "levels") or b.setting("contours", "levels")
    levels = sorted(map(float, stated or automatic_levels(least, max(highest))))
    contours = {
        side: trace_contours(grid, field.tiles(grid), levels, field.on(grid).at, job.progress)
        for side, field in zip("AB", fields, strict=True)
    }
    if cut := sorted({c.level for traced in contours.values() for c in traced if c.partial}):
        job.diagnostics.warn("results.partial", levels=tuple(cut))
    evaluators = [compute.evaluator_of(job, site) for site in (a, b)]
    compared: ComparisonFindings = {
        "a": identify_site(a),
        "b": identify_site(b),
        "grid": describe_grid(a, grid),
        "highest": pair(*highest),
        "largest_rise": compute.largest_change(rise),
        "largest_fall": compute.largest_change(fall),
        "zones": [
            {"level": of_a.level, "area": pair(of_a.zone.area, of_b.zone.area)}
            for of_a, of_b in zip(*contours.values(), strict=True)
        ],
        **compute.compare_people(job, evaluators),
    }
    explained = explanation.explain(job, evaluators, grid, compared, attribution)
    result: ExplainedFindings = {**compared, **explained}
    add_cost_benefit(result, a, b, result["people"])
    if job.folder:
        job.progress(Stage("analysis.stage_drawing"), 0, 0)
        write_contour_sets(job.path("contours.gpkg"), "site", contours, a.frame.crs)
        header = ("measure", "of", "a", "b", "difference", "ratio")
        write_csv(job.path("comparison.csv"), header, _csv_rows(result, job.wording))
        explanation.write_tables(job, result)
        job.save_picture("comparison", _comparison_map(job, b, change, contours))
    return result


def _compare_fields(
    job: AnalysisJob, b: Site, grid: Grid, fields: list[Field]
) -> tuple[list[Extremes], Downsampled]:
    """Write the rasters. Return the extremes of A, B, the rise and the fall, and B − A to map."""
    extremes, downsampler = [Extremes(grid) for _ in range(4)], Downsampler(grid)
    sheltered = [ShelteredField(outcomes_of(site), shelters_of(site)) for site in (job.site, b)]
    reached = {t for f in fields for t in f.reached(grid)}
    reached |= {t for f in sheltered for t in f.reached(grid)}
    tiles = sorted(reached, key=lambda t: (t.row, t.column))
    names = ["difference", "ratio", *["difference_sheltered"] * any(s.shelters for s in sheltered)]
    rasters = {name: _describe_raster(name, job, b, grid) for name in names if job.folder}
    with job.raster_writers(rasters) as writers:
        both = zip(*(field.tiles(grid, tiles) for field in fields), strict=True)
        for done, ((tile, risk_a), (_, risk_b)) in enumerate(both):
            job.progress(Stage("analysis.stage_both_fields"), done, len(tiles))
            change = compute.difference(risk_a, risk_b)
            downsampler.add(tile, change)
            layers = risk_a, risk_b, change.clip(0), (-change).clip(0)
            for of_layer, values in zip(extremes, layers, strict=True):
                of_layer.add(tile, values)
            if writers:
                writers["difference"](tile, change)
                writers["ratio"](tile, compute.ratio(risk_a, risk_b))
            if "difference_sheltered" in writers:
                inside = (
                    field.tile(grid, tile, outdoors) if field.shelters else outdoors
                    for field, outdoors in zip(sheltered, (risk_a, risk_b), strict=True)
                )
                writers["difference_sheltered"](tile, compute.difference(*inside))
    return extremes, downsampler.result


def _describe_raster(name: str, job: AnalysisJob, b: Site, grid: Grid) -> Raster:
    a, wording = job.site, job.wording
    if name == "ratio":
        ends = [0.1, 0.5, 0.99, 1.01, 2, 10]
        words = [number(end, "g", wording.language) for end in ends]
    else:
        ends = [-1e-5, -1e-6, -1e-8, 1e-8, 1e-6, 1e-5]
        words = [f"{'−+'[end > 0]}{risk_label(abs(end), wording.language)}" for end in ends]
    labels = [f"≤ {words[0]}", *map(" … ".join, pairwise(words)), f"> {words[-1]}"]
    style = classes_style(list(zip([*ends, np.inf], _COLOURS, labels, strict=True)))
    band = Band(wording.text(f"band_{name}"), "" if name == "ratio" else "1/year")
    tags = {**provenance(a), "site_b": b.name, "inputs_sha256_b": provenance(b)["inputs_sha256"]}
    return Raster(grid, a.frame.crs, [band], tags=tags, style=style)


def _csv_rows(result: ComparisonFindings, wording: Wording) -> Iterator[tuple[Any, ...]]:
    yield "highest_risk", "", *result["highest"].values()
    for zone in result["zones"]:
        yield "zone_area", zone["level"], *zone["area"].values()
    for measure, group, values in presentation.group_figures(result["people"]):
        yield measure, group, *values.values()
    for subgroup in result["subgroups"]:
        for key in ("individual_risk", "collective_risk"):
            yield f"subgroup_{key}", subgroup["name"], *subgroup[key].values()
    for entry in result["verdicts"]:
        verdicts = (side and side["verdict"] for side in (entry["a"], entry["b"]))
        yield "verdict", wording.criterion(entry), *verdicts, None, None


def _comparison_map(
    job: AnalysisJob, b: Site, change: Downsampled, contours: Mapping[str, Sequence[Contour]]
) -> "Figure":
    """B − A under B's plan and contours, with A's contours and moved features in another colour."""
    from riskgrid.report.maps.colours import difference_scale
    from riskgrid.report.maps.draw import draw_map

    a, wording = job.site, job.wording
    stated = a.setting("grid", "bounds") or b.setting("grid", "bounds")
    shown = replace(b, records={**b.records, "site": a.all("site")})
    shown = with_map_bounds(shown, change.grid.bounds if stated else None)
    kept = {feature.geometry for feature in b.plan}
    lines = [contour.lines for contour in contours["A"]]
    outlines: dict[str, presentation.Outline] = {
        wording.text("contours_of", side="A"): (lines, _COLOUR_OF_A, 1.3, "-"),
        wording.text("contours_of", side="B"): presentation.MAP_CONTOURS,
    }
    if former := [feature.geometry for feature in a.plan if feature.geometry not in kept]:
        outlines[wording.text("former")] = former, _COLOUR_OF_A, 0.9, ":"
    overlay = partial(presentation.draw_outlines, outlines)
    largest, title = float(np.abs(change.values).max()), wording.text("compare_map")
    scale = difference_scale(largest, wording.language) if largest else None
    notes = [wording.text("sides", a=a.name, b=b.name)]
    notes += [] if largest else [wording.text("no_difference")]
    return draw_map(shown, change, contours["B"], title, scale, notes=notes, overlay=overlay)


def section_blocks(result: ExplainedFindings, wording: Wording) -> Iterator[Block]:
    a, b = result["a"], result["b"]
    yield Text(wording.text("sides", a=a["name"], b=b["name"]))
    yield from (Text(line, "item") for line in b["changes"] if line not in a["changes"])
    for code in ("largest_fall", "largest_rise"):
        if node := result[code]:
            risk = wording.number(node["risk"])
            yield Text(wording.text(code, risk=risk, x=node["x"], y=node["y"]))
    if not (result["largest_fall"] or result["largest_rise"]):
        yield Text(wording.text("no_difference"))
    yield from explanation.change_blocks(result, wording)
    yield from map(Text, cost_sentences(result, wording))

    def cells(label: Cell, values: Pair) -> tuple[Cell, ...]:
        change = None if values["ratio"] is None else values["ratio"] - 1
        return label, values["a"], values["b"], change

    risks: dict[str, Style] = {"a": "risk", "b": "risk", "change": "percent"}
    groups = presentation.group_figures(result["people"])
    rows = [cells(wording.text("highest"), result["highest"])]
    rows += [cells(wording.group_measure(*of), values) for *of, values in groups]
    yield from wording.table("changes", {"measure": "text", **risks}, rows)
    rows = [cells(entry["name"], entry["individual_risk"]) for entry in result["subgroups"]]
    yield from wording.table("subgroups", {"subgroup": "text", **risks}, rows)
    rows = [cells(zone["level"], zone["area"]) for zone in result["zones"]]
    yield from wording.table("zones", {"level": "risk", **risks, "a": "count", "b": "count"}, rows)
    rows = [_verdict_row(entry, wording) for entry in result["verdicts"]]
    risks = {"limit": "risk", "a": "risk", "b": "risk"}
    yield from wording.table("verdicts", {"criterion": "text", **risks, "verdict": "text"}, rows)
    yield from explanation.attribution_blocks(result, wording)


def _verdict_row(entry: VerdictComparison, wording: Wording) -> tuple[Cell, ...]:
    """Under a sloping F-N line each site is judged at its own N, and so against its own limit."""
    name, sides = wording.criterion(entry), (entry["a"], entry["b"])
    judged = [side for side in sides if side]
    first, last = judged[0], judged[-1]
    limit: Cell = last["limit"]
    if first["limit"] != last["limit"]:
        limit = f"{wording.number(first['limit'])} → {wording.number(last['limit'])}"
    if first["n"] != last["n"]:
        name += f" (B: F({last['n']}))"
    verdicts = " → ".join(wording.verdict(side["verdict"]) if side else "—" for side in sides)
    return name, limit, *(side["value"] if side else None for side in sides), verdicts
