"""Decide how far each cell of the background moves towards a frame, between fits."""

import cv2
import numpy as np

from vidsep.core.grid import lengths
from vidsep.fitting.live.ghosts import GhostFinder
from vidsep.fitting.live.sighting import Sighting
from vidsep.model.background import View

STEP = 4  # frames between steps: neighbours tell little more, and a step costs as much as a mask
_MEMORY = 50  # frames over which the background follows the scene
_OUTLIER = 3.0  # deviations: a larger change pulls no harder, so a missed object leaves no trail
_BELIEVED = 30  # frames for which a place must have shown the background, for a fit to keep it
_LEAST_MOTION, _MOTION_IN_NOISE = 12.0, 3.0  # levels, and deviations: less is no motion
_MARGIN = np.ones((7, 7), np.uint8)  # cells around an object, for its blur and its shadow's edge


class Follower:
    """`shape` is that of the cells. A `trusted` scene is believed from the start."""

    def __init__(self, shape: tuple[int, ...], *, trusted: bool) -> None:
        self._ghosts = GhostFinder(shape)
        self._shown = np.full(shape, _BELIEVED * trusted, np.float32)  # frames
        self._rested = np.zeros(shape, np.float32)  # as a share of the time allowed
        self._covered = np.zeros(shape, bool)  # at the last step
        self._before: np.ndarray | None = None  # the cells at the last step
        # What appears with a new light may be a lamp or its beam, so the next fit is left to judge.
        self._came_with_light = np.zeros(shape, bool)
        self.resting = np.zeros(shape, bool)  # the things that kept still during that step

    @property
    def belief(self) -> np.ndarray:
        """By cell: 1 or more where the background has shown for long enough."""
        return self._shown / _BELIEVED * ~self._came_with_light

    def step(
        self, sighting: Sighting, passed: float, rate: float | None, *, settling: bool
    ) -> np.ndarray:
        """Each cell's share: 0 behind an object, and 1 where the frame replaces the background.

        `passed` is the time since the last step, as a share of that for which things may rest.
        `rate` is the user's share for one frame. `settling` tells that the light has just changed.
        """
        view, still = sighting.view, self._still(sighting.view)
        ghosts, covered = self._ghosts.look(sighting, still), with_margin(sighting.things)
        if settling:
            self._came_with_light |= ~self._covered
        self._came_with_light &= covered
        self.resting = sighting.things & still & ~self._ghosts.suspects & ~self._came_with_light
        self._shown += np.float32(STEP) * ~covered
        # Only what was there at both ends has rested through the step, which may span an outage.
        passed = max(passed, STEP * (rate or 0))
        self._rested += np.float32(passed) * self._covered
        absorbed = covered & (self._rested >= 1)
        self._covered = covered & ~absorbed
        self._rested *= self._covered

        limit = _OUTLIER * view.model.noise.sigma
        shares = limit / np.maximum(sighting.distance, limit)
        shares *= np.float32(1 - (1 - (rate or 1 / _MEMORY)) ** STEP) * ~covered
        shares *= ~sighting.shadows  # or someone who waits would leave theirs behind
        shares[absorbed | ghosts] = 1
        if view.usable is not None:
            shares *= view.usable
        return shares

    def _still(self, view: View) -> np.ndarray:
        before, self._before = self._before, view.cells
        if before is None:
            return np.zeros_like(self.resting)
        limit = np.maximum(_MOTION_IN_NOISE * view.model.noise.sigma, _LEAST_MOTION)
        return lengths(view.cells - before) < limit


def with_margin(cells: np.ndarray) -> np.ndarray:
    return cv2.dilate(cells.view(np.uint8), _MARGIN) > 0
