import cv2
import numpy as np
import pytest

import vidsep
from tests.stage import RED, WHITE, Clip, f_measure, masks_of, report_of, texture, worst_error


@pytest.mark.parametrize(
    "resting",
    [range(85), range(15, 100), [*range(45), *range(55, 100)], range(5, 97)],
    ids=["from the start", "to the end", "but for the middle", "but for both ends"],
)
@pytest.mark.parametrize("size", [(30, 40), (8, 8)])
def test_what_rests_for_most_of_the_clip_is_foreground(resting, size):
    clip = Clip(100).walker().box(resting, (50, 40), size)
    result = vidsep.separate(clip.pixels())
    assert worst_error(result.plate, clip.scene) < 8
    assert f_measure(masks_of(result), clip.truth) > 0.97


@pytest.mark.parametrize("away", [203, 611, 1170])
def test_a_glimpse_between_the_guide_frames_shows_the_scene(away):
    clip = Clip(1200, texture(64, 80))
    clip.box([t for t in range(1200) if not away <= t < away + 8], (30, 20), (20, 24))
    assert worst_error(vidsep.separate(clip.pixels()).plate, clip.scene) < 8


def test_a_textured_object_that_slides_off_leaves_no_ghost():
    clip, coat = Clip(100), texture(36, 24, seed=5, grain=1, contrast=40) * (1.2, 0.5, 0.6)
    clip.box(range(100), lambda t: (20 + 4 * max(t - 80, 0), 30), (24, 36), coat)
    assert worst_error(vidsep.separate(clip.pixels()).plate, clip.scene) < 8


@pytest.mark.parametrize("standing", [25, 70])
def test_someone_who_stands_before_water_does_not_win_by_being_still(standing):
    clip = Clip(100, texture(128, 160, contrast=6))
    for t in range(100):
        clip.frames[t] += texture(128, 160, seed=t + 1, grain=1, contrast=14)[..., :1] - 120
    clip.box(range(100 - standing, 100), (60, 40), (24, 48))
    result = vidsep.separate(clip.pixels())
    assert f_measure(masks_of(result), clip.truth) > 0.95
    assert result.warnings == []


def test_periodic_motion_does_not_look_still():
    clip = Clip(768, texture(48, 96)).box(range(768), lambda t: (t % 8 * 10, 16), (10, 10))
    assert worst_error(vidsep.separate(clip.pixels()).plate, clip.scene) < 6


@pytest.mark.parametrize("change", ["drift", "flicker", "step", "side", "tint", "spot"])
def test_light_goes_into_the_background(change):
    clip, time = Clip(120), np.linspace(0, 1, 120)[:, None, None, None]
    y, x = np.mgrid[:96, :128][..., None]
    light = {
        "drift": 0.6 + 0.7 * time,
        "flicker": np.random.default_rng(0).uniform(0.8, 1.2, time.shape),
        "step": np.where(time > 0.5, 1.35, 1),
        "side": 1 + 0.5 * time * (x / 128 - 0.3),
        "tint": 1 + time * np.array([0.25, 0, -0.25]),
        "spot": 1 + 0.5 * time * np.exp(-((x - 90) ** 2 + (y - 30) ** 2) / 800),
    }[change]
    backgrounds = np.clip(clip.frames * light, 0, 255)
    clip.walker().box(range(20, 100), (40, 50), colour=(150, 30, 30))
    clip.frames *= light
    frames = list(vidsep.separate(clip.pixels()))
    assert max(np.abs(f.background - backgrounds[f.index]).mean() for f in frames) < 1.5
    assert f_measure(np.array([f.mask for f in frames]), clip.truth) > 0.97


@pytest.mark.parametrize("settings", [{}, {"sample_rate": 0.2}, {"rank": 8}])
def test_the_background_is_a_product_of_the_reported_rank(settings):
    clip = Clip(60).walker()
    clip.frames *= np.linspace(0.8, 1.1, 60)[:, None, None, None]
    result = vidsep.separate(clip.pixels(), **settings)
    values = np.linalg.svd([frame.background.ravel() for frame in result], compute_uv=False)
    assert result.rank <= 2
    assert values[result.rank] < 1e-5 * values[0]


@pytest.mark.parametrize("scale", [1, 5])
def test_shake_gives_a_sharp_plate_and_masks_in_each_frames_place(scale):
    height, width, margin = 96 * scale, 128 * scale, 4 * scale
    wide = texture(height + 2 * margin, width + 2 * margin, grain=1.5 * scale)
    clip = Clip(30, wide[:height, :width])
    for t, (x, y) in enumerate(np.random.default_rng(3).integers(0, 2 * margin, (30, 2))):
        clip.frames[t] = wide[y : y + height, x : x + width]
    clip.walker(30 * scale, (20 * scale, 20 * scale), speed=3 * scale)
    result = vidsep.separate(clip.pixels())
    match = cv2.matchTemplate(wide, result.plate.astype(np.float32), cv2.TM_CCOEFF_NORMED)
    assert match.max() > 0.96
    x, y = cv2.minMaxLoc(match)[3]
    assert result.plate.std() > 0.95 * wide[y : y + height, x : x + width].std()
    assert f_measure(masks_of(result), clip.truth) > 0.93
    assert result.warnings == []


def test_a_crowd_that_moves_together_is_not_shake():
    clip = Clip(60, texture(contrast=4))
    for row in range(4):
        clip.walker(4 + 24 * row, (40, 14), (RED, WHITE)[row % 2], speed=2)
    result = vidsep.separate(clip.pixels())
    assert not report_of(result)["aligned"]
    assert f_measure(masks_of(result), clip.truth) > 0.95


def test_a_plate_shows_what_the_clip_never_does():
    clip = Clip(40).box(range(40), (50, 40)).walker()
    dimmer = (0.85 * clip.scene).astype(np.uint8)
    result = vidsep.separate(clip.pixels(), plate=dimmer)
    assert worst_error(result.plate, clip.scene) < 8
    assert f_measure(masks_of(result), clip.truth) > 0.97


def test_a_plate_may_be_on_another_scale_than_the_clip():
    clip = Clip(20).box(range(20), (50, 40))
    result = vidsep.separate(
        clip.pixels().astype(np.uint16) * 16, plate=clip.scene.astype(np.uint8)
    )
    assert f_measure(masks_of(result), clip.truth) > 0.97


def test_a_plate_of_another_scene_is_set_aside_with_a_warning():
    clip = Clip(40).walker()
    result = vidsep.separate(clip.pixels(), plate=texture(seed=9).astype(np.uint8))
    assert "plate does not show this scene" in result.warnings[0]
    assert worst_error(result.plate, clip.scene) < 6


@pytest.mark.parametrize("solver", ["gd", "pgrmc"])
def test_the_baseline_solvers_give_the_same_scene(solver):
    clip = Clip(60).walker()
    clip.frames *= np.linspace(0.9, 1.1, 60)[:, None, None, None]
    result = vidsep.separate(clip.pixels(), solver=solver)
    assert worst_error(result.frame(30).background, clip.scene) < 6
    assert f_measure(masks_of(result), clip.truth) > 0.97
