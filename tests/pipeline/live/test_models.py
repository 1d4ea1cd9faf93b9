"""Saved models, into a `Subtractor` and out of it."""

import numpy as np
import pytest

import vidsep
from tests.stage import Clip, f_measure, live_masks, masks_of, texture, worst_error


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The model that `separate` makes of the usual scene."""
    folder = tmp_path_factory.mktemp("earlier")
    vidsep.separate(Clip(30).walker().pixels()).save(folder, "model")
    return folder / "model.npz"


def resting(count=24):
    return Clip(count).box(range(count), (50, 40))


def bgr(frames):
    return frames[..., ::-1]


@pytest.mark.parametrize("gain", [1, 0.5, 1.4])
def test_a_model_shows_an_animal_that_never_leaves(saved, gain):
    clip = resting()
    clip.frames *= gain
    masks = live_masks(bgr(clip.pixels()), vidsep.Subtractor(model=saved, sensitivity=1.2))
    assert min(map(f_measure, masks, clip.truth)) > 0.9
    assert not live_masks(clip.pixels()).any()


def test_a_model_follows_a_camera_that_was_nudged(saved):
    clip = Clip(40, np.roll(texture(), (2, 3), axis=(0, 1))).box(range(40), (50, 40))
    masks = live_masks(bgr(clip.pixels()), vidsep.Subtractor(model=saved))
    assert min(map(f_measure, masks, clip.truth)) > 0.9


def test_a_model_of_another_scene_is_given_up(saved):
    clip = Clip(24, texture(seed=7)).box(range(10, 24), lambda t: (3 * t, 40))
    masks = live_masks(bgr(clip.pixels()), vidsep.Subtractor(model=saved))
    assert not masks[:10].any()
    assert f_measure(masks[14:], clip.truth[14:]) > 0.9


def test_the_background_before_a_first_frame_is_the_models(saved):
    assert vidsep.Subtractor().getBackgroundImage() is None
    assert worst_error(vidsep.Subtractor(model=saved).getBackgroundImage(), bgr(texture())) < 5


def test_what_is_saved_serves_another_subtractor_and_separate(tmp_path):
    subtractor, path, clip = vidsep.Subtractor(), tmp_path / "live.npz", resting()
    live_masks(bgr(Clip(40).walker().pixels()), subtractor)
    subtractor.save(path)
    again = vidsep.Subtractor(model=path)
    assert worst_error(again.getBackgroundImage(), subtractor.getBackgroundImage()) < 1
    assert f_measure(live_masks(bgr(clip.pixels()), again), clip.truth) > 0.95
    assert f_measure(masks_of(vidsep.separate(clip.pixels(), model=path)), clip.truth) > 0.95


def test_what_cannot_be_saved_or_loaded_is_named(saved, tmp_path):
    with pytest.raises(vidsep.OutputError, match="no model to save"):
        vidsep.Subtractor().save(tmp_path / "early.npz")
    with pytest.raises(vidsep.OutputError, match="cannot write"):
        vidsep.Subtractor(model=saved).save(tmp_path / "missing" / "model.npz")
    (tmp_path / "cut.npz").write_bytes(saved.read_bytes()[:2000])
    with pytest.raises(vidsep.InputError, match=r"cut\.npz"):
        vidsep.Subtractor(model=tmp_path / "cut.npz")


def test_a_frame_that_does_not_fit_the_model_leaves_it_whole(saved):
    subtractor, clip = vidsep.Subtractor(model=saved), resting(3)
    with pytest.raises(vidsep.InputError, match="128x96 footage, but this is 64x96"):
        subtractor.apply(clip.pixels()[0, :, :64])
    assert f_measure(live_masks(bgr(clip.pixels()), subtractor), clip.truth) > 0.95
