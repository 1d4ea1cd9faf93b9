"""Fit a clip from its samples, window by window, carrying the scene from each to the next."""

from dataclasses import dataclass, replace

import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.pixels import Planes
from vidsep.core.threads import Workers
from vidsep.fitting.adopt import model_of
from vidsep.fitting.fitted import SampledFit
from vidsep.fitting.fitter import WindowFit
from vidsep.fitting.sampled.completion import Factors, complete_beside, complete_matrix
from vidsep.fitting.sampled.draws import Sampler
from vidsep.fitting.sampled.entries import Entries, Units, join
from vidsep.fitting.sampled.known import as_columns, shows_scene, to_brightness
from vidsep.fitting.sampled.matrix import Matrix
from vidsep.fitting.sampled.objects import leave_out_objects
from vidsep.fitting.sampled.start import Known, starting_point
from vidsep.fitting.sampled.survey import blank_frames, commonest_light, levels_of, unexplained
from vidsep.fitting.sampled.windows import SampleWindow
from vidsep.fitting.time_factors import SolverOptions
from vidsep.model.background import Model


@dataclass(frozen=True)
class _Memory:
    planes: Planes  # the background as the window ended
    last_seen: np.ndarray  # by pixel: when the scene last showed there
    from_plate: bool


class SampledFitter:
    def __init__(
        self,
        sampler: Sampler,
        options: SolverOptions,
        ignored: np.ndarray | None,
        plate: Planes | None,
        absorb_after: float,
        workers: Workers,
        saved: Model | None = None,
    ) -> None:
        self._sampler, self._options, self._plate = sampler, options, plate
        # A saved scene serves as a plate does, except that it may be out of date.
        self._is_certain = saved is None
        if saved is not None:
            self._plate = saved.planes(saved.plate_right, np.dtype(np.float32))
        self._absorb_after, self._workers = absorb_after, workers
        format = sampler.format
        self._ignored = (
            np.zeros((format.height, format.width), bool) if ignored is None else ignored
        )
        self._memory: _Memory | None = None

    def fit(self, window: SampleWindow) -> WindowFit:
        sampler = self._sampler
        units, bad, entries, aside = self._entries(window)
        grid = units.grid
        memory = None if window.starts_shot else self._memory
        known = self._carried(memory, window, units) if memory else self._given(entries, units)
        factors, last_clear = self._factors(entries, known)
        if len(aside.places):
            factors = self._with_ignored(factors, aside)
        left, right = _as_scene_and_light(factors, units)

        # Whole frames enter here, for the masks' noise alone.
        whole = sorted(window.noise_frames, key=lambda picture: picture.index)
        whole = [one for one in whole if not bad[one.index - window.first_index]] or whole
        window.noise_frames.clear()
        model = model_of(
            grid, left, commonest_light(left, right[~bad], grid), [one.planes for one in whole],
            right[[one.index - window.first_index for one in whole]],
            ~grid.touched(self._ignored, grid.cell), self._workers,
        )  # fmt: skip

        times = np.asarray(window.times)
        earlier = memory.last_seen if memory else times[0]
        from_plate = known is not None and known.certain
        used_plate = from_plate or (known is not None and memory is None)
        self._memory = _Memory(
            model.planes(right[~bad][-1], np.dtype(np.float32)),
            np.where(last_clear < 0, earlier, times[last_clear]),
            from_plate,
        )
        fitted = SampledFit(
            model, window.first_index, right, np.zeros(0, int), np.zeros_like(self._ignored),
            refines=False, rate=sampler.rate, seed=sampler.seed, drawn=window.drawn,
            solved_rank=factors.right.shape[1],
        )  # fmt: skip
        misfit = unexplained(entries, factors, grid)
        return WindowFit(fitted, factors.history, [], used_plate, bad, misfit)

    def _entries(self, window: SampleWindow) -> tuple[Units, np.ndarray, Entries, Entries]:
        """The units, the bad frames, and the other frames' samples: in use, and ignored."""
        stored = join(self._sampler.format, window.take_samples())
        ignored = self._ignored.take(stored.places)
        usable = stored.only(~ignored)
        bad = blank_frames(usable)
        bad[window.torn] = True
        bad &= not bad.all()
        sound = np.repeat(~bad, stored.counts)
        usable, aside = stored.only(sound & ~ignored), stored.only(sound & ignored)
        units = Units(Grid(stored.format, levels_of(usable, stored.values)))
        usable, aside = (
            replace(one, values=units.colours(one.values.T)) for one in (usable, aside)
        )
        return units, bad, usable, aside

    def _factors(self, entries: Entries, known: Known | None) -> tuple[Factors, np.ndarray]:
        """With them, the last frame in which each pixel was clear of objects."""
        kept, noise = np.zeros(0, bool), np.zeros(entries.pixels, np.float32)
        last_clear = np.full(entries.pixels, -1)
        believed = np.zeros(entries.pixels, bool) if known is None else known.believed
        if len(entries.places):
            start = starting_point(entries, known)
            observed = leave_out_objects(entries, start)
            kept, noise, last_clear = observed.kept, observed.noise, observed.last_clear
            believed = start.believed
        parts = [(entries, kept)]
        if known is not None:
            believed = believed & ~self._ignored.ravel()
            parts.append(as_columns(known.colours, believed, entries, self._options.seed))
        return complete_matrix(Matrix(parts, noise), self._options, self._workers.jobs), last_clear

    def _with_ignored(self, factors: Factors, aside: Entries) -> Factors:
        everything = np.ones(len(aside.places), bool)
        matrix = Matrix([(aside, everything)], np.zeros(aside.pixels, np.float32))
        beside = complete_beside(matrix, factors.right, self._options, self._workers.jobs)
        steps = aside.format.plane_steps
        left = [
            np.where(self._ignored[::rows, ::columns], ignored, used)
            for used, ignored, (rows, columns) in zip(factors.left, beside.left, steps, strict=True)
        ]
        return replace(factors, left=left)

    def _given(self, entries: Entries, units: Units) -> Known | None:
        if self._plate is None:
            return None
        colours = units.picture(self._plate)
        if not shows_scene(colours, entries):
            return None
        return Known(
            to_brightness(colours, entries), np.ones(entries.pixels, bool), self._is_certain
        )

    def _carried(self, memory: _Memory, window: SampleWindow, units: Units) -> Known:
        """The last background, but for where it has been hidden too long."""
        recent = window.times[0] - memory.last_seen < self._absorb_after
        return Known(units.picture(memory.planes), recent | memory.from_plate, memory.from_plate)


def _as_scene_and_light(factors: Factors, units: Units) -> tuple[Planes, np.ndarray]:
    """The same product in a model's terms: the mean scene, then changes of unit mean square."""
    grid, mean = units.grid, factors.right.mean(axis=0, dtype=np.float64)
    basis, strengths, turn = np.linalg.svd(factors.right - mean, full_matrices=False)
    scale = np.sqrt(len(basis))
    mixing = (np.vstack([mean, strengths[:, None] * turn / scale]) / units.gain).astype(np.float32)
    left = tuple(np.tensordot(mixing, plane, 1) for plane in factors.left)
    for plane, zero, black in zip(left, grid.format.black, grid.black, strict=True):
        plane[0] += zero - black
    return left, np.hstack([np.ones((len(basis), 1)), scale * basis], dtype=np.float32)
