"""A site's results, computed with what earlier versions of the site left in a cache."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import shapely

from riskgrid.core.caches import Cache, caching
from riskgrid.core.progress import Progress, silent
from riskgrid.site.description import Site
from riskgrid.study.people import RiskToPeople, people_risk
from riskgrid.study.risk_arrays import contours, risk_field
from riskgrid.workspace.snapshot import Snapshot

if TYPE_CHECKING:
    import xarray


class Calculator:
    """Its methods are `load_site`, `risk_field`, `people_risk` and `contours`, with one cache."""

    def __init__(self) -> None:
        self.cache = Cache()

    def load(self, snapshot: Snapshot) -> Site:
        with caching(self.cache):
            return snapshot.load()

    def field(
        self,
        site: Site,
        step: float | None = None,
        *,
        bounds: Sequence[float] | None = None,
        progress: Progress = silent,
    ) -> "xarray.DataArray":
        with caching(self.cache):
            return risk_field(site, step, bounds=bounds, progress=progress)

    def people(self, site: Site, *, progress: Progress = silent) -> RiskToPeople:
        with caching(self.cache):
            return people_risk(site, progress=progress)

    def contours(
        self,
        site: Site,
        levels: Sequence[float] | None = None,
        *,
        step: float | None = None,
        progress: Progress = silent,
    ) -> dict[float, shapely.MultiPolygon]:
        with caching(self.cache):
            return contours(site, levels, step=step, progress=progress)
