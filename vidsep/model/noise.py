"""How much each cell of the empty scene varies by itself: noise, compression, leaves, waves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vidsep.model.cues import LUMA


@dataclass(frozen=True)
class Noise:
    """Maps are of cells and in levels, unless they say otherwise."""

    measured: np.ndarray  # (4, ...) of patches: each cue's mean square, in the input's units
    sigma: np.ndarray  # (4, ...): each cue's deviation, with its floor
    restless: np.ndarray  # 0 to 1: where the scene itself is in motion
    swing: np.ndarray  # (2, ...): how much darker and brighter the scene is within a leaf's reach
    pixel_sigma: np.ndarray  # of single pixels
    speck_limit: np.ndarray  # the least contrast of something too small to judge in cells
    contrast: float  # of the clip's objects, at their strongest

    @cached_property
    def _restless_places(self) -> np.ndarray:
        places = np.flatnonzero(self.restless > 0.5)
        return (
            places[:: len(places) // 2000 + 1]
            if len(places) > self.restless.size / 30
            else places[:0]
        )

    def in_wind(self, luma_change: np.ndarray) -> np.ndarray:
        """`sigma` for one frame: in a gust, everything that can move moves more."""
        places = self._restless_places
        if not len(places):
            return self.sigma
        ratios = np.sort(luma_change.take(places) / self.sigma[LUMA].take(places))
        gust = 1.15 * ratios[2 * len(ratios) // 3]  # about 1 for a normal variable
        return self.sigma * (1 + (gust - 1) * self.restless) if gust > 1 else self.sigma
