"""`riskgrid.uncertainty` and its files."""

import math
import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial

import numpy as np

from riskgrid.analysis.comparison.compute import widen_grid
from riskgrid.analysis.measure import field_range
from riskgrid.analysis.presentation import AnalysisJob, group_figures, run_analysis
from riskgrid.analysis.uncertainty import report
from riskgrid.analysis.uncertainty.compute import SampledField, SampleRun, run_samples
from riskgrid.analysis.uncertainty.draws import STATISTICS, name_statistics, uncertain_values
from riskgrid.analysis.uncertainty.summary import UncertaintyFindings, ZoneSpread, summarise_run
from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.core.progress import Progress, Stage, repeatable, silent
from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid
from riskgrid.engine.workers import using_cluster
from riskgrid.export.files import write_csv
from riskgrid.export.raster import Band, Raster, provenance
from riskgrid.export.result_context import Answer, describe_grid
from riskgrid.export.styles import classes_style, risk_label, risk_style
from riskgrid.export.vectors import write_contour_sets
from riskgrid.loading.load import SiteLike, as_site, reusing_work
from riskgrid.results.contours import trace_contours
from riskgrid.results.grid_choice import choose_grid
from riskgrid.results.gridded import TileStore
from riskgrid.results.levels import Downsampler, automatic_levels
from riskgrid.scenarios.cases import updates_of
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.failure_records import with_posteriors
from riskgrid.site.blocks.outputs import FEWEST_SAMPLES, MOST_SAMPLES
from riskgrid.site.description import Site

#: The level that the map of bands shows, or the nearest to it.
_USUAL_LEVEL = 1e-6


class Uncertainty(Answer, UncertaintyFindings):
    """What `uncertainty` returns."""


@reusing_work
def uncertainty(
    site: SiteLike,
    output: str | os.PathLike[str] | None = None,
    *,
    samples: int = 1000,
    seed: int = 0,
    step: float | None = None,
    level: float | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Uncertainty:
    """How uncertain the risk is: its spread, and the chance of meeting each criterion.

    It samples the values that the site gives as distributions, and the frequencies that its
    records of failures update.

    - `site`: a site or its path.
    - `output`: a folder for the files. By default none are written, and the field is not sampled.
    - `samples`: how many to draw, from 16 to 100,000. By default 1000.
    - `seed`: a whole number from 0; the same seed gives the same results. By default 0.
    - `step`: the side of a cell, m. By default the site's.
    - `level`: the risk per year whose contour's band is mapped. By default the site's level that
      is nearest to 1e-6.
    - `scheduler`: the address of a Dask cluster whose workers are to compute the samples.
    - `progress`: called with the stage, the parts done and the parts in all.

    The folder gets risk_mean.tif, risk_p05.tif, risk_p50.tif, risk_p95.tif, sampling_error.tif,
    exceedance.tif, contours.gpkg, risk_mean.png, contour_band.png, samples.csv and summary.json.
    People or criteria add uncertainty.csv, and people add fn_bands.csv and fn_bands.png. The
    rasters of risk and of exceedance have QGIS styles beside them.
    """
    site = as_site(site)
    if not FEWEST_SAMPLES <= samples <= MOST_SAMPLES:
        origin, code = Location(argument="samples"), "analysis_faults.bad_samples"
        raise InputError.at(origin, code, value=samples, low=FEWEST_SAMPLES, high=MOST_SAMPLES)
    if seed < 0:
        raise InputError.at(Location(argument="seed"), "analysis_faults.negative_seed")
    if level is not None and not 1e-20 <= level <= 1:
        raise InputError.at(Location(argument="level"), "analysis_faults.bad_level", value=level)
    if output is None and not (site.all("people") or site.all("criterion")):
        raise InputError.at(site.location, "analysis_faults.needs_folder")
    analyse = partial(write_uncertainty, samples, seed, step, level)
    with repeatable(progress) as progress, using_cluster(scheduler, progress):
        return run_analysis("uncertainty", site, output, progress, analyse)


def write_uncertainty(
    samples: int, seed: int, step: float | None, level: float | None, job: AnalysisJob
) -> UncertaintyFindings:
    """Sample the site, and write the files if there is a folder."""
    site = with_posteriors(job.site, updates_of(job.site))
    if not (parameters := uncertain_values(site, job.diagnostics)):
        raise InputError.at(site.location, "analysis_faults.nothing_uncertain")
    grid = choose_grid(site, outcomes_of(site), step, job.diagnostics)
    with run_samples(site, parameters, samples, seed, job.progress, bool(job.folder)) as run:
        result = summarise_run(site, parameters, run, seed)
        if job.folder:
            _write_tables(job, result, run)
            if not site.setting("grid", "bounds"):
                grid = widen_grid(grid, run.field.boxes)
            levels, shown = _choose_levels(site, grid, level)
            result["grid"] = describe_grid(site, grid)
            result["levels"], result["level"] = levels, shown
            result["zones"] = _write_field(job, run.field, grid, levels, shown)
    return result


def _write_tables(job: AnalysisJob, result: UncertaintyFindings, run: SampleRun) -> None:
    addresses = [value["address"] for value in result["values"]]
    risks = run.figures.get("collective_risk", np.empty((0, len(run.draws))))[-1:]
    header = ["sample", *addresses, *["collective_risk"] * len(risks)]
    rows = ((n, *row.tolist()) for n, row in enumerate(np.column_stack([run.draws, *risks]), 1))
    write_csv(job.path("samples.csv"), header, rows)
    spreads = [
        *group_figures(result["people"]),
        *(("individual_risk", s["name"], s["individual_risk"]) for s in result["subgroups"]),
        *(("of_limit", job.wording.criterion(c), c["of_limit"]) for c in result["criteria"]),
    ]
    columns = ("central", *STATISTICS)
    if spreads:
        header = ["measure", "of", *columns, *(f"{name}_error" for name in STATISTICS)]
        rows = (
            (measure, of, *map(spread.get, columns), *spread["errors"].values())
            for measure, of, spread in spreads
        )
        write_csv(job.path("uncertainty.csv"), header, rows)
    if result["fn"]:
        rows = (
            (group, *row)
            for group, band in result["fn"].items()
            for row in zip(band["n"], *report.fn_curves(band).values(), strict=True)
        )
        write_csv(job.path("fn_bands.csv"), ("group", "n", *columns), rows)
        job.save_picture("fn_bands", report.fn_bands_figure(job.site, result["fn"]))


def _choose_levels(site: Site, grid: Grid, level: float | None) -> tuple[list[float], float]:
    """The contour levels, which are an ordinary run's and the one to map; and the one to map."""
    least, highest = field_range(Field(outcomes_of(site)), grid)
    levels = site.setting("contours", "levels") or automatic_levels(least, highest)
    reached = [risk for risk in levels if risk <= highest] or levels or [_USUAL_LEVEL]
    shown = level or min(reached, key=lambda risk: abs(math.log(risk / _USUAL_LEVEL)))
    return sorted(set(map(float, (*levels, shown)))), float(shown)


def _describe_rasters(job: AnalysisJob, grid: Grid, levels: Sequence[float]) -> dict[str, Raster]:
    """By file name, in the order of the bands that `SampledField.tiles` gives."""
    words, language = job.wording.text, job.wording.language
    raster = partial(Raster, grid, job.site.frame.crs, tags=provenance(job.site))
    style, rasters = risk_style(levels[0], levels[-1], language), {}
    for name in STATISTICS:
        band = Band(words("band_risk", name=words(name)), "1/year")
        rasters[f"risk_{name}"] = raster([band], style=style)
    errors = [Band(words("band_error", name=words(name)), "1/year") for name in STATISTICS]
    chances = [Band(words("band_chance", level=risk_label(level, language))) for level in levels]
    classes = zip((0.05, 0.25, 0.5, 0.75, 0.95, 1.0), report.CHANCE_COLOURS, strict=True)
    style = classes_style([(top, colour, f"≤ {top:.0%}") for top, colour in classes])
    return rasters | {"sampling_error": raster(errors), "exceedance": raster(chances, style=style)}


def _write_field(
    job: AnalysisJob, field: SampledField, grid: Grid, levels: list[float], shown: float
) -> list[ZoneSpread]:
    """Write the rasters, their contours and the maps."""
    tiles, mean, chance = field.reached(grid), Downsampler(grid), Downsampler(grid)
    rasters = _describe_rasters(job, grid, levels)
    starts = np.cumsum([len(raster.bands) for raster in rasters.values()])[:-1]
    with job.raster_writers(rasters) as writers, ExitStack() as stack:
        stores = [stack.enter_context(closing(TileStore(job.path("")))) for _ in STATISTICS]
        tracked = job.track(Stage("analysis.stage_percentiles"), tiles)
        for tile, values in zip(tracked, field.tiles(grid, tiles, levels), strict=True):
            for write, bands in zip(writers.values(), np.split(values, starts), strict=True):
                write(tile, bands)
            for store, risk in zip(stores, values, strict=False):
                store.put(tile, risk)
            mean.add(tile, values[0])
            chance.add(tile, values[2 * len(STATISTICS) + levels.index(shown)])
        job.progress(Stage("analysis.stage_drawing"), 0, 0)
        contours = {
            name: trace_contours(grid, store, levels)
            for name, store in zip(STATISTICS, stores, strict=True)
        }
    if cut := tuple(contour.level for contour in contours["p95"] if contour.partial):
        job.diagnostics.warn("results.partial", levels=cut)
    write_contour_sets(job.path("contours.gpkg"), "statistic", contours, job.site.frame.crs)
    at_level = {name: traced[levels.index(shown)] for name, traced in contours.items()}
    job.save_picture("contour_band", report.band_map(job, chance.result, at_level))
    job.save_picture("risk_mean", report.mean_map(job, mean.result, contours["mean"]))
    return [
        {"level": level, **name_statistics(contours[name][n].zone.area for name in STATISTICS)}
        for n, level in enumerate(levels)
    ]
