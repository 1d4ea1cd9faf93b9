from dataclasses import replace

import numpy as np
import pytest

import vidsep
from tests.stage import Clip
from vidsep.fitting.live.sighting import Sighting


@pytest.mark.parametrize(("step", "is_thing"), [(0, False), (90, True)])
def test_a_marked_patch_of_waves_is_learnt_and_something_on_them_is_not(step, is_thing):
    view = vidsep.separate(Clip(10).pixels())._clip.frame(0)._view
    mask = np.zeros(view.cells.shape[1:], np.uint8)
    mask[30:60, 40:80] = 1
    cells = view.cells.copy()
    cells[0] += np.random.default_rng(0).normal(0, 25, mask.shape) + step * mask
    sighting = Sighting(replace(view, cells=cells), lambda: mask, lambda: -np.ones(mask.shape))
    assert sighting.things.sum() == is_thing * mask.sum()


def test_someone_beside_their_own_hard_shadow_is_not_learnt():
    view = vidsep.separate(Clip(10).pixels())._clip.frame(0)._view
    mask, shadow = np.zeros((2, *view.cells.shape[1:]), np.uint8)
    mask[30:60, 40:50], shadow[26:70, 30:70] = 1, 1
    cells = view.cells.copy()
    cells[0] = np.where(mask, 250, cells[0] * (1 - 0.7 * shadow))
    sighting = Sighting(replace(view, cells=cells), lambda: mask, lambda: shadow - 0.5)
    assert sighting.things.sum() == mask.sum()
