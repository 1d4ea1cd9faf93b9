"""A frame's mask: objects are found in cells, outlined in pixels, and confirmed in time."""

from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.canvas import Canvas, block_shape, take_canvas
from vidsep.core.kernels import kernel
from vidsep.masks.candidates import NOTHING, Candidates, measure_blobs
from vidsep.masks.cast_shadows import drop_cast_shadows
from vidsep.masks.contrast import measure_contrast, rarity_of
from vidsep.masks.detail import draw_pixels, read_change
from vidsep.masks.evidence import weigh
from vidsep.masks.maps import BLANK, MAPS
from vidsep.masks.pixel_limits import set_limits
from vidsep.masks.regions import changed_blocks
from vidsep.masks.runs import drop_small_objects
from vidsep.masks.segment import drop_faint_lines, segment
from vidsep.masks.specks import find_specks
from vidsep.masks.stray_light import add_soft_light
from vidsep.model.background import View
from vidsep.model.cues import measure_cues, subtract
from vidsep.model.noise import NoiseMaps
from vidsep.model.warping import rescaled

_PIXELS_TO_THE_SMALLEST = 130_000  # of the frame, to each of the smallest object


@dataclass(frozen=True)
class MaskSettings:
    sensitivity: float
    min_area: int
    allowed: np.ndarray | None  # the pixels that may be set


def automatic_min_area(width: int, height: int) -> int:
    return max(4, round(width * height / _PIXELS_TO_THE_SMALLEST))


def find_candidates(view: View, settings: MaskSettings) -> Candidates:
    """All that one frame can tell. It may run on any thread, in any order."""
    model, sensitivity = view.model, float(settings.sensitivity)
    grid, noise, cells = model.grid, model.noise.maps, view.cells
    if view.usable is not None:
        cells = np.where(view.usable, cells, view.background_cells())
    # Cells cannot tell whether something far smaller than they are is there.
    usual_area = automatic_min_area(grid.format.width, grid.format.height)
    if noise.has_particles or settings.min_area < usual_area:
        blocks = np.ones(block_shape(model.usable.shape), np.uint8)
    else:
        blocks = changed_blocks(view, cells, sensitivity)
    canvas = take_canvas(MAPS, model.usable.shape, blocks, BLANK)
    if not len(canvas.blocks):
        return NOTHING
    gust, min_area = model.wind.gust(cells[0], view.right), int(settings.min_area)
    subtract(canvas, cells, model.cell_left, view.right, grid.luma_limits)
    add_soft_light(canvas, cells, model, gust)
    rarity = rarity_of(view.right)
    has_objects = _judge_cells(canvas, cells, noise, model.cell_left, gust, rarity, sensitivity)
    if has_objects and model.shadows is not None:
        drop_cast_shadows(canvas, cells, model.shadows)
    words = np.empty_like(canvas.words)
    words = words[: _doubt_cells(canvas, noise, grid.cell, sensitivity, min_area, words)]
    if not len(words):
        return NOTHING
    change, width = read_change(canvas, words, view), grid.format.width
    runs, blobs = _judge_pixels(canvas, words, change, cells, noise, grid.cell, width, min_area)
    return Candidates(runs.copy(), blobs)


@kernel
def _judge_cells(
    canvas: Canvas,
    cells: np.ndarray,
    noise: NoiseMaps,
    cell_left: np.ndarray,
    gust: float,
    rarity: float,
    sensitivity: float,
) -> bool:
    """Returns whether any cell may be an object's."""
    measure_cues(canvas, cells)
    measure_contrast(canvas, noise, cell_left, gust, rarity)
    has_objects = weigh(canvas, noise, sensitivity)
    if has_objects:
        segment(canvas, cells, sensitivity)
    return has_objects


@kernel
def _doubt_cells(
    canvas: Canvas,
    noise: NoiseMaps,
    cell: int,
    sensitivity: float,
    min_area: int,
    words: np.ndarray,
) -> int:
    """List the words whose pixels must be read, and count them."""
    drop_faint_lines(canvas)
    find_specks(canvas, noise, sensitivity)
    return set_limits(canvas, noise, cell, sensitivity, min_area, words)


@kernel
def _judge_pixels(
    canvas: Canvas,
    words: np.ndarray,
    change: np.ndarray,
    cells: np.ndarray,
    noise: NoiseMaps,
    cell: int,
    width: int,
    min_area: int,
) -> tuple[np.ndarray, np.ndarray]:
    mask = draw_pixels(canvas, words, change, cell, width)
    return measure_blobs(mask, canvas, cells, noise, cell, min_area)


def finish_mask(
    view: View, candidates: Candidates, kept: np.ndarray, settings: MaskSettings
) -> np.ndarray:
    """(height, width) bool, in the frame's own coordinates."""
    grid = view.model.grid
    mask = candidates.draw(kept, grid)
    if (view.motion is None and settings.allowed is None) or not kept.any():
        return mask.view(bool)
    if view.motion is not None:
        motion = rescaled(view.motion, (grid.cell, grid.cell))
        mask = cv2.warpAffine(
            mask, motion, mask.shape[::-1], flags=cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE
        )
    if settings.allowed is not None:
        mask &= settings.allowed
    return drop_small_objects(mask, settings.min_area)
