"""What the dialogs of import share: options beside a preview that follows them."""

import asyncio
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any, TypeVar

from nicegui import background_tasks, ui

from riskgrid.core.diagnostics import Diagnostic, InputError
from riskgrid.core.messages import Message, Phrase
from riskgrid.workbench.start.reading import Preview, preview
from riskgrid.workbench.start.uploads import Choices, Upload
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import flat_button, sheet

_REMARKS_SHOWN = 20
_Control = TypeVar("_Control", bound=ui.element)


def _in_terms_of_dialog(fault: Diagnostic) -> Diagnostic:
    """The readers advise on what to write in the site file, but here the user picks from a list."""
    if fault.code in ("record_faults.unknown_column", "record_faults.misspelt_column"):
        return replace(fault, cause=Message("workbench.import_unknown_column"))
    return fault


class ImportDialog:
    """A subclass reads the file in `load`, says what to import, and shows what came of it."""

    def __init__(self, tab: Tab, upload: Upload) -> None:
        assert tab.session.document is not None
        self.tab, self.say, self.upload, self.document = tab, tab.say, upload, tab.session.document
        #: What the latest preview was of, and whether another is due.
        self._previewed: Choices | None = None
        self._is_due = self._is_running = False
        with sheet(tab, tab.say("import_title", name=upload.name)) as self.dialog:
            self.dialog.classes("import").props("no-backdrop-dismiss no-shake")
            with ui.element().classes("import-body"):
                self.options = ui.element().classes("import-options stack")
                with ui.element().classes("import-result stack") as self._result:
                    self.view = ui.element().classes("import-view")
                    self._remarks = ui.element().classes("import-remarks").props("role=status")
            with ui.element().classes("sheet-actions items-center"):
                self._spinner = ui.spinner(size="18px")
                self._summary = ui.label(tab.say("import_reading")).classes("import-summary spacer")
                flat_button(tab.say("cancel"), self.dialog.close)
                self._accept = ui.button(tab.say("import_accept"), on_click=self._submit)
        self._accept.disable()

    async def load(self) -> None:
        """Read the file on a thread, and fill `options` and `view`."""
        raise NotImplementedError

    def choices(self) -> Choices | str:
        """What the options now say, or else what the user has yet to do."""
        raise NotImplementedError

    async def show(self, found: Preview | None) -> str:
        """Bring `view` up to date, and sum up what was understood. Empty if nothing was."""
        raise NotImplementedError

    async def ask(self) -> Choices | None:
        """None if the user cancels."""
        background_tasks.create(self._start())
        chosen: Choices | None = await self.dialog
        return chosen

    def watched(self, control: _Control, then: Callable[[], Any] | None = None) -> _Control:
        """A control whose changes the preview follows."""
        for handler in filter(None, (then, self.refresh)):
            control.on_value_change(handler)  # type: ignore[attr-defined]
        return control.props("debounce=400" if isinstance(control, ui.input) else "")

    def refresh(self) -> None:
        self._is_due = True
        self._set_busy(True)
        if not self._is_running:
            self._is_running = True
            background_tasks.create(self._follow())

    async def _start(self) -> None:
        with self.options:
            try:
                await self.load()
            except InputError as error:
                self._tell("", list(error.faults), [])
                self.options.visible = self.view.visible = False
                self.dialog.classes("is-refused")
            else:
                self.refresh()

    async def _follow(self) -> None:
        with self.view:
            try:
                while self._is_due and not self.dialog.is_deleted:
                    self._is_due = False
                    await self._preview()
            except InputError as error:
                self._tell("", list(error.faults), [])
            finally:
                self._is_running = False

    async def _preview(self) -> None:
        choices, found = deepcopy(self.choices()), None
        if isinstance(choices, Choices):
            found = await asyncio.to_thread(preview, self.document.branch(), self.upload, choices)
        if self._is_due or self.dialog.is_deleted:
            return
        summary = await self.show(found)
        if self._is_due or self.dialog.is_deleted:
            return
        self._previewed = choices if isinstance(choices, Choices) else None
        faults, warnings = (found.faults, found.warnings) if found else ((), ())
        reworded: list[Phrase] = list(map(_in_terms_of_dialog, faults))
        self._tell(choices if isinstance(choices, str) else summary, reworded, list(warnings))
        self._accept.text = self.say("import_with_faults" if faults else "import_accept")
        self._accept.enabled = bool(found and summary)

    def _set_busy(self, is_busy: bool) -> None:
        self._spinner.visible = is_busy
        self._result.props["aria-busy"] = str(is_busy).lower()
        if is_busy:
            self._accept.disable()

    def _tell(self, summary: str, faults: list[Phrase], warnings: list[Phrase]) -> None:
        self._set_busy(False)
        self._summary.text = summary
        remarks = [*((f, "error") for f in faults), *((w, "warning") for w in warnings)]
        with self._remarks.clear():
            for words, kind in remarks[:_REMARKS_SHOWN]:
                with ui.element().classes(f"import-remark is-{kind}"):
                    ui.icon(kind)
                    ui.label(self.tab.translate(words))
            if (left := len(remarks) - _REMARKS_SHOWN) > 0:
                ui.label(self.say("import_more", count=left)).classes("hint")

    def _submit(self) -> None:
        self.dialog.submit(self._previewed)
