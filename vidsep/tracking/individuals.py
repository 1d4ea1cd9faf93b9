"""Which trails are individuals."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from vidsep.tracking.trails import KNOWN_FRAMES, Trail

_TRAVEL = 2.0  # its own widths; a patch of light or a leaf shifts by less
_PEER = 0.25  # share of the typical area, and of the typical life, that marks a peer
_SMALL_TRAVEL = 5.0  # widths that a trail far smaller than the typical one must cover...
_SMALL_LIFE = 1.0  # ...and seconds that it must last, to be more than a chain of specks


@dataclass(frozen=True)
class Typical:
    """The median area and life of the trails, each weighted by its width and its life."""

    area: float = 0.0
    frames: float = 0.0

    @classmethod
    def of(cls, trails: Iterable[Trail]) -> "Typical":
        fit = [trail for trail in trails if _is_a_thing(trail)]
        if not fit:
            return cls()
        weights = [trail.frames * sqrt(trail.area) for trail in fit]
        return cls(
            _median([trail.area for trail in fit], weights),
            _median([trail.frames for trail in fit], weights),
        )


def _median(values: list[float], weights: list[float]) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _is_a_thing(trail: Trail) -> bool:
    """Not a flicker, a loose part, or a patch that clings to the frame's edge."""
    return (
        trail.frames >= KNOWN_FRAMES
        and not trail.whole
        and (2 * trail.in_view >= trail.frames or trail.travel >= _TRAVEL)
    )


def is_individual(trail: Trail, typical: Typical, fps: float) -> bool:
    """Things travel. One that stays put must be like the others in size, and last as they do."""
    if not _is_a_thing(trail):
        return False
    if trail.area < _PEER * typical.area:
        return trail.travel >= _SMALL_TRAVEL and trail.frames >= _SMALL_LIFE * fps
    return trail.travel >= _TRAVEL or trail.frames >= _PEER * typical.frames
