"""The panel at the side: the outline of the site or, in its place, the form of the selection."""

from typing import Any

from nicegui import background_tasks, ui

from riskgrid.core.locations import Location
from riskgrid.site.records import Feature
from riskgrid.workbench.forms import edits, questions
from riskgrid.workbench.forms.defaults import Default
from riskgrid.workbench.forms.form_head import FormHead, shape_of
from riskgrid.workbench.forms.items import Item, title_of
from riskgrid.workbench.forms.outline import Outline
from riskgrid.workbench.forms.record_form import RecordForm
from riskgrid.workbench.forms.shape_view import shape_view
from riskgrid.workbench.forms.shared import (
    Scripted,
    items_of,
    marks_of,
    select,
    selected_item,
    words,
)
from riskgrid.workbench.forms.table import show_table
from riskgrid.workbench.forms.tree_dialog import TreeDialog
from riskgrid.workbench.forms.typed import Steps, record_at
from riskgrid.workbench.forms.wind_dialog import enter_wind
from riskgrid.workbench.start.importing import import_dialog
from riskgrid.workbench.tab import Selection, Tab

_WORDS = ("outline", "find", "nothing_found", "none_yet", "as_table")


class _OutlineView(Scripted, component="js/site_outline.js"):
    pass


class Side:
    def __init__(self, tab: Tab) -> None:
        self._tab, self._outline = tab, Outline(tab.language)
        #: The item whose form is open, as it last was, and the steps to the nested record shown.
        self._item: Item | None = None
        self._steps: Steps = ()
        #: Or else the selected shape, if it is shown.
        self._shape: Feature | None = None
        self._defaults: dict[str, Default] = {}
        self._revision = 0
        self._is_selecting = False
        self._outline_view = _OutlineView()
        self._outline_view.on("act", lambda event: self._act(**event.args))
        self._outline_view.show(words=words(tab, *_WORDS, "add", "copy", "rename", "delete"))
        with ui.element().classes("fm-side") as self._form_view:
            self._head = FormHead(tab, self._act)
            self._form = RecordForm(tab, self._open)
        self._form_view.on("keydown.esc", lambda: self._act("back", 0), args=[])
        self._shape_view = ui.element().classes("fm-side")
        self._draw()
        tab.selected.subscribe(self._follow_selection)
        tab.sought.subscribe(self._go_to)
        tab.session.edited.subscribe(self._draw)
        tab.session.assessed.subscribe(self._draw)
        tab.session.checked.subscribe(self._ask_defaults)

    def _show(self, item: Item | None, steps: Steps = ()) -> None:
        old, self._item, self._steps, self._shape = self._item, item, steps, None
        if item and not (old and old.id == item.id):
            self._defaults = {}
            background_tasks.create(self._ask_defaults())
        self._draw()

    def _open(self, item: Item | None, steps: Steps = (), key: str = "") -> None:
        """Select an item and put the cursor in a field of its form; with none, in the outline."""
        old = self._item
        self._select(item)
        self._show(item, steps)
        if item:
            self._form.focus(key)
        else:
            self._outline_view.run_method("focus", old and old.id)

    def _select(self, item: Item | None) -> None:
        self._is_selecting = True
        try:
            select(self._tab, item)
        finally:
            self._is_selecting = False

    def _follow_selection(self) -> None:
        """The keyboard stays with the map or the table."""
        item, selection = selected_item(self._tab), self._tab.selection
        if self._is_selecting:
            return
        if item and self._item and item.id == self._item.id:
            self._draw()
        elif selection and selection.block == "plan" and selection.feature:
            if not (self._shape and self._shape.geometry == selection.feature.geometry):
                with self._shape_view.clear():
                    shape_view(self._tab, selection.feature, self._open)
            self._item, self._shape = None, selection.feature
            self._draw()
        else:
            self._show(item)

    def _go_to(self, location: Location) -> None:
        if found := items_of(self._tab).locate(location):
            item, steps, key = found
            self._open(item, steps, key)
            if item.is_row:
                show_table(self._tab, item.block, str(steps[0]) if steps else key)
        elif any(str(entry) == "[[wind]]" for entry in location.entries):
            background_tasks.create(enter_wind(self._tab))

    async def _ask_defaults(self) -> None:
        self._draw()
        if (item := self._item) and item.record:
            asked = item.block, str(item.name), self._tab.language
            found = await self._tab.session.ask(questions.defaults, *asked, key=(self._tab, "form"))
            if self._item and self._item.id == item.id:
                self._defaults, self._revision = found, self._tab.session.revision
                self._draw()

    def _draw(self) -> None:
        tab, old, items = self._tab, self._item, items_of(self._tab)
        self._form_view.visible, self._shape_view.visible = bool(old), bool(self._shape)
        self._outline_view.visible = not (old or self._shape)
        if old is None:
            self._outline_view.show(sections=self._outline.sections(items, marks_of(tab)))
            return
        # The form of a record that has gone stays, since someone may be typing in it.
        now = items.get(old.id) or items.named(old.block, old.name)
        item = self._item = now or old
        if item.name != old.name and tab.selection and tab.selection.name == old.name:
            self._select(item)
        while record_at(item.stated, self._steps) is None:
            self._steps = self._steps[:-2]
        # People's places have the defaults of their subgroup, but a scenario's parts do not.
        defaults = {} if self._steps and item.block == "scenario" else self._defaults
        self._form.show_record(item, self._steps, defaults, self._revision)
        self._head.show(item, self._steps, now is None)

    async def _act(self, action: str, value: Any) -> None:
        """`value` is a query, the name of a block or the id of an item."""
        tab, steps = self._tab, self._steps
        if action == "search":
            self._outline.query = value
        elif action == "toggle":
            self._outline.toggle(value)
        elif action == "rest":
            self._outline.show_more(value)
        elif action == "table":
            show_table(tab, value)
        elif action == "back":
            self._open(self._item if steps else None, steps[:-2], str(steps[-2]) if steps else "")
        elif action == "picture" or (action, value) == ("add", "wind"):
            await enter_wind(tab)
        elif (action, value) == ("add", "plan"):
            import_dialog(tab)
        elif action == "add":
            with tab.session.editing():
                added = edits.add(items_of(tab), value, tab.language)
            self._outline.show_more(value)
            self._open(added, key="name")
        elif item := items_of(tab).get(value):
            self._act_on(item, action)
        self._draw()

    def _act_on(self, item: Item, action: str) -> None:
        tab, name = self._tab, "name" if item.record else ""
        if action in ("open", "rename"):
            self._open(item, key=name if action == "rename" else "")
        elif action == "tree":
            TreeDialog(tab, item, self._open)
        elif action == "shape" and (feature := shape_of(tab, item)):
            tab.select(Selection("plan", feature.name, feature))
        elif action == "copy":
            with tab.session.editing():
                copied = edits.copy(items_of(tab), item)
            self._open(copied, key=name)
        elif action == "delete":
            with tab.session.editing() as document:
                edits.delete(document, [item])
            self._open(None)
            tab.notify(tab.say("forms_deleted", name=title_of(item, tab.language)))
