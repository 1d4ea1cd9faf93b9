"""What every kind of input offers: numbered, timed frames that can be read again and again."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from vidsep.core.pixels import Picture, PixelFormat

DEFAULT_FPS = 25.0
RATE_NOT_APPLIED = "fps was not applied; --interval overrides them"  # how that warning ends
_TIME_SLACK = 1e-7  # so that a rounding error in `start` or `end` does not move it by a frame


class Source(ABC):
    """One input. It holds no file open between passes."""

    format: PixelFormat
    fps: float
    fps_is_assumed: bool = False  # neither the input nor the user gave a rate
    frame_count_hint: int | None
    pixel_size: tuple[float, str] | None = None  # a pixel's width and its unit, such as "um"
    files: tuple[Path, ...] = ()  # its file, or its images and their folder; none for an array
    is_from_still_camera: bool = False  # and so may come in bursts
    _began: datetime | None = None

    def __init__(self, name: str) -> None:
        self.name = name
        self._warnings: dict[str, str] = {}

    @property
    def warnings(self) -> list[str]:
        """What was wrong with the frames read so far, one line for each kind of fault."""
        return [f"{self.name}: {message}" for message in self._warnings.copy().values()]

    @property
    def seconds_hint(self) -> float | None:
        """Its length with its pauses, as far as the header tells."""
        return self.frame_count_hint / self.fps if self.frame_count_hint else None

    def time_of_day(self, index: int, time: float) -> datetime | None:
        """When that frame was recorded, if the input says. It has a zone if the input names one."""
        with suppress(OverflowError):
            return self._began and self._began + timedelta(seconds=time)
        return None

    def pictures(
        self, start: float | None = None, end: float | None = None
    ) -> Generator[Picture, None, None]:
        """The frames with `start <= time < end`: the same on every call, from any thread."""
        first = 0.0 if start is None else start
        last = float("inf") if end is None else end
        return self._pictures(first - _TIME_SLACK, last - _TIME_SLACK)

    @abstractmethod
    def _pictures(self, start: float, end: float) -> Generator[Picture, None, None]: ...


def count_frames(count: int) -> str:
    return f"{count} frame" if count == 1 else f"{count} frames"
