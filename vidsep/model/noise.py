"""How much each cell of the empty scene varies by itself: noise, compression, leaves, waves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vidsep.model.cues import LUMA

_WIND_PLACES = 2000  # restless cells on which a gust is measured
_LEAST_RESTLESS = 1 / 30  # of the picture: less cannot tell a gust from an object
_TWO_THIRDS = 1.15  # takes that quantile of a normal variable's size to about its deviation


@dataclass(frozen=True)
class Noise:
    """Arrays end in (rows, columns) of cells, and are in levels unless they say otherwise."""

    sigma: np.ndarray  # each cue's deviation, with its floor
    pixel_sigma: np.ndarray  # of single pixels
    relief: np.ndarray  # the scene's own contrast from one pixel to the next
    restless: np.ndarray  # 0 to 1: how far the scene itself is in motion
    stirring: np.ndarray  # 0 to 1: whether any of that is near
    swing: np.ndarray  # (2, ...): how much darker and brighter the scene is within a leaf's swing
    reach: np.ndarray  # the same, within a branch's
    bold_limit: np.ndarray  # the least contrast at which a lone pixel counts
    faint_limits: np.ndarray  # (2, ...): the least response of a dark speck, and of a bright one
    has_particles: bool  # whether faint specks abound
    contrast: float  # of the clip's objects, at their strongest

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):  # the kernels read rows of float32
                object.__setattr__(self, name, np.ascontiguousarray(value, np.float32))

    @cached_property
    def _restless_places(self) -> np.ndarray:
        places = np.flatnonzero(self.restless > 0.5)
        enough = len(places) > _LEAST_RESTLESS * self.restless.size
        return places[:: len(places) // _WIND_PLACES + 1] if enough else places[:0]

    def gust(self, luma: np.ndarray, cell_left: np.ndarray, right: np.ndarray) -> float:
        """How many times more than usual, from 1, everything that can move moves in this frame."""
        places = self._restless_places
        if not len(places):
            return 1.0
        background = np.einsum("a,an->n", right, cell_left.reshape(len(right), -1)[:, places])
        ratios = np.abs(luma.take(places) - background) / self.sigma[LUMA].take(places)
        ratios.partition(2 * len(ratios) // 3)
        return max(_TWO_THIRDS * float(ratios[2 * len(ratios) // 3]), 1.0)
