"""The baseline GD: projected gradient descent on both factors.

The method of Yi, Park, Chen and Caramanis, "Fast Algorithms for Robust PCA via Gradient Descent"
(2016), in its version for partial observations.
"""

import numpy as np

from vidsep.solver import outliers
from vidsep.solver.factors import Factors, from_product, residual_svd
from vidsep.solver.fit import Fit
from vidsep.solver.problem import Problem
from vidsep.solver.rank import KEEP_MARGIN, count_strong, measure_noise_floor

# These were tuned on the paper's synthetic model.
_OUTLIER_SHARE = 0.1  # of the entries: expected, when the caller gives no count
_DEVIATIONS = 6  # of a line's binomial count of outliers: covers the worst of 100,000 lines
_LARGEST_BUDGET = 0.5  # of a line's entries: the rest must still determine it
_STEP = 1.1  # η σ₁
_STEP_WITH_ADM_RULE = 0.9  # that rule leaves a badly fitted line in, which a longer step overshoots
_OVERSHOOT = 0.9  # of the last gradient: swinging back so far, the step is too long
_BACK_OFF = 0.8  # of the step, kept at each overshoot
_BALANCE = 1 / 16  # the weight that the balancing term below has in the gradient
_START_STEPS = 6  # of subspace iteration: gradient steps mend a poor start only slowly
_WIDEST_GUESS = 32  # components looked for, when the rank is automatic
_SMALL_START = 1e-3  # of σ₁: where a doubtful component starts
_PATIENCE = 40  # iterations without gain: a small component takes dozens to grow


def solve(problem: Problem, *, adm_rule: bool = False) -> Fit:
    """With `adm_rule`, ADM's default outlier rule replaces GD's, to compare the steps alone."""
    observed = problem.observed
    budgets = _budgets(problem)
    start = _start(problem)
    left, right = _balanced(start)
    left_radius, right_radius = _radius(left), _radius(right)
    step = _STEP_WITH_ADM_RULE if adm_rule else _STEP
    step = step * observed.damping / (start.values[0] or 1.0)
    previous = np.zeros_like(left)

    while True:
        # S = T(Π(M - U Vᵀ))
        observed.subtract(left, right)
        if adm_rule:
            outliers.beyond_deviations(observed, problem.negligible)
        else:
            outliers.largest_in_both(observed, *budgets)
        problem.record(left.shape[1])
        if reason := problem.reason_to_stop(_PATIENCE):
            factors = from_product(left, right)
            weakest = KEEP_MARGIN * measure_noise_floor(observed, left.shape[1]).edge
            rank = count_strong(factors.values, problem.kappa, weakest)
            if rank == left.shape[1]:
                return problem.finish(factors, reason)
            left, right = _balanced(factors.leading(rank))
            previous = np.zeros_like(left)
            problem.history.pop()  # the same iteration, measured again at the lower rank
            continue

        # Descend on ‖Π(U Vᵀ + S - M)‖² / 2p + ‖UᵀU - VᵀV‖² / 64
        imbalance = _BALANCE * (left.T @ left - right.T @ right)
        left_descent = observed.rows.multiply(right) / observed.inlier_rate - left @ imbalance
        right_descent = observed.columns.multiply(left) / observed.inlier_rate + right @ imbalance
        if np.vdot(left_descent, previous) < -_OVERSHOOT * np.vdot(previous, previous):
            step *= _BACK_OFF
        previous = left_descent
        left = _project(left + step * left_descent, left_radius)
        right = _project(right + step * right_descent, right_radius)


def _budgets(problem: Problem) -> list[np.ndarray]:
    """How many outliers each row, and each column, may have.

    The worst line must be covered, so this is a binomial's mean and several deviations more.
    """
    observed = problem.observed
    if problem.k is not None:
        return [np.full(size, problem.k) for size in observed.shape]
    share = _OUTLIER_SHARE if problem.s is None else problem.s / observed.count
    budgets = []
    for counts in (observed.rows.counts, observed.columns.counts):
        budget = share * counts + _DEVIATIONS * np.sqrt(share * (1 - share) * counts)
        budgets.append(np.minimum(budget, max(share, _LARGEST_BUDGET) * counts).astype(np.int64))
    return budgets


def _start(problem: Problem) -> Factors:
    """SVD_r((M - T(M)) / p). GD cannot raise its rank, so an automatic one is chosen here."""
    observed = problem.observed
    observed.subtract_nothing()
    # Its own rule, applied to M, would cut the brightest block out of a video.
    outliers.beyond_deviations(observed, problem.negligible)
    width = problem.rank if problem.rank_given else min(problem.max_rank, _WIDEST_GUESS)
    start = residual_svd(observed, problem.first_guess(width), _START_STEPS)
    start = start.leading(count_strong(start.values, problem.kappa, 0.0))
    clear = count_strong(start.values, np.inf, KEEP_MARGIN * measure_noise_floor(observed, 0).edge)
    if not problem.rank_given:
        return start.leading(clear)
    # What sampling alone would produce starts small, and grows only if it is real.
    start.values[clear:] = np.minimum(start.values[clear:], _SMALL_START * start.values[0])
    return start


def _balanced(factors: Factors) -> tuple[np.ndarray, np.ndarray]:
    return factors.left * np.sqrt(factors.values), factors.right * np.sqrt(factors.values)


def _radius(factor: np.ndarray) -> float:
    """The bound √(2μr/d) ‖U₀‖ on a row's norm, with the incoherence μ read from the start."""
    return float(2 * np.linalg.norm(factor, axis=1).max())


def _project(factor: np.ndarray, radius: float) -> np.ndarray:
    norms = np.sqrt(np.einsum("ij,ij->i", factor, factor))
    outside = np.flatnonzero(norms > radius)
    factor[outside] *= (radius / norms[outside])[:, None]
    return factor
