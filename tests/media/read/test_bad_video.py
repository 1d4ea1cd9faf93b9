import os
import re
import socket
import wave

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.media.rendering import busy, contents, images, render, scene
from vidsep import InputError
from vidsep.media import open_source

CLIPS = {
    "a.mp4": {"options": {"g": "15"}, "muxer_options": {"movflags": "+faststart"}},
    "a.mkv": {"options": {"g": "15"}},
    "a.ts": {"options": {"g": "15"}},
    "a.h264": {"options": {"g": "15"}},
    "a.avi": {"codec": "mjpeg", "pix_fmt": "yuvj420p"},
    "a.mpg": {"codec": "mpeg2video"},
    "a.gif": {"codec": "gif", "pix_fmt": "rgb8"},
}


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    return {name: render(folder / name, busy(), **options) for name, options in CLIPS.items()}


def packet_spans(path):
    with av.open(path) as container:
        return [(packet.pos, packet.size) for packet in container.demux(video=0) if packet.size]


def overwritten(path, target, position, junk):
    data = bytearray(path.read_bytes())
    data[position : position + len(junk)] = junk
    target.write_bytes(data)
    return target


def refusal(path):
    with pytest.raises(InputError) as raised:
        images(path)
    message = str(raised.value)
    assert message.startswith(f"{path}: ") and "\n" not in message
    return message


@pytest.mark.parametrize("name", CLIPS)
def test_a_file_cut_short_gives_what_is_there_and_says_how_much(tmp_path, clips, name):
    data = clips[name].read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) * 6 // 10 | 1])
    source = open_source(tmp_path / name, jobs=2)
    frames = images(source)
    assert 28 <= len(frames) <= 42
    np.testing.assert_array_equal(frames[:25], images(clips[name])[:25])
    [warning] = source.warnings
    assert re.search(rf"\b{len(frames)} frames.* could be read", warning)
    assert "of about 60" in warning or name not in ("a.mp4", "a.mkv", "a.avi")
    np.testing.assert_array_equal(images(source), frames)
    assert source.warnings == [warning]


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts", "a.h264", "a.avi"])
def test_damage_is_reported_and_every_pass_gives_the_same_pixels(tmp_path, clips, name):
    spans = packet_spans(clips[name])
    position = spans[20][0] + spans[20][1] // 2
    junk = np.random.default_rng(0).bytes(spans[22][0] - position + 30)
    if name == "a.h264":  # with no container, only a frame that ends too soon can be noticed
        junk = bytes(spans[21][0] - position)
    path = overwritten(clips[name], tmp_path / name, position, junk)
    source = open_source(path, jobs=2)
    first = contents(source.pictures())
    [warning] = source.warnings
    assert "damaged" in warning and f"{len(first)} frames" in warning
    assert len(first) >= 40
    assert [index for index, _, _ in first] == list(range(len(first)))
    clean = contents(open_source(clips[name]).pictures())
    assert first[:15] == clean[:15]
    assert first[-1][2] == clean[-1][2]
    if name not in ("a.h264", "a.avi"):  # these count frames in place of timestamps
        assert first[-1][1] == pytest.approx(clean[-1][1])
    assert contents(source.pictures()) == first == contents(open_source(path).pictures())
    assert contents(source.pictures(first[24][1])) == first[24:]
    assert source.warnings == [warning]


def test_numbers_given_after_a_late_start_hold_when_damage_before_it_is_met(tmp_path, clips):
    position, size = packet_spans(clips["a.mp4"])[20]
    source = open_source(overwritten(clips["a.mp4"], tmp_path / "a.mp4", position, bytes(size)))
    late = contents(source.pictures(40 / 25))
    assert late == contents(open_source(clips["a.mp4"]).pictures())[40:]
    assert contents(source.pictures())[40:] == late


def test_a_recording_that_begins_between_key_frames_says_so(tmp_path, clips):
    start = packet_spans(clips["a.ts"])[5][0]
    (tmp_path / "a.ts").write_bytes(clips["a.ts"].read_bytes()[start:])
    source = open_source(tmp_path / "a.ts")
    np.testing.assert_array_equal(images(source), images(clips["a.ts"])[15:])
    assert "at least 10 frames" in source.warnings[0]


@given(name=st.sampled_from(list(CLIPS)), place=st.floats(0, 1), junk=st.binary(min_size=8))
def test_any_damage_gives_frames_or_one_clear_error(tmp_path_factory, clips, name, place, junk):
    target = tmp_path_factory.mktemp("fuzz") / name
    overwritten(clips[name], target, int(place**3 * clips[name].stat().st_size), junk * 20)
    try:
        source = open_source(target, jobs=2)
        first = [(picture.index, picture.time) for picture in source.pictures()]
    except InputError as error:
        assert str(error).startswith(str(target))
    else:
        assert [(picture.index, picture.time) for picture in source.pictures()] == first


def test_files_that_are_not_video_are_refused_with_the_cause(tmp_path):
    assert "no such file" in refusal(tmp_path / "missing.mp4")
    (tmp_path / "empty.mp4").touch()
    assert "is empty" in refusal(tmp_path / "empty.mp4")
    for name in ("notes.mp4", "notes.txt", "notes.h264", "notes.gif"):
        (tmp_path / name).write_text("Remember to charge the camera.\n" * 500)
        assert re.search("not a video|no frame", refusal(tmp_path / name))
    with wave.open(str(tmp_path / "sound.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(8000))
    assert "not a video" in refusal(tmp_path / "sound.wav")
    unfinished = render(tmp_path / "unfinished.mp4", busy(10))
    unfinished.write_bytes(unfinished.read_bytes()[:5000])
    assert "index is missing" in refusal(unfinished)
    os.mkfifo(tmp_path / "pipe.mp4")
    assert "not an ordinary file" in refusal(tmp_path / "pipe.mp4")
    assert "too long" in refusal(tmp_path / ("x" * 300))


def test_a_file_of_sound_alone_has_no_video_stream(tmp_path):
    with av.open(tmp_path / "sound.mp4", "w") as container:
        stream = container.add_stream("aac", 8000, layout="mono")
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000), np.int16), layout="mono")
        silence.sample_rate = 8000
        container.mux(stream.encode(silence) + stream.encode())
    assert "no video stream" in refusal(tmp_path / "sound.mp4")


@pytest.mark.parametrize("suffix", [".m3u8", ".ffconcat", ".mp4", ".avi", ""])
@pytest.mark.parametrize(
    "text",
    [
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n",
        "ffconcat version 1.0\nfile {}\n",
    ],
)
def test_files_that_point_elsewhere_are_never_followed(tmp_path, text, suffix):
    render(tmp_path / "real.ts", scene())
    path = tmp_path / f"list{suffix}"
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/real.ts"
        for target in ("real.ts", url):
            path.write_text(text.format(target))
            assert "points to other files" in refusal(path)
        with pytest.raises(InputError, match="local file"):
            open_source(url)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("size", [(16400, 16), (12000, 12000)])
def test_frames_over_the_limit_are_refused_from_the_header(tmp_path, size):
    path = tmp_path / "huge.y4m"
    path.write_text(f"YUV4MPEG2 W{size[0]} H{size[1]} F25:1 C420\nFRAME\n")
    assert f"{size[0]}x{size[1]} pixels are too large" in refusal(path)


def test_8k_fits(tmp_path):
    frame = av.VideoFrame.from_ndarray(np.full((4320, 8192), 77, np.uint8), "gray")
    source = open_source(render(tmp_path / "8k.mov", [frame], "png", "gray"))
    [plane] = next(source.pictures()).planes
    assert plane.shape == (4320, 8192) and plane.min() == plane.max() == 77
