"""Which trails are individuals."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate

from vidsep.tracking.bodies import FAINT, is_thin
from vidsep.tracking.motion import PEER, TWIN
from vidsep.tracking.trails import KNOWN_FRAMES, Trail

_TRAVEL = 2.0  # its own sizes; a patch of light or a leaf shifts by less
_SMALL_TRAVEL = 5.0  # sizes that a trail far smaller than the typical one must cover...
_SMALL_LIFE = 1.0  # ...seconds that it must last...
_SMALL_PRESENCE = 0.8  # ...and share of them in which it must show, to be no chain of specks


@dataclass(frozen=True)
class Typical:
    """The medians of the trails, each weighted by its life, its thickness and its contrast."""

    area: float = 0.0
    frames: float = 0.0
    thickness: float = 0.0
    contrast: float = 0.0

    @classmethod
    def of(cls, trails: Iterable[Trail]) -> "Typical":
        fit = [trail for trail in trails if _is_a_thing(trail)]
        if not fit:
            return cls()
        weights = [trail.frames * trail.thickness * trail.contrast for trail in fit]
        return cls(
            _median([trail.area for trail in fit], weights),
            _median([trail.frames for trail in fit], weights),
            _median([trail.thickness for trail in fit], weights),
            _median([trail.contrast for trail in fit], weights),
        )


def _median(values: list[float], weights: list[float]) -> float:
    ordered = sorted(zip(values, weights, strict=True))
    running = list(accumulate(weight for _, weight in ordered))
    return ordered[bisect_left(running, running[-1] / 2)][0]


def has_travelled(trail: Trail) -> bool:
    return trail.travel >= _TRAVEL


def _clings_to_edge(trail: Trail) -> bool:
    return 2 * trail.in_view < trail.frames


def _is_a_thing(trail: Trail) -> bool:
    """Not a flicker, a loose part, or a patch that clings to the frame's edge."""
    return (
        trail.frames >= KNOWN_FRAMES
        and not trail.whole
        and (has_travelled(trail) or not _clings_to_edge(trail))
    )


def is_individual(trail: Trail, typical: Typical, fps: float) -> bool:
    """Things travel. One that stays put must be like the others in size, and last as they do."""
    if not _is_a_thing(trail):
        return False
    presence = trail.frames / (max(trail.last - trail.first, 1))
    is_glimpse = _clings_to_edge(trail) and trail.area * TWIN < typical.area
    is_tiny = trail.area * PEER**2 < typical.area
    is_faint = trail.contrast < typical.contrast * (FAINT if is_tiny else 1 / PEER)
    is_small = trail.largest * PEER < typical.area or is_thin(trail.thickness, typical.thickness)
    if is_glimpse or is_small:
        return (
            not is_faint
            and trail.travel >= _SMALL_TRAVEL
            and trail.frames >= _SMALL_LIFE * fps
            and presence >= _SMALL_PRESENCE
        )
    return has_travelled(trail) or (
        not is_faint and trail.area * PEER >= typical.area and trail.frames * PEER >= typical.frames
    )
