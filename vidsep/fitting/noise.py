"""Measure the scene's noise on the residuals of frames that were read whole."""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.canvas import block_shape, take_canvas
from vidsep.core.grid import Grid, enlarge
from vidsep.core.pixels import Planes
from vidsep.core.threads import Workers
from vidsep.fitting.specks import speck_limits
from vidsep.model.background import product_in_cells
from vidsep.model.cues import (
    COLOUR,
    CUE_MAPS,
    CUES,
    LUMA,
    SMOOTH_LUMA,
    measure_cues,
    soften,
    speck_response,
    subtract,
)
from vidsep.model.noise import Noise
from vidsep.model.noise_maps import LEAF, Measured, greatest_in_cells, noise_maps, scene_edges

_EARLIER_WEIGHT = 6.0  # in keyframes: what the window before counts for
_TYPICAL_WEIGHT = 0.5  # and what the picture's typical noise counts for
_WINSOR = 8  # variances: a larger square counts as this, so a missed object adds little
_POOLING = 1.5  # patches
_SIZE_TO_SIGMA = 1.25  # a normal variable's deviation over its mean absolute value
_MIDDLING_CONTRAST = 60.0  # levels: safe to assume with next to nothing in view
_SQUARE = np.ones((3, 3), np.uint8)
_SPECK = np.ones((7, 7), np.uint8)  # patches: what is left out around a speck is narrower


class Residuals(NamedTuple):
    """Whole frames, and the factors that explain them."""

    grid: Grid
    cells: list[np.ndarray]
    observed: np.ndarray  # (frames, rows, columns) of patches
    usable: np.ndarray  # by cell
    left: Planes
    cell_left: np.ndarray
    right: np.ndarray
    deviations: Planes  # each pixel's mean absolute residual


def measure_noise(
    residuals: Residuals, earlier: np.ndarray | None, workers: Workers
) -> tuple[Noise, np.ndarray]:
    """The noise, and what the next window takes as `earlier`: mean squares in the input's units."""
    grid, frames, observed, usable, left, cell_left, right, deviations = residuals

    everywhere = np.ones(block_shape(usable.shape), np.uint8)

    def measure(cells: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not usable.all():
            cells = np.where(usable, cells, product_in_cells(grid, cell_left, right))
        canvas = take_canvas(CUE_MAPS, usable.shape, everywhere, range(0))
        subtract(canvas, cells, cell_left, right, grid.luma_limits)
        measure_cues(canvas, cells)
        return grid.patches(np.square(canvas.picture(slice(CUES)))), speck_response(canvas)

    squares, responses = map(np.stack, zip(*workers.map(measure, frames, right), strict=True))
    unit = np.float32(grid.levels.step**2)
    variance = _robust_variance(
        squares,
        observed.astype(np.float32),
        len(cell_left),
        None if earlier is None else earlier / unit,
    )
    by = (grid.patch / grid.cell,) * 2
    in_cells = np.stack([enlarge(plane, by, usable.shape) for plane in variance])
    pixel_sigma = _SIZE_TO_SIGMA * greatest_in_cells(grid, deviations) * usable
    pixel_sigma = cv2.dilate(np.maximum(soften(pixel_sigma), np.sqrt(in_cells[LUMA])), _SQUARE)
    large = (cv2.dilate(cv2.erode((~seen).view(np.uint8), _SPECK), LEAF) for seen in observed[::2])
    clear = np.array([enlarge(one, by, usable.shape) == 0 for one in large])
    faint_limits, has_particles = speck_limits(
        responses[::2], clear, scene_edges(cell_left, usable)
    )
    contrast = _object_contrast(squares, variance)
    measured = Measured(in_cells, pixel_sigma, faint_limits, has_particles, contrast)
    return noise_maps(measured, grid, left, cell_left, usable), variance * unit


def _robust_variance(
    squares: np.ndarray, observed: np.ndarray, rank: int, earlier: np.ndarray | None
) -> np.ndarray:
    """squares: (keyframes, cues, rows, columns). Neighbours pool their frames, which may be few."""
    count = observed.sum(axis=0)
    freedom = len(squares) / max(len(squares) - rank, 0.5)  # the fit took some of the noise
    variance = (np.einsum("kyx,kcyx->cyx", observed, np.sqrt(squares)) / (count + 1e-6)) ** 2
    prior, weight = earlier, _EARLIER_WEIGHT
    if prior is None:
        typical = np.median(variance[:, ::3, ::3], axis=(1, 2))[:, None, None]
        prior, weight = freedom * typical, _TYPICAL_WEIGHT
    for _ in range(3):
        limit, total = _WINSOR * variance, np.zeros_like(variance)
        for square, seen in zip(squares, observed, strict=True):
            total += np.minimum(square, limit) * seen
        variance = np.stack([_pooled(plane) for plane in freedom * total + weight * prior])
        variance /= _pooled(count + weight)
    return variance


def _pooled(plane: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(plane, (0, 0), _POOLING)


def _object_contrast(squares: np.ndarray, variance: np.ndarray) -> float:
    """The top tenth of what stands five deviations, and a few levels, clear of the noise."""
    sigma = np.sqrt(variance[SMOOTH_LUMA] + 2)
    excess = np.sqrt(squares[:, SMOOTH_LUMA]) + np.sqrt(squares[:, COLOUR]) - 3 * sigma
    clear_of_noise = excess[excess > 2 * sigma + 4]
    enough = len(clear_of_noise) > excess.size / 2000
    return float(np.quantile(clear_of_noise, 0.9)) if enough else _MIDDLING_CONTRAST
