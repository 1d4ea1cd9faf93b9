import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vidsep.solver.dense_solves import solve_column, solve_rows


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 300))
def test_dense_rows_match_weighted_least_squares(seed, rank, length):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(20, 2, length)).astype(np.float32)
    weights = rng.uniform(0.2, 1, (20, 1, length)).astype(np.float32)
    right = rng.normal(size=(20, rank)).astype(np.float32)
    left, pull = np.ones((rank, 2, length), np.float32), np.full(rank, 0.5, np.float32)
    no_outliers = np.full(20, 1e6, np.float32)
    solve_rows(
        values,
        weights,
        np.zeros(2, int),
        right,
        pull,
        no_outliers,
        np.float32(np.inf),
        left,
        values[0].copy(),
    )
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
    solve_column(left, values, np.ones(1000), right, np.ones(3))
    assert right == pytest.approx(truth, abs=0.05)


def test_a_clipped_value_stands_for_any_above_it():
    gains = np.linspace(0.5, 2, 12, dtype=np.float32)
    values = np.minimum(200 * gains, 255)[:, None, None]
    left, floor = np.full((1, 1, 1), 200, np.float32), np.full(12, 1e6, np.float32)
    pull, weights = np.full(1, 1e-6, np.float32), np.ones_like(values)
    solve_rows(
        values,
        weights,
        np.zeros(1, int),
        gains[:, None].copy(),
        pull,
        floor,
        np.float32(255),
        left,
        values[0].copy(),
    )
    assert left.item() == pytest.approx(200, abs=0.01)
