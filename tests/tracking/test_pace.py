import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vidsep.tracking.events import EventFinder, Foreground
from vidsep.tracking.pace import Pace, in_bursts


def pauses(steps, fps):
    pace = Pace(fps)
    found = [pace.pause_before(*frame) for frame in enumerate(np.cumsum([0, *steps]))]
    return {index: round(pause, 6) for index, pause in enumerate(found) if pause}


@pytest.mark.parametrize(
    ("steps", "fps", "expected"),
    [
        ([0.04, 0.64, 0.04], 25, {}),  # dropped frames
        ([0.1, 3600.1, 0.1, 3600.1], 10, {2: 3600, 4: 3600}),
        ([0.1, 0.9, 1.6, 0.1], 10, {3: 1.5}),
        ([60, 180, 60, 600], 1 / 60, {4: 540}),  # a time-lapse that misses two, and then stops
        ([0.1, 5, 5, 5, 0.1, 5], 10, {2: 4.9, 6: 4.9}),  # a camera that slows down for a while
        ([900, 1000, 300], 1, {1: 899, 2: 999, 3: 299}),  # single shots
    ],
)
def test_what_is_a_pause(steps, fps, expected):
    assert pauses(steps, fps) == expected


def test_frames_that_were_skipped_are_no_pause():
    pace = Pace(10)
    assert [pace.pause_before(index, index / 10) for index in (0, 1, 90, 91)] == [0] * 4


@given(st.lists(st.tuples(st.integers(5, 30), st.floats(1.2, 1e6)), min_size=1, max_size=5))
def test_each_stretch_of_a_recording_is_an_event_of_its_own_length(stretches):
    steps = [step for frames, gap in stretches for step in [gap] + [0.1] * (frames - 1)]
    finder, events = EventFinder(320, 240, 10), []
    for index, time in enumerate(np.cumsum(steps)):
        events += finder.push(index, time, Foreground(500))
    durations = [event.end - event.start for event in events + finder.flush()]
    assert durations == pytest.approx([frames / 10 for frames, _ in stretches])


def test_a_long_run_of_stills_is_no_burst():
    assert in_bursts([0, 1, 2, *range(1000, 1040)], 1) == [True] * 3 + [False] * 40
