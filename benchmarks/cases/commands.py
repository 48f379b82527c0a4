"""Whole commands, from start to files, with their peak memory."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import REAL, STATION, Row, command_row

_CORRIDOR = """
crs = "EPSG:32636"
grid.step = 5
[[plan]]
file = {file}
[[scenario]]
on = "*"
frequency_per_km = 1e-4
model = "gas_rupture"
diameter = "720 mm"
pressure = "54 bar"
"""


def _dense() -> str:
    """Explosions whose footprints overlap in every cell."""
    lattice = 1000.0 * np.indices((20, 20)).reshape(2, -1).T
    return 'crs = "local"\ngrid = { step = 1, bounds = [0, 0, 20000, 20000] }\n' + "".join(
        f'[[scenario]]\nx = {x}\ny = {y}\nfrequency = 1e-6\nmodel = "blast"\nreduced_mass = 1e6\n'
        for x, y in lattice + np.random.default_rng(0).uniform(200, 800, lattice.shape)
    )


def _written(name: str, text: str, *options: str) -> Row:
    with TemporaryDirectory() as folder:
        Path(folder, "site.toml").write_text(text, encoding="utf-8")
        return command_row(name, "run", folder, "-o", Path(folder, "results"), *options)


def run() -> Iterator[Row]:
    yield command_row("--help", "--help")
    with TemporaryDirectory() as folder:
        station, cache = ("run", STATION, "-o", Path(folder, "results")), Path(folder, "cache")
        yield command_row("The pumping station, the first time", *station, cache=cache)
        yield command_row("The pumping station", *station, cache=cache)
        yield command_row("The same, --only rasters", *station, "--only", "rasters", cache=cache)
    name, file = "390 km of gas line, 5 m", REAL / "pipelines" / "volkhov_petrozavodsk.geojson"
    if file.exists():
        site = _CORRIDOR.format(file=json.dumps(str(file)))
        _written("compiling", site, "--step", "200", "--only", "rasters")
        yield _written(name, site)
        yield _written(f"{name}, --only rasters", site, "--only", "rasters")
    else:
        yield Row(name, note=f"skipped: {file.name} is absent")
    yield _written("A dense grid of 20,000 x 20,000", _dense())
