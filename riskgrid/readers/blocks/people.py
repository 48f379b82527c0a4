"""`[[people]]`, whose file may be a population raster."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import shapely

from riskgrid.arrays import Floats
from riskgrid.errors import Origin, refusal
from riskgrid.readers.context import Context
from riskgrid.readers.crs import LOCAL
from riskgrid.readers.inline import read_inline
from riskgrid.readers.layers.placing import stated_crs
from riskgrid.readers.layers.read import LAYER_KEYS
from riskgrid.readers.rasters import UserRaster, is_raster, open_raster
from riskgrid.readers.records import read_records
from riskgrid.schema.keys import Key
from riskgrid.site.frame import WGS84, move
from riskgrid.site.people import CELL_COUNT
from riskgrid.site.records import Feature, Record

_MOST_CELLS = 1_000_000
#: More than this in a cell, or per km², is a mark for no data that the file does not declare.
_MOST_PEOPLE = 1e7
_STRIP = 4_000_000
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def read(
    raw: Mapping[str, Any], keys: Sequence[Key], origin: Origin, context: Context
) -> list[Record]:
    name = raw.get("file")
    if not isinstance(name, str) or not is_raster(name):
        return read_records(raw, keys, origin, context)
    own_keys = [*keys, *(key for key in LAYER_KEYS if key.name == "crs")]
    record = read_inline({k: v for k, v in raw.items() if k != "file"}, own_keys, origin, context)
    if record.places or "places" in raw:
        raise refusal(origin, "the raster says where they are. Remove their other place.")
    if "cells" not in raw:
        message = (
            'is missing. Say what the raster holds: cells = "count" for people in each cell, '
            'or cells = "density" for people per km².'
        )
        raise refusal(origin.at("cells"), message)
    with open_raster(name, origin.at("file"), context) as raster:
        crs = stated_crs(record, context) or raster.crs
        if raster.affine is None:
            raise refusal(Origin(name), "nothing says where it lies. Save it as a GeoTIFF.")
        if crs is None and not context.coordinates.local:
            raise refusal(Origin(name), 'it has no CRS. Write it beside `file`: crs = "EPSG:4326".')
        cells, people = _peopled(raster, record, Origin(name))
    corners = (cells[:, None] + _CORNERS).reshape(-1, 2)
    corners = (
        np.column_stack([corners, np.ones(len(corners))]) @ np.reshape(raster.affine, (2, 3)).T
    )
    placed = context.coordinates.bring_points(corners, crs, Origin(name))
    polygons = shapely.polygons(placed.reshape(-1, 4, 2))
    if record.values.get("cells") == "density":
        on_earth = crs is not None and crs != LOCAL
        people *= (_true_areas(corners, str(crs)) if on_earth else shapely.area(polygons)) / 1e6
    places = tuple(
        Feature("", polygon, {CELL_COUNT: count})
        for polygon, count in zip(polygons, people.tolist(), strict=True)
    )
    values = {key: value for key, value in record.values.items() if key != "crs"}
    return [replace(record, id=record.id or PurePath(name).stem, values=values, places=places)]


def _peopled(raster: UserRaster, record: Record, origin: Origin) -> tuple[Floats, Floats]:
    """The column and row of each cell with people in it, and its value."""
    dataset = raster.dataset
    band = record.values.get("band", 1 if dataset.count == 1 else 0)
    if not 1 <= band <= dataset.count:
        message = f"choose one of the raster's bands, from 1 to {dataset.count}."
        raise refusal(record.origin_of("band"), message)
    cells, people, rows = [], [], max(1, _STRIP // dataset.width)
    for top in range(0, dataset.height, rows):
        window = (top, min(top + rows, dataset.height)), (0, dataset.width)
        stored = dataset.read(band, window=window, masked=True)
        known = ~np.ma.getmaskarray(stored) & ~np.isnan(stored.data)
        if raster.nodata is not None:
            known &= ~np.isclose(stored.data.astype(float), raster.nodata, rtol=1e-7, atol=0)
        values = stored.data.astype(float) * dataset.scales[band - 1] + dataset.offsets[band - 1]
        if (wrong := known & ((values < 0) | (values > _MOST_PEOPLE))).any():
            message = (
                f"a cell holds {values[wrong][0]:g}, which is no number of people. "
                "If it marks missing data, set it as the raster's nodata value."
            )
            raise refusal(origin, message)
        row, column = np.nonzero(known & (values > 0))
        cells.append(np.column_stack([column, row + top]))
        people.append(values[row, column])
        if sum(map(len, people)) > _MOST_CELLS:
            message = f"over {_MOST_CELLS:,} cells have people. Clip it to the site's surroundings."
            raise refusal(origin, message)
    if not any(map(len, people)):
        raise refusal(origin, "no cell has people in it. Check the file and its band.")
    return np.concatenate(cells), np.concatenate(people)


def _true_areas(corners: Floats, crs: str) -> Floats:
    """Of cells on the ellipsoid, m², whatever the scale of their own CRS or the site's."""
    equal_area = move(corners, crs, "EPSG:6933").reshape(-1, 4, 2)
    round_the_world = 2 * move(np.array([[180.0, 0.0]]), WGS84, "EPSG:6933")[0, 0]
    east = equal_area[..., 0] - equal_area[:, :1, 0]
    equal_area[..., 0] = east - round_the_world * np.round(east / round_the_world)
    return shapely.area(shapely.polygons(equal_area))
