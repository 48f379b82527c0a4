"""The risk and its main causes at as many of a grid's nodes as a page can carry."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from riskgrid.arrays import Floats, Ints
from riskgrid.engine.grid import TILE, Grid, Tile
from riskgrid.engine.parts import part_fields
from riskgrid.measures.endings import ending_names
from riskgrid.measures.reduced import Reduced
from riskgrid.progress import Progress, silent
from riskgrid.site.outcomes import Outcomes

CAUSES = 3
MOST_NODES = 400_000
_MOST_TILES = 100
#: Up to this many last branches are told apart. Past that, whole incidents are, or scenarios.
_MOST_ENDINGS = 60
#: Each cause costs a field of its own.
_MOST_CAUSES = 2000


@dataclass(frozen=True)
class Patch:
    """The nodes of one tile that have any risk."""

    tile: Tile
    #: Their places in the tile, row by row.
    index: Ints
    risk: Floats
    #: Shape (CAUSES, nodes), largest first: numbers among the names, and their risks (0: none).
    cause: Ints
    part: Floats


@dataclass(frozen=True)
class NodeCauses:
    #: Every node of the study's grid, or every k-th.
    grid: Grid
    #: Each is the start of its outcomes' ids. Empty where there are too many to tell apart.
    names: list[str]
    patches: list[Patch]


def node_causes(
    outcomes: Outcomes,
    grid: Grid,
    stored: Iterable[tuple[Tile, Floats]],
    reduced: Reduced,
    exact: bool = False,
    progress: Progress = silent,
) -> NodeCauses:
    """`stored` are the tiles of the total on `grid`, and `reduced` tells where they have risk."""
    nodes, patches = _thinned(grid, _stride(grid, reduced), stored)
    names, labels = _causes(outcomes)
    if len(names) == 1:
        for patch in patches.values():
            patch.part[0] = patch.risk
    elif names:
        for number, field in enumerate(part_fields(outcomes.groups, labels, len(names), exact)):
            progress("Causes for the map", number, len(names))
            reached = [tile for tile in field.reached(nodes) if tile in patches]
            for tile, values in field.tiles(nodes, reached):
                _rank(patches[tile], number, values)
    return NodeCauses(nodes, names, list(patches.values()))


def _stride(grid: Grid, reduced: Reduced) -> int:
    rows, columns = np.nonzero(reduced.values)
    factor = reduced.grid.step / grid.step
    stride = max(1, math.ceil(factor * math.sqrt(len(rows) / MOST_NODES)))

    def tiles(stride: int) -> int:
        down, across = ((at * factor // (TILE * stride)).astype(int) for at in (rows, columns))
        return len(np.unique(down * reduced.grid.width + across))

    while tiles(stride) > _MOST_TILES:
        stride = math.ceil(1.25 * stride)
    return stride


def _thinned(
    grid: Grid, stride: int, stored: Iterable[tuple[Tile, Floats]]
) -> tuple[Grid, dict[Tile, Patch]]:
    """The nodes that are kept lie at whole multiples of their step, where the grid's own do."""
    step = grid.step * stride
    left = -round(grid.west / grid.step + 0.5) % stride % grid.width
    top = round(grid.north / grid.step - 0.5) % stride % grid.height
    nodes = Grid(
        grid.west + (left + 0.5) * grid.step - step / 2,
        grid.north - (top + 0.5) * grid.step + step / 2,
        step,
        math.ceil((grid.width - left) / stride),
        math.ceil((grid.height - top) / stride),
    )
    found = [np.empty((3, 0))]
    for tile, values in stored:
        down, across = (top - tile.row) % stride, (left - tile.column) % stride
        kept = values[down::stride, across::stride]
        rows, columns = np.nonzero(kept)
        first = (tile.row + down - top) // stride, (tile.column + across - left) // stride
        found.append(np.array([rows + first[0], columns + first[1], kept[rows, columns]]))
    table = np.hstack(found)
    (rows, columns), risk = table[:2].astype(np.int64), table[2].astype(np.float32)
    keys, patches = rows // TILE * nodes.width + columns // TILE, {}
    for key in np.unique(keys).tolist():
        tile = nodes.tile_at(key // nodes.width * TILE, key % nodes.width * TILE)
        own = np.flatnonzero(keys == key)
        index = (rows[own] - tile.row) * tile.width + columns[own] - tile.column
        order, shape = index.argsort(kind="stable"), (CAUSES, len(own))
        ranks = np.zeros(shape, np.uint16), np.zeros(shape, np.float32)
        patches[tile] = Patch(tile, index[order], risk[own[order]], *ranks)
    return nodes, patches


def _causes(outcomes: Outcomes) -> tuple[list[str], list[Ints]]:
    """The finest division that is quick enough: its names, and each outcome's number in it."""
    cases = outcomes.cases
    endings = ending_names(cases)
    incidents = [case.incident.id if case.incident else case.id for case in cases]
    finest = endings if len(set(endings)) <= _MOST_ENDINGS else incidents
    for names in (finest, [case.scenario for case in cases]):
        number = {name: n for n, name in enumerate(dict.fromkeys(names))}
        cause = np.array([number[name] for name in names], dtype=np.int64)
        if len(number) <= _MOST_CAUSES:
            return list(number), [cause[group.case] for group in outcomes]
    return [], []


def _rank(patch: Patch, number: int, tile: Floats) -> None:
    """Put a cause in its place among the largest so far."""
    # Most causes reach a small part of a tile.
    reached = np.flatnonzero(tile.any(axis=1))
    ends = np.array([reached[0], reached[-1] + 1] if len(reached) else [0, 0]) * tile.shape[1]
    first, end = patch.index.searchsorted(ends)
    values = tile.ravel()[patch.index[first:end]].astype(np.float32)
    at = np.flatnonzero(values > patch.part[-1, first:end])
    value, cause, at = values[at], np.full(len(at), number, np.uint16), first + at
    for causes, parts in zip(patch.cause, patch.part, strict=True):
        held, holder = parts[at], causes[at]
        ahead = value > held
        parts[at], causes[at] = np.maximum(value, held), np.where(ahead, cause, holder)
        value, cause = np.minimum(value, held), np.where(ahead, holder, cause)
