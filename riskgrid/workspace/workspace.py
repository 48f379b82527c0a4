"""A site that is edited from Python, with results that follow each edit."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import shapely

from riskgrid.core.caches import Cache, current_cache
from riskgrid.core.diagnostics import Diagnostic, InputError
from riskgrid.core.progress import Progress, silent
from riskgrid.site.description import Site
from riskgrid.study.people import RiskToPeople
from riskgrid.workspace.calculator import Calculator
from riskgrid.workspace.document import Document

if TYPE_CHECKING:
    import xarray


class Workspace:
    """A site's files, open for editing. Its results equal those of a fresh run of the saved files.

    Each result reuses what an edit has not touched. Nothing is written before `save`. Any function
    that takes a site takes a workspace too.

    - `path`: a site file, or a folder with a `site.toml`. The site may have faults.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._document, self._calculator = Document(path), Calculator()
        self._loaded: tuple[object, Site | InputError] | None = None
        self._fresh: dict[Site, Site] = {}

    def apply(self, changes: Mapping[str, Any]) -> None:
        """Change the site by the addresses of variants, as one step of undo.

        A wrong address raises `InputError` and changes nothing. A bad value is kept, and is then
        among the `faults`.
        """
        self._document.apply(changes)

    def undo(self) -> bool:
        """Take back the last step, even a saved one. False if there is none."""
        return self._document.undo()

    def redo(self) -> bool:
        """Make the last step that was undone again. False if there is none."""
        return self._document.redo()

    def save(self, *, overwrite: bool = False) -> None:
        """Write the changed files, all or none, with their comments, order and units.

        Raises `InputError` if another program has changed one of them, unless told to `overwrite`.
        """
        self._document.save(overwrite=overwrite)

    @property
    def faults(self) -> tuple[Diagnostic, ...]:
        """Why the site cannot be computed as it now is; empty if it can."""
        loaded = self._load()
        return loaded.faults if isinstance(loaded, InputError) else ()

    @property
    def site(self) -> Site:
        """The site as it now is. It and the results raise `InputError` while it has `faults`."""
        cached = self._cached_site
        if current_cache() is self._cache:
            return cached
        # A report lists what its results rest on, and reused event trees do not note all of that.
        if cached not in self._fresh:
            self._fresh = {cached: self._document.snapshot().load()}
        return self._fresh[cached]

    @property
    def _cached_site(self) -> Site:
        if isinstance(loaded := self._load(), InputError):
            raise loaded.with_traceback(None)
        return loaded

    @property
    def _cache(self) -> Cache:
        return self._calculator.cache

    def field(
        self,
        step: float | None = None,
        *,
        bounds: Sequence[float] | None = None,
        progress: Progress = silent,
    ) -> "xarray.DataArray":
        """As `risk_field`. An exception from `progress` cancels it, and loses nothing."""
        return self._calculator.field(self._cached_site, step, bounds=bounds, progress=progress)

    def people(self, *, progress: Progress = silent) -> RiskToPeople:
        """As `people_risk`."""
        return self._calculator.people(self._cached_site, progress=progress)

    def contours(
        self,
        levels: Sequence[float] | None = None,
        *,
        step: float | None = None,
        progress: Progress = silent,
    ) -> dict[float, shapely.MultiPolygon]:
        """As `riskgrid.contours`."""
        return self._calculator.contours(self._cached_site, levels, step=step, progress=progress)

    def _load(self) -> Site | InputError:
        if self._loaded is None or self._loaded[0] != self._document.state():
            loaded: Site | InputError
            try:
                loaded = self._calculator.load(self._document.snapshot())
                self._document.watch(loaded.inputs)
            except InputError as error:
                loaded = error
            self._loaded = self._document.state(), loaded
        return self._loaded[1]

    def __repr__(self) -> str:
        return f"<Workspace {str(self._document.path)!r}>"
