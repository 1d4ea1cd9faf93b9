"""A frame with its objects, and what learning needs to know of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.core.labels import label
from vidsep.fitting.verdicts import outlined_in_scene
from vidsep.model.background import View

_SURROUNDINGS = np.ones((7, 7), np.uint8)  # cells
_STANDS_OUT = 2.0  # times the mean distance of those from the background
_STRIDE = np.ones((9, 9), np.uint8)  # cells: how far an object may move by the next frame


@dataclass(frozen=True)
class Sighting:
    """Each map is by cell, and made on first use, since most frames need none."""

    view: View
    draw: Callable[[], np.ndarray]  # the mask as uint8, in the scene's coordinates
    shadow_odds: Callable[[], np.ndarray]  # the network's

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
    def shadows(self) -> np.ndarray:
        return self.shadow_odds() > 0

    @cached_property
    def things(self) -> np.ndarray:
        """The objects that stand out of their surroundings, unlike waves, and are no ghosts."""
        objects = self.objects
        if not objects.any():
            return objects
        count, labels = label(cv2.dilate(objects.view(np.uint8), _SURROUNDINGS))
        inside, around = (
            np.bincount(labels[part], self.distance[part], count)
            / np.maximum(np.bincount(labels[part], minlength=count), 1)
            for part in (objects, (labels > 0) & ~objects & ~self.shadows)
        )
        ghosts = outlined_in_scene(objects, self.view.cells, self.background)
        return objects & ~ghosts & (inside > _STANDS_OUT * around).take(labels)

    def hidden_next(self) -> np.ndarray:
        """Where the next frame may not show the scene."""
        return cv2.dilate(self.objects.view(np.uint8), _STRIDE) > 0
