"""Reading a site as if its unsaved files were saved.

Libraries read paths, so each unsaved file is read from a private copy.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path

#: Files that only the load itself reads. Maps open a scan's copy long afterwards.
_READ_AT_ONCE = (".toml", ".csv", ".tsv", ".txt", ".geojson", ".json")

_copy_of: ContextVar[Callable[[Path], Path | None] | None] = ContextVar("copy_of", default=None)


@lru_cache(maxsize=4)
def digest_of(data: bytes | None) -> str:
    """The SHA-256; empty for a file that is not there. A large scan is asked about at each edit."""
    return "" if data is None else hashlib.sha256(data).hexdigest()


def full_path(folder: Path, name: str) -> Path:
    """One spelling for the path of a file that need not exist."""
    return Path(os.path.normpath(folder.absolute() / name))


@contextmanager
def unsaved_files(folder: Path, files: Mapping[str, bytes]) -> Iterator[None]:
    """Within the block, readers find these bytes under these names."""
    contents = {full_path(folder, name): data for name, data in files.items()}
    with ExitStack() as stack:
        brief_folder = cache(lambda: stack.enter_context(_new_folder()))

        @cache
        def copy_of(path: Path) -> Path | None:
            if (data := contents.get(full_path(path, ""))) is None:
                return None
            is_brief = path.name.lower().endswith(_READ_AT_ONCE)
            return _write_copy(
                Path(brief_folder() if is_brief else _lasting_folder().name), path.name, data
            )

        stack.callback(_copy_of.reset, _copy_of.set(copy_of))
        yield


def unsaved_copy(path: Path) -> Path | None:
    copy_of = _copy_of.get()
    return copy_of(path) if copy_of else None


def _new_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="riskgrid", ignore_cleanup_errors=True)


_lasting_folder = cache(_new_folder)


def _write_copy(home: Path, name: str, data: bytes) -> Path:
    path = home / digest_of(data)[:16] / name
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        # Another thread must not meet half a file.
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(data)
        Path(file.name).replace(path)
    return path
