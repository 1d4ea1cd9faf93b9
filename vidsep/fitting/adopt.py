"""Make a model of factors that were found elsewhere: it lacks only what the masks need."""

import numpy as np

from vidsep.core.grid import Grid, lengths
from vidsep.core.pixels import Planes
from vidsep.core.threads import Workers
from vidsep.fitting.noise import Residuals, measure_noise
from vidsep.fitting.observed import leave_out_objects
from vidsep.model.background import Model, left_in_cells, product_in_cells

_FLICKERS, _LEAST_MISFIT = 1.5, 6.0  # times the usual step between frames, and levels
_PIXEL_FRAMES = 7  # of which a pixel's median residual is taken
_MEDIAN_TO_MEAN = 1.18  # of a normal variable's size


def model_of(
    grid: Grid,
    left: Planes,
    plate_right: np.ndarray,
    frames: list[Planes],
    right: np.ndarray,
    usable: np.ndarray,
    workers: Workers,
) -> Model:
    """`frames` are a few whole ones, with the time factors `right`. `usable` is by cell."""
    cell_left, cells = left_in_cells(grid, left), workers.map(grid.cells, frames)
    patches = np.stack([grid.patches(one) for one in cells])
    backgrounds = np.stack([grid.patches(product_in_cells(grid, cell_left, one)) for one in right])
    # What stays from frame to frame is no noise, but something at rest.
    misfits = patches - backgrounds
    flicker = np.median(lengths(np.diff(misfits, axis=0, prepend=misfits[-1:])), axis=0)
    sizes = lengths(misfits)
    usual = np.minimum(_FLICKERS * flicker + _LEAST_MISFIT, np.median(sizes, axis=0))
    trust = (sizes <= usual).astype(np.float32)
    no_traffic = np.zeros(trust.shape[1:], bool)
    observed, _ = leave_out_objects(patches, backgrounds, trust, no_traffic, workers)
    some = np.unique(np.linspace(0, len(frames) - 1, _PIXEL_FRAMES).astype(int))

    def deviation(plane: int) -> np.ndarray:
        values = np.array([frames[k][plane] for k in some], np.float32) - grid.black[plane]
        misfit = values - np.tensordot(right[some], left[plane], 1)
        flicker = np.median(np.abs(np.diff(misfit, axis=0, prepend=misfit[-1:])), axis=0)
        usual = np.minimum(np.median(np.abs(misfit), axis=0), _FLICKERS * flicker)
        return _MEDIAN_TO_MEAN * usual.astype(np.float32)

    deviations = tuple(workers.map(deviation, range(len(left))))
    residuals = Residuals(grid, cells, observed, usable, cell_left, right, deviations)
    return Model(grid, left, cell_left, plate_right, measure_noise(residuals, None), usable, None)
