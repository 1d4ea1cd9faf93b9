"""Reading one image file, upright and at its own bit depth."""

from pathlib import Path

import imagecodecs
import numpy as np
from PIL import (
    BmpImagePlugin,
    ExifTags,
    Image,
    ImageFile,
    JpegImagePlugin,
    PngImagePlugin,
    PpmImagePlugin,
)

from vidsep.media.checks import UnreadableError, check_size, decoding, first_bytes, is_tiff
from vidsep.media.names import printable
from vidsep.media.read.choice import one_channel
from vidsep.media.read.netpbm import is_netpbm, read_header, read_netpbm
from vidsep.media.read.orientation import Orientation
from vidsep.media.read.sequence import plain_image

_PNG_DEPTH_AT = 24
_JPEG_END = b"\xff\xd9"
_GREY_MODES = ("1", "L", "LA", "I;16")


def read_still(path: Path, channel: int | None = None) -> np.ndarray:
    """(h, w) or (h, w, 3). The content decides the format, whatever the suffix says."""
    name, head = printable(path), first_bytes(path)
    with decoding(name):
        if is_tiff(head):
            from vidsep.media.read.tiff import read_single_image

            return read_single_image(path, channel)
        if is_netpbm(head):
            return plain_image(name, one_channel(name, read_netpbm(path), channel))
        with open_header(path, head) as image:
            check_size(name, *image.size)
            pixels = plain_image(name, one_channel(name, _pixels(image, path, head), channel))
            return _orientation(image).apply(pixels)


def is_colour(path: Path) -> bool:
    """Whether an image has colour channels, by its header."""
    head = first_bytes(path)
    with decoding(printable(path)):
        if is_tiff(head):
            from vidsep.media.read.tiff import has_colour

            return has_colour(path)
        if is_netpbm(head):
            return read_header(path).depth >= 3
        with open_header(path, head) as image:
            return image.mode not in _GREY_MODES


def open_header(path: Path, head: bytes) -> ImageFile.ImageFile:
    # Not Image.open, which has a size limit and warnings of its own, and tries dozens of formats.
    if head.startswith(b"\xff\xd8"):
        return JpegImagePlugin.JpegImageFile(path)
    if head.startswith(b"\x89PNG"):
        return PngImagePlugin.PngImageFile(path)
    if head.startswith(b"BM"):
        return BmpImagePlugin.BmpImageFile(path)
    if head.startswith((b"P1", b"P4")):
        return PpmImagePlugin.PpmImageFile(path)
    if head[8:12] == b"WEBP":
        from PIL import WebPImagePlugin

        return WebPImagePlugin.WebPImageFile(path)
    raise UnreadableError(f"{printable(path)}: not a PNG, JPEG, BMP, TIFF, WebP or PNM image")


def _pixels(image: Image.Image, path: Path, head: bytes) -> np.ndarray:
    if image.format == "PNG" and head[_PNG_DEPTH_AT] == 16 and image.mode != "I;16":
        return imagecodecs.png_decode(path.read_bytes())  # Pillow would cut it to 8 bits
    if image.format == "JPEG" and image.mode in ("L", "RGB"):
        data = path.read_bytes()
        if data.endswith(_JPEG_END):  # only Pillow notices a file that is cut short
            return imagecodecs.jpeg8_decode(data)  # the same pixels, in about half the time
    if image.mode in (*_GREY_MODES, "RGB", "RGBA"):
        return np.asarray(image)
    return np.asarray(image.convert("RGBA" if image.mode == "P" else "RGB"))


def _orientation(image: Image.Image) -> Orientation:
    if "exif" not in image.info:
        return Orientation()
    try:
        return Orientation.from_exif(image.getexif().get(ExifTags.Base.Orientation))
    except (SyntaxError, ValueError, OSError):  # broken metadata does not spoil the pixels
        return Orientation()
