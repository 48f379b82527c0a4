"""Whole studies beside earlier commits, which are installed from the project's history.

An error is the larger of two against the earlier commit: in risk.tif, where the risk is above a
thousandth of its peak, and in the groups' collective risks. The first release estimated a
station's stability classes wrongly, so it is the later commit that shows what speed has cost.
"""

import json
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import rasterio

from benchmarks.harness import (
    REFINERY,
    ROOT,
    STATION,
    Row,
    largest_error,
    measure_command,
    write_refinery,
)

#: The first release, and a commit with the methodologies that the depot needs.
RELEASE, WITH_METHODOLOGIES = "0c3fcd6", "0a789f9"


def _install(commit: str, folder: Path) -> Path:
    source, target, archive = (folder / f"{commit}{end}" for end in ("-source", "", ".tar"))
    subprocess.run(["git", "-C", ROOT, "archive", "-o", archive, commit], check=True)
    with tarfile.open(archive) as files:
        files.extractall(source, filter="data")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", target, source], check=True, capture_output=True)
    return target


def _difference(results: Path, reference: Path) -> float:
    with rasterio.open(results / "risk.tif") as new, rasterio.open(reference / "risk.tif") as old:
        same_cells = new.read(1, window=new.window(*old.bounds), boundless=True, fill_value=0)
        errors = [largest_error(same_cells, old.read(1), 1e-3)]
    summaries = (json.loads((f / "summary.json").read_text("utf-8")) for f in (results, reference))
    now, before = (summary.get("people") or {} for summary in summaries)
    for group, earlier in before.items():
        errors.append(abs(now[group]["collective_risk"] / earlier["collective_risk"] - 1))
    return max(errors)


def _beside(name: str, site: Path, earlier: Path) -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        old, new = Path(folder, "old"), Path(folder, "new")
        before = measure_command("run", site, "-o", old, code=earlier)
        now = measure_command("run", site, "-o", new)
        yield Row(f"{name}, at {earlier.name}", before.seconds, note=str(before))
        note = f"{before.seconds / now.seconds:.1f} times quicker; {now}"
        yield Row("  now", now.seconds, _difference(new, old), note)


def run() -> Iterator[Row]:
    if not REFINERY.exists():
        yield Row("The refinery", note=f"skipped: {REFINERY.name} is absent")
        return
    with TemporaryDirectory() as name:
        folder, depot = Path(name), STATION.with_name("oil_depot")
        release, later = _install(RELEASE, folder), _install(WITH_METHODOLOGIES, folder)
        # No time is to include compiling the kernels.
        small = write_refinery(folder / "small", 0.01)
        for code, sites in ((release, [small]), (later, [small, depot]), (ROOT, [small, depot])):
            for site in (*sites, STATION):
                measure_command("run", site, "-o", folder / "warm", "--step", 50, code=code)
        yield from _beside("The refinery", write_refinery(folder / "one"), release)
        yield from _beside("The refinery", folder / "one", later)
        yield from _beside("Another seed", write_refinery(folder / "two", seed=2), release)
        yield from _beside("Size 0.3", write_refinery(folder / "part", 0.3), release)
        yield from _beside("oil_depot", depot, later)
        yield from _beside("pumping_station", STATION, release)
