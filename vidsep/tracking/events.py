"""Spells of activity."""

from dataclasses import dataclass

EVENT_GAP = 1.0  # seconds; a shorter pause does not end an event


@dataclass
class Event:
    start: float  # the time of its first frame
    end: float  # the time at which its last frame gives way to the next
    first_frame: int
    last_frame: int
    peak_area: int  # the most foreground pixels in one frame


class Activity:
    """Gathers the frames that have any foreground into events."""

    def __init__(self, fps: float) -> None:
        self._period = 1 / fps
        self._was_active = False
        self.events: list[Event] = []
        self.active_frames = 0

    def add(self, index: int, time: float, area: int) -> None:
        """Take the next frame, which has `area` foreground pixels."""
        if self._was_active:
            self.events[-1].end = time  # now known exactly, whatever the frame rate does
        self._was_active = area > 0
        if not area:
            return
        self.active_frames += 1
        if not self.events or round(time - self.events[-1].end, 6) >= EVENT_GAP:
            self.events.append(Event(time, time, index, index, area))
        event = self.events[-1]
        event.end, event.last_frame = time + self._period, index
        event.peak_area = max(event.peak_area, area)
