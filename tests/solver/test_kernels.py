"""Each compiled step against its NumPy version."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.solver import reference
from vidsep.core.threads import Workers
from vidsep.solver import outliers
from vidsep.solver.factors import qr
from vidsep.solver.observations import Observations


class Case:
    """A random matrix, with the residual of random factors set."""

    def __init__(self, m, n, rank, p, seed):
        self.random = random = np.random.default_rng(seed)
        self.seen = random.random((m, n)) < p
        self.seen[0, 0] = True
        self.matrix = np.where(self.seen, random.standard_t(2, (m, n)), np.nan)
        self.left, self.right = random.normal(size=(m, rank)), random.normal(size=(n, rank))
        self.residual = self.matrix - self.left @ self.right.T
        self.observed = Observations(self.matrix, Workers(1))
        self.observed.subtract(self.left, self.right)

    def assert_outliers(self, expected):
        assert_array_equal(~self.observed.rows.inlier, expected[self.seen])
        assert_array_equal(~self.observed.columns.inlier, expected.T[self.seen.T])
        kept = self.seen & ~expected
        assert_array_equal(self.observed.columns.inliers, kept.sum(axis=0))
        relative = np.linalg.norm(self.residual[kept]) / (np.linalg.norm(self.matrix[kept]) or 1)
        assert self.observed.relative_residual == pytest.approx(relative)


sides, seeds = st.integers(1, 70), st.integers(0, 1000)
cases = st.builds(Case, sides, sides, st.integers(1, 17), st.floats(0.02, 1), seeds)


@given(cases)
def test_residual(case):
    assert_allclose(case.observed.rows.residual, case.residual[case.seen], atol=1e-12)
    assert_allclose(case.observed.columns.residual, case.residual.T[case.seen.T], atol=1e-12)


@given(cases)
def test_default_rule(case):
    outliers.beyond_deviations(case.observed, 0.0)
    case.assert_outliers(reference.beyond_deviations(case.residual))


@given(cases, st.floats(0, 0.99))
def test_top_s_rule(case, share):
    s = int(share * case.observed.count)
    outliers.largest_overall(case.observed, s)
    case.assert_outliers(reference.top_overall(case.residual, s))


@given(cases, st.integers(0, 12))
def test_top_k_rule(case, k):
    outliers.largest_in_both(case.observed, *(np.full(size, k) for size in case.seen.shape))
    case.assert_outliers(reference.top_in_both(case.residual, k))


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=40), st.integers(0, 45))
def test_selection_with_ties(values, larger):
    observed = Observations(np.array([values]), Workers(1))
    observed.subtract_nothing()
    expected = [*sorted(map(abs, values), reverse=True), *[0] * 46][larger]
    assert observed.rows.magnitude_below(np.array([larger])) == [expected]


def check_product_and_solve(case):
    outliers.above(case.observed, 4.0)
    sizes = np.nan_to_num(np.abs(case.residual), nan=np.inf)
    masked = np.where(sizes <= 4, case.residual, 0)
    assert_allclose(case.observed.rows.multiply(case.right), masked @ case.right, atol=1e-9)

    knee = case.random.uniform(0.5, 5, len(case.left))
    ridge = case.random.uniform(0.01, 1, case.left.shape[1])
    weights = (sizes <= 4) * np.minimum(1, knee[:, None] / sizes)
    solved = case.observed.rows.solve(case.right, ridge, knee, np.zeros(len(case.right)))
    expected = reference.solve_rows(case.matrix, weights, case.right, ridge)
    assert_allclose(solved, expected, atol=1e-9)


@given(cases)
def test_product_and_solve(case):
    check_product_and_solve(case)


def test_a_factor_large_enough_to_be_prefetched():
    case = Case(5, 20_000, 3, 0.01, seed=0)
    assert_allclose(case.observed.rows.residual, case.residual[case.seen], atol=1e-12)
    check_product_and_solve(case)


@given(st.integers(1, 12), st.integers(0, 40), seeds)
def test_a_long_line_uses_one_entry_from_each_stretch(cap, extra, seed):
    # Against the identity, a solve returns the entries that it used and 0 for the rest.
    count = cap + extra
    observed = Observations(np.ones((3, count)), Workers(1))
    observed.subtract_nothing()
    knees = outliers.above(observed, np.inf)
    draws = np.random.default_rng(seed).random(cap)
    for solved in observed.rows.solve(np.eye(count), np.zeros(count), knees.rows, draws):
        used = np.flatnonzero(solved)
        assert_allclose(solved[used], np.ones(cap))
        assert np.all(np.abs(used - (np.arange(cap) + 0.5) * count / cap) <= count / cap / 2 + 1)


@pytest.mark.parametrize("condition", [1, 50, 1e4, 1e12, np.inf])
def test_qr_is_orthonormal_at_any_condition(condition):
    random = np.random.default_rng(0)
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    tall = random.normal(size=(200, 3)) * [1, 1, 1 / condition] @ turn
    basis, triangle = qr(tall)
    assert_allclose(basis.T @ basis, np.eye(3), atol=1e-11)
    assert_allclose(basis @ np.triu(triangle), tall, atol=1e-12)
