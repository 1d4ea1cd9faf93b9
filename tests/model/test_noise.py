import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vidsep.model.noise import Noise, from_terms, mean_sizes, to_terms

EVERYWHERE = np.ones((40, 40), bool)


def grain(sigma):
    return sigma * np.random.default_rng(0).standard_normal((40, 3, 40, 40), np.float32)


@pytest.mark.parametrize("sigma", [3, 10, 30])
def test_the_deviation_of_plain_noise_is_found(sigma):
    sizes = mean_sizes(((one, EVERYWHERE) for one in grain(sigma)), 1)
    assert np.median(Noise(sizes, sizes[0]).sigma) == pytest.approx(sigma, rel=0.12)


def test_traffic_that_was_not_left_out_hardly_raises_the_quiet_noise():
    residuals = grain(2)
    calm = mean_sizes(((one, EVERYWHERE) for one in residuals), 1)
    residuals[::2, 0] += 80
    quiet, usual, _ = mean_sizes(((one, EVERYWHERE) for one in residuals), 1) / calm
    assert quiet.max() < 2.5 and usual.min() > 15


def test_what_is_left_out_counts_for_nothing():
    residuals, seen = grain(2), EVERYWHERE.copy()
    seen[10:30, 10:30] = False
    calm = mean_sizes(((one, seen) for one in residuals), 1)
    residuals[..., 11:29, 11:29] = 99
    assert np.array_equal(mean_sizes(((one, seen) for one in residuals), 1), calm)


@given(st.floats(0, 1000))
def test_sizes_come_back_from_their_terms(size):
    sizes = np.full((3, 2, 2), size, np.float32)
    np.testing.assert_allclose(from_terms(to_terms(sizes)), sizes, rtol=1e-5, atol=1e-6)
