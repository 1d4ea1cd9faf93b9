"""What a program that was written for MOG2 or KNN may call."""

import re
from pathlib import Path

import cv2
import numpy as np
import pytest

import vidsep
from tests.stage import Clip, f_measure, live_masks, worst_error

THEIRS = [cv2.createBackgroundSubtractorMOG2, cv2.createBackgroundSubtractorKNN]
MANUAL = Path(__file__).parents[3] / "docs" / "live.md"
SPOT = np.s_[40:56, 50:70]  # of a box at (50, 40)


def passing(count=12):
    return Clip(count).box(range(1, count), lambda t: (3 * t, 30))


@pytest.mark.parametrize("create", THEIRS)
def test_every_getter_and_setter_answers_as_opencvs(create):
    theirs, ours = create(), vidsep.Subtractor(detectShadows=True)
    assert {name for name in dir(theirs) if not hasattr(ours, name)} <= {"read", "write"}
    for name in [name[3:] for name in dir(theirs) if name.startswith("set")]:
        usual = getattr(theirs, f"get{name}")()
        assert getattr(ours, f"get{name}")() == pytest.approx(usual)
        keyword = re.search(r"\((\w+)\)", getattr(theirs, f"set{name}").__doc__)[1]
        for each in (theirs, ours):
            getattr(each, f"set{name}")(**{keyword: type(usual)(3 * (usual is not True))})
        got, expected = (getattr(each, f"get{name}")() for each in (ours, theirs))
        assert (got, type(got)) == (expected, type(expected))
        assert f"`{name}`" in MANUAL.read_text("utf-8")


def test_opencvs_usual_values_change_nothing():
    frames = passing().pixels()
    usual = live_masks(frames)
    for subtractor in (
        vidsep.Subtractor(500, 16, False),
        vidsep.Subtractor(500, 400.0, False),
        vidsep.Subtractor(0, 0, 0),
        vidsep.Subtractor(history=500, varThreshold=16, detectShadows=False),
        vidsep.Subtractor(history=None, dist2Threshold=400),
    ):
        assert np.array_equal(live_masks(frames, subtractor), usual)


def test_a_threshold_is_a_sensitivity():
    clip = Clip(8)
    clip.frames[1:, 30:50] += np.linspace(0, 1, 128)[:, None] * (30, 0, -30)  # fades in
    frames, later = clip.pixels(), vidsep.Subtractor()
    dull = live_masks(frames, vidsep.Subtractor(sensitivity=0.5))
    assert not np.array_equal(dull, live_masks(frames))
    for subtractor in (
        vidsep.Subtractor(500, 64),
        vidsep.Subtractor(500, 1600),
        vidsep.Subtractor(dist2Threshold=1600),
        vidsep.Subtractor(varThreshold=256, sensitivity=2),
    ):
        assert np.array_equal(live_masks(frames, subtractor), dull)
    later.apply(frames[0])
    later.setVarThreshold(64)
    assert np.array_equal(live_masks(frames[1:], later), dull[1:])


def test_the_history_is_how_long_things_rest_unless_a_rate_is_given():
    frames, later = Clip(56).box(range(14, 56), (50, 40)).pixels(), vidsep.Subtractor()
    masks = live_masks(frames, vidsep.Subtractor(history=24))
    assert masks[14:38, *SPOT].mean() > 0.9
    assert not masks[50:].any()
    assert live_masks(frames, vidsep.Subtractor(history=24), rate=0.001)[-1, *SPOT].mean() > 0.9
    live_masks(frames[:14], later)
    later.setHistory(24)
    assert np.array_equal(live_masks(frames[14:], later), masks[14:])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vidsep.Subtractor("yard.npz"), "history must be a number"),
        (lambda: vidsep.Subtractor(varThreshold=np.inf), "varThreshold must be a number"),
        (lambda: vidsep.Subtractor(500, 16, dist2Threshold=400), "one threshold"),
        (lambda: vidsep.Subtractor().setShadowValue(256), "from 0 to 255"),
    ],
)
def test_a_bad_parameter_is_named(call, message):
    with pytest.raises(vidsep.SettingsError, match=message):
        call()


def test_shadows_are_shown_only_on_request():
    clip = Clip(20).box(range(14, 20), lambda t: (3 * t, 30), (20, 24))
    shade = np.zeros(clip.truth.shape, np.float32)
    for t in range(14, 20):
        shade[t, 52:68, 3 * t : 3 * t + 34] = 1
        shade[t] = cv2.GaussianBlur(shade[t], (0, 0), 2.5) * ~clip.truth[t]
    clip.frames *= 1 - 0.2 * shade[..., None]
    frames, other = clip.pixels(), vidsep.Subtractor(region=(0, 0, 128, 60))
    other.setDetectShadows(True)
    other.setShadowValue(50)
    plain, shaded, cropped = (
        np.array([subtractor.apply(frame) for frame in frames])
        for subtractor in (vidsep.Subtractor(), vidsep.Subtractor(detectShadows=True), other)
    )
    assert set(np.unique(plain)) == {0, 255}
    assert set(np.unique(shaded)) == {0, 127, 255}
    assert np.array_equal(shaded == 255, plain == 255)
    assert (shaded[shade > 0.8] == 127).mean() > 0.5
    assert (shade[shaded == 127] > 0.05).mean() > 0.9
    assert set(np.unique(cropped)) == {0, 50, 255}
    assert not cropped[:, 60:].any()


def test_clear_makes_it_as_new_but_for_its_parameters():
    frames, subtractor = passing().pixels(), vidsep.Subtractor(varThreshold=30)
    live_masks(frames[:8, :50, :, 0], subtractor)  # a fit is under way
    subtractor.clear()
    assert subtractor.getBackgroundImage() is None
    expected = live_masks(frames, vidsep.Subtractor(varThreshold=30))
    assert np.array_equal(live_masks(frames, subtractor), expected)


def test_a_umat_gives_a_umat():
    frames, subtractor = passing(6).pixels(), vidsep.Subtractor()
    expected, out = live_masks(frames), cv2.UMat(np.ones((96, 128), np.uint8))
    assert np.array_equal(
        [subtractor.apply(cv2.UMat(f)).get() > 0 for f in frames[:5]], expected[:5]
    )
    assert np.array_equal(subtractor.apply(frames[5], out).get() > 0, expected[5])
    assert np.array_equal(out.get() > 0, expected[5])
    scene = subtractor.getBackgroundImage(cv2.UMat()).get()
    assert np.array_equal(scene, subtractor.getBackgroundImage())


def test_the_background_goes_into_an_array_that_fits():
    frame, subtractor = passing(1).pixels()[0], vidsep.Subtractor()
    subtractor.apply(frame)
    out = np.zeros_like(frame)
    assert subtractor.getBackgroundImage(out) is out
    assert np.array_equal(out, frame)
    assert np.array_equal(subtractor.getBackgroundImage(backgroundImage=out[:9]), frame)


@pytest.mark.parametrize("dtype", [np.float64, np.float16, np.int16, np.uint32])
def test_other_types_are_read_as_float32(dtype):
    frames = passing(5).pixels()
    assert np.array_equal(live_masks(frames.astype(dtype)), live_masks(frames.astype(np.float32)))


@pytest.mark.parametrize("gap", [np.nan, np.inf, 1e20, -3.4e38])
def test_gaps_in_floats_harm_nothing(gap):
    clip, subtractor = passing(16), vidsep.Subtractor()
    frames = clip.pixels().astype(np.float32)
    frames[:, 90, 5] = frames[4:9, 60:80, 60:90, 1] = gap
    assert f_measure(live_masks(frames, subtractor), clip.truth) > 0.9
    assert worst_error(subtractor.getBackgroundImage(), clip.scene) < 15


def test_known_foreground_is_set_and_not_learnt():
    clip, subtractor = Clip(30).box(range(2, 30), (50, 40)), vidsep.Subtractor(history=4)
    for frame, known in zip(clip.pixels(), clip.truth.view(np.uint8), strict=True):
        assert (subtractor.apply(frame, knownForegroundMask=known)[known > 0] == 255).all()
    assert worst_error(subtractor.getBackgroundImage(), clip.scene) < 10
    with pytest.raises(vidsep.InputError, match="knownForegroundMask must"):
        subtractor.apply(frame, knownForegroundMask=known[:9])
