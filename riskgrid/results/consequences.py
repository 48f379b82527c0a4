"""The consequence zones of accidents: the ground on which they reach each level."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.arrays import Floats, Objects
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.progress import Progress, Stage
from riskgrid.engine.grid import Grid
from riskgrid.hazards.effect import Threshold
from riskgrid.hazards.footprint import Footprint, Harm
from riskgrid.hazards.thresholds import Gauge
from riskgrid.results.contours import trace_contours
from riskgrid.results.distances import AT_THE_END, distances_to, is_cut
from riskgrid.results.grid_choice import choose_grid
from riskgrid.results.harms import as_threshold, level_label, unit_text, zone_levels
from riskgrid.results.limit_zones import ground_within
from riskgrid.scenarios.cases import is_named
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes
from riskgrid.site.description import Site
from riskgrid.site.scenario_keys import Directions

#: Nodes from a source to its reach, on the grid that finds a footprint's outline.
_NODES = 200


def harm_grid(site: Site, outcomes: Outcomes, harm: Harm, grid: Grid) -> Grid:
    """The nodes of the study's grid, within bounds that hold the harm's longer reach."""
    if any(group.footprint(harm).reach.any() for group in outcomes):
        return choose_grid(site, outcomes, grid.step, Diagnostics(), harm)
    return grid


class Distance(NamedTuple):
    """How far one outcome reaches a level."""

    #: Its name in the site's language, and its id.
    outcome: str
    id: str
    frequency: float
    distance: float
    #: Whether the level still holds there, and only the model's range ends.
    cut: bool
    #: The substance, for a concentration or a toxic dose.
    substance: str = ""


@dataclass(frozen=True)
class ConsequenceZone:
    """Where the outcomes that one name stands for reach a level."""

    name: str
    threshold: Threshold
    #: One for each outcome that reaches the level.
    distances: Sequence[Distance]
    #: All the ground within those distances: any weather, direction, or place along a line.
    envelope: Geometry
    #: The name of the outcome that reaches farthest, and the ground that one such accident covers.
    worst: str
    footprint: Geometry

    @property
    def quantity(self) -> str:
        return self.threshold.intensity

    @property
    def level(self) -> float:
        return self.threshold.value

    @property
    def distance(self) -> float:
        return max(reach.distance for reach in self.distances)

    @property
    def cut(self) -> bool:
        """Whether the greatest distance is a cut one."""
        greatest = self.distance * (1 - AT_THE_END)
        return any(reach.cut and reach.distance >= greatest for reach in self.distances)


def groups_named(outcomes: Outcomes, name: str) -> list[OutcomeGroup]:
    """The outcomes that a name in `[results]` or `[report]` stands for."""
    named = np.array([is_named(case, name) for case in outcomes.cases])
    return [g.take(np.flatnonzero(named[g.case])) for g in outcomes if named[g.case].any()]


def requested_zones(
    site: Site, outcomes: Outcomes, diagnostics: Diagnostics, progress: Progress
) -> list[ConsequenceZone]:
    """The zones of the accidents that `[results]` names, at its thresholds or the usual ones."""
    names, zones = list(dict.fromkeys(site.setting("results", "consequences"))), []
    for done, name in enumerate(names):
        progress(Stage("run.stage_consequences"), done, len(names))
        if not (found := consequence_zones(outcomes, name, zone_levels(site))):
            diagnostics.warn("requested.no_zone", name=name)
        zones += found
    for (name, _), alike in groupby(zones, lambda zone: (zone.name, zone.quantity)):
        if levels := tuple(level_label(zone.threshold) for zone in alike if zone.cut):
            diagnostics.warn("requested.zones_cut", name=name, levels=levels)
    return zones


def consequence_zones(
    outcomes: Outcomes, name: str, levels: Mapping[str, Sequence[Threshold | float]]
) -> list[ConsequenceZone]:
    """The zones that are not empty, by quantity and from the widest inwards."""
    return zones_of(outcomes, groups_named(outcomes, name), name, levels)


def zones_of(
    outcomes: Outcomes,
    groups: Sequence[OutcomeGroup],
    name: str,
    levels: Mapping[str, Sequence[Threshold | float]],
) -> list[ConsequenceZone]:
    """As `consequence_zones`, for these groups of the outcomes."""
    zones = []
    for quantity, values in levels.items():
        thresholds = sorted((as_threshold(quantity, level) for level in values), key=_by_unit)
        found = [(level, reached) for level in thresholds if (reached := _reach(groups, level))]
        # Levels in different units have no order but that of their distances.
        found.sort(key=lambda pair: -round(max(each.distance for each in pair[1]), 2))
        worst = None
        for level, reached in found:
            harm, chance = _harm_of(level)
            # One outcome is drawn at every level that its substance has, so that the zones nest.
            if worst is None or not worst.group.footprint(harm).parts:
                worst = max(reached, key=lambda each: (each.distance, each.frequency))
            group, row = worst.group, worst.row
            reach = next((e.distance for e in reached if (e.group, e.row) == (group, row)), 0.0)
            traced = _trace_footprint(group, row, group.footprint(harm), chance, reach)
            sources = (measured_from(e.group, e.row, e.group.footprint(harm)) for e in reached)
            envelope = ground_within(sources, [each.distance for each in reached], quad_segs=64)
            distances = [
                Distance(outcomes.name(e.group, e.row), outcomes.id(e.group, e.row), *e[2:])
                for e in reached
            ]
            drawn = outcomes.name(group, row), traced
            zones.append(ConsequenceZone(name, level, distances, envelope, *drawn))
    return zones


class _Reach(NamedTuple):
    """An outcome, and the last fields of its `Distance`."""

    group: OutcomeGroup
    row: int
    frequency: float
    distance: float
    cut: bool
    substance: str


def _by_unit(level: Threshold) -> tuple[str, float]:
    return unit_text(level), level.value


def _harm_of(level: Threshold) -> tuple[Harm, float]:
    """The harm, and the probability of it, that a zone's edge stands for."""
    return ("death", level.value) if level.intensity == "lethality" else (level, 0.5)


def _reach(groups: Sequence[OutcomeGroup], level: Threshold) -> list[_Reach]:
    """For each outcome that reaches the level."""
    (harm, chance), found = _harm_of(level), []
    for group in groups:
        footprint = group.footprint(harm)
        reach = distances_to(footprint, [chance])[0]
        cut = is_cut(footprint, reach)
        gas = next((e.gas_name for e in footprint.effects if isinstance(e, Gauge)), "")
        for row in np.flatnonzero(reach).tolist():
            figures = group.frequency[row].item(), reach[row].item(), cut[row].item()
            found.append(_Reach(group, row, *figures, gas))
    return found


def measured_from(group: OutcomeGroup, row: int, footprint: Footprint) -> Geometry:
    if group.form == "polygon" and not footprint.from_outline:
        return shapely.Point(group.x[row], group.y[row])
    return group.geometry[row]


def likeliest_bearing(directions: Directions) -> float:
    """The middle of the densest arc that is not the whole circle."""
    density = directions.shares / np.maximum(directions.widths, 1e-9)
    return float(directions.bearings[np.argmax(np.where(directions.widths < 360, density, 0))])


def _trace_footprint(
    group: OutcomeGroup, row: int, footprint: Footprint, chance: float, reach: float
) -> Geometry:
    """The ground that one accident covers, from mid-source in its most likely direction."""
    from riskgrid.engine.societal.rays import outline_distances  # It loads numba.

    if not reach:
        return shapely.MultiPolygon()
    directions, source = group.directions_of(row), measured_from(group, row, footprint)
    axis = np.radians(likeliest_bearing(directions) + group.turn[row])
    if group.form == "line":
        source, ahead = shapely.line_interpolate_point(source, [0.5, 0.5 + 1e-6], normalized=True)
        axis += np.arctan2(ahead.x - source.x, ahead.y - source.y) if directions.along_line else 0
    elif group.form == "area":
        source = source.point_on_surface()
    centre = source.centroid

    def at(x: Floats, y: Floats) -> Floats:
        east, north = x - centre.x, y - centre.y
        off = np.abs((np.arctan2(east, north) - axis + np.pi) % (2 * np.pi) - np.pi)
        outline = None
        if source.area:
            outline = outline_distances(np.array([source]), np.zeros(len(x), np.int64), x, y)
        if footprint.placed:
            outline = east + 1j * north
        return footprint.probability(np.array(row), np.hypot(east, north), off, outline)

    box = source.buffer(1.02 * reach).bounds
    grid = Grid.around(box, max(box[2] - box[0], box[3] - box[1]) / (2 * _NODES))
    x, y = np.meshgrid(*grid.nodes(grid.whole))
    values = at(x.ravel(), y.ravel()).reshape(x.shape)
    return trace_contours(grid, [(grid.whole, values)], [chance], at)[0].zone


def points_along(lines: Objects | Geometry, count: int) -> tuple[Floats, Floats]:
    """The x and y of the middles of the lines' equal pieces, and the bearings there, degrees."""
    at = (np.arange(count) + 0.5) / count
    here, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, shares, normalized=True))
        for shares in (at, at + 1e-6)
    )
    return here, np.degrees(np.arctan2(*(ahead - here).T))
