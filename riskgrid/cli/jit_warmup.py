"""Compile in background processes the kernels that a first run needs last.

A process fills numba's cache by computing a tiny site, so its kernels get the types of a real run.
"""

import gc
import subprocess
import sys
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.resources import files

import riskgrid
from riskgrid.core.compiler import on_compiling
from riskgrid.engine.workers import cores

#: -P keeps the user's folder off the path of imports.
_ARGUMENTS = "-P", "-m", "riskgrid.cli.jit_warmup"
#: The sites of `data/warmup.toml`, in the order in which a run needs their kernels.
PARTS = "field", "people", "clouds"


@contextmanager
def compiling_alongside(parts: Sequence[str]) -> Iterator[None]:
    """If any kernel has to be compiled, share these `PARTS` among processes on the other cores.

    A kernel that none of them has begun, or that one fails on, is compiled here as usual.
    """
    with ExitStack() as stack:

        @cache
        def start() -> None:
            count, quiet = min(cores() - 1, len(parts)) if sys.executable else 0, subprocess.DEVNULL
            for first in range(count):
                with suppress(OSError):
                    command = [sys.executable, *_ARGUMENTS, *parts[first::count]]
                    child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
                    stack.enter_context(child)
                    stack.callback(child.kill)

        with on_compiling(start):
            yield


def parts_for(site: "riskgrid.Site", only_rasters: bool) -> list[str]:
    """The `PARTS` that a run of the site needs, apart from those that it needs at once."""
    from riskgrid.scenarios.expansion import outcomes_of

    lobes = any(effect.shape == "lobe" for group in outcomes_of(site) for effect in group.effects)
    people = not only_rasters and bool(site.all("people"))
    wanted = {"field": lobes, "people": people, "clouds": lobes and people}
    return [part for part in PARTS if wanted[part]]


def _compute(part: str) -> None:
    from riskgrid.results.people.assessment import assess

    sites = tomllib.loads((files("riskgrid.data") / "warmup.toml").read_text(encoding="utf-8"))
    site = riskgrid.load_site({**sites["site"], **sites[part]})
    if site.all("people"):
        assess(site)
    else:
        riskgrid.risk_field(site, step=100)


if __name__ == "__main__":
    gc.disable()
    for part in sys.argv[1:]:
        _compute(part)
