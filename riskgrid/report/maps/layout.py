"""Pages and views of the ground, which are chosen without Matplotlib."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import TypeAlias

import numpy as np
import shapely

from riskgrid.core.arrays import Floats

#: Left, bottom, right, top.
Box: TypeAlias = tuple[float, float, float, float]

MARGIN, PANEL = 10.0, 52.0
#: Room for the title, the notes, and the coordinates beside a frame.
_HEAD, _FOOT, _TICKS = 15.0, 11.0, 5.0
_STRIP_HEIGHT, _STRIP_GAP = 70.0, 5.0
_ROUND_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5)


@dataclass(frozen=True)
class MapPage:
    """A paper size, such as A4, in one orientation, mm."""

    name: str
    width: float
    height: float
    #: The height that is kept free under the frame, for a table and a title block.
    band: float = 0.0

    @property
    def band_box(self) -> Box:
        return self.frame[0], MARGIN + _FOOT, self.width - MARGIN, MARGIN + _FOOT + self.band

    @property
    def frame(self) -> Box:
        right = self.width - MARGIN - PANEL - _TICKS
        bottom = MARGIN + _FOOT + self.band + _TICKS
        return MARGIN + _TICKS, bottom, right, self.height - MARGIN - _HEAD

    @property
    def strip_frames(self) -> list[Box]:
        """The frames of strip maps, from the top down."""
        left, bottom, right, top = self.frame
        number = max(1, int((top - bottom) // _STRIP_HEIGHT))
        pitch = (top - bottom + _STRIP_GAP) / number
        tops = (top - index * pitch for index in range(number))
        return [(left, upper - pitch + _STRIP_GAP, right, upper) for upper in tops]


@dataclass(frozen=True)
class View:
    """A rectangle of the ground, as shown in a frame on the page."""

    frame: Box
    centre: tuple[float, float]
    #: The denominator: 2000 for 1:2000.
    scale: float
    #: Radians anticlockwise from grid east to the paper's right.
    angle: float = 0.0
    #: A strip's number along the line.
    number: int | None = None
    #: A cluster's number.
    cluster: int | None = None

    @property
    def half(self) -> Floats:
        """Half the frame's width and height on the ground, m."""
        return (np.array(self.frame[2:]) - self.frame[:2]) * self.scale / 2000

    def on_paper(self, xy: Floats) -> Floats:
        return self._middle + rotate(xy - self.centre, -self.angle) * 1000 / self.scale

    def on_ground(self, paper: Floats) -> Floats:
        return rotate(paper - self._middle, self.angle) * self.scale / 1000 + self.centre

    @property
    def _middle(self) -> Floats:
        return (np.array(self.frame[:2]) + self.frame[2:]) / 2

    def ground(self, inset: float = 0.0) -> shapely.Polygon:
        corners = (self.half - inset) * [(-1, -1), (1, -1), (1, 1), (-1, 1)]
        return shapely.Polygon(rotate(corners, self.angle) + self.centre)


@dataclass(frozen=True)
class PageLayout:
    """The views on one page of a map."""

    page: MapPage
    views: tuple[View, ...]
    #: `whole`, `site`, `cluster` or `strips`.
    kind: str = "whole"
    #: The views of other pages, to outline on this one.
    keyed: tuple[View, ...] = ()


def rotate(xy: Floats, angle: float) -> Floats:
    """The points rotated anticlockwise about the origin by `angle` radians."""
    cos, sin = math.cos(angle), math.sin(angle)
    return xy @ np.array([[cos, sin], [-sin, cos]])


def round_scales(least: float) -> Iterator[int]:
    """The customary denominators from `least` up."""
    for power in count(max(2, math.floor(math.log10(max(least, 1))))):
        scales = (round(factor * 10**power) for factor in _ROUND_SCALES)
        yield from (scale for scale in scales if scale >= least)


def scale_needed(frame: Box, bounds: Box) -> float:
    """The least denominator at which bounds on the ground fit a frame."""
    ground = np.array(bounds[2:]) - bounds[:2]
    return float((1000 * ground / (np.array(frame[2:]) - frame[:2])).max())


def view_of(frame: Box, bounds: Box, scale: float | None = None) -> View:
    """North-up and centred on the bounds: at a given scale, or at a round one that holds them."""
    centre = (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2
    return View(frame, centre, scale or next(round_scales(1.02 * scale_needed(frame, bounds))))
