"""What a fit to independent draws leaves."""

from dataclasses import dataclass

import numpy as np

from vidsep.core.pixels import Picture
from vidsep.fitting.fitted import FittedWindow
from vidsep.fitting.observing.draws.sampler import sample_pixels
from vidsep.model.background import Model, View
from vidsep.solver.dense_solves import solve_column

_MOST_SAMPLES = 2000  # more would only cost time
_NOISE = 2.0  # levels, at the least
_FIXED = 1e8  # the first component is the scene itself, whose time factor is 1
_START_ERROR = 1.0  # of a component's usual size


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
        right = _solve_frame(self.model, picture, places, self.right[-1])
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


def _solve_frame(
    model: Model, picture: Picture, places: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """The time factor of a frame that came after the window, from its own samples."""
    grid = model.grid
    y, x = np.divmod(places[:: len(places) // _MOST_SAMPLES + 1], grid.format.width)
    usable = model.usable[y // grid.cell, x // grid.cell]
    y, x, right = y[usable], x[usable], start.copy()
    left, values = np.zeros((len(start), 3, len(y)), "f4"), np.zeros((3, len(y)), "f4")
    for plane, (rows, columns) in enumerate(grid.format.plane_steps):
        left[:, plane] = model.left[plane][:, y // rows, x // columns]
        values[plane] = picture.planes[plane][y // rows, x // columns]
        values[plane] -= grid.black[plane]
    pull = np.array([_FIXED] + [_START_ERROR**-2] * (len(start) - 1))
    solve_column(left, values, np.full(len(y), grid.plane_gain / _NOISE), right, pull)
    return right
