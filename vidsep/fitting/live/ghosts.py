"""Find where the background is wrong and the frames are right: ghosts, and light that it lacks."""

import cv2
import numpy as np

from vidsep.core.labels import label
from vidsep.fitting.live.sighting import Sighting
from vidsep.fitting.verdicts import is_far, outlined_in_scene

_WITNESSES = 2  # looks in a row; one may catch an object whose outline is blurred
_TRACE = 0.25  # of the contrast of whatever was last there, at the most
_FADE = np.float32(0.95)  # of that contrast is remembered at each look: half after two seconds
_RIM = np.ones((5, 5), np.uint8)  # cells: a ghost's faint edge lies outside its mask


class GhostFinder:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._votes = np.zeros(shape, np.uint8)
        self._strongest = np.zeros(shape, np.float32)  # the greatest distance of late

    @property
    def suspects(self) -> np.ndarray:
        """The cells that the last look took for a ghost's."""
        return self._votes > 0

    def look(self, sighting: Sighting, still: np.ndarray) -> np.ndarray:
        """The cells in which this frame should replace the background."""
        objects = sighting.objects
        self._strongest = np.maximum(_FADE * self._strongest, sighting.distance)
        # The masks leave out small ghosts, which must be mended all the same.
        view = sighting.view
        unsure = objects | is_far(sighting.distance, view.model.noise.sigma)
        # An object that is leaving its ghost still touches it, so still parts are judged apart.
        faults = outlined_in_scene(unsure & still, view.cells, sighting.background)
        if objects.any():
            faults |= objects & still & (~sighting.things | self._traces(sighting))
        self._votes = (np.minimum(self._votes, _WITNESSES) + 1) * faults
        ghosts = self._votes >= _WITNESSES
        return ghosts | ((cv2.dilate(ghosts.view(np.uint8), _RIM) > 0) & still & ~unsure)

    def _traces(self, sighting: Sighting) -> np.ndarray:
        """The faint blobs that something far stronger left: a paper moved, a cushion dented."""
        objects = sighting.objects
        count, labels = label(objects)
        now, before = (
            np.bincount(labels[objects], values[objects], count)
            for values in (sighting.distance, self._strongest)
        )
        faint = now < _TRACE * before
        return faint.take(labels) if faint.any() else np.zeros_like(objects)
