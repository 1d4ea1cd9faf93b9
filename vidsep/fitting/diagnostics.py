"""Recognise footage that the method cannot serve."""

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.fitting.completion.rows import PatchFit
from vidsep.fitting.keyframes import Keyframes

_ALIKE = 15.0  # levels
_ONLY_NOISE = 50.0  # levels: what a deviation of 38 gives, at which no picture is left
_MUCH = 0.25  # of the picture: more than a tree in the wind
CONSTANT = "the picture never changes, so nothing in it moves"
NEVER_VISIBLE = (
    "much of the scene is never visible or never holds still (a crowd, noise or a moving camera), "
    "so the background and the masks are unreliable there"
)


def diagnose(keyframes: Keyframes, fit: PatchFit) -> list[str]:
    frames = keyframes.cells[keyframes.frames]
    if all(np.abs(frame - frames[0]).max() < 0.01 for frame in frames):
        return [CONSTANT]
    return [NEVER_VISIBLE] if _never_visible(keyframes, fit) else []


def _never_visible(keyframes: Keyframes, fit: PatchFit) -> bool:
    """Whether in many places hardly a frame resembles the background."""
    misfit = np.stack([
        cv2.blur(lengths(frame - np.tensordot(right, fit.left, 1)), (7, 7))
        for frame, right in zip(keyframes.patches, fit.right, strict=True)
    ])  # fmt: skip
    alike = (misfit < _ALIKE).sum(axis=0)
    unseen = alike <= min(len(fit.left), len(misfit) // 8)
    if unseen.any():  # unless it is hidden by something at rest, and was glimpsed
        steps = [cv2.blur(step, (7, 7)) for step in lengths(np.diff(keyframes.patches, axis=0))]
        unseen &= np.mean(np.greater(steps, _ALIKE), axis=0) > 0.5
    lumas = np.array([planes[0][::8, ::8] for planes in keyframes.planes], np.float32)
    flicker = np.diff(lumas, axis=0, prepend=lumas[-1:]) * keyframes.grid.plane_gain
    only_noise = np.median(np.abs(np.diff(flicker, axis=2, prepend=0))) > _ONLY_NOISE
    return bool(unseen[keyframes.usable].mean() > _MUCH or only_noise)
