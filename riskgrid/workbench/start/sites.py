"""Making a new site, and the list of those that were opened lately."""

import json
import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from riskgrid.core.diagnostics import InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.readers.spatial.crs import LOCAL, parse_crs, unfit_for_grid
from riskgrid.site.blocks.general import FORMAT
from riskgrid.study.examples import make_room
from riskgrid.workbench.access import safe_name
from riskgrid.workbench.recovery import state_folder
from riskgrid.workspace.formats.toml import rewrite_toml

_RECENT_KEPT = 8


def checked_crs(text: str) -> str:
    """What to write for a site's `crs`. Raises `InputError` for one that a grid cannot use."""
    crs = parse_crs(text, Location())
    if crs != LOCAL and (reason := unfit_for_grid(crs)):
        advice = Message("spatial_faults.utm_code")
        raise InputError.at(Location(), "spatial_faults.unfit_crs", reason=reason, advice=advice)
    return crs


def create_site(folder: Path, name: str, language: str, crs: str, methodology: str) -> Path:
    """Write a site file with nothing on its site yet. No file is overwritten."""
    top = {"format": FORMAT, "name": name, "language": language, "crs": crs}
    text = rewrite_toml("", {}, {**top, "method": {"methodology": methodology}}, {})
    make_room(folder, ["site.toml"])
    (folder / "site.toml").write_text(text, encoding="utf-8", errors="replace")
    return folder / "site.toml"


def folder_for(name: str, start: Path) -> Path:
    """Where a new site would go: into `start` if that is empty, and else into a free folder."""
    with suppress(OSError):
        if not start.exists() or not any(start.iterdir()):
            return start
    parent, stem = start.parent if (start / "site.toml").exists() else start, safe_name(name)
    folders = (parent / (f"{stem} {number}" if number > 1 else stem) for number in count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))


def recent_sites() -> dict[Path, str]:
    """The name of each site file that is still there, the latest first."""
    with suppress(OSError, ValueError, AttributeError):
        listed = json.loads((state_folder() / "recent.json").read_bytes())
        return {Path(path): str(name) for path, name in listed.items() if os.path.isfile(path)}  # noqa: PTH113
    return {}


def remember_site(path: Path, name: str) -> None:
    others = [pair for pair in recent_sites().items() if pair[0] != path]
    listed = {str(each): title for each, title in [(path, name), *others][:_RECENT_KEPT]}
    # The list is only a convenience.
    with suppress(OSError):
        state_folder().mkdir(parents=True, exist_ok=True)
        (state_folder() / "recent.json").write_text(json.dumps(listed), encoding="ascii")
