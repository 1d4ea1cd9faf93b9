"""The soft matte."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import vidsep
from tests.compose.footage import COAT, SCENE, render
from vidsep.core.spreading import spread

FRAMES, ALPHAS, SHADES = render()
SOFT = (ALPHAS > 0.02) & (ALPHAS < 0.98)
EDGE = np.array([cv2.dilate(one.view(np.uint8), np.ones((5, 5))) for one in SOFT]) > 0


@pytest.fixture(scope="module")
def frames():
    return list(vidsep.separate(FRAMES))


def error_over_a_hard_masks(alphas):
    return np.abs(alphas - ALPHAS)[EDGE].mean() / np.abs((ALPHAS > 0.5) - ALPHAS)[EDGE].mean()


def test_the_edge_is_soft_the_body_solid_and_the_shadow_clear(frames):
    alphas = np.array([frame.alpha for frame in frames])
    assert alphas.dtype == np.float32 and alphas.min() == 0 and alphas.max() == 1
    assert error_over_a_hard_masks(alphas) < 0.55
    assert alphas[(ALPHAS > 0.5) & ~EDGE].mean() > 0.99
    assert alphas[(SHADES > 0.1) & (ALPHAS == 0) & ~EDGE].mean() < 0.02


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_grey_input_of_any_depth(dtype):
    result = vidsep.separate((FRAMES[..., 1].astype(np.float32) * 40 + 9000).astype(dtype))
    assert error_over_a_hard_masks(np.array([frame.alpha for frame in result])) < 0.6


def test_the_background_is_taken_out_of_the_edges_colours(frames):
    [(box, colours)] = frames[15]._layers.matte.colours
    half_clear = np.abs(ALPHAS[15][box] - 0.5) < 0.25
    assert np.abs(FRAMES[15][box] - COAT)[half_clear].mean() > 40
    assert np.abs(colours - COAT)[half_clear].mean() < 6


def test_the_edge_of_a_figure_at_rest_does_not_crawl():
    frames, alphas, _ = render(step=0)
    result = vidsep.separate(frames, plate=SCENE.round().astype(np.uint8))
    found = np.array([frame.alpha for frame in result])
    edge = (alphas[0] > 0.1) & (alphas[0] < 0.9)
    assert found[:, edge].mean() == pytest.approx(alphas[0][edge].mean(), abs=0.05)
    assert np.abs(np.diff(found, axis=0))[:, edge].mean() < 0.05


def test_nothing_shows_outside_the_region():
    alpha = vidsep.separate(FRAMES, region="0,0,130,144").frame(15).alpha
    assert alpha[60, 125] == 1 and not alpha[:, 130:].any()


@given(st.data(), st.integers(1, 40), st.integers(1, 40))
def test_spreading_stays_within_what_is_known(data, rows, columns):
    values = data.draw(arrays(np.float32, (rows, columns, 1), elements=st.integers(-200, 200)))
    known = data.draw(arrays(bool, (rows, columns)).filter(np.any))
    filled = spread(values, known.astype(np.float32))
    assert values[known].min() - 0.01 <= filled.min() <= filled.max() <= values[known].max() + 0.01
