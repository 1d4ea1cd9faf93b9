"""How much each cell of the empty scene varies by itself: noise, compression, leaves, waves."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vidsep.core.kernels import kernel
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
            if isinstance(value, np.ndarray):  # one type each, or the kernels compile again
                object.__setattr__(self, name, np.require(value, np.float32, ["C", "W"]))
        object.__setattr__(self, "has_particles", bool(self.has_particles))
        object.__setattr__(self, "contrast", float(self.contrast))

    @cached_property
    def maps(self) -> "NoiseMaps":
        return NoiseMaps(*(getattr(self, name) for name in NoiseMaps._fields))


class NoiseMaps(NamedTuple):
    """`Noise`, in the form that a kernel takes."""

    sigma: np.ndarray
    pixel_sigma: np.ndarray
    relief: np.ndarray
    restless: np.ndarray
    stirring: np.ndarray
    swing: np.ndarray
    reach: np.ndarray
    bold_limit: np.ndarray
    faint_limits: np.ndarray
    has_particles: bool
    contrast: float


class Wind:
    """Measures gusts, on some of the restless cells."""

    def __init__(self, noise: Noise, cell_left: np.ndarray) -> None:
        places = np.flatnonzero(noise.restless > 0.5)
        enough = len(places) > _LEAST_RESTLESS * noise.restless.size
        self._places = places[:: len(places) // _WIND_PLACES + 1] if enough else places[:0]
        self._left = cell_left.reshape(len(cell_left), -1).take(self._places, axis=1)
        self._sigma = noise.sigma[LUMA].take(self._places)

    def gust(self, luma: np.ndarray, right: np.ndarray) -> float:
        """How many times more than usual, from 1, everything that can move moves in this frame."""
        if not len(self._places):
            return 1.0
        ratios = np.empty_like(self._sigma)
        over = _misfits(luma.reshape(-1), self._places, self._left, right, self._sigma, ratios)
        place = 2 * len(ratios) // 3
        if over < len(ratios) - place:
            return 1.0
        ratios.partition(place)
        return float(ratios[place])


@kernel
def _misfits(
    luma: np.ndarray,
    places: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    sigma: np.ndarray,
    ratios: np.ndarray,
) -> int:
    """Returns how many are over 1."""
    over = 0
    for n in range(len(places)):
        residual = luma[places[n]]
        for a in range(len(right)):
            residual -= right[a] * left[a, n]
        ratios[n] = _TWO_THIRDS * abs(residual) / sigma[n]
        over += ratios[n] > 1
    return over
