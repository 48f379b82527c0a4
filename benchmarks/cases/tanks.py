"""An explosion on each of 356 real tanks, at 1 m: from the site file to the results on disk."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio

from benchmarks.blasts import blast_sources, clear_of_jumps, windowed_numpy
from benchmarks.harness import REAL, Row, command_row, grid_of, largest_error, timed
from riskgrid import load_site

_FILE = REAL / "plans" / "fujairah_tanks.geojson"
_SITE = f"""
grid.step = 1
[[plan]]
file = {json.dumps(str(_FILE))}
name_field = "tank_id"
[[scenario]]
on = "*"
frequency = 1e-5
model = "blast"
reduced_mass = 3000
"""


def _numpy(site, grid, sources, path):
    """It is given the sources and its imports for nothing, and writes one raster of the three."""
    risk = windowed_numpy(grid, sources)
    to_map = rasterio.Affine(grid.step, 0, grid.west, 0, -grid.step, grid.north)
    layout = {"width": grid.width, "height": grid.height, "count": 1, "dtype": "float32"}
    options = {"compress": "DEFLATE", "predictor": "YES", "resampling": "NEAREST"}
    with rasterio.open(
        path, "w", "COG", crs=site.frame.crs, transform=to_map, **layout, **options
    ) as raster:
        raster.write(risk.astype(np.float32), 1)
    return risk


def run() -> Iterator[Row]:
    if not _FILE.exists():
        yield Row("The tanks", note=f"skipped: {_FILE.name} is absent")
        return
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "site.toml").write_text(_SITE, encoding="utf-8")
        site = load_site(folder)
        grid, sources = grid_of(site), blast_sources(site)
        seconds, reference = timed(lambda: _numpy(site, grid, sources, folder / "numpy.tif"))
        yield Row("NumPy in windows, and risk.tif by GDAL", seconds, baseline=True)
        command, cache = ("run", folder, "-o", folder / "results"), folder / "cache"
        yield command_row("riskgrid run, the first time", *command, cache=cache)
        yield command_row("riskgrid run", *command, cache=cache)
        row = command_row("riskgrid run --only rasters", *command, "--only", "rasters", cache=cache)
        with rasterio.open(folder / "results" / "risk.tif") as raster:
            risk, clear = raster.read(1), clear_of_jumps(grid, sources)
        yield replace(row, error=largest_error(risk[clear], reference[clear]))
