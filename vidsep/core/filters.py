"""Two filters that many stages share."""

import cv2
import numpy as np

_BELL = np.array([0.06, 0.24, 0.4, 0.24, 0.06], np.float32)


def soften(plane: np.ndarray) -> np.ndarray:
    return cv2.sepFilter2D(plane, -1, _BELL, _BELL)


def slope(plane: np.ndarray) -> np.ndarray:
    """The size of the gradient, in values a sample."""
    return cv2.magnitude(cv2.Sobel(plane, -1, 1, 0), cv2.Sobel(plane, -1, 0, 1)) / 8
