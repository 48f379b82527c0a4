"""The method's own tables: distance, probability and risk of one scenario, node by node."""

import math

import numpy as np
import shapely

from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid
from riskgrid.errors import Findings
from riskgrid.measures.consequences import groups_named
from riskgrid.messages import text
from riskgrid.report.content import NodeSheet, Style
from riskgrid.site.expansion import outcomes_of
from riskgrid.site.model import Site

#: Nodes across the reach where no step is given, and the most along a side.
_USUAL, _MOST = 40, 201
#: Up to this many pairs of an outcome and a node, the formulas themselves are quick enough.
_EXACT_PAIRS = 2e6


def node_sheets(site: Site, total: Field, findings: Findings) -> list[NodeSheet]:
    """None unless `[report]` asks for them."""
    name, outcomes = site.setting("report", "grids"), outcomes_of(site)
    if name is None:
        return []
    groups = groups_named(outcomes, name)
    source = groups[0].geometry[0]
    if not any(group.spread or group.footprint().from_outline for group in groups):
        source = source.centroid
    reach = max(1.0, *(float(group.footprint().reach.max()) for group in groups))
    grid = _nodes(source.buffer(reach).bounds, site.setting("report", "grid_step"), findings)
    x, y = grid.nodes(grid.whole)
    risk = Field(groups, exact=True).whole(grid)
    frequency = sum(float(group.frequency.sum()) for group in groups)
    summed = Field(outcomes, exact=True) if len(outcomes) * grid.cells <= _EXACT_PAIRS else total
    fields: dict[str, tuple[Style, np.ndarray]] = {
        "distance": ("metres", shapely.distance(source, shapely.points(*np.meshgrid(x, y)))),
        "probability": ("percent", risk / (frequency or 1.0)),
        "risk": ("risk", risk),
        "total": ("risk", summed.whole(grid)),
    }
    language = site.setting("site", "language")
    return [
        NodeSheet(
            text(f"report.grid_{code}", language, name=name),
            text(f"report.grid_{code}_sheet", language),
            *(style, x.tolist(), y.tolist(), values.tolist()),
        )
        for code, (style, values) in fields.items()
    ]


def _nodes(
    bounds: tuple[float, float, float, float], step: float | None, findings: Findings
) -> Grid:
    west, south, east, north = bounds
    if step is None:
        least = max(east - west, north - south) / _USUAL
        power = 10.0 ** math.floor(math.log10(least))
        step = min(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    half = (_MOST - 3) / 2 * step
    if max(east - west, north - south) > 2 * half:
        findings.warn("report.grids_cut", step=step, nodes=_MOST)
        x, y = (west + east) / 2, (south + north) / 2
        bounds = (
            max(west, x - half),
            max(south, y - half),
            min(east, x + half),
            min(north, y + half),
        )
    return Grid.around(bounds, step)
