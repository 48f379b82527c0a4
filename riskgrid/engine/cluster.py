"""Jobs for the workers of a Dask cluster, which need none of the site's files."""

import hashlib
import inspect
import re
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pkgutil import resolve_name
from typing import Any
from uuid import uuid4

import distributed
from cloudpickle import Pickler
from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker

from riskgrid import __version__
from riskgrid.core.caches import Cache, caching
from riskgrid.core.diagnostics import InputError, RiskgridError
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message, named_options, naming_options
from riskgrid.core.parcels import Common, common_parcel, open_common, open_parcel, parcel
from riskgrid.core.progress import Progress, Stage, repeat_progress, repeatable
from riskgrid.engine.workers import Job, Result, Shared, job_threads

#: Seconds to wait for the scheduler's answer, and for a worker when there is none.
CONNECTING, WITHOUT_WORKERS = 10.0, 120.0
#: Jobs of one call in flight for each of the workers' threads, and in all.
_AHEAD, _MOST_AHEAD = 4, 512
#: Seconds between counts of the workers, and between calls of `progress` in a wait.
_POLL_INTERVAL = 1.0
#: What is shared goes with each job up to this many bytes, and to each worker once above that.
_SMALL = 50_000
#: Workers keep this many shared values that no call is using, in case one is used again.
_KEPT = 3
_VERSIONS = {"riskgrid": __version__, "distributed": distributed.__version__}


class _SharedPlugin(WorkerPlugin):
    """A value that the scheduler keeps and gives to each worker, even one that joins later."""

    def __init__(self, pickled: bytes, load: Callable[[bytes], Any]) -> None:
        self._pickled, self._load = pickled, load

    def setup(self, worker: object) -> None:
        self._lock, self.loaded = threading.Lock(), list[Any]()
        #: For the jobs that have the value in common, and so belong to one run.
        self.cache = Cache()

    def value(self) -> Any:
        with self._lock:
            if not self.loaded:
                self.loaded, self._pickled = [self._load(self._pickled)], b""
        return self.loaded[0]


def _run_job(version: str, shared: str | None, common: str | None, call: bytes) -> bytes:
    """On a worker. A job's own exception is returned, so that it is not taken for the network's.

    `shared` and `common` name the plugins with the first argument, and with the common objects.
    """
    worker = get_worker()
    if version != __version__:
        machine = Message("engine_faults.machine_worker", address=worker.address)
        raise _version_error(machine, "riskgrid", __version__)

    def stop_if_left(stage: Stage, done: int, total: int) -> None:
        if common and common not in worker.plugins:
            raise CancelledError

    plugins: Any = worker.plugins
    token = job_threads.set(max(1, worker.state.nthreads // max(1, worker.state.executing_count)))
    try:
        with (
            caching(plugins[common].cache if common else None),
            repeatable(stop_if_left) as progress,
        ):
            progress(Stage("run.stage_preparing"), 0, 0)
            options, work, arguments = open_parcel(call, plugins[common].value if common else None)
            with naming_options(options):
                result = work(*([plugins[shared].value()] if shared else []), *arguments)
        return parcel((result, None), Pickler, *(plugins[common].loaded if common else ()))
    except Exception as error:
        return parcel((None, error), Pickler)
    finally:
        job_threads.reset(token)


def _version_error(machine: Message, package: str, version: object) -> RiskgridError:
    if isinstance(version, str):
        about = {"machine": machine, "package": package, "version": version}
        return RiskgridError(Message("engine_faults.other_version", **about))
    return RiskgridError(Message("engine_faults.missing_package", machine=machine, package=package))


class Cluster:
    """A connection to a Dask scheduler, as `connected` makes it. Threads may share it."""

    def __init__(self, client: Client, address: str, progress: Progress) -> None:
        self._client, self._address, self._progress = client, address, progress
        self.count, self._ahead, self._polled = 0, 0, 0.0
        self._common_name: str | None = None
        self._common = Common(())
        self._name, self._lock = uuid4().hex, threading.Lock()
        #: How many calls use each plugin, from the one that was taken longest ago.
        self._users: Counter[str] = Counter()

    def check(self) -> None:
        """Compare versions on all machines, by the standard library alone: ours may not load."""
        self._wait_for_workers()
        for package, version in _VERSIONS.items():
            name = f"{package}:__version__"
            answers = self._client.run(resolve_name, name, on_error="return")
            found = {
                Message("engine_faults.machine_worker", address=worker): answer
                for worker, answer in answers.items()
            }
            scheduler = Message("engine_faults.machine_scheduler")
            try:
                found[scheduler] = self._client.run_on_scheduler(resolve_name, name)
            except ImportError:
                found[scheduler] = None
            for machine, answer in found.items():
                # A worker that left meanwhile does no harm.
                if answer != version and not isinstance(answer, OSError):
                    raise _version_error(machine, package, answer)

    def share(self, value: object) -> None:
        pickled, self._common = common_parcel(value, Pickler)
        self._common_name = self._register(pickled, open_common)

    def start(self, work: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
        common = self._common
        call = parcel((named_options(), work, arguments), Pickler, common)
        # Where a function only passes the call on, the one that does the work is the last.
        name = [work, *filter(inspect.isfunction, arguments)][-1]
        return partial(self._result, self._submit(name, None, self._common_name, call), common)

    def map(
        self, work: Callable[[Shared, Job], Result], shared: Shared, jobs: Iterable[Job]
    ) -> Iterator[Result]:
        """The jobs of a worker that is lost go to the others."""
        started: deque[Future] = deque()
        left = iter(jobs)
        with self._sharing(shared) as name:
            while True:
                for job in islice(left, max(0, self._ahead - len(started))):
                    call = parcel(
                        (named_options(), work, (job,) if name else (shared, job)), Pickler
                    )
                    started.append(self._submit(work, name, None, call))
                if not started:
                    return
                yield self._result(started.popleft())

    def _submit(self, work: object, shared: str | None, common: str | None, call: bytes) -> Future:
        # By the first word of a key, the scheduler learns how long such jobs take. With keys that
        # are strings, it gives each job to the worker that should be free first.
        key = f"{getattr(work, '__name__', 'job').strip('_')}-{uuid4().hex}"
        with self.explain_errors():
            return self._client.submit(_run_job, __version__, shared, common, call, key=key)

    def _result(self, future: Future, common: Common | None = None) -> Any:
        answer, patience = None, _POLL_INTERVAL
        while answer is None:
            with self.explain_errors():
                self._wait_for_workers()
                with suppress(TimeoutError):
                    answer = future.result(patience)
            if answer is None:
                # A large result may take longer to fetch.
                patience = 2 * patience if future.done() else _POLL_INTERVAL
                repeat_progress()
        result, error = open_parcel(answer, (lambda: common) if common else None)
        if error is not None:
            raise error
        return result

    @contextmanager
    def _sharing(self, shared: object) -> Iterator[str | None]:
        """The name of the plugin that holds the value on every worker; None for a small value."""
        pickled = parcel(shared, Pickler)
        if len(pickled) <= _SMALL:
            yield None
            return
        name = self._register(pickled, open_parcel)
        del pickled
        try:
            yield name
        finally:
            self._users[name] -= 1

    def _register(self, pickled: bytes, load: Callable[[bytes], Any]) -> str:
        """The name of the plugin with this content, which then has one more user."""
        name = f"riskgrid-{self._name}-{hashlib.sha256(pickled).hexdigest()}"
        with self._lock, self.explain_errors():
            is_new = name not in self._users
            self._users[name] = self._users.pop(name, 0) + 1
            if is_new:
                # A worker that dies at this moment fails the call, but the rest have the value.
                with suppress(OSError):
                    self._client.register_plugin(_SharedPlugin(pickled, load), name=name)
                self._forget([name for name, users in self._users.items() if not users][:-_KEPT])
        return name

    def release(self) -> None:
        """Free the cluster's memory of our values, if the scheduler can still be reached."""
        with self._lock:
            self._forget(list(self._users))

    def _forget(self, names: list[str]) -> None:
        for name in names:
            del self._users[name]
            if self._client.status == "running":
                with suppress(Exception):
                    self._client.unregister_worker_plugin(name)

    def _wait_for_workers(self) -> None:
        start = time.monotonic()
        while time.monotonic() > self._polled + _POLL_INTERVAL:
            if self._client.status != "running":
                raise ConnectionError
            if threads := self._client.nthreads().values():
                self.count, self._polled = len(threads), time.monotonic()
                self._ahead = min(_AHEAD * sum(threads), _MOST_AHEAD)
            elif time.monotonic() > start + WITHOUT_WORKERS:
                about = {"address": self._address, "seconds": WITHOUT_WORKERS}
                raise RiskgridError(Message("engine_faults.no_worker", **about))
            else:
                self._progress(Stage("engine.stage_waiting"), 0, 0)
                time.sleep(0.2)

    @contextmanager
    def explain_errors(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            raise RiskgridError(Message("engine_faults.workers_dying")) from error
        except (OSError, CancelledError, distributed.client.ClosedClientError) as error:
            lost = Message("engine_faults.connection_lost", address=self._address)
            raise RiskgridError(lost) from error


@contextmanager
def connected(address: str, progress: Progress) -> Iterator[Cluster]:
    where = Location(argument="scheduler")
    unusable = InputError.at(where, "engine_faults.bad_address", address=address)
    if not re.fullmatch(r"(\w+://)?[^/\s]+:\d+", address):
        raise unusable
    progress(Stage("engine.stage_connecting"), 0, 0)
    try:
        client = Client(address, timeout=CONNECTING, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise unusable from error
    except (OSError, RuntimeError) as error:
        raise RiskgridError(Message("engine_faults.no_scheduler", address=address)) from error
    cluster = Cluster(client, address, progress)
    try:
        with cluster.explain_errors():
            cluster.check()
        with warnings.catch_warnings():
            # A job is sent whole, so that the scheduler can give it to another worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            yield cluster
    finally:
        cluster.release()
        with suppress(OSError):
            client.close()
