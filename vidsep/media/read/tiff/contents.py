"""What a TIFF file holds, and which of it is to be read."""

import json
import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from tifffile import TiffFile

from vidsep.core.errors import InputError
from vidsep.media.checks import UnreadableError, decoding
from vidsep.media.names import printable
from vidsep.media.read.calibration import Calibration
from vidsep.media.read.choice import Choice, choose
from vidsep.media.read.tiff.hyperstack import Axes, Hyperstack, Run
from vidsep.media.read.tiff.ome import ome_images
from vidsep.media.read.tiff.pages import PageIndex, opened
from vidsep.media.read.tiff.pixels import has_display_lut

_MAX_SERIES = 100_000  # more is a damaged header, not a microscope's work


class Selection(NamedTuple):
    stack: Hyperstack
    slice_number: int
    channels: tuple[int, ...]  # one, or the three that make red, green and blue
    sample: int | None  # the channel, where it is one of a page's samples


class Contents:
    """A series is one slice of one image. An OME set's images may lie in other files too."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._indexes: dict[Path, PageIndex | None] = {}
        with opened(path) as tiff, decoding(printable(path)):
            first = tiff.pages.first
            self.display_lut = has_display_lut(tiff)
            self.grey = first.samplesperpixel == 1 and (first.colormap is None or self.display_lut)
            images = ome_images(path, first) if first.is_ome else []
            self.files = tuple(dict.fromkeys(run.path for image in images for run in image.runs))
            if path in self.files and (len(self.files) > 1 or _explains(images, tiff)):
                self.stacks = images
                self._indexes[path] = PageIndex(tiff, with_thumbnails=True)
            else:
                self.files = (path,)
                self.stacks = [self._own_pages(tiff, images)]
            for stack in self.stacks:
                interval, pixel_size, problems, began = stack.calibration
                imagej = imagej_calibration(tiff)
                stack.calibration = Calibration(
                    interval or imagej.interval,
                    pixel_size or imagej.pixel_size,
                    problems or imagej.problems,
                    began,
                )

    def _own_pages(self, tiff: TiffFile, images: list[Hyperstack]) -> Hyperstack:
        stack = images[0] if images and not tiff.is_imagej else Hyperstack(declared_axes(tiff), [])
        index = self._indexes[self.path] = PageIndex(tiff, stack.planes)
        axes = stack.axes
        if len(axes) <= 1:  # every page is a frame, however few the metadata declares
            axes = [("T", max(stack.planes, index.count))]
        return replace(stack, axes=axes, runs=[Run(0, index.count, self.path, 0)])

    def index(self, path: Path) -> PageIndex | None:
        """Of one of the files, if it can be read."""
        if path not in self._indexes:
            index = None
            with suppress(UnreadableError), opened(path) as tiff, decoding(printable(path)):
                index = PageIndex(tiff, with_thumbnails=True)
            self._indexes[path] = index
        return self._indexes[path]

    def stored(self, run: Run) -> Run:
        """The part of a run that its file holds. A single page is taken on trust."""
        if run.length == 1:
            return run
        pages = index.count if (index := self.index(run.path)) else 0
        return run._replace(length=max(0, min(run.length, pages - run.first_page)))

    @cached_property
    def _series(self) -> list[tuple[Hyperstack, int]]:
        if sum(stack.slices for stack in self.stacks) > _MAX_SERIES:
            raise InputError(f"{printable(self.path)}: it declares over {_MAX_SERIES:,} series")
        return [(stack, at) for stack in self.stacks for at in range(stack.slices)]

    def held_by(self, files: set[Path]) -> dict[Path, set[tuple[int, int]]]:
        """For each of those files, the series and the channels that it has a part of."""
        held: dict[Path, set[tuple[int, int]]] = {path: set() for path in files}
        first_series = 0
        for stack in self.stacks:
            for run in stack.runs:
                if run.path in files and stack.planes > 1:  # a still beside a clip is no series
                    held[run.path].update(
                        (first_series + at, channel)
                        for at, channel in stack.contents(self.stored(run))
                    )
            first_series += stack.slices
        return held

    def select(self, name: str, choice: Choice, *, whole_set: bool) -> Selection:
        """Naming a file that holds just one of a set's series or channels chooses that one."""
        channel, series = choice
        held = self.held_by({self.path})[self.path]
        by_file = not whole_set and (len(self.files) > 1 or len(self.stacks) > 1)
        if by_file and series is None and len(own := {number for number, _ in held}) == 1:
            [series] = own
        labels = [f"{stack.name} {stack.slice_name(at)}".strip() for stack, at in self._series]
        series = choose(name, "series", labels, series, _sizes(self.stacks[0]))
        stack, slice_number = self._series[series]
        if stack.channels == 1:
            return Selection(stack, slice_number, (0,), channel)
        if channel is None:
            own = {channel for number, channel in held if number == series}
            together = len(self.files) == 1 or len(own) == 3
            if self.grey and together and ("C", 3) in stack.axes:
                return Selection(stack, slice_number, (0, 1, 2), None)
            if by_file and len(own) == 1:
                [channel] = own
        names = stack.channel_names
        labels = names if len(names) == stack.channels else [""] * min(stack.channels, _MAX_SERIES)
        channel = choose(name, "channel", labels, channel, _sizes(stack))
        return Selection(stack, slice_number, (channel,), None)


def _sizes(stack: Hyperstack) -> str:
    sizes = ", ".join(f"{axis}={size}" for axis, size in stack.axes)
    return f" in a stack of {sizes}" if len(stack.axes) > 1 else ""


def _explains(images: list[Hyperstack], tiff: TiffFile) -> bool:
    """Whether one file's OME metadata says more than that its pages are frames."""
    if len(images) > 1:  # writers that add a frame at a time make an image of each
        return any(image.planes > 1 for image in images)
    with suppress(Exception):  # a broken chain of pages is no evidence
        return len(images[0].axes) > 1 or len(tiff.pages) <= images[0].planes
    return True


def declared_axes(tiff: TiffFile) -> Axes:
    """The axes along which ImageJ or tifffile says the pages run. Q is one without a label."""
    page = tiff.pages.first
    axes: Axes = []
    if page.is_imagej and (imagej := tiff.imagej_metadata):
        keys = {"T": "frames", "Z": "slices", "C": "channels"}
        axes = [(axis, int(imagej.get(key, 1))) for axis, key in keys.items()]
        if math.prod(size for _, size in axes) == 1:
            axes = [("T", int(imagej.get("images", 1)))]
    elif page.is_shaped and page.description.startswith("{"):
        described = json.loads(page.description)
        shape = described["shape"]
        while len(shape) > page.ndim and shape[-1] == 1 and page.shape[-1] != 1:
            shape.pop()
        axes = list(zip(described.get("axes", "Q" * 9), shape[: -page.ndim], strict=False))
    return [(axis, size) for axis, size in axes if size > 1]


def imagej_calibration(tiff: TiffFile) -> Calibration:
    page = tiff.pages.first
    if not (page.is_imagej and (imagej := tiff.imagej_metadata)):
        return Calibration()
    interval = imagej.get("finterval"), str(imagej.get("tunit", "s"))
    if not interval[0] and isinstance(rate := imagej.get("fps"), int | float) and rate > 0:
        interval = 1 / rate, "s"
    unit = str(imagej.get("unit", ""))

    def side(tag: str) -> float | None:
        pixels, length = page.tags.valueof(tag, (0, 0))
        return length / pixels if pixels else None

    height = side("YResolution"), str(imagej.get("yunit", unit))
    return Calibration.stated(interval, (side("XResolution"), unit), height)
