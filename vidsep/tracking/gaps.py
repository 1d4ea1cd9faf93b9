"""Which new trail is one that was lost, found again."""

from collections.abc import Callable
from math import hypot

from vidsep.tracking.bodies import is_thin, length_of
from vidsep.tracking.matching import Nearby, best_pairs
from vidsep.tracking.motion import TWIN, are_within
from vidsep.tracking.trails import Trail

BRIEF = 2.0  # seconds in which an individual may get anywhere near; after that it must have rested
_BRIEF_FRAMES = 3  # or frames, if that is longer
_BRIEF_AT_EDGE = 1.0  # seconds; after that it has left, and what enters is another
_CROWD = 30  # among so many, a stranger soon passes, so none is awaited for longer than it was seen


def found_again(
    new: list[Trail],
    lost: list[Trail],
    clock: Callable[[int], float],
    fps: float,
    spacing: float,
    others: int,
) -> dict[Trail, Trail]:
    """For each new trail that continues a lost one, that one.

    Within `spacing` pixels, a newcomer is more likely the same individual than another.
    `others` is how many are in view, and `clock` is `History.clock`.
    """
    nearby = Nearby((trail.latest.x, trail.latest.y, trail) for trail in lost)
    gains = {
        trail: {
            old: gain
            for old in nearby.within(
                trail.origin.x, trail.origin.y, max(spacing, TWIN * trail.motion.length)
            )
            if (gain := _gain(old, trail, clock(trail.first) - clock(old.last), fps, spacing)) > 0
            and (others < _CROWD or trail.first - old.last <= max(old.frames, _BRIEF_FRAMES))
        }
        for trail in new
    }
    return best_pairs(gains)


def _gain(old: Trail, new: Trail, frames: float, fps: float, spacing: float) -> float:
    before, after = old.latest, new.origin
    if frames <= 0 or not are_within(TWIN, old.area, new.area):
        return 0.0
    if is_thin(*sorted((old.thickness, new.thickness))):
        return 0.0
    reach = max(length_of(before.spread), new.motion.length)
    if before.at_edge or after.at_edge:
        if frames > _BRIEF_AT_EDGE * fps:
            return 0.0
    elif frames <= max(BRIEF * fps, _BRIEF_FRAMES):
        reach = max(reach, spacing)
    nearness = 1 - hypot(after.x - before.x, after.y - before.y) / reach
    return nearness / (1 + frames / fps / BRIEF)
