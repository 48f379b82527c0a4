"""Placing names and contour labels on paper so that none touches another."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.arrays import Bools, Floats, Objects
from riskgrid.report.maps.layout import Box, rotate
from riskgrid.report.maps.lettering import text_size, wrap_text
from riskgrid.report.maps.paper import Paper

_GAP, _PADDING = 0.25, 0.2
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
#: From a feature outwards, best first: right, above, left, below, and the diagonals.
_SIDES = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_OUTWARDS = _SIDES / np.hypot(*_SIDES.T)[:, None]
#: How far from its feature a name may stand, mm, and at which shares of a line's length.
_DISTANCES = np.array([0.6, 3.5, 7.0])
_STRETCHES = (0.5, 0.35, 0.65, 0.2, 0.8, 0.08, 0.92)
_CONTOUR_SIZE, _CONTOUR_SPACING, _CONTOUR_LABELS = 7.0, 95.0, 5
_NAME_WIDTH = 30.0
#: The side of the cells in which obstacles are counted, mm.
_CELL = 0.5


class Labeller:
    """Places labels clear of each other and, where it can, of `obstacles`. All is in page mm."""

    def __init__(self, paper: Paper, frame: Box, obstacles: Objects, crowded: bool) -> None:
        #: Among many names, one that would hide a feature is better left out.
        self._crowded = crowded
        self._paper, self._frame = paper, np.array(frame)
        self._obstacles = shapely.STRtree(obstacles)
        self._taken = np.empty((0, 4))
        self._leaders: list[Geometry] = []
        #: The corners of what lies behind each label, by its opacity.
        self._backings: dict[float, list[Floats]] = {}

    def reserve(self, box: Box | Floats) -> None:
        self._taken = np.vstack([self._taken, box])

    def contour(self, lines: Geometry, text: str, colour: str) -> None:
        """A few labels, set into the line where it is straightest and clearest."""
        width, height = text_size(text, _CONTOUR_SIZE) + 0.8
        parts = shapely.get_parts(lines)
        parts = parts[shapely.length(parts) > 3 * width]
        if not len(parts):
            return
        lengths = shapely.length(parts)
        ends = np.cumsum(lengths)
        along = (np.arange(240) + 0.5) / 240 * ends[-1]
        part = np.searchsorted(ends, along)
        along = (ends[part] - along).clip(width / 2, lengths[part] - width / 2)
        before, at, after = (
            shapely.get_coordinates(shapely.line_interpolate_point(parts[part], along + shift))
            for shift in (-width / 2, 0, width / 2)
        )
        angle = (np.arctan2(*(after - before).T[::-1]) + np.pi / 2) % np.pi - np.pi / 2
        cos, sin = np.abs(np.cos(angle)), np.abs(np.sin(angle))
        sizes = np.column_stack([width * cos + height * sin, width * sin + height * cos])
        boxes = np.hstack([at - sizes / 2, at + sizes / 2])
        cost = 3 * self._count_hits(boxes) + sin + 2 * np.hypot(*((before + after) / 2 - at).T)
        for _ in range(_CONTOUR_LABELS):
            cost[~self._are_free(boxes)] = np.inf
            if math.isinf(cost[best := int(cost.argmin())]):
                break
            rotation = math.degrees(angle[best])
            self._draw_label(boxes[best], text, _CONTOUR_SIZE, 0.9, rotation=rotation, color=colour)
            cost[(np.hypot(*(at - at[best]).T) < _CONTOUR_SPACING) | (cost >= 3)] = np.inf

    def name(self, shape: Geometry, text: str, size: float, index: int = -1, **style: str) -> bool:
        """Name a shape, which may be the obstacle at `index`. False if there is no room."""
        text = wrap_text(text, size, _NAME_WIDTH, lines=3)
        extent = text_size(text, size, style.get("weight") == "bold") + 0.3
        hollow = index >= 0 and not self._obstacles.geometries[index].area
        centres, anchors, cost = _candidates(shape, extent, hollow)
        boxes = np.hstack([centres - extent / 2, centres + extent / 2])
        allowed, hits = self._are_free(boxes) & ~self._hold_several(boxes), np.zeros(len(boxes))
        hits[allowed] = self._count_hits(boxes[allowed], index)
        allowed &= ~(self._crowded & (hits > 0))
        cost = np.where(allowed, cost + 3 * hits, np.inf)
        for best in np.argsort(cost, stable=True)[: allowed.sum()]:
            box, anchor = shapely.box(*boxes[best]), shapely.Point(anchors[best])
            if shapely.intersects(box, self._leaders).any():
                continue
            # A leader settles whose name it is, where it stands off or is as near to another.
            gap = box.distance(shape)
            rivals = self._obstacles.query(box, "dwithin", gap + 1) if gap else []
            if gap > _DISTANCES[1] / 2 or any(rival != index for rival in rivals if index >= 0):
                leader = shapely.shortest_line(box, anchor)
                crossed = self._obstacles.query(leader, "intersects") if self._crowded else []
                if any(other != index for other in crossed) or self._strikes_label(leader):
                    continue
                self._leaders.append(leader)
                self._paper.line(shapely.get_coordinates(leader), linewidth=0.35)
            self._draw_label(boxes[best], text, size, 0.7, **style)
            return True
        return False

    def _strikes_label(self, leader: Geometry) -> bool:
        return bool(shapely.intersects(leader, shapely.box(*self._taken.T)).any())

    def _draw_label(self, box: Floats, text: str, size: float, cover: float, **style: Any) -> None:
        self.reserve(box)
        centre = (box[:2] + box[2:]) / 2
        self._paper.text(centre, text, size, ha="center", **style)
        half = text_size(text, size, style.get("weight") == "bold") / 2 + _PADDING
        corners = rotate(half * _CORNERS, math.radians(style.get("rotation", 0)))
        self._backings.setdefault(cover, []).append(centre + corners)

    def finish(self) -> None:
        """Lay white behind the labels. A box of Matplotlib's own would double each one's cost."""
        for cover, backings in self._backings.items():
            self._paper.polygons(backings, facecolor="white", linewidth=0, alpha=cover, zorder=4)

    def _are_free(self, boxes: Floats) -> Bools:
        low, high = boxes[:, :2] - _GAP, boxes[:, 2:] + _GAP
        within = ((low > self._frame[:2]) & (high < self._frame[2:])).all(axis=1)
        left, bottom, right, top = self._taken.T
        across = (low[:, :1] < right) & (high[:, :1] > left)
        touching = across & (low[:, 1:] < top) & (high[:, 1:] > bottom)
        return np.asarray(within & ~touching.any(axis=1))

    @cached_property
    def _obstacles_before(self) -> Floats:
        """For each corner of the frame's cells, the obstacles that have a point left and below."""
        x, y = shapely.get_coordinates(shapely.point_on_surface(self._obstacles.geometries)).T
        edges = [np.arange(low, high, _CELL) for low, high in self._frame.reshape(2, 2).T.tolist()]
        return np.pad(np.histogram2d(x, y, edges)[0].cumsum(0).cumsum(1), (1, 0))

    def _hold_several(self, boxes: Floats) -> Bools:
        """In a crowd, boxes that surely hide two obstacles. It spares a town most of its tests."""
        if not self._crowded:
            return np.zeros(len(boxes), bool)
        before, cells = self._obstacles_before, (boxes - np.tile(self._frame[:2], 2)) / _CELL
        last = np.subtract(before.shape, 1)
        left, bottom = (low := np.ceil(cells[:, :2]).clip(0, last).astype(int)).T
        right, top = np.floor(cells[:, 2:]).clip(low, last).astype(int).T
        held = before[right, top] - before[left, top] - before[right, bottom] + before[left, bottom]
        return np.asarray(held > 1)

    def _count_hits(self, boxes: Floats, index: int = -1) -> Floats:
        box, obstacle = self._obstacles.query(shapely.box(*boxes.T), "intersects")
        return np.bincount(box[obstacle != index], minlength=len(boxes)).astype(float)


def obstacles_of(shapes: Objects) -> Objects:
    """What labels avoid: the shapes, but only the outline of an area that holds other features."""
    around, _ = shapely.STRtree(shapely.point_on_surface(shapes)).query(shapes, "contains")
    holds = np.bincount(around, minlength=len(shapes)) > 1
    hollow = holds & (shapely.area(shapes) > 100)
    return np.where(hollow, shapely.boundary(shapes), shapes)


def _candidates(shape: Geometry, extent: Floats, hollow: bool) -> tuple[Floats, Floats, Floats]:
    """The centres that a name may have, the end of each one's leader, and their costs."""
    low, high = np.reshape(shape.bounds, (2, 2))
    spots, half = (low + high)[None] / 2, (high - low) / 2 if shape.area else np.full(2, 0.9)
    large = shape.length > 12 * extent[0]
    within = np.empty((0, 2))
    if shape.area and (extent <= high - low).all() and not (large and hollow):
        within = shapely.get_coordinates(shape.point_on_surface())
    solid = shape.area > 0.6 * np.prod(high - low) and not large
    if shape.length and not solid:
        # A long outline or line is named beside one of its stretches.
        line = shape.boundary if shape.area else shape
        stretches = shapely.line_interpolate_point(line, _STRETCHES, normalized=True)
        spots, half = shapely.get_coordinates(stretches), np.zeros(2)
    number, ring, rank = np.indices((len(spots), len(_DISTANCES), len(_SIDES))).reshape(3, -1)
    spot, outwards = spots[number], _OUTWARDS[rank]
    centres = spot + outwards * half + outwards * _DISTANCES[ring, None] + _SIDES[rank] * extent / 2
    costs = 1 + 0.05 * rank + 0.05 * number + 1.2 * ring
    return (
        np.vstack([within, centres]),
        np.vstack([within, spot + outwards * half * 0.5]),
        np.append(np.zeros(len(within)), costs),
    )
