"""What the panels of the forms share: the session's items and marks, and their scripts."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from nicegui import ui

from riskgrid.core.diagnostics import Diagnostic
from riskgrid.core.messages import Message
from riskgrid.workbench.forms.items import Item, Items, Mark
from riskgrid.workbench.tab import Selection, Tab

_items_of_document = lru_cache(maxsize=1)(Items)


class Scripted(ui.element, esm={"riskgrid-forms": "js"}):
    """An element that a script in `js/` draws from plain data, in which text stays text."""

    def show(self, **data: Any) -> None:
        """Send these properties, unless the browser has them."""
        for name, value in data.items():
            if self.props.get(name) != value:
                self.props[name] = value


def words(tab: Tab, *names: str) -> dict[str, Any]:
    """A script's wording."""
    return {name: tab.say(f"forms_{name}") for name in names}


def items_of(tab: Tab) -> Items:
    assert tab.session.document is not None
    return _items_of_document(tab.session.document)


def marks_of(tab: Tab) -> Mapping[int, Sequence[Mark]]:
    """Until an edit has been checked, faults stay with the items that they were found in."""
    session, items = tab.session, items_of(tab)
    if session.is_checked:
        items.last_marks = _marks(items, session.revision, session.faults, session.warnings)
    return items.last_marks


@lru_cache(maxsize=1)
def _marks(
    items: Items, revision: int, faults: Sequence[Diagnostic], warnings: Sequence[Message]
) -> Mapping[int, Sequence[Mark]]:
    return items.marks(faults, warnings)


def is_stale(tab: Tab, revision: int) -> bool:
    """Whether the worker's answer at a revision is about an earlier state of the site."""
    return bool(tab.session.faults) or revision != tab.session.revision


def selected_item(tab: Tab) -> Item | None:
    return items_of(tab).named(tab.selection.block, tab.selection.name) if tab.selection else None


def select(tab: Tab, item: Item | None) -> None:
    """The tab's selection keeps its shape, if it is of this item already."""
    if item is None or item.record is None:
        tab.select(None)
    elif selected_item(tab) is not item:
        tab.select(Selection(item.block, item.name))
