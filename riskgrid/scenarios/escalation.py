"""The neighbouring places and units that an escalation spreads to."""

from collections import defaultdict
from functools import cached_property

from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Location
from riskgrid.schema.spelling import suggestion
from riskgrid.site.description import Site
from riskgrid.site.places import wildcard
from riskgrid.site.records import Record
from riskgrid.site.sources import Source, make_unique, sources_of


class Neighbours:
    """The neighbours of one site's escalations, each looked up once."""

    def __init__(self, site: Site, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._site = site
        self._named: dict[int, list[tuple[Source, Record | None]]] = {}
        self._reaches_any: dict[Location, bool] = defaultdict(bool)

    @property
    def asked(self) -> bool:
        """Whether any escalation has been met."""
        return bool(self._named)

    @cached_property
    def _units(self) -> list[tuple[Source, Record]]:
        return [
            (source, record)
            for record in self._site.all("scenario")
            if "preset" in record.values and record.places
            for source in sources_of(record, self._diagnostics)
        ]

    def reached(self, source: Source, escalation: Record) -> list[tuple[Source, Record | None]]:
        """The neighbours within reach of a source, each with the unit that stands there.

        An escalation that names no neighbour happens at the source itself.
        """
        if id(escalation) not in self._named:
            self._named[id(escalation)] = self._find_named(escalation)
        named, within = self._named[id(escalation)], escalation.values.get("within")
        if not named:
            return [(source._replace(label=""), self._unit_at(source, escalation))]
        near = [
            (other, unit)
            for other, unit in named
            if other.geometry != source.geometry
            and (within is None or other.geometry.distance(source.geometry) <= within)
        ]
        self._reaches_any[escalation.origin] |= bool(near)
        return near

    def warn_of_unreached(self) -> None:
        """Warn of each escalation that has no neighbour within reach of any of its sources."""
        for origin, reaches_any in self._reaches_any.items():
            if not reaches_any:
                self._diagnostics.warn("scenarios.no_neighbour", place=origin, where=origin)

    def _find_named(self, escalation: Record) -> list[tuple[Source, Record | None]]:
        found: list[tuple[Source, Record | None]] = []
        if escalation.places:
            sources = sources_of(escalation, self._diagnostics)
            found += [(source, self._unit_at(source, escalation)) for source in sources]
        for pattern in escalation.values.get("unit", ()):
            units = [
                (source._replace(name=source.name or unit.id), unit)
                for source, unit in self._units
                if wildcard(pattern).fullmatch(unit.id)
            ]
            if not units:
                hint = suggestion(pattern, (unit.id for _, unit in self._units))
                origin = escalation.origin_of("unit")
                raise InputError.at(origin, "scenario_faults.no_unit", name=pattern, hint=hint)
            found += units
        if not found and "within" in escalation.values:
            raise InputError.at(escalation.origin_of("within"), "scenario_faults.no_neighbours")
        found = list({source.geometry: (source, unit) for source, unit in found}.values())
        labels = make_unique([source.name for source, _ in found])
        return [
            (source._replace(label=label if source.name or len(found) > 1 else ""), unit)
            for (source, unit), label in zip(found, labels, strict=True)
        ]

    def _unit_at(self, source: Source, escalation: Record) -> Record | None:
        units = [unit for other, unit in self._units if other.geometry == source.geometry]
        if len(units) > 1:
            names = [unit.id for unit in units]
            raise InputError.at(escalation.origin, "scenario_faults.shared_place", names=names)
        return units[0] if units else None
