"""Tell a camera that pans or zooms from one that is fixed, or only shakes."""

from itertools import pairwise

import cv2
import numpy as np

from vidsep.fitting.keyframes import Keyframes
from vidsep.fitting.observing.lattice.thumbnails import Thumbnail
from vidsep.fitting.texture import SAME, correlations, textures
from vidsep.model.warping import STILL, reach

_SMALLEST_SIDE = 32  # patches
_FAINTEST = 2.0  # levels of detail that count as texture
_CONFIRMED = 0.4  # the correlation that a motion must bring about; noise has corners too
_MOSTLY = 0.6  # of the pairs of keyframes share a third of their texture, if the camera is fixed
_FAINT = 8  # of the 40 to a deviation of detail: in that test, no edge counts for more
_AGREED = 0.4  # of the corners
_CORNERS = 120
_TRAVEL = 0.08  # of the picture's length, which shake does not reach for long


def camera_moves(frames: list[Thumbnail], keyframes: Keyframes) -> bool:
    """Whether the picture as a whole travels. Light changes no position, so it cannot mislead."""
    grid = keyframes.grid
    shape = grid.shape(grid.patch)
    if min(shape) < _SMALLEST_SIDE:
        return False
    if keyframes.aligner is not None:
        third = max(len(keyframes.motions) // 3, 1)
        early, late = (
            np.median(m, axis=0) for m in (keyframes.motions[:third], keyframes.motions[-third:])
        )
        cells = keyframes.usable_cells.shape
        if reach(STILL + late - early, cells) > _TRAVEL * max(cells):
            return True
    if _holds_still(keyframes.patches[keyframes.frames, 0]):
        return False
    pictures = [
        _detail(grid.patches(grid.cells(one.picture.planes))[0] * keyframes.usable)
        for one in frames
    ]
    poses = [np.eye(3)]
    for before, after in pairwise(pictures):
        poses.append(np.vstack([_whole_motion(before, after), [0, 0, 1]]) @ poses[-1])
    travels = [reach(pose[:2], shape) for pose in poses]
    return bool(np.quantile(travels, 0.8) > _TRAVEL * max(shape))


def _holds_still(lumas: np.ndarray) -> bool:
    """Whether much of the texture stays in place throughout, which spares the search."""
    alike = correlations(textures(lumas[:: len(lumas) // 8 + 1], _FAINTEST))
    textured = np.count_nonzero(np.einsum("...kk->...k", alike) > SAME, axis=(0, 1))
    kept = np.count_nonzero(alike > SAME, axis=(0, 1))
    return bool(np.mean(kept >= np.minimum.outer(textured, textured) / 3) > _MOSTLY)


def _detail(luma: np.ndarray) -> np.ndarray:
    detail = luma - cv2.blur(luma, (15, 15))
    return np.clip(128 + 40 * detail / (detail.std() + 1), 0, 255).astype(np.uint8)


def _whole_motion(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The shift and zoom that corners all over the picture share, or none."""
    corners = cv2.goodFeaturesToTrack(before, _CORNERS, 0.02, max(before.shape) / 24)
    if corners is None or len(corners) < _CORNERS / 6:
        return STILL
    moved, _, _ = cv2.calcOpticalFlowPyrLK(before, after, corners, corners.copy(), winSize=(15, 15))
    motion, agreed = cv2.estimateAffinePartial2D(corners, moved, ransacReprojThreshold=1.0)
    if motion is None or agreed.mean() < _AGREED:
        return STILL
    moved = cv2.warpAffine(before, motion, before.shape[::-1], borderValue=128)
    signs = (np.clip(one, 128 - _FAINT, 128 + _FAINT) for one in (moved, after))
    if cv2.matchTemplate(next(signs), next(signs), cv2.TM_CCOEFF_NORMED)[0, 0] < _CONFIRMED:
        return STILL
    # Something large that passes through has its corners in one part only.
    first, last = np.quantile(corners[agreed[:, 0] > 0, 0], [0.05, 0.95], axis=0)
    return motion if np.all(last - first > np.array(before.shape[::-1]) / 2) else STILL
