"""The dialog of studies: choosing one, its options, and its progress."""

from typing import Any

from nicegui import ui

from riskgrid.core.diagnostics import InputError, RiskgridError
from riskgrid.core.messages import naming_options
from riskgrid.site.shelters import first_names
from riskgrid.workbench.map.kinds import example_names
from riskgrid.workbench.saving import save
from riskgrid.workbench.status_bar import describe_progress
from riskgrid.workbench.studies import jobs
from riskgrid.workbench.studies.findings import show_findings
from riskgrid.workbench.studies.kinds import KINDS, Option, parse_options, result_folder
from riskgrid.workbench.tab import Tab
from riskgrid.workbench.widgets import flat_button, icon_button


def studies_button(tab: Tab) -> None:
    """It opens the dialog, and spins while a study runs."""
    runner = tab.session.studies
    # It is built when it is first opened.
    dialogs: list[_Dialog] = []

    async def show() -> None:
        if not dialogs:
            dialogs.append(_Dialog(tab))
        await dialogs[0].show()

    def update() -> None:
        button.icon = "progress_activity" if runner.running else "play_arrow"
        button.classes(replace="studies-button" + " is-running" * bool(runner.running))

    def tell(study: str, has_results: bool) -> None:
        title = tab.say(f"study_{study}")
        if not (dialogs and dialogs[0].dialog.value and dialogs[0].study == study):
            if has_results:
                tab.notify(tab.say("study_done", title=title), "good")
            elif study in runner.errors:
                tab.notify(tab.say("study_failed", title=title), "bad")

    button = ui.button(tab.say("studies"), on_click=show, icon="play_arrow")
    update()
    runner.progressed.subscribe(update)
    runner.ended.subscribe(tell)


class _Dialog:
    def __init__(self, tab: Tab) -> None:
        self.tab, self.runner = tab, tab.session.studies
        self.study = self.runner.running or "run"
        #: What was typed or picked, by study and option.
        self._given: dict[str, dict[str, Any]] = {name: {} for name in KINDS}
        self._choices: dict[str, dict[str, Any]] = {}
        self._selects: list[tuple[Option, ui.select]] = []
        with tab.client.content, ui.dialog() as self.dialog, ui.element().classes("studies"):
            self.dialog.props["aria-label"] = tab.say("studies")
            with ui.element("nav").classes("study-list"):
                ui.label(tab.say("studies")).classes("sheet-title q-pa-sm")
                self._entries = {name: self._entry(name) for name in KINDS}
            with ui.element().classes("study stack"):
                self._build_pane()
            self.runner.progressed.subscribe(self._update)
            self.runner.ended.subscribe(self._on_ended)
            tab.session.changed.subscribe(self._update)
            tab.session.checked.subscribe(self._draw_findings)

    def _entry(self, name: str) -> ui.button:
        label = self.tab.say(f"study_{name}")
        return flat_button(label, lambda: self._choose(name), KINDS[name].icon).props("align=left")

    def _build_pane(self) -> None:
        say = self.tab.say
        with ui.element().classes("line"):
            self._title = ui.label().classes("sheet-title spacer")
            icon_button("close", say("close"), self.dialog.close)
        self._about = ui.label().classes("text-grey-8")
        self._examples = ui.label().classes("study-examples").props("role=status")
        self._options = ui.element().classes("study-options")
        with ui.element().classes("line study-run"):
            self._run = ui.button(on_click=self._start, icon="play_arrow")
            self._cancel = ui.button(say("cancel"), on_click=self.runner.cancel).props("outline")
            with ui.element().classes("spacer stack") as self._progress:
                self._stage = ui.label().classes("hint ellipsis").props("role=status")
                self._bar = ui.linear_progress(show_value=False).props("rounded instant-feedback")
        self._error = ui.label().classes("study-error").props("role=alert")
        self._findings = ui.element().classes("study-findings stack")

    async def show(self) -> None:
        self.dialog.open()
        self._draw()
        self._choices = await self.tab.session.ask(jobs.list_choices)
        # The fields stay, as the user may be typing in one by now.
        for option, field in self._selects:
            self._offer_choices(option, field)
        await self._draw_findings()

    async def _choose(self, study: str) -> None:
        self.study = study
        self._draw()
        await self._draw_findings()

    def _draw(self) -> None:
        for name, entry in self._entries.items():
            entry.props["aria-current"] = str(name == self.study).lower()
        self._title.text = self.tab.say(f"study_{self.study}")
        self._about.text = self.tab.say(f"study_{self.study}_about")
        names = example_names(self.tab.session.document)
        self._examples.text = self.tab.say("study_examples", names=first_names(names))
        self._examples.visible = bool(names)
        self._selects.clear()
        with self._options.clear():
            for option in KINDS[self.study].options:
                self._field(option)
        self._findings.clear()
        self._show_error(self.runner.errors.get(self.study))
        self._update()

    def _field(self, option: Option) -> None:
        name, given, say = option.key.name, self._given[self.study], self.tab.say
        field: ui.input | ui.select
        if option.is_choice:
            field = ui.select({}, multiple=option.key.type == "texts", with_input=True)
            self._selects.append((option, field))
            self._offer_choices(option, field)
            field.props("" if option.key.required else "clearable")
        else:
            field = ui.input(value=given.get(name, "")).on("keydown.enter", self._start)
        field.label = say(f"option_{name}")
        field.props("stack-label").props["placeholder"] = option.shown or say(
            f"option_{name}_default"
        )
        field.on_value_change(lambda change: given.update({name: change.value}))

    def _offer_choices(self, option: Option, field: ui.select) -> None:
        name, given = option.key.name, self._given[self.study]
        labels = {k: self.tab.translate(v) for k, v in self._choices.get(name, {}).items()}
        if not field.multiple and given.get(name) not in labels:
            given[name] = next(iter(labels), None) if option.key.required else None
        field.set_options(labels, value=given.get(name) or ([] if field.multiple else None))

    def _update(self) -> None:
        tab, running, worker = self.tab, self.runner.running, self.runner.worker
        document = tab.session.document
        self._run.text = tab.say(
            "study_save_run" if document and document.is_modified else "study_start"
        )
        self._run.enabled = not running
        self._cancel.visible = self._progress.visible = bool(running)
        if running:
            _, done, total = worker.progress or ("", 0, 0)
            words = describe_progress(tab, worker.progress) or tab.say("study_starting")
            words += f". {tab.say('compiling_short')}" * worker.is_compiling
            self._stage.text = f"{tab.say(f'study_{running}')}: {words}"
            self._bar.value = done / total if total else 0
            self._bar.props["indeterminate"] = not total

    def _show_error(self, error: RiskgridError | None) -> None:
        """An argument is named as its field is."""
        say, options = self.tab.say, KINDS[self.study].options
        with naming_options({o.key.name: say(f"option_{o.key.name}") for o in options}):
            self._error.text = self.tab.translate(error or "")
        self._error.visible = error is not None

    async def _start(self) -> None:
        study, session = self.study, self.tab.session
        try:
            options = parse_options(KINDS[study], self._given[study])
        except InputError as error:
            self._show_error(error)
            return
        self._show_error(None)
        if session.document and not self.runner.running and await save(self.tab):
            self.runner.start(study, session.document.path, options)

    async def _on_ended(self, study: str, has_results: bool) -> None:
        if study == self.study:
            self._show_error(self.runner.errors.get(study))
            await self._draw_findings()

    async def _draw_findings(self) -> None:
        tab, study = self.tab, self.study
        if tab.session.document and self.dialog.value:
            folder = result_folder(tab.session.document.path, study)
            arguments = study, folder, tab.language
            found = await tab.session.ask(jobs.read_findings, *arguments, key=(tab, "findings"))
            with self._findings.clear():
                show_findings(tab, study, folder, found, self.dialog.close)
