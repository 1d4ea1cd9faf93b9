"""Complete the matrix of every frame's samples, for the time factors and the rank."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vidsep.fitting.light.components import stand_out
from vidsep.solver import Step, complete

_AUTOMATIC_RANK = 10
ENTRIES_A_COMPONENT = 4  # in a row or column: with fewer, a component fits their noise
_ITERATIONS = {"adm": 8, "gd": 400, "pgrmc": 150}  # ample: each stops when it stalls


@dataclass(frozen=True)
class SolverOptions:
    rank: int | None
    solver: str
    seed: int


class TimeFactors(NamedTuple):
    right: np.ndarray  # (columns, rank). The first is 1; all are orthonormal over the keyframes
    history: tuple[Step, ...]


def solve_time_factors(
    matrix: np.ndarray, keyframes: np.ndarray, options: SolverOptions, jobs: int
) -> TimeFactors:
    """`matrix` is each row's change from the scene over its noise, and NaN where unobserved.

    `keyframes` are its columns that were read whole. The scene is the first component, and the
    solver finds the others.
    """
    constant = np.ones((matrix.shape[1], 1), np.float32)
    seen = np.isfinite(matrix)
    most = options.rank or min(_AUTOMATIC_RANK, len(keyframes) // ENTRIES_A_COMPONENT + 1)
    rank = min(most, len(keyframes), len(matrix)) - 1
    if rank < 1 or not np.any(matrix[seen]):
        return TimeFactors(constant, ())
    fit = complete(
        matrix, rank, solver=options.solver, max_iterations=_ITERATIONS[options.solver],
        jobs=jobs, seed=options.seed,
    )  # fmt: skip
    right = fit.right * fit.singular_values
    right = right[last_sound(seen.sum(axis=0), rank)]
    right -= right[keyframes].mean(axis=0)
    _, strengths, turn = np.linalg.svd(right[keyframes], full_matrices=False)
    right, left = right @ turn.T, fit.left @ turn.T
    kept = stand_out(left, right[keyframes])
    right = right[:, kept] * (np.sqrt(len(keyframes)) / strengths[kept])
    # A frame's few samples may be mostly of an object.
    right = np.clip(right, right[keyframes].min(axis=0), right[keyframes].max(axis=0))
    return TimeFactors(np.hstack([constant, right], dtype=np.float32), tuple(fit.history))


def last_sound(counts: np.ndarray, rank: int) -> np.ndarray:
    """Whose time factor each frame takes: its own, or that of the last one with enough entries."""
    sound = counts >= min(ENTRIES_A_COMPONENT * rank, counts.max())
    return np.maximum.accumulate(np.where(sound, np.arange(len(sound)), sound.argmax()))
