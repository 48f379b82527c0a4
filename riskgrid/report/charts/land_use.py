"""The map of the zones of land use, with the advice on each building."""

from functools import partial

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from riskgrid.core.messages import text
from riskgrid.report.charts.legends import phrase
from riskgrid.report.documents.content import written
from riskgrid.report.maps.draw import draw_map
from riskgrid.results.land_use import LandUse
from riskgrid.site.description import Site

_FILLS = LinearSegmentedColormap.from_list("zones", ["#d7301f", "#fdae61", "#ffee8c"])
_MARKS = {"against": ("X", "#67000d"), "not_against": ("o", "#006d2c")}


def land_use_map(site: Site, found: LandUse) -> Figure:
    language = site.setting("site", "language")
    title = text(f"land_use.map_{found.summary['harm']}", language)
    return draw_map(
        site, None, found.contours[::-1], title, overlay=partial(_draw, found, language)
    )


def _draw(found: LandUse, language: str, axes: Axes) -> None:
    zones, handles = found.summary["zones"], list[Artist]()
    for zone, ring, shade in zip(zones, found.rings, np.linspace(0, 1, len(zones)), strict=True):
        name, level = phrase(zone["name"], language), written(zone["frequency"], "risk", language)
        handles.append(Patch(fc=_FILLS(shade), alpha=0.45, label=f"{name}: ≥ {level}"))
        outlines = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(ring)))
        if paths := [Path(shapely.get_coordinates(line), closed=True) for line in outlines]:
            path = Path.make_compound_path(*paths)
            axes.add_artist(PathPatch(path, fc=_FILLS(shade), alpha=0.45, lw=0, zorder=0.9))
    for advice, (marker, colour) in _MARKS.items():
        if places := [
            (b["x"], b["y"]) for b in found.summary["buildings"] if b["advice"] == advice
        ]:
            label, (x, y) = text(f"land_use.{advice}", language), np.transpose(places)
            handles += axes.plot(
                x,
                y,
                marker,
                color=colour,
                mec="white",
                mew=0.5,
                ms=6,
                label=label,
                zorder=4,
                scalex=False,
                scaley=False,
            )
    legend = axes.legend(handles=handles, loc="upper left", fontsize=7, framealpha=0.9)
    for entry in legend.get_texts():
        entry.set_parse_math(False)
