"""A model of one frame, which serves until there are enough for a fit."""

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.levels import measure_levels
from vidsep.core.pixels import Planes
from vidsep.fitting.observing.lattice.thumbnails import Lattice
from vidsep.model.background import Model, left_in_cells
from vidsep.model.noise import Noise


def first_model(planes: Planes, lattice: Lattice) -> Model:
    """Rank 1: the frame is the scene, with whatever stands in it. Its noise is yet unknown."""
    format = lattice.format
    lumas = planes[0][lattice.pixels][lattice.usable][None]
    grid = Grid(format, measure_levels(format, lumas, [planes]))
    usable = grid.usable(lattice.ignored)
    left = tuple(
        np.subtract(plane[None], black, dtype=np.float32)
        for plane, black in zip(planes, grid.black, strict=True)
    )
    cell_left = left_in_cells(grid, left)
    noise = Noise(np.zeros((3, *usable.shape)), np.zeros(usable.shape))
    return Model(grid, left, cell_left, np.ones(1, np.float32), noise, usable, None)
