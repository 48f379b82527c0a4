"""What lies under the plan: the site's scans, and the tiles that `[map]` names."""

from collections.abc import Iterator

from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.messages import Message
from riskgrid.site.description import Site
from riskgrid.workbench.map.encoding import Bounds, Json, picture_of

#: A scan whose longer side has more pixels is shown reduced, and read again for a close view.
_LARGE = 3000
#: A pixel of the screen as millimetres of paper, at which a tile's pixel is about one of them.
_PIXEL = 0.22


def whole_scans(site: Site) -> list[Json]:
    return list(_scans(site, None))


def scan_details(site: Site, view: Bounds) -> list[Json]:
    """The part in sight of each large scan, where that is under half its width."""
    return list(_scans(site, view))


def _scans(site: Site, view: Bounds | None) -> Iterator[Json]:
    for scan in site.backdrops:
        from riskgrid.report.maps.images import north_up

        west, south, east, north = scan.outline(site.frame).bounds
        if view is not None:
            if max(scan.width, scan.height) <= _LARGE or view[2] - view[0] > (east - west) / 2:
                continue
            west, south = max(west, view[0]), max(south, view[1])
            east, north = min(east, view[2]), min(north, view[3])
        if west < east and south < north:
            pixels = north_up(scan, site, (west, east, south, north))
            yield picture_of(pixels, (west, south, east, north), lossy=True)


class TileBackground:
    """The tiles under one view after another. The server reads them, never the browser."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._open()

    def _open(self) -> None:
        from riskgrid.report.maps.background import background_of

        self._diagnostics = Diagnostics()
        self._background = background_of(self._site, self._diagnostics)
        self.credit = self._background.credit if self._background else ""

    def under(self, view: Bounds, pixel: float) -> tuple[list[Json], list[Message]]:
        """The picture, if there is one, and why tiles could not be read."""
        from riskgrid.report.maps.layout import View

        west, south, east, north = view
        frame = 0, 0, (east - west) / pixel * _PIXEL, (north - south) / pixel * _PIXEL
        page = View(frame, ((west + east) / 2, (south + north) / 2), 1000 * pixel / _PIXEL)
        pixels = self._background.picture(page) if self._background else None
        failures = [each for each in self._diagnostics.warnings if each.code == "tiles.failed"]
        if failures:
            # A run gives up for good, but the next view may find the network back.
            self._open()
        return [] if pixels is None else [picture_of(pixels, view, lossy=True)], failures
