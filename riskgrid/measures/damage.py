"""How often an intensity is reached on any part of a building or unit.

That is more than the frequency at its worst point: accidents on either side each count.
"""

from collections.abc import Iterable

import numpy as np
import shapely

from riskgrid.arrays import Floats, Ints, Objects
from riskgrid.hazards.footprint import Footprint
from riskgrid.hazards.responses import Threshold
from riskgrid.site.directions import Directions
from riskgrid.site.outcomes import OutcomeGroup

#: Points on an outline, places of a spread source (a square), and radii of a footprint.
_OUTLINE, _PLACES, _RADII = 48, 64, 129
#: Shapes, and outcomes, that are worked on at once.
_BATCH = 256


def _outline_points(shapes: Objects) -> Floats:
    """Shape (shapes, k, 2): each one's corners, and points between them."""
    dense = shapely.segmentize(shapes, np.maximum(2 * shapely.length(shapes) / _OUTLINE, 1e-3))
    count = shapely.get_num_coordinates(dense)
    chosen = (np.cumsum(count) - count)[:, None] + np.arange(_OUTLINE) * count[:, None] // _OUTLINE
    return shapely.get_coordinates(dense)[chosen]


def damage_frequency(groups: Iterable[OutcomeGroup], limit: Threshold, shapes: Objects) -> Floats:
    """Per year, for each shape."""
    total = np.zeros(len(shapes))
    tree, outlines = shapely.STRtree(shapes), _outline_points(shapes)
    for whole in groups:
        footprint = whole.footprint(limit)
        spread = whole.spread
        sources = whole.geometry
        if not spread and not footprint.from_outline:
            sources = shapely.points(whole.x, whole.y)
        reach = footprint.reach
        rows, near = tree.query(sources, "dwithin", reach)
        rows, near = rows[reach[rows] > 0], near[reach[rows] > 0]
        if not len(rows):
            continue
        share, sources = np.ones(len(rows)), sources[rows]
        if spread:
            size = shapely.length if whole.form == "line" else shapely.area
            within = shapely.intersection(
                sources, shapely.buffer(shapes[near], reach[rows], quad_segs=32)
            )
            share, sources = size(within) / size(sources), within
        if footprint.shape != "round":
            for row, radii, half in _half_widths(footprint, np.unique(rows)):
                pairs = np.flatnonzero((rows == row) & (share > 0))
                for own in np.split(pairs, np.arange(_BATCH, len(pairs), _BATCH)):
                    targets = shapes[near[own]], outlines[near[own]]
                    aimed = _aimed(whole, row, footprint, sources[own], *targets, radii, half)
                    share[own] *= aimed
        np.add.at(total, near, whole.frequency[rows] * share)
    return total


def _half_widths(footprint: Footprint, chosen: Ints) -> Iterable[tuple[int, Floats, Floats]]:
    """For each row, radii and the footprint's half-width at each in degrees; NaN if it has none."""
    for rows in np.split(chosen, np.arange(_BATCH, len(chosen), _BATCH)):
        reach = footprint.reach[rows, None] * (1 - 1e-9)
        breaks = np.fmin(footprint.breaks[rows], reach)
        sides = breaks * (1 - 1e-6), np.minimum(breaks * (1 + 1e-6), reach)
        radii = np.sort(np.hstack([reach * np.linspace(0, 1, _RADII), *sides]))
        each, distance = rows.repeat(radii.shape[1]), radii.ravel()
        edges = np.pad(footprint.edges(each, distance), ((0, 0), (1, 1)))
        edges[:, -1] = np.pi
        middle = (edges[:, 1:] + edges[:, :-1]) / 2
        reached = footprint.probability(each[:, None], distance[:, None], middle) > 0
        half = np.fmax.reduce(np.where(reached, np.degrees(edges[:, 1:]), np.nan), axis=1)
        yield from zip(rows.tolist(), radii, half.reshape(radii.shape), strict=True)


def _aimed(
    group: OutcomeGroup,
    row: int,
    footprint: Footprint,
    sources: Objects,
    shapes: Objects,
    outlines: Floats,
    radii: Floats,
    half_widths: Floats,
) -> Floats:
    """For each shape, the share of the places and directions from which the footprint meets it."""
    if not len(shapes):
        return np.empty(0)
    places, weights, heading = _places(group, row, sources)
    from_outline = group.outlined(footprint)
    starts = sources[:, None] if from_outline else shapely.points(places)
    links = shapely.shortest_line(shapes[:, None], starts)
    nearest = shapely.get_coordinates(shapely.get_point(links, 0)).reshape(*weights.shape, 1, 2)
    points = np.concatenate([nearest, outlines[:, None].repeat(weights.shape[1], axis=1)], axis=2)
    east, north = np.moveaxis(points - places[:, :, None], -1, 0)
    distance = np.hypot(east, north)
    if from_outline:
        distance = shapely.distance(starts[:, :, None], shapely.points(points))
    half = np.interp(distance, radii, half_widths, right=np.nan)
    half[(distance < 1e-6) & (half >= 0)] = 180
    bearing = np.degrees(np.arctan2(east, north))
    bearing = bearing[..., :1] + (bearing - bearing[..., :1] + 180) % 360 - 180
    law = group.laws[group.law[row]]
    turn = group.turn[row] + (heading if law.along_line else 0)
    first, last = np.fmin.reduce(bearing - half, axis=2), np.fmax.reduce(bearing + half, axis=2)
    share = np.nan_to_num(np.minimum(_passed(law, last - turn) - _passed(law, first - turn), 1))
    return (share * weights).sum(axis=1) / weights.sum(axis=1)


def _passed(law: Directions, bearing: Floats) -> Floats:
    """The share of the directions up to a bearing, which grows by 1 with each full turn."""
    turns, into = np.divmod(bearing[..., None] - law.bearings + law.widths / 2, 360)
    return (turns + np.minimum(into / np.maximum(law.widths, 1e-9), 1)) @ law.shares


def _places(group: OutcomeGroup, row: int, sources: Objects) -> tuple[Floats, Floats, Floats]:
    """For each source, where its accidents happen, their weights, and the line's bearing there."""
    count = len(sources)
    if group.form == "line":
        lines, at = shapely.line_merge(sources)[:, None], (np.arange(_PLACES) + 0.5) / _PLACES
        here, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(lines, own, normalized=True))
            for own in (at, at + 1e-6)
        )
        heading = np.degrees(np.arctan2(*(ahead - here).T)).reshape(count, -1)
        return here.reshape(count, -1, 2), np.ones(heading.shape), heading
    if group.form == "area":
        side = (np.arange(_PLACES**0.5) + 0.5) / _PLACES**0.5
        lattice = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
        box = shapely.bounds(sources)[:, None]
        places = box[..., :2] + lattice * (box[..., 2:] - box[..., :2])
        inside = shapely.intersects_xy(sources[:, None], places[..., 0], places[..., 1])
        missed = ~inside.any(axis=1)
        places[missed, 0] = shapely.get_coordinates(shapely.point_on_surface(sources[missed]))
        inside[missed, 0] = True
        return places, inside.astype(float), np.zeros(inside.shape)
    centre = np.broadcast_to([group.x[row], group.y[row]], (count, 1, 2))
    return centre, np.ones((count, 1)), np.zeros((count, 1))
