"""Cells' values as bytes, for a disk or a network.

They are kept as rasters store them, and without their zeros. That shrinks a corridor several times
over, and is far quicker than compression.
"""

import math

import numpy as np
from numpy.typing import DTypeLike


def pack(values: np.ndarray, dtype: DTypeLike = "<f4") -> bytes:
    stored = values.astype(dtype, copy=False)
    kept = stored != 0
    return np.packbits(kept).tobytes() + (stored if kept.all() else stored[kept]).tobytes()


def unpack(data: bytes, shape: tuple[int, ...], dtype: DTypeLike = "<f4") -> np.ndarray:
    cells = math.prod(shape)
    bits, values = np.frombuffer(data, np.uint8, (cells + 7) // 8), np.zeros(cells, dtype)
    values[np.unpackbits(bits, count=cells).view(bool)] = np.frombuffer(data, dtype, -1, len(bits))
    return values.reshape(shape)
