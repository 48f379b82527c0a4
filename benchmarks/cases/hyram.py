"""The 1,000 explosions by Sandia's HyRAM+, its blast and probit functions called on arrays.

HyRAM+ needs an older SciPy, so it has an environment of its own:

    python -m venv hyram-env && hyram-env/bin/pip install hyram
    HYRAM_PYTHON=hyram-env/bin/python python -m benchmarks hyram

It is given riskgrid's reaches, and visits only the window around each source. Its blast curves and
its probit are other ones than ours, so only the times can be compared.
"""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.blasts import blast_sources
from benchmarks.harness import Row, fresh_field, timed
from benchmarks.sites import explosion_site


def run() -> Iterator[Row]:
    python = os.environ.get("HYRAM_PYTHON")
    if not python:
        yield Row("HyRAM+", note="skipped: set HYRAM_PYTHON, as benchmarks/cases/hyram.py tells")
        return
    site = explosion_site()
    with TemporaryDirectory() as folder:
        path = Path(folder, "sources.npy")
        np.save(path, blast_sources(site))
        # Isolated, or this file would be found in place of the package of the same name.
        command = [python, "-I", str(Path(__file__).with_name("_hyram_side.py")), str(path)]
        try:
            theirs = json.loads(subprocess.check_output(command))
        except (OSError, subprocess.CalledProcessError):
            yield Row("HyRAM+", note=f"skipped: {python} cannot run it")
            return
    name, note = f"HyRAM+ {theirs['version']} on arrays", f"highest risk {theirs['highest']:.2g}"
    yield Row(f"{name}, one core", theirs["seconds"], note=note, baseline=True)
    fresh_field(site)
    seconds, risk = timed(lambda: fresh_field(site), 10)
    yield Row("riskgrid, with all preparation", seconds, note=f"highest risk {risk.max():.2g}")
