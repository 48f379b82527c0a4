"""The head of a form: what record it is of, what can be done with that, and what is near it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from nicegui import ui

from riskgrid.core.locations import Location
from riskgrid.site.records import Feature
from riskgrid.workbench.forms.fields import Form, part_title
from riskgrid.workbench.forms.items import Item, block_title, title_of
from riskgrid.workbench.forms.shape_view import items_on, plan_feature
from riskgrid.workbench.forms.shared import items_of
from riskgrid.workbench.forms.tree_dialog import TREE_KEYS
from riskgrid.workbench.forms.typed import Steps, record_at
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import flat_button, icon_button

_NEIGHBOURS_SHOWN = 3


class _Link(NamedTuple):
    label: str
    icon: str
    action: str
    id: int
    tip: str = ""


class FormHead(ui.element):
    def __init__(self, tab: Tab, act: Callable[[str, int], Any]) -> None:
        """`act` is called with the name of an action and the id of an item."""
        super().__init__("header")
        self.classes("fm-head")
        self._tab, self._act = tab, act
        self._shown: object = None
        self._near: tuple[object, list[_Link]] = None, []

    def show(self, item: Item, steps: Steps, is_gone: bool) -> None:
        tab, titles = self._tab, self._titles(item, steps)
        links = [] if steps or is_gone else self._links(item)
        if (shown := (item.id, titles, links, is_gone)) == self._shown:
            return
        self._shown = shown
        with self.clear():
            with ui.element().classes("line"):
                icon_button("arrow_back", tab.say("forms_back"), lambda: self._act("back", 0))
                with ui.element().classes("fm-title"):
                    ui.label(" › ".join(titles[:-1])).classes("hint ellipsis")
                    ui.label(titles[-1]).classes("ellipsis").props["title"] = titles[-1]
                if item.form != "table" and not (steps or is_gone):
                    for icon, action in (("content_copy", "copy"), ("delete", "delete")):
                        label = tab.say(f"forms_{action}")
                        icon_button(icon, label, partial(self._act, action, item.id))
            if is_gone:
                ui.label(tab.say("forms_gone")).classes("fm-banner fm-warning")
            with ui.element().classes("fm-links"):
                for link in links:
                    act = partial(self._act, link.action, link.id)
                    button = flat_button(link.label, act, link.icon)
                    if link.tip:
                        button.classes("fm-aside").tooltip(link.tip)

    def _titles(self, item: Item, steps: Steps) -> list[str]:
        language = self._tab.language
        titles = [block_title(item.block, language)] * (item.form != "table")
        titles.append(title_of(item, language))
        for end in range(2, len(steps) + 1, 2):
            key = Form(item, steps[: end - 2], language).keys[str(steps[end - 2])]
            part = record_at(item.stated, steps[:end]) or {}
            titles.append(part_title(key, part, int(steps[end - 1]), language)[0])
        return titles

    def _links(self, item: Item) -> list[_Link]:
        tab, items, record, links = self._tab, items_of(self._tab), item.record, []
        if item.block == "scenario" and record and not TREE_KEYS.isdisjoint(item.stated):
            links.append(_Link(tab.say("forms_tree"), "account_tree", "tree", item.id))
        if item.block in ("wind", "weather"):
            links.append(_Link(tab.say("forms_rose_open"), "explore", "picture", item.id))
        if record and (file := items.file_of(item)):
            where = tab.translate(Location(record.origin.file, row=record.origin.row))
            tip = tab.say("forms_open_file_block")
            links.append(_Link(where, "description", "open", file.id, tip))
        if feature := shape_of(tab, item):
            name, tip = feature.name or tab.say("forms_shape"), tab.say("forms_shape")
            links.append(_Link(name, "pentagon", "shape", item.id, tip))
            links += self._neighbours(item, feature)
        return links

    def _neighbours(self, item: Item, feature: Feature) -> list[_Link]:
        """Found once for a selection, since that reads every block, and a drag is many edits."""
        tab, sought = self._tab, (item.id, feature.origin)
        if self._near[0] != sought:
            others = [other for other in items_on(items_of(tab), feature) if other.id != item.id]
            self._near = sought, []
            for other in others[:_NEIGHBOURS_SHOWN]:
                tip = tab.say("forms_also_here", block=block_title(other.block, tab.language))
                title = title_of(other, tab.language)
                self._near[1].append(_Link(title, "link", "open", other.id, tip))
        return self._near[1]


def shape_of(tab: Tab, item: Item) -> Feature | None:
    """The feature of the plan that a record is on: its only one, or the one that was clicked."""
    places = item.record.places if item.record else ()
    clicked = tab.selection.feature if tab.selection else None
    return plan_feature(items_of(tab), places[0] if len(places) == 1 else clicked)
