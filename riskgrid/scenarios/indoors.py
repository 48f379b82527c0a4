"""Units that stand in a room: their spills lie on its floor, and their gas leaves by its vent."""

import shapely

from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.scenarios.end_states import describes_release
from riskgrid.site.description import Site
from riskgrid.site.records import Feature, Record
from riskgrid.site.rooms import Room, Rooms, constants_of, rooms_of
from riskgrid.site.shelters import first_names
from riskgrid.source_term.parameters import ResolvedParameters


class Indoors:
    """Gives each unit the values of the room that it stands in."""

    def __init__(self, site: Site, diagnostics: Diagnostics) -> None:
        self._rooms, self._diagnostics = rooms_of(site), diagnostics
        self._constant = constants_of(site, diagnostics)
        self._records: dict[Room, Record] = {}
        #: The names of those that stand in a room.
        self.units: dict[str, None] = {}
        #: To add to the plan: a room's walls hold a spill as a bund's do.
        self.floors = [Feature("", room.polygon, {"kind": "bund"}) for room in self._rooms.all]

    def housed(self, params: ResolvedParameters) -> ResolvedParameters:
        """With the room's values for the keys that the user leaves out."""
        if not self._rooms.all or (room := room_of(self._rooms, params)) is None:
            return params
        if room not in self._records:
            self._records[room] = self._record(room, params.unit.id)
        self.units[params.unit.id] = None
        record, stated = self._records[room], params.stated
        free = (k for k in record.values if k not in stated or stated[k].origin.kind == "preset")
        return params.over(dict.fromkeys(free, record))

    def floor_under(self, params: ResolvedParameters) -> shapely.Polygon | None:
        """All that lies within the walls of a unit's room."""
        if not self._rooms.all or (room := room_of(self._rooms, params)) is None:
            return None
        part = min(shapely.get_parts(room.polygon), key=params.unit_source.geometry.distance)
        return shapely.Polygon(part.exterior)

    def warn(self) -> None:
        if self.units:
            self._diagnostics.warn("buildings.units_indoors", names=first_names([*self.units]))

    def _record(self, room: Room, unit: str) -> Record:
        stated, origin = room.record.values, room.record.origin
        if "air_changes" not in stated:
            raise InputError.at(origin, "buildings.no_air_changes", name=room.name, unit=unit)
        values = {
            "room_volume": room.volume,
            "air_changes": stated["air_changes"],
            "vent_height": stated.get("vent_height", 0.0),
            "evaporation_factor": stated.get("evaporation_factor", 1.0),
            "spreading": float(self._constant("room_spreading")),
        }
        return Record(room.name, values, origin=origin)


def room_of(rooms: Rooms, params: ResolvedParameters) -> Room | None:
    """The room of a unit. A scenario that states its model's own values is taken as it stands."""
    return rooms.around(params.unit_source.geometry) if describes_release(params) else None
