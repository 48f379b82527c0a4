"""A shape of the plan at the side: its name, the records that are on it, and adding another."""

from collections.abc import Callable

from nicegui import ui

from riskgrid.readers.records.inline import has_places
from riskgrid.site.records import Feature, blocks
from riskgrid.workbench.forms import edits
from riskgrid.workbench.forms.items import Item, Items, block_title, title_of
from riskgrid.workbench.forms.shared import items_of
from riskgrid.workbench.tab import Selection, Tab
from riskgrid.workbench.widgets import flat_button, icon_button


def _placed_blocks() -> list[str]:
    placed = [name for name, block in blocks().items() if has_places(block.keys())]
    return sorted(placed, key=lambda name: (name != "scenario", name != "people"))


def items_on(items: Items, feature: Feature) -> list[Item]:
    return [
        item
        for block in _placed_blocks()
        for item in items.of(block)
        if item.record and any(place.origin == feature.origin for place in item.record.places)
    ]


def plan_feature(items: Items, like: Feature | None) -> Feature | None:
    """The plan's feature as it now is: that of the same origin, or else the only one so drawn."""
    plan = items.document.plan if like else ()
    found = [f for f in plan if like and f.name == like.name and f.origin == like.origin]
    found = found or [f for f in plan if like and f.geometry == like.geometry]
    return found[0] if len(found) == 1 else None


def shape_view(tab: Tab, feature: Feature, open_item: Callable[[Item | None], None]) -> None:
    """Built once for a selection, so that no update disturbs the typing of a name."""

    def rename() -> None:
        nonlocal feature
        now, typed = plan_feature(items_of(tab), feature), (name.value or "").strip()
        if now and typed != feature.name:
            with tab.session.editing() as document:
                document.rename_feature(now, typed)
            feature = plan_feature(items_of(tab), now) or now
            tab.select(Selection("plan", feature.name, feature))

    def add(block: str) -> None:
        if not feature.name:
            tab.notify(tab.say("forms_name_first"))
            name.run_method("focus")
            return
        with tab.session.editing():
            added = edits.add(items_of(tab), block, tab.language, {"on": feature.name})
        open_item(added)

    with ui.element("header").classes("fm-head"), ui.element().classes("line"):
        icon_button("arrow_back", tab.say("forms_back"), lambda: open_item(None))
        ui.label(tab.say("forms_shape")).classes("fm-title")
    with ui.element().classes("fm-scroll fm-shape stack"):
        name = ui.input(tab.say("forms_shape_name"), value=feature.name)
        name.on("blur", rename).on("keydown.enter", rename)
        on_it = items_on(items_of(tab), feature)
        ui.label(tab.say("forms_on_shape" if on_it else "forms_none_on_shape")).classes("hint")
        for item in on_it:
            label = f"{block_title(item.block, tab.language)}: {title_of(item, tab.language)}"
            flat_button(label, lambda id=item.id: open_item(items_of(tab).get(id)), "edit_note")
        ui.label(tab.say("forms_add_on_shape")).classes("hint")
        for block in _placed_blocks():
            flat_button(block_title(block, tab.language), lambda block=block: add(block), "add")
