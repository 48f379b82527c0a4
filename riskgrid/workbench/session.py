"""What all tabs share: the one document, its faults, its verdicts, and the worker."""

import asyncio
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from nicegui import Event, background_tasks, context
from nicegui.slot import Slot

from riskgrid.core.diagnostics import Diagnostic, RiskgridError
from riskgrid.core.messages import Message
from riskgrid.readers.site_file import stated_language
from riskgrid.site.addresses import address_of
from riskgrid.workbench import worker_process
from riskgrid.workbench.recovery import Recovery
from riskgrid.workbench.studies.runner import StudyRunner
from riskgrid.workbench.verdicts import Verdicts, find_verdicts
from riskgrid.workbench.worker import Worker
from riskgrid.workspace.document import Document
from riskgrid.workspace.snapshot import Snapshot

_Answer = TypeVar("_Answer")
#: How often the files are looked at for other programs' changes, s.
_LOOK_INTERVAL = 1.0
#: After a check, the time that tabs have to ask for their fields before people are counted, s.
_HEAD_START = 0.2


@dataclass
class Trial:
    """A variant that is being tried: the document as it was before, and its verdicts then."""

    snapshot: Snapshot
    verdicts: Verdicts | None = None


class Session:
    """Edit the document within `editing`, and compute with `ask`. Use it on the event loop."""

    def __init__(self, path: Path) -> None:
        """`path` is a site file or a folder. One that has no site leads to the start screen."""
        has_site = path.is_file() or path.suffix == ".toml" or (path / "site.toml").exists()
        #: As given to `riskgrid open`.
        self.folder = (path.parent if has_site and not path.is_dir() else path).absolute()
        #: Another site was opened, or none.
        self.opened: Event[[]] = Event()
        self.edited: Event[[]] = Event()
        #: The worker has loaded the newest edit, or has found its faults.
        self.checked: Event[[]] = Event()
        self.assessed: Event[[]] = Event()
        #: The state of saving, the trial, the notice or the files on disk.
        self.changed: Event[[]] = Event()
        self.progressed: Event[[]] = Event()
        self.worker = Worker(self.progressed.emit, self._recover_from_crash)
        self.studies = StudyRunner()
        #: It counts the edits.
        self.revision = 0
        self._computing: asyncio.Task[None] | None = None
        self._recovery: Recovery | None = None
        self._take(Document(path) if has_site else None)

    def _take(self, document: Document | None, allowed: Collection[Path] = ()) -> None:
        outside = document.files_outside() if document else []
        #: A site file that stays closed until the user allows its files outside its folder.
        self.unallowed: tuple[Path, list[Path]] | None = None
        if document and not set(outside).issubset(allowed):
            self.unallowed, document = (document.path, outside), None
        self.document = document
        self.faults: tuple[Diagnostic, ...] = ()
        self.verdicts: Verdicts | None = None
        self.trial: Trial | None = None
        #: Whether the faults, and the verdicts, are those of the newest edit.
        self.is_checked = self.is_assessed = False
        #: The worker has crashed twice on this edit, and waits for another.
        self.is_halted = False
        #: The files with unsaved changes that another program has changed too.
        self.changed_outside: list[str] = []
        #: Shown in every tab until it is dismissed.
        self.notice: Message | RiskgridError | None = None
        self._warnings: tuple[Message, ...] = ()
        self._last_valid: Snapshot | None = None
        self._crashed_on: int | None = None
        if self._recovery:
            self._recovery.close()
        self._recovery = None
        if document:
            self._recover_work(document)

    def start(self) -> None:
        self.worker.start()
        self.check()
        background_tasks.create(self._watch_files())

    def close(self) -> None:
        self.worker.close()
        self.studies.worker.close()
        if self._recovery:
            self._recovery.close()

    def open(self, path: Path | None, allowed: Collection[Path] = ()) -> None:
        """Show another site in every tab, or the start screen. Unsaved work is kept for later.

        `allowed` are the files outside its folder that the user lets it use.
        """
        self._take(None if path is None else Document(path), allowed)
        self.studies.forget()
        self.worker.cancel_all()
        self.revision += 1
        self.opened.emit()
        # The pages that are going away know only the other site.
        for event in (self.opened, self.edited, self.checked, self.assessed, self.changed):
            event.callbacks.clear()
        self.check()

    @property
    def name(self) -> str:
        """The site's own, or else its folder's."""
        if self.document is None:
            return ""
        return str(self.document.content.get("name") or self.document.folder.resolve().name)

    @property
    def is_empty(self) -> bool:
        """Whether the only fault is that there is no scenario yet, as in every new site."""
        return [fault.code for fault in self.faults] == ["scenario_faults.no_scenarios"]

    @property
    def stated_language(self) -> str | None:
        return stated_language(self.document.path) if self.document else None

    @property
    def has_site(self) -> bool:
        """Whether some version of the document has had no faults."""
        return self._last_valid is not None

    @property
    def warnings(self) -> tuple[Message, ...]:
        of_people = self.verdicts.warnings if self.verdicts and not self.faults else ()
        return tuple(dict.fromkeys((*self._warnings, *of_people)))

    @property
    def is_stuck(self) -> bool:
        """Whether no verdicts will come until the user acts."""
        is_faulty = self.is_checked and bool(self.faults)
        return is_faulty or self.is_halted or isinstance(self.notice, RiskgridError)

    @property
    def is_busy(self) -> bool:
        return self.worker.is_busy or bool(self._computing and not self._computing.done())

    @contextmanager
    def editing(self) -> Iterator[Document]:
        """Yield the document, and then tell everyone of what was done to it, if anything."""
        assert self.document is not None
        document, before = self.document, self.document.snapshot()
        try:
            yield document
        finally:
            after = document.snapshot()
            if after.files != before.files or any(
                after.bases[n] != d for n, d in before.bases.items()
            ):
                self._announce_edit()

    def undo(self) -> None:
        with self.editing() as document:
            document.undo()

    def redo(self) -> None:
        with self.editing() as document:
            document.redo()

    def save(self, overwrite: bool = False) -> None:
        """A variant that is being tried is kept."""
        assert self.document is not None
        self.document.save(overwrite=overwrite)
        self.changed_outside, self.notice = [], None
        if self.trial:
            self.keep_trial()
        self._keep_work()

    def dismiss(self) -> None:
        self._notify(None)

    def _notify(self, notice: Message | RiskgridError | None) -> None:
        self.notice = notice
        self.changed.emit()

    def _announce_edit(self) -> None:
        self.revision += 1
        self.check()
        self._keep_work()
        self.edited.emit()

    # Computing.

    async def ask(
        self,
        work: Callable[..., _Answer],
        *arguments: Any,
        key: Hashable = None,
        background: bool = False,
    ) -> _Answer:
        """Run a module-level `work(job, *arguments)` in the worker, on the newest edit.

        An edit on the way starts it again. A newer call with the same `key` cancels it. So do the
        closing of its tab, and a crash, after which `checked` fires again. Long work goes in the
        `background`.
        """
        if self.is_halted:
            raise asyncio.CancelledError
        client = context.client if Slot.get_stack() else None
        answer: _Answer = await self.worker.submit(work, *arguments, key=key, background=background)
        if client and client.is_deleted:
            raise asyncio.CancelledError
        return answer

    def check(self) -> None:
        """Have the worker load the document as it now is, and then find the verdicts."""
        if self._computing:
            self._computing.cancel()
        self.is_checked = self.is_assessed = self.is_halted = False
        if isinstance(self.notice, RiskgridError):
            self.notice = None
        if self.document:
            snapshot, base = self.document.snapshot(), self.trial and self.trial.snapshot
            arguments = snapshot, self._last_valid, base
            answer = self.worker.submit(worker_process.check, *arguments, key="check", first=True)
            self._computing = background_tasks.create(
                self._compute(self.document, snapshot, answer)
            )
            self._computing.add_done_callback(lambda _: self.progressed.emit())
        self.changed.emit()

    async def _compute(
        self, document: Document, snapshot: Snapshot, answer: "asyncio.Future[Any]"
    ) -> None:
        try:
            found: worker_process.Checked = await answer
            self.faults, self._warnings, self.is_checked = found.faults, found.warnings, True
            document.watch(found.inputs)
            self._last_valid = self._last_valid if found.faults else snapshot
            self.checked.emit()
            if found.faults:
                return
            await asyncio.sleep(_HEAD_START)
            if self.trial and self.trial.verdicts is None:
                self.trial.verdicts = await self.ask(find_verdicts, True, background=True)
            self.verdicts = await self.ask(find_verdicts, False, background=True)
            self.is_assessed = True
            self.assessed.emit()
        except RiskgridError as error:
            self._notify(error)

    def _recover_from_crash(self) -> None:
        if self._crashed_on == self.revision:
            self.is_halted = True
            self._notify(None)
        else:
            self._crashed_on = self.revision
            self.check()
            self._notify(Message("workbench.crashed"))

    # Variants.

    @property
    def can_start_trial(self) -> bool:
        return self.has_site and not (self.trial or self.faults)

    def start_trial(self) -> None:
        """From here on, edits are shown against the document as it now is."""
        if self.document and self.can_start_trial:
            self.trial = Trial(
                self.document.snapshot(), self.verdicts if self.is_assessed else None
            )
            self._announce_edit()

    def keep_trial(self) -> None:
        self.trial = None
        self._announce_edit()

    def drop_trial(self, variant: tuple[str, dict[str, Any]] | None = None) -> None:
        """Return to the document before it, and store there a `variant`'s name and changes."""
        if self.document and self.trial:
            with self.document.step():
                self.document.restore(self.trial.snapshot)
                if variant:
                    self.document.apply({address_of(("variant", variant[0])): variant[1]})
            self.keep_trial()

    # The files on disk.

    async def _watch_files(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_INTERVAL)
            # A file that is being written may not be readable until the next look.
            with suppress(RiskgridError, OSError):
                self.look_outside()

    def look_outside(self) -> list[str]:
        """Take other programs' changes to the files. Gives those that would cost unsaved work."""
        if self.document is None:
            return []
        changed, unsaved = self.document.changed_outside(), set(self.document.snapshot().files)
        if free := [name for name in changed if name not in unsaved]:
            self.reload(free)
            self._notify(Message("workbench.reloaded", files=free))
        if (clashes := [name for name in changed if name in unsaved]) != self.changed_outside:
            self.changed_outside = clashes
            self.changed.emit()
        return clashes

    def reload(self, names: list[str]) -> None:
        """Take these files as they are on disk, for the base of a variant too."""
        assert self.document is not None
        self.document.reload(names)
        self.changed_outside = [name for name in self.changed_outside if name not in names]
        if self.trial:
            base, known = self.trial.snapshot, self.document.snapshot().bases
            files = {name: data for name, data in base.files.items() if name not in names}
            bases = {**base.bases, **{name: known[name] for name in names}}
            self.trial = Trial(replace(base, files=files, bases=bases))
        self._announce_edit()

    def _recover_work(self, document: Document) -> None:
        try:
            self._recovery = Recovery(document.path)
            kept = self._recovery.read()
        except OSError as error:
            self.notice = Message("workbench.not_kept", cause=str(error))
        except ValueError as error:
            self.notice = Message("workbench.damaged_copy", folder=str(error))
        else:
            if kept:
                document.restore(kept[0])
                self.trial = Trial(kept[1]) if len(kept) > 1 else None
                self.notice = Message("workbench.recovered") if document.is_modified else None

    def _keep_work(self) -> None:
        assert self.document is not None
        snapshots = [self.document.snapshot(), *([self.trial.snapshot] if self.trial else [])]
        try:
            if self._recovery:
                self._recovery.write(snapshots)
        except OSError as error:
            self.notice = Message("workbench.not_kept", cause=str(error))
        self.changed.emit()
