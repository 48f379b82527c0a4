"""A real scheduler and real workers. All listen on loopback alone, and serve no dashboard."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import riskgrid
import riskgrid.engine.cluster as cluster
from riskgrid import RiskgridError, run

SITE = """
crs = "local"
grid.step = 0.5
[[wind]]
from = 225
share = 1
speed = 4
stability = "D"
[weather]
sectors = 8
[[scenario]]
file = "sources.csv"
frequency = 1e-6
model = "blast"
[[scenario]]
x = 900
y = 300
frequency = 1e-5
model = "zones"
radii = [250]
lethality = [1]
angle = 60
"""
SOURCES = "x,y,reduced_mass\n" + "".join(f"{x},{x % 700},{x + 500}\n" for x in range(0, 2000, 100))
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def site(make_site):
    return make_site(SITE, {"sources.csv": SOURCES})


@pytest.fixture
def start(tmp_path):
    """Start `dask scheduler` or `dask worker` in an empty folder, far from the site's files."""
    started = []
    # They must import the package under test, whichever one is installed.
    paths = [str(Path(riskgrid.__file__).resolve().parents[1]), os.environ.get("PYTHONPATH")]
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))}

    def process(role, *arguments):
        (folder := tmp_path / f"{role}{len(started)}").mkdir()
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments]
        with (folder / "log").open("w") as log:
            started.append(subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log))
        return started[-1]

    yield process
    for own in started:
        own.kill()
        own.wait()


def scheduler_of(start, tmp_path):
    file = tmp_path / "scheduler.json"
    process = start("scheduler", "--port", "0", "--scheduler-file", str(file))
    for _ in range(1200):
        if file.exists() and file.read_text().endswith("}"):
            return process, json.loads(file.read_text())["address"]
        time.sleep(0.05)
    pytest.fail("the scheduler did not start")


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_result(site, start, tmp_path, monkeypatch):
    from distributed import Client

    local = run(site, tmp_path / "local", only="rasters")
    scheduler, address = scheduler_of(start, tmp_path)
    assert address.startswith("tcp://127.0.0.1:")

    def on_cluster(progress=lambda *_: None):
        return run(site, tmp_path / "out", only="rasters", scheduler=address, progress=progress)

    with monkeypatch.context() as patch:
        patch.setattr(cluster, "WITHOUT_WORKERS", 0.1)
        with pytest.raises(RiskgridError, match="has had no worker"):
            on_cluster()

    options = ("--no-nanny", "--nthreads", "1", "--local-directory", ".")
    workers = [start("worker", address, *options) for _ in range(2)]
    with Client(address, set_as_default=False) as watcher:
        watcher.wait_for_workers(2, timeout=120)
        in_flight, busy = [], set()

        def progress(stage, done, total):
            if stage == "Risk":
                in_flight.append(len(held := watcher.who_has()))
                busy.update(worker for own in held.values() for worker in own)
                if len(busy) == 2 and workers[0].poll() is None:
                    assert done < total - 10
                    workers[0].kill()
                    workers[0].wait()

        with monkeypatch.context() as patch:
            patch.setattr("riskgrid.engine.field.Field.tile", None)
            assert on_cluster(progress) == local
        assert workers[0].poll() is not None
        # Eight at a time; the scheduler hears a little later of those that are let go.
        assert max(in_flight) <= 16 < len(in_flight)

        def ctrl_c(stage, done, total):
            if stage == "Risk":
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            on_cluster(ctrl_c)
        assert not [n for n in watcher.run_on_scheduler(_plugins()) if n.startswith("riskgrid")]

    with monkeypatch.context() as patch:
        patch.setitem(cluster._VERSIONS, "riskgrid", "0.0")
        with pytest.raises(
            RiskgridError, match=r"the worker tcp:\S+ has riskgrid \d.*same versions"
        ):
            on_cluster()

    def lose_the_scheduler(stage, done, total):
        if stage == "Risk":
            scheduler.kill()

    monkeypatch.setattr(cluster, "CONNECTING", 2.0)
    with pytest.raises(RiskgridError, match=r"the connection to \S+ was lost"):
        on_cluster(lose_the_scheduler)
    assert json.loads((tmp_path / "out" / "summary.json").read_text()) == local


STUDY = """
language = "ru"
crs = "local"
grid.step = 10
[[scenario]]
x = 0
y = 0
frequency = { median = 1e-4, error_factor = 3 }
[[scenario.branch]]
name = "Blast"
probability = 0.3
model = "blast"
reduced_mass = { min = 500, max = 2000 }
[[people]]
x = 60
y = 20
count = 12
"""
ALONG_57_NORTH = json.dumps(
    {"type": "LineString", "coordinates": [[30 + n / 10, 57] for n in range(131)]}
)
SHEETS = """
grid.step = 800
contours.levels = [1e-8]
map.strips = false
report.formats = ["xlsx"]
[[scenario]]
file = "line.geojson"
frequency_per_km = 1e-4
model = "zones"
radii = [2000]
lethality = [1]
"""


def comparable(summary):
    """A DXF carries its time, and a sheet's summary that file's checksum."""
    files = summary["outputs"]
    kept = {name: files[name] for name in files if not name.endswith((".dxf", "summary.json"))}
    return {**summary, "outputs": kept, "files": list(files)}


@pytest.mark.slow
def test_workers_draw_count_and_sample_as_this_process_does(
    make_site, start, tmp_path, monkeypatch
):
    from distributed import Client

    _, address = scheduler_of(start, tmp_path)
    options = ("--no-nanny", "--nthreads", "1", "--local-directory", ".")
    workers = [start("worker", address, *options) for _ in range(2)]
    sites = (STUDY, {}, "study"), (SHEETS, {"line.geojson": ALONG_57_NORTH}, "sheets")
    local = [comparable(run(make_site(*site), tmp_path / "local")) for site in sites]
    assert {"report.docx", "fn.png"} < {*local[0]["files"]}
    assert "utm37n/map.pdf" in local[1]["files"]
    sampled = riskgrid.uncertainty(make_site(*sites[0]), tmp_path / "sampled", samples=32)
    with Client(address, set_as_default=False) as watcher:
        watcher.wait_for_workers(2, timeout=120)

    def lose_a_worker(stage, done, total):
        if stage.startswith("Sheet 2") and stage.endswith("Publishing"):
            workers[0].kill()

    with monkeypatch.context() as patch:
        for name in (
            "riskgrid.report.maps.draw.png_bytes",
            "riskgrid.report.sections.conclusions.chapters",
            "riskgrid.results.people.assessment.assess_points",
            "riskgrid.results.people.assessment.find_caveats",
            "riskgrid.results.people.pll_density._sample_shapes",
            "riskgrid.results.outcome_summary._divide_into_causes",
            "riskgrid.study.sheets.write_products",
        ):
            patch.setattr(name, None)
        for site, expected in zip(sites, local, strict=True):
            on_cluster = {"scheduler": address, "progress": lose_a_worker}
            assert comparable(run(make_site(*site), tmp_path / "out", **on_cluster)) == expected
    assert workers[0].wait(60)
    monkeypatch.setattr("riskgrid.analysis.uncertainty.draws.Sampler.sample", None)
    on_cluster = {"samples": 32, "scheduler": address}
    assert riskgrid.uncertainty(make_site(*sites[0]), tmp_path / "again", **on_cluster) == sampled


@pytest.mark.slow
def test_the_command_with_its_helper_writes_what_one_process_does(write_site, tmp_path):
    site = write_site(STUDY)
    env = {**os.environ, "PYTHONPATH": str(Path(riskgrid.__file__).parents[1])}
    command = [sys.executable, "-m", "riskgrid", "run", site, "-o", tmp_path / "helped"]
    subprocess.run(command, env={**env, "NUMBA_NUM_THREADS": "2"}, check=True, capture_output=True)
    helped = json.loads((tmp_path / "helped" / "summary.json").read_text())
    assert comparable(helped) == comparable(run(site, tmp_path / "alone"))


def _plugins():
    """A lambda, since that is sent by value: the scheduler cannot import this file."""
    return lambda dask_scheduler: list(dask_scheduler.worker_plugins)


def test_a_scheduler_that_does_not_answer_is_explained(cli, site, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECTING", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        finished = cli("run", site.path, "-o", tmp_path / "out", "--scheduler", address)
    assert finished.status == 1
    assert f"no Dask scheduler answers at {address}" in finished.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("address", ["", "8786", "tcp://127.0.0.1", "tcp://127.0.0.1:port"])
def test_what_is_no_address_is_refused(cli, site, tmp_path, address):
    finished = cli("run", site.path, "-o", tmp_path / "out", "--scheduler", address)
    assert (finished.status, "tcp://HOST:8786" in finished.err) == (2, True)


def test_without_dask_the_extra_is_named(cli, site, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    finished = cli("run", site.path, "-o", tmp_path / "out", "--scheduler", "")
    assert (finished.status, 'pip install "riskgrid[dask]"' in finished.err) == (1, True)
