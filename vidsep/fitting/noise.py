"""Measure the scene's noise on the residuals of frames that were read whole."""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.filters import soften
from vidsep.core.grid import Grid, enlarge, lengths
from vidsep.core.pixels import Planes
from vidsep.fitting.verdicts import Examiner, is_far
from vidsep.model.background import left_in_cells, product_in_cells
from vidsep.model.noise import SIZE_TO_SIGMA, Noise, mean_sizes

_PIXEL_FRAMES = 7  # of which a pixel's median residual is taken
_SQUARE = np.ones((3, 3), np.uint8)


class Residuals(NamedTuple):
    """Whole frames, and what the fit made of them."""

    cells: list[np.ndarray]
    observed: np.ndarray  # (frames, rows, columns) of patches
    right: np.ndarray
    deviations: Planes  # each pixel's mean absolute residual
    shifts: np.ndarray  # as in `Verdicts`


def residuals_of(
    frames: list[Planes], left: Planes, right: np.ndarray, grid: Grid, usable: np.ndarray,
    examiner: Examiner,
) -> Residuals:  # fmt: skip
    """For frames that the fit has not seen whole. `usable` is by patch."""
    cell_left, cells = left_in_cells(grid, left), examiner.workers.map(grid.cells, frames)
    patches = np.stack([grid.patches(one) * usable for one in cells])
    backgrounds = np.stack(
        [grid.patches(product_in_cells(grid, cell_left, one)) * usable for one in right]
    )
    sizes = lengths(patches - backgrounds)
    # What stays from frame to frame is no noise, but something at rest.
    steps = np.abs(np.diff(sizes, axis=0, prepend=sizes[-1:]))
    trust = ~is_far(sizes, np.sort(steps, axis=0)[len(sizes) // 4])
    verdicts = examiner.examine(patches, backgrounds, trust)
    some = np.unique(np.linspace(0, len(frames) - 1, _PIXEL_FRAMES).astype(int))

    def deviation(plane: int) -> np.ndarray:
        values = np.array([frames[k][plane] for k in some], np.float32) - grid.black[plane]
        misfits = values - np.tensordot(right[some], left[plane], 1)
        steps = np.diff(misfits, axis=0, prepend=misfits[-1:])
        return np.minimum(*(np.median(np.abs(one), axis=0) for one in (misfits, steps))).astype(
            "f4"
        )

    deviations = tuple(examiner.workers.map(deviation, range(len(left))))
    return Residuals(
        cells, ~(verdicts.hidden | verdicts.shadows), right, deviations, verdicts.shifts
    )


def measure_noise(
    residuals: Residuals, grid: Grid, cell_left: np.ndarray, usable: np.ndarray,
    earlier: np.ndarray | None,
) -> Noise:  # fmt: skip
    """`usable` is by cell. `earlier` is `Noise.sizes` of a known scene, in the input's units."""
    frames, observed, right, deviations, shifts = residuals
    (rows, columns), by = usable.shape, grid.patch // grid.cell
    seen = observed.repeat(by, axis=1).repeat(by, axis=2)[:, :rows, :columns] & usable
    misfits = (
        (cells - product_in_cells(grid, cell_left, factor)) * usable
        for cells, factor in zip(frames, right, strict=True)
    )
    if earlier is not None:
        earlier = earlier / np.float32(grid.levels.step)
    sizes = mean_sizes(zip(misfits, seen, strict=True), len(cell_left), earlier)
    # No component follows a part of the scene that has shifted, so the noise must cover it.
    shifts = enlarge(cv2.dilate(shifts, _SQUARE), (by, by), (rows, columns))
    sizes[:2] = np.maximum(sizes[:2], shifts)
    pixel_sizes = np.maximum(soften(_greatest_in_cells(grid, deviations) * usable), sizes[1])
    return Noise(sizes, SIZE_TO_SIGMA * cv2.dilate(pixel_sizes, _SQUARE))


def _greatest_in_cells(grid: Grid, planes: Planes) -> np.ndarray:
    """The greatest of the planes' means over each cell, in levels."""
    means = np.empty((len(planes), *grid.shape(grid.cell)), np.float32)
    for plane, step, out in zip(planes, grid.format.plane_steps, means, strict=True):
        grid.reduce(plane, step, out)
    return grid.plane_gain * means.max(axis=0)
