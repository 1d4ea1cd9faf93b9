"""Where a body is heading, and what it looks like."""

from dataclasses import dataclass
from math import hypot, log2, sqrt

from vidsep.tracking.bodies import (
    Body,
    Spread,
    is_strand,
    is_thin,
    length_of,
    radius_along,
    width_of,
)

_VELOCITY_GAIN = 0.5  # share of a surprise that goes into the velocity; animals turn quickly
_TOUCHING_GAIN = 0.1  # the same while it is split from others, where its place is less sure
_AREA_GAIN = 0.2  # share of each new area in the usual one, which evens out legs and wings
_EDGE_AREA_GAIN = 0.5  # the same at the edge, where what enters or leaves changes size quickly
_CUT_AREA_GAIN = 0.05  # the same for a body cut at a neck, which may be only a part
_COASTING = 0.9  # share of the velocity kept for each frame in which it is not found
_SLENDER = 2.0  # of a long body, only this many widths count as its size
_CLEAR = 0.7  # a gap, in the mean size of two bodies, that the parts of one do not reach
_LIMB_CLEAR = 4.0  # the same for something thin, which may be the tip of a tail
LIMB_REACH = 2.5  # lengths from its centre beyond which nothing is a part of a body
_THIN = 0.3  # of a body's width
_SHOWING = 0.2  # share of its largest member by which a body must exceed it to show another...
_SHOWING_REST = 0.25  # ...and share of the other members' areas

PEER = 4.0  # ratio of areas beyond which two bodies are neither the same nor of a kind
TWIN = 2.0  # ratio of areas within which two bodies look like two of a kind


def are_within(ratio: float, one: float, other: float) -> bool:
    return one <= ratio * other and other <= ratio * one


@dataclass(slots=True, eq=False)
class Motion:
    x: float
    y: float
    spread: Spread  # as last seen alone, but turned with it since
    length: float
    area: float  # these three are its usual ones when alone
    thickness: float
    contrast: float
    vx: float = 0.0  # pixels in the usual time of a frame
    vy: float = 0.0
    missed: int = 0  # frames since it was last found
    elapsed: float = 0.0  # the same, with the frames that were lost
    steps: int = 0  # times that it has been found again

    @classmethod
    def of(cls, body: Body) -> "Motion":
        return cls(
            body.x, body.y, body.spread, length_of(body.spread), body.area, body.thickness,
            body.contrast,
        )  # fmt: skip

    @property
    def speed(self) -> float:
        return hypot(self.vx, self.vy)

    def advance(self, steps: float = 1.0, coasting: float = _COASTING) -> None:
        """Move to where it is expected in the next frame, which is `steps` usual ones later."""
        if self.missed:
            self.vx *= coasting
            self.vy *= coasting
        self.x += self.vx * steps
        self.y += self.vy * steps
        self.missed += 1
        self.elapsed += steps

    def correct(self, body: Body, *, is_shared: bool = False) -> None:
        self.steps += 1
        gain = max(_TOUCHING_GAIN if is_shared else _VELOCITY_GAIN, 1 / self.steps)
        gain /= max(self.elapsed, 1)
        self.vx += gain * (body.x - self.x)
        self.vy += gain * (body.y - self.y)
        self.x, self.y, self.spread = body.x, body.y, body.spread
        self.missed, self.elapsed = 0, 0.0
        if not is_shared:
            self.length = length_of(body.spread)
            if body.touching:
                gain = _CUT_AREA_GAIN
            else:
                gain = _EDGE_AREA_GAIN if body.at_edge else _AREA_GAIN
            self.area += gain * (body.area - self.area)
            self.thickness += gain * (body.thickness - self.thickness)
            self.contrast += gain * (body.contrast - self.contrast)

    def may_be(self, body: Body) -> bool:
        """Whether the body is of its size, and neither of the two is only the other's cable."""
        return (
            are_within(PEER, body.area, self.area)
            and not is_thin(body.thickness, self.thickness)
            and not is_strand(self.area, self.thickness, body.thickness)
        )

    def unlikeness(self, body: Body) -> float:
        """0 for a body of its size, shape and heading; about 1 for twice the area, or crosswise."""
        (xx, xy, yy), (bxx, bxy, byy) = self.spread, body.spread
        own, its = xx + yy, bxx + byy
        turned = hypot((xx - yy) / own - (bxx - byy) / its, 2 * (xy / own - bxy / its)) / 2
        return abs(log2(body.area / self.area)) + turned

    def gap(self, body: Body) -> float:
        """The space between the two, on the line through their centres, in their mean size."""
        dx, dy = body.x - self.x, body.y - self.y
        if not (distance := hypot(dx, dy)):
            return -1.0
        dx, dy = dx / distance, dy / distance
        radii = radius_along(self.spread, dx, dy) + radius_along(body.spread, dx, dy)
        width = (width_of(self.spread) + width_of(body.spread)) / 2
        return (distance - radii) / min(radii, _SLENDER * width)

    def is_clear_of(self, body: Body) -> bool:
        """Whether the body is too far away to be a part of this one."""
        distance = hypot(body.x - self.x, body.y - self.y)
        its_length = 4 * sqrt(body.spread[0] + body.spread[2])  # or somewhat less
        if distance > LIMB_REACH * self.length + its_length:
            return True
        is_narrow = width_of(body.spread) < _THIN * width_of(self.spread)
        return self.gap(body) >= (_LIMB_CLEAR if is_narrow else _CLEAR)


def has_room(body: Body, members: list[Motion]) -> bool:
    """Whether a body's area bears out that it is made of these. Far too much bears out nothing."""
    areas = [member.area for member in members]
    largest, total = max(areas), sum(areas)
    least = largest + max(_SHOWING * largest, _SHOWING_REST * (total - largest))
    return least <= body.area <= TWIN * total
