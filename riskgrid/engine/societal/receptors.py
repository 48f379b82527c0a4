"""Receptors, where people can be harmed: their cells, as simplices, and samples of those."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from riskgrid.core.arrays import Bools, Floats, Ints, Objects
from riskgrid.core.caches import current_cache
from riskgrid.core.digests import hash_of
from riskgrid.engine.kernels.sampling import DEEPEST, CellShapes, SourcePositions, sample_cells
from riskgrid.engine.shapes import ranges
from riskgrid.hazards.footprint import Protection, envelope

#: The most pairs of a position and a cell that are looked up at once.
_LOOKUP = 2_000_000
#: Where many outcomes fall on one wide cell, and their errors cancel, its samples past this number
#: grow up to so many times larger. A cell is wide if a position needs the third number on it.
_MANY_SAMPLES, _COARSENING, _WIDE = 500_000, 4.0, 500


@dataclass(frozen=True)
class Simplices:
    """Geometries cut into points, segments and triangles, which can be bisected.

    A segment's third corner is its middle, and a point's three corners are the point.
    """

    #: Shape (simplices, 3, 2).
    corners: Floats
    dimension: Ints
    #: The geometry that each came from, rising, and its share of that geometry.
    owner: Ints
    share: Floats

    def __len__(self) -> int:
        return len(self.owner)

    @staticmethod
    def concatenate(parts: Sequence["Simplices"]) -> "Simplices":
        """The parts end to end, so `owner` may no longer rise."""
        columns = zip(*((p.corners, p.dimension, p.owner, p.share) for p in parts), strict=True)
        return Simplices(*map(np.concatenate, columns))

    def take(self, chosen: Ints | Bools) -> "Simplices":
        corners, dimension = self.corners[chosen], self.dimension[chosen]
        return Simplices(corners, dimension, self.owner[chosen], self.share[chosen])

    @property
    def centre(self) -> Floats:
        return self.corners[:, 0] + (self.corners - self.corners[:, :1]).mean(axis=1)

    @property
    def sides(self) -> Floats:
        along = self.corners - self.corners[:, [1, 2, 0]]
        return np.sqrt(along[..., 0] ** 2 + along[..., 1] ** 2)

    @property
    def covariance(self) -> Floats:
        """The variances along x and y of a point in the simplex, and their covariance."""
        moments = second_moments(self.corners - self.centre[:, None]).sum(axis=1)
        return moments / np.where(self.dimension == 1, 6.0, 12.0)[:, None]

    def bisect_to(self, size: float) -> "Simplices":
        """Bisect across the longest side, until no side is longer than `size`."""
        simplices = self
        while (long := simplices.sides.max(axis=1, initial=0) > size).any():
            simplices = simplices.bisect(long)
        return simplices

    def bisect_all(self) -> "Simplices":
        return self.bisect(np.ones(len(self), dtype=bool))

    def bisect(self, chosen: Bools) -> "Simplices":
        """Replace each chosen simplex by its two halves, cut across its longest side."""
        parents = self.take(chosen)
        turned = (parents.sides.argmax(axis=1)[:, None, None] + np.arange(3)[:, None]) % 3
        a, b, c = np.take_along_axis(parents.corners, turned, axis=1).transpose(1, 0, 2)
        middle, flat = (a + b) / 2, parents.dimension[:, None] == 1
        at = np.flatnonzero(chosen) + np.arange(len(parents))
        simplices = self.take(np.repeat(np.arange(len(self)), 1 + chosen))
        for place, start, end in ((at, a, middle), (at + 1, middle, b)):
            third = np.where(flat, (start + end) / 2, c)
            simplices.corners[place] = np.stack([start, end, third], axis=1)
            simplices.share[place] /= 2
        return simplices

    def random_points(self, owners: Ints, random: np.random.Generator) -> tuple[Floats, Ints]:
        """A point anywhere on each of these geometries, and the simplex that it fell in."""
        simplex = self.share.cumsum().searchsorted(owners + random.random(len(owners)))
        first, end = self.owner.searchsorted([owners, owners + 1])
        simplex = simplex.clip(first, end - 1)
        u, v = random.random((2, len(owners), 1))
        v *= self.dimension[simplex, None] == 2
        u, v = np.where(u + v > 1, 1 - u, u), np.where(u + v > 1, 1 - v, v)
        a, b, c = self.corners[simplex].transpose(1, 0, 2)
        return a + u * (b - a) + v * (c - a), simplex


def second_moments(offsets: Floats) -> Floats:
    """x², y² and xy along the last axis."""
    return offsets[..., [0, 1, 0]] * offsets[..., [0, 1, 1]]


def simplices_of(geometries: Objects) -> Simplices:
    """Cut geometries into simplices. Each geometry may have several parts of one dimension."""
    shapes, areas = geometries.copy(), shapely.get_dimensions(geometries) == 2
    shapes[areas] = shapely.constrained_delaunay_triangles(geometries[areas])
    parts, owner = shapely.get_parts(shapes, return_index=True)
    vertices, part = shapely.get_coordinates(parts, return_index=True)
    dimension = shapely.get_dimensions(parts)[part].astype(np.int64)
    begins, ends = np.diff(part, prepend=-1) > 0, np.diff(part, append=len(parts)) > 0
    first = np.flatnonzero(np.where(dimension == 1, ~ends, begins))
    dimension, owner = dimension[first], owner[part[first]]
    corners = vertices[first[:, None] + np.minimum(np.arange(3), dimension[:, None])]
    corners[dimension == 1, 2] = corners[dimension == 1, :2].mean(axis=1)
    u, v = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
    size = np.choose(dimension, [1.0, np.hypot(*u), np.abs(u[0] * v[1] - u[1] * v[0])])
    # The floor lets a line of no length stand for its point.
    size = np.maximum(size, 1e-30)
    return Simplices(corners, dimension, owner, size / np.bincount(owner, size)[owner])


@dataclass(frozen=True)
class Samples:
    """Pieces of receptor cells as seen from positions, sorted by position and then by cell."""

    position: Ints
    cell: Ints
    #: The sample's share of its cell.
    share: Floats
    #: East and north of the position, m.
    offset: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Receptors:
    """Receptor cells: shapes on each of which people are spread evenly and protected alike.

    A receptor is one cell or several consecutive ones. Events give the mean probability on each.
    """

    geometries: Objects
    #: Each cell's receptor, rising, and its share of that receptor.
    receptor: Ints
    share: Floats
    people: Floats
    protections: Sequence[Protection]
    #: Shape (cells, 2): indices into `protections`, and the share of the people under each.
    protection: Ints
    exposure: Floats
    #: Where a place has many receptors that may be gathered: its number, or -1 on other cells; and
    #: whether it joins its fractions of people into whole ones.
    crowd: Ints | None = None
    pooled: Bools | None = None

    @cached_property
    def envelope(self) -> Protection:
        """The protection whose footprints reach as far as anyone here is harmed."""
        return envelope(self.protections)

    def covered(self, **changes: Any) -> "Receptors":
        """The same cells with other `protections` or `exposure`. They share their shapes."""
        other = replace(self, **changes)
        vars(other).update(tree=self.tree, shapes=self.shapes)
        return other

    def without(self, cells: Ints) -> "Receptors":
        """The same cells, but these are near to nothing, and so have no samples."""
        other, geometries = self.covered(), self.geometries.copy()
        geometries[cells] = None
        vars(other)["tree"] = shapely.STRtree(geometries)
        return other

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.geometries)

    @cached_property
    def shapes_digest(self) -> bytes:
        return hash_of(b"".join(shapely.to_wkb(self.geometries)))

    @cached_property
    def shapes(self) -> CellShapes:
        if (cache := current_cache()) is None:
            return self._find_shapes()
        if (shapes := cache.get(key := ("cell shapes", self.shapes_digest))) is None:
            cache.put(key, shapes := self._find_shapes(), sum(each.nbytes for each in shapes))
        return CellShapes._make(shapes)

    def _find_shapes(self) -> CellShapes:
        simplices, count = simplices_of(self.geometries), len(self.geometries)
        first = simplices.owner.searchsorted(np.arange(count + 1))

        def mean(values: Floats) -> Floats:
            return np.add.reduceat(values * simplices.share[:, None], first[:-1])

        anchor = simplices.corners[first[:-1], 0]
        centre = anchor + mean(simplices.centre - anchor[simplices.owner])
        offset = simplices.centre - centre[simplices.owner]
        covariance = np.ascontiguousarray(mean(simplices.covariance + second_moments(offset)))
        distances = np.linalg.norm(simplices.corners - centre[simplices.owner, None], axis=2)
        radius = np.maximum.reduceat(distances.max(axis=1), first[:-1])
        corners, dimension = (
            np.ascontiguousarray(simplices.corners.reshape(-1, 6)),
            simplices.dimension,
        )
        return CellShapes(centre, covariance, radius, first, corners, dimension, simplices.share)

    def simplices_on(self, cells: Ints) -> Simplices:
        """The simplices of some cells, each owned by its cell's place among those."""
        shapes = self.shapes
        owner, simplex = ranges(shapes.first[cells], shapes.first[cells + 1])
        corners = shapes.corners[simplex].reshape(-1, 3, 2)
        return Simplices(corners, shapes.dimension[simplex], owner, shapes.share[simplex])

    def near(self, x: Floats, y: Floats, reach: Floats) -> tuple[Ints, Ints]:
        """The positions and the cells that may lie within their reach, in order."""
        position, cell = self.tree.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
        return np.divmod(np.sort(position * len(self.receptor) + cell), len(self.receptor))

    def count_samples(self, sampling: SourcePositions) -> Ints:
        """How many samples each position needs."""
        counts = np.zeros(len(sampling.x), dtype=np.int64)
        for position, _, each in self._count_by_cell(sampling, np.ones(len(self.receptor))):
            np.add.at(counts, position, each)
        return counts

    def choose_coarsening(self, sampling: SourcePositions, parts: int) -> Floats:
        """How many times larger each cell's samples may be, judged by that cell's count alone.

        The positions are one of so many `parts` of those that fall on it.
        """
        counts, every = np.zeros(len(self.receptor)), 1 + len(sampling.x) // 32
        if len(sampling.x) * parts >= 8 and self.shapes.radius.any():
            some = SourcePositions(*(np.ascontiguousarray(column[::every]) for column in sampling))
            for _, cell, each in self._count_by_cell(some, np.ones(len(self.receptor))):
                np.add.at(counts, cell, every * each * (each >= _WIDE))
        return np.clip(np.sqrt(counts * parts / _MANY_SAMPLES), 1, _COARSENING)

    def samples(
        self, sampling: SourcePositions, coarsening: Floats | None, batch: int
    ) -> Iterator[Samples]:
        """The samples, in batches of about `batch`. No position is split between two batches."""
        coarsening = np.ones(len(self.receptor)) if coarsening is None else coarsening
        for position, cell, counts in self._count_by_cell(sampling, coarsening):
            starts = np.flatnonzero(np.diff(position, prepend=-1))
            batches = (counts.cumsum() - counts)[starts] // batch
            cuts = starts[np.diff(batches, prepend=-1) > 0]
            for part in (slice(*ends) for ends in pairwise([*cuts, len(cell)])):
                out = np.empty((counts[part].sum(), 6))
                self._sample(sampling, coarsening, position[part], cell[part], out)
                owners = (np.repeat(column[part], counts[part]) for column in (position, cell))
                yield Samples(next(owners), next(owners), out[:, 0], out[:, 1:3], out[:, 3:])

    def all_samples(self, sampling: SourcePositions, coarsening: Floats | None = None) -> Samples:
        """The samples in one batch, which may be empty."""
        none = np.empty(0, dtype=np.int64)
        empty = Samples(none, none, np.empty(0), np.empty((0, 2)), np.empty((0, 3)))
        found = (
            vars(each).values() for each in (empty, *self.samples(sampling, coarsening, 2**62))
        )
        return Samples(*map(np.concatenate, zip(*found, strict=True)))

    def _count_by_cell(
        self, sampling: SourcePositions, coarsening: Floats
    ) -> Iterator[tuple[Ints, ...]]:
        """Positions, cells and counts of samples, in blocks that are neither huge nor tiny."""
        block, held = max(16, _LOOKUP // len(self.receptor)), []
        for start in range(0, len(sampling.x), block):
            part = slice(start, start + block)
            position, cell = self.near(sampling.x[part], sampling.y[part], sampling.reach[part])
            counts = self._sample(sampling, coarsening, position + start, cell, np.empty((0, 6)))
            if (found := counts > 0).any():
                held.append(np.array([position + start, cell, counts])[:, found])
            pairs = sum(each.shape[1] for each in held)
            if pairs > (0 if part.stop >= len(sampling.x) else _LOOKUP // 16):
                yield tuple(np.ascontiguousarray(np.hstack(held)))
                held = []

    def _sample(
        self, sampling: SourcePositions, coarsening: Floats, position: Ints, cell: Ints, out: Floats
    ) -> Ints:
        counts = np.empty(len(cell), dtype=np.int64)
        stack = np.empty((DEEPEST, 7))
        sample_cells(self.shapes, sampling, coarsening, position, cell, stack, counts, out)
        return counts
