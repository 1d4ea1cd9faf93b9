"""Bodies in, frame by frame; out, later, where each individual was."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from math import hypot, sqrt
from typing import NamedTuple

from vidsep.tracking.bodies import Body, length_of
from vidsep.tracking.following import Follower
from vidsep.tracking.gaps import BRIEF
from vidsep.tracking.history import HeldFrame, History
from vidsep.tracking.individuals import Typical, is_individual
from vidsep.tracking.motion import TWIN, are_within
from vidsep.tracking.pace import Pace
from vidsep.tracking.trails import Trail

_DELAY = 3000  # frames of hindsight: two minutes of video, in which most pairs part once
_MOST_BODIES = 30_000  # held at once, about 30 MB; a crowd shortens the delay
_REVIEW = 25  # frames between updates of what is typical, which changes slowly
_REMEMBERED = 100  # individuals, gone for longer than the delay, that may get their ids back
_JITTER = 2.5  # how far an unsteady outline moves the centre: this many times its own mean shift...
_MOST_JITTER = 0.05  # ...up to this share of the body's width
_WAKE_GAIN = 0.2  # share of each new position in the average that trails an individual
_FLUTTER_GAIN = 0.1  # share of each new change of area in the usual one


class Position(NamedTuple):
    id: int
    x: float
    y: float
    area: int
    seen: bool  # or else estimated, between two sightings
    touching: bool  # split from a blob that it shared


class TrackedFrame(NamedTuple):
    index: int  # type: ignore[assignment]
    time: float
    positions: list[Position]  # by id


@dataclass(slots=True, eq=False)
class _Individual:
    id: int
    body: Body  # when last seen
    seen_at: float
    place: complex  # as last given out
    wake: complex  # an average of its last few places
    flutter: float = 0.0  # the usual change of its area from one sighting to the next
    next: tuple[float, Body] | None = None  # while it is missing: when and where it is seen again


class Tracker:
    """A stream: `push` each frame's bodies, and `flush` at the end. Every frame comes back once.

    Attributes:
        delay: the most frames by which the answer lags.
        count: how many ids have been given out.
    """

    def __init__(
        self, width: int, height: int, fps: float, count: int | None = None, delay: int = _DELAY
    ) -> None:
        self.delay, self.count = delay, 0
        self._fps, self._most, self._pace = fps, count, Pace(fps)
        self._history = History()
        self._follower = Follower(width, height, fps, count, self._history)
        self._trails: list[Trail] = []  # those with a body in a held frame
        self._typical = Typical()
        self._present: dict[Trail, _Individual] = {}
        self._gone: deque[_Individual] = deque(maxlen=count or _REMEMBERED)

    def push(self, index: int, time: float, bodies: list[Body]) -> list[TrackedFrame]:
        history, settled = self._history, []
        if self._pace.pause_before(index, time) > BRIEF:
            self._follower.finish()
        self._trails += self._follower.follow(history.add(index, time, len(bodies)), bodies)
        while len(history) > self.delay or (history.load > _MOST_BODIES and len(history) > _REVIEW):
            settled.append(self._settle())
        return settled

    def flush(self) -> Iterator[TrackedFrame]:
        self._follower.finish()
        while len(self._history):
            yield self._settle()

    def _settle(self) -> TrackedFrame:
        number, frame = self._history.release()
        if number % _REVIEW == 0:
            self._trails = [t for t in self._trails if t.is_open or t.last >= max(number, t.first)]
            self._typical = Typical.of(self._trails)
        for trail in [t for t in self._present if t.last < number and not t.is_open]:
            self._gone.append(self._present.pop(trail))
        newcomers = [trail for trail in frame.bodies if trail not in self._present]
        for trail in sorted(newcomers, key=lambda trail: -trail.pixels):
            body = frame.bodies[trail]
            if is_individual(trail, self._typical, self._fps) and (given := self._id_for(body)):
                self._present[trail] = _Individual(
                    given, body, frame.time, body.centre, body.centre
                )
        positions = [
            position
            for trail, one in self._present.items()
            if (position := self._position(trail, one, frame))
        ]
        return TrackedFrame(frame.index, frame.time, sorted(positions))

    def _id_for(self, body: Body) -> int | None:
        """That of one who vanished on this spot, a new one, or under a count the nearest free."""
        is_full = self.count == self._most
        back = min(self._gone, key=lambda one: abs(one.place - body.centre), default=None)
        if back and (is_full or _has_rested(back.body, body)):
            self._gone.remove(back)
            return back.id
        if is_full:
            return None
        self.count += 1
        return self.count

    def _position(self, trail: Trail, one: _Individual, frame: HeldFrame) -> Position | None:
        if body := frame.bodies.get(trail):
            one.flutter += _FLUTTER_GAIN * (abs(body.trunk - one.body.trunk) - one.flutter)
            one.body, one.seen_at, one.next = body, frame.time, None
            place = body.centre
        else:
            one.next = one.next or self._history.next_sighting(trail)
            if one.next is None:
                return None
            (time, after), before = one.next, one.body
            share = (frame.time - one.seen_at) / (time - one.seen_at)
            place = before.centre + share * (after.centre - before.centre)
        width = sqrt(one.body.trunk)
        one.wake += _WAKE_GAIN * (place - one.wake)
        moved = max(abs(place - one.place), abs(place - one.wake))
        if moved > min(_JITTER * one.flutter / width, _MOST_JITTER * width):
            one.place = place
        touching = bool(body and body.touching)
        x, y = one.place.real, one.place.imag
        return Position(one.id, x, y, round(one.body.pixels), body is not None, touching)


def _has_rested(before: Body, after: Body) -> bool:
    return (
        not (before.at_edge or after.at_edge)
        and are_within(TWIN, before.area, after.area)
        and hypot(after.x - before.x, after.y - before.y) < length_of(before.spread) / 2
    )
