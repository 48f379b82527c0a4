import subprocess
import sys

import pytest

from riskgrid.cli.jit_warmup import PARTS, compiling_alongside
from riskgrid.core import compiler


@pytest.mark.parametrize(
    ("cores", "compilations", "expected"),
    [(2, 2, ["a b"]), (8, 2, ["a", "b"]), (2, 0, []), (1, 2, [])],
)
def test_a_process_for_each_spare_core_and_none_outlives_the_command(
    cores, compilations, expected, monkeypatch, tmp_path
):
    (tmp_path / "idle.py").write_text("import time\ntime.sleep(60)\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr("riskgrid.cli.jit_warmup.cores", lambda: cores)
    monkeypatch.setattr("riskgrid.cli.jit_warmup._ARGUMENTS", ("-m", "idle"))
    children, start = [], subprocess.Popen

    def noting(*arguments, **options):
        children.append(start(*arguments, **options))
        return children[-1]

    monkeypatch.setattr(subprocess, "Popen", noting)
    with compiling_alongside(["a", "b"]):
        for listener in compiler._listeners * compilations:
            listener()
    assert [" ".join(child.args[3:]) for child in children] == expected
    assert all(child.returncode for child in children)


NAMING_KERNELS = """
import runpy
from riskgrid.core import compiler
usual = compiler._compile
compiler._compile = lambda function, given: print(function.__name__) or usual(function, given)
runpy.run_module("riskgrid.cli.jit_warmup", run_name="__main__")
"""


@pytest.mark.slow
def test_the_tiny_sites_need_the_kernels_of_a_large_one():
    command = [sys.executable, "-c", NAMING_KERNELS, *PARTS]
    needed = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    people = {"sample_cells", "sweep", "integrate_pairs", "count_deaths"}
    assert {"sum_compact", "bound_radial", "bound_fans", *people} <= set(needed)
