"""Input whose frames can be read in any order: arrays, stacks and image folders."""

from abc import abstractmethod
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing
from itertools import chain
from threading import Lock

import cv2
import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.pixels import Picture, PixelFormat, Planes
from vidsep.media.checks import UnreadableError, check_size
from vidsep.media.read.calibration import Calibration
from vidsep.media.read.no_data import LEAST_MARK, least_mark
from vidsep.media.read.source import DEFAULT_FPS, Source, count_frames

ReadFrame = Callable[[int], np.ndarray]

_NEIGHBOURS = (-1, 1, -2, 2)  # where to look for the value of a pixel that is not a number
_PROBES = 9  # frames that show how large true values are
_READ_AHEAD_PIXELS = 40_000_000


def working_type(name: str, dtype: np.dtype) -> np.dtype:
    """The type in which values of `dtype` are processed."""
    if dtype.kind not in "buif":
        raise InputError(f"{name}: values of type {dtype} are not pixels; they must be numbers")
    if dtype.kind in "bu" and dtype.itemsize <= 2:
        return np.dtype(f"u{dtype.itemsize}")
    return np.dtype(np.float32)


def plain_image(name: str, image: np.ndarray) -> np.ndarray:
    """(h, w) or (h, w, 3) in its working type, without alpha. It may be a view of `image`."""
    if image.ndim == 3:
        image = image[..., :3] if image.shape[2] >= 3 else image[..., 0]
    if image.dtype == bool:
        return np.where(image, np.uint8(255), np.uint8(0))
    with np.errstate(over="ignore", invalid="ignore"):
        return image.astype(working_type(name, image.dtype), copy=False)


def image_format(name: str, shape: tuple[int, ...], dtype: np.dtype) -> PixelFormat:
    """The format of frames of shape (h, w) or (h, w, channels)."""
    height, width = shape[:2]
    check_size(name, width, height)
    colour = len(shape) == 3 and shape[2] >= 3
    return PixelFormat(width, height, "rgb" if colour else "grey", working_type(name, dtype))


class SequenceSource(Source):
    """A damaged frame is replaced by the one before it, so that the rest keep their numbers."""

    def __init__(
        self, name: str, format: PixelFormat, count: int, fps: float | None, jobs: int = 1
    ) -> None:
        super().__init__(name)
        self.format = format
        self.fps = float(fps or DEFAULT_FPS)
        self.fps_is_assumed = not fps
        self.frame_count_hint = self._count = count
        self._jobs = min(jobs, _READ_AHEAD_PIXELS // (format.width * format.height))
        self._lock = Lock()
        self._damaged: set[int] = set()
        self._first_damaged = count
        self._not_finite: set[int] = set()
        self._filler: float | None = None
        self._least_mark: np.float64 | None = None
        self._times: np.ndarray | None = None

    def _calibrate(self, calibration: Calibration, times: dict[int, float]) -> None:
        """Use what the file states: `times` are in seconds, by frame. The user's rate prevails."""
        self.pixel_size, self._began = calibration.pixel_size, calibration.began
        if self._began and 0 in times:
            self._began = self.time_of_day(0, times[0])
        self._warnings.update({problem: problem for problem in calibration.problems})
        if not self.fps_is_assumed:
            return
        indexes, seconds = np.array(list(times)), np.array(list(times.values()))
        steps = np.diff(seconds) / np.diff(indexes)
        interval = calibration.interval
        if steps.size and steps.min() > 0:
            interval = float(np.median(steps))
            # Frames without a time of their own keep in step with their neighbours.
            every = np.arange(self._count)
            known = every * interval + np.interp(every, indexes, seconds - indexes * interval)
            self._times = known - known[0]
        if interval:
            self.fps, self.fps_is_assumed = 1 / interval, False

    @property
    def seconds_hint(self) -> float:
        return self._time(self._count - 1) + 1 / self.fps

    def _time(self, index: int) -> float:
        return index / self.fps if self._times is None else float(self._times[index])

    @abstractmethod
    def _reader(self) -> AbstractContextManager[ReadFrame]:
        """Open the input for one pass. The reader raises UnreadableError for a damaged frame."""

    def _label(self, index: int) -> str:
        return f"frame {index}"

    def _pictures(self, start: float, end: float) -> Generator[Picture, None, None]:
        every = range(self._count)
        first, stop = (bisect_left(every, t, key=self._time) for t in (start, end))
        with self._reader() as read:

            def picture(index: int) -> Picture:
                return Picture(index, self._time(index), self._planes(read, index))

            with closing(_read_ahead(picture, every[first:stop], self._jobs)) as pictures:
                yield from pictures

    def _planes(self, read: ReadFrame, index: int) -> Planes:
        image = self._measured(read, index)
        if image.dtype.kind == "f" and not np.isfinite(image).all():
            image = self._filled(read, index, image)
        if image.ndim == 2:
            return (np.array(image, order="C"),)
        return tuple(cv2.split(np.ascontiguousarray(image)))

    def _measured(self, read: ReadFrame, index: int) -> np.ndarray:
        """The frame, with NaN for its no-data values."""
        image = self._nearest_readable(read, index)
        if image.dtype.kind != "f" or -LEAST_MARK < image.min() <= image.max() < LEAST_MARK:
            return image
        if self._least_mark is None:
            probes = np.unique(np.linspace(0, self._count - 1, _PROBES, dtype=int)).tolist()
            self._least_mark = least_mark(self._nearest_readable(read, at) for at in probes)
        return np.where(np.abs(image) < self._least_mark, image, np.float32(np.nan))

    def _nearest_readable(self, read: ReadFrame, index: int) -> np.ndarray:
        for other in chain(range(index, -1, -1), range(index + 1, self._count)):
            if other in self._damaged:
                continue
            try:
                return plain_image(self.name, read(other))
            except UnreadableError:
                self._note_damage(other)
        raise InputError(f"{self.name}: none of its {count_frames(self._count)} can be read")

    def _note_damage(self, index: int) -> None:
        with self._lock:
            self._damaged.add(index)
            self._first_damaged = min(self._first_damaged, index)
            self._warnings["damaged"] = (
                f"{len(self._damaged)} of {count_frames(self._count)} could not be read, starting"
                f" with {self._label(self._first_damaged)}; a neighbouring frame stands in for"
                " each, so the others keep their numbers"
            )

    def _filled(self, read: ReadFrame, index: int, image: np.ndarray) -> np.ndarray:
        """`image` with each NaN or infinity replaced by a value that will pass for background."""
        for other in (index + step for step in _NEIGHBOURS if 0 <= index + step < self._count):
            image = np.where(np.isfinite(image), image, self._measured(read, other))
            if np.isfinite(image).all():
                break
        else:
            image = np.where(np.isfinite(image), image, np.float32(self._typical_value(read)))
        with self._lock:
            self._not_finite.add(index)
            self._warnings["not finite"] = (
                f"NaN, infinite or no-data values in {count_frames(len(self._not_finite))}"
                " were filled in"
            )
        return image

    def _typical_value(self, read: ReadFrame) -> float:
        if self._filler is None:
            images = (self._measured(read, index) for index in range(self._count))
            finite = (image[np.isfinite(image)] for image in images)
            values = next((values for values in finite if values.size), None)
            if values is None:
                raise InputError(f"{self.name}: every value is NaN or infinite")
            self._filler = float(np.median(values.astype(np.float64)))
        return self._filler


def _read_ahead(
    picture: Callable[[int], Picture], indexes: range, jobs: int
) -> Generator[Picture, None, None]:
    if jobs <= 1:
        yield from map(picture, indexes)
        return
    pool = ThreadPoolExecutor(jobs, "vidsep-read")
    pending: deque[Future[Picture]] = deque()
    try:
        for index in indexes:
            pending.append(pool.submit(picture, index))
            if len(pending) >= 2 * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
