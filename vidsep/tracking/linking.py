"""The one engine that pairs forecasts with bodies, for tracks, objects and specks."""

from collections.abc import Mapping, Sequence
from math import hypot, sqrt

from vidsep.tracking.bodies import Body
from vidsep.tracking.matching import Nearby, best_pairs
from vidsep.tracking.motion import Motion

_LEAST_REACH = 4.0  # pixels from its forecast that even the smallest body may be
_STEPS_OF_REACH = 1.5  # its reach is its length, plus this many of its steps
_FIRST_REACH = 0.12  # of the diagonal, while its velocity is not known
_LENIENT_REACH = 0.04  # of the diagonal
_UNLIKE_COST = 0.2  # of the reach: what twice the area, or a crosswise heading, is worth
_LATE = 1.5  # usual steps; a shorter step is a wavering timestamp, and no lost frame


def steps_in(seconds: float, fps: float) -> float:
    """How many frames' worth of motion lie between two frames that are this far apart."""
    return steps if (steps := seconds * fps) > _LATE else 1.0


class Linker:
    """For a frame, or an arena, of this size."""

    def __init__(self, width: int, height: int) -> None:
        self._area, self._diagonal = width * height, hypot(width, height)

    def spacing(self, count: int) -> float:
        """The mean distance to the nearest of so many things strewn at random."""
        return sqrt(self._area / max(count, 1)) / 2

    def pair(
        self,
        motions: Mapping[Motion, float],
        bodies: Sequence[Body],
        steps: float = 1.0,
        *,
        lenient: bool = False,
    ) -> dict[Motion, Body]:
        """The body that best continues each motion, which has just been advanced by `steps`.

        Each motion comes with the weight of its claim. If `lenient`, any size will do, and even a
        speck may stray far.
        """
        if not (motions and bodies):
            return {}
        nearby = Nearby((body.x, body.y, body) for body in bodies)
        first_reach = min(_FIRST_REACH * self._diagonal, self.spacing(len(motions)))
        least = _LENIENT_REACH * self._diagonal if lenient else _LEAST_REACH
        gains: dict[Motion, dict[Body, float]] = {}
        for motion, weight in motions.items():
            options = gains[motion] = {}
            reach = motion.length * sqrt(steps) + _STEPS_OF_REACH * motion.speed * steps
            reach = max(reach, least, first_reach if not motion.steps and motion.missed == 1 else 0)
            for body in nearby.within(motion.x, motion.y, reach):
                if lenient or motion.may_be(body):
                    distance = hypot(body.x - motion.x, body.y - motion.y) / reach
                    unlike = _UNLIKE_COST * motion.unlikeness(body)
                    gain = (1 - distance) / (1 + unlike) if lenient else 1 - distance - unlike
                    if gain > 0:
                        options[body] = gain * weight
        return best_pairs(gains)
