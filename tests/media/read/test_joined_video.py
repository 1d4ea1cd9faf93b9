"""Recordings that were joined end to end, or whose streams change on the way."""

import av
import numpy as np
import pytest

from tests.media.rendering import busy, contents, images, render, scene
from vidsep.media import open_source
from vidsep.media.read.video import transport


def piece(folder, frames, codec="libx264", pid=256, program=1, suffix="ts", **options):
    muxer_options = {"mpegts_start_pid": str(pid), "mpegts_service_id": str(program)}
    path = folder / f"piece.{suffix}"
    render(path, frames, codec, options={"g": "15"}, muxer_options=muxer_options, **options)
    return path.read_bytes(), images(path)


def join(folder, *pieces):
    (folder / "joined,1.ts").write_bytes(b"".join(data for data, _ in pieces))
    return folder / "joined,1.ts", np.concatenate([frames for _, frames in pieces])


@pytest.mark.parametrize(
    "middle",
    [
        {},
        {"pid": 512},
        {"pid": 512, "program": 7},
        {"codec": "mpeg2video"},
        {"codec": "libx265", "pid": 300},
    ],
    ids=str,
)
def test_every_frame_of_joined_pieces_is_read_without_a_warning(tmp_path, middle):
    first, second, third = np.split(busy(75), [20, 55])
    pieces = piece(tmp_path, first), piece(tmp_path, second, **middle), piece(tmp_path, third)
    path, expected = join(tmp_path, *pieces)
    source = open_source(path, jobs=2)
    np.testing.assert_array_equal(images(source), expected)
    everything = contents(source.pictures())
    assert [time for _, time, _ in everything] == pytest.approx(np.arange(75) / 25)
    for start in (19, 20, 40, 60):
        assert contents(source.pictures(start / 25)) == everything[start:]
        assert contents(open_source(path).pictures(start / 25)) == everything[start:]
    assert source.warnings == []


def test_a_change_of_pid_is_found_in_a_file_too_long_to_search_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(transport, "_BLOCK", 4096)
    monkeypatch.setattr(transport, "_PROBES", 4)
    first = piece(tmp_path, busy())
    path, expected = join(tmp_path, first, piece(tmp_path, busy(10), pid=512))
    assert transport.part_starts(path) == [0, pytest.approx(len(first[0]), abs=188)]
    np.testing.assert_array_equal(images(path), expected)


def test_sound_that_starts_in_mid_file(tmp_path):
    sound = av.AudioFrame.from_ndarray(np.zeros((1, 16000), np.int16), layout="mono")
    sound.sample_rate, sound.pts = 32000, 0

    def add_sound(stream):
        audio = stream.container.add_stream("mp2", 32000, layout="mono")
        stream.container.mux(audio.encode(sound) + audio.encode())

    silent = piece(tmp_path, scene(200))
    padding = (b"\x47\x1f\xff\x10" + bytes(184)) * 30_000, silent[1][:0]  # past FFmpeg's probes
    loud = piece(tmp_path, scene(), prepare=add_sound)
    path, expected = join(tmp_path, silent, padding, loud, padding, silent)
    source = open_source(path)
    np.testing.assert_array_equal(images(source), expected)
    assert source.warnings == []


def test_frames_lost_just_before_a_key_frame_are_still_damage(tmp_path):
    path = render(tmp_path / "a.ts", busy(), options={"g": "15", "bf": "0"})
    with av.open(path) as container:
        starts = [packet.pos for packet in container.demux(video=0)]
    data = path.read_bytes()
    path.write_bytes(data[: starts[27]] + data[starts[30] :])
    source = open_source(path)
    assert len(images(source)) == 57
    assert "damaged" in source.warnings[0]


@pytest.mark.parametrize("ending", [b"--ffmpeg\r\n", b"--ffmpeg--\r\n", b""])
def test_a_multipart_stream_may_end_in_a_boundary(tmp_path, ending):
    path = render(tmp_path / "a.mjpg", scene(), "mjpeg", "yuvj420p", muxer="mpjpeg")
    data = path.read_bytes().removesuffix(b"--ffmpeg\r\n")
    path.write_bytes(data + ending)
    source = open_source(path)
    assert (len(images(source)), source.warnings) == (12, [])
    path.write_bytes(data[:-200])
    source = open_source(path)
    images(source)
    assert "damaged" in source.warnings[0]
