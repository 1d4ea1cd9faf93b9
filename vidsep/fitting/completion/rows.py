"""Line 8 of Algorithm 1 for every patch and every pixel, from the keyframes' time factors."""

from dataclasses import dataclass

import numpy as np

from vidsep.core.grid import enlarge
from vidsep.core.levels import CLIPPED
from vidsep.core.pixels import Planes
from vidsep.core.threads import Workers
from vidsep.fitting.completion.time_factors import TimeFactors
from vidsep.fitting.keyframes import Keyframes
from vidsep.solver.dense_solves import solve_rows

_BAND_SAMPLES = 16_384  # of each keyframe: together they stay in the cache
_LEAST_OUTLIER = 1.5  # levels
_OUTLIER_OF_LIGHT = 1.5  # times a frame's change of light: the start is less sure of such a frame


@dataclass(frozen=True)
class PatchFit:
    """The completion at the size of patches, which settles the observed set and the rank."""

    left: np.ndarray  # (rank, 3, rows, columns)
    right: np.ndarray  # (keyframes, rank), each component with a mean square of 1
    observed: np.ndarray  # (keyframes, rows, columns) bool
    weights: np.ndarray  # the same as numbers, with a trace of the mosaic where none is observed
    shadows: np.ndarray  # like `observed`. The fit may need them for light, but they are no noise
    guessed: np.ndarray  # (rows, columns) bool: filled in from the surroundings
    shifts: np.ndarray  # (rows, columns): the residual where the scene has shifted, in levels
    factors: TimeFactors  # of every column of the matrix, and not the keyframes alone


def light_changes(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """For each column, the root mean square of its background less the mean one, in levels."""
    some = left[1:, :, ::4, ::4].reshape(len(left) - 1, left[0, :, ::4, ::4].size)
    gram = some @ some.T * (3 / some.shape[1])
    return np.sqrt(np.maximum(np.sum(right[:, 1:] @ gram * right[:, 1:], axis=1), 0))


def _outlier_floors(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return (_LEAST_OUTLIER + _OUTLIER_OF_LIGHT * light_changes(left, right)).astype(np.float32)


def fit_pixels(keyframes: Keyframes, fit: PatchFit, workers: Workers) -> tuple[Planes, Planes]:
    """For each plane, the left factor (rank, height, width) and the mean absolute residual."""
    grid = keyframes.grid
    starts = np.einsum("pc,acyx->payx", np.linalg.pinv(grid.to_levels), fit.left)
    lefts, deviations = [], []
    for number, (start, step) in enumerate(zip(starts, grid.format.plane_steps, strict=True)):
        shape = keyframes.planes[0][number].shape
        by = grid.patch / step[0], grid.patch / step[1]
        left = np.stack(
            workers.map(lambda part, by=by, shape=shape: enlarge(part, by, shape), start)
        )
        deviations.append(_solve_plane(keyframes, fit, number, left, workers))
        lefts.append(left)
    return tuple(lefts), tuple(deviations)


def _pull(rank: int) -> np.ndarray:
    """Where the scene is seldom seen, its changes of light stay as they started."""
    return np.array([1e-6] + [1.0] * (rank - 1), np.float32)


def solve_patch_rows(
    patches: np.ndarray, weights: np.ndarray, right: np.ndarray, left: np.ndarray, ceiling: float
) -> None:
    count, _, rows, columns = patches.shape
    solve_rows(
        patches.reshape(count, -1, columns), weights, np.tile(np.arange(rows), 3), right,
        _pull(len(left)), _outlier_floors(left, right), np.float32(ceiling),
        left.reshape(len(left), -1, columns),
        np.empty((3 * rows, columns), np.float32),
    )  # fmt: skip


def _solve_plane(
    keyframes: Keyframes, fit: PatchFit, number: int, left: np.ndarray, workers: Workers
) -> np.ndarray:
    """Solve `left` in place, in bands of rows small enough to stay in the cache."""
    grid, (_, height, width) = keyframes.grid, left.shape
    step = grid.format.plane_steps[number]
    patch_rows = np.arange(height) * step[0] // grid.patch
    patch_columns = np.arange(width) * step[1] // grid.patch
    band = -(-_BAND_SAMPLES // (width * grid.patch)) * grid.patch
    deviation = np.empty((height, width), np.float32)
    ceiling = np.float32(grid.limits[number][1] - grid.black[number] - CLIPPED / grid.plane_gain)
    floors = _outlier_floors(fit.left, fit.right) / np.float32(grid.plane_gain)
    black = np.float32(grid.black[number])

    def solve_band(top: int) -> None:
        rows = slice(top, top + band)
        runs = patch_rows[rows]
        values = np.stack([planes[number][rows] for planes in keyframes.planes], dtype=np.float32)
        values -= black
        weights = fit.weights[:, runs[0] : runs[-1] + 1].take(patch_columns, axis=2)
        solved = left[:, rows].copy()
        solve_rows(
            values, weights, runs - runs[0], fit.right, _pull(len(left)),
            floors, ceiling, solved, deviation[rows],
        )  # fmt: skip
        left[:, rows] = solved

    workers.map(solve_band, range(0, height, band))
    return deviation
