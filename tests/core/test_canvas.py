"""The kernels that work on scattered blocks, against OpenCV on the whole picture."""

import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vidsep.core.canvas import BLOCK, block_shape, take_canvas
from vidsep.core.filters import (
    Enlargement,
    enlarge_onto,
    greatest_over,
    mean_over,
    plan,
    run_filters,
)

shapes = st.tuples(st.integers(1, 40), st.integers(1, 40))
seeds = st.integers(0, 99)


def some_blocks(shape, rng):
    chosen = (rng.random(block_shape(shape)) < 0.7).astype(np.uint8)
    cells = chosen.repeat(BLOCK, axis=0).repeat(BLOCK, axis=1)[: shape[0], : shape[1]] > 0
    return chosen, cells


@given(shapes, st.sampled_from([3, 5, 9]), seeds)
def test_filters_match_opencv_in_the_chosen_blocks_and_leave_the_rest(shape, side, seed):
    rng = np.random.default_rng(seed)
    chosen, cells = some_blocks(shape, rng)
    canvas = take_canvas(3, shape, chosen, range(3))
    canvas.picture(0)[:] = source = rng.random(shape, np.float32) * cells
    run_filters(canvas, plan((0, mean_over(side), 1), (0, greatest_over(side), 2)))
    mean = cv2.blur(source, (side, side), borderType=cv2.BORDER_REPLICATE)
    greatest = cv2.dilate(source, np.ones((side, side), np.uint8))
    np.testing.assert_allclose(canvas.picture(1), mean * cells, atol=1e-5)
    np.testing.assert_array_equal(canvas.picture(2), greatest * cells)


@given(shapes, seeds)
def test_a_canvas_keeps_nothing_of_its_last_use(shape, seed):
    rng = np.random.default_rng(seed)
    chosen, cells = some_blocks(shape, rng)
    take_canvas(2, shape, chosen, range(1)).picture(slice(2))[:, cells] = 7
    chosen, cells = some_blocks(shape, rng)
    blank, other = take_canvas(2, shape, chosen, range(1)).picture(slice(2))
    assert not blank.any() and not other[~cells].any()


@given(st.integers(1, 9), st.integers(1, 9), seeds)
def test_enlarging_matches_opencv(rows, columns, seed):
    field = np.random.default_rng(seed).random((1, rows, columns), np.float32)
    shape = 4 * rows, 4 * columns
    canvas = take_canvas(1, shape, np.ones(block_shape(shape), np.uint8), range(1))
    enlarge_onto(canvas, field, Enlargement.linear(4, 1.5), 0)
    np.testing.assert_allclose(canvas.picture(0), cv2.resize(field[0], shape[::-1]), atol=1e-5)
