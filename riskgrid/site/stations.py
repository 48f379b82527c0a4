"""The rose that a weather station's records make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from riskgrid.core.arrays import Floats, Ints, distinct_rows
from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.messages import Message
from riskgrid.physics.dispersion import hours_into_daylight, pasquill_class, sun_elevation
from riskgrid.schema.hours import WEEK
from riskgrid.site.description import Site
from riskgrid.site.records import Record
from riskgrid.site.rose import CALM_BELOW, DAY, NIGHT, ROUNDING, UNKNOWN, Rose

_B, _D, _E, _F = 1, 3, 4, 5
_MONDAY = np.datetime64("2024-01-01T00:00")


@dataclass(frozen=True, eq=False)
class Observations:
    """A weather station's readings: each array has an entry for each."""

    #: To the minute, as the file has it.
    time: NDArray[np.datetime64]
    #: The hours by which each time is ahead of UTC; None for times by the local clock.
    offset: Floats | None
    #: NaN for a calm, a variable wind or a gap.
    bearing: Floats
    #: Where the wind blew but its direction was not recorded.
    undirected: NDArray[np.bool_]
    speed: Floats
    #: The fraction of the sky; NaN where it was not recorded.
    cloud: Floats
    stability: Ints
    #: What the file says of `latitude`, `longitude` and `utc_offset`.
    place: dict[str, float]


@dataclass(frozen=True, slots=True)
class Station(Record):
    """A `[[wind]]` block whose file holds readings, not shares."""

    observations: Observations | None = None


def station_rose(site: Site, stations: Sequence[Station], diagnostics: Diagnostics) -> Rose:
    weather, hours = site.table("weather"), site.setting("weather", "day")
    if "calm" in weather.values:
        raise InputError.at(weather.origin_of("calm"), "site_faults.calm_with_station")
    files = [(s, s.observations) for s in stations if s.observations is not None]
    classified = [_classify_readings(site, *file, diagnostics) for file in files]
    times, classes = zip(*classified, strict=True)
    time, stability = np.concatenate(times), np.concatenate(classes)
    stated = np.concatenate([readings.stability for _, readings in files])
    estimated = float(np.mean(stability != stated))
    speed = np.concatenate([readings.speed for _, readings in files])
    bearing = np.concatenate([readings.bearing for _, readings in files])
    bearing[speed < CALM_BELOW] = np.nan
    undirected = np.concatenate([readings.undirected for _, readings in files])
    _check_coverage(time, diagnostics)

    period = np.where(hours.mask()[(time - _MONDAY).astype(int) % WEEK], DAY, NIGHT)
    if len(set(period.tolist())) < 2:
        missing = Message("site_faults.by_night" if period[0] == DAY else "site_faults.by_day")
        origin = stations[0].origin
        raise InputError.at(origin, "site_faults.period_without_readings", period=missing)
    step = _find_rounding_step(bearing[~np.isnan(bearing)])
    sectors = weather.values.get("sectors") or {45.0: 8, 22.5: 16}.get(step, 12)
    speed = _band_speeds(speed, site.setting("weather", "speeds"))
    bands = [stability == UNKNOWN, stability <= _B, stability <= _D, speed < 3]
    stability = np.select(bands, [UNKNOWN, _B, _D, _F], _E)
    table = np.c_[speed, stability, period]
    first, alike = distinct_rows([table], len(table))
    kinds, kind = np.unique(table[first], axis=0, return_inverse=True)
    kind = kind.ravel()[alike]
    bearings, which = np.unique(bearing, return_inverse=True)
    counts = np.zeros((len(kinds), len(bearings)))
    np.add.at(counts, (kind, which), ~undirected)
    if undirected.any():
        gaps = np.bincount(kind, undirected)
        counts += gaps[:, None] * _direction_shares(counts * ~np.isnan(bearings))
    shares = counts @ _spread_over_sectors(bearings, step, sectors) / len(time)
    kind, sector = np.nonzero(shares)
    rose = Rose(
        sectors,
        np.where(sector < sectors, sector * 360 / sectors, np.nan),
        shares[kind, sector],
        kinds[kind, 0],
        kinds[kind, 1].astype(int),
        kinds[kind, 2].astype(int),
        len(time),
        estimated,
    )
    if abs(rose.day - hours.share) > 0.05:
        diagnostics.warn("weather.reweighted", stated=100 * rose.day, hours=100 * hours.share)
    return rose.weighted(hours.share)


def _classify_readings(
    site: Site, station: Station, readings: Observations, diagnostics: Diagnostics
) -> tuple[NDArray[np.datetime64], Ints]:
    """Each reading's time by the local clock, and its stability."""
    file, unknown = station.origin.file, readings.stability == UNKNOWN
    if readings.offset is None:
        _check_daily_cycle(readings, file, diagnostics)
        if not unknown.any():
            return readings.time, readings.stability
    place: dict[str, Any] = {**readings.place, **site.table("weather").values}
    if "latitude" not in place or "longitude" not in place:
        place = {**_locate_site(site), **place}
    if readings.offset is not None and readings.offset.any():
        # The file's clock is the local one, unless it is far from the sun's, as Moscow's may be.
        usual = float(np.median(readings.offset))
        if abs((usual - place.get("longitude", 15 * usual) / 15 + 12) % 24 - 12) <= 3:
            place.setdefault("utc_offset", usual)
    if "utc_offset" not in place and "longitude" in place:
        place["utc_offset"] = round(place["longitude"] / 15)
        diagnostics.warn("weather.zone_guessed", file=file, offset=place["utc_offset"])
    time = readings.time
    if readings.offset is not None:
        if "utc_offset" not in place:
            raise InputError.at(station.origin, "site_faults.no_utc_offset")
        # A file that has the local offset for part of the year follows summer time.
        if place["utc_offset"] not in readings.offset:
            minutes = np.round(60 * (place["utc_offset"] - readings.offset))
            time = time + minutes.astype("timedelta64[m]")
    if not unknown.any():
        return time, readings.stability
    if "latitude" not in place or "longitude" not in place:
        diagnostics.warn("weather.no_place", file=file)
        return time, readings.stability
    cloudless = float(np.mean(np.isnan(readings.cloud) & unknown))
    if cloudless > 0.05:
        diagnostics.warn("weather.no_cloud", file=file, share=100 * cloudless)
    days = (time - time.astype("datetime64[Y]")) / np.timedelta64(1, "D")
    hour = 24 * (days % 1) - place["utc_offset"] + place["longitude"] / 15
    sun = sun_elevation(days, hour, place["latitude"])
    daylight = hours_into_daylight(days, hour, place["latitude"])
    estimate = pasquill_class(readings.speed, sun, daylight, np.nan_to_num(readings.cloud))
    return time, np.where(unknown, estimate, readings.stability)


def _check_daily_cycle(readings: Observations, file: str, diagnostics: Diagnostics) -> None:
    """Over land the afternoon is the windiest time, so windier nights suggest another clock."""
    hour = readings.time.astype("datetime64[h]").astype(int) % 24
    night, afternoon = readings.speed[hour < 6], readings.speed[(hour >= 12) & (hour < 18)]
    if min(len(night), len(afternoon)) >= 60 and night.mean() > 1.1 * afternoon.mean():
        means = {"night": float(night.mean()), "afternoon": float(afternoon.mean())}
        diagnostics.warn("weather.windy_nights", file=file, **means)


def _direction_shares(counts: Floats) -> Floats:
    """Each row of counts as shares. An empty row takes those of all the rows together."""
    counts = np.where(counts.any(axis=1, keepdims=True), counts, counts.sum(axis=0))
    return counts / counts.sum(axis=1, keepdims=True)


def _locate_site(site: Site) -> dict[str, float]:
    shapes = [place.geometry for record in site.all("scenario") for place in record.places]
    if site.frame.crs is None or not shapes:
        return {}
    from pyproj import Proj

    x, y = shapely.total_bounds(shapes).reshape(2, 2).mean(axis=0)
    longitude, latitude = Proj(site.frame.crs)(x, y, inverse=True)
    return {"latitude": latitude, "longitude": longitude}


def _check_coverage(time: NDArray[np.datetime64], diagnostics: Diagnostics) -> None:
    months = len(np.unique(time.astype("datetime64[M]").astype(int) % 12))
    if months < 12:
        diagnostics.warn("weather.short", months=months)
    repeated = len(time) - len(np.unique(time))
    # The end of summer time repeats an hour each year.
    if repeated > len(time) / 1000:
        diagnostics.warn("weather.repeated", count=repeated)


def _find_rounding_step(bearing: Floats) -> float:
    """The step that the directions were rounded to, or 0 if they do not show one."""
    if len(np.unique(bearing)) >= 6:
        for step in (45.0, 30.0, 22.5, 10.0, 5.0):
            off = np.abs((bearing + step / 2) % step - step / 2)
            if np.mean(off <= ROUNDING) >= 0.99:
                return step
    return 0.0


def _spread_over_sectors(bearings: Floats, step: float, sectors: int) -> Floats:
    """For each bearing, the part of its step in each sector; a last column takes the calms."""
    width, half = 360 / sectors, max(step, 1e-3) / 2
    if step:
        bearings = np.round(bearings / step) * step
    apart = np.abs((bearings[:, None] - np.arange(sectors) * width + 180) % 360 - 180)
    overlap = np.nan_to_num(np.clip(width / 2 + half - apart, 0, min(width, 2 * half)))
    parts = np.c_[np.where(overlap > 1e-9, overlap, 0), np.isnan(bearings)]
    return parts / parts.sum(axis=1, keepdims=True)


def _band_speeds(speed: Floats, limits: Sequence[float]) -> Floats:
    """Each speed as the harmonic mean of its band, since concentration goes as 1/speed."""
    _, band = np.unique(np.searchsorted(sorted(limits), speed, side="right"), return_inverse=True)
    means = np.bincount(band) / np.bincount(band, 1 / np.maximum(speed, CALM_BELOW))
    return means.round(1)[band]
