"""Spells of activity, as a stream that a file and a live camera share."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from vidsep.tracking.arenas import Arenas
from vidsep.tracking.blobs import Blobs, Box, Packed, find_blobs, pack
from vidsep.tracking.pace import Pace
from vidsep.tracking.specks import Speck, Specks
from vidsep.tracking.zones import Zones

EVENT_GAP = 1.0  # seconds; a shorter lull does not end an event
_BLIP_FRAMES, _BLIP_SECONDS = 5, 0.5  # a spell shorter than both is a flaw; a meteor lasts longer
_SPECK_SHARE = 1 / 4000  # of the frame: 9 pixels square at 640x480, and 23 at 1080p
_SWARM = 10  # specks' worth of foreground that is activity, however finely it is divided
_SPECK_DELAY = 1.0  # seconds by which the event of a speck that travels is dated back
_CUT_OFF = 0.5  # what foreground is worth in a still if the frame's edge cuts it
_SLACK = 1e-6  # seconds; times are sums of floats


@dataclass(frozen=True, slots=True)
class Foreground:
    """What events need to know of one mask."""

    area: int
    box: Box = (0, 0, 0, 0)
    zones: tuple[str, ...] = ()
    specks: Blobs | None = None  # its blobs, if all are specks
    arenas: tuple[str, ...] = ()


@dataclass
class Event:
    start: float  # the time of its first frame
    end: float  # the time at which its last frame gives way to the next
    first_frame: int
    last_frame: int
    peak_area: int  # the most foreground pixels in one frame
    still_frame: int  # the frame that shows it best...
    still_box: Box  # ...where...
    still_score: float  # ...and how well
    zones: set[str] = field(default_factory=set)
    arenas: set[str] = field(default_factory=set)

    def extend(self, later: "Event") -> None:
        self.end, self.last_frame = later.end, later.last_frame
        self.peak_area = max(self.peak_area, later.peak_area)
        self.zones |= later.zones
        self.arenas |= later.arenas
        if later.still_score > self.still_score:
            self.still_frame, self.still_box = later.still_frame, later.still_box
            self.still_score = later.still_score


@dataclass(slots=True)
class _Frame:
    index: int
    time: float
    foreground: Foreground
    is_active: bool
    specks: list[Speck]


class EventFinder:
    """`measure` each mask, on any thread; `push` the results in order; `flush` at the end.

    A pause in the recording ends an event.

    Args:
        min_duration: the shortest event, in seconds. By default, five frames or half a second.
        min_area: the user's smallest object, if given. Nothing so large is then a speck.

    Attributes:
        delay: the most seconds, rounded up to frames, from an event's end until it is given out.
            Its start shows in `current` within this time, or `min_duration` more.
        active_frames: how many frames had any foreground, specks included.
    """

    def __init__(
        self,
        width: int,
        height: int,
        fps: float,
        *,
        min_duration: float | None = None,
        min_area: int | None = None,
        zones: Zones | None = None,
        arenas: Arenas | None = None,
    ) -> None:
        self._size, self._period, self._zones = (width, height), 1 / fps, zones
        self._speck_area = min(_SPECK_SHARE * width * height, min_area or np.inf)
        self._min_duration = min_duration or 0.0
        self._blip = _BLIP_SECONDS if min_duration is None else min(min_duration, _BLIP_SECONDS)
        self.delay, self.active_frames = _SPECK_DELAY + EVENT_GAP + 2 * _BLIP_SECONDS, 0
        self._pace, self._is_burst = Pace(fps), False
        self._specks, self._arenas = Specks(width, height, fps), arenas or Arenas()
        self._waiting: deque[_Frame] = deque()
        self._spell: Event | None = None  # active frames that are still too few to count
        self._spell_frames = 0
        self._event: Event | None = None
        self._growing: Event | None = None  # whichever of the two took the last frame

    @property
    def current(self) -> Event | None:
        """The event under way, once it has lasted long enough to be one."""
        event = self._event
        return event if event and event.end - event.start + _SLACK >= self._min_duration else None

    def measure(self, mask: np.ndarray | Packed) -> Foreground:
        packed = pack(mask)
        if not (area := packed.area):
            return Foreground(0)
        specks = find_blobs(packed) if area < _SWARM * self._speck_area else None
        if specks is not None and specks.areas.max() >= self._speck_area:
            specks = None
        zones = self._zones.touched(packed, min(self._speck_area, area / 2)) if self._zones else ()
        return Foreground(area, packed.box, zones, specks, self._arenas.touched(packed))

    def push(
        self, index: int, time: float, foreground: Foreground, *, is_burst: bool = False
    ) -> list[Event]:
        """Take the next frame. Returns the events that are now known to be over.

        Whatever shows in a burst of stills, however briefly, is one event.
        """
        finished = []
        if self._pace.pause_before(index, time):
            finished = self.flush()
            self._specks.forget()
        self._is_burst = is_burst
        self.active_frames += foreground.area > 0
        is_solid = foreground.area > 0 and foreground.specks is None
        self._waiting.append(_Frame(index, time, foreground, is_solid, []))
        if foreground.specks is not None:
            self._follow_specks(self._waiting[-1], foreground.specks)
        while self._waiting:
            frame = self._waiting[0]
            if frame.specks and not frame.is_active and time - frame.time < _SPECK_DELAY:
                break
            finished += self._settle(self._waiting.popleft())
        return finished

    def flush(self) -> list[Event]:
        finished = [event for frame in self._waiting for event in self._settle(frame)]
        self._waiting.clear()
        self._spell = self._growing = None
        return finished + self._finish()

    def _follow_specks(self, frame: _Frame, blobs: Blobs) -> None:
        frame.specks = self._specks.follow(blobs, frame.time)
        if travelled := {speck for speck in frame.specks if speck.has_travelled}:
            for waiting in self._waiting:
                waiting.is_active = waiting.is_active or not travelled.isdisjoint(waiting.specks)

    def _settle(self, frame: _Frame) -> list[Event]:
        if self._growing:
            self._growing.end = frame.time  # now known exactly, whatever the frame rate does
        finished = []
        if self._spell and not frame.is_active:
            # One empty frame does not break a spell, so a faint thing that flickers adds up.
            self._spell = self._spell if self._growing else None
        lull = (self._spell.start if self._spell else frame.time) - (
            self._event.end if self._event else frame.time
        )
        if lull + _SLACK >= EVENT_GAP and not self._is_burst:
            finished = self._finish()
        if not frame.is_active:
            self._growing = None
        elif self._event and self._growing is self._event:
            self._event.extend(self._moment(frame))
        else:
            self._grow_spell(self._moment(frame))
        return finished

    def _grow_spell(self, moment: Event) -> None:
        if spell := self._spell:
            spell.extend(moment)
        else:
            spell, self._spell_frames = moment, 0
        self._spell = self._growing = spell
        self._spell_frames += 1
        lasted = self._spell_frames * self._period
        if self._is_burst or self._spell_frames >= _BLIP_FRAMES or lasted + _SLACK >= self._blip:
            if self._event:
                self._event.extend(spell)
            self._event = self._growing = self._event or spell
            self._spell = None

    def _moment(self, frame: _Frame) -> Event:
        seen, (width, height) = frame.foreground, self._size
        x, y, across, down = seen.box
        is_whole = x > 0 and y > 0 and x + across < width and y + down < height
        score = seen.area * (1 if is_whole else _CUT_OFF)
        index, end = frame.index, frame.time + self._period
        zones, arenas = set(seen.zones), set(seen.arenas)
        return Event(
            frame.time, end, index, index, seen.area, index, seen.box, score, zones, arenas
        )

    def _finish(self) -> list[Event]:
        event, self._event = self.current, None
        return [event] if event else []
