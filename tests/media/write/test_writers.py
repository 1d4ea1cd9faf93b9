import os
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis.extra import numpy as arrays

from tests.media.rendering import assert_is_scene, busy, scene
from vidsep import OutputError
from vidsep.media import PixelFormat, StackWriter, VideoWriter, encode_mask, write_png

RGB = PixelFormat(64, 48, "rgb", np.uint8)
YUV = replace(RGB, kind="yuv", chroma_step=(2, 2))


def write_video(path, format, frames, times=None, fps=25, display_range=None):
    with VideoWriter(path, format, fps=fps, display_range=display_range) as writer:
        for index, frame in enumerate(frames):
            planes = format.from_image(frame)
            if format.dtype.kind == "u":
                planes = tuple(np.rint(plane).astype(format.dtype) for plane in planes)
            writer.write(planes, index / fps if times is None else times[index])
    return path


def play(path):
    """The frames and their times, by FFmpeg's own conversion."""
    with av.open(f"file:{path}") as container:
        frames = list(container.decode(video=0))
    return np.stack([f.to_ndarray(format="rgb24") for f in frames]), [f.time for f in frames]


@pytest.mark.parametrize(
    "format",
    [
        RGB,
        replace(RGB, dtype=np.uint16),
        YUV,
        replace(YUV, matrix=1, primaries=1, transfer=1),
        replace(YUV, full_range=True, chroma_step=(1, 2), matrix=5),
        replace(YUV, chroma_step=(1, 1)),
        replace(YUV, dtype=np.uint16, bits=10, matrix=9),
    ],
)
def test_video_is_browser_h264_with_the_same_colours(tmp_path, format):
    path = write_video(tmp_path / "a.mp4", format, scene())
    assert_is_scene(play(path)[0], tolerance=6)
    with av.open(path) as container:
        codec = container.streams.video[0].codec_context
        assert (codec.name, codec.pix_fmt, codec.profile) == ("h264", "yuv420p", "High")
        assert codec.colorspace == (format.matrix if format.kind == "yuv" else 6)
    assert path.read_bytes().index(b"moov") < path.read_bytes().index(b"mdat")


@pytest.mark.parametrize("format", [RGB, YUV, replace(YUV, chroma_step=(1, 1))])
def test_odd_sizes_are_padded_not_rescaled(tmp_path, format):
    frames = np.zeros((2, 47, 63, 3), np.uint8)
    frames[:, 45, :] = frames[:, :, 61] = 255
    shown, _ = play(write_video(tmp_path / "a.mp4", replace(format, width=63, height=47), frames))
    assert shown.shape == (2, 48, 64, 3)
    np.testing.assert_array_equal(shown[:, :47, :63] > 220, frames == 255)


@pytest.mark.parametrize(
    ("fps", "times"),
    [
        (25, [0, 0.04, 0.3, 0.31, 5]),
        (24000 / 1001, np.arange(5) * 1001 / 24000),
        (1 / 3600, np.arange(5) * 3600),
        (100_000, np.arange(5) / 100_000),
        (25, [0, 0.04, 8 * 3600, 32 * 3600, 56 * 3600]),
        (1 / 1000, [0, 0.04, 0.08, 5000, 5000.04]),
        (25, [60, 60.04, 60.08, 60.12, 60.16]),
    ],
)
def test_timestamps_are_kept(tmp_path, fps, times):
    path = write_video(tmp_path / "a.mp4", YUV, scene(5), times, fps)
    assert play(path)[1] == pytest.approx(times, rel=1e-6)
    with av.open(path) as container:
        stream = container.streams.video[0]
        seconds = float(stream.duration * stream.time_base)
    assert seconds == pytest.approx(times[-1] - times[0] + 1 / fps, rel=1e-3)


def test_a_pause_too_long_for_mp4_is_shortened_with_a_warning(tmp_path):
    month = 30 * 86_400
    with VideoWriter(tmp_path / "a.mp4", RGB, fps=25) as writer:
        for frame, time in zip(scene(5), [0, 0.04, month, month + 5, 2 * month], strict=True):
            assert bool(writer.warnings) == (time > month)
            writer.write(cv2.split(frame), time)
    assert play(tmp_path / "a.mp4")[1] == pytest.approx([0, 0.04, 1.04, 6.04, 7.04])
    [warning] = writer.warnings
    assert "over 33 hours" in warning and warning.endswith("to 1 s")


@pytest.mark.parametrize("deep", [{}, {"dtype": np.uint16, "bits": 10}])
def test_ycgco_is_written_as_players_know_it(tmp_path, deep):
    format = replace(YUV, matrix=8, **deep)
    path = write_video(tmp_path / "a.mp4", format, scene(), display_range=(0, 9))
    assert_is_scene(play(path)[0], tolerance=6)


def test_non_square_pixels_keep_their_shape(tmp_path):
    format = replace(YUV, sample_aspect=Fraction(32, 27))
    with av.open(write_video(tmp_path / "a.mp4", format, scene(2))) as container:
        assert container.streams.video[0].sample_aspect_ratio == Fraction(32, 27)


@pytest.mark.parametrize(
    ("dtype", "display_range", "values"),
    [
        (np.uint8, None, [0, 0, 102, 255]),
        (np.uint16, (100, 4100), [0, 100, 1700, 60000]),
        (np.float32, (-1e-6, 4e-6), [-9, -1e-6, 1e-6, 1e30]),
    ],
)
def test_the_display_range_runs_from_black_to_white(tmp_path, dtype, display_range, values):
    frame = np.tile(np.array(values, dtype).repeat(16), (48, 1))
    format = PixelFormat(64, 48, "grey", dtype)
    shown, _ = play(write_video(tmp_path / "a.mp4", format, [frame], display_range=display_range))
    np.testing.assert_allclose(shown[0, 20, 8::16].T, [[0, 0, 102, 255]] * 3, atol=2)


@given(arrays.arrays(bool, arrays.array_shapes(min_dims=2, max_dims=2, max_side=30)))
def test_masks_read_back_as_0_and_255(mask):
    for view in (mask, mask.T):
        found = cv2.imdecode(np.frombuffer(encode_mask(view), np.uint8), cv2.IMREAD_UNCHANGED)
        np.testing.assert_array_equal(found, view * np.uint8(255), strict=True)


def test_png_channels_are_in_rgba_order(tmp_path):
    write_png(tmp_path / "a.png", np.uint16([[[1, 2, 3, 40000]]]))
    assert cv2.imread(tmp_path / "a.png", cv2.IMREAD_UNCHANGED).tolist() == [[[3, 2, 1, 40000]]]


def write_stack(path, frames, count=None):
    with StackWriter(path, count) as writer:
        for frame in frames:
            writer.write(frame)


@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.parametrize("frames", [scene(3) / 7, -scene(3)[..., 0].astype(float)])
def test_stacks_are_float32_and_big_only_if_they_may_need_it(tmp_path, frames, count):
    write_stack(tmp_path / "a.tif", frames, count)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        np.testing.assert_array_equal(tiff.asarray(), frames.astype(np.float32), strict=True)
        assert tiff.is_bigtiff == (count is None)


WRITERS = {
    "png": lambda path: write_png(path, scene(1)[0]),
    "stack": lambda path: write_stack(path, scene()),
    "short video": lambda path: write_video(path, YUV, scene(2)),
    "long video": lambda path: write_video(path, replace(YUV, width=128, height=96), busy(150)),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_writers_take_any_name(tmp_path, monkeypatch, writer):
    monkeypatch.chdir(tmp_path)
    name = os.fsdecode(b"pipe:1 %d [\xe9].out")
    WRITERS[writer](Path(name))
    assert (tmp_path / name).stat().st_size > 100


@pytest.mark.parametrize("writer", WRITERS)
def test_a_missing_folder_is_an_output_error(tmp_path, writer):
    with pytest.raises(OutputError, match=r"gone/a: cannot be written: No such file"):
        WRITERS[writer](tmp_path / "gone" / "a")


@pytest.mark.parametrize("share", [0.01, 0.5, 0.99])
@pytest.mark.parametrize("writer", WRITERS)
def test_running_out_of_room_is_an_output_error(tmp_path, writer, share):
    resource = pytest.importorskip("resource")
    WRITERS[writer](tmp_path / "whole")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    room = int(share * (tmp_path / "whole").stat().st_size)
    with pytest.raises(OutputError, match=r"cut: cannot be written: File too large$"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            WRITERS[writer](tmp_path / "cut")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
