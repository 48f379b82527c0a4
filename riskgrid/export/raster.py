"""Rasters as Cloud Optimized GeoTIFFs, written a tile at a time."""

import os
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning

from riskgrid import __version__
from riskgrid.core.diagnostics import RiskgridError
from riskgrid.core.messages import Message
from riskgrid.engine.grid import TILE, Grid, Tile
from riskgrid.export.cog import Pyramid, Tags, read_tags, write_cog
from riskgrid.export.files import os_reason, whole_file
from riskgrid.site.description import Site, conversion_of

#: GDAL's own cache would take 5 % of the machine's memory, and its side files would go astray.
_GDAL = {"GDAL_CACHEMAX": 64 * 2**20, "GDAL_PAM_ENABLED": False}


@dataclass(frozen=True)
class Band:
    description: str
    unit: str = ""


@dataclass(frozen=True)
class Raster:
    """All that a GeoTIFF holds but its values."""

    grid: Grid
    crs: str | None
    bands: Sequence[Band]
    dtype: str = "float32"
    tags: Mapping[str, str] = field(default_factory=dict)
    #: Red, green, blue and opacity by value, for one band of uint8 or uint16.
    colours: Mapping[int, tuple[int, int, int, int]] | None = None
    #: The text of a QGIS style, which is written beside the raster.
    style: str | None = None


def provenance(site: Site, exact: bool = False) -> dict[str, str]:
    """Tags that tie a raster to the program and the input that made it."""
    return {
        "TIFFTAG_SOFTWARE": f"riskgrid {__version__}",
        "site": site.name,
        "probability": conversion_of(site),
        "path": "exact" if exact else "fast",
        "inputs_sha256": "; ".join(f"{name} {digest}" for name, digest in site.inputs.items()),
    }


def write_raster(
    path: str | os.PathLike[str], raster: Raster, tiles: Iterable[tuple[Tile, np.ndarray]]
) -> None:
    with raster_writer(path, raster) as put:
        for tile, values in tiles:
            put(tile, values)


@contextmanager
def raster_writer(path: str | os.PathLike[str], raster: Raster) -> Iterator[Callable[..., None]]:
    """Yield a function that writes a tile's values, shaped (y, x) or (band, y, x).

    Tiles may have any size and come in any order, but must not overlap. Cells that are never given
    are 0 and take no room. The file appears when the block ends. A third argument of the function
    may give what `cog.compress_tile` has made of the tile.
    """
    tags = _tiff_tags(raster)
    with whole_file(path) as draft:
        with _explain_write_errors(draft):
            pyramid = Pyramid(raster.grid, len(raster.bands), raster.dtype, draft.parent)

        def put(tile: Tile, values: np.ndarray, compressed: bytes | None = None) -> None:
            with _explain_write_errors(draft):
                pyramid.put(tile, values, compressed)

        with closing(pyramid):
            yield put
            with _explain_write_errors(draft), draft.open("wb") as file:
                write_cog(file, tags, pyramid)
    if raster.style is not None:
        with whole_file(Path(path).with_suffix(".qml")) as style:
            style.write_text(raster.style, encoding="utf-8")


def _tiff_tags(raster: Raster) -> Tags:
    """The tags that GDAL writes for a one-cell raster which is stored as `Pyramid` stores tiles."""
    grid = raster.grid
    with (
        rasterio.Env(**_GDAL),
        # Cells of 1 m from the origin look like no placement at all, but a GeoTIFF keeps them.
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        rasterio.MemoryFile() as memory,
    ):
        with memory.open(
            driver="GTiff",
            width=1,
            height=1,
            count=len(raster.bands),
            dtype=raster.dtype,
            crs=raster.crs,
            transform=rasterio.Affine(grid.step, 0, grid.west, 0, -grid.step, grid.north),
            photometric="PALETTE" if raster.colours else "MINISBLACK",
            tiled=True,
            blockxsize=TILE,
            blockysize=TILE,
            interleave="PIXEL",
            compress="DEFLATE",
            predictor=3 if raster.dtype.startswith("float") else 1,
            endianness="LITTLE",
            sparse_ok=True,
        ) as dataset:
            dataset.update_tags(**raster.tags)
            dataset.descriptions = [band.description for band in raster.bands]
            dataset.units = [band.unit for band in raster.bands]
            if raster.colours:
                dataset.write_colormap(1, raster.colours)
        return read_tags(memory.read())


@contextmanager
def _explain_write_errors(draft: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        free = shutil.disk_usage(draft.parent).free / 1e6
        cause = Message(
            "export_faults.raster_unwritten", file=draft.name, reason=os_reason(error), free=free
        )
        raise RiskgridError(cause) from error
