"""The refinery under `best-estimate`, at ten times its size, and on the first run."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import REFINERY, Row, measure_command, write_refinery


def run() -> Iterator[Row]:
    if not REFINERY.exists():
        yield Row("The refinery", note=f"skipped: {REFINERY.name} is absent")
        return
    with TemporaryDirectory() as name:
        folder, usual = Path(name), 0.0

        def row(title: str, site: Path) -> Row:
            usage = measure_command("run", site, "-o", site / "results", cache=folder / "cache")
            ratio = f"{usage.seconds / usual:.1f} times as long; " if usual else ""
            return Row(title, usage.seconds, note=f"{ratio}{usage}")

        refinery = write_refinery(folder / "classic")
        yield row("The first time, with compiling", refinery)
        yield (classic := row("The refinery", refinery))
        usual = classic.seconds or 0.0
        row("compiling", write_refinery(folder / "small", 0.01, methodology="best-estimate"))
        yield row("best-estimate", write_refinery(folder / "best", methodology="best-estimate"))
        yield row("Size 10", write_refinery(folder / "large", 10))
