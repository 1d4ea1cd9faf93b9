"""Recognise footage that the method cannot serve."""

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.fitting.completion import PatchFit
from vidsep.fitting.keyframes import Keyframes
from vidsep.model.noise import Noise
from vidsep.model.warping import STILL, reach

CONSTANT = "the picture never changes, so nothing in it moves"
PANNING = (
    "the camera seems to pan or move; vidsep needs a fixed camera, "
    "so the background and the masks are unreliable"
)
NEVER_VISIBLE = (
    "much of the scene is never visible or never holds still (a crowd, noise or a moving camera), "
    "so the background and the masks are unreliable there"
)


def diagnose(keyframes: Keyframes, fit: PatchFit, noise: Noise) -> list[str]:
    frames = keyframes.cells[keyframes.frames]
    if all(np.abs(frame - frames[0]).max() < 0.01 for frame in frames):
        return [CONSTANT]
    if _pans(keyframes):
        return [PANNING]
    return [NEVER_VISIBLE] if _never_visible(keyframes, fit, noise) else []


def _pans(keyframes: Keyframes) -> bool:
    """Whether the picture as a whole travels over a tenth of its width."""
    # Shake comes back, and a pan does not.
    shape, third = keyframes.cells[0].shape[1:], max(len(keyframes.motions) // 3, 1)
    early, late = (
        np.median(part, axis=0) for part in (keyframes.motions[:third], keyframes.motions[-third:])
    )
    if reach(STILL + late - early, shape) > 0.08 * max(shape):
        return True
    lumas = keyframes.patches[keyframes.frames, 0]
    lumas = lumas[:: max(1, len(lumas) // 12)]
    if min(lumas.shape[1:]) < 32:
        return False
    # Each quarter must see the same shift, or it is only something large passing through.
    rows, columns = (cv2.getOptimalDFTSize(size // 3) for size in lumas.shape[1:])
    taper = cv2.createHanningWindow((columns, rows), cv2.CV_32F)
    corners = [lumas[:, ::down, ::across][:, :rows, :columns][:, ::down, ::across]
               for down in (1, -1) for across in (1, -1)]  # fmt: skip
    travel = [np.zeros(2)]
    for k in range(1, len(lumas)):
        found = [cv2.phaseCorrelate(c[k - 1] - c[k - 1].mean(), c[k] - c[k].mean(), taper)
                 for c in corners]  # fmt: skip
        shifts = np.array([shift for shift, _ in found])
        middle = np.median(shifts, axis=0)
        agreed = np.sum(np.abs(shifts - middle).max(axis=1) < 1.5) >= 3
        travel.append(travel[-1] + middle * agreed)
    return bool(np.ptp(travel, axis=0).max() > 0.1 * max(lumas.shape[1:]))


def _never_visible(keyframes: Keyframes, fit: PatchFit, noise: Noise) -> bool:
    """Whether in many places hardly a frame resembles the background."""
    grid = keyframes.grid
    brightness = (grid.white - grid.low) / grid.level
    misfit = np.stack([
        cv2.blur(lengths(frame - np.tensordot(right, fit.left, 1)), (7, 7))
        for frame, right in zip(keyframes.patches, fit.right, strict=True)
    ])  # fmt: skip
    alike = (misfit < 0.06 * brightness).sum(axis=0)
    unseen = alike <= min(len(fit.left), len(misfit) // 8)
    if unseen.any():  # unless it is hidden by something at rest, and was glimpsed
        steps = [cv2.blur(step, (7, 7)) for step in lengths(np.diff(keyframes.patches, axis=0))]
        unseen &= np.mean(np.greater(steps, 0.06 * brightness), axis=0) > 0.5
    only_noise = np.median(noise.pixel_sigma[::4, ::4]) > 0.15 * brightness
    return bool(unseen[keyframes.usable].mean() > 0.1 or only_noise)
