"""The form of one record in the browser, and the edits that come from it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from riskgrid.core.diagnostics import InputError
from riskgrid.core.messages import text
from riskgrid.readers.toml_text import inline_toml
from riskgrid.schema.keys import BadValueError
from riskgrid.workbench.forms import edits
from riskgrid.workbench.forms.defaults import Default
from riskgrid.workbench.forms.fields import NEW_CHANGE, Form
from riskgrid.workbench.forms.items import Item
from riskgrid.workbench.forms.names import names_offered
from riskgrid.workbench.forms.shared import Scripted, is_stale, items_of, marks_of, words
from riskgrid.workbench.forms.spread_dialog import DRAWN_BLOCKS, ask_spread
from riskgrid.workbench.forms.typed import Steps, parts_of, value_of
from riskgrid.workbench.forms.week import painted
from riskgrid.workbench.tab import Tab

_WORDS = ("add", "delete", "put_back", "more", "find_key", "nothing_found", "left_out")


def override_steps(item: Item, at: Sequence[str]) -> Steps:
    """To the item's last override with this `at`, or else to where a new one would go."""
    parts = parts_of(item.stated.get("override"))
    alike = (n for n, part in enumerate(parts) if list(at) in (part.get("at"), [part.get("at")]))
    return "override", max(alike, default=len(parts))


class RecordForm(Scripted, component="js/record_form.js"):
    def __init__(self, tab: Tab, open_part: Callable[[Item, Steps], None]) -> None:
        """`open_part` is to show a nested record that the user has chosen or added."""
        super().__init__()
        self._tab, self._open_part = tab, open_part
        self._redraw: Callable[[], None] = lambda: None
        self._offered: dict[str, dict[str, str]] = {}
        self._kinds: set[str] = set()
        #: Typing that could not be stored, with the reason, by item, steps and key.
        self._refused: dict[tuple[int, Steps, str], tuple[Any, str]] = {}
        wording = words(tab, *_WORDS, "how_to_type", "week", "spread")
        wording["days"] = text("people.days", tab.language).split()
        self.show(words=wording, answered=0, form={"target": {}, "fields": [], "faults": []})
        self.on("act", lambda event: self._act(event.args))
        self.on("ready", self._offer_anew)

    def show_record(
        self,
        item: Item,
        steps: Steps,
        defaults: Mapping[str, Default],
        revision: int,
        branch: Mapping[str, Any] | None = None,
    ) -> None:
        """`defaults` were found at this `revision` of the session.

        With a `branch` of `tree_layout`, show its override, which need not exist yet.
        """
        tab, given = self._tab, steps
        target: dict[str, Any] = {"id": item.id, "steps": list(steps)}
        if branch:
            steps, target = override_steps(item, branch["at"]), target | {"at": branch["at"]}
        marks = list(marks_of(tab).get(item.id, ()))
        if file := items_of(tab).file_of(item):
            taken = item.inherited.keys() - item.values.keys()
            marks += [m for m in marks_of(tab).get(file.id, ()) if (*m.steps, m.key)[0] in taken]
        form = Form(item, steps, tab.language, marks, defaults, is_stale(tab, revision))
        fields = form.fields([branch["key"], "factor", "harmless"] if branch else ())
        fields = [field for field in fields if not (branch and field["name"] == "at")]
        self._refused = {k: v for k, v in self._refused.items() if k[:2] == (item.id, steps)}
        for field in fields:
            is_number = form.keys[field["name"]].type == "number"
            field["spreads"] = is_number and item.block in DRAWN_BLOCKS
            if refused := self._refused.get((item.id, steps, field["name"])):
                field |= {"value": refused[0], "faults": [{"text": refused[1], "bad": True}]}
        faults = form.faults()
        if branch:
            # A fault in the sum of a fork's probabilities is the unit's.
            faults += Form(item, (), tab.language, [m for m in marks if m.is_fault]).faults()
        self.show(form={"target": target, "fields": fields, "faults": faults})
        self._kinds = {field["names"] for field in fields} - {""}
        self._offer_names()
        self._redraw = lambda: self.show_record(
            items_of(tab).get(item.id) or item, given, defaults, revision, branch
        )

    def focus(self, key: str = "") -> None:
        """Bring a field into sight, and put the cursor there; by default, the first."""
        self.run_method("focus", key)

    def _offer_anew(self) -> None:
        self._offered.clear()
        self._offer_names()

    def _offer_names(self) -> None:
        items, language = items_of(self._tab), self._tab.language
        now = {kind: names_offered(items, kind, language) for kind in self._kinds}
        if new := {kind: names for kind, names in now.items() if names != self._offered.get(kind)}:
            self._offered |= new
            options = {k: [{"value": v, "label": n[v]} for v in n] for k, n in new.items()}
            self.run_method("offer", options)

    def _act(self, request: dict[str, Any]) -> None:
        target = request["target"]
        self.show(answered=request["number"])
        item, key, given = (
            items_of(self._tab).get(target["id"]),
            request["key"],
            request.get("value"),
        )
        if item is None:
            self._tab.notify(self._tab.say("forms_gone_with", typed=str(given or "")), "bad")
            return
        steps = override_steps(item, target["at"]) if "at" in target else tuple(target["steps"])
        form = Form(item, steps, self._tab.language)
        if request["action"] == "spread":

            def store(typed: str) -> None:
                self._act(request | {"action": "set", "value": typed})

            ask_spread(self._tab, form.keys[key], form.stated.get(key), given or "", store)
            return
        self._refused.pop((item.id, steps, key), None)
        try:
            self._edit(request["action"], form, key, given, target)
        except (InputError, BadValueError) as error:
            cause = error.cause if isinstance(error, BadValueError) else error
            if request["action"] != "set":
                self._tab.notify(cause, "bad")
            else:
                self._refused[item.id, steps, key] = given, self._tab.translate(cause)
        self._redraw()

    def _edit(self, action: str, form: Form, name: str, given: Any, target: dict[str, Any]) -> None:
        item, steps, key = form.item, form.steps, form.keys.get(name, NEW_CHANGE)
        parts = parts_of(form.stated.get(name))
        if action == "open":
            self._open_part(item, (*steps, name, given))
            return
        changes: dict[str, Any]
        if action == "paint":
            changes = {name: painted(form.hours(key), **given, language=form.language)}
        elif action == "add":
            changes = {name: [*parts, {}]}
        elif action == "set" and item.block == "variant" and name == NEW_CHANGE.name:
            address, _, value = (part.strip() for part in given.partition("="))
            if given.strip() and not value:
                raise BadValueError("workbench.forms_change_wanted")
            changes = {address: inline_toml(value)} if address else {}
        else:
            changes = {name: value_of(key, given)} if action == "set" else {}
        with self._tab.session.editing() as document:
            if action == "remove":
                edits.remove_part(document, item, (*steps, name, given))
            elif "at" in target:
                edits.override(document, item, steps, target["at"], changes)
            else:
                edits.change(document, item, steps, changes)
        if action == "add":
            self._open_part(items_of(self._tab).get(item.id) or item, (*steps, name, len(parts)))
