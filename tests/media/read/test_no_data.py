"""A huge number in float data is a missing value, as NaN is."""

import numpy as np
import pytest

import vidsep
from tests.outputs.clips import render
from vidsep.media import open_source

FRAMES = render()[0][..., 0].astype(np.float32)


def read(frames):
    source = open_source(frames)
    return np.array([picture.planes[0] for picture in source.pictures()]), source.warnings


@pytest.mark.parametrize("mark", [1e20, 9.97e36, -3.4e38, -(2.0**31)])
@pytest.mark.parametrize("place", [np.s_[5, 4, 4], np.s_[:, 4, 4], np.s_[:, 10:], np.s_[0]])
def test_a_mark_is_read_as_nan_is(mark, place):
    marked, missing = FRAMES.copy(), FRAMES.copy()
    marked[place], missing[place] = mark, np.nan
    np.testing.assert_equal(read(marked), read(missing))


def test_true_values_may_be_huge_or_far_apart():
    star = FRAMES.copy()
    star[:, 4, 4] = 1e8
    for frames in (FRAMES * np.float32(1e18), star):
        np.testing.assert_equal(read(frames), (frames, []))


def test_the_plate_is_sound_and_a_marked_plate_is_refused():
    marked = FRAMES.copy()
    marked[5, 4, 4] = 1e20
    assert np.abs(vidsep.separate(marked).plate - FRAMES[0]).max() < 10
    with pytest.raises(vidsep.InputError, match=r"the plate holds .* no-data"):
        vidsep.separate(FRAMES, plate=marked[5])
