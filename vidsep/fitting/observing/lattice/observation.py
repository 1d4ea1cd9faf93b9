"""A window as keyframes and a lattice. Each pixel's row is solved from the keyframes."""

import numpy as np

from vidsep.core.pixels import Planes
from vidsep.fitting.completion.rows import PatchFit, fit_pixels
from vidsep.fitting.completion.time_factors import SolverOptions
from vidsep.fitting.fitted import FittedWindow
from vidsep.fitting.keyframes import Keyframes
from vidsep.fitting.noise import Residuals
from vidsep.fitting.observing.lattice.samples import Samples
from vidsep.fitting.observing.lattice.thumbnails import Lattice, Thumbnail
from vidsep.fitting.observing.observation import Solution
from vidsep.fitting.verdicts import Examiner, is_far
from vidsep.model.background import Model


class LatticeObservation:
    """`rows` and `values` are (frames, samples): what each frame gave of the matrix."""

    is_whole = True

    def __init__(
        self, lattice: Lattice, first_index: int, keyframes: list[Thumbnail], rows: np.ndarray,
        values: np.ndarray,
    ) -> None:  # fmt: skip
        self._lattice, self._first_index, self._keyframes = lattice, first_index, keyframes
        self._rows, self._values = rows, values

    def probes(self) -> np.ndarray:
        return self._values

    def keyframes(self, bad: np.ndarray) -> list[Thumbnail]:
        sound = [one for one in self._keyframes if not bad[one.picture.index - self._first_index]]
        self._keyframes = sound or self._keyframes
        self._indexes = np.array([one.picture.index for one in self._keyframes])
        self._values = np.where(bad[:, None], np.float32(np.nan), self._values)
        return self._keyframes

    def extremes(self) -> list[Planes]:
        return []

    def samples(self, keyframes: Keyframes) -> Samples:
        frames = self._indexes - self._first_index
        self._samples = Samples(self._lattice, keyframes, frames, self._rows, self._values)
        return self._samples

    def solve(
        self, keyframes: Keyframes, fit: PatchFit, options: SolverOptions, examiner: Examiner
    ) -> Solution:
        left, deviations = fit_pixels(keyframes, fit, examiner.workers)
        own, clear = keyframes.frames, fit.observed & ~fit.shadows
        residuals = Residuals(
            keyframes.cells[own], clear[own], fit.right[own], deviations, fit.shifts
        )
        right, history = fit.factors
        return Solution(left, right[: len(self._values)], history, residuals)

    def fitted(self, model: Model, right: np.ndarray, guessed: np.ndarray) -> FittedWindow:
        # The lattice and the probes; or every pixel, if each frame has to be steadied.
        cells = np.full(model.usable.shape, model.aligner is not None or model.flickers)
        cells.flat[model.probes] = True
        pixels = model.grid.in_pixels(cells, model.grid.cell)
        pixels[self._lattice.pixels] = True
        return FittedWindow(model, self._first_index, right, self._indexes, pixels, guessed)

    def unexplained(self, model: Model, right: np.ndarray) -> np.ndarray:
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
        misfits = self._values - expected.clip(grid.levels.least, grid.levels.most)
        sigma = model.noise.pixel_sigma[lattice.y // grid.cell, lattice.x // grid.cell]
        sigma = (sigma + self._samples.shaken)[self._rows]
        return is_far(misfits / np.float32(grid.levels.step), sigma).mean(axis=1)
