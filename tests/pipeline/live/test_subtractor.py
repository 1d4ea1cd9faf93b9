"""The interface: what goes in, what comes out, and what is refused."""

import gc
import time
import tracemalloc
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vidsep
from tests.stage import Clip, f_measure, live_masks, texture, worst_error
from vidsep.fitting.live.refit import Refitter

FORMS = {
    "BGR": lambda frames: frames,
    "BGRA": lambda frames: np.pad(frames, [(0, 0)] * 3 + [(0, 1)]),
    "grey": lambda frames: frames[..., 0],
    "one channel": lambda frames: frames[..., :1],
    "16-bit BGR": lambda frames: frames * np.uint16(257),
    "12 bits in 16, on a pedestal": lambda frames: frames[..., 0] * np.uint16(16) + 7000,
    "float32": lambda frames: frames.astype(np.float32),
    "float32 up to 1": lambda frames: frames[..., 0] / np.float32(255),
    "big-endian": lambda frames: (frames[..., 0] * np.uint16(257)).astype(">u2"),
}


def passing(count=24):
    """An empty first frame, and then someone who walks."""
    return Clip(count).box(range(1, count), lambda t: (3 * t, 30), colour=(20, 60, 200))


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_each_form_of_frame_gives_its_own_mask_at_once(form):
    clip, subtractor = passing(), vidsep.Subtractor()
    frames = form(clip.pixels())
    masks = np.array([subtractor.apply(frame) for frame in frames])
    assert (masks.dtype, masks.shape) == (np.uint8, clip.truth.shape)
    assert set(np.unique(masks)) == {0, 255}
    assert min(map(f_measure, masks[4:] > 0, clip.truth[4:])) > 0.9
    background = subtractor.getBackgroundImage()
    scene = form(clip.scene[None].round().astype(np.uint8))[0]
    scene = (scene[..., :3] if scene.ndim == 3 else scene).squeeze()
    assert (background.dtype.name, background.shape) == (frames.dtype.name, scene.shape)
    assert worst_error(background, scene) < 0.03 * np.ptp(scene)


@pytest.mark.parametrize("channels", [3, 4])
def test_a_large_frame_keeps_its_colours(channels):
    clip = Clip(4, texture(540, 960, grain=6)).box(range(1, 4), (100, 200), (120, 90))
    frames = np.pad(clip.pixels(), [(0, 0)] * 3 + [(0, channels - 3)])
    subtractor = vidsep.Subtractor()
    assert f_measure(live_masks(frames, subtractor), clip.truth) > 0.97
    assert worst_error(subtractor.getBackgroundImage(), clip.scene) < 8


@settings(max_examples=12)
@given(st.integers(0, 999), st.floats(0, 14), st.floats(0, 0.1), st.integers(0, 2))
def test_the_first_masks_are_never_full(seed, noise, flicker, shake):
    rng, scene = np.random.default_rng(seed), texture(64, 80, seed)
    clip = Clip(10, scene)
    for frame in clip.frames:
        moved = np.roll(scene, rng.integers(-shake, shake + 1, 2), axis=(0, 1))
        frame[:] = moved * rng.uniform(1 - flicker, 1 + flicker)
    masks = live_masks(clip.pixels(noise))
    assert not masks[0].any()
    assert masks.mean(axis=(1, 2)).max() < 0.15


@pytest.mark.parametrize("gains", [[0, 0, 0], [0.05, 0.2, 0.4, 0.6, 0.8], [4, 2.5, 1.5]])
@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_a_camera_that_wakes_up_gives_no_full_mask(gains, dtype):
    clip = Clip(50).box(range(40, 50), lambda t: (2 * t, 30))
    clip.frames[: len(gains)] *= np.reshape(gains, (-1, 1, 1, 1))
    masks = live_masks(clip.pixels().astype(dtype))
    assert masks[:6].mean(axis=(1, 2)).max() < 0.25
    assert not masks[6:40].any()
    assert f_measure(masks[30:], clip.truth[30:]) > 0.9


@settings(max_examples=12)
@given(st.integers(8, 40), st.integers(8, 40), st.sampled_from([0, 1, 255]), st.booleans())
def test_tiny_frames_of_nothing_but_noise_give_masks(height, width, most, colour):
    shape = (10, height, width, 3 if colour else 1)
    masks = live_masks(np.random.default_rng(0).integers(0, most + 1, shape, np.uint8))
    assert masks.shape == shape[:3]
    assert masks.mean() < 0.1


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frame: frame[:50], "128x50 uint8 colour, but those before it were 128x96"),
        (lambda frame: frame[..., 0], "uint8 grey"),
        (lambda frame: frame.astype(np.uint16), "uint16 colour"),
        (lambda frame: frame / 255, "float32 colour"),
        (lambda frame: frame > 9, "not bool"),
        (lambda frame: frame[..., :2], "shape"),
        (lambda frame: frame[:0], "shape"),
        (lambda frame: frame.tolist(), "not list"),
        (lambda frame: None, "has ended"),
    ],
)
def test_another_frame_is_refused_and_the_model_survives(spoil, message):
    frames, subtractor = passing(10).pixels(), vidsep.Subtractor()
    before = live_masks(frames[:6], subtractor)
    with pytest.raises(vidsep.InputError, match=message):
        subtractor.apply(spoil(frames[6]))
    assert np.array_equal([*before, *live_masks(frames[6:], subtractor)], live_masks(frames))


def test_bad_options_are_named():
    frame = passing(2).pixels()[0]
    with pytest.raises(vidsep.SettingsError, match="sensitivity"):
        vidsep.Subtractor(sensitivity=0)
    with pytest.raises(vidsep.SettingsError, match="learningRate must"):
        vidsep.Subtractor().apply(frame, learningRate=float("nan"))
    with pytest.raises(vidsep.SettingsError, match="fgmask must"):
        vidsep.Subtractor().apply(frame, "mask")
    with pytest.warns(UserWarning, match="give a rate as learningRate="):  # OpenCV lets it pass
        assert vidsep.Subtractor().apply(frame, 0.01).shape == frame.shape[:2]


def test_the_mask_goes_into_fgmask_if_it_fits():
    frames, subtractor = passing(8).pixels(), vidsep.Subtractor()
    out = np.ones((96, 128), np.uint8)
    assert all(subtractor.apply(frame, out, -1) is out for frame in frames)
    assert np.array_equal(out > 0, live_masks(frames)[-1])
    assert subtractor.apply(frames[-1], out[:9]).shape == out.shape


def test_the_same_frames_give_the_same_masks_however_slow_the_fits(monkeypatch):
    frames, fit = Clip(56).walker().pixels(), Refitter.fit
    usual = live_masks(frames)
    monkeypatch.setattr(Refitter, "fit", lambda *given: time.sleep(0.5) or fit(*given))
    assert usual.any()
    assert np.array_equal(live_masks(frames), usual)


def test_two_subtractors_share_nothing():
    clips = passing().pixels(), Clip(24, texture(seed=5)).walker().pixels()
    first, second = vidsep.Subtractor(), vidsep.Subtractor()
    in_turn = [(first.apply(a) > 0, second.apply(b) > 0) for a, b in zip(*clips, strict=True)]
    assert np.array_equal(np.swapaxes(in_turn, 0, 1), [live_masks(frames) for frames in clips])


@pytest.mark.parametrize("form", [FORMS["BGR"], FORMS["grey"]], ids=["BGR", "grey"])
def test_the_callers_arrays_are_neither_kept_nor_changed(form):
    frames, subtractor = form(passing(36).pixels()), vidsep.Subtractor()
    for frame, expected in zip(frames, live_masks(frames), strict=True):
        buffer = frame.copy()
        mask = subtractor.apply(buffer)
        assert np.array_equal(buffer, frame)
        assert np.array_equal(mask > 0, expected)
        buffer[:] = mask[:] = subtractor.getBackgroundImage()[:] = 255
        alive = weakref.ref(buffer)
        del buffer
        assert alive() is None


def test_more_sensitivity_finds_a_fainter_object():
    clip = Clip(50)
    clip.frames[36:, 30:50, 40:60] += (4, 0, -4)
    dull, keen = (
        live_masks(clip.pixels(), vidsep.Subtractor(sensitivity=value))[36:40, 30:50, 40:60].mean()
        for value in (0.5, 2)
    )
    assert dull < 0.1
    assert keen > 0.8


def test_areas_limit_the_masks():
    clip = passing().box(range(1, 24), lambda t: (3 * t, 70))
    for area in ({"region": (0, 0, 128, 60)}, {"ignore": (0, 60, 128, 36)}):
        masks = live_masks(clip.pixels(), vidsep.Subtractor(**area))
        assert not masks[:, 60:].any()
        assert f_measure(masks[:, :60], clip.truth[:, :60]) > 0.9


def test_memory_stops_growing():
    frames, subtractor, held = Clip(50, texture(32, 40)).walker().pixels(), vidsep.Subtractor(), []
    live_masks(frames)  # loads the kernels
    tracemalloc.start()
    try:
        for _ in range(3):
            for frame in [*frames] * 10:  # as long as from one fit to the next, and ends between
                subtractor.apply(frame)
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[2] - held[1] < 10 * frames[0].nbytes
