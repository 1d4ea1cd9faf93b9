"""Complete the matrix of keyframes: time factors from a few rows, then every row."""

from dataclasses import dataclass

import numpy as np

from vidsep.core.grid import enlarge, spread_places
from vidsep.core.pixels import Planes
from vidsep.core.threads import Workers
from vidsep.fitting.keyframes import Keyframes
from vidsep.fitting.light import light_fields
from vidsep.fitting.mosaic import Mosaic
from vidsep.fitting.observed import clear_of_objects
from vidsep.fitting.traffic import correct_for_traffic
from vidsep.solver import Step, complete
from vidsep.solver.dense_solves import solve_rows

_AUTOMATIC_RANK = 4
_COLUMNS_A_COMPONENT = 5
_CORE_PATCHES = 700
_FAINTEST = 0.35  # levels, root mean square: a component below this changes no picture
_BAND_SAMPLES = 16_384


@dataclass(frozen=True)
class SolverOptions:
    rank: int | None
    solver: str
    seed: int


@dataclass(frozen=True)
class PatchFit:
    """The completion at the size of patches, which settles the observed set and the rank."""

    left: np.ndarray  # (rank, 3, rows, columns)
    right: np.ndarray  # (columns of the matrix, rank), each component with a mean square of 1
    observed: np.ndarray  # (columns of the matrix, rows, columns) bool
    weights: np.ndarray  # the same as numbers, with a trace of the mosaic where none is observed
    history: tuple[Step, ...]


def fit_patches(keyframes: Keyframes, options: SolverOptions, workers: Workers) -> PatchFit:
    """Alternate between leaving objects out and completing what remains."""
    patches = keyframes.patches
    lit, trust = _starting_point(keyframes)
    traffic = correct_for_traffic(patches, lit, trust)
    trace = np.float32(1e-3) * trust
    backgrounds = lit
    observed = clear_of_objects(patches, backgrounds, trust, traffic, workers) & keyframes.visible
    for _ in range(2):
        right, history = _time_factors(keyframes, observed, backgrounds, options)
        left = np.tensordot(right.T / len(right), lit, 1)
        _solve_patch_rows(patches, observed + trace, right, left)
        backgrounds = np.tensordot(right, left, 1)
        observed = (
            clear_of_objects(patches, backgrounds, observed + trace, traffic, workers)
            & keyframes.visible
        )
    observed |= ~keyframes.usable
    return PatchFit(left, right, observed, observed + trace, history)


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


def _starting_point(keyframes: Keyframes) -> tuple[np.ndarray, np.ndarray]:
    """The mosaic in each column's light, and each entry's weight in it."""
    patches, usable = keyframes.patches, keyframes.usable
    luma = patches[:, 0]
    typical = np.sort(luma[:: max(1, len(luma) // 9)], axis=0)
    gain = light_fields(luma, typical[len(typical) // 2], usable)[:, None]
    mosaic = Mosaic(patches / gain, keyframes.moving, keyframes.visible)
    if keyframes.known is not None:
        mosaic.favour_first(keyframes.known.believed)
    scene, trust = mosaic.solve()
    lit = scene * light_fields(luma, scene[0], usable)[:, None]
    # White balance tints in proportion to brightness.
    places = spread_places(usable, 400)
    seen, expected = (stack.reshape(len(stack), 3, -1)[..., places] for stack in (patches, lit))
    tint = np.median((seen[:, 1:] - expected[:, 1:]) / (np.abs(expected[:, :1]) + 4), axis=2)
    lit[:, 1:] += tint[..., None, None] * lit[:, :1]
    return lit, trust


def _time_factors(
    keyframes: Keyframes, observed: np.ndarray, backgrounds: np.ndarray, options: SolverOptions
) -> tuple[np.ndarray, tuple[Step, ...]]:
    """Run the solver on a core of rows, started from the present backgrounds."""
    count = len(observed)
    well_seen = keyframes.usable & (observed.sum(axis=0) >= count / 4)
    places = spread_places(well_seen if well_seen.sum() > 50 else keyframes.usable, _CORE_PATCHES)
    seen = np.tile(observed.reshape(count, -1)[:, places], 3).T
    values, guess = (
        stack.reshape(count, 3, -1)[:, :, places].reshape(count, -1).T.astype(np.float64)
        for stack in (keyframes.patches, backgrounds)
    )
    # Rows of black, or of no colour, say nothing about time.
    telling = np.abs(values * seen).max(axis=1, initial=0) > 1
    if not telling.any():
        return np.ones((count, 1), np.float32), ()
    seen, values, guess = seen[telling], values[telling], guess[telling]
    size = np.sqrt(np.mean(guess**2))
    rank = options.rank or min(_AUTOMATIC_RANK, max(1, count // _COLUMNS_A_COMPONENT))
    rank = min(rank, count, len(values))
    filled = guess + seen * np.clip(values - guess, -12, 12)
    start = np.linalg.eigh(filled.T @ filled)[1][:, ::-1][:, :rank]
    fit = complete(
        np.where(seen, values, np.nan), rank, solver=options.solver, start=start,
        kappa=max(size / _FAINTEST, 2), max_iterations=6 if options.solver == "adm" else 40,
        jobs=1, seed=options.seed,
    )  # fmt: skip
    right = fit.right * np.sqrt(count) * np.where(fit.right.sum(axis=0) < 0, -1, 1)
    return np.ascontiguousarray(right, np.float32), tuple(fit.history)


def _pull(rank: int) -> np.ndarray:
    """Where the scene is seldom seen, its changes of light stay as they started."""
    return np.array([1e-6] + [1.0] * (rank - 1), np.float32)


def _solve_patch_rows(
    patches: np.ndarray, weights: np.ndarray, right: np.ndarray, left: np.ndarray
) -> None:
    count, _, rows, columns = patches.shape
    solve_rows(
        patches.reshape(count, -1, columns), weights, np.tile(np.arange(rows), 3), right,
        _pull(len(left)), np.float32(6), left.reshape(len(left), -1, columns),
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
            np.float32(6 / grid.plane_gain), solved, deviation[rows],
        )  # fmt: skip
        left[:, rows] = solved

    workers.map(solve_band, range(0, height, band))
    return deviation
