"""The time factor of a frame that came after its model's window, from that frame's samples."""

import numpy as np

from vidsep.core.pixels import Picture
from vidsep.model.background import Model
from vidsep.solver.dense_solves import solve_column

_MOST_SAMPLES = 2000  # more would only cost time
_NOISE = 2.0  # levels, at the least
_FIXED = 1e8  # the first component is the scene itself, whose time factor is 1
_START_ERROR = 1.0  # of a component's usual size


def solve_frame(
    model: Model, picture: Picture, places: np.ndarray, start: np.ndarray
) -> np.ndarray:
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
