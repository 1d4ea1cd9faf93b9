"""What the frames around confirm, and what they remove."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vidsep
from tests.stage import Clip, f_measure, masks_of, texture
from vidsep.masks.candidates import AREA, EXTENT, ODDS, X, Y
from vidsep.masks.persistence import DELAY, confirm


def rainy():
    clip, rng = Clip(70, texture(144, 192, contrast=8)), np.random.default_rng(0)
    for frame in clip.frames:
        for x, y in rng.integers(0, (192, 144), (4, 2)).tolist():
            cv2.line(frame, (x, y), (x + 2, y + 10), (200, 200, 200))
    return clip.box(range(40, 70), lambda t: (4 * t - 150, 60))


def test_rain_raises_no_mask():
    clip = rainy()
    masks = masks_of(vidsep.separate(clip.pixels()))
    assert masks[:40].any(axis=(1, 2)).sum() <= 1
    assert f_measure(masks, clip.truth) > 0.95


def test_a_mask_is_the_same_however_it_is_reached():
    pixels = rainy().walker(10, (3, 3), speed=2).pixels()
    result = vidsep.separate(pixels, jobs=3, start=0.2)
    masks = masks_of(result)
    assert masks[:, 8:15].any(axis=(1, 2)).mean() > 0.9
    assert np.array_equal(masks, masks_of(vidsep.separate(pixels, jobs=1, start=0.2)))
    for index in (5, 8, 30, 41, 66, 69):
        assert np.array_equal(result.frame(index).mask, masks[index - 5])


def test_a_faint_meteor_of_six_frames_stays():
    clip = Clip(60, np.full((144, 192), 30.0))
    clip.box(range(20, 26), lambda t: (12 * t - 200, 40 + t), (9, 2), 48)
    masks = masks_of(vidsep.separate(clip.pixels()))
    assert np.array_equal((masks & clip.truth).any(axis=(1, 2)), clip.truth.any(axis=(1, 2)))
    assert not masks[:20].any()


def test_a_burned_in_clock_raises_no_mask():
    clip = Clip(120, texture(144, 192, contrast=8))
    pixels = clip.pixels()
    for t, frame in enumerate(pixels):
        cv2.putText(frame, f"12:{40 + t // 8}", (8, 135), 0, 0.5, (255, 255, 255), 2)
    assert masks_of(vidsep.separate(pixels)).any(axis=(1, 2)).mean() <= 0.02


def test_a_small_animal_at_rest_stays():
    clip = Clip(100, texture(144, 192)).box(range(20, 90), (70, 60), (5, 5), (20, 20, 20))
    assert f_measure(masks_of(vidsep.separate(clip.pixels())), clip.truth) > 0.95


def speck(x, y, odds=2.5):
    blob = np.zeros((1, 6), np.float32)
    blob[0, [X, Y, AREA, EXTENT, ODDS]] = x, y, 9, 3, odds
    return blob


@given(st.floats(-30, 30), st.floats(-30, 30), st.integers(0, 2 * DELAY))
def test_a_speck_on_a_steady_course_stays_at_any_speed(across, down, own):
    assert confirm([speck(across * t, down * t) for t in range(2 * DELAY + 1)], own).all()


@given(st.integers(0, 10**6))
def test_specks_that_leap_about_go(seed):
    places = np.random.default_rng(seed).uniform(0, 5000, (2 * DELAY + 1, 2))
    assert not confirm([speck(*place, odds=6) for place in places], DELAY).any()


def test_three_far_leaps_in_a_row_may_be_chance_and_four_are_a_course():
    for count, is_kept in ((3, False), (4, True)):
        around = [speck(20 * t, 0, odds=4)[: int(t < count)] for t in range(2 * DELAY + 1)]
        assert confirm(around, 1).tolist() == [is_kept]


@pytest.mark.parametrize("count", [1, 2, 3])
def test_too_few_frames_to_tell_remove_nothing(count):
    assert confirm([speck(5, 5)] * count, 0).all()
