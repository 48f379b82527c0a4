"""In the worker: the edits of a trial, as the changes of a `[variant.NAME]`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import shapely

from riskgrid.analysis.comparison.changes import Change, SiteDifference, describe_change
from riskgrid.core.diagnostics import Diagnostics, InputError, RiskgridError
from riskgrid.core.digests import digest
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.readers.changes import VariantEditor, nested_changes, toml_of
from riskgrid.readers.context import Context
from riskgrid.readers.records.inline import PLACE_NAMES
from riskgrid.readers.spatial.coordinates import Coordinates
from riskgrid.readers.unsaved import unsaved_files
from riskgrid.site.addresses import address_of
from riskgrid.site.description import Site
from riskgrid.site.records import Feature, Record, blocks
from riskgrid.source_term.bunds import is_bund
from riskgrid.workbench.worker_process import Job
from riskgrid.workspace.document import Document
from riskgrid.workspace.snapshot import Snapshot
from riskgrid.workspace.typed import TypedRecord

_REMOVE = {"remove": True}
#: Decimals of a coordinate in metres.
_DECIMALS = 4
_MOST_LISTED = 5


@dataclass(frozen=True)
class VariantChanges:
    #: By address, as `Site.replace` takes them.
    changes: dict[str, Any]
    #: The same as the site file will have them.
    lines: list[str]


def find_changes(job: Job, before: Snapshot, language: str) -> VariantChanges:
    """The changes that make the tried site of its base, which is loaded from `before`.

    They are tried out, and `RiskgridError` is raised if they do not give that very site.
    """
    base, tried = job.base, job.site
    if job.faults or base is None or tried is None or job.snapshot is None:
        raise RiskgridError(Message("workbench.variant_faulty"))
    document = Document(tried.path)
    document.restore(job.snapshot)
    changes = _plan_changes(SiteDifference(base, tried))
    # Records are compared once they have followed their features, or gone with them.
    context = Context(base.path.parent, Diagnostics(), Coordinates(base.frame))
    replanned = VariantEditor(Location(table=()), context).apply(base, nested_changes(changes))
    difference = SiteDifference(replanned, tried)
    for change in difference.changes:
        if change.item in difference.pairs:
            _add_record_change(changes, change, *difference.pairs[change.item], document)
    try:
        with unsaved_files(before.folder, before.files):
            variant = base.replace(changes)
    except InputError as error:
        raise RiskgridError(Message("workbench.variant_refused"), error.text(language)) from None
    _require_same(variant, tried, language)
    if _not_held(base) != _not_held(tried):
        named = Message("workbench.variant_not_held").text(language)
        raise RiskgridError(Message("workbench.variant_refused"), f"{named}.")
    if not changes:
        raise RiskgridError(Message("workbench.variant_empty"))
    return VariantChanges(changes, [f"{key} = {toml_of(value)}" for key, value in changes.items()])


def _not_held(site: Site) -> bytes:
    """A digest of what no variant holds, and no comparison of sites lists."""
    records = [(r.id, r.values) for block in ("variant", "analysis") for r in site.all(block)]
    return digest(records, [(each.path.name, tuple(each.affine)) for each in site.backdrops])


def _plan_changes(difference: SiteDifference) -> dict[str, Any]:
    """A variant cannot reshape a feature, so it removes it and adds it again."""
    changes: dict[str, Any] = {}
    for change in difference.changes:
        block, name = change.item
        if block != "plan":
            continue
        old, new = difference.shapes[name]
        if change.kind == "moved":
            shift = shapely.total_bounds(new)[:2] - shapely.total_bounds(old)[:2]
            changes[address_of(("plan", name, "move"))] = shift.round(_DECIMALS).tolist()
            continue
        if old:
            changes[address_of(("plan", name, "remove"))] = True
        for shape in new:
            feature = {"name": name, "geometry": shapely.to_wkt(shape, _DECIMALS)}
            changes.setdefault("add.plan", []).append(feature)
    return changes


def _add_record_change(
    changes: dict[str, Any],
    change: Change,
    old: Record | None,
    new: Record | None,
    document: Document,
) -> None:
    block, name = change.item
    if new is None:
        assert old is not None
        changes[address_of((block, old.id, "remove"))] = True
        return
    typed = document.record(block, name and new.id)
    if typed is None:
        return
    if old is None:
        added = _whole_record(typed, new)
        if blocks()[block].form == "named":
            changes[address_of(("add", block, new.id))] = added
        else:
            changes.setdefault(f"add.{block}", []).append(added)
        return
    values = {key: typed.stated.get(key, _REMOVE) for key in change.path[:1]}
    if not values or ("on" in values and "on" not in new.values):
        values = _place_keys(new.places)
    for key, value in values.items():
        changes[address_of((block, old.id, key) if name else (block, key))] = value


def _whole_record(typed: TypedRecord, record: Record) -> dict[str, Any]:
    """A row's coordinates may be in its table's CRS, and a feature has none among its values."""
    values = {key: value for key, value in typed.stated.items() if key in record.values}
    if typed.is_row and record.places and "on" not in values:
        values = {key: value for key, value in values.items() if key not in PLACE_NAMES}
        return {**values, "name": str(record.id), **_place_keys(record.places)}
    return values if typed.is_row else typed.stated


def _place_keys(places: Sequence[Feature]) -> dict[str, Any]:
    shapes = [place.geometry for place in places]
    whole = shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)
    if isinstance(whole, shapely.Point):
        return {"x": round(whole.x, _DECIMALS), "y": round(whole.y, _DECIMALS)}
    return {"geometry": shapely.to_wkt(whole, _DECIMALS)}


def _require_same(variant: Site, tried: Site, language: str) -> None:
    difference = SiteDifference(variant, tried)
    missed = [
        f"{difference.subject(change.item).text(language)}: {describe_change(change, language)}"
        for change in difference.changes[:_MOST_LISTED]
    ]
    if variant.frame.crs != tried.frame.crs or variant.name != tried.name:
        missed.append(Message("workbench.variant_frame").text(language))
    if missed:
        raise RiskgridError(Message("workbench.variant_refused"), "; ".join(missed) + ".")
    # A bund is known also by its layer or its kind, which a variant's features do not have.
    bunds = [{f.name for f in site.plan if is_bund(f)} for site in (variant, tried)]
    if names := sorted(bunds[0] ^ bunds[1]):
        raise RiskgridError(Message("workbench.variant_bund", names=names))
