"""A frame's mask: the network finds objects in cells, and their outlines are drawn in pixels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.grid import enlarge
from vidsep.masks.candidates import NOTHING, Candidates, measure_blobs
from vidsep.masks.inputs import network_inputs
from vidsep.masks.motion import Motion, moving_inputs
from vidsep.masks.network import OBJECT, SHADOW, run_network
from vidsep.masks.outlines import trace_objects
from vidsep.masks.regions import changed_boxes
from vidsep.masks.runs import drop_small_objects, label_runs
from vidsep.model.background import View
from vidsep.model.warping import rescaled

_PIXELS_TO_THE_SMALLEST = 130_000  # of the frame, to each of the smallest object
# Twice the sensitivity gives a pixel 2³ times the odds. An object gets a larger factor on top, so
# that fainter things are found before outlines grow fat.
_ODDS_OF_SENSITIVITY, _OF_AN_OBJECT = 3, 1.5


@dataclass(frozen=True)
class MaskSettings:
    sensitivity: float
    min_area: int
    allowed: np.ndarray | None  # the pixels that may be set


def automatic_min_area(width: int, height: int) -> int:
    return max(4, round(width * height / _PIXELS_TO_THE_SMALLEST))


def find_candidates(
    view: View, around: Sequence[np.ndarray] | Motion, settings: MaskSettings
) -> Candidates:
    """`around` has the luma residuals of the `neighbours`, or for a moving camera their motion.

    It may run on any thread.
    """
    cell, noise, residual = view.model.grid.cell, view.model.noise, view.residual
    format, shift = view.model.grid.format, _ODDS_OF_SENSITIVITY * math.log(settings.sensitivity)
    boxes, dilution = [np.s_[0 : residual.shape[1], 0 : residual.shape[2]]], 1.0
    if settings.min_area < automatic_min_area(format.width, format.height):
        # What is far smaller than a cell hardly changes it, so the pixels must decide.
        dilution = max(cell**2 / settings.min_area, 1)
    elif not isinstance(around, Motion):  # flow may find what the residual lacks
        boxes = changed_boxes(residual, noise.sizes, settings.sensitivity)
    all_runs, blobs, maps = [NOTHING.runs], [NOTHING.blobs], []
    for box in boxes:
        frame = view.cells[:, *box]
        if view.usable is not None:  # what is ignored must change nothing
            frame = frame * view.usable[box]
        if isinstance(around, Motion):
            inputs = moving_inputs(frame, residual, around, noise.sizes, cell)
        else:
            nearby = [other[box] for other in around]
            inputs = network_inputs(frame, residual[:, *box], nearby, noise.sizes[:, *box], cell)
        odds = run_network(inputs)
        odds[OBJECT] += _ODDS_OF_SENSITIVITY * math.log(
            dilution * settings.sensitivity**_OF_AN_OBJECT
        )
        maps.append((box, odds))
        runs = trace_objects(view, box, odds, shift)
        kept, count = label_runs(runs, settings.min_area)
        if count:
            runs, first = runs[:kept], sum(map(len, blobs))
            shifted = odds[OBJECT] + np.float32(shift)
            blobs.append(measure_blobs(runs, count, shifted, box, cell, noise.surroundings))
            runs[:, 3] += first
            all_runs.append(runs)
    return Candidates(np.concatenate(all_runs), np.concatenate(blobs), maps)


def finish_mask(
    view: View, candidates: Candidates, kept: np.ndarray, settings: MaskSettings
) -> np.ndarray:
    """(height, width) bool, in the frame's own coordinates."""
    mask = candidates.draw(kept, view.model.grid)
    if (view.motion is None and settings.allowed is None) or not kept.any():
        return mask.view(bool)
    mask = _in_frame(mask, view)
    if settings.allowed is not None:
        mask &= settings.allowed
    return drop_small_objects(mask, settings.min_area)


def find_shadows(view: View, candidates: Candidates) -> np.ndarray:
    """(height, width) bool, in the frame's own coordinates: the shadows that objects cast."""
    grid = view.model.grid
    shape = grid.format.height, grid.format.width
    return enlarge(odds_in_frame(view, candidates, SHADOW), (grid.cell, grid.cell), shape) > 0


def odds_in_frame(view: View, candidates: Candidates, which: int) -> np.ndarray:
    """By cell, in the frame's own coordinates: the log odds of OBJECT, SHADOW or GHOST."""
    odds = candidates.odds(which, view.model.grid)
    if view.motion is None:
        return odds
    return cv2.warpAffine(odds, view.motion, odds.shape[::-1], borderMode=cv2.BORDER_REPLICATE)


def _in_frame(mask: np.ndarray, view: View) -> np.ndarray:
    if view.motion is None:
        return mask
    motion = rescaled(view.motion, (view.model.grid.cell,) * 2)
    return cv2.warpAffine(
        mask, motion, mask.shape[::-1], flags=cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE
    )
