"""Find out whether the camera shakes, and if so where it points most of the time."""

import cv2
import numpy as np

from vidsep.core.filters import slope, soften
from vidsep.fitting.known.pictures import Known
from vidsep.model.alignment import SMALLEST_SIDE, Aligner
from vidsep.model.warping import reach, warp

_SHAKE = 0.5  # cells: the least motion that is worth the blur of resampling
_SHARP = 0.8  # of a frame's energy in edges


def find_shake(
    lumas: list[np.ndarray], reference: np.ndarray, usable: np.ndarray, known: Known | None
) -> Aligner | None:
    """An aligner, if the camera shakes. A reference that is no `known` scene is sharpened."""
    if min(reference.shape) < SMALLEST_SIDE:
        return None
    if known and known.shakes:  # it will again, after a calm spell
        return Aligner(reference, usable)
    some = [lumas[place] for place in np.unique(np.linspace(0, len(lumas) - 1, 13).astype(int))]
    # A median has no passers-by to mislead, but strong shake blurs it past use.
    frame = lumas[len(lumas) // 2]
    in_median, in_frame = (np.mean(slope(soften(one * usable)) ** 2) for one in (reference, frame))
    for picture in [reference] if in_median > _SHARP * in_frame else [reference, frame]:
        aligner = Aligner(picture, usable)
        found = map(aligner.measure, some)
        if sum(sure and reach(motion, usable.shape) > _SHAKE for motion, sure in found) >= 2:
            return Aligner(reference, usable) if known else _sharpened(aligner, some, usable)
    return None


def _sharpened(aligner: Aligner, lumas: list[np.ndarray], usable: np.ndarray) -> Aligner:
    """An aligner to the steadied frames' median, where the camera points most of the time."""
    for _ in range(2):
        motions = np.array([aligner.find(luma) for luma in lumas])
        back = cv2.invertAffineTransform(np.median(motions, axis=0))
        steadied = [
            warp(luma, motion @ np.vstack([back, [0, 0, 1]]), to_scene=True)
            for luma, motion in zip(lumas, motions, strict=True)
        ]
        aligner = Aligner(np.median(steadied, axis=0), usable)
    return aligner
