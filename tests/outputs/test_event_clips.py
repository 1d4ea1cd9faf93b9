"""A clip and a still for each event, with the sound in its place."""

import gc
import shutil
from fractions import Fraction

import av
import cv2
import numpy as np
import psutil
import pytest

import vidsep
from tests.outputs import clips
from tests.outputs.clips import FPS, contents, read_table, read_video
from vidsep.media import Source

VISIT = clips.render()[0]  # 4 s, with something in view from 1 to 3
QUIET = clips.render(moving=False)[0]
FRAMES = np.concatenate([VISIT, QUIET, VISIT, VISIT])
STARTS, BEEPS = (1, 9, 13), (1.5, 10.0, 11.8, 14.2)


def write_with_sound(path, codec, rate, layout, offset=0, sound_from=0):
    """Beeps of 0.1 s. The file's clock starts at `offset`, and its sound `sound_from` later."""
    times = np.arange(round(sound_from * rate), len(FRAMES) * rate // FPS) / rate
    on = sum((beep <= times) & (times < beep + 0.1) for beep in BEEPS)
    wave = (0.5 * on * np.sin(2 * np.pi * 800 * times)).astype(np.float32)
    with av.open(str(path), "w") as container:
        video = container.add_stream("libx264", FPS, {"crf": "10", "g": "10"})
        video.codec_context.width, video.codec_context.height = clips.WIDTH, clips.HEIGHT
        audio = container.add_stream(codec, rate)
        audio.codec_context.layout = layout
        for index, image in enumerate(FRAMES):
            frame = av.VideoFrame.from_ndarray(image, "rgb24")
            frame.pts, frame.time_base = offset * FPS + index, Fraction(1, FPS)
            container.mux(video.encode(frame))
            if (at := round((index / FPS - sound_from) * rate)) >= 0:
                block = np.tile(
                    wave[at : at + rate // FPS], (len(audio.codec_context.layout.channels), 1)
                )
                sound = av.AudioFrame.from_ndarray(block, "fltp", layout)
                sound.sample_rate, sound.time_base = rate, Fraction(1, rate)
                sound.pts = (offset * FPS + index) * rate // FPS
                container.mux(audio.encode(sound))
        container.mux(video.encode())
        container.mux(audio.encode())
    return path


def beeps_in(path):
    """When each begins, and when the sound ends."""
    with av.open(str(path)) as container:
        assert container.streams.audio[0].codec_context.name == "aac"
        frames = list(container.decode(audio=0))
    wave = np.concatenate([frame.to_ndarray()[0] for frame in frames])
    loud = frames[0].time + np.flatnonzero(np.abs(wave) > 0.15) / frames[0].sample_rate
    end = frames[0].time + len(wave) / frames[0].sample_rate
    return loud[np.diff(loud, prepend=-1) > 0.2].tolist(), end


@pytest.fixture(scope="module")
def result():
    return vidsep.separate(FRAMES, fps=FPS, zones={"door": (0, 20, 20, 20), "sky": (0, 0, 96, 9)})


def test_each_event_has_its_padded_frames_and_a_still(result, tmp_path):
    report = result.retuned(pad=0.5).save(tmp_path, "clips")
    events = read_table(tmp_path / "events.csv")
    assert report["files"] == ["events.csv", "clips/"]
    assert [float(event["start"]) for event in events] == list(STARTS)
    for number, (event, start) in enumerate(zip(events, STARTS, strict=True), start=1):
        names = [f"clips/000{number}.mp4", f"clips/000{number}.jpg", "door"]
        assert [event[column] for column in ("clip", "still", "zones")] == names
        images, times = read_video(tmp_path / event["clip"])
        expected = FRAMES[start * FPS - 5 : start * FPS + 25]
        assert np.abs(images - expected).mean(axis=(1, 2, 3)).max() < 3
        np.testing.assert_allclose(times, np.arange(30) / FPS, atol=1e-3)
        still = cv2.imread(str(tmp_path / event["still"]))
        assert (still[clips.TOP + 5, :, 2] > 220).sum() >= clips.SIDE - 2


def test_the_pad_stops_at_the_inputs_ends(result, tmp_path):
    result.retuned(pad=3).save(tmp_path, "clips")
    lengths = [len(read_video(path)[1]) for path in sorted(tmp_path.glob("clips/*.mp4"))]
    assert lengths == [60, 80, 60]


def test_only_the_padded_events_are_read_again(result, tmp_path, monkeypatch):
    asked, pictures = [], Source.pictures
    monkeypatch.setattr(
        Source, "pictures", lambda self, *span: asked.append(span) or pictures(self, *span)
    )
    result.retuned(pad=0.5).save(tmp_path, "clips")
    assert asked[1:] == [(start - 0.5, start + 2.5) for start in STARTS]


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("plain.mp4", ("aac", 44100, "stereo")),
        ("surround.mkv", ("ac3", 48000, "5.1(side)")),
        ("camera.mov", ("pcm_mulaw", 8000, "mono")),
        ("late.ts", ("mp2", 32000, "mono", 100, 1.2)),
    ],
)
def test_the_sound_keeps_its_place(tmp_path, name, form):
    video = write_with_sound(tmp_path / name, *form)
    vidsep.separate(video, pad=1.5).save(tmp_path / "out", "clips")
    for number, (start, end) in enumerate([(0, 4.5), (7.5, 12.5), (11.5, 16)], start=1):
        beeps, length = beeps_in(tmp_path / f"out/clips/000{number}.mp4")
        assert beeps == pytest.approx([t - start for t in BEEPS if start <= t < end], abs=0.03)
        assert length == pytest.approx(end - start, abs=0.1)
        assert len(read_video(tmp_path / f"out/clips/000{number}.mp4")[1]) == (end - start) * FPS


def test_sound_leaves_no_threads_for_a_forked_child_to_wait_for(tmp_path):
    """The child has only the memory of them, and would hang when it collected its garbage."""
    result = vidsep.separate(write_with_sound(tmp_path / "a.mkv", "mp2", 32000, "mono"))
    result.save(tmp_path / "silent", ["objects"])
    gc.collect()
    gc.disable()
    try:
        before = {thread.id for thread in psutil.Process().threads()}
        result.save(tmp_path / "out", ["clips"])
        clips.wait_for(lambda: {thread.id for thread in psutil.Process().threads()} <= before)
    finally:
        gc.enable()


def test_the_sound_follows_two_recordings_that_were_joined(tmp_path):
    part = write_with_sound(tmp_path / "part.ts", "mp2", 32000, "mono").read_bytes()
    (tmp_path / "joined.ts").write_bytes(part * 2)
    vidsep.separate(tmp_path / "joined.ts").save(tmp_path / "out", "clips")
    assert beeps_in(tmp_path / "out/clips/0005.mp4")[0] == pytest.approx([2, 3.8], abs=0.1)


def test_earlier_clips_are_replaced_and_the_users_own_are_kept(result, tmp_path):
    result.save(tmp_path, "clips")
    shutil.copy(tmp_path / "clips/0001.mp4", tmp_path / "clips/best.mp4")
    result.retuned(min_duration=60).save(tmp_path, "clips", overwrite=True)
    assert set(contents(tmp_path)) == {"clips/best.mp4", "events.csv", "report.json"}


def test_a_file_with_a_clips_name_is_not_replaced_unasked(result, tmp_path):
    (tmp_path / "clips").mkdir()
    (tmp_path / "clips/0002.mp4").write_bytes(b"mine")
    with pytest.raises(vidsep.OutputError, match=r"0002\.mp4: already exists"):
        result.save(tmp_path, "clips")
    assert contents(tmp_path) == {"clips/0002.mp4": b"mine"}
