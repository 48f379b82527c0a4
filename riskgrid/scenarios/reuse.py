"""The keys under which a changed site finds the expansions that it shares with an earlier one.

A scenario's cases depend on its own record, on the site's setting, and on what it has asked of the
plan and of the other units: see `ExpansionContext.ask`.
"""

from collections.abc import Iterable
from dataclasses import replace

from riskgrid.core.caches import Cache, current_cache
from riskgrid.core.diagnostics import Diagnostic, Diagnostics
from riskgrid.core.digests import digest
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.hazards.model import models
from riskgrid.site.description import Site
from riskgrid.site.records import Record
from riskgrid.site.weather import rose_of

#: The blocks that no scenario's expansion reads. One that is missing here only costs time.
_UNREAD = frozenset(
    {"scenario", "people", "shelter", "criterion", "point", "pipeline", "variant", "indices"}
    | {"grid", "contours", "map", "export", "report", "analysis"}
    | {"damage", "asset", "cost", "alarp", "land_use"}
)
#: What a record takes in memory, roughly, bytes.
_RECORD_SIZE = 2000


def expansion_cache(site: Site) -> Cache | None:
    """The cache in use, unless `[domino]` ties every unit to every other."""
    return None if site.all("domino") else current_cache()


def record_key(record: Record, cache: Cache) -> bytes:
    """The digest of a record with its places and origins, made once for each object."""
    if (kept := cache.get(("record", id(record)))) is None:
        # The record is kept too, so that no other can come to have its id.
        kept = digest(record), record
        cache.put(("record", id(record)), kept, _RECORD_SIZE)
    return kept[0]


def setting_key(site: Site, cache: Cache) -> bytes:
    """The digest of all that the expansions of a site's scenarios share."""
    read = sorted(name for name in site.records if name not in _UNREAD)
    keys = [(name, [record_key(record, cache) for record in site.all(name)]) for name in read]
    # A program may have registered another model under an old name.
    builders = [(name, model.build) for name, model in models().items()]
    # A station's readings are classed by the sun over the scenarios, so these bear on the rose.
    found, rose = Diagnostics(), None
    with found.collect():
        rose = rose_of(site, found)
    return digest(keys, site.frame, builders, rose, found.warnings, found.faults)


def faults_at_present_lines(site: Site, faults: Iterable[Diagnostic]) -> list[Diagnostic]:
    """A reused record knows the lines of the site file as that was when it was read."""
    return [replace(fault, location=_in_present_text(site, fault.location)) for fault in faults]


def warnings_at_present_lines(site: Site, warnings: Iterable[Message]) -> tuple[Message, ...]:
    return tuple(
        Message(w.code, **{**w.parameters, "where": _in_present_text(site, where)})
        if isinstance(where := w.parameters.get("where"), Location)
        else w
        for w in warnings
    )


def _in_present_text(site: Site, location: Location) -> Location:
    root = site.location
    is_in_site_file = location.find_line and location.file == root.file
    return replace(location, find_line=root.find_line) if is_in_site_file else location
