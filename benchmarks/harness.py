"""What the cases share: rows of results, timing, errors, and sites made from text."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import NamedTuple, TypeVar

import numpy as np
import psutil

from riskgrid import load_site, risk_field
from riskgrid.core.arrays import Floats
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid
from riskgrid.engine.workers import cores
from riskgrid.results.grid_choice import choose_grid
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.site.description import Site

Result = TypeVar("Result")

ROOT = Path(__file__).parents[1]
#: Public files that are kept beside the repository. A case that lacks one says so in a row.
REAL = ROOT.parent / "shared" / "real"
REFINERY = ROOT.parent / "shared" / "tools" / "make_refinery.py"
STATION = ROOT / "sample_sites" / "pumping_station"


@dataclass(frozen=True)
class Row:
    name: str
    seconds: float | None = None
    #: The largest relative error against the case's reference.
    error: float | None = None
    note: str = ""
    #: The row that the others' speeds are multiples of.
    baseline: bool = False


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The shortest wall time of some calls, s, and the last result."""
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


class Usage(NamedTuple):
    """What a command took, with all the processes that it started."""

    seconds: float
    megabytes: float
    processor_seconds: float

    def __str__(self) -> str:
        return f"{self.megabytes:.0f} MB at the peak, {self.processor_seconds:.1f} s of CPU"


def measure_command(*arguments: object, cache: Path | None = None, code: Path = ROOT) -> Usage:
    """Run a `riskgrid` command in a process of its own, from the package in the folder `code`.

    With a new folder as its `cache`, it compiles the kernels as after an install.
    """
    settings = os.environ | {"PYTHONPATH": str(code)}
    settings |= {"NUMBA_CACHE_DIR": str(cache)} if cache else {}
    # An installed package has its bytecode.
    settings.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-P", "-m", "riskgrid", *map(str, arguments)]
    start, peak, processor = time.perf_counter(), 0, {}
    with TemporaryFile() as log:
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log, env=settings)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
                processor |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            with suppress(psutil.TimeoutExpired):
                process.wait(0.1)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{arguments}: {log.read().decode(errors='replace')}")
    return Usage(seconds, peak / 1e6, sum(processor.values()))


def command_row(name: str, *arguments: object, cache: Path | None = None) -> Row:
    usage = measure_command(*arguments, cache=cache)
    return Row(name, usage.seconds, note=str(usage))


def write_refinery(folder: Path, size: float = 1, seed: int = 1, methodology: str = "") -> Path:
    """An invented refinery of 130 units beside 3,000 houses, all times `size`."""
    subprocess.run([sys.executable, REFINERY, folder, str(size), str(seed)], check=True)
    if methodology:
        with (folder / "site.toml").open("a", encoding="utf-8") as file:
            file.write(f'[method]\nmethodology = "{methodology}"\n')
    return folder


def largest_error(values: Floats, reference: Floats, floor: float = 0.0) -> float:
    """Relative, where the reference is above `floor` times its peak."""
    counted = reference > floor * reference.max()
    return float(np.abs(values[counted] / reference[counted] - 1).max())


def site_of(text: str, files: dict[str, str] | None = None) -> Site:
    with TemporaryDirectory() as folder:
        for name, content in {"site.toml": text, **(files or {})}.items():
            Path(folder, name).write_text(content, encoding="utf-8")
        return load_site(folder)


def rose_text() -> str:
    """A seeded rose of 16 directions by 6 speeds, each speed with its own stability."""
    shares = np.random.default_rng(16).uniform(0.2, 1.0, (16, 6))
    weathers = list(zip((1.5, 2.0, 3.0, 4.0, 5.0, 8.0), "FEBCDD", strict=True))
    return "".join(
        f"[[wind]]\nfrom = {22.5 * sector}\nshare = {share / shares.sum()}\n"
        f'speed = {weathers[case][0]}\nstability = "{weathers[case][1]}"\n'
        for (sector, case), share in np.ndenumerate(shares)
    )


def fresh_field(site: Site) -> Floats:
    """`risk_field` on a copy of the site, so that expansion and all preparation are done anew."""
    return risk_field(replace(site)).values


def grid_of(site: Site) -> Grid:
    return choose_grid(site, outcomes_of(site), None, Diagnostics())


def window(grid: Grid, box: Floats) -> tuple[tuple[slice, slice], Floats, Floats]:
    """The cells under a box, with a row of their x and a column of their y."""
    x, y = grid.nodes(grid.whole)
    columns = slice(np.searchsorted(x, box[0]), np.searchsorted(x, box[2], "right"))
    rows = slice(np.searchsorted(-y, -box[3]), np.searchsorted(-y, -box[1], "right"))
    return (rows, columns), x[None, columns], y[rows, None]


def kernel_rows(site: Site, grid: Grid) -> Iterator[Row]:
    field = Field(outcomes_of(site))
    one, _ = timed(lambda: field.whole(grid, threads=1), 10)
    every, _ = timed(lambda: field.whole(grid), 10)
    yield Row("its kernel alone, one core", one)
    yield Row(f"its kernel alone, {cores()} cores", every, note=f"{one / every:.2f} times one core")


def beside_numpy(
    site: Site, name: str, plain: Callable[[Site, Grid], Floats], samples: int
) -> Iterator[Row]:
    """A baseline and the fast path, each against the exact path at a sample of reached nodes."""
    grid = grid_of(site)
    # The baseline goes first and twice, so that both are timed with a warm allocator.
    plain_seconds, slow = timed(lambda: plain(site, grid), 2)
    fresh_field(site)
    fast_seconds, fast = timed(lambda: fresh_field(site), 10)
    rows, columns = np.nonzero(fast > 1e-3 * fast.max())
    chosen = np.random.default_rng(0).integers(len(rows), size=samples)
    x, y = grid.nodes(grid.whole)
    at = rows[chosen], columns[chosen]
    exact = Field(outcomes_of(site), exact=True).at(x[at[1]], y[at[0]])
    yield Row(name, plain_seconds, largest_error(slow[at], exact), baseline=True)
    note = f"{grid.width} x {grid.height} cells of {grid.step:g} m"
    yield Row("riskgrid, with all preparation", fast_seconds, largest_error(fast[at], exact), note)
    yield from kernel_rows(site, grid)
