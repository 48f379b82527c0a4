"""The ground where a known limit of the models applies, and the places and people on it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from riskgrid.core.arrays import Bools, Objects
from riskgrid.hazards.footprint import Harm
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.scenarios.model_limits import ModelLimit, limits_of
from riskgrid.site.description import Site, per_site
from riskgrid.site.people import EVERYONE, subgroups_of

#: A limit that may understate the harm bears out to this many reaches, and this many metres more.
_REACHES, _MARGIN = 3.0, 100.0
#: A buffer's chords lie inside its circle, by less than this factor.
_CHORDS = 1.01


class _Zone(NamedTuple):
    limit: ModelLimit
    #: The kinds of effect of the outcomes whose ground this is.
    kinds: frozenset[str]
    ground: Geometry


def ground_within(sources: Iterable[Geometry], radii: list[float], quad_segs: int = 8) -> Geometry:
    """The union of the sources' buffers. A repeated source is buffered once, by its widest."""
    widest: dict[Geometry, float] = {}
    for source, radius in zip(sources, radii, strict=True):
        widest[source] = max(widest.get(source, 0.0), radius)
    return shapely.union_all(shapely.buffer([*widest], [*widest.values()], quad_segs=quad_segs))


def _zones_of(site: Site, harm: Harm) -> list[_Zone]:
    outcomes, zones = outcomes_of(site), []
    for limit in limits_of(site):
        affected = np.array([case.id in limit.cases for case in outcomes.cases])
        for group in outcomes:
            rows = np.flatnonzero(affected[group.case])
            if not len(rows) or not group.footprint(harm).parts:
                continue
            reach = group.footprint(harm).reach[rows]
            radii = _REACHES * reach + _MARGIN if limit.understates else _CHORDS * reach
            ground = ground_within(group.geometry[rows], radii.tolist())
            shapely.prepare(ground)
            zones.append(_Zone(limit, frozenset(e.kind for e in group.effects), ground))
    return zones


@per_site
def _lethal_zones(site: Site) -> list[_Zone]:
    return _zones_of(site, "death")


def _match_places(site: Site, zones: Iterable[_Zone], places: Objects) -> dict[str, Bools]:
    """By the code of each limit, which of the places it bears on."""
    touched = {limit.code: np.zeros(len(places), dtype=bool) for limit in limits_of(site)}
    for zone in zones:
        left = ~touched[zone.limit.code]
        touched[zone.limit.code][left] = shapely.intersects(zone.ground, places[left])
    return touched


def limits_on_any(site: Site, places: Objects, without: Sequence[str] = ()) -> list[ModelLimit]:
    """The limits that bear on any of the places, when the kinds of effect `without` do no harm."""
    zones = (zone for zone in _lethal_zones(site) if zone.kinds.difference(without))
    touched = _match_places(site, zones, places)
    return [limit for limit in limits_of(site) if touched[limit.code].any()]


def limits_on_each(
    site: Site, places: Sequence[Geometry] | Objects, harms: Sequence[Harm] = ()
) -> list[list[ModelLimit]]:
    """For each place, the limits that bear on those harms there; left out: on death."""
    zones = [z for harm in harms for z in _zones_of(site, harm)] if harms else _lethal_zones(site)
    touched = _match_places(site, zones, np.array(places, dtype=object))
    limits = limits_of(site)
    return [[limit for limit in limits if touched[limit.code][n]] for n in range(len(places))]


@per_site
def limits_by_subgroup(site: Site) -> list[list[ModelLimit]]:
    """For each subgroup in the site's order, the limits that bear on any of its places."""
    return [
        limits_on_any(site, np.concatenate([p.geometries[p.counts > 0] for p in subgroup.places]))
        for subgroup in subgroups_of(site)
    ]


def limits_of_group(site: Site, group: str) -> list[ModelLimit]:
    """The limits that bear on any subgroup of a group, or of `all`."""
    pairs = zip(subgroups_of(site), limits_by_subgroup(site), strict=True)
    codes = {limit.code for s, limits in pairs if group in (EVERYONE, s.group) for limit in limits}
    return [limit for limit in limits_of(site) if limit.code in codes]


def limits_by_point(site: Site) -> list[list[ModelLimit]]:
    """For each point of interest, the limits that bear on any part of it."""
    return limits_on_each(site, [p.geometry for record in site.all("point") for p in record.places])


def limit_codes(limits: Iterable[ModelLimit]) -> str:
    """The limits as a cell of a CSV file or a field of a layer."""
    return " ".join(limit.code for limit in limits)
