"""A window as independent draws. The background rests on them, and on no other pixel.

The fitter's keyframes are pooled from the draws of a few frames each. They only say which draws
to leave out. The rest go to the solver as one sparse matrix.
"""

from dataclasses import replace

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.pixels import Picture, Planes
from vidsep.fitting.completion.rows import PatchFit, fit_pixels
from vidsep.fitting.completion.time_factors import SolverOptions
from vidsep.fitting.keyframes import Keyframes
from vidsep.fitting.light.components import light_directions
from vidsep.fitting.noise import residuals_of
from vidsep.fitting.observing.draws.completion import Factors, complete_beside, complete_matrix
from vidsep.fitting.observing.draws.entries import Entries, Units
from vidsep.fitting.observing.draws.fitted import SampledFit
from vidsep.fitting.observing.draws.matrix import Matrix, as_columns
from vidsep.fitting.observing.draws.pooling import clear_of_objects, pooled_frames, stretches_of
from vidsep.fitting.observing.draws.sampler import Sampler
from vidsep.fitting.observing.lattice.samples import Samples
from vidsep.fitting.observing.lattice.thumbnails import Lattice, Thumbnail
from vidsep.fitting.observing.observation import Solution
from vidsep.fitting.verdicts import Examiner, is_far
from vidsep.model.background import Model, left_in_cells

_PILED = 0.0005  # of the samples
_FEWEST = 16  # samples of a frame, to judge it by


class DrawnObservation:
    """`entries` hold values as stored. The `whole` frames serve for the masks' noise alone."""

    is_whole = False

    def __init__(
        self, sampler: Sampler, lattice: Lattice, first_index: int, entries: Entries,
        whole: list[Picture], drawn: int,
    ) -> None:  # fmt: skip
        self._sampler, self._lattice, self._first_index = sampler, lattice, first_index
        self._all, self._whole, self._drawn = entries, whole, drawn
        self._used = entries.only(~sampler.ignored.take(entries.places))

    def probes(self) -> np.ndarray:
        used = self._used
        if not len(used.places):
            return np.full((used.frames, 1), np.nan)
        return np.where(used.counts[:, None] < _FEWEST, np.nan, used.values[:, 0][used.probes])

    def keyframes(self, bad: np.ndarray) -> list[Thumbnail]:
        bad = bad & (not bad.all())
        self._all, self._used = (
            one.only(np.repeat(~bad, one.counts)) for one in (self._all, self._used)
        )
        sound = [one for one in self._whole if not bad[one.index - self._first_index]]
        self._whole = sound or self._whole
        self._stretches = stretches_of(self._used, np.flatnonzero(~bad))
        pictures = zip(self._stretches, pooled_frames(self._used, self._stretches), strict=True)
        return [
            self._lattice.thumbnail(Picture(self._first_index + some[len(some) // 2], 0, planes))
            for some, planes in pictures
        ]

    def extremes(self) -> list[Planes]:
        """A sample's extremes are the sensor's only if values pile up there."""
        values = self._all.values[:, : 1 if self._all.format.kind == "yuv" else 3]
        if not values.size:
            return []
        ends = [
            end if np.count_nonzero(values == end) > _PILED * values.size else beyond
            for end, beyond in ((values.min(), -np.inf), (values.max(), np.inf))
        ]
        return [(np.array(ends),)]

    def samples(self, keyframes: Keyframes) -> Samples:
        return Samples.of_keyframes(self._lattice, keyframes)

    def solve(
        self, keyframes: Keyframes, fit: PatchFit, options: SolverOptions, examiner: Examiner
    ) -> Solution:
        grid, jobs, ignored = keyframes.grid, examiner.workers.jobs, self._sampler.ignored
        units, (rough, deviations) = Units(grid), fit_pixels(keyframes, fit, examiner.workers)
        used, own = units.converted(self._used), keyframes.frames
        kept, noise = clear_of_objects(
            used, self._stretches, units, rough, deviations, fit.right[own], fit.observed[own]
        )
        parts = [(used, kept)]
        if keyframes.known is not None:
            believed = grid.in_pixels(fit.observed[0] & ~keyframes.doubtful, grid.patch) & ~ignored
            colours = units.picture(keyframes.known.planes)
            parts.append(as_columns(colours, believed.ravel(), used, options.seed))
        factors = complete_matrix(Matrix(parts, noise), options, jobs)
        if len(used.places) < len(self._all.places):
            aside = units.converted(self._all.only(ignored.take(self._all.places)))
            factors = _with_ignored(factors, aside, ignored, options, jobs)
        left, right = _as_scene_and_light(factors, units)
        patches = np.stack([grid.patches(one) for one in left_in_cells(grid, left)])
        light = light_directions(patches * keyframes.usable)
        left, right = tuple(np.tensordot(light.T, plane, 1) for plane in left), right @ light
        self._rank = min(factors.right.shape[1], right.shape[1])
        self._noise = noise
        frames = [one.planes for one in self._whole]
        lights = right[[one.index - self._first_index for one in self._whole]]
        residuals = residuals_of(frames, left, lights, grid, keyframes.usable, examiner)
        return Solution(left, right, factors.history, residuals)

    def fitted(self, model: Model, right: np.ndarray, guessed: np.ndarray) -> SampledFit:
        sampler = self._sampler
        return SampledFit(
            model, self._first_index, right, np.zeros(0, int), np.zeros_like(sampler.ignored),
            guessed, refines=False, rate=sampler.rate, seed=sampler.seed, drawn=self._drawn,
            solved_rank=self._rank,
        )  # fmt: skip

    def unexplained(self, model: Model, right: np.ndarray) -> np.ndarray:
        used, grid = self._used, model.grid
        if not len(used.places):
            return np.zeros(used.frames)
        places = used.places[used.probes]
        pairs = zip(model.left[0], right.T, strict=True)
        expected = grid.black[0] + sum(one.take(places) * factor[:, None] for one, factor in pairs)
        misfits = (self.probes() - np.clip(expected, *grid.limits[0])) * grid.plane_gain
        return is_far(misfits, self._noise.take(places)).mean(axis=1)


def _with_ignored(
    factors: Factors, aside: Entries, ignored: np.ndarray, options: SolverOptions, jobs: int
) -> Factors:
    matrix = Matrix([(aside, np.ones(len(aside.places), bool))], np.zeros(aside.pixels, "f4"))
    beside = complete_beside(matrix, factors.right, options, jobs)
    planes = zip(factors.left, beside.left, aside.format.plane_steps, strict=True)
    left = [
        np.where(ignored[::rows, ::columns], own, used) for used, own, (rows, columns) in planes
    ]
    return replace(factors, left=left)


def _as_scene_and_light(factors: Factors, units: Units) -> tuple[Planes, np.ndarray]:
    """The same product in a model's terms: the mean scene, then changes of unit mean square."""
    grid: Grid = units.grid
    mean = factors.right.mean(axis=0, dtype=np.float64)
    basis, strengths, turn = np.linalg.svd(factors.right - mean, full_matrices=False)
    scale = np.sqrt(len(basis))
    mixing = (np.vstack([mean, strengths[:, None] * turn / scale]) / units.gain).astype(np.float32)
    left = tuple(np.tensordot(mixing, plane, 1) for plane in factors.left)
    for plane, zero, black in zip(left, grid.format.black, grid.black, strict=True):
        plane[0] += zero - black
    return left, np.hstack([np.ones((len(basis), 1)), scale * basis], dtype=np.float32)
