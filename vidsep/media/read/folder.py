"""Frames from a folder, or a list, of image files."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path

import cv2
import numpy as np

from vidsep.core.errors import InputError
from vidsep.media.checks import UnreadableError, first_bytes, is_tiff, unreadable
from vidsep.media.names import is_image_name, is_video_name, printable
from vidsep.media.read.choice import Choice, choose
from vidsep.media.read.exif import of_timed_kinds, taken_at
from vidsep.media.read.sequence import ReadFrame, SequenceSource, image_format
from vidsep.media.read.source import count_frames
from vidsep.media.read.still_times import still_times
from vidsep.media.read.stills import is_colour, read_still

_COLOUR_PROBES = 64
_DEPTHS = {"uint8": "8-bit", "uint16": "16-bit", "float32": "floating-point"}


def list_images(folder: Path) -> list[Path]:
    """The folder's images in natural order: 2 before 10, whatever the letter case."""
    from natsort import natsort_keygen

    name = printable(folder)
    try:
        with os.scandir(folder) as entries:
            files = [folder / entry.name for entry in entries if not entry.is_dir()]
    except OSError as error:
        raise unreadable(name, error) from error
    natural = natsort_keygen()
    images = sorted(
        filter(is_image_name, files), key=lambda path: (natural(path.stem.casefold()), path.name)
    )
    if not images:
        advice = "; for its videos, use `vidsep batch`" if any(map(is_video_name, files)) else ""
        raise InputError(f"{name}: the folder holds no PNG, JPEG, BMP or TIFF images{advice}")
    return images


class ImagesSource(SequenceSource):
    def __init__(
        self, name: str, paths: Sequence[Path], fps: float | None, jobs: int, choice: Choice
    ) -> None:
        choose(name, "series", [""], choice.series)
        self._channel = choice.channel
        first, image = _first_readable(name, paths, self._channel)
        from_end, _ = _first_readable(name, paths[::-1], self._channel)
        count = len(paths) - from_end
        # Stand-ins must not make a clip out of a single picture.
        self._paths = paths[:count] if count - first > 1 else [paths[first]]
        self.files = (paths[0].parent, *paths)
        format = image_format(printable(paths[first]), image.shape, image.dtype)
        if format.kind == "grey" and self._channel is None and _any_colour(self._paths):
            format = replace(format, kind="rgb")
        super().__init__(name, format, len(self._paths), fps, jobs)
        if is_tiff(first_bytes(paths[first])):
            from vidsep.media.read.tiff import stated_calibration

            self._calibrate(stated_calibration(paths[first]), {})
        self._moments: list[datetime | None] = []
        if of_timed_kinds(self._paths):
            self._take_times([taken_at(path) for path in self._paths])
        if left_out := len(paths) - len(self._paths):
            example = paths[count] if from_end else paths[0]
            self._warnings["cut short"] = (
                f"{left_out} of {count_frames(len(paths))} could not be read and are left out,"
                f" starting with {printable(example.name)}"
            )

    def _take_times(self, moments: list[datetime | None]) -> None:
        timed = still_times(moments)
        self._moments = moments if timed else []
        if not self.fps_is_assumed:
            return
        if timed is None:
            self._warnings["times"] = (
                "its EXIF times are not used: most are missing, the same,"
                " or not in the order of the names"
            )
            return
        self._times, self.fps = timed.times, 1 / timed.interval
        self.fps_is_assumed, self.is_from_still_camera = False, True
        if None in moments:
            self._warnings["untimed"] = (
                f"no EXIF time in {count_frames(moments.count(None))}, starting with"
                f" {self._label(moments.index(None))}; each is timed by its neighbours"
            )
        if timed.jumps_back:
            self._warnings["times"] = (
                f"its EXIF times go back at {self._label(timed.jumps_back[0])}; frames keep the"
                " order of their names, and each such jump is taken for a pause"
            )

    def time_of_day(self, index: int, time: float) -> datetime | None:
        if not self._moments:
            return super().time_of_day(index, time)
        for other in chain(range(index, -1, -1), range(index, self._count)):
            if moment := self._moments[other]:
                return moment + timedelta(seconds=time - self._time(other))
        return None

    def warn_of_strangers(self, strangers: Sequence[Path]) -> None:
        if strangers:
            self._warnings["strangers"] = (
                f"its frames are the camera's stills, without {len(strangers)} of another kind,"
                f" starting with {printable(strangers[0].name)}"
            )

    def _reader(self) -> AbstractContextManager[ReadFrame]:
        return nullcontext(self._read)

    def _label(self, index: int) -> str:
        return f"frame {index} ({printable(self._paths[index].name)})"

    def _read(self, index: int) -> np.ndarray:
        image, format = read_still(self._paths[index], self._channel), self.format
        height, width = image.shape[:2]
        if (width, height) != (format.width, format.height):
            raise self._misfit(index, f"{width}x{height}", f"{format.width}x{format.height}")
        if image.dtype != format.dtype:
            raise self._misfit(index, _DEPTHS[image.dtype.name], _DEPTHS[format.dtype.name])
        if image.ndim == 2 and format.kind == "rgb":
            return cv2.merge([image] * 3)
        if image.ndim == 3 and format.kind == "grey":
            self._warnings["colour"] = "a few colour images among the grey ones were read as grey"
            return cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
        return image

    def _misfit(self, index: int, found: str, expected: str) -> InputError:
        return InputError(
            f"{self.name}: {self._label(index)} is {found}, but the first frame is {expected}"
        )


def _first_readable(
    name: str, paths: Sequence[Path], channel: int | None
) -> tuple[int, np.ndarray]:
    failure = None
    for index, path in enumerate(paths):
        try:
            return index, read_still(path, channel)
        except UnreadableError as error:
            failure = failure or error
    if failure and len(paths) == 1:
        raise failure
    raise InputError(f"{name}: none of its {len(paths)} images can be read ({failure})")


def _any_colour(paths: Sequence[Path]) -> bool:
    """Cameras that switch to infrared at night mix grey files with colour ones."""
    for path in (*paths[:: max(1, len(paths) // _COLOUR_PROBES)], paths[-1]):
        with suppress(UnreadableError):
            if is_colour(path):
                return True
    return False
