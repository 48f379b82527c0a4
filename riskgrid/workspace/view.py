"""One state of a document's files, read as far as it can be: a block at a time, faults and all."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

from riskgrid.core.caches import Cache, caching
from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Entry, Location, TomlPath
from riskgrid.readers.context import Context, decode, find_path, is_local
from riskgrid.readers.layers.read import LayerReading
from riskgrid.readers.records import inline
from riskgrid.readers.records.blocks import read_block, unique_ids
from riskgrid.readers.records.rows import RowsReading
from riskgrid.readers.site_file import read_records_of_site
from riskgrid.readers.spatial.plan import zone_to_move_to
from riskgrid.readers.spatial.rasters import is_raster
from riskgrid.readers.toml_text import parse_toml
from riskgrid.readers.unsaved import digest_of, full_path, unsaved_files
from riskgrid.schema.keys import Key
from riskgrid.schema.spelling import as_text
from riskgrid.site.description import Site
from riskgrid.site.records import blocks
from riskgrid.workspace.files import Files
from riskgrid.workspace.rows import Row, rows_of, with_places
from riskgrid.workspace.typed import TypedRecord

#: The keys whose values may name files.
_FILE_KEYS = ("file", "table", "levels", "methodology", "crs")


def walk_tables(value: Any, path: TomlPath = ()) -> Iterator[tuple[TomlPath, dict[str, Any]]]:
    """Every table of a document, with its path."""
    if isinstance(value, dict):
        yield path, value
    if isinstance(value, dict | list):
        for step, part in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(part, dict | list):
                yield from walk_tables(part, (*path, step))


def keys_of(block: str) -> dict[str, Key]:
    return with_geometry(blocks()[block].keys() if block in blocks() else ())


def with_geometry(keys: Sequence[Key]) -> dict[str, Key]:
    return {key.name: key for key in (*keys, *[inline.GEOMETRY] * inline.has_places(keys))}


class View:
    def __init__(self, files: Files, site_file: str, cache: Cache) -> None:
        self._files, self._cache, self.site_file = files, cache, site_file
        self._unsaved = dict(files.unsaved)
        self._records: dict[str, tuple[TypedRecord, ...]] = {}
        self._blocks_read: set[str] = set()
        self._names: dict[str, str] = {}
        #: The digests of the files on disk that this view rests on.
        self._rests_on: dict[str, str] = {}
        #: Where each record that is a row or a feature is stored.
        self.rows: dict[TypedRecord, Row] = {}
        self.content: dict[str, Any] = {}
        self.root = Location(site_file, table=())
        self.watch(site_file)
        syntax = Diagnostics()
        with syntax.collect(), caching(cache):
            text = decode(files.read(site_file) or b"", Location(site_file))
            self.content, self.root = parse_toml(text, Location(site_file))
        self.syntax_faults = syntax.faults
        #: The paths of the tables that name each file.
        self.users: dict[str, list[TomlPath]] = defaultdict(list)
        for path, table in walk_tables(self.content):
            for given in filter(None, map(table.get, _FILE_KEYS)):
                if isinstance(given, str) and "." in given[-9:] and (name := self.name_of(given)):
                    self.users[name].append(path)
                    self.watch(name)

    @property
    def is_current(self) -> bool:
        digests = self._rests_on.items()
        return self._unsaved == self._files.unsaved and all(
            name in self._unsaved or self._files.disk_digest(name) == old for name, old in digests
        )

    @property
    def digests(self) -> dict[str, str]:
        """Of the files that this view rests on, saved or not."""
        return self._rests_on | self._unsaved_digests

    @cached_property
    def _unsaved_digests(self) -> dict[str, str]:
        return {name: digest_of(data) for name, data in self._unsaved.items()}

    def name_of(self, given: str) -> str:
        """The one name, among `Files`, of a file however the site spells it; "" if it can't be."""
        if given not in self._names:
            self._names[given], folder = "", self._files.folder
            with suppress(InputError, OSError):
                if is_local(given):
                    path = full_path(find_path(folder, given, Location()), "")
                    is_near = path.drive == folder.drive
                    self._names[given] = Path(
                        os.path.relpath(path, folder) if is_near else path
                    ).as_posix()
        return self._names[given]

    def watch(self, name: str) -> None:
        self._rests_on.setdefault(name, self._files.disk_digest(name))
        self._files.known.setdefault(name, self._rests_on[name])

    @contextmanager
    def reading(self, context: Context) -> Iterator[None]:
        """Within, readers see this state's files, and their faults are kept and not raised."""
        unsaved = unsaved_files(self._files.folder, self._unsaved)
        with caching(self._cache), unsaved, context.diagnostics.collect():
            yield
        for given in context.inputs:
            self.watch(self.name_of(given))

    @cached_property
    def _start(self) -> tuple[Site, Context, bool]:
        """The plan, its context, and whether the frame is known, so that records can be read."""
        # Where no CRS is stated, any block's data may be the first, and choose the zone.
        at_once = "crs" not in self.content
        later = {"variant", "map"} if at_once else blocks().keys() - {"method"}
        first = {name: raw for name, raw in self.content.items() if name not in later}
        self._blocks_read = set(first)
        site, context, has_frame = self._read_start(first, None)
        if has_frame and (zone := zone_to_move_to(site)):
            return self._read_start(first, zone)
        return site, context, has_frame

    def _read_start(
        self, document: Mapping[str, Any], zone: str | None
    ) -> tuple[Site, Context, bool]:
        path = self._files.folder / self.site_file
        context = Context(self._files.folder, root=self.root, readings=[], zone=zone)
        site = bare = Site("", path)
        with self.reading(context):
            site = read_records_of_site(document, path, context)[0]
        return replace(site, frame=context.coordinates.frame), context, site is not bare

    @property
    def site(self) -> Site:
        """Its frame, plan, backdrops and boundary."""
        return self._start[0]

    @property
    def context(self) -> Context:
        return self._start[1]

    @property
    def has_frame(self) -> bool:
        return self._start[2]

    def shared_values(self, row: TypedRecord) -> dict[str, Any]:
        """What the table that names a row's file gives to all its rows, but for a name."""
        table, options = (
            dict(self.entries(row.block))[row.entry],
            self.rows[row].reading.file.values,
        )
        return {name: raw for name, raw in table.items() if name not in (*options, "name")}

    def read(self, block: str) -> None:
        _, context, has_frame = self._start
        is_due = block in self.content and block in blocks() and block not in self._blocks_read
        if has_frame and is_due and block != "variant":
            self._blocks_read.add(block)
            with self.reading(context):
                read_block(blocks()[block], self.content[block], self.root, context)

    def read_all(self) -> Diagnostics:
        for block in self.content:
            self.read(block)
        return self.context.diagnostics

    def readings(self, file: str) -> list[LayerReading | RowsReading]:
        """All that the blocks read from a file, be it through the plan."""
        for path in self.users[self.name_of(file)]:
            self.read(str(path[0]) if path else "")
        for block in self.content:
            if any(
                "on" in table and {"join", "columns"} & table.keys()
                for _, table in self.entries(block)
            ):
                self.read(block)
        return [
            reading
            for reading in self.context.readings or ()
            if self.name_of(file) in map(self.name_of, _files_of(reading))
        ]

    def records(self, block: str) -> tuple[TypedRecord, ...]:
        if block not in self._records:
            self._records[block] = tuple(self._list(block))
        return self._records[block]

    def entries(self, block: str) -> list[tuple[TomlPath, dict[str, Any]]]:
        """The block's tables in the site file."""
        raw, form = (
            self.content.get(block),
            blocks()[block].form if block in blocks() else "records",
        )
        if block == "site":
            headings = {*blocks(), "plan"}
            return [((), {name: v for name, v in self.content.items() if name not in headings})]
        if form == "table":
            return [((block,), raw if isinstance(raw, dict) else {})]
        if isinstance(raw, dict) and form == "records":
            return [((block,), raw)]
        parts = (
            raw.items()
            if isinstance(raw, dict)
            else enumerate(raw if isinstance(raw, list) else ())
        )
        return [((block, step), part) for step, part in parts if isinstance(part, dict)]

    def blocks_with(self, *keys: str) -> list[str]:
        """The blocks that have a table with one of these keys."""
        stated = filter(blocks().__contains__, self.content)
        return [b for b in stated if any(table.keys() & keys for _, table in self.entries(b))]

    def _list(self, block: str) -> list[TypedRecord]:
        entries, keys = self.entries(block), keys_of(block)
        form = blocks()[block].form if block in blocks() else "records"
        if any({"file", "join", "columns"} & table.keys() for _, table in entries):
            self.read(block)
        listed: list[tuple[TypedRecord, Row | None]] = []
        for number, (path, table) in enumerate(entries, 1):
            if (rows := rows_of(block, path, table, self.context)) is not None:
                listed += rows
                continue
            if form == "records":
                entry, name, file = (
                    inline.entry_of(block, table, number),
                    table.get("name"),
                    table.get("file"),
                )
                if not name and block == "people" and isinstance(file, str) and is_raster(file):
                    name = PurePath(file).stem
            else:
                entry = Entry("", f"[{'.'.join(map(str, path))}]")
                name = path[-1] if path else block
            origin = self.root.within(entry, *path) if path else self.root
            listed.append((TypedRecord(block, as_text(name), table, origin, path), None))
        if "on" in keys and self.has_frame:
            with self.reading(scratch := replace(self.context, diagnostics=Diagnostics())):
                listed = with_places(listed, keys, scratch)
        records = []
        for (record, row), name in zip(
            listed, unique_ids([r.id for r, _ in listed], block), strict=True
        ):
            records.append(record if name == record.id else replace(record, id=name))
            if row is not None:
                self.rows[records[-1]] = row
        return records

    def find(self, location: Location) -> tuple[TypedRecord, str] | None:
        if location.table is not None:
            return (
                self._find_in_site_file(location.path) if location.file == self.site_file else None
            )
        self.readings(location.file)
        for block in dict.fromkeys(
            r.source.kind for r in self.context.readings or () if isinstance(r, RowsReading)
        ):
            for record in self.records(block):
                if record in self.rows and (key := self.rows[record].key_at(location)) is not None:
                    return record, key
        return None

    def _find_in_site_file(self, path: TomlPath) -> tuple[TypedRecord, str] | None:
        block = str(path[0]) if path and path[0] in (*blocks(), "plan") else "site"
        for record in self.records(block):
            if path[: len(record.entry)] != record.entry:
                continue
            rest = path[len(record.entry) :]
            if record in self.rows and "edit" in rest:
                edits = (edit.origin.table or () for edit in self.rows[record].edits)
                if not (own := next((at for at in edits if path[: len(at)] == at), None)):
                    continue
                rest = path[len(own) + 1 :]
            return record, str(rest[0]) if rest else ""
        return None


def _files_of(reading: LayerReading | RowsReading) -> set[str]:
    if isinstance(reading, LayerReading):
        return {reading.options.values["file"]}
    return {origin.file for origin in reading.origins}
