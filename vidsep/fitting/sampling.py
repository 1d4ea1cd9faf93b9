"""The paper's sampling: observe each pixel of each frame with probability p, and solve on those.

The keyframe fit is the starting point and marks the objects. Each frame's time factor then comes
from its sampled pixels (line 13 of Algorithm 1), and each pixel's row from the frames in which it
was sampled (line 8). Rows keep only their normal equations, so memory does not depend on p.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from vidsep.core.kernels import kernel
from vidsep.core.pixels import Picture, PixelFormat
from vidsep.core.threads import map_ahead
from vidsep.fitting.fitted import FittedWindow
from vidsep.model.background import PROBES, View, left_in_cells
from vidsep.solver.dense_solves import solve_column, solve_lanes

_MARGIN = np.ones((5, 5), np.uint8)


def sample_pixels(format: PixelFormat, index: int, rate: float, seed: int) -> np.ndarray:
    """The flat positions observed in one frame. Geometric gaps make them independent."""
    pixels = format.width * format.height
    if rate == 1:
        return np.arange(pixels)
    rng = np.random.default_rng([seed, index])
    count = int(pixels * rate + 8 * np.sqrt(pixels * rate) + 16)
    gaps = np.minimum(rng.standard_exponential(count) / -np.log1p(-rate), pixels).astype(np.int64)
    places = np.cumsum(gaps + 1) - 1
    return places[: np.searchsorted(places, pixels)]


@dataclass(frozen=True)
class _Column:
    index: int
    sampled: int
    right: np.ndarray
    places: list[np.ndarray]  # for each plane, the samples that were kept
    residuals: np.ndarray  # (planes, samples)


def refit_on_samples(
    window: FittedWindow,
    pictures: Iterable[Picture],
    objects_in: Callable[[View], np.ndarray],
    rate: float,
    seed: int,
    jobs: int,
) -> tuple[FittedWindow, int]:
    """The model solved on the sampled entries, and how many pixels were sampled."""
    model = window.model
    rank = len(model.cell_left)
    # For each sample of a plane: its Gram matrix's upper triangle, then its right-hand side.
    sums = [np.zeros((left[0].size, rank * (rank + 3) // 2), np.float32) for left in model.left]
    rights, sampled = {}, 0
    columns = map_ahead(
        lambda picture: _solve_column(window, picture, objects_in, rate, seed), pictures, jobs, jobs
    )
    for column in columns:
        rights[column.index] = column.right
        sampled += column.sampled
        terms = np.outer(column.right, column.right)[np.triu_indices(rank)]
        for total, places, residuals in zip(sums, column.places, column.residuals, strict=True):
            _add_equations(places, residuals, terms, column.right, total)
    left = tuple(_solve_rows(start, total) for start, total in zip(model.left, sums, strict=True))
    cell_left = left_in_cells(model.grid, left)
    return replace(
        window, model=replace(model, left=left, cell_left=cell_left), sampled_right=rights
    ), sampled


def _solve_column(
    window: FittedWindow,
    picture: Picture,
    objects_in: Callable[[View], np.ndarray],
    rate: float,
    seed: int,
) -> _Column:
    model, view = window.model, window.view(picture)
    grid = model.grid
    sampled = sample_pixels(grid.format, picture.index, rate, seed)
    y, x = np.divmod(sampled, grid.format.width)
    cells = y // grid.cell * model.usable.shape[1] + x // grid.cell
    clear = cv2.dilate(objects_in(view), _MARGIN) == 0
    if view.usable is not None:
        clear &= view.usable
    kept = clear.take(cells)
    y, x, sigma = y[kept], x[kept], model.noise.pixel_sigma.take(cells[kept]) + 1
    places = [
        y // rows * plane.shape[1] + x // columns
        for plane, (rows, columns) in zip(view.planes, grid.format.plane_steps, strict=True)
    ]
    values = np.zeros((3, len(y)), np.float32)
    left = np.zeros((len(view.right), 3, len(y)), np.float32)
    for number, at in enumerate(places):
        values[number] = view.planes[number].take(at) - np.float32(grid.black[number])
        left[:, number] = model.left[number].reshape(len(left), -1).take(at, axis=1)
    right = view.right.copy()
    if len(y) >= 8 * len(right):  # fewer equations than that would only add noise
        some = slice(None, None, -(-len(y) // (4 * PROBES)))
        solve_column(left[..., some], values[:, some], grid.plane_gain / sigma[some], right)
    residuals = values - np.einsum("a,acn->cn", right, left)
    inliers = grid.plane_gain * np.abs(residuals).max(axis=0) < 3 * sigma + 3
    places, residuals = [at[inliers] for at in places], residuals.compress(inliers, axis=1)
    return _Column(picture.index, len(sampled), right, places, residuals[: len(places)])


def _solve_rows(start: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """A row with few samples stays near its start, which counts as a few observations."""
    rank = len(start)
    left = start.reshape(rank, -1).copy()
    upper = np.triu_indices(rank)
    for first in range(0, len(sums), 4096):
        block = sums[first : first + 4096].T
        gram = np.zeros((rank, rank, block.shape[1]), np.float32)
        gram[upper] = block[:-rank]
        gram[np.diag_indices(rank)] += np.array([2] + [8] * (rank - 1), np.float32)[:, None]
        step = block[-rank:].copy()
        solve_lanes(gram, step, block.shape[1])
        left[:, first : first + 4096] += step
    return left.reshape(start.shape)


@kernel
def _add_equations(
    places: np.ndarray,
    residuals: np.ndarray,
    terms: np.ndarray,
    right: np.ndarray,
    sums: np.ndarray,
) -> None:
    for i in range(len(places)):
        total = sums[places[i]]
        for term in range(len(terms)):
            total[term] += terms[term]
        for a in range(len(right)):
            total[len(terms) + a] += right[a] * residuals[i]
