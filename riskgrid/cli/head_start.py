"""Shortening a first run: numba compiles on one core, so a second process takes a share."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

from riskgrid.engine.compiler import on_compiling
from riskgrid.engine.workers import cores


@contextmanager
def head_start(module: str | None) -> Iterator[None]:
    """If any kernel has to be compiled, run a module that puts later ones in the cache.

    Nothing waits for it. If it fails or is late, they are compiled here as usual.
    """
    with ExitStack() as stack:

        @cache
        def start() -> None:
            if module and sys.executable and cores() > 1:
                quiet = subprocess.DEVNULL
                with suppress(OSError):
                    # -P keeps the user's folder off the path of imports.
                    command = [sys.executable, "-P", "-m", module]
                    child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
                    stack.enter_context(child)
                    stack.callback(child.kill)

        with on_compiling(start):
            yield
