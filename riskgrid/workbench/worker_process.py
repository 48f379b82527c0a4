"""The worker's end: it holds the loaded site, and runs the jobs that `worker.py` sends it."""

import gc
import os
import pickle
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from threading import Event, Lock
from typing import TYPE_CHECKING, Any, BinaryIO

from riskgrid.core.caches import caching
from riskgrid.core.compiler import on_compiling
from riskgrid.core.diagnostics import Diagnostic, InputError, RiskgridError, RiskgridWarning
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message, Phrase
from riskgrid.core.progress import Progress, silent
from riskgrid.workbench.pickling import dumps
from riskgrid.workspace.snapshot import Snapshot

if TYPE_CHECKING:
    from riskgrid.site.description import Site
    from riskgrid.workspace.calculator import Calculator

#: The least time between reports of progress, s.
_REPORT_INTERVAL = 0.2


@dataclass(frozen=True)
class Job:
    """The first argument of every function that the worker runs. It runs in a `caching` block."""

    #: To be called often in long work. It raises an exception when the job is cancelled.
    progress: Progress = silent
    #: The document at its newest edit, and its faults.
    snapshot: Snapshot | None = None
    faults: tuple[Diagnostic, ...] = ()
    #: The last version that had no faults.
    site: "Site | None" = None
    #: While a variant is tried, the site without it.
    base: "Site | None" = None

    @property
    def calculator(self) -> "Calculator":
        return _calculator()


@dataclass(frozen=True)
class Checked:
    faults: tuple[Diagnostic, ...]
    warnings: tuple[Message, ...]
    #: The names of the files that were read.
    inputs: tuple[str, ...]


class _Cancelled(BaseException):
    """No `Exception`, so that nothing on its way up takes it for a failure."""


@dataclass(frozen=True)
class _Explanation(Phrase):
    error: RiskgridError

    def text(self, language: str = "en") -> str:
        return self.error.text(language)


@cache
def _calculator() -> "Calculator":
    from riskgrid.workspace.calculator import Calculator

    return Calculator()


@dataclass
class _Held:
    """What the last check left for the jobs after it."""

    job: Job
    base_snapshot: Snapshot | None = None


_held = _Held(Job())


def check(
    job: Job, snapshot: Snapshot, last_valid: Snapshot | None, base: Snapshot | None
) -> Checked:
    """Load the newest version of the document, for all later jobs.

    `last_valid` stands in for a faulty one, and `base` is what a variant is being tried on.
    """
    from riskgrid.scenarios.expansion import warnings_of

    site, faults = _load(snapshot)
    found, inputs = (tuple(warnings_of(site)), tuple(site.inputs)) if site else ((), ())
    if site is None and last_valid:
        # A process that was started after a crash has no site yet.
        is_held = job.site is not None and job.site.path == last_valid.folder / last_valid.site_file
        site = job.site if is_held else _load(last_valid)[0]
    if base is None or base == snapshot:
        base_site = site if base else None
    else:
        base_site = job.base if base == _held.base_snapshot else _load(base)[0]
    _held.job, _held.base_snapshot = Job(silent, snapshot, faults, site, base_site), base
    return Checked(faults, found, inputs)


def _load(snapshot: Snapshot) -> tuple["Site | None", tuple[Diagnostic, ...]]:
    try:
        return _calculator().load(snapshot), ()
    except InputError as error:
        return None, error.faults
    except Exception as error:
        cause = Message("words.as_is", text=_Explanation(_explain(error)))
        return None, (Diagnostic(Location(), cause),)


def _explain(error: Exception) -> RiskgridError:
    """Any error as one that the page can show. A bug also leaves its traceback in the terminal."""
    if isinstance(error, RiskgridError):
        return error
    if isinstance(error, OSError | MemoryError):
        return RiskgridError(Message("workbench.system_error", cause=str(error) or repr(error)))
    traceback.print_exception(error)
    return RiskgridError(Message("workbench.internal_error", cause=repr(error)))


def _run(call: bytes, stop: Event, report: Callable[[str, Any], None]) -> None:
    due = time.monotonic() + _REPORT_INTERVAL

    def progress(stage: str, done: int, total: int) -> None:
        nonlocal due
        if stop.is_set():
            raise _Cancelled
        if (now := time.monotonic()) >= due:
            due = now + _REPORT_INTERVAL
            report("progress", (stage, done, total))

    try:
        work, arguments = pickle.loads(call)
        with caching(_calculator().cache):
            report("result", work(replace(_held.job, progress=progress), *arguments))
    except _Cancelled:
        report("cancelled", None)
    except Exception as error:
        report("error", _explain(error))


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move the pipes off the standard streams, where a library might print or a child inherit."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2 if sys.stderr else nowhere, 1)
    return pipes


def main() -> None:
    """Run jobs until the server's end of the pipe closes, as it does however the server ends."""
    # Ctrl+C in the terminal is for the server.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    scratch = tempfile.tempdir = sys.argv[1]
    warnings.simplefilter("ignore", RiskgridWarning)
    # Searching the libraries' objects for garbage would slow each edit.
    gc.set_threshold(100_000, 2, 4)
    (calls, reports), writing = _take_pipes(), Lock()
    threads = {background: ThreadPoolExecutor(1) for background in (False, True)}
    threads[False].submit(_calculator)
    stops = {background: Event() for background in threads}

    def reporter(background: bool) -> Callable[[str, Any], None]:
        def report(kind: str, content: Any = None) -> None:
            frame = pickle.dumps((background, kind, dumps(content)))
            with writing:
                reports.write(frame)
                reports.flush()

        return report

    try:
        with on_compiling(lambda: reporter(False)("compiling", None)):
            while True:
                background, call = pickle.load(calls)
                if call is None:
                    stops[background].set()
                else:
                    stops[background] = Event()
                    threads[background].submit(_run, call, stops[background], reporter(background))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        # A plain exit would wait for the jobs.
        os._exit(0)
