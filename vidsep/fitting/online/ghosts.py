"""Find the objects that are really holes, left by something that the background still holds."""

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.fitting.ghosts import uncovered_scene
from vidsep.model.background import View
from vidsep.model.cues import LUMA

_LEAST_CHANGE, _CHANGE_IN_NOISE = 12.0, 3.0  # levels, and deviations
_WITNESSES = 2  # looks in a row
_SQUARE = np.ones((3, 3), np.uint8)


class GhostFinder:
    def __init__(self) -> None:
        self._before: np.ndarray | None = None
        self._votes: np.ndarray | int = 0

    def look(self, view: View, objects: np.ndarray) -> np.ndarray:
        """The cells that show the scene behind a ghost. `objects` is by cell."""
        grid = view.model.grid
        before, frame = self._before, grid.patches(view.cells)
        self._before = frame
        if before is None or not objects.any():
            self._votes = 0
            return np.zeros_like(objects)
        scene = grid.patches(view.background_cells())
        sigma = grid.patches(view.model.noise.sigma[LUMA][None])[0]
        threshold = np.maximum(_CHANGE_IN_NOISE * sigma, np.float32(_LEAST_CHANGE))
        moving = lengths(frame - before) > threshold
        found = uncovered_scene(frame[None], moving[None], scene, threshold)[0]
        self._votes = (self._votes + found) * (found > 0)
        ghosts = cv2.dilate((self._votes > _WITNESSES).view(np.uint8), _SQUARE) & ~moving
        by = grid.patch // grid.cell
        rows, columns = objects.shape
        return ghosts.repeat(by, axis=0).repeat(by, axis=1)[:rows, :columns] > 0
