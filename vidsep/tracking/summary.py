"""How far and how fast each individual went, and where it spent its time: in all, and by bin."""

from array import array
from dataclasses import dataclass, field
from math import floor

import numpy as np

from vidsep.tracking.immobility import ImmobilityRule, Pieces, Stay
from vidsep.tracking.pace import Pace
from vidsep.tracking.positions import Position
from vidsep.tracking.zones import Zones

# The columns of a tally. After them, each zone has two: its seconds and its entries.
PRESENT, SEEN, DISTANCE, IMMOBILE, BY_ZONE = range(5)
_SPEED_SPAN = 0.2  # seconds over which the top speed is taken, so that no single step sets it
_CLEAR = 1 / 3  # of its size: how far it must get from a zone before it can enter it again...
_LEAST_CLEAR = 2.0  # ...and in pixels
_SLACK = 1e-3  # of a frame: timestamps are rounded, which must not make a sliver of a bin


class Bins:
    """Of `length` seconds from `origin`, or one for the whole clip. Those in a pause are left out.

    Attributes:
        numbers: those that have been reached, from 0. A bin's place in this list is its `part`.
    """

    def __init__(self, origin: float, length: float | None, fps: float) -> None:
        self.origin, self.length, self.end = origin, length, origin
        self.numbers: list[int] = []
        self._slack = _SLACK / fps

    def part_at(self, time: float) -> int:
        number = floor((time + self._slack - self.origin) / self.length) if self.length else 0
        if not self.numbers or number > self.numbers[-1]:
            self.numbers.append(number)
        return len(self.numbers) - 1

    def share_out(self, start: float, end: float) -> Pieces:
        pieces: Pieces = []
        self.end = end
        while True:
            part = self.part_at(start)
            border = self.origin + (self.numbers[part] + 1) * self.length if self.length else end
            if border >= end - self._slack:
                return [*pieces, (part, end - start)]
            pieces.append((part, border - start))
            start = border

    def span(self, part: int) -> tuple[float, float]:
        start = self.origin + self.numbers[part] * (self.length or 0)
        return start, min(start + self.length, self.end) if self.length else self.end


@dataclass(slots=True)
class TrackSummary:
    """Lengths are in pixel widths, and times in seconds."""

    id: int
    first_frame: int
    start: float
    first_part: int  # of the bins
    columns: int  # of a tally
    paused_before: float  # the seconds of all pauses before its first frame
    last_frame: int = -1
    end: float = 0.0  # when its last frame gives way to the next
    duration: float = 0.0  # from start to end, without the pauses of the recording
    rows: int = 0
    seen: int = 0
    distance: float = 0.0
    max_speed: float = 0.0
    _tallies: array = field(default_factory=lambda: array("d"))

    @property
    def tallies(self) -> np.ndarray:
        """A row for each bin from `first_part` to its last."""
        return np.array(self._tallies).reshape(-1, self.columns)

    def tally(self, part: int, column: int, amount: float) -> None:
        row = (part - self.first_part) * self.columns
        if row >= len(self._tallies):
            self._tallies.extend([0.0] * (row + self.columns - len(self._tallies)))
        self._tallies[row + column] += amount


@dataclass(slots=True)
class _Latest:
    summary: TrackSummary
    position: Position
    stay: Stay
    span_start: float  # of the span over which its speed is being taken...
    span_distance: float  # ...and how far it had gone by then
    zones: tuple[str, ...] = ()
    entered: tuple[str, ...] = ()  # those that it has not got clear of since


class Summaries:
    """`add` every frame in order, then `finish`. `aspect` is a pixel's width over its height."""

    def __init__(
        self, fps: float, aspect: float, zones: Zones, bins: Bins, rule: ImmobilityRule
    ) -> None:
        self._period, self._aspect, self._zones = 1 / fps, aspect, zones
        self._bins, self._rule = bins, rule
        self._columns = {name: BY_ZONE + 2 * number for number, name in enumerate(zones.masks)}
        self._tracks: dict[int, TrackSummary] = {}
        self._latest: dict[int, _Latest] = {}  # of those in the last frame
        self._time: float | None = None
        self._pace, self._paused = Pace(fps), 0.0  # seconds in all so far

    def add(
        self, index: int, time: float, positions: list[Position], zones: list[tuple[str, ...]]
    ) -> None:
        pause = self._pace.pause_before(index, time)
        # How anyone got from one side of a pause to the other is not known.
        self._end_frame(time - pause, {} if pause else {one.id: one for one in positions})
        self._paused += pause
        part = self._bins.part_at(time)
        earlier, self._latest, self._time = self._latest, {}, time
        for position, inside in zip(positions, zones, strict=True):
            if (summary := self._tracks.get(position.id)) is None:
                columns = BY_ZONE + 2 * len(self._zones)
                summary = TrackSummary(position.id, index, time, part, columns, self._paused)
                self._tracks[position.id] = summary
            if (latest := earlier.get(position.id)) is None or pause:
                entered = latest.entered if latest else ()
                stay = Stay(self._place(position))
                latest = _Latest(summary, position, stay, time, summary.distance, (), entered)
            span = time - latest.span_start
            if position.hidden != latest.position.hidden:  # a leap in the estimate
                latest.span_start, latest.span_distance = time, summary.distance
            elif span >= _SPEED_SPAN:
                speed = (summary.distance - latest.span_distance) / span
                summary.max_speed = max(summary.max_speed, speed)
                latest.span_start, latest.span_distance = time, summary.distance
            if inside != latest.entered:
                self._count_entries(latest, position, inside, part)
            summary.last_frame = index
            summary.rows += 1
            summary.seen += position.seen
            latest.position, latest.zones, self._latest[position.id] = position, inside, latest

    def finish(self) -> list[TrackSummary]:
        self._end_frame((self._time or 0) + self._period, {})
        self._latest = {}
        return [self._tracks[number] for number in sorted(self._tracks)]

    def _place(self, position: Position) -> complex:
        return complex(position.x, position.y / self._aspect)

    def _count_entries(
        self, latest: _Latest, position: Position, inside: tuple[str, ...], part: int
    ) -> None:
        for name in inside:
            if name not in latest.entered:
                latest.summary.tally(part, self._columns[name] + 1, 1)
        clear = max(_CLEAR * position.size, _LEAST_CLEAR)
        latest.entered = inside + tuple(
            name
            for name in latest.entered
            if name not in inside and self._zones.is_near(name, position.place, clear)
        )

    def _end_frame(self, time: float, following: dict[int, Position]) -> None:
        """Share out the time for which the last frame showed, and each step to the next one."""
        if self._time is None:
            return
        pieces, shown = self._bins.share_out(self._time, time), time - self._time
        for latest in self._latest.values():
            summary, position = latest.summary, latest.position
            summary.end = time
            summary.duration = time - summary.start - self._paused + summary.paused_before
            place = self._place(following.get(position.id, position))
            step = abs(place - self._place(position))
            summary.distance += step
            for part, seconds in pieces:
                summary.tally(part, PRESENT, seconds)
                summary.tally(part, SEEN, seconds * position.seen)
                summary.tally(part, DISTANCE, step * seconds / shown)
                for name in latest.zones:
                    summary.tally(part, self._columns[name], seconds)
            # What it does under a roof is not known. One that faded while at rest still rests.
            is_unknown = position.hidden and not latest.stay.has_lasted(self._rule)
            if is_unknown or abs(place - latest.stay.mean) > self._rule.distance(position.size):
                latest.stay = Stay(place)
            else:
                for part, seconds in latest.stay.extend(place, pieces, self._rule):
                    summary.tally(part, IMMOBILE, seconds)
