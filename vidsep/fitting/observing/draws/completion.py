"""Complete the sampled matrix. The background is the product of the factors that come back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csc_array

from vidsep.fitting.completion.filling import fill_holes
from vidsep.fitting.completion.time_factors import ENTRIES_A_COMPONENT, SolverOptions, last_sound
from vidsep.fitting.light.components import stand_out
from vidsep.fitting.observing.draws.matrix import Matrix
from vidsep.solver import Fit, Step, complete

_AUTOMATIC_RANK = 6
_PILOT_ENTRIES = 400_000
_PILOT_A_FRAME = 150  # entries, at the least
_BAND_ENTRIES = 8_000_000  # the solver takes 500 MB for these
# ADM begins its last run at the pilot's answer. The baselines take little from a start, and run
# until they stall.
_PILOT_ITERATIONS = {"adm": 10, "gd": 400, "pgrmc": 300}
_ITERATIONS = {"adm": 2, "gd": 1000, "pgrmc": 300}
_MORE_EQUATIONS = 4000  # for a time factor: from ADM's usual few hundred, the light flickers
_RANK_GAIN = 0.05  # of the misfit: what a baseline must gain by one more component


@dataclass(frozen=True)
class Factors:
    left: list[np.ndarray]  # for each plane, (rank, rows, columns), in the units of the samples
    right: np.ndarray  # (frames, rank)
    history: tuple[Step, ...]


def complete_matrix(matrix: Matrix, options: SolverOptions, jobs: int) -> Factors:
    """A pilot on some of the rows finds the rank and a start. Then all rows are completed."""
    start = _pilot(matrix, options, jobs)
    return _complete_bands(matrix, start, None, options, jobs)


def complete_beside(
    matrix: Matrix, right: np.ndarray, options: SolverOptions, jobs: int
) -> Factors:
    """Rows that must not sway the time factors, in terms of them."""
    return _complete_bands(matrix, right, right, options, jobs)


def _pilot(matrix: Matrix, options: SolverOptions, jobs: int) -> np.ndarray:
    """The time factors of the components that are light: broad, and above the noise."""
    entries = max(_PILOT_ENTRIES, _PILOT_A_FRAME * matrix.frames)
    some = matrix.band(0, max(int(matrix.size // entries), 1) | 1)  # odd, to fit no picture's width
    start = np.ones((some.shape[1], 1))
    supported = some.nnz // (ENTRIES_A_COMPONENT * max(some.shape))
    rank = min(options.rank or _AUTOMATIC_RANK, supported, *some.shape)
    if rank < 2:
        return start
    solve = partial(
        complete, some, solver=options.solver, max_iterations=_PILOT_ITERATIONS[options.solver],
        start=start, jobs=jobs, seed=options.seed,
    )  # fmt: skip
    fit = solve(rank) if options.solver == "adm" else _climb(solve, some, rank)
    kept = stand_out(fit.left, fit.right * fit.singular_values)
    kept[0] = True
    return fit.right[:, kept]


def _climb(solve: Callable[[int], Fit], matrix: csc_array, most: int) -> Fit:
    """Raise the rank while that pays. ADM sheds a surplus by itself, but it derails a baseline."""
    entries = matrix.tocoo()

    def misfit(fit: Fit) -> float:
        rows, columns = (fit.left * fit.singular_values)[entries.row], fit.right[entries.col]
        spare = 1 - fit.rank * sum(matrix.shape) / matrix.nnz  # the fit takes some of the noise
        residuals = entries.data - np.einsum("ij,ij->i", rows, columns)
        return float(np.abs(residuals).mean() / math.sqrt(spare))

    fit = solve(1)
    for rank in range(2, most + 1):
        higher = solve(rank)
        if misfit(higher) >= (1 - _RANK_GAIN) * misfit(fit):
            break
        fit = higher
    return fit


def _complete_bands(
    matrix: Matrix, start: np.ndarray, right: np.ndarray | None, options: SolverOptions, jobs: int
) -> Factors:
    """A matrix too large for memory goes in interleaved bands, which share the first's `right`."""
    count = math.ceil(matrix.size / _BAND_ENTRIES) | 1
    left, solved = np.zeros((matrix.height, start.shape[1]), "f4"), np.zeros(matrix.height, bool)
    history: tuple[Step, ...] = ()
    for number in range(count):
        band = matrix.band(number, count)
        if band.nnz == 0:
            continue
        fit = complete(
            band, min(start.shape[1], *band.shape), solver=options.solver, start=start,
            max_iterations=_ITERATIONS[options.solver], equations=_MORE_EQUATIONS,
            jobs=jobs, seed=options.seed,
        )  # fmt: skip
        last = last_sound(np.diff(band.indptr)[: matrix.frames], fit.rank)
        own, sound = fit.right[last], np.unique(last)
        if right is None:
            right, history, turn = own, fit.history, np.eye(fit.rank)
        else:
            turn = np.linalg.lstsq(right[sound], own[sound], rcond=None)[0].T
        left[number::count, : turn.shape[1]] = fit.left * fit.singular_values @ turn
        solved[number::count][band.indices] = True
    if right is None:
        right = np.ones((matrix.frames, 1))
    left = left[:, : right.shape[1]] * matrix.noise[:, None]
    cuts = matrix.first_rows[1:-1]
    planes = [
        np.array([fill_holes(one.reshape(shape).copy(), known.reshape(shape)) for one in rows.T])
        for rows, known, shape in zip(
            np.split(left, cuts), np.split(solved, cuts), matrix.shapes, strict=True
        )
    ]
    return Factors(planes, right.astype(np.float32), history)
