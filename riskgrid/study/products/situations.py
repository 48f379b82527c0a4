"""The situational plans, as PDF, PNG, DXF and GeoPackage."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import shapely

from riskgrid.core.diagnostics import Diagnostics
from riskgrid.export.vectors import write_layer
from riskgrid.export.zone_drawings import Sheet, write_zones_dxf
from riskgrid.report import drawings
from riskgrid.results.accidents import Casualties
from riskgrid.results.harms import level_label, unit_text
from riskgrid.results.limit_zones import limit_codes
from riskgrid.results.scenario_codes import end_state_components
from riskgrid.results.situations import (
    Situation,
    people_within,
    situations_of,
    wants_situational_plans,
)
from riskgrid.site.shelters import first_names
from riskgrid.site.weather import rose_of
from riskgrid.study.context import Study


def write_situational_plans(study: Study) -> None:
    site, result = study.site, study.result
    if not wants_situational_plans(site):
        return
    from riskgrid.report.maps.layout import PageLayout
    from riskgrid.report.maps.situational import pages_of, plan_layout, plan_sheet

    risk = result.people.risk if result.people else None
    situations = situations_of(site, risk, result.progress)
    drawn = {situation.component for situation in situations}
    if left := [name for name in dict.fromkeys(end_state_components(site)) if name not in drawn]:
        result.diagnostics.warn("situations.harmless", names=first_names(left))
    if not situations:
        return
    entries = [_describe(situation, study.language) for situation in situations]
    pages: list[tuple[Situation, Sheet, PageLayout, str]] = []
    for situation, entry in zip(situations, entries, strict=True):
        for zones in pages_of(situation):
            layout = plan_layout(site, situation, zones)
            sheet = plan_sheet(site, situation, zones, layout, risk.population if risk else None)
            file = f"situational_plan_{len(pages) + 1}.png"
            pages.append((situation, sheet, layout, file))
            about = {"shows": zones[0].quantity, "sheet": layout.page.name, "scale": sheet.scale}
            entry["pages"].append({**about, "picture": file})

    sheets, rose = [sheet for _, sheet, _, _ in pages], rose_of(site, Diagnostics())
    write, pngs = drawings.write_situational_plans, (file for *_, file in pages)
    study.write_map("situational_plans.pdf", write, rose, pages, pngs=pngs)
    study.write_aside("situational_plans.dxf", write_zones_dxf, study.drawn_site, sheets, "PLAN")
    _write_layers(study, situations, entries, sheets)
    study.summary["situational_plans"] = cast(Any, entries)


def _describe(situation: Situation, language: str) -> dict[str, Any]:
    toll, centre = situation.casualties, situation.source.centroid
    named = "component", "role", "code", "name", "frequency", "mass", "weather", "wind_from"
    return {
        **{key: getattr(situation, key) for key in named},
        "x": centre.x,
        "y": centre.y,
        **(toll._asdict() if toll else dict.fromkeys(Casualties._fields)),
        "model_limits": [limit.code for limit in situation.limits],
        "zones": [
            {
                "quantity": zone.quantity,
                "level": zone.level,
                "unit": unit_text(zone.threshold),
                "label": level_label(zone.threshold).text(language),
                "distance": zone.distance,
                "area": zone.footprint.area,
                "cut": zone.cut,
            }
            for zone in situation.zones
        ],
        "pages": [],
    }


def _write_layers(
    study: Study,
    situations: Sequence[Situation],
    entries: Sequence[dict[str, Any]],
    sheets: Sequence[Sheet],
) -> None:
    def write(layer: str, kind: str, shapes: Sequence[Any], rows: Sequence[dict[str, Any]]) -> None:
        columns = {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}
        fields = {
            key: np.array(column, object if isinstance(column[0], str) else float)
            for key, column in columns.items()
        }
        if "cut" in fields:
            fields["cut"] = fields["cut"].astype(np.int32)
        if rows:
            path = study.folder / "situational_plans.gpkg"
            write_layer(path, layer, kind, shapes, fields, study.site.frame.crs)

    zones = [zone.footprint for situation in situations for zone in situation.zones]
    rows = [
        {key: entry[key] for key in ("component", "role", "code", "name")} | zone
        for entry in entries
        for zone in entry["zones"]
    ]
    write("zones", "MultiPolygon", zones, rows)
    rows = [
        {key: value for key, value in entry.items() if not isinstance(value, list)}
        | {"model_limits": limit_codes(situation.limits)}
        for situation, entry in zip(situations, entries, strict=True)
    ]
    write("accidents", "Point", [situation.source.centroid for situation in situations], rows)
    if study.result.people and (risk := study.result.people.risk):
        ground = shapely.union_all([sheet.ground for sheet in sheets])
        found = people_within(risk.population, ground)
        for dimension, kind in enumerate(("Point", "LineString", "Polygon")):
            alike = [pair for pair in found if shapely.get_dimensions(pair[0]) == dimension]
            gather = getattr(shapely, f"Multi{kind}")
            shapes = [gather(shapely.get_parts(shape).tolist()) for shape, _ in alike]
            layer = f"people_{('points', 'lines', 'areas')[dimension]}"
            write(layer, f"Multi{kind}", shapes, [{"people": count} for _, count in alike])
