"""How far and how fast each individual went, and where it spent its time."""

from collections import Counter
from dataclasses import dataclass, field
from math import hypot

from vidsep.tracking.pace import Pace
from vidsep.tracking.tracks import Position

_SPEED_SPAN = 0.2  # seconds over which the top speed is taken, so that no single step sets it


@dataclass(slots=True)
class TrackSummary:
    """Lengths are in pixel widths, and times in seconds."""

    id: int
    first_frame: int
    start: float
    last_frame: int = -1
    end: float = 0.0  # when its last frame gives way to the next
    duration: float = 0.0  # from start to end, without the pauses of the recording
    present: float = 0.0  # the time for which it has rows
    rows: int = 0
    seen: int = 0
    distance: float = 0.0
    max_speed: float = 0.0
    time_in: dict[str, float] = field(default_factory=dict)
    entries: Counter[str] = field(default_factory=Counter)

    @property
    def mean_speed(self) -> float:
        return self.distance / self.present


@dataclass(slots=True)
class _Latest:
    summary: TrackSummary
    position: Position
    zones: tuple[str, ...]
    span_start: float  # of the span over which its speed is being taken...
    span_distance: float  # ...and how far it had gone by then


class Summaries:
    """`add` every frame in order, then `finish`. `aspect` is a pixel's width over its height."""

    def __init__(self, fps: float, aspect: float = 1.0) -> None:
        self._period, self._aspect = 1 / fps, aspect
        self._tracks: dict[int, TrackSummary] = {}
        self._latest: dict[int, _Latest] = {}  # of those in the last frame
        self._time = 0.0
        self._pace, self._paused = Pace(fps), 0.0  # seconds in all so far...
        self._paused_before: dict[int, float] = {}  # ...and before each one's first frame

    def add(
        self, index: int, time: float, positions: list[Position], zones: list[tuple[str, ...]]
    ) -> None:
        pause = self._pace.pause_before(index, time)
        self._end_frame(time - pause)
        self._paused += pause
        earlier, self._latest, self._time = self._latest, {}, time
        for position, inside in zip(positions, zones, strict=True):
            if (latest := earlier.get(position.id)) is None:
                summary = self._tracks.setdefault(
                    position.id, TrackSummary(position.id, index, time)
                )
                self._paused_before.setdefault(position.id, self._paused)
                latest = _Latest(summary, position, (), time, summary.distance)
            elif pause:  # how it got here is not known
                latest = _Latest(
                    latest.summary, position, latest.zones, time, latest.summary.distance
                )
            summary, before = latest.summary, latest.position
            summary.distance += hypot(position.x - before.x, (position.y - before.y) / self._aspect)
            if (span := time - latest.span_start) >= _SPEED_SPAN:
                speed = (summary.distance - latest.span_distance) / span
                summary.max_speed = max(summary.max_speed, speed)
                latest.span_start, latest.span_distance = time, summary.distance
            if inside != latest.zones:
                summary.entries.update(name for name in inside if name not in latest.zones)
            summary.last_frame = index
            summary.rows += 1
            summary.seen += position.seen
            latest.position, latest.zones, self._latest[position.id] = position, inside, latest

    def finish(self) -> list[TrackSummary]:
        self._end_frame(self._time + self._period)
        self._latest = {}
        for summary in self._tracks.values():
            summary.max_speed = max(summary.max_speed, summary.mean_speed)  # for the briefest
        return [self._tracks[number] for number in sorted(self._tracks)]

    def _end_frame(self, time: float) -> None:
        shown = time - self._time
        for latest in self._latest.values():
            summary = latest.summary
            summary.end = time
            summary.duration = time - summary.start - self._paused + self._paused_before[summary.id]
            summary.present += shown
            for name in latest.zones:
                summary.time_in[name] = summary.time_in.get(name, 0.0) + shown
