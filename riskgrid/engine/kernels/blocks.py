"""Filling a block with its points. One that is not full repeats its last row, column or point."""

from typing import Any

import numpy as np

from riskgrid.engine.compiler import inner
from riskgrid.engine.kernels.records import BLOCK, SIDE, Records


@inner
def halves(value: float) -> tuple[Any, Any]:
    """A coordinate as the sum of two float32. Alone, one would move a northing by up to 25 cm."""
    return np.float32(value), np.float32(value - np.float64(np.float32(value)))


@inner
def meets(boxes: Records, index: int, xs: tuple[float, float], ys: tuple[float, float]) -> bool:
    across = (boxes[index, 0] <= xs[1]) & (boxes[index, 2] >= xs[0])
    return across & (boxes[index, 1] <= ys[1]) & (boxes[index, 3] >= ys[0])


@inner
def load_cells(block: Any, x: Records, y: Records, r0: int, r1: int, c0: int, c1: int) -> None:
    for i in range(SIDE):
        east, north = x[min(c0 + i, c1 - 1)], y[min(r0 + i, r1 - 1)]
        block.column_x[i], block.row_y[i] = east, north
        block.axes[0, i], block.axes[1, i] = halves(east)
        block.axes[2, i], block.axes[3, i] = halves(north)
    block.count, block.spelled = (r1 - r0) * SIDE, False


@inner
def load_points(block: Any, x: Records, y: Records, start: int, stop: int) -> None:
    for i in range(BLOCK):
        block.x[i], block.y[i] = x[min(start + i, stop - 1)], y[min(start + i, stop - 1)]
    for i in range(BLOCK):
        block.x_most[i], block.x_rest[i] = halves(block.x[i])
        block.y_most[i], block.y_rest[i] = halves(block.y[i])
    block.count, block.spelled = stop - start, True


@inner
def spell_out(block: Any) -> None:
    """Give every cell its own `x` and `y`, which only lines and areas need."""
    if block.spelled:
        return
    for row in range(SIDE):
        north = block.row_y[row]
        for column in range(SIDE):
            block.x[row * SIDE + column], block.y[row * SIDE + column] = (
                block.column_x[column],
                north,
            )
    block.spelled = True
