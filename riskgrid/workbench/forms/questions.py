"""What the forms ask the worker about its last valid site. Each takes the worker's `Job` first."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.locations import Location
from riskgrid.readers.context import Context
from riskgrid.readers.site_file import read_records_of_site
from riskgrid.readers.unsaved import unsaved_files
from riskgrid.site.records import blocks
from riskgrid.site.rose import Rose
from riskgrid.site.weather import rose_of
from riskgrid.workbench.forms.defaults import (
    Default,
    branch_defaults,
    incidents_named,
    record_defaults,
)
from riskgrid.workbench.forms.tree_layout import tree_layout

if TYPE_CHECKING:
    from riskgrid.workbench.worker_process import Job


def defaults(job: "Job", block: str, name: str, language: str) -> dict[str, Default]:
    if job.site is None or block not in blocks():
        return {}
    return record_defaults(job.site, block, name, language)


def event_tree(
    job: "Job", scenario: str, place: int, branch: str, language: str
) -> dict[str, Any] | None:
    """The layout of the tree at one of a scenario's `places`, and the `defaults` of one branch."""
    roots = incidents_named(job.site, scenario) if job.site else []
    if not job.site or not roots:
        return None
    root = roots[min(place, len(roots) - 1)]
    node = next((node for node in root.walk() if node.id == branch), None)
    return {
        "layout": tree_layout(root, language),
        "places": [each.names.text(language) for each in roots],
        "defaults": branch_defaults(job.site, node, language) if node else {},
    }


def wind_rose(job: "Job", content: Mapping[str, Any]) -> Rose | None:
    """That of the newest edit, whose site file has this content, whatever its other faults."""
    site, files = job.site, job.snapshot
    if job.faults and files:
        parts = {name: content[name] for name in ("crs", "wind", "weather") if name in content}
        context = Context(files.folder, root=Location(files.site_file, table=()))
        with unsaved_files(files.folder, files.files):
            site, _ = read_records_of_site(parts, files.folder / files.site_file, context)
        context.diagnostics.raise_faults()
    return rose_of(site, Diagnostics()) if site else None
