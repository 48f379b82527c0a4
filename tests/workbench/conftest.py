"""One server and one Chromium for the tests of the workbench. Mark those that use them `slow`."""

import shutil
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlencode

import pytest

from tests.workbench.servers import ROOT, Server, wait_until

#: With no graphics card, the frames of animations are much of the browser's work.
_NO_MOTION = """{
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(`*, ::before, ::after {
        transition: none !important; animation: none !important; caret-color: transparent !important
    }`);
    document.adoptedStyleSheets = [sheet];
}"""


class Workbench:
    """Console errors, outside requests and the server's tracebacks go to `faults`."""

    def __init__(self, server, context, folder):
        self.server, self.context, self.folder, self.faults = server, context, folder, []
        self._listening = ExitStack()

    def open(self, source=None, language="en"):
        """A page on a copy of a sample or a folder, on a site file's text, or on no site."""
        self.close_tabs()
        self.load(source)
        return self._visit(next(iter(self.context.pages), None), language)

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

    def new_tab(self, language="en"):
        return self._visit(None, language)

    def _visit(self, page, language):
        page, faults = page or self.context.new_page(), self.faults
        own = (f"{self.server.origin}/", "data:", "blob:")
        listeners = {
            "request": lambda request: request.url.startswith(own) or faults.append(request.url),
            "console": lambda message: message.type == "error" and faults.append(message.text),
            "pageerror": lambda error: faults.append(error.stack),
        }
        for event, listener in listeners.items():
            page.on(event, listener)
            self._listening.callback(page.remove_listener, event, listener)
        page.goto(f"{self.server.address}&language={language}")
        page.wait_for_function("window.did_handshake")
        return page

    def close_tabs(self):
        """The first is only emptied, as its process has the libraries' scripts compiled."""
        for page in self.context.pages[1:]:
            page.close()
        for page in self.context.pages:
            page.goto(f"{self.server.origin}/static/icon.svg?token={self.server.token}")
        self._listening.close()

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
        browser = playwright.chromium.launch(
            executable_path=program("chromium"), args=["--disable-gpu"]
        )
        profile = browser.new_context(viewport={"width": 1280, "height": 720})
        profile.set_default_timeout(60_000)
        profile.add_init_script(_NO_MOTION)
        yield profile


@pytest.fixture
def workbench(server, context, tmp_path):
    bench = Workbench(server, context, tmp_path / "opened")
    yield bench
    bench.close_tabs()
    context.clear_cookies()
    log = server.new_log()
    assert "Traceback" not in log, log
    assert bench.faults == []
