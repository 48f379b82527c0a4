"""Fields made from the field of risk: with people's protection, and split into parts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, TypedDict

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Ints, Objects, numbered
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.engine.field import Field, part_fields
from riskgrid.engine.grid import TILE, Grid, Tile
from riskgrid.engine.shapes import reach_boxes
from riskgrid.hazards.effect import KINDS
from riskgrid.hazards.footprint import OUTDOORS, Protection, envelope
from riskgrid.results.gridded import TileStream
from riskgrid.results.people.search import Reader, at_points
from riskgrid.results.people.worst import ShelteredRisk
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes
from riskgrid.site.description import Site
from riskgrid.site.people import subgroups_of
from riskgrid.site.shelters import Shelters, first_names, shelters_of

#: A raster with more bands than these is of no use to look through: parts, and kinds of cover.
_MOST_PARTS, _MOST_COVERS = 32, 12
#: A place's shelter with its people's equipment, their share indoors, and the share evacuated.
_Cover: TypeAlias = tuple[Protection, float, float]


@dataclass
class ShelteredField:
    """The individual risk with the factors of the shelter at each point."""

    groups: Iterable[OutcomeGroup]
    shelters: Shelters
    exact: bool = False
    _fields: dict[int, Field] = field(default_factory=dict, init=False)

    def read(self, protections: Ints, read: Reader) -> Floats:
        """What `read` takes from the field of each of these protections."""
        risk = np.zeros(len(protections))
        for number in np.unique(protections).tolist():
            if number not in self._fields:
                protection = self.shelters.protections[number]
                self._fields[number] = Field(self.groups, "death", protection, self.exact)
            chosen = np.flatnonzero(protections == number)
            risk[chosen] = read(self._fields[number], chosen)
        return risk

    def tile(self, grid: Grid, tile: Tile, outdoors: Floats) -> Floats:
        """From the tile's risk outdoors, which is kept wherever there is no shelter."""
        x, y = grid.nodes(tile)
        protections = self.shelters.protection_of(self.shelters.index_on(x, y))
        highest = _highest_inside(self.shelters, protections, outdoors)
        rows, columns = np.nonzero((protections > 0) & (highest > 0))
        risk = outdoors.copy()
        inside = self.read(protections[rows, columns], at_points(x[columns], y[rows]))
        risk[rows, columns] = np.minimum(inside, highest[rows, columns])
        return risk

    def reached(self, grid: Grid) -> list[Tile]:
        """The tiles that may have risk indoors even if they have none outdoors."""
        return _tiles_under(grid, self.shelters.ruled)

    def tiles(self, grid: Grid, outdoors: TileStream) -> TileStream:
        """From the tiles that have risk outdoors."""
        for tile, risk in _with_tiles(outdoors, self.reached(grid)):
            yield tile, self.tile(grid, tile, risk)


def _highest_inside(shelters: Shelters, protections: Ints, outdoors: Floats) -> Floats:
    """The fields are fitted apart, and a shelter of factors alone must never seem to add risk."""
    ruled = np.array([bool(protection.rules) for protection in shelters.protections])
    return np.where(ruled[protections], np.inf, outdoors)


def _tiles_under(grid: Grid, shapes: Objects) -> list[Tile]:
    return grid.tiles_under(shapely.bounds(shapes)) if len(shapes) else []


def _with_tiles(outdoors: TileStream, wanted: Iterable[Tile]) -> TileStream:
    """The tiles with risk outdoors, and then zeros for the others that are wanted."""
    left = dict.fromkeys(wanted)
    for tile, risk in outdoors:
        left.pop(tile, None)
        yield tile, risk
    yield from ((tile, np.zeros((tile.height, tile.width), np.float32)) for tile in left)


def warn_of_small_shelters(shelters: Shelters, grid: Grid, diagnostics: Diagnostics) -> int:
    """Warn of the shelters within the grid's bounds that hold none of its nodes, and count them."""
    x, y = grid.nodes(grid.whole)
    within = shapely.intersects(shelters.polygons, shapely.box(*grid.bounds))
    missed = []
    for index in np.flatnonzero(within).tolist():
        polygon = shelters.polygons[index]
        west, south, east, north = polygon.bounds
        near_x, near_y = x[(x >= west) & (x <= east)], y[(y >= south) & (y <= north)]
        if not any(shapely.intersects_xy(polygon, near_x, one).any() for one in near_y):
            missed.append(index)
    if missed:
        # A circle holds a node of any grid whose cells' diagonal is its diameter.
        room = shapely.length(shapely.maximum_inscribed_circle(shelters.polygons[missed])).min()
        names = first_names([shelters.all[index].name for index in missed])
        fine = float(f"{1.3 * room:.2g}")
        diagnostics.warn("shelter.small", step=grid.step, count=len(missed), names=names, fine=fine)
    return len(missed)


class ProtectedRisk:
    """The individual risk under each cover of the site's people that `ShelteredField` omits."""

    def __init__(self, site: Site, risk: ShelteredRisk, diagnostics: Diagnostics) -> None:
        covers: dict[_Cover, dict[str, None]] = {}
        for subgroup in subgroups_of(site):
            for place in subgroup.places:
                protection = replace(place.shelter, personal=subgroup.protection)
                if protection != OUTDOORS or subgroup.evacuated:
                    cover = protection, place.indoors, subgroup.evacuated
                    covers.setdefault(cover, {})[subgroup.name] = None
        if len(covers) > _MOST_COVERS:
            diagnostics.warn("people.bands_cut", count=len(covers), kept=_MOST_COVERS)
        self._covers = list(covers)[:_MOST_COVERS]
        self._fields, self._shelters = risk.fields, shelters_of(site)
        self._outcomes = risk.people.outcomes
        #: For each cover, the names of the subgroups that have it.
        self.subgroups = [list(covers[cover]) for cover in self._covers]

    def tiles(self, grid: Grid, outdoors: TileStream) -> TileStream:
        """Shape (cover, y, x), from the tiles that have risk outdoors."""
        wanted = _tiles_under(grid, self._shelters.ruled)
        if (widest := envelope(protection for protection, _, _ in self._covers)).rules:
            for g in self._outcomes:
                reach = g.footprint("death", widest).reach
                wanted += grid.tiles_under(reach_boxes(g.geometry, reach, g.form == "line"))
        for tile, risk in _with_tiles(outdoors, wanted):
            yield tile, np.array([self._band(cover, grid, tile, risk) for cover in self._covers])

    def _band(self, cover: _Cover, grid: Grid, tile: Tile, outdoors: Floats) -> Floats:
        def on_tile(protection: Protection) -> Floats:
            if protection == OUTDOORS:
                return outdoors.astype(float)
            summed = self._fields.summed(protection, lambda field, _: field.tile(grid, tile))
            return np.zeros(outdoors.shape) + summed

        def at_nodes(protection: Protection, rows: Ints, columns: Ints) -> Floats | float:
            return self._fields.summed(protection, lambda field, _: field.at(x[columns], y[rows]))

        (protection, indoors, evacuated), shelters = cover, self._shelters
        outside = replace(OUTDOORS, personal=protection.personal)
        open_air = on_tile(outside)
        inside = open_air.copy() if protection == outside else on_tile(protection)
        x, y = grid.nodes(tile)
        index = shelters.index_on(x, y)
        highest = _highest_inside(shelters, shelters.protection_of(index), outdoors)
        if protection.rules:
            highest[index < 0] = np.inf
        numbers = np.where((index >= 0) & (highest > 0), shelters.protection_of(index), -1)
        for number in np.unique(numbers[numbers >= 0]):
            rows, columns = np.nonzero(numbers == number)
            sheltered = replace(shelters.protections[number], personal=protection.personal)
            inside[rows, columns] = at_nodes(sheltered, rows, columns)
        return np.minimum(indoors * inside + (1 - indoors) * open_air, highest) * (1 - evacuated)


def scatter_into_tiles(grid: Grid, rows: Ints, columns: Ints, values: Floats) -> TileStream:
    """The tiles that hold any of these cells. Values in the same cell are added."""
    key = rows // TILE * grid.width + columns // TILE
    order = key.argsort()
    for cells in np.split(order, np.flatnonzero(np.diff(key[order])) + 1):
        tile = grid.tile_at(*(int(at[cells[0]]) // TILE * TILE for at in (rows, columns)))
        summed = np.zeros((tile.height, tile.width))
        np.add.at(summed, (rows[cells] - tile.row, columns[cells] - tile.column), values[cells])
        yield tile, summed


class PartSummary(TypedDict):
    """A part of the risk: that of one kind of effect, one scenario or one source."""

    #: The name of its band.
    name: str
    #: Its highest risk, per year.
    highest: float
    #: Its share of the risk summed over all nodes, from 0 to 1.
    share: float


class Split:
    """The risk as a sum of named parts."""

    def __init__(self, names: Sequence[str], rest: int = 0) -> None:
        self.names = tuple(names)
        #: How many more were gathered into a last part, which has no name here.
        self.rest = rest
        #: Each is a field, if any, that some parts share in proportion to their fields alone.
        self.pools: list[tuple[Field | None, dict[int, Field]]] = []
        self._highest, self._sums = np.zeros((2, len(names) + bool(rest)))

    def tiles(self, grid: Grid, totals: TileStream) -> TileStream:
        """Shape (part, y, x). The parts are fitted apart, so they are scaled to the `totals`."""
        for tile, total in totals:
            parts: Floats = np.zeros((len(self._sums), tile.height, tile.width))
            for whole, fields in self.pools:
                alone = np.array([field.tile(grid, tile) for field in fields.values()])
                scaled = alone if whole is None else _scale_parts(alone, whole.tile(grid, tile))
                parts[list(fields)] += scaled
            parts = _scale_parts(parts, total)
            self._highest = np.maximum(self._highest, parts.max(axis=(1, 2)))
            self._sums += parts.sum(axis=(1, 2))
            yield tile, parts

    def summarize(self, names: Sequence[str]) -> list[PartSummary]:
        """Over the tiles given out so far. `names` include one for the `rest`."""
        shares = self._sums / (self._sums.sum() or 1)
        return [
            {"name": name, "highest": float(highest), "share": float(share)}
            for name, highest, share in zip(names, self._highest, shares, strict=True)
        ]


def _scale_parts(parts: Floats, whole: Floats) -> Floats:
    added = parts.sum(axis=0)
    parts *= np.divide(whole, added, out=np.zeros_like(added), where=added > 0)
    return parts


def split_risk(outcomes: Outcomes, by: str, exact: bool = False) -> Split:
    """By `kind`, `source` or `scenario`."""
    return _split_by_kind(outcomes, exact) if by == "kind" else _split_by_case(outcomes, by, exact)


def _split_by_kind(outcomes: Outcomes, exact: bool) -> Split:
    """Outcomes with several kinds share their risk in proportion to each kind's risk alone."""
    order = (*KINDS, "none")
    alike: dict[tuple[str, ...], list[OutcomeGroup]] = {}
    for group in outcomes:
        deadly = {effect.kind for effect in group.effects if effect.death is not None}
        if deadly:
            alike.setdefault(tuple(kind for kind in order if kind in deadly), []).append(group)
    split = Split([kind for kind in order if any(kind in kinds for kinds in alike)])
    for kinds, groups in alike.items():
        whole = Field(groups, exact=exact)
        if len(kinds) == 1:
            split.pools.append((None, {split.names.index(kinds[0]): whole}))
        else:
            alone = {split.names.index(k): _field_of_kind(groups, k, exact) for k in kinds}
            split.pools.append((whole, alone))
    return split


def _field_of_kind(groups: Iterable[OutcomeGroup], kind: str, exact: bool) -> Field:
    kept = [replace(g, effects=tuple(e for e in g.effects if e.kind == kind)) for g in groups]
    return Field(kept, exact=exact)


def _split_by_case(outcomes: Outcomes, by: str, exact: bool) -> Split:
    """By `source` or `scenario`. Of too many, those that weigh least make one last part."""
    labels = [getattr(case, by) for case in outcomes.cases]
    names, part_of = list(dict.fromkeys(labels)), numbered(labels)
    kept = np.arange(len(names))
    if len(names) > _MOST_PARTS:
        weight = np.zeros(len(names))
        for group in outcomes:
            np.add.at(weight, part_of[group.case], group.frequency * group.footprint().reach ** 2)
        kept = np.sort(np.argsort(-weight, kind="stable")[: _MOST_PARTS - 1])
    band = np.full(len(names), len(kept))
    band[kept] = np.arange(len(kept))
    split = Split([names[n] for n in kept], len(names) - len(kept))
    bands = [band[part_of[group.case]] for group in outcomes]
    fields = part_fields(outcomes, bands, len(np.unique(band)), exact)
    split.pools += [(None, {part: field}) for part, field in enumerate(fields)]
    return split
