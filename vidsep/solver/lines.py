"""The observed entries seen from one side, by rows or by columns, and the passes over them."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from vidsep.core.threads import Workers
from vidsep.solver import kernels, least_squares

_SERIAL_ENTRIES = 300_000  # below this, starting threads costs more than they save
_BLOCK_ENTRIES = 60_000  # in the smallest block: far more work than handing it to a thread
_BLOCKS_PER_JOB = 16  # at most: enough for a thread that is held up to be covered by the others


class Lines:
    """Compressed rows (or columns), with the current residual and inlier flag of each entry."""

    def __init__(
        self, starts: np.ndarray, crossing: np.ndarray, values: np.ndarray, workers: Workers
    ) -> None:
        # One signature for each kernel: numba would compile again for other types or flags.
        self.starts = starts.astype(np.uint64)
        self.crossing = np.require(crossing, np.int32, ["C", "W", "E"]).view(np.uint32)
        self.values = np.require(values, np.float64, ["C", "W", "E"])
        self.counts = np.diff(starts).astype(np.int64)
        self.residual = np.empty(len(values))
        self.inlier = np.empty(len(values), np.bool_)
        self._totals = np.zeros((3, len(self)))
        self.inliers, self.misfit, self.energy = self._totals  # per line: count, Σ R², Σ M²
        self._longest = int(self.counts.max())
        self._workers = workers
        blocks = 1
        if workers.jobs > 1 and len(values) >= _SERIAL_ENTRIES:
            blocks = min(len(values) // _BLOCK_ENTRIES, _BLOCKS_PER_JOB * workers.jobs)
        cuts = np.searchsorted(starts, np.arange(1, blocks) * len(values) // blocks)
        self._blocks = list(pairwise([0, *cuts.tolist(), len(self)]))

    def __len__(self) -> int:
        return len(self.counts)

    def subtract(self, own: np.ndarray, other: np.ndarray) -> None:
        """Set the residual to M - own @ other.T."""
        own, other = np.ascontiguousarray(own), np.ascontiguousarray(other)
        entries = self.starts, self.crossing, self.values
        self._run(kernels.subtract_product, *entries, own, other, self.residual)

    def subtract_nothing(self) -> None:
        """Set the residual to M."""

        def copy(first: int, last: int) -> None:
            entries = slice(self.starts[first], self.starts[last])
            self.residual[entries] = self.values[entries]

        self._run(copy)

    def magnitude_below(self, larger: np.ndarray) -> np.ndarray:
        """For each line, the largest |residual| once its `larger` largest are set aside."""
        selected = np.empty(len(self))

        def select(first: int, last: int) -> None:
            scratch = np.empty(self._longest)
            kernels.select_magnitude(
                first, last, self.starts, self.residual, larger, scratch, selected
            )

        self._run(select)
        return selected

    def mark(self, own_limit: np.ndarray, other_limit: np.ndarray) -> None:
        """Make outliers of the entries whose |residual| passes the limits of both their lines."""
        entries = self.starts, self.crossing, self.values, self.residual
        self._run(kernels.mark_inliers, *entries, own_limit, other_limit, self.inlier, self._totals)

    def multiply(self, other: np.ndarray) -> np.ndarray:
        """The inliers' residual, as a sparse matrix, times `other`."""
        product = np.zeros((len(self), other.shape[1]))
        entries = self.starts, self.crossing, self.residual, self.inlier
        self._run(kernels.multiply_inliers, *entries, np.ascontiguousarray(other), product)
        return product

    def solve(
        self, other: np.ndarray, ridge: np.ndarray, knee: np.ndarray, draws: np.ndarray
    ) -> np.ndarray:
        """This side's factor by least squares on the inliers; see `solve_lines`."""
        other, rank = np.ascontiguousarray(other), other.shape[1]
        own = np.empty((len(self), rank))
        entries = self.starts, self.crossing, self.values, self.residual, self.inlier
        equations = min(self._longest, len(draws))

        def solve_block(first: int, last: int) -> None:
            scratch = least_squares.scratch_space(rank, equations)
            least_squares.solve_lines(
                first, last, *entries, knee, other, ridge, draws, *scratch, own
            )

        self._run(solve_block)
        return own

    def _run(self, work: Callable[..., None], *arguments: np.ndarray) -> None:
        self._workers.run([partial(work, *block, *arguments) for block in self._blocks])
