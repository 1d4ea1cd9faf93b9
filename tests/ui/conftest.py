import sys
import tempfile

import pytest
from streamlit import config

import vidsep
from tests.ui.driving import Tab, render_frames, write_video
from vidsep.ui.views import files


@pytest.fixture(scope="session")
def video(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("footage") / "yard.mp4", render_frames())


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """The folder that stands for /tmp."""
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def set_address():
    """Sets what the app is told that it listens on. Nothing listens."""
    before = config.get_option("server.address")
    yield lambda address: config.set_option("server.address", address)
    config.set_option("server.address", before)


@pytest.fixture
def open_tab(temporary, set_address, monkeypatch):
    # Streamlit makes its script __main__, which processes spawned by later tests would run.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    set_address("127.0.0.1")
    tabs = []

    def open_one(app=None):
        tabs.append(Tab(app))
        return tabs[-1]

    yield open_one
    for tab in tabs:
        tab.workspace.close()


@pytest.fixture
def tab(open_tab):
    return open_tab()


@pytest.fixture
def solves(monkeypatch):
    """The keywords of each call of `vidsep.separate`."""
    calls, separate = [], vidsep.separate

    def counted(source, **keywords):
        calls.append(keywords)
        return separate(source, **keywords)

    monkeypatch.setattr(vidsep, "separate", counted)
    return calls


@pytest.fixture
def offered(monkeypatch):
    """For the name of each download that has been offered, the function that reads it."""
    readers, offer = {}, files.offer

    def noted(label, name, read, key, **look):
        readers[name] = read
        offer(label, name, read, key, **look)

    monkeypatch.setattr(files, "offer", noted)
    return readers


@pytest.fixture
def separated(tab, video, solves):
    tab.upload((video.name, video.read_bytes()))
    tab.press("separate")
    return tab
