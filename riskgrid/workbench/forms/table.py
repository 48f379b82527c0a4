"""The drawer under the map: the records of one block as a table, in step with the selection."""

import json
from weakref import WeakKeyDictionary

# It puts AG Grid on the page's map of modules.
import nicegui.elements.aggrid  # noqa: F401
from nicegui import Event, ui
from nicegui.events import GenericEventArguments

from riskgrid.core.messages import catalogue
from riskgrid.workbench.forms import edits
from riskgrid.workbench.forms.controls import label_of
from riskgrid.workbench.forms.items import Item, all_blocks, block_title
from riskgrid.workbench.forms.outline import has_table
from riskgrid.workbench.forms.paste import Paste, split_cells
from riskgrid.workbench.forms.paste_dialog import PasteDialog
from riskgrid.workbench.forms.shared import Scripted, items_of, marks_of, select, selected_item
from riskgrid.workbench.forms.table_rows import TableRows
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import icon_button

_requests: WeakKeyDictionary[Tab, Event[[str, str]]] = WeakKeyDictionary()


def show_table(tab: Tab, block: str, key: str = "") -> None:
    """Open the drawer on a block, with the selected row and the column of `key` in sight."""
    tab.open_tables()
    _requests[tab].emit(block, key)


class _Grid(Scripted, component="js/record_grid.js"):
    pass


class Table:
    def __init__(self, tab: Tab) -> None:
        self._tab, self._rows = tab, TableRows("scenario", tab.language)
        self._chosen: list[int] = []
        self._pieces: list[str] = []
        self._key, self._is_ready = "", False
        #: How many rows the filters let through; None with no filter.
        self._shown: int | None = None
        with ui.element().classes("fm-table"):
            self._build_bar()
            self._grid = _Grid().on("act", self._act).on("ready", self._start_grid)
        wording, prefix = catalogue(tab.language, "workbench"), "forms_grid_"
        self._grid.show(
            words={k.removeprefix(prefix): wording[k] for k in wording if k.startswith(prefix)}
        )
        _requests.setdefault(tab, Event()).subscribe(self._show)
        for event in (tab.session.edited, tab.session.checked, tab.session.assessed):
            event.subscribe(self._send)
        tab.selected.subscribe(self._follow_selection)
        self._follow_selection()

    def _build_bar(self) -> None:
        tab = self._tab
        titles = {b: block_title(b, tab.language) for b in all_blocks() if has_table(b)}
        leading = {block: titles[block] for block in ("scenario", "people")}
        with ui.element().classes("line fm-bar"):
            self._block = ui.select(leading | titles, value="scenario", on_change=self._start)
            self._block.classes("fm-block").props["aria-label"] = tab.say("forms_which_table")
            self._filter = ui.input(placeholder=tab.say("forms_filter")).props("debounce=150")
            self._filter.on_value_change(lambda e: self._grid.run_method("filter", e.value or ""))
            self._filter.classes("fm-filter").props["aria-label"] = tab.say("forms_filter")
            self._count = ui.label().classes("hint ellipsis spacer")
            icon_button("add", tab.say("forms_add_row"), self._add)
            icon_button("content_paste", tab.say("forms_paste"), self._ask_for_paste)
            with icon_button("add_column_right", tab.say("forms_add_column")), ui.menu() as menu:
                self._column = ui.select({}, with_input=True, label=tab.say("forms_add_column"))
                self._column.props("autofocus").classes("fm-column")
                self._column.on_value_change(lambda e: self._add_column(e.value, menu))
            self._delete = icon_button("delete", tab.say("forms_delete_rows"), self._delete_rows)

    def _start_grid(self) -> None:
        self._is_ready = True
        self._start()

    def _start(self) -> None:
        """Send a whole table, to a new grid or for another block."""
        self._rows, language = TableRows(self._block.value, self._tab.language), self._tab.language
        keys = self._rows.keys.items()
        self._column.set_options({name: f"{label_of(k, language)} ({name})" for name, k in keys})
        self._filter.value = ""
        self._send(fresh=True)
        self._reveal()

    def _items(self) -> list[Item]:
        return items_of(self._tab).of(self._rows.block)

    def _send(self, *, fresh: bool = False) -> None:
        if not self._is_ready:
            return
        changes = self._rows.changes(self._items(), marks_of(self._tab))
        if any(changes.values()) or "order" in changes:
            self._grid.run_method("change", changes | {"fresh": fresh})
        self._show_count()

    def _show_count(self) -> None:
        count = sum(item.record is not None for item in self._items())
        code = "forms_rows" if self._shown is None else "forms_rows_shown"
        self._count.text = self._tab.say(code, count=count, shown=self._shown)

    def _show(self, block: str, key: str) -> None:
        self._key, self._block.value = key, block
        self._filter.value = ""
        self._reveal()

    def _follow_selection(self) -> None:
        item = selected_item(self._tab)
        if item and has_table(item.block) and item.block != self._block.value:
            self._block.value = item.block
        elif [item and item.id] != self._chosen:
            self._reveal()

    def _reveal(self) -> None:
        item = selected_item(self._tab)
        self._chosen = [item.id] if item and item.block == self._rows.block else []
        self._delete.enabled = bool(self._chosen)
        if self._is_ready:
            self._grid.run_method("reveal", item and item.id, self._key)
            self._key = ""

    def _act(self, event: GenericEventArguments) -> None:
        action, given, items = event.args["action"], event.args["value"], items_of(self._tab)
        if action == "select":
            self._chosen, self._delete.enabled = given, bool(given)
            if len(given) == 1:
                select(self._tab, items.get(given[0]))
        elif action == "shown":
            self._shown = given
            self._show_count()
        elif action == "set":
            self._set(given["id"], given["key"], given["text"])
        elif action == "no_clipboard":
            self._tab.notify(self._tab.say("forms_paste_by_keys"))
        elif action == "piece":
            self._pieces.append(json.loads(given))
        elif action == "paste":
            text, self._pieces = "".join(self._pieces), []
            self._paste(text, given["keys"], given["ids"])

    def _set(self, id: int, key: str, typed: str) -> None:
        self._rows.resend(id)
        try:
            if (item := items_of(self._tab).get(id)) is None or item.block != self._rows.block:
                self._tab.notify(self._tab.say("forms_gone_with", typed=typed), "bad")
                return
            with self._tab.session.editing() as document:
                edits.change(document, item, (), {key: self._rows.value_of(key, typed)})
        finally:
            self._send()

    def _paste(self, text: str, keys: list[str], ids: list[int]) -> None:
        cells = split_cells(text)
        if len(cells) == 1 and len(cells[0]) == 1 and ids:
            self._set(ids[0], keys[0], cells[0][0])
        elif cells:
            units = self._rows.units_in_use(self._items())
            paste = Paste(text, list(self._rows.keys.values()), keys, units)
            PasteDialog(self._tab, self._rows.block, paste, ids)

    def _ask_for_paste(self) -> None:
        self._grid.run_method("pasteClipboard")

    def _add(self) -> None:
        with self._tab.session.editing():
            added = edits.add(items_of(self._tab), self._rows.block, self._tab.language)
        self._filter.value = ""
        select(self._tab, added)

    def _add_column(self, name: str | None, menu: ui.menu) -> None:
        if name:
            self._rows.show_column(name)
            self._send()
            self._grid.run_method("revealColumn", name)
            self._column.value = None
            menu.close()

    def _delete_rows(self) -> None:
        chosen = set(self._chosen)
        doomed = [item for item in self._items() if item.id in chosen]
        with self._tab.session.editing() as document:
            edits.delete(document, doomed)
        self._tab.select(None)
        self._reveal()
        self._tab.notify(self._tab.say("forms_deleted_rows", count=len(doomed)))
