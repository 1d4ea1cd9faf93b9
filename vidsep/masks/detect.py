"""A frame's mask: objects are found in cells, then outlined in pixels."""

from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.masks.detail import draw_pixels
from vidsep.masks.evidence import MOST_ODDS, Evidence, weigh
from vidsep.masks.segment import segment
from vidsep.masks.small_objects import drop_small_objects
from vidsep.model.background import View
from vidsep.model.warping import rescaled

_SQUARE = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class MaskSettings:
    sensitivity: float
    min_area: int
    allowed: np.ndarray | None  # the pixels that may be set


def automatic_min_area(width: int, height: int) -> int:
    return max(4, round(width * height / 130_000))


def find_objects(view: View, sensitivity: float) -> tuple[np.ndarray, Evidence]:
    """The cells that objects cover, in the scene's coordinates."""
    background = view.background_cells()
    cells = view.cells if view.usable is None else np.where(view.usable, view.cells, background)
    evidence = weigh(cells, background, view.model.noise, sensitivity)
    objects = segment(evidence.odds, evidence.boundary_costs)
    # A thin line needs strong evidence: the edge of a hard shadow leaves one.
    solid = cv2.morphologyEx(objects, cv2.MORPH_OPEN, _SQUARE)
    return solid | (objects & (evidence.odds > MOST_ODDS)), evidence


def find_mask(view: View, settings: MaskSettings) -> np.ndarray:
    """(height, width) bool, in the frame's own coordinates."""
    grid = view.model.grid
    objects, evidence = find_objects(view, settings.sensitivity)
    mask = draw_pixels(view, objects, evidence, settings.sensitivity, settings.min_area)
    if view.motion is not None:
        motion = rescaled(view.motion, (grid.cell, grid.cell))
        mask = cv2.warpAffine(
            mask, motion, mask.shape[::-1], flags=cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE
        )
    if settings.allowed is not None:
        mask &= settings.allowed
    return drop_small_objects(mask, settings.min_area)
