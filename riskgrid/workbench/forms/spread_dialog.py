"""Giving a number its distribution and its source, with no TOML to type."""

from collections.abc import Callable, Mapping
from typing import Any

from nicegui import ui

from riskgrid.schema.keys import BadValueError, Key
from riskgrid.schema.values import parse_value
from riskgrid.workbench.forms.controls import capitalized, label_of
from riskgrid.workbench.forms.typed import text_of, value_of
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import flat_button, sheet

#: The blocks whose numbers a study of uncertainty draws.
DRAWN_BLOCKS = ("scenario", "tree", "people", "shelter", "air", "substance")
#: Each way of stating a number: its parts, and the `law` that it must name.
_LAWS = {
    "exact": (("value",), None),
    "lognormal_median": (("median", "error_factor"), None),
    "lognormal_mean": (("mean", "error_factor"), None),
    "lognormal_sd": (("mean", "sd"), "lognormal"),
    "normal": (("mean", "sd"), None),
    "triangular": (("min", "mode", "max"), None),
    "loguniform": (("min", "max"), "loguniform"),
    "uniform": (("min", "max"), None),
}
_CENTRAL = ("value", "median", "mean", "mode")
_TEXTS = ("shared", "source")
_PARTS = ("median", "mean", "error_factor", "sd", "min", "mode", "max", "value", *_TEXTS)


def law_of(table: Mapping[str, Any]) -> str:
    fitting = (
        name
        for name, (parts, law) in _LAWS.items()
        if name != "exact" and table.keys() >= set(parts) and law in (None, table.get("law"))
    )
    return next(fitting, "exact")


def parts_asked(law: str, old: Mapping[str, Any]) -> list[str]:
    """While the law stays, so do the further parts that it had, such as a normal law's `min`."""
    kept = old.keys() if law == law_of(old) else ()
    wanted = {*_LAWS[law][0], *kept, *(["source"] if law == "exact" else _TEXTS)}
    return [part for part in _PARTS if part in wanted]


def stated_value(key: Key, law: str, typed: Mapping[str, str]) -> Any:
    """What the site file holds for the texts of a law's parts. Raises `BadValueError`."""
    (needed, named), texts = _LAWS[law], {part: text.strip() for part, text in typed.items()}
    if not all(map(texts.get, needed)):
        raise BadValueError("workbench.forms_spread_incomplete")
    table = {p: text if p in _TEXTS else value_of(key, text) for p, text in texts.items() if text}
    if isinstance(factor := table.get("error_factor"), str):
        table["error_factor"] = value_of(key, factor.replace(",", "."))
    source = {"source": table.pop("source")} if "source" in table else {}
    table |= {"law": named} if named else {}
    bare = table["value"] if law == "exact" else table
    parse_value(key, bare)
    return table | source if source else bare


def ask_spread(tab: Tab, key: Key, raw: Any, default: str, store: Callable[[str], None]) -> None:
    """`raw` is the key's value, or None where its `default` holds. `store` gets a field's text."""
    old = raw if isinstance(raw, dict) else {"value": default if raw is None else raw}
    central = next((old[part] for part in _CENTRAL if part in old), "")

    def show_parts() -> None:
        for part, field in fields.items():
            field.visible = part in parts_asked(law.value, old)
        refusal.text = ""

    def apply() -> None:
        typed = {part: fields[part].value or "" for part in parts_asked(law.value, old)}
        try:
            store(text_of(stated_value(key, law.value, typed)))
        except BadValueError as error:
            refusal.text = capitalized(tab.translate(error.cause))
        else:
            dialog.close()

    with sheet(tab, label_of(key, tab.language)) as dialog:
        ui.context.slot.parent.classes("fm-spread")
        laws = {name: tab.say(f"forms_law_{name}") for name in _LAWS}
        law = ui.select(laws, label=tab.say("forms_law"), value=law_of(old), on_change=show_parts)
        law.props("autofocus")
        fields = {}
        for part in _PARTS:
            unit = "" if part in (*_TEXTS, "error_factor") else key.unit(tab.language)
            label = ", ".join(filter(None, (tab.say(f"forms_part_{part}"), unit)))
            given = old.get(part, central if part in _CENTRAL else "")
            fields[part] = ui.input(label, value=text_of(given)).on("keydown.enter", apply)
        ui.label(tab.say("forms_spread_about")).classes("hint")
        refusal = ui.label().classes("fm-fault").props("role=alert")
        with ui.element().classes("sheet-actions"):
            flat_button(tab.say("cancel"), dialog.close)
            ui.button(tab.say("forms_apply"), on_click=apply)
    show_parts()
