"""A refinery and a pipeline network in sheets, on a local Dask cluster of one and two workers.

Each worker has one thread. Coarse runs first compile the kernels and have the workers load their
libraries, as a cluster's workers outlive a run. `CLUSTER_SIZE` in the environment scales both
sites. The CPU in all is that of the client, the scheduler and the workers.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from distributed import Client

from benchmarks.harness import ROOT, Row, measure_command, write_refinery
from benchmarks.sites import GAS_LINE

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def write_network(folder: Path, size: float) -> Path:
    """Winding gas lines of 1,200 km in all across four UTM zones, at 10 m. `size` scales cells."""
    random, longitudes = np.random.default_rng(4), np.arange(33, 51, 0.01)
    features = []
    for number, (latitude, stretch) in enumerate([(57, slice(None)), (57.6, slice(800, 1000))]):
        winding = np.cumsum(random.normal(0, 0.002, len(longitudes)))
        line = np.c_[longitudes, latitude + winding][stretch].round(6).tolist()
        shape = {"type": "LineString", "coordinates": line}
        properties = {"name": f"Line {number + 1}"}
        features.append({"type": "Feature", "properties": properties, "geometry": shape})
    folder.mkdir()
    layer = {"type": "FeatureCollection", "features": features}
    (folder / "line.geojson").write_text(json.dumps(layer), encoding="utf-8")
    text = GAS_LINE.replace('crs = "local"', "").replace("step = 5", f"step = {10 / size**0.5:.0f}")
    (folder / "site.toml").write_text(text, encoding="utf-8")
    return folder


def _write_small_refinery(folder: Path) -> Path:
    """One unit of each kind, with people among them, so that it needs the refinery's kernels."""
    with (write_refinery(folder, 0.02) / "site.toml").open("a", encoding="utf-8") as file:
        file.write('[[people]]\nname = "Yard"\ngroup = "staff"\ncount = 3\non = "Tank *"\n')
    return folder


def _starter(stack: ExitStack, folder: Path) -> Callable[..., psutil.Popen]:
    def start(role: str, *arguments: str) -> psutil.Popen:
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *_LOOPBACK, *arguments]
        settings = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
        settings.pop("PYTHONDONTWRITEBYTECODE", None)
        quiet = subprocess.DEVNULL
        process = psutil.Popen(command, cwd=folder, env=settings, stdout=quiet, stderr=quiet)
        stack.callback(process.wait)
        stack.callback(process.kill)
        return process

    return start


def _address(file: Path) -> str:
    deadline = time.monotonic() + 60
    while not (file.exists() and file.read_text().endswith("}")):
        if time.monotonic() > deadline:
            raise RuntimeError("The scheduler did not start.")
        time.sleep(0.1)
    return json.loads(file.read_text())["address"]


def _processor_seconds(processes: list[psutil.Popen]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def _checksums(folder: Path) -> dict[str, str]:
    """Without the drawings, which carry their time, and the summaries that list those."""
    files = json.loads((folder / "summary.json").read_text("utf-8"))["outputs"]
    return {name: files[name] for name in files if not name.endswith((".dxf", "summary.json"))}


def run() -> Iterator[Row]:
    size = float(os.environ.get("CLUSTER_SIZE", "1"))
    with TemporaryDirectory() as temporary, ExitStack() as stack:
        folder = Path(temporary)
        sites = {
            "refinery": write_refinery(folder / "refinery", size),
            "network": write_network(folder / "network", size),
        }
        small = _write_small_refinery(folder / "small")
        warm_ups = [(small, "--step", 20), (sites["network"], "--step", 200, "--only", "rasters")]
        start, file = _starter(stack, folder), folder / "scheduler.json"
        cluster = [start("scheduler", "--port", "0", "--scheduler-file", str(file))]
        address, first = _address(file), {}
        for count in (1, 2):
            cluster.append(start("worker", address, "--no-nanny", "--nthreads", "1"))
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(count, timeout=60)
            for warm_up in warm_ups:
                measure_command("run", *warm_up, "-o", folder / "warm_up", "--scheduler", address)
            for name, site in sites.items():
                before, output = _processor_seconds(cluster), folder / f"{name}_{count}"
                usage = measure_command("run", site, "-o", output, "--scheduler", address)
                own = usage.processor_seconds
                total = own + _processor_seconds(cluster) - before
                note = (
                    f"the client has {own:.1f} of {total:.1f} s of CPU, {100 * own / total:.0f} %"
                )
                files = _checksums(output)
                shutil.rmtree(output)
                seconds, same = first.setdefault(name, (usage.seconds, files))
                if count > 1:
                    note += f"; {seconds / usage.seconds:.2f} times one worker"
                    note += "; the same files" if files == same else "; OTHER FILES"
                yield Row(f"{name}, {count} worker{'s' * (count > 1)}", usage.seconds, note=note)
