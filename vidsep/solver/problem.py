"""One call of `complete`: what was asked, the history so far, and when to stop."""

import time
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from vidsep.core.progress import Progress
from vidsep.solver.factors import Factors
from vidsep.solver.fit import Fit, Step, StopReason
from vidsep.solver.observations import Observations

_STALL_GAIN = 0.01  # a smaller relative fall of the residual is no progress
_TOLERANCES_NEGLIGIBLE = 100  # single residuals may stand this far above their root mean square
_NEGLIGIBLE_RANGE = 1e-12, 1e-6  # of a typical entry: above rounding, and below any real outlier


@dataclass
class Problem:
    observed: Observations
    rank: int  # to start from
    max_rank: int
    rank_given: bool
    s: int | None
    k: int | None
    kappa: float
    tolerance: float
    max_iterations: int
    start: np.ndarray | None
    random: np.random.Generator
    progress: Progress
    began: float
    equations: int = 0  # for a line's solve, beyond the usual cap
    history: list[Step] = field(default_factory=list)

    @property
    def negligible(self) -> float:
        """A residual this small is what the tolerance leaves behind, and no outlier."""
        least, most = _NEGLIGIBLE_RANGE
        share = min(max(_TOLERANCES_NEGLIGIBLE * self.tolerance, least), most)
        return share * self.observed.typical_size

    def first_guess(self, columns: int) -> np.ndarray:
        """An (n, columns) right factor: the caller's `start`, filled up with random columns."""
        guess = self.random.standard_normal((self.observed.shape[1], columns))
        if self.start is not None:
            guess[:, : self.start.shape[1]] = self.start[:, :columns]
        return guess

    def record(self, rank: int) -> None:
        """Add the observations' current residual and outliers to the history."""
        observed, iteration = self.observed, len(self.history)
        outliers, seconds = observed.count - observed.inliers, time.perf_counter() - self.began
        self.history.append(Step(iteration, observed.relative_residual, rank, outliers, seconds))
        self.progress("Fitting", iteration, None)

    def has_stalled(self, patience: int) -> bool:
        """Whether the last `patience` iterations gained nothing on the best at the present rank."""
        rank = self.history[-1].rank
        at_rank = takewhile(lambda step: step.rank == rank, reversed(self.history[1:]))
        residuals = [step.residual for step in at_rank]
        recent, earlier = residuals[:patience], residuals[patience:]
        return bool(earlier) and min(recent) > (1 - _STALL_GAIN) * min(earlier)

    def reason_to_stop(self, patience: int, *, may_stall: bool = True) -> StopReason | None:
        if self.history[-1].residual <= self.tolerance:
            return "converged"
        if may_stall and self.has_stalled(patience):
            return "stalled"
        return "max_iterations" if self.out_of_iterations else None

    @property
    def out_of_iterations(self) -> bool:
        return len(self.history) > self.max_iterations

    def finish(self, factors: Factors, reason: StopReason) -> Fit:
        observed, rank = self.observed, len(factors.values)
        thin_rows = int(np.count_nonzero(observed.rows.inliers <= rank))
        thin_columns = int(np.count_nonzero(observed.columns.inliers <= rank))
        too_few = thin_rows or thin_columns or observed.inliers <= observed.unknowns(rank)
        if reason == "converged" and (too_few or not observed.is_connected()):
            reason = "underdetermined"
        self.progress("Fitting", len(self.history) - 1, len(self.history) - 1)
        return Fit(
            factors.left,
            factors.values * observed.unit,
            factors.right,
            reason,
            tuple(self.history),
            thin_rows,
            thin_columns,
            observed.outliers(),
        )
