import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vidsep
from tests.stage import Clip, f_measure, masks_of, report_of, worst_error
from vidsep.solver.dense_solves import solve_column, solve_rows


@pytest.mark.parametrize("rate", [0.0005, 0.05, 1.0])
def test_a_given_rate_is_the_rate_observed(rate):
    clip = Clip(80).walker().box(range(60), (50, 40))
    result = vidsep.separate(clip.pixels(), sample_rate=rate)
    observed = np.array([result.observed(index) for index in result.indexes])
    assert result.sample_rate == rate
    assert observed.mean() == pytest.approx(rate, abs=4 * np.sqrt(rate / observed.size))
    assert report_of(result)["observed_share"] == pytest.approx(observed.mean())
    assert worst_error(result.plate, clip.scene) < 8
    assert f_measure(masks_of(result), clip.truth) > 0.97


def test_samples_are_independent_of_their_neighbours_in_space_and_time():
    result = vidsep.separate(Clip(60).walker().pixels(), sample_rate=0.2)
    observed = np.array([result.observed(index) for index in result.indexes])
    for axis in range(3):
        assert (observed & np.roll(observed, 1, axis)).mean() == pytest.approx(0.04, abs=0.001)


def test_more_samples_give_a_cleaner_plate():
    clip = Clip(400).walker()
    errors = [
        np.abs(vidsep.separate(clip.pixels(10), sample_rate=rate).plate - clip.scene).mean()
        for rate in (0.05, 1)
    ]
    assert errors[1] < 0.5 * errors[0]


def test_the_automatic_rate_falls_with_length():
    short, long = (vidsep.separate(Clip(count).walker().pixels()) for count in (20, 600))
    assert short.sample_rate == 1
    assert long.sample_rate < 0.2
    assert np.mean([long.observed(i) for i in long.indexes]) == pytest.approx(long.sample_rate)


@pytest.mark.parametrize("rate", [None, 0.1])
def test_the_seed_decides_the_result_and_the_threads_do_not(rate):
    pixels = Clip(120).walker().pixels()
    one, three, other = (
        vidsep.separate(pixels, sample_rate=rate, jobs=jobs, seed=seed).frame(9).background
        for jobs, seed in [(1, 0), (3, 0), (1, 1)]
    )
    assert np.array_equal(one, three)
    assert not np.array_equal(one, other)


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 300))
def test_stacked_rows_match_weighted_least_squares(seed, rank, length):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(20, 2, length)).astype(np.float32)
    weights = rng.uniform(0.2, 1, (20, 1, length)).astype(np.float32)
    right = rng.normal(size=(20, rank)).astype(np.float32)
    left, pull = np.ones((rank, 2, length), np.float32), np.full(rank, 0.5, np.float32)
    no_outliers = np.float32(1e6)
    solve_rows(values, weights, np.zeros(2, int), right, pull, no_outliers, left, values[0].copy())
    for i in (0, length - 1):
        weighted = right.T * weights[:, 0, i]
        expected = np.linalg.solve(
            weighted @ right + np.diag(pull), weighted @ values[:, 1, i] + pull
        )
        assert left[:, 1, i] == pytest.approx(expected, abs=1e-3)


@given(st.integers(0, 10**6), st.floats(0, 0.55))
def test_a_column_is_solved_through_a_majority_of_outliers(seed, share):
    rng = np.random.default_rng(seed)
    left = (rng.normal(size=(3, 3, 1000)) * [[[50]], [[3]], [[3]]]).astype(np.float32)
    truth = np.array([1.3, 0.5, -1], np.float32)
    values = np.tensordot(truth, left, 1) + rng.normal(0, 0.5, (3, 1000)).astype(np.float32)
    values[:, : int(1000 * share)] = 80
    right = np.array([1, 0, 0], np.float32)
    solve_column(left, values, np.ones(1000), right)
    assert right == pytest.approx(truth, abs=0.05)
