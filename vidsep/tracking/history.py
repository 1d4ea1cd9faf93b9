"""The frames that are still held, and the ways in which hindsight rewrites them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from vidsep.tracking.bodies import Body, is_limb, joined
from vidsep.tracking.motion import Motion, has_room
from vidsep.tracking.splitting import split
from vidsep.tracking.trails import KNOWN_FRAMES, Trail


@dataclass(slots=True)
class HeldFrame:
    index: int
    time: float
    clock: float  # in usual steps between frames, so that lost frames count
    load: int  # how many bodies it came with
    bodies: dict[Trail, Body] = field(default_factory=dict)

    def give(self, trail: Trail, body: Body) -> bool:
        """Add a loose part to the trail's body. Returns whether it stands for a missing one."""
        if trail in self.bodies:
            self.bodies[trail] = joined(self.bodies[trail], body)
        elif not is_limb(body, trail.area, trail.motion.thickness):
            self.bodies[trail] = body
            return True
        return False


class History:
    """Frames are numbered from the first one added."""

    def __init__(self) -> None:
        self._frames: dict[int, HeldFrame] = {}
        self.oldest = 0
        self.load = 0
        self._clock = 0.0

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, number: int) -> dict[Trail, Body]:
        return self._frames[number].bodies

    def clock(self, number: int) -> float:
        """A frame's. Those that are no longer held are taken to have been evenly spaced."""
        return self._frames[held := max(number, self.oldest)].clock + number - held

    def add(self, index: int, time: float, steps: float, load: int) -> int:
        number, self._clock = self.oldest + len(self), self._clock + steps
        self._frames[number] = HeldFrame(index, time, self._clock, load)
        self.load += load
        return number

    def release(self) -> tuple[int, HeldFrame]:
        """The oldest frame. What is still thought a loose part there goes to its whole."""
        frame = self._frames.pop(self.oldest)
        self.oldest += 1
        self.load -= frame.load
        for part, whole in [(trail, trail.whole) for trail in frame.bodies if trail.whole]:
            frame.give(whole, frame.bodies.pop(part))
        return self.oldest - 1, frame

    def sightings(self, trail: Trail, numbers: range) -> Iterator[tuple[int, Body]]:
        for number in numbers:
            if (frame := self._frames.get(number)) and (body := frame.bodies.get(trail)):
                yield number, body

    def next_sighting(self, trail: Trail) -> tuple[float, Body] | None:
        """The time and the body of the first that is held."""
        for number, body in self.sightings(trail, range(self.oldest, trail.last + 1)):
            return self._frames[number].time, body
        return None

    def hand_over(self, giver: Trail, taker: Trail, since: int) -> None:
        """Make the giver's bodies, from a frame on, part of the taker's."""
        for number, body in self.sightings(giver, range(max(since, self.oldest), giver.last + 1)):
            del self[number][giver]
            giver.frames -= 1
            giver.pixels -= body.area
            if self._frames[number].give(taker, body):
                taker.note(number, body)
        giver.last = since - 1
        for _, body in self.sightings(giver, range(giver.last, self.oldest - 1, -1)):
            giver.latest = body
            break

    def exchange(self, one: Trail, other: Trail, since: int) -> None:
        """Give each of two trails the other's bodies from a frame on, and its course."""
        for number in range(max(since, self.oldest), max(one.last, other.last) + 1):
            bodies = self[number]
            taken = {other: bodies.pop(one, None), one: bodies.pop(other, None)}
            bodies.update((trail, body) for trail, body in taken.items() if body)
        one.motion, other.motion = other.motion, one.motion
        one.last, other.last = other.last, one.last
        one.latest, other.latest = other.latest, one.latest

    def trace_back(self, trail: Trail, whole: Trail, earliest: int, patience: int) -> None:
        """Split `trail` out of the earlier bodies of `whole`, back to a frame.

        It stops where they have no room for both in more than `patience` frames on end.
        """
        if trail.first < self.oldest or whole not in (start := self[trail.first]):
            return
        motions = [
            replace(Motion.of(start[each]), area=each.motion.area, steps=KNOWN_FRAMES)
            for each in (trail, whole)
        ]
        earliest = max(earliest, whole.first, self.oldest)
        unproven: list[tuple[int, list[Body]]] = []
        for number, body in self.sightings(whole, range(trail.first - 1, earliest - 1, -1)):
            for motion in motions:
                motion.advance(self.clock(number + 1) - self.clock(number))
            unproven.append((number, split(body, motions)))
            for motion, share in zip(motions, unproven[-1][1], strict=True):
                motion.correct(share, is_shared=True)
            is_continued = whole.hides is not None and number == whole.hides.last + 1
            if is_continued or has_room(body, motions):
                for at, (own, rest) in unproven:
                    self[at].update({trail: own, whole: rest})
                    trail.note(at, own)
                    whole.pixels -= own.area
                unproven.clear()
            elif len(unproven) > patience:
                return
