"""Transforming users' coordinates into the site's frame, by their CRS or by control points."""

import cmath
import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskgrid.core.arrays import Floats, Objects
from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.readers.spatial.crs import (
    LOCAL,
    crs_name,
    false_easting,
    metres_in_unit,
    unfit_for_grid,
    warn_of_datum,
)
from riskgrid.schema.keys import BadValueError
from riskgrid.schema.values import parse_value
from riskgrid.site.frame import WGS84, Affine, ControlPointFit, Frame, apply_affine, transform_xy
from riskgrid.site.places import PLACE_KEYS
from riskgrid.site.projections import utm_zone, zone_advice
from riskgrid.site.records import Record

#: From a zone's central meridian, m. Even a zone that serves a whole country ends sooner.
_WIDEST_ZONE = 900_000.0
#: A residual above this, in m, is warned of; in a picture, only if it is above two pixels too.
_WARNED_RESIDUAL = 0.5
#: A residual that is also above this share of the points' spread is a blunder.
_REFUSED_RESIDUAL = 0.02


@dataclass
class Coordinates:
    """The site's frame while it is being read, and the transformation of input into it."""

    frame: Frame = field(default_factory=Frame)
    #: The site states no CRS that the grid can use: the first data with a CRS choose a UTM zone.
    automatic: bool = False
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    #: A stated CRS that cannot be the grid's. It is refused once the data show the right zone.
    unfit: str | None = None
    origin: Location = field(default_factory=Location)
    #: How each drawing of the plan was placed, and in which CRS, for blocks that read it again.
    drawings: dict[Path | str, tuple[Affine, str | None]] = field(default_factory=dict)
    _seen: set[tuple[str, str]] = field(default_factory=set)

    @classmethod
    def stated(
        cls, crs: str | None, north: float, origin: Location, diagnostics: Diagnostics
    ) -> "Coordinates":
        """The initial state for the site's parsed `crs`, whose location is `origin`."""
        if crs == LOCAL:
            return cls(Frame(None, north), False, diagnostics)
        if crs is None or unfit_for_grid(crs):
            return cls(Frame(), True, diagnostics, crs, origin)
        return cls(Frame(crs), False, diagnostics)

    @property
    def local(self) -> bool:
        return self.frame.crs is None and not self.automatic

    def transform_shapes(self, geometries: Objects, crs: str | None, origin: Location) -> Objects:
        """Geometries in the site's frame. A CRS of None means the site's own x and y."""
        if (crs in (None, LOCAL) and not self.automatic) or (crs and crs == self.frame.crs):
            return geometries
        return shapely.transform(geometries, lambda xy: self.transform_points(xy, crs, origin))

    def transform_points(self, xy: Floats, crs: str | None, origin: Location) -> Floats:
        """As `transform_shapes`, for rows of x and y."""
        if not len(xy):
            return xy
        if crs is None or crs == LOCAL:
            if not self.automatic:
                return xy
            if self.unfit is None:
                raise InputError.at(origin, "spatial_faults.no_site_crs")
            crs = self.unfit
        if self.local:
            raise InputError.at(origin, "spatial_faults.site_is_local", crs=crs_name(crs))
        if self.frame.crs is None:
            self._choose_zone(xy, crs, origin)
        assert self.frame.crs is not None
        brought = transform_xy(xy, crs, self.frame.crs)
        self._require_finite(xy, brought, crs, origin)
        if (crs, origin.file) not in self._seen and crs != self.frame.crs:
            self._seen.add((crs, origin.file))
            warn_of_datum(crs, self.frame.crs, xy[:1], origin.file, self.diagnostics)
            centre, (x, y) = false_easting(crs), xy[0].tolist()
            if centre is not None and metres_in_unit(crs) == 1 and abs(x - centre) > _WIDEST_ZONE:
                name = crs_name(crs)
                self.diagnostics.warn("geodata.outside_zone", file=origin.file, crs=name, x=x, y=y)
        return brought

    def add_tie(self, fit: ControlPointFit) -> None:
        self.frame = replace(self.frame, ties=(*self.frame.ties, fit))

    def refuse_unfit(self, advice: Message | str = "") -> None:
        """Report a stated CRS that the grid cannot use. `advice` names the one to write."""
        if self.unfit is not None:
            reason = unfit_for_grid(self.unfit)
            advice = advice or Message("spatial_faults.utm_code")
            cause = Message("spatial_faults.unfit_crs", reason=reason, advice=advice)
            self.diagnostics.fault(self.origin, cause)

    def _choose_zone(self, xy: Floats, crs: str, origin: Location) -> None:
        lonlat = transform_xy(xy, crs, WGS84)
        self._require_finite(xy, np.where(np.abs(lonlat) <= (360, 90), lonlat, np.inf), crs, origin)
        # Longitudes are counted from the first, for data on both sides of the 180th meridian.
        east = (lonlat[:, 0] - lonlat[0, 0] + 180) % 360 - 180
        lon = lonlat[0, 0] + (east.min() + east.max()) / 2
        lat = (lonlat[:, 1].min() + lonlat[:, 1].max()) / 2
        self.frame = replace(self.frame, crs=utm_zone(lon, lat))
        self.refuse_unfit(zone_advice(lon, lat))

    def _require_finite(self, xy: Floats, brought: Floats, crs: str, origin: Location) -> None:
        lost = ~np.isfinite(brought).all(axis=1)
        if lost.any():
            x, y = xy[lost.argmax()].tolist()
            code = "degrees_off_site" if metres_in_unit(crs) is None else "metres_off_site"
            raise InputError.at(origin, f"spatial_faults.{code}", x=x, y=y, crs=crs_name(crs))


@dataclass(frozen=True)
class ControlPoint:
    name: str
    #: In the drawing's coordinates, or a picture's column and row.
    drawn: tuple[float, float]
    place: tuple[float, float]
    in_degrees: bool


def parse_control_points(raw: Any) -> tuple[ControlPoint, ...]:
    if not isinstance(raw, list) or len(raw) < 2:
        raise BadValueError("spatial_faults.control_points_form")
    return tuple(_parse_control_point(table, number) for number, table in enumerate(raw, 1))


def _parse_control_point(table: Any, number: int) -> ControlPoint:
    if not isinstance(table, dict):
        raise BadValueError("spatial_faults.control_points_form")
    drawn = table.get("drawing", table.get("pixel"))
    axes = ("lon", "lat") if "lon" in table else ("x", "y")
    if (
        not isinstance(drawn, list)
        or [type(n) in (int, float) and math.isfinite(n) for n in drawn] != [True, True]
        or set(table) - {"name", "drawing" if "drawing" in table else "pixel"} != set(axes)
    ):
        raise BadValueError("spatial_faults.bad_control_point", number=number)
    east, north = (parse_value(key, table[key.name]) for key in PLACE_KEYS if key.name in axes)
    name = str(table.get("name", number))
    return ControlPoint(name, (drawn[0], drawn[1]), (east, north), "lon" in table)


def fit_control_points(
    options: Record, crs: str | None, coordinates: Coordinates, *, picture: bool = False
) -> tuple[Affine, ControlPointFit]:
    """The similarity transform that fits a block's `control_points`, with its scale and residuals.

    The points' x and y are in `crs`. Nothing is sheared, so circles stay round and a third point
    already shows a mistake.
    """
    points, file = options.values["control_points"], options.values["file"]
    origin = options.origin_of("control_points")
    drawn = np.array([point.drawn for point in points], float)
    given = [(np.array([p.place]), WGS84 if p.in_degrees else crs) for p in points]
    places = np.vstack([coordinates.transform_points(xy, system, origin) for xy, system in given])
    if any(len(np.unique(xy, axis=0)) < len(points) for xy in (drawn, places)):
        raise InputError.at(origin, "spatial_faults.points_coincide")
    # A picture's rows count downwards.
    affine, misses = _fit_similarity(drawn, places, mirrored=picture)
    scale = math.hypot(affine[0], affine[3])
    tolerated = max(_WARNED_RESIDUAL, 2 * scale if picture else 0)
    if misses.max() > max(tolerated, _REFUSED_RESIDUAL * math.hypot(*np.ptp(places, axis=0))):
        if _fit_similarity(drawn, places, mirrored=not picture)[1].max() < misses.max() / 10:
            code = "mirrored_picture" if picture else "mirrored_drawing"
            raise InputError.at(origin, f"spatial_faults.{code}")
        each = tuple(
            Message("spatial_faults.residual", point=point.name, metres=miss)
            for point, miss in zip(points, misses.tolist(), strict=True)
        )
        raise InputError.at(origin, "spatial_faults.points_disagree", residuals=each)
    if misses.max() > tolerated:
        worst, metres = points[int(misses.argmax())].name, float(misses.max())
        coordinates.diagnostics.warn("plans.residual", file=file, point=worst, metres=metres)
    residuals = tuple((p.name, float(m)) for p, m in zip(points, misses, strict=True))
    rotation = math.degrees(cmath.phase(complex(affine[0], affine[3])))
    return affine, ControlPointFit(file, scale, rotation, residuals)


def _fit_similarity(drawn: Floats, places: Floats, *, mirrored: bool) -> tuple[Affine, Floats]:
    """Least squares for w = k·z + t in the complex plane, and each point's residual."""
    sign = -1.0 if mirrored else 1.0
    z, w = drawn[:, 0] + 1j * sign * drawn[:, 1], places[:, 0] + 1j * places[:, 1]
    k = complex(np.vdot(z - z.mean(), w - w.mean()) / np.vdot(z - z.mean(), z - z.mean()))
    t = complex(w.mean() - k * z.mean())
    affine = (k.real, -sign * k.imag, t.real, k.imag, sign * k.real, t.imag)
    return affine, np.hypot(*(apply_affine(affine, drawn) - places).T)
