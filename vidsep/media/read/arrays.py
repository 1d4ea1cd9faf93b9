"""Frames from an array in memory or a `.npy` file."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.pixels import PixelFormat
from vidsep.media.checks import decoding
from vidsep.media.names import printable
from vidsep.media.read.choice import Choice, choose, one_channel, sample_labels
from vidsep.media.read.sequence import ReadFrame, SequenceSource, image_format

if TYPE_CHECKING:
    from tifffile import FileHandle

_BLOCK_BYTES = 64 << 20
_MAX_CHANNELS = 16  # a longer last axis is taken for a picture's side


def _stack_format(
    name: str, shape: tuple[int, ...], dtype: np.dtype, choice: Choice
) -> PixelFormat:
    one_colour_image = len(shape) == 3 and shape[2] == 3 and shape[1] > _MAX_CHANNELS
    if len(shape) == 2 or one_colour_image:
        raise InputError(f"{name}: shape {shape} is one frame; at least two frames are needed")
    if len(shape) not in (3, 4) or math.prod(shape[3:]) > _MAX_CHANNELS:
        raise InputError(
            f"{name}: shape {shape} is neither (frames, height, width)"
            " nor (frames, height, width, 3)"
        )
    if min(shape) <= 0:
        raise InputError(f"{name}: shape {shape} is empty")
    choose(name, "series", [""], choice.series)
    channels = math.prod(shape[3:])
    if choice.channel is None and channels in (3, 4):
        return image_format(name, shape[1:], dtype)
    choose(name, "channel", sample_labels(channels), choice.channel)
    return image_format(name, shape[1:3], dtype)


def read_raw(
    file: "BinaryIO | FileHandle", offset: int, shape: tuple[int, ...], dtype: np.dtype
) -> np.ndarray:
    """Uncompressed values. Unlike a memory map, this leaves nothing resident behind it."""
    file.seek(offset)
    return np.frombuffer(file.read(math.prod(shape) * dtype.itemsize), dtype).reshape(shape)


def cut_short(count: int, declared: int) -> str:
    return f"the file is cut short: only {count} of its {declared} frames could be read"


class ArraySource(SequenceSource):
    def __init__(
        self, frames: np.ndarray, fps: float | None, choice: Choice, name: str = "the array"
    ) -> None:
        super().__init__(
            name, _stack_format(name, frames.shape, frames.dtype, choice), len(frames), fps
        )
        self._frames, self._channel = frames, choice.channel

    def _reader(self) -> AbstractContextManager[ReadFrame]:
        return nullcontext(lambda index: one_channel(self.name, self._frames[index], self._channel))


class NpySource(SequenceSource):
    """Only the header is parsed and the values copied, so nothing is ever unpickled."""

    def __init__(self, path: Path, fps: float | None, choice: Choice) -> None:
        name = printable(path)
        with decoding(name), path.open("rb") as file:
            if np.lib.format.read_magic(file) == (1, 0):
                header = np.lib.format.read_array_header_1_0(file)
            else:
                header = np.lib.format.read_array_header_2_0(file)
            self._offset = file.tell()
            stored_bytes = path.stat().st_size - self._offset
        self._path, self.files = path, (path,)
        self._shape, self._fortran_order, self._dtype = header
        format = _stack_format(name, self._shape, self._dtype, choice)
        self._channel = choice.channel
        self._frame_bytes = math.prod(self._shape[1:]) * self._dtype.itemsize
        declared = self._shape[0]
        count = min(declared, stored_bytes // self._frame_bytes)
        if count == 0 or (count < declared and self._fortran_order):
            raise InputError(f"{name}: the file is cut short, and holds no whole frame")
        super().__init__(name, format, count, fps)
        if count < declared:
            self._warnings["cut short"] = cut_short(count, declared)

    @contextmanager
    def _reader(self) -> Iterator[ReadFrame]:
        with decoding(self.name):
            file = self._path.open("rb")
        length = max(1, _BLOCK_BYTES // self._frame_bytes)

        @lru_cache(maxsize=2)
        def block(number: int) -> np.ndarray:
            return self._gather(file, slice(number * length, (number + 1) * length))

        def read(index: int) -> np.ndarray:
            with decoding(self.name):
                if self._fortran_order:
                    return block(index // length)[index % length]
                offset = self._offset + index * self._frame_bytes
                return read_raw(file, offset, self._shape[1:], self._dtype)

        with file:
            yield lambda index: one_channel(self.name, read(index), self._channel)

    def _gather(self, file: BinaryIO, frames: slice) -> np.ndarray:
        """In Fortran order each frame is spread over the whole file: map it a piece at a time."""
        pixels = math.prod(self._shape[1:])
        series_bytes = self._count * self._dtype.itemsize
        block = np.empty((pixels, len(range(self._count)[frames])), self._dtype)
        step = max(1, _BLOCK_BYTES // series_bytes)
        for first in range(0, pixels, step):
            part = block[first : first + step]
            offset = self._offset + first * series_bytes
            part[:] = np.memmap(file, self._dtype, "r", offset, (len(part), self._count))[:, frames]
        return block.reshape(*self._shape[:0:-1], -1).T
