import numpy as np

import vidsep
from tests.stage import Clip, f_measure


def test_a_walker_is_found():
    clip, subtractor = Clip(60).walker(), vidsep.Subtractor()
    masks = np.array([subtractor.apply(frame) for frame in clip.pixels()])
    assert masks.dtype == np.uint8
    assert set(np.unique(masks)) == {0, 255}
    assert f_measure(masks[20:] > 0, clip.truth[20:]) > 0.95
