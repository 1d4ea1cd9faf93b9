"""Find how faint a speck may be and still be believed.

Noise is as often bright as dark, and particles are one or the other. So the specks of the
opposite sign bound the false ones at any threshold, whatever the noise is like.
"""

import cv2
import numpy as np

from vidsep.model.cues import soften

_THRESHOLDS = np.arange(1.5, 6.1, 0.25)  # deviations. The last serves where none are vouched for
_POPULATION, _ONE_SIDED = 30, 0.1  # so many specks a frame, with so few opposite, are particles
_OPPOSITE_SHARE = (
    0.52  # generous: particles leave ghosts of the other sign, and time sifts the rest
)
_LEAST_DEVIATION = 0.35  # levels: rounding and compression
_QUIVER = 0.06  # cells by which an edge may wander
_POOLING, _OWN_SHARE = 4, 0.7  # cells over which the noise is pooled; what a cell's own counts for
_AROUND = np.ones((5, 5), np.uint8)


def speck_limits(
    responses: np.ndarray, clear: np.ndarray, edge: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The least response of a dark speck and of a bright one, by cell; and whether specks abound.

    `responses` is (frames, rows, columns); `clear` is the same, set away from larger objects.
    """
    sizes = np.abs(responses)
    total = np.einsum("kyx,kyx->yx", sizes, clear) + np.median(sizes[:, ::4, ::4])
    own = 1.25 * total / (clear.sum(axis=0, dtype=np.float32) + 1)  # as for a normal variable
    sigma = np.maximum(cv2.GaussianBlur(own, (0, 0), _POOLING), _OWN_SHARE * soften(own))
    sigma = np.sqrt(sigma**2 + _LEAST_DEVIATION**2 + (_QUIVER * edge) ** 2)
    tops = np.array([size >= cv2.dilate(size, _AROUND) for size in sizes]) & clear
    heights = (responses / sigma)[tops]
    dark, bright = (
        (sign * heights > _THRESHOLDS[:, None]).sum(axis=1) / len(sizes) for sign in (-1, 1)
    )
    limits = np.array([_threshold(dark, bright), _threshold(bright, dark)], np.float32)
    return np.multiply.outer(limits, sigma), bool(limits.min() < _THRESHOLDS[-1])


def _threshold(own: np.ndarray, opposite: np.ndarray) -> float:
    abound = np.any((own >= _POPULATION) & (opposite <= _ONE_SIDED * own))
    return _THRESHOLDS[abound & (opposite <= _OPPOSITE_SHARE * own)].min(initial=_THRESHOLDS[-1])
