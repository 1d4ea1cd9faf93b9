"""What the trails of one frame say about how many there are, and how large one is."""

from functools import cached_property

from vidsep.tracking.bodies import Body, length_of
from vidsep.tracking.motion import PEER, are_within
from vidsep.tracking.trails import KNOWN_FRAMES, Trail

_UNIFORM = 1.4  # ratio of areas within which the members of a shoal or a suspension lie
_FEW = 20  # trails; among more, some other is bound to be of any size
_GROUP = 4  # the fewest that show a size to be the usual one


class Census:
    """`count` is the user's. `age` is the number of frames before this one."""

    def __init__(self, trails: list[Trail], count: int | None, age: int) -> None:
        self._trails, self._count, self._age = trails, count, age

    def is_short(self, without: int = 0) -> bool:
        """Whether the user has counted more individuals than are being followed."""
        if not self._count:
            return False
        areas = [t.motion.area for t in self._trails if t.is_open and not t.whole]
        largest = max(areas, default=0)
        return sum(area * PEER >= largest for area in areas) - without < self._count

    def is_full_size(self, body: Body) -> bool:
        """Whether all here are of one size, and the body is of that size."""
        return self._usual_area is not None and are_within(_UNIFORM, self._usual_area, body.area)

    def has_their_like(self, bodies: tuple[Body, Body], whole: Trail) -> bool:
        """Whether another, which did not come in by the edge, is of the size of each of these."""
        return len(self._trails) <= _FEW and any(
            other is not whole
            and other.alone >= KNOWN_FRAMES
            and not (other.whole or other.origin.at_edge or whole.origin.at_edge)
            and all(
                are_within(_UNIFORM, other.motion.thickness, body.thickness)
                and are_within(_UNIFORM, other.motion.length, length_of(body.spread))
                and are_within(_UNIFORM, other.motion.contrast, body.contrast)
                for body in bodies
            )
            for other in self._trails
        )

    @cached_property
    def _usual_area(self) -> float | None:
        least = min(self._age, KNOWN_FRAMES)
        areas = sorted(t.motion.area for t in self._trails if not t.whole and t.frames >= least)
        areas = [area for area in areas if area * PEER > areas[len(areas) * 3 // 4]]
        if len(areas) < _GROUP:
            return None
        low, middle, high = (areas[len(areas) * quarter // 4] for quarter in (1, 2, 3))
        return middle if high <= _UNIFORM * low else None
