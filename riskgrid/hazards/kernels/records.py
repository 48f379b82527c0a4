"""What the kernels of clouds read. Importing it does not load numba."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskgrid.core.arrays import Floats, Ints

#: A point source describes nothing nearer than this, m, so a Gaussian cloud is level within it.
SOURCE_RADIUS = 0.1
#: Ratios of concentrations are held to this, so that their powers stay finite.
HUGE_RATIO = 1e12
#: The most pieces of Britter and McQuaid's curves.
CURVES = 7
# Kinds of Gaussian cloud.
ABSENT, PUFF, PLUME = range(3)
#: The fields of a `Puff` or a `Plume` that have the same names in its record.
SCALARS = (
    *("amount", "wind", "height", "receptor_height", "density", "max_exposure", "power"),
    *("passive_transition", "first_sigma_y", "first_sigma_z"),
    *("peak_distance", "plateau_exposure", "plateau_distance", "lfl_concentration"),
    *("drift", "growth", "upwind", "first_width", "widening"),
)
#: The dense phase's log fraction is Σ bends · max(log distance − logs, 0). `radius` is Dc.
GAUSSIAN = np.dtype(
    [
        *((name, "f8") for name in ("kind", "radius", *SCALARS)),
        *((name, "f8", 4) for name in ("fit_y", "fit_z")),
        *((name, "f8", CURVES) for name in ("logs", "bends")),
    ]
)
#: The columns of a traced isopleth: a distance downwind; how far its point there is from the
#: source, or 0 if it has none; and 1 where that radius turns or jumps.
ALONG, RADIUS, TURNS = range(3)


class Clouds(NamedTuple):
    """An effect's clouds: either Gaussian or tabulated, with the other arrays empty."""

    #: Shape (rows, 2): each cloud, and the puff that bounds it.
    gaussian: NDArray[Any] = np.zeros((0, 2), GAUSSIAN)
    #: As `tabulated` reads them.
    x: Floats = np.zeros((0, 0))
    knots: Floats = np.zeros((0, 0, 0, 0), np.float32)
    parts: Ints = np.zeros((0, 0), np.int64)
    power: float = 1.0


def flatten_points(rows: Ints, *columns: Floats) -> tuple[tuple[int, ...], list[Any]]:
    """The shape to which these broadcast, and each as a flat array of the kernels' types."""
    shape = np.broadcast(rows, *columns).shape
    flat: list[Any] = [np.empty(shape, np.int64), *(np.empty(shape) for _ in columns)]
    for copy, column in zip(flat, (rows, *columns), strict=True):
        copy[...] = column
    return shape, [copy.ravel() for copy in flat]
