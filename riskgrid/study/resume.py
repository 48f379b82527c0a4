"""Keeping a long run's finished work, so that the same run can go on after an interruption."""

import hashlib
import json
import pickle
import shutil
import struct
import time
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any, TypedDict

import numpy as np

from riskgrid import __version__
from riskgrid.core.messages import Message
from riskgrid.core.progress import Progress, Stage
from riskgrid.engine.grid import Tile
from riskgrid.engine.workers import unpack
from riskgrid.export.cog import compress_tile
from riskgrid.export.files import remove_folder, retry_while_held
from riskgrid.export.publish import WORK, is_whole
from riskgrid.results.tile_jobs import ComputedTile, TileWork, compute_tiles
from riskgrid.site.description import Site

#: A run keeps nothing before it is this old, s.
LONG_RUN = 3.0
#: Before each tile in a log: its row, its column, its length in bytes, and a checksum.
_HEADER = struct.Struct("<4I")
_PREFIX = "resume-"
#: The packages whose code is taken to change only with our version.
_LIBRARIES = ("riskgrid", "numpy", "shapely", "scipy")
_TRUSTED_PACKAGES = (*_LIBRARIES, "builtins", "collections", "copyreg", "functools")


class ResumedWork(TypedDict):
    """What a run took from an interrupted one."""

    #: The number of finished tiles.
    tiles: int
    #: The number of finished sheets.
    sheets: int


class _Fingerprinter(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Code is pickled by its name, which says nothing of a change in a user's own model.
        is_code = isinstance(value, FunctionType | type)
        if is_code and str(value.__module__).partition(".")[0] not in _TRUSTED_PACKAGES:
            raise pickle.PicklingError
        return NotImplemented


def fingerprint(*values: object) -> str | None:
    """A digest of the values themselves; None if they hold a program's own code."""
    digest = hashlib.sha256()
    try:
        _Fingerprinter(SimpleNamespace(write=digest.update), protocol=5).dump(values)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
    return digest.hexdigest()[:32]


class Checkpoints:
    """The finished work in a result folder. Make it under the folder's lock.

    Work is keyed by the version, the inputs' checksums and the options, and by the numbers
    that the kernels are given, so that a site changed in Python does not match either.
    """

    def __init__(self, folder: Path, site: Site, options: object, progress: Progress) -> None:
        # A site from a dictionary has no file whose checksum would stand for its content.
        stated = site.name, site.records, site.plan, site.boundary
        content = None if site.location.file else fingerprint(*stated) or uuid.uuid4().hex
        run = json.dumps([__version__, sorted(site.inputs.items()), site.changes, content, options])
        self._work, self._progress = folder / WORK, progress
        self._stem = f"{_PREFIX}{hashlib.sha256(run.encode()).hexdigest()[:32]}-"
        self._due = time.monotonic() + LONG_RUN
        self._logs: list[Path] = []
        self.resumed = ResumedWork(tiles=0, sheets=0)
        self._discarded = False
        for path in self._work.glob(f"{_PREFIX}*"):
            if not path.name.startswith(self._stem):
                self._discarded = True
                _remove(path)

    def clear(self) -> None:
        for path in self._work.glob(f"{self._stem}*"):
            _remove(path)

    def remarks(self) -> list[Message]:
        remarks = [Message(f"large.resumed_{k}", count=n) for k, n in self.resumed.items() if n]
        return [*remarks, Message("large.discarded")] if self._discarded else remarks

    def tiles(self, work: TileWork, wanted: Sequence[Tile]) -> Iterator[ComputedTile]:
        """A run's `TileSource`. It takes tiles from an earlier run's log, and logs the others."""
        key = fingerprint(work.field, work.grid) if len(wanted) > 1 else None
        work = replace(work, compress=compress_tile)
        if key is None:
            yield from compute_tiles(work, wanted)
            return
        self._logs.append(self._work / f"{self._stem}{key}.tiles")
        log = _TileLog(self._logs[-1])
        missing = [tile for tile in wanted if tile not in log]
        if done := len(wanted) - len(missing):
            self.resumed["tiles"] += done
            self._progress(Stage("run.stage_resuming"), done, len(wanted))
        fresh = compute_tiles(work, missing)
        for tile in wanted:
            if tile in log:
                yield work.finish(tile, log.read(tile))
                continue
            computed = next(fresh)
            if time.monotonic() >= self._due:
                self._try_writing(log.append, tile, computed.packed)
            yield computed
        next(fresh, None)

    def keep_sheet(self, key: str | None, folder: Path) -> None:
        """Keep a finished sheet, whose files then stand for its tiles."""
        if key is not None and time.monotonic() >= self._due:
            self._try_writing(_link_all, folder, self._work / f"{self._stem}{key}")
            while self._logs:
                _remove(self._logs.pop())

    def restore_sheet(self, key: str | None, folder: Path) -> bool:
        """Put a kept sheet into a new folder, if there is one and it is whole."""
        kept = self._work / f"{self._stem}{key}"
        if key is None or not is_whole(kept):
            _remove(kept)
            return False
        _link_all(kept, folder)
        self.resumed["sheets"] += 1
        return True

    def _try_writing(self, write: Callable[..., object], *arguments: object) -> None:
        """Write a checkpoint. A full disk ends the checkpoints, and not the run."""
        try:
            write(*arguments)
        except OSError:
            self._due = float("inf")


class _TileLog:
    """An append-only file of packed tiles. Opening it drops a damaged tile and all after it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._extents: dict[tuple[int, int], tuple[int, int]] = {}
        with suppress(FileNotFoundError), retry_while_held(lambda: path.open("rb+")) as file:
            end, size = 0, path.stat().st_size
            while len(header := file.read(_HEADER.size)) == _HEADER.size:
                row, column, length, _ = _HEADER.unpack(header)
                if length > size - end or header != self._header(row, column, file.read(length)):
                    break
                self._extents[row, column] = end + _HEADER.size, length
                end = file.tell()
            file.truncate(end)

    def __contains__(self, tile: Tile) -> bool:
        return (tile.row, tile.column) in self._extents

    def read(self, tile: Tile) -> np.ndarray:
        start, length = self._extents[tile.row, tile.column]
        with retry_while_held(lambda: self._path.open("rb")) as file:
            file.seek(start)
            return unpack(file.read(length), (tile.height, tile.width))

    def append(self, tile: Tile, data: bytes) -> None:
        with retry_while_held(lambda: self._path.open("ab")) as file:
            file.write(self._header(tile.row, tile.column, data) + data)

    def _header(self, row: int, column: int, data: bytes) -> bytes:
        seed = zlib.crc32(f"{self._path.name} {row} {column}".encode())
        return _HEADER.pack(row, column, len(data), zlib.crc32(data, seed))


def _link_all(source: Path, target: Path) -> None:
    """Hard-link a folder's files into a new folder, or copy them where the disk has no links."""
    target.mkdir()
    for path in source.iterdir():
        try:
            (target / path.name).hardlink_to(path)
        except OSError:
            shutil.copyfile(path, target / path.name)


def _remove(path: Path) -> None:
    if path.is_dir():
        remove_folder(path)
    else:
        with suppress(OSError):
            retry_while_held(path.unlink)
