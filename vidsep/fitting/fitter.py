"""Fit a clip window by window, carrying the scene from each to the next."""

from dataclasses import dataclass

import cv2
import numpy as np

from vidsep.core.grid import Grid
from vidsep.core.pixels import PixelFormat, Planes
from vidsep.core.threads import Workers
from vidsep.fitting.completion import PatchFit, SolverOptions, fit_patches, fit_pixels
from vidsep.fitting.diagnostics import diagnose
from vidsep.fitting.fitted import FittedWindow
from vidsep.fitting.keyframes import Keyframes, Known, gather_keyframes
from vidsep.fitting.noise import measure_noise
from vidsep.fitting.windows import Window
from vidsep.model.background import Model, left_in_cells
from vidsep.solver import Step

_SQUARE = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class WindowFit:
    window: FittedWindow
    history: tuple[Step, ...]
    problems: list[str]
    used_plate: bool
    observed_pixels: int  # the keyframes whole, and the probes of the others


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
        options: SolverOptions,
        ignored: np.ndarray | None,
        plate: Planes | None,
        absorb_after: float,
        workers: Workers,
    ) -> None:
        self._format, self._options, self._ignored = format, options, ignored
        self._plate, self._absorb_after, self._workers = plate, absorb_after, workers
        self._memory: _Memory | None = None

    def fit(self, window: Window) -> WindowFit:
        grid = Grid.measure(self._format, np.stack([g.samples[g.usable] for g in window.keyframes]))
        usable = np.ones(grid.shape(grid.cell), bool)
        if self._ignored is not None:
            usable = ~grid.touched(self._ignored, grid.cell)
        carried = self._carried(window, grid)
        known = [one for one in (carried, self._given(window, grid)) if one]
        keyframes = gather_keyframes(window.keyframes, grid, usable, known, self._workers)
        memory = self._memory if carried is not None and keyframes.known is carried else None
        fit = fit_patches(keyframes, self._options, self._workers)
        left, deviations = fit_pixels(keyframes, fit, self._workers)
        cell_left = left_in_cells(grid, left)
        plate_right = _plate_light(fit, keyframes)
        earlier = memory.noise if memory and not window.starts_shot else None
        noise = measure_noise(keyframes, fit, left, cell_left, deviations, earlier, self._workers)
        model = Model(grid, left, cell_left, plate_right, noise, usable, keyframes.aligner)
        indexes = np.array([keyframe.picture.index for keyframe in window.keyframes])
        fitted = FittedWindow(model, indexes, fit.right[keyframes.frames])
        used_plate = memory.from_plate if memory else keyframes.known is not None
        self._memory = _Memory(
            model.planes(fit.right[-1], np.dtype(np.float32)),
            _last_seen(window, fit.observed[keyframes.frames], memory),
            noise.measured,
            used_plate,
        )
        whole, probed = len(window.keyframes), len(window.times) - len(window.keyframes)
        pixels = whole * grid.format.width * grid.format.height
        pixels += probed * len(model.probes) * grid.cell**2
        return WindowFit(fitted, fit.history, diagnose(keyframes, fit, noise), used_plate, pixels)

    def _given(self, window: Window, grid: Grid) -> Known | None:
        """The user's plate at the clip's brightness, which may be on another scale altogether."""
        if self._plate is None:
            return None
        plate, frame = (
            np.abs(grid.cells(planes)[0]).mean() + 1e-6
            for planes in (self._plate, window.keyframes[0].picture.planes)
        )
        gain = np.float32(1 if 0.5 < frame / plate < 2 else frame / plate)
        return Known(
            tuple(b + gain * (p - b) for p, b in zip(self._plate, grid.black, strict=True))
        )

    def _carried(self, window: Window, grid: Grid) -> Known | None:
        """The last background, overwritten with the present where it was hidden too long."""
        if (memory := self._memory) is None:
            return None
        if memory.from_plate:
            return Known(memory.planes)
        expired = window.times[0] - memory.last_seen >= self._absorb_after
        expired = cv2.dilate(expired.view(np.uint8), _SQUARE) > 0
        planes = []
        for old, new, step in zip(
            memory.planes, window.keyframes[0].picture.planes, self._format.plane_steps, strict=True
        ):
            rows, columns = (
                np.arange(size) * by // grid.patch for size, by in zip(old.shape, step, strict=True)
            )
            planes.append(np.where(expired[rows][:, columns], new, old))
        return Known(tuple(planes), ~expired)


def _plate_light(fit: PatchFit, keyframes: Keyframes) -> np.ndarray:
    """A mean time factor that leans to the emptiest frames, since objects sway the exposure."""
    hidden = 1 - fit.observed[keyframes.frames].mean(axis=(1, 2))
    weights = (hidden - hidden.min() + 0.1) ** -2
    return np.average(fit.right[keyframes.frames], axis=0, weights=weights).astype(np.float32)


def _last_seen(window: Window, observed: np.ndarray, memory: _Memory | None) -> np.ndarray:
    seen = (
        np.full(observed.shape[1:], window.times[0]) if memory is None else memory.last_seen.copy()
    )
    # Up to the next keyframe, so that nothing is absorbed early.
    following = [*window.keyframes[1:], window.keyframes[-1]]
    for keyframe, clear in zip(following, observed, strict=True):
        seen[clear] = keyframe.picture.time
    return seen
