import shutil
from pathlib import Path

import pytest

from riskgrid.study.examples import samples
from riskgrid.workspace.document import Document


@pytest.fixture
def sample(tmp_path):
    """The folder of a fresh copy of a sample."""
    return lambda name: Path(shutil.copytree(samples()[name], tmp_path / name))


@pytest.fixture
def document_of(tmp_path):
    """A document of a site file's text and other files, named with `_` for the last dot."""

    def make(site: str | bytes, **files: str | bytes) -> Document:
        for name, content in {"site_toml": site, **files}.items():
            path = tmp_path / ".".join(name.rsplit("_", 1))
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Document(tmp_path)

    return make
