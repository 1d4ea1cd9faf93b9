"""Huge numbers, such as 1e20, with which float data marks a missing value."""

from collections.abc import Iterable

import numpy as np

LEAST_MARK = 1e9  # nothing smaller is taken for a mark
_ABOVE_DATA = 1e6  # times the usual magnitude; beside so large a value, float32 loses the data
_SAMPLES = 100_000  # of each picture


def least_mark(images: Iterable[np.ndarray]) -> np.float64:
    """The magnitude from which a value among those of these pictures is no measurement."""
    samples = [image.ravel()[:: image.size // _SAMPLES + 1] for image in images]
    # Each value counts once, so that a mark which covers most of the picture is still the odd one.
    magnitudes = np.unique(np.abs(np.concatenate(samples)))
    magnitudes = magnitudes[np.isfinite(magnitudes)]
    usual = float(magnitudes[(len(magnitudes) - 1) // 2]) if len(magnitudes) else 0.0
    return np.float64(max(LEAST_MARK, _ABOVE_DATA * usual))
