"""Measure the scene's noise on the keyframes' residuals."""

import cv2
import numpy as np

from vidsep.core.grid import Grid, combine, enlarge
from vidsep.core.pixels import Planes
from vidsep.core.threads import Workers
from vidsep.fitting.completion import PatchFit
from vidsep.fitting.keyframes import Keyframes
from vidsep.model.cues import COLOUR, LUMA, SMOOTH_LUMA, TEXTURE, measure_cues, slope, soften
from vidsep.model.noise import Noise

_EARLIER_WEIGHT = 6.0  # in keyframes: what the window before counts for
_TYPICAL_WEIGHT = 0.5  # and what the picture's typical noise counts for
_WINSOR = 8  # variances: a larger square counts as this, so a missed object adds little
_SQUARE = np.ones((3, 3), np.uint8)
_REACH = np.ones((11, 11), np.uint8)


def measure_noise(
    keyframes: Keyframes,
    fit: PatchFit,
    left: Planes,
    cell_left: np.ndarray,
    deviations: Planes,
    earlier: np.ndarray | None,
    workers: Workers,
) -> Noise:
    """`deviations` are each pixel's mean absolute residual. `earlier` is a window's `measured`."""
    grid, usable = keyframes.grid, keyframes.usable_cells

    def squared_cues(cells: np.ndarray, right: np.ndarray) -> np.ndarray:
        background = np.empty_like(cells)
        combine(cell_left, right, background)
        sizes = measure_cues(
            cells if usable.all() else np.where(usable, cells, background), background
        ).sizes
        return grid.patches(np.square(sizes, out=sizes))

    squares = np.stack(
        workers.map(squared_cues, keyframes.cells[keyframes.frames], fit.right[keyframes.frames])
    )
    observed = fit.observed[keyframes.frames].astype(np.float32)
    if earlier is not None:
        earlier = earlier / np.float32(grid.level**2)
    variance = _robust_variance(squares, observed, len(cell_left), earlier)
    by = (grid.patch / grid.cell,) * 2
    in_cells = np.stack([enlarge(plane, by, usable.shape) for plane in variance])
    own = np.sqrt(in_cells[LUMA])
    restless, scene = _restlessness(in_cells), cell_left[0, 0] * usable
    swing = np.stack([scene - cv2.erode(scene, _REACH), cv2.dilate(scene, _REACH) - scene])

    # No footage is cleaner than its rounding, and edges quiver by a fraction of a cell.
    edge = soften(slope(scene))
    in_cells[LUMA] += 4 + (0.2 * edge) ** 2
    in_cells[SMOOTH_LUMA] += 2 + (0.15 * edge) ** 2
    in_cells[COLOUR] += 1
    in_cells[TEXTURE] += 0.5 + (0.1 * edge) ** 2

    # A normal variable's deviation is 1.25 times its mean absolute value.
    pixel_sigma = 1.25 * _greatest_in_cells(grid, deviations) * usable
    pixel_sigma = cv2.dilate(np.maximum(soften(pixel_sigma), own), _SQUARE)
    relief = _greatest_in_cells(grid, (cv2.morphologyEx(left[0][0], cv2.MORPH_GRADIENT, _SQUARE),))
    stirred = np.maximum(pixel_sigma, restless * cv2.dilate(pixel_sigma, _REACH))
    speck_limit = np.sqrt(20**2 + (6 * stirred) ** 2 + (0.4 * relief * usable) ** 2)
    return Noise(
        variance * np.float32(grid.level**2), np.sqrt(in_cells), restless, swing, pixel_sigma,
        speck_limit, _object_contrast(squares, variance),
    )  # fmt: skip


def _robust_variance(
    squares: np.ndarray, observed: np.ndarray, rank: int, earlier: np.ndarray | None
) -> np.ndarray:
    """squares: (keyframes, 4, rows, columns). Neighbours workers their frames, which may be few."""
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
    return cv2.GaussianBlur(plane, (0, 0), 1.5)


def _restlessness(variance: np.ndarray) -> np.ndarray:
    """Sensor noise loses most of its variance when softened. What survives that is motion."""
    motion = np.sqrt(np.maximum(variance[SMOOTH_LUMA] - 0.1 * variance[LUMA], 0))
    return np.clip(cv2.blur(motion, (21, 21)) / 3.5 - 1, 0, 1)


def _greatest_in_cells(grid: Grid, planes: Planes) -> np.ndarray:
    means = np.empty((len(planes), *grid.shape(grid.cell)), np.float32)
    for plane, step, out in zip(planes, grid.format.plane_steps, means, strict=False):
        grid.reduce(plane, step, out)
    return grid.plane_gain * means.max(axis=0)


def _object_contrast(squares: np.ndarray, variance: np.ndarray) -> float:
    sigma = np.sqrt(variance[SMOOTH_LUMA] + 2)
    excess = np.sqrt(squares[:, SMOOTH_LUMA]) + np.sqrt(squares[:, COLOUR]) - 3 * sigma
    clear_of_noise = excess[excess > 2 * sigma + 4]
    # With next to nothing in view there is no telling, and a middling contrast is safe.
    enough = len(clear_of_noise) > excess.size / 2000
    return float(np.quantile(clear_of_noise, 0.9)) if enough else 60.0
