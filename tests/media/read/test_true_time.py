"""Norpix sequences, recordings in parts, and an interval that overrides the file's."""

import struct

import cv2
import numpy as np
import pandas as pd
import pytest

import vidsep
from tests.outputs.clips import FPS, render, write_video
from vidsep.cli import run
from vidsep.media import VideoWriter, open_source

FRAMES = render()[0][8:14]
NOON = 1_700_000_000


def write_seq(path, frames, code, version=4, times=None, declared=None):
    height, width = frames.shape[1:3]
    size = frames[0].nbytes
    stride = -(-(size + 8) // 512) * 512
    facts = width, height, 8 * size // (width * height), 8, size, code
    count = len(frames) if declared is None else declared
    header = struct.pack("<I24xii512x9Id", 0xFEED, version, 1024, *facts, count, 0, stride, 8.0)
    is_raw = code in (100, 200)
    data = header.ljust(8192 if version >= 5 and is_raw else 1024, b"\0")
    for frame, time in zip(frames, times or np.arange(len(frames)) / 8, strict=True):
        bgr = frame[..., ::-1] if frame.ndim == 3 else frame
        stamp = struct.pack("<IHH", NOON + int(time), round(time % 1 * 1000), 0)
        if is_raw:
            data += (bgr.tobytes() + stamp).ljust(stride, b"\0")
        else:
            image = cv2.imencode(".png" if code < 100 else ".jpg", bgr)[1].tobytes()
            data += struct.pack("<I", len(image) + 4) + image + stamp + bytes(8 * (version - 4))
    path.write_bytes(data)
    return path


def read(source, start=None, end=None):
    pictures = list(source.pictures(start, end))
    images = np.array([source.format.to_image(it.planes) for it in pictures])
    return [it.index for it in pictures], [it.time for it in pictures], images


@pytest.mark.parametrize("version", [4, 5])
@pytest.mark.parametrize(
    ("frames", "code", "error"),
    [
        (FRAMES[..., 0], 100, 0),
        (FRAMES[..., 0] * np.uint16(16), 100, 0),
        (FRAMES, 200, 0),
        (FRAMES[..., 0], 102, 2),
        (FRAMES, 201, 3),
        (FRAMES, 2, 0),
    ],
)
def test_a_sequence_is_read_at_its_own_rate(tmp_path, frames, code, error, version):
    source = open_source(write_seq(tmp_path / "a.seq", frames, code, version))
    _, times, images = read(source)
    assert (source.fps, source.fps_is_assumed, source.warnings) == (8, False, [])
    assert times == [n / 8 for n in range(6)]
    assert np.abs(images.astype(float) - frames).mean() <= error
    assert source.time_of_day(0, 0).timestamp() == NOON


def test_a_sequence_keeps_the_time_of_its_lost_frames(tmp_path):
    times = [0, 0.125, 0.25, 0.75, 0.875, 1]
    source = open_source(write_seq(tmp_path / "a.seq", FRAMES, 200, times=times))
    assert (source.fps, read(source)[1]) == (8, pytest.approx(times))


@pytest.mark.parametrize("code", [200, 201])
def test_a_sequence_that_was_cut_short_gives_its_whole_frames(tmp_path, code):
    path = write_seq(tmp_path / "a.seq", FRAMES, code)
    path.write_bytes(path.read_bytes()[:-900])
    assert "only 5 of its 6 frames" in open_source(path).warnings[0]
    assert len(read(open_source(write_seq(path, FRAMES, code, declared=0)))[0]) == 6
    for length in (100, 1100):
        path.write_bytes(write_seq(path, FRAMES, code).read_bytes()[:length])
        with pytest.raises(vidsep.InputError, match=r"a\.seq: the file is cut short"):
            open_source(path)


def test_a_sequence_of_an_unknown_kind_is_refused(tmp_path):
    with pytest.raises(vidsep.InputError, match=r"a\.seq: Norpix image format 600"):
        open_source(write_seq(tmp_path / "a.seq", FRAMES, 600))


def test_a_real_sequence(shared):
    source = open_source(shared / "jobs/real_norpix.seq")
    _, _, images = read(source)
    assert images.shape == (6, 32, 36)
    assert images.any(axis=(1, 2)).all()


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    """The square is in mid-crossing at both joins."""
    folder, frames = tmp_path_factory.mktemp("parts"), render()[0]
    for name, some in {"a": frames[:17], "b": frames[17:24], "c": frames[24:]}.items():
        source = open_source(some, fps=FPS)
        with VideoWriter(folder / f"{name}.mp4", source.format, fps=FPS) as video:
            for picture in source.pictures():
                video.write(picture.planes, picture.time)
    return sorted(folder.iterdir())


@pytest.mark.parametrize("interval", [None, 30])
@pytest.mark.parametrize(("first", "end"), [(0, 40), (3, 17), (17, 30), (26, 40)])
def test_any_stretch_of_joined_parts_has_its_place_in_the_whole(parts, interval, first, end):
    step, source = interval or 1 / FPS, open_source(parts, interval=interval)
    every = np.concatenate([read(open_source(part))[2] for part in parts])
    for _ in range(2):  # before the parts' lengths are known, and after
        indexes, times, images = read(source, first * step, end * step)
        assert indexes == list(range(first, end))
        np.testing.assert_allclose(times, step * np.array(indexes))
        np.testing.assert_array_equal(images, every[first:end])
    assert (source.fps, source.warnings) == (1 / step, [])


def test_parts_give_one_track_in_the_command_and_in_a_batch(parts, tmp_path):
    flags = ["--save", "tracks,clips", "--jobs", "1"]
    assert run(["separate", *map(str, parts), "-o", f"{tmp_path}/one", *flags]) == 0
    [track] = pd.read_csv(tmp_path / "one/track-summary.csv").itertuples()
    assert (track.first_frame, track.last_frame, track.duration) == (10, 29, 2)
    for was_done in (False, True):
        [row] = vidsep.batch(parts[0].parent, tmp_path / "all", outputs="tracks", join=True, jobs=1)
        assert (row["frames"], row["folder"], row["skipped"]) == (40, "a/", was_done)
    [row] = vidsep.batch(parts[:2], tmp_path / "all", outputs="tracks", join=True, jobs=1)
    assert (row["frames"], row["skipped"]) == (24, False)


def test_parts_that_do_not_belong_together_are_refused(parts, tmp_path):
    np.save(tmp_path / "small.npy", FRAMES[:, :32])
    refusals = {
        r"small\.npy: is 96x32, but .*a\.mp4 is 96x64": tmp_path / "small.npy",
        r"a\.mp4: is given twice": parts[0],
        r"gone\.mp4: no such file": tmp_path / "gone.mp4",
    }
    for message, other in refusals.items():
        with pytest.raises(vidsep.InputError, match=message):
            vidsep.separate([parts[0], other])


def test_a_part_in_another_format_is_converted(tmp_path):
    np.save(tmp_path / "b.npy", FRAMES)
    images = read(open_source([write_video(tmp_path / "a.mp4"), tmp_path / "b.npy"]))[2]
    assert np.abs(images[40:].astype(float) - FRAMES).mean() < 3
