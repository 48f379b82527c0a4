"""What the map's tools do to a document. The caller makes each call one step of undo."""

import re
from collections.abc import Iterable, Sequence
from itertools import count

import shapely
from shapely import Geometry, affinity

from riskgrid.core.diagnostics import InputError
from riskgrid.site.places import fold_name
from riskgrid.site.records import Feature
from riskgrid.source_term.bunds import is_bund
from riskgrid.workbench.map.kinds import Kind
from riskgrid.workbench.map.shapes import Shape, boundary_names, named_records, read_shapes
from riskgrid.workspace.document import Document

#: So that a bund stays one, whatever it is named.
_BUND = {"kind": "bund"}


class _FreeNames:
    """Gives names that no feature and no record has, even to a reader who ignores letter case."""

    def __init__(self, document: Document) -> None:
        names = {each.name for each in document.plan} | {r.id for r in named_records(document)}
        self._taken = set(map(fold_name, names))

    def like(self, name: str) -> str:
        """ "Tank 5" for "Tank 4", or "Tank 1" for "Tank"."""
        stem, digits = re.fullmatch(r"(.*?)([0-9]*)", name, re.DOTALL).groups()  # type: ignore[union-attr]
        names = (
            f"{stem}{n:0{len(digits)}}" if digits else f"{stem} {n}"
            for n in count(int(digits or 0) + 1)
        )
        free = next(each for each in names if fold_name(each) not in self._taken)
        self._taken.add(fold_name(free))
        return free


def draw(document: Document, kind: Kind, geometry: Geometry, language: str) -> str:
    """Add a feature with the records of its kind, and give its name."""
    _require_valid(geometry)
    name = _FreeNames(document).like(kind.stem(language))
    document.add_feature(name, geometry, _BUND if kind.group == "bund" else None)
    _make(document, kind, [name], language)
    return name


def assign(document: Document, shapes: Sequence[Shape], kind: Kind, language: str) -> list[str]:
    """Say what shapes are, and give their names. Those without one of their own get one."""
    free, stem, names = _FreeNames(document), kind.stem(language), []
    for shape in shapes:
        feature, name = shape.feature, shape.feature.name
        if not shape.in_plan:
            name = free.like(stem)
            document.add_feature(name, feature.geometry, _BUND if kind.group == "bund" else None)
        elif not name or sum(other.name == name for other in document.plan) > 1:
            document.rename_feature(_current(document, feature), name := free.like(stem))
        elif kind.group == "bund" and not is_bund(feature):
            # A drawing has no attributes to set, so the name must tell.
            document.rename_feature(_current(document, feature), name := f"{stem} {name}")
        names.append(name)
    _make(document, kind, names, language)
    return names


def _current(document: Document, feature: Feature) -> Feature:
    """The feature as it now is: its origin holds a number, which other edits may have changed."""
    same_name = (each for each in document.plan if each.name == feature.name)
    return next(each for each in same_name if each.geometry == feature.geometry)


def _make(document: Document, kind: Kind, names: Sequence[str], language: str) -> None:
    """Make the features of these names things of a kind, unless they are such already."""
    shapes = [shape for shape in read_shapes(document) if shape.in_plan and shape.name in names]
    if kind.group == "fence" and (new := [shape.name for shape in shapes if not shape.is_fence]):
        fence = [*boundary_names(document), *new]
        document.put(("boundary",), fence if len(fence) > 1 else fence[0])
    for block in kind.records:
        free, taken = _FreeNames(document), {record.id for record in document.records(block)}
        rows = [
            {"name": free.like(shape.name) if shape.name in taken else shape.name, "on": shape.name}
            | kind.values_on(block, shape.feature.geometry, language)
            for shape in shapes
            if not any(r.block == block and kind.describes(r) for r in shape.records)
        ]
        if rows:
            document.add(block, rows)


def reshape(document: Document, changes: Iterable[tuple[Shape, Geometry]]) -> None:
    """Give shapes new geometries."""
    features = []
    for shape, geometry in changes:
        _require_valid(geometry)
        if shape.stated_at is None:
            features.append((shape.feature, geometry))
        elif shape.stated_at:
            xy = (
                {"x": round(geometry.x, 3), "y": round(geometry.y, 3)}
                if isinstance(geometry, shapely.Point)
                else {}
            )
            document.apply(
                {shape.records[0].address(*shape.stated_at): xy or {"geometry": geometry.wkt}}
            )
        else:
            document.place(shape.records[0], geometry)
    if features:
        document.reshape(features)


def _require_valid(geometry: Geometry) -> None:
    if not geometry.is_valid:
        raise InputError.at("", "workbench.map_invalid_shape")


def remove(document: Document, shapes: Sequence[Shape]) -> None:
    """Remove shapes, and the records that have no other place."""
    stated = [s.records[0].address(*s.stated_at) for s in shapes if s.stated_at is not None]
    if stated:
        document.apply(dict.fromkeys(stated))
    if features := [shape.feature for shape in shapes if shape.stated_at is None]:
        document.remove_features(features)


def copy(document: Document, shapes: Sequence[Shape], shift: Sequence[float]) -> None:
    """Add a shifted copy of each shape, with copies of the records that are on it."""
    free = _FreeNames(document)
    for shape in shapes:
        geometry = affinity.translate(shape.feature.geometry, *shift)
        if not shape.in_plan:
            for record in shape.records:
                changes = {"name": free.like(record.id)} | (
                    {"places": None} if shape.stated_at else {}
                )
                if added := document.record(record.block, document.copy(record, changes)):
                    document.place(added, geometry)
            continue
        name = shape.name or (shape.records[0].id if shape.records else "")
        name = name and free.like(name)
        attributes = {**shape.feature.attributes, **(_BUND if shape.role == "bund" else {})}
        document.add_feature(name, geometry, attributes)
        # A record on "Tank *" is on the new tank already, and a copy of it would count twice.
        new = (
            [each for each in read_shapes(document) if each.feature.name == name]
            if shape.records
            else []
        )
        covering = {
            (record.block, record.entry, record.id) for each in new for record in each.records
        }
        for record in shape.records:
            if (
                record.block,
                record.entry,
                record.id,
            ) not in covering and "places" not in record.stated:
                own_name = name if record.id == shape.name else free.like(record.id)
                document.copy(record, {"name": own_name, "on": name})
