"""The caller's matrix, checked and laid out by rows and by columns."""

import math
from typing import Any

import numpy as np

from vidsep.core.errors import MatrixError
from vidsep.core.threads import Workers
from vidsep.solver.kernels import count_groups
from vidsep.solver.lines import Lines

_Compressed = tuple[np.ndarray, np.ndarray, np.ndarray]  # starts, crossing, values
_USUAL_CROWDING = 1.5  # the fullest line over the mean, under random sampling
# Within these, sums of squares neither overflow nor vanish.
_SAFE_EXPONENT = 100
_WIDEST_RANGE = 1e100
_SIZE_SAMPLE = 4096  # entries: their median gives the scale, which need only be rough


class Observations:
    """The observed entries, divided by `unit`, with the residual and the outliers of a fit."""

    def __init__(self, observed: Any, workers: Workers) -> None:
        read = _read_sparse if hasattr(observed, "tocsr") else _read_dense
        by_rows, by_columns = read(observed)
        values = by_rows[2]
        if len(values) == 0:
            raise MatrixError("the matrix has no observed entries")
        largest = max(-float(values.min()), float(values.max()))
        if not math.isfinite(largest):
            if np.isinf(values).any():
                raise MatrixError("the matrix holds infinite values")
            raise MatrixError("the sparse matrix stores NaN; leave unobserved entries out of it")
        size = _typical_size(values)
        if largest > _WIDEST_RANGE * size:
            raise MatrixError(
                f"the matrix holds {largest:.0e}, too large beside its usual {size:.0e}"
            )
        exponent = math.frexp(size)[1]
        self.unit = 1.0 if abs(exponent) < _SAFE_EXPONENT else math.ldexp(0.5, exponent)
        self.typical_size = size / self.unit
        self.rows, self.columns = (
            Lines(starts, crossing, values if self.unit == 1 else values / self.unit, workers)
            for starts, crossing, values in (by_rows, by_columns)
        )
        self.shape = len(self.rows), len(self.columns)
        self.count = len(values)

    def subtract(self, left: np.ndarray, right: np.ndarray) -> None:
        """Set the residual to M - left @ right.T."""
        self.rows.subtract(left, right)
        self.columns.subtract(right, left)

    def subtract_nothing(self) -> None:
        for lines in (self.rows, self.columns):
            lines.subtract_nothing()

    def mark(self, row_limits: np.ndarray, column_limits: np.ndarray) -> None:
        self.rows.mark(row_limits, column_limits)
        self.columns.mark(column_limits, row_limits)

    @property
    def inliers(self) -> int:
        return int(self.rows.inliers.sum())

    @property
    def inlier_rate(self) -> float:
        """The paper's p'."""
        return max(self.inliers, 1) / math.prod(self.shape)

    @property
    def relative_residual(self) -> float:
        misfit, energy = self.rows.misfit.sum(), self.rows.energy.sum()
        return math.sqrt(misfit / (energy or self.count * self.typical_size**2))

    @property
    def damping(self) -> float:
        """How far to shorten a gradient step of 1/p, which overshoots on the fullest lines."""
        crowding = max(side.counts.max() / side.counts.mean() for side in (self.rows, self.columns))
        return min(1.0, _USUAL_CROWDING / float(crowding))

    def unknowns(self, rank: int) -> int:
        """The degrees of freedom of a matrix of that rank, not counting empty lines."""
        lines = np.count_nonzero(self.rows.counts) + np.count_nonzero(self.columns.counts)
        return rank * (int(lines) - rank)

    def is_connected(self) -> bool:
        """Whether inliers link all columns. Separate blocks say nothing of the entries between."""
        rows, parent = self.rows, np.arange(self.shape[1])
        return count_groups(rows.starts, rows.crossing, rows.inlier, parent) == 1

    def outliers(self) -> _Compressed:
        """The sparse part as CSR's (data, indices, indptr), in the caller's units."""
        rows = self.rows
        where = np.flatnonzero(~rows.inlier)
        starts = np.concatenate([[0], np.cumsum(rows.counts - rows.inliers.astype(np.int64))])
        return rows.residual[where] * self.unit, rows.crossing[where].view(np.int32), starts


def _typical_size(values: np.ndarray) -> float:
    """A median of the non-zero magnitudes, which no outlier can move."""
    sample = values[:: len(values) // _SIZE_SAMPLE + 1]
    sizes = np.abs(sample[sample != 0] if sample.any() else values[values != 0])
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 1.0


def _check_form(shape: tuple[int, ...], dtype: np.dtype) -> None:
    if len(shape) != 2:
        raise MatrixError(f"the matrix must have 2 dimensions, not {len(shape)}")
    if 0 in shape:
        raise MatrixError(f"the matrix is empty: {shape[0]}×{shape[1]}")
    if max(shape) >= 2**31:
        raise MatrixError(f"the matrix is {shape[0]}×{shape[1]}; a side must be under 2^31")
    if dtype.kind not in "biuf":
        raise MatrixError(f"the matrix must hold real numbers, not {dtype}")


def _read_sparse(observed: Any) -> tuple[_Compressed, _Compressed]:
    _check_form(observed.shape, observed.dtype)
    compressed = observed if observed.format == "csc" else observed.tocsr()
    if not compressed.has_canonical_format:
        compressed = compressed.copy()
        compressed.sum_duplicates()
    rows, columns = compressed.tocsr(), compressed.tocsc()
    return (rows.indptr, rows.indices, rows.data), (columns.indptr, columns.indices, columns.data)


def _read_dense(observed: Any) -> tuple[_Compressed, _Compressed]:
    try:
        matrix = np.asarray(observed)
    except ValueError as error:
        raise MatrixError("the matrix must have rows of one length") from error
    _check_form(matrix.shape, matrix.dtype)
    seen = ~np.isnan(matrix)
    if hasattr(observed, "mask") and isinstance(observed, np.ma.MaskedArray):
        seen &= ~np.ma.getmaskarray(observed)
    return _compress(matrix, seen), _compress(matrix.T, seen.T)


def _compress(matrix: np.ndarray, seen: np.ndarray) -> _Compressed:
    starts = np.concatenate([[0], np.cumsum(seen.sum(axis=1))])
    positions = np.broadcast_to(np.arange(matrix.shape[1], dtype=np.int32), matrix.shape)
    return starts, positions[seen], matrix[seen].astype(np.float64, copy=False)
