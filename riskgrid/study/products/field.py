"""The files of fields on a grid: all rasters, and the contours for GIS and CAD."""

import json
from collections.abc import Iterable

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.core.messages import text
from riskgrid.core.progress import Stage
from riskgrid.engine.grid import Tile
from riskgrid.export import vectors
from riskgrid.export.raster import Band, Raster, provenance, raster_writer, write_raster
from riskgrid.export.styles import plan_style, ramp, risk_style, zones_style
from riskgrid.hazards.footprint import Harm
from riskgrid.readers.spatial.crs import warn_of_datum
from riskgrid.results import derived_fields
from riskgrid.results.derived_fields import scatter_into_tiles, split_risk
from riskgrid.results.distances import cut_scenarios
from riskgrid.results.harms import harm_stem, harm_title, requested_harms
from riskgrid.results.input_summary import summarize_weather
from riskgrid.results.levels import bands
from riskgrid.results.plan_raster import PlanRaster, cells_under, inside, tiles_under
from riskgrid.site.frame import WGS84
from riskgrid.site.shelters import first_names
from riskgrid.study.context import Study

#: How many of the features that plan.tif has no cell for are named.
_LOST_NAMED = 5
#: Under the plan's areas. They are all painted, however little of them the accidents reach.
_MOST_PLAN_CELLS = 1_000_000_000


def write_risk(study: Study) -> None:
    """risk.tif and zones.tif."""
    result, language, levels = study.result, study.language, study.result.levels
    _write_frequencies(study, "risk.tif", [text("results.risk_band", language)])
    study.summary["extremes"], study.summary["zones"] = result.extremes, result.zones
    band, style = Band(text("results.zones_band", language)), zones_style(levels, language)
    tags = {**provenance(study.site, result.exact), "levels": json.dumps(levels)}
    colours = dict(enumerate([(255, 255, 255, 0), *ramp(len(levels))]))
    raster = Raster(result.grid, study.site.frame.crs, [band], "uint8", tags, colours, style)
    tiles = result.risk.tiles(Stage("run.stage_compressing", file="zones.tif"))
    write_raster(study.folder / "zones.tif", raster, ((t, bands(v, levels)) for t, v in tiles))


def _write_frequencies(
    study: Study,
    file: str,
    band_names: list[str],
    tiles: Iterable[tuple[Tile, Floats]] | None = None,
    harm: Harm = "death",
) -> None:
    """A harm's field, or `tiles` made from it, with a style that spans its values and levels."""
    site, result, field = study.site, study.result, study.result.gridded(harm)
    shown = [*field.automatic_levels, *(result.levels if harm == "death" else ())] or [1e-6]
    layers, tags = [Band(name, "1/year") for name in band_names], provenance(site, result.exact)
    style = risk_style(min(shown), max(shown), study.language)
    raster = Raster(field.grid, site.frame.crs, layers, tags=tags, style=style)
    if tiles is not None:
        write_raster(study.folder / file, raster, tiles)
        return
    with raster_writer(study.folder / file, raster) as put:
        for tile, values in field.tiles(Stage("run.stage_compressing", file=file)):
            is_ready = tile in field.compressed.tiles
            put(tile, values, field.compressed.read(tile) if is_ready else None)


def write_plan(study: Study) -> None:
    site, result = study.site, study.result
    grid, boundary, diagnostics = result.grid, site.boundary, result.diagnostics
    shapes, limit = [feature.geometry for feature in site.plan], _MOST_PLAN_CELLS
    names = study.summary["plan"] = {str(n): feature.name for n, feature in enumerate(site.plan, 1)}
    if grid.cells > limit and (cells := cells_under([*shapes, boundary], grid)) > limit:
        diagnostics.warn("geodata.plan_too_large", step=grid.step, cells=cells, limit=limit)
        return
    plan = PlanRaster(shapes, grid)
    layers, tiles = [Band(text("results.plan_band", study.language))], plan.reached
    if boundary is not None:
        layers.append(Band(text("results.boundary_band", study.language)))
        tiles = tiles.union(tiles_under(grid, [boundary]))
    tags = {**provenance(site, result.exact), "features": json.dumps(names, ensure_ascii=False)}
    style = plan_style(list(names.values()))
    raster = Raster(grid, site.frame.crs, layers, plan.dtype, tags, style=style)
    with raster_writer(study.folder / "plan.tif", raster) as put:
        for done, tile in enumerate(sorted(tiles, key=lambda tile: (tile.row, tile.column))):
            result.progress(Stage("run.stage_plan"), done, len(tiles))
            ids = plan.tile(tile)
            put(tile, ids if boundary is None else np.stack([ids, inside(boundary, grid, tile)]))
    if lost := sorted(plan.lost):
        some = tuple(site.plan[index].name or f"#{index + 1}" for index in lost[:_LOST_NAMED])
        diagnostics.warn("results.crowded_plan", count=len(lost), names=some, step=grid.step)


def write_sheltered(study: Study) -> None:
    result, field = study.result, study.result.sheltered
    if not field.shelters:
        return
    outdoors = result.risk.tiles(Stage("run.stage_shelters"))
    tiles = field.tiles(result.grid, outdoors)
    _write_frequencies(study, "risk_sheltered.tif", [text("shelter.band", study.language)], tiles)
    missed = derived_fields.warn_of_small_shelters(field.shelters, result.grid, result.diagnostics)
    study.summary["shelters"] = {"count": len(field.shelters), "without_nodes": missed}


def write_splits(study: Study) -> None:
    result = study.result
    for by in study.site.setting("results", "split"):
        split, file = (split_risk(result.outcomes, by, result.exact), f"risk_by_{by}.tif")
        if not (names := list(split.names)):
            continue
        if split.rest:
            names.append(text("requested.rest", study.language, count=split.rest))
            result.diagnostics.warn("requested.gathered", file=file, count=split.rest)
        tiles = split.tiles(result.grid, result.risk.tiles(Stage(f"run.stage_risk_by_{by}")))
        _write_frequencies(study, file, names, tiles)
        study.summary.setdefault("split", {})[by] = split.summarize(names)


def write_harms(study: Study) -> None:
    """The rasters of injury and of the thresholds that `[results]` asks for."""
    for harm in requested_harms(study.site):
        field, file = study.result.gridded(harm), f"{harm_stem(harm)}.tif"
        _write_frequencies(study, file, [harm_title(harm, study.language)], harm=harm)
        if partial := bool(study.site.setting("grid", "bounds")) and field.reaches_edge:
            study.result.diagnostics.warn("requested.partial", file=file)
        if not field.highest:
            study.result.diagnostics.warn("requested.empty", file=file)
        if cut := cut_scenarios(study.result.outcomes, harm):
            study.result.diagnostics.warn("requested.map_cut", file=file, names=cut)
        requested = study.summary.setdefault("requested", {})
        requested[file] = {"highest": field.highest, "partial": partial, "cut": bool(cut)}


def write_people_rasters(study: Study) -> None:
    """deaths.tif and risk_protected.tif."""
    site, result, assessment = study.site, study.result, study.result.people
    if assessment is None or not site.all("people"):
        return
    sheltered, tags = assessment.evaluator.sheltered_risk(), provenance(site)
    if samples := result.pll_density:
        band = Band(text("people.deaths_band", study.language), "1/year")
        raster = Raster(samples[0], site.frame.crs, [band], tags=tags)
        write_raster(study.folder / "deaths.tif", raster, scatter_into_tiles(*samples))
    protected = derived_fields.ProtectedRisk(site, sheltered, result.diagnostics)
    if names := list(map(first_names, protected.subgroups)):
        titles = (text("people.protected_band", study.language, names=each) for each in names)
        layers = [Band(title, "1/year") for title in titles]
        raster = Raster(result.grid, site.frame.crs, layers, tags=tags)
        outdoors = result.risk.tiles(Stage("run.stage_protected"))
        tiles = protected.tiles(result.grid, outdoors)
        write_raster(study.folder / "risk_protected.tif", raster, tiles)


def add_weather(study: Study) -> None:
    if weather := summarize_weather(study.site, study.result.diagnostics):
        study.summary["weather"] = weather


def write_contours(study: Study) -> None:
    contours, crs = study.result.contours, study.site.frame.crs
    study.summary["zones"] = study.result.traced_zones
    study.write_aside("contours.gpkg", vectors.write_geopackage, contours, crs, study.language)
    vectors.write_geojson(study.folder / "contours.geojson", contours, crs)


def write_exchange(study: Study) -> None:
    site, result, folder = study.site, study.result, study.folder
    crs, contours, diagnostics = site.frame.crs, result.contours, result.diagnostics
    drawn = contours, site.frame, site.name, study.language
    study.write_aside("contours.dxf", vectors.write_dxf, *drawn)
    corner = np.array([[result.grid.west, result.grid.north]])
    if crs is not None:
        vectors.write_kml(folder / "contours.kml", contours, crs, site.name, study.language)
        warn_of_datum(crs, WGS84, corner, "contours.kml, contours.geojson", diagnostics)
    if site.setting("export", "shapefile"):
        vectors.write_shapefiles(folder, contours, crs)
        if crs is not None and (metres := vectors.shapefile_offset(folder, crs, corner)) > 0.5:
            diagnostics.warn("geodata.prj_without_shift", metres=metres)
