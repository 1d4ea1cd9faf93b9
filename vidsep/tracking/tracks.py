"""Bodies in, frame by frame; out, later, where each individual was."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count as counting
from statistics import median

from vidsep.tracking.arenas import OUTSIDE, Arenas
from vidsep.tracking.bodies import Body
from vidsep.tracking.echoes import is_echo
from vidsep.tracking.following import Follower
from vidsep.tracking.gaps import BRIEF
from vidsep.tracking.history import History
from vidsep.tracking.individuals import Typical, is_individual
from vidsep.tracking.linking import Linker, steps_in
from vidsep.tracking.motion import Motion
from vidsep.tracking.pace import Pace
from vidsep.tracking.positions import TrackedFrame
from vidsep.tracking.roster import Roster
from vidsep.tracking.trails import Trail
from vidsep.tracking.zones import Zones

_DELAY = 3000  # frames of hindsight: two minutes of video, in which most pairs part once
_MOST_BODIES = 30_000  # held at once, about 30 MB; a crowd shortens the delay
_REVIEW = 25  # frames between updates of what is typical, which changes slowly


class Tracker:
    """A stream: `push` each frame's bodies, and `flush` at the end. Every frame comes back once.

    Each arena is followed by itself, and `count` is for each. They share only what is typical.

    Attributes:
        delay: the most frames by which the answer lags.
        courses: the body that each motion found in the frame last pushed.
    """

    def __init__(
        self,
        width: int,
        height: int,
        fps: float,
        count: int | None = None,
        delay: int = _DELAY,
        *,
        arenas: Arenas | None = None,
        zones: Zones | None = None,
    ) -> None:
        self.delay, self.courses = delay, dict[Motion, Body]()
        self._fps, self._most, self._pace, self._time = fps, count, Pace(fps), 0.0
        self._history, ids = History(), counting(1)
        sizes = [box[2:] for box in arenas.boxes] if arenas else [(width, height)]
        self._followers = {
            arena: Follower(Linker(*size), fps, count, self._history)
            for arena, size in enumerate(sizes)
        }
        # Nothing outside the arenas gets a track, but objects.csv has ids for it.
        self._followers[OUTSIDE] = Follower(Linker(width, height), fps, None, self._history)
        self._rosters = [Roster(self._history, count, zones or Zones({}), ids) for _ in sizes]
        self._trails: list[Trail] = []  # those with a body in a held frame
        self._typical = Typical()

    @property
    def count(self) -> int:
        """How many ids have been given out."""
        return sum(roster.count for roster in self._rosters)

    @property
    def is_closed(self) -> bool:
        """Whether those in view seem to be all that there are."""
        return all(roster.is_closed for roster in self._rosters)

    def push(self, index: int, time: float, bodies: list[Body]) -> list[TrackedFrame]:
        history, settled = self._history, []
        steps, self._time = steps_in(time - self._time, self._fps) if history else 1.0, time
        if self._pace.pause_before(index, time) > BRIEF:
            self._finish()
        number, self.courses = history.add(index, time, steps, len(bodies)), {}
        by_arena: dict[int, list[Body]] = defaultdict(list)
        for body in bodies:
            by_arena[body.arena].append(body)
        largest = [max(body.area for body in own) for own in by_arena.values()]
        usual_area = median(largest) if largest else 0.0
        for arena, follower in self._followers.items():
            begun = follower.follow(number, by_arena.get(arena, []), usual_area, self.courses)
            self._trails += begun if arena != OUTSIDE else ()
        while len(history) > self.delay or (history.load > _MOST_BODIES and len(history) > _REVIEW):
            settled.append(self._settle())
        return settled

    def flush(self) -> Iterator[TrackedFrame]:
        self._finish()
        while len(self._history):
            yield self._settle()

    def _finish(self) -> None:
        for follower in self._followers.values():
            follower.finish()

    def _settle(self) -> TrackedFrame:
        number, frame = self._history.release()
        if number % _REVIEW == 0:
            for trail in self._trails:
                if not trail.is_open and trail.last < number:
                    trail.bonds.clear()  # or each would keep all before it in memory
            self._trails = [t for t in self._trails if t.is_open or t.last >= max(number, t.first)]
            self._typical = Typical.of(self._trails)
        by_arena: dict[int, list[Trail]] = defaultdict(list)
        for trail, body in frame.bodies.items():
            by_arena[body.arena].append(trail)
        positions = [
            position
            for arena, roster in enumerate(self._rosters)
            for position in roster.call(number, frame, by_arena[arena], self._is_individual)
        ]
        return TrackedFrame(frame.index, frame.time, sorted(positions))

    def _is_individual(self, trail: Trail) -> bool:
        return is_individual(trail, self._typical, self._fps) and not is_echo(
            trail, is_company_expected=(self._most or 0) > 1
        )
