"""A workbench's server in a process of its own, and plain requests to it."""

import asyncio
import http.client
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import monotonic, sleep
from urllib.parse import urlsplit
from uuid import uuid4

import psutil

ROOT = Path(__file__).parents[2]
#: Certain death for three people once in 10,000 years: a collective risk of 3e-4.
SMALL_SITE = """\
name = "Small site"
crs = "local"

[grid]
step = 5

[[scenario]]
name = "Blast"
x = 0
y = 0
frequency = 1e-4   # by the vendor
model = "zones"
radii = [50]
lethality = [1]

[[people]]
name = "Family"
group = "public"
count = 3
x = 20
y = 0
"""


def wait_until(condition, seconds=120, pause=0.05):
    deadline = monotonic() + seconds
    while not (found := condition()):
        assert monotonic() < deadline, condition
        sleep(pause)
    return found


class Server:
    """`home` gets its log and its state folder. It runs the real command unless `is_steered`."""

    def __init__(self, site, home, is_steered=False):
        program = [Path(__file__).with_name("launcher.py")] if is_steered else ["-m", "riskgrid"]
        self.home, self._log, self._seen = home, home / f"{uuid4().hex}.log", 0
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", *program, "open", site, "--no-browser"],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=home,
                env={**os.environ, "XDG_STATE_HOME": str(home), "PYTHONPATH": str(ROOT)},
            )
        self.address = self.process.stdout.readline().decode().strip()
        assert self.address, self.new_log()
        parts = urlsplit(self.address)
        self.port, self.token = parts.port, parts.query.removeprefix("token=")
        self.origin = f"http://127.0.0.1:{self.port}"

    def request(self, path, method="GET", headers=None, has_token=True, body=None):
        """The response, with its `body`. The path is sent just as it is written."""
        cookie = {"Cookie": f"riskgrid-{self.port}={self.token}"} if has_token else {}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, path, body, {**cookie, **(headers or {})})
            response = connection.getresponse()
            response.body = response.read() if response.status != 101 else b""
            return response
        finally:
            connection.close()

    def apply(self, changes):
        """Edit the document of a steered server, as a panel would."""
        headers = {"Content-Type": "application/json"}
        assert self.request("/test/apply", "POST", headers, body=json.dumps(changes)).status == 200

    def workers(self):
        children = psutil.Process(self.process.pid).children(recursive=True)
        return [child for child in children if "worker_process" in " ".join(_command(child))]

    def new_log(self):
        """What it has written to standard error since the last call."""
        written = self._log.read_bytes()
        new, self._seen = written[self._seen :], len(written)
        return new.decode(errors="replace")

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()


def expect(locator):
    """Playwright's, which a run without a browser need not import."""
    from playwright import sync_api

    return sync_api.expect(locator)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def in_new_loop(coroutine):
    """On a thread of its own, since Playwright may hold this one's loop."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


def _command(process):
    try:
        return process.cmdline()
    except psutil.Error:
        return []
