"""Find ghosts in a first picture of the scene, by their outlines."""

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.core.kernels import kernel
from vidsep.core.labels import label, label_with_areas

# By how much of their sum the outline is stronger in the scene than in the frame.
_LEAD, _SURE_LEAD = 0.1, 0.3
_CHANCE_LEAD = 0.8  # what chance gives an outline of one patch; it falls with the length's root
_SURE_LENGTH = 40  # patches
_PASSES = 2  # a ghost that is cleared uncovers the next
_LEAST_WITNESSES = 0.1  # of the frames
_CLEAR_LEAD = 2.5  # times as strong an outline in the scene as in the frame
_SMALL = 400  # patches: anything larger has blocks to itself
_GAPS = np.ones((5, 5), np.uint8)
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
        ghosts = (lead > _LEAD + _CHANCE_LEAD / np.sqrt(length + 1)) & (2 * hidden < length)
        np.negative(changed.view(np.int8), out=out)
        if ghosts.any():
            certainty = (
                (ghosts * (1 + ((lead > _SURE_LEAD) & (length >= _SURE_LENGTH))))
                .astype(np.int8)
                .take(labels)
            )
            np.copyto(out, certainty, where=certainty > 0)
    return found


def erase_small_ghosts(
    frames: np.ndarray,
    scene: np.ndarray,
    threshold: np.ndarray,
    weights: np.ndarray,
    where: np.ndarray,
) -> None:
    """Mend `scene` patch by patch, and move `weights` onto the frames that showed it.

    Something small that only creeps never leaves its block, so no frame can replace that.
    """
    for _ in range(_PASSES):
        verdicts = np.array([_judge_by_sign(frame, scene, threshold) for frame in frames])
        shown, hidden = (verdicts > 0).sum(axis=0), (verdicts < 0).sum(axis=0)
        ghost = where & (shown >= np.maximum(hidden, _LEAST_WITNESSES * len(frames)))
        if not ghost.any():
            return
        witnesses = verdicts[:, ghost] > 0
        scene[:, ghost] = (frames[..., ghost] * witnesses[:, None]).sum(axis=0) / shown[ghost]
        weights[:, ghost] = witnesses


def _judge_by_sign(frame: np.ndarray, scene: np.ndarray, threshold: np.ndarray) -> np.ndarray:
    """1 where the frame shows behind a ghost, -1 for other changes.

    Brighter and darker blobs are judged apart, since a creeping thing touches its own ghost.
    """
    change = frame[0] - scene[0]
    brighter, darker = (change > threshold).view(np.uint8), (change < -threshold).view(np.uint8)
    verdicts, changed = np.zeros(change.shape, np.int8), brighter | darker
    # What lies within a large change is only hidden by it.
    whole = cv2.morphologyEx(
        (lengths(frame - scene) > threshold).view(np.uint8), cv2.MORPH_CLOSE, _GAPS
    )
    parts, areas = label_with_areas(whole)
    is_small = (areas < _SMALL).take(parts)
    for marked in (brighter, darker):
        count, labels = label(marked)
        totals = np.zeros((count, 5), np.float32)
        _sum_outlines(labels, changed, frame, scene, totals)
        *_, in_frame, in_scene = totals.T
        ghosts = (in_scene > _CLEAR_LEAD * in_frame).take(labels) & is_small
        verdicts += (2 * ghosts.view(np.int8) - 1) * marked.view(np.int8)
    return verdicts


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
            blob = labels[y, x]
            if blob == 0:
                continue
            totals[blob, 0] += 1
            for side in range(4):
                sign = 1 - 2 * (side % 2)
                down, across = (sign, 0) if side < 2 else (0, sign)
                out_y, out_x = y + down, x + across
                if not (0 <= out_y < rows and 0 <= out_x < columns) or labels[out_y, out_x]:
                    continue
                if changed[out_y, out_x]:
                    totals[blob, 1] += 1
                    continue
                # One patch further in, where there is one: the outline itself is a blend.
                in_y, in_x = min(max(y - down, 0), rows - 1), min(max(x - across, 0), columns - 1)
                if labels[in_y, in_x] == 0:
                    in_y, in_x = y, x
                in_frame = in_scene = 0.0
                for c in range(3):
                    in_frame += (frame[c, in_y, in_x] - frame[c, out_y, out_x]) ** 2
                    in_scene += (scene[c, in_y, in_x] - scene[c, out_y, out_x]) ** 2
                totals[blob, 2] += 1
                totals[blob, 3] += np.sqrt(in_frame)
                totals[blob, 4] += np.sqrt(in_scene)
