"""What maps show of a site."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from riskgrid.core.locations import Location
from riskgrid.core.messages import localize
from riskgrid.site.description import Site
from riskgrid.site.places import RemarkedAttributes, remarks_of
from riskgrid.site.records import Feature, Record


def source_features(site: Site) -> list[Feature]:
    """The places where accidents happen, each once."""
    found: dict[bytes, Feature] = {}
    language = site.setting("site", "language")
    for record in site.all("scenario"):
        for place in record.places:
            name = place.name or localize(record.id, language)
            found.setdefault(place.geometry.wkb, Feature(name, place.geometry))
    return list(found.values())


def site_as_drawn(site: Site) -> Site:
    """Only what maps and drawings show of a site, which is quick to send to another process."""

    def bare(features: Sequence[Feature]) -> tuple[Any, ...]:
        marks = {marks: RemarkedAttributes({}, marks) for marks in map(remarks_of, features)}
        return tuple(Feature(f.name, f.geometry, marks[remarks_of(f)], nowhere) for f in features)

    nowhere = Location()
    records: dict[str, tuple[Record, ...]] = {
        name: (Record(name, site.table(name).values),) for name in ("site", "map", "grid")
    }
    regions = site.all("congested_region")
    records["congested_region"] = tuple(Record("", {}, bare(each.places)) for each in regions)
    records["scenario"] = (Record("", {}, bare(source_features(site))),)
    shapes = site.frame, bare(site.plan), site.boundary
    return Site(site.name, site.path, *shapes, records, site.inputs, backdrops=site.backdrops)


def without_grid(site: Site) -> Site:
    """Consequence zones owe nothing to the grid, so its bounds must not crop or hatch them."""
    return replace(site, records={**site.records, "grid": ()})
