"""When a run has a helper process, and what that gets ready while the run computes."""

import sys
from contextlib import AbstractContextManager, nullcontext

from riskgrid.engine.workers import using_helper

#: In the order in which a run needs them.
_PRELOADS = (
    "riskgrid.report.maps.draw",
    "riskgrid.report.drawings",
    "riskgrid.export.vectors",
    "pyogrio.raw",
    "ezdxf",
    "matplotlib.backends.backend_pdf",
    "riskgrid.report.charts.curves",
    "riskgrid.report.documents.word",
    "riskgrid.report.documents.workbook",
)


def with_helper(wanted: bool) -> AbstractContextManager[None]:
    """A program that has imported Matplotlib gets none, as it may have changed its settings."""
    return using_helper(_PRELOADS) if wanted and "matplotlib" not in sys.modules else nullcontext()
