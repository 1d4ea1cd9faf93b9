"""Small, faint things, which only their neighbours in time can confirm."""

import cv2
import numpy as np

from vidsep.masks.evidence import Evidence
from vidsep.model.noise import Noise
from vidsep.model.specks import speck_response

NO_SPECK = -1
_AROUND = np.ones((5, 5), np.uint8)
_CLEARANCE = np.ones((9, 9), np.uint8)  # cells: an edge rings this far in the filter
_SIDE_LOBE = 1 / 3  # of a strong speck, at the most, is the ring of the other sign around it
_OWN_SHARE = 0.3  # of the contrast of the blobs around: anything weaker is their shadow or echo
_EDGE = 0.6  # of a speck's peak


def find_specks(
    evidence: Evidence, noise: Noise, changed: np.ndarray, sensitivity: float
) -> np.ndarray:
    """A field over the cells that is above 0 inside specks, and crosses 0 at their outlines."""
    response = speck_response(evidence.residual)
    size = np.abs(response)
    field = np.full(size.shape, NO_SPECK, np.float32)
    seeds = sensitivity * size > np.where(response < 0, *noise.faint_limits)
    seeds &= cv2.dilate(changed, _CLEARANCE) == 0
    if not noise.has_particles:
        seeds &= size > _OWN_SHARE * evidence.peak
    if not seeds.any():
        return field
    seeds &= size > _SIDE_LOBE * cv2.dilate(size, _CLEARANCE)
    for signed in (-response, response):
        peak = cv2.dilate(signed * seeds, _AROUND)
        near = peak > 0
        field[near] = np.maximum(field[near], signed[near] / peak[near] - _EDGE)
    return field
