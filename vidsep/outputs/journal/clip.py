"""One event's clip and still, written while the event goes on."""

import math
from collections import deque
from pathlib import Path

from vidsep.media import VideoWriter
from vidsep.media.checks import writing
from vidsep.media.read.stream.decoding import SoundBlock
from vidsep.media.read.video.sound import LAYOUT, RATE
from vidsep.outputs.event_clips import write_still
from vidsep.outputs.footage import Footage
from vidsep.outputs.journal.recent import RecentFrames
from vidsep.tracking.events import Event

_SLACK = 1e-7  # seconds, so that a rounding error does not move an end by a frame
SOUND_SKEW = 1.0  # seconds by which sound may arrive before or after its picture


class GrowingClip:
    """The event finder goes on changing `event` until it is over.

    Attributes:
        next_time: no frame before this time is needed any more.
        time_of_day: that of the event's start.
    """

    def __init__(self, event: Event, pad: float, footage: Footage, recent: RecentFrames) -> None:
        self.event, self._pad, self._footage, self._recent = event, pad, footage, recent
        self.next_time = event.start - pad - _SLACK
        first = recent.numbered(event.first_frame)
        self.time_of_day = first.time_of_day + event.start - first.time
        self._still = recent.numbered(event.still_frame)
        self._video: VideoWriter | None = None
        self._first_time = self._last_time = 0.0
        self._sound: deque[SoundBlock] = deque()  # that has run ahead of the pictures

    @property
    def end(self) -> float:
        return self.event.end + self._pad - _SLACK

    def note_still(self) -> None:
        """Hold on to the event's best frame, while it is among the recent ones."""
        if self.event.still_frame > self._still.number:
            self._still = self._recent.numbered(self.event.still_frame)

    def write(self, path: Path, most_frames: float) -> bool:
        """Go on with the recent frames. Returns whether they have reached the clip's end."""
        for written, frame in enumerate(self._recent.since(self.next_time)):
            if frame.time >= self.end and self._video:
                return True
            if written >= most_frames:
                break
            self._video = self._video or self._open(path, frame.time)
            self._video.write(frame.planes(), frame.time - self._first_time)
            self._last_time, self.next_time = frame.time, math.nextafter(frame.time, math.inf)
            self._sound += frame.sound
            self._write_sound(self._video, frame.time)
        return False

    def _open(self, path: Path, time: float) -> VideoWriter:
        self._first_time = time
        for earlier in self._recent.since(time - SOUND_SKEW):
            if earlier.time < time:
                self._sound += earlier.sound
        sound = (RATE, LAYOUT) if self._recent.has_sound else None
        return VideoWriter(path, self._footage.format, fps=self._footage.fps, sound=sound)

    def _write_sound(self, video: VideoWriter, until: float) -> None:
        while self._sound and self._sound[0].time < until:
            time, samples = self._sound.popleft()
            room = round((self._last_time + 1 / self._footage.fps - time) * RATE)
            is_last = until > self._last_time
            video.write_sound(samples[:, :room] if is_last else samples, time - self._first_time)

    def finish(self, path: Path, still: Path) -> None:
        if video := self._video:
            for later in self._recent.since(self.next_time):
                self._sound += later.sound
            self._write_sound(video, self._last_time + 1 / self._footage.fps)
            if path.exists():
                video.close()
            else:  # the user has removed even the hidden files, and the event is still worth a row
                video.abandon()
        image = self._footage.format.to_image(self._still.planes())
        with writing(still):
            write_still(still, self._footage, image, self.event.still_box)

    def abandon(self) -> None:
        if self._video:
            self._video.abandon()
