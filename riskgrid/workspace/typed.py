"""A record as its user typed it, whether or not it is valid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from riskgrid.core.locations import Location, TomlPath
from riskgrid.site.addresses import address_of
from riskgrid.site.records import Feature, blocks


@dataclass(frozen=True, eq=False)
class TypedRecord:
    """A table of the site file, or a row or a feature of the file that such a table names."""

    block: str
    #: As `Record.id`. It is unique in its block, also for unnamed and faulty records.
    id: str
    #: Its own values by key, as the site file would state them. A cell has its column's unit and
    #: a decimal point: `1,5` under "Mass, t" is `"1.5 t"`.
    values: Mapping[str, Any]
    #: As `Record.origin`: a TOML path, or a file with a row or a feature.
    origin: Location
    #: The path in `Document.content` of its table or, for a row, of the table that names its file.
    entry: TomlPath
    #: What a row takes from that table, for the keys that it leaves empty.
    inherited: Mapping[str, Any] = field(default_factory=dict)
    #: Where it is, in the site's coordinates; empty if that is not stated or is faulty.
    places: tuple[Feature, ...] = ()
    #: The header of each key's column, for a row or a feature.
    headers: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_row(self) -> bool:
        """Whether it is a row or a feature of a file, and no table of the site file."""
        return self.origin.table is None

    @property
    def stated(self) -> dict[str, Any]:
        return {**self.inherited, **self.values}

    def address(self, *keys: str) -> str:
        """Its address for `Document.apply`, or that of one of its keys."""
        is_table = self.block in blocks() and blocks()[self.block].form == "table"
        return address_of((self.block, *keys) if is_table else (self.block, self.id, *keys))
