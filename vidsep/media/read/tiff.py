"""Reading TIFF pages, and what their metadata says of them.

Only the file's own pages are read. tifffile's "series" would follow metadata into other files.
"""

import json
import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
from tifffile import PHOTOMETRIC, TiffFile, TiffPage

from vidsep.core.errors import InputError
from vidsep.media.checks import check_size, decoding
from vidsep.media.names import printable
from vidsep.media.read.orientation import Orientation
from vidsep.media.read.sequence import plain_image

# Damage is reported as a warning of ours; without a handler, Python would print tifffile's too.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


@contextmanager
def opened(path: Path) -> Iterator[TiffFile]:
    with decoding(printable(path)):
        # These makers' modes would index the whole file on opening.
        tiff = TiffFile(path, is_lsm=False, is_ndpi=False, is_scanimage=False)
    with tiff:
        yield tiff


def has_several_frames(path: Path) -> bool:
    with opened(path) as tiff, decoding(printable(path)):
        return bool(declared_axes(tiff)) or _has_several_frames(tiff) or planes_are_frames(tiff)


def planes_are_frames(tiff: TiffFile) -> bool:
    """Unless told otherwise, tifffile saves three or four grey frames as one page of colour."""
    page = tiff.pages.first
    return page.axes == "SYX" and page.description.startswith('{"shape"') and len(tiff.pages) == 1


def _has_several_frames(tiff: TiffFile) -> bool:
    if axes := declared_axes(tiff):
        return any(axis != "C" or size != 3 for axis, size in axes)
    return any(page.index > 0 for page in full_pages(tiff))


def has_colour(path: Path) -> bool:
    with opened(path) as tiff:
        page = tiff.pages.first
        return page.samplesperpixel >= 3 or page.photometric == PHOTOMETRIC.PALETTE


def read_single_page(path: Path) -> np.ndarray:
    name = printable(path)
    with opened(path) as tiff:
        if _has_several_frames(tiff):
            raise InputError(f"{name}: this is a stack of several frames, not one image")
        pages = [page_pixels(name, page) for page in full_pages(tiff)]
    return cv2.merge(pages) if len(pages) == 3 else pages[0]


def full_pages(tiff: TiffFile) -> Iterator[TiffPage]:
    """The pages, without the thumbnails and masks that follow the first."""
    for index, page in enumerate(tiff.pages):
        page = page.aspage()
        if index == 0 or not (page.is_reduced or page.is_mask):
            yield page


def declared_axes(tiff: TiffFile) -> list[tuple[str, int]]:
    """The axes along which the metadata says the pages run, slowest first, if longer than 1."""
    page = tiff.pages.first
    axes: list[tuple[str, int]] = []
    if page.is_imagej and (imagej := tiff.imagej_metadata):
        keys = {"T": "frames", "Z": "slices", "C": "channels"}
        axes = [(axis, int(imagej.get(key, 1))) for axis, key in keys.items()]
        if math.prod(size for _, size in axes) == 1:
            axes = [("T", int(imagej.get("images", 1)))]
    elif page.is_ome and (pixels := re.search(r"<(?:\w+:)?Pixels\s[^>]*", page.description)):
        fields = dict(re.findall(r"(\w+)=[\"']([^\"']*)", pixels[0]))
        sizes = {axis: int(fields.get(f"Size{axis}", 1)) for axis in "TZC"}
        sizes["C"] //= page.samplesperpixel
        axes = [(axis, sizes[axis]) for axis in fields.get("DimensionOrder", "XYCZT")[:1:-1]]
    elif page.description.startswith('{"shape"'):
        described = json.loads(page.description)
        shape = described["shape"]
        while len(shape) > page.ndim and shape[-1] == 1 and page.shape[-1] != 1:
            shape.pop()
        axes = list(zip(described.get("axes", "T" * 9), shape[: -page.ndim], strict=False))
    return [(axis, size) for axis, size in axes if size > 1]


def page_pixels(name: str, page: TiffPage, stored: np.ndarray | None = None) -> np.ndarray:
    """The upright image of a page, or of values `stored` as that page's are."""
    check_size(name, page.imagewidth, page.imagelength)
    if page.imagedepth > 1 or page.samplesperpixel > 4:
        raise InputError(f"{name}: pages of shape {page.shape} are neither grey nor RGB")
    image = page.asarray(maxworkers=1) if stored is None else stored
    if page.axes.startswith("S"):
        image = np.moveaxis(image, 0, -1)
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        colours = page.colormap.T
        image = (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)[image + 0]
    elif page.photometric == PHOTOMETRIC.MINISWHITE and image.dtype.kind in "bu":
        image = ~image if image.dtype == bool else 2**page.bitspersample - 1 - image
    elif page.photometric == PHOTOMETRIC.SEPARATED and image.dtype.kind == "u":
        light = ~image
        image = (light[..., :3] * (light[..., 3:] / np.iinfo(image.dtype).max)).astype(image.dtype)
    orientation = Orientation.from_exif(page.tags.valueof("Orientation"))
    return orientation.apply(plain_image(name, image))
