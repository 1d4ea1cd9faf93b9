"""Fill what was never observed from its neighbours."""

import cv2
import numpy as np

_NEIGHBOURS = np.array([[1, 4, 1], [4, 0, 4], [1, 4, 1]], np.float32) / 20
_SMOOTHINGS = 4  # at each size: enough to join a hole to its rim


def fill_holes(picture: np.ndarray, known: np.ndarray) -> np.ndarray:
    """(rows, columns) or (rows, columns, 3) float32, made smooth where it is not `known`."""
    if known.all():
        return picture
    if not known.any():
        return np.zeros_like(picture)
    rows, columns = known.shape
    where = known if picture.ndim == 2 else known[..., None]
    half = (columns + 1) // 2, (rows + 1) // 2
    weights = cv2.resize(known.astype(np.float32), half, interpolation=cv2.INTER_AREA)
    sums = cv2.resize(picture * where, half, interpolation=cv2.INTER_AREA)
    means = sums / np.maximum(weights, 1e-6).reshape(weights.shape + where.shape[2:])
    filled = cv2.resize(fill_holes(means, weights > 1e-3), (columns, rows))
    for _ in range(_SMOOTHINGS):
        cv2.copyTo(picture, known.view(np.uint8), filled)
        filled = cv2.filter2D(filled, -1, _NEIGHBOURS)
    return cv2.copyTo(picture, known.view(np.uint8), filled)
