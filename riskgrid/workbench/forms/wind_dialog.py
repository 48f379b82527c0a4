"""The wind rose as a picture, beside the matrix in which it is typed or pasted."""

import json
from typing import Any

from nicegui import ui
from nicegui.events import GenericEventArguments

from riskgrid.core.diagnostics import Diagnostics, InputError, RiskgridError
from riskgrid.site.records import blocks
from riskgrid.site.rose import Rose
from riskgrid.workbench.forms import questions, rose
from riskgrid.workbench.forms.controls import label_of, options_of
from riskgrid.workbench.forms.shared import Scripted, items_of, words
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import confirm, flat_button, sheet

_SECTORS = (4, 8, 12, 16, 36)
#: The keys of `[weather]` that only a station's records have a use for.
_OF_STATION = ("speeds", "latitude", "longitude", "utc_offset")


class _Picture(Scripted, component="js/wind_rose.js"):
    pass


class _MatrixView(Scripted, component="js/wind_matrix.js"):
    pass


async def enter_wind(tab: Tab) -> None:
    """Open the dialog on the site's rose: as it was typed or, from other files, as it was read."""
    items, typed, read = items_of(tab), None, None
    wind, weather = items.of("wind"), items.of("weather")[0].values
    rows = [item.stated for item in wind if item.record]
    files = {item.entry for item in wind if item.record is None}
    try:
        if rows and files <= {item.entry for item in wind if item.is_row}:
            read = rose.read_rose(rows, weather, Diagnostics())
            layout = rose.matrix_of(read, tab.language)
            typed = layout and rose.typed_matrix(rows, layout)
        elif wind:
            content = items.document.content
            read = await tab.session.ask(questions.wind_rose, content, key=(tab, "rose"))
    except RiskgridError as error:
        # Rows that do not add up can be mended here.
        layouts = (rose.empty_matrix(count, tab.language) for count in _SECTORS)
        typed = next(filter(None, (rose.typed_matrix(rows, layout) for layout in layouts)), None)
        if typed is None:
            tab.notify(error, "bad")
    _WindDialog(tab, read, typed)


class _WindDialog:
    def __init__(self, tab: Tab, read: Rose | None, typed: rose.Matrix | None) -> None:
        self._tab, language = tab, tab.language
        matrix = (
            typed or (read and rose.matrix_of(read, language)) or rose.empty_matrix(8, language)
        )
        self._start = self._matrix = matrix
        #: The keys of `[weather]` that the matrix replaces. One that was read has its calms in it.
        self._replaced = ("sectors", *_OF_STATION, *(() if typed or not read else ("calm",)))
        files = [item.name for item in items_of(tab).of("wind") if item.record is None]
        with sheet(tab, tab.say("forms_rose")) as self._dialog:
            ui.context.slot.parent.classes("fm-wind-sheet")
            # A stray click beside it must not cost the typing.
            self._dialog.props("no-backdrop-dismiss no-shake")
            with ui.element().classes("line"):
                count = matrix["sectors"]
                self._sectors = ui.select(
                    sorted({*_SECTORS, count}), value=count, label=tab.say("forms_sectors")
                )
                self._sectors.on_value_change(self._change_sectors).classes("fm-sectors")
                ui.label(tab.say("forms_rose_hint")).classes("hint")
            with ui.element().classes("fm-beside"):
                self._holder = ui.element().classes("fm-drawing")
                self._picture = _Picture()
            self._status = ui.label().classes("fm-status").props("role=status")
            with ui.element().classes("sheet-actions"):
                ui.label(tab.say("forms_rose_replaces", files=files) if files else "").classes(
                    "hint spacer"
                )
                flat_button(tab.say("cancel"), self._dialog.close)
                self._apply = ui.button(tab.say("forms_apply"), on_click=self._store)
        self._build_matrix()
        self._judge()
        if read and not typed:
            self._draw(read)

    def _build_matrix(self) -> None:
        tab, key = self._tab, blocks()["wind"].key
        wording = words(tab, "add_class", "total", "delete")
        wording |= {name: label_of(key(name), tab.language) for name in rose.CLASS_KEYS}
        wording["speed"] += f", {key('speed').unit(tab.language)}"
        wording["options"] = {
            n: options_of(key(n), key(n).choices, tab.language) for n in rose.CLASS_KEYS
        }
        with self._holder.clear():
            self._view = _MatrixView().on("matrix", self._take)
        self._view.on("overflow", lambda: tab.notify(tab.say("forms_rose_overflow"), "bad"))
        self._view.show(start=self._matrix, words=wording, totals=[])

    def _take(self, event: GenericEventArguments) -> None:
        self._matrix = json.loads(event.args)
        self._dialog.props("no-esc-dismiss")
        self._judge()

    async def _change_sectors(self) -> None:
        tab, count = self._tab, self._matrix["sectors"]
        if self._sectors.value == count:
            return
        question = tab.say("forms_sectors"), tab.say("forms_sectors_clear")
        if self._has_shares() and not await confirm(
            tab, *question, {"yes": tab.say("forms_clear")}
        ):
            self._sectors.value = count
            return
        self._matrix = rose.empty_matrix(self._sectors.value, tab.language)
        self._build_matrix()
        self._judge()

    def _has_shares(self) -> bool:
        return any(cell.strip() for row in self._matrix["shares"] for cell in row)

    def _weather(self) -> dict[str, Any]:
        return dict(items_of(self._tab).of("weather")[0].values)

    def _judge(self) -> None:
        """Draw what has been typed, and say what a run would say of it."""
        tab, found, rows = self._tab, Diagnostics(), rose.rows_of(self._matrix)
        weather = {k: v for k, v in self._weather().items() if k not in self._replaced}
        self._view.show(totals=rose.class_totals(self._matrix, tab.language))
        said, is_sound = "", False
        try:
            if self._has_shares():
                self._draw(rose.read_rose(rows, weather, found))
                said, is_sound = " ".join(map(tab.translate, found.warnings)), True
        except InputError as error:
            said = tab.translate(error.faults[0])
        if not is_sound:
            self._draw(rose.draft_rose(self._matrix))
        self._status.text = said
        self._status.classes(replace=f"fm-status {'fm-warning' if is_sound else 'fm-fault'}")
        self._apply.enabled = is_sound and self._matrix != self._start

    def _draw(self, drawn: Rose) -> None:
        self._picture.show(rose=rose.rose_picture(drawn, self._tab.language))

    def _store(self) -> None:
        with self._tab.session.editing() as document, document.step():
            for name in self._weather().keys() & set(self._replaced):
                document.put(("weather", name), None)
            if "wind" in document.content:
                document.put(("wind",), None)
            document.add("wind", rose.rows_of(self._matrix))
        self._dialog.close()
