"""Running one study at a time, in a worker of its own, so that the map stays live."""

import asyncio
import time
from pathlib import Path
from typing import Any

from nicegui import Event

from riskgrid.core.diagnostics import RiskgridError
from riskgrid.core.messages import Message
from riskgrid.workbench.studies.jobs import run_study
from riskgrid.workbench.studies.kinds import KINDS, result_folder
from riskgrid.workbench.worker import Worker

#: How long a cancelled study has to tidy its folder before its process is ended, s.
_GRACE = 3.0


class StudyRunner:
    def __init__(self) -> None:
        #: The study's name in `KINDS`.
        self.running: str | None = None
        #: Why the last run of each study failed, if it did.
        self.errors: dict[str, RiskgridError] = {}
        self.progressed: Event[[]] = Event()
        #: With the study's name, and whether it has new results.
        self.ended: Event[[str, bool]] = Event()
        self.worker = Worker(self.progressed.emit, self._note_crash)
        self._task: asyncio.Task[None] | None = None

    def start(self, study: str, site_file: Path, options: dict[str, Any]) -> None:
        """Run a study on the saved files, unless one runs already."""
        if self.running is None:
            arguments = KINDS[study].function, site_file, result_folder(site_file, study), options
            self.running = study
            self.errors.pop(study, None)
            answer = self.worker.submit(run_study, *arguments)
            self._task = asyncio.create_task(self._follow(study, answer))

    def cancel(self) -> None:
        """The earlier results stay whole."""
        self.worker.cancel_all()

    def forget(self) -> None:
        """For when another site is opened."""
        self.cancel()
        self.errors.clear()

    async def _follow(self, study: str, answer: asyncio.Future[Any]) -> None:
        await asyncio.wait([answer])
        error = None if answer.cancelled() else answer.exception()
        if isinstance(error, RiskgridError):
            self.errors[study] = error
        deadline = time.monotonic() + _GRACE
        while self.worker.is_busy and time.monotonic() < deadline:
            await asyncio.sleep(0.05)
        # Its memory is given back.
        self.worker.close()
        self.running = None
        self.progressed.emit()
        self.ended.emit(study, not (answer.cancelled() or error))

    def _note_crash(self) -> None:
        if self.running:
            self.errors[self.running] = RiskgridError(Message("workbench.study_crashed"))
