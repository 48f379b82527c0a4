"""A scenario's event tree, drawn, beside the form in which one of its branches is overridden."""

from collections.abc import Callable
from typing import Any

from nicegui import background_tasks, ui
from nicegui.events import GenericEventArguments

from riskgrid.workbench.forms import edits, questions
from riskgrid.workbench.forms.items import Item, title_of
from riskgrid.workbench.forms.record_form import RecordForm, override_steps
from riskgrid.workbench.forms.shared import Scripted, is_stale, items_of
from riskgrid.workbench.forms.typed import Steps, record_at
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import flat_button, sheet

#: A scenario with one of these has a tree.
TREE_KEYS = frozenset({"preset", "tree", "branch", "safeguard", "escalation"})


class _TreeView(Scripted, component="js/event_tree.js"):
    pass


class TreeDialog:
    def __init__(self, tab: Tab, item: Item, open_part: Callable[[Item, Steps], None]) -> None:
        """`open_part` is to show a record that is nested in an override, once this has closed."""
        self._tab, self._item, self._open_part = tab, item, open_part
        #: The worker's last answer, and the chosen one of its branches.
        self._answer: dict[str, Any] | None = None
        self._branch: dict[str, Any] | None = None
        self._revision = 0
        with sheet(
            tab, tab.say("forms_tree_of", name=title_of(item, tab.language))
        ) as self._dialog:
            ui.context.slot.parent.classes("fm-tree-sheet")
            with ui.element().classes("fm-beside"):
                with ui.element().classes("fm-drawing"):
                    self._tree = _TreeView().on("choose", self._choose)
                    self._empty = ui.label(tab.say("forms_tree_wait")).classes("empty")
                self._build_editor()
            self._build_foot()
        self._tree.show(tree={"heads": [], "branches": [], "ends": [], "depth": 1})
        tab.session.edited.subscribe(self._draw)
        tab.session.checked.subscribe(self._ask)
        self._dialog.on_value_change(self._unsubscribe)
        self._draw()
        background_tasks.create(self._ask())

    def _unsubscribe(self) -> None:
        self._tab.session.edited.unsubscribe(self._draw)
        self._tab.session.checked.unsubscribe(self._ask)

    def _build_editor(self) -> None:
        tab = self._tab
        with ui.element().classes("fm-side") as self._editor:
            with ui.element("header").classes("fm-head fm-branch-head"):
                self._name = ui.label().classes("heading")
                self._reach = ui.label().classes("hint")
                self._put_back = flat_button(tab.say("forms_put_back_branch"), self._remove, "undo")
            self._form = RecordForm(tab, self._leave_for)

    def _build_foot(self) -> None:
        with ui.element().classes("line"):
            self._place = ui.select({0: ""}, value=0, on_change=self._ask)
            self._place.props["aria-label"] = self._tab.say("forms_tree_place")
            self._total = ui.label().classes("heading")
            self._note = ui.label().classes("hint spacer")
            ui.button(self._tab.say("forms_done"), on_click=self._dialog.close)

    def _leave_for(self, item: Item, steps: Steps) -> None:
        self._dialog.close()
        self._open_part(item, steps)

    async def _choose(self, event: GenericEventArguments) -> None:
        if self._answer:
            branches = self._answer["layout"]["branches"]
            self._branch = next((b for b in branches if b["id"] == event.args), None)
            self._answer["defaults"] = {}
            self._draw()
            self._form.focus()
            await self._ask()

    def _remove(self) -> None:
        if self._branch:
            with self._tab.session.editing() as document:
                edits.remove_part(
                    document, self._item, override_steps(self._item, self._branch["at"])
                )
            self._form.focus()

    async def _ask(self) -> None:
        tab, chosen = self._tab, self._branch["id"] if self._branch else ""
        asked = str(self._item.name), self._place.value, chosen, tab.language
        self._answer = await tab.session.ask(questions.event_tree, *asked, key=(tab, "tree"))
        self._revision = tab.session.revision
        if not self._dialog.is_deleted:
            self._empty.text = tab.say("forms_tree_none")
            if (
                self._answer
                and (places := dict(enumerate(self._answer["places"]))) != self._place.options
            ):
                self._place.set_options(places)
            self._draw()

    def _draw(self) -> None:
        tab, answer, branch = self._tab, self._answer, self._branch
        item = self._item = items_of(tab).get(self._item.id) or self._item
        count = len(answer["places"]) if answer else 0
        self._tree.visible, self._empty.visible = answer is not None, answer is None
        self._editor.visible, self._place.visible = branch is not None, count > 1
        note = "forms_tree_stale" if tab.session.faults else "forms_tree_hint"
        self._note.text = tab.say(note) if answer else ""
        if answer:
            layout = answer["layout"] | {"stale": is_stale(tab, self._revision)}
            self._tree.show(tree=layout, chosen=branch["id"] if branch else "")
            self._total.text = layout["total"]
        if branch:
            self._name.text = branch["path"]
            reach = [tab.say("forms_tree_all_places", count=count)] * (count > 1)
            reach += [tab.say("forms_tree_alike", count=branch["alike"])] * (branch["alike"] > 0)
            self._reach.text = " ".join([tab.say("forms_tree_before_factors"), *reach])
            steps = override_steps(item, branch["at"])
            self._put_back.enabled = record_at(item.stated, steps) is not None
            self._form.show_record(
                item, (), answer["defaults"] if answer else {}, self._revision, branch
            )
