"""Reading a site as if its unsaved files were saved.

Libraries read paths, so each unsaved file is read from a private copy.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

#: Files that only the load itself reads. Maps open a scan's copy long afterwards.
_READ_AT_ONCE = (".toml", ".csv", ".tsv", ".txt", ".geojson", ".json")

_copies: ContextVar[Mapping[Path, Path] | None] = ContextVar("copies", default=None)


def full_path(folder: Path, name: str) -> Path:
    """One spelling for the path of a file that need not exist."""
    return Path(os.path.normpath(folder.absolute() / name))


@contextmanager
def unsaved_files(folder: Path, files: Mapping[str, bytes]) -> Iterator[None]:
    """Within the block, readers find these bytes under these names."""
    with tempfile.TemporaryDirectory(prefix="riskgrid", ignore_cleanup_errors=True) as brief:
        copies = {}
        for name, data in files.items():
            home = brief if name.lower().endswith(_READ_AT_ONCE) else _lasting_folder().name
            copies[full_path(folder, name)] = _write_copy(Path(home), Path(name).name, data)
        token = _copies.set(copies)
        try:
            yield
        finally:
            _copies.reset(token)


def unsaved_copy(path: Path) -> Path | None:
    copies = _copies.get()
    return copies.get(full_path(path, "")) if copies else None


@cache
def _lasting_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="riskgrid", ignore_cleanup_errors=True)


def _write_copy(home: Path, name: str, data: bytes) -> Path:
    path = home / hashlib.sha256(data).hexdigest()[:16] / name
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        # Another thread must not meet half a file.
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(data)
        Path(file.name).replace(path)
    return path
