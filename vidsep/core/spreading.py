"""Carry known values into the places that lack them."""

import cv2
import numpy as np

_COARSER = 0.03  # what a level of the pyramid counts for, beside the next finer one


def spread(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A weighted mean of the nearest known `values`, everywhere: the push-pull of a pyramid.

    `values` is (rows, columns, up to 3) float32, and `weights` is 0 where they are unknown.
    """
    levels = [cv2.merge([*(plane * weights for plane in cv2.split(values)), weights])]
    while max(levels[-1].shape[:2]) > 2:
        levels.append(cv2.pyrDown(levels[-1]))
    total = levels.pop()
    for finer in reversed(levels):
        total = cv2.scaleAdd(cv2.pyrUp(total, dstsize=finer.shape[1::-1]), _COARSER, finer)
    *sums, weight = cv2.split(total)
    weight = np.maximum(weight, np.finfo(np.float32).tiny)
    return np.dstack([one / weight for one in sums])
