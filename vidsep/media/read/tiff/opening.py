"""A TIFF as a stack, as one image, or as a member of an OME set."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from tifffile import PHOTOMETRIC, TiffFile

from vidsep.core.errors import InputError
from vidsep.media.checks import check_size, decoding
from vidsep.media.names import printable
from vidsep.media.read.arrays import ArraySource
from vidsep.media.read.calibration import Calibration
from vidsep.media.read.choice import Choice, choose
from vidsep.media.read.sequence import SequenceSource
from vidsep.media.read.tiff.contents import Contents, declared_axes
from vidsep.media.read.tiff.hyperstack import Axes
from vidsep.media.read.tiff.ome import ome_images
from vidsep.media.read.tiff.pages import PageIndex, full_pages, opened
from vidsep.media.read.tiff.pixels import has_display_lut, page_pixels
from vidsep.media.read.tiff.source import TiffSource


def open_tiff(path: Path, fps: float | None, choice: Choice) -> SequenceSource:
    name = printable(path)
    with opened(path) as tiff, decoding(name):
        if _planes_are_frames(tiff):
            page = tiff.pages.first
            check_size(name, page.imagewidth, page.imagelength)
            source = ArraySource(page.asarray(), fps, choice, name)
            source.files = (path,)
            return source
    contents = Contents(path)
    return TiffSource(name, contents, contents.select(name, choice, whole_set=False), fps)


def open_set(
    name: str, paths: Sequence[Path], fps: float | None, choice: Choice
) -> SequenceSource | None:
    """The OME set that all these files belong to, if there is one."""
    contents = _ome_contents(paths[0])
    if contents is None or len(contents.files) == 1 or not set(paths) <= set(contents.files):
        return None
    source = TiffSource(name, contents, contents.select(name, choice, whole_set=True), fps)
    source.files = (paths[0].parent, *source.files)
    return source


def set_members(path: Path, choice: Choice | None) -> list[Path]:
    """The files of this one's OME set: all, or those that give the same clip under `choice`."""
    contents = _ome_contents(path)
    if contents is None or len(contents.files) == 1:
        return [path]
    if choice is None:
        return list(contents.files)

    def clips(parts: set[tuple[int, int]]) -> set[tuple[int, int]]:
        return {
            (series if choice.series is None else 0, channel if choice.channel is None else 0)
            for series, channel in parts
        }

    held = contents.held_by(set(contents.files))
    own = clips(held[path])
    return [file for file in contents.files if file == path or clips(held[file]) == own]


def _ome_contents(path: Path) -> Contents | None:
    try:
        with opened(path) as tiff, decoding(printable(path)):
            is_ome = tiff.pages.first.is_ome
        return Contents(path) if is_ome else None
    except InputError:
        return None


def has_several_frames(path: Path) -> bool:
    with opened(path) as tiff, decoding(printable(path)):
        return _has_several_pages(tiff) or _planes_are_frames(tiff) or bool(_axes(path, tiff))


def is_whole(path: Path) -> bool:
    with opened(path) as tiff, decoding(printable(path)):
        return PageIndex(tiff).whole


def exif_tags(path: Path) -> dict[str, Any]:
    """Those of a single picture, by name. A stack is no still."""
    with opened(path) as tiff:
        return {} if _has_several_pages(tiff) else tiff.pages.first.tags.valueof("ExifTag", {})


def _planes_are_frames(tiff: TiffFile) -> bool:
    """Unless told otherwise, tifffile saves three or four grey frames as one page of colour."""
    page = tiff.pages.first
    return (
        page.axes == "SYX"
        and page.photometric != PHOTOMETRIC.YCBCR
        and page.description.startswith('{"shape"')
        and len(tiff.pages) == 1
    )


def _has_several_pages(tiff: TiffFile) -> bool:
    return len(list(islice(full_pages(tiff), 2))) > 1


def _axes(path: Path, tiff: TiffFile) -> Axes:
    page = tiff.pages.first
    images = ome_images(path, page) if page.is_ome else []
    return images[0].axes if images else declared_axes(tiff)


def has_colour(path: Path) -> bool:
    with opened(path) as tiff:
        page = tiff.pages.first
        indexed = page.photometric == PHOTOMETRIC.PALETTE and not has_display_lut(tiff)
        return page.samplesperpixel >= 3 or indexed


def stated_calibration(path: Path) -> Calibration:
    return Contents(path).stacks[0].calibration


def read_single_image(path: Path, channel: int | None) -> np.ndarray:
    """A file of one page, or of a page for each channel."""
    name = printable(path)
    with opened(path) as tiff:
        lut = has_display_lut(tiff)
        axes = _axes(path, tiff) if _has_several_pages(tiff) else declared_axes(tiff)
        if not axes and not _has_several_pages(tiff):
            return page_pixels(name, tiff.pages.first, display_lut=lut, channel=channel)
        if [axis for axis, _ in axes] != ["C"]:
            raise InputError(f"{name}: this is a stack of several frames, not one image")
        pages = list(full_pages(tiff))
        if channel is None and axes[0][1] == 3:
            red, green, blue = (page_pixels(name, page, display_lut=lut) for page in pages)
            return cv2.merge([red, green, blue])
        page = pages[choose(name, "channel", [""] * len(pages), channel)]
        return page_pixels(name, page, display_lut=lut)
