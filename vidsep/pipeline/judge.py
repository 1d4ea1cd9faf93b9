"""Hand the network to the fit, which lies in another layer and cannot import it."""

from collections.abc import Sequence

import numpy as np

from vidsep.masks.inputs import neighbours, network_inputs
from vidsep.masks.motion import Motion, moving_inputs
from vidsep.masks.network import GHOST, OBJECT, SHADOW, run_network
from vidsep.masks.regions import changed_boxes

_UNCHANGED = -20  # the log odds of anything where nothing has changed


def network_judge(
    frame: np.ndarray, residuals: Sequence[np.ndarray], own: int, noise: np.ndarray, size: int
) -> np.ndarray:
    """A `Judge`. The pictures before and after this one stand in for its neighbouring frames."""
    residual = residuals[own]
    around = [residuals[own + by][0] for by in neighbours(own, len(residuals) - 1 - own)]
    odds = np.full(frame.shape, _UNCHANGED, np.float32)
    for box in changed_boxes(residual, noise, 1.0):
        nearby, found = [other[box] for other in around], odds[:, *box]
        inputs = network_inputs(frame[:, *box], residual[:, *box], nearby, noise[:, *box], size)
        found[:] = run_network(inputs)[[OBJECT, SHADOW, GHOST], : found.shape[1], : found.shape[2]]
    return odds


def moving_judge(
    frame: np.ndarray, motion: Motion, cell: int, residual: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """With its first three arguments, the judge of a moving camera's `Keyframe`."""
    odds = run_network(moving_inputs(frame, residual, motion, noise, cell))
    return odds[[OBJECT, SHADOW, GHOST], : frame.shape[1], : frame.shape[2]]
