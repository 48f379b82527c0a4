"""The worker's process and its queue."""

import asyncio

import pytest

from riskgrid import InputError
from riskgrid.core.messages import localize
from riskgrid.workbench.worker import Worker
from tests.workbench import jobs
from tests.workbench.servers import in_new_loop


async def exercise(worker, crashes, compiling):
    async def until_reported():
        while not worker.progress:
            await asyncio.sleep(0.01)

    assert localize(await worker.submit(jobs.speak), "ru") == "соблюдено"
    with pytest.raises(InputError, match=r"a\.csv: this path leads out"):
        await worker.submit(jobs.refuse)

    assert not any(compiling)
    assert await worker.submit(jobs.compute) == 8
    assert compiling[-2:] == [True, False]

    # A quick job does not wait for one in the background.
    long = worker.submit(jobs.wait_for, "people", "click", background=True)
    await until_reported()
    assert worker.progress[1:] == (1, 2)
    worker.submit(jobs.note, "click")
    assert await long == ["people", "click"]

    # A newer job of one key cancels the older, whether that runs or waits.
    running = worker.submit(jobs.wait_for, "old view", "never", key="view")
    await until_reported()
    waiting = worker.submit(jobs.note, "skipped view", key="view")
    assert (await worker.submit(jobs.note, "view", key="view"))[2:] == ["old view", "view"]
    assert running.cancelled()
    assert waiting.cancelled()

    # An edit interrupts a job, which starts again after it and before the background.
    field = worker.submit(jobs.wait_for, "field", "edit")
    await until_reported()
    contours = worker.submit(jobs.note, "contours", background=True)
    worker.submit(jobs.note, "edit", first=True)
    assert (await field)[4:] == ["field", "edit", "field"]
    assert (await contours)[7:] == ["contours"]

    dying, behind = worker.submit(jobs.die), worker.submit(jobs.note, "behind")
    await asyncio.wait([dying, behind])
    assert crashes == [True]
    assert behind.cancelled()
    assert not worker.is_busy


@pytest.mark.slow
@pytest.mark.windows
def test_jobs_are_ordered_cancelled_and_repeated(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    crashes, compiling = [], []
    worker = Worker(lambda: compiling.append(worker.is_compiling), lambda: crashes.append(True))

    async def run():
        try:
            await asyncio.wait_for(exercise(worker, crashes, compiling), 200)
        finally:
            worker.close()

    in_new_loop(run())
