"""Lines under the top bar, for what the user must know and decide."""

from collections.abc import Callable, Mapping
from typing import Any

from nicegui import ui

from riskgrid.workbench.saving import save
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.variant_dialog import store_variant
from riskgrid.workbench.widgets import flat_button


def banners(tab: Tab) -> None:
    session = tab.session

    def banner(
        kind: str, icon: str, words: Callable[[], Any], actions: Mapping[str, Callable[[], Any]]
    ) -> None:
        """Shown for as long as there are `words`. `actions` go by their wording's name."""
        with ui.element().classes(f"banner line {kind}").props("role=status") as line:
            ui.icon(icon)
            label = ui.label().classes("spacer")
            for name, action in actions.items():
                flat_button(tab.say(name), action).props("dense").classes("text-primary q-px-sm")

        def update() -> None:
            label.text = words() or ""
            line.visible = bool(label.text)

        update()
        session.changed.subscribe(update)
        session.checked.subscribe(update)

    def outside() -> str:
        return tab.say("outside", files=session.changed_outside) if session.changed_outside else ""

    def notice() -> str:
        return tab.translate(session.notice or "")

    def syntax() -> str:
        """No form can mend a file that cannot be read."""
        faults = (fault for fault in session.faults if fault.code.startswith("toml_faults."))
        return next((tab.say("syntax", fault=fault) for fault in faults), "")

    banner("syntax is-bad", "error", syntax, {})
    resolutions = {
        "outside_load": lambda: session.reload(session.changed_outside),
        "outside_keep": lambda: save(tab),
    }
    banner("outside", "sync_problem", outside, resolutions)
    banner("notice", "info", notice, {"dismiss": session.dismiss})
    retry = {"halted_retry": session.check}
    banner("halted is-bad", "error", lambda: session.is_halted and tab.say("halted"), retry)
    endings: dict[str, Callable[[], Any]] = {
        "trial_keep": session.keep_trial,
        "trial_store": lambda: store_variant(tab),
        "trial_drop": lambda: session.drop_trial(),
    }
    banner("trial is-plain", "science", lambda: session.trial and tab.say("trial"), endings)
