"""Where an individual was while it was out of sight. This is settled once the clip has ended.

It is in a zone into which it vanished, until it comes out. It cannot have left its arena. Before
its first sighting, or after its last, it lay where the first or last frame shows something like it.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from vidsep.tracking.arenas import Arenas
from vidsep.tracking.lookalikes import Lookalikes, Sample
from vidsep.tracking.positions import Position, TrackedFrame
from vidsep.tracking.zones import Zones

_SAMPLES = 7  # frames in which the animals' looks are measured
_FLICKER = 1.0  # seconds; a shorter absence, if the tracker bridged it, is a flaw of the masks
_HALF_HIDDEN = 0.7  # of its usual size, and so half of its area
_RUNNING = 0.05  # of its size: a step that shows it to be on the move


class _Sighting(NamedTuple):
    frame: int
    time: float
    position: Position


class _Absence(NamedTuple):
    before: _Sighting  # these lie outside it. At an end of the clip, one is a frame beyond that
    after: _Sighting
    shelter: str | None = None


@dataclass(slots=True)
class _Record:
    first: _Sighting
    last: _Sighting
    rows: int = 0  # since `last`
    step: complex = 0j  # the one that led to `last`
    sizes: float = 0.0  # summed over its sightings...
    sightings: int = 0  # ...which are so many
    absences: list[_Absence] = field(default_factory=list)

    @property
    def size(self) -> float:
        return self.sizes / self.sightings


class Absences:
    """`note` every frame that the tracker gives; `finish`; then pass the same frames to `fill`.

    Attributes:
        sampled: the frames whose pictures must be put in `pictures` before `finish`.
        arena_of: the arena of each id, after `finish`. Ids are then in the order of the arenas.
        sleepers: the ids that never moved, and were found in the plate.
    """

    def __init__(self, indexes: range, arenas: Arenas, zones: Zones, count: int | None) -> None:
        self._indexes, self._arenas, self._zones, self._count = indexes, arenas, zones, count
        self.sampled = set(np.linspace(indexes[0], indexes[-1], _SAMPLES, dtype=int).tolist())
        self.pictures: dict[int, np.ndarray] = {}
        self.arena_of: dict[int, int] = {}
        self.sleepers: list[int] = []
        self._positions: dict[int, Sequence[Position]] = {}  # in the sampled frames
        self._records: dict[int, _Record] = {}
        self._in_the_open: Counter[str] = Counter()  # sightings of whole animals, by zone
        self._roofs: set[str] = set()

    def note(self, frame: TrackedFrame) -> None:
        if frame.index in self.sampled:
            self._positions[frame.index] = frame.positions
        for one in frame.positions:
            sighting = _Sighting(frame.index, frame.time, one)
            if (record := self._records.get(one.id)) is None:
                record = self._records[one.id] = _Record(sighting, sighting)
            record.rows += 1
            if not one.seen:
                continue
            if frame.index > record.last.frame + 1:
                self._note_return(record, sighting)
                record.step = 0j
            else:
                record.step = one.place - record.last.position.place
            record.last, record.rows = sighting, 0
            record.sizes, record.sightings = record.sizes + one.size, record.sightings + 1
            if self._zones and one.size >= _HALF_HIDDEN * record.size:
                self._in_the_open.update(self._zones.at(one.x, one.y))

    def _note_return(self, record: _Record, now: _Sighting) -> None:
        last = record.last
        is_bridged = record.rows == now.frame - last.frame
        if is_bridged and now.time - last.time < _FLICKER:
            return
        if shelter := self._shelter(record, now.position):
            record.absences.append(_Absence(last, now, shelter))
        elif self._arenas and not (is_bridged or last.position.at_edge or now.position.at_edge):
            record.absences.append(_Absence(last, now))

    def _shelter(self, record: _Record, back: Position | None) -> str | None:
        """The zone that hid it since its last sighting. Going under a roof, it shrank or ran."""
        last = record.last.position
        if not self._zones or last.at_edge:
            return None
        has_shrunk = last.size < _HALF_HIDDEN * record.size
        names = self._zones.shelters(last.place, record.size / 2 if has_shrunk else 0)
        if (speed := abs(record.step)) > _RUNNING * record.size:
            ahead = last.place + record.step * (1 + record.size / 2 / speed)
            names += self._zones.shelters(ahead, record.size / 4)
        if back is not None:
            exits = self._zones.shelters(back.place, record.size + abs(record.step))
            names = [name for name in names if name in exits]
        shelter = min(names, key=self._in_the_open.__getitem__, default=None)
        if shelter and has_shrunk and back is not None:
            self._roofs.add(shelter)
        return shelter

    def finish(self, plate: np.ndarray, is_closed: bool) -> None:
        """Unless `is_closed`, those who vanish for good may simply have left."""
        for record in self._records.values() if is_closed else ():
            self._fill_ends(record)
        if self._arenas:
            self._find_sleepers(plate)
        order = sorted(
            self._records, key=lambda old: (self._records[old].first.position.arena, old)
        )
        self._ids = {old: new for new, old in enumerate(order, start=1)}
        self.arena_of = {self._ids[old]: self._records[old].first.position.arena for old in order}
        self.sleepers = [self._ids[old] for old in self.sleepers]

    @cached_property
    def _lookalikes(self) -> Lookalikes:
        return Lookalikes(
            [Sample(self.pictures[k], self._positions[k]) for k in sorted(self.sampled)]
        )

    def _fill_ends(self, record: _Record) -> None:
        first, last, indexes = record.first, record.last, self._indexes
        is_late = first.frame > indexes[0] and not first.position.at_edge
        if is_late and (found := self._lookalikes.near(0, first.position.place)) is not None:
            record.absences.append(_lying(first.position, found, indexes[0] - 1, first.frame))
        if last.frame == indexes[-1] or last.position.at_edge:
            return
        one, span = last.position, (last.frame, indexes.stop)
        # Without a count, that it is still there must be borne out: it was seen to go under.
        is_believed = self._count or one.size < _HALF_HIDDEN * record.size
        if (found := self._lookalikes.near(-1, one.place)) is not None:
            record.absences.append(_lying(one, found, *span))
        elif is_believed and (shelter := self._shelter(record, None)):
            record.absences.append(_lying(one, one.place, *span, shelter))

    def _find_sleepers(self, plate: np.ndarray) -> None:
        count = self._count or 1
        found = Counter(record.first.position.arena for record in self._records.values())
        if not (short := [arena for arena in range(len(self._arenas)) if found[arena] < count]):
            return
        looks = self._lookalikes
        places = looks.in_plate(plate, self._arenas, count)
        rests = [it.before.position.place for one in self._records.values() for it in one.absences]
        for arena in short:
            free = [
                place
                for place in places.get(arena, [])
                if all(abs(place - rest) > looks.size for rest in rests)
            ]
            for place in free[: count - found[arena]]:
                number = len(self._records) + 1
                one = Position(number, 0, 0, looks.area, False, False, looks.size, arena)
                absence = _lying(one, place, self._indexes[0] - 1, self._indexes.stop)
                self._records[number] = _Record(
                    absence.before, absence.after, sizes=looks.size, sightings=1, absences=[absence]
                )
                self.sleepers.append(number)

    def fill(self, frames: Iterable[TrackedFrame]) -> Iterator[TrackedFrame]:
        """With rows for the absent. Each position now has its final id, and its usual size."""
        every = [absence for record in self._records.values() for absence in record.absences]
        every.sort(key=lambda absence: absence.before.frame)
        starts, taken = [absence.before.frame + 1 for absence in every], 0
        going: list[_Absence] = []
        for frame in frames:
            begun = bisect_right(starts, frame.index)
            going = [it for it in (*going, *every[taken:begun]) if frame.index < it.after.frame]
            taken = begun
            positions = {one.id: self._under_roof(one) for one in frame.positions}
            positions.update((it.before.position.id, self._during(it, frame.time)) for it in going)
            final = (
                Position(self._ids[old], *one[1:6], self._records[old].size, *one[7:])
                for old, one in positions.items()
            )
            yield TrackedFrame(frame.index, frame.time, sorted(final))

    def _under_roof(self, one: Position) -> Position:
        """One that is mostly under a roof is in that zone, though what shows of it is not."""
        if self._roofs and one.size < _HALF_HIDDEN * (size := self._records[one.id].size):
            for name in self._zones.shelters(one.place, size / 2):
                if name in self._roofs:
                    place = self._zones.nearest(name, one.place)
                    return one._replace(x=place.real, y=place.imag)
        return one

    def _during(self, absence: _Absence, time: float) -> Position:
        before, after, shelter = absence
        start, end = before.position.place, after.position.place
        if shelter:
            start, end = (self._zones.nearest(shelter, place) for place in (start, end))
        place = start + (end - start) * (time - before.time) / (after.time - before.time)
        place = self._zones.nearest(shelter, place) if shelter else place
        return before.position._replace(
            x=place.real, y=place.imag, seen=False, touching=False, hidden=bool(shelter)
        )


def _lying(
    one: Position, place: complex, before: int, after: int, shelter: str | None = None
) -> _Absence:
    """An absence on one spot, between two frames."""
    one = one._replace(x=place.real, y=place.imag)
    return _Absence(_Sighting(before, 0.0, one), _Sighting(after, inf, one), shelter)
