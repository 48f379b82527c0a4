"""Individual risk in memory: on a grid, at points, and as contours."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from riskgrid.core.arrays import Floats, Ints
from riskgrid.core.caches import current_cache
from riskgrid.core.diagnostics import Diagnostics, InputError, issue_warnings
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.core.progress import Progress, Stage, silent
from riskgrid.engine.field import Field
from riskgrid.engine.grid import TILE, Grid, Tile
from riskgrid.engine.workers import require_dask
from riskgrid.loading.load import SiteLike, as_site
from riskgrid.results.cached_field import risk_from_layers
from riskgrid.results.grid_choice import Bounds, choose_grid, too_fine
from riskgrid.results.levels import MOST_LEVELS
from riskgrid.results.point import outcomes_by_point, point_warnings
from riskgrid.results.study_result import StudyResult
from riskgrid.scenarios.expansion import outcomes_of, warnings_of
from riskgrid.site.description import Site

if TYPE_CHECKING:
    import dask.array
    import xarray


#: Cells along a chunk's side: 32 MB. Smaller ones would make a corridor's graph large.
CHUNK = 4 * TILE
#: The reached tiles of each chunk that has any, by its first row and column.
_Reached = Mapping[tuple[int, int], Sequence[Tile]]


def risk_field(
    site: SiteLike,
    step: float | None = None,
    *,
    exact: bool = False,
    lazy: bool = False,
    bounds: Sequence[float] | None = None,
    progress: Progress = silent,
) -> "xarray.DataArray":
    """Individual risk outdoors, per year, at the nodes of the site's grid.

    The array is float64 with dims (y, x), and carries its CRS and transform as rioxarray reads
    them. Each warning is issued as a `RiskgridWarning`, and listed in `attrs["warnings"]`.

    - `step`: the distance between nodes, m, in place of the site's.
    - `exact`: evaluate the models' formulas at each node, and not their tables.
    - `lazy`: back the array with Dask, so that it may be larger than memory.
    - `bounds`: the outer edges of the cells, `[xmin, ymin, xmax, ymax]` in the site's CRS, in place
      of `[grid] bounds`.
    - `progress`: called with the stage, the parts done and the parts in all. An exception that it
      raises stops the work.
    """
    site = as_site(site)
    import xarray

    outcomes, diagnostics = outcomes_of(site), Diagnostics()
    diagnostics.add(warnings_of(site))
    stated = None if bounds is None else _check_bounds(bounds)
    grid = choose_grid(site, outcomes, step, diagnostics, bounds=stated)
    if not lazy:
        _check_memory(site, step, grid)
    attributes = {"long_name": "individual risk", "units": "1/year"}
    issue_warnings(diagnostics.warnings)
    if diagnostics.warnings:
        attributes["warnings"] = "\n".join(map(str, diagnostics.warnings))
    x, y = grid.nodes(grid.whole)
    transform = (grid.west, grid.step, 0.0, grid.north, 0.0, -grid.step)
    reference = {**_crs_attributes(site.frame.crs), "GeoTransform": " ".join(map(str, transform))}
    coordinates = {
        "y": ("y", y, {"axis": "Y", "standard_name": "projection_y_coordinate", "units": "m"}),
        "x": ("x", x, {"axis": "X", "standard_name": "projection_x_coordinate", "units": "m"}),
        "spatial_ref": ((), 0, reference),
    }
    if (cache := current_cache()) and not (exact or lazy):
        values: Any = risk_from_layers(outcomes, grid, cache, progress)
    else:
        progress(Stage("run.stage_risk"), 0, 0)
        field = Field(outcomes, exact=exact)
        values = _lazy_values(field, grid) if lazy else field.whole(grid)
    risk = xarray.DataArray(values, coordinates, ("y", "x"), "risk", attributes)
    risk.encoding["grid_mapping"] = "spatial_ref"
    return risk


def risk_at_points(
    site: SiteLike, xs: ArrayLike, ys: ArrayLike, *, exact: bool = False
) -> NDArray[np.float64]:
    """Individual risk outdoors, per year, at many points at once.

    The result has the shape to which `xs` and `ys` broadcast. The site's warnings are issued as
    `RiskgridWarning`s. For the outcomes and the arithmetic behind one point, use `risk_at`.

    - `xs`, `ys`: eastings and northings in the site's CRS.
    - `exact`: evaluate the models' formulas, as `risk_at` does, and not their tables.
    """
    site = as_site(site)
    x, y = _check_coordinates(xs, "xs"), _check_coordinates(ys, "ys")
    try:
        x, y = np.broadcast_arrays(x, y)
    except ValueError:
        shapes = {"xs": str(x.shape), "ys": str(y.shape)}
        raise InputError.at(Location(), "study_faults.point_shapes", **shapes) from None
    points, risk = np.column_stack([x.ravel(), y.ravel()]), np.zeros(x.size)
    for chosen, outcomes, moved in outcomes_by_point(site, points):
        risk[chosen] = Field(outcomes, exact=exact).at(*moved.T)
    issue_warnings(point_warnings(site, x, y))
    return risk.reshape(x.shape)


def contours(
    site: SiteLike,
    levels: Sequence[float] | None = None,
    *,
    step: float | None = None,
    exact: bool = False,
    progress: Progress = silent,
) -> dict[float, shapely.MultiPolygon]:
    """For each level, the ground on which individual risk is at or above it, in the site's CRS.

    These are the zones of a run's `contours.gpkg`. A level that is nowhere reached has an empty
    one. Each warning, such as of a zone that `[grid] bounds` cut, is issued as a `RiskgridWarning`.

    - `levels`: risks per year. Left out: `[contours] levels`, or else the powers of ten that the
      field crosses.
    - `step`: the distance between the grid's nodes, m, in place of the site's.
    - `exact`: evaluate the models' formulas, and not their tables.
    """
    site, levels = as_site(site), None if levels is None else _check_levels(levels)
    with StudyResult.of(site, step, levels=levels, exact=exact, progress=progress) as result:
        zones = zip(result.traced_zones, result.contours, strict=True)
        traced = {zone["level"]: contour.zone for zone, contour in zones}
    issue_warnings(result.diagnostics.warnings)
    return traced


def _check_levels(levels: Sequence[float]) -> list[float]:
    with suppress(TypeError, ValueError):
        values = np.atleast_1d(np.asarray(levels, dtype=float))
        are_risks = ((values > 0) & (values <= 1)).all()
        if are_risks and values.ndim == 1 and 0 < len(values) <= MOST_LEVELS:
            return values.tolist()
    raise InputError.at(Location(argument="levels"), "study_faults.levels", most=MOST_LEVELS)


def _check_coordinates(given: ArrayLike, argument: str) -> Floats:
    with suppress(TypeError, ValueError):
        if np.isfinite(values := np.asarray(given, dtype=float)).all():
            return values
    raise InputError.at(Location(argument=argument), "study_faults.point_numbers")


def _check_bounds(bounds: Sequence[float]) -> Bounds:
    with suppress(TypeError, ValueError):
        west, south, east, north = map(float, bounds)
        if -1e8 <= west < east <= 1e8 and -1e8 <= south < north <= 1e8:
            return west, south, east, north
    raise InputError.at(Location(argument="bounds"), "study_faults.bounds")


def _lazy_values(field: Field, grid: Grid) -> "dask.array.Array":
    require_dask("dask.array", "lazy=True")
    import dask
    import dask.array as da

    reached: dict[tuple[int, int], list[Tile]] = {}
    for tile in field.reached(grid):
        corner = tile.row // CHUNK * CHUNK, tile.column // CHUNK * CHUNK
        reached.setdefault(corner, []).append(tile)
    # One node of the graph, so that a cluster is sent the field once and not with every chunk.
    shared = dask.delayed(
        (field.on(grid), grid, reached), name=f"field-{uuid4().hex}", traverse=False
    )
    rows, columns = (da.arange(size, chunks=CHUNK) for size in (grid.height, grid.width))
    arguments = rows, "y", columns, "x", shared, None
    return da.blockwise(
        _compute_chunk, "yx", *arguments, token="risk", meta=np.empty((0, 0)), align_arrays=False
    )


def _compute_chunk(rows: Ints, columns: Ints, shared: tuple[Field, Grid, _Reached]) -> Floats:
    field, grid, reached = shared
    top, left, shape = int(rows[0]), int(columns[0]), (len(rows), len(columns))
    if (top, left) not in reached:
        return np.broadcast_to(0.0, shape)
    values = np.zeros(shape)
    for tile in reached[top, left]:
        within = Tile(tile.row - top, tile.column - left, tile.height, tile.width)
        values[within.slices] = field.tile(grid, tile)
    return values


def _check_memory(site: Site, step: float | None, grid: Grid) -> None:
    import psutil

    room = 0.8 * psutil.virtual_memory().available / 8
    if grid.cells > room:
        limit = Message("study_faults.memory_limit")
        raise too_fine(site, step, grid.cells, limit, grid.step * math.sqrt(grid.cells / room))


@lru_cache(maxsize=16)
def _crs_attributes(crs: str | None) -> dict[str, Any]:
    if crs is None:
        return {}
    from pyproj import CRS

    described = CRS(crs).to_cf()
    return {**described, "spatial_ref": described["crs_wkt"]}
