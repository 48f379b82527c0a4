"""The maps of risk and of other harms, the consequence zones, and the wind rose."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import shapely

from riskgrid.core.messages import Message, text
from riskgrid.core.progress import Stage
from riskgrid.export.files import write_csv
from riskgrid.export.vectors import write_layer
from riskgrid.hazards.thresholds import Level
from riskgrid.report import drawings
from riskgrid.report.maps.colours import ColourScale, fitted_scale
from riskgrid.report.maps.layout import PageLayout
from riskgrid.report.maps.pages import plan_pages, whole_page, zones_page
from riskgrid.results.consequences import ConsequenceZone
from riskgrid.results.harms import harm_stem, harm_title, requested_harms, unit_text
from riskgrid.results.limit_zones import limit_codes
from riskgrid.scenarios.model_limits import ModelLimit, limits_of
from riskgrid.site.description import Site, conversion_of
from riskgrid.site.weather import rose_of, weather_label
from riskgrid.study.context import Study
from riskgrid.study.summary import MapPageSummary


def write_maps(study: Study) -> None:
    site, result, overview = study.drawn_site, study.result, study.result.risk.downsampled
    pages = plan_pages(site, overview, result.contours, result.diagnostics)
    scale = _fill(study, fitted_scale(overview.values, result.levels, study.language))
    entries, rasters = list[MapPageSummary](), drawings.ViewRasters()
    names: dict[PageLayout, str | None] = {}
    for index, page in enumerate(pages):
        result.progress(Stage("run.stage_maps"), index, len(pages))
        for view in page.views if scale else ():
            rasters.add(view, result.close_up(view.ground().bounds, 2 * view.half.max()))
        view = page.views[0]
        entries.append({"shows": page.kind, "sheet": page.page.name, "scale": view.scale})
        if view.cluster:
            entries[-1]["cluster"] = view.cluster
        name = "_".join(map(str, filter(None, (page.kind, view.cluster))))
        names[page] = None if page.kind == "strips" else f"map_{name}.png" if index else "map.png"
    title = site.setting("map", "title") or text("maps.title", study.language)
    shown = drawings.FieldMap(names, rasters, result.contours, title, scale, _footnotes(study))
    study.write_map("map.pdf", drawings.write_field_map, shown, pngs=filter(None, names.values()))
    study.summary["maps"] = study.maps[""] = entries


def _fill(study: Study, scale: ColourScale | None) -> ColourScale | None:
    return scale if study.site.setting("map", "fill") else None


def _footnotes(study: Study) -> list[str]:
    result, method = study.result, Message(f"maps.{conversion_of(study.site)}")
    holds = {
        "maps.no_contours": all(contour.zone.is_empty for contour in result.contours),
        "maps.partial": any(contour.partial for contour in result.contours),
        "maps.cut": bool(result.levels_at_cut),
    }
    notes = (text(code, study.language) for code in holds if holds[code])
    return [text("maps.method", study.language, step=result.step, method=method), *notes]


def write_rose_chart(study: Study) -> None:
    if (rose := rose_of(study.site, study.result.diagnostics)) is not None:
        study.write_aside("wind_rose.png", drawings.write_rose, rose, study.language)


def write_harm_maps(study: Study) -> None:
    for harm in requested_harms(study.site):
        gridded, language = study.result.gridded(harm), study.language
        overview, levels = gridded.downsampled, gridded.automatic_levels
        scale = fitted_scale(overview.values, levels, language)
        scale = _fill(study, scale and replace(scale, label=text("requested.per_year", language)))
        contours, title = gridded.trace_contours(levels), harm_title(harm, language)
        cut = study.summary["requested"][f"{harm_stem(harm)}.tif"]["cut"]
        notes = [text("requested.map_cut_note", language)] * cut
        if isinstance(harm, Level) and harm.intensity == "concentration":
            notes.append(text("requested.concentration_note", language))
        page, rasters = whole_page(study.drawn_site, overview, contours), drawings.ViewRasters()
        rasters.add(page.views[0], overview)
        shown = drawings.FieldMap({page: None}, rasters, contours, title, scale, notes)
        study.write_map(f"{harm_stem(harm)}.png", drawings.write_field_map, shown)


def write_consequences(study: Study) -> None:
    site, zones = study.site, study.result.consequence_zones
    if not zones:
        return
    header = "name", "outcome", "frequency", "quantity", "level", "distance", "cut", "model_limits"
    rows = (
        (
            *(zone.name, reach.outcome, reach.frequency, zone.quantity, zone.level),
            *(round(reach.distance, 2), int(reach.cut)),
            limit_codes(limit for limit in limits_of(site) if reach.id in limit.outcomes),
            *(unit_text(zone.threshold), reach.substance),
        )
        for zone in zones
        for reach in zone.distances
    )
    write_csv(study.folder / "consequences.csv", (*header, "unit", "substance"), rows)
    _write_consequence_layers(study, zones)
    _write_consequence_maps(study, zones)
    study.summary["consequences"] = [
        {
            "name": zone.name,
            "quantity": zone.quantity,
            "level": zone.level,
            "unit": unit_text(zone.threshold),
            "distance": zone.distance,
            "cut": zone.cut,
            "model_limits": [limit.code for limit in _limits_on(site, zone)],
        }
        for zone in zones
    ]


def _limits_on(site: Site, zone: ConsequenceZone) -> list[ModelLimit]:
    ids = {reach.id for reach in zone.distances}
    return [limit for limit in limits_of(site) if not ids.isdisjoint(limit.outcomes)]


def _write_consequence_layers(study: Study, zones: Sequence[ConsequenceZone]) -> None:
    fields = {
        "name": np.array([zone.name for zone in zones], dtype=object),
        "quantity": np.array([zone.quantity for zone in zones], dtype=object),
        "level": np.array([zone.level for zone in zones], dtype=float),
    }
    marks = {
        "cut": np.array([zone.cut for zone in zones], dtype=np.int32),
        "model_limits": np.array([limit_codes(_limits_on(study.site, z)) for z in zones], object),
        "unit": np.array([unit_text(zone.threshold) for zone in zones], dtype=object),
    }
    for layer, extra in (
        ("envelope", {"distance": np.array([zone.distance for zone in zones])}),
        ("footprint", {"outcome": np.array([zone.worst for zone in zones], dtype=object)}),
    ):
        shapes = [shapely.MultiPolygon(list(shapely.get_parts(getattr(z, layer)))) for z in zones]
        path, crs = study.folder / "consequences.gpkg", study.site.frame.crs
        write_layer(path, layer, "MultiPolygon", shapes, {**fields, **extra, **marks}, crs)


def _write_consequence_maps(study: Study, zones: Sequence[ConsequenceZone]) -> None:
    by_page, pages = defaultdict(list), []
    for zone in zones:
        by_page[zone.name, zone.quantity, zone.worst].append(zone)
    entries = study.summary["consequence_maps"] = []
    for number, ((name, quantity, _), shown) in enumerate(by_page.items(), 1):
        limits = [limit.label for limit in _limits_on(study.site, shown[0])]
        layout = zones_page(study.drawn_site, shown[0].envelope)
        file = "consequences.png" if number == 1 else f"consequences_{number}.png"
        pages.append((file, layout, shown, limits))
        about = {"shows": quantity, "sheet": layout.page.name, "scale": layout.views[0].scale}
        entries.append(cast(Any, {"name": name, **about, "picture": file}))
    pngs = (entry["picture"] for entry in entries)
    study.write_map("consequences.pdf", drawings.write_consequence_maps, pages, pngs=pngs)


def write_effect_curves(study: Study) -> None:
    """effects.csv, and a chart for each name in `consequences`."""
    if not any((every := study.result.effect_curves).values()):
        return
    rows = (
        (name, curves.quantity, curves.unit, curves.substance, label, distance, f"{value:.5g}")
        for name, each in every.items()
        for curves in each
        for weather, values in curves.by_weather.items()
        for label in [weather_label(weather, study.language)]
        for distance, value in zip(curves.distances.tolist(), values.tolist(), strict=True)
        if not math.isnan(value)
    )
    header = "name", "quantity", "unit", "substance", "weather", "distance", "value"
    write_csv(study.folder / "effects.csv", header, rows)
    for number, (name, each) in enumerate(every.items(), 1):
        if each:
            file = f"effects_{number}.png"
            study.write_aside(file, drawings.write_effects_chart, name, each, study.language)
