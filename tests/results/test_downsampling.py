import numpy as np
import pytest

from riskgrid.engine.grid import Grid, Tile
from riskgrid.results.levels import Downsampled, downsample_tiles, upsample


@pytest.mark.parametrize("window", [Tile(0, 0, 50, 73), Tile(9, 21, 30, 44)])
def test_each_block_keeps_its_value_farthest_from_zero(window):
    grid = Grid(100.0, 900.0, 2.0, 73, 50)
    values = np.random.default_rng(1).normal(size=(50, 73)).astype(np.float32)
    reduced = downsample_tiles(grid, [(t, values[t.slices]) for t in grid.tiles(16)], 15, window)
    factor = round(reduced.grid.step / 2)
    assert max(reduced.values.shape) == 15
    assert reduced.grid.west == 100 + 2 * window.column
    assert reduced.grid.north == 900 - 2 * window.row
    for (row, column), kept in np.ndenumerate(reduced.values):
        block = values[window.slices][row * factor :, column * factor :][:factor, :factor]
        assert kept == max(block.ravel(), key=abs)


def test_upsampling_is_exact_for_an_exponential_and_spreads_no_risk_into_empty_cells():
    def exponential(grid):
        x, y = np.meshgrid(*grid.nodes(grid.whole))
        return 1e-6 * np.exp(x / 20 - y / 35)

    grid = Grid(-13, 40, 4, 9, 7)
    values = exponential(grid).astype(np.float32)
    values[:, -1] = 0
    fine = upsample(Downsampled(grid, values), 3)
    assert fine.grid.bounds == pytest.approx(grid.bounds, rel=1e-12, abs=0)
    inner = np.s_[1:-1, 1:-4]
    np.testing.assert_allclose(fine.values[inner], exponential(fine.grid)[inner], rtol=1e-5, atol=0)
    np.testing.assert_array_equal(fine.values > 0, (values > 0).repeat(3, 0).repeat(3, 1))
