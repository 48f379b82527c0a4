"""The layout of a Cloud Optimized GeoTIFF: directories, tile indices, then tiles, coarsest first.

GDAL's own COG driver reads every tile of the grid, stored or not. Here an empty tile costs only
its two zeros in the index.
"""

import struct
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from riskgrid.engine.grid import TILE

#: A directory's values by the number of their tag. Text is an array of single bytes.
Tags = dict[int, np.ndarray]

_SUBFILE, _WIDTH, _HEIGHT, _TILE_OFFSETS, TILE_SIZES = 254, 256, 257, 324, 325
#: How cells are stored and coloured, which an overview repeats. It has no place or metadata.
_OF_CELLS = (258, 259, 262, 277, 284, 317, 320, 322, 323, 338, 339)
_TYPES = {1: "u1", 2: "S1", 3: "u2", 4: "u4", 12: "f8", 16: "u8"}
_CODES = {np.dtype(f"<{name}"): code for code, name in _TYPES.items()}
#: A classic TIFF's offsets have 32 bits.
_CLASSIC_BYTES = 2**32
#: What GDAL knows a COG by. It keeps the last space for changing NO to YES.
_PROMISES = (
    b"LAYOUT=IFDS_BEFORE_DATA\n"
    b"BLOCK_ORDER=ROW_MAJOR\n"
    b"BLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\n"
    b"KNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_GHOST = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%b" % (len(_PROMISES), _PROMISES)


@dataclass(frozen=True)
class Image:
    """A raster or one of its overviews."""

    height: int
    width: int
    #: The bytes that each stored tile takes, by its first row and column.
    sizes: Mapping[tuple[int, int], int]


@dataclass(frozen=True)
class _Format:
    """Classic TIFF or BigTIFF, with `struct`'s letters for a count of tags and for an offset."""

    signature: bytes
    count: str
    offset: str


_CLASSIC, _BIG = _Format(b"II*\0", "H", "I"), _Format(b"II+\0\x08\0\0\0", "Q", "Q")


def read_tags(file: IO[bytes]) -> Tags:
    """The first directory of a TIFF, but for fractions and other types that we never write."""
    order = "<" if file.read(2) == b"II" else ">"

    def take(letters: str) -> tuple:
        return struct.unpack(order + letters, file.read(struct.calcsize(order + letters)))

    form = _CLASSIC if take("H") == (42,) else _BIG
    file.seek(len(form.signature))
    file.seek(*take(form.offset))
    room, tags = struct.calcsize(form.offset), {}
    entries = [take(f"HH{form.offset}{room}s") for _ in range(*take(form.count))]
    for tag, code, count, held in entries:
        if code in _TYPES:
            dtype = np.dtype(order + _TYPES[code])
            if count * dtype.itemsize > room:
                file.seek(*struct.unpack(order + form.offset, held))
                held = file.read(count * dtype.itemsize)
            tags[tag] = np.frombuffer(held, dtype, count)
    return tags


def write_cog(
    file: IO[bytes],
    tags: Tags,
    images: Sequence[Image],
    compressed: Callable[[int, tuple[int, int]], bytes],
) -> None:
    """`images` run from the raster to its coarsest overview, and `tags` are little-endian.

    `compressed` gives a tile's bytes, from the number of its image and its first row and column.
    """
    tiles = [(n, at) for n in reversed(range(len(images))) for at in sorted(images[n].sizes)]
    body = sum(size + 8 for image in images for size in image.sizes.values())
    for form in (_CLASSIC, _BIG):
        directories = [_directory(form, tags, image, n > 0) for n, image in enumerate(images)]
        end = len(_head(form, directories))
        if end + body < _CLASSIC_BYTES:
            break
    for n, (row, column) in tiles:
        size, at = images[n].sizes[row, column], (row // TILE, column // TILE)
        directories[n][_TILE_OFFSETS][at], directories[n][TILE_SIZES][at] = end + 4, size
        end += size + 8
    file.write(_head(form, directories))
    for n, at in tiles:
        tile = compressed(n, at)
        file.writelines((struct.pack("<I", len(tile)), tile, tile[-4:]))


def _directory(form: _Format, tags: Tags, image: Image, overview: bool) -> Tags:
    """With no tile in its index yet."""
    if overview:
        tags = {tag: tags[tag] for tag in _OF_CELLS if tag in tags}
        tags[_SUBFILE] = np.array([1], "<u4")
    shape = -(-image.height // TILE), -(-image.width // TILE)
    return tags | {
        _WIDTH: np.array([image.width], "<u4"),
        _HEIGHT: np.array([image.height], "<u4"),
        _TILE_OFFSETS: np.zeros(shape, f"<u{struct.calcsize(form.offset)}"),
        TILE_SIZES: np.zeros(shape, "<u4"),
    }


def _head(form: _Format, directories: Sequence[Tags]) -> bytearray:
    """All that comes before the tiles. The indices are last, so one short read gets the rest."""
    room = struct.calcsize(form.offset)
    head = bytearray(form.signature + bytes(room) + _GHOST)

    def append(pointer: int, content: bytes) -> None:
        """On an even byte, as TIFF demands, with its offset written at `pointer`."""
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
                kind = indices if tag in (_TILE_OFFSETS, TILE_SIZES) else long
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
