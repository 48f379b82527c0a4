"""Nothing is lost: undo, two tabs, a closed tab, a killed server, other programs, and crashes."""

import re
import tomllib

import pytest

from riskgrid.readers.unsaved import digest_of
from riskgrid.workbench.recovery import Recovery
from riskgrid.workspace.snapshot import Snapshot
from tests.workbench.servers import SMALL_SITE, Server, expect, has_ended, wait_until

DOUBLED = SMALL_SITE.replace("1e-4", "2e-4")


def shows(page, digit):
    """The collective risk is three times the frequency."""
    figure = page.locator(".results-body:not(.stale) .fn-box .figure")
    expect(figure).to_have_text(re.compile(f"^{digit}[.,]00·10−4$"), timeout=300_000)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def frequency_in(path):
    return tomllib.loads(path.read_text())["scenario"][0]["frequency"]


@pytest.mark.slow
def test_two_tabs_agree_and_closing_them_loses_nothing(workbench):
    one, other = workbench.open(SMALL_SITE), workbench.new_tab("ru")
    file = workbench.folder / "site.toml"
    workbench.server.apply({"scenario.Blast.frequency": 2e-4})
    shows(one, 6)
    shows(other, 6)
    expect(other.locator(".save-state")).to_have_text("Не сохранено")
    other.keyboard.press("Control+z")
    shows(one, 3)
    expect(one.locator(".save-state")).to_have_text("Saved")
    press(one, "Redo (Ctrl+Y)")
    shows(other, 6)
    one.close()
    other.close()

    page = workbench.new_tab()
    shows(page, 6)
    assert file.read_text() == SMALL_SITE
    page.keyboard.press("Control+s")
    expect(page.locator(".save-state")).to_have_text("Saved")
    assert frequency_in(file) == 2e-4
    assert [path.name for path in workbench.folder.iterdir()] == ["site.toml"]


@pytest.mark.slow
def test_unsaved_work_survives_a_killed_server(workbench, write_site):
    file = write_site(SMALL_SITE)
    killed = Server(file, workbench.server.home, is_steered=True)
    try:
        killed.apply({"scenario.Blast.frequency": 2e-4})
    finally:
        killed.kill()
    assert [path.read_text() for path in file.parent.iterdir()] == [SMALL_SITE]

    workbench.show(file.parent)
    page = workbench.new_tab()
    expect(page.locator(".notice")).to_contain_text("unsaved changes from last time are back")
    shows(page, 6)
    press(page, "Save (Ctrl+S)")
    expect(page.locator(".save-state")).to_have_text("Saved")
    assert frequency_in(file) == 2e-4
    assert not list(workbench.server.home.rglob(digest_of(file.read_bytes())))


@pytest.mark.slow
def test_another_programs_change_is_noticed_and_never_overwritten_unasked(workbench):
    page, file = workbench.open(SMALL_SITE), workbench.folder / "site.toml"
    shows(page, 3)
    file.write_text(SMALL_SITE + 'name = "')
    expect(page.locator(".syntax")).to_contain_text("site.toml, line")
    # The verdicts of the last valid version are marked.
    expect(page.locator(".results-state")).to_have_text("Out of date")
    expect(page.locator(".results-body.stale")).to_be_visible()
    file.write_text(DOUBLED)
    expect(page.locator(".notice")).to_contain_text("Another program has changed")
    shows(page, 6)

    workbench.server.apply({"scenario.Blast.frequency": 3e-4})
    file.write_text(SMALL_SITE)
    page.keyboard.press("Control+s")
    expect(page.locator(".sheet")).to_contain_text("its changes are lost")
    press(page, "Cancel")
    assert file.read_text() == SMALL_SITE
    press(page, "Load its version")
    shows(page, 3)
    press(page, "Undo (Ctrl+Z)")
    shows(page, 9)

    file.write_text(DOUBLED)
    press(page, "Save mine instead")
    press(page, "Overwrite")
    expect(page.locator(".save-state")).to_have_text("Saved")
    expect(page.locator(".outside")).to_be_hidden()
    assert frequency_in(file) == 3e-4


@pytest.mark.slow
def test_a_crash_of_the_worker_is_told_and_recovered_from(workbench):
    page, server = workbench.open(SMALL_SITE), workbench.server
    server.apply({"scenario.Blast.frequency": 2e-4})
    shows(page, 6)

    def crash():
        workers = wait_until(server.workers)
        for worker in workers:
            worker.kill()
        wait_until(lambda: all(map(has_ended, workers)))

    crash()
    expect(page.locator(".notice")).to_contain_text("has been started again")
    # A second crash on the same edit must not become a loop.
    crash()
    expect(page.locator(".halted")).to_be_visible()
    expect(page.locator(".results-state")).to_have_text("Out of date")
    assert server.workers() == []
    press(page, "Try again")
    shows(page, 6)
    expect(page.locator(".save-state")).to_have_text("Not saved")


@pytest.fixture
def site_file(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "site.toml"


def unsaved(site_file, content):
    return Snapshot(site_file.parent, site_file.name, {"site.toml": content}, {"site.toml": "0"})


@pytest.mark.windows
def test_two_servers_on_one_site_keep_their_work_apart(site_file):
    first, second = Recovery(site_file), Recovery(site_file)
    first.write([unsaved(site_file, b"first")])
    assert second.read() == []
    second.write([unsaved(site_file, b"second"), unsaved(site_file, b"before its trial")])
    first.write([])
    first.close()
    second.close()
    later = Recovery(site_file)
    assert later.read() == [unsaved(site_file, b"second"), unsaved(site_file, b"before its trial")]
    later.close()


def test_a_damaged_copy_is_set_aside_and_not_restored(site_file):
    recovery = Recovery(site_file)
    recovery.write([unsaved(site_file, b"mass = 2500")])
    (recovery.folder / digest_of(b"mass = 2500")).write_bytes(b"mass = 25")
    with pytest.raises(ValueError, match="damaged") as raised:
        recovery.read()
    assert len(list(raised.value.args[0].iterdir())) == 2
    assert recovery.read() == []
    recovery.close()
