"""The command itself, with no browser."""

import re
import socket
import subprocess
import sys

import pytest

from tests.workbench.servers import SMALL_SITE, Server, has_ended, wait_until


@pytest.mark.slow
@pytest.mark.windows
def test_it_serves_its_page_computes_and_leaves_nothing_behind(write_site, tmp_path):
    folder = write_site(SMALL_SITE, folder="Объект 1").parent
    server = Server(folder, tmp_path)
    try:
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{43}", server.address)
        wait_until(lambda: b"NOT MET" in server.request("/").body, 300, pause=2)
        assert "Критерии" in server.request("/", headers={"Accept-Language": "ru"}).body.decode()
        assert "javascript" in server.request("/static/frame.js").getheader("Content-Type")
        workers = server.workers()
    finally:
        server.kill()
    assert workers
    wait_until(lambda: all(map(has_ended, workers)), 30)
    assert "Traceback" not in server.new_log()
    assert [path.name for path in folder.iterdir()] == ["site.toml"]


@pytest.mark.slow
def test_a_taken_port_and_a_missing_file_are_told(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        finished = cli("open", tmp_path / "new", "--port", port, "--no-browser")
    assert (finished.status, finished.out) == (2, "")
    assert f"--port: the port {port} cannot be used" in finished.err
    assert cli("open", tmp_path / "typo.toml", "--no-browser").status == 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_neither_other_commands_nor_the_worker_import_nicegui():
    modules = (
        "cli.main",
        "workbench.verdicts",
        "workbench.variant_changes",
        "workbench.studies.jobs",
    )
    program = "".join(f"import riskgrid.{name}; " for name in modules)
    subprocess.run(
        [sys.executable, "-c", f"{program}import sys; exit('nicegui' in sys.modules)"], check=True
    )
