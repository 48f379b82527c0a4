"""The chart, the maps and the report's section of an uncertainty analysis."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from riskgrid.analysis import presentation
from riskgrid.analysis.parameter import parameter_label
from riskgrid.analysis.presentation import BLUE, AnalysisJob, Outline, Wording, group_figures
from riskgrid.analysis.uncertainty.draws import STATISTICS, Statistics
from riskgrid.analysis.uncertainty.summary import FnBand, Spread, UncertaintyFindings
from riskgrid.core.messages import number, text
from riskgrid.export.styles import risk_label
from riskgrid.report.documents.content import Block, Cell, Style, Text
from riskgrid.results.contours import Contour
from riskgrid.results.levels import Downsampled
from riskgrid.results.people.verdicts import group_label
from riskgrid.site.criteria import criteria_of
from riskgrid.site.description import Site
from riskgrid.site.people import EVERYONE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = ("risk_mean", "contour_band", "fn_bands")
#: From no chance to certainty.
CHANCE_COLOURS = ("#f3f0f8", "#d9d4ea", "#bcb5db", "#9e93c9", "#8070b4", "#64509e")
_MOST_PANELS = 4
_FN_LINES = {"p50": (BLUE, "-"), "mean": ("#7a5195", "--"), "central": ("black", ":")}


def fn_curves(band: FnBand) -> dict[str, list[float]]:
    return {name: band[name] for name in ("central", "mean", "p05", "p50", "p95")}


def fn_bands_figure(site: Site, by_group: Mapping[str, FnBand]) -> "Figure":
    """A panel for each group that bears any risk, with the limits on its F-N curve."""
    from riskgrid.report.charts.curves import risk_axis
    from riskgrid.report.charts.legends import LIMIT_COLOURS, phrase

    language = site.setting("site", "language")
    bands = {group: band for group, band in by_group.items() if band["n"]}
    groups = [g for g in bands if g != EVERYONE][: _MOST_PANELS - 1]
    groups = groups if len(bands) == 2 else [*groups, EVERYONE]
    title = f"{site.name}\n{text('analysis.fn_bands', language)}"
    figure = presentation.new_chart(3.5 + 4 * len(groups), 5.4, title)
    panels = figure.subplots(1, len(groups), sharey=True, squeeze=False)[0]
    societal = (c for c in criteria_of(site) if c.measure == "societal")
    limits = [c for c in societal if not c.without and c.method == "split"]
    tops = (band["p95"][0] or band["mean"][0] or band["central"][0] for band in bands.values())
    high = 10 ** np.ceil(np.log10(1.3 * max(tops, default=1e-6)))
    for axes, group in zip(panels, groups, strict=True):
        band = by_group[group]
        axes.set(xscale="log", yscale="log", xlabel=text("people.fn_x", language))
        n = np.r_[0.9, band["n"], band["n"][-1:]]
        steps = {k: np.maximum(np.r_[v[:1], v, 0], 1e-40) for k, v in fn_curves(band).items()}
        label = text("analysis.band_90", language)
        axes.fill_between(n, steps["p05"], steps["p95"], step="pre", color="#b9d7ea", label=label)
        for name, (colour, dashes) in _FN_LINES.items():
            label = text(f"analysis.{name}", language)
            axes.plot(n, steps[name], drawstyle="steps-pre", color=colour, ls=dashes, label=label)
        right = 10 ** np.ceil(np.log10(1.2 * max(n[-1], 5)))
        of_group = (limit for limit in limits if limit.who == group)
        for colour, limit in zip(LIMIT_COLOURS, of_group, strict=False):
            ends, label = np.array([limit.n, max(right, limit.n)]), phrase(limit.name, language)
            axes.plot(ends, limit.limit / ends**limit.slope, color=colour, label=label)
        axes.set(xlim=(0.9, right), ylim=(high / 1e6, high))
        axes.xaxis.set_major_formatter(lambda value, _: number(value, ",.0f", language))
        axes.tick_params(which="minor", labelbottom=False)
        risk_axis(axes, language)
        axes.set_title(phrase(group_label(group), language), parse_math=False)
        for entry in axes.legend(fontsize=8.5, loc="lower left").get_texts():
            entry.set_parse_math(False)
    panels[0].set_ylabel(text("people.fn_y", language))
    return figure


def mean_map(job: AnalysisJob, mean: Downsampled, contours: Sequence[Contour]) -> "Figure":
    from riskgrid.report.maps.draw import draw_map

    return draw_map(job.site, mean, contours, job.wording.text("mean_map"))


def band_map(job: AnalysisJob, chance: Downsampled, contours: Mapping[str, Contour]) -> "Figure":
    """The chance of reaching one level of risk, with that level's contour at three percentiles."""
    from matplotlib.colors import Normalize

    from riskgrid.report.maps.colours import ColourScale
    from riskgrid.report.maps.draw import draw_map

    wording = job.wording
    level = risk_label(contours["p50"].level, wording.language)
    outlines: dict[str, Outline] = {
        wording.text("p95"): ([contours["p95"].lines], "#d55e00", 1.2, "-"),
        wording.text("p50"): presentation.MAP_CONTOURS,
        wording.text("p05"): ([contours["p05"].lines], "#00c08b", 1.2, "-"),
    }
    overlay = partial(presentation.draw_outlines, outlines)
    ticks = {percent / 100: f"{percent} %" for percent in (0, 25, 50, 75, 100)}
    label, title = (wording.text(code, level=level) for code in ("band_chance", "band_map"))
    scale = ColourScale(Normalize(0, 1), CHANCE_COLOURS, label, ticks)
    return draw_map(job.site, chance, [contours["p50"]], title, scale, overlay=overlay)


def _statistics_cells(figure: Statistics) -> tuple[Cell, ...]:
    return figure["mean"], figure["p05"], figure["p50"], figure["p95"]


def section_blocks(result: UncertaintyFindings, wording: Wording) -> Iterator[Block]:
    samples, seed, values = result["samples"], result["seed"], result["values"]
    yield Text(wording.text("sampling_note", samples=samples, seed=seed, values=len(values)))
    columns: dict[str, Style] = {"parameter": "text", "distribution": "text"}
    columns |= {"central": "amount", "p05": "amount", "p95": "amount"}
    rows: list[tuple[Cell, ...]] = [
        (
            parameter_label(value, wording.language),
            wording.text(f"distribution_{value['law']}"),
            *(value["value"], value["p05"], value["p95"]),
        )
        for value in values
    ]
    yield from wording.table("values", columns, rows, shown=20)

    def cells(label: str, spread: Spread) -> tuple[Cell, ...]:
        return label, spread["central"], *_statistics_cells(spread), spread["errors"]["mean"]

    columns = dict.fromkeys(("central", *STATISTICS, "mean_error"), "risk")
    groups = group_figures(result["people"])
    rows = [cells(wording.group_measure(*of), spread) for *of, spread in groups]
    yield from wording.table("spread", {"measure": "text", **columns}, rows)
    rows = [cells(entry["name"], entry["individual_risk"]) for entry in result["subgroups"]]
    yield from wording.table("subgroups", {"subgroup": "text", **columns}, rows)
    rows = [(zone["level"], *_statistics_cells(zone)) for zone in result.get("zones", [])]
    yield from wording.table("zones", {"level": "risk", **dict.fromkeys(STATISTICS, "count")}, rows)
    columns = {"criterion": "text", "central": "text", "probability": "percent", "error": "percent"}
    rows = [
        (wording.criterion(c), wording.verdict(c["verdict"]), c["probability"], c["error"])
        for c in result["criteria"]
    ]
    if len(rows) > 1:
        together = result["all_criteria"]
        rows.append((wording.text("all_criteria"), "", together["probability"], together["error"]))
    yield from wording.table("chances", columns, rows)
