"""PNG files of drawn pages. Pillow, which tries each filter on each row, takes thrice as long."""

import struct
import zlib

import deflate
import numpy as np

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
#: The filter that stores each row as its difference from the one above.
_UP = 2
_LEVEL = 6


def encode_png(pixels: np.ndarray, dpi: float, software: str | None = None) -> bytes:
    """`pixels` are bytes of red, green and blue, with the shape (height, width, 3)."""
    height, width, _ = pixels.shape
    rows, filtered = pixels.reshape(height, -1), np.empty((height, 1 + 3 * width), np.uint8)
    filtered[:, 0], filtered[0, 1:] = _UP, rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    per_metre = round(dpi / 0.0254)
    chunks = [
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        *([b"tEXtSoftware\0" + software.encode("latin-1")] if software else []),
        b"IDAT" + deflate.zlib_compress(filtered, _LEVEL),
        b"IEND",
    ]
    framed = ((len(c) - 4).to_bytes(4) + c + zlib.crc32(c).to_bytes(4) for c in chunks)
    return _SIGNATURE + b"".join(framed)


def png_size(png: bytes) -> tuple[int, int]:
    """The width and the height in pixels."""
    return struct.unpack_from(">2I", png, len(_SIGNATURE) + 8)
