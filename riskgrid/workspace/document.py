"""A site's files as an editable document. It reads them, but never checks or expands the site."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from shapely import Geometry

from riskgrid.core.caches import Cache
from riskgrid.core.diagnostics import Diagnostic, InputError
from riskgrid.core.locations import Location, TomlPath
from riskgrid.core.messages import Message
from riskgrid.readers.context import is_local
from riskgrid.readers.site_file import find_site_file
from riskgrid.schema.spelling import as_text
from riskgrid.site.frame import Backdrop, Frame
from riskgrid.site.places import LayerFeature
from riskgrid.site.records import Feature, blocks
from riskgrid.workspace.editor import Editor
from riskgrid.workspace.files import Files
from riskgrid.workspace.snapshot import Snapshot
from riskgrid.workspace.typed import TypedRecord
from riskgrid.workspace.view import View

#: A feature of a file (from `Document.plan`, a record's `places` or a loaded `Site`), or its
#: `origin`. An origin holds a number, so take it anew after a feature was removed or renamed.
FeatureRef: TypeAlias = Feature | Location
#: A path that is empty or absolute or climbs, or that Windows refuses.
_UNFIT_NAME = re.compile(r'^/|^$|[. /]$|(^|/)\.\./|[<>:"|?*\0-\x1f]')


def _origin(feature: FeatureRef) -> Location:
    return feature.origin if isinstance(feature, Feature) else feature


class Document:
    """Each edit is one step of undo. One that raises `InputError` changes nothing.

    A bad value is no such error: it is kept as typed, and `snapshot().load()` reports it. Values
    are given as in the site file, and shapes in the site's coordinates. Only `save` writes.
    """

    def __init__(self, path: str | os.PathLike[str], cache: Cache | None = None) -> None:
        """`path` is a site file, which may be empty or faulty, or its folder."""
        self.path = find_site_file(Path(path)).absolute()
        self.folder = self.path.parent
        self._files = Files(self.folder)
        #: What was read from the files, by their content.
        self.cache = cache or Cache(1 << 29)
        self._editor = Editor(self._files, self.path.name, self.cache)
        if isinstance(base := self.content.get("base"), str):
            raise InputError.at(self.path.name, "workspace.variant_file", base=base)

    @property
    def _view(self) -> View:
        return self._editor.view

    @property
    def content(self) -> Mapping[str, Any]:
        """The site file as `tomllib` gives it, not to be changed; empty if its syntax is faulty."""
        return self._view.content

    def records(self, block: str) -> tuple[TypedRecord, ...]:
        """The block's records, faulty ones too. A table such as `grid` or `site` always has one."""
        return self._view.records(block)

    def record(self, block: str, name: str = "") -> TypedRecord | None:
        """The record with this id, or that of a table."""
        is_table = block in blocks() and blocks()[block].form == "table"
        return next((r for r in self.records(block) if is_table or r.id == name), None)

    def find(self, location: Location) -> tuple[TypedRecord, str] | None:
        """The record that a fault lies in, and its key there, or "" for the whole record."""
        return self._view.find(location)

    @property
    def plan(self) -> tuple[LayerFeature, ...]:
        """The features of those layers of the plan that can be read."""
        return self._view.site.plan

    @property
    def backdrops(self) -> tuple[Backdrop, ...]:
        return self._view.site.backdrops

    @property
    def frame(self) -> Frame:
        return self._view.site.frame

    @property
    def boundary(self) -> Geometry | None:
        return self._view.site.boundary

    @property
    def reading_faults(self) -> tuple[Diagnostic, ...]:
        """Those of single values and files. `snapshot().load()` finds the others too."""
        return self._view.syntax_faults or self._view.read_all().faults

    @property
    def reading_warnings(self) -> tuple[Message, ...]:
        return self._view.read_all().warnings

    def uses(self, name: str) -> bool:
        """Whether the site file names this file."""
        return bool(self._view.users.get(self._view.name_of(name)))

    def files_outside(self) -> list[Path]:
        """The files that the site file names and that lie, or lead by a link, out of its folder."""
        paths = ((self.folder / name).resolve() for name in (self.path.name, *self._view.users))
        home = next(paths).parent, self.folder.resolve()
        return [path for path in paths if not any(map(path.is_relative_to, home))]

    def read_file(self, name: str) -> bytes | None:
        """A file of the site as it would be saved; None if there is none."""
        return self._files.read(self._view.name_of(name))

    def branch(self) -> "Document":
        """A document with the same files and no history, in which to try edits on any thread."""
        other = Document(self.path, self.cache)
        other._files.unsaved, other._files.known = (
            dict(self._files.unsaved),
            dict(self._files.known),
        )
        return other

    @contextmanager
    def step(self) -> Iterator[None]:
        """Make the edits within one step, or none if the block raises.

        Each edit reads the files again, so give many changes to one call where you can.
        """
        with self._files.step():
            yield

    def apply(self, changes: Mapping[str, Any]) -> None:
        """Change values by the addresses of variants; None removes a key, record or feature.

        Beyond a variant, this can set `site.crs`, `site.north` and `site.boundary`, move the
        fence, and set or remove `variant.NAME`, whose value is such a mapping of changes.
        """
        with self.step():
            self._editor.apply(changes)

    def put(self, path: TomlPath, value: Any) -> None:
        """Set anything in `content`, unchecked: `("plan", 0, "layer")`. None removes it.

        An index one past the end of a list, or -1, adds to the list.
        """
        with self.step():
            self._editor.put(path, value)

    def add(
        self, block: str, rows: Sequence[Mapping[str, Any]], into: TomlPath | None = None
    ) -> list[str]:
        """Add records, and give their ids. They may be incomplete.

        With `into`, a row's `entry`, they take that table's values, and join its file if that is
        a CSV. Otherwise they are tables of the site file.
        """
        with self.step():
            return self._editor.add(block, rows, into)

    def copy(self, record: TypedRecord, changes: Mapping[str, Any] | None = None) -> str:
        """Add a record like this one, with these values, under a free name. Gives its id."""
        with self.step():
            return self._editor.copy(record, changes or {})

    def place(self, record: TypedRecord, geometry: Geometry) -> None:
        """Put a record at a shape of its own, in place of its `on` or its coordinates."""
        with self.step():
            self._editor.place(record, geometry)

    def add_feature(
        self, name: str, geometry: Geometry, attributes: Mapping[str, Any] | None = None
    ) -> LayerFeature:
        """Add to the plan's GeoJSON, which is made if need be. A name must be free, or empty.

        To copy a feature, give its geometry and attributes.
        """
        with self.step():
            return self._editor.add_features([(name, geometry, attributes or {})])[0]

    def reshape(self, shapes: Iterable[tuple[FeatureRef, Geometry]]) -> None:
        """Give features new geometries. What is `on` them follows."""
        with self.step():
            self._editor.reshape((_origin(feature), shape) for feature, shape in shapes)

    def rename_feature(self, feature: FeatureRef, name: str) -> None:
        """What is `on` it stays so, and it stays the `boundary` or a `bund`."""
        with self.step():
            self._editor.rename_feature(_origin(feature), as_text(name))

    def remove_features(self, features: Iterable[FeatureRef]) -> None:
        """The records that have no other place go with them."""
        with self.step():
            self._editor.remove_features(map(_origin, features))

    def add_file(self, name: str, data: bytes, *, replace: bool = False) -> str:
        """Put a file into the site's folder, and give its name there.

        If another file has the name, it gets a free one, unless it is to `replace` that file.
        """
        name = name.replace("\\", "/")
        if (
            _UNFIT_NAME.search(name)
            or not is_local(name)
            or not (self.folder / name).resolve().is_relative_to(self.folder.resolve())
        ):
            raise InputError.at(Location(), "workspace.bad_file_name", name=name)
        name = self._view.name_of(name)
        if not replace:
            name = self._files.free_name(name, data, ())
        self._files.write(name, data)
        return name

    @property
    def can_undo(self) -> bool:
        return bool(self._files.done)

    @property
    def can_redo(self) -> bool:
        return bool(self._files.undone)

    def undo(self) -> bool:
        """Take back the last step, even a saved one. False if there is none."""
        return self._files.undo()

    def redo(self) -> bool:
        return self._files.redo()

    @property
    def is_modified(self) -> bool:
        return bool(self._files.unsaved)

    def changed_outside(self) -> list[str]:
        """The site's files that another program has changed since they were read or saved.

        Those without unsaved changes are read as they now are. This is cheap enough to poll.
        """
        return self._files.changed_outside(self._view.digests)

    def reload(self, names: Iterable[str] | None = None) -> None:
        """Take these files, or all, as they are on disk. Undo brings back the edits it drops."""
        self._files.reload(list(self._files.known if names is None else names))

    def save(self, *, overwrite: bool = False) -> list[str]:
        """Write the changed files, all or none, and give their names.

        Raises `ChangedOutsideError` if that would lose another program's change, unless told to
        `overwrite`.
        """
        return self._files.save(overwrite)

    def watch(self, names: Iterable[str]) -> None:
        """Count these among the site's files, such as the `inputs` of a loaded site."""
        view = self._view
        for name in filter(None, map(view.name_of, names)):
            view.watch(name)

    def state(self) -> object:
        """Equal for as long as the site's files hold the same, whether they are saved or not."""
        return self._view.digests

    def snapshot(self) -> Snapshot:
        files = self._files
        return Snapshot(self.folder, self.path.name, dict(files.unsaved), dict(files.known))

    def restore(self, snapshot: Snapshot) -> None:
        """Return to a snapshot as one step: one of this document, or one kept from a crash."""
        self._files.restore(snapshot.files, snapshot.bases)
