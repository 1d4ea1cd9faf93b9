"""The empty scene in a light that the model lacks, from the one frame that shows it."""

import cv2
import numpy as np

from vidsep.core.grid import enlarge
from vidsep.core.levels import CLIPPED
from vidsep.core.pixels import Planes
from vidsep.fitting.light.matching import match_light
from vidsep.fitting.verdicts import Judge
from vidsep.model.background import View

_GAPS = np.ones((5, 5), np.uint8)  # patches of an object that match by chance, or are its blur


def scene_in_new_light(view: View, hidden: np.ndarray, judge: Judge) -> Planes:
    """The frame itself, but behind objects the old background, put into its light.

    `hidden` marks the cells of the objects that are known.
    """
    grid = view.model.grid
    frame, scene = grid.patches(view.cells), grid.patches(view.background_cells())
    clear = grid.patches((hidden | ~view.model.usable)[None].astype(np.float32)) == 0
    relit = match_light(scene[None], frame[None], None, clear, blur=False)[0]
    np.clip(relit[0], min(frame[0].min(), 0), frame[0].max(), out=relit[0])  # as the sensor did
    by = grid.patch // grid.cell
    # Others may have come with the light. Where the sensor glared, anything may come to light.
    residual = (frame - relit) * clear * (scene[0] < grid.luma_limits[1] - CLIPPED)
    noise = np.full_like(frame, np.median(np.abs(residual[0, ::4, ::4])))
    arrivals = judge(frame, [residual], 0, noise, grid.patch)[0] > 0
    arrivals = cv2.dilate(arrivals.view(np.uint8), _GAPS)
    hidden = hidden | (enlarge(arrivals, (by, by), hidden.shape) > 0)
    planes = tuple(plane.astype(np.float32) for plane in view.planes)
    if not hidden.any():
        return planes
    change = np.einsum("pc,cyx->pyx", np.linalg.pinv(grid.to_levels), relit - scene)
    old = view.model.planes(view.right, np.dtype(np.float32))
    for plane, was, extra, step in zip(planes, old, change, grid.format.plane_steps, strict=True):
        rows, columns = (
            np.arange(size) * by // grid.cell for size, by in zip(plane.shape, step, strict=True)
        )
        was += enlarge(extra, (grid.patch / step[0], grid.patch / step[1]), plane.shape)
        np.copyto(plane, was, where=hidden[rows][:, columns])
    return planes
