"""How a site was understood, and pictures of that."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import plain_json
from riskgrid.export.files import whole_file
from riskgrid.export.result_context import Answer, result_context
from riskgrid.loading.load import SiteLike, as_site
from riskgrid.report.tree_tables import end_state_rows, tree_text, value_rows
from riskgrid.results.input_summary import SiteSummary, summarize_input
from riskgrid.scenarios.expansion import incidents_of, typical_incidents
from riskgrid.site.description import Site, protect_inputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SiteCheck(Answer, SiteSummary):
    """What `check_site` returns."""


def check_site(site: SiteLike, *, draw: str | os.PathLike[str] | None = None) -> SiteCheck:
    """How a site was understood: its CRS, plan and grid, and each scenario's shapes and totals.

    - `draw`: a PNG or PDF file in which to draw the plan, the sources and their reaches.
    """
    site, diagnostics = as_site(site), Diagnostics()
    with result_context(site, "check", None, diagnostics) as (result, _):
        result.update(summarize_input(site, diagnostics))
    if draw is not None:
        from riskgrid.report.maps.scenario_maps import sources_figures

        _save(site, sources_figures(site), draw)
    return cast(SiteCheck, result)


def expansion(site: Site, name: str) -> dict[str, Any]:
    """What `check --tree --json` adds: the named scenarios' trees, end states and values."""
    roots = incidents_of(site, name)
    tables = {
        "trees": [tree_text(root) for root in roots],
        "endings": [row._asdict() for row in end_state_rows(roots, "en")],
        "values": [row._asdict() for row in value_rows(roots, "en")],
    }
    return plain_json(tables)


def draw_trees(site: Site, path: str | os.PathLike[str], name: str | None = None) -> None:
    """The event trees of the scenarios of that name, or else one tree of each shape."""
    from riskgrid.report.charts.event_tree import tree_figure
    from riskgrid.report.charts.tree_pages import tree_pages

    roots = list(typical_incidents(site)) if name is None else incidents_of(site, name)
    if not roots:
        raise InputError.at(Location(argument="draw_trees"), "study_faults.no_tree")
    language = site.setting("site", "language")
    pages = [tree_figure(page, language) for root in roots for page in tree_pages(root, language)]
    if len(pages) > 1 and Path(path).suffix == ".png":
        raise InputError.at(str(path), "study_faults.trees_need_pages", count=len(pages))
    _save(site, pages, path)


def _save(site: Site, figures: Iterable["Figure"], path: str | os.PathLike[str]) -> None:
    from riskgrid.report.maps.draw import save_figures

    if Path(path).suffix not in (".png", ".pdf"):
        raise InputError.at(str(path), "study_faults.picture_suffix")
    protect_inputs(site, path)
    with whole_file(path) as draft:
        save_figures(figures, draft)
