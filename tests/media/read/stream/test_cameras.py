import os
import shutil
import subprocess
import sys
import threading
from types import SimpleNamespace

import av
import av.device
import av.logging
import pytest

from tests.media.read.stream.reading import IMAGES, read, total
from tests.media.read.stream.servers import encode
from vidsep import InputError
from vidsep.media.read.stream import connection, feed, receiver
from vidsep.media.read.stream.address import Address, locate
from vidsep.media.read.video import container as header

pytestmark = pytest.mark.usefixtures("notices")
DSHOW_LISTING = (
    *('"Front (HD)"', " (video", ")", "\n", '  Alternative name "@device_front"\n'),
    *('"Idle (video)"', " (none)", "\n", '  Alternative name "@device_idle"\n'),
    *('"Card"', " (audio", ", video", ")", "\n", '  Alternative name "@device_card"\n'),
    "Could not enumerate audio only devices (or none found).\n",
)


def device(name, description="", kind="video"):
    return SimpleNamespace(name=name, description=description, media_types=[kind])


def on_a_mac(*cameras):
    listed = [device(str(n), name) for n, name in enumerate([*cameras, "Capture screen 0"])]
    return [*listed, *(device(str(number), "Microphone", "audio") for number in range(4))]


def locate_on(system, source):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", system)
        return locate(source, fps=15)


@pytest.fixture
def devices(monkeypatch):
    monkeypatch.setattr(av.device, "enumerate_input_devices", lambda _: listed)
    return (listed := [])


@pytest.fixture
def raw(tmp_path):
    """A file of raw frames, which stands in for a device."""
    return str(encode(tmp_path / "raw.nut", IMAGES[:5], codec="rawvideo"))


@pytest.mark.parametrize(
    ("system", "listed", "opened"),
    [
        ("linux", [], ("v4l2", "/dev/video1")),
        ("darwin", on_a_mac("Front", "Back"), ("avfoundation", "1:none")),
        ("win32", [device("A"), device("B", kind="audio"), device("C")], ("dshow", "video=C")),
    ],
)
def test_a_number_is_a_camera_of_this_system(devices, system, listed, opened):
    devices += listed
    address = locate_on(system, "1")
    assert (address.format, address.url) == opened
    assert (address.name, address.options["framerate"]) == ("camera 1", "15")
    if listed:
        with pytest.raises(InputError, match=r"^camera 2: no such camera$"):
            locate_on(system, "2")


def test_a_mac_follows_its_camera_and_never_takes_the_screen(devices, raw, monkeypatch, caplog):
    later, opened = [on_a_mac("Front"), on_a_mac("Back", "Front"), on_a_mac()], []

    def list_devices(_):
        return later.pop(0) if opened and later else devices

    def open_file(address, timeout, url, format):
        opened.append(url)
        return av.open(raw)

    devices += on_a_mac("Front", "Back")
    monkeypatch.setattr(av.device, "enumerate_input_devices", list_devices)
    monkeypatch.setattr(connection, "open_container", open_file)
    read(locate_on("darwin", "1"), until=total(15))
    assert opened == ["1:none", "0:none", "1:none"]
    assert caplog.text.count("camera 1: no such camera; reconnecting") == 2


def test_windows_needs_no_microphone(monkeypatch):
    def fail(_):
        raise av.error.OSError(5, "I/O error")

    def list_in_the_log(*_, format, options):
        assert (format, options) == ("dshow", {"list_devices": "true"})
        for message in DSHOW_LISTING:
            av.logging.log(av.logging.INFO, "dshow", message)
        raise av.error.ExitError(1414092869, "Immediate exit requested")

    monkeypatch.setattr(av.device, "enumerate_input_devices", fail)
    monkeypatch.setattr(av, "open", list_in_the_log)
    urls = [locate_on("win32", number).url for number in "01"]
    assert urls == ["video=@device_front", "video=@device_card"]
    with pytest.raises(InputError, match="no such camera"):
        locate_on("win32", "2")
    assert av.logging.get_level() is None


def test_a_driver_that_never_returns_is_left_behind_only_a_few_times(raw, monkeypatch, caplog):
    demuxed, release = header.demuxed, threading.Event()

    def stuck(container):
        yield from demuxed(container)
        release.wait()

    def is_over(got):
        if "does not let go" in caplog.text and not release.is_set():
            assert len(got) == feed._MOST_STUCK
            release.set()
        return len(got) > feed._MOST_STUCK

    monkeypatch.setattr(header, "demuxed", stuck)
    monkeypatch.setattr(receiver, "_GOODBYE", 0)
    monkeypatch.setattr(receiver, "_OPENING_STEPS", 1000)
    try:
        read(Address("camera 0", "camera", raw, format="nut"), until=is_over, timeout=0.5)
        assert release.is_set()
    finally:
        release.set()
    assert caplog.messages[0] == "camera 0: no picture for 0.5 s; reconnecting"


UNPLUGGED = """
import gc, itertools
from vidsep.media.read.stream import address, feed
feed._FIRST_PAUSE = 0
camera = feed.Feed(address.locate("77"), lambda: False, timeout=120)
for frames in itertools.islice(camera.connections(), 5):
    print(len(list(frames)))
gc.collect()
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and cc")
def test_v4l2_gets_all_its_buffers_back_before_it_is_closed(shared, tmp_path):
    mock = tmp_path / "webcam.so"
    build = ["cc", "-shared", "-fPIC", "-o", mock, shared / "tools/mock_webcam.c"]
    subprocess.run(build, check=True)
    environment = {**os.environ, "LD_PRELOAD": str(mock), "FAKE": "unplug", "FRAMES": "3"}
    command = [sys.executable, "-c", UNPLUGGED]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and min(map(int, done.stdout.split())) >= 2
    said = [line for line in done.stderr.splitlines() if line.startswith("[mock]")]
    assert said == 5 * ["[mock] closed, 0 buffer(s) still held"]
