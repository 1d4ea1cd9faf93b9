"""Fit a clip window by window, carrying the scene from each to the next."""

from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.levels import measure_levels
from vidsep.core.pixels import PixelFormat, Planes
from vidsep.core.threads import Workers
from vidsep.fitting.bad_frames import find_bad_frames
from vidsep.fitting.completion import fit_patches
from vidsep.fitting.diagnostics import diagnose
from vidsep.fitting.fitted import FittedWindow
from vidsep.fitting.keyframes import Keyframes, Known, gather_keyframes, overwritten
from vidsep.fitting.noise import Residuals, measure_noise
from vidsep.fitting.recall import recall
from vidsep.fitting.rows import PatchFit, fit_pixels, light_changes
from vidsep.fitting.samples import Samples
from vidsep.fitting.thumbnails import Lattice
from vidsep.fitting.time_factors import SolverOptions
from vidsep.fitting.windows import Window
from vidsep.model.background import Model, left_in_cells
from vidsep.solver import Step

_SAME_LIGHT = 12.0  # levels, root mean square
_SQUARE = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class WindowFit:
    window: FittedWindow
    history: tuple[Step, ...]
    problems: list[str]
    used_plate: bool  # or the saved model
    bad: np.ndarray  # by frame
    misfit: np.ndarray  # by frame: the share of its sample that the background does not explain


@dataclass(frozen=True)
class _Memory:
    planes: Planes  # the background as the window ended
    last_seen: np.ndarray  # by patch: when the scene last showed there
    noise: np.ndarray
    from_plate: bool


class Fitter:
    def __init__(
        self,
        format: PixelFormat,
        lattice: Lattice,
        options: SolverOptions,
        ignored: np.ndarray | None,
        plate: Planes | None,
        absorb_after: float,
        workers: Workers,
        saved: Model | None = None,
    ) -> None:
        self._format, self._options, self._ignored = format, options, ignored
        self._plate, self._absorb_after, self._workers = plate, absorb_after, workers
        self._lattice, self._saved = lattice, saved
        self._memory: _Memory | None = None

    def fit(self, window: Window, before: Known | None = None) -> WindowFit:
        """`before` stands in for the scene that the last window left."""
        scene = self._lattice.rows(self._memory.planes) if self._memory else None
        workers, bad = self._workers, find_bad_frames(window, scene)
        sound = [one for one in window.keyframes if not bad[one.picture.index - window.first_index]]
        window.keyframes = sound or window.keyframes
        lumas = np.stack([one.luma[one.usable] for one in window.keyframes])
        whole = [one.picture.planes for one in window.keyframes]
        grid = Grid(self._format, measure_levels(self._format, lumas, whole))
        usable = np.ones(grid.shape(grid.cell), bool)
        if self._ignored is not None:
            usable = ~grid.touched(self._ignored, grid.cell)
        carried = before or self._carried(window, grid)
        recalled = None
        if self._saved and (window.starts_shot or carried is None):
            recalled = recall(self._saved, whole, grid, usable)
        known = [one for one in (carried, self._given(window), recalled and recalled.known) if one]
        keyframes = gather_keyframes(window.keyframes, grid, usable, known, workers)
        memory = self._memory if carried is not None and keyframes.known is carried else None
        samples = Samples(window, bad, self._lattice, keyframes)
        fit, factors = fit_patches(keyframes, samples, self._options, workers)
        left, deviations = fit_pixels(keyframes, fit, workers)
        cell_left = left_in_cells(grid, left)
        right = factors.right[: len(window.times)]
        earlier = memory.noise if memory and not window.starts_shot else None
        if recalled and keyframes.known is recalled.known:
            earlier = recalled.noise
        own = keyframes.frames
        residuals = Residuals(
            grid, keyframes.cells[own], fit.observed[own], keyframes.usable_cells, cell_left,
            fit.right[own], deviations,
        )  # fmt: skip
        noise = measure_noise(residuals, earlier)
        plate_right = _commonest_light(fit, keyframes, right[~bad] if sound else right)
        model = Model(grid, left, cell_left, plate_right, noise, usable, keyframes.aligner)
        indexes = np.array([keyframe.picture.index for keyframe in window.keyframes])
        fitted = FittedWindow(model, window.first_index, right, indexes, self._sampled(model))
        used_plate = memory.from_plate if memory else keyframes.known is not None
        if sound:  # the scene outlasts a camera that is dead for a whole window
            self._memory = _Memory(
                model.planes(fit.right[-1], np.dtype(np.float32)),
                _last_seen(window, fit.observed[keyframes.frames], memory),
                noise.sizes * np.float32(grid.levels.step),
                used_plate and self._plate is not None,
            )
        problems = diagnose(window, keyframes, fit, noise) if sound else []
        misfit = samples.unexplained(model, right)
        return WindowFit(fitted, factors.history, problems, used_plate, bad, misfit)

    def _sampled(self, model: Model) -> np.ndarray:
        """The lattice and the probes; or every pixel, if each frame has to be aligned."""
        cells, size = np.full(model.usable.shape, model.aligner is not None), model.grid.cell
        cells.flat[model.probes] = True
        pixels = cells.repeat(size, axis=0).repeat(size, axis=1)
        pixels = pixels[: self._format.height, : self._format.width].copy()
        pixels[self._lattice.pixels] = True
        return pixels

    def _given(self, window: Window) -> Known | None:
        """The user's plate at the clip's brightness, which may be on another scale altogether."""
        if self._plate is None:
            return None
        black = self._format.black
        plate, frame = (
            np.abs(planes[0] - np.float32(black[0])).mean() + 1e-6
            for planes in (self._plate, window.keyframes[0].picture.planes)
        )
        gain = np.float32(1 if 0.5 < frame / plate < 2 else frame / plate)
        return Known(tuple(b + gain * (p - b) for p, b in zip(self._plate, black, strict=True)))

    def _carried(self, window: Window, grid: Grid) -> Known | None:
        """The last background, overwritten with the present where it was hidden too long."""
        if (memory := self._memory) is None:
            return None
        if memory.from_plate:
            return Known(memory.planes)
        expired = window.times[0] - memory.last_seen >= self._absorb_after
        expired = cv2.dilate(expired.view(np.uint8), _SQUARE) > 0
        present = window.keyframes[0].picture.planes
        return Known(overwritten(memory.planes, present, expired, grid), ~expired)


def _commonest_light(fit: PatchFit, keyframes: Keyframes, right: np.ndarray) -> np.ndarray:
    """The mean time factor of the keyframes whose light most frames share.

    It leans to the emptiest, since objects sway the exposure.
    """
    candidates, some = fit.right[keyframes.frames], right[:: len(right) // 500 + 1]
    apart = light_changes(fit.left, (candidates[:, None] - some).reshape(-1, right.shape[1]))
    support = np.exp(-((apart / _SAME_LIGHT) ** 2)).reshape(len(candidates), -1).mean(axis=1)
    apart = light_changes(fit.left, candidates - candidates[support.argmax()])
    hidden = 1 - fit.observed[keyframes.frames].mean(axis=(1, 2))
    weights = np.exp(-((apart / _SAME_LIGHT) ** 2)) / (hidden - hidden.min() + 0.1) ** 2
    return np.average(candidates, axis=0, weights=weights).astype(np.float32)


def _last_seen(window: Window, observed: np.ndarray, memory: _Memory | None) -> np.ndarray:
    seen = (
        np.full(observed.shape[1:], window.times[0]) if memory is None else memory.last_seen.copy()
    )
    # Up to the next keyframe, so that nothing is absorbed early.
    following = [*window.keyframes[1:], window.keyframes[-1]]
    for keyframe, clear in zip(following, observed, strict=True):
        seen[clear] = keyframe.picture.time
    return seen
