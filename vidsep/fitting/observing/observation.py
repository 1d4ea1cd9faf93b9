"""What the fitter asks of a window, whichever way it was observed."""

from typing import NamedTuple, Protocol

import numpy as np

from vidsep.core.pixels import Planes
from vidsep.fitting.completion.rows import PatchFit
from vidsep.fitting.completion.time_factors import SolverOptions
from vidsep.fitting.fitted import FittedWindow
from vidsep.fitting.keyframes import Keyframes
from vidsep.fitting.noise import Residuals
from vidsep.fitting.observing.lattice.samples import Samples
from vidsep.fitting.observing.lattice.thumbnails import Thumbnail
from vidsep.fitting.verdicts import Examiner
from vidsep.model.background import Model
from vidsep.solver import Step


class Solution(NamedTuple):
    """The factors at full size."""

    left: Planes
    right: np.ndarray  # (frames, rank)
    history: tuple[Step, ...]
    residuals: Residuals  # on which the masks' noise is measured


class Observation(Protocol):
    """The fitter calls these in turn."""

    is_whole: bool  # whether its keyframes are single frames, and so can be aligned

    def probes(self) -> np.ndarray:
        """(frames, n): a few values from all over each frame, or NaN if it has too few."""
        ...

    def keyframes(self, bad: np.ndarray) -> list[Thumbnail]:
        """A few whole pictures, in order of time. From here on, the `bad` frames are unobserved."""
        ...

    def extremes(self) -> list[Planes]:
        """Values from beyond the keyframes, which may come nearer to the sensor's limits."""
        ...

    def samples(self, keyframes: Keyframes) -> Samples:
        """The matrix that gives the keyframes' time factors."""
        ...

    def solve(
        self, keyframes: Keyframes, fit: PatchFit, options: SolverOptions, examiner: Examiner
    ) -> Solution: ...

    def fitted(self, model: Model, right: np.ndarray, guessed: np.ndarray) -> FittedWindow: ...

    def unexplained(self, model: Model, right: np.ndarray) -> np.ndarray:
        """For each frame, the share of its sample that is far from its background."""
        ...
