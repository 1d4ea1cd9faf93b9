import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vidsep
from tests.stage import BLUE, RED, WHITE, Clip, f_measure, masks_of, texture, write_video
from vidsep.masks.runs import drop_small_objects


@pytest.mark.parametrize("noise", [0, 2, 8])
def test_outlines_are_tight_from_the_first_frame(noise):
    clip = Clip(40).walker().walker(50, (25, 30), WHITE, speed=5)
    masks = masks_of(vidsep.separate(clip.pixels(noise)))
    assert min(map(f_measure, masks, clip.truth)) > 0.96


@pytest.mark.parametrize("colour", [RED, BLUE, WHITE, (40, 200, 60)])
def test_subsampled_colour_does_not_fatten_an_object(tmp_path, colour):
    clip = Clip(40).walker(31, (12, 12), colour)
    result = vidsep.separate(write_video(tmp_path / "clip.mp4", clip.pixels()))
    assert f_measure(masks_of(result), clip.truth) > 0.94


@pytest.mark.parametrize("crf", [18, 35])
def test_a_clip_where_nothing_moves_has_empty_masks(tmp_path, crf):
    clip = Clip(60, texture(grain=1, contrast=35))
    clip.frames *= np.linspace(0.9, 1.1, 60)[:, None, None, None]
    result = vidsep.separate(write_video(tmp_path / "still.mp4", clip.pixels(4), crf))
    assert not masks_of(result).any()
    assert result.warnings == []


def test_a_shadow_stays_out():
    clip = Clip(40)
    for t in range(40):
        clip.frames[t, 50:80, 2 * t + 4 : 2 * t + 28] *= 0.6
    clip.box(range(40), lambda t: (2 * t, 20), (24, 30))
    assert f_measure(masks_of(vidsep.separate(clip.pixels())), clip.truth) > 0.93


@pytest.mark.parametrize("grey", [20, 110, 160, 235])
def test_a_plain_object_on_a_plain_floor_is_whole(grey):
    clip = Clip(50, np.full((96, 128), 190.0)).walker(20, (44, 50), grey, speed=7)
    assert f_measure(masks_of(vidsep.separate(clip.pixels())), clip.truth) > 0.98


def test_dense_traffic_is_not_taken_for_noise():
    clip, rng = Clip(80, texture(contrast=3)), np.random.default_rng(4)
    for t in range(80):
        for y in range(30, 60, 6):
            for x in np.flatnonzero(rng.random(20) < 0.45) * 6 + rng.integers(6):
                clip.box([t], (x, y), (5, 5), [rng.choice([30, 210])] * 3)
    assert f_measure(masks_of(vidsep.separate(clip.pixels())), clip.truth) > 0.85


def test_foliage_stays_out():
    clip, rng = Clip(80, texture(contrast=40, grain=1.5)), np.random.default_rng(2)
    y, x = np.mgrid[:96, :128].astype(np.float32)
    for t in range(80):
        sway = cv2.GaussianBlur(rng.normal(size=(96, 128, 2)).astype(np.float32), (0, 0), 8)
        sway *= (1.5 + np.sin(t / 9)) / sway.std()
        clip.frames[t] = cv2.remap(
            clip.scene,
            x + sway[..., 0],
            y + sway[..., 1],
            cv2.INTER_LINEAR,
            None,
            cv2.BORDER_REFLECT,
        )
    clip.walker(40, (20, 24), RED)
    result = vidsep.separate(clip.pixels())
    assert f_measure(masks_of(result), clip.truth) > 0.9
    assert result.warnings == []


@pytest.mark.parametrize(("side", "min_area"), [(1, 1), (3, None), (7, None), (40, None)])
def test_small_objects_in_a_large_frame_are_found_to_the_pixel(side, min_area):
    clip = Clip(12, texture(720, 960, grain=6)[..., 0]).walker(301, (side, side), 250, speed=53)
    masks = masks_of(vidsep.separate(clip.pixels(), min_area=min_area))
    assert min(map(f_measure, masks, clip.truth)) > 0.95


def test_sensitivity_finds_more_without_another_fit():
    clip = Clip(40)
    for row, contrast in enumerate([4, 8, 14, 30]):
        for t in range(40):
            clip.frames[t, 24 * row + 4 : 24 * row + 18, 3 * t : 3 * t + 10] += contrast
    result = vidsep.separate(clip.pixels())
    areas = [masks_of(result.retuned(sensitivity=s)).sum() for s in (0.4, 1, 2.5)]
    assert areas[0] < areas[1] < areas[2]
    fresh = vidsep.separate(clip.pixels(), sensitivity=2.5)
    assert masks_of(fresh).sum() == areas[2]


@pytest.mark.parametrize("dim", [1, 0.3])
def test_bit_depth_does_not_change_the_masks(dim):
    clip = Clip(30).walker().walker(50, colour=(150, 150, 150), speed=4)
    clip.frames *= dim
    pixels = clip.pixels()
    masks = masks_of(vidsep.separate(pixels))
    assert masks.any()
    for twin in (pixels.astype(np.uint16) * 16, pixels.astype(np.float32) / 256):
        assert np.array_equal(masks_of(vidsep.separate(twin)), masks)


@pytest.mark.parametrize("pedestal", [0, -0.5, 300])
def test_bright_spots_on_a_dark_field_are_found(pedestal):
    clip = Clip(40, np.zeros((96, 128))).walker(40, (5, 5), 1.0)
    noise = np.random.default_rng(0).normal(0, 0.02, clip.frames.shape)
    result = vidsep.separate((clip.frames + noise + pedestal).astype(np.float32))
    assert f_measure(masks_of(result), clip.truth) > 0.95
    assert result.plate.dtype == np.float32
    assert np.abs(result.plate - pedestal).max() < 0.05
    assert result.warnings == []


def test_ignored_pixels_sway_nothing():
    clip = Clip(40).walker(50)
    quiet = clip.pixels()
    busy = quiet.copy()
    busy[:, :40, 30:] = np.random.default_rng(0).integers(0, 256, (40, 1, 1, 3))
    calm, loud = (vidsep.separate(frames, ignore="30,0,98,40") for frames in (quiet, busy))
    assert np.array_equal(masks_of(calm), masks_of(loud))
    assert f_measure(masks_of(loud), clip.truth) > 0.97
    assert np.array_equal(calm.frame(7).background[42:], loud.frame(7).background[42:])


def test_a_region_limits_the_masks(tmp_path):
    clip = Clip(40).walker(8).walker(60)
    lower = np.zeros((96, 128), np.uint8)
    lower[48:] = 255
    cv2.imwrite(str(tmp_path / "lower.png"), lower)
    for region in [
        (0, 48, 128, 48),
        tmp_path / "lower.png",
        [lower > 0],
        ["0,48,64,99", "64,48,64,48"],
    ]:
        masks = masks_of(vidsep.separate(clip.pixels(), region=region))
        assert not masks[:, :48].any()
        assert f_measure(masks[:, 48:], clip.truth[:, 48:]) > 0.97


@given(st.integers(0, 10**6), st.floats(0.05, 0.6), st.integers(1, 40), st.integers(1, 150))
def test_the_sieve_agrees_with_labelling_every_pixel(seed, density, min_area, width):
    mask = (np.random.default_rng(seed).random((30, width)) < density).astype(np.uint8)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    expected = (stats[:, cv2.CC_STAT_AREA] >= min_area)[labels] & (mask > 0)
    assert np.array_equal(drop_small_objects(mask, min_area), expected)
