"""The sheets of an uploaded table, the block that each is for, and the key of each column."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Location
from riskgrid.readers.records.blocks import read_block
from riskgrid.readers.records.columns import ColumnMatcher
from riskgrid.readers.records.inline import PLACE_NAMES
from riskgrid.readers.tables.layout import find_header
from riskgrid.readers.tables.read import read_sheets
from riskgrid.readers.tables.worksheet import Worksheet
from riskgrid.readers.wind.layout import COLUMNS, WindOptions, find_layout
from riskgrid.readers.wind.matrix import find_matrix
from riskgrid.schema.keys import Key
from riskgrid.schema.spelling import as_text
from riskgrid.site.records import SOURCE, Record, blocks
from riskgrid.workbench.start.reading import reading
from riskgrid.workbench.start.uploads import Upload
from riskgrid.workspace.document import Document
from riskgrid.workspace.view import keys_of

#: The blocks that a table can be imported for, the likeliest first.
ROLES = ("scenario", "people", "wind", "shelter", "ignition", "point", "substance")
_ROWS_TO_GUESS_BY = 60


@dataclass
class Layout:
    """A table as the readers see it, given the options of its block."""

    headers: list[str]
    #: The index of the first row below the header.
    start: int = 0
    #: The keys that a column can hold. A wind matrix has no such columns.
    keys: Mapping[str, Key] = field(default_factory=dict)
    #: By the index of each column that is read: its key, and the unit that its header gives.
    columns: dict[int, tuple[str, str]] = field(default_factory=dict)
    is_station: bool = False


def sheets_of(document: Document, upload: Upload) -> list[Worksheet]:
    with reading(document, upload) as context:
        return read_sheets(context.locate(upload.name, Location()), Location(upload.name))


def guess_role(sheet: Worksheet) -> str | None:
    """The block with the most keys among the headers, if it has two."""
    top = replace(sheet, rows=sheet.rows[:_ROWS_TO_GUESS_BY])
    if (wind := _wind_layout(top, {})) and wind.is_station:
        return "wind"
    layouts = {block: layout_of(top, block, {}) for block in ROLES}
    if wind and max(len(layout.columns) for layout in layouts.values()) < 3:
        return "wind"
    best = max(ROLES, key=lambda block: len(layouts[block].columns))
    return best if len(layouts[best].columns) > 1 else None


def layout_of(sheet: Worksheet, block: str | None, options: Mapping[str, Any]) -> Layout:
    width = max(map(len, sheet.rows))
    if block == "wind" and (wind := _wind_layout(sheet, options)):
        wind.headers += [""] * (width - len(wind.headers))
        return wind
    keys = keys_of(block) | {SOURCE.name: SOURCE} if block else {}
    matcher = ColumnMatcher(list(keys.values()), Record("", options))
    try:
        head = find_header(sheet, matcher.is_known)
    except InputError:
        return Layout([""] * width, keys=keys)
    headers = head.headers + [""] * (width - len(head.headers))
    return Layout(headers, head.index + 1, keys, _match(matcher, headers, of_layer=False))


def layout_of_attributes(names: Sequence[str], block: str, options: Mapping[str, Any]) -> Layout:
    keys = {name: key for name, key in keys_of(block).items() if name not in PLACE_NAMES}
    matcher = ColumnMatcher(list(keys.values()), Record("", options))
    return Layout(list(names), 0, keys, _match(matcher, names, of_layer=True))


def _match(
    matcher: ColumnMatcher, headers: Sequence[str], of_layer: bool
) -> dict[int, tuple[str, str]]:
    found = matcher.match(headers, Location(), Diagnostics(), of_layer=of_layer)
    return {column.index: (column.key.name, column.unit) for column in found}


def _wind_layout(sheet: Worksheet, options: Mapping[str, Any]) -> Layout | None:
    """That of a station's readings or of a matrix; None for rows of shares."""
    with suppress(InputError):
        station = find_layout(sheet, WindOptions(options, Location()))
        if station.is_timed and {"from", "speed"} & station.columns.keys():
            keys = {
                name: keys_of("wind").get(name, Key(name, "station", "text")) for name in COLUMNS
            }
            headers = (
                [as_text(cell) for cell in sheet.rows[station.start - 1]] if station.headers else []
            )
            columns = {
                n: (key, station.units.get(key, ""))
                for key, n in station.columns.items()
                if key in keys
            }
            return Layout(headers, station.start, keys, columns, is_station=True)
        by_rows = "columns" in options or {"from", "share"} <= station.columns.keys()
        if not by_rows and find_matrix(sheet):
            return Layout([])
    return None


def read_wind(document: Document, upload: Upload, options: Mapping[str, Any]) -> tuple[Record, ...]:
    """None of them if there is a fault, which the preview tells."""
    with suppress(InputError), reading(document, upload) as context:
        return read_block(blocks()["wind"], [{"file": upload.name, **options}], Location(), context)
    return ()
