"""The shot without what moved."""

import cv2
import numpy as np
import pytest

import vidsep
from tests.compose.footage import GRAIN, SCENE, render

FRAMES, ALPHAS, SHADES = render()
TOUCHED = (ALPHAS > 0.02) | (SHADES > 0.03)


@pytest.fixture(scope="module")
def result():
    return vidsep.separate(FRAMES, jobs=2)


@pytest.fixture(scope="module")
def removed(result):
    return np.array([frame.removed for frame in result])


def share_left(removed, touched=TOUCHED):
    errors = np.array(
        [cv2.GaussianBlur((one - SCENE).mean(axis=2), (0, 0), 1.5) for one in removed]
    )
    return (np.abs(errors[touched]) > 7).mean()


def test_figure_and_shadow_are_gone(removed):
    assert share_left(FRAMES) > 0.8
    assert share_left(removed) < 0.01


def test_so_is_a_reflection():
    frames, mirrored = FRAMES.astype(np.float32), np.zeros_like(ALPHAS)
    mirrored[:, 95:] = ALPHAS[:, 94:45:-1]
    frames += 0.25 * mirrored[..., None] * (np.float32([25, 40, 110]) - frames)
    result = vidsep.separate(frames.round().astype(np.uint8))
    assert share_left(np.array([frame.removed for frame in result]), mirrored > 0.5) < 0.01


def test_the_hole_has_the_shots_grain_in_space_and_time(removed):
    grain = (removed - SCENE).mean(axis=3)
    assert grain[ALPHAS > 0.5].std() == pytest.approx(GRAIN, rel=0.2)
    stays = (ALPHAS[1:] > 0.5) & (ALPHAS[:-1] > 0.5)
    assert np.diff(grain, axis=0)[stays].std() == pytest.approx(GRAIN * 2**0.5, rel=0.2)


def test_the_rest_is_the_inputs_own(removed):
    far = np.array([cv2.dilate(one.view(np.uint8), np.ones((25, 25))) for one in TOUCHED]) == 0
    assert removed.dtype == FRAMES.dtype
    assert (removed == FRAMES)[far].mean() > 0.999


def test_a_frame_is_the_same_however_it_is_reached(result, removed):
    np.testing.assert_array_equal(result.frame(17).removed, removed[17])


def test_only_what_is_in_the_region_goes():
    frame = vidsep.separate(FRAMES, region="0,0,130,144").frame(15)
    np.testing.assert_array_equal(frame.removed[:, 130:], FRAMES[15, :, 130:])
    assert np.abs(frame.removed - SCENE)[40:80, 115:128].mean() < 2 * GRAIN
