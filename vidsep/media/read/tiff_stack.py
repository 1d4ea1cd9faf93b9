"""Frames from a multi-page TIFF."""

import math
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from tifffile import TiffFile, TiffPage

from vidsep.core.errors import InputError
from vidsep.media.checks import check_size, decoding
from vidsep.media.names import printable
from vidsep.media.read.arrays import ArraySource, cut_short, read_raw
from vidsep.media.read.sequence import ReadFrame, SequenceSource, image_format
from vidsep.media.read.source import count_frames
from vidsep.media.read.tiff import declared_axes, full_pages, opened, page_pixels, planes_are_frames


def open_tiff(path: Path, fps: float | None) -> SequenceSource:
    name = printable(path)
    with opened(path) as tiff, decoding(name):
        if planes_are_frames(tiff):
            page = tiff.pages.first
            check_size(name, page.imagewidth, page.imagelength)
            return ArraySource(page.asarray(), fps, name)
    return TiffSource(path, fps)


class TiffSource(SequenceSource):
    """A stack with a page for each frame, or with three for its red, green and blue."""

    def __init__(self, path: Path, fps: float | None) -> None:
        name = printable(path)
        self._path, self.files = path, (path,)
        with opened(path) as tiff, decoding(name):
            axes = declared_axes(tiff)
            first = tiff.pages.first
            image = page_pixels(name, first)
            declared = math.prod(size for _, size in axes)
            self._offsets, whole = _page_offsets(tiff)
            pages = len(self._offsets)
            # ImageJ describes only the first page of a large stack; the rest follow it unmarked.
            self._back_to_back = pages < declared and first.is_final and _is_one_run(tiff)
            if self._back_to_back:
                pages = min(declared, (tiff.filehandle.size - first.dataoffsets[0]) // first.nbytes)
        format = image_format(name, image.shape, image.dtype)
        self._page_shape = image.shape
        self._frame_step, self._channel_pages = _page_layout(name, axes, format.kind == "grey")
        channels = len(self._channel_pages)
        count = len(range(0, pages - self._channel_pages[-1], self._frame_step))
        if channels == 3:
            format = replace(format, kind="rgb")
            count = min(count, declared // 3)
        if count == 0:
            raise InputError(f"{name}: the file is cut short, and holds no whole frame")
        super().__init__(name, format, count, fps)
        if pages < declared:
            self._warnings["cut short"] = cut_short(count, declared // channels)
        elif not whole and not self._back_to_back:
            self._warnings["cut short"] = f"the file is cut short after {count_frames(count)}"

    @contextmanager
    def _reader(self) -> Iterator[ReadFrame]:
        with opened(self._path) as tiff, self._path.open("rb") as file:

            def page(number: int) -> np.ndarray:
                if not self._back_to_back:
                    tiff.filehandle.seek(self._offsets[number])
                    return page_pixels(self.name, TiffPage(tiff, index=number))
                first = tiff.pages.first
                offset = first.dataoffsets[0] + number * first.nbytes
                dtype = np.dtype(first.dtype).newbyteorder(tiff.byteorder)
                return page_pixels(self.name, first, read_raw(file, offset, first.shape, dtype))

            def read(index: int) -> np.ndarray:
                with decoding(self.name):
                    pages = [page(index * self._frame_step + at) for at in self._channel_pages]
                if any((p.shape, p.dtype) != (self._page_shape, self.format.dtype) for p in pages):
                    raise InputError(
                        f"{self.name}: frame {index} differs from the first in size or type"
                    )
                return pages[0] if len(pages) == 1 else cv2.merge(pages)

            yield read


def _page_offsets(tiff: TiffFile) -> tuple[array, bool]:
    """Where each page is described, and whether the file holds all that it points to."""
    offsets = array("q")
    with suppress(Exception):  # a chain of pages may break in any way; keep those before it
        for page in full_pages(tiff):
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
            if max(ends) > tiff.filehandle.size:
                return offsets, False
            offsets.append(page.offset)
        tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
        return offsets, not any(tiff.filehandle.read(tiff.tiff.offsetsize) or b"cut")
    return offsets, False


def _is_one_run(tiff: TiffFile) -> bool:
    """Whether the values of all pages follow each other, with no descriptions between them."""
    first = tiff.pages.first
    return not first.is_ome and (
        len(tiff.pages) == 1 or tiff.pages[1].dataoffsets[0] == first.dataoffsets[0] + first.nbytes
    )


def _page_layout(name: str, axes: list[tuple[str, int]], grey: bool) -> tuple[int, tuple[int, ...]]:
    """How many pages on the next frame starts, and where a frame's pages are from its start."""
    others = [size for axis, size in axes if axis != "C"]
    if len(axes) <= 1:  # writers often label a lone axis as channels or slices
        return 1, (0,)
    if grey and len(others) <= 1 and ("C", 3) in axes:
        return (3, (0, 1, 2)) if axes[-1][0] == "C" else (1, (0, others[0], 2 * others[0]))
    sizes = ", ".join(f"{axis}={size}" for axis, size in axes)
    raise InputError(
        f"{name}: the stack has more axes than time and colour ({sizes});"
        " save one channel or slice of it"
    )
