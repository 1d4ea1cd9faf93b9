"""A frame with its objects, and what learning needs to know of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.fitting.online.outlines import find_faults
from vidsep.model.background import View

_STRIDE = np.ones((9, 9), np.uint8)  # cells: how far an object may move by the next frame


@dataclass(frozen=True)
class Sighting:
    """Each map is by cell, and made on first use, since most frames need none."""

    view: View
    draw: Callable[[], np.ndarray]  # the mask as uint8, in the scene's coordinates

    @cached_property
    def background(self) -> np.ndarray:
        return self.view.background_cells()

    @cached_property
    def distance(self) -> np.ndarray:
        """From the background, in levels."""
        return lengths(self.view.cells - self.background)

    @cached_property
    def objects(self) -> np.ndarray:
        cover = np.empty(self.view.cells.shape[1:], np.float32)
        self.view.model.grid.reduce(self.draw(), (1, 1), cover)
        return cover > 0

    @cached_property
    def things(self) -> np.ndarray:
        """The objects that have an outline of their own."""
        objects = self.objects
        if not objects.any():
            return objects
        return objects & ~find_faults(objects, objects, self.view.cells, self.background)

    def hidden_next(self) -> np.ndarray:
        """Where the next frame may not show the scene."""
        return cv2.dilate(self.things.view(np.uint8), _STRIDE) > 0
