"""Norpix sequences (.seq), as StreamPix and Piotr Dollár's toolbox write them.

A header is followed by the frames, each with a timestamp after it. Raw frames lie a fixed distance
apart. A compressed frame begins with its length, which counts those four bytes too.
"""

import io
import math
import struct
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np
from PIL import JpegImagePlugin, PngImagePlugin

from vidsep.core.errors import InputError
from vidsep.media.checks import UnreadableError, decoding
from vidsep.media.names import printable
from vidsep.media.read.arrays import cut_short, read_raw
from vidsep.media.read.calibration import Calibration
from vidsep.media.read.choice import Choice, choose, one_channel, sample_labels
from vidsep.media.read.sequence import ReadFrame, SequenceSource, image_format

_HEADER = struct.Struct("<28xi4x512x9Id28xI")
_SHORT_HEADER, _LONG_HEADER = 1024, 8192  # bytes; StreamPix takes the second from version 5 on
_STAMP = struct.Struct("<IHH")  # seconds since 1970, milliseconds and microseconds
_SIGNATURES = (b"\xff\xd8\xff", b"\x89PN")  # of JPEG and PNG
_LONGEST_GAP = 64  # bytes between compressed frames: a timestamp, and in some files more
_STEADY = 0.2  # the share by which the stamps' rate may differ from the header's, to be believed
_YEAR_1990 = 631_152_000  # an earlier stamp counts from the start, and is no time of day
# By the header's image format: the samples in a pixel, and whether blue comes first in raw frames.
_LAYOUTS = {
    **dict.fromkeys((1, 100, 101, 102, 103), (1, False)),  # 101 and 103 are Bayer mosaics
    **dict.fromkeys((2, 200, 201), (3, True)),
    400: (3, False),
    500: (4, True),
}


class _Header(NamedTuple):
    version: int
    width: int
    height: int
    bits: int
    used_bits: int
    image_bytes: int
    image_format: int
    frames: int
    origin: int
    stride: int
    fps: float
    compression: int


class NorpixSource(SequenceSource):
    def __init__(self, path: Path, fps: float | None, choice: Choice) -> None:
        name, self._path, self._channel = printable(path), path, choice.channel
        with decoding(name), path.open("rb") as file:
            if (size := path.stat().st_size) <= _SHORT_HEADER:
                raise InputError(f"{name}: the file is cut short, and holds no whole frame")
            self._header = header = _Header(*_HEADER.unpack(file.read(_HEADER.size)))
            if header.image_format not in _LAYOUTS:
                raise InputError(
                    f"{name}: Norpix image format {header.image_format} cannot be read; "
                    "export it as grey, BGR or JPEG"
                )
            samples, self._is_bgr = _LAYOUTS[header.image_format]
            self._dtype = np.dtype("<u2" if header.bits > 8 * samples else "u1")
            shape = (header.height, header.width, samples)
            choose(name, "series", [""], choice.series)
            if choice.channel is not None:
                choose(name, "channel", sample_labels(samples), choice.channel)
            format = image_format(name, shape[: 3 if choice.channel is None else 2], self._dtype)
            self._shape = shape
            self._starts, self._ends = self._index(name, file, size)
            stamps = [_stamp_at(file, end, header.version) for end in self._ends]
        if not stamps:
            raise InputError(f"{name}: the file is cut short, and holds no whole frame")
        super().__init__(name, format, len(stamps), fps)
        self.files = (path,)
        if len(stamps) < header.frames:
            self._warnings["cut short"] = cut_short(len(stamps), header.frames)
        self._take_times(np.array(stamps))

    def _index(self, name: str, file: BinaryIO, size: int) -> tuple[array, array]:
        """Where each frame's image starts and ends. A recording that crashed declares no frames."""
        header = self._header
        most = header.frames or size
        for first in (_SHORT_HEADER, _LONG_HEADER):
            if _compressed_frame_near(file, first, 0):
                self._is_raw = False
                return _index_compressed(file, first, size, most)
        self._is_raw = True
        least = math.prod(self._shape) * self._dtype.itemsize
        if (
            header.compression
            or header.image_format in (1, 2, 102, 103, 201)
            or not 0 < least <= header.image_bytes <= header.stride
        ):
            raise InputError(
                f"{name}: its frames are damaged, or are neither raw, JPEG nor PNG; "
                "export it in one of those forms"
            )
        is_long = header.version >= 5 and size != _SHORT_HEADER + header.frames * header.stride
        first = _LONG_HEADER if is_long else _SHORT_HEADER
        starts = range(first, size - header.image_bytes + 1, header.stride)[:most]
        return array("q", starts), array("q", (start + header.image_bytes for start in starts))

    def _take_times(self, stamps: np.ndarray) -> None:
        """The header's rate, and the stamps' own times where they tell of lost frames."""
        rate, steps = self._header.fps, np.diff(stamps)
        interval = 1 / rate if 0 < rate < math.inf else None
        times: dict[int, float] = {}
        if steps.size and steps.min() > 0:
            usual = float(np.median(steps))
            if interval is None or abs(usual / interval - 1) > _STEADY:
                if interval and self.fps_is_assumed:
                    self._warnings["rate"] = (
                        f"its header states {rate:g} frames/s, but its timestamps say "
                        f"{1 / usual:.4g}, and were used; --interval overrides both"
                    )
                interval = usual
            # Stamps waver by a millisecond or more, so a steady run is spaced evenly.
            if np.abs(stamps - stamps[0] - interval * np.arange(len(stamps))).max() > interval / 2:
                times = dict(enumerate((stamps - stamps[0]).tolist()))
        began = datetime.fromtimestamp(stamps[0], UTC) if stamps[0] > _YEAR_1990 else None
        is_given = not self.fps_is_assumed
        self._calibrate(Calibration(interval, began=began), times)
        if interval and not is_given:
            self.fps = 1 / interval

    @contextmanager
    def _reader(self) -> Iterator[ReadFrame]:
        with decoding(self.name):
            file = self._path.open("rb")

        def read(index: int) -> np.ndarray:
            with decoding(self.name):
                image = self._raw(file, index) if self._is_raw else self._decoded(file, index)
            image = image[..., 0] if image.shape[2] == 1 else image
            return one_channel(self.name, image, self._channel)

        with file:
            yield read

    def _raw(self, file: BinaryIO, index: int) -> np.ndarray:
        height, width, samples = self._shape
        padded = self._header.image_bytes // height // self._dtype.itemsize
        row = padded if self._header.image_bytes % height == 0 else width * samples
        rows = read_raw(file, self._starts[index], (height, row), self._dtype)
        image = rows[:, : width * samples].reshape(self._shape)
        return image[..., 2::-1] if self._is_bgr else image

    def _decoded(self, file: BinaryIO, index: int) -> np.ndarray:
        file.seek(self._starts[index])
        data = file.read(self._ends[index] - self._starts[index])
        is_jpeg = data.startswith(_SIGNATURES[0])
        plugin = JpegImagePlugin.JpegImageFile if is_jpeg else PngImagePlugin.PngImageFile
        if plugin(io.BytesIO(data)).size != self._shape[1::-1]:  # before memory is taken for it
            raise UnreadableError(f"{self.name}: frame {index} has another size")
        decode = imagecodecs.jpeg8_decode if is_jpeg else imagecodecs.png_decode
        image = np.atleast_3d(decode(data))[..., : self._shape[2]]
        return np.broadcast_to(image, self._shape).astype(self._dtype)


def _compressed_frame_near(file: BinaryIO, start: int, slack: int) -> tuple[int, int] | None:
    """The start and end of the first image whose length lies within `slack` bytes from `start`."""
    file.seek(start)
    head = file.read(slack + 7)
    for at in range(len(head) - 6):
        length = int.from_bytes(head[at : at + 4], "little")
        if head.startswith(_SIGNATURES, at + 4) and length > 4:
            return start + at + 4, start + at + length
    return None


def _index_compressed(file: BinaryIO, first: int, size: int, most: int) -> tuple[array, array]:
    starts, ends = array("q"), array("q")
    while len(starts) < most and (frame := _compressed_frame_near(file, first, _LONGEST_GAP)):
        if (first := frame[1]) > size:
            break
        starts.append(frame[0])
        ends.append(frame[1])
    return starts, ends


def _stamp_at(file: BinaryIO, offset: int, version: int) -> float:
    file.seek(offset)
    seconds, milli, micro = _STAMP.unpack(file.read(_STAMP.size).ljust(_STAMP.size, b"\0"))
    return seconds + milli / 1e3 + (micro / 1e6 if version >= 5 and micro < 1000 else 0)
