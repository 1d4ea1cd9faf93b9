from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from vidsep.tracking.blobs import find_blobs
from vidsep.tracking.events import EVENT_GAP, Activity
from vidsep.tracking.linking import Tracker

WIDTH, HEIGHT, FPS = 320, 240, 25


def follow(frames):
    """For boxes by name in each frame, the ids that each name got while it was alone."""
    tracker, ids = Tracker(WIDTH, HEIGHT), defaultdict(Counter)
    for index, boxes in enumerate(frames):
        mask = np.zeros((HEIGHT, WIDTH), bool)
        for x, y, w, h in boxes.values():
            mask[y : y + h, x : x + w] = True
        blobs = find_blobs(mask)
        given_ids = tracker.follow(blobs, index / FPS)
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


def test_single_pixels_that_move_far_beyond_their_size_are_followed():
    frames = [
        {"a": (5 + 20 * n, 10 + 5 * n, 1, 1), "b": (300 - 9 * n, 200, 1, 1)} for n in range(15)
    ]
    assert follow(frames) == {"a": {1}, "b": {2}}


@pytest.mark.parametrize(("hidden", "ids"), [(5, {1}), (40, {1, 2})])
def test_an_id_survives_a_short_absence_only(hidden, ids):
    frames = [{} if 20 <= n < 20 + hidden else {"a": (3 * n, 50, 10, 10)} for n in range(90)]
    assert follow(frames) == {"a": ids}


def test_a_newcomer_far_away_does_not_inherit_an_id():
    frames = [{"a": (20, 20, 10, 10)}] * 10 + [{"b": (250, 200, 10, 10)}] * 10
    assert follow(frames) == {"a": {1}, "b": {2}}


def events_of(times, areas, fps=10):
    activity = Activity(fps)
    for index, (time, area) in enumerate(zip(times, areas, strict=True)):
        activity.add(index, time, area)
    return activity.events


def test_a_short_gap_is_merged_and_a_long_one_is_not():
    areas = np.zeros(100, int)
    areas[10:20], areas[29:40], areas[50:60] = 5, 9, 7
    events = events_of(np.arange(100) / 10, areas)
    assert [(e.first_frame, e.last_frame, e.peak_area) for e in events] == [
        (10, 39, 9),
        (50, 59, 7),
    ]
    assert [(e.start, e.end) for e in events] == [(1.0, 4.0), (5.0, 6.0)]


def test_neighbouring_frames_of_a_time_lapse_are_one_event():
    events = events_of([0, 60, 125, 180, 240], [0, 3, 3, 0, 3], fps=1 / 60)
    assert [(e.start, e.end) for e in events] == [(60, 180), (240, 300)]


@given(st.lists(st.tuples(st.floats(0.01, 0.7), st.integers(0, 2)), max_size=60))
def test_events_cover_the_active_frames_and_keep_apart(steps):
    times, areas = np.cumsum([step for step, _ in steps]), [area for _, area in steps]
    events = events_of(times, areas)
    for index, area in enumerate(areas):
        assert not area or sum(e.first_frame <= index <= e.last_frame for e in events) == 1
    assert all(areas[e.first_frame] and areas[e.last_frame] for e in events)
    for earlier, later in pairwise(events):
        assert later.start - earlier.end >= EVENT_GAP - 1e-6
