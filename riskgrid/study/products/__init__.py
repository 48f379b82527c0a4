"""The products of a run: each writes some files from the `StudyResult`, and computes nothing."""

import time
from collections.abc import Callable
from typing import NamedTuple

from riskgrid.core.memory import release_freed_memory
from riskgrid.core.progress import Stage
from riskgrid.study.context import Part, Study
from riskgrid.study.products import (
    decisions,
    domino,
    failures,
    field,
    maps,
    people,
    reports,
    rooms,
    situations,
)

#: A product that takes fewer seconds has freed too little memory to be worth giving back.
_LONG = 0.3


class Product(NamedTuple):
    #: The catalogue `run` names its stage as `writing_<name>`.
    name: str
    write: Callable[[Study], None]
    #: The folders that get it, where a site is in sheets.
    parts: tuple[Part, ...]
    #: Whether `--only rasters` keeps it.
    is_raster: bool = False


#: In the order of writing, which is that of the warnings and of the summary's keys. Pictures
#: come early, to be drawn while the rest is computed. The reports are last, as they show the
#: warnings and the pictures of all the others.
PRODUCTS = (
    Product("rose_chart", maps.write_rose_chart, ("whole",)),
    Product("rasters", field.write_risk, ("sheet",), is_raster=True),
    Product("plan", field.write_plan, ("sheet",), is_raster=True),
    Product("sheltered", field.write_sheltered, ("sheet",), is_raster=True),
    Product("split", field.write_splits, ("sheet",), is_raster=True),
    Product("harm_rasters", field.write_harms, ("sheet",), is_raster=True),
    Product("weather", field.add_weather, ("sheet", "whole"), is_raster=True),
    Product("contours", field.write_contours, ("sheet",)),
    Product("exchange", field.write_exchange, ("sheet",)),
    Product("maps", maps.write_maps, ("sheet",)),
    Product("harm_maps", maps.write_harm_maps, ("sheet",)),
    Product("causes", reports.find_causes, ("whole",)),
    Product("updates", failures.write_updates, ("whole",)),
    Product("people", people.write_people, ("whole",)),
    # These need the people, who are of the whole, and a grid, which is of a sheet.
    Product("people_rasters", field.write_people_rasters, ()),
    Product("shelter_table", people.write_shelter_table, ("sheet",)),
    Product("damage", people.write_damage, ("whole",)),
    Product("rooms", rooms.write_rooms, ("whole",)),
    Product("domino", domino.write_domino, ("whole",)),
    Product("consequences", maps.write_consequences, ("whole",)),
    Product("situational_plans", situations.write_situational_plans, ("whole",)),
    Product("effects", maps.write_effect_curves, ("whole",)),
    Product("money", decisions.write_money, ("whole",)),
    Product("land_use", decisions.write_land_use, ("whole",)),
    Product("building_loads", decisions.write_building_loads, ("whole",)),
    Product("alarp", decisions.write_alarp, ("whole",)),
    Product("analysis", reports.write_analyses, ()),
    Product("reports", reports.write_reports, ("whole",)),
)


def write_products(study: Study) -> None:
    """Write all that belongs in the study's folder. Some of it comes with `study.collect`."""
    for product in PRODUCTS:
        if study.part in (None, *product.parts) and (product.is_raster or not study.only_rasters):
            study.result.progress(Stage(f"run.writing_{product.name}"), 0, 0)
            start = time.monotonic()
            product.write(study)
            if time.monotonic() > start + _LONG:
                release_freed_memory()
