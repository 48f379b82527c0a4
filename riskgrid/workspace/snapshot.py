"""A site's files at one moment, to send to a worker or to keep against a crash."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from riskgrid.readers.unsaved import unsaved_files

if TYPE_CHECKING:
    from riskgrid.site.description import Site


@dataclass(frozen=True)
class Snapshot:
    """The files on disk, but for those in `files`. It can be pickled."""

    folder: Path
    #: The name of the site file in `folder`.
    site_file: str
    #: The bytes of each file with unsaved changes, by its path from `folder`.
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    #: The SHA-256 of what each file held on disk when it was read or saved; "" for a new file.
    bases: Mapping[str, str] = field(default_factory=dict, repr=False)

    def load(self) -> "Site":
        """What `load_site` would give, or raise, once the files were saved."""
        from riskgrid.loading.load import load_site

        with unsaved_files(self.folder, self.files):
            return load_site(self.folder / self.site_file)
