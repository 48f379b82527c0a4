"""The analyses that `[analysis]` asks for, and the report's page, document and workbook."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from riskgrid import __version__
from riskgrid.core.progress import Stage
from riskgrid.report.documents import write_report
from riskgrid.report.documents.content import Chapter, Report, Table
from riskgrid.report.documents.page_tables import guide_of
from riskgrid.site.outlines import Outline
from riskgrid.site.report_files import UserText, outline_of, read_styles, read_text
from riskgrid.study.context import Study

if TYPE_CHECKING:
    from riskgrid.report.sections.facts import Facts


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


def write_reports(study: Study) -> None:
    formats, result = study.site.setting("report", "formats"), study.result
    if not formats:
        return
    if "html" in formats:
        from riskgrid.report.documents.page_map import live_map
        from riskgrid.report.documents.page_places import places_of

        nodes, overview, contours = result.node_causes, result.risk.downsampled, result.contours
        places = places_of(result, study.language)
        live = live_map(study.site, nodes, overview, contours, result.step, result.exact, places)
    report = _compose_report(study, illustrated=set(formats) != {"xlsx"})
    # The last is the first that this process takes back from a helper.
    for kind, file in (("docx", "report.docx"), ("xlsx", "tables.xlsx"), ("html", "report.html")):
        if kind in formats:
            result.progress(Stage("run.writing_file", file=file), 0, 0)
            more = (live, guide_of(study.site, study.summary)) if kind == "html" else ()
            study.write_aside(file, write_report, report, *more)


def _compose_report(study: Study, illustrated: bool) -> Report:
    from riskgrid.report.sections import (
        basis,
        causes,
        conclusions,
        domino,
        inputs,
        land_use,
        methods,
        money,
        occupied_buildings,
        rooms,
        scenarios,
        situational_plans,
        worked,
    )
    from riskgrid.report.sections.facts import Facts

    site, result = study.site, study.result
    grids = worked.node_grids(site, result.field, result.diagnostics)
    outline, styles = outline_of(site), read_styles(site)
    texts = {n: own for n in (outline.named() if outline else ()) if (own := read_text(site, n))}
    files = {name: raw for own in texts.values() for name, raw in own.files.items()}
    files |= {site.setting("report", "styles"): styles} if styles else {}
    checksums = {name: hashlib.sha256(raw).hexdigest() for name, raw in files.items()}
    point = _choose_worked_point(study)
    study.collect()
    facts = Facts(
        site,
        {**study.summary, "inputs": {**study.summary["inputs"], **checksums}},
        result.diagnostics.warnings,
        result.people,
        study.pictures,
        point,
        illustrated,
        result.given_crs,
        study.maps,
        result.shelter_risks,
    )
    parts = (
        conclusions,
        causes,
        rooms,
        scenarios,
        situational_plans,
        domino,
        money,
        land_use,
        occupied_buildings,
        inputs,
        methods,
        worked,
        basis,
    )
    chapters = [chapter for part in parts for chapter in part.chapters(facts)]
    note = facts.limits_note(facts.limits) if study.chapters and facts.limits else ""
    for chapter in study.chapters:
        noted = _change_tables(chapter, lambda t: replace(t, note=f"{t.note} {note}".strip()))
        chapters.append(noted if note else chapter)
    chapters.sort(key=lambda chapter: chapter.order)
    subtitle = facts.say("subtitle")
    if outline:
        chapters = _lay_out(study, facts, outline, chapters, texts)
        subtitle = outline.title("subtitle", study.language)
    if "xlsx" not in site.setting("report", "formats"):
        chapters = [_change_tables(c, partial(replace, in_workbook=False)) for c in chapters]
    maker = f"riskgrid {__version__}"
    return Report(site.name, subtitle, study.language, maker, chapters, grids, styles)


def _lay_out(
    study: Study,
    facts: "Facts",
    outline: Outline,
    chapters: list[Chapter],
    texts: Mapping[str, UserText],
) -> list[Chapter]:
    """The chapters by the outline, with those that only outlines have."""
    from riskgrid.report.sections import components, conclusions, methods, plant, sources
    from riskgrid.report.template import Layout
    from riskgrid.results.component_risk import component_risks

    site, diagnostics = study.site, study.result.diagnostics
    risks = component_risks(site, facts.people_risk)
    given = [_change_tables(c, partial(components.with_codes, facts)) for c in chapters]
    given += plant.chapters(facts) + components.chapters(facts, risks) + sources.chapters(facts)
    layout = Layout(site, outline, given + components.summaries(facts, risks, outline), texts)
    if not layout.missing:
        return layout.chapters
    diagnostics.warn("templates.texts_missing", files=tuple(layout.missing))
    # Only the layout shows what is missing, so the chapters that count warnings are made again.
    facts = replace(facts, warnings=diagnostics.warnings)
    given += conclusions.verdicts_chapter(facts) + methods.provenance_chapter(facts)
    return Layout(
        site, outline, given + components.summaries(facts, risks, outline), texts
    ).chapters


def _change_tables(chapter: Chapter, change: Callable[[Table], Table]) -> Chapter:
    blocks = [change(block) if isinstance(block, Table) else block for block in chapter.blocks]
    return replace(chapter, blocks=blocks)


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
