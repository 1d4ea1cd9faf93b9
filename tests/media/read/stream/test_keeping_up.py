import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vidsep.media.read.stream.pace import Pace
from vidsep.media.read.stream.skipping import Skipper

FPS, KEYFRAME_EVERY = 25, 50


@pytest.mark.parametrize(
    ("speed", "is_held_up", "is_live"),
    [(1, False, True), (1, True, False), (3, False, False), (0.5, False, False)],
)
def test_a_pipe_is_live_if_it_keeps_to_real_time_of_itself(speed, is_held_up, is_live):
    pace = Pace(is_live=False, may_prove_live=True)
    for stamp in np.arange(0, 30, 1 / FPS):
        pace.due(stamp, 100 + stamp / speed)
        if is_held_up:
            pace.held_up()
    assert pace.is_live == is_live


def test_a_burst_falls_due_over_its_own_length_and_the_lead_wears_off():
    pace = Pace(is_live=True, may_prove_live=False)
    stamps = np.arange(0, 100, 1 / FPS)
    arrivals = np.maximum(stamps - 6, 0)
    leads = [pace.due(*times) - times[1] for times in zip(stamps, arrivals, strict=True)]
    assert 5 < leads[6 * FPS] <= 6 and leads[-1] == 0


def follow(decoding, looking, seconds=200):
    """A simulated watch with these costs a frame. Returns each seen frame's number and lag."""
    skipper, now, seen, has_reference = Skipper(), 0.0, [], True
    for number in range(seconds * FPS):
        due, is_keyframe = number / FPS, number % KEYFRAME_EVERY == 0
        now = max(now, due)
        if skipper.drops(lag := now - due, 0, is_keyframe):
            has_reference = False
            continue
        assert (has_reference := has_reference or is_keyframe)
        now += decoding
        if not skipper.skips(lag, 0, due):
            now += looking
            seen.append((number, lag))
    return np.array(seen).T


@given(st.floats(0, 0.1), st.floats(0, 1))
def test_the_lag_is_bounded_and_frames_keep_coming_on_any_machine(decoding, looking):
    numbers, lags = follow(decoding, looking)
    assert lags.max() <= 15 and numbers[-1] > 180 * FPS
    if decoding + looking <= 1 / FPS:
        assert len(numbers) == 200 * FPS


def test_a_machine_of_half_the_speed_looks_at_every_other_frame():
    numbers, lags = follow(0, 2 / FPS)
    assert np.diff(numbers).max() <= 3 and lags.max() < 2.1


def test_raw_frames_that_fill_the_queue_are_skipped_before_they_are_old():
    skipper = Skipper()
    assert [skipper.skips(0.3, 0.6, time) for time in (0, 0.1, 0.25)] == [False, True, False]
    assert not skipper.drops(-1, 1.0, False)  # a server that is ahead of time can wait
    assert skipper.drops(0.3, 1.0, False)
