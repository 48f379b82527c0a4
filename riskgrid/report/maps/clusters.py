"""Finding the clusters of a scattered site, each of which gets a page."""

from collections.abc import Callable

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.report.maps.layout import Box


def clusters_of(boxes: Floats, fits: Callable[[Box], bool]) -> list[Box]:
    """The bounds of groups of boxes, from the north down. `boxes` has a row for each.

    A group that does not fit a page is cut at its widest gap, east to west or north to south. Boxes
    that overlap stay together.
    """
    found, pending = [], [boxes]
    while pending:
        group = pending.pop()
        (west, south), (east, north) = group[:, :2].min(0), group[:, 2:].max(0)
        gap, parts = max((_cut(group, axis) for axis in (0, 1)), key=lambda cut: cut[0])
        if gap > 0 and not fits((west, south, east, north)):
            pending += parts
        else:
            found.append((west, south, east, north))
    return sorted(found, key=lambda box: (-box[3], box[0]))


def _cut(boxes: Floats, axis: int) -> tuple[float, list[Floats]]:
    """The widest gap along an axis, and the boxes on each side of it."""
    boxes = boxes[boxes[:, axis].argsort(kind="stable")]
    gaps = np.r_[0.0, boxes[1:, axis] - np.maximum.accumulate(boxes[:-1, axis + 2])]
    at = int(gaps.argmax())
    return float(gaps[at]), [boxes[:at], boxes[at:]]
