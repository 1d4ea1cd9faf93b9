"""Several files as one recording, each following the last without a gap."""

from collections.abc import Generator, Sequence
from contextlib import closing
from datetime import datetime
from typing import NamedTuple

import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.pixels import Picture, Planes, rescale
from vidsep.media.read.source import Source

_TAIL = 2.0  # seconds that are decoded to find where a part ends


class Extent(NamedTuple):
    frames: int
    seconds: float


class JoinedSource(Source):
    def __init__(self, parts: Sequence[Source]) -> None:
        first = parts[0]
        super().__init__(f"{first.name} and {len(parts) - 1} more")
        for part in parts[1:]:
            sizes = [f"{it.format.width}x{it.format.height}" for it in (part, first)]
            if sizes[0] != sizes[1]:
                raise InputError(
                    f"{part.name}: is {sizes[0]}, but {first.name} is {sizes[1]}, so they are not "
                    "parts of one recording; `vidsep batch` separates each by itself"
                )
        self.parts, self._extents = parts, dict[int, Extent]()
        self.format, self.fps, self.pixel_size = first.format, first.fps, first.pixel_size
        self.fps_is_assumed = any(part.fps_is_assumed for part in parts)
        self.files = tuple(file for part in parts for file in part.files)
        counts = [part.frame_count_hint or 0 for part in parts]
        self.frame_count_hint = sum(counts) if all(counts) else None

    @property
    def warnings(self) -> list[str]:
        return [line for part in self.parts for line in part.warnings]

    @property
    def seconds_hint(self) -> float | None:
        lengths = [part.seconds_hint or 0 for part in self.parts]
        return sum(lengths) if all(lengths) else None

    def time_of_day(self, index: int, time: float) -> datetime | None:
        """From the first part's, since a camera may stamp all its chapters with one time."""
        return self.parts[0].time_of_day(0, time)

    def extent(self, number: int) -> Extent:
        """That of a part. Unless it has been read to its end, its last seconds are read now."""
        if number not in self._extents:
            for start in (max((self.parts[number].seconds_hint or 0) - _TAIL, 0), 0):
                if sum(1 for _ in self._read(number, start)):
                    break
        return self._extents.setdefault(number, Extent(0, 0.0))

    def _pictures(self, start: float, end: float) -> Generator[Picture, None, None]:
        frames, seconds = 0, 0.0
        for number, part in enumerate(self.parts):
            if seconds >= end:
                return
            known = self._extents.get(number)
            if known is None or start < seconds + known.seconds:
                with closing(self._read(number, start - seconds)) as pictures:
                    for picture in pictures:
                        if (time := seconds + picture.time) >= end:
                            return
                        if time >= start:
                            yield Picture(frames + picture.index, time, self._planes(part, picture))
            extent = self.extent(number)
            frames, seconds = frames + extent.frames, seconds + extent.seconds

    def _read(self, number: int, start: float) -> Generator[Picture, None, None]:
        part, picture = self.parts[number], None
        with closing(part.pictures(max(start, 0))) as pictures:
            for picture in pictures:
                yield picture
        if picture is not None:
            self._extents.setdefault(number, Extent(picture.index + 1, picture.time + 1 / part.fps))

    def _planes(self, part: Source, picture: Picture) -> Planes:
        if part.format == self.format:
            return picture.planes
        planes = self.format.from_image(part.format.to_image(picture.planes))
        return tuple(rescale(np.asarray(plane), 1, 0, self.format.dtype) for plane in planes)
