"""A writer of sparse Cloud Optimized GeoTIFFs: overviews, tile compression and file layout.

GDAL's own COG driver reads every tile of the grid, stored or not. Here an empty tile costs only
its two zeros in the index.
"""

import os
import struct
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import deflate
import numpy as np

from riskgrid.engine.grid import TILE, Grid, Tile
from riskgrid.engine.workers import cores, pack, unpack

#: A directory's values by the number of their tag. Text is an array of single bytes.
Tags = dict[int, np.ndarray]

_SUBFILE, _WIDTH, _HEIGHT, _TILE_OFFSETS, _TILE_SIZES = 254, 256, 257, 324, 325
#: How cells are stored and coloured, which an overview repeats. It has no place or metadata.
_CELL_TAGS = (258, 259, 262, 277, 284, 317, 320, 322, 323, 338, 339)
_TYPES = {1: "u1", 2: "S1", 3: "u2", 4: "u4", 12: "f8", 16: "u8"}
_CODES = {np.dtype(f"<{name}"): code for code, name in _TYPES.items()}
#: A classic TIFF's offsets have 32 bits.
_CLASSIC_BYTES = 2**32
#: GDAL's "ghost area", which marks a COG. The last space is for changing NO to YES.
_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\n"
    b"BLOCK_ORDER=ROW_MAJOR\n"
    b"BLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\n"
    b"KNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_GHOST = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%b" % (len(_LAYOUT), _LAYOUT)
#: The most bytes of cells that wait to be compressed.
_WAITING_BYTES = 64 * 2**20
#: An offset and a size in the scratch file.
_Stored = tuple[int, int]
#: A window of a tile, and its values as (band, y, x).
_Part = tuple[Tile, np.ndarray]


@dataclass(frozen=True)
class _Format:
    """Classic TIFF or BigTIFF, with `struct`'s letters for a count of tags and for an offset."""

    signature: bytes
    count: str
    offset: str


_CLASSIC, _BIG = _Format(b"II*\0", "H", "I"), _Format(b"II+\0\x08\0\0\0", "Q", "Q")


class _Level:
    """A raster, or an overview of its nearest values: smoothing would give negative risk."""

    def __init__(self, grid: Grid, height: int, width: int) -> None:
        self.height, self.width = height, width
        self._rows = (2 * np.arange(height) + 1) * grid.height // (2 * height)
        self._columns = (2 * np.arange(width) + 1) * grid.width // (2 * width)
        #: By a tile's first row and column: the tiles that came whole, and the parts of the others.
        self.whole = set[tuple[int, int]]()
        self.parts: dict[tuple[int, int], list[tuple[Tile, _Stored]]] = {}
        self.compressed: dict[tuple[int, int], _Stored] = {}

    def cut(self, window: Tile, values: np.ndarray) -> Iterator[tuple[tuple[int, int], _Part]]:
        """Split a window of the full raster into parts of this level's tiles."""
        top, bottom = self._rows.searchsorted([window.row, window.row + window.height]).tolist()
        edges = [window.column, window.column + window.width]
        left, right = self._columns.searchsorted(edges).tolist()
        if (bottom - top, right - left) != (window.height, window.width):
            values = values.take(self._rows[top:bottom] - window.row, axis=1)
            values = values.take(self._columns[left:right] - window.column, axis=2)
        spans = product(_tile_spans(top, bottom), _tile_spans(left, right))
        for (row, north, south), (column, west, east) in spans:
            box = Tile(north - row, west - column, south - north, east - west)
            part = values[:, north - top : south - top, west - left : east - left]
            yield (row, column), (box, part)

    def extent(self, row: int, column: int) -> Tile:
        return Tile(0, 0, min(TILE, self.height - row), min(TILE, self.width - column))


class Pyramid:
    """A raster's and its overviews' tiles, compressed on threads and kept in a scratch file.

    Windows come in any order. A tile that comes in parts, as an overview's does, waits on the disk
    until `finish`, so that each is compressed once.
    """

    def __init__(self, grid: Grid, bands: int, dtype: str, folder: Path) -> None:
        self._bands, self._dtype = bands, np.dtype(dtype).newbyteorder("<")
        self._levels = [_Level(grid, *size) for size in _level_sizes(grid)]
        self._scratch = TemporaryFile(dir=folder)  # noqa: SIM115
        self._pool = ThreadPoolExecutor(cores())
        self._waiting = deque[tuple[_Level, tuple[int, int], Future[bytes]]]()
        tile_bytes = bands * TILE**2 * self._dtype.itemsize
        self._max_waiting = min(2 * cores(), _WAITING_BYTES // tile_bytes)

    def put(self, window: Tile, values: np.ndarray, compressed: bytes | None = None) -> None:
        """`compressed` is from `compress_tile`, for a window that is one of the grid's tiles."""
        # A copy, as the caller may fill its array again while a thread reads it.
        values = values.astype(self._dtype).reshape(self._bands, window.height, window.width)
        for level in self._levels:
            for at, (box, part) in level.cut(window, values):
                if not part.any():
                    continue
                whole = box == level.extent(*at)
                if at in level.whole or (whole and at in level.parts):
                    raise ValueError(f"cells of {window} were given before")
                if whole:
                    level.whole.add(at)
                if whole and compressed and level is self._levels[0]:
                    level.compressed[at] = self._store(compressed)
                elif whole:
                    self._compress(level, at, [(box, part)])
                else:
                    stored = self._store(pack(part, self._dtype))
                    level.parts.setdefault(at, []).append((box, stored))

    def finish(self) -> list[_Level]:
        """Compress the tiles that came in parts. The levels are the raster, then its overviews."""
        for level in self._levels:
            for at, parts in level.parts.items():
                unpacked = [(box, self._unpack(box, stored)) for box, stored in parts]
                self._compress(level, at, unpacked)
        self._collect(0)
        return self._levels

    def read(self, stored: _Stored) -> bytes:
        self._scratch.seek(stored[0])
        return self._scratch.read(stored[1])

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        # What a full disk left in the buffer is needed no more.
        with suppress(OSError):
            self._scratch.close()

    def _compress(self, level: _Level, at: tuple[int, int], parts: list[_Part]) -> None:
        self._waiting.append((level, at, self._pool.submit(_deflate_tile, parts)))
        self._collect(self._max_waiting)

    def _collect(self, left: int) -> None:
        while len(self._waiting) > left:
            level, at, job = self._waiting.popleft()
            level.compressed[at] = self._store(job.result())

    def _store(self, content: bytes) -> _Stored:
        return self._scratch.seek(0, os.SEEK_END), self._scratch.write(content)

    def _unpack(self, box: Tile, stored: _Stored) -> np.ndarray:
        return unpack(self.read(stored), (self._bands, box.height, box.width), self._dtype)


def _level_sizes(grid: Grid) -> list[tuple[int, int]]:
    """The height and width of a raster and of its overviews, down to one tile."""
    sizes = [(grid.height, grid.width)]
    while max(sizes[-1]) > TILE:
        sizes.append((max(sizes[-1][0] // 2, 1), max(sizes[-1][1] // 2, 1)))
    return sizes


def _tile_spans(start: int, stop: int) -> list[tuple[int, int, int]]:
    """For each tile along a range of cells: its first cell, and its share of the range."""
    firsts = range(start - start % TILE, stop, TILE)
    return [(first, max(first, start), min(first + TILE, stop)) for first in firsts]


def compress_tile(tile: Tile, values: np.ndarray) -> bytes:
    """One of a grid's tiles, as a raster of one band of float32 stores it."""
    return _deflate_tile([(Tile(0, 0, tile.height, tile.width), np.asarray(values, "<f4")[None])])


def _deflate_tile(parts: list[_Part]) -> bytes:
    """A TIFF tile: full-sized, its bands interleaved, and floats under predictor 3."""
    bands, dtype = len(parts[0][1]), parts[0][1].dtype
    cells = np.zeros((TILE, TILE, bands), dtype)
    for box, values in parts:
        cells[box.slices] = values.transpose(1, 2, 0)
    if dtype.kind == "f":
        # A row's bytes are grouped from the most significant down, less those of the cell before.
        rows = cells.view(np.uint8).reshape(TILE, -1)
        planes = rows.reshape(TILE, -1, dtype.itemsize)[..., ::-1].transpose(0, 2, 1)
        grouped = planes.copy().reshape(TILE, -1)
        rows[:, :bands] = grouped[:, :bands]
        np.subtract(grouped[:, bands:], grouped[:, :-bands], out=rows[:, bands:])
    # libdeflate takes half the time of zlib, and frees the interpreter's lock too.
    return bytes(deflate.zlib_compress(cells.data, 1))


def read_tags(tiff: bytes) -> Tags:
    """The first directory of a little-endian classic TIFF, without types that we never write."""
    (start,) = struct.unpack_from("<I", tiff, len(_CLASSIC.signature))
    (entries,), tags = struct.unpack_from("<H", tiff, start), {}
    for entry in range(start + 2, start + 2 + 12 * entries, 12):
        tag, code, count, offset = struct.unpack_from("<HHII", tiff, entry)
        if code in _TYPES:
            dtype = np.dtype(f"<{_TYPES[code]}")
            is_inline = count * dtype.itemsize <= 4
            tags[tag] = np.frombuffer(tiff, dtype, count, entry + 8 if is_inline else offset)
    return tags


def write_cog(file: IO[bytes], tags: Tags, pyramid: Pyramid) -> None:
    """Write directories, tile indices, then tiles, coarsest first. `tags` are little-endian."""
    levels = pyramid.finish()
    tiles = [
        (n, at, stored)
        for n in reversed(range(len(levels)))
        for at, stored in sorted(levels[n].compressed.items())
    ]
    body = sum(size + 8 for _, _, (_, size) in tiles)
    for form in (_CLASSIC, _BIG):
        directories = [_make_directory(form, tags, level, n > 0) for n, level in enumerate(levels)]
        end = len(_pack_header(form, directories))
        if end + body < _CLASSIC_BYTES:
            break
    for n, (row, column), (_, size) in tiles:
        at = row // TILE, column // TILE
        directories[n][_TILE_OFFSETS][at], directories[n][_TILE_SIZES][at] = end + 4, size
        end += size + 8
    file.write(_pack_header(form, directories))
    for _, _, stored in tiles:
        tile = pyramid.read(stored)
        file.writelines((struct.pack("<I", len(tile)), tile, tile[-4:]))


def _make_directory(form: _Format, tags: Tags, level: _Level, overview: bool) -> Tags:
    """The TIFF directory of one image, with an empty tile index."""
    if overview:
        tags = {tag: tags[tag] for tag in _CELL_TAGS if tag in tags}
        tags[_SUBFILE] = np.array([1], "<u4")
    shape = -(-level.height // TILE), -(-level.width // TILE)
    return tags | {
        _WIDTH: np.array([level.width], "<u4"),
        _HEIGHT: np.array([level.height], "<u4"),
        _TILE_OFFSETS: np.zeros(shape, f"<u{struct.calcsize(form.offset)}"),
        _TILE_SIZES: np.zeros(shape, "<u4"),
    }


def _pack_header(form: _Format, directories: Sequence[Tags]) -> bytearray:
    """The header and directories. The indices are last, so one short read gets the rest."""
    room = struct.calcsize(form.offset)
    head = bytearray(form.signature + bytes(room) + _GHOST)

    def append(pointer: int, content: bytes) -> None:
        """Add `content` on an even byte, as TIFF demands, and write its offset at `pointer`."""
        head.extend(bytes(len(head) % 2))
        struct.pack_into(f"<{form.offset}", head, pointer, len(head))
        head.extend(content)

    link, indices = len(form.signature), list[tuple[int, bytes]]()
    for tags in directories:
        append(link, struct.pack(f"<{form.count}", len(tags)))
        long = list[tuple[int, bytes]]()
        for tag, values in sorted(tags.items()):
            head += struct.pack(f"<HH{form.offset}", tag, _CODES[values.dtype], values.size)
            content = values.tobytes()
            if len(content) > room:
                kind = indices if tag in (_TILE_OFFSETS, _TILE_SIZES) else long
                kind.append((len(head), content))
                content = b""
            head += content.ljust(room, b"\0")
        link = len(head)
        head += bytes(room)
        for pointer, content in long:
            append(pointer, content)
    for pointer, content in indices:
        append(pointer, content)
    return head
