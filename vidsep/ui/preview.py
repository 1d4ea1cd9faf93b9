"""A look at a clip before it is separated."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path

import numpy as np

from vidsep import InputError
from vidsep.media import open_source, stack_choices
from vidsep.ui import pictures

Size = tuple[int, int]  # width and height

_SHARES_FOR_LEVELS = (0.25, 0.5, 0.75)  # of the length: the frames that join the first for a range


@dataclass(frozen=True)
class Reading:
    """The settings that say how a file is read."""

    fps: float | None = None
    channel: int | None = None
    series: int | None = None
    interval: float | None = None


@dataclass(frozen=True)
class Options:
    """A file's channels, or its series."""

    labels: tuple[str, ...] = ()  # none if there is nothing to choose
    required: bool = False  # three channels, say, need no choice: they are read as colour


def stack_options(path: Path, series: int | None) -> dict[str, Options]:
    """Under "series", the file's; under "channel", those of that series."""
    labels = stack_choices(path, series)
    without = {
        "series": Reading(channel=0 if "channel" in labels else None),
        "channel": Reading(series=series),
    }
    return {
        key: Options(tuple(labels.get(key, ())), key in labels and not _opens(path, reading))
        for key, reading in without.items()
    }


def _opens(path: Path, reading: Reading) -> bool:
    try:
        open_source(path, **asdict(reading))
    except InputError:
        return False
    return True


class Preview:
    """Opens `path`, or raises InputError."""

    def __init__(self, path: Path | list[Path], reading: Reading) -> None:
        self.reading = reading
        self._source = source = open_source(path, **asdict(reading))
        self.size = source.format.width, source.format.height
        self.fps, self.pixel_size = source.fps, source.pixel_size
        self.fps_is_assumed = source.fps_is_assumed
        self.frames = source.frame_count_hint or sum(1 for _ in source.pictures())
        self.seconds = source.seconds_hint or self.frames / self.fps
        if (first := self.image_at(0)) is None:
            raise InputError(f"{source.name}: has no frame that can be read")
        self._first = first
        shares = () if first.dtype == np.uint8 else _SHARES_FOR_LEVELS
        later = (self.image_at(share * self.seconds) for share in shares)
        self.levels = pictures.levels_used([first, *(it for it in later if it is not None)])
        self.jpeg_at = lru_cache(maxsize=2)(self._jpeg_at)  # the two ends of the time range

    @property
    def warnings(self) -> list[str]:
        return self._source.warnings

    def is_one_picture(self) -> bool:
        """By decoding, because a header's count may be wrong."""
        with closing(self._source.pictures()) as all_of_them:
            return len(list(islice(all_of_them, 2))) < 2

    def image_at(self, seconds: float) -> np.ndarray | None:
        """The first frame from that time on, if there is one."""
        with closing(self._source.pictures(seconds)) as following:
            picture = next(following, None)
        return None if picture is None else self._source.format.to_image(picture.planes)

    def images(self, start: float | None) -> Generator[np.ndarray, None, None]:
        with closing(self._source.pictures(start)) as following:
            yield from (self._source.format.to_image(picture.planes) for picture in following)

    def _jpeg_at(self, seconds: float) -> bytes:
        image = self.image_at(seconds) if seconds else None
        return pictures.jpeg(
            pictures.to_screen(self._first if image is None else image, self.levels)
        )
