"""Which components of a fit are real: lowering the rank, and raising it."""

import math
from typing import NamedTuple

import numpy as np

from vidsep.solver.factors import Factors, qr, residual_svd
from vidsep.solver.observations import Observations
from vidsep.solver.problem import Problem

KEEP_MARGIN = 1.2  # times the noise's edge: a weaker component is dropped
_ADD_MARGIN = 1.3  # likewise, to be added: above KEEP_MARGIN, so that the rank does not swing
_PROBE_STEPS = 4  # of subspace iteration: enough to lift a component clear of the noise's edge
_PEELING_ROUNDS = 5  # bounds the cost of looking for lone lines, at one QR a round
_LONE_LEVERAGE = 8  # times the mean leverage, which the lines of a shared component seldom reach
_LEAST_LONE_LEVERAGE = 0.05  # of a direction: a line that holds less does not hold it up
_LINES_PER_RANK = 4  # with fewer, every line has a high leverage
_LEAST_SPARE = 10  # one inlier in so many counts as spare, lest a tight fit look noisy without end


class NoiseFloor(NamedTuple):
    variance: float  # of one inlier's residual
    edge: float  # the largest singular value that a fit to such noise alone would show


def measure_noise_floor(observed: Observations, rank: int) -> NoiseFloor:
    spare = max(observed.inliers - observed.unknowns(rank), observed.inliers / _LEAST_SPARE, 1)
    variance = float(observed.rows.misfit.sum()) / spare
    m, n = observed.shape
    return NoiseFloor(variance, math.sqrt(variance / observed.inlier_rate) * (m**0.5 + n**0.5))


def split_and_prune(solved: np.ndarray, other: np.ndarray, kappa: float, weakest: float) -> Factors:
    """The SVD of solved @ other.T, for orthonormal `other`, less the components that are not real.

    Those are under 1/κ of the first, under `weakest`, or held up by a few lines alone.
    """
    basis, triangle = qr(solved)
    turn, values, other_turn = np.linalg.svd(triangle)
    rank = count_strong(values, kappa, weakest)
    factors = Factors(basis @ turn[:, :rank], values[:rank], other @ other_turn[:rank].T)

    # Surplus rank settles on single lines and fits their outliers exactly, at any strength.
    # One such line can hide the next, so they are peeled off in rounds.
    rest, basis = solved, factors.left
    for _ in range(_PEELING_ROUNDS):
        lone = _lone_lines(basis)
        if len(lone) == 0:
            break
        rest = rest.copy()
        rest[lone] = 0
        basis, triangle = qr(rest)
        turn, values, other_turn = np.linalg.svd(triangle)
        shared = count_strong(values, kappa, weakest)
        if shared < rank:
            directions = other_turn[:shared].T
            return split_and_prune(solved @ directions, other @ directions, kappa, weakest)
        basis = basis @ turn[:, :rank]
    return factors


def count_strong(values: np.ndarray, kappa: float, weakest: float) -> int:
    return max(1, int(np.count_nonzero(values > max(values[0] / kappa, weakest))))


def _lone_lines(basis: np.ndarray) -> np.ndarray:
    """The few lines that have a direction of the factor largely to themselves."""
    lines, rank = basis.shape
    if lines < _LINES_PER_RANK * rank:
        return np.empty(0, np.intp)
    leverage, mean = np.einsum("ij,ij->i", basis, basis), rank / lines
    high = max(_LONE_LEVERAGE * mean, _LEAST_LONE_LEVERAGE)
    return np.flatnonzero(leverage > min(high, (1 + mean) / 2))


def grow(problem: Problem, factors: Factors) -> Factors | None:
    """The factors with the components that still stand out of the residual, if there are any."""
    observed, rank = problem.observed, len(factors.values)
    room = min(problem.max_rank - rank, rank)
    if room <= 0:
        return None
    guess = problem.random.standard_normal((observed.shape[1], room))
    found = residual_svd(observed, guess, _PROBE_STEPS)
    weakest = _ADD_MARGIN * measure_noise_floor(observed, rank).edge
    added = np.count_nonzero(found.values > max(weakest, factors.values[0] / problem.kappa))
    if added == 0:
        return None
    return Factors(
        np.hstack([factors.left, found.left[:, :added]]),
        np.concatenate([factors.values, found.values[:added]]),
        qr(np.hstack([factors.right, found.right[:, :added]]))[0],
    )
