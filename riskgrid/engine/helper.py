"""A second process for work that holds the GIL, such as drawing and setting documents.

It is started as `python -m`, since `multiprocessing` would run the user's script again. Jobs and
results pass as files in a private folder, so neither side ever waits for the other to read. A job
belongs to whichever process first claims it. One that fails in the helper, for any reason, is run
again here, and so the helper changes no result and no error.
"""

import gc
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import Any, TypeVar

from riskgrid.core.memory import release_freed_memory
from riskgrid.core.parcels import parcel
from riskgrid.core.progress import repeat_progress

Result = TypeVar("Result")

#: Seconds between calls of `progress` in a wait, and that the helper may take to end.
_POLL_INTERVAL, _ENDING = 0.25, 2.0
#: Once this process has waited so many seconds in all, a slow import is worth its time here too.
_IMPORTING = 0.7
#: pyogrio imports them only to see whether they are there, which takes longer than all its work.
_UNWANTED = ("pandas", "geopandas", "pyarrow")


class Helper:
    """The main process's side, as `helper_process` makes it. It is for one thread."""

    def __init__(self, process: "subprocess.Popen[bytes]", folder: Path) -> None:
        self._process, self._folder, self._numbers = process, folder, count()
        #: The jobs that nobody is known to have claimed, and the results of those run here.
        self._queued: dict[int, tuple[Callable[[], Any], bool]] = {}
        self._results: dict[int, Any] = {}
        self._ended: set[int] = set()
        self._waited = 0.0
        self._is_alive, self._news = True, threading.Condition()
        self.listener = threading.Thread(target=self._listen, daemon=True)
        self.listener.start()

    def start(self, job: Callable[[], Result], is_light: bool) -> Callable[[], Result]:
        """As `start_job`."""
        number = next(self._numbers)
        self._queued[number] = job, is_light
        assert self._process.stdin
        try:
            (self._folder / f"{number}.job").write_bytes(parcel(job))
            os.write(self._process.stdin.fileno(), b"%d\n" % number)
        except (OSError, pickle.PicklingError, AttributeError, TypeError):
            del self._queued[number]
            return job
        return partial(self._result, number, job)

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            with self._news, suppress(ValueError):
                self._ended.add(int(line))
                self._news.notify()
        with self._news:
            self._is_alive = False
            self._news.notify()

    def _result(self, number: int, job: Callable[[], Result]) -> Result:
        def has_ended() -> bool:
            return number in self._ended or not self._is_alive

        while number not in self._results and not has_ended():
            if not self._take_back():
                start = time.monotonic()
                with self._news:
                    self._news.wait_for(has_ended, _POLL_INTERVAL)
                self._waited += time.monotonic() - start
            repeat_progress()
        self._queued.pop(number, None)
        if number in self._results:
            return self._results.pop(number)
        try:
            return _take(self._folder / f"{number}.result")
        except (OSError, EOFError, pickle.UnpicklingError):
            pass
        return job()

    def _take_back(self) -> bool:
        """Rather than wait, run the job that the helper would come to last. False if none."""
        for number, (job, is_light) in reversed([*self._queued.items()]):
            if is_light or self._waited > _IMPORTING:
                del self._queued[number]
                if _claim(self._folder, number):
                    self._results[number] = job()
                    return True
        return False


def _claim(folder: Path, number: int) -> bool:
    """False only if the other process has the job. Two runs of one job would do no harm."""
    try:
        (folder / f"{number}.claimed").touch(exist_ok=False)
    except OSError as error:
        return not isinstance(error, FileExistsError)
    return True


def _take(path: Path) -> Any:
    value = pickle.loads(path.read_bytes())
    with suppress(OSError):
        path.unlink()
    return value


@contextmanager
def helper_process(preloads: Sequence[str]) -> Iterator[Helper | None]:
    """None if it cannot be started. While it has no job, it imports the modules in `preloads`."""
    with ExitStack() as stack:
        helper = None
        # A frozen program's executable is not Python.
        if sys.executable and not getattr(sys, "frozen", False):
            with suppress(OSError):
                helper = _start(stack, preloads)
        yield helper


def _start(stack: ExitStack, preloads: Sequence[str]) -> Helper:
    folder = Path(tempfile.mkdtemp(prefix="riskgrid-"))
    stack.callback(shutil.rmtree, folder, ignore_errors=True)
    # It imports what this process would, and -P keeps the current folder from coming first.
    settings = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(folder), *preloads],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **settings, "OPENBLAS_NUM_THREADS": "1"},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    helper = Helper(stack.enter_context(process), folder)
    stack.callback(helper.listener.join, _ENDING)
    assert process.stdin
    stack.callback(process.stdin.close)
    stack.callback(process.kill)
    return helper


def _serve(folder: Path, preloads: list[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows, a thread that waits on the standard input blocks the loading of libraries.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.dup(1)
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    sys.modules.update(dict.fromkeys(_UNWANTED))  # type: ignore[arg-type]
    tempfile.tempdir = str(folder)
    gc.set_threshold(100_000, 2, 4)
    numbers: SimpleQueue[int] = SimpleQueue()

    def listen() -> None:
        for line in orders:
            numbers.put(int(line))
        # The pipe closes when the main process ends, however it ends.
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        while preloads and numbers.empty():
            with suppress(Exception):
                resolve_name(preloads.pop(0))
            gc.freeze()
        if _claim(folder, number := numbers.get()):
            with suppress(Exception):
                result = _take(folder / f"{number}.job")()
                (folder / f"{number}.result").write_bytes(parcel(result))
                del result
            os.write(answers, b"%d\n" % number)
            gc.collect()  # A figure and its pixels are freed in no other way.
            release_freed_memory()


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), sys.argv[2:])
