"""Moving, turning, removing and adding features of the plan, with the records placed on them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import Geometry, affinity

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.readers.context import Context, faults_at
from riskgrid.readers.records.inline import GEOMETRY, read_valid
from riskgrid.readers.spatial.plan import read_plan_features
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.site.description import Site, holds_records
from riskgrid.site.places import NAME, LayerFeature, PlanIndex
from riskgrid.site.records import Feature, Record
from riskgrid.site.shelters import first_names

_CHANGE_KEYS = (
    Key("move", "plan_change", "numbers", "length", -1e6, 1e6),
    Key("to", "plan_change", "numbers", "length", -1e8, 1e8),
    Key("turn", "plan_change", "number", "angle", -360, 360),
    Key("remove", "plan_change", "flag"),
)
_FEATURE_KEYS = (replace(NAME, required=True), replace(GEOMETRY, required=True))


def change_features(site: Site, pattern: str, raw: Any, origin: Location, context: Context) -> Site:
    """Move, turn or remove the features that `pattern` names, as one rigid body."""
    change = read_change(raw, origin, context)
    with faults_at(origin):
        features = PlanIndex(site.plan).find(pattern)
    if not {id(f) for f in features}.isdisjoint(map(id, boundary_features(site))):
        raise InputError.at(origin, "loading_faults.boundary_changed")
    whole = shapely.union_all([feature.geometry for feature in features])
    move = rigid_motion(change, whole)
    # A block that reads the plan's own file has copies of its features.
    shapes, chosen = {feature.geometry for feature in features}, set(map(id, features))
    others = set(map(id, site.plan)) - chosen
    moved_by_id: dict[int, tuple[Feature, ...]] = {}

    def move_feature(feature: Feature) -> tuple[Feature, ...]:
        if id(feature) in others or feature.geometry not in shapes:
            return (feature,)
        if id(feature) not in moved_by_id:
            moved = replace(feature, geometry=move(feature.geometry))
            moved_by_id[id(feature)] = () if change.get("remove") else (moved,)
        return moved_by_id[id(feature)]

    def new_places(record: Record) -> tuple[Feature, ...]:
        if not record.values.keys().isdisjoint(("x", "lon")):
            return record.places
        return tuple(new for old in record.places for new in move_feature(old))

    plan = tuple(new for old in site.plan for new in move_feature(old))
    changed = _replace_places(replace(site, plan=plan), new_places)  # type: ignore[arg-type]
    kept = {(block, record.id) for block, record in changed.placed()}
    if gone := [r.id or block for block, r in site.placed() if (block, r.id) not in kept]:
        context.diagnostics.warn("analysis.gone_with_it", name=pattern, names=first_names(gone))
    _warn_of_records_left(site, whole, pattern, set(moved_by_id), context)
    return changed


def read_change(raw: Any, origin: Location, context: Context) -> Mapping[str, Any]:
    """The values of `plan.NAME`: `move` or `to`, `turn` and `remove`."""
    change = read_valid(raw, _CHANGE_KEYS, origin, context).values
    for name in ("move", "to"):
        if len(change.get(name, "xy")) != 2 or {"move", "to"} <= change.keys():
            raise InputError.at(origin, "loading_faults.move_or_to")
    return change


def rigid_motion(change: Mapping[str, Any], whole: Geometry) -> Callable[[Geometry], Geometry]:
    """What such a change does to each part of a body."""
    centre = np.array(whole.centroid.coords[0])
    shift = change["to"] - centre if "to" in change else change.get("move", (0, 0))
    angle = -change.get("turn", 0)
    return lambda part: affinity.translate(affinity.rotate(part, angle, tuple(centre)), *shift)


def boundary_features(site: Site) -> list[Feature]:
    index = PlanIndex(site.plan)
    return [f for name in site.setting("site", "boundary") or () for f in index.find(name)]


def read_new_feature(raw: Any, origin: Location, context: Context) -> Mapping[str, Any]:
    """The `name` and `geometry` of an `add.plan`."""
    return read_valid(raw, _FEATURE_KEYS, origin, context).values


def add_features(site: Site, raw: Any, origin: Location, context: Context) -> Site:
    """Add features to the plan. A record whose `on` fits a new one's name is placed on it too."""
    added: list[LayerFeature] = []
    for part in raw if isinstance(raw, list) else [raw]:
        if isinstance(part, dict) and "file" in part:
            features = read_plan_features(part, origin, context)
        else:
            values = read_new_feature(part, origin, context)
            features = [LayerFeature(values["name"], values["geometry"], {}, origin)]
        taken = {feature.name for feature in (*site.plan, *added) if feature.name}
        if name := next((feature.name for feature in features if feature.name in taken), ""):
            raise InputError.at(origin, "loading_faults.feature_name_taken", name=name)
        added += features
    index = PlanIndex(added)

    def new_places(record: Record) -> tuple[Feature, ...]:
        found: dict[int, Feature] = {}
        for pattern in record.values.get("on", ()):
            with suppress(BadValueError):
                found |= {id(feature): feature for feature in index.find(pattern)}
        return (*record.places, *found.values())

    return _replace_places(replace(site, plan=(*site.plan, *added)), new_places)


def _replace_places(site: Site, places: Callable[[Record], tuple[Feature, ...]]) -> Site:
    """Give each record its new `places`. A record that loses its last place is removed."""

    def replace_in(records: Sequence[Record]) -> tuple[Record, ...]:
        kept = []
        for record in records:
            nested = {k: replace_in(v) for k, v in record.values.items() if holds_records(v)}
            found = places(record) if record.places else ()
            if found or not record.places:
                values = {**record.values, **nested} if nested else record.values
                kept.append(replace(record, values=values, places=found))
        return tuple(kept)

    return replace(site, records={block: replace_in(part) for block, part in site.records.items()})


def _warn_of_records_left(
    site: Site, whole: Geometry, name: str, moved: set[int], context: Context
) -> None:
    """Warn of records that lie within the changed features but are not placed on them."""
    shapely.prepare(whole)
    left = [
        record.id or block
        for block, record in site.placed()
        if any(id(p) not in moved and whole.covers(p.geometry) for p in record.places)
    ]
    if left:
        context.diagnostics.warn("analysis.left_behind", name=name, names=first_names(left))
