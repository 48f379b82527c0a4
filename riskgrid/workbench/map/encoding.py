"""Geometry and pictures in the forms that the browser's map takes, and gives back."""

from base64 import b64encode
from collections.abc import Sequence
from io import BytesIO
from typing import Any, TypeAlias

import numpy as np
import shapely
from PIL import Image
from shapely import Geometry

from riskgrid.core.arrays import Ints

Json: TypeAlias = dict[str, Any]
#: West, south, east and north, m.
Bounds: TypeAlias = tuple[float, float, float, float]
#: A geometry's points, lines, or rings without their closing vertex, each a list of [x, y].
Paths: TypeAlias = list[list[list[float]]]

#: The map works to a millimetre.
DECIMALS = 3


def paths_of_each(geometries: Sequence[Geometry]) -> list[Paths]:
    """Each geometry's paths. Its parts must all be of one dimension."""
    parts, owners = shapely.get_parts(np.array(geometries, dtype=object), return_index=True)
    is_area = shapely.get_dimensions(parts) == 2
    rings, areas = shapely.get_rings(parts[is_area], return_index=True)
    found: list[Paths] = [[] for _ in geometries]
    for lines, of, closing in (
        (parts[~is_area], owners[~is_area], 0),
        (rings, owners[is_area][areas], 1),
    ):
        points = shapely.get_coordinates(lines).round(DECIMALS).tolist()
        ends = np.cumsum(shapely.get_num_coordinates(lines)).tolist()
        for owner, start, end in zip(of.tolist(), [0, *ends], ends, strict=False):
            if end > start:
                found[owner].append(points[start : end - closing])
    return found


def paths_of(geometry: Geometry) -> Paths:
    return paths_of_each([geometry])[0]


def geometry_of(dimension: int, path: Sequence[Sequence[float]]) -> Geometry:
    """A point, a line or a polygon that was drawn."""
    return (shapely.Point, shapely.LineString, shapely.Polygon)[dimension](np.round(path, DECIMALS))


def with_paths(geometry: Geometry, paths: Paths) -> Geometry:
    """Lines or polygons with as many parts and holes as before, and these corners."""
    left = (np.round(path, DECIMALS) for path in paths)
    parts = [
        shapely.Polygon(next(left), [next(left) for _ in part.interiors])
        if isinstance(part, shapely.Polygon)
        else shapely.LineString(next(left))
        for part in shapely.get_parts(geometry)
    ]
    return type(geometry)(parts) if hasattr(geometry, "geoms") else parts[0]


def picture_of(pixels: Ints, bounds: Sequence[float], *, lossy: bool = False) -> Json:
    """RGBA bytes, from the north down, as a `data:` address with the ground that they cover."""
    form, options = (
        ("webp", {"quality": 90, "method": 0}) if lossy else ("png", {"compress_level": 1})
    )
    Image.fromarray(pixels).save(file := BytesIO(), form, **options)
    address = f"data:image/{form};base64,{b64encode(file.getbuffer()).decode()}"
    return {"url": address, "bounds": list(bounds)}
