"""`riskgrid run`: the whole study, and a short account of it."""

import re
import sys
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import riskgrid
from riskgrid.cli.commands import Metres, SitePath, open_site
from riskgrid.cli.output import figure, print_table, print_warnings, say, show_progress, translate
from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.core.memory import share_one_heap

_ENFORCE = Location(argument="enforce")


def run(
    site: SitePath,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR")],
    step: Metres = None,
    exact: Annotated[bool, typer.Option("--exact")] = False,
    only: Annotated[str | None, typer.Option(metavar="rasters")] = None,
    enforce: Annotated[bool, typer.Option("--enforce")] = False,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS")] = None,
) -> None:
    from riskgrid.study.helping import with_helper

    share_one_heap()
    # A helper costs no time while this process has yet to load its own libraries.
    is_helped = not only and scheduler is None and "numba" not in sys.modules
    try:
        with with_helper(is_helped), show_progress() as progress:
            from riskgrid.cli.jit_warmup import compiling_alongside, parts_for

            loaded = open_site(site, progress)
            if enforce and only:
                raise InputError.at(_ENFORCE, "terminal.enforce_with_only")
            options: Any = {"step": step, "exact": exact, "only": only, "scheduler": scheduler}
            with compiling_alongside(parts_for(loaded, bool(only))):
                summary = riskgrid.run(loaded, output, progress=progress, **options)
    except KeyboardInterrupt:
        print(say("interrupted"), file=sys.stderr)
        raise
    print_warnings(warning["localized"] for warning in summary["warnings"])
    _print_account(summary, output)
    if enforce and not summary["verdicts"]:
        raise InputError.at(_ENFORCE, "terminal.nothing_to_enforce")
    if enforce and any(verdict["verdict"] == "failed" for verdict in summary["verdicts"]):
        raise typer.Exit(3)


def _print_account(summary: Mapping[str, Any], output: Path) -> None:
    grid, extremes = summary["grid"], summary["extremes"]
    sheets = [sheet["folder"] for sheet in summary.get("sheets", ())]
    cells = say("cells_of_sheets", sheets=len(sheets), **grid) if sheets else say("cells", **grid)
    print(say("account", name=summary["name"], count=summary["outcomes"], cells=cells) + "\n")
    over = "site" if extremes["over"] == "boundary" else "grid"
    for key in ("highest", "lowest"):
        print(say(f"{key}_on_{over}", extreme=_describe_extreme(extremes[key])))
    if extremes["highest_off_site"]:
        print(say("highest_off_site", extreme=_describe_extreme(extremes["highest_off_site"])))
    if summary["zones"]:
        print()
        print_table(say("zone_columns").split("|"), map(_zone_row, summary["zones"][::-1]))
    if summary["remarks"]:
        print("", *map(translate, summary["remarks"]), sep="\n")
    shared = (name for name in summary["outputs"] if name.partition("/")[0] not in sheets)
    files = ", ".join([*(f"{sheet}/" for sheet in sheets), *shared, "summary.json"])
    print("\n" + say("written_to", folder=output))
    print(textwrap.fill(files, 100, initial_indent="  ", subsequent_indent="  "))


def _describe_extreme(extreme: Mapping[str, Any]) -> str:
    place = say("extreme_in_sheet" if "sheet" in extreme else "extreme", **extreme)
    return f"{place} ({translate(extreme['feature'])})" if extreme["feature"] else place


def _zone_row(zone: Mapping[str, Any]) -> tuple[str, str, str]:
    note = say("partial") if zone["partial"] else "" if zone["cells"] else say("level_not_reached")
    return re.sub("[.,]00", "", figure(zone["level"], ".2e")), figure(zone["area"], ",.0f"), note
