"""The bytes of a site's files: unsaved changes, their history, and saving them."""

import hashlib
import os
import shutil
import stat
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from riskgrid.core.diagnostics import Diagnostic, InputError
from riskgrid.core.locations import Location
from riskgrid.core.messages import Message
from riskgrid.readers.unsaved import digest_of

#: What files held before a step, by their names; None for one that did not exist.
_Step = dict[str, bytes | None]
#: Beyond this many bytes, the oldest steps are forgotten.
_HISTORY_BYTES = 300 * 10**6


class ChangedOutsideError(InputError):
    """Saving would overwrite what another program has written."""


class Files:
    """Files are named by their paths from `folder`, with `/`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.unsaved: dict[str, bytes] = {}
        #: The digest of each file as it was first read, last saved or last reloaded.
        self.known: dict[str, str] = {}
        self.undone: list[_Step] = []
        self.done: list[_Step] = []
        #: The bytes that `known` is of, for the files that this program has written.
        self._saved: dict[str, bytes] = {}
        self._digests: dict[str, tuple[object, str]] = {}
        self._step: _Step | None = None

    def read(self, name: str) -> bytes | None:
        return self.unsaved[name] if name in self.unsaved else self._read_disk(name)

    def write(self, name: str, data: bytes | None) -> None:
        """None drops the unsaved changes."""
        with self.step():
            assert self._step is not None
            self._step.setdefault(name, self.read(name))
            self._set(name, data)

    @contextmanager
    def step(self) -> Iterator[None]:
        """All that is written within is undone as one, and at once if the block raises."""
        outer, unsaved = self._step, dict(self.unsaved)
        step = self._step = dict(outer or {})
        try:
            yield
        except BaseException:
            self.unsaved = unsaved
            raise
        finally:
            self._step = outer
        if outer is not None:
            outer.update(step)
        else:
            self._remember(step)

    def undo(self) -> bool:
        return self._swap(self.done, self.undone)

    def redo(self) -> bool:
        return self._swap(self.undone, self.done)

    def free_name(self, name: str, data: bytes, in_use: Collection[str]) -> str:
        """`name`, or else `stem-2.ext` and so on, whichever is free or an idle copy of `data`."""
        stem, dot, ending = name.partition(".") if name.endswith(".gz") else name.rpartition(".")
        names = (f"{stem}-{n}{dot}{ending}" if n > 1 else name for n in count(1))
        taken = {used.casefold() for used in in_use}
        return next(n for n in names if n.casefold() not in taken and self.read(n) in (None, data))

    def disk_digest(self, name: str) -> str:
        """Empty for a missing file. A file is read again only if its size or times have changed."""
        try:
            status = (self.folder / name).stat()
            if not stat.S_ISREG(status.st_mode):
                return ""
            stamp = status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
            if self._digests.get(name, (None,))[0] != stamp:
                with (self.folder / name).open("rb") as file:
                    self._digests[name] = stamp, hashlib.file_digest(file, "sha256").hexdigest()
        except (FileNotFoundError, NotADirectoryError):
            return ""
        except OSError:
            # Excel locks a file while it writes it.
            return self.known.get(name, "")
        return self._digests[name][1]

    def changed_outside(self, names: Iterable[str]) -> list[str]:
        return [n for n in names if n in self.known and self.disk_digest(n) != self.known[n]]

    def reload(self, names: Iterable[str]) -> None:
        step: _Step = {}
        for name in names:
            if (before := self.unsaved.pop(name, self._saved.get(name))) is not None:
                step[name] = before
            self._saved.pop(name, None)
            if self.changed_outside([name]):
                # Redoing a step would put back the whole file as it was then.
                self.undone.clear()
            self.known[name] = self.disk_digest(name)
        self._remember(step)

    def restore(self, unsaved: Mapping[str, bytes], known: Mapping[str, str]) -> None:
        """Return to an earlier `unsaved` and `known`, even if files were saved since."""
        with self.step():
            for name in {*self.unsaved, *self._saved} - unsaved.keys():
                held = [step[name] for step in self.done if name in step]
                fitting = (data for data in held if digest_of(data) == known.get(name))
                self.write(name, next(fitting, held[0] if held and name not in known else None))
            for name, data in unsaved.items():
                self.write(name, data)
                if name not in self._saved:
                    self.known[name] = known[name]

    def save(self, overwrite: bool) -> list[str]:
        """Every file is written beside its target first. If one cannot be moved in, none is."""
        names = list(self.unsaved)
        before = {name: self._read_disk(name) for name in names}
        clashes = [
            Diagnostic(Location(name), Message("workspace.changed_outside"))
            for name, data in before.items()
            if digest_of(data) != self.known.get(name, "") and data != self.unsaved[name]
        ]
        if clashes and not overwrite:
            raise ChangedOutsideError(*clashes)
        # A site file should not name a file that is not there yet.
        names.sort(key=lambda name: (before[name] is not None, name.lower().endswith(".toml")))
        with ExitStack() as cleanup:
            staged = {name: self._stage(name, self.unsaved[name], cleanup) for name in names}
            with ExitStack() as rollback:
                for name in names:
                    self._move_in(name, staged[name])
                    rollback.callback(self._put_back, name, before[name], cleanup)
                rollback.pop_all()
        self.known |= {name: digest_of(data) for name, data in self.unsaved.items()}
        self._saved |= self.unsaved
        self.unsaved = {}
        return names

    def _read_disk(self, name: str) -> bytes | None:
        try:
            return (self.folder / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            cause = Message("access_faults.unreadable", name=name, detail=error.strerror)
            raise InputError.at(Location(), cause) from None

    def _set(self, name: str, data: bytes | None) -> None:
        """A file that a step added stays on the disk once it is saved, even if that is undone."""
        on_disk = self.disk_digest(name)
        self.known.setdefault(name, on_disk)
        if data is None or digest_of(data) == on_disk:
            self.unsaved.pop(name, None)
        else:
            self.unsaved[name] = data

    def _remember(self, step: _Step) -> None:
        if step := {name: data for name, data in step.items() if data != self.read(name)}:
            self.done.append(step)
            self.undone.clear()
        size = sum(len(data or b"") for each in self.done for data in each.values())
        while size > _HISTORY_BYTES and len(self.done) > 1:
            size -= sum(len(data or b"") for data in self.done.pop(0).values())

    def _swap(self, source: list[_Step], target: list[_Step]) -> bool:
        if not source:
            return False
        target.append({name: self.read(name) for name in source[-1]})
        for name, data in source.pop().items():
            self._set(name, data)
        return True

    def _stage(self, name: str, data: bytes, cleanup: ExitStack) -> Path:
        # A link stays a link, and its target takes the change.
        target = (self.folder / name).resolve()
        staged = target.with_name(f".riskgrid-{uuid.uuid4().hex[:12]}.tmp")
        with _explain_failure(name):
            if target.exists() and not os.access(target, os.W_OK):
                raise PermissionError
            target.parent.mkdir(parents=True, exist_ok=True)
            with staged.open("xb") as file:
                cleanup.callback(staged.unlink, missing_ok=True)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, staged)
        return staged

    def _move_in(self, name: str, staged: Path) -> None:
        with _explain_failure(name):
            staged.replace((self.folder / name).resolve())

    def _put_back(self, name: str, data: bytes | None, cleanup: ExitStack) -> None:
        with suppress(InputError, OSError):
            if data is None:
                (self.folder / name).unlink()
            else:
                self._move_in(name, self._stage(name, data, cleanup))


@contextmanager
def _explain_failure(name: str) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        raise InputError.at(name, "workspace.locked") from None
    except OSError as error:
        raise InputError.at(name, "workspace.not_saved", detail=error.strerror) from None
