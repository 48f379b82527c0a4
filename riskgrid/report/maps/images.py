"""Pictures on a map: cells of a raster, and the scans under the plan."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.transforms import Affine2D, Bbox
from PIL import Image

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.locations import Location
from riskgrid.readers.spatial.rasters import open_pixels
from riskgrid.report.maps.layout import Box
from riskgrid.site.description import Site
from riskgrid.site.frame import Backdrop, invert_affine, transform_xy

#: The longer side of a picture as it is drawn, in pixels: 300 dpi across an A4 page.
_DRAWN = 3000
#: The longer side of the largest copy of a picture that is read.
_READ = 6000
#: Between the nodes of a mesh this fine, any projection is linear.
_MESH = 16


def draw_cells(axes: Axes, picture: Ints, bounds: Box, zorder: float) -> None:
    """`picture` is in RGBA bytes, from the north down. A pixel takes the cell under its centre."""
    west, south, east, north = bounds
    image = _Cells(axes, interpolation="none", origin="upper", zorder=zorder)
    image.set_data(picture)
    image.set_clip_path(axes.patch)
    image.set_extent((west, east, south, north))
    axes.add_image(image)


class _Cells(AxesImage):
    """An image sampled by direct indexing, in place of Matplotlib's general resampling."""

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        to_pixels = self.get_transform()
        if unsampled or magnification != 1 or to_pixels.get_matrix()[0, 1]:
            return super().make_image(renderer, magnification, unsampled)
        west, east, south, north = self.get_extent()
        whole = Bbox.from_extents(west, south, east, north).transformed(to_pixels)
        seen = Bbox.intersection(whole, self.get_clip_box() or whole)
        left, bottom, right, top = np.rint(seen.extents).astype(int) if seen else (0, 0, 0, 0)
        if left == right or bottom == top:
            return None, 0, 0, None
        cells = np.ascontiguousarray(self.get_array()).view(np.uint32)[..., 0]
        down = (whole.y1 - np.arange(bottom, top) - 0.5) / whole.height * cells.shape[0]
        across = (np.arange(left, right) + 0.5 - whole.x0) / whole.width * cells.shape[1]
        rows = cells.take(down.astype(int), 0, mode="clip")
        pixels = rows.take(across.astype(int), 1, mode="clip")
        return pixels[..., None].view(np.uint8), left, bottom, Affine2D()


def draw_backdrops(axes: Axes, site: Site) -> None:
    """Draw the site's pictures under all else. Set the axes' limits first; they are kept."""
    (west, east), (south, north) = limits = axes.get_xlim(), axes.get_ylim()
    for picture in site.backdrops:
        left, bottom, right, top = picture.outline(site.frame).bounds
        box = max(left, west), min(right, east), max(bottom, south), min(top, north)
        if box[0] < box[1] and box[2] < box[3]:
            image = north_up(picture, site, box)
            axes.imshow(image, extent=box, origin="upper", zorder=-1, aspect=axes.get_aspect())
    axes.set(xlim=limits[0], ylim=limits[1])


def north_up(picture: Backdrop, site: Site, box: tuple[float, float, float, float]) -> np.ndarray:
    """RGBA bytes of the picture within (west, east, south, north), clear where it is not."""
    nodes = transform_xy(mesh_nodes(box), site.frame.crs, picture.crs)
    pixels = invert_affine(picture.affine, nodes)
    whole = picture.width, picture.height
    start = np.clip(np.floor(pixels.min(axis=0)), 0, np.subtract(whole, 1)).astype(int)
    span = np.clip(np.ceil(pixels.max(axis=0)), start + 1, whole).astype(int) - start
    read = np.maximum(span * min(1, _READ / span.max()), 1).astype(int)
    with open_pixels(picture.path, Location(picture.path.name)) as dataset:
        source = Image.fromarray(_read_rgba(dataset, start, span, read))
    return warp(source, (pixels - start) * read / span, box, max(2 * read.max(), 800))


def mesh_nodes(box: Box) -> Floats:
    """Rows of x, y on a mesh over (west, east, south, north), from the north-west."""
    west, east, south, north = box
    x, y = np.meshgrid(np.linspace(west, east, _MESH + 1), np.linspace(north, south, _MESH + 1))
    return np.column_stack([x.ravel(), y.ravel()])


def warp(source: Image.Image, pixels: Floats, box: Box, longer: float) -> np.ndarray:
    """The box, about `longer` pixels long. `pixels` are its `mesh_nodes` in `source`."""
    west, east, south, north = box
    pixels, longer = pixels.reshape(_MESH + 1, _MESH + 1, 2), min(_DRAWN, longer)
    sides = np.array([east - west, north - south])
    wide, high = np.ceil(sides / sides.max() * longer / _MESH).astype(int).tolist()
    mesh = [
        (
            (j * wide, i * high, (j + 1) * wide, (i + 1) * high),
            pixels[[i, i + 1, i + 1, i], [j, j, j + 1, j + 1]].ravel().tolist(),
        )
        for i in range(_MESH)
        for j in range(_MESH)
    ]
    size = wide * _MESH, high * _MESH
    return np.asarray(source.transform(size, Image.Transform.MESH, mesh, Image.Resampling.BILINEAR))


def _read_rgba(dataset: Any, start: np.ndarray, span: np.ndarray, size: np.ndarray) -> np.ndarray:
    """A window as RGBA bytes, from colour, grey, paletted or one-bit pixels."""
    from rasterio.enums import ColorInterp, Resampling
    from rasterio.windows import Window

    part = {"window": Window(*start, *span), "out_shape": (size[1], size[0])}
    if dataset.colorinterp[0] == ColorInterp.palette:
        table = dataset.colormap(1)
        palette = np.array([table[index] for index in range(len(table))], np.uint8)
        return palette.take(dataset.read(1, **part), axis=0, mode="clip")
    bands = (1, 2, 3) if dataset.count >= 3 else (1,)
    values = np.dstack([dataset.read(b, resampling=Resampling.average, **part) for b in bands])
    alpha = dataset.read_masks(1, **part)
    if dataset.nodata is not None:
        alpha = np.where((values == dataset.nodata).all(axis=2), 0, 255)
    if values.dtype != np.uint8 or values.max() <= 1:
        shown = values[(alpha > 0) & np.isfinite(values).all(axis=2)]
        low, high = (float(shown.min()), float(shown.max())) if shown.size else (0.0, 1.0)
        values = np.nan_to_num(np.clip((values - low) / ((high - low) or 1), 0, 1)) * 255
    return np.dstack([np.broadcast_to(values, (*alpha.shape, 3)), alpha]).astype(np.uint8)
