"""Frames from a TIFF stack, which may be spread over several files."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from tifffile import TiffFile, TiffPage

from vidsep.core.errors import InputError
from vidsep.media.checks import UnreadableError, decoding
from vidsep.media.names import printable
from vidsep.media.read.arrays import cut_short
from vidsep.media.read.sequence import ReadFrame, SequenceSource, image_format
from vidsep.media.read.source import count_frames
from vidsep.media.read.tiff.contents import Contents, Selection
from vidsep.media.read.tiff.pages import opened
from vidsep.media.read.tiff.pixels import page_pixels, unnamed_samples

_Place = tuple[Path, int] | None  # a file and a page of it
_ReadPage = Callable[[_Place], tuple[TiffPage, np.ndarray | None]]


class TiffSource(SequenceSource):
    """A stack with a page for each frame, or with three for its red, green and blue."""

    def __init__(
        self, name: str, contents: Contents, selection: Selection, fps: float | None
    ) -> None:
        self.name, self.files = name, contents.files
        self._contents, self._selection = contents, selection
        self._frames = self._stored_frames()
        with self._page_reader() as read_page, decoding(name):
            page, stored = read_page(self._places(self._frames[0])[0])
            image = self._pixels(page, stored)
        self._page_shape = image.shape
        format = image_format(name, image.shape, image.dtype)
        if len(selection.channels) == 3:
            format = replace(format, kind="rgb")
        super().__init__(name, format, len(self._frames), fps)
        self._calibrate(selection.stack.calibration, self._stated_times())
        self._warn_of_missing_frames()
        if image.ndim == 3 and page.samplesperpixel > 3 and unnamed_samples(page):
            self._warnings["channels"] = (
                f"only the colour of its {page.samplesperpixel} channels is read;"
                " choose another with --channel"
            )

    def _planes_of(self, frame: int) -> list[int]:
        stack, slice_number, channels, _ = self._selection
        return [stack.plane(frame, channel, slice_number) for channel in channels]

    def _places(self, frame: int) -> list[_Place]:
        return [self._selection.stack.locate(plane) for plane in self._planes_of(frame)]

    def _is_stored(self, place: _Place) -> bool:
        index = place and self._contents.index(place[0])
        return bool(place and index and place[1] < index.count)

    def _stored_frames(self) -> range:
        """From the first frame that is there to the last. Stand-ins fill the gaps between."""
        stack = self._selection.stack
        found = {
            stack.frame_of(plane)
            for run in map(self._contents.stored, stack.runs)
            for plane in range(run.first_plane, run.first_plane + run.length)
        }

        def is_whole(frame: int) -> bool:
            return all(map(self._is_stored, self._places(frame)))

        frames = sorted(found)
        first = next(filter(is_whole, frames), None)
        if first is None:
            raise InputError(f"{self.name}: the file is cut short, and holds no whole frame")
        return range(first, next(filter(is_whole, reversed(frames))) + 1)

    def _stated_times(self) -> dict[int, float]:
        times = self._selection.stack.plane_times
        planes = (self._planes_of(frame)[0] for frame in self._frames) if times else ()
        return {index: times[plane] for index, plane in enumerate(planes) if plane in times}

    def _warn_of_missing_frames(self) -> None:
        count, declared = len(self._frames), self._selection.stack.frames
        index = self._contents.index(self._contents.path)
        if count < declared:
            lost = self._places(0 if self._frames.start else self._frames.stop)[0]
            self._warnings["cut short"] = cut_short(count, declared)
            if lost and lost[0] != self._contents.path:
                self._warnings["cut short"] = (
                    f"only {count} of its {declared} frames could be read:"
                    f" {printable(lost[0].name)} is missing or cut short"
                )
        elif index and not index.whole:
            self._warnings["cut short"] = f"the file is cut short after {count_frames(count)}"

    def _label(self, index: int) -> str:
        place = self._places(self._frames[index])[0] if len(self.files) > 1 else None
        return f"frame {index}" + (f" ({printable(place[0].name)})" if place else "")

    def _pixels(self, page: TiffPage, stored: np.ndarray | None) -> np.ndarray:
        lut, channel = self._contents.display_lut, self._selection.sample
        return page_pixels(self.name, page, stored, display_lut=lut, channel=channel)

    @contextmanager
    def _page_reader(self) -> Iterator[_ReadPage]:
        """It keeps one file open at a time."""
        current: dict[Path, TiffFile] = {}
        with ExitStack() as closer:

            def read_page(place: _Place) -> tuple[TiffPage, np.ndarray | None]:
                if place is None or (index := self._contents.index(place[0])) is None:
                    raise UnreadableError(f"{self.name}: a plane is missing")
                path, number = place
                if path not in current:
                    current.clear()
                    closer.close()
                    current[path] = closer.enter_context(opened(path))
                return index.read(current[path], number)

            yield read_page

    @contextmanager
    def _reader(self) -> Iterator[ReadFrame]:
        with self._page_reader() as read_page:

            def read(index: int) -> np.ndarray:
                with decoding(self.name):
                    places = self._places(self._frames[index])
                    pages = [self._pixels(*read_page(place)) for place in places]
                if any((p.shape, p.dtype) != (self._page_shape, self.format.dtype) for p in pages):
                    raise InputError(
                        f"{self.name}: frame {index} differs from the first in size or type"
                    )
                return pages[0] if len(pages) == 1 else cv2.merge(pages)

            yield read
