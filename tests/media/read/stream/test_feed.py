import itertools
import os
import socket
import threading
import time

import av
import cv2
import numpy as np
import pytest

from tests.media.read.stream import servers
from tests.media.read.stream.reading import (
    IMAGES,
    PATIENCE,
    PICTURES,
    assert_rises,
    assert_shows,
    read,
    total,
)
from tests.media.read.stream.servers import PASSWORD, USER, encode, http_server, jpegs, mjpeg
from tests.outputs.clips import FPS, FRAMES, HEIGHT, WIDTH, wait_for
from vidsep import InputError
from vidsep.media.read.stream import receiver, skipping
from vidsep.media.read.stream.address import Address, locate

pytestmark = pytest.mark.usefixtures("notices")


@pytest.mark.parametrize(
    ("format", "codec"),
    [
        ("mpegts", "libx264"),
        ("matroska", "libx264"),
        ("flv", "libx264"),
        ("h264", "libx264"),
        ("yuv4mpegpipe", "rawvideo"),
        ("mjpeg", "mjpeg"),
        ("image2pipe", "png"),
    ],
)
@pytest.mark.skipif(os.name != "posix", reason="needs a FIFO")
def test_a_pipe_gives_every_frame_at_its_own_time(tmp_path, monkeypatch, format, codec):
    monkeypatch.setattr(receiver, "_QUEUE_BYTES", 10_000)  # so that the writer has to wait
    data = encode(tmp_path / "clip", IMAGES, format, codec).read_bytes()
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(data,), daemon=True).start()
    feed, [frames] = read(pipe, fps=FPS if codec in ("mjpeg", "png") else None, threads=2)
    assert_shows(feed, frames, IMAGES)
    assert [frame.time for frame in frames] == pytest.approx(np.arange(FRAMES) / FPS)
    assert frames[-1].time_of_day - frames[0].time_of_day == pytest.approx(3.9, abs=1e-3)


@pytest.mark.skipif(os.name != "posix", reason="needs a FIFO")
def test_an_mp4_that_cannot_be_piped_is_explained(tmp_path):
    data = encode(tmp_path / "clip.mp4", np.tile(IMAGES, (3, 1, 1, 1)), crf="1").read_bytes()
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(data,), daemon=True).start()
    with pytest.raises(InputError, match="index at the end cannot be piped"):
        read(pipe)


def test_a_live_clock_that_leaps_ahead_is_not_believed(tmp_path):
    """A file stands in for the camera."""
    path = encode(tmp_path / "steady.mkv", IMAGES[:20], bf="0")
    with av.open(str(path)) as steady, av.open(str(tmp_path / "leaping.mkv"), "w") as leaping:
        stream = leaping.add_stream_from_template(steady.streams.video[0])
        for index, packet in enumerate(list(steady.demux())[:20]):
            packet.pts = packet.dts = packet.pts + (index >= 10) * 3_600_000
            packet.stream = stream
            leaping.mux(packet)
    _, got = read(Address("camera", "camera", str(tmp_path / "leaping.mkv")), until=total(20))
    assert_rises(got)
    assert len(got[0]) == 20 and got[0][-1].time < PATIENCE


def test_a_rate_that_is_assumed_or_not_applied_is_told(tmp_path, caplog):
    read(encode(tmp_path / "bare.mjpeg", IMAGES[:5], codec="mjpeg"))
    read(encode(tmp_path / "timed.ts", IMAGES[:5]), fps=5)
    assert [message.split(": ")[1] for message in caplog.messages] == [
        "has no timestamps, so 25 fps is assumed; --fps sets it",
        "has timestamps of its own, so --fps is not applied",
    ]


def test_time_goes_on_where_two_recordings_were_joined(tmp_path):
    path = encode(tmp_path / "clip.ts", IMAGES)
    path.write_bytes(2 * path.read_bytes())
    _, [frames] = read(path)
    assert [frame.time for frame in frames] == pytest.approx(np.arange(2 * FRAMES) / FPS)


def test_a_camera_s_frames_outlive_its_connection(tmp_path, caplog):
    """A file of raw frames stands in for the device."""
    path = encode(tmp_path / "raw.nut", IMAGES[:5], codec="rawvideo")
    feed, got = read(Address("camera 0", "camera", str(path), format="nut"), until=total(10))
    assert_shows(feed, got[0] + got[1], [*IMAGES[:5]] * 2)
    assert caplog.messages[0] == "camera 0: the stream broke off; reconnecting"


def test_mjpeg_is_read_through_a_tear_a_refusal_a_stall_and_a_new_size(caplog):
    larger = jpegs(cv2.resize(image, (2 * WIDTH, 2 * HEIGHT)) for image in IMAGES[20:30])
    visits = (
        mjpeg(PICTURES[:10], then="tear"),
        servers.status(503),
        mjpeg(PICTURES[10:20], then="stall"),
        mjpeg(larger, then="stall"),
    )
    with http_server(*visits, guarded=True) as server:
        url = f"http://{USER}:{PASSWORD}@{server.place}/video?token=Zq9"
        feed, got = read(url, until=total(30), timeout=2, fps=FPS)
    assert_shows(feed, list(itertools.chain(*got)), IMAGES[:30])
    assert_rises(got)
    assert [frames[0].sent_size for frames in got] == [(96, 64), (96, 64), (192, 128)]
    assert set(server.paths) == {"/video?token=Zq9"}
    name = f"http://***@{server.place}/video?token=***"
    assert all(message.startswith(f"{name}: ") for message in caplog.messages)
    for words in (
        "broke off",
        "Service Unavailable (503)",
        "no picture for 2 s",
        "connected again",
    ):
        assert words in caplog.text


def test_mjpeg_is_timed_by_its_arrival():
    began = time.time()
    with http_server(mjpeg(PICTURES[:12], then="stall", period=0.01)) as server:
        _, [frames] = read(f"http://{server.place}/", until=total(12))
    assert_rises([frames])
    assert began <= frames[0].time_of_day < frames[-1].time_of_day <= time.time()
    assert all(frame.is_live for frame in frames)


def test_a_slow_reader_skips_frames_and_says_so_once(monkeypatch, caplog):
    monkeypatch.setattr(skipping, "_SKIP_LAG", 0.05)
    with http_server(mjpeg(PICTURES, then="drop")) as server:
        feed, [frames] = read(
            f"http://{server.place}/",
            until=lambda _: "reconnecting" in caplog.text,
            each=lambda _: time.sleep(0.1),
            fps=100,
        )
    assert 2 <= len(frames) < FRAMES == len(frames) + feed.skipped.count
    assert_shows(feed, frames, IMAGES[[frame.index for frame in frames]])
    assert [frame.time for frame in frames] == pytest.approx([f.index / 100 for f in frames])
    assert caplog.text.count("falling behind; skipped") == 1


def test_a_damaged_picture_is_left_out(caplog):
    pictures = [*PICTURES[:5], PICTURES[5][:100], *PICTURES[6:10]]
    with http_server(mjpeg(pictures, then="stall")) as server:
        feed, [frames] = read(f"http://{server.place}/", until=total(9), fps=FPS)
    assert_shows(feed, frames, np.delete(IMAGES[:10], 5, axis=0))
    assert frames[-1].time == pytest.approx(0.9)
    assert "left out 1 frame so far as damaged" in caplog.text


def test_a_file_on_a_web_server_is_read_once(tmp_path):
    data = encode(tmp_path / "clip.mkv", IMAGES).read_bytes()
    with http_server(servers.document(data), servers.document(data, len(data) // 2)) as server:
        feed, [frames] = read(f"http://{server.place}/clip.mkv")
        assert_shows(feed, frames, IMAGES)
        assert len(server.paths) == 1
        with pytest.raises(InputError, match="broke off"):
            read(f"http://{server.place}/clip.mkv")


@pytest.mark.parametrize(
    ("visit", "cause"),
    [
        (servers.status(401), r"the user name or password is missing or wrong \(401\)"),
        (servers.status(404), r"the server has no such stream \(404\)"),
        (servers.document(b"<html>Log in</html>" * 50), "not a video"),
        (servers.silence, "no answer for 1 s"),
        (mjpeg([b"not a picture"] * 3, then="drop"), ".*hung up before any picture"),
    ],
)
def test_a_first_connection_that_fails_is_one_error(visit, cause, caplog):
    timeout = 1 if visit is servers.silence else PATIENCE
    with http_server(visit, visit) as server, pytest.raises(InputError) as refusal:
        read(f"http://{USER}:{PASSWORD}@{server.place}/a", timeout=timeout)
    assert refusal.match(rf"^http://\*\*\*@{server.place}/a: {cause}")
    assert not caplog.messages and refusal.value.__context__ is None


@pytest.mark.parametrize("scheme", ["http", "https", "rtsp", "rtsps"])
def test_a_closed_port_is_named(scheme):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot connect: Connection refused"):
            read(f"{scheme}://127.0.0.1:{closed.getsockname()[1]}/")


def test_a_playlist_cannot_point_at_a_local_file(tmp_path):
    clip = encode(tmp_path / "clip.ts", IMAGES)
    lines = f"#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\nfile://{clip}\n#EXT-X-ENDLIST\n"
    with http_server(servers.document(lines.encode())) as server, pytest.raises(InputError):
        read(f"http://{server.place}/list.m3u8")


def test_an_rtsp_server_cannot_redirect_to_an_untrusted_one(tls):
    for context, verify in ((tls.stranger, True), (tls.stranger, False), (tls.trusted, True)):
        with (
            servers.rtsp_answer("404 Not Found", tls=context) as second,
            servers.rtsp_answer(f"302 Moved\r\nLocation: rtsps://{second}/a") as first,
            pytest.raises(InputError) as refusal,
        ):
            read(locate(f"rtsp://{first}/a", verify=verify))
        refusal.match("not trusted" if verify and context is tls.stranger else "404")


def test_rtsps_may_not_lead_to_rtsp(tls):
    with (
        servers.rtsp_answer("404 Not Found") as second,
        servers.rtsp_answer(f"302 Moved\r\nLocation: rtsp://{second}/a", tls=tls.trusted) as first,
        pytest.raises(InputError, match="no certificate can be verified"),
    ):
        read(f"rtsps://{first}/a")


@pytest.mark.skipif(os.name != "posix", reason="needs a FIFO")
def test_a_stalled_pipe_is_told_and_waited_for(tmp_path, caplog):
    data = encode(tmp_path / "clip", IMAGES, "yuv4mpegpipe", "rawvideo").read_bytes()
    os.mkfifo(pipe := tmp_path / "pipe")
    seen = []

    def write():
        wait_for(lambda: caplog.messages)
        with pipe.open("wb", buffering=0) as file:
            file.write(data[: len(data) * 3 // 4])
            told = wait_for(lambda: len(seen) >= 29 and len(caplog.messages))
            wait_for(lambda: len(caplog.messages) > told)
            file.write(data[len(data) * 3 // 4 :])

    threading.Thread(target=write, daemon=True).start()
    feed, got = read(pipe, each=seen.append, timeout=0.5)
    assert len(got) >= 2 and set(caplog.messages) == {f"{pipe}: no picture for 0.5 s; waiting"}
    assert_shows(feed, list(itertools.chain(*got)), IMAGES)


def test_rtsp_is_read_with_its_sound_through_a_drop_and_a_stall(tmp_path, caplog):
    images = np.tile(IMAGES, (30, 1, 1, 1))
    with servers.rtsp_server(
        encode(tmp_path / "a.mkv", images, sound="pcm_s16le", bf="0")
    ) as server:
        for password, path, cause in (("Zq9", "camera", "401"), (PASSWORD, "other", "404")):
            with pytest.raises(InputError, match=rf"^rtsp://\*\*\*@{server.place}/.*{cause}"):
                read(f"rtsp://{USER}:{password}@{server.place}/{path}")

        def disturb(got):
            if len(got[-1]) == 12 and len(got) < 3:
                server.tell(("drop", "stall")[len(got) - 1])

        url = f"rtsp://{USER}:{PASSWORD}@{server.place}/camera"
        feed, got = read(url, until=lambda got: len(got) == 3, each=disturb, timeout=5)
    assert_rises(got)
    assert_shows(feed, got[0][:12] + got[1][:12], [*IMAGES[:12]] * 2)
    assert np.median(np.diff([frame.time for frame in got[0]])) == pytest.approx(1 / FPS, abs=1e-3)
    assert max(np.abs(block.samples).max() for frame in got[0] for block in frame.sound) > 0.2
    assert "broke off" in caplog.text and "no picture for 5 s" in caplog.text
    assert "Zq" not in caplog.text
