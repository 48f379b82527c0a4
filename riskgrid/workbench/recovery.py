"""A copy of a site's unsaved work, kept outside its folder in case the server is killed."""

import hashlib
import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from riskgrid.export.files import retry_while_held
from riskgrid.readers.unsaved import digest_of
from riskgrid.workspace.snapshot import Snapshot

_INDEX = "index.json"


def state_folder() -> Path:
    """Where the workbench keeps what belongs to the user, and to no site's folder."""
    if stated := os.environ.get("XDG_STATE_HOME"):
        return Path(stated, "riskgrid")
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home(), "riskgrid")
    within = "Library/Application Support" if sys.platform == "darwin" else ".local/state"
    return Path.home() / within / "riskgrid"


class Recovery:
    """A folder with an index, and each unsaved file under its digest. Methods raise `OSError`.

    Each server that has the site open locks a folder of its own. One that holds work goes first.
    """

    def __init__(self, site_file: Path) -> None:
        self._site_file = site_file
        name = hashlib.sha256(os.fsencode(site_file.resolve())).hexdigest()[:20]
        root = state_folder() / "unsaved"
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        left = sorted(index.parent for index in root.glob(f"{name}-*/{_INDEX}"))
        for number in count():
            self.folder = left[number] if number < len(left) else root / f"{name}-{number}"
            self._lock = FileLock(self.folder.with_suffix(".lock"), thread_local=False)
            with suppress(Timeout):
                self._lock.acquire(timeout=0)
                break
        #: The digest of each file's bytes in the folder. Bytes keep their hash, so this is quick.
        self._stored: dict[bytes, str] = {}

    def read(self) -> list[Snapshot]:
        """What was last written. A damaged copy is moved aside, and raises `ValueError`."""
        if not (self.folder / _INDEX).exists():
            return []
        try:
            return list(map(self._read_snapshot, json.loads((self.folder / _INDEX).read_bytes())))
        except (ValueError, KeyError, TypeError, FileNotFoundError):
            aside = self.folder.with_name(f"damaged-{self.folder.name}-{os.getpid()}")
            raise ValueError(self.folder.rename(aside)) from None

    def _read_snapshot(self, entry: dict[str, dict[str, str]]) -> Snapshot:
        files = {name: (self.folder / key).read_bytes() for name, key in entry["files"].items()}
        if {name: digest_of(data) for name, data in files.items()} != entry["files"]:
            raise ValueError
        return Snapshot(self._site_file.parent, self._site_file.name, files, entry["bases"])

    def write(self, snapshots: Sequence[Snapshot]) -> None:
        """Replace what is kept. Being killed on the way leaves the earlier copy whole."""
        wanted = {data for snapshot in snapshots for data in snapshot.files.values()}
        self._stored = {data: self._stored.get(data) or self._store(data) for data in wanted}
        index = [
            {
                "files": {n: self._stored[d] for n, d in each.files.items()},
                "bases": dict(each.bases),
            }
            for each in snapshots
        ]
        if wanted:
            self._store(json.dumps(index).encode(), _INDEX)
        else:
            (self.folder / _INDEX).unlink(missing_ok=True)
        for path in self.folder.glob("*"):
            if path.name not in (_INDEX, *self._stored.values()):
                path.unlink()

    def _store(self, data: bytes, name: str = "") -> str:
        name = name or digest_of(data)
        self.folder.mkdir(exist_ok=True)
        (self.folder / "draft").write_bytes(data)
        retry_while_held((self.folder / "draft").replace, self.folder / name)
        return name

    def close(self) -> None:
        with suppress(OSError):  # It holds work.
            self.folder.rmdir()
        self._lock.release()
