"""`[report]`: which documents to write, and what to work through in them."""

from typing import Any

from riskgrid.errors import Findings, suggestion
from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.values import parse_value
from riskgrid.site.block import Block
from riskgrid.site.blocks.results import is_named, no_such_scenario
from riskgrid.site.cases import site_cases
from riskgrid.site.model import Site

FORMATS = ("html", "docx", "xlsx")
_FORMAT = Key("formats", "", "choice", choices={"html": (), "docx": ("Word",), "xlsx": ("Excel",)})
_COORDINATES = Key("point", "", "numbers", "length", -1e8, 1e8)
_NAMED = 5


def _parse_formats(raw: Any) -> tuple[str, ...]:
    return tuple(parse_value(_FORMAT, part) for part in (raw if type(raw) is list else [raw]))


def _parse_point(raw: Any) -> str | tuple[float, ...]:
    if isinstance(raw, str):
        return raw
    if type(raw) is not list or len(raw) != 2:
        raise BadValueError("give the name of a [[point]], or its coordinates as [x, y].")
    return parse_value(_COORDINATES, raw)


_KEYS = (
    Key(
        "formats",
        'the documents to write: any of "html", "docx" and "xlsx".',
        "custom",
        default=FORMATS,
        aliases=("форматы",),
        parse=_parse_formats,
    ),
    Key(
        "point",
        "the point whose risk is worked by hand: the name of a [[point]], or [x, y].",
        "custom",
        aliases=("точка",),
        parse=_parse_point,
    ),
    Key(
        "grids",
        "the scenario whose distance, probability and risk go into tables.xlsx node by node.",
        "text",
        aliases=("сетки",),
    ),
    Key(
        "grid_step",
        "the distance between those nodes, m; left out: about 40 nodes across the reach.",
        quantity="length",
        low=1e-3,
        high=1e4,
        aliases=("шаг сеток",),
    ),
)


def _check(site: Site, findings: Findings) -> None:
    table = site.table("report")
    point, grids = table.values.get("point"), table.values.get("grids")
    if isinstance(point, str):
        known = [record.id for record in site.all("point") if len(record.places) == 1]
        if point not in known:
            hint = suggestion(point, known) or " Add one, or give the coordinates as [x, y]."
            message = f'no [[point]] with one place is named "{point}".{hint}'
            findings.fault(table.origin_of("point"), message)
    if grids is None:
        if "grid_step" in table.values:
            findings.fault(table.origin_of("grid_step"), "it serves `grids`. Give that too.")
    elif "xlsx" not in site.setting("report", "formats"):
        findings.fault(table.origin_of("grids"), 'they go into tables.xlsx. Add "xlsx" to formats.')
    elif message := _fault_of_grids(site, grids):
        findings.fault(table.origin_of("grids"), message)


def _fault_of_grids(site: Site, name: str) -> str:
    faults = Findings()
    cases = site_cases(site, faults)
    places = {case.geometry: case.id for case in cases if is_named(case, name)}
    if faults.faults or len(places) == 1:
        return ""
    if places:
        some = ", ".join(f'"{own}"' for own in list(places.values())[:_NAMED])
        return f'"{name}" happens at {len(places)} places. Name one of them, such as {some}.'
    return no_such_scenario(name, cases)


BLOCKS = (Block("report", lambda: _KEYS, check=_check),)
