"""Fit a clip window by window, carrying the scene from each to the next."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.levels import measure_levels
from vidsep.core.pixels import Planes
from vidsep.core.threads import Workers
from vidsep.fitting.completion.rounds import fit_patches
from vidsep.fitting.completion.rows import light_changes
from vidsep.fitting.completion.time_factors import SolverOptions
from vidsep.fitting.diagnostics import diagnose
from vidsep.fitting.fitted import FittedWindow
from vidsep.fitting.keyframes import gather_keyframes
from vidsep.fitting.known.pictures import Known, Memory, given
from vidsep.fitting.known.recall import recall
from vidsep.fitting.noise import measure_noise
from vidsep.fitting.observing.bad_frames import find_blank_frames
from vidsep.fitting.observing.lattice.thumbnails import Lattice
from vidsep.fitting.observing.windows import Window
from vidsep.fitting.verdicts import Examiner, Judge
from vidsep.model.background import Model, left_in_cells
from vidsep.solver import Step

_SAME_LIGHT = 12.0  # levels, root mean square


@dataclass(frozen=True)
class WindowFit:
    window: FittedWindow
    history: tuple[Step, ...]
    problems: list[str]
    used_plate: bool  # or the saved model
    bad: np.ndarray  # by frame
    misfit: np.ndarray  # by frame: the share of its sample that the background does not explain


@dataclass
class Fitter:
    """It takes a clip's windows in order."""

    lattice: Lattice
    options: SolverOptions
    judge: Judge
    workers: Workers
    absorb_after: float = np.inf
    plate: Planes | None = None
    saved: Model | None = None
    _memory: Memory | None = None
    _vivid: np.ndarray | None = None  # samples of the last frames that showed something

    def fit(self, window: Window, before: Known | None = None) -> WindowFit:
        """`before` stands in for the scene that the last window left."""
        seen, format = window.store.observation(), self.lattice.format
        bad, self._vivid = find_blank_frames(seen.probes(), self._vivid)
        bad[window.torn] = True
        thumbnails = seen.keyframes(bad)
        places = np.array([one.picture.index - window.first_index for one in thumbnails])
        whole = [one.picture.planes for one in thumbnails]
        lumas = np.stack([one.luma[one.usable] for one in thumbnails])
        grid = Grid(format, measure_levels(format, lumas, whole + seen.extremes()))
        usable = grid.usable(self.lattice.ignored)
        examiner = Examiner(self.judge, grid.patch, self.workers)

        carried = before or self._carried(window, whole[0], grid)
        known = [carried, self.plate and given(self.plate, whole[0], format)]
        if self.saved and (window.starts_shot or carried is None):
            known.append(recall(self.saved, whole, grid, usable, examiner))
        keyframes = gather_keyframes(
            thumbnails, grid, usable, [one for one in known if one], self.workers,
            steady=seen.is_whole,
        )  # fmt: skip
        fit = fit_patches(keyframes, seen.samples(keyframes), self.options, examiner)
        left, right, history, residuals = seen.solve(keyframes, fit, self.options, examiner)

        cell_left, observed = left_in_cells(grid, left), fit.observed[keyframes.frames]
        earlier = keyframes.known.noise if keyframes.known else None
        noise = measure_noise(residuals, grid, cell_left, keyframes.usable_cells, earlier)
        is_sound = not bad[places].all()  # the scene outlasts a camera that is dead throughout
        usual = _usual_light(cell_left, right[places], observed, right[~bad] if is_sound else right)
        model = Model(
            grid, left, cell_left, usual, noise, usable, keyframes.aligner, keyframes.flickers
        )
        memory = self._memory if carried is not None and keyframes.known is carried else None
        used_plate = memory.from_plate if memory else keyframes.known is not None
        if is_sound:
            self._memory = Memory(
                model.planes(right[places[-1]], np.dtype(np.float32)),
                _last_seen(np.asarray(window.times), places, observed, memory),
                noise.sizes * np.float32(grid.levels.step),
                used_plate and self.plate is not None,
            )
        problems = diagnose(keyframes, fit) if is_sound else []
        fitted, misfit = seen.fitted(model, right, fit.guessed), seen.unexplained(model, right)
        return WindowFit(fitted, history, problems, used_plate, bad, misfit)

    def _carried(self, window: Window, present: Planes, grid: Grid) -> Known | None:
        if self._memory is None:
            return None
        known = self._memory.carried(window.times[0] - self.absorb_after, present, grid)
        return replace(known, noise=None) if window.starts_shot else known


def _usual_light(
    left: np.ndarray, candidates: np.ndarray, observed: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """The mean time factor of the keyframes whose light is nearest to that of all frames.

    It leans to the emptiest, since objects sway the exposure.
    """
    some = right[:: len(right) // 500 + 1]
    apart = light_changes(left, (candidates[:, None] - some).reshape(-1, right.shape[1]))
    middle = apart.reshape(len(candidates), -1).mean(axis=1).argmin()
    apart = light_changes(left, candidates - candidates[middle])
    hidden = 1 - observed.mean(axis=(1, 2))
    weights = np.exp(-((apart / _SAME_LIGHT) ** 2)) / (hidden - hidden.min() + 0.1) ** 2
    return np.average(candidates, axis=0, weights=weights).astype(np.float32)


def _last_seen(
    times: np.ndarray, places: np.ndarray, observed: np.ndarray, memory: Memory | None
) -> np.ndarray:
    seen = np.full(observed.shape[1:], times[0]) if memory is None else memory.last_seen.copy()
    # Up to the next keyframe, and without the objects' margins, so that nothing is absorbed early.
    for time, clear in zip(times[[*places[1:], -1]], observed, strict=True):
        seen[cv2.dilate(clear.view(np.uint8), np.ones((3, 3), np.uint8)) > 0] = time
    return seen
