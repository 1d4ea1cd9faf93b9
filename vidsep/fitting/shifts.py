"""Find a part of the scene that has shifted and then kept still, as a nudged dish does."""

import cv2
import numpy as np

from vidsep.core.labels import longer_than

_AROUND, _EVEN = (5, 5), (15, 15)  # patches; light is even over the second
_REACH = 5  # patches: how far it may have moved
_PLACES = 400  # on which the shift is measured
_LEAST_CHANGE = 4.0  # levels
_SHORTEST = 0.15  # of the picture's length: anything smaller may be an object
_STILL, _LEFT_OVER = 0.25, 0.6  # of the residual may differ in the next picture, and remain


def lasting_shift(luma: np.ndarray, residual: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The size of the residual where a shift explains it, and 0 elsewhere.

    `other` is the residual of a picture from some time before.
    """
    size, moved = (cv2.blur(np.abs(one), _AROUND) for one in (residual, residual - other))
    lasting = longer_than((size > _LEAST_CHANGE) & (moved < _STILL * size), _SHORTEST)
    if lasting.any():
        scene, places = luma - residual, np.flatnonzero(lasting)
        at = np.divmod(places[:: len(places) // _PLACES + 1], luma.shape[1])
        shifted = np.lib.stride_tricks.sliding_window_view(
            np.pad(scene, _REACH, "edge"), luma.shape
        )
        changes = shifted[..., *at] - scene[at]
        # A share of a whole step stands for a shift by a fraction of a patch.
        shared, energy = changes @ residual[at], np.sum(changes**2, axis=-1) + 1
        shares = np.clip(shared / energy, 0, 1)
        gains = shares * (2 * shared - shares * energy)
        best = np.unravel_index(gains.argmax(), gains.shape)
        rest = cv2.blur(np.abs(residual - shares[best] * (shifted[best] - scene)), _AROUND)
        # On a smooth slope, a change of light looks like a shift too.
        unlit = cv2.blur(np.abs(residual - cv2.blur(residual, _EVEN)), _AROUND)
        lasting &= rest < np.minimum(_LEFT_OVER * size, unlit)
        lasting &= gains[best] > (1 - _LEFT_OVER) * np.sum(residual[at] ** 2)
    return size * lasting
