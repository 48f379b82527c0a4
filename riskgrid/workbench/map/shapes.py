"""A document's shapes, each with the records that are on it, and what has changed among them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.locations import Location
from riskgrid.core.messages import localize, text
from riskgrid.readers.records.inline import GEOMETRY, has_places
from riskgrid.schema.keys import BadValueError
from riskgrid.schema.values import parse_value
from riskgrid.site.frame import WGS84, transform_shapes, transform_xy
from riskgrid.site.places import PLACE_KEYS, PlanIndex, Remark, geometries_of, remarks_of
from riskgrid.site.records import Feature, blocks
from riskgrid.source_term.bunds import is_bund
from riskgrid.workbench.map.encoding import Json, paths_of_each
from riskgrid.workbench.map.kinds import is_example
from riskgrid.workspace.document import Document
from riskgrid.workspace.typed import TypedRecord

#: The role that a block's records give to their shapes. The first that applies is shown.
_ROLES = {
    "scenario": "unit",
    "shelter": "building",
    "building": "building",
    "room": "building",
    "people": "people",
    "ignition": "ignition",
}


@dataclass(eq=False)
class Shape:
    """A feature of the plan, or a record's place of its own."""

    feature: Feature
    wkb: bytes
    in_plan: bool
    #: Those that are on it, in the order of `_ROLES`.
    records: list[TypedRecord] = field(default_factory=list)
    is_fence: bool = False
    #: Where no layer holds it: the keys that lead from its record to the table that states its
    #: coordinates, such as `("places", "2")`; none if that is the record itself.
    stated_at: tuple[str, ...] | None = None
    id: int = -1

    @property
    def name(self) -> str:
        return self.feature.name or ("" if self.in_plan else self.records[0].id)

    @property
    def role(self) -> str:
        """Its layer on the map."""
        first = self.records[0] if self.records else None
        role = _ROLES.get(first.block, "plan") if first else "plan"
        if role == "unit":
            return "pipe" if shapely.get_dimensions(self.feature.geometry) == 1 else role
        if self.is_fence:
            return "fence"
        if self.in_plan and is_bund(self.feature):
            return "bund"
        return "road" if first and "traffic" in first.stated else role


def boundary_names(document: Document) -> list[str]:
    return _names(document.content.get("boundary", []))


def _names(stated: Any) -> list[str]:
    return [str(name) for name in (stated if isinstance(stated, list) else [stated])]


def read_shapes(document: Document) -> list[Shape]:
    plan, index = document.plan, PlanIndex(document.plan)
    wkbs = shapely.to_wkb(geometries_of(plan)).tolist()
    shapes = [Shape(feature, wkb, True) for feature, wkb in zip(plan, wkbs, strict=True)]
    by_object = {id(shape.feature): shape for shape in shapes}
    # Blocks that read one file, be it the plan's, each have their own copies of its features.
    by_content = {(s.feature.origin.file, s.feature.name, s.wkb): s for s in shapes}
    for record, feature, stated_at in _places(document, index):
        if not (shape := by_object.get(id(feature))):
            shape = new = Shape(feature, feature.geometry.wkb, False, stated_at=stated_at)
            if stated_at is None:
                shape = by_content.setdefault((feature.origin.file, feature.name, new.wkb), new)
            shapes += [new] * (shape is new)
        shape.records.append(record)
    for feature in _found(index, boundary_names(document)):
        by_object[id(feature)].is_fence = True
    # An area between lines shows by those lines, until something is on it or names it.
    return [
        s for s in shapes if s.records or s.name or Remark.ENCLOSED not in remarks_of(s.feature)
    ]


def _places(
    document: Document, index: PlanIndex
) -> Iterator[tuple[TypedRecord, Feature, tuple[str, ...] | None]]:
    """Each record with each of its places, and that place's `stated_at`."""
    for record in named_records(document):
        stated = record.stated
        has_coordinates = not stated.keys().isdisjoint(("x", "lon", "geometry"))
        yield from ((record, each, () if has_coordinates else None) for each in record.places)
        # People may share their time among several places.
        parts = stated.get("places")
        for number, part in enumerate(parts if isinstance(parts, list) else (), 1):
            if isinstance(part, dict) and "on" in part:
                yield from ((record, each, None) for each in _found(index, _names(part["on"])))
            elif isinstance(part, dict) and (geometry := _stated_geometry(part, document)):
                yield record, Feature("", geometry), ("places", str(number))


def named_records(document: Document) -> Iterator[TypedRecord]:
    """Those of all the blocks whose records may have a name and a place."""
    placed = (
        b.name for b in blocks().values() if b.name in document.content and has_places(b.keys())
    )
    for block in dict.fromkeys((*_ROLES, *placed)):
        yield from document.records(block)


def _stated_geometry(table: Mapping[str, Any], document: Document) -> Geometry | None:
    with suppress(BadValueError, KeyError):
        if "geometry" in table:
            return parse_value(GEOMETRY, table["geometry"])
        keys, crs = (PLACE_KEYS[2:4], WGS84) if "lon" in table else (PLACE_KEYS[:2], None)
        point = shapely.Point([parse_value(key, table[key.name]) for key in keys])
        return transform_shapes(point, crs, document.frame.crs)
    return None


def _found(index: PlanIndex, patterns: Sequence[str]) -> Iterator[Feature]:
    for pattern in patterns:
        with suppress(BadValueError):
            yield from index.find(pattern)


class ShownShapes:
    """The shapes that one tab shows. A shape keeps its id when it is moved or renamed."""

    def __init__(self, language: str = "en") -> None:
        self._language = language
        self.by_id: dict[int, Shape] = {}
        self._ids = count()
        self._sent: dict[int, tuple[object, ...]] = {}

    def read(self, document: Document) -> None:
        shapes, left = read_shapes(document), self.by_id
        for key in (lambda s: (s.name, s.wkb), lambda s: s.name, lambda s: s.wkb):
            former: dict[object, list[int]] = {}
            for old in reversed(left.values()):
                former.setdefault(key(old), []).append(old.id)
            for shape in shapes:
                if shape.id < 0 and (ids := former.get(key(shape))):
                    shape.id = left.pop(ids.pop()).id
        for shape in shapes:
            shape.id = next(self._ids) if shape.id < 0 else shape.id
        self.by_id = {shape.id: shape for shape in shapes}

    def of(self, ids: Iterable[int]) -> list[Shape]:
        """Those that still exist."""
        return [self.by_id[each] for each in ids if each in self.by_id]

    def under(self, block: str, name: str) -> list[Shape]:
        """The shapes that a record is on; for the block "plan", the features of that name."""
        shapes = self.by_id.values()
        if block == "plan":
            return [shape for shape in shapes if name and shape.feature.name == name]
        return [s for s in shapes if any((r.block, r.id) == (block, name) for r in s.records)]

    def at(self, document: Document, locations: Iterable[Location]) -> list[Shape]:
        """The shapes that faults or warnings at these locations are about."""
        places = {(each.file, each.entries): each for each in locations}
        if not places:
            return []
        records = {(f[0].block, f[0].id) for each in places.values() if (f := document.find(each))}
        in_fence = any(each.path == ("boundary",) for each in places.values())
        return [
            shape
            for shape in self.by_id.values()
            if any((record.block, record.id) in records for record in shape.records)
            or (shape.feature.origin.file, shape.feature.origin.entries) in places
            or (in_fence and shape.is_fence)
        ]

    def forget(self, ids: Iterable[int]) -> None:
        """Have these sent again, as the browser may show them otherwise than they are."""
        self._sent |= {each: () for each in ids if each in self._sent}

    def changes(self, faulty: Iterable[Shape]) -> tuple[list[Json], list[int]]:
        """What the browser lacks: the new and changed shapes, and the ids of the gone ones."""
        marked = {shape.id for shape in faulty}
        now = {s.id: (self._caption(s), s.role, s.id in marked, s.wkb) for s in self.by_id.values()}
        changed = [each for each, state in now.items() if self._sent.get(each) != state]
        removed, self._sent = list(self._sent.keys() - now.keys()), dict(now)
        geometries = [self.by_id[each].feature.geometry for each in changed]
        drawn = zip(
            changed,
            shapely.get_dimensions(geometries).tolist(),
            paths_of_each(geometries),
            strict=True,
        )
        return [
            dict(
                zip(("name", "role", "faulty"), now[each], strict=False),
                id=each,
                dimension=dimension,
                paths=paths,
            )
            for each, dimension, paths in drawn
            if paths
        ], removed

    def _caption(self, shape: Shape) -> str:
        if any(map(is_example, shape.records)):
            return text("workbench.map_example", self._language, name=shape.name)
        return str(localize(shape.name, self._language))

    def frame(self, document: Document) -> Json:
        """The `extent` of the site, or None and a `home` to start at; and true `north` there."""
        frame, extent = document.frame, self._extent(document)
        home = extent or _padded(shapely.Point(_middle_of(frame.crs)).bounds)
        middle = np.reshape(home, (2, 2)).mean(axis=0, keepdims=True).T
        north = float(np.nan_to_num(frame.north_at(*middle))[0])
        return {"extent": extent, "home": home, "north": north}

    def _extent(self, document: Document) -> list[float] | None:
        """That of the fence and all that records are on; without a fence or a source, of all."""
        told = [shape for shape in self.by_id.values() if shape.records or shape.is_fence]
        if any(shape.is_fence or shape.records[0].block == "scenario" for shape in told):
            return _padded(shapely.total_bounds([shape.feature.geometry for shape in told]))
        geometries = [shape.feature.geometry for shape in self.by_id.values()]
        geometries += [each.outline(document.frame) for each in document.backdrops]
        return _padded(shapely.total_bounds(geometries), 20) if geometries else None


def _padded(bounds: Sequence[float], least: float = 250) -> list[float]:
    """Bounds that are at least so many metres each way, as risk reaches beyond a lone source."""
    low, high = np.reshape(bounds, (2, 2))
    margin = np.maximum(least - (high - low), 0) / 2
    return np.r_[low - margin, high + margin].tolist()


def _middle_of(crs: str | None) -> list[float]:
    """The middle of the ground that a CRS is meant for, if that is known."""
    from pyproj import CRS

    if not (area := crs and CRS(crs).area_of_use):
        return [0.0, 0.0]
    return transform_xy(np.reshape(area.bounds, (2, 2)).mean(axis=0)[None], WGS84, crs)[0].tolist()
