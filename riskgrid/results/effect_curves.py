"""Each effect of an accident against distance, with a curve for each weather."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from riskgrid.core.arrays import Floats
from riskgrid.hazards.effect import Effect, Threshold
from riskgrid.hazards.footprint import Footprint
from riskgrid.hazards.thresholds import Gauge, Level, toxic_power, unit_size
from riskgrid.results.consequences import groups_named
from riskgrid.results.distances import ANGLES, is_cut
from riskgrid.results.harms import unit_text, zone_levels
from riskgrid.scenarios.outcomes import OutcomeGroup, Outcomes
from riskgrid.site.description import Site

_TOXIC = Level("toxic_dose", 1.0, "mg/m3")
_LETHALITY = Threshold("lethality", 1.0)
#: Shares of a curve's length, closer together near the source.
_SHARES = np.linspace(0.0, 1.0, 121)[1:] ** 1.6
#: A cloud thins over several powers of ten of distance, so its curves are spaced by ratio.
_RATIOS = np.geomspace(1e-3, 1.0, 120)
#: Curves run this much further than their farthest level, and at least this far, m.
_BEYOND, _SHORTEST = 1.25, 10.0
#: A probability past a cut, where it is not known to be zero. It outranks another outcome's zero.
_UNKNOWN = 1e-300
#: Outcomes that are worked on at once.
_BATCH = 64


@dataclass(frozen=True)
class EffectCurves:
    """One quantity, of one substance where that matters."""

    #: One of its unit.
    scale: Threshold
    substance: str
    distances: Floats
    #: Whether the curves are a cloud's, and so are best seen on a logarithmic scale of distance.
    by_ratio: bool
    #: By the weather's English name, farthest first: the highest value of any outcome in that
    #: weather, NaN past its model's range. The name is empty for outcomes that need no weather.
    by_weather: dict[str, Floats]
    #: The levels that the substance has, each with its value in the curves' unit.
    levels: dict[Threshold, float]
    #: Whether a model's range ends where one of those levels still holds.
    cut: bool

    @property
    def quantity(self) -> str:
        return self.scale.intensity

    @property
    def unit(self) -> str:
        return unit_text(self.scale)


class _Source(NamedTuple):
    group: OutcomeGroup
    #: That of the group's effects which give the quantity.
    footprint: Footprint
    #: The first of those, as its model gave it.
    effect: Effect


def effect_curves(
    site: Site,
    outcomes: Outcomes,
    name: str,
    distances: Floats | None = None,
    angle: float | None = None,
) -> list[EffectCurves]:
    """For the outcomes that a name stands for. `angle` is in radians; None: the worst direction."""
    found, levels = [], zone_levels(site)
    for (scale, substance), sources in _by_quantity(site, groups_named(outcomes, name)).items():
        asked = levels[scale.intensity]
        marks = {level: _value_of(level, scale, sources[0].effect) for level in asked}
        marks = {level: value for level, value in marks.items() if value}
        reach, cut = _farthest(sources, [] if scale == _LETHALITY else list(marks))
        by_ratio = scale.intensity in ("concentration", "toxic_dose") or (
            scale == _LETHALITY and any(toxic_power(e) for s in sources for e in s.group.effects)
        )
        along = _spaced(reach, by_ratio) if distances is None else distances
        by_weather: dict[str, Floats] = {}
        for source in sources:
            for weather, values in _curves(source, scale, along, angle):
                by_weather[weather] = np.fmax(by_weather.get(weather, np.nan), values)
        far = {weather: np.nansum(v[along > 0.2 * reach]) for weather, v in by_weather.items()}
        ranked = {
            weather: np.where(by_weather[weather] == _UNKNOWN, np.nan, by_weather[weather])
            for weather in sorted(far, key=lambda weather: -far[weather])
        }
        found.append(EffectCurves(scale, substance, along, by_ratio, ranked, marks, cut))
    return found


def _by_quantity(
    site: Site, groups: Sequence[OutcomeGroup]
) -> dict[tuple[Threshold, str], list[_Source]]:
    """By the unit of the curves, and their substance."""
    found: dict[tuple[Threshold, str], list[_Source]] = defaultdict(list)
    for unit in _units(site):
        for group in groups:
            alike: dict[tuple[Threshold, str], list[Effect]] = defaultdict(list)
            for effect in filter(unit.applied_to, group.effects):
                scale = replace(_TOXIC, power=toxic_power(effect)) if unit == _TOXIC else unit
                alike[scale, effect.gas_name].append(effect)
            for key, effects in alike.items():
                found[key].append(_Source(group, Footprint(effects, len(group), unit), effects[0]))
    for group in groups:
        if (footprint := group.footprint()).parts:
            found[_LETHALITY, ""].append(_Source(group, footprint, group.effects[0]))
    return found


def _units(site: Site) -> list[Threshold]:
    """One of each quantity's unit. The thermal doses do not convert, so each may have curves."""
    doses = dict.fromkeys(level.unit for level in site.setting("results", "thermal_dose"))
    return [
        Threshold("overpressure", 1.0),
        Threshold("heat_flux", 1.0),
        *(Level("thermal_dose", 1.0, unit) for unit in doses or ["TDU"]),
        Level("concentration", 1.0, "kg/m3"),
        _TOXIC,
    ]


def _value_of(level: Threshold, scale: Threshold, effect: Effect) -> float:
    """A level in the curves' unit; 0 if it does not apply to them."""
    if not (isinstance(level, Level) and isinstance(scale, Level)):
        return level.value
    if level.intensity == "thermal_dose":
        return level.value * (level.unit == scale.unit)
    if not isinstance(gauge := level.applied_to(effect), Gauge):
        return 0.0
    return float(level.value * (gauge.size.min() / unit_size(effect, scale.unit)) ** gauge.power)


def _farthest(sources: Sequence[_Source], levels: Sequence[Threshold]) -> tuple[float, bool]:
    """How far any of the levels is reached, or anyone dies, and whether a level is cut."""
    marked = [source.group.footprint(level) for source in sources for level in levels]
    lethal = [source.group.footprint() for source in sources]
    reach = max(float(footprint.reach.max()) for footprint in (*marked, *lethal))
    return reach, any(is_cut(each, each.reach).any() for each in marked or lethal)


def _spaced(reach: float, by_ratio: bool) -> Floats:
    """Rising distances of three figures, to somewhat past the reach."""
    places = (_RATIOS if by_ratio else _SHARES) * max(_BEYOND * reach, _SHORTEST)
    places = places[places >= 1.0] if by_ratio else places
    return np.unique([float(f"{place:.3g}") for place in places])


def _curves(
    source: _Source, scale: Threshold, distances: Floats, angle: float | None
) -> Iterator[tuple[str, Floats]]:
    """For each weather of a group, the highest values of its outcomes."""
    few, numbers = source.footprint.distinct
    batches = np.array_split(np.arange(few.size), 1 + few.size // _BATCH)
    values = np.vstack([_highest(few, scale, rows[:, None], distances, angle) for rows in batches])
    for weather in dict.fromkeys(source.group.weather):
        yield weather, np.fmax.reduce(values[np.unique(numbers[source.group.weather == weather])])


def _highest(
    footprint: Footprint, scale: Threshold, rows: np.ndarray, distances: Floats, angle: float | None
) -> Floats:
    """Shape (rows, distances): the highest value over the directions."""
    distance = distances + np.zeros(rows.shape)
    angles = [np.full((), each) for each in (ANGLES if angle is None else [angle])]
    angles = angles[: 1 if footprint.shape == "round" else None]
    if angle is None:
        ridges = (effect.ridge(rows, distance) for effect in footprint.effects)
        angles += [ridge for ridge in ridges if ridge is not None]
    most = np.full(distance.shape, np.nan)
    for off in angles:
        if scale == _LETHALITY:
            most = np.fmax(most, footprint.probability(rows, distance, off))
            continue
        for effect in footprint.effects:
            # An effect with a centre of its own is taken along the line through that centre.
            offset = 0.0 if effect.centre is None else np.hypot(*effect.centre.T)[rows]
            away = np.abs(distance - offset)
            value = effect.intensities(rows, away, off)[scale.intensity]
            most = np.fmax(most, np.where(away <= effect.extent()[rows], value, np.nan))
    if scale == _LETHALITY:
        ended = is_cut(footprint, footprint.reach)[rows] & (distance > footprint.reach[rows])
        most[ended] = _UNKNOWN
    return most
