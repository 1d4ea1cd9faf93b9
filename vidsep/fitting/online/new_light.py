"""The empty scene in a light that the model lacks, from the one frame that shows it."""

import cv2
import numpy as np

from vidsep.core.grid import enlarge, lengths
from vidsep.core.levels import CLIPPED
from vidsep.core.pixels import Planes
from vidsep.fitting.light import match_light
from vidsep.fitting.online.outlines import find_faults
from vidsep.fitting.texture import BLOCK
from vidsep.model.background import View

_UNLIKE = 25.0  # levels from the relit scene: lamps and shadows seldom leave so much
_GAPS = np.ones((5, 5), np.uint8)  # patches of an object that match by chance, or are its blur


def scene_in_new_light(view: View, hidden: np.ndarray) -> Planes:
    """The frame itself, but behind objects the old background, put into its light.

    `hidden` marks the cells of the objects that are known. Others may have come with the light.
    """
    grid = view.model.grid
    frame, scene = grid.patches(view.cells), grid.patches(view.background_cells())
    clear = grid.patches((hidden | ~view.model.usable)[None].astype(np.float32)) == 0
    trust = np.ones((*(-(-size // BLOCK) for size in clear.shape[1:]), 1), np.float32)
    relit = match_light(scene[None], frame[None], trust, clear, blur=False)[0]
    np.clip(relit[0], min(frame[0].min(), 0), frame[0].max(), out=relit[0])  # as the sensor did
    by = grid.patch // grid.cell
    glared = scene[0] > grid.luma_limits[1] - CLIPPED
    hidden = hidden | (enlarge(_arrivals(frame, relit, glared), (by, by), hidden.shape) > 0)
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


def _arrivals(frame: np.ndarray, relit: np.ndarray, glared: np.ndarray) -> np.ndarray:
    """1 around what the light does not explain, and has an outline of its own.

    Where the sensor `glared`, the scene was never seen, so anything may come to light.
    """
    unlike = ((lengths(frame - relit) > _UNLIKE) & ~glared).view(np.uint8)
    unlike = cv2.morphologyEx(unlike, cv2.MORPH_CLOSE, _GAPS) > 0
    things = unlike & ~find_faults(unlike, unlike, frame, relit)
    return cv2.dilate(things.view(np.uint8), _GAPS)
