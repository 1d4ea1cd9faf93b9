"""A model, with what ties it to the frames that it was fitted on."""

from dataclasses import dataclass

import numpy as np

from vidsep.core.pixels import Picture
from vidsep.model.background import Model, View


@dataclass(frozen=True)
class FittedWindow:
    model: Model
    first_index: int
    right: np.ndarray  # (frames, rank): the time factors, as the solver left them
    keyframe_indexes: np.ndarray
    sampled: np.ndarray  # (height, width) bool: the pixels used of the other frames
    guessed: np.ndarray  # by patch: never seen, and filled in from the surroundings
    refines: bool = True  # whether a frame's time factor is solved again, on more of its pixels

    def view(self, picture: Picture) -> View:
        start = self.right[min(picture.index - self.first_index, len(self.right) - 1)]
        return self.model.view(picture.planes, start, solve=self.refines)

    @property
    def rank(self) -> int:
        return len(self.model.cell_left)

    @property
    def observed_pixels(self) -> int:
        whole = len(self.keyframe_indexes)
        return whole * self.sampled.size + (len(self.right) - whole) * int(self.sampled.sum())

    def observed(self, index: int) -> np.ndarray:
        """The pixels of that frame on which the background rests."""
        return self.sampled | (index in self.keyframe_indexes)
