"""The risk at one point, outcome by outcome, with the steps that a reviewer can repeat."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.diagnostics import DiagnosticDict, InputError, warning_dicts
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message, Rendered, plain_json
from riskgrid.engine.direction_pdf import direction_pdf_of
from riskgrid.engine.exact.integrals import ALL_ROUND, BESIDE_CENTRE
from riskgrid.engine.exact.points import outcome_probabilities, paired_probability
from riskgrid.engine.kernels.records import CENTRE
from riskgrid.loading.load import SiteLike, as_site
from riskgrid.results.consequences import points_along
from riskgrid.results.distances import is_cut
from riskgrid.results.limit_zones import limits_on_each
from riskgrid.results.sheets import SheetCutter
from riskgrid.results.utm_zones import zoning_of
from riskgrid.scenarios.expansion import outcomes_of, warnings_of
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes
from riskgrid.site.description import Site
from riskgrid.site.frame import WGS84, transform_xy

#: A point that is farther than this from every source is warned of, m.
_FAR = 30_000.0
#: Slices of a lobe's angle, pieces of a line, and cells along a side of an area.
_ANGLES, _PIECES, _CELLS = 12, 16, 5
#: The steps that an outcome gives under their own names, however many effects it has.
MAIN_STEPS = ("concentration", "heat_flux", "overpressure")
_ON_AXIS = np.zeros((1, 2))


class OutcomeAtPoint(TypedDict):
    """What one outcome adds to the risk at a point."""

    #: The same in every language: the outcome's English name.
    id: str
    #: In the site's language.
    name: str
    #: The hazard models of its effects.
    models: list[str]
    #: Per year, of the whole source and with the weather's share.
    frequency: float
    #: Of death at the point, if the outcome happens.
    probability: float
    #: `frequency` times `probability`, per year.
    risk: float
    #: What `probability` is a mean over: "direction", "source", both or neither.
    averaged_over: list[str]
    #: The distance from the source beyond which nobody dies, m.
    reach: float
    #: Whether the model's range ends at `reach` while the effect can still kill.
    reach_cut: bool
    #: The intermediate values, such as `distance`, `overpressure` and `probit`, in SI units and
    #: degrees, for the nearest place and direction. None stands for an infinite value. With
    #: several effects each name starts with its effect's kind, and `concentration`, `heat_flux`
    #: and `overpressure` also stand alone.
    steps: dict[str, float | None]


class RiskAtPoint(TypedDict):
    """The individual risk at a point, and the outcomes that it comes from."""

    #: The easting that was given, m.
    x: float
    #: The northing that was given, m.
    y: float
    #: Outdoors, per year.
    risk: float
    #: The largest risk first.
    outcomes: list[OutcomeAtPoint]
    #: The codes of the model limits that bear on the point, even if their outcomes do not reach it.
    model_limits: list[str]
    #: The site's warnings.
    warnings: list[DiagnosticDict]


def risk_at(site: SiteLike, x: float, y: float, *, unreached: bool = False) -> RiskAtPoint:
    """Individual risk outdoors at a point, by the exact path, with each outcome's part in it.

    - `site`: a site, or anything that `load_site` takes.
    - `x`, `y`: the point's easting and northing in the site's CRS, m.
    - `unreached`: also list the outcomes that add no risk at the point.

    Returns the risk per year, the outcomes with the steps of their calculation, and the warnings,
    which are neither printed nor issued. Raises `InputError` for a fault in the site or the point.
    """
    site = as_site(site)
    if not (math.isfinite(x) and math.isfinite(y)):
        argument = Location(argument="y" if math.isfinite(x) else "x")
        raise InputError.at(argument, "scenario_faults.not_a_point", x=x, y=y)
    language = site.setting("site", "language")
    [(_, outcomes, moved)] = outcomes_by_point(site, np.array([[x, y]], dtype=float))
    east, north = moved[0].tolist()
    listed: list[OutcomeAtPoint] = []
    for group in outcomes:
        probabilities = outcome_probabilities(group, group.footprint(), east, north)
        rows = np.flatnonzero((probabilities > 0) | unreached).tolist()
        if not rows:
            continue
        reach = group.footprint().reach
        cut = is_cut(group.footprint(), reach)
        for row in rows:
            steps = outcome_steps(group, row, np.array([east]), np.array([north]), True)
            steps |= _main_intensities(steps)
            # The probit of no effect at all is minus infinity, which JSON cannot hold.
            shown = {k: float(v[0]) if math.isfinite(v[0]) else None for k, v in steps.items()}
            listed.append(
                {
                    "id": outcomes.id(group, row),
                    "name": plain_json(Rendered(outcomes.names(group, row), language)),
                    "models": list(group.models),
                    "frequency": float(group.frequency[row]),
                    "probability": float(probabilities[row]),
                    "risk": float(group.frequency[row] * probabilities[row]),
                    "averaged_over": averaged_over(group, row),
                    "reach": float(reach[row]),
                    "reach_cut": bool(cut[row]),
                    "steps": shown,
                }
            )
    listed.sort(key=lambda outcome: -outcome["risk"])
    [limits] = limits_on_each(site, [shapely.Point(x, y)])
    return {
        "x": x,
        "y": y,
        "risk": math.fsum(item["risk"] for item in listed),
        "outcomes": listed,
        "model_limits": [limit.code for limit in limits],
        "warnings": warning_dicts(warnings_of(site), language),
    }


def _main_intensities(steps: dict[str, Floats]) -> dict[str, Floats]:
    """Each of `MAIN_STEPS` under its own name: the greatest among the outcome's effects."""
    each = {main: [v for k, v in steps.items() if k.split(".")[-1] == main] for main in MAIN_STEPS}
    return {main: np.max(values, axis=0) for main, values in each.items() if values}


def averaged_over(group: OutcomeGroup, row: int) -> list[str]:
    """What an outcome's probability is a mean over: its `direction`, its `source`, or neither."""
    directions = group.directions_of(row)
    varies = len(directions.shares) > 1 or directions.widths[0] > 0
    turns = varies and group.footprint().shape != "round"
    return ["direction"] * bool(turns) + ["source"] * group.spread


def outcome_steps(
    group: OutcomeGroup, row: int, x: Floats, y: Floats, constants: bool = False
) -> dict[str, Floats]:
    """An outcome's intermediate values at points, for its nearest place and nearest direction.

    Where the outcome has several effects, a name starts with the effect's kind, as in
    `blast.probit`. So does the event's `probability`, unless it is the outcome's own.
    """
    footprint, rows, spread = group.footprint(), np.full(len(x), row), group.spread
    distance = np.hypot(x - group.x[row], y - group.y[row])
    outline = None
    if spread or group.outlined(footprint):
        outline = shapely.distance(group.geometry[row], shapely.points(x, y))
        distance = outline if spread else distance
    steps = {"distance": distance if outline is None else outline}
    if outline is not None and footprint.from_centre and not spread:
        steps["centre_distance"] = distance
    if footprint.placed:
        outline = group.outline_at(footprint, rows, x, y)
    angle: Floats = np.zeros(len(x))
    if footprint.shape != "round":
        angle = angle if spread else _angle_off_axis(group, row, x, y)
        steps["angle"] = np.degrees(angle)
    shown = footprint.steps(rows, distance, angle, outline)
    alone, seen = len(shown) == 1, Counter[str]()
    for (effect, _), (kind, effect_steps) in zip(footprint.parts, shown, strict=True):
        seen[kind] += 1
        prefix = ("event" if kind == "none" else kind) + f"_{seen[kind]}" * (seen[kind] > 1)
        fixed = {k: v[rows] for k, v in dict(effect.constants()).items()} if constants else {}
        for name, values in {**fixed, **effect_steps}.items():
            bare = alone and not (name == "probability" and averaged_over(group, row))
            if not (bare and name == "probability"):
                steps[name if bare else f"{prefix}.{name}"] = np.broadcast_to(values, x.shape)
    return steps


def _angle_off_axis(group: OutcomeGroup, row: int, x: Floats, y: Floats) -> Floats:
    """How near, in radians, the outcome's axis can come to each point.

    A flame in a wind from one direction leans exactly that way. The direction's sector may be 90°
    wide, which would put a gauge across the wind under the flame.
    """
    directions, east, north = group.directions_of(row), x - group.x[row], y - group.y[row]
    bearing = np.degrees(np.arctan2(east, north)) - group.turn[row]
    least = np.where((east == 0) & (north == 0), 0.0, 180.0)
    sectors = np.c_[directions.bearings, directions.widths][directions.shares > 0]
    radiates = any(effect.gives("heat_flux") for effect in group.effects)
    if radiates and len(sectors) == 1 and sectors[0, 1] < 360:
        sectors[0, 1] = 0.0
    for middle, width in sectors:
        least = np.minimum(least, np.abs((bearing - middle + 180) % 360 - 180) - width / 2)
    return np.radians(np.maximum(least, 0))


def outcomes_by_point(site: Site, xy: Floats) -> Iterator[tuple[Ints, Outcomes, Floats]]:
    """Sets of the points, each with the outcomes that give its risk and its x and y among those.

    The outcomes are the site's, unless it has sheets: then they are those of the point's sheet.
    """
    left = np.ones(len(xy), dtype=bool)
    if len(xy) and (zoning := zoning_of(site)):
        crs, cutter = site.frame.crs, SheetCutter(site, zoning)
        on_earth = np.flatnonzero(np.isfinite(transform_xy(xy, crs, WGS84)).all(axis=1))
        zones = zoning.zone_of(xy[on_earth], crs) if len(on_earth) else on_earth
        for index in np.unique(zones).tolist():
            chosen, zone = on_earth[zones == index], zoning.zones[index]
            if sheet := cutter.sheet(zone):
                left[chosen] = False
                yield chosen, sheet.outcomes, transform_xy(xy[chosen], crs, zone.crs)
    if left.any():
        yield np.flatnonzero(left), outcomes_of(site), xy[left]


def point_warnings(site: Site, x: Floats | float, y: Floats | float) -> list[Message]:
    """The site's warnings, and one for points so far off that their coordinates must be wrong."""
    outcomes, warnings = outcomes_of(site), list(warnings_of(site))
    if not np.size(x):
        return warnings
    around = shapely.multipoints([(np.min(x), np.min(y)), (np.max(x), np.max(y))]).envelope
    gaps = [shapely.distance(group.geometry, around).min() for group in outcomes]
    if gaps and min(gaps) > _FAR:
        warnings.append(Message("inspection.far_point", distance=float(min(gaps)) / 1000))
    return warnings


@dataclass(frozen=True)
class Slices:
    """Parts of an outcome's directions or source, for a worked example; only the harmful ones."""

    share: Floats
    probability: Floats
    #: Of directions: the angles off the axis, in degrees, between which each lies.
    #: Of a source: the x and y of each piece's middle.
    where: Floats


def distances_from(outcome: OutcomeGroup, x: float, y: float) -> tuple[Floats, Floats | None]:
    """A point's distance from one outcome's centre, m, and the `outline` of its footprint."""
    distance = np.hypot(x - outcome.x, y - outcome.y)
    at = np.zeros(1, dtype=int), np.array([x]), np.array([y])
    return distance, outcome.outline_at(outcome.footprint(), *at)


def slices_by_direction(outcome: OutcomeGroup, x: float, y: float) -> Slices:
    """One outcome's slices by direction: exact, but for a lobe, which takes the midpoint rule."""
    footprint, compass = outcome.footprint(), direction_pdf_of(outcome.directions_of(0))
    distance, outline = distances_from(outcome, x, y)
    bearing = np.arctan2(x - outcome.x, y - outcome.y) - np.radians(outcome.turn)
    row = np.zeros(1, dtype=int)
    if footprint.shape == "round":
        return Slices(np.ones(1), footprint.probability(row, distance, outline=outline), _ON_AXIS)
    if distance[0] <= CENTRE:
        compass, distance = ALL_ROUND, np.full(1, BESIDE_CENTRE)
    edges = np.unique(np.r_[0.0, footprint.edges(row, distance, outline)[0], np.pi])
    if footprint.shape == "lobe" and len(edges) > 2:
        edges = np.r_[np.linspace(0, edges[-2], _ANGLES + 1), np.pi]
    low, high = edges[:-1], edges[1:]
    arcs = replace(compass, fixed=np.empty(0), fixed_shares=np.empty(0))
    share = arcs.share(bearing + low, bearing + high) + arcs.share(bearing - high, bearing - low)
    fixed = np.abs((bearing - compass.fixed + np.pi) % (2 * np.pi) - np.pi)
    angles = np.column_stack([np.r_[low, fixed], np.r_[high, fixed]])
    probability = footprint.probability(row, distance, angles.mean(axis=1), outline)
    return _harmful_slices(np.r_[share, compass.fixed_shares], probability, np.degrees(angles))


def slices_by_place(outcome: OutcomeGroup, x: float, y: float) -> tuple[Slices, OutcomeGroup]:
    """Midpoint slices of one outcome's line or area within reach, and each as a point outcome."""
    source, reach = outcome.geometry[0], float(outcome.footprint().reach[0])
    near = source.intersection(shapely.Point(x, y).buffer(reach, quad_segs=256))
    turn = outcome.turn[0]
    if outcome.form == "line":
        lines = shapely.multilinestrings([p for p in shapely.get_parts(near) if p.length] or None)
        middle, heading = points_along(lines, _PIECES)
        share = np.full(len(middle), near.length / _PIECES / source.length)
        if outcome.directions_of(0).along_line:
            turn = turn + heading
    else:
        west, south, east, north = np.nan_to_num(near.bounds)
        xs, ys = np.linspace(west, east, _CELLS + 1), np.linspace(south, north, _CELLS + 1)[:, None]
        cells = shapely.intersection(shapely.box(xs[:-1], ys[:-1], xs[1:], ys[1:]).ravel(), near)
        cells = cells[shapely.area(cells) > 0]
        middle = shapely.get_coordinates(shapely.centroid(cells))
        share = shapely.area(cells) / source.area
    size = len(middle)
    places = {"geometry": shapely.points(middle), "x": middle[:, 0], "y": middle[:, 1]}
    copies = outcome.take(np.zeros(size, dtype=int))
    pieces = replace(copies, form="point", turn=np.zeros(size) + turn, **places)
    here = np.full(size, x), np.full(size, y)
    probability = paired_probability(pieces, pieces.footprint(), np.arange(size), *here)
    return _harmful_slices(share, probability, middle), pieces.take(np.flatnonzero(probability > 0))


def _harmful_slices(share: Floats, probability: Floats, where: Floats) -> Slices:
    kept = (share > 0) & (probability > 0)
    return Slices(share[kept], probability[kept], where[kept])
