"""One server and one Chromium for the tests of the workbench. Mark those that use them `slow`."""

import shutil
from pathlib import Path
from urllib.parse import urlencode

import pytest

from tests.workbench.servers import ROOT, Server, wait_until


class Workbench:
    """Console errors, outside requests and the server's tracebacks go to `faults`."""

    def __init__(self, server, context, folder):
        self.server, self.context, self.folder, self.faults = server, context, folder, []

    def open(self, source=None, language="en"):
        """A page on a copy of a sample or a folder, on a site file's text, or on no site."""
        for page in self.context.pages:
            page.close()
        self.load(source)
        return self.new_tab(language)

    def load(self, source=None):
        """As `open`, with no page."""
        if self.folder.exists():
            self.folder = self.folder.with_name(self.folder.name + "_")
        if source is None or "\n" in str(source):
            self.folder.mkdir()
            if source:
                (self.folder / "site.toml").write_text(source, encoding="utf-8")
        else:
            path = source if isinstance(source, Path) else ROOT / "sample_sites" / source
            shutil.copytree(path, self.folder)
        self.show(self.folder)

    def show(self, folder):
        """Have the server open this very folder."""
        query = urlencode({"folder": folder})
        assert self.server.request(f"/test/open?{query}", "POST").status == 200

    def new_tab(self, language="en", server=None):
        server, page, faults = server or self.server, self.context.new_page(), self.faults
        own = (f"{server.origin}/", "data:", "blob:")
        page.on(
            "request", lambda request: request.url.startswith(own) or faults.append(request.url)
        )
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(f"{server.address}&language={language}")
        page.wait_for_function("window.did_handshake")
        return page

    def settle(self, page):
        """Wait until the worker is idle, and has stayed so while the page caught up."""

        def is_idle():
            page.wait_for_timeout(150)
            return self.server.request("/test/busy").body == b"false"

        wait_until(lambda: is_idle() and is_idle(), 300)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("workbench")
    running = Server(home / "none", home, is_steered=True)
    yield running
    running.kill()


@pytest.fixture(scope="package")
def context(program):
    """One profile, whose cache spares each page the libraries' scripts.

    It is not for the whole session, since a thread can hold only one Playwright at a time.
    """
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        profile = browser.new_context(viewport={"width": 1280, "height": 720})
        profile.set_default_timeout(60_000)
        yield profile


@pytest.fixture
def workbench(server, context, tmp_path):
    bench = Workbench(server, context, tmp_path / "opened")
    yield bench
    for page in context.pages:
        page.close()
    context.clear_cookies()
    log = server.new_log()
    assert "Traceback" not in log, log
    assert bench.faults == []
