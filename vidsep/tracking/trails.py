"""A trail is a run of bodies that are one thing. Which trails are individuals is judged later."""

from dataclasses import dataclass, field
from math import sqrt
from typing import TYPE_CHECKING

from vidsep.tracking.bodies import Body
from vidsep.tracking.motion import Motion

if TYPE_CHECKING:
    from vidsep.tracking.echoes import Bond

KNOWN_FRAMES = 5  # a trail found less often may be a flaw of the mask; a meteor lasts about six
_STEP_FRAMES = 2  # a move between sightings further apart than this was not seen


@dataclass(slots=True, eq=False)
class Trail:
    motion: Motion
    first: int  # frames, counted from the first one pushed
    last: int
    origin: Body  # its body in its first frame
    whole: "Trail | None" = None  # set while it may be only a loose part of that trail
    apart: int = 0  # frames in which it was clear of that trail
    beside: int = 0  # frames in which it was that trail's like, and not joined to it
    covered: int = 0  # frames on end in a shared body too small to show that it is there
    hides: "Trail | None" = None  # the last trail that was lost under this one
    alone: int = 0  # frames in which it had a body to itself
    is_open: bool = True  # still looking for bodies
    is_known: bool = False  # has been taken for a thing of its own, new or found again
    # What it is judged by.
    frames: int = 0  # in which it was found
    in_view: int = 0  # of those, clear of the frame's edge
    pixels: float = 0.0  # summed over them
    thickness: float = 0.0  # these two are means over them
    contrast: float = 0.0
    largest: float = 0.0  # area
    longest: float = 0.0
    farthest: float = 0.0  # pixels from where it was first found, by steps that were seen
    latest: Body = field(init=False)  # its body in its last frame
    walked: complex = 0j  # x + iy: the sum of those steps since it was first found...
    traced: complex = 0j  # ...and of those traced back from there
    # Whether it is an echo, or can have one.
    looks: int = 0
    path: float = 0.0  # pixels, from each look to the next
    bonds: "dict[Trail, Bond]" = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.latest = self.origin

    @property
    def area(self) -> float:
        return self.pixels / max(self.frames, 1)

    @property
    def travel(self) -> float:
        """How far it got, in its own sizes. Leaps do not count: flickering specks make them."""
        return self.farthest / max(sqrt(self.largest), self.longest / 2)

    def note(self, number: int, body: Body) -> None:
        """Count its body in a frame where it had none."""
        if number >= self.last:
            if number <= self.last + _STEP_FRAMES:
                self.walked += complex(body.x - self.latest.x, body.y - self.latest.y)
            self.last, self.latest = number, body
        elif number < self.first:
            self.traced += complex(body.x - self.origin.x, body.y - self.origin.y)
            self.first, self.origin = number, body
        self.frames += 1
        self.in_view += not body.at_edge
        self.pixels += body.area
        self.thickness += (body.thickness - self.thickness) / max(self.frames, 1)
        self.contrast += (body.contrast - self.contrast) / max(self.frames, 1)
        if body.area > self.largest:
            self.largest = body.area
        if self.motion.length > self.longest:
            self.longest = self.motion.length
        if (distance := abs(self.walked - self.traced)) > self.farthest:
            self.farthest = distance
