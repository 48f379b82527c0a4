"""`riskgrid.sensitivity`, with its files, its tornado chart and its section of the report."""

import os
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from riskgrid.analysis import presentation
from riskgrid.analysis.measure import Measure, named_measure, point_measure, subgroup_measure
from riskgrid.analysis.parameter import parameter_label
from riskgrid.analysis.presentation import BLUE, ORANGE, AnalysisJob, Wording, label_bars, new_chart
from riskgrid.analysis.sensitivity import compute
from riskgrid.analysis.sensitivity.compute import SensitivityFindings
from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import number
from riskgrid.core.progress import Progress, silent
from riskgrid.export.files import write_csv
from riskgrid.export.result_context import Answer
from riskgrid.loading.load import SiteLike, as_site, reusing_work
from riskgrid.report.documents.content import Block, Style, Text
from riskgrid.results.point import point_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = ("tornado",)
#: The share by which each parameter is moved, unless the caller gives another.
CHANGE = 0.1
_MOST_BARS = 18
_CSV_COLUMNS = (
    *("address", "records", "value", "slope", "elasticity", "law"),
    *("low", "high", "at_low", "at_high", "origin"),
)


class Sensitivity(Answer, SensitivityFindings):
    """What `sensitivity` returns."""


@reusing_work
def sensitivity(
    site: SiteLike,
    output: str | os.PathLike[str] | None = None,
    *,
    measure: str | None = None,
    at: Sequence[float] | None = None,
    subgroup: str | None = None,
    group: str | None = None,
    method: str = "split",
    parameters: Sequence[str] = (),
    change: float = CHANGE,
    progress: Progress = silent,
) -> Sensitivity:
    """How strongly one measure of risk R depends on each stated number P: ΔR/ΔP and elasticity.

    - `site`: a site or its path.
    - `output`: a folder for the files. By default none are written.
    - `measure`: `collective`, `f10`, `social_cost`, or `area`, which is risk summed over the
      ground. By default `collective` if the site has people, and otherwise `area`.
    - `at`: instead, the risk outdoors at this easting and northing, m.
    - `subgroup`: instead, the individual risk of this subgroup.
    - `group`: the group that `measure` is of. By default everyone.
    - `method`: how deaths are counted: `split` (the default), `mean` or `binomial`.
    - `parameters`: the addresses to vary, with wildcards, such as `"*.frequency"`. By default all.
    - `change`: the share by which each is moved both ways, from 0.001 to 0.9. By default 0.1.
    - `progress`: called with the stage, the parts done and the parts in all.

    The folder gets sensitivity.csv, tornado.png and summary.json.
    """
    site, warnings = as_site(site), []
    if not 1e-3 <= change <= 0.9:
        origin = Location(argument="change")
        raise InputError.at(origin, "analysis_faults.bad_change", percent=100.0 * change)
    if sum(choice is not None for choice in (measure or group, at, subgroup)) > 1:
        origin = Location(entries=(Entry("", "sensitivity"),))
        raise InputError.at(origin, "analysis_faults.many_measures")
    if at is not None:
        chosen = point_measure(at)
        warnings = list(point_warnings(site, *chosen.xy))
    elif subgroup is not None:
        chosen = subgroup_measure(site, subgroup)
    else:
        chosen = named_measure(site, measure, group, method)
    patterns = [parameters] if isinstance(parameters, str) else parameters
    analyse = partial(write_sensitivity, chosen, patterns, change)
    return presentation.run_analysis("sensitivity", site, output, progress, analyse, warnings)


def write_sensitivity(
    measure: Measure, patterns: Sequence[str], change: float, job: AnalysisJob
) -> SensitivityFindings:
    """Vary the parameters that fit the patterns, and write the files if there is a folder."""
    result = compute.vary_parameters(job, measure, compute.find_parameters(job, patterns), change)
    if job.folder:
        rows = ([*map(row.get, _CSV_COLUMNS)] for row in result["parameters"])
        write_csv(job.path("sensitivity.csv"), _CSV_COLUMNS, rows)
        job.save_picture("tornado", _tornado_figure(job, result))
    return result


def _tornado_figure(job: AnalysisJob, result: SensitivityFindings) -> "Figure":
    wording, base = job.wording, result["measure"]["value"]
    rows = [row for row in result["parameters"] if row["swing"] > 0][:_MOST_BARS]
    title = f"{job.site.name}\n{wording.measure(result['measure'])}"
    figure = new_chart(11.5, 2.2 + 0.32 * max(len(rows), 2), title)
    axes, unit = figure.add_subplot(), 100 / base if base else 1.0
    lows, highs = [row["at_low"] for row in rows], [row["at_high"] for row in rows]
    for end, values, colour, shift in (("low", lows, BLUE, -0.19), ("high", highs, ORANGE, 0.19)):
        changes, label = (np.array(values) - base) * unit, wording.text(f"tornado_{end}")
        axes.barh(np.arange(len(rows)) + shift, changes, 0.38, color=colour, label=label)
    names = [parameter_label(row, wording.language) for row in rows]
    label_bars(axes, names, max(len(rows), 2), 60)
    ranges = [
        " … ".join(wording.number(end, "amount") for end in (row["low"], row["high"]))
        + " *" * bool(row["law"])
        for row in rows
    ]
    beside = axes.secondary_yaxis("right")
    beside.set_ticks(range(len(rows)), ranges, size=8.5, color="0.3")
    beside.tick_params(length=0)
    axes.axvline(0, color="black", lw=0.8)
    axes.use_sticky_edges = False
    axes.xaxis.set_major_formatter(
        lambda v, _: number(round(v, 12) + 0.0, "g", wording.language).replace("-", "−")
    )
    axes.grid(axis="x", color="0.88")
    axes.set_axisbelow(True)
    axes.set_xlabel(wording.text("tornado_axis" if base else "tornado_axis_absolute"))
    if rows:
        code = "tornado_note_uncertain" if any(row["law"] for row in rows) else "tornado_note"
        note = wording.text(code, change=100 * result["change"])
        style: Any = {"frameon": False, "fontsize": 9, "title_fontsize": 9}
        figure.legend(loc="outside lower center", ncols=2, title=note, **style)
    return figure


def section_blocks(result: SensitivityFindings, wording: Wording) -> Iterator[Block]:
    yield Text(wording.measure(result["measure"]), "heading")
    yield Text(wording.text("sensitivity_note", change=100 * result["change"]))
    figures: dict[str, Style] = {"value": "amount", "slope": "risk", "elasticity": "amount"}
    figures |= {"at_low": "risk", "at_high": "risk"}
    varied: list[Any] = result["parameters"]
    rows = [(parameter_label(row, wording.language), *map(row.get, figures)) for row in varied]
    yield from wording.table("sensitivity", {"parameter": "text", **figures}, rows, shown=20)
