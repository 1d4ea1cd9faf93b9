from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from tests.tracking.animals import Animal, draw
from vidsep.tracking.bodies import find_bodies, length_of, width_of
from vidsep.tracking.matching import best_pairs


@settings(derandomize=True, deadline=None)
@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=24)))
def test_bodies_share_out_the_mask(mask):
    bodies = find_bodies(mask)
    assert sum(body.area for body in bodies) == mask.sum()
    assert len(bodies) >= ndimage.label(mask, np.ones((3, 3)))[1]
    assert any(body.at_edge for body in bodies) == (mask.sum() > mask[1:-1, 1:-1].sum())
    for body in bodies:
        assert len(body.points)
        assert mask[body.points[:, 1], body.points[:, 0]].all()


def test_limbs_do_not_move_the_centre():
    [body] = find_bodies(draw([Animal(100, 80, 30, size=2, tail=60)]))
    assert (body.x, body.y) == pytest.approx((100, 80), abs=0.3)
    assert (length_of(body.spread), width_of(body.spread)) == pytest.approx((64, 28), rel=0.2)
    assert not body.touching


def test_two_that_are_joined_by_their_legs_are_two_bodies():
    mask = draw([Animal(100, 80), Animal(100, 105)])
    assert ndimage.label(mask, np.ones((3, 3)))[1] == 1
    found = sorted((round(body.x), round(body.y), body.touching) for body in find_bodies(mask))
    assert found == [(100, 80, True), (100, 105, True)]


@settings(derandomize=True, deadline=None)
@given(arrays(int, (5, 5), elements=st.integers(-9, 9), fill=st.nothing()))
def test_the_pairs_are_the_best_there_are(table):
    table = table.clip(0)
    gains = {n: {k: gain for k, gain in enumerate(row) if gain} for n, row in enumerate(table)}
    pairs = best_pairs(gains)
    assert len(set(pairs.values())) == len(pairs)
    best = max(table[range(5), order].sum() for order in permutations(range(5)))
    assert sum(gains[left][right] for left, right in pairs.items()) == best
