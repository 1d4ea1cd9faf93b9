from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vidsep.tracking.events import EVENT_GAP, EventFinder, Foreground
from vidsep.tracking.zones import Zones

WIDTH, HEIGHT = 320, 240


def events_of(times, areas, fps=10, **options):
    """Also checks that each comes out within the stated delay."""
    finder, events = EventFinder(WIDTH, HEIGHT, fps, **options), []
    for index, (time, area) in enumerate(zip(times, areas, strict=True)):
        for event in finder.push(index, time, Foreground(area)):
            assert times[index - 1] <= event.end + finder.delay
            events.append(event)
    return events + finder.flush()


def spans(masks, fps=10, **options):
    finder, events = EventFinder(WIDTH, HEIGHT, fps, **options), []
    for index, mask in enumerate(masks):
        events += finder.push(index, index / fps, finder.measure(mask))
    events += finder.flush()
    return [(event.first_frame, event.last_frame) for event in events], events


def empty(frames):
    return np.zeros((frames, HEIGHT, WIDTH), bool)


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


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(0.01, 0.7), st.integers(0, 2)), max_size=60))
def test_with_no_shortest_duration_events_cover_the_active_frames_and_keep_apart(steps):
    times, areas = np.cumsum([step for step, _ in steps]), [area for _, area in steps]
    events = events_of(times, areas, min_duration=0)
    for index, area in enumerate(areas):
        assert not area or sum(e.first_frame <= index <= e.last_frame for e in events) == 1
    assert all(areas[e.first_frame] and areas[e.last_frame] for e in events)
    for earlier, later in pairwise(events):
        assert later.start - earlier.end >= EVENT_GAP - 2e-6


def test_a_speck_or_a_blip_neither_starts_nor_stretches_an_event():
    masks = empty(120)
    masks[10:70, 50:52, 50:52] = True
    masks[30:50, 100:140, 100:120] = True
    masks[[24, 25, 55, 100, 101, 102], 100:140, 200:220] = True
    assert spans(masks)[0] == [(30, 49)]


def test_a_speck_is_an_event_for_a_user_who_asks_for_things_so_small():
    masks = empty(40)
    masks[10:30, 50:52, 50:52] = True
    assert spans(masks)[0] == []
    assert spans(masks, min_area=4)[0] == [(10, 29)]


def test_a_speck_that_travels_is_an_event_from_its_first_frame():
    masks = empty(60)
    for n in range(6):
        masks[10 + n, 20 + 5 * n : 22 + 5 * n, 30 + 9 * n : 32 + 9 * n] = True
    assert spans(masks, fps=25)[0] == [(10, 15)]


def test_a_faint_thing_that_shows_in_every_other_frame_is_an_event():
    masks = empty(40)
    masks[10:30:2, 100:140, 100:120] = True
    assert spans(masks)[0] == [(10, 28)]


@pytest.mark.parametrize(
    ("least", "expected"),
    [(None, [(20, 29), (50, 79)]), (0, [(2, 2), (20, 29), (50, 79)]), (1.5, [(50, 79)]), (4, [])],
)
def test_the_shortest_event(least, expected):
    masks = empty(90)
    masks[[2, *range(20, 30), *range(50, 80)], 100:140, 100:120] = True
    assert spans(masks, min_duration=least)[0] == expected


def test_an_event_under_way_can_be_seen():
    finder = EventFinder(WIDTH, HEIGHT, 10)
    under_way = []
    for index in range(40):
        finder.push(index, index / 10, Foreground(500 * (10 <= index < 20)))
        under_way.append(finder.current and finder.current.first_frame)
    assert under_way == [None] * 14 + [10] * 16 + [None] * 10


def test_an_event_names_the_zones_it_touched_and_a_frame_that_shows_it_whole():
    masks, (left, right, far) = empty(30), empty(3)
    left[:, :100], right[:100, 100:], far[200:, 200:] = True, True, True
    masks[5:10, 20:80, :30] = True
    masks[10:20, 20:60, 120:150] = True
    masks[5:20, 220:222, 220:222] = True
    [event] = spans(masks, zones=Zones({"left": left, "right": right, "far": far}))[1]
    assert event.zones == {"left", "right"}
    assert (event.peak_area, event.still_frame) == (1804, 10)
