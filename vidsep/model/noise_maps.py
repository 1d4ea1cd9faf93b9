"""From what was measured of a scene's noise to the maps by which frames are judged, and back.

A saved model holds only the measurements, so the floors here may change without dating it.
"""

from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.pixels import Planes
from vidsep.model.background import Model
from vidsep.model.cues import LUMA, SMOOTH_LUMA, slope, soften
from vidsep.model.noise import Noise

# For each cue: the variance of rounding, in levels squared, and the cells by which edges quiver.
_ROUNDING = np.array([1.5, 0.7, 0.5, 0.2, 2.0], np.float32)[:, None, None]
_QUIVER = np.array([0.2, 0.15, 0, 0.1, 0.3], np.float32)[:, None, None]
_SOFTENED_NOISE = 0.1  # of a sensor's variance survives softening
_RESTLESS = 3.5  # levels of motion at which restlessness begins; it is full at twice that
_STIRRING = 0.25  # of full restlessness
_BOLD_FLOOR, _BOLD_SIGMAS, _BOLD_OF_RELIEF = 20, 6, 0.4  # levels, deviations, and a share
_SQUARE = np.ones((3, 3), np.uint8)
LEAF, _BRANCH = np.ones((11, 11), np.uint8), np.ones((21, 21), np.uint8)  # cells of swing


class Measured(NamedTuple):
    """By cell and in levels. All but the first are as in `Noise`."""

    variance: np.ndarray  # of each cue, without its floor
    pixel_sigma: np.ndarray
    faint_limits: np.ndarray
    has_particles: bool
    contrast: float


def noise_maps(
    measured: Measured, grid: Grid, left: Planes, cell_left: np.ndarray, usable: np.ndarray
) -> Noise:
    variance, pixel_sigma = measured.variance, measured.pixel_sigma
    restless, scene = _restlessness(variance), cell_left[0, 0] * usable
    relief = cv2.morphologyEx(left[0][0], cv2.MORPH_GRADIENT, _SQUARE)
    relief = greatest_in_cells(grid, (relief,)) * usable
    stirred = np.maximum(pixel_sigma, restless * cv2.dilate(pixel_sigma, LEAF))
    return Noise(
        sigma=np.sqrt(variance + _ROUNDING + (_QUIVER * scene_edges(cell_left, usable)) ** 2),
        pixel_sigma=pixel_sigma,
        relief=relief,
        restless=restless,
        stirring=cv2.dilate(np.minimum(restless / _STIRRING, 1), LEAF),
        swing=_range_around(scene, LEAF),
        reach=_range_around(scene, _BRANCH),
        bold_limit=np.sqrt(
            _BOLD_FLOOR**2 + (_BOLD_SIGMAS * stirred) ** 2 + (_BOLD_OF_RELIEF * relief) ** 2
        ),
        faint_limits=measured.faint_limits,
        has_particles=measured.has_particles,
        contrast=measured.contrast,
    )


def measured_in(model: Model) -> Measured:
    """The inverse of `noise_maps`."""
    noise = model.noise
    floors = _ROUNDING + (_QUIVER * scene_edges(model.cell_left, model.usable)) ** 2
    variance = np.maximum(noise.sigma**2 - floors, 0)
    return Measured(
        variance, noise.pixel_sigma, noise.faint_limits, noise.has_particles, noise.contrast
    )


def scene_edges(cell_left: np.ndarray, usable: np.ndarray) -> np.ndarray:
    return soften(slope(cell_left[0, 0] * usable))


def greatest_in_cells(grid: Grid, planes: Planes) -> np.ndarray:
    """The greatest of the planes' means over each cell, in levels."""
    means = np.empty((len(planes), *grid.shape(grid.cell)), np.float32)
    for plane, step, out in zip(planes, grid.format.plane_steps, means, strict=False):
        grid.reduce(plane, step, out)
    return grid.plane_gain * means.max(axis=0)


def _range_around(scene: np.ndarray, reach: np.ndarray) -> np.ndarray:
    return np.stack([scene - cv2.erode(scene, reach), cv2.dilate(scene, reach) - scene])


def _restlessness(variance: np.ndarray) -> np.ndarray:
    """Sensor noise loses most of its variance when softened. What survives that is motion."""
    motion = np.sqrt(np.maximum(variance[SMOOTH_LUMA] - _SOFTENED_NOISE * variance[LUMA], 0))
    return np.clip(cv2.blur(motion, _BRANCH.shape) / _RESTLESS - 1, 0, 1)
