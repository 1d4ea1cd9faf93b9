"""A model, with what ties it to the frames that it was fitted on."""

from dataclasses import dataclass

import numpy as np

from vidsep.core.pixels import Picture
from vidsep.fitting.sampled.draws import sample_pixels
from vidsep.fitting.sampled.later_frames import solve_frame
from vidsep.model.background import Model, View


@dataclass(frozen=True)
class FittedWindow:
    model: Model
    first_index: int
    right: np.ndarray  # (frames, rank): the time factors, as the solver left them
    keyframe_indexes: np.ndarray
    sampled: np.ndarray  # (height, width) bool: the pixels used of the other frames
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


@dataclass(frozen=True, kw_only=True)
class SampledFit(FittedWindow):
    """A fit under `--sample-rate`: no keyframes and no fixed pixels, but a draw from each frame."""

    rate: float
    seed: int
    drawn: int
    solved_rank: int  # the model has one component more: it holds the mean scene apart

    def view(self, picture: Picture) -> View:
        if picture.index - self.first_index < len(self.right):
            return super().view(picture)
        # The next window fades in from this one, whose light must keep up meanwhile.
        places = sample_pixels(self.model.grid.format, picture.index, self.rate, self.seed)
        right = solve_frame(self.model, picture, places, self.right[-1])
        return self.model.view(picture.planes, right, solve=False)

    @property
    def rank(self) -> int:
        return self.solved_rank

    @property
    def observed_pixels(self) -> int:
        return self.drawn

    def observed(self, index: int) -> np.ndarray:
        pixels = np.zeros_like(self.sampled)
        pixels.put(sample_pixels(self.model.grid.format, index, self.rate, self.seed), True)
        return pixels
