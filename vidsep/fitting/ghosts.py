"""Find ghosts in a first picture of the scene, by their outlines."""

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.core.kernels import kernel

_SQUARE = np.ones((3, 3), np.uint8)


def uncovered_scene(
    frames: np.ndarray, moving: np.ndarray, scene: np.ndarray, threshold: np.ndarray
) -> np.ndarray:
    """For each frame: 1 where it shows behind a ghost, 2 if beyond doubt, -1 for other changes.

    An object brings its outline with it. If a still blob's outline is an edge in `scene` and not
    in the frame, it is `scene` that holds the object.
    """
    found = np.zeros(moving.shape, np.int8)
    for frame, motion, out in zip(frames, moving, found, strict=True):
        changed = cv2.morphologyEx(
            (lengths(frame - scene) > threshold).view(np.uint8), cv2.MORPH_CLOSE, _SQUARE
        )
        # The object may be beside its ghost and on the move, so only still parts are judged.
        count, labels = cv2.connectedComponents(changed & ~motion)
        totals = np.zeros((count, 5), np.float32)
        _sum_outlines(labels, changed, frame, scene, totals)
        _, hidden, length, in_frame, in_scene = totals.T
        lead = (in_scene - in_frame) / (in_scene + in_frame + 1e-6)
        ghosts = (lead > 0.1 + 0.8 / np.sqrt(length + 1)) & (2 * hidden < length)
        np.negative(changed.view(np.int8), out=out)
        if ghosts.any():
            certainty = (
                (ghosts * (1 + ((lead > 0.3) & (length >= 40)))).astype(np.int8).take(labels)
            )
            np.copyto(out, certainty, where=certainty > 0)
    return found


@kernel
def _sum_outlines(
    labels: np.ndarray,
    changed: np.ndarray,
    frame: np.ndarray,
    scene: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Per blob: area, outline lost in motion, outline seen, and its edge in each picture."""
    rows, columns = labels.shape
    for y in range(rows):
        for x in range(columns):
            label = labels[y, x]
            if label == 0:
                continue
            totals[label, 0] += 1
            for side in range(4):
                sign = 1 - 2 * (side % 2)
                down, across = (sign, 0) if side < 2 else (0, sign)
                out_y, out_x = y + down, x + across
                if not (0 <= out_y < rows and 0 <= out_x < columns) or labels[out_y, out_x]:
                    continue
                if changed[out_y, out_x]:
                    totals[label, 1] += 1
                    continue
                # One patch further in, where there is one: the outline itself is a blend.
                in_y, in_x = min(max(y - down, 0), rows - 1), min(max(x - across, 0), columns - 1)
                if labels[in_y, in_x] == 0:
                    in_y, in_x = y, x
                in_frame = in_scene = 0.0
                for c in range(3):
                    in_frame += (frame[c, in_y, in_x] - frame[c, out_y, out_x]) ** 2
                    in_scene += (scene[c, in_y, in_x] - scene[c, out_y, out_x]) ** 2
                totals[label, 2] += 1
                totals[label, 3] += np.sqrt(in_frame)
                totals[label, 4] += np.sqrt(in_scene)
