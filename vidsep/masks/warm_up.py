"""Compile the masks' kernels, by finding a square in a made-up frame."""

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.levels import Levels
from vidsep.core.pixels import PixelFormat
from vidsep.masks.candidates import Candidates
from vidsep.masks.detect import MaskSettings, find_candidates
from vidsep.model.background import Model, View
from vidsep.model.cues import CUES
from vidsep.model.noise import Noise

_SIDE = 64  # pixels: the square is too small to be taken for light


def warm_up() -> Candidates:
    def flat(value: float, *count: int) -> np.ndarray:
        return np.full((*count, _SIDE, _SIDE), value, np.float32)

    levels = Levels(1.0, 0.0, 0.0, 255.0, (0.0, 255.0))
    grid = Grid(PixelFormat(_SIDE, _SIDE, "grey", np.dtype(np.uint8)), levels)
    noise = Noise(
        sigma=flat(2, CUES), pixel_sigma=flat(2), relief=flat(0), restless=flat(0),
        stirring=flat(0), swing=flat(0, 2), reach=flat(0, 2), bold_limit=flat(30),
        faint_limits=flat(9, 2), has_particles=True, contrast=60.0,
    )  # fmt: skip
    right, cells = np.ones(1, np.float32), flat(0, 3)
    model = Model(grid, (flat(0, 1),), flat(0, 1, 3), right, noise, flat(1) > 0, None)
    cells[0, 8:16, 8:16] = 100
    view = View(model, (cells[0].astype(np.uint8),), cells, right, None, None)
    return find_candidates(view, MaskSettings(1.0, 4, None))


if __name__ == "__main__":
    warm_up()
