from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.media.rendering import busy, contents, render, scene
from vidsep.media import open_source
from vidsep.media.read.video import source as video_source
from vidsep.media.read.video.clock import Clock

SEEKABLE = {
    "closed.mp4": ("libx264", {"g": "15"}),
    "open.mkv": ("libx264", {"x264-params": "open-gop=1:keyint=15:b-adapt=0"}),
    "open.ts": ("libx264", {"x264-params": "open-gop=1:keyint=15:b-adapt=0"}),
    "interlaced.mts": ("libx264", {"g": "15", "flags": "+ildct+ilme"}),
    "reordered.avi": ("libx264", {"g": "15"}),
    "bare.h264": ("libx264", {"g": "15"}),
    "hevc.mp4": ("libx265", {"g": "15"}),
    "mpeg2.mpg": ("mpeg2video", {"bf": "2"}),
    "vp9.webm": ("libvpx-vp9", {"g": "15"}),
}


def times(source):
    return [picture.time for picture in source.pictures()]


@pytest.fixture
def decoded(monkeypatch):
    """A list that grows by one for each frame decoded."""
    log, decode = [], video_source.decode

    def counting(*args, **options):
        for frame in decode(*args, **options):
            log.append(frame.stamp)
            yield frame

    monkeypatch.setattr(video_source, "decode", counting)
    return log


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
@pytest.mark.parametrize("offset", [0, 90_000])
def test_variable_rate_times_come_from_timestamps(tmp_path, name, offset):
    stamps = np.array([0, 40, 80, 300, 310, 1000, 1040, 15_000])
    path = render(tmp_path / name, scene(8), milliseconds=(stamps + offset).tolist())
    source = open_source(path)
    assert times(source) == pytest.approx(stamps / 1000)
    assert [picture.index for picture in source.pictures(0.3, 1.04)] == [3, 4, 5]
    assert source.warnings == []


def test_fps_sets_the_rate_only_where_there_are_no_timestamps(tmp_path):
    bare = render(tmp_path / "a.h264", scene(4), rate=10)
    assert times(open_source(bare)) == pytest.approx([0, 0.1, 0.2, 0.3])
    assert times(open_source(bare, fps=2)) == pytest.approx([0, 0.5, 1, 1.5])
    stamped = open_source(render(tmp_path / "a.mp4", scene(4), rate=10), fps=2)
    assert times(stamped) == pytest.approx([0, 0.1, 0.2, 0.3])
    assert "2 fps was not applied" in stamped.warnings[0]


def test_dv_gives_its_frame_rate_not_its_clock_rate(tmp_path):
    source = open_source(render(tmp_path / "a.dv", scene(3, 576, 720), "dvvideo"))
    assert (source.fps, source.frame_count_hint) == (25, 3)


def test_time_runs_on_through_recordings_joined_end_to_end(tmp_path):
    part = render(tmp_path / "part.mpg", scene(), "mpeg2video").read_bytes()
    (tmp_path / "joined.mpg").write_bytes(part * 3)
    assert times(open_source(tmp_path / "joined.mpg")) == pytest.approx(np.arange(36) / 25)


def test_repeated_timestamps_lose_no_frame(tmp_path):
    path = render(tmp_path / "a.mkv", scene(4), "ffv1", milliseconds=[0, 40, 40, 80])
    found = times(open_source(path))
    assert found[1] == 0.04 < found[2] < found[3] == 0.08


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([5, 6, None, 8], [0, 1, 2, 3]),
        ([None, None, 7, 9], [0, 1, 2, 4]),
        ([3, 3, 3, 3], [0, 1, 2, 3]),
        ([0, 1, 1, 2], [0, 1, 1.5, 2]),
        ([50, 51, 0, 1, 3], [0, 1, 2, 3, 5]),
        ([0, 1, 20, 2, 22, 23], [0, 1, 20, 21, 22, 23]),
    ],
)
def test_the_clock_mends_timestamps(stamps, expected):
    clock = Clock(Fraction(1), 1.0)
    assert [clock.advance(stamp) for stamp in stamps] == expected


@given(st.lists(st.none() | st.integers(-5000, 5000), min_size=1))
def test_times_start_at_zero_and_always_rise(stamps):
    clock = Clock(Fraction(1, 1000), 25.0)
    found = [clock.advance(stamp) for stamp in stamps]
    assert found[0] == 0
    assert np.all(np.diff(found) > 0)


@pytest.mark.parametrize("name", SEEKABLE)
def test_a_late_start_seeks_to_the_same_frames(tmp_path, decoded, name):
    codec, options = SEEKABLE[name]
    path = render(tmp_path / name, busy(), codec, options=options)
    source = open_source(path, jobs=2)
    everything = contents(source.pictures())
    assert everything == contents(open_source(path).pictures())
    for first in (1, 14, 15, 16, 31, 45, 59):
        assert contents(source.pictures(first / 25, (first + 3) / 25)) == everything[first:][:3]
    decoded.clear()
    assert next(source.pictures(55 / 25)).index == 55
    assert len(decoded) <= 30
    assert list(source.pictures(60 / 25)) == []
    assert contents(open_source(path).pictures(40 / 25)) == everything[40:]
    assert source.warnings == []


@pytest.mark.parametrize("name", ["closed.mp4", "open.mkv", "open.ts"])
def test_a_late_start_need_not_decode_the_frames_before_it(tmp_path, decoded, name):
    source = open_source(render(tmp_path / name, busy(90), options=SEEKABLE[name][1]))
    assert next(source.pictures(70 / 25)).index == 70
    assert len(decoded) <= 30
    assert [picture.index for picture in source.pictures()] == list(range(90))
    assert source.warnings == []


def test_key_frames_that_need_earlier_ones_are_not_trusted(tmp_path):
    options = {"x264-params": "intra-refresh=1:keyint=15"}
    path = render(tmp_path / "a.mp4", busy(), options=options)
    source = open_source(path)
    everything = contents(source.pictures())
    assert contents(source.pictures(50 / 25)) == everything[50:]
    assert contents(open_source(path).pictures(35 / 25)) == everything[35:]


def test_several_threads_may_read_at_once(tmp_path):
    path = render(tmp_path / "a.mp4", busy(), options={"g": "15"})
    everything, source = contents(open_source(path).pictures()), open_source(path, jobs=2)
    starts = [0, 40, 0, 20, 55, 0]
    with ThreadPoolExecutor(len(starts)) as pool:
        found = pool.map(lambda first: contents(source.pictures(first / 25)), starts)
        assert list(found) == [everything[first:] for first in starts]
