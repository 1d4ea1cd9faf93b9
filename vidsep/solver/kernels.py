"""The compiled loops. Each works on lines `first` to `last`: rows, or columns, of the matrix.

A line's entries are `starts[line]` to `starts[line + 1]` of `crossing` (where each lies along the
line), `values` and `residual`. `own` and `other` are the factors of this side and the other.
Every outlier rule comes down to one test: |residual| > max(own_limit, other_limit).

A line's result depends on no other line, so it is the same however lines are shared out.
Indexes are unsigned, to spare numba's checks for negative ones. Loops over the rank are too short
to vectorise well, so they serve four entries at a time.
"""

import numpy as np

from vidsep.core.kernels import kernel
from vidsep.core.numba_internals import prefetch_row

_AHEAD = 48  # entries between a prefetch and its use
_CACHED = 50_000  # a factor with fewer values stays in the cache, and needs no prefetch


@kernel
def subtract_product(
    first: int,
    last: int,
    starts: np.ndarray,
    crossing: np.ndarray,
    values: np.ndarray,
    own: np.ndarray,
    other: np.ndarray,
    residual: np.ndarray,
) -> None:
    """R_ij = M_ij - x_i · y_j"""
    for line in range(first, last):
        begin, end = np.int64(starts[line]), np.int64(starts[line + 1])
        across, out, final = crossing[begin:end], residual[begin:end], np.uint64(end - begin - 1)
        seen = values[begin:end]
        for four in range((end - begin + 3) // 4):
            if other.size > _CACHED and begin + 4 * four + _AHEAD + 4 <= len(crossing):
                for step in range(4):
                    prefetch_row(other, crossing[np.uint64(begin + 4 * four + _AHEAD + step)])
            a, b = np.uint64(4 * four), min(np.uint64(4 * four + 1), final)
            c, d = min(np.uint64(4 * four + 2), final), min(np.uint64(4 * four + 3), final)
            ja, jb, jc, jd = across[a], across[b], across[c], across[d]
            at_a = at_b = at_c = at_d = 0.0
            for k in range(own.shape[1]):
                x = own[line, k]
                at_a += x * other[ja, k]
                at_b += x * other[jb, k]
                at_c += x * other[jc, k]
                at_d += x * other[jd, k]
            out[a], out[b] = seen[a] - at_a, seen[b] - at_b
            out[c], out[d] = seen[c] - at_c, seen[d] - at_d


@kernel
def select_magnitude(
    first: int,
    last: int,
    starts: np.ndarray,
    residual: np.ndarray,
    larger: np.ndarray,
    scratch: np.ndarray,
    selected: np.ndarray,
) -> None:
    """The |residual| that has `larger[line]` others above it, or 0 if the line is too short.

    A quickselect that counts and then compacts, since neither needs a branch.
    """
    for line in range(first, last):
        entries = residual[starts[line] : starts[line + 1]]
        count, wanted = len(entries), larger[line]
        for entry in range(count):
            scratch[entry] = abs(entries[entry])
        selected[line] = 0.0
        while wanted < count:
            pivot = scratch[count // 2]
            above, below = 0, 0
            for entry in range(count):
                above += scratch[entry] > pivot
                below += scratch[entry] < pivot
            if above <= wanted < count - below:
                selected[line] = pivot
                break
            side = 1.0
            if wanted >= above:
                side = -1.0
                wanted -= count - below
            kept = np.uint64(0)
            for entry in range(count):
                magnitude = scratch[entry]
                scratch[kept] = magnitude
                kept += np.uint64(side * magnitude > side * pivot)
            count = above if side > 0 else below


@kernel
def mark_inliers(
    first: int,
    last: int,
    starts: np.ndarray,
    crossing: np.ndarray,
    values: np.ndarray,
    residual: np.ndarray,
    own_limit: np.ndarray,
    other_limit: np.ndarray,
    inlier: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Flag the inliers. `totals` (3, lines) gets their count, Σ residual² and Σ value²."""
    for line in range(first, last):
        begin, end = starts[line], starts[line + 1]
        across, flags = crossing[begin:end], inlier[begin:end]
        errors, seen = residual[begin:end], values[begin:end]
        limit = own_limit[line]
        count = misfit = energy = 0.0
        for entry in range(len(flags)):
            size = abs(errors[entry])
            keep = (size <= limit) | (size <= other_limit[across[entry]])
            flags[entry] = keep
            error, value = size * np.float64(keep), seen[entry] * np.float64(keep)
            count += np.float64(keep)
            misfit += error * error
            energy += value * value
        totals[0, line], totals[1, line], totals[2, line] = count, misfit, energy


@kernel
def multiply_inliers(
    first: int,
    last: int,
    starts: np.ndarray,
    crossing: np.ndarray,
    residual: np.ndarray,
    inlier: np.ndarray,
    other: np.ndarray,
    product: np.ndarray,
) -> None:
    """product += (R - S) @ other"""
    for line in range(first, last):
        begin, end = np.int64(starts[line]), np.int64(starts[line + 1])
        across, flags, errors = crossing[begin:end], inlier[begin:end], residual[begin:end]
        whole = (end - begin) // 4
        for four in range(whole):
            if other.size > _CACHED and begin + 4 * four + _AHEAD + 4 <= len(crossing):
                for step in range(4):
                    prefetch_row(other, crossing[np.uint64(begin + 4 * four + _AHEAD + step)])
            a, b, c, d = 4 * four, 4 * four + 1, 4 * four + 2, 4 * four + 3
            ja, jb, jc, jd = across[a], across[b], across[c], across[d]
            ra, rb = errors[a] * flags[a], errors[b] * flags[b]
            rc, rd = errors[c] * flags[c], errors[d] * flags[d]
            for k in range(other.shape[1]):
                product[line, k] += (
                    ra * other[ja, k] + rb * other[jb, k] + rc * other[jc, k] + rd * other[jd, k]
                )
        for entry in range(4 * whole, end - begin):
            for k in range(other.shape[1]):
                product[line, k] += errors[entry] * flags[entry] * other[across[entry], k]


@kernel
def count_groups(
    starts: np.ndarray, crossing: np.ndarray, inlier: np.ndarray, parent: np.ndarray
) -> int:
    """Into how many groups the crossing lines fall, when each line's inliers join theirs.

    A union-find over `parent`, which starts as 0, 1, 2... It stops as soon as all are joined.
    """
    groups = len(parent)
    for line in range(len(starts) - 1):
        joined = -1
        for entry in range(starts[line], starts[line + 1]):
            if inlier[entry]:
                root = int(np.int64(crossing[entry]))
                while parent[root] != root:
                    parent[root] = parent[parent[root]]
                    root = parent[root]
                if joined < 0:
                    joined = root
                elif root != joined:
                    parent[max(root, joined)] = min(root, joined)
                    joined = min(root, joined)
                    groups -= 1
        if groups == 1:
            break
    return groups
