"""The helper process, with jobs from the standard library, which it has at once."""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

import riskgrid
from riskgrid.core.messages import Message, Rendered, localize
from riskgrid.core.progress import Stage, repeatable
from riskgrid.engine import helper as module
from riskgrid.engine.helper import helper_process

pytestmark = pytest.mark.windows


@pytest.fixture
def helper(monkeypatch):
    monkeypatch.setattr(module, "_IMPORTING", 1e9)
    with helper_process([]) as started:
        yield started


def helpers_id(helper):
    found = helper.start(os.getpid, False)()
    assert found != os.getpid()
    return found


def test_results_errors_and_wording_are_as_in_this_process(helper):
    helpers_id(helper)
    words = Rendered(Message("run.stage_publishing"))
    (returned,) = helper.start(partial(list, [words]), False)()
    assert localize(returned, "ru") == localize(words, "ru") != words
    with pytest.raises(ValueError, match="invalid literal"):
        helper.start(partial(int, "many"), False)()
    # No other process can be given a lambda.
    assert helper.start(lambda: os.getpid(), False)() == os.getpid()


def test_a_busy_helpers_light_job_is_taken_back_and_a_wait_can_be_cancelled(helper):
    helpers_id(helper)
    long = helper.start(partial(time.sleep, 600), False)
    assert helper.start(os.getpid, True)() == os.getpid()
    calls = []

    def progress(*told):
        calls.append(told)
        if len(calls) > 1:
            raise KeyboardInterrupt

    with repeatable(progress) as tell:
        tell(Stage("run.stage_maps"), 1, 2)
        with pytest.raises(KeyboardInterrupt):
            long()
    assert calls[0] == calls[1]


def test_the_jobs_of_a_helper_that_dies_are_run_here(helper):
    process = psutil.Process(helpers_id(helper))
    helper.start(partial(time.sleep, 600), False)
    waiting = helper.start(os.getpid, False)
    process.kill()
    assert waiting() == helper.start(os.getpid, False)() == os.getpid()


def test_without_an_interpreter_there_is_no_helper(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    with helper_process([]) as started:
        assert started is None


def test_a_script_without_a_guard_runs_once_and_its_helper_ends_with_it(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, tempfile\n"
        "from riskgrid.engine import helper\n"
        "helper._IMPORTING = 1e9\n"
        "open('runs', 'a').write('run')\n"
        "with helper.helper_process([]) as started:\n"
        "    for job in (os.getpid, tempfile.gettempdir):\n"
        "        print(started.start(job, False)(), flush=True)\n"
        "    os._exit(0)\n"
    )
    settings = {**os.environ, "PYTHONPATH": str(Path(riskgrid.__file__).parents[1])}
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, env=settings)
    number, folder = printed.decode().splitlines()

    def has_ended():
        try:
            return psutil.Process(int(number)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    deadline = time.monotonic() + 60
    while not has_ended() and time.monotonic() < deadline:
        time.sleep(0.02)
    assert has_ended()
    assert not Path(folder).exists()
    assert (tmp_path / "runs").read_text() == "run"
