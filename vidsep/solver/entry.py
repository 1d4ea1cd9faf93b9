"""`complete`: checks the call and hands it to a solver."""

import time
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np

from vidsep.core.errors import MatrixError, SettingsError
from vidsep.core.progress import Progress, silent
from vidsep.core.threads import open_workers
from vidsep.solver import adm, gd, pgrmc
from vidsep.solver.fit import Fit
from vidsep.solver.observations import Observations
from vidsep.solver.problem import Problem

_SOLVE: dict[str, Callable[[Problem], Fit]] = {
    "adm": adm.solve,
    "gd": gd.solve,
    "pgrmc": pgrmc.solve,
}
SOLVERS = tuple(_SOLVE)

_KAPPA, _TOLERANCE, _MAX_ITERATIONS = 1e6, 1e-10, 500  # the defaults of `complete`
_AUTOMATIC_START = 8  # components: cheap, and enough for most matrices without growing
_AUTOMATIC_LIMIT = 128  # components: a line's solve costs the cube of this


def complete(
    observed: Any,
    rank: int | None = None,
    *,
    solver: str = "adm",
    s: int | None = None,
    k: int | None = None,
    kappa: float = _KAPPA,
    tolerance: float = _TOLERANCE,
    max_iterations: int = _MAX_ITERATIONS,
    start: np.ndarray | None = None,
    equations: int = 0,
    jobs: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Fit:
    """Split a partly observed (m, n) matrix into a low-rank part and sparse outliers.

    Args:
        observed: a SciPy sparse matrix whose stored entries, zeros too, are the observations,
            or an array with NaN where unobserved. It is not changed.
        rank: the rank to start from, and the most that the fit may have. With None, the
            solver starts low and raises it as far as the data call for.
        solver: "adm" (Cai and Li), or a baseline: "gd" or "pgrmc".
        s: treat the `s` largest residuals as outliers.
        k: treat as outliers the residuals among the `k` largest of both their row and column.
            With neither `s` nor `k`, no count is needed.
        kappa: components weaker than the first by more than this factor are dropped.
        tolerance: the relative residual at which the fit has converged.
        max_iterations: the most iterations after the start.
        start: an (n, rank) first guess at the right factor. Missing columns are drawn at random.
        equations: observations that ADM may use for each row or column, beyond its 256 + 64 r.
        jobs: threads; by default one for each core. The result does not depend on it.
        seed: for the random start and the choice of equations.
        progress: called as `progress(stage, iterations, None)` after each iteration, and with
            the total in place of None at the end.

    Raises:
        MatrixError: the matrix is empty or not finite, or `rank`, `s` or `start` cannot fit it.
        SettingsError: another option is out of range.
    """
    if solver not in SOLVERS:
        raise SettingsError(f"solver must be one of {', '.join(SOLVERS)}, not {solver!r}")
    return complete_by(
        _SOLVE[solver],
        observed,
        rank,
        s=s,
        k=k,
        kappa=kappa,
        tolerance=tolerance,
        max_iterations=max_iterations,
        start=start,
        equations=equations,
        jobs=jobs,
        seed=seed,
        progress=progress,
    )


def complete_by(
    solve: Callable[[Problem], Fit],
    observed: Any,
    rank: int | None,
    *,
    s: int | None = None,
    k: int | None = None,
    kappa: float = _KAPPA,
    tolerance: float = _TOLERANCE,
    max_iterations: int = _MAX_ITERATIONS,
    start: np.ndarray | None = None,
    equations: int = 0,
    jobs: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Fit:
    """`complete` with any solver, such as a variant that only an experiment needs."""
    began = time.perf_counter()
    _check_options(s, k, kappa, tolerance, max_iterations, equations, jobs, seed)
    with open_workers(jobs) as workers:
        matrix = Observations(observed, workers)
        if s is not None and s >= matrix.count:
            raise MatrixError(f"s={s} would leave none of the {matrix.count} observed entries")
        start = None if start is None else _checked_start(start, matrix.shape[1])
        first_rank, max_rank = _rank_range(rank, matrix, start)
        problem = Problem(
            observed=matrix,
            rank=first_rank,
            max_rank=max_rank,
            rank_given=rank is not None,
            s=None if s is None else int(s),
            k=None if k is None else int(k),
            kappa=kappa,
            tolerance=tolerance,
            max_iterations=max_iterations,
            start=start,
            equations=int(equations),
            random=np.random.default_rng(seed),
            progress=progress or silent,
            began=began,
        )
        return solve(problem)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _check_options(
    s: int | None,
    k: int | None,
    kappa: float,
    tolerance: float,
    max_iterations: int,
    equations: int,
    jobs: int | None,
    seed: int,
) -> None:
    if s is not None and k is not None:
        raise SettingsError("s and k choose different outlier rules; give only one")
    for name, value, least in (
        ("s", 0 if s is None else s, 0),
        ("k", 0 if k is None else k, 0),
        ("max_iterations", max_iterations, 1),
        ("equations", equations, 0),
        ("jobs", 1 if jobs is None else jobs, 1),
        ("seed", seed, 0),
    ):
        if not _is_whole(value) or value < least:
            raise SettingsError(f"{name} must be a whole number from {least} up, not {value!r}")
    for name, number, least in (("kappa", kappa, 1), ("tolerance", tolerance, 0)):
        if not (isinstance(number, Real) and number >= least):
            raise SettingsError(f"{name} must be a number from {least} up, not {number!r}")


def _checked_start(start: np.ndarray, columns: int) -> np.ndarray:
    start = np.asarray(start)
    if start.ndim != 2 or len(start) != columns or start.size == 0:
        raise MatrixError(f"start must have the shape ({columns}, rank), not {start.shape}")
    if start.dtype.kind not in "biuf" or not np.isfinite(start).all():
        raise MatrixError("start must hold finite real numbers")
    return start


def _rank_range(
    rank: int | None, matrix: Observations, start: np.ndarray | None
) -> tuple[int, int]:
    """The rank to start from and the highest allowed, both with fewer unknowns than equations."""
    m, n = matrix.shape
    if rank is not None and not (_is_whole(rank) and 1 <= rank <= min(m, n)):
        raise MatrixError(f"a {m}×{n} matrix takes a rank from 1 to {min(m, n)}, not {rank!r}")
    if rank is None:
        first = _AUTOMATIC_START if start is None else start.shape[1]
        highest, most_unknowns = min(m, n, max(first, _AUTOMATIC_LIMIT)), matrix.count / 2
    else:
        first, highest, most_unknowns = int(rank), int(rank), matrix.count - 1
    supported = 1
    while supported < highest and matrix.unknowns(supported + 1) <= most_unknowns:
        supported += 1
    return min(first, supported), supported
