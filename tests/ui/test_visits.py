"""A reload finds its work again, and a closed tab lets go of it."""

import os
import threading
import weakref
from types import SimpleNamespace

import pytest
from streamlit.testing.v1 import AppTest

from vidsep.ui import APP, SAMPLE, visits, workspace
from vidsep.ui.jobs import BackgroundJob


def at_address(query):
    app = AppTest.from_file(str(APP))
    app.query_params.update(query)
    return app


class Page:
    connected, released = True, False

    def is_connected(self):
        return self.connected

    def release(self):
        self.released = True


@pytest.fixture
def quick_checks(monkeypatch):
    monkeypatch.setattr(visits, "_SECONDS_BETWEEN_CHECKS", 0.001)


def test_a_reload_finds_the_result_and_its_settings(tab, video, open_tab, solves):
    tab.upload((video.name, video.read_bytes()))
    tab.add_area("zone", "60,60,30")
    tab.set_all(sensitivity=1.25, count=1, span=(0.2, 5.5), pad=0.5)
    tab.press("separate")
    again = open_tab(at_address(tab.app.query_params))
    assert again.workspace.run is tab.workspace.run
    assert "Separated 53 frames" in again.app.success[0].value
    assert again.app.select_slider("sensitivity").value == 1.25
    again.view("Frames")
    assert not again.errors
    assert len(solves) == 1


def test_an_older_tab_keeps_its_downloads_and_plays_no_other_event(separated, open_tab, offered):
    separated.view("Events")
    earlier, read = separated.workspace.run, offered["yard-event-0001.mp4"]
    first_event = read()
    newer = open_tab(at_address(separated.app.query_params))
    newer.view("Areas and scale")
    newer.set("span", (3.0, 6.0))
    newer.press("separate")
    assert not newer.app.toast
    assert read() == first_event

    separated.press("play-1")
    assert not separated.app.get("video")
    assert "Another tab" in separated.app.toast[0].value
    assert "the time range 0:03.0 to the end" in separated.app.success[0].value
    assert not earlier.folder.exists()
    separated.press("play-1")
    assert len(separated.app.get("video")) == 1


def test_a_replaced_result_goes_with_the_page_that_showed_it(temporary, quick_checks):
    older, newer = Page(), Page()
    ours = visits.Visits(older, grace=0.05)
    assert ours.admit(newer)
    run = SimpleNamespace(folder=ours.workspace.new_folder())
    ours.workspace.keep_run(run)
    ours.workspace.hold(older)
    ours.workspace.keep_run(None)
    assert run.folder.exists()
    older.connected = False
    while not older.released:
        ours.watcher.join(0.01)
    assert not run.folder.exists()
    ours.workspace.close()


def test_a_reload_follows_the_job(tab, open_tab):
    def work(progress):
        threading.Event().wait(1)
        raise OSError("the job's last word")

    tab.workspace.jobs["separate"] = BackgroundJob(work)
    assert open_tab(at_address(tab.app.query_params)).errors == ["the job's last word"]


def test_an_old_address_starts_afresh_and_says_so(tab, open_tab):
    assert not tab.app.toast
    address, closed = dict(tab.app.query_params), tab.workspace
    closed.close()
    again = open_tab(at_address(address))
    assert again.workspace is not closed
    assert again.app.query_params != address
    assert "Starting afresh" in again.app.toast[0].value


def test_tabs_share_nothing(separated, open_tab):
    other = open_tab()
    assert (other.workspace.clip.path, other.workspace.run) == (SAMPLE, None)
    assert other.workspace.folder != separated.workspace.folder
    other.workspace.close()
    assert not other.workspace.folder.exists()
    assert (separated.workspace.run.folder / "overlay.mp4").exists()


def test_the_job_files_and_result_go_with_the_last_page(temporary, quick_checks):
    def endless(progress):
        while not threading.Event().wait(0.01):
            progress("Reading", 0, None)

    first, reloaded = Page(), Page()
    ours = visits.Visits(first, grace=0.05)
    job = ours.workspace.jobs["separate"] = BackgroundJob(endless)
    ours.workspace.evaluation = Page()
    result = weakref.ref(ours.workspace.evaluation)
    assert ours.admit(reloaded)
    first.connected = False
    while not first.released:
        assert not job.wait(0.01)
    assert ours.workspace.folder.exists()
    assert not reloaded.released

    reloaded.connected = False
    ours.watcher.join(60)
    assert reloaded.released
    assert job.wait(0)
    assert result() is None
    assert not list(temporary.iterdir())
    assert not ours.admit(Page())


def test_a_page_may_be_away_for_the_grace_period(temporary, quick_checks):
    page = Page()
    page.connected = False
    ours = visits.Visits(page, grace=600)
    ours.watcher.join(0.1)
    assert not page.released
    assert ours.admit(Page())
    ours.workspace.close()


def test_a_killed_servers_folder_is_removed_and_no_other(temporary):
    live = workspace.Workspace()
    dead, strange = temporary / "vidsep-app-dead", temporary / "vidsep-app-notes"
    dead.mkdir()
    strange.mkdir()
    (dead / "in-use").touch()
    for folder in (dead, live.folder):
        os.utime(folder / "in-use", (0, 0))
    workspace.remove_abandoned()
    assert set(temporary.iterdir()) == {live.folder, strange}
    live.close()
