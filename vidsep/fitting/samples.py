"""Lay a window's samples out as the solver's matrix: a column for every frame."""

import numpy as np

from vidsep.core.filters import slope
from vidsep.core.levels import CLIPPED
from vidsep.fitting.keyframes import Keyframes
from vidsep.fitting.thumbnails import Lattice
from vidsep.fitting.windows import Window
from vidsep.model.background import Model
from vidsep.model.warping import reach

_LEAST_NOISE = 2.0  # levels: all rows cleaner than this count alike
_SLIGHT_SHAKE = 2.0  # cells: beyond this, even a flat place may show an edge
_FAR, _FAR_IN_NOISE = 12.0, 3.0  # levels, and deviations on top of them


class Samples:
    """Keyframes give every row, and the other frames one group of rows each.

    Columns are the window's frames, and then any known picture of the scene.
    """

    def __init__(
        self, window: Window, bad: np.ndarray, lattice: Lattice, keyframes: Keyframes
    ) -> None:
        grid, count = keyframes.grid, len(window.times)
        self._step = np.float32(grid.levels.step)
        self._ceiling = grid.levels.most / self._step - CLIPPED
        self._patches = lattice.y // grid.patch, lattice.x // grid.patch
        self._lattice, self._bad, self._count = lattice, bad, count
        frames = np.array([one.picture.index - window.first_index for one in window.keyframes])
        known = count + np.arange(keyframes.frames.start)
        self.keyframes = np.concatenate([known, frames])  # their columns
        self._whole = np.array([lattice.rows(planes) for planes in keyframes.planes]) / self._step
        self._rows, self._values = window.sampled()
        after = np.searchsorted(frames, np.arange(count))
        self._around = len(known) + np.clip([after - 1, after], 0, len(frames) - 1)
        # Only keyframes are steadied, so in the others an edge may be anywhere within the shake.
        shake = np.quantile(
            [reach(m, keyframes.usable_cells.shape) for m in keyframes.motions], 0.9
        )
        edges = slope(keyframes.cells[-1][0])[lattice.y // grid.cell, lattice.x // grid.cell]
        self._shaken = edges * shake if shake < _SLIGHT_SHAKE else np.full_like(edges, np.inf)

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
        clear = seen[before, rows] & seen[after, rows] & (self._shaken < sigma)[rows]
        clear &= self._values < self._ceiling * self._step
        clear[self._bad] = False
        change = (self._values / self._step - mean[rows]) / sigma[rows]
        np.put_along_axis(matrix[: self._count], rows, np.where(clear, change, np.nan), axis=1)
        matrix[self.keyframes] = np.where(seen, (self._whole - mean) / sigma, np.nan)
        return matrix.T

    def unexplained(self, model: Model, right: np.ndarray) -> np.ndarray:
        """For each frame, the share of its sample that is far from its background."""
        grid, lattice = model.grid, self._lattice

        def rows_of(factor: np.ndarray) -> np.ndarray:
            planes = zip(model.left, grid.black, strict=True)
            return lattice.mixed([
                factor @ left.reshape(len(left), -1)[:, at] + black
                for (left, black), at in zip(planes, lattice.places, strict=True)
            ])  # fmt: skip

        origin = rows_of(np.zeros(right.shape[1], np.float32))
        left = np.array([rows_of(unit) - origin for unit in np.eye(right.shape[1], dtype="f4")])
        expected = origin[self._rows]
        for component, factor in zip(left, right.T, strict=True):
            expected += component[self._rows] * factor[:, None]
        expected = expected.clip(grid.levels.least, grid.levels.most)
        sigma = model.noise.pixel_sigma[lattice.y // grid.cell, lattice.x // grid.cell]
        limit = (_FAR + _FAR_IN_NOISE * (sigma + self._shaken)) * self._step
        return np.where(
            self._bad, 0, np.mean(np.abs(self._values - expected) > limit[self._rows], 1)
        )
