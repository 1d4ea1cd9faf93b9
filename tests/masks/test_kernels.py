"""What the masks' speed rests on must change no result."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vidsep
from vidsep.core.canvas import BLOCK
from vidsep.masks import detect
from vidsep.masks.maps import BLANK
from vidsep.masks.runs import drop_small_objects
from vidsep.masks.warm_up import warm_up


def passing_square(height, width):
    rng = np.random.default_rng(0)
    scene = cv2.resize(rng.uniform(80, 160, (9, 12, 3)), (width, height))
    frames = (scene + rng.normal(0, 2, (16, height, width, 3))).astype(np.uint8)
    for index, frame in enumerate(frames):
        x = index * (width - 20) // 15
        frame[-21:, x : x + 20] = 240, 30, 30
    return frames


@given(st.integers(1, 200), st.integers(1, 200), st.integers(1, 9), st.integers(0, 99))
def test_small_objects_are_dropped_as_by_opencv(height, width, min_area, seed):
    mask = (np.random.default_rng(seed).random((height, width)) < seed / 100).astype(np.uint8)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    expected = (stats[labels, cv2.CC_STAT_AREA] >= min_area) & (mask > 0)
    np.testing.assert_array_equal(drop_small_objects(mask, min_area), expected)


@pytest.mark.parametrize("size", [(61, 83), (301, 421)])
def test_no_stage_reads_what_an_earlier_frame_left(size, monkeypatch):
    result = vidsep.separate(passing_square(*size), jobs=1)
    masks, take_canvas = [frame.mask for frame in result], detect.take_canvas

    def littered(*arguments):
        canvas = take_canvas(*arguments)
        for y, x in canvas.blocks:
            block = canvas.maps[:, y : y + BLOCK, x : x + BLOCK]
            block[: BLANK.start] = block[BLANK.stop :] = 1e4
        return canvas

    monkeypatch.setattr(detect, "take_canvas", littered)
    assert all(mask.sum() > 300 for mask in masks)
    np.testing.assert_array_equal([frame.mask for frame in result], masks)


def test_the_warm_up_compiles_the_very_kernels_that_a_clip_needs():
    assert len(warm_up().blobs) == 1
    assert vidsep.separate(passing_square(61, 83).astype(np.uint16)).frame(8).mask.any()
    for kernel in (detect._judge_cells, detect._doubt_cells, detect._judge_pixels):
        assert len(kernel.signatures) == 1
