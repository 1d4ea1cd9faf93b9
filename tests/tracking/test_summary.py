import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vidsep.tracking.immobility import ImmobilityRule
from vidsep.tracking.positions import Position
from vidsep.tracking.summary import BY_ZONE, DISTANCE, IMMOBILE, PRESENT, Bins, Summaries
from vidsep.tracking.zones import Zones

FPS, SIZE = 10, 16
RIGHT = Zones({"right": np.tile(np.arange(200) >= 100, (10, 1))})


def summed(xs, length=None, times=None, **rule):
    """The tallies of one animal on a line, and their bins."""
    bins = Bins(0.0, length, FPS)
    summaries = Summaries(FPS, 1.0, RIGHT, bins, ImmobilityRule(FPS, **rule))
    for index, x in enumerate(xs):
        one = Position(1, x, 5, SIZE**2, True, False, SIZE)
        summaries.add(index, times[index] if times else index / FPS, [one], [RIGHT.at(x, 5)])
    return summaries.finish()[0].tallies, bins


@given(st.integers(0, 10**6), st.floats(0.1, 9))
def test_the_bins_add_up_to_the_whole(seed, length):
    random = np.random.default_rng(seed)
    xs = 100 + (random.normal(0, 6, 80) * (random.random(4) < 0.6).repeat(20)).cumsum()
    [whole], (parts, bins) = summed(xs)[0], summed(xs, length)
    np.testing.assert_allclose(parts.sum(axis=0), whole, atol=1e-9)
    assert whole[DISTANCE] == pytest.approx(np.abs(np.diff(xs)).sum())
    spans = np.diff([bins.span(part) for part in range(len(parts))]).ravel()
    np.testing.assert_allclose(parts[:, PRESENT], spans, atol=1e-3)


def test_bins_within_a_pause_are_left_out():
    parts, bins = summed([0] * 40, 1, [n / FPS + 3600 * (n >= 20) for n in range(40)])
    assert bins.numbers == [0, 1, 3602, 3603]
    np.testing.assert_allclose(parts[:, [PRESENT, IMMOBILE]], 1)


@pytest.mark.parametrize(
    ("rule", "seconds"),
    [({}, 3), ({"time": 0.4}, 3.6), ({"time": 4}, 0), ({"distance": 0.2}, 0)],
)
def test_immobility_is_a_stay_that_is_close_and_long_enough(rule, seconds):
    steps = [4] * 10 + [0] * 30 + [4] * 10 + [0] * 6 + [4] * 10
    xs = np.cumsum(steps) + 0.5 * (-1) ** np.arange(len(steps))
    assert summed(xs, **rule)[0][0, IMMOBILE] == pytest.approx(seconds, abs=0.11)


@pytest.mark.parametrize(
    ("xs", "entries"),
    [
        ([80, 90, *[98, 101] * 10, 110, 120], 1),
        ([80, 90, *[98, 101] * 10, 90, 80], 1),
        ([80, 105, 90, 105, 80, 105], 3),
        ([80, 98, 80], 0),
    ],
)
def test_a_zone_is_entered_anew_only_from_clear_of_it(xs, entries):
    assert summed(xs)[0][0, BY_ZONE + 1] == entries
