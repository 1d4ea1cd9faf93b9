"""Complete the matrix of every frame's samples, for the time factors and the rank."""

from dataclasses import dataclass

import numpy as np

from vidsep.solver import Step, complete

_AUTOMATIC_RANK = 10
_KEYFRAMES_A_COMPONENT = 4
_ITERATIONS = {"adm": 8, "gd": 400, "pgrmc": 150}  # ample: each stops when it stalls
_FAINTEST = 0.8  # deviations of the noise that a component must reach in some frame
# A component with so much of its energy in so few rows is an object's: noise has 0.28 there.
_NARROWEST, _FEW_ROWS = 0.7, 0.05


@dataclass(frozen=True)
class SolverOptions:
    rank: int | None
    solver: str
    seed: int


@dataclass(frozen=True)
class TimeFactors:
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
    most = options.rank or min(_AUTOMATIC_RANK, len(keyframes) // _KEYFRAMES_A_COMPONENT + 1)
    rank = min(most, len(keyframes), len(matrix)) - 1
    if rank < 1 or not np.any(matrix[seen]):
        return TimeFactors(constant, ())
    fit = complete(
        matrix, rank, solver=options.solver, max_iterations=_ITERATIONS[options.solver],
        jobs=jobs, seed=options.seed,
    )  # fmt: skip
    right = fit.right * fit.singular_values
    # A frame that shows too little takes the light of the last one that showed enough.
    solved = seen.sum(axis=0) >= min(4 * rank, seen.sum(axis=0).max())
    last = np.maximum.accumulate(np.where(solved, np.arange(len(solved)), solved.argmax()))
    right = right[last]
    right -= right[keyframes].mean(axis=0)
    _, strengths, turn = np.linalg.svd(right[keyframes], full_matrices=False)
    right, left = right @ turn.T, fit.left @ turn.T
    peaks = np.abs(right[keyframes]).max(axis=0) / np.sqrt(len(left))
    energy = np.sort(left**2, axis=0)  # each component's sums to 1
    narrowness = energy[-1 - int(_FEW_ROWS * len(left)) :].sum(axis=0)
    kept = (peaks > _FAINTEST) & (narrowness < _NARROWEST)
    right = right[:, kept] * (np.sqrt(len(keyframes)) / strengths[kept])
    # A frame's few samples may be mostly of an object.
    right = np.clip(right, right[keyframes].min(axis=0), right[keyframes].max(axis=0))
    return TimeFactors(np.hstack([constant, right], dtype=np.float32), tuple(fit.history))
