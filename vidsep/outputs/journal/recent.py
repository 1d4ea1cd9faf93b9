"""The last seconds of a stream, from which a clip takes what came before its event."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from vidsep.core.pixels import Planes
from vidsep.media.read.stream.decoding import SoundBlock
from vidsep.media.read.stream.feed import LiveFrame

_RAW_BYTES = 256 << 20  # the default pad at 720p and 30 fps needs two thirds of it
MOST_BYTES = 512 << 20  # with the JPEGs beyond that: about 15 s more of 1080p
_JPEG_QUALITY = 92  # loses less than the clip's own encoding
_FRAME_OVERHEAD = 2048  # bytes; so that tiny frames are bounded too


class KeptFrame(NamedTuple):
    time: float
    time_of_day: float
    number: int
    stored: Planes
    is_packed: bool
    sound: tuple[SoundBlock, ...]

    @property
    def size(self) -> int:
        arrays = (*self.stored, *(block.samples for block in self.sound))
        return _FRAME_OVERHEAD + sum(array.nbytes for array in arrays)

    def planes(self) -> Planes:
        if not self.is_packed:
            return self.stored
        return tuple(np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_GRAYSCALE)) for jpeg in self.stored)


class RecentFrames:
    def __init__(self) -> None:
        self._frames: deque[KeptFrame] = deque()
        self._bytes = {False: 0, True: 0}  # by whether they are packed

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, position: int) -> KeptFrame:
        return self._frames[position]

    @property
    def is_overfull(self) -> bool:
        return sum(self._bytes.values()) > MOST_BYTES

    @property
    def has_sound(self) -> bool:
        return any(frame.sound for frame in self._frames)

    def add(self, frame: LiveFrame) -> None:
        planes = frame.planes
        if is_packed := self._bytes[False] >= _RAW_BYTES and planes[0].dtype == np.uint8:
            quality = [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY]
            planes = tuple(cv2.imencode(".jpg", plane, quality)[1] for plane in planes)
        kept = KeptFrame(frame.time, frame.time_of_day, frame.index, planes, is_packed, frame.sound)
        self._frames.append(kept)
        self._bytes[is_packed] += kept.size

    def drop_oldest(self) -> None:
        oldest = self._frames.popleft()
        self._bytes[oldest.is_packed] -= oldest.size

    def numbered(self, number: int) -> KeptFrame:
        """That frame or, if it has gone, the oldest."""
        return self._frames[bisect_left(self._frames, number, key=lambda frame: frame.number)]

    def since(self, time: float) -> Iterator[KeptFrame]:
        first = bisect_left(self._frames, time, key=lambda frame: frame.time)
        return (self._frames[position] for position in range(first, len(self._frames)))
