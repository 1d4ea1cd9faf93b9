"""Lay a window's samples out as the solver's matrix: a column for every frame."""

import numpy as np

from vidsep.core.filters import slope
from vidsep.core.levels import CLIPPED
from vidsep.fitting.keyframes import Keyframes
from vidsep.fitting.observing.lattice.thumbnails import Lattice
from vidsep.model.warping import reach

_LEAST_NOISE = 2.0  # levels: all rows cleaner than this count alike
_SLIGHT_SHAKE = 2.0  # cells: beyond this, even a flat place may show an edge


class Samples:
    """Keyframes give every row, and the other frames one group of rows each.

    Columns are the window's frames, and then any known picture of the scene. `frames` are the
    keyframes' places in the window. `rows` and `values` are by frame, with NaN for a bad one.
    """

    def __init__(
        self, lattice: Lattice, keyframes: Keyframes, frames: np.ndarray, rows: np.ndarray,
        values: np.ndarray,
    ) -> None:  # fmt: skip
        grid, count = keyframes.grid, len(values)
        self._step = np.float32(grid.levels.step)
        self._ceiling = grid.levels.most / self._step - CLIPPED
        self._patches = lattice.y // grid.patch, lattice.x // grid.patch
        self._rows, self._values, self._count = rows, values, count
        known = count + np.arange(keyframes.frames.start)
        self.keyframes = np.concatenate([known, frames])  # their columns
        self._whole = np.array([lattice.rows(planes) for planes in keyframes.planes]) / self._step
        after = np.searchsorted(frames, np.arange(count))
        self._around = len(known) + np.clip([after - 1, after], 0, len(frames) - 1)
        # Only keyframes are steadied, so in the others an edge may be anywhere within the shake.
        shake = np.quantile(
            [reach(m, keyframes.usable_cells.shape) for m in keyframes.motions], 0.9
        )
        edges = slope(keyframes.cells[-1][0])[lattice.y // grid.cell, lattice.x // grid.cell]
        is_steady = shake < _SLIGHT_SHAKE and not keyframes.flickers
        self.shaken = edges * shake if is_steady else np.full_like(edges, np.inf)

    @classmethod
    def of_keyframes(cls, lattice: Lattice, keyframes: Keyframes) -> "Samples":
        """With no other frames."""
        count = len(keyframes.motions)
        nothing = np.zeros((count, 0), int)
        return cls(lattice, keyframes, np.arange(count), nothing, nothing)

    def matrix(self, observed: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Each row's change from its mean, over its noise; NaN where it is unobserved.

        `observed` is by keyframe and patch, and `noise` by patch. What hides a place in a
        keyframe is taken to hide it until the next: briefer things are the solver's outliers.
        """
        seen = observed[:, *self._patches] & (self._whole < self._ceiling)
        mean = (self._whole * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        sigma = np.maximum(noise[self._patches], _LEAST_NOISE)
        matrix = np.full((self.keyframes.max(initial=self._count - 1) + 1, len(mean)), np.nan, "f4")
        rows, (before, after) = self._rows, self._around[..., None]
        clear = seen[before, rows] & seen[after, rows] & (self.shaken < sigma)[rows]
        clear &= self._values < self._ceiling * self._step
        change = (self._values / self._step - mean[rows]) / sigma[rows]
        np.put_along_axis(matrix[: self._count], rows, np.where(clear, change, np.nan), axis=1)
        matrix[self.keyframes] = np.where(seen, (self._whole - mean) / sigma, np.nan)
        return matrix.T
