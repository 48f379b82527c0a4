"""Explosions of drifting clouds, shared out by the congested regions that each wind takes them to.

Each part is one whole accident: the cloud's flash fire, and a blast in every region that it enters.
"""

from collections import ChainMap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, cast

import numpy as np
import shapely
from shapely.ops import substring

from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.messages import Message
from riskgrid.hazards.batch import Conditions, Limit
from riskgrid.hazards.cloud_blast import (
    CENTRE_KEYS,
    EXPLODING_MASS,
    SPACE_KEYS,
    disperses_before_exploding,
)
from riskgrid.hazards.dispersed import flammable_cloud
from riskgrid.hazards.model import models
from riskgrid.hazards.substances import has_property, property_column
from riskgrid.physics.integral.cloud import FlammablePart
from riskgrid.scenarios.model_calls import site_conditions, trial_batch
from riskgrid.scenarios.outcomes import Case, Names
from riskgrid.scenarios.overlap import Blast, Region, blasts_by_direction, burnable, cloud_span
from riskgrid.site.description import Site
from riskgrid.site.operation import weathers_during
from riskgrid.site.records import Record
from riskgrid.site.rose import ALWAYS, PERIODS
from riskgrid.site.weather import WeatherCase, period_cases

#: A line or an area near a region is cut into squares of half the cloud's reach, within these, m.
_SMALLEST_PIECE, _MOST_PIECES = 10.0, 12
#: The scenario's keys that the regions replace, and those that every blast needs.
_REPLACED = frozenset({"participation", *(key.name for key in SPACE_KEYS)})
_OF_THE_BLAST = frozenset(
    {"heat_of_combustion", "energy_factor", "explosion_class", "reactivity", "burning_velocity"}
    | {"richness", "on_ground", "probit", "injury_probit"}
)


def regions_of(site: Site) -> list[Region]:
    """Each feature of each `[[congested_region]]`."""
    return [
        Region(
            record.id if len(record.places) == 1 and "name" in record.values else name or record.id,
            outline,
            record,
        )
        for record in site.all("congested_region")
        for name, outline in {id(p): (p.name, p.geometry) for p in record.places}.values()
    ]


def _drifting_explosion(case: Case, conditions: Conditions) -> int | None:
    """Which of these effects, if any, is an explosion whose mass comes from a dispersed cloud."""
    for index, effect in enumerate(case.effects):
        model = models().get(effect.values.get("model", ""))
        keys = model.keys_by_name if model else {}
        if EXPLODING_MASS.name in keys and EXPLODING_MASS.name not in effect.values:
            model, batch = trial_batch(effect, case.inherited, conditions, [WeatherCase()])
            if model.weather(batch) == "stability":
                return index
    return None


def centred_at(effects: tuple[Record, ...], centre: complex | None) -> tuple[Record, ...]:
    """The effects, with their blasts at a place east + 1j·north of the source, if there is one."""
    if centre is None:
        return effects
    east, north = (key.name for key in CENTRE_KEYS)
    place = {east: float(centre.real), north: float(centre.imag)}
    return tuple(
        replace(effect, values={**place, **effect.values})
        if east in models()[effect.values["model"]].keys_by_name
        else effect
        for effect in effects
    )


class CongestedRegions:
    """Splits a site's cases by its regions. Call `finish` after the last of them."""

    def __init__(self, site: Site, diagnostics: Diagnostics) -> None:
        self._site, self._diagnostics, self._regions = site, diagnostics, regions_of(site)
        outlines = [region.outline for region in self._regions]
        shapely.prepare(outlines)
        self._tree, self._used = shapely.STRtree(outlines), False
        self._replaced: dict[str, None] = {}

    def split(self, cases: Iterable[Case]) -> list[Case]:
        """Each case's parts, whose frequencies add up to its own. They replace it in its tree."""
        if not disperses_before_exploding(site_conditions(self._site)):
            return list(cases)
        parts = {id(case): (case, self._split(case)) for case in cases}
        for root in {case.incident for case, _ in parts.values() if case.incident}:
            for node in root.walk():
                node.cases = [p for c in node.cases for p in parts.get(id(c), (c, [c]))[1]]
        return [part for _, found in parts.values() for part in found]

    def _split(self, case: Case) -> list[Case]:
        if not self._regions and case.participating_mass is None:
            return [case]
        index = _drifting_explosion(case, site_conditions(self._site))
        if index is None:
            return [case]
        effect, weathers = case.effects[index], self._weathers(case)
        setting = site_conditions(self._site), weathers, case.form, case.geometry.area or np.nan
        model, batch = trial_batch(effect, case.inherited, *setting)
        if not self._regions or any(key.name in effect.values for key in CENTRE_KEYS):
            blast = model.effects(batch)[0]
            case.participating_mass = float(blast.constants()["fuel_mass"].max())
            return [case]
        self._used = True
        stated = _REPLACED.intersection(effect.values)
        self._replaced |= {k: None for k in stated if effect.origin_of(k).kind != "preset"}
        clouds = flammable_cloud(replace(batch, constants=model.constants)).parts
        if has_property(batch, "heat_of_combustion"):
            heat = float(property_column(batch, "heat_of_combustion")[0])
            clouds = [tuple(burnable(part, heat) for part in cloud) for cloud in clouds]
        return [
            part
            for weather, cloud in zip(weathers, clouds, strict=True)
            for part in self._split_in_weather(case, index, weather, cloud)
        ]

    def adopt(self, other: "CongestedRegions") -> None:
        """Count what another has split as split here, for the warnings of `finish`."""
        self._used |= other._used
        self._replaced |= other._replaced

    def finish(self) -> None:
        if self._regions and not self._used:
            self._diagnostics.warn("scenarios.idle_regions", where=self._regions[0].record.origin)
        if self._replaced:
            keys = [f"`{key}`" for key in sorted(self._replaced)]
            self._diagnostics.warn("scenarios.replaced_by_regions", keys=keys)

    def _weathers(self, case: Case) -> list[WeatherCase]:
        """The weathers among which a case is still to be shared, with their shares of it."""
        weather = case.weather
        period = weather.period if weather else ALWAYS
        if weather is None or (period != ALWAYS and weather.name == PERIODS[period]):
            weathers = period_cases(self._site, "stability", period, self._diagnostics)
            return weathers_during(self._site, case.hours, weathers, self._diagnostics)
        return [replace(weather, share=1.0)]

    def _split_in_weather(
        self, case: Case, index: int, weather: WeatherCase, cloud: Sequence[FlammablePart]
    ) -> Iterator[Case]:
        (start, reach), rose = cloud_span(cloud), case.directions or weather.directions
        whole = replace(case, weather=weather, frequency=case.frequency * weather.share)
        pieces = [(case.geometry, 1.0)]
        if case.form in ("line", "area"):
            near = self._tree.geometries[self._tree.query(case.geometry, "dwithin", reach)]
            pieces = _cut_near(case.geometry, near, reach)
        for geometry, part in pieces:
            source = geometry.centroid
            # What is left of a line lies out of reach, though its centroid may not.
            in_reach = self._tree.query(geometry, "dwithin", reach * 0.99)
            regions = [self._regions[number] for number in np.sort(in_reach)]
            limits = case.limits
            if any(source.hausdorff_distance(region.outline) < start for region in regions):
                limits += (Limit("limits.region_passed", understates=True),)
            turn = float(self._site.frame.north_at(np.array([source.x]), np.array([source.y]))[0])
            for share, directions, blasts in blasts_by_direction(
                cloud, source, regions, rose, turn
            ):
                found = replace(_with_blasts(whole, index, blasts), limits=limits)
                found.frequency *= part * share
                found.geometry, found.directions = geometry, directions or case.directions
                if case.form in ("line", "area") and any(b.centre is not None for b in blasts):
                    found.geometry, found.form = source, "point"
                    if shapely.minimum_bounding_radius(geometry) > reach / 2:
                        found.limits += (Limit("limits.coarse_source"),)
                yield found


def _cut_near(
    source: shapely.Geometry, outlines: np.ndarray, reach: float
) -> list[tuple[shapely.Geometry, float]]:
    """A line's or an area's pieces within reach of these outlines, then its rest, with shares."""
    if not len(outlines) or not reach:
        return [(source, 1.0)]
    is_line = shapely.get_dimensions(source) == 1
    zone = shapely.union_all(shapely.buffer(outlines, reach, quad_segs=16))
    pieces: list[shapely.Geometry] = []
    near = source.intersection(zone)
    for part in shapely.get_parts(shapely.line_merge(near) if is_line else near):
        side = max(reach / 2, _SMALLEST_PIECE)
        if is_line:
            ends = np.linspace(0, part.length, min(int(part.length / side) + 1, _MOST_PIECES) + 1)
            pieces += [substring(part, start, end) for start, end in pairwise(ends)]
        elif part.area:
            side = max(side, np.sqrt(part.envelope.area / _MOST_PIECES))
            west, south, east, north = part.bounds
            x, y = np.meshgrid(np.arange(west, east, side), np.arange(south, north, side))
            pieces += list(
                shapely.intersection(shapely.box(x, y, x + side, y + side), part).ravel()
            )
    pieces.append(source.difference(zone))
    sizes = (shapely.length if is_line else shapely.area)(pieces)
    found = zip(pieces, sizes / sizes.sum(), strict=True)
    return [(piece, float(share)) for piece, share in found if share > 0]


def _with_blasts(case: Case, index: int, blasts: Sequence[Blast]) -> Case:
    """The case with its explosion's mass and place stated. The first blast keeps the cloud."""
    effect = case.effects[index]
    cloud = {key: value for key, value in effect.values.items() if key not in _REPLACED}
    of_fuel = {k: v for k, v in cloud.items() if k in _OF_THE_BLAST | {"model", "substance"}}
    records: list[Record] = []
    for blast in blasts:
        region = blast.region.record
        own: dict[str, Any] = {k: v for k, v in region.values.items() if k in _REPLACED}
        origins: Any = {key: region.origin_of(key) for key in own}
        own[EXPLODING_MASS.name] = blast.mass
        values = (of_fuel if records else cloud) | own
        origins = ChainMap(origins, cast(Any, effect.origins))
        records += centred_at((replace(effect, values=values, origins=origins),), blast.centre)
    records = records or [replace(effect, values=cloud | {EXPLODING_MASS.name: 0.0})]
    label = Names.translated(Message("trees.no_region").text)
    if blasts:
        each = zip(*(Names.of(blast.region.name).texts for blast in blasts), strict=False)
        label = Names(tuple(map(" + ".join, each)))
    return replace(
        case,
        names=case.names.joined(label),
        effects=(*case.effects[:index], *records, *case.effects[index + 1 :]),
        # Which of the fuel's keys are read depends on the region.
        inherited=case.inherited | _OF_THE_BLAST.intersection(cloud),
        participating_mass=sum(blast.mass for blast in blasts),
    )
