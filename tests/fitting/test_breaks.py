"""Bad frames, cuts, and what is neither."""

import numpy as np
import pytest

import vidsep
from tests.stage import Clip, f_measure, masks_of, report_of, texture, worst_error


def spoil(frame, how):
    if how == "smeared":
        frame[40:] = frame[40]
    elif how == "displaced":
        frame[40:] = np.roll(frame[40:], 50, axis=1)
    else:
        frame[:] = how


@pytest.mark.parametrize(
    ("how", "where"),
    [
        (0, [0]),
        (0, [1]),
        (255, [30]),
        (128, [59]),
        (0, range(20, 45)),
        ("smeared", [17]),
        ("displaced", [17, 18]),
    ],
)
def test_a_bad_frame_sways_nothing_and_is_listed(how, where):
    clip, where = Clip(60).walker(), list(where)
    pixels = clip.pixels()
    for index in where:
        spoil(pixels[index], how)
    clip.truth[where] = False
    result = vidsep.separate(pixels)
    masks = masks_of(result)
    assert report_of(result)["bad_frames"] == where
    assert not masks[where].any()
    assert f_measure(masks, clip.truth) > 0.97
    assert worst_error(result.plate, clip.scene) < 6
    [warning] = result.warnings
    assert f"blank or torn, at {where[0] / 25:.2f}" in warning


def test_a_bare_floor_is_not_a_blank_frame():
    clip = Clip(60, np.full((96, 128), 190.0)).box(range(40, 55), lambda t: (t, 20), (50, 50), 20)
    assert report_of(vidsep.separate(clip.pixels(0)))["bad_frames"] == []


def test_something_that_fills_half_the_view_at_once_is_an_object():
    coat = texture(96, 70, seed=7, contrast=6) * 0.3
    clip = Clip(90).box(range(40, 70), (30, 0), (70, 96), coat)
    result = vidsep.separate(clip.pixels())
    assert len(report_of(result)["windows"]) == 1
    assert f_measure(masks_of(result), clip.truth) > 0.97


def test_a_cut_is_found_across_black_frames():
    clip = Clip(90)
    clip.frames[40:], clip.frames[40:44] = texture(seed=4), 0
    windows = report_of(vidsep.separate(clip.pixels()))["windows"]
    assert [window["first_frame"] for window in windows] == [0, 44]


def test_a_scene_that_is_mostly_hidden_is_found():
    clip, rng = Clip(100), np.random.default_rng(0)
    for t in range(100):
        for _ in range(7):
            clip.box(
                [t],
                rng.integers((-30, -20), (110, 80)),
                (50, 60),
                rng.uniform(0.3, 2.5) * np.array([40, 70, 30]),
            )
    assert clip.truth.mean() > 0.55
    result = vidsep.separate(clip.pixels())
    assert np.mean(np.abs(result.plate - clip.scene).max(axis=2) > 15) < 0.03
    assert f_measure(masks_of(result), clip.truth) > 0.95


def test_something_that_only_creeps_leaves_no_ghost():
    clip = Clip(100, texture(contrast=2)).box(range(100), lambda t: (40 + t // 5, 44), (16, 4), 40)
    result = vidsep.separate(clip.pixels())
    assert worst_error(result.plate, clip.scene) < 8
    assert f_measure(masks_of(result), clip.truth) > 0.95


def test_a_spell_that_nothing_explains_is_named():
    clip = Clip(100).walker()
    for t in range(50, 75):
        clip.frames[t] = texture(seed=t, contrast=50)
    [warning] = vidsep.separate(clip.pixels()).warnings
    assert "explains little of the picture at 2.00 to 2.96 s" in warning


def test_the_scene_outlasts_a_camera_that_is_dead_for_whole_windows():
    clip = Clip(260).walker().box(range(200, 260), (50, 40))
    clip.frames[110:200], clip.truth[110:200] = 0, False
    result = vidsep.separate(clip.pixels(), fps=1, absorb_after=160)
    assert report_of(result)["bad_frames"] == list(range(110, 200))
    assert f_measure(masks_of(result), clip.truth) > 0.97
