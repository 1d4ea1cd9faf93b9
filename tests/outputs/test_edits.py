"""removed.mp4 and matte.mov, as an editor's program reads them."""

import av
import numpy as np
import pytest
from av.video.reformatter import ColorRange

import vidsep
from tests.compose import footage
from tests.media.rendering import render
from tests.outputs import clips
from tests.outputs.test_event_clips import beeps_in, write_with_sound

FRAMES, MASKS, SCENE = clips.render()
EDITS = ("removed.mp4", "matte.mov")


def decoded(path, layout):
    with av.open(str(path)) as container:
        return np.array([frame.to_ndarray(format=layout) for frame in container.decode(video=0)])


def described(path):
    with av.open(str(path)) as container:
        frames = list(container.decode(video=0))
    first = frames[0]
    tags = first.colorspace, first.color_primaries, first.color_trc
    return [round(frame.time, 3) for frame in frames], tags, first.format.name, first.color_range


def sound_packets(path):
    with av.open(str(path)) as container:
        return [bytes(packet) for packet in container.demux(audio=0) if packet.size]


def test_the_files_hold_the_librarys_pictures_and_the_grain(tmp_path):
    result = vidsep.separate(footage.render()[0][:, :143, :255])
    result.save(tmp_path, "removed,matte")
    with av.open(str(tmp_path / "matte.mov")) as container:
        codec = container.streams.video[0].codec_context
        assert (codec.name, codec.codec_tag, codec.width, codec.height) == (
            "prores",
            "ap4h",
            255,
            143,
        )
    matte, alphas = decoded(tmp_path / "matte.mov", "rgba"), np.array([f.alpha for f in result])
    np.testing.assert_allclose(matte[..., 3] / 255, alphas, atol=0.01)
    assert np.abs(matte[..., :3] - footage.COAT)[alphas > 0.3].mean() < 5  # and so not multiplied
    removed = decoded(tmp_path / "removed.mp4", "gray")[:, :143, :255].astype(float)
    assert np.diff(removed, axis=0).std() == pytest.approx(footage.GRAIN * 2**0.5, rel=0.25)


@pytest.mark.parametrize(
    ("codec", "layout", "stored", "tags", "range"),
    [
        ("libx264", "yuv420p", "yuv420p", (1, 1, 1), ColorRange.MPEG),
        ("libx264", "yuvj422p", "yuvj420p", (6, 6, 1), ColorRange.JPEG),
        ("ffv1", "yuv420p10le", "yuv420p10le", (9, 9, 18), ColorRange.MPEG),
    ],
)
def test_timing_and_colour_are_kept(tmp_path, codec, layout, stored, tags, range):
    def tag(stream):
        codec = stream.codec_context
        codec.colorspace, codec.color_primaries, codec.color_trc = tags

    times = np.cumsum([0, *[40, 33, 90] * 13]).tolist()
    shot = render(tmp_path / "a.mkv", FRAMES, codec, layout, milliseconds=times, prepare=tag)
    vidsep.separate(shot).save(tmp_path, "removed,matte")
    seconds = [time / 1000 for time in times]
    assert described(tmp_path / "removed.mp4") == (seconds, tags, stored, range)
    assert described(tmp_path / "matte.mov")[:2] == (seconds, tags)
    own, matte, removed = (
        decoded(path, "yuv444p").astype(int)[:, 0]
        for path in (shot, tmp_path / "matte.mov", tmp_path / "removed.mp4")
    )
    assert np.abs(removed - own)[:, :10].mean() < 1
    if range == ColorRange.MPEG:
        assert np.abs(matte - own)[MASKS].mean() < 3


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_deep_grey_input_is_shown_over_its_range(tmp_path, dtype):
    report = vidsep.separate((FRAMES[..., 0] * 9.0 + 30_000).astype(dtype)).save(tmp_path, "matte")
    matte = decoded(tmp_path / "matte.mov", "rgba")
    assert report["files"] == ["matte.mov"]
    assert np.median(matte[MASKS], axis=0) == pytest.approx([250] * 4, abs=6)


def test_sound_that_the_files_can_hold_is_copied(tmp_path):
    shot = write_with_sound(tmp_path / "a.mp4", "aac", 44100, "mono")
    vidsep.separate(shot).save(tmp_path, "removed,matte")
    for name in EDITS:
        own, kept = sound_packets(shot), sound_packets(tmp_path / name)
        assert kept == own[: len(kept)] and len(kept) >= len(own) - 1
        assert beeps_in(tmp_path / name)[0] == pytest.approx(beeps_in(shot)[0], abs=0.01)


@pytest.mark.parametrize(("name", "codec"), [("a.mkv", "mp2"), ("a.ts", "aac")])
def test_sound_keeps_its_place_in_a_part_of_the_clip(tmp_path, name, codec):
    shot = write_with_sound(tmp_path / name, codec, 32000, "stereo")
    vidsep.separate(shot).save(tmp_path / "whole", "removed")
    vidsep.separate(shot, start=0.5).save(tmp_path, "removed,matte")
    expected = [time - 0.5 for time in beeps_in(tmp_path / "whole/removed.mp4")[0] if time > 0.5]
    assert expected
    for edit in EDITS:
        assert beeps_in(tmp_path / edit)[0] == pytest.approx(expected, abs=0.03)
