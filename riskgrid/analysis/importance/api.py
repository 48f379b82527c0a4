"""`riskgrid.importance`, with its files, its chart, its map and its section of the report."""

import json
import os
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from riskgrid.analysis.importance import compute
from riskgrid.analysis.importance.compute import DominantSource, ImportanceFindings, RankedMeasure
from riskgrid.analysis.measure import Measure, group_measure, point_measure, subgroup_measure
from riskgrid.analysis.presentation import (
    BLUE,
    AnalysisJob,
    Wording,
    label_bars,
    new_chart,
    run_analysis,
)
from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import catalogue
from riskgrid.core.progress import Progress, Stage, silent
from riskgrid.export.files import write_csv
from riskgrid.export.raster import Band, Raster, provenance
from riskgrid.export.result_context import Answer
from riskgrid.export.styles import classes_style
from riskgrid.loading.load import SiteLike, as_site, reusing_work
from riskgrid.report.documents.content import Block, Style, Text
from riskgrid.results.grid_choice import choose_grid
from riskgrid.results.levels import Downsampled, Downsampler
from riskgrid.results.people.verdicts import CriteriaEvaluator
from riskgrid.results.people.worst import assess_points
from riskgrid.results.point import point_warnings
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.site.criteria import criteria_of
from riskgrid.site.description import Site
from riskgrid.site.people import EVERYONE, subgroups_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = ("importance", "dominant_source")
#: How many of the site's points of interest are ranked by default: those with the highest risk.
_POINTS = 3
_MOST_DEATHS = 10**9
_MOST_BARS, _LONGEST_NAME_ON_MAP, _LONGEST_TITLE = 8, 24, 100
#: Told apart with most kinds of colour blindness.
_SOURCE_COLOURS = (
    *("#88ccee", "#cc6677", "#ddcc77", "#44aa99", "#aa4499"),
    *("#999933", "#e69f00", "#6f63b6", "#117733"),
)
_COLOUR_OF_OTHERS = "#cfd4d9"


class Importance(Answer, ImportanceFindings):
    """What `importance` returns."""


@reusing_work
def importance(
    site: SiteLike,
    output: str | os.PathLike[str] | None = None,
    *,
    at: Sequence[float] | None = None,
    subgroup: str | None = None,
    group: str | None = None,
    n: int | None = None,
    method: str = "split",
    step: float | None = None,
    progress: Progress = silent,
) -> Importance:
    """Where the risk comes from: scenarios, sources, kinds of effect and outcomes by their share.

    - `site`: a site or its path.
    - `output`: a folder for the files. By default none are written.
    - `at`: rank the risk outdoors at this easting and northing, m.
    - `subgroup`: rank the individual risk of this subgroup.
    - `group`: rank the collective risk and F(10) of this group, or of `all`.
    - `n`: rank F(n), the frequency of this many deaths or more, of `group` or else of everyone.
    - `method`: how F(n) counts deaths: `split` (the default), `mean` or `binomial`.
    - `step`: the side of a cell on the map of the dominant source, m. By default the site's.
    - `progress`: called with the stage, the parts done and the parts in all.

    `at`, `subgroup`, `group` and `n` may be combined. With none, it ranks everyone's collective
    risk and F(10), the risk at the three points of interest where that is highest, and last F(n)
    where the curve of each societal criterion is worst against its line. `group` without `n` adds
    the same for that group's criteria.

    The folder gets importance.csv and importance.png, dominant_source.tif, .qml, .csv and .png,
    dominant_share.tif and summary.json.
    """
    site, measures, warnings = as_site(site), [], []
    if at is not None:
        measures.append(point_measure(at))
        warnings = list(point_warnings(site, *measures[0].xy))
    if subgroup is not None:
        measures.append(subgroup_measure(site, subgroup))
    if group is not None:
        measures += [group_measure(site, kind, group, method) for kind in ("collective", "f10")]
    if n is not None:
        if isinstance(n, bool) or not isinstance(n, Integral) or not 1 <= n <= _MOST_DEATHS:
            raise InputError.at(Location(argument="n"), "analysis.bad_n", most=_MOST_DEATHS)
        f10 = group_measure(site, "f10", group or EVERYONE, method)
        asked = f10 if n == 10 else replace(f10, kind="fn", n=int(n))
        measures += [asked] * (asked not in measures)
    elif group is not None:
        measures += _worst_against_lines(site, measures, measures[-1].who)
    analyse = partial(write_importance, measures or usual_measures(site, method), step)
    return run_analysis("importance", site, output, progress, analyse, warnings)


def usual_measures(site: Site, method: str = "split") -> list[Measure]:
    """The measures that are ranked when the caller names none."""
    kinds = ("collective", "f10") if site.all("people") else ()
    points = sorted(assess_points(site), key=lambda point: -point.risk)[:_POINTS]
    measures = [
        *(group_measure(site, kind, EVERYONE, method) for kind in kinds),
        *(Measure("point", point.name, xy=(point.x, point.y)) for point in points),
    ]
    return measures + _worst_against_lines(site, measures)


def _worst_against_lines(
    site: Site, ranked: Sequence[Measure], group: str | None = None
) -> list[Measure]:
    """F(n) where each societal criterion's curve is worst, unless it is an F(10) of `ranked`."""
    criteria = [c for c in criteria_of(site) if c.measure == "societal" and group in (None, c.who)]
    evaluator = CriteriaEvaluator(site, tuple({c.method for c in criteria if c.slope}))
    groups = {subgroup.group for subgroup in subgroups_of(site)}
    kinds = {effect.kind for outcomes in outcomes_of(site) for effect in outcomes.effects}

    def curve(who: str, method: str, without: Sequence[str]) -> tuple[object, ...]:
        return who if len(groups) > 1 else EVERYONE, method, *sorted(kinds.intersection(without))

    known = {(10, *curve(m.who, m.method, ())) for m in ranked if m.kind == "f10"}
    found = []
    for c in criteria:
        n = (c.slope and evaluator.verdict(c).n) or c.n
        if (key := (n, *curve(c.who, c.method, c.without))) not in known:
            known.add(key)
            found.append(Measure("fn", c.who, c.method, n=n, criterion=c.name, without=c.without))
    return found


def write_importance(
    measures: Sequence[Measure], step: float | None, job: AnalysisJob
) -> ImportanceFindings:
    """Rank the causes of each measure, and write the files if there is a folder."""
    each = job.track(Stage("analysis.stage_ranking"), measures)
    result: ImportanceFindings = {"measures": [compute.rank_causes(job.site, m) for m in each]}
    if job.folder or not measures:
        result["dominant"] = _write_dominant_sources(job, step)
    if job.folder:
        rows = (
            (ranked["title"], by, row["name"], row["value"], row["share"])
            for ranked in result["measures"]
            for by in ("scenario", "source", "kind", "outcome")
            for row in ranked["by"][by]
        )
        write_csv(job.path("importance.csv"), ("measure", "by", "name", "value", "share"), rows)
        if nonzero := [ranked for ranked in result["measures"] if ranked["value"]]:
            job.save_picture("importance", _importance_figure(job, nonzero))
    return result


def _write_dominant_sources(job: AnalysisJob, step: float | None) -> list[DominantSource]:
    site, outcomes, wording = job.site, outcomes_of(job.site), job.wording
    grid, names = choose_grid(site, outcomes, step, job.diagnostics), compute.source_names(outcomes)
    cells, downsampler = np.zeros(len(names) + 1, dtype=int), Downsampler(grid)
    labels = zip(cycle(_SOURCE_COLOURS), (" ".join(wording.localize(n).split()) for n in names))
    style = classes_style([(n + 1.5, colour, label) for n, (colour, label) in enumerate(labels)])
    tags = {**provenance(site), "sources": json.dumps(dict(enumerate(names, 1)))}
    of_source, of_share = Band(wording.text("band_source")), Band(wording.text("band_share"))
    rasters = {
        "dominant_source": Raster(grid, site.frame.crs, [of_source], "uint32", tags, style=style),
        "dominant_share": Raster(grid, site.frame.crs, [of_share], tags=provenance(site)),
    }
    count, tiles = compute.dominant_tiles(outcomes, grid)
    with job.raster_writers(rasters) as writers:
        for done, (tile, source, share) in enumerate(tiles):
            job.progress(Stage("analysis.stage_dominant"), done, count)
            cells += np.bincount(source.ravel(), minlength=len(cells))
            downsampler.add(tile, source.astype(np.float32))
            if writers:
                writers["dominant_source"](tile, source)
                writers["dominant_share"](tile, share)
    order = sorted(np.flatnonzero(cells[1:]).tolist(), key=lambda n: -cells[n + 1])
    sources: list[DominantSource] = [
        {"id": n + 1, "source": names[n], "area": float(cells[n + 1] * grid.step**2)} for n in order
    ]
    if job.folder:
        rows = ((row["id"], row["source"], row["area"]) for row in sources)
        write_csv(job.path("dominant_source.csv"), ("id", "source", "area"), rows)
        job.save_picture("dominant_source", _dominant_map(job, downsampler.result, sources))
    return sources


def _cause_label(row: compute.Contribution, by: str, wording: Wording) -> str:
    if by == "kind":
        return catalogue(wording.language, "analysis").get(f"kind_{row['name']}", row["name"])
    return wording.localize(row["name"])


def _importance_figure(job: AnalysisJob, measures: Sequence[RankedMeasure]) -> "Figure":
    """A row of bar charts for each measure: by scenario, by source and by kind of effect."""
    wording, figure = job.wording, new_chart(12, 0.5 + 2.7 * len(measures), job.site.name, "normal")
    panels = figure.subfigures(len(measures), squeeze=False)[:, 0]
    for panel, measure in zip(panels, measures, strict=True):
        title = textwrap.fill(wording.measure(measure), _LONGEST_TITLE)
        panel.suptitle(title, fontweight="bold", parse_math=False)
        all_axes = iter(panel.subplots(1, 3))
        for by in ("scenario", "source", "kind"):
            axes, ranked = next(all_axes), measure["by"][by]
            shown = ranked if len(ranked) <= _MOST_BARS else ranked[: _MOST_BARS - 1]
            names = [_cause_label(row, by, wording) for row in shown]
            shares = [row["share"] for row in shown]
            if rest := ranked[len(shown) :]:
                names.append(wording.text("others", count=len(rest)))
                shares.append(sum(row["share"] for row in rest))
            bars = axes.barh(range(len(shares)), shares, color=[BLUE] * len(shown) + ["0.65"])
            percents = [wording.number(share, "percent") for share in shares]
            axes.bar_label(bars, percents, padding=3, size=8.5)
            label_bars(axes, names, _MOST_BARS, 34)
            axes.spines["left"].set_bounds(-0.6, len(names) - 0.4)
            axes.set(xlim=(0, 1.3), xticks=[])
            axes.spines["bottom"].set_visible(False)
            axes.set_title(wording.text(by), size=10, loc="left")
    return figure


def _dominant_map(
    job: AnalysisJob, ids: Downsampled, sources: Sequence[DominantSource]
) -> "Figure":
    """The sources that dominate the most ground have a colour each; the others share a grey."""
    from matplotlib.colors import Normalize

    from riskgrid.report.maps.colours import ColourScale
    from riskgrid.report.maps.draw import draw_map

    wording, named, longest = job.wording, sources[: len(_SOURCE_COLOURS)], _LONGEST_NAME_ON_MAP
    names = [wording.localize(row["source"]) for row in named]
    names = [name if len(name) <= longest else name[: longest - 1] + "…" for name in names]
    colours = list(_SOURCE_COLOURS[: len(named)])
    if len(sources) > len(named):
        names.append(wording.text("others", count=len(sources) - len(named)))
        colours.append(_COLOUR_OF_OTHERS)
    # By id, the source's place on the colour scale. The first is at the top.
    last_id = max((row["id"] for row in sources), default=0)
    shade = np.ones(int(ids.values.max()) + 1 + last_id, np.float32)
    shade[[0, *(row["id"] for row in named)]] = [0, *range(len(names), len(names) - len(named), -1)]
    ticks = {float(len(names) - n): name for n, name in enumerate(names)}
    steps = [colour for colour in reversed(colours) for _ in range(50)]
    scale = ColourScale(Normalize(0.5, len(names) + 0.5), steps, wording.text("source"), ticks)
    raster = Downsampled(ids.grid, shade[ids.values.astype(int)])
    return draw_map(job.site, raster, [], wording.text("dominant"), scale if sources else None)


def section_blocks(result: ImportanceFindings, wording: Wording) -> Iterator[Block]:
    for number, measure in enumerate(result["measures"], 1):
        yield Text(wording.measure(measure), "heading")
        for by in ("scenario", "source", "kind"):
            columns: dict[str, Style] = {by: "text", "part": "risk", "share": "percent"}
            ranked, title = measure["by"][by], wording.text(f"table_by_{by}")
            rows = [(_cause_label(row, by, wording), row["value"], row["share"]) for row in ranked]
            yield from wording.table(f"{by}_{number}", columns, rows, title, shown=10)
    if rows := [(row["source"], row["id"], row["area"]) for row in result.get("dominant", [])]:
        yield Text(wording.text("dominant"), "heading")
        columns = {"source": "text", "id": "count", "area": "count"}
        yield from wording.table("dominant", columns, rows, shown=10)
