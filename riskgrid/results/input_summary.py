"""How a site's input was understood: the totals that `check` gives."""

import math
from typing import Any, TypedDict

import numpy as np
import shapely

from riskgrid.core.arrays import Bools, Floats
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.readers.spatial.crs import crs_name
from riskgrid.results.distances import is_cut
from riskgrid.results.grid_choice import choose_grid
from riskgrid.results.sheets import lay_out_sheets
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.outcomes import Outcomes
from riskgrid.site.description import Site
from riskgrid.site.people import subgroups_of
from riskgrid.site.rose import PERIODS, STABILITY_CLASSES, UNKNOWN
from riskgrid.site.shelters import shelters_of
from riskgrid.site.sources import sources_of
from riskgrid.site.weather import day_hours, rose_of


class LayerSummary(TypedDict):
    """A file of the plan, or a backdrop picture."""

    #: Its name.
    file: str
    #: How many features were read from it.
    features: int
    #: How many of those have a name.
    named: int
    #: West, south, east and north, in the site's CRS.
    bounds: list[float]


class ControlResidual(TypedDict):
    """How well one control point fits."""

    #: The point's name.
    name: str
    #: Its distance from where the fit puts it, m.
    residual: float


class ControlFitSummary(TypedDict):
    """How a drawing or a picture was placed by its control points."""

    #: The file's name.
    file: str
    #: Metres in one of its units.
    scale: float
    #: Degrees.
    rotation: float
    #: One for each control point.
    residuals: list[ControlResidual]


class PlannedGrid(TypedDict):
    """The grid that a run would use; for a site in sheets, one around all its sources."""

    #: The side of a cell, m.
    step: float
    #: In cells.
    width: int
    #: In cells.
    height: int
    #: The outer edges: west, south, east and north, m.
    bounds: list[float]


class SourceSummary(TypedDict):
    """A place at which a scenario happens."""

    #: Its label, or the name of its feature.
    name: str
    #: The layer of the drawing that it came from, if any.
    layer: str
    #: `point`, `polygon` (one source with that outline), or spread over a `line` or an `area`.
    form: str
    #: Of a polygon, m².
    area: float | None
    #: Of a line, m.
    length: float | None
    #: The easting of its centroid, m.
    x: float
    #: The northing of its centroid, m.
    y: float


class ScenarioSummary(TypedDict):
    """What a scenario expands into."""

    #: The scenario's name.
    name: str
    #: The hazard models of its outcomes.
    models: list[str]
    #: The number of its `shapes`.
    sources: int
    #: The number of its outcomes.
    outcomes: int
    #: Their total frequency, per year.
    frequency: float
    #: The farthest that any of them kills, m.
    reach: float
    #: Whether that distance is only the end of a model's range.
    reach_cut: bool
    #: Its sources.
    shapes: list[SourceSummary]


class GroupCount(TypedDict):
    """The people of one group."""

    #: The group's name.
    group: str
    #: The number of its subgroups.
    subgroups: int
    #: The sum of their `count`s.
    count: float


class SiteSummary(TypedDict):
    """How a site's input was understood."""

    #: The name of its CRS, or `local`.
    crs: str
    #: The files of the plan, and then the backdrops.
    plan: list[LayerSummary]
    #: Within the site's boundary, m²; None without one.
    boundary_area: float | None
    #: One for each file that is placed by control points.
    control_points: list[ControlFitSummary]
    #: The grid that a run would use.
    grid: PlannedGrid
    #: The folders of the sheets that a run would write; empty if one grid serves.
    sheets: list[str]
    #: In the order of the site file.
    scenarios: list[ScenarioSummary]
    #: The number of outcomes of all scenarios.
    outcomes: int
    #: Their total frequency, per year.
    frequency: float
    #: The number of rows of `[[wind]]`.
    wind_rows: int
    #: The number of shelters.
    shelters: int
    #: The people by group.
    people: list[GroupCount]


WindSector = TypedDict(
    "WindSector",
    {
        #: The bearing that the wind blows from, degrees.
        "from": float,
        #: Its share of the time, from 0 to 1.
        "share": float,
    },
)


class WeatherClass(TypedDict):
    """A kind of weather, over all directions. What the rose does not state is None."""

    #: `day` or `night`.
    period: str | None
    #: Pasquill's class.
    stability: str | None
    #: Of the wind, m/s.
    speed: float | None
    #: Its share of the time, from 0 to 1.
    share: float


class WeatherSummary(TypedDict):
    """The wind rose as it was understood."""

    #: The number of its sectors.
    sectors: int
    #: How many observations it was made from; None if it was stated as shares.
    records: int | None
    #: The hours that count as day.
    day: str
    #: The share of the time that is calm.
    calm: float
    #: The shares by direction.
    rose: list[WindSector]
    #: The shares by period, stability and speed.
    classes: list[WeatherClass]


def case_reaches(outcomes: Outcomes) -> tuple[Floats, Bools]:
    """For each case, how far it kills in any weather, m, and whether that distance is cut."""
    reaches, cuts = np.zeros((2, len(outcomes.cases)))
    for group in outcomes:
        reach = group.footprint().reach
        np.maximum.at(reaches, group.case, reach)
        np.maximum.at(cuts, group.case, reach * is_cut(group.footprint(), reach))
    return reaches, (cuts > 0) & (cuts >= reaches)


def summarize_input(site: Site, diagnostics: Diagnostics) -> SiteSummary:
    layout = lay_out_sheets(site, None, diagnostics)
    expanded = layout.whole if layout else site
    outcomes, crs = outcomes_of(expanded), site.frame.crs
    grid = layout.grid if layout else choose_grid(site, outcomes, None, diagnostics)
    bounds = list(grid.bounds)
    return {
        "crs": "local" if crs is None else crs_name(crs),
        "plan": _summarize_plan(site),
        "boundary_area": None if site.boundary is None else site.boundary.area,
        "control_points": [
            {
                "file": tie.file,
                "scale": tie.scale,
                "rotation": tie.rotation,
                "residuals": [{"name": name, "residual": off} for name, off in tie.residuals],
            }
            for tie in site.frame.ties
        ],
        "grid": PlannedGrid(step=grid.step, width=grid.width, height=grid.height, bounds=bounds),
        "sheets": [sheet.zone.name for sheet, _ in layout.sheets] if layout else [],
        "scenarios": _summarize_scenarios(expanded, outcomes),
        "outcomes": len(outcomes),
        "frequency": sum(float(group.frequency.sum()) for group in outcomes),
        "wind_rows": len(site.all("wind")),
        "shelters": len(shelters_of(site).all),
        "people": _count_people(site),
    }


def _summarize_plan(site: Site) -> list[LayerSummary]:
    files: dict[str, list[Any]] = {}
    for feature in site.plan:
        files.setdefault(feature.origin.file, []).append(feature)
    rows = [
        (file, len(features), sum(bool(f.name) for f in features), [f.geometry for f in features])
        for file, features in files.items()
    ] + [(picture.path.name, 0, 0, [picture.outline(site.frame)]) for picture in site.backdrops]
    return [
        LayerSummary(file=file, features=n, named=named, bounds=shapely.total_bounds(s).tolist())
        for file, n, named, s in rows
    ]


def _sources_by_scenario(site: Site) -> dict[str, list[SourceSummary]]:
    found = [(r.id, s) for r in site.all("scenario") for s in sources_of(r, Diagnostics())]
    geometries = [source.geometry for _, source in found]
    middles = shapely.get_coordinates(shapely.centroid(geometries))
    sizes = np.column_stack([shapely.area(geometries), shapely.length(geometries), middles])
    sources: dict[str, list[SourceSummary]] = {}
    for (scenario, source), (area, length, x, y) in zip(found, sizes.tolist(), strict=True):
        summary: SourceSummary = {
            "name": source.label or source.name,
            "layer": source.layer,
            "form": source.form,
            "area": area or None,
            "length": length if length and not area else None,
            "x": x,
            "y": y,
        }
        sources.setdefault(scenario, []).append(summary)
    return sources


def _summarize_scenarios(site: Site, outcomes: Outcomes) -> list[ScenarioSummary]:
    shapes, size = _sources_by_scenario(site), len(outcomes.cases)
    frequencies, counts = np.zeros(size), np.zeros(size, dtype=int)
    for group in outcomes:
        np.add.at(frequencies, group.case, group.frequency)
        np.add.at(counts, group.case, 1)
    rows = {
        name: ScenarioSummary(
            name=name,
            models=[],
            sources=len(shapes[name]),
            outcomes=0,
            frequency=0.0,
            reach=0.0,
            reach_cut=False,
            shapes=shapes[name],
        )
        for name in dict.fromkeys(case.scenario for case in outcomes.cases)
    }
    columns = (column.tolist() for column in (frequencies, counts, *case_reaches(outcomes)))
    for case, frequency, count, reach, cut in zip(outcomes.cases, *columns, strict=True):
        row, models = rows[case.scenario], (effect.values["model"] for effect in case.effects)
        row["models"] = list(dict.fromkeys([*row["models"], *models]))
        row["outcomes"] += count
        row["frequency"] += frequency
        row["reach"], row["reach_cut"] = max((row["reach"], row["reach_cut"]), (reach, cut))
    return list(rows.values())


def _count_people(site: Site) -> list[GroupCount]:
    groups: dict[str, list[float]] = {}
    for subgroup in subgroups_of(site):
        groups.setdefault(subgroup.group, []).append(subgroup.count)
    return [GroupCount(group=name, subgroups=len(n), count=sum(n)) for name, n in groups.items()]


def summarize_weather(site: Site, diagnostics: Diagnostics) -> WeatherSummary | None:
    """None for a site with no wind rose."""
    if (rose := rose_of(site, diagnostics)) is None:
        return None
    kinds = np.c_[rose.period, rose.stability, np.nan_to_num(rose.speed, nan=math.inf)]
    kinds, kind = np.unique(kinds, axis=0, return_inverse=True)
    classes = np.c_[kinds, np.bincount(kind.ravel(), rose.share)].tolist()
    sectors = np.column_stack(rose.by_direction()).tolist()
    return {
        "sectors": rose.sectors,
        "records": rose.records or None,
        "day": str(day_hours(site)),
        "calm": rose.calm,
        "rose": [{"from": bearing, "share": share} for bearing, share in sectors],
        "classes": [
            {
                "period": PERIODS[int(period)] or None,
                "stability": None if stability == UNKNOWN else STABILITY_CLASSES[int(stability)],
                "speed": speed if speed < math.inf else None,
                "share": share,
            }
            for period, stability, speed, share in classes
        ],
    }
