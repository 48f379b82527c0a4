"""In a worker: running a study, and saying what it found."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import riskgrid
from riskgrid.core.messages import Message, localize, text
from riskgrid.core.progress import Stage
from riskgrid.report.documents.content import Block, Table, TableColumn, Text
from riskgrid.workbench.studies.kinds import KINDS
from riskgrid.workbench.worker_process import Job

#: The columns of the table of resolution, by their keys in its result.
_STEP_COLUMNS: dict[str, Any] = {
    **{"step": "exact", "cells": "count", "field_error": "percent", "peak_error": "percent"},
    **{"area_error": "percent", "contour_shift": "amount"},
}


@dataclass(frozen=True)
class Findings:
    """What a result folder holds, in one language."""

    blocks: list[Block]
    warnings: list[str]
    files: list[str]
    #: Whether a file of the site has changed since.
    is_outdated: bool
    #: For the best place, the changes that put it there.
    changes: Mapping[str, Any] | None


def run_study(job: Job, function: str, site: Path, output: Path, options: dict[str, Any]) -> None:
    job.progress(Stage("terminal.reading"), 0, 0)
    getattr(riskgrid, function)(site, output=output, progress=job.progress, **options)


def list_choices(job: Job) -> dict[str, dict[str, Message | str]]:
    """For each option that is picked, its values and their labels."""
    from riskgrid.hazards.methodology import methodology_names
    from riskgrid.results.people.verdicts import group_label
    from riskgrid.site.people import subgroups_of

    if (site := job.site) is None:
        return {}
    subgroups, scenarios = subgroups_of(site), site.all("scenario")
    polygons = [f.name for f in site.plan if f.name and f.geometry.area]
    units = [
        place.name if "on" in record.values else record.id
        for record in scenarios
        for place in record.places
    ]
    names = {
        "subgroup": [subgroup.name for subgroup in subgroups],
        "building": [
            name for name in polygons if name not in (site.setting("site", "boundary") or ())
        ],
        "within": polygons,
        "unit": units,
        "b": [record.id for record in site.all("variant")],
    }
    choices: dict[str, dict[str, Message | str]] = {
        option: {str(name): name for name in values if name} for option, values in names.items()
    }
    choices["methodologies"] = {
        name: Message(f"workbench.start_method_{name}") for name in methodology_names()
    }
    return {**choices, "group": {s.group: group_label(s.group) for s in subgroups}}


def read_findings(job: Job, study: str, folder: Path, language: str) -> Findings | None:
    """None if the folder has no results of this study."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
    except (OSError, ValueError):
        return None
    if summary.get("command") != KINDS[study].function.replace("_", "-"):
        return None
    inputs = summary["inputs"].items()
    return Findings(
        _blocks(study, summary, language),
        [w["text" if language == "en" else "localized"] for w in summary["warnings"]],
        [*summary["outputs"], "summary.json"],
        job.site is None
        or bool(job.faults)
        or any(job.site.inputs.get(name) != digest for name, digest in inputs),
        summary["positions"][0]["changes"] if study == "place" else None,
    )


def _blocks(study: str, summary: Mapping[str, Any], language: str) -> list[Block]:
    from riskgrid.analysis.sections import blocks_of

    if study == "run":
        return [Text(localize(remark, language)) for remark in summary["remarks"]]
    if study != "resolution":
        return blocks_of(study, summary, language)
    step, percent = summary["recommended_step"], 100 * summary["tolerance"]
    code = "terminal.no_step_suffices" if step is None else "terminal.recommended_step"
    columns = [
        TableColumn(text(f"workbench.column_{key}", language), style)
        for key, style in _STEP_COLUMNS.items()
    ]
    rows = [[row[key] for key in _STEP_COLUMNS] for row in summary["steps"]]
    title = text("terminal.reference_step", language, step=summary["reference"]["step"])
    advice = Text(text(code, language, step=step, percent=percent))
    return [advice, Table("steps", title, columns, rows)]
