"""Putting a report together from its sections. It reads no file, so any process can do it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from riskgrid import __version__
from riskgrid.core.messages import Message
from riskgrid.report.documents.content import Chapter, NodeGrid, Report, Table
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
from riskgrid.site.description import Site
from riskgrid.site.outlines import Outline
from riskgrid.site.report_files import UserText, outline_of

#: The sections before the inputs, and those after them.
_RESULTS = (
    *(conclusions, causes, rooms, scenarios, situational_plans),
    *(domino, money, land_use, occupied_buildings),
)
_METHODS = (methods, worked, basis)


def start_input_chapters(
    site: Site, summary: Mapping[str, Any], illustrated: bool
) -> Callable[[], list[Chapter]]:
    """Those of the inputs and the event trees. Of the summary they need only the `grid`."""
    return inputs.start_chapters(Facts(site, summary, (), None, (), None, illustrated))


def input_chapters(site: Site, summary: Mapping[str, Any], illustrated: bool) -> list[Chapter]:
    """The same chapters as one job."""
    return start_input_chapters(site, summary, illustrated)()


def compose_report(
    site: Site,
    facts: Facts,
    of_inputs: Sequence[Chapter],
    of_analyses: Sequence[Chapter],
    texts: Mapping[str, UserText],
    grids: Sequence[NodeGrid],
    styles: bytes | None,
) -> tuple[Report, tuple[Message, ...]]:
    """The report, and the warnings that it adds to those of `facts`."""
    chapters = [*(chapter for part in _RESULTS for chapter in part.chapters(facts)), *of_inputs]
    chapters += (chapter for part in _METHODS for chapter in part.chapters(facts))
    note = facts.limits_note(facts.limits) if of_analyses and facts.limits else ""
    for chapter in of_analyses:
        noted = _change_tables(chapter, lambda t: replace(t, note=f"{t.note} {note}".strip()))
        chapters.append(noted if note else chapter)
    chapters.sort(key=lambda chapter: chapter.order)
    subtitle = facts.say("subtitle")
    warnings: tuple[Message, ...] = ()
    if outline := outline_of(site):
        chapters, warnings = _lay_out(facts, outline, chapters, texts)
        subtitle = outline.title("subtitle", facts.language)
    if "xlsx" not in site.setting("report", "formats"):
        chapters = [_change_tables(c, partial(replace, in_workbook=False)) for c in chapters]
    maker = f"riskgrid {__version__}"
    return Report(site.name, subtitle, facts.language, maker, chapters, grids, styles), warnings


def _lay_out(
    facts: Facts, outline: Outline, chapters: list[Chapter], texts: Mapping[str, UserText]
) -> tuple[list[Chapter], tuple[Message, ...]]:
    """The chapters by the outline, with those that only outlines have; and what is missing."""
    from riskgrid.report.sections import components, plant, sources
    from riskgrid.report.template import Layout
    from riskgrid.results.component_risk import component_risks

    site = facts.site
    risks = component_risks(site, facts.people_risk)
    given = [_change_tables(c, partial(components.with_codes, facts)) for c in chapters]
    given += plant.chapters(facts) + components.chapters(facts, risks) + sources.chapters(facts)
    layout = Layout(site, outline, given + components.summaries(facts, risks, outline), texts)
    if not layout.missing:
        return layout.chapters, ()
    missing = Message("templates.texts_missing", files=tuple(layout.missing))
    # Only the layout shows what is missing, so the chapters that count warnings are made again.
    facts = replace(facts, warnings=(*facts.warnings, missing))
    given += conclusions.verdicts_chapter(facts) + methods.provenance_chapter(facts)
    layout = Layout(site, outline, given + components.summaries(facts, risks, outline), texts)
    return layout.chapters, (missing,)


def _change_tables(chapter: Chapter, change: Callable[[Table], Table]) -> Chapter:
    blocks = [change(block) if isinstance(block, Table) else block for block in chapter.blocks]
    return replace(chapter, blocks=blocks)
