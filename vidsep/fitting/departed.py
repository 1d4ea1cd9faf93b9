"""Find what a saved scene holds that has since been taken away.

Between two recordings, both an arrival and a departure leave a blob of change. Its outline is an
edge in the picture that has the thing, and in the other only by chance.
"""

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.core.labels import label
from vidsep.fitting.light import match_light
from vidsep.fitting.soft_light import soft_light
from vidsep.fitting.texture import BLOCK

_CHANGE = 20.0  # levels: clear of what is left between two lights once they are matched
_NO_EDGE = 3.0  # levels
_LEAD = 0.1  # of the two outlines' sum, by which the scene's must be the stronger
_CHANCE_LEAD = 0.8  # what chance gives a rim of one patch; it falls with the root of the size
_AGREEING = 2  # frames: in one alone, a passer-by may hide an edge
_SQUARE = np.ones((3, 3), np.uint8)
_MARGIN = np.ones((9, 9), np.uint8)  # patches: parts within a block of each other are one thing


def departed(scene: np.ndarray, frames: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """For each frame, the patches where it shows behind something that `scene` holds.

    `scene` is (3, rows, columns), and `frames` a stack of the same.
    """
    trust = np.ones((*(-(-size // BLOCK) for size in usable.shape), len(frames)), np.float32)
    everywhere = np.broadcast_to(usable, (len(frames), *usable.shape))
    calm = np.full(usable.shape, _NO_EDGE, np.float32)
    lit = match_light(scene[None], frames, trust, everywhere, blur=True)
    pairs = zip(lit, frames, strict=True)
    found = np.array([_uncovered(soft_light(now, was, calm), now, usable) for was, now in pairs])
    return found & (found.sum(axis=0) >= _AGREEING)


def _uncovered(scene: np.ndarray, frame: np.ndarray, usable: np.ndarray) -> np.ndarray:
    changed = (lengths(frame - scene) > _CHANGE) & usable
    blobs = cv2.morphologyEx(changed.view(np.uint8), cv2.MORPH_CLOSE, _SQUARE)
    # A thing is judged whole, with its loose parts and its faint fringe.
    count, labels = label(cv2.dilate(blobs, _MARGIN) > 0)
    rim = cv2.morphologyEx(blobs, cv2.MORPH_GRADIENT, _SQUARE) > 0
    in_scene, in_frame, in_change = (_edges(one)[rim] for one in (scene, frame, frame - scene))
    # Edges that both pictures have say nothing, and do not show in the change.
    lead = np.bincount(labels[rim], (in_scene - in_frame) * in_change, count)
    total = np.bincount(labels[rim], (in_scene + in_frame) * in_change, count)
    size = np.bincount(labels[rim], minlength=count)
    return (lead > (_LEAD + _CHANCE_LEAD / np.sqrt(size + 1)) * total).take(labels)


def _edges(picture: np.ndarray) -> np.ndarray:
    slopes = [cv2.Sobel(plane, -1, *way) for plane in picture for way in ((1, 0), (0, 1))]
    return lengths(np.array(slopes))
