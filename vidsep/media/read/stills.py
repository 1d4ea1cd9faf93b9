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
from vidsep.media.read.orientation import Orientation
from vidsep.media.read.sequence import plain_image

_PNG_DEPTH_AT = 24
_JPEG_END = b"\xff\xd9"
_GREY_MODES = ("1", "L", "LA", "I", "I;16", "F")


def read_still(path: Path) -> np.ndarray:
    """(h, w) or (h, w, 3). The content decides the format, whatever the suffix says."""
    name, head = printable(path), first_bytes(path)
    with decoding(name):
        if is_tiff(head):
            from vidsep.media.read.tiff import read_single_page

            return read_single_page(path)
        with _open(path, head) as image:
            check_size(name, *image.size)
            pixels = plain_image(name, _pixels(image, path, head))
            return _orientation(image).apply(pixels)


def is_colour(path: Path) -> bool:
    """Whether an image has colour channels, by its header."""
    head = first_bytes(path)
    with decoding(printable(path)):
        if is_tiff(head):
            from vidsep.media.read.tiff import has_colour

            return has_colour(path)
        with _open(path, head) as image:
            return image.mode not in _GREY_MODES


def _open(path: Path, head: bytes) -> ImageFile.ImageFile:
    # Not Image.open, which has a size limit and warnings of its own, and tries dozens of formats.
    if head.startswith(b"\xff\xd8"):
        return JpegImagePlugin.JpegImageFile(path)
    if head.startswith(b"\x89PNG"):
        return PngImagePlugin.PngImageFile(path)
    if head.startswith(b"BM"):
        return BmpImagePlugin.BmpImageFile(path)
    if head[:1] == b"P" and head[1:2].isdigit():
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
    if image.mode == "I":  # a 16-bit PGM
        return np.asarray(image).astype(np.uint16)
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
