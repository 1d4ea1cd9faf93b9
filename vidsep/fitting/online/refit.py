"""Run the fit of a file on a stream's keyframes."""

from dataclasses import dataclass, replace

import numpy as np

from vidsep.core.pixels import PixelFormat
from vidsep.core.threads import Workers
from vidsep.fitting.fitter import Fitter
from vidsep.fitting.keyframes import Known
from vidsep.fitting.thumbnails import Lattice, Thumbnail
from vidsep.fitting.time_factors import SolverOptions
from vidsep.fitting.windows import Window
from vidsep.model.background import Model
from vidsep.model.cues import slope, soften

# Before the noise has been seen. For each cue: levels, and the cells by which edges may move.
_UNSEEN_NOISE = np.array([4, 3, 2, 1.5, 4], np.float32)[:, None, None]
_UNSEEN_QUIVER = np.array([0.6, 0.45, 0.1, 0.3, 0.6], np.float32)[:, None, None]


@dataclass(frozen=True)
class Refitter:
    format: PixelFormat
    lattice: Lattice
    options: SolverOptions
    ignored: np.ndarray | None

    def fit(
        self, keyframes: list[Thumbnail], before: Known | None, workers: Workers
    ) -> tuple[Model, np.ndarray]:
        """The model, and the last keyframe's time factor."""
        window = Window(first_index=0, starts_shot=True)
        for column, keyframe in enumerate(keyframes):
            window.keyframes.append(
                replace(keyframe, picture=replace(keyframe.picture, index=column))
            )
            window.add(keyframe, group=0)
        fitter = Fitter(
            self.format, self.lattice, self.options, self.ignored, None, np.inf, workers
        )
        fitted = fitter.fit(window, before).window
        return _cautious(fitted.model, len(keyframes)), fitted.right[-1]


def _cautious(model: Model, frames: int) -> Model:
    """Few frames have not shown all that the scene can do."""
    edge = soften(slope(model.cell_left[0, 0] * model.usable))
    unseen = np.hypot(_UNSEEN_NOISE, _UNSEEN_QUIVER * edge) / np.float32(frames**0.5)
    if frames > 8:
        return model
    return replace(model, noise=replace(model.noise, sigma=np.hypot(model.noise.sigma, unseen)))
