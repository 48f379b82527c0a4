"""Running jobs on threads, in a helper process or on a cluster, and packing tiles."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from importlib import import_module
from itertools import chain, islice
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from riskgrid.core.diagnostics import RiskgridError
from riskgrid.core.messages import Message, argument_name
from riskgrid.core.progress import Progress
from riskgrid.engine.helper import Helper, helper_process

Job = TypeVar("Job")
Result = TypeVar("Result")
Shared = TypeVar("Shared")


class Workers(Protocol):
    """The workers of a cluster. They have none of this computer's files."""

    #: Their number, as last counted.
    count: int

    def share(self, value: object) -> None:
        """Send them a value once. Later jobs of `start`, and results, name our objects in it."""

    def start(self, work: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
        """Start `work(*arguments)`, and return a function that waits for its result."""

    def map(
        self, work: Callable[[Shared, Job], Result], shared: Shared, jobs: Iterable[Job]
    ) -> Iterator[Result]:
        """As `map_jobs`."""


_cluster: ContextVar[Workers | None] = ContextVar("cluster", default=None)
_helper: ContextVar[Helper | None] = ContextVar("helper", default=None)
#: Within a job on a cluster's worker, its share of that worker's threads.
job_threads: ContextVar[int | None] = ContextVar("job_threads", default=None)


def cores() -> int:
    """The number of cores that this process may use, or `NUMBA_NUM_THREADS`."""
    if threads := job_threads.get():
        return threads
    if (stated := os.environ.get("NUMBA_NUM_THREADS", "")).isdigit():
        return max(1, int(stated))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_in_order(
    work: Callable[[Job], Result], jobs: Iterable[Job], threads: int | None = None, ahead: int = 2
) -> Iterator[Result]:
    """The result of each job, with at most `ahead` jobs per thread started before their turn."""
    threads = threads or cores()
    if threads == 1 or (isinstance(jobs, list) and len(jobs) < 2):
        yield from map(work, jobs)
        return
    pool = ThreadPoolExecutor(threads)
    started: deque[Future[Result]] = deque()
    try:
        for job in jobs:
            started.append(pool.submit(copy_context().run, work, job))
            if len(started) > ahead * threads:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def map_jobs(
    work: Callable[[Shared, Job], Result], shared: Shared, jobs: Iterable[Job]
) -> Iterator[Result]:
    """`work(shared, job)` for each job, in order, on this computer's cores or on a cluster.

    `work` is a module's function with no effect but its result. It, `shared`, the jobs and the
    results can be pickled. A job should take from a twentieth of a second to a few seconds.
    A single job is run here, and so are those that a job on a cluster makes in its turn.
    """
    if cluster := _cluster.get():
        left = iter(jobs)
        jobs = list(islice(left, 2))
        if len(jobs) > 1:
            return cluster.map(work, shared, chain(jobs, left))
    return map_in_order(partial(work, shared), jobs)


def start_job(
    work: Callable[..., Result], *arguments: Any, is_light: bool = False
) -> Callable[[], Result]:
    """Start work that holds the GIL in another process, and return what waits for its result.

    Call that once. With no helper and no cluster, it is that call which does the work. `work` is as
    for `map_jobs`, and the arguments must not change meanwhile. A job that `is_light` needs no slow
    import, so this process takes it back from a busy helper at once, rather than wait.
    """
    if cluster := _cluster.get():
        return cluster.start(work, *arguments)
    job, helper = partial(work, *arguments), _helper.get()
    return helper.start(job, is_light) if helper else job


def has_other_processes() -> bool:
    """Whether the jobs of `start_job` run beside the caller."""
    return bool(_cluster.get() or _helper.get())


@contextmanager
def using_helper(preloads: Sequence[str]) -> Iterator[None]:
    """Give the jobs of `start_job` to a helper process, if there is a core for one."""
    if has_other_processes() or cores() == 1:
        yield
        return
    with helper_process(preloads) as helper:
        token = _helper.set(helper)
        try:
            yield
        finally:
            _helper.reset(token)


def current_cluster() -> Workers | None:
    """That of the `using_cluster` block that the caller is in."""
    return _cluster.get()


@contextmanager
def using_cluster(scheduler: str | None, progress: Progress) -> Iterator[None]:
    """Send the jobs of `map_jobs` to the Dask cluster at this address, if one is given."""
    if scheduler is None:
        yield
        return
    require_dask("distributed", argument_name("scheduler"))
    from riskgrid.engine.cluster import connected

    with connected(scheduler, progress) as cluster:
        token = _cluster.set(cluster)
        try:
            yield
        finally:
            _cluster.reset(token)


def require_dask(module: str, purpose: str) -> None:
    """Raise if a module of Dask is missing. `purpose` is the argument that needs it, as typed."""
    try:
        import_module(module)
    except ImportError as error:
        raise RiskgridError(Message("engine_faults.no_dask", purpose=purpose)) from error


def pack(values: np.ndarray, dtype: DTypeLike = "<f4") -> bytes:
    """A tile as a bit mask and its values that are not zero, in the type that rasters store.

    That shrinks a pipeline's corridor several times over, and is far quicker than compression.
    """
    stored = values.astype(dtype, copy=False)
    kept = stored != 0
    return np.packbits(kept).tobytes() + (stored if kept.all() else stored[kept]).tobytes()


def unpack(data: bytes, shape: tuple[int, ...], dtype: DTypeLike = "<f4") -> np.ndarray:
    cells = math.prod(shape)
    if len(data) == (cells + 7) // 8 + cells * np.dtype(dtype).itemsize:  # No cell is zero.
        return np.frombuffer(data, dtype, cells, (cells + 7) // 8).reshape(shape).copy()
    bits, values = np.frombuffer(data, np.uint8, (cells + 7) // 8), np.zeros(cells, dtype)
    values[np.unpackbits(bits, count=cells).view(bool)] = np.frombuffer(data, dtype, -1, len(bits))
    return values.reshape(shape)
