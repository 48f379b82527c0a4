"""The analyses that `[analysis]` asks for, and the report's page, document and workbook."""

import hashlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from riskgrid.core.memory import release_freed_memory
from riskgrid.core.messages import Message
from riskgrid.core.progress import Stage
from riskgrid.engine.workers import current_cluster
from riskgrid.report.documents import write_report
from riskgrid.report.documents.content import Report
from riskgrid.site.report_files import outline_of, read_styles, read_text
from riskgrid.study.context import Study
from riskgrid.study.site_jobs import start_site_job


def write_analyses(study: Study) -> None:
    site = study.site
    if not site.all("analysis"):
        return
    from riskgrid.analysis.comparison.api import compared_sites, write_comparison
    from riskgrid.analysis.importance.api import usual_measures, write_importance
    from riskgrid.analysis.measure import named_measure
    from riskgrid.analysis.methods.api import write_methods
    from riskgrid.analysis.presentation import AnalysisJob
    from riskgrid.analysis.sections import section_of
    from riskgrid.analysis.sensitivity.api import CHANGE, write_sensitivity
    from riskgrid.analysis.siting.api import write_places
    from riskgrid.analysis.siting.buildable_area import SitingRequest
    from riskgrid.analysis.uncertainty.api import write_uncertainty

    table, step = site.table("analysis"), study.result.step
    asked, summary = table.values, study.summary.setdefault("analysis", {})

    def add(name: str, analyse: Callable[[AnalysisJob], Mapping[str, Any]]) -> None:
        """`name` is the folder's: the analysis's command, numbered where it may be repeated."""
        (folder := study.folder / name).mkdir()
        job = AnalysisJob(site, folder, study.result.diagnostics, study.result.progress)
        summary[name] = analyse(job)
        study.chapters.append(section_of(name.partition("_")[0], summary[name], job))

    if asked.get("importance"):
        add("importance", partial(write_importance, usual_measures(site), step))
    if "sensitivity" in asked:
        measure = named_measure(site, asked["sensitivity"], origin=table.origin_of("sensitivity"))
        add("sensitivity", partial(write_sensitivity, measure, (), CHANGE))
    if "samples" in asked:
        seed = site.setting("analysis", "seed")
        add("uncertainty", partial(write_uncertainty, asked["samples"], seed, step, None))
    for number, other in enumerate(compared_sites(site), 1):
        add(f"compare_{number}", partial(write_comparison, other, step))
    if names := asked.get("methodologies"):
        add("methods", partial(write_methods, names, table.origin_of("methodologies"), step))
    for number, record in enumerate(asked.get("place", ()), 1):
        add(f"place_{number}", partial(write_places, SitingRequest(record.values, record)))


def start_reports(study: Study) -> None:
    """The chapters of inputs need no result, so other processes can start on them at once."""
    from riskgrid.report.compose import input_chapters, start_input_chapters

    if formats := study.site.setting("report", "formats"):
        given = {"grid": study.summary["grid"]}, set(formats) != {"xlsx"}
        if current_cluster():
            study.input_chapters = start_site_job(study.site, input_chapters, *given)
        else:
            study.input_chapters = start_input_chapters(study.site, *given)


def find_causes(study: Study) -> None:
    """For the page's map. They take one core, so they are found while the maps are drawn."""
    if "html" in study.site.setting("report", "formats"):
        _ = study.result.node_causes


def write_reports(study: Study) -> None:
    site, result = study.site, study.result
    if not (formats := site.setting("report", "formats")):
        return
    if result.people:
        result.people.evaluator.release_fields()
        release_freed_memory()
    composing, waiting = _start_composing(study), list[Callable[[], Any]]()
    if "html" in formats:
        from riskgrid.report.documents.page_map import live_map
        from riskgrid.report.documents.page_places import places_of
        from riskgrid.report.documents.page_tables import guide_of

        waiting.append(start_site_job(site, guide_of, {"verdicts": study.summary["verdicts"]}))
        nodes, overview, contours = result.node_causes, result.risk.downsampled, result.contours
        shown = nodes, overview, contours, result.step, result.exact
        waiting.insert(0, start_site_job(site, live_map, *shown, places_of(result, study.language)))
    report, warnings = composing()
    result.diagnostics.add(warnings)

    def write(file: str, *more: Any) -> None:
        if file.rpartition(".")[2] in formats:
            result.progress(Stage("run.writing_file", file=file), 0, 0)
            study.write_aside(file, write_report, report, *more)

    write("tables.xlsx")
    for_page = [wait() for wait in waiting]
    study.collect(only_pictures=True)
    report = report.with_pictures(study.pictures)
    write("report.docx")
    write("report.html", *for_page)


def _start_composing(study: Study) -> Callable[[], tuple[Report, tuple[Message, ...]]]:
    from riskgrid.report.compose import compose_report
    from riskgrid.report.sections.facts import Facts
    from riskgrid.report.sections.worked import node_grids

    site, result = study.site, study.result
    grids = node_grids(site, result.field, result.diagnostics)
    outline, styles = outline_of(site), read_styles(site)
    texts = {n: own for n in (outline.named() if outline else ()) if (own := read_text(site, n))}
    files = {name: raw for own in texts.values() for name, raw in own.files.items()}
    files |= {site.setting("report", "styles"): styles} if styles else {}
    checksums = {name: hashlib.sha256(raw).hexdigest() for name, raw in files.items()}
    point, inputs = _choose_worked_point(study), study.input_chapters()
    facts = Facts(
        site,
        {**study.summary, "inputs": {**study.summary["inputs"], **checksums}},
        result.diagnostics.warnings,
        result.people,
        study.picture_names,
        point,
        set(site.setting("report", "formats")) != {"xlsx"},
        result.given_crs,
        study.maps,
        result.shelter_risks,
    )
    return start_site_job(site, compose_report, facts, inputs, study.chapters, texts, grids, styles)


def _choose_worked_point(study: Study) -> tuple[float, float, str] | None:
    """The one asked for, or the point of interest with most risk, or a node within the zones."""
    asked, result = study.site.setting("report", "point"), study.result
    if isinstance(asked, tuple):
        return asked[0], asked[1], ""
    points = result.people.points if result.people else []
    if named := [point for point in points if (point.name == asked if asked else point.risk > 0)]:
        best = max(named, key=lambda point: point.risk)
        return best.x, best.y, best.name
    node = result.risk.typical_node() or result.highest_point()
    return node and (*node, "")
