"""A whole study, from a site to its result folder."""

import os
from functools import partial
from pathlib import Path

from riskgrid.core.caches import caching
from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Location
from riskgrid.core.progress import Progress, Stage, job_progress, repeatable, silent
from riskgrid.engine.workers import current_cluster, using_cluster
from riskgrid.export.publish import WORK, publishing
from riskgrid.loading.load import SiteLike, as_site
from riskgrid.results.harms import requested_harms
from riskgrid.results.levels import MOST_LEVELS
from riskgrid.results.sheet_totals import WholeSiteResult
from riskgrid.results.sheets import lay_out_sheets
from riskgrid.results.study_result import StudyResult, assess_people, is_assessed
from riskgrid.site.description import Site, input_paths
from riskgrid.site.report_files import outline_of
from riskgrid.site.shelters import collapse_thresholds, shelters_of
from riskgrid.study.context import Study
from riskgrid.study.helping import with_helper
from riskgrid.study.products import write_products
from riskgrid.study.products.reports import start_reports
from riskgrid.study.resume import Checkpoints
from riskgrid.study.sheets import write_sheets
from riskgrid.study.site_jobs import call_on_worker, is_portable, send_site, start_site_job
from riskgrid.study.summary import RunSummary, start_summary

#: A run of fewer outcomes would be over before a helper process had loaded its libraries.
_MANY_OUTCOMES = 1000
#: The people take about a third of a large study.
_FEW_WORKERS = 3


def run(
    site: SiteLike,
    output: str | os.PathLike[str],
    *,
    step: float | None = None,
    exact: bool = False,
    only: str | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> RunSummary:
    """Write the site's result folder, and return what its `summary.json` holds.

    - `site`: a `Site`, or whatever `load_site` takes.
    - `output`: the result folder, which is made if need be.
    - `step`: the grid's step in metres, in place of the site's.
    - `exact`: evaluate every model at every node, which is slower than the fast path's tables.
    - `only`: `"rasters"` leaves out all but the rasters and the summary.
    - `scheduler`: the address of a Dask cluster whose workers are to compute and draw.
    - `progress`: called with the stage, the parts done and the parts in all (0 if not known).
      An exception that it raises stops the run.

    Whatever goes wrong, the folder's earlier results stay whole, and a long run that is repeated
    goes on from its finished tiles. A site too long for one projection is written as sheets.
    Bad input raises `InputError`, and a folder that cannot be written `RiskgridError`. A failed
    criterion raises nothing: see `verdicts`.
    """
    site = as_site(site)
    if only not in (None, "rasters"):
        raise InputError.at(Location(argument="only"), "run_faults.unknown_only", only=only)
    if len(site.setting("contours", "levels") or ()) > MOST_LEVELS:
        origin = site.table("contours").origin_of("levels")
        raise InputError.at(origin, "run_faults.too_many_levels", most=MOST_LEVELS)
    # In the cache each footprint is fitted once, whichever product asks for it.
    with caching(), repeatable(progress) as progress, using_cluster(scheduler, progress):
        progress(Stage("run.stage_preparing"), 0, 0)
        result = _prepare_result(site, step, exact, progress)
        is_long = isinstance(result, WholeSiteResult) or len(result.outcomes) >= _MANY_OUTCOMES
        with with_helper(bool(is_long or outline_of(site)) and not only):
            return _write_folder(site, result, Path(output), only == "rasters")


def _write_folder(site: Site, result: StudyResult, output: Path, only_rasters: bool) -> RunSummary:
    with publishing(output, "run", result.diagnostics, input_paths(site)) as publication:
        checkpoints = Checkpoints(output, site, [result.step, result.exact], result.progress)
        # The system's temporary folder may be small, or be held in memory.
        result.tile_source, result.scratch = checkpoints.tiles, output / WORK
        summary = start_summary(publication.summary, result)
        study = Study(result, publication.folder, summary, only_rasters)
        publication.language = study.language
        if isinstance(result, WholeSiteResult) or not only_rasters:
            send_site(result.site)
        if not only_rasters:
            _delegate_stages(result)
        with result:
            if isinstance(result, WholeSiteResult):
                write_sheets(study, result, checkpoints)
            if not only_rasters:
                start_reports(study)
            write_products(study)
        study.collect()
        study.remark(*checkpoints.remarks())
        summary["remarks"], summary["resumed"] = study.remarks, checkpoints.resumed
        result.progress(Stage("run.stage_publishing"), 0, 0)
    checkpoints.clear()
    return summary


def _delegate_stages(result: StudyResult) -> None:
    """On a small cluster one worker assesses the people, while the others compute the field.

    A larger one is better used by the jobs that those stages make when they run here.
    """
    cluster, site = current_cluster(), result.site
    if cluster and cluster.count <= _FEW_WORKERS and is_portable(site):
        in_sheets = isinstance(result, WholeSiteResult)
        if is_assessed(site):
            step = None if in_sheets else result.grid.step
            result.assess = start_site_job(site, assess_people, step, job_progress)
        if not in_sheets:
            result.delegate = partial(call_on_worker, site)


def _prepare_result(site: Site, step: float | None, exact: bool, progress: Progress) -> StudyResult:
    diagnostics = Diagnostics()
    layout = lay_out_sheets(
        site,
        step,
        diagnostics,
        ["death", *requested_harms(site), *collapse_thresholds(shelters_of(site).protections)],
    )
    if layout is None:
        return StudyResult.of(site, step, exact=exact, progress=progress)
    if site.all("analysis"):
        raise InputError.at(site.table("analysis").origin, "run_faults.analysis_in_sheets")
    return WholeSiteResult(layout, exact, progress, diagnostics)
