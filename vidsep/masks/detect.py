"""A frame's mask: objects are found in cells, outlined in pixels, and confirmed in time."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from vidsep.core.grid import Grid, enlarge
from vidsep.masks.candidates import Candidates, Part, measure_part
from vidsep.masks.cast_shadows import cast_shadows
from vidsep.masks.detail import Sketch, draw_pixels
from vidsep.masks.evidence import LUMA_SIGMAS, MOST_ODDS, weigh
from vidsep.masks.regions import Box, changed_boxes
from vidsep.masks.segment import segment
from vidsep.masks.small_objects import drop_small_objects
from vidsep.masks.specks import find_specks
from vidsep.model.background import View
from vidsep.model.cues import LUMA
from vidsep.model.noise import Noise
from vidsep.model.soft_light import soft_light
from vidsep.model.warping import rescaled

_SQUARE = np.ones((3, 3), np.uint8)
_PIXELS_TO_THE_SMALLEST = 130_000  # of the frame, to each of the smallest object
_SMALLEST_LIGHT = 0.02  # of the picture: soft light changes more
_EDGE_SIGMAS = np.float32(1.5)  # of luma: less is no edge to the light
_LONE_LIGHT = 40  # the squared length of a time factor that one keyframe has to itself
_RARE = 0.4  # of that: from here on, a light was learnt from few frames...
_RARE_ERROR = np.array(
    [0.08, 0.08, 0.025, 0.025, 0.04], np.float32
)  # ...and each cue errs by so much of it


@dataclass(frozen=True)
class MaskSettings:
    sensitivity: float
    min_area: int
    allowed: np.ndarray | None  # the pixels that may be set


def automatic_min_area(width: int, height: int) -> int:
    return max(4, round(width * height / _PIXELS_TO_THE_SMALLEST))


def find_candidates(view: View, settings: MaskSettings) -> Candidates:
    """All that one frame can tell. It may run on any thread, in any order."""
    noise, background = view.model.noise, view.background_cells()
    cells = view.cells if view.usable is None else np.where(view.usable, view.cells, background)
    boxes: list[Box] = [np.s_[0 : cells.shape[1], 0 : cells.shape[2]]]
    # Cells cannot tell whether something far smaller than they are is there.
    usual_area = automatic_min_area(view.model.grid.format.width, view.model.grid.format.height)
    if not noise.has_particles and settings.min_area >= usual_area:
        boxes = changed_boxes(cells, background, noise.sigma, settings.sensitivity)
    gust = noise.gust(cells[0], background[0]) if boxes else 1.0
    parts = []
    for box in boxes:
        seen, expected = (np.ascontiguousarray(one[:, *box]) for one in (cells, background))
        parts.append(_search(view, box, seen, expected, noise.within(box, gust), settings))
    return Candidates.of([part for part in parts if part is not None])


def finish_mask(
    view: View, candidates: Candidates, kept: np.ndarray, settings: MaskSettings
) -> np.ndarray:
    """(height, width) bool, in the frame's own coordinates."""
    grid = view.model.grid
    mask = candidates.draw(kept, grid)
    if not kept.any() or (view.motion is None and settings.allowed is None):
        return mask.view(bool)
    if view.motion is not None:
        motion = rescaled(view.motion, (grid.cell, grid.cell))
        mask = cv2.warpAffine(
            mask, motion, mask.shape[::-1], flags=cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE
        )
    if settings.allowed is not None:
        mask &= settings.allowed
    return drop_small_objects(mask, settings.min_area)


def _search(
    view: View,
    box: Box,
    cells: np.ndarray,
    background: np.ndarray,
    noise: Noise,
    settings: MaskSettings,
) -> Part | None:
    """The arrays and `noise` are of the box alone."""
    model, sensitivity = view.model, settings.sensitivity
    light = _add_soft_light(cells, background, noise, model.grid)
    if (rarity := min(float(view.right @ view.right - 1) / _LONE_LIGHT, 1)) > _RARE:
        error = np.multiply.outer(rarity * _RARE_ERROR, background[0] - model.cell_left[0, 0][box])
        noise = replace(noise, sigma=np.hypot(noise.sigma, error))
    evidence = weigh(cells, background, noise, sensitivity)
    changed = objects = segment(evidence.odds, cells, background, noise.sigma[LUMA], sensitivity)
    if model.shadows is not None:
        objects = objects & ~cast_shadows(objects, cells, background, model.shadows)
    # A thin line needs strong evidence: the edge of a hard shadow leaves one.
    solid = cv2.morphologyEx(objects, cv2.MORPH_OPEN, _SQUARE)
    objects = solid | (objects & (evidence.odds > MOST_ODDS))
    specks = find_specks(evidence, noise, changed, sensitivity)
    sketch = Sketch(box, objects, specks, light, evidence, noise)
    mask = draw_pixels(view, sketch, sensitivity, settings.min_area)
    return measure_part(
        drop_small_objects(mask, settings.min_area), sketch, cells, background, model.grid
    )


def _add_soft_light(
    cells: np.ndarray, background: np.ndarray, noise: Noise, grid: Grid
) -> np.ndarray:
    """Add to `background` the light that the model has no component for. Returns its luma."""
    changed = cv2.absdiff(cells[0], background[0]) > LUMA_SIGMAS * noise.sigma[LUMA]
    if np.count_nonzero(changed) < _SMALLEST_LIGHT * np.prod(grid.shape(grid.cell)):
        return np.zeros_like(cells[0])
    before, small = background[0].copy(), grid.patches(background)
    no_edge = _EDGE_SIGMAS * grid.patches(noise.sigma[LUMA][None])[0]
    lit = soft_light(grid.patches(cells), small, no_edge, enclosed=False)
    for plane, extra in zip(background, lit - small, strict=True):
        plane += enlarge(extra, (grid.patch // grid.cell,) * 2, plane.shape)
    np.clip(background[0], *grid.luma_limits, out=background[0])
    return background[0] - before
