import os
import subprocess
import sys

import numba
import numpy as np

from vidsep.core.lane_memory import load, load_within, store, transpose
from vidsep.core.lanes import bits, lane_numbers, ramp, spread, sum_by_four, sum_pairs, total, where


@numba.njit
def compute(values, out):
    a, b = load(values, 0, 0), load(values, 1, 1)
    store(2 - a * b / 4 + abs(a), out, 0, 0)
    store(where((a > b) & ~(a < 0), min(a, 3), max(b, a)), out, 1, 0)
    store(ramp(a / 5), out, 2, 0)
    store(spread(a, 7.5 - lane_numbers()), out, 3, 0)
    store(sum_by_four(a), out, 4, 0)
    store(sum_pairs(a, b), out, 5, 0)
    store(load_within(values, 0, -3), out, 6, 0)
    store(load_within(values, 0, 4), out, 7, 0)
    transpose(out, 0, 0)
    return total(a), bits(a > 0)


def test_lanes_compute_what_numpy_does():
    values = np.random.default_rng(0).integers(-9, 9, (2, 9)).astype(np.int16)
    out = np.empty((8, 8), np.float32)
    summed, flags = compute(values, out)
    a, b = values[0, :8], values[1, 1:]
    expected = [
        2 - a * b / 4 + abs(a),
        np.where((a > b) & (a >= 0), np.minimum(a, 3), np.maximum(a, b)),
        np.clip(a / 5, 0, 1),
        a[::-1],
        a.reshape(2, 4).sum(axis=1).repeat(4),
        np.concatenate([a, b]).reshape(8, 2).sum(axis=1),
        values[0].take(range(-3, 5), mode="clip"),
        values[0].take(range(4, 12), mode="clip"),
    ]
    np.testing.assert_allclose(out.T, expected, atol=1e-6)
    assert (summed, flags) == (a.sum(), np.packbits(a > 0, bitorder="little")[0])


def test_they_do_so_on_a_processor_without_wide_vectors():
    command = sys.executable, "-m", "pytest", "-q", __file__, "-k", "what_numpy_does"
    plain = {**os.environ, "NUMBA_CPU_NAME": "generic"}
    done = subprocess.run(command, env=plain, capture_output=True, text=True)
    assert "1 passed" in done.stdout
