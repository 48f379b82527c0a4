"""The positions at which outcomes happen: a point each, or pieces of a line or an area.

An accident at the centre of each piece stands for all on that piece, for counting deaths.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Ints, distinct_rows
from riskgrid.engine.kernels.sampling import COARSE, FINE, SourcePositions
from riskgrid.engine.shapes import distinct_shapes
from riskgrid.engine.societal.receptors import Receptors, Simplices, simplices_of
from riskgrid.hazards.footprint import Footprint
from riskgrid.scenarios.outcomes import OutcomeGroup

#: No piece of a line is longer, so that each section of a pipeline gets its share, m.
_LONGEST = 50.0
#: By a source's dimension: the fewest pieces per reach; the most per distance from people; and
#: the most that are added while samples are few.
_FEWEST, _MOST, _MOST_ADDED = {1: 12, 2: 4}, {1: 128, 2: 24}, {1: 20_000, 2: 2_000}
#: The samples of the receptors that one outcome may take, and the pieces that it may add anyway.
_FEW_SAMPLES, _ALWAYS_ADDED = 40_000, 96
#: Pieces follow this many of the most populous cells.
_MOST_POPULOUS = 200
#: No piece is cut below this part of the reach, or of the source if that is smaller.
_SHARPEST = 1 / 1000
#: The fineness of samples under a fixed direction, where no averaging blurs a footprint's sides;
#: and under a lobe, whose sides fall steeply.
_FIXED_DIRECTION, LOBE_FINENESS = 3 * FINE, 1.5 * FINE


@dataclass(frozen=True)
class _Neighbours:
    """The most populous cells near a source, as circles, and the footprint that falls on them."""

    centre: Floats
    radius: Floats
    reach: float
    #: Distances at which the footprint jumps.
    jumps: Floats
    smallest: float

    def _distances(self, simplices: Simplices) -> tuple[Floats, Floats]:
        """Distances from pieces to centres, and the length over which each piece's harm changes."""
        x, y = simplices.centre.T
        distance = np.hypot(x[:, None] - self.centre[:, 0], y[:, None] - self.centre[:, 1])
        scale = np.maximum(distance - self.radius, 0) + self.radius / 4
        return distance, scale.min(axis=1, initial=self.reach / 2)

    def error(self, simplices: Simplices) -> Floats:
        """How much of the frequency each piece may misplace; 0 for one that is small enough."""
        size, (distance, scale) = simplices.sides.max(axis=1), self._distances(simplices)
        roughness = size / np.maximum(scale, size + 1e-30)
        roughness[roughness < 1 / _MOST[int(simplices.dimension.max(initial=1))]] = 0.0
        sharp = self.radius < 2 * size[:, None]
        for jump in self.jumps:
            roughness[(sharp & (np.abs(distance - jump) < size[:, None] * 2 / 3)).any(axis=1)] = 1.0
        return simplices.share * roughness * (size > self.smallest)

    def sampling(self, simplices: Simplices, fineness: float) -> SourcePositions:
        x, y = np.ascontiguousarray(simplices.centre.T)
        zeros, size = np.zeros(len(simplices)), simplices.sides.max(axis=1, initial=0)
        least = np.maximum(size / 2, self._distances(simplices)[1] / fineness)
        least = np.clip(least, self.smallest, self.reach / (2 * fineness))
        no_jumps = np.empty((len(simplices), 0))
        return SourcePositions(x, y, self.reach + zeros, zeros, least, fineness + zeros, no_jumps)


def cut_source(
    source: Simplices, reach: float, jumps: Floats, receptors: Receptors
) -> tuple[Simplices, SourcePositions]:
    """The pieces that may reach somebody, and how finely each should sample the receptors."""
    dimension = int(source.dimension.max(initial=1))
    longest = min(reach / _FEWEST[dimension], _LONGEST if dimension == 1 else np.inf)
    simplices = _drop_unreachable(source, reach, receptors).bisect_to(longest)
    extent = float(np.ptp(source.corners.reshape(-1, 2), axis=0).max())
    smallest = _SHARPEST * min(reach, max(extent, 1.0))
    centre, radius = _most_populous(simplices, reach, receptors)
    near = _Neighbours(centre, radius, reach, jumps[jumps > 0], smallest)

    def count_samples(simplices: Simplices, fineness: float) -> Ints:
        sampling = near.sampling(simplices, fineness)
        widened = sampling.reach + simplices.sides.max(axis=1, initial=0) * 2 / 3
        return receptors.count_samples(sampling._replace(reach=widened))

    simplices = simplices.take(count_samples(simplices, COARSE) > 0)
    simplices = _refine_pieces(simplices, near, len(simplices) // 4 + _ALWAYS_ADDED)
    counts = count_samples(simplices, COARSE)
    simplices, room = simplices.take(counts > 0), _FEW_SAMPLES / max(counts.sum(), 1)
    fineness = float(np.clip(COARSE * np.sqrt(room / 2), COARSE, FINE))
    if fineness > COARSE:
        room = _FEW_SAMPLES / max(count_samples(simplices, fineness).sum(), 1)
    halvings = min(int(len(simplices) * (room - 1)), _MOST_ADDED[dimension])
    simplices = _refine_pieces(simplices, near, halvings)
    return simplices, near.sampling(simplices, fineness)


def _drop_unreachable(simplices: Simplices, reach: float, receptors: Receptors) -> Simplices:
    """Drop the stretches of a large source that are far from every receptor."""
    size = float(simplices.sides.max())
    while size > reach:
        size = max(size / 16, reach)
        simplices = simplices.bisect_to(size)
        x, y = simplices.centre.T
        near, _ = receptors.near(x, y, np.full(len(x), reach + size))
        simplices = simplices.take(np.unique(near))
    return simplices


def _most_populous(
    simplices: Simplices, reach: float, receptors: Receptors
) -> tuple[Floats, Floats]:
    """The centres and radii of the cells with the most people near these simplices."""
    x, y = (np.unique(simplices.centre // reach, axis=0).T + 0.5) * reach
    cells = np.unique(receptors.near(x, y, np.full(len(x), 1.7 * reach))[1])
    people = receptors.people[cells] * receptors.share[cells]
    cells = cells[np.argsort(-people, kind="stable")[:_MOST_POPULOUS]]
    return receptors.shapes.centre[cells], receptors.shapes.radius[cells]


def _refine_pieces(simplices: Simplices, near: _Neighbours, halvings: int) -> Simplices:
    """Add up to `halvings` pieces, by bisecting those of the largest error first."""
    if halvings <= 0:
        return simplices
    error = near.error(simplices)
    while halvings > 0 and error.any():
        largest = np.argsort(-error, kind="stable")[:halvings]
        chosen = np.zeros(len(simplices), dtype=bool)
        chosen[largest] = error[largest] > error.max() / 4
        simplices, halves = simplices.bisect(chosen), np.repeat(chosen, 1 + chosen)
        error = np.repeat(error, 1 + chosen)
        error[halves] = near.error(simplices.take(halves))
        halvings -= int(chosen.sum())
    return simplices


@dataclass(frozen=True)
class Positions:
    """Where a group's outcomes happen: one position for a point, many for a line or an area."""

    #: The outcome's row in its group, rising, and the share of its frequency that is here.
    row: Ints
    share: Floats
    #: The length of a piece of a line, m; otherwise 0.
    length: Floats
    #: Radians to add to the bearings of the outcome's distribution.
    turn: Floats
    #: Radians off the axis at which people who stand exactly on the source are taken to be.
    off_axis: Floats
    sampling: SourcePositions

    def take(self, chosen: Ints) -> "Positions":
        sampling = SourcePositions._make(column[chosen] for column in self.sampling)
        row, share, length = self.row[chosen], self.share[chosen], self.length[chosen]
        return Positions(row, share, length, self.turn[chosen], self.off_axis[chosen], sampling)


def positions_of(
    group: OutcomeGroup, rows: Ints, footprint: Footprint, jumps: Floats, receptors: Receptors
) -> Positions:
    """The positions of the outcomes in `rows`, less the pieces that can reach nobody."""
    reach = footprint.reach
    if group.spread:
        return _spread_positions(group, rows, reach, jumps, receptors)
    x, y, reach, count = group.x[rows], group.y[rows], reach[rows], len(rows)
    core, least, jumps = np.zeros(count), reach / 20, jumps[rows]
    if group.outlined(footprint):
        west, south, east, north = shapely.bounds(group.geometry[rows]).T
        core = np.hypot(np.maximum(x - west, east - x), np.maximum(y - south, north - y))
        reach, jumps = reach + core, jumps[:, :0]
        least = reach / 5
    has_fixed = np.array([(directions.widths == 0).any() for directions in group.directions])
    aimed = has_fixed[group.direction_index[rows]] & (footprint.shape != "round")
    usual = LOBE_FINENESS if footprint.shape == "lobe" else FINE
    fineness, jumps = np.where(aimed, _FIXED_DIRECTION, usual), np.ascontiguousarray(jumps)
    sampling = SourcePositions(x, y, reach, core, least / fineness, fineness, jumps)
    zeros = np.zeros(count)
    return Positions(rows, zeros + 1, zeros, np.radians(group.turn[rows]), zeros, sampling)


def _spread_positions(
    group: OutcomeGroup, rows: Ints, reach: Floats, jumps: Floats, receptors: Receptors
) -> Positions:
    shapes, shape = distinct_shapes(group.geometry[rows])
    whole = [simplices_of(shapes[n : n + 1]) for n in range(len(shapes))]
    first, alike = distinct_rows([shape, reach[rows], jumps[rows]], len(rows))
    cut = [
        cut_source(whole[number], float(reach[row]), jumps[row], receptors)
        for number, row in zip(shape[first], rows[first], strict=True)
    ]
    pieces, samplings = zip(*(cut[n] for n in alike), strict=True)
    row, simplices = np.repeat(rows, list(map(len, pieces))), Simplices.concatenate(pieces)
    east, north = (simplices.corners[:, 1] - simplices.corners[:, 0]).T
    along = np.array([each.along_line for each in group.directions])[group.direction_index[row]]
    length = np.hypot(east, north) * (group.form == "line")
    turn = np.radians(group.turn[row]) + along * np.arctan2(east, north)
    sampling = SourcePositions._make(map(np.concatenate, zip(*samplings, strict=True)))
    return Positions(row, simplices.share, length, turn, np.zeros(len(row)), sampling)
