"""Objects are left out of the sample, and light is not."""

import numpy as np
import pytest

import vidsep
from tests.stage import Clip, f_measure, masks_of, texture, worst_error

SPOT = np.s_[40:56, 50:70]


@pytest.mark.parametrize("rate", [0.1, 1])
@pytest.mark.parametrize("rest", [range(60, 130), range(140), range(60, 200)], ids=str)
def test_something_at_rest_is_no_part_of_any_background(rest, rate):
    clip = Clip(200).walker().box(rest, (50, 40))
    result = vidsep.separate(clip.pixels(), sample_rate=rate)
    assert result.rank == 1
    assert worst_error(result.plate, clip.scene) < 8
    assert worst_error(result.frame(100).background, clip.scene) < 8


def test_a_lamp_that_comes_on_with_the_light_is_background():
    clip = Clip(200)
    clip.frames[120:] *= np.linspace(0.6, 1.4, 128)[:, None]
    clip.frames[120:, *SPOT] = (250, 240, 120)
    lit = clip.frames[-1].clip(0, 255)
    result = vidsep.separate(clip.walker().pixels(), sample_rate=0.2)
    assert worst_error(result.frame(150).background, lit) < 8
    assert worst_error(result.plate, clip.scene) < 8  # in the usual light


def test_the_edges_of_shadows_stay_in():
    clip, shade = Clip(200), texture(seed=3, grain=6)[..., :1] > 125
    sun = np.clip(0.5 + np.cos(np.arange(200) / 15), 0, 1)[:, None, None, None]
    clip.frames *= 1 - 0.45 * sun * shade
    result = vidsep.separate(clip.walker().pixels(), sample_rate=0.2)
    assert f_measure(masks_of(result), clip.truth) > 0.95


def test_a_plate_shows_what_is_never_uncovered():
    clip = Clip(60).walker().box(range(60), (50, 40))
    plate = (0.8 * clip.scene).astype(np.uint8)
    result = vidsep.separate(clip.pixels(), sample_rate=0.05, plate=plate)
    assert result.warnings == []
    assert worst_error(result.plate, clip.scene) < 6
    assert worst_error(result.frame(30).background, clip.scene) < 6


def test_a_plate_of_another_scene_is_not_used():
    clip, plate = Clip(60).walker(), texture(seed=9).astype(np.uint8)
    result = vidsep.separate(clip.pixels(), sample_rate=0.2, plate=plate)
    assert "the plate does not show this scene" in result.warnings[0]
    assert worst_error(result.plate, clip.scene) < 6


def test_an_ignored_area_sways_nothing_and_still_shows_in_the_plate():
    calm, flashing = Clip(100).walker(), Clip(100).walker()
    flashing.frames[::3, 30:, 40:] *= 0.7
    one, other = (
        vidsep.separate(clip.pixels(), sample_rate=0.2, ignore=(40, 30, 88, 66))
        for clip in (calm, flashing)
    )
    assert np.allclose(one.frame(9).background[:30], other.frame(9).background[:30], atol=1e-3)
    assert worst_error(one.plate, calm.scene) < 4
    assert f_measure(masks_of(other), calm.truth) > 0.97
