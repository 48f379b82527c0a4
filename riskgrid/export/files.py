"""Atomic writing of single files, CSV and Office too, while other programs may hold them open."""

import csv
import errno
import io
import os
import re
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias, TypeVar
from uuid import uuid4
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from riskgrid.core.diagnostics import InputError, RiskgridError
from riskgrid.core.messages import Message

Result = TypeVar("Result")
#: The content of files, by their paths within a folder.
Files: TypeAlias = Mapping[str, bytes]
#: Given a path and more, it writes that file and perhaps others beside it. It returns their PNGs.
Writer: TypeAlias = Callable[..., Files | None]

#: How long to wait for another program to let go of a file, s.
PATIENCE = 4.0
#: What GDAL, QGIS and SQLite keep beside a file. It would misdescribe the file's successor.
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm")
_READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)
_OS_REASONS = {
    errno.ENOSPC: "export_faults.os_disk_full",
    errno.EFBIG: "export_faults.os_file_too_large",
    errno.EDQUOT: "export_faults.os_over_quota",
    errno.EACCES: "export_faults.os_denied",
    errno.EIO: "export_faults.os_input_output",
}
_OFFICE_DATES = re.compile(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>")
#: A spreadsheet runs a text that starts with one of these as a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def os_reason(error: OSError) -> Message | str:
    """Why a write failed: in our words for the usual errors, and otherwise in the system's."""
    code = _OS_REASONS.get(error.errno or 0)
    return Message(code) if code else error.strerror or str(error)


def retry_while_held(action: Callable[..., Result], *arguments: object) -> Result:
    """Call `action`, and again for up to `PATIENCE` seconds while it is denied access.

    On Windows a virus scanner or an indexer opens each new file for a moment. Until it lets go,
    the file cannot be renamed or deleted, and perhaps not opened.
    """
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(0.05)
    return action(*arguments)


def sidecars(path: Path) -> list[Path]:
    beside = (path.with_name(path.name + ending) for ending in _SIDECARS)
    return [sidecar for sidecar in beside if sidecar.is_file()]


def move(source: Path, target: Path, known_as: Path) -> None:
    """Rename a file. An error names `known_as`, the path by which the user knows the file."""
    try:
        retry_while_held(source.replace, target)
    except PermissionError as error:
        raise RiskgridError(Message("export_faults.in_use", file=str(known_as))) from error


def check_replaceable(path: Path) -> None:
    """Windows refuses to rename a file that a program holds open, even to its own name."""
    if path.is_file():
        move(path, path, path)


def remove_folder(folder: Path) -> None:
    """Delete a working folder and all in it. What stays held by another program is left."""

    def remove() -> None:
        if sys.platform == "win32":  # It does not delete a file that is marked read-only.
            for path in folder.rglob("*"):
                if not path.is_symlink():
                    path.chmod(stat.S_IREAD | stat.S_IWRITE)
        shutil.rmtree(folder)

    with suppress(OSError):
        retry_while_held(remove)
    shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def explain_read_only(folder: Path) -> Iterator[None]:
    """Turn the system's refusal to create something in `folder` into a message for the user."""
    try:
        yield
    except OSError as error:
        if error.errno not in _READ_ONLY:
            raise
        raise RiskgridError(Message("export_faults.read_only", folder=str(folder))) from error


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """A temporary folder in `parent`, whose files get the same access rights as any others there.

    One from `tempfile` is for its owner alone. On Windows a file takes that rule with it when it
    is moved out, which would lock colleagues out of results on a shared drive.
    """
    folder = parent / f".partial-{uuid4().hex[:8]}"
    with explain_read_only(parent):
        try:
            parent.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError.at(str(parent), "export_faults.not_a_folder") from None
        folder.mkdir()
    try:
        yield folder
    finally:
        remove_folder(folder)


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path to write to, which replaces `path` only if the block raises nothing."""
    target = Path(path)
    with explain_read_only(target.parent):
        if target.is_dir():
            raise InputError.at(str(target), "export_faults.not_a_file")
    with draft_folder(target.parent) as folder:
        for earlier in (target, *sidecars(target)):
            check_replaceable(earlier)
        draft = folder / target.name
        yield draft
        move(draft, target, target)
    for sidecar in sidecars(target):
        retry_while_held(sidecar.unlink)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """UTF-8, with the byte-order mark that Excel needs if there is more than ASCII in it."""
    table = io.StringIO()
    csv.writer(table).writerows([_format_cell(value) for value in row] for row in (header, *rows))
    text = table.getvalue()
    with whole_file(path) as draft:
        draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _format_cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA) else value
    return format(value, "z.12g") if isinstance(value, float) else value


def write_office_file(
    path: Path, package: io.BytesIO, swaps: Mapping[bytes, bytes] | None = None
) -> None:
    """Write a .docx or .xlsx without its dates, so that the same study has the same checksums.

    A part whose content is a key of `swaps` takes that key's value.
    """
    with whole_file(path) as draft, ZipFile(package) as source, ZipFile(draft, "w") as target:
        for name in source.namelist():
            method = ZIP_STORED if name.endswith(".png") else ZIP_DEFLATED
            part = source.read(name)
            part = swaps.get(part, part) if swaps else part
            part = _OFFICE_DATES.sub(b"", part) if name == "docProps/core.xml" else part
            target.writestr(ZipInfo(name), part, method)


def write_apart(file: str, write: Writer, *arguments: Any) -> tuple[Files, Files]:
    """The files that a writer makes in a folder of its own: the others, and the pictures."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        pictures = write(Path(folder, file), *arguments) or {}
        return read_files(Path(folder), pictures), pictures


def read_files(folder: Path, known: Files) -> Files:
    """Those in a folder that are not among the `known`."""
    others = (path for path in sorted(folder.iterdir()) if path.name not in known)
    return {path.name: retry_while_held(path.read_bytes) for path in others}


def put_files(folder: Path, files: Files) -> None:
    for name, content in files.items():
        (folder / name).write_bytes(content)
