"""A site's files as an editable document. It reads them, but never checks or expands the site."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from shapely import Geometry

from riskgrid.core.diagnostics import Diagnostic
from riskgrid.core.locations import Location, TomlPath
from riskgrid.readers.site_file import find_site_file
from riskgrid.site.frame import Backdrop, Frame
from riskgrid.site.places import LayerFeature
from riskgrid.site.records import Feature
from riskgrid.workspace.files import Files
from riskgrid.workspace.snapshot import Snapshot
from riskgrid.workspace.typed import TypedRecord

#: A feature of a file (from `Document.plan`, a record's `places` or a loaded `Site`), or its
#: `origin`. An origin holds a number, so take it anew after a feature was removed or renamed.
FeatureRef: TypeAlias = Feature | Location


class Document:
    """Each edit is one step of undo. One that raises `InputError` changes nothing.

    A bad value is no such error: it is kept as typed, and `snapshot().load()` reports it. Values
    are given as in the site file, and shapes in the site's coordinates. Only `save` writes.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        """`path` is a site file, which may be empty or faulty, or its folder."""
        self.path = find_site_file(Path(path)).absolute()
        self.folder = self.path.parent
        self._files = Files(self.folder)

    @property
    def content(self) -> Mapping[str, Any]:
        """The site file as `tomllib` gives it, not to be changed; empty if its syntax is faulty."""
        raise NotImplementedError

    def records(self, block: str) -> tuple[TypedRecord, ...]:
        """The block's records, faulty ones too. A table such as `grid` or `site` always has one."""
        raise NotImplementedError

    def record(self, block: str, name: str = "") -> TypedRecord | None:
        """The record with this id, or that of a table."""
        raise NotImplementedError

    def find(self, location: Location) -> tuple[TypedRecord, str] | None:
        """The record that a fault lies in, and its key there, or "" for the whole record."""
        raise NotImplementedError

    @property
    def plan(self) -> tuple[LayerFeature, ...]:
        """The features of those layers of the plan that can be read."""
        raise NotImplementedError

    @property
    def backdrops(self) -> tuple[Backdrop, ...]:
        raise NotImplementedError

    @property
    def frame(self) -> Frame:
        raise NotImplementedError

    @property
    def boundary(self) -> Geometry | None:
        raise NotImplementedError

    @property
    def reading_faults(self) -> tuple[Diagnostic, ...]:
        """Those of single values and files. `snapshot().load()` finds the others too."""
        raise NotImplementedError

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
        raise NotImplementedError

    def put(self, path: TomlPath, value: Any) -> None:
        """Set anything in `content`, unchecked: `("plan", 0, "layer")`. None removes it.

        An index one past the end of a list, or -1, adds to the list.
        """
        raise NotImplementedError

    def add(
        self, block: str, rows: Sequence[Mapping[str, Any]], into: TomlPath | None = None
    ) -> list[str]:
        """Add records, and give their ids. They may be incomplete.

        With `into`, a row's `entry`, they take that table's values, and join its file if that is
        a CSV. Otherwise they are tables of the site file.
        """
        raise NotImplementedError

    def copy(self, record: TypedRecord, changes: Mapping[str, Any] | None = None) -> str:
        """Add a record like this one, with these values, under a free name. Gives its id."""
        raise NotImplementedError

    def place(self, record: TypedRecord, geometry: Geometry) -> None:
        """Put a record at a shape of its own, in place of its `on` or its coordinates."""
        raise NotImplementedError

    def add_feature(
        self, name: str, geometry: Geometry, attributes: Mapping[str, Any] | None = None
    ) -> LayerFeature:
        """Add to the plan's GeoJSON, which is made if need be. A name must be free, or empty.

        To copy a feature, give its geometry and attributes.
        """
        raise NotImplementedError

    def reshape(self, shapes: Iterable[tuple[FeatureRef, Geometry]]) -> None:
        """Give features new geometries. What is `on` them follows."""
        raise NotImplementedError

    def rename_feature(self, feature: FeatureRef, name: str) -> None:
        """What is `on` it stays so, and it stays the `boundary` or a `bund`."""
        raise NotImplementedError

    def remove_features(self, features: Iterable[FeatureRef]) -> None:
        """The records that have no other place go with them."""
        raise NotImplementedError

    def add_file(self, name: str, data: bytes, *, replace: bool = False) -> str:
        """Put a file into the site's folder, and give its name there.

        If another file has the name, it gets a free one, unless it is to `replace` that file.
        """
        raise NotImplementedError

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
        return self._files.changed_outside(self._files.known)

    def reload(self, names: Iterable[str] | None = None) -> None:
        """Take these files, or all, as they are on disk. Undo brings back the edits it drops."""
        self._files.reload(list(self._files.known if names is None else names))

    def save(self, *, overwrite: bool = False) -> list[str]:
        """Write the changed files, all or none, and give their names.

        Raises `ChangedOutsideError` if that would lose another program's change, unless told to
        `overwrite`.
        """
        return self._files.save(overwrite)

    def snapshot(self) -> Snapshot:
        files = self._files
        return Snapshot(self.folder, self.path.name, dict(files.unsaved), dict(files.known))

    def restore(self, snapshot: Snapshot) -> None:
        """Return to a snapshot as one step: one of this document, or one kept from a crash."""
        self._files.restore(snapshot.files, snapshot.bases)
