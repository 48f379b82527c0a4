"""All that has a form, under numbers that outlast edits, with the faults that lie in each."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple

from riskgrid.core.diagnostics import Diagnostic
from riskgrid.core.locations import Entry, Location, TomlPath
from riskgrid.core.messages import Message, catalogue, localize
from riskgrid.readers.edits import EDIT
from riskgrid.readers.records.files import COLUMN_KEYS, FILE_KEYS
from riskgrid.readers.spatial.plan import PLAN_KEYS
from riskgrid.schema.keys import Key
from riskgrid.site.addresses import address_of
from riskgrid.site.places import NAME
from riskgrid.site.records import SOURCE, Block, blocks
from riskgrid.workbench.forms.typed import Steps, parts_of, text_of
from riskgrid.workspace.document import Document
from riskgrid.workspace.typed import TypedRecord

_PLAN = Block("plan", lambda: PLAN_KEYS, "records")


def all_blocks() -> dict[str, Block]:
    return {**blocks(), _PLAN.name: _PLAN}


@dataclass(frozen=True, eq=False)
class Item:
    """A record, or a table of the site file that names a file and gives values to its rows."""

    block: str
    name: str
    #: As typed.
    values: Mapping[str, Any]
    #: The path of its table in the site file or, for a row, of the table that names its file.
    entry: TomlPath
    #: None for a table that names a file.
    record: TypedRecord | None = None
    #: For a row, all that the table around it states, be it replaced by the row's own values.
    shared: Mapping[str, Any] = field(default_factory=dict)
    id: int = 0

    @property
    def is_row(self) -> bool:
        return self.record is not None and self.record.is_row

    @property
    def inherited(self) -> Mapping[str, Any]:
        return self.record.inherited if self.record else {}

    @property
    def stated(self) -> dict[str, Any]:
        return {**self.inherited, **self.values}

    @property
    def form(self) -> str:
        return all_blocks()[self.block].form

    def address(self, key: str) -> str:
        return self.record.address(key) if self.record else address_of((self.block, key))

    def keys(self) -> list[Key]:
        """Those of its block, and those that any table of its kind may have."""
        own = list(all_blocks()[self.block].keys())
        if self.form == "named":
            own = [NAME, *own]
        elif self.record is None and self.block != _PLAN.name:
            own = [*FILE_KEYS[:1], *own, *FILE_KEYS[1:], *COLUMN_KEYS]
        known: dict[str, Key] = {}
        for key in (*own, *([SOURCE] if len(own) > 1 else [])):
            known.setdefault(key.name, key)
        return list(known.values())


class Mark(NamedTuple):
    """A fault or a warning within an item."""

    #: To the nested record that it lies in.
    steps: Steps
    #: Empty if it is of that whole record.
    key: str
    message: Message
    is_fault: bool


def level_of(marks: Iterable[Mark]) -> str:
    """The class of style of the gravest mark."""
    kinds = {mark.is_fault for mark in marks}
    return "bad" if True in kinds else "caution" if kinds else ""


@dataclass
class _Listing:
    source: object = None
    items: list[Item] = field(default_factory=list)


class Items:
    """The items of one document. An item keeps its `id` when it is changed, renamed or moved."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._listings: dict[str, _Listing] = defaultdict(_Listing)
        self._blocks_by_id: dict[int, str] = {}
        self._ids = count(1)
        #: The newest result of `marks` that its caller wants kept.
        self.last_marks: Mapping[int, Sequence[Mark]] = {}

    def of(self, block: str) -> list[Item]:
        listing = self._listings[block]
        records = () if block == _PLAN.name else self.document.records(block)
        tables = parts_of(self.document.content.get(block, []))
        if listing.source != (source := (records, tables)):
            found = _list_items(block, records, tables)
            listing.source, listing.items = source, self._numbered(found, listing.items)
        return listing.items

    def get(self, id: int | None) -> Item | None:
        block = self._blocks_by_id.get(id or 0)
        return next((item for item in self.of(block) if item.id == id), None) if block else None

    def named(self, block: str, name: str) -> Item | None:
        """The item of a record. That of a raster or a station is the table that names its file."""
        record = self.document.record(block, name) if block in blocks() else None
        return self._holding(record) if record else None

    def _holding(self, record: TypedRecord) -> Item | None:
        items = self.of(record.block)
        own = next((item for item in items if item.record is record), None)
        return own or next((item for item in items if item.entry == record.entry), None)

    def file_of(self, row: Item) -> Item | None:
        """The table that names a row's file."""
        files = (item for item in self.of(row.block) if item.record is None)
        return (
            next((item for item in files if item.entry == row.entry), None) if row.is_row else None
        )

    def _numbered(self, new: Sequence[Item], old: Sequence[Item]) -> list[Item]:
        """Each takes the id of an old one with the same values, or else name, or else position."""
        ids: dict[int, int] = {}
        traits: tuple[Callable[[int, Item], Hashable], ...] = (
            lambda index, item: repr(item.values),
            lambda index, item: item.name,
            lambda index, item: index if len(new) == len(old) else id(item),
        )
        for trait in traits:
            taken, free = set(ids.values()), defaultdict(list)
            for index, item in reversed(list(enumerate(old))):
                if item.id not in taken:
                    free[trait(index, item), item.record is None].append(item.id)
            for index, item in enumerate(new):
                if index not in ids and (alike := free[trait(index, item), item.record is None]):
                    ids[index] = alike.pop()
        items = [replace(item, id=ids.get(n) or next(self._ids)) for n, item in enumerate(new)]
        self._blocks_by_id |= {item.id: item.block for item in items}
        return items

    def locate(self, location: Location) -> tuple[Item, Steps, str] | None:
        """The item that a location lies in, the steps to its nested record, and the key there."""
        if (table := location.table) is not None and location.row is None:
            edited = self.document.find(location) if EDIT.name in table else None
            if edited and edited[0].is_row and (row := self._holding(edited[0])):
                return row, (), edited[1]
            return self._locate_in_site_file(table, location.key)
        if (found := self.document.find(location)) and (
            row := self.named(found[0].block, found[0].id)
        ):
            steps = _steps_in_row(row, location)
            return row, steps, location.key if steps else found[1]
        for block in all_blocks():
            for item in self.of(block):
                if item.record is None and location.file == item.name.replace("\\", "/"):
                    return item, (), ""
        return None

    def _locate_in_site_file(self, table: TomlPath, key: str) -> tuple[Item, Steps, str] | None:
        block = str(table[0]) if table else "site"
        for item in self.of(block) if block in all_blocks() and (table or key) else ():
            if not item.is_row and table[: len(item.entry)] == item.entry:
                rest = table[len(item.entry) :]
                if block == "variant":
                    return item, (), address_of(map(str, (*rest, *filter(None, [key]))))
                # A lone nested table has no index.
                return item, (*rest, 0) if len(rest) % 2 else rest, key
        return None

    def marks(
        self, faults: Sequence[Diagnostic], warnings: Sequence[Message]
    ) -> dict[int, list[Mark]]:
        """By the id of the item that each lies in."""
        marks = defaultdict(list)
        located = [(fault.location, fault.cause, True) for fault in faults]
        located += [(warning.parameters.get("where"), warning, False) for warning in warnings]  # type: ignore[misc]
        for location, message, is_fault in located:
            if isinstance(location, Location) and (found := self.locate(location)):
                item, steps, key = found
                if item.record is None and location.table is None and is_fault:
                    # Only its location tells where in the file it is.
                    message = Message("words.as_is", text=Diagnostic(location, message))
                marks[item.id].append(Mark(steps, key, message, is_fault))
        return dict(marks)


def _list_items(
    block: str, records: Sequence[TypedRecord], tables: Sequence[Mapping[str, Any]]
) -> list[Item]:
    with_rows = {record.entry for record in records if record.is_row}
    files: dict[TomlPath, Item] = {
        (block, index): Item(block, _source_name(table), table, (block, index))
        for index, table in enumerate(tables if all_blocks()[block].form == "records" else ())
        if block == _PLAN.name or "file" in table or (block, index) in with_rows
    }
    listed = (r for r in records if r.is_row or r.entry not in files)
    shared = {entry: file.values for entry, file in files.items()}
    own = (Item(block, r.id, r.values, r.entry, r, shared.get(r.entry, {})) for r in listed)
    items = [*files.values(), *own]
    if files:
        items.sort(key=lambda item: item.entry)
    return items


def _source_name(table: Mapping[str, Any]) -> str:
    """Its file, or else the features of the plan whose attributes it reads."""
    return text_of(table.get("file", table.get("on")))


def _steps_in_row(row: Item, location: Location) -> Steps:
    """A cell's nested records have no path, but a location names each or gives its number."""
    steps: list[str | int] = []
    values: Mapping[str, Any] = row.values
    for entry in _entries(location):
        parts = parts_of(values.get(entry.kind))
        for index, part in enumerate(parts):
            if entry.name == (str(part["name"]) if "name" in part else index + 1):
                steps += [entry.kind, index]
                values = part
                break
    return tuple(steps)


def _entries(location: Location) -> Iterator[Entry]:
    return (entry for entry in location.entries if isinstance(entry, Entry))


def title_of(item: Item, language: str) -> str:
    return (
        block_title(item.block, language) if item.form == "table" else localize(item.name, language)
    )


def block_title(block: str, language: str) -> str:
    """A block that the catalogue does not know goes by its name."""
    return catalogue(language, "workbench").get(f"forms_block_{block}", block)
