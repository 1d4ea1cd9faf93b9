"""Light of any shape is background, and only the solver can make it so."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vidsep
from tests.stage import Clip, f_measure, masks_of, report_of, texture, worst_error

FRAMES = 120
TIME = np.arange(FRAMES)[:, None, None, None]
Y, X = np.mgrid[:96, :128][..., None]


def infrared(frames, on):
    grey = frames @ np.array([[0.6], [0.3], [0.1]]) * (1.3 - ((X - 64) / 110) ** 2)
    return np.where(on, grey, 0.7 * frames)


def hunting(frames):
    blur = 3 * np.exp(-(((TIME.ravel() - 50) / 5) ** 2))
    return np.array(
        [cv2.GaussianBlur(f, (0, 0), b + 0.01) for f, b in zip(frames, blur, strict=True)]
    )


LIGHTS = {
    "lamp": lambda f: f * np.where((TIME > 70) & (X > 70), 1.5, 1),
    "infrared": lambda f: infrared(f, TIME > 70),
    "infrared and back": lambda f: infrared(f, TIME // 25 % 2 == 1),
    "sun": lambda f: f * (0.6 + 0.6 * np.clip(np.cos(TIME / 12) + 0.5, 0, 1) * ((X + Y) % 60 > 22)),
    "bands": lambda f: f * (1 + 0.2 * np.sin(Y / 6 + 0.7 * TIME)),
    "flash": lambda f: f * np.where(TIME // 2 == 20, 2.3 - Y / 96, 1),
    "fade": lambda f: f * np.clip((TIME + 3) / 25, 0, 1),
    "focus": hunting,
}


def lit(name):
    """A clip with a walker and something that rests through the change, and its backgrounds."""
    clip = Clip(FRAMES)
    backgrounds = LIGHTS[name](clip.frames.copy()).clip(0, 255)
    clip.walker(colour=(240, 230, 40)).box(range(30, 105), (36, 50), colour=(25, 15, 70))
    clip.frames = LIGHTS[name](clip.frames).astype(np.float32)
    return clip, backgrounds


def worst_background(result, backgrounds):
    return max(np.abs(f.background - backgrounds[f.index]).mean() for f in result)


@pytest.mark.parametrize("name", LIGHTS)
def test_light_is_background_and_things_in_it_are_found(name):
    clip, backgrounds = lit(name)
    result = vidsep.separate(clip.pixels())
    assert worst_background(result, backgrounds) < 3.5
    assert f_measure(masks_of(result), clip.truth) > 0.92
    assert result.warnings == []
    assert len(report_of(result)["windows"]) == 1


@pytest.mark.parametrize("solver", ["adm", "gd", "pgrmc"])
def test_the_light_comes_from_the_solver(solver, monkeypatch):
    clip, backgrounds = lit("bands")
    assert worst_background(vidsep.separate(clip.pixels(), solver=solver), backgrounds) < 3.5

    def only_its_start(matrix, rank, **options):
        noise = np.random.default_rng(0).normal(size=matrix.shape)
        return vidsep.complete(noise, rank, max_iterations=1)

    monkeypatch.setattr("vidsep.fitting.completion.time_factors.complete", only_its_start)
    assert worst_background(vidsep.separate(clip.pixels(), solver=solver), backgrounds) > 8


def test_the_rank_follows_the_scene():
    steady = vidsep.separate(Clip(FRAMES).walker().pixels()).rank
    lamp, bands = (vidsep.separate(lit(name)[0].pixels()).rank for name in ("lamp", "bands"))
    assert steady == 1
    assert 2 <= lamp <= 3 <= bands


def test_the_plate_shows_the_commonest_light():
    clip, backgrounds = lit("infrared")
    assert worst_error(vidsep.separate(clip.pixels()).plate, backgrounds[0]) < 8


def test_a_passing_pool_of_light_raises_no_mask():
    clip = Clip(90).box(range(60, 90), lambda t: (3 * t - 170, 40))
    pool = np.exp(-((X - 4 * TIME[:90] + 40) ** 2 + (Y - 50) ** 2) / 700)
    clip.frames = clip.frames * 0.5 * (1 + 1.2 * pool)
    masks = masks_of(vidsep.separate(clip.pixels()))
    assert not masks[:60].any()
    assert f_measure(masks, clip.truth) > 0.95


@settings(max_examples=6)
@given(st.sampled_from([1, 7, 64]), st.integers(0, 40_000))
def test_neither_a_gain_nor_an_offset_changes_the_masks(gain, offset):
    clip = Clip(30).walker().walker(50, colour=(150, 150, 150), speed=4)
    pixels = clip.pixels()[..., 1]
    plain = masks_of(vidsep.separate(pixels))
    shifted = vidsep.separate(pixels.astype(np.uint16) * gain + offset)
    assert f_measure(plain, clip.truth) > 0.8
    assert f_measure(masks_of(shifted), plain) > 0.995


def test_deep_footage_is_shown_over_the_range_that_it_uses():
    pixels = Clip(20, texture()[..., 0]).walker(colour=250).pixels().astype(np.uint16) + 30_000
    darkest, brightest = report_of(vidsep.separate(pixels))["display_range"]
    assert 30_000 < darkest < 30_070
    assert 30_240 < brightest < 30_256


def test_a_light_that_returns_in_a_later_window_hides_nothing_that_rests_through_it():
    clip = (
        Clip(300).walker(colour=(240, 230, 40)).box(range(190, 290), (36, 50), colour=(25, 15, 70))
    )
    on = np.arange(300)[:, None, None, None] // 50 % 2 == 1
    backgrounds = infrared(np.repeat(clip.scene[None], 300, axis=0), on)
    clip.frames = infrared(clip.frames, on).astype(np.float32)
    result = vidsep.separate(clip.pixels(), fps=1, absorb_after=160)
    assert [window["new_shot"] for window in report_of(result)["windows"]] == [True] + [False] * 4
    assert f_measure(masks_of(result)[160:], clip.truth[160:]) > 0.95
    assert np.abs(result.frame(205).background - backgrounds[205]).mean() < 2
    assert worst_error(result.frame(270).background, backgrounds[270]) < 15
