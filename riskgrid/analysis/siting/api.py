"""`riskgrid.place`, with its files, its map and its section of the report."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypedDict, cast

import numpy as np

from riskgrid.analysis import presentation
from riskgrid.analysis.presentation import (
    AnalysisJob,
    Outline,
    Wording,
    draw_outlines,
    run_analysis,
)
from riskgrid.analysis.siting.buildable_area import SitingRequest
from riskgrid.analysis.siting.compute import Position, ProposedPosition, Search, search_positions
from riskgrid.analysis.siting.target import Unit
from riskgrid.core.locations import Location
from riskgrid.core.messages import plain_json
from riskgrid.core.progress import Progress, silent
from riskgrid.export.files import write_csv
from riskgrid.export.raster import Band, Raster, provenance, write_raster
from riskgrid.export.result_context import Answer
from riskgrid.export.styles import RISK_COLOURS
from riskgrid.export.vectors import write_layer
from riskgrid.loading.load import SiteLike, as_site, reusing_work
from riskgrid.report.documents.content import Block, Style, Text, scientific
from riskgrid.results.levels import Downsampled
from riskgrid.schema.keys import faults_at
from riskgrid.schema.values import parse_value
from riskgrid.site.blocks.outputs import PLACE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PICTURES = ("positions",)
_COLOUR_OF_BEST = "#0050c8"


class SitingOptions(TypedDict):
    """The arguments of `place` that were given, as they were understood."""

    #: The building of the plan.
    building: NotRequired[str]
    #: A new building's length and width, m.
    size: NotRequired[list[float]]
    #: The hazardous unit.
    unit: NotRequired[str]
    #: The features that make up the allowed area.
    within: NotRequired[list[str]]
    #: The workplaces.
    near: NotRequired[list[str]]
    #: The longest walk from each, m.
    walk: NotRequired[float]
    #: The shelter whose factors the building has.
    shelter: NotRequired[str]
    #: The group whose collective risk counts.
    group: NotRequired[str]
    #: The least gap to other features, m.
    clearance: NotRequired[float]
    #: Degrees clockwise.
    turns: NotRequired[list[float]]
    #: The distance between positions, given or automatic, m.
    step: float
    #: How many positions were asked for.
    count: NotRequired[int]


class SitingFindings(TypedDict):
    """The best positions for a building or a unit."""

    #: What was placed.
    kind: Literal["building", "unit"]
    #: Its name.
    placed: str
    #: What was asked.
    options: SitingOptions
    #: How many allowed positions were compared, counting each turn.
    tried: int
    #: Where it stands now; None for a new building.
    now: Position | None
    #: The lowest risk first. They lie far enough apart to be alternatives.
    positions: list[ProposedPosition]


class Siting(Answer, SitingFindings):
    """What `place` returns."""


@reusing_work
def place(
    site: SiteLike,
    output: str | os.PathLike[str] | None = None,
    *,
    building: str | None = None,
    size: Sequence[float] | None = None,
    unit: str | None = None,
    within: str | Sequence[str] | None = None,
    near: str | Sequence[str] | None = None,
    walk: float | None = None,
    shelter: str | None = None,
    group: str | None = None,
    clearance: float | None = None,
    turns: Sequence[float] | None = None,
    step: float | None = None,
    count: int = 5,
    progress: Progress = silent,
) -> Siting:
    """The best positions for a building or a hazardous unit.

    A building goes where the mean risk in it is lowest, and a unit where the site's collective
    risk is. Give exactly one of `building`, `size` and `unit`.

    - `site`: a site or its path.
    - `output`: a folder for the files. By default none are written.
    - `building`: the name of a polygon of the plan.
    - `size`: the length and width of a new building, m.
    - `unit`: the name of a feature with scenarios on it, or of a scenario at a point.
    - `within`: the plan's features that make up the allowed area. By default the site's boundary.
    - `near`: the plan's features that are workplaces, each of which must be within `walk`.
    - `walk`: the longest walk from a workplace, around other polygons, m.
    - `shelter`: the shelter whose factors a building has. By default its own, or none.
    - `group`: for a unit, the group whose collective risk counts. By default everyone.
    - `clearance`: the least gap to other features, m. By default 0.
    - `turns`: the turns to try, in degrees clockwise. By default only 0.
    - `step`: the distance between positions, m. By default one that gives up to about 20,000.
    - `count`: how many positions to list, from 1 to 50. By default 5.
    - `progress`: called with the stage, the parts done and the parts in all.

    The folder gets positions.csv, .gpkg, .tif and .png, and summary.json.
    """
    site = as_site(site)
    given = {
        **{"building": building, "size": size, "unit": unit, "within": within, "near": near},
        **{"walk": walk, "shelter": shelter, "group": group, "clearance": clearance},
        **{"turns": turns, "step": step, "count": count},
    }
    options = {}
    for key in (key for key in PLACE if given[key.name] is not None):
        with faults_at(Location(argument=key.name)):
            options[key.name] = parse_value(key, given[key.name])
    analyse = partial(write_places, SitingRequest(options))
    return run_analysis("place", site, output, progress, analyse)


def write_places(request: SitingRequest, job: AnalysisJob) -> SitingFindings:
    """Search, and write the files if there is a folder."""
    search = search_positions(job.site, request, job.diagnostics, job.progress)
    target, now = search.target, None
    if not target.is_new:
        x, y = target.outline.centroid.coords[0]
        now = Position({**target.assess(x, y, 0.0), "walk": None})
    result: SitingFindings = {
        "kind": "unit" if isinstance(target, Unit) else "building",
        "placed": target.name,
        "options": cast(SitingOptions, plain_json({**request.options, "step": search.step})),
        "tried": len(search.risks),
        "now": now,
        "positions": search.best,
    }
    if not job.folder:
        return result
    wording, crs = job.wording, job.site.frame.crs
    columns = [name for name in search.best[0] if name != "changes"]
    rows = [(rank, *map(position.get, columns)) for rank, position in enumerate(search.best, 1)]
    write_csv(job.path("positions.csv"), ("rank", *columns), rows)
    best_risks = np.array([position["risk"] for position in search.best])
    fields = {"rank": np.arange(1, len(rows) + 1), "risk": best_risks}
    write_layer(job.path("positions.gpkg"), "positions", "Unknown", search.outlines, fields, crs)
    (grid, risks), label = search.on_grid(), wording.text(f"band_{result['kind']}")
    bands = [Band(label, "1/year"), Band(wording.text("band_allowed"))]
    values = np.array([np.nan_to_num(risks), np.isfinite(risks)])
    raster = Raster(grid, crs, bands, tags=provenance(job.site))
    write_raster(job.path("positions.tif"), raster, [(grid.whole, values)])
    job.save_picture("positions", _positions_map(job, search, label))
    return result


def _positions_map(job: AnalysisJob, search: Search, label: str) -> "Figure":
    """The risk with the target's centre at each allowed position, and the best outlines."""
    from matplotlib.colors import LogNorm, Normalize
    from matplotlib.patheffects import withStroke

    from riskgrid.report.maps.colours import ColourScale, risk_scale
    from riskgrid.report.maps.draw import draw_map

    wording, target, (grid, risks) = job.wording, search.target, search.on_grid()
    positive = risks[risks > 0]
    scale = ColourScale(Normalize(0, 1), RISK_COLOURS[:1] * 2, label, {0.5: "0"})
    if positive.size and positive.max() > 30 * np.nanmin(risks):
        low, high = float(max(positive.min(), positive.max() / 1e5)), float(positive.max())
        scale = replace(risk_scale(low, high, wording.language), label=label)
    elif positive.size:
        ends = np.geomspace(positive.min(), max(positive.max(), 1.05 * positive.min()), 5).tolist()
        ticks = {end: scientific(end, 3, wording.language) for end in ends}
        scale = ColourScale(LogNorm(ends[0], ends[-1]), RISK_COLOURS, label, ticks)
    # Zero would be transparent, as the positions that are not allowed are.
    raster = Downsampled(grid, np.nan_to_num(np.maximum(risks, 1e-30)))
    outlines: dict[str, Outline] = {}
    outlines[wording.text("best")] = search.outlines, _COLOUR_OF_BEST, 1.6, "-"
    if not target.is_new and target.outline.length:
        outlines[wording.text("now")] = [target.outline], "#aa2299", 2.2, "-"
    if search.allowed is not job.site.boundary:
        outlines[wording.text("allowed")] = [search.allowed], "0.3", 1, "--"

    def overlay(axes: "Axes") -> None:
        halo = [withStroke(linewidth=2, foreground="white")]
        for rank, position in enumerate(search.best, 1):
            mark = axes.text(position["x"], position["y"], str(rank), ha="center", va="center")
            mark.set(color=_COLOUR_OF_BEST, size=9, weight="bold", zorder=6, path_effects=halo)
        draw_outlines(outlines, axes)

    title, notes = wording.text("place_title", name=target.name), [wording.text("place_note")]
    shown = presentation.with_map_bounds(job.site, None)
    return draw_map(shown, raster, [], title, scale, notes=notes, overlay=overlay)


def section_blocks(result: SitingFindings, wording: Wording) -> Iterator[Block]:
    name, step = wording.localize(result["placed"]), result["options"]["step"]
    yield Text(wording.text(f"place_{result['kind']}", name=name, tried=result["tried"], step=step))
    ranked: list[tuple[str, Any]] = [(str(n), at) for n, at in enumerate(result["positions"], 1)]
    if result["now"]:
        ranked.append((wording.text("now"), result["now"]))
    is_unit = result["kind"] == "unit"
    risk, other = ("collective_risk", "f10") if is_unit else ("mean_inside", "most_inside")
    columns: dict[str, Style] = {"rank": "text", "x": "metres", "y": "metres", "turn": "metres"}
    columns |= {risk: "risk", other: "risk", "walk": "count"}
    keys = "x", "y", "turn", "risk", "f10" if is_unit else "highest", "walk"
    rows = [(rank, *map(at.get, keys)) for rank, at in ranked]
    yield from wording.table("positions", columns, rows)
