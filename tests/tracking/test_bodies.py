from itertools import permutations

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from tests.tracking.animals import Animal, draw
from vidsep.tracking.bodies import length_of, width_of
from vidsep.tracking.matching import best_pairs
from vidsep.tracking.watershed import find_bodies


@settings(derandomize=True, deadline=None)
@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=24)))
def test_bodies_share_out_the_mask(mask):
    bodies = find_bodies(mask)
    assert sum(body.pixels for body in bodies) == mask.sum()
    assert len(bodies) >= ndimage.label(mask, np.ones((3, 3)))[1]
    assert any(body.at_edge for body in bodies) <= (mask.sum() > mask[1:-1, 1:-1].sum())
    for body in bodies:
        assert len(body.points)
        assert mask[body.points[:, 1], body.points[:, 0]].all()


def test_limbs_do_not_move_the_centre():
    [body] = find_bodies(draw([Animal(100, 80, 30, size=2, tail=60)]))
    assert body.centre == pytest.approx(100 + 80j, abs=0.3)
    assert (length_of(body.spread), width_of(body.spread)) == pytest.approx((64, 28), rel=0.2)
    assert not body.touching
    assert find_bodies(draw([Animal(5, 80)]))[0].at_edge


@pytest.mark.parametrize("gauge", [1, 3, 5])
def test_a_cable_to_the_frames_edge_does_not_move_the_centre(gauge):
    mask = draw([Animal(100, 120, legs=False, size=1.3)]).view(np.uint8)
    cv2.line(mask, (118, 120), (200, 0), 1, gauge)
    [body] = find_bodies(mask)
    assert abs(body.centre - (100 + 120j)) < 1.5
    assert not body.at_edge


def test_a_faint_shadow_that_is_joined_to_a_body_does_not_move_its_centre():
    animal, shadow = (draw([Animal(100 + by, 80 + by, legs=False)]) for by in (0, 9))
    contrast = np.where(animal, 120, 45)
    [body] = find_bodies(animal | shadow, lambda rows, columns: contrast[rows, columns])
    assert abs(body.centre - (100 + 80j)) < 1.5 < abs(body.x - 100)
    assert body.contrast == pytest.approx(120, rel=0.05)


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
