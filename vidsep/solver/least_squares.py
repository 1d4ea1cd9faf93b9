"""The kernel that solves each line's small least-squares problem. See `kernels` for the layout."""

import numpy as np

from vidsep.core.kernels import kernel
from vidsep.core.numba_internals import prefetch_row

_LANES = 8  # equations are padded to a multiple of this, so that the vector loops have no tail
_SINGULAR = 1e-13  # a pivot this far below its diagonal entry is rounding error


def scratch_space(
    rank: int, equations: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """`picked`, `weights`, `system` and `gram` for one thread's calls of `solve_lines`."""
    height = (rank + 4) // 4 * 4
    # An odd number of whole cache lines, or a column of `system` would crowd into one cache set.
    width = (equations // _LANES + 1 | 1) * _LANES
    memory = np.zeros(height * width + _LANES)
    aligned = memory[-memory.ctypes.data // 8 % _LANES :][: height * width]
    system, gram = aligned.reshape(height, width), np.empty((height, height))
    return np.zeros(width, np.uint32), np.empty(width), system, gram


@kernel
def solve_lines(
    first: int,
    last: int,
    starts: np.ndarray,
    crossing: np.ndarray,
    values: np.ndarray,
    residual: np.ndarray,
    inlier: np.ndarray,
    knee: np.ndarray,
    other: np.ndarray,
    ridge: np.ndarray,
    draws: np.ndarray,
    picked: np.ndarray,
    weights: np.ndarray,
    system: np.ndarray,
    gram: np.ndarray,
    own: np.ndarray,
) -> None:
    """x_i = argmin Σ_j w_ij (x_i · y_j - M_ij)² + Σ_k ridge_k x_ik², over the line's inliers.

    w_ij = min(1, knee_i / |R_ij|). A line with more entries than there are `draws` (uniform in
    [0, 1)) is cut into that many stretches and takes one entry from each.
    """
    rank, cap = other.shape[1], len(draws)
    for line in range(first, last):
        begin = np.int64(starts[line])
        count = np.int64(starts[line + 1]) - begin
        used, bend, draw, edge = np.uint64(0), knee[line], line % cap, 0
        stretch = count / cap
        for turn in range(count if count < cap else cap):
            offset = turn
            if count > cap:
                following = int((turn + 1) * stretch + 0.5)
                offset = edge + int(draws[draw] * (following - edge))
                edge, draw = following, (draw + 1 if draw + 1 < cap else 0)
            entry = np.uint64(begin + offset)
            prefetch_row(other, crossing[entry])
            picked[used], weights[used] = crossing[entry], abs(residual[entry])
            system[rank, used] = values[entry]
            used += np.uint64(inlier[entry])  # the next equation overwrites an outlier's
        padded = (np.int64(used) + _LANES - 1) // _LANES * _LANES
        for equation in range(padded):
            size = weights[equation]
            weight = np.sqrt(bend / size) if size > bend else 1.0
            weights[equation] = weight if equation < np.int64(used) else 0.0
            system[rank, equation] *= weights[equation]

        # One weighted equation to a column: y_j, then M_ij.
        for four in range(padded // 4):
            a, b, c, d = 4 * four, 4 * four + 1, 4 * four + 2, 4 * four + 3
            ja, jb, jc, jd = picked[a], picked[b], picked[c], picked[d]
            wa, wb, wc, wd = weights[a], weights[b], weights[c], weights[d]
            for k in range(rank):
                ya, yb, yc, yd = other[ja, k], other[jb, k], other[jc, k], other[jd, k]
                system[k, a], system[k, b] = wa * ya, wb * yb
                system[k, c], system[k, d] = wc * yc, wd * yd

        # The lower triangle of system @ system.T, in tiles of 2×4.
        for pair in range(rank // 2 + 1):
            for four in range(pair // 2 + 1):
                a, b = 2 * pair, 4 * four
                u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = 0.0
                for equation in range(padded):
                    u, v = system[a, equation], system[a + 1, equation]
                    y0, y1 = system[b, equation], system[b + 1, equation]
                    y2, y3 = system[b + 2, equation], system[b + 3, equation]
                    u0, u1, u2, u3 = u0 + u * y0, u1 + u * y1, u2 + u * y2, u3 + u * y3
                    v0, v1, v2, v3 = v0 + v * y0, v1 + v * y1, v2 + v * y2, v3 + v * y3
                gram[a, b], gram[a, b + 1], gram[a, b + 2], gram[a, b + 3] = u0, u1, u2, u3
                a += 1
                gram[a, b], gram[a, b + 1], gram[a, b + 2], gram[a, b + 3] = v0, v1, v2, v3

        # Cholesky. The right-hand side rides along as the last row, which does the forward
        # substitution. The diagonal holds reciprocals, and 0 for a direction with no equations.
        for b in range(rank):
            pivot = gram[b, b] + ridge[b]
            rounding = _SINGULAR * pivot
            for k in range(b):
                pivot -= gram[b, k] * gram[b, k]
            gram[b, b] = 1.0 / np.sqrt(pivot) if pivot > rounding else 0.0
            for below in range(rank - b):
                a = b + 1 + below
                total = gram[a, b]
                for k in range(b):
                    total -= gram[a, k] * gram[b, k]
                gram[a, b] = total * gram[b, b]
        for b in range(rank - 1, -1, -1):
            own[line, b] = gram[rank, b] * gram[b, b]
            for k in range(b):
                gram[rank, k] -= gram[b, k] * own[line, b]
