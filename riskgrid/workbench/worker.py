"""The server's end of a worker: a process that computes, and the queue of its jobs.

The process runs one quick job and one background job at a time. `worker_process.py` is its end.
"""

import asyncio
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from riskgrid.workbench.pickling import dumps

# -P keeps the user's folder off the path of imports.
_COMMAND = ("-P", "-c", "from riskgrid.workbench.worker_process import main; main()")


@dataclass(eq=False)
class Request:
    """A job that waits or runs. Cancelling its `answer` cancels it."""

    call: bytes
    key: Hashable
    is_background: bool
    answer: asyncio.Future[Any]
    #: It was told to stop, and is to be run again.
    is_interrupted: bool = False
    #: As last reported: the stage, the parts done and the parts in all.
    progress: tuple[str, int, int] | None = None


class Worker:
    """Starts its process with the first job, and again after a crash. Use it on the event loop.

    `on_change` is called when `running`, a job's progress or `is_compiling` changes. `on_crash` is
    called when the process has died; by then every job is cancelled.
    """

    def __init__(self, on_change: Callable[[], None], on_crash: Callable[[], None]) -> None:
        self._on_change, self._on_crash = on_change, on_crash
        self._process: subprocess.Popen[bytes] | None = None
        #: The process's temporary folder, which whichever end outlives the other removes.
        self._scratch = ""
        self._waiting: list[Request] = []
        # A pipe blocks when it is full, as it may be while the process starts.
        self._writer = ThreadPoolExecutor(1)
        #: By whether it is in the background.
        self.running: dict[bool, Request] = {}
        #: Whether a job has had to compile kernels since the worker was last idle.
        self.is_compiling = False

    @property
    def is_busy(self) -> bool:
        return bool(self.running or self._waiting)

    @property
    def progress(self) -> tuple[str, int, int] | None:
        """That of the quick job, or else of the one in the background."""
        reports = (request.progress for _, request in sorted(self.running.items()))
        return next(filter(None, reports), None)

    def submit(
        self,
        work: Callable[..., Any],
        *arguments: Any,
        key: Hashable = None,
        background: bool = False,
        first: bool = False,
    ) -> asyncio.Future[Any]:
        """Queue `work(job, *arguments)`, and cancel any older job with this `key`.

        A job that goes `first` interrupts those that run, and they are run again after it.
        """
        answer = asyncio.get_running_loop().create_future()
        request = Request(dumps((work, arguments)), key, background, answer)
        for older in (*self.running.values(), *self._waiting):
            if key is not None and older.key == key:
                older.answer.cancel()
        if first:
            for older in self.running.values():
                older.is_interrupted = True
                self._send(older.is_background, None)
        self._waiting.insert(0 if first else len(self._waiting), request)
        answer.add_done_callback(lambda _: self._stop_if_running(request))
        self._start_next()
        return answer

    def cancel_all(self) -> None:
        for request in (*self.running.values(), *self._waiting):
            request.answer.cancel()

    def close(self) -> None:
        """End the process, and cancel every job."""
        process, self._process = self._process, None
        if process:
            process.kill()
            process.wait()
            shutil.rmtree(self._scratch, ignore_errors=True)
        self.cancel_all()
        self.running, self._waiting, self.is_compiling = {}, [], False

    def _stop_if_running(self, request: Request) -> None:
        if request in self.running.values():
            self._send(request.is_background, None)

    def _start_next(self) -> None:
        self._waiting = [request for request in self._waiting if not request.answer.done()]
        for background in (False, True):
            request = next((r for r in self._waiting if r.is_background == background), None)
            # Background work starts only when no quick job runs.
            if request and not self.running.keys() & {False, background}:
                self._waiting.remove(request)
                self.running[background] = request
                request.is_interrupted, request.progress = False, None
                self._send(background, request.call)
        self.is_compiling &= self.is_busy
        self._on_change()

    def _send(self, background: bool, call: bytes | None) -> None:
        """Start a call on one of the process's two threads, or with None stop what runs there."""
        pipe = self.start().stdin
        assert pipe is not None

        def write() -> None:
            with suppress(OSError, ValueError):  # The reader tells of a process that has died.
                pipe.write(pickle.dumps((background, call)))
                pipe.flush()

        self._writer.submit(write)

    def start(self) -> subprocess.Popen[bytes]:
        """Start the process ahead of its first job, unless it runs."""
        if self._process:
            return self._process
        self._scratch = tempfile.mkdtemp(prefix="riskgrid")
        self._process = process = subprocess.Popen(
            [sys.executable, *_COMMAND, self._scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        loop = asyncio.get_running_loop()

        def read() -> None:
            assert process.stdout is not None
            # At the end the loop may be closed, or the pipe broken.
            with suppress(RuntimeError, OSError), process:
                with suppress(EOFError, pickle.UnpicklingError):
                    while True:
                        report = pickle.load(process.stdout)
                        loop.call_soon_threadsafe(self._receive, process, *report)
                loop.call_soon_threadsafe(self._receive, process, False, "died", b"")

        threading.Thread(target=read, daemon=True).start()
        return process

    def _receive(self, process: object, background: bool, kind: str, content: bytes) -> None:
        if process is not self._process:
            return
        if kind == "died":
            self.close()
            self._on_crash()
        elif kind == "compiling":
            self.is_compiling = True
        elif kind == "progress":
            self.running[background].progress = pickle.loads(content)
        else:
            self._finish(self.running.pop(background), kind, content)
        self._start_next()

    def _finish(self, request: Request, kind: str, content: bytes) -> None:
        if request.answer.done():
            return
        if request.is_interrupted:
            # Behind the job that interrupted it. Even a finished answer is about an older site.
            self._waiting.insert(int(not request.is_background), request)
            return
        try:
            value = pickle.loads(content)
        except Exception as error:  # Whoever waits must hear of it.
            kind, value = "error", error
        (request.answer.set_result if kind == "result" else request.answer.set_exception)(value)
