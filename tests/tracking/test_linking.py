from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from vidsep.tracking.blobs import Packed, find_blobs
from vidsep.tracking.objects import ObjectIds
from vidsep.tracking.tracks import Tracker
from vidsep.tracking.watershed import find_bodies

WIDTH, HEIGHT, FPS = 320, 240, 25


def follow(frames):
    """For boxes by name in each frame, the ids that each name got while it was alone."""
    tracker, objects = Tracker(WIDTH, HEIGHT, FPS), ObjectIds(WIDTH, HEIGHT, FPS)
    ids = defaultdict(Counter)
    for index, boxes in enumerate(frames):
        mask = np.zeros((HEIGHT, WIDTH), bool)
        for x, y, w, h in boxes.values():
            mask[y : y + h, x : x + w] = True
        blobs = find_blobs(mask)
        tracker.push(index, index / FPS, find_bodies(mask))
        given_ids = objects.push(index, index / FPS, blobs, tracker.courses)
        assert len(set(given_ids)) == len(blobs)
        by_box = dict(zip(map(tuple, blobs.boxes.tolist()), given_ids, strict=True))
        for name, box in boxes.items():
            if box in by_box:
                ids[name][by_box[box]] += 1
    return {name: set(counts) for name, counts in ids.items()}


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=24)))
def test_blobs_agree_with_scipy(mask):
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    expected = []
    for label in range(1, count + 1):
        y, x = np.nonzero(labels == label)
        expected.append(
            (x.min(), y.min(), np.ptp(x) + 1, np.ptp(y) + 1, len(x), x.mean(), y.mean())
        )
    blobs = find_blobs(mask)
    found = np.column_stack([blobs.boxes, blobs.areas, blobs.centroids])
    np.testing.assert_allclose(sorted(found.tolist()), sorted(expected))


def test_objects_that_pass_each_other_keep_their_ids():
    frames = [{"a": (10 + 4 * n, 50, 20, 30), "b": (290 - 4 * n, 85, 20, 30)} for n in range(70)]
    assert follow(frames) == {"a": {1}, "b": {2}}


@pytest.mark.parametrize("speed", [1, 3, 6])
@pytest.mark.parametrize("size", [(20, 40), (12, 44)])
def test_objects_that_merge_get_their_own_ids_back(speed, size):
    steps = range(0, 200, speed)
    frames = [{"a": (50 + x, 50, 20, 40), "b": (250 - x, 56, *size)} for x in steps]
    assert follow(frames) == {"a": {1}, "b": {2}}


def test_an_object_that_passes_one_standing_still_does_not_take_its_id():
    frames = [{"a": (150, 50, 20, 40), "b": (40 + 3 * n, 55, 20, 40)} for n in range(80)]
    assert follow(frames) == {"a": {1}, "b": {2}}


@pytest.mark.parametrize("size", [(8, 8), (24, 30)])
def test_an_object_that_is_lost_in_a_large_one_for_three_seconds_gets_its_id_back(size):
    frames = [{"a": (120, 40, 70, 50), "b": (60 + n, 50, *size)} for n in range(170)]
    assert follow(frames) == {"a": {1}, "b": {2}}


def test_an_object_that_suddenly_grows_keeps_its_id():
    frames = [{"a": (50 + n, 50, *((6, 6) if n < 10 else (20, 20)))} for n in range(30)]
    assert follow(frames) == {"a": {1}}


def test_single_pixels_that_move_far_beyond_their_size_are_followed():
    frames = [
        {"a": (5 + 20 * n, 10 + 5 * n, 1, 1), "b": (300 - 9 * n, 200, 1, 1)} for n in range(15)
    ]
    assert follow(frames) == {"a": {1}, "b": {2}}


@pytest.mark.parametrize(("hidden", "ids"), [(5, {1}), (11, {1}), (40, {1, 2})])
def test_an_id_survives_a_short_absence_only(hidden, ids):
    frames = [{} if 20 <= n < 20 + hidden else {"a": (3 * n, 50, 10, 10)} for n in range(90)]
    assert follow(frames) == {"a": ids}


def test_a_newcomer_far_away_does_not_inherit_an_id():
    frames = [{"a": (20, 20, 10, 10)}] * 10 + [{"b": (250, 200, 10, 10)}] * 10
    assert follow(frames) == {"a": {1}, "b": {2}}


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=24)))
def test_a_packed_mask_knows_its_area_and_box(mask):
    packed, (y, x) = Packed(mask), mask.nonzero()
    assert packed.area == len(x) == packed.pixels.sum()
    assert packed.box == ((x.min(), y.min(), np.ptp(x) + 1, np.ptp(y) + 1) if len(x) else (0,) * 4)


@pytest.mark.parametrize("count", [3, 40, 200])
def test_few_or_many_keep_their_ids(count):
    frames = [
        {k: (5 + k % 20 * 15 + n, 5 + k // 20 * 22, 4, 4) for k in range(count)} for n in range(6)
    ]
    assert all(len(ids) == 1 for ids in follow(frames).values())
