"""The commands of the analyses, with `resolution` and `simulate`.

A command's parameters have the names of its public function's, so it passes on its `locals()`.
"""

import re
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import riskgrid
from riskgrid.cli import commands
from riskgrid.cli.commands import AsJson, Metres, Name, OptionalFolder, SitePath, open_site
from riskgrid.cli.output import (
    figure,
    group_label,
    print_answer,
    print_table,
    say,
    show_progress,
    terminal,
    translate,
)
from riskgrid.core.messages import Message
from riskgrid.core.progress import Progress, Stage

_Point = Annotated[str | None, typer.Option(metavar="X,Y")]
_Method = Annotated[str, typer.Option(metavar="NAME")]
_Names = Annotated[list[str] | None, typer.Option(metavar="NAME")]
_Seed = Annotated[int, typer.Option(metavar="S")]
_Count = Annotated[int, typer.Option(metavar="N")]

_PLAIN_SIGNS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−—\N{NO-BREAK SPACE}", "-0123456789-- ")
#: The columns of `resolution` but the last, with their formats.
_STEP_SPECS = {
    **{"step": "g", "cells": ",", "seconds": ".2f", "memory_mb": ".1f", "raster_mb": ".2f"},
    **dict.fromkeys(("field_error", "peak_error", "area_error"), ".2%"),
}
#: The options that are typed as text, and what reads each.
_PARSERS: dict[str, Callable[[str, str], Any]] = {
    **dict.fromkeys(("at", "turns", "steps"), commands.parse_lengths),
    **dict.fromkeys(("change", "tolerance"), commands.parse_share),
    "size": lambda text, name: commands.parse_lengths(text.replace("x", ","), name),
}


def _answer(command: str, show: Callable | None = None, /, **given: Any) -> None:
    """Call the command's public function, and print the result by `show` or as the report does."""
    site, as_json = open_site(given.pop("site")), given.pop("as_json")
    arguments = {
        name: _PARSERS[name](value, name) if name in _PARSERS else value
        for name, value in given.items()
        if value not in (None, [])
    }
    with show_progress() as progress:
        told = partial(_announce_reference, progress)
        result = getattr(riskgrid, command)(site, progress=told, **arguments)
    print_answer(result, as_json, show or partial(_print_section, command), given["output"])


def _announce_reference(progress: Progress, stage: Stage, done: int, total: int) -> None:
    """A reference's size gets a line of its own, since progress is not shown at once or kept."""
    if getattr(stage.phrase, "code", "") == "analysis.stage_reference":
        print(translate(stage), file=sys.stderr, flush=True)
        stage = Stage("analysis.stage_computing_reference")
    progress(stage, done, total)


def importance(
    site: SitePath,
    at: _Point = None,
    subgroup: Name = None,
    group: Name = None,
    n: Annotated[int | None, typer.Option("--n", "-n", metavar="N")] = None,
    method: _Method = "split",
    output: OptionalFolder = None,
    step: Metres = None,
    as_json: AsJson = False,
) -> None:
    _answer("importance", **locals())


def compare(
    a: Annotated[Path, typer.Argument(metavar="A")],
    b: Annotated[str, typer.Argument(metavar="B")],
    output: OptionalFolder = None,
    step: Metres = None,
    no_attribution: Annotated[bool, typer.Option("--no-attribution")] = False,
    as_json: AsJson = False,
) -> None:
    site = open_site(a)
    variants = [record.id for record in site.all("variant")]
    # A folder of earlier results may have a variant's name.
    exists = Path(b.split("#")[0]).exists() or Path(b).exists()
    is_path = b not in variants and (exists or not variants)
    with show_progress() as progress:
        other = riskgrid.load_site(b) if is_path else b
        result = riskgrid.compare(
            site, other, output, step=step, attribution=not no_attribution, progress=progress
        )
    print_answer(result, as_json, partial(_print_section, "compare"), output)


def compare_methods(
    site: SitePath,
    methodologies: Annotated[
        list[str] | None, typer.Option("--methodology", "-m", metavar="NAME")
    ] = None,
    output: OptionalFolder = None,
    step: Metres = None,
    as_json: AsJson = False,
) -> None:
    _answer("compare_methods", partial(_print_section, "methods"), **locals())


def alarp(
    site: SitePath,
    measures: Annotated[list[str] | None, typer.Option("--measure", metavar="NAME")] = None,
    cheapest: bool = True,
    output: OptionalFolder = None,
    as_json: AsJson = False,
) -> None:
    _answer("alarp", **locals())


def sensitivity(
    site: SitePath,
    measure: Name = None,
    at: _Point = None,
    subgroup: Name = None,
    group: Name = None,
    method: _Method = "split",
    parameters: Annotated[list[str] | None, typer.Option("--parameter", metavar="ADDRESS")] = None,
    change: Annotated[str, typer.Option(metavar="SHARE")] = "10%",
    output: OptionalFolder = None,
    as_json: AsJson = False,
) -> None:
    _answer("sensitivity", **locals())


def uncertainty(
    site: SitePath,
    output: OptionalFolder = None,
    samples: _Count = 1000,
    seed: _Seed = 0,
    level: Annotated[float | None, typer.Option(metavar="RISK")] = None,
    step: Metres = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS")] = None,
    as_json: AsJson = False,
) -> None:
    _answer("uncertainty", **locals())


def place(
    site: SitePath,
    building: Name = None,
    size: Annotated[str | None, typer.Option(metavar="M,M")] = None,
    unit: Name = None,
    within: _Names = None,
    near: _Names = None,
    walk: Metres = None,
    shelter: Name = None,
    group: Name = None,
    clearance: Metres = None,
    turns: Annotated[str | None, typer.Option(metavar="DEG,...")] = None,
    step: Metres = None,
    count: _Count = 5,
    output: OptionalFolder = None,
    as_json: AsJson = False,
) -> None:
    _answer("place", _print_positions, **locals())


def _print_positions(result: Mapping[str, Any]) -> None:
    from riskgrid.readers.changes import toml_of

    _print_section("place", result)
    print("", say("try_position"), "[variant.placed]", sep="\n")
    for address, value in result["positions"][0]["changes"].items():
        print(f"{address} = {toml_of(value)}")


def _print_section(command: str, result: Mapping[str, Any]) -> None:
    """The text and tables that the report has for this analysis."""
    from riskgrid.analysis.sections import blocks_of
    from riskgrid.report.documents.content import Table, Text, written

    language = terminal.language
    for number, block in enumerate(blocks_of(command, result, language)):
        if isinstance(block, Text):
            lead = {"item": "  ", "heading": "\n" * bool(number)}.get(block.kind, "")
            print(lead + _simplify_signs(block.words))
        elif isinstance(block, Table):
            print(f"\n{_simplify_signs(block.title)}")
            styles, rows = [column.style for column in block.columns], []
            for row in block.rows[: block.shown]:
                cells = zip(row, styles, strict=True)
                rows.append([_simplify_signs(written(*cell, language)) for cell in cells])
            print_table([_simplify_signs(column.title) for column in block.columns], rows)
            if more := len(block.rows) - len(rows):
                print(say("more_rows", count=more))


def _simplify_signs(words: str) -> str:
    """2.15·10⁻⁶ as 2.15e-6, which any console shows and any program reads."""
    return re.sub("·10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", "e", words).translate(_PLAIN_SIGNS).replace("→", "->")


def resolution(
    site: SitePath,
    steps: Annotated[str, typer.Option(metavar="M,M,...")] = "20,10,5,2,1",
    tolerance: Annotated[str, typer.Option(metavar="SHARE")] = "5%",
    judge: Annotated[str, typer.Option(metavar="WHAT")] = "all",
    every_step: Annotated[bool, typer.Option("--every-step")] = False,
    output: OptionalFolder = None,
    as_json: AsJson = False,
) -> None:
    _answer("resolution", _print_errors, **locals())


def _print_errors(result: Mapping[str, Any]) -> None:
    print(say("reference_step", step=result["reference"]["step"]))
    if skipped := result["skipped_steps"]:
        print(translate(Message("analysis.skipped_steps", steps=skipped)))
    print(translate(Message(f"analysis.judged_{result['judge']}")) + "\n")
    print_table(say("step_columns").split("|"), map(_step_row, result["steps"]))
    step = result["recommended_step"]
    code = "no_step_suffices" if step is None else "recommended_step"
    code = f"analysis.{code}_by_contours" if result["judge"] == "contours" else f"terminal.{code}"
    print("\n" + translate(Message(code, step=step, percent=100 * result["tolerance"])))


def _step_row(row: Mapping[str, Any]) -> tuple[str, ...]:
    shift = row["contour_shift"]
    figures = (figure(row[key], spec) for key, spec in _STEP_SPECS.items())
    return *figures, say("contour_lost") if shift is None else figure(shift, ".2f")


def simulate(
    site: SitePath,
    accidents: Annotated[int | None, typer.Option(metavar="N")] = None,
    seed: _Seed = 0,
    group: Annotated[str, typer.Option(metavar="NAME")] = "all",
    output: OptionalFolder = None,
    as_json: AsJson = False,
) -> None:
    _answer("simulate", _print_curve, **locals())


def _print_curve(result: Mapping[str, Any]) -> None:
    print(say("accidents_drawn", count=result["accidents"], years=result["years"]))
    print(say("curve_title", group=group_label(result["group"])) + "\n")
    print_table(say("curve_columns").split("|"), map(_curve_row, result["curve"]))
    code = "curve_agrees" if result["agrees"] else "curve_disagrees"
    print("\n" + say(code, percent=100 * result["confidence"]))


def _curve_row(row: Mapping[str, Any]) -> tuple[object, ...]:
    frequencies = (figure(row[key], ".3e") for key in ("frequency", "low", "high", "computed"))
    return row["n"], *frequencies, "" if row["within"] else say("outside_band")
