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

_FEWEST_FOR_LIGHT = 8  # keyframes: among fewer, a second component takes in whatever passes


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
        is_few = len(keyframes) < _FEWEST_FOR_LIGHT
        options = replace(self.options, rank=1) if is_few else self.options
        fitter = Fitter(self.format, self.lattice, options, self.ignored, None, np.inf, workers)
        fitted = fitter.fit(window, before).window
        return fitted.model, fitted.right[-1]
