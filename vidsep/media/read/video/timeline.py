"""What has been learnt of a video so far: each frame's time, and where decoding can start."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from threading import Lock
from typing import NamedTuple

from vidsep.media.read.video.clock import Clock

_CHECKPOINT_SPACING = 12  # frames; in MJPEG every frame is a key frame
_INDEX = attrgetter("index")


class PacketId(NamedTuple):
    position: int | None  # in bytes
    size: int
    seek_stamp: int | None
    part: int = 0  # of the file; the position counts from its start

    def is_same(self, other: "PacketId | None") -> bool:
        """Timestamps are no guide: after a seek, FFmpeg may make up other ones."""
        return other is not None and self._replace(seek_stamp=other.seek_stamp) == other


@dataclass(slots=True)
class Checkpoint:
    """A key frame, and the stretch of frames from it to the next checkpoint."""

    index: int
    packet: PacketId | None = None  # None for the start of the file
    checksum: int | None = None  # of its pixels, to prove that a seek gives the same ones
    damaged: bool = False


class Timeline:
    """Filled by whichever pass gets there first, and shared by all: 8 bytes a frame."""

    def __init__(self, clock: Clock) -> None:
        self.times = array("d")
        self.complete = False
        self._clock = clock
        self._checkpoints = [Checkpoint(0)]
        self._skimmed = array("q")
        self._lock = Lock()

    def is_new(self, index: int) -> bool:
        return index == len(self.times)

    def wants_checkpoint(self, index: int) -> bool:
        return self.is_new(index) and index >= self._checkpoints[-1].index + _CHECKPOINT_SPACING

    def record(self, index: int, stamp: int | None, checkpoint: Checkpoint | None) -> None:
        with self._lock:
            if self.is_new(index):
                if checkpoint:
                    self._checkpoints.append(checkpoint)
                self.times.append(self._clock.advance(stamp))

    def skim(self, frames: Iterable[tuple[int, PacketId | None]]) -> None:
        """Start from frames that were counted but not decoded: timestamp and key frame packet."""
        with self._lock:
            for index, (stamp, key) in enumerate(() if self.times else frames):
                if key and self.wants_checkpoint(index):
                    self._checkpoints.append(Checkpoint(index, key))
                self._skimmed.append(stamp)
                self.times.append(self._clock.advance(stamp))

    def was_lost(self, index: int, next_stamp: int | None) -> bool:
        """Whether a skimmed frame failed to decode, given the stamp of the one that came next."""
        return index < len(self._skimmed) - 1 and (next_stamp or 0) > self._skimmed[index]

    def first_index(self, time: float) -> int:
        """The first frame at or after `time`, or the first that is not known yet."""
        return bisect_left(self.times, time)

    def checkpoint_for(self, index: int) -> Checkpoint:
        with self._lock:
            return self._checkpoints[bisect_right(self._checkpoints, max(index, 0), key=_INDEX) - 1]

    def drop(self, checkpoint: Checkpoint) -> None:
        """Forget a key frame that turned out to depend on earlier ones."""
        with self._lock:
            at = bisect_left(self._checkpoints, checkpoint.index, key=_INDEX)
            if self._checkpoints[at : at + 1] == [checkpoint]:
                self._checkpoints[at - 1].damaged |= self._checkpoints.pop(at).damaged
