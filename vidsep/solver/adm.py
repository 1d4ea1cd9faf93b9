"""Cai and Li's alternating direction method. Line numbers are those of their Algorithm 1."""

from functools import partial

import numpy as np

from vidsep.solver import outliers
from vidsep.solver.factors import Factors, qr, residual_svd
from vidsep.solver.fit import Fit
from vidsep.solver.observations import Observations
from vidsep.solver.outliers import Knees, Rule
from vidsep.solver.problem import Problem
from vidsep.solver.rank import KEEP_MARGIN, NoiseFloor, grow, measure_noise_floor, split_and_prune

_PATIENCE = 2  # iterations without gain: a sweep that can gain does so at once
_SETTLING = 2  # iterations in which a new component may still look like noise
_START_STEPS = 2  # of subspace iteration: the first sweep does more than a third would
_START_RIDGE = 1e-3  # of a usual line's Gram matrix: only keeps thin lines finite
_ENTRIES_PER_UNKNOWN = 4  # in a line, at the start: with fewer it can fit its outliers
_TINY_SIDE = 100  # lines: under this, a missing component cannot be told from noise
_SLOWEST_RATE = 0.7  # of the error, left by a sweep: holds over-relaxation under 1.3
# Equations for one line's solve, O(r) as in section 2.2: enough for each unknown to average out
# the noise, and for a fit of rank 1 to outvote its outliers.
_BASE_EQUATIONS, _EQUATIONS_PER_RANK = 256, 64


def equation_cap(rank: int) -> int:
    """The most observations of one row or column that its solve uses."""
    return _BASE_EQUATIONS + _EQUATIONS_PER_RANK * rank


def solve(problem: Problem) -> Fit:
    observed, rule = problem.observed, _outlier_rule(problem)
    draws = problem.random.random(equation_cap(problem.max_rank) + problem.equations)
    factors = _start(problem, rule, draws)
    grown_at, grown_from = 0, 0
    while True:
        # Lines 3-5 and 18-20: R = Π(M - X Σ Yᵀ), S = T(R), τ = ‖R - S‖
        observed.subtract(factors.left * factors.values, factors.right)
        knees = rule(observed)
        rank = len(factors.values)
        problem.record(rank)
        noise = measure_noise_floor(observed, rank)

        reason = problem.reason_to_stop(_PATIENCE)
        # Growing again needs the last growth to have lasted, or the rank could swing for ever.
        may_grow = reason == "stalled" and rank > grown_from and not problem.out_of_iterations
        if may_grow and (grown := grow(problem, factors)):
            factors, grown_at, grown_from = grown, len(problem.history) - 1, rank
        elif reason:
            return problem.finish(factors, reason)

        settled = len(problem.history) - 1 - grown_at >= _SETTLING
        weakest = KEEP_MARGIN * noise.edge if settled else 0.0
        stride = _over_relaxation(observed, rank) if settled else 1.0
        factors = _sweep(problem, factors, knees, noise, weakest, stride, draws)


def _outlier_rule(problem: Problem) -> Rule:
    if problem.s is not None:
        return partial(outliers.largest_overall, count=problem.s)
    if problem.k is not None:
        per_row, per_column = (np.full(size, problem.k) for size in problem.observed.shape)
        return partial(outliers.largest_in_both, per_row=per_row, per_column=per_column)
    return partial(outliers.beyond_deviations, floor=problem.negligible)


def _start(problem: Problem, rule: Rule, draws: np.ndarray) -> Factors:
    """Lines 1-2: S = T(M), then the SVD of (M - S) / p', or the best fit to the caller's start."""
    observed = problem.observed
    observed.subtract_nothing()
    knees = rule(observed)
    rank = _safe_rank(observed, problem.rank)
    right = problem.first_guess(rank)
    if problem.start is None:
        right = residual_svd(observed, right, _START_STEPS).right
    right = qr(right)[0]
    ridge = np.full(rank, _START_RIDGE * observed.inlier_rate)
    left = observed.rows.solve(
        right, ridge, knees.rows, draws[: equation_cap(rank) + problem.equations]
    )
    return split_and_prune(left, right, problem.kappa, 0.0)


def _safe_rank(observed: Observations, rank: int) -> int:
    """A line with nearly as many unknowns as entries absorbs its outliers, so start lower."""
    if max(observed.shape) < _TINY_SIDE:
        return rank
    lines = max(np.count_nonzero(side.counts) for side in (observed.rows, observed.columns))
    return int(np.clip(observed.count // (_ENTRIES_PER_UNKNOWN * lines), 1, rank))


def _sweep(
    problem: Problem,
    factors: Factors,
    knees: Knees,
    noise: NoiseFloor,
    weakest: float,
    stride: float,
    draws: np.ndarray,
) -> Factors:
    """Lines 8-12 solve for X and lower the rank; lines 13-17 do the same for Y."""
    observed = problem.observed
    own, values, other = factors
    for lines, knee in zip((observed.rows, observed.columns), knees, strict=True):
        # A line's coordinate k has variance σ_k² / lines. This ridge is that prior: it keeps thin
        # lines near the strong components, and it vanishes with the residual.
        ridge = np.zeros(len(values))
        if noise.variance > 0:
            ridge = noise.variance * len(lines) / np.maximum(values, noise.edge) ** 2
        solved = lines.solve(
            other, ridge, knee, draws[: equation_cap(len(values)) + problem.equations]
        )
        if stride > 1:
            solved *= stride
            solved -= own * ((stride - 1) * values)
        other, values, own = split_and_prune(solved, other, problem.kappa, weakest)
    return Factors(own, values, other)


def _over_relaxation(observed: Observations, rank: int) -> float:
    """How far to go towards each solve's answer: Young's optimum for block Gauss-Seidel.

    Under random sampling a plain sweep leaves about (√(r/a) + √(r/b))² (1 - p') of the error,
    with a equations to a row and b to a column.
    """
    per_line = np.minimum(observed.inliers / np.array(observed.shape), equation_cap(rank))
    rate = np.sqrt(rank / per_line.clip(1)).sum() ** 2 * (1 - observed.inlier_rate)
    return float(2 / (1 + np.sqrt(1 - min(rate, _SLOWEST_RATE))))
