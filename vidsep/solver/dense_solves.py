"""ADM's two half steps for a matrix too tall to list entry by entry.

A few columns are stored whole, each entry with a weight. All rows then meet the same right
factor, so neighbouring rows are solved side by side in vector registers.
"""

import numpy as np

from vidsep.core.kernels import inlined, kernel

_ROWS = 256  # rows solved at once: their sums stay in the first-level cache
_REWEIGHTINGS = 2
_COLUMN_STEPS = 5


@inlined
def solve_each(gram: np.ndarray, target: np.ndarray, count: int) -> None:
    """Overwrite target[:, i] with gram[:, :, i]⁻¹ target[:, i]. Reads gram's upper triangle."""
    rank = len(target)
    for a in range(rank):
        for b in range(a + 1, rank):
            for c in range(b, rank):
                for i in range(count):
                    gram[b, c, i] -= gram[a, b, i] * gram[a, c, i] / gram[a, a, i]
            for i in range(count):
                target[b, i] -= gram[a, b, i] * target[a, i] / gram[a, a, i]
    for a in range(rank - 1, -1, -1):
        for b in range(a + 1, rank):
            for i in range(count):
                target[a, i] -= gram[a, b, i] * target[b, i]
        for i in range(count):
            target[a, i] /= gram[a, a, i]


@inlined
def _discount_outliers(
    residual: np.ndarray,
    given: np.ndarray,
    right: np.ndarray,
    floor: np.ndarray,
    weight: np.ndarray,
    sums: np.ndarray,
    count: int,
) -> None:
    """Lower `weight`, which starts as `given`, by reweighting on the leading component alone.

    That costs a fraction of a full solve. sums[0] is left holding each row's mean deviation.
    """
    deviation, shift, above, below = sums[0], sums[1], sums[2], sums[3]
    columns, tiny, one = len(right), np.float32(1e-12), np.float32(1)
    for _ in range(_REWEIGHTINGS):
        for i in range(count):
            above[i], below[i] = 0, tiny
        for k in range(columns):
            y = right[k, 0]
            for i in range(count):
                above[i] += weight[k, i] * y * residual[k, i]
                below[i] += weight[k, i] * y * y
        for i in range(count):
            shift[i] = above[i] / below[i]
            above[i], below[i] = 0, tiny
        for k in range(columns):
            y = right[k, 0]
            for i in range(count):
                above[i] += weight[k, i] * abs(residual[k, i] - y * shift[i])
                below[i] += weight[k, i]
        for i in range(count):
            deviation[i] = above[i] / below[i]
        for k in range(columns):
            y, least = right[k, 0], floor[k]
            for i in range(count):
                z = (residual[k, i] - y * shift[i]) / (np.float32(4) * deviation[i] + least)
                kept = max(one - z * z, np.float32(0.01))  # Tukey's biweight
                weight[k, i] = given[k, i] * kept * kept


@kernel
def solve_rows(
    values: np.ndarray,
    weights: np.ndarray,
    weight_run: np.ndarray,
    right: np.ndarray,
    pull: np.ndarray,
    floor: np.ndarray,
    ceiling: np.float32,
    left: np.ndarray,
    deviation: np.ndarray,
) -> None:
    """Line 8 of Algorithm 1, robustly, for rows laid out in runs of equal length.

        x = argmin Σ_k w_k (m_k − x·y_k)² + Σ_a pull_a (x_a − start_a)²

    values: (columns, runs, length). weights: (columns, any, length); run j takes
    weights[:, weight_run[j]]. right: (columns, rank). left: (rank, runs, length), the start on
    entry and x on return. deviation: (runs, length), gets each row's mean absolute residual.
    Residuals within their column's `floor` are never outliers.
    A value at the `ceiling` stands for any above it.
    """
    columns, runs, length = values.shape
    rank = right.shape[1]
    residual = np.zeros((columns, _ROWS), np.float32)
    given = np.zeros((columns, _ROWS), np.float32)
    weight = np.zeros((columns, _ROWS), np.float32)
    sums = np.zeros((4, _ROWS), np.float32)
    step = np.zeros((rank, _ROWS), np.float32)
    gram = np.zeros((rank, rank, _ROWS), np.float32)
    for run in range(runs):
        for first in range(0, length, _ROWS):
            count = min(_ROWS, length - first)
            for k in range(columns):
                value, prior = values[k, run, first:], weights[k, weight_run[run], first:]
                for i in range(count):
                    residual[k, i] = value[i]
                    given[k, i] = weight[k, i] = prior[i]
                for a in range(rank):
                    start, y = left[a, run, first:], right[k, a]
                    for i in range(count):
                        residual[k, i] -= y * start[i]
                for i in range(count):
                    residual[k, i] = (
                        max(residual[k, i], 0) if value[i] >= ceiling else residual[k, i]
                    )
            _discount_outliers(residual, given, right, floor, weight, sums, count)
            for a in range(rank):
                for b in range(a, rank):
                    summed = gram[a, b]
                    for i in range(count):
                        summed[i] = pull[a] if a == b else np.float32(0)
                    for k in range(columns):
                        y = right[k, a] * right[k, b]
                        for i in range(count):
                            summed[i] += y * weight[k, i]
                summed = step[a]
                for i in range(count):
                    summed[i] = 0
                for k in range(columns):
                    y = right[k, a]
                    for i in range(count):
                        summed[i] += y * weight[k, i] * residual[k, i]
            solve_each(gram, step, count)
            for a in range(rank):
                solved = left[a, run, first:]
                for i in range(count):
                    solved[i] += step[a, i]
            spread = deviation[run, first:]
            for i in range(count):
                spread[i] = sums[0, i]


def solve_column(
    left: np.ndarray, values: np.ndarray, precision: np.ndarray, right: np.ndarray, pull: np.ndarray
) -> None:
    """Line 13 of Algorithm 1 for one column, robustly.

    left: (rank, 3, n). values: (3, n). The three rows of a triple share one outlier decision, and
    one `precision`: 1 over their noise, or 0 if unobserved. right: (rank,), the start on entry
    and y on return. pull: (rank,), 1 over the start's variance.
    """
    rank = len(right)
    rows = np.empty((rank + 3, 3, len(precision)), np.float32)  # then values, residuals and weights
    solved, sums = right.astype(np.float64), np.empty((rank, rank + 1))
    left, values, precision = (
        np.require(a, np.float32, ["C", "W"]) for a in (left, values, precision)
    )
    _solve_column(left, values, precision, rows, solved, solved.copy(), pull.astype(float), sums)
    right[:] = solved


@kernel
def _solve_column(
    left: np.ndarray,
    values: np.ndarray,
    precision: np.ndarray,
    rows: np.ndarray,
    right: np.ndarray,
    start: np.ndarray,
    pull: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Gauss-Newton steps, each on `sums`: the weighted normal equations, with their slope last."""
    rank, count = len(right), rows.shape[2]
    misfits, weights, observed = rows[rank + 1], rows[rank + 2, 0], 0
    for i in range(count):
        observed += precision[i] > 0
    for a in range(rank + 1):
        for c in range(3):
            given, scaled = left[a, c] if a < rank else values[c], rows[a, c]
            for i in range(count):
                scaled[i] = precision[i] * given[i]
    for _ in range(_COLUMN_STEPS):
        for c in range(3):
            for i in range(count):
                misfits[c, i] = rows[rank, c, i]
            for a in range(rank):
                factor = np.float32(right[a])
                for i in range(count):
                    misfits[c, i] -= factor * rows[a, c, i]
        for i in range(count):
            weights[i] = misfits[0, i] ** 2 + misfits[1, i] ** 2 + misfits[2, i] ** 2
        # The scale grows until it covers a third of the rows, so outliers may be the majority.
        scale = np.float32(1)
        for _ in range(40):
            covered = 0
            for i in range(count):
                covered += weights[i] < scale
            if 3 * (covered - count + observed) >= observed:  # the unobserved fit exactly
                break
            scale += scale
        for i in range(count):
            weights[i] = np.float32(16) * scale / (np.float32(4) * scale + weights[i]) ** 2
        for a in range(rank):
            for b in range(a, rank + 1):
                one, other, product = rows[a], rows[b + (b == rank)], np.float32(0)
                for c in range(3):
                    for i in range(count):
                        product += weights[i] * one[c, i] * other[c, i]
                sums[a, b] = product
            sums[a, a] = sums[a, a] * (1 + 1e-5) + pull[a]
            sums[a, rank] += pull[a] * (start[a] - right[a])
        gain = 0.0
        for a in range(rank):
            gain += sums[a, rank] ** 2 / sums[a, a]
            for b in range(a + 1, rank):
                for c in range(b, rank + 1):
                    sums[b, c] -= sums[a, b] * sums[a, c] / sums[a, a]
        for a in range(rank - 1, -1, -1):
            for b in range(a + 1, rank):
                sums[a, rank] -= sums[a, b] * sums[b, rank]
            sums[a, rank] /= sums[a, a]
            right[a] += sums[a, rank]
        if gain < 1:  # the step was within the noise
            break
