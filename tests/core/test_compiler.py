import runpy
from threading import Timer

import pytest
from filelock import FileLock
from numba.core import caching

from riskgrid.core import compiler


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """Load a kernel as a new process would, call it, and count the notices of compiling."""
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "twice.py"
    source.write_text("def twice(x):\n    return 2 * x\n")

    def count():
        notices = []
        twice = runpy.run_path(str(source), run_name="builtins")["twice"]
        with compiler.on_compiling(lambda: notices.append(1)):
            assert compiler.kernel(twice)(21) == 42
        return len(notices)

    return count


def test_a_kernel_is_compiled_once_and_again_when_any_source_changes(compilations, monkeypatch):
    assert [compilations(), compilations()] == [1, 0]
    monkeypatch.setattr(compiler, "_sources_digest", lambda path: "0123456789ab")
    assert [compilations(), compilations()] == [1, 0]


def test_a_kernel_that_another_process_compiles_is_awaited(compilations, tmp_path, monkeypatch):
    compilations()
    files = {path: path.read_bytes() for path in (tmp_path / "cache").rglob("*.nb?")}
    other = FileLock(next(iter(files)).with_name("twice.twice.lock"), thread_local=False)

    def start_compiling():
        other.acquire()
        for path in files:
            path.unlink()

    def finish():
        for path, content in files.items():
            path.write_bytes(content)
        other.release()

    start_compiling()
    Timer(0.3, finish).start()
    assert compilations() == 0
    # One that never finishes is not awaited for ever.
    start_compiling()
    monkeypatch.setattr(compiler, "_LONGEST_WAIT", 0.01)
    assert compilations() == 1
    other.release()


def test_no_writable_folder(compilations, monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert [compilations(), compilations()] == [1, 1]


def test_a_full_disk(compilations, monkeypatch):
    def refuse(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", refuse)
    assert compilations() == 1


def test_a_damaged_cache_is_mended(compilations, tmp_path):
    compilations()
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(b"damaged")
    assert [compilations(), compilations()] == [1, 0]


def test_files_of_other_sources_are_removed(compilations, monkeypatch, tmp_path):
    compilations()
    monkeypatch.setattr(compiler, "_sources_digest", lambda path: "0123456789ab")
    compilations()
    names = [path.name for path in (tmp_path / "cache").rglob("*.nb?")]
    assert len(names) == 2
    assert all("0123456789ab" in name for name in names)


@pytest.mark.parametrize(
    ("changed", "counts"),
    [("start", True), ("near", True), ("listed", True), ("deep", True), ("apart", False)],
)
def test_the_key_follows_imports(changed, counts, monkeypatch, tmp_path):
    sources = {
        "start": "from riskgrid.engine.kernels.near import a\n",
        "near": "from riskgrid.engine.kernels import (\n    start,\n    listed,\n)\n",
        "listed": "import riskgrid.engine.kernels.deep\n",
        "deep": "",
        "apart": "from riskgrid.engine.kernels.start import b\n",
    }
    folder = tmp_path / "engine" / "kernels"
    folder.mkdir(parents=True)
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(source)
    (tmp_path / "core").mkdir()
    (tmp_path / "core" / "compiler.py").touch()
    monkeypatch.setattr(compiler, "__file__", str(tmp_path / "core" / "compiler.py"))
    before = compiler._sources_digest(folder / "start.py")
    (folder / f"{changed}.py").write_text(sources[changed] + "X = 1\n")
    assert (compiler._sources_digest(folder / "start.py") != before) == counts
