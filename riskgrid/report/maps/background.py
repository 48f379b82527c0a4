"""A map's background: tiles joined, and warped from Web Mercator to the site's coordinates."""

import math
from io import BytesIO
from itertools import product

import numpy as np
from PIL import Image

from riskgrid.core.arrays import Floats
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.messages import Message
from riskgrid.readers.context import Context
from riskgrid.readers.spatial.tiles import TileError, Tiles, open_tiles
from riskgrid.report.maps.images import mesh_nodes, warp
from riskgrid.report.maps.layout import View
from riskgrid.site.description import Site
from riskgrid.site.frame import WGS84_RADIUS, transform_xy

_TILE = 256
#: A tile's pixel on paper, mm, at which its lettering is of about the size that it was made for.
_PIXEL = 0.2
#: A missing tile is cut from one that is at most this many zoom levels coarser.
_COARSER = 4
_LARGEST_TILE = 2048


class Background:
    """Reads each tile once. What fails becomes a warning, and leaves white ground."""

    def __init__(self, tiles: Tiles, crs: str, diagnostics: Diagnostics) -> None:
        self.credit = tiles.credit
        self._tiles, self._crs, self._diagnostics = tiles, crs, diagnostics
        self._read: dict[tuple[int, int, int], bytes | None] = {}
        self._failed = False

    def picture(self, view: View) -> np.ndarray | None:
        """RGBA bytes, north up, over the bounds of the view's ground; None without tiles."""
        west, south, east, north = view.ground().bounds
        box = west, east, south, north
        # In widths of the world, from its north-west corner.
        world = transform_xy(mesh_nodes(box), self._crs, "EPSG:3857") * (1, -1)
        world = world / (2 * math.pi * WGS84_RADIUS) + 0.5
        if not np.isfinite(world).all():
            self._warn("tiles.missing")
            return None
        world[:, 0] += np.round(world[0, 0] - world[:, 0])
        pixels = (east - west) * 1000 / view.scale / _PIXEL
        if (zoom := self._choose_zoom(world, pixels)) is None:
            self._warn("tiles.too_fine", most=self._tiles.most)
            return None
        first, count = _span(world, zoom)
        mosaic, found = Image.new("RGBA", tuple((count * _TILE).tolist())), 0
        for across, down in product(*map(range, count)):
            if tile := self._tile(zoom, int(first[0] + across) % 2**zoom, int(first[1] + down)):
                mosaic.paste(tile, (across * _TILE, down * _TILE))
                found += 1
        if found < count.prod() and not self._failed:
            self._warn("tiles.missing")
        at = (world * 2**zoom - first) * _TILE
        longer = pixels * max(1, (north - south) / (east - west))
        return warp(mosaic, at, box, longer) if found else None

    def _choose_zoom(self, world: Floats, pixels: float) -> int | None:
        wanted = math.log2(pixels / _TILE / np.ptp(world[:, 0]))
        allowed = [z for z in self._tiles.zooms if _span(world, z)[1].prod() <= self._tiles.most]
        return min(allowed, key=lambda zoom: abs(zoom - wanted), default=None)

    def _tile(self, zoom: int, column: int, row: int) -> Image.Image | None:
        for up in range(_COARSER + 1) if 0 <= row < 2**zoom else ():
            key = zoom - up, column >> up, row >> up
            if key[0] in self._tiles.zooms and (whole := self._decode(key)):
                side = whole.width / 2**up
                left, top = column % 2**up * side, row % 2**up * side
                part = left, top, left + side, top + side
                return whole.resize((_TILE, _TILE), Image.Resampling.BILINEAR, part)
        return None

    def _decode(self, key: tuple[int, int, int]) -> Image.Image | None:
        try:
            if key not in self._read and not self._failed:
                self._read[key] = self._tiles.read(*key)
            return _open_tile(data) if (data := self._read.get(key)) else None
        except TileError as error:
            self._failed, self._read[key] = True, None
            self._warn("tiles.failed", cause=error.args[0])
            return None

    def _warn(self, code: str, **parameters: object) -> None:
        self._diagnostics.warn(code, name=self._tiles.name, **parameters)


def background_of(site: Site, diagnostics: Diagnostics) -> Background | None:
    tiles = open_tiles(site.table("map"), Context(site.path.parent))
    return Background(tiles, site.frame.crs, diagnostics) if tiles and site.frame.crs else None


def _open_tile(data: bytes) -> Image.Image:
    try:
        image = Image.open(BytesIO(data), formats=("PNG", "JPEG", "WEBP"))
        if image.width == image.height <= _LARGEST_TILE:
            return image.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        pass
    raise TileError(Message("tiles.not_a_tile"))


def _span(world: Floats, zoom: int) -> tuple[np.ndarray, np.ndarray]:
    """The first column and row of the tiles that hold these points, and how many of each."""
    first, last = (np.floor(end * 2**zoom).astype(np.int64) for end in (world.min(0), world.max(0)))
    return first, last - first + 1
