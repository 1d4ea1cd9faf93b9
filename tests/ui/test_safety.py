"""The server's settings, paths and uploaded names."""

import os
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import streamlit as st
from streamlit.web import cli as streamlit_cli

from tests.ui.driving import png
from vidsep import cli
from vidsep.ui import APP, SAMPLE, sidebar
from vidsep.ui.preview import Reading


def test_the_configuration_beside_the_app_is_private():
    config = tomllib.loads((APP.parent / ".streamlit/config.toml").read_text())
    assert config["server"]["address"] == "127.0.0.1"
    assert config["server"]["showEmailPrompt"] is False
    assert config["browser"]["gatherUsageStats"] is False
    assert config["client"]["showErrorDetails"] == "none"
    assert config["server"]["maxUploadSize"] >= 2048


def test_the_command_overrules_the_environment(monkeypatch):
    started = []
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(
        streamlit_cli,
        "_main_run",
        lambda file, _, flag_options: started.append((file, flag_options)),
    )
    monkeypatch.setenv("STREAMLIT_SERVER_ADDRESS", "0.0.0.0")
    monkeypatch.setenv("STREAMLIT_BROWSER_GATHER_USAGE_STATS", "true")
    assert cli.run(["ui", "--port", "8600"]) == 0
    [(file, flags)] = started
    assert file == str(APP)
    assert flags["server_address"] == "127.0.0.1"
    assert (flags["browser_gatherUsageStats"], flags["server_port"]) == (False, 8600)


@pytest.mark.parametrize("address", ["127.0.0.1", "localhost", "::1"])
def test_paths_are_on_for_loopback(open_tab, set_address, address):
    set_address(address)
    assert not open_tab().app.text_input("path").disabled


@pytest.mark.parametrize(
    "address", [None, "", "0.0.0.0", "::", "192.0.2.7", "localhost.example", "unix://app.sock"]
)
def test_paths_are_off_for_any_other_address(open_tab, set_address, address):
    set_address(address)
    assert open_tab().app.text_input("path").disabled


@pytest.mark.parametrize(
    ("host", "off"),
    [("localhost:8501", False), ("[::1]:80", False), ("lab.example", True), ("[", True)],
)
def test_paths_are_off_behind_a_proxy(open_tab, monkeypatch, host, off):
    monkeypatch.setattr(type(st.context), "headers", {"Host": host})
    assert open_tab().app.text_input("path").disabled == off


def test_the_guard_does_not_rest_on_the_field_being_disabled(tab, set_address, video, monkeypatch):
    opened = []
    monkeypatch.setattr(sidebar, "local_clips", lambda *given: opened.append(given))
    set_address(None)
    tab.set("path", str(video))
    assert not opened
    assert tab.workspace.clip.path == SAMPLE


def test_an_area_cannot_be_a_path(tab, video):
    tab.add_area("region", str(video))
    assert "An area must be a box" in tab.errors[0]
    assert tab.app.button("separate").disabled


@pytest.mark.parametrize(
    "name", ["../../up.mp4", "..\\..\\up.mp4", "..", "a\0b.mp4", "x." + "y" * 300, "![a](b) `.mp4"]
)
def test_an_uploaded_name_chooses_no_path(tab, video, tmp_path, name):
    tab.upload((name, video.read_bytes()))
    assert not tab.errors
    copy = tab.workspace.clip.path
    assert copy.name in ("clip", "clip.mp4")
    assert copy.parent.parent == tab.workspace.folder
    files = {path for path in tmp_path.rglob("*") if path.is_file()}
    assert files == {copy, tab.workspace.folder / "in-use"}


def test_nor_do_the_names_of_several(tab, video, tmp_path):
    names = ["../../up.mp4", "..\\..\\up.mp4", "a\0b.mp4", "y" * 300 + ".mp4", "C:x.mp4", "nul.mp4"]
    tab.upload(*((name, video.read_bytes()) for name in names))
    copies = {clip.path for clip in tab.workspace.clips}
    assert {copy.stem for copy in copies} == {"up", "up (2)", "a_b", "y" * 200, "C_x", "_nul"}
    assert {copy.parent.parent for copy in copies} == {tab.workspace.folder}
    files = {path for path in tmp_path.rglob("*") if path.is_file()}
    assert files == {*copies, tab.workspace.folder / "in-use"}


@pytest.mark.parametrize(
    "content", [b"", b"not a video" * 50, b"ffconcat version 1.0\nfile a.mp4\n"]
)
def test_a_bad_file_gets_the_commands_line(tab, content, tmp_path, monkeypatch, capsys):
    tab.upload(("bad.mp4", content))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.mp4").write_bytes(content)
    capsys.readouterr()
    assert cli.run(["separate", "bad.mp4", "-o", "out"]) == 1
    assert [f"Error: {line}\n" for line in tab.errors] == [capsys.readouterr().err]
    assert [path.name for path in tab.workspace.folder.iterdir()] == ["in-use"]


def test_bad_files_keep_the_result(separated):
    run = separated.workspace.run
    separated.upload(("bad.mp4", b"nonsense"))
    separated.upload(("a.txt", b"a"), ("b.txt", b"b"))
    assert separated.errors == ["2 files: none is a video, a stack or an image"]
    assert separated.workspace.run is run


def test_images_are_put_in_natural_order_and_keep_their_names(tab):
    files = [
        (f"f{number}.png", png(np.full((32, 32), number, np.uint8))) for number in (10, 9, 100)
    ]
    tab.upload(*files, ("Thumbs.db", b"junk"), ("f11.png", png(np.zeros((8, 8), np.uint8))))
    preview = tab.workspace.clip.preview(Reading())
    assert [preview.image_at(index / preview.fps)[0, 0] for index in (0, 1, 3)] == [9, 10, 100]
    tab.press("separate")
    assert tab.errors == [
        "f9.png to f100.png: frame 2 (f11.png) is 8x8, but the first frame is 32x32"
    ]


def test_streamlit_run_finds_its_configuration_from_another_folder(tmp_path):
    """Without listening: a server that missed it would listen on every address."""
    script = (
        "import sys, streamlit as st; from streamlit.web import bootstrap, cli\n"
        "bootstrap.run = lambda *_: print(st.get_option('server.address'),"
        " st.get_option('browser.gatherUsageStats'))\n"
        "cli.main(['run', sys.argv[1], '--server.headless=false'])"
    )
    ours = {name: value for name, value in os.environ.items() if not name.startswith("STREAMLIT_")}
    done = subprocess.run(
        [sys.executable, "-c", script, APP],
        cwd=tmp_path,
        env=ours | {"HOME": str(tmp_path)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.stdout == "127.0.0.1 False\n"  # and no question about an e-mail address
