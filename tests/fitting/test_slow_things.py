"""What never clears its spot stays out of the background, and what only seems to move stays in."""

import cv2
import numpy as np
import pytest

import vidsep
from tests.stage import Clip, f_measure, masks_of, report_of, texture


def swaying(grain, count=40):
    """A body whose middle covers one spot throughout."""
    clip = Clip(count, texture(grain=grain, contrast=8) + 60)
    for t, (frame, truth) in enumerate(zip(clip.frames, clip.truth, strict=True)):
        body = np.zeros(truth.shape, np.uint8)
        cv2.ellipse(
            body, ((58 + 6 * t / count, 46 + 3 * t / count), (22, 34), 20 * t / count), 1, -1
        )
        truth[:] = body > 0
        frame[truth] = 30
    return clip


def test_a_thing_that_stirs_is_an_object_and_the_scene_behind_it_a_guess():
    clip = swaying(grain=8)
    result = vidsep.separate(clip.pixels())
    never_seen = clip.truth.all(axis=0)
    assert f_measure(masks_of(result), clip.truth) > 0.9
    assert np.abs(result.plate - clip.scene)[never_seen].mean() < 15  # the body differs by 150
    assert result.guessed[never_seen].mean() > 0.95
    assert result.guessed.sum() < 1.5 * never_seen.sum()
    assert report_of(result)["guessed_share"] == pytest.approx(result.guessed.mean())
    [warning] = result.warnings
    assert "of the plate is a guess" in warning


def test_nothing_is_guessed_where_a_plate_is_given():
    clip = swaying(grain=2)
    result = vidsep.separate(clip.pixels(), plate=clip.scene.astype(np.uint8))
    assert not result.guessed.any()
    assert result.warnings == []


@pytest.mark.parametrize("held", [1, 6], ids=["flutters", "ticks"])
def test_what_jumps_between_states_is_not_guessed_away(held):
    clip = Clip(48, texture(grain=8, contrast=8))
    for t, frame in enumerate(clip.frames):
        digit = str(np.random.default_rng(t // held).integers(10))
        sign = cv2.putText(np.zeros((96, 128), np.uint8), digit, (50, 60), 0, 1, 255, 3)
        frame[sign > 127] = 250
    assert not vidsep.separate(clip.pixels()).guessed.any()


def test_no_component_follows_slow_particles():
    rng, clip = np.random.default_rng(0), Clip(100, texture(grain=20, contrast=25)[..., 0])
    places = rng.uniform(0, (96, 128), (60, 2)) + rng.normal(0, 0.6, (100, 60, 2)).cumsum(axis=0)
    y, x = (places.round().astype(int) % (96, 128)).transpose(2, 0, 1)
    for frame, at in zip(clip.frames, zip(y, x, strict=True), strict=True):
        dots = np.zeros_like(frame)
        dots[at] = 1
        frame -= 120 * cv2.GaussianBlur(dots, (0, 0), 1.2)
    result = vidsep.separate(clip.pixels(1))
    at = np.arange(100)[:, None], y, x
    residuals = np.array([frame.residual for frame in result])
    assert result.rank == 1
    assert residuals[at].mean() / (clip.frames - clip.scene)[at].mean() > 0.85


def test_hard_bands_of_flicker_are_background():
    clip = Clip(60).walker(40)
    rows = np.arange(96)[:, None, None] - 3.7 * np.arange(60)[:, None, None, None]
    bands = np.where(rows % 40 < 17, 0.7, 1)
    clip.frames *= bands
    result = vidsep.separate(clip.pixels())
    assert f_measure(masks_of(result), clip.truth) > 0.95
    assert np.abs(result.frame(30).background - clip.scene * bands[30]).mean() < 3


def test_the_plate_of_a_swinging_exposure_is_in_its_middle():
    clip = Clip(120, 1.4 * texture())
    clip.frames *= 1 + np.sin(np.arange(120) * np.pi / 20)[:, None, None, None] / 3
    assert vidsep.separate(clip.pixels()).plate.mean() == pytest.approx(clip.scene.mean(), rel=0.08)


def test_the_rim_of_a_nudged_dish_is_no_object():
    clip = Clip(60)
    for t, frame in enumerate(clip.frames):
        centre = (62, 47) if t < 40 else (65, 49)
        cv2.circle(frame, centre, 40, (190, 185, 170), -1)
        cv2.circle(frame, centre, 40, (60, 60, 60), 2)
    clip.box(range(60), lambda t: (44 + abs(2 * t % 56 - 28), 42), (9, 9), (40, 30, 30))
    result = vidsep.separate(clip.pixels())
    assert f_measure(masks_of(result), clip.truth) > 0.9
    assert not result.guessed.any()


def test_a_sample_rate_loses_no_warning():
    still = vidsep.separate(Clip(40).pixels(0), sample_rate=0.3)
    assert "never changes" in still.warnings[0]
    wide = texture(192, 400, grain=3)
    frames = np.array([wide[:, 2 * t : 2 * t + 256] for t in range(60)], np.uint8)
    assert "pan or move" in " ".join(vidsep.separate(frames, sample_rate=0.3).warnings)
    noise = np.random.default_rng(0).integers(0, 256, (40, 48, 64), np.uint8)
    assert "never visible" in " ".join(vidsep.separate(noise, sample_rate=0.5).warnings)
