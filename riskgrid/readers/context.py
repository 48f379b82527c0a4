"""What all the readers share: the state of one load, and finding, limiting and decoding files."""

import codecs
import hashlib
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from riskgrid.core.caches import current_cache
from riskgrid.core.diagnostics import Diagnostics, InputError
from riskgrid.core.locations import Entry, Location
from riskgrid.core.messages import Message
from riskgrid.readers.layers.layer import Layer
from riskgrid.readers.spatial.coordinates import Coordinates
from riskgrid.readers.tables.worksheet import Worksheet
from riskgrid.readers.unsaved import unsaved_copy
from riskgrid.schema.keys import BadValueError
from riskgrid.schema.spelling import suggestion
from riskgrid.site.places import PlanIndex
from riskgrid.site.records import Citation

#: The catalogue `access_faults` names each as `limit_<key>`.
LIMITS = {
    "file_bytes": 4_000_000_000,
    "layer_bytes": 500_000_000,
    "unpacked_bytes": 500_000_000,
    "archive_files": 10_000,
    "features": 2_000_000,
    "vertices": 20_000_000,
    "xml_tags": 20_000_000,
    "nesting": 64,
    "pixels": 1_000_000_000,
}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
#: How much of a file is used to guess its encoding, bytes.
_SAMPLE = 1 << 20
#: A file of this many bytes takes so long to write that its times show any change.
_LARGE = 1 << 24
#: A URL or a GDAL driver's prefix (one letter is a drive), a network share, a GDAL virtual path.
_NOT_LOCAL = re.compile(r"\s*([a-z][\w+.-]+:|//|/vsi\w+[/?]|<)", re.IGNORECASE)
_Read = TypeVar("_Read")


@dataclass
class Context:
    folder: Path
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    coordinates: Coordinates = field(default_factory=Coordinates)
    plan: PlanIndex = field(default_factory=lambda: PlanIndex(()))
    #: The SHA-256 of each input, by its name. A name in `<>` is that of a Python object.
    inputs: dict[str, str] = field(default_factory=dict)
    #: Whether the site names no methodology, and so may be older than some of the keys.
    as_released: bool = False
    citations: list[Citation] = field(default_factory=list)
    #: The drawings' texts that name no shape.
    loose_texts: list[str] = field(default_factory=list)
    #: The top of the TOML document that is being read. Its other locations derive from this.
    root: Location = field(default_factory=Location)
    #: The layers and tables that a Python caller gave as objects, by their names in `inputs`.
    layers: dict[str, Layer] = field(default_factory=dict)
    tables: dict[str, Worksheet] = field(default_factory=dict)
    #: The name among `layers` of a `boundary` that was given as shapes.
    boundary_layer: str | None = None
    #: What `records.levels` has read from each file, as many scenarios may share one.
    levels: dict[str, Any] = field(default_factory=dict)
    #: If a list, it takes each `LayerReading` and `RowsReading`, for an editor of the files.
    readings: list[Any] | None = None
    #: For a site that states no CRS, the UTM zone to read it in, if that is known already.
    zone: str | None = None

    def locate(self, name: str, origin: Location) -> Path:
        """The path of a local file that the site names, whose checksum is added to `inputs`.

        Every input file is found here. As on Windows, a backslash separates folders and letter case
        does not matter.
        """
        name = name.replace("\\", "/")
        if not is_local(name):
            raise InputError.at(origin, "access_faults.not_local", name=name)
        try:
            path = self._resolve(name, origin)
            if not path.is_file():
                hint = suggestion(path.name, _names_in(path.parent))
                raise InputError.at(origin, "access_faults.no_file", name=name, hint=hint)
            check_limit("file_bytes", path.stat().st_size, Location(name))
            self.inputs[name] = _digest_file(path)
        except PermissionError:
            raise InputError.at(origin, "access_faults.denied", name=name) from None
        except OSError as error:
            cause = Message("access_faults.unreadable", name=name, detail=error.strerror)
            raise InputError.at(origin, cause) from None
        return path

    def beside(self, name: str, ending: str, origin: Location) -> Path | None:
        """Locate a sidecar file, if there is one: `name` with `ending` for its extension."""
        side = name.replace("\\", "/").rsplit(".", 1)[0] + ending
        return self.locate(side, origin) if self._resolve(side, origin).is_file() else None

    def reuse(self, key: Hashable, size: int, read: Callable[[], _Read]) -> _Read:
        """What `read` gives, kept with its warnings if there is a cache and it finds no fault."""
        if (cache := current_cache()) is None:
            return read()
        if (kept := cache.get(key)) is None:
            with child_diagnostics(self) as found:
                kept = read(), found.warnings
            if kept is None:
                found.raise_faults()
            if not found.faults:
                cache.put(key, kept, size)
        self.diagnostics.add(kept[1])
        return kept[0]

    def digest(self, name: str) -> str:
        """That of a file that `locate` has found."""
        return self.inputs.get(name) or self.inputs[name.replace("\\", "/")]

    def _resolve(self, name: str, origin: Location) -> Path:
        path = find_path(self.folder, name, origin)
        return unsaved_copy(path) or path


def _digest_file(path: Path) -> str:
    status, cache = path.stat(), current_cache()
    key = "digest", path, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    if cache is None or status.st_size < _LARGE or (digest := cache.get(key)) is None:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    if cache is not None:
        cache.put(key, digest, 500)
    return digest


def find_path(folder: Path, name: str, origin: Location) -> Path:
    """The path that a name in a site file means, whether or not there is such a file."""
    path = folder.absolute()
    for part in Path(name.replace("\\", "/")).parts:
        path = _find_child(path, part, origin)
    return path


def is_local(name: str) -> bool:
    return not _NOT_LOCAL.match(name.replace("\\", "/")) and "\0" not in name


@contextmanager
def child_diagnostics(context: Context) -> Iterator[Diagnostics]:
    """Yield diagnostics with only the block's faults and warnings, which then join the context's.

    An `InputError` ends the block and is kept as faults.
    """
    outer, inner = context.diagnostics, Diagnostics()
    context.diagnostics = inner
    try:
        with inner.collect():
            yield inner
    finally:
        context.diagnostics = outer
        outer.add(inner.warnings)
        with outer.collect():
            inner.raise_faults()


@contextmanager
def faults_at(origin: Location) -> Iterator[None]:
    """Raise a `BadValueError` of the block as the fault of this location."""
    try:
        yield
    except BadValueError as error:
        raise InputError.at(origin, error.cause) from None


def _names_in(folder: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in folder.iterdir())
    except OSError:
        return []


def _find_child(folder: Path, name: str, origin: Location) -> Path:
    if (folder / name).exists():
        return folder / name
    # macOS stores й as two characters.
    wanted = unicodedata.normalize("NFC", name).casefold()
    alike = [n for n in _names_in(folder) if unicodedata.normalize("NFC", n).casefold() == wanted]
    if len(alike) > 1:
        raise InputError.at(origin, "access_faults.ambiguous_name", name=name, names=tuple(alike))
    return folder / (alike[0] if alike else name)


def check_limit(limit: str, count: int, origin: Location) -> None:
    if count > LIMITS[limit]:
        what = Message(f"access_faults.limit_{limit}")
        raise InputError.at(origin, "access_faults.over_limit", limit=LIMITS[limit], what=what)


def decode(data: bytes, origin: Location) -> str:
    """Decode UTF-8, UTF-16, UTF-32, or a Windows or DOS code page, with `\\n` line ends."""
    text = data.decode(find_encoding(data, origin), "replace").lstrip("\ufeff").rstrip("\x1a\0")
    if re.search("[\0-\x08]", text):
        raise InputError.at(origin, "access_faults.not_text")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def find_encoding(data: bytes, origin: Location) -> str:
    """A codec that leaves a byte order mark in the text."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    # In UTF-16 each space, digit and separator has a zero byte. A lone one is only damage.
    if encoding is None and data[:200].count(0) > 1:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        loose = data[:_SAMPLE].decode("utf-8", "replace")
        broken = loose.count("\ufffd")
        if encoding or len(re.findall("[^\0-\x7f]", loose)) > 2 * broken:
            line = data.count(b"\n", 0, error.start) + 1
            place = origin.within(Entry("line", line))
            raise InputError.at(place, "access_faults.damaged_line") from None
        return _guess_code_page(data[:_SAMPLE])
    return encoding or "utf-8"


def _guess_code_page(data: bytes) -> str:
    # Western accents stand beside Latin letters; Cyrillic letters stand beside each other.
    western = len(re.findall(rb"[A-Za-z][\xb2-\xff]|[\xc0-\xff][A-Za-z]", data))
    cyrillic = {
        page: len(re.findall("[а-яА-Я](?=[а-яА-Я])", data.decode(page, "replace")))
        for page in ("cp1251", "cp866")
    }
    page = max(cyrillic, key=cyrillic.__getitem__)
    return "cp1252" if western > cyrillic[page] else page
