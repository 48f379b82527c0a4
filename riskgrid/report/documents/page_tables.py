"""Every row of the page's tables, and the links from their figures to formulas and inputs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from riskgrid.core.messages import catalogue, localize, text
from riskgrid.hazards.model import described
from riskgrid.report.documents.content import Cell, Report, Table, Text, format_table
from riskgrid.site.description import Site

#: For the figures that no one scenario gives: the heading of their formulas, as its code in the
#: catalogue `report`, the table of their inputs, and the tables that they stand in.
_TOTALS = (
    ("section_people", "given_people", "verdicts over_limit people traffic indices fn pipelines"),
    ("section_people", "given_people", "ranked casualties group_tolls"),
    ("section_people", "given_people", "component_risk component_groups component_fn"),
    ("risk_heading", "given_scenario", "verdicts extremes zones points terms"),
    ("risk_heading", "given_shelter", "shelters"),
    ("probit_heading", "", "lethality"),
    ("", "given_room", "room_explosions room_blocking room_risk installations"),
)


@dataclass(frozen=True)
class Guide:
    """What the page tells beyond the chapters."""

    #: Those of the summary, failed first; None where the page is not that of a study.
    verdicts: list[Mapping[str, Any]] | None = None
    #: For an end state or a node of a tree: its scenario as stated, and its formulas' headings.
    subjects: Mapping[str, tuple[str, list[str]]] = field(default_factory=dict)


def guide_of(site: Site, summary: Mapping[str, Any]) -> Guide:
    from riskgrid.scenarios.expansion import outcomes_of

    language, outcomes = site.setting("site", "language"), outcomes_of(site)
    words = catalogue(language, "correlations")
    by_case: dict[int, dict[str, None]] = {}
    for group in outcomes:
        titles = [described(model, "title", language) for model in group.models]
        used = (name for by_step in group.correlations for name in by_step.values())
        titles += [words[f"{name}_title"] for name in used if f"{name}_formulas" in words]
        for number in set(group.case.tolist()):
            by_case.setdefault(id(outcomes.cases[number]), {}).update(dict.fromkeys(titles))
    subjects: dict[str, tuple[str, list[str]]] = {}

    def add(name: str, scenario: str, headings: Mapping[str, None]) -> None:
        known = subjects.setdefault(localize(name, language), (localize(scenario, language), []))[1]
        known += [heading for heading in headings if heading not in known]

    for case in outcomes.cases:
        add(case.name, case.scenario, by_case.get(id(case), {}))
    for root, scenario in {c.incident: c.scenario for c in outcomes.cases if c.incident}.items():
        for node in root.walk():
            add(node.name, scenario, {h: None for c in node.cases for h in by_case.get(id(c), ())})
    verdicts = sorted(summary["verdicts"], key=lambda verdict: verdict["verdict"] != "failed")
    return Guide(verdicts, subjects)


def heading_ids(report: Report) -> dict[int, str]:
    """The anchor of each heading within a chapter, by the block's `id`."""
    return {
        id(block): f"heading-{chapter.name}-{number}"
        for chapter in report.chapters
        for number, block in enumerate(chapter.blocks)
        if isinstance(block, Text) and block.kind == "heading"
    }


def table_data(report: Report, guide: Guide) -> dict[str, Any]:
    """What tables.js reads. A link is kept only if the page has its target."""
    ids, language = heading_ids(report), report.language
    # A heading of the methods wins over another of the same words.
    chapters = sorted(report.chapters, key=lambda chapter: chapter.name == "methods")
    anchors = {
        block.words: ids[id(block)]
        for chapter in chapters
        for block in chapter.blocks
        if isinstance(block, Text) and id(block) in ids
    }
    tables = {table.name: _encode_table(table, language) for table in report.tables()}
    for code, inputs, names in _TOTALS:
        anchor = anchors.get(text(f"report.{code}", language)) if code else None
        excerpts = (f"{name}_first" for name in names.split())
        for table in filter(None, map(tables.get, [*names.split(), *excerpts])):
            if anchor or not code:
                table["formulas"] += filter(None, [anchor])
                table["inputs"] += [inputs] * (inputs in tables)
    subjects = [
        [name, scenario, [anchors[heading] for heading in headings if heading in anchors]]
        for name, (scenario, headings) in guide.subjects.items()
    ]
    return {"tables": list(tables.values()), "subjects": subjects}


def _encode_table(table: Table, language: str) -> dict[str, Any]:
    """By columns, which deflates well: the cells as printed, and the numbers behind them."""
    whole = format_table(replace(table, shown=len(table.rows), grouped=False), language)
    return {
        "name": table.name,
        "grouped": table.grouped,
        "marked": sorted(table.marked),
        "cells": list(zip(*whole.rows, strict=True)) or [()] * len(table.columns),
        "values": [
            [_value(row[n], column.style) for row in table.rows] if whole.numeric[n] else None
            for n, column in enumerate(table.columns)
        ],
        "formulas": [],
        "inputs": [],
    }


def _value(cell: Cell, style: str) -> float | None:
    """In the unit in which it is printed."""
    if cell is None or isinstance(cell, str) or not math.isfinite(cell):
        return None
    return float(f"{cell * (100 if style == 'percent' else 1):.9g}")
