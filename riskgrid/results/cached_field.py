"""The risk on a grid as a sum of cached layers, so that an edit computes only its own layer again.

A layer is the risk from a few scenarios, which their names choose. Layers are only ever added:
subtracting an old one would leave its rounding, which shows on a log scale.
"""

from collections.abc import Sequence
from dataclasses import replace
from zlib import crc32

import numpy as np
from shapely import Geometry

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.caches import Cache
from riskgrid.core.progress import Progress, Stage
from riskgrid.engine.field import part_fields
from riskgrid.engine.grid import Grid, Tile
from riskgrid.scenarios.content import ScenarioPart, scenario_parts
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes

#: More layers would make an edit's own smaller, and their sum and the first computation slower.
_LAYERS = 48
#: The windows of the grid in which a layer has any risk, with its values there in float32.
_Layer = list[tuple[Tile, np.ndarray]]


def risk_from_layers(outcomes: Outcomes, grid: Grid, cache: Cache, progress: Progress) -> Floats:
    """As `Field(outcomes).whole(grid)`, to within the rounding of each layer."""
    members = _members_of_layers(outcomes)
    keys = {n: ("layer", grid, *(part.digest for part in members[n])) for n in sorted(members)}
    layers = {number: cache.get(key) for number, key in keys.items()}
    missing = [number for number, layer in layers.items() if layer is None]
    stage = Stage("run.stage_risk")
    progress(stage, 0, len(missing))
    groups, labels = _labelled_groups([members[n] for n in missing])
    fields = part_fields(replace(outcomes, groups=tuple(groups)), labels, len(missing))
    for done, (number, field) in enumerate(zip(missing, fields, strict=True)):
        layer = layers[number] = []
        for tile, values in field.tiles(grid, field.windows(grid)):
            progress(stage, done, len(missing))
            layer += _cropped(tile, values)
        cache.put(keys[number], layer, sum(values.nbytes for _, values in layer))
    total = np.zeros((grid.height, grid.width))
    for layer in layers.values():
        for window, values in layer:
            total[window.slices] += values
    return total


def _members_of_layers(outcomes: Outcomes) -> dict[int, list[ScenarioPart]]:
    """Scenarios on one line or area stay together, since a `Field` makes one table of them all."""
    together: dict[str, set[str]] = {}
    first_on: dict[Geometry, str] = {}
    for case in (case for case in outcomes.cases if case.form in ("line", "area")):
        names = first_on.setdefault(case.geometry, case.scenario), case.scenario
        one, other = (together.setdefault(name, {name}) for name in names)
        if one is not other:
            one |= other
            together |= dict.fromkeys(other, one)
    members: dict[int, list[ScenarioPart]] = {}
    for name, part in scenario_parts(outcomes).items():
        chooser = min(together.get(name, [name])).encode(errors="replace")
        members.setdefault(crc32(chooser) % _LAYERS, []).append(part)
    return members


def _labelled_groups(
    layers: Sequence[Sequence[ScenarioPart]],
) -> tuple[list[OutcomeGroup], list[Ints]]:
    """The outcomes of these layers in as few groups as can be, and each one's layer."""
    labels: dict[OutcomeGroup, Ints] = {}
    for number, parts in enumerate(layers):
        for group, rows in (each for part in parts for each in part.rows):
            if group not in labels:
                labels[group] = np.full(len(group), -1)
            labels[group][rows] = number
    taken = [(group, np.flatnonzero(marks >= 0), marks) for group, marks in labels.items()]
    groups = [group if len(rows) == len(group) else group.take(rows) for group, rows, _ in taken]
    return groups, [marks[rows] for _, rows, marks in taken]


def _cropped(tile: Tile, values: Floats) -> _Layer:
    rows, columns = (np.flatnonzero(values.any(axis=axis)).tolist() for axis in (1, 0))
    if not rows:
        return []
    kept = values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].astype(np.float32)
    return [(Tile(tile.row + rows[0], tile.column + columns[0], *kept.shape), kept)]
