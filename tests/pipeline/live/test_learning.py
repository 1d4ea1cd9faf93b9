"""What joins a live background, and when."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import vidsep
from tests.stage import BLUE, RED, WHITE, Clip, f_measure, live_masks, texture, worst_error

SPOT = np.s_[40:56, 50:70]  # of a box at (50, 40)
INSIDE = np.s_[41:55, 51:69]  # that spot without its outermost pixels


@settings(max_examples=5, phases=[Phase.generate])
@given(st.integers(0, 999), st.integers(1, 100), st.sampled_from([RED, BLUE, WHITE]))
def test_the_ghost_of_someone_in_the_first_frame_clears_for_good(seed, leaves, colour):
    clip, subtractor = Clip(leaves + 100, texture(seed=seed)), vidsep.Subtractor()
    clip.box(range(leaves + 100), lambda t: (50 + 3 * max(t - leaves, 0), 40), colour=colour)
    masks = live_masks(clip.pixels(), subtractor)
    assert not masks[leaves + 30 :].any()
    assert worst_error(subtractor.getBackgroundImage(), clip.scene) < 20  # the ghost was over 70


def lamp(gain):
    return 1 + (gain - 1) * np.linspace(0.5, 1, 128)[:, None] * np.array([1, 0.95, 0.85])


@settings(max_examples=5, phases=[Phase.generate])
@given(st.integers(20, 70), st.sampled_from([0.35, 0.6, 1.5]), st.sampled_from([1, 6, 40]))
def test_new_light_is_taken_in_while_a_walker_is_followed(start, gain, frames_taken):
    clip, subtractor = Clip(140).walker(), vidsep.Subtractor()
    for t, frame in enumerate(clip.frames):
        frame *= lamp(1 + (gain - 1) * np.clip((t - start) / frames_taken, 0, 1))
    masks = live_masks(clip.pixels(), subtractor)
    assert (masks & ~clip.truth)[start:].mean(axis=(1, 2)).max() < 0.03
    assert f_measure(masks[start:], clip.truth[start:]) > 0.9
    lit = np.minimum(clip.scene * lamp(gain), 255)
    assert np.abs(subtractor.getBackgroundImage() - lit).mean() < 4


@pytest.mark.parametrize("arrives", [25, 40], ids=["before", "with it"])
def test_what_rests_outlasts_a_change_of_light(arrives):
    clip = Clip(150).box(range(arrives, 150), (50, 40))
    clip.frames[40:] *= lamp(0.5)
    masks = live_masks(clip.pixels())
    assert min(map(f_measure, masks[44:], clip.truth[44:])) > 0.9


@pytest.mark.parametrize(("arrives", "seconds", "fps"), [(1, 6, 25), (20, 3, 10), (45, 15, 25)])
def test_what_rests_stays_for_absorb_after_and_then_joins_for_good(arrives, seconds, fps):
    joins = arrives + seconds * fps
    clip = Clip(joins + 100).box(range(arrives, joins + 100), (50, 40))
    subtractor = vidsep.Subtractor(absorb_after=seconds, fps=fps)
    masks = live_masks(clip.pixels(), subtractor)
    assert masks[arrives:joins, *SPOT].mean(axis=(1, 2)).min() > 0.95
    assert not masks[joins + 12 :].any()
    assert worst_error(subtractor.getBackgroundImage(), clip.frames[-1]) < 10


@pytest.mark.parametrize(("visited", "stays"), [(True, False), (False, True)])
def test_only_a_visitors_faint_trace_joins_early(visited, stays):
    clip = Clip(110, texture(contrast=4) + 70)
    clip.frames[60:, *SPOT] += (22, 0, -22)
    clip.box(range(50, 60 * visited), (40, 30), (40, 40), colour=(10, 10, 10))
    masks = live_masks(clip.pixels())
    assert masks[64, *INSIDE].all()
    assert masks[85:, *INSIDE].mean() == stays


def test_a_rate_of_0_freezes_the_model():
    clip, subtractor = Clip(110).box(range(28, 110), (50, 40)), vidsep.Subtractor(absorb_after=1)
    clip.frames[60:] += 4
    frames = clip.pixels()
    live_masks(frames[:28], subtractor)  # a fit is under way
    before = subtractor.getBackgroundImage()
    masks = live_masks(frames[28:], subtractor, rate=0)
    assert np.array_equal(subtractor.getBackgroundImage(), before)
    assert masks[4:, *INSIDE].all()
    # Nor did the frozen frames count towards `absorb_after`.
    assert live_masks(frames[-16:], subtractor)[:, *INSIDE].all()


@pytest.mark.parametrize("lesson", [0, 26])
@pytest.mark.parametrize(("gain", "offset"), [(0.8, 0), (0.4, 0), (1.3, 0), (1.7, 0), (1, -30)])
def test_a_frozen_model_follows_the_exposure(lesson, gain, offset):
    clip, subtractor = Clip(44).box(range(28, 44), (50, 40), (36, 30)), vidsep.Subtractor()
    clip.frames[32:] = gain * clip.frames[32:] + offset
    frames = clip.pixels()
    live_masks(frames[:lesson], subtractor)
    live_masks(frames[lesson:32], subtractor, rate=0)
    before = subtractor.getBackgroundImage()
    assert min(map(f_measure, live_masks(frames[32:], subtractor, rate=0), clip.truth[32:])) > 0.9
    assert np.array_equal(subtractor.getBackgroundImage(), before)


@pytest.mark.parametrize("size", [(96, 128), (540, 960)], ids=["in RGB", "in 4:2:0"])
def test_a_frozen_model_follows_an_exposure_that_clips_one_colour(size):
    clip = Clip(3, texture(*size, grain=6, contrast=12))
    clip.frames[:, : size[0] // 3] += (90, 40, 0)  # a sky
    clip.box([1, 2], (50, size[0] // 2), (size[1] // 4, size[0] // 4)).frames[2] *= 1.5
    assert f_measure(live_masks(clip.pixels(), rate=0)[2], clip.truth[2]) > 0.9


def test_a_frozen_model_does_not_take_a_large_object_for_the_exposure():
    clip, subtractor = Clip(30), vidsep.Subtractor()
    frames = clip.box(range(26, 30), (0, 0), (72, 96), colour=(30, 30, 30)).pixels()
    live_masks(frames[:26], subtractor)
    assert f_measure(live_masks(frames[26:], subtractor, rate=0), clip.truth[26:]) > 0.9


def test_a_rate_sets_how_soon_things_join():
    frames = Clip(70).box(range(20, 70), (50, 40)).pixels()
    slow, fast = (
        live_masks(frames, rate=rate)[:, *SPOT].mean(axis=(1, 2)) for rate in (0.01, 0.05)
    )
    assert min(slow[-1], fast[30]) > 0.95
    assert not fast[50:].any()


def test_a_rate_of_1_starts_again():
    frames, subtractor = Clip(30).box(range(10, 30), (50, 40)).pixels(), vidsep.Subtractor()
    assert live_masks(frames[:20], subtractor)[-1].any()
    assert not subtractor.apply(frames[20], learningRate=1).any()
    assert np.array_equal(subtractor.getBackgroundImage(), frames[20])
    assert not live_masks(frames[21:], subtractor).any()


def test_blank_frames_are_passed_over():
    clip = Clip(50).box(range(20, 50), (50, 40))
    clip.frames[35:38] = 0
    masks = live_masks(clip.pixels())
    assert not masks[35:38].any()
    assert f_measure(masks[38:], clip.truth[38:]) > 0.95


def test_another_scene_is_learnt_without_a_full_mask():
    after = Clip(40, texture(seed=9, contrast=45) * 0.6).box(range(25, 40), lambda t: (2 * t, 40))
    masks = live_masks([*Clip(40).pixels(), *after.pixels()])
    assert not masks[:65].any()
    assert f_measure(masks[68:], after.truth[28:]) > 0.9


def test_noise_that_rises_is_followed():
    clip = Clip(260).walker()
    clip.frames += np.random.default_rng(2).normal(size=clip.frames.shape[:3])[..., None] * (
        np.linspace(0, 8, 260).reshape(-1, 1, 1, 1)
    )
    masks = live_masks(clip.pixels())
    assert f_measure(masks[200:], clip.truth[200:]) > 0.9
