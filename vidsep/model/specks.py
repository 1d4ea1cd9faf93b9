"""The filter that brings out things too small and too faint for the cues of single cells."""

import cv2
import numpy as np

from vidsep.model.cues import soften

_SURROUNDINGS = (9, 9)  # cells


def speck_response(residual: np.ndarray) -> np.ndarray:
    """How far a spot of the luma's residual stands out from its surroundings, in levels."""
    return cv2.subtract(soften(residual), cv2.blur(residual, _SURROUNDINGS))
