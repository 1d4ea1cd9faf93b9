"""Footage whose frames were taken at a steady interval, whatever its timestamps say."""

from array import array
from collections.abc import Generator
from contextlib import closing
from datetime import datetime
from math import ceil
from threading import Lock

from vidsep.core.pixels import Picture
from vidsep.media.read.source import RATE_NOT_APPLIED, Source


class RetimedSource(Source):
    def __init__(self, stored: Source, interval: float) -> None:
        super().__init__(stored.name)
        self._stored, self._interval, self.fps = stored, interval, 1 / interval
        self.format, self.files, self.pixel_size = stored.format, stored.files, stored.pixel_size
        self.frame_count_hint = stored.frame_count_hint
        self._stored_times, self._lock = array("d"), Lock()  # of the frames read so far, to seek by

    @property
    def warnings(self) -> list[str]:
        return [line for line in self._stored.warnings if not line.endswith(RATE_NOT_APPLIED)]

    def time_of_day(self, index: int, time: float) -> datetime | None:
        return self._stored.time_of_day(index, time)

    def _pictures(self, start: float, end: float) -> Generator[Picture, None, None]:
        times = self._stored_times
        known = min(max(ceil(start / self._interval) - 1, 0), len(times) - 1)
        with closing(self._stored.pictures(times[known] if times else None)) as pictures:
            for picture in pictures:
                with self._lock:
                    if picture.index == len(times):
                        times.append(picture.time)
                if (time := picture.index * self._interval) >= end:
                    return
                if time >= start:
                    yield Picture(picture.index, time, picture.planes)
