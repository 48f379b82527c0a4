"""The records of a site, each value with its origin, and the blocks that declare them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal, TypeVar

from shapely import Geometry

from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.discovery import modules_of
from riskgrid.core.locations import Location
from riskgrid.core.messages import Phrase
from riskgrid.schema.keys import Key

_Read = TypeVar("_Read")


@dataclass(frozen=True, slots=True)
class Feature:
    """A flat, valid shape in the site's frame. It may have several parts, all of one dimension."""

    name: str
    geometry: Geometry
    attributes: Mapping[str, Any] = field(default_factory=dict)
    origin: Location = field(default_factory=Location)


@dataclass(frozen=True, slots=True)
class Record:
    """A block of the site file, or a row of the file that a block names."""

    #: Its name, made unique among the records of its kind. An unnamed record's, such as
    #: `scenario 3`, is `Rendered`, so that it can be shown in the reader's language.
    id: str
    #: Only what was given, parsed; defaults are the keys' own.
    values: Mapping[str, Any]
    places: tuple[Feature, ...] = ()
    origin: Location = field(default_factory=Location)
    #: The origins of the values that came from elsewhere, such as the block around a row.
    origins: Mapping[str, Location] = field(default_factory=dict)
    #: The headers that keys had in the row's file.
    headers: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_changed(self) -> bool:
        """Whether a variant has changed one of its values, whose header then says so."""
        return any(isinstance(header, Phrase) for header in self.headers.values())

    def origin_of(self, key: str) -> Location:
        return self.origins.get(key) or self.origin.at(self.headers.get(key, key))


#: Any table of the site file, and any row of a table of records, may say where its values are from.
SOURCE = Key("source", "any", "text", aliases=("источник данных", "источник", "data source"))
#: By language, the `source` of values that only stand in for the user's own. A load warns of them.
EXAMPLE_SOURCES = {"en": "example", "ru": "пример"}


@dataclass(frozen=True, slots=True)
class Citation:
    """Where the user says that a value is from; without a `key`, all those of a record."""

    origin: Location
    source: str
    key: Key | None = None
    value: Any = None


def is_example_source(source: object) -> bool:
    return str(source).strip().lower() in EXAMPLE_SOURCES.values()


def read_each(records: Sequence[Record], read: Callable[[Record], _Read]) -> list[_Read]:
    """Read every record, and only then raise the faults of all of them."""
    diagnostics, results = Diagnostics(), []
    for record in records:
        with diagnostics.collect():
            results.append(read(record))
    diagnostics.raise_faults()
    return results


@dataclass(frozen=True)
class Block:
    """The declaration of a table or an array of tables in the site file."""

    name: str
    #: A function, because a program can register models, and with them keys.
    keys: Callable[[], Sequence[Key]]
    #: `[name]`, `[[name]]` (each of which may give a `file` of records), or `[name.ID]`.
    form: Literal["table", "records", "named"] = "table"
    #: Called with the whole `Site` once it is read, for what no single value can show.
    check: Callable[[Any, Diagnostics], None] | None = None

    def key(self, name: str) -> Key:
        return next(key for key in self.keys() if key.name == name)


@cache
def blocks() -> dict[str, Block]:
    """Every block by name. The keys at the top of the file are the table `site`."""
    modules = modules_of("riskgrid.site.blocks")
    return {block.name: block for module in modules for block in module.BLOCKS}
