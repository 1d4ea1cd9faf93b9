"""How much each cell of the empty scene varies by itself: noise, compression, leaves, waves.

Two means of the residual's size describe a cell. The harmonic mean is set by the quietest frames,
so passing things hardly raise it. The arithmetic mean counts every frame. In a busy lane only the
second is high, and on water both are.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

_NEIGHBOURS = (3, 3)  # cells, so that no size is near 0 by chance
_SURROUNDINGS = (41, 41)  # cells: about as far as a bough swings
_CALM = 0.2  # of the picture
_ROUNDING = np.float32(0.5)  # levels: keeps a harmonic mean finite
_POOLING = 1.5  # cells over which neighbours share their frames, which may be few
_PRIOR_WEIGHT = 0.5  # in frames: what the picture's typical noise counts for
_EARLIER_WEIGHT = 6.0  # in frames: what the window before counts for
SIZE_TO_SIGMA = 1.25  # a normal variable's deviation over its mean absolute value
_LEAST_SIGMA = np.float32(1.25)  # levels: about what rounding and compression give
_BUSY = 3  # times the harmonic mean: more than this is things that pass, not noise


@dataclass(frozen=True)
class Noise:
    """Maps by cell, in levels."""

    sizes: np.ndarray  # (3, rows, columns): luma's harmonic mean, its mean, and colour's harmonic
    pixel_sigma: np.ndarray  # the deviation of single pixels

    def __post_init__(self) -> None:
        for name, value in vars(self).items():  # one type each, or the kernels compile again
            object.__setattr__(self, name, np.require(value, np.float32, ["C", "W"]))

    @cached_property
    def sigma(self) -> np.ndarray:
        """The deviation of each cell's luma."""
        quiet, usual, _ = self.sizes
        return np.hypot(SIZE_TO_SIGMA * np.minimum(usual, _BUSY * quiet), _LEAST_SIGMA)

    @cached_property
    def surroundings(self) -> np.ndarray:
        """How far the noise around each cell exceeds that of the picture's calm parts.

        It is high in a dynamic background, such as leaves or water, and 0 under even grain.
        """
        quiet, usual, _ = self.sizes
        steady = quiet * quiet / np.maximum(usual, _ROUNDING)  # which discounts a busy lane
        around = cv2.blur(steady, _SURROUNDINGS)
        return np.maximum(around - np.quantile(around[::8, ::8], _CALM), 0)


def sizes_of(residual: np.ndarray) -> np.ndarray:
    """`Noise.sizes` of one frame's (3, rows, columns) residual."""
    luma = cv2.blur(np.abs(residual[0]), _NEIGHBOURS)
    colour = cv2.blur(cv2.magnitude(residual[1], residual[2]), _NEIGHBOURS)
    return np.stack([luma, luma, colour])


def to_terms(sizes: np.ndarray) -> np.ndarray:
    """The form in which sizes are averaged."""
    terms = np.reciprocal(sizes + _ROUNDING)
    terms[1] = sizes[1]
    return terms


def from_terms(terms: np.ndarray) -> np.ndarray:
    sizes = np.maximum(np.reciprocal(np.maximum(terms, 1e-9)) - _ROUNDING, 0)
    sizes[1] = terms[1]
    return sizes


def mean_sizes(
    frames: Iterable[tuple[np.ndarray, np.ndarray]], rank: int, earlier: np.ndarray | None = None
) -> np.ndarray:
    """`Noise.sizes`, from each frame's residual and the cells in which it shows the scene."""
    total: np.ndarray | int = 0
    weight: np.ndarray | int = 0
    count = 0
    for residual, observed in frames:
        total = total + to_terms(sizes_of(residual)) * observed
        weight = weight + observed.astype(np.float32)
        count += 1
    assert isinstance(total, np.ndarray)
    # The fit has taken up some of the noise.
    own = from_terms(total / (weight + np.float32(1e-6)))
    own *= np.float32(np.sqrt(count / max(count - rank, 0.5)))
    prior, prior_weight = earlier, _EARLIER_WEIGHT
    if prior is None:
        seen = own[:, np.greater(weight, 0)][:, ::7]
        typical = np.median(seen, axis=1) if seen.size else np.zeros(3, np.float32)
        prior, prior_weight = typical[:, None, None], _PRIOR_WEIGHT
    total = weight * to_terms(own) + np.float32(prior_weight) * to_terms(prior)
    return from_terms(pooled(total) / pooled(np.add(weight, prior_weight)[None]))


def pooled(maps: np.ndarray) -> np.ndarray:
    return np.stack([cv2.GaussianBlur(one, (0, 0), _POOLING) for one in maps])
