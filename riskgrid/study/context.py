"""A result folder in the making: what all products write from and into."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from riskgrid.core.messages import Message, Rendered
from riskgrid.engine.workers import has_other_processes, start_job
from riskgrid.export.files import Files, Writer, put_files, write_apart
from riskgrid.report.documents.content import Chapter
from riskgrid.report.maps.drawn_site import site_as_drawn
from riskgrid.results.study_result import StudyResult
from riskgrid.site.description import Site
from riskgrid.study.summary import MapPageSummary, RunSummary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from riskgrid.report.maps.background import Background

#: What a folder holds of a site in sheets: one of the sheets, or the results of the whole site.
Part: TypeAlias = Literal["sheet", "whole"]
#: The files whose libraries are quick to import.
_DOCUMENTS = (".html", ".docx", ".xlsx")


class _Pending(NamedTuple):
    wait: Callable[[], tuple[Files, Files]]
    pngs: tuple[str, ...]


@dataclass
class Study:
    """What a product writes from and into. Figures come from `result`, never from a file."""

    result: StudyResult
    #: Every file in it is published at the end.
    folder: Path
    #: Becomes `summary.json`; a product adds its keys.
    summary: RunSummary
    only_rasters: bool = False
    #: None for a site on one grid.
    part: Part | None = None
    #: Lines for the short account that ends `riskgrid run`.
    remarks: list[str] = field(default_factory=list)
    #: For the report: the PNGs that were drawn, by their path within the folder. See `collect`.
    pictures: dict[str, bytes] = field(default_factory=dict)
    #: For the report: the pages of each `map.pdf`, by its subfolder, or by "" for this folder.
    maps: dict[str, list[MapPageSummary]] = field(default_factory=dict)
    #: For the report: the chapters of the analyses.
    chapters: list[Chapter] = field(default_factory=list)
    #: For the report: waits for the chapters of inputs, which are made early.
    input_chapters: Callable[[], list[Chapter]] = list
    _pending: list[_Pending] = field(default_factory=list)

    @property
    def site(self) -> Site:
        return self.result.site

    @property
    def language(self) -> str:
        return self.site.setting("site", "language")

    @cached_property
    def drawn_site(self) -> Site:
        return site_as_drawn(self.site)

    @cached_property
    def _background(self) -> "Background | None":
        """The tiles under the maps, which share one limit on requests."""
        if not self.site.setting("map", "tiles"):
            return None
        from riskgrid.report.maps.background import background_of

        return background_of(self.site, self.result.diagnostics)

    def remark(self, *messages: Message) -> None:
        self.remarks += (Rendered(message, self.language) for message in messages)

    def save_picture(self, file: str, figure: "Figure") -> None:
        """Write a PNG, and keep it for the report."""
        from riskgrid.report.maps.draw import save_figures

        self.pictures[file] = save_figures([figure], self.folder / file)

    def write_aside(
        self, file: str, write: Writer, *arguments: Any, pngs: Iterable[str] = ()
    ) -> None:
        """Have another process write a file, if there is one. The arguments are as for a job.

        `pngs` are the names of the pictures that are written beside it.
        """
        if not has_other_processes():
            self.pictures.update(write(self.folder / file, *arguments) or {})
            return
        is_light = file.endswith(_DOCUMENTS)
        wait = start_job(write_apart, file, write, *arguments, is_light=is_light)
        self._pending.append(_Pending(wait, (file,) if file.endswith(".png") else tuple(pngs)))

    def write_map(
        self, file: str, write: Writer, *arguments: Any, pngs: Iterable[str] = ()
    ) -> None:
        """As `write_aside`, with the site and its background before the other arguments."""
        arguments = self.drawn_site, self._background, *arguments
        if has_backgrounds(self.site):
            self.pictures.update(write(self.folder / file, *arguments) or {})
        else:
            self.write_aside(file, write, *arguments, pngs=pngs)

    @property
    def picture_names(self) -> frozenset[str]:
        """Of the `pictures`, and of those that are still being drawn."""
        return frozenset(self.pictures).union(*(pending.pngs for pending in self._pending))

    def collect(self, only_pictures: bool = False) -> None:
        """Wait until what was written aside is in the folder, and in `pictures`."""
        for pending in [each for each in self._pending if each.pngs or not only_pictures]:
            self._pending.remove(pending)
            files, pictures = pending.wait()
            put_files(self.folder, {**files, **pictures})
            self.pictures.update(pictures)


def has_backgrounds(site: Site) -> bool:
    """Whether drawing its maps reads files or a server, which only the run itself may do."""
    return bool(site.backdrops or site.setting("map", "tiles"))
