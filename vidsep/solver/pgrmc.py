"""The baseline PG-RMC: projected gradient steps on L, with hard thresholding for S.

The method of Cherapanamjeri, Gupta and Jain, "Nearly Optimal Robust Matrix Completion" (2017).
Every step uses all the observations, where their proofs split them into fresh samples.
"""

import math

import numpy as np

from vidsep.core.errors import SettingsError
from vidsep.solver import outliers
from vidsep.solver.factors import residual_svd
from vidsep.solver.fit import Fit
from vidsep.solver.problem import Problem
from vidsep.solver.rank import KEEP_MARGIN, NoiseFloor, measure_noise_floor

# These were tuned on the paper's synthetic model.
_STEP = 0.7  # times 1/p: a whole step overshoots on lines fuller than the mean
_STEP_WITH_ADM_RULE = 0.5  # that rule never drops such a line, and at 0.6 the fit can diverge
_RISE = 1.05  # times the last residual: rising so far, the step is too long
_BACK_OFF = 0.8  # of the step, kept at each rise
_NOISE_THRESHOLD = 2.5  # the threshold's σ_{k+1} term, in deviations of noise with that σ
_FIRST_THRESHOLD = 3.0  # its decaying σ_k term, in deviations of a matrix of k such components
# The share of that term that a step keeps: the least, its growth with √(rank / entries a line),
# and the most. The threshold must fall no faster than the worst line's error, or that line is lost.
_FASTEST_DECAY, _DECAY_SLOPE, _SLOWEST_DECAY = 0.6, 0.9, 0.92
_START_STEPS = 6  # of subspace iteration: the first threshold rests on these singular values
_STAGE_PATIENCE = 2  # iterations without gain that end a stage
_PATIENCE = 10  # iterations without gain that end the fit: the residual rises as a stage begins


def solve(problem: Problem, *, adm_rule: bool = False) -> Fit:
    """With `adm_rule`, ADM's default outlier rule replaces the threshold, to compare the steps."""
    if problem.s is not None or problem.k is not None:
        raise SettingsError("pgrmc finds outliers by a threshold, and takes neither s nor k")
    observed = problem.observed
    m, n = observed.shape

    observed.subtract_nothing()
    outliers.beyond_deviations(observed, problem.negligible)
    guess = problem.first_guess(min(problem.rank + 1, m, n))  # the threshold needs σ_{k+1}
    target = residual_svd(observed, guess, _START_STEPS)
    weakest = KEEP_MARGIN * measure_noise_floor(observed, 0).edge
    rank, age = _next_rank(target.values, 0, problem.max_rank, weakest), 0
    step = (_STEP_WITH_ADM_RULE if adm_rule else _STEP) * observed.damping
    history = problem.history
    noise = NoiseFloor(0.0, 0.0)

    while True:
        # S = HT_ζ(Π(M - L)), with ζ = η (σ_{k+1} + decay^t σ_k)
        fit = target.leading(rank)
        beyond = target.values[rank] if rank < len(target.values) else 0.0
        # One subspace step can underrate σ_{k+1}, and the threshold would then eat into the noise.
        level = max(beyond / step, noise.edge)
        lasting = _NOISE_THRESHOLD * level * math.sqrt(observed.inlier_rate) / (m**0.5 + n**0.5)
        decay = _decay(rank, observed.count / max(m, n))
        decaying = _FIRST_THRESHOLD * decay**age * fit.values[-1] * math.sqrt(rank / (m * n))
        observed.subtract(fit.left * fit.values, fit.right)
        if adm_rule:
            outliers.beyond_deviations(observed, problem.negligible)
        else:
            outliers.above(observed, max(lasting + decaying, problem.negligible))
        problem.record(rank)

        # A stage lasts until its threshold and its residual settle. Another follows if σ_{k+1}
        # is more than noise.
        noise = measure_noise_floor(observed, rank)
        weakest = step * max(KEEP_MARGIN * noise.edge, fit.values[0] / problem.kappa)
        unfinished = rank < problem.max_rank and beyond > weakest
        settled_at = max(lasting, math.sqrt(noise.variance), problem.negligible)
        tightening = not adm_rule and decaying > settled_at
        if reason := problem.reason_to_stop(_PATIENCE, may_stall=not (unfinished or tightening)):
            return problem.finish(fit, reason)
        if age > 0 and history[-1].residual > _RISE * history[-2].residual:
            step *= _BACK_OFF
        age += 1
        if unfinished and not tightening and problem.has_stalled(_STAGE_PATIENCE):
            rank, age = _next_rank(target.values, rank, problem.max_rank, weakest), 0
        guess = target.right
        if rank == guess.shape[1] < min(problem.max_rank + 1, m, n):
            wider = min(2 * rank, problem.max_rank + 1, m, n)
            guess = np.hstack([guess, problem.random.standard_normal((n, wider - rank)) / n**0.5])

        # L = P_k(L + step Π(M - L - S) / p). The subspace moves little, so one warm step finds it.
        target = residual_svd(observed, guess, 1, stride=step, plus=fit)


def _decay(rank: int, per_line: float) -> float:
    return min(_FASTEST_DECAY + _DECAY_SLOPE * math.sqrt(rank / per_line), _SLOWEST_DECAY)


def _next_rank(values: np.ndarray, rank: int, most: int, weakest: float) -> int:
    """A stage takes in every singular value within half of the first one still left out."""
    within = int(np.count_nonzero(values > max(values[rank] / 2, weakest)))
    return min(most, max(rank + 1, within))
