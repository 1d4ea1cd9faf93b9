"""Which trail has which id, in one arena."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import hypot, sqrt

from vidsep.tracking.bodies import Body, length_of
from vidsep.tracking.gaps import BRIEF
from vidsep.tracking.history import HeldFrame, History
from vidsep.tracking.individuals import has_travelled
from vidsep.tracking.motion import PEER, TWIN, are_within
from vidsep.tracking.positions import Position
from vidsep.tracking.trails import Trail
from vidsep.tracking.zones import Zones

_REMEMBERED = 100  # individuals, gone for longer than the delay, that may get their ids back
_JITTER = 2.5  # how far an unsteady outline moves the centre: this many times its own mean shift...
_MOST_JITTER = 0.05  # ...up to this share of the body's width
_FLUTTER_GAIN = 0.1  # share of each new change of area in the usual one
_WAKE_GAIN = 0.2  # share of each new position in the average that trails an individual


@dataclass(slots=True, eq=False)
class _Individual:
    id: int
    area: float  # its usual one
    body: Body  # when last seen
    seen_at: float
    place: complex  # as last given out
    wake: complex  # an average of its last few places
    flutter: float = 0.0  # the usual change of its trunk's area from one sighting to the next
    next: tuple[float, Body] | None = None  # while it is missing: when and where it is seen again


class Roster:
    """`most` is the user's count.

    Attributes:
        is_closed: whether nobody has come or gone by the frame's edge, or else there is a count.
    """

    def __init__(
        self, history: History, most: int | None, zones: Zones, new_ids: Iterator[int]
    ) -> None:
        self._history, self._most, self._zones, self._new_ids = history, most, zones, new_ids
        self.count, self.is_closed = 0, True
        self._present: dict[Trail, _Individual] = {}
        self._gone: deque[_Individual] = deque(maxlen=most or _REMEMBERED)

    def call(
        self,
        number: int,
        frame: HeldFrame,
        trails: list[Trail],
        is_individual: Callable[[Trail], bool],
    ) -> list[Position]:
        """Where its individuals are in a frame that is settled, in which `trails` have bodies."""
        for trail in [t for t in self._present if t.last < number and not t.is_open]:
            self._gone.append(self._present.pop(trail))
            self._note_crossing(trail.latest)
        newcomers = [t for t in trails if t not in self._present and is_individual(t)]
        for trail in sorted(newcomers, key=_merit, reverse=True):
            body = frame.bodies[trail]
            if given := self._id_for(trail, body, frame):
                place = body.centre
                self._present[trail] = _Individual(
                    given, trail.area, body, frame.time, place, place
                )
                self._note_crossing(trail.origin)
        found = (self._position(trail, one, frame) for trail, one in self._present.items())
        return [position for position in found if position]

    def _note_crossing(self, body: Body) -> None:
        self.is_closed &= bool(self._most) or not body.at_edge

    def _id_for(self, trail: Trail, body: Body, frame: HeldFrame) -> int | None:
        """That of one who vanished here, a new one, or under a count the nearest that is free."""
        is_full = self.count == self._most
        away: dict[_Individual, Trail | None] = dict.fromkeys(self._gone)
        if is_full or (self._zones and self.is_closed):
            away |= {
                one: own
                for own, one in self._present.items()
                if self._is_long_away(own, one, frame) and are_within(TWIN, one.area, trail.area)
            }
        fitting = [one for one in away if is_full or self._is_back(one, trail, body)]
        if back := min(fitting, key=lambda one: abs(one.place - body.centre), default=None):
            if own := away[back]:
                del self._present[own]
            else:
                self._gone.remove(back)
            return back.id
        if not is_full:
            self.count += 1
            return next(self._new_ids)
        weakest = min(self._present, key=_merit)
        (travels, bulk), (has_moved, its_bulk) = _merit(trail), _merit(weakest)
        if (travels, bulk) > (has_moved, PEER * its_bulk) and trail.area * PEER >= weakest.area:
            return self._present.pop(weakest).id
        return None

    def _is_long_away(self, trail: Trail, one: _Individual, frame: HeldFrame) -> bool:
        if trail in frame.bodies:
            return False
        one.next = one.next or self._history.next_sighting(trail)
        return one.next is None or one.next[0] - one.seen_at > BRIEF

    def _is_back(self, one: _Individual, trail: Trail, body: Body) -> bool:
        """Whether it has rested on this spot, or comes out of the zone into which it went."""
        before = one.body
        if before.at_edge or body.at_edge:
            return False
        if are_within(TWIN, before.area, body.area) and (
            hypot(body.x - before.x, body.y - before.y) < length_of(before.spread) / 2
        ):
            return True
        if not (self._zones and self.is_closed and are_within(TWIN, one.area, trail.area)):
            return False
        reach = sqrt(one.area)
        ends = (set(self._zones.shelters(end.centre, reach)) for end in (before, body))
        return bool(set.intersection(*ends))

    def _position(self, trail: Trail, one: _Individual, frame: HeldFrame) -> Position | None:
        if body := frame.bodies.get(trail):
            one.flutter += _FLUTTER_GAIN * (abs(body.trunk - one.body.trunk) - one.flutter)
            one.body, one.seen_at, one.next, place = body, frame.time, None, body.centre
        else:
            one.next = one.next or self._history.next_sighting(trail)
            if one.next is None:
                return None
            (time, after), before = one.next, one.body
            share = (frame.time - one.seen_at) / (time - one.seen_at)
            place = before.centre + share * (after.centre - before.centre)
        last, width = one.body, sqrt(one.body.trunk)
        one.wake += _WAKE_GAIN * (place - one.wake)
        moved = max(abs(place - one.place), abs(place - one.wake))
        if moved > min(_JITTER * one.flutter / width, _MOST_JITTER * width):
            one.place = place
        return Position(
            one.id, one.place.real, one.place.imag, round(last.pixels), body is not None,
            bool(body and body.touching), width, last.arena, last.at_edge,
        )  # fmt: skip


def _merit(trail: Trail) -> tuple[bool, float]:
    """Which of too many is the animal: one that moves, and then the one with most to show."""
    return has_travelled(trail), trail.pixels * trail.contrast
