"""Run the fit of a file on a stream's keyframes."""

from dataclasses import dataclass, replace

import numpy as np

from vidsep.core.threads import Workers
from vidsep.fitting.completion.time_factors import SolverOptions
from vidsep.fitting.fitter import Fitter
from vidsep.fitting.known.pictures import Known
from vidsep.fitting.observing.lattice.store import LatticeStore
from vidsep.fitting.observing.lattice.thumbnails import Lattice, Thumbnail
from vidsep.fitting.observing.windows import Window
from vidsep.fitting.verdicts import Judge
from vidsep.model.background import Model


@dataclass(frozen=True)
class Refitter:
    lattice: Lattice
    options: SolverOptions
    judge: Judge

    def fit(
        self, keyframes: list[Thumbnail], before: Known | None, workers: Workers
    ) -> tuple[Model, np.ndarray]:
        """The model, and the last keyframe's time factor."""
        store = LatticeStore(self.lattice, 0, np.random.default_rng(self.options.seed))
        window = Window(0, True, store)
        for column, keyframe in enumerate(keyframes):
            window.add(replace(keyframe, picture=replace(keyframe.picture, index=column)))
        fitted = Fitter(self.lattice, self.options, self.judge, workers).fit(window, before).window
        return fitted.model, fitted.right[-1]
