"""Long clips, made short by a low frame rate: 400 frames at 1 a second hold many windows."""

import av
import numpy as np
import pytest

import vidsep
from tests.stage import Clip, f_measure, masks_of, report_of, texture, worst_error, write_video

SPOT = np.s_[40:56, 50:70]


def separate(clip, **settings):
    result = vidsep.separate(clip.pixels(), **{"fps": 1, "absorb_after": 120, **settings})
    return result, report_of(result)["windows"]


@pytest.mark.parametrize("sample_rate", [None, 0.1])
def test_daylight_and_a_resting_object_cross_the_joins_without_flicker(sample_rate):
    clip = Clip(330).walker().box(range(140, 250), (50, 40))
    light = np.linspace(1.1, 0.5, 330)[:, None, None, None]
    clip.frames *= light
    result, windows = separate(clip, sample_rate=sample_rate)
    assert len(windows) > 5
    frames = list(result)
    assert min(f_measure(f.mask, clip.truth[f.index]) for f in frames) > 0.95
    errors = np.array([f.background for f in frames]) - clip.scene * light
    assert np.abs(errors).mean(axis=(1, 2, 3)).max() < 1.5
    assert np.abs(np.diff(errors, axis=0)).mean(axis=(1, 2, 3)).max() < 0.35
    assert np.array_equal(result.frame(125).background, frames[125].background)


@pytest.mark.parametrize("arrival", [30, 160])
def test_a_lasting_change_joins_the_background_on_time(arrival):
    result, _ = separate(Clip(400).walker().box(range(arrival, 400), (50, 40)))
    covered = masks_of(result)[:, *SPOT].mean(axis=(1, 2))
    assert covered[arrival : arrival + 120].min() > 0.95
    assert covered[arrival + 160 :].max() == 0


def test_something_taken_away_leaves_no_ghost_in_later_windows():
    result, _ = separate(Clip(300).walker().box(range(200), (50, 40)))
    assert not masks_of(result)[200:, *SPOT].any()


@pytest.mark.parametrize("change", ["cut", "lamp", "lights on"])
def test_a_cut_or_a_light_starts_a_new_background(change):
    clip = Clip(150)
    if change == "cut":
        clip.frames[60:] = texture(seed=4)
    elif change == "lamp":
        clip.frames[60:, :, 70:] *= 1.5
    else:
        clip.frames[:60] *= np.linspace(0.15, 0.4, 128)[:, None]
    after = clip.frames[-1].clip(0, 255)
    clip.walker(colour=(230, 60, 60))
    result = vidsep.separate(clip.pixels())
    assert min(map(f_measure, masks_of(result), clip.truth)) > 0.9
    assert worst_error(result.frame(61).background, after) < 8
    assert result.warnings == []
    if change == "cut":
        assert worst_error(result.plate, after) < 6  # the longer shot


def test_a_flash_is_not_a_cut():
    clip = Clip(60).walker().box(range(10, 55), (50, 40))
    clip.frames[30] *= 1.3
    result = vidsep.separate(clip.pixels())
    assert len(report_of(result)["windows"]) == 1
    assert f_measure(masks_of(result), clip.truth) > 0.95


def test_start_and_end_keep_each_frames_place():
    clip = Clip(100).walker()
    result = vidsep.separate(clip.pixels(), fps=10, start="0:02", end=7.5)
    assert result.indexes == range(20, 75)
    assert [(f.index, f.time) for f in result] == [
        (i, pytest.approx(i / 10)) for i in range(20, 75)
    ]
    assert f_measure(masks_of(result), clip.truth[20:75]) > 0.97
    with pytest.raises(IndexError, match="20 to 74"):
        result.frame(19)


def test_videos_of_a_time_range_play_from_their_first_frame(tmp_path):
    clip = write_video(tmp_path / "clip.mp4", Clip(50).walker().pixels())
    vidsep.separate(clip, start=1).save(tmp_path / "out", "background")
    with av.open(tmp_path / "out" / "background.mp4") as video:
        assert [frame.time for frame in video.decode()] == pytest.approx(np.arange(25) / 25)
