"""A site: what the user wrote, validated and not yet expanded."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from shapely import Geometry

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Message
from riskgrid.hazards.methodology import Methodology, find_methodology
from riskgrid.site.frame import Backdrop, Frame
from riskgrid.site.places import LayerFeature
from riskgrid.site.records import Citation, Record, blocks

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    """A validated site, as `load_site` returns it. It never changes.

    Three members are public: `name`, `changes` (how a variant differs from its site file, a line
    for each change) and `replace`. All the others are internal, and may change in any release.
    """

    name: str
    path: Path
    frame: Frame = field(default_factory=Frame)
    plan: tuple[LayerFeature, ...] = ()
    boundary: Geometry | None = None
    #: By the name of their block; a table such as `[grid]` is one record.
    records: Mapping[str, tuple[Record, ...]] = field(default_factory=dict)
    #: The SHA-256 of each file that was read, by its path from the site file.
    inputs: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[Message, ...] = ()
    #: Those that the site file gave. A variant may since have changed a value: see `citations_of`.
    citations: tuple[Citation, ...] = ()
    backdrops: tuple[Backdrop, ...] = ()
    #: How the site differs from its site file, a line for each change.
    changes: tuple[str, ...] = ()
    #: What a command takes for this variant, such as `site.toml#safer`; empty if nothing names it.
    argument: str = ""
    #: Set by the reader, since changes are read as the site file is.
    changer: "Callable[[Site, Mapping[str, Any]], Site] | None" = None

    def replace(self, changes: Mapping[str, Any]) -> "Site":
        """A variant: `site.replace({"scenario.Tank fire.frequency": 1e-5})`.

        Values are written and checked as in the site file. None removes a key or a record.
        """
        if self.changer is None:
            raise TypeError("Only a site from load_site can be changed.")
        return self.changer(self, changes)

    @property
    def location(self) -> Location:
        """The root of the site's document, for a fault of the site as a whole."""
        return next((record.origin for record in self.all("site")), Location(self.path.name))

    def all(self, block: str) -> tuple[Record, ...]:
        return self.records.get(block, ())

    def table(self, block: str) -> Record:
        """The record of a table such as `[grid]`; an empty one if it was left out."""
        if records := self.all(block):
            return records[0]
        return Record(block, {}, origin=self.location.within(Entry("", f"[{block}]"), block))

    def setting(self, block: str, key: str) -> Any:
        """A value of a table, or its default."""
        return self.table(block).values.get(key, blocks()[block].key(key).default)

    def placed(self) -> Iterator[tuple[str, Record]]:
        """Every record that has a place, nested ones too, with the name of its block."""
        for block, records in self.records.items():
            for record in _walk_records(records):
                if record.places:
                    yield block, record

    def __repr__(self) -> str:
        return f"<Site {self.name!r}: {len(self.all('scenario'))} scenarios>"


_PER_SITE: dict[Callable[[Site], Any], WeakKeyDictionary[Site, Any]] = {}


def per_site(derive: Callable[[Site], Derived]) -> Callable[[Site], Derived]:
    """Cache a function's result for as long as its site lives."""
    cache: WeakKeyDictionary[Site, Derived] = WeakKeyDictionary()

    @wraps(derive)
    def derived(site: Site) -> Derived:
        if site not in cache:
            cache[site] = derive(site)
        return cache[site]

    _PER_SITE[derived] = cache
    return derived


class SiteWithResults:
    """Pickles a site with all that `per_site` has kept for it, so that none is computed again."""

    def __init__(self, site: Site) -> None:
        self.site = site

    def __getstate__(self) -> tuple[Site, list[tuple[Any, Any]]]:
        site = self.site
        return site, [(derive, kept[site]) for derive, kept in _PER_SITE.items() if site in kept]

    def __setstate__(self, state: tuple[Site, list[tuple[Any, Any]]]) -> None:
        self.site, results = state
        for derive, result in results:
            _PER_SITE[derive][self.site] = result


@per_site
def methodology_of(site: Site) -> Methodology:
    """The site's own copy, which records what its results rest on."""
    return replace(find_methodology(site.setting("method", "methodology")))


def conversion_of(site: Site) -> str:
    """How a probit becomes a probability: as `[method]` says, or else as the methodology does."""
    return site.setting("method", "probability") or methodology_of(site).entry("probability").value


@per_site
def citations_of(site: Site) -> list[Citation]:
    """The user's sources for the values and records that the site still has as they were read."""
    if not (site.changes and site.citations):
        return list(site.citations)
    records = [record for each in site.records.values() for record in _walk_records(each)]
    values = {(key, id(value)) for record in records for key, value in record.values.items()}
    changed = [record for record in records if record.is_changed]
    origins = {record.origin for record in records} - {record.origin for record in changed}
    return [
        c
        for c in site.citations
        if ((c.key.name, id(c.value)) in values if c.key else c.origin in origins)
    ]


def input_paths(site: Site) -> list[Path]:
    """The files that the site was read from. An input named `<…>` is a Python object."""
    return [site.path.parent / name for name in site.inputs if not name.startswith("<")]


def protect_inputs(site: Site, path: str | PathLike[str]) -> None:
    """Refuse to write over a file that the site was read from."""
    if Path(path).resolve() in map(Path.resolve, input_paths(site)):
        raise InputError.at(str(path), "site_faults.overwrites_input")


def holds_records(value: Any) -> bool:
    return type(value) is tuple and bool(value) and isinstance(value[0], Record)


def _walk_records(records: Iterable[Record]) -> Iterator[Record]:
    for record in records:
        yield record
        for value in record.values.values():
            if holds_records(value):
                yield from _walk_records(value)
