"""Compile in background processes the kernels that a first run needs last.

A process fills numba's cache by computing a tiny site, so its kernels get the types of a real run.
"""

import gc
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

import riskgrid
from riskgrid.core.compiler import on_compiling
from riskgrid.engine.workers import cores

#: -P keeps the user's folder off the path of imports.
_ARGUMENTS = "-P", "-m", "riskgrid.cli.jit_warmup"
_ZONE = {"frequency": 1e-5, "model": "zones", "radii": [400], "lethality": [0.5]}
_JET = {**_ZONE, "angle": 40, "aim": "uniform"}
_FIRE = {"frequency": 1e-5, "model": "pool_fire", "substance": "propane"}
_CLOUD = {"frequency": 1e-5, "model": "toxic", "substance": "chlorine", "mass": 90}


@contextmanager
def compiling_alongside(parts: Sequence[str]) -> Iterator[None]:
    """If any kernel has to be compiled, share these `PARTS` among processes on the other cores.

    Nothing waits for them. If one fails or is late, its kernels are compiled here as usual.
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


def _site(*on_unit: dict[str, Any], pipe: bool = False) -> "riskgrid.Site":
    """A unit beside a few people."""
    from shapely import LineString, box

    scenarios = [{**each, "geometry": box(0, 0, 9, 9)} for each in on_unit]
    people = [{"geometry": box(30, 0, 40, 9), "count": 3}]
    if pipe:
        scenarios.append({**_ZONE, "geometry": LineString([(0, -9), (30, -9)])})
    wind = [{"from": 270, "share": 1, "speed": 3, "stability": "D"}]
    return riskgrid.load_site(
        {"crs": "local", "wind": wind, "scenario": scenarios, "people": people}
    )


def _sum_wedges_and_fans() -> None:
    riskgrid.risk_field(_site(_JET), step=100)


def _count_deaths() -> None:
    from riskgrid.results.people.assessment import assess

    assess(_site(_JET, _FIRE, pipe=True))


def _bound_clouds() -> None:
    from riskgrid.results.people.assessment import assess

    assess(_site(_CLOUD))


#: In the order in which a run needs them.
PARTS = {"field": _sum_wedges_and_fans, "people": _count_deaths, "clouds": _bound_clouds}

if __name__ == "__main__":
    gc.disable()
    for part in sys.argv[1:]:
        PARTS[part]()
