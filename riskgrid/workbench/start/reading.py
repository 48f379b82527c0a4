"""What an upload holds, and what the site's own readers make of it. All this runs on a thread."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np
import shapely

from riskgrid.core.caches import caching
from riskgrid.core.diagnostics import Diagnostic
from riskgrid.core.locations import Location, TomlPath
from riskgrid.core.messages import Message
from riskgrid.readers.context import Context
from riskgrid.readers.layers.layer import Layer
from riskgrid.readers.layers.read import read_stored_layers
from riskgrid.readers.spatial.rasters import open_raster, read_picture
from riskgrid.readers.unsaved import unsaved_files
from riskgrid.site.description import Site
from riskgrid.site.records import Feature, Record
from riskgrid.workbench.start.uploads import Choices, Upload, add_import
from riskgrid.workspace.document import Document


@dataclass(frozen=True)
class Preview:
    """A copy of the document with the import made, and the faults and warnings that this added."""

    document: Document
    paths: Sequence[TomlPath]
    faults: Sequence[Diagnostic]
    warnings: Sequence[Message]


@dataclass(frozen=True)
class Scan:
    """A picture as a viewer shows it, reduced for the screen. Its size is in its own pixels."""

    image: bytes
    width: int
    height: int
    #: Whether the file, or a world file beside it, says where it lies.
    is_placed: bool


def preview(document: Document, upload: Upload, choices: Choices) -> Preview:
    """`document` is a branch, which this changes."""
    faults, warnings = set(document.reading_faults), set(document.reading_warnings)
    paths = add_import(document, upload, choices)
    new_faults = [fault for fault in document.reading_faults if fault not in faults]
    new_warnings = [warning for warning in document.reading_warnings if warning not in warnings]
    for block, _ in choices.entries:
        document.records(block)
    return Preview(document, paths, new_faults, new_warnings)


@contextmanager
def reading(document: Document, upload: Upload) -> Iterator[Context]:
    """A context of local coordinates, in which the upload's files can be read."""
    with caching(document.cache), unsaved_files(document.folder, upload.files):
        context = Context(document.folder)
        yield context
        context.diagnostics.raise_faults()


def read_layers(document: Document, upload: Upload) -> tuple[list[Layer], set[str]]:
    """Every layer in its own coordinates, and the names of those that are switched on."""
    with reading(document, upload) as context:
        shown = read_stored_layers(Record("", {"file": upload.name}), context)[0]
        # A drawing gives the layers that are switched off only if it is asked for layers.
        options = Record("", {"file": upload.name, "layer": ("*",)})
        is_drawing = any(layer.header_units is not None for layer in shown) or not shown
        every = read_stored_layers(options, context)[0] if is_drawing else shown
    return every, {layer.name for layer in shown if not layer.hidden}


def read_scan(document: Document, upload: Upload) -> Scan:
    from PIL import Image

    from riskgrid.report.maps.images import north_up

    with reading(document, upload) as context:
        with open_raster(upload.name, Location(upload.name), context) as raster:
            is_placed = raster.affine is not None
        picture = read_picture(Record("", {"file": upload.name, "pixel_size": 1.0}), context)
        site = Site("", document.path)
        _, _, width, height = picture.outline(site.frame).bounds
        pixels = north_up(picture, site, (0, width, 0, height))
    Image.fromarray(pixels).save(image := BytesIO(), "WEBP", quality=85, method=0)
    return Scan(image.getvalue(), round(width), round(height), is_placed)


def strokes_of(shapes: Sequence[Any]) -> list[list[float]]:
    """Each ring, line and point as its x and y by turns."""
    parts = np.array([shape for shape in shapes if shape is not None], dtype=object)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    is_area = shapely.get_dimensions(parts) == 2
    parts = np.concatenate([parts[~is_area], shapely.get_rings(parts[is_area])])
    xy, owners = shapely.get_coordinates(parts, return_index=True)
    xy, owners = xy[is_finite := np.isfinite(xy).all(axis=1)].round(8), owners[is_finite]
    cuts = np.flatnonzero(np.diff(owners)) + 1
    return [part.ravel().tolist() for part in np.split(xy, cuts) if len(part)]


def sketch_of(
    name: str, features: Sequence[Feature], *, is_faint: bool = False
) -> Mapping[str, Any]:
    """A group of shapes as `js/sketch.js` draws it."""
    named = [f for f in features if f.name and f.geometry is not None and not f.geometry.is_empty]
    centres = (
        shapely.get_coordinates(shapely.centroid([f.geometry for f in named])).tolist()
        if named
        else []
    )
    labels = [[*xy, f.name] for f, xy in zip(named, centres, strict=True) if np.isfinite(xy).all()]
    strokes = strokes_of([feature.geometry for feature in features])
    return {"name": name, "strokes": strokes, "labels": labels, "faint": is_faint}
