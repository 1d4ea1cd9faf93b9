import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vidsep
from tests.stage import Clip, f_measure, masks_of, texture, write_video


@pytest.mark.parametrize("speed", [0.3, 1, 6])
def test_a_pan_is_noticed_at_any_speed(speed):
    wide = texture(96, 128 + 480)
    frames = np.array([wide[:, int(speed * t) :][:, :128] for t in range(80)], np.uint8)
    assert "pan" in " ".join(vidsep.separate(frames, camera="fixed").warnings)


@pytest.mark.parametrize("cover", ["noise", "crowd"])
def test_a_scene_that_is_never_visible_gets_a_warning(cover):
    rng = np.random.default_rng(0)
    clip = Clip(60)
    if cover == "noise":
        clip.frames[:] = rng.integers(0, 256, clip.frames.shape)
    for t in range(60 * (cover == "crowd")):
        for _ in range(150):
            clip.box([t], rng.integers(-10, 128, 2), colour=rng.integers(0, 256, 3))
    assert "never visible" in " ".join(vidsep.separate(clip.pixels()).warnings)


@pytest.mark.parametrize("picture", [0, 128, 255, texture()])
def test_a_constant_picture_gets_a_warning_and_empty_masks(picture):
    frames = np.empty((10, 96, 128, 3), np.uint8)
    frames[:] = picture
    result = vidsep.separate(frames)
    assert "never changes" in result.warnings[0]
    assert np.array_equal(result.plate, frames[0])
    assert not masks_of(result).any()


def test_one_frame_is_an_error():
    with pytest.raises(vidsep.InputError, match="two frames"):
        vidsep.separate(Clip(1).pixels())
    with pytest.raises(vidsep.InputError, match="two frames between the start and the end"):
        vidsep.separate(Clip(10).pixels(), start=60)


@pytest.mark.parametrize("count", [2, 3, 5, 10])
def test_two_to_ten_frames_work(count):
    clip = Clip(count).walker(30, speed=37)
    result = vidsep.separate(clip.pixels())
    assert f_measure(masks_of(result), clip.truth) > 0.95
    assert result.warnings == []


@given(
    st.integers(2, 12),
    st.integers(1, 70),
    st.integers(1, 70).filter(lambda width: width not in (3, 4)),  # that is one colour frame
    st.sampled_from([(), (3,)]),
    st.sampled_from([np.uint8, np.uint16, np.float32]),
    st.sampled_from([None, 0.3]),
)
def test_any_shape_gives_finite_layers_that_sum_to_the_input(count, h, w, channels, dtype, rate):
    frames = np.random.default_rng(h).integers(90, 110, (count, h, w, *channels)).astype(dtype)
    frames[0, : h // 3, : w // 3] = 250
    result = vidsep.separate(frames, sample_rate=rate)
    assert (result.plate.shape, result.plate.dtype) == (frames.shape[1:], dtype)
    for frame in result:
        assert frame.mask.shape == (h, w)
        assert np.allclose(frame.background + frame.residual, frames[frame.index], atol=1e-3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sample_rate": 0}, "sample rate"),
        ({"sample_rate": float("nan")}, "sample rate"),
        ({"rank": 33}, "1 to 32"),
        ({"rank": 1.5}, "whole number"),
        ({"solver": "svd"}, "adm, gd, pgrmc"),
        ({"sensitivity": -1}, "sensitivity"),
        ({"min_area": 0}, "min area"),
        ({"start": "1:75"}, "HH:MM:SS"),
        ({"start": 5, "end": 2}, "after start"),
        ({"region": "1,2,3,4,5"}, "x,y,w,h"),
        ({"ignore": (0, 0, 0, 5)}, "w and h"),
        ({"absorb_after": 0}, "absorb"),
        ({"seed": -1}, "seed"),
    ],
)
def test_an_option_out_of_range_is_refused_before_the_input_is_opened(settings, words):
    with pytest.raises(vidsep.SettingsError, match=words):
        vidsep.separate("no such file.mp4", **settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"region": (500, 0, 5, 5)}, "outside its 128x96"),
        ({"ignore": (0, 0, 128, 96)}, "nothing to look at"),
        ({"ignore": np.ones((5, 7), bool)}, "is 7x5"),
        ({"plate": "gone.png"}, "gone.png"),
    ],
)
def test_areas_and_plates_must_fit_the_input(settings, words):
    with pytest.raises(vidsep.InputError, match=words):
        vidsep.separate(Clip(5).pixels(), **settings)


def test_an_input_cut_short_after_the_fit_is_an_error(tmp_path):
    pixels = Clip(30).walker().pixels()
    result = vidsep.separate(write_video(tmp_path / "clip.mp4", pixels))
    write_video(tmp_path / "clip.mp4", pixels[:10])
    with pytest.raises(vidsep.InputError, match=r"clip\.mp4"):
        list(result)
