"""Measure the scene's noise on the residuals of frames that were read whole."""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.filters import soften
from vidsep.core.grid import Grid
from vidsep.core.pixels import Planes
from vidsep.model.background import product_in_cells
from vidsep.model.noise import SIZE_TO_SIGMA, Noise, mean_sizes

_SQUARE = np.ones((3, 3), np.uint8)


class Residuals(NamedTuple):
    """Whole frames, and the factors that explain them."""

    grid: Grid
    cells: list[np.ndarray]
    observed: np.ndarray  # (frames, rows, columns) of patches
    usable: np.ndarray  # by cell
    cell_left: np.ndarray
    right: np.ndarray
    deviations: Planes  # each pixel's mean absolute residual


def measure_noise(residuals: Residuals, earlier: np.ndarray | None) -> Noise:
    """`earlier` is `Noise.sizes` of the window before, in the input's units."""
    grid, frames, observed, usable, cell_left, right, deviations = residuals
    (rows, columns), by = usable.shape, grid.patch // grid.cell
    seen = observed.repeat(by, axis=1).repeat(by, axis=2)[:, :rows, :columns] & usable
    misfits = (
        (cells - product_in_cells(grid, cell_left, factor)) * usable
        for cells, factor in zip(frames, right, strict=True)
    )
    if earlier is not None:
        earlier = earlier / np.float32(grid.levels.step)
    sizes = mean_sizes(zip(misfits, seen, strict=True), len(cell_left), earlier)
    pixel_sizes = np.maximum(soften(_greatest_in_cells(grid, deviations) * usable), sizes[1])
    return Noise(sizes, SIZE_TO_SIGMA * cv2.dilate(pixel_sizes, _SQUARE))


def _greatest_in_cells(grid: Grid, planes: Planes) -> np.ndarray:
    """The greatest of the planes' means over each cell, in levels."""
    means = np.empty((len(planes), *grid.shape(grid.cell)), np.float32)
    for plane, step, out in zip(planes, grid.format.plane_steps, means, strict=True):
        grid.reduce(plane, step, out)
    return grid.plane_gain * means.max(axis=0)
