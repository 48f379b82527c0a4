"""One edit of the refinery in a `Workspace`, beside a fresh start.

A fresh start reads the saved files and computes the same result with no cache, in this process: so
it pays nothing for imports or for loading the kernels. An error is against that fresh result.
An edit's time is a median, since one in a few meets Python's collection of garbage.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import riskgrid
from benchmarks.harness import REFINERY, Row, largest_error, timed, write_refinery

#: 1,000 × 1,000 cells, over the refinery and its town.
_VIEW: dict[str, Any] = {"step": 3, "bounds": (589_800, 3_994_100, 592_800, 3_997_100)}
#: Each time the edit leads to a new site.
_REPEATS = 5
_EDITS = {
    "Moving a tank": {'plan."Tank 4".move': [20, 5]},
    "Moving a vessel": {'plan."Vessel 0".move': [20, 5]},
    "Changing a vessel's volume": {'scenario."Vessel 1".volume': {"times": 0.9}},
    "Changing a tank's height": {'scenario."Tank 4".height': {"times": 0.9}},
}


def _field(workspace: riskgrid.Workspace, edit: dict[str, Any]) -> np.ndarray:
    workspace.apply(edit)
    return workspace.field(**_VIEW).values


def _verdicts(people: Any) -> np.ndarray:
    return np.array([verdict["value"] for verdict in people["verdicts"]])


def run() -> Iterator[Row]:
    if not REFINERY.exists():
        yield Row("The refinery", note=f"skipped: {REFINERY.name} is absent")
        return
    with TemporaryDirectory() as name:
        site = write_refinery(Path(name))
        workspace = riskgrid.Workspace(site)
        workspace.field(**_VIEW)
        workspace.people()
        for title, edit in _EDITS.items():
            times = []
            for _ in range(_REPEATS):
                drawn, field = timed(partial(_field, workspace, edit))
                judged, people = timed(workspace.people)
                times.append((drawn, judged))
            drawn, judged = np.median(times, axis=0)
            workspace.save()
            fresh, expected = timed(lambda: riskgrid.risk_field(site, **_VIEW).values)
            note = f"{fresh / drawn:.0f} times quicker than {fresh:.1f} s"
            yield Row(f"{title}: the field", drawn, largest_error(field, expected), note)
            fresh, assessed = timed(lambda: riskgrid.people_risk(site))
            note = f"{fresh / (drawn + judged):.0f} times quicker than {fresh:.1f} s"
            error = largest_error(_verdicts(people), _verdicts(assessed))
            yield Row("  the field and then the verdicts", drawn + judged, error, note)
