"""Choose the observed set: every patch of every keyframe, but for objects, whole.

Changes of light, leaves and waves stay in. They are the solver's to fit, or the noise's to cover.
"""

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.core.kernels import kernel
from vidsep.core.threads import Workers

_SQUARE = np.ones((3, 3), np.uint8)
_REACH = np.ones((7, 7), np.uint8)  # patches: how far a leaf may swing
_LEAST_CHANGE = 12  # levels


def clear_of_objects(
    frames: np.ndarray,
    backgrounds: np.ndarray,
    trust: np.ndarray,
    traffic: np.ndarray,
    workers: Workers,
) -> np.ndarray:
    """(n, rows, columns) bool. `trust` weighs the entries that tell a patch's usual residual."""
    residuals = frames - backgrounds
    sizes = lengths(residuals)
    usual = np.einsum("kyx,kyx->yx", sizes, trust) / trust.sum(axis=0)
    threshold = np.maximum(3 * cv2.blur(usual, (5, 5)), _LEAST_CHANGE)
    # Busy traffic would raise its own threshold, but its colours are none of the scene's nearby.
    some = np.sort(sizes[:: max(1, len(sizes) // 16)], axis=0)
    margin = np.maximum(7 * cv2.blur(some[len(some) // 3], (3, 3)), 1.5 * _LEAST_CHANGE)
    scene = backgrounds[len(backgrounds) // 2]
    highest = np.stack([cv2.dilate(plane, _REACH) - plane for plane in scene]) + margin
    lowest = np.stack([cv2.erode(plane, _REACH) - plane for plane in scene]) - margin

    def clear(k: int) -> np.ndarray:
        smooth = cv2.blur(sizes[k], (3, 3))
        changed = smooth > threshold
        foreign = ((residuals[k] > highest) | (residuals[k] < lowest)).any(axis=0)
        # Leaves and waves only trade places, so their residual cancels over a neighbourhood.
        net = lengths(np.stack([cv2.blur(channel, (9, 9)) for channel in residuals[k]]))
        solid = (net > 0.55 * cv2.blur(sizes[k], (9, 9))) | foreign
        count, labels = cv2.connectedComponents((changed | foreign).view(np.uint8))
        totals = np.zeros((count, 4), np.float32)
        _sum_textures(labels, frames[k], backgrounds[k], solid, totals)
        area, solid_area, new_edges, kept_edges = totals.T
        # A change of light keeps the scene's edges and adds few.
        is_thing = (area > 0) & (new_edges >= 0.5 * np.maximum(kept_edges, np.sqrt(area)))
        verdicts = (is_thing * (1 + (solid_area > 0.4 * area))).astype(np.uint8)
        objects = (verdicts.take(labels) + solid > 1).view(np.uint8)
        whole = cv2.erode(cv2.dilate(objects, _SQUARE, iterations=3), _SQUARE, iterations=2)
        return (whole == 0) & ~(traffic & (smooth > _LEAST_CHANGE * 2 / 3))

    return np.stack(workers.map(clear, range(len(frames))))


@kernel
def _sum_textures(
    labels: np.ndarray, frame: np.ndarray, scene: np.ndarray, solid: np.ndarray, totals: np.ndarray
) -> None:
    """Per blob: area, solid area, edges that the scene lacks, and the scene's that remain."""
    rows, columns = labels.shape
    for y in range(rows):
        above, below = max(y - 1, 0), min(y + 1, rows - 1)
        for x in range(columns):
            label = labels[y, x]
            if label == 0:
                continue
            left, right = max(x - 1, 0), min(x + 1, columns - 1)
            gain = min(max((abs(frame[0, y, x]) + 4) / (abs(scene[0, y, x]) + 4), 0.3), 3.0)
            size = new = old = 0.0
            for c in range(3):
                size += (frame[c, y, x] - scene[c, y, x]) ** 2
                across = gain * (scene[c, y, right] - scene[c, y, left])
                down = gain * (scene[c, below, x] - scene[c, above, x])
                old += across**2 + down**2
                new += (frame[c, y, right] - frame[c, y, left] - across) ** 2
                new += (frame[c, below, x] - frame[c, above, x] - down) ** 2
            totals[label, 0] += 1
            totals[label, 1] += solid[y, x]
            totals[label, 2] += new > max(64.0, 0.09 * size, 0.25 * old)
            totals[label, 3] += old > max(36.0, 4 * new)
