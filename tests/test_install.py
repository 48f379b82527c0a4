"""The package as users get it: built from the project's files, and run far from them."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_an_installed_wheel_has_the_samples_and_its_data(tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    source.mkdir()
    for name in ("riskgrid", "sample_sites"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    python = [sys.executable, "-m"]
    subprocess.run([*python, "hatchling", "build", "-t", "wheel"], cwd=source, check=True)
    shutil.unpack_archive(next(source.glob("dist/*.whl")), target, "zip")
    shutil.rmtree(source)

    def run(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=target, text=True)

    for pattern in ("*.js", "*.css", "*.svg"):
        here, there = (
            {path.relative_to(root) for path in root.glob(f"riskgrid/workbench/**/{pattern}")}
            for root in (ROOT, target)
        )
        assert here
        assert there == here
    assert str(target) in run("-c", "import riskgrid; print(riskgrid.__file__)")
    run("-m", "riskgrid", "new", tmp_path / "site", "--sample", "pumping_station_equipment")
    assert "no faults" in run("-m", "riskgrid", "check", tmp_path / "site")
