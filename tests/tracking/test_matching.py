import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from vidsep.tracking.matching import best_pairs


@settings(max_examples=200)
@given(
    st.integers(0, 2**32), st.integers(1, 40), st.integers(1, 40), st.floats(0, 1), st.booleans()
)
def test_a_crowd_is_paired_as_well_as_scipy_pairs_it(seed, rows, columns, share, has_ties):
    rng = np.random.default_rng(seed)
    table = rng.uniform(0.01, 3, (rows, columns)) * (rng.random((rows, columns)) < share)
    table = np.ceil(table) if has_ties else table
    gains = {n: {m: gain for m, gain in enumerate(row) if gain} for n, row in enumerate(table)}
    pairs = best_pairs(gains)
    assert len(set(pairs.values())) == len(pairs)
    best = table[linear_sum_assignment(table, maximize=True)].sum()
    assert sum(gains[left][right] for left, right in pairs.items()) == pytest.approx(best)
