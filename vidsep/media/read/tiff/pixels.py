"""From a TIFF page's stored samples to a grey or RGB image."""

import mmap

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffFile, TiffPage

from vidsep.core.errors import InputError
from vidsep.core.pixels import opponent_matrix_of
from vidsep.media.checks import check_size
from vidsep.media.read.choice import choose, one_channel
from vidsep.media.read.orientation import Orientation
from vidsep.media.read.sequence import plain_image

# In levels of 255, between neighbours in a palette. A display ramp that runs through every hue
# takes 6; the colours of an indexed picture lie tens apart.
_RAMP_STEP = 8
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY)
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)


def has_display_lut(tiff: TiffFile) -> bool:
    """Whether the file's palette or inversion is only a way to show measured values."""
    page = tiff.pages.first
    if not (page.is_imagej or page.is_ome):
        return False
    if page.photometric != PHOTOMETRIC.PALETTE or page.colormap is None:
        return True
    steps = np.abs(np.diff(_palette(page.colormap).astype(int), axis=0)).max(axis=1)
    steps = np.trim_zeros(steps)  # the padding of a short palette
    return not steps.size or bool(np.median(steps) <= _RAMP_STEP)


def unnamed_samples(page: TiffPage) -> int:
    """How many samples of a pixel are neither its grey or colour, nor marked as alpha."""
    alpha = sum(kind != EXTRASAMPLE.UNSPECIFIED for kind in page.extrasamples)
    if page.photometric in _GREY:
        return page.samplesperpixel - 1 - alpha
    return len(page.extrasamples) - alpha


def page_pixels(
    name: str,
    page: TiffPage,
    stored: np.ndarray | None = None,
    *,
    display_lut: bool,
    channel: int | None = None,
) -> np.ndarray:
    """The upright image of a page, or of values `stored` as that page's are."""
    check_size(name, page.imagewidth, page.imagelength)
    if page.imagedepth > 1:
        raise InputError(f"{name}: pages of shape {page.shape} are neither grey nor RGB")
    if page.photometric in _GREY and unnamed_samples(page) not in (0, 2):  # three make RGB
        choose(name, "channel", [""] * page.samplesperpixel, channel)
    if _needs_libtiff(page):
        return one_channel(name, _upright_rgb(page), channel)
    image = page.asarray(maxworkers=1) if stored is None else stored
    if page.axes.startswith("S"):
        image = np.moveaxis(image, 0, -1)
    if not (display_lut and page.photometric in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.MINISWHITE)):
        image = _as_light(page, image)
    orientation = Orientation.from_exif(page.tags.valueof("Orientation"))
    return orientation.apply(plain_image(name, one_channel(name, image, channel)))


def _as_light(page: TiffPage, image: np.ndarray) -> np.ndarray:
    kind = page.photometric
    if kind == PHOTOMETRIC.PALETTE and page.colormap is not None:
        return _palette(page.colormap)[np.atleast_3d(image)[..., 0] + 0]
    if kind == PHOTOMETRIC.MINISWHITE and image.dtype.kind in "bu":
        return ~image if image.dtype == bool else 2**page.bitspersample - 1 - image
    if kind == PHOTOMETRIC.SEPARATED and image.dtype.kind == "u":
        light = ~image
        return (light[..., :3] * (light[..., 3:4] / np.iinfo(image.dtype).max)).astype(image.dtype)
    if kind == PHOTOMETRIC.YCBCR and image.ndim == 3 and image.dtype.kind == "u":
        converted = page.compression in _JPEG and not page.axes.startswith("S")  # by its decoder
        return image if converted else _from_ycbcr(page, image)
    return image


def _palette(colormap: np.ndarray) -> np.ndarray:
    colours = colormap.T
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)


def _from_ycbcr(page: TiffPage, image: np.ndarray) -> np.ndarray:
    """By section 21 of TIFF 6.0."""
    white, middle = 2**page.bitspersample - 1, 2 ** (page.bitspersample - 1)
    red, _, blue = _rationals(page, "YCbCrCoefficients", [0.299, 0.587, 0.114])
    levels = _rationals(page, "ReferenceBlackWhite", [0, white, middle, white, middle, white])
    zero, top = levels[::2], levels[1::2]
    opponent = (image[..., :3] - zero) * (np.array([white, middle - 1, middle - 1]) / (top - zero))
    rgb = opponent @ np.linalg.inv(opponent_matrix_of(red, blue)).T
    return np.rint(rgb).clip(0, white).astype(image.dtype)


def _rationals(page: TiffPage, tag: str, default: list[float]) -> np.ndarray:
    values = np.array(page.tags.valueof(tag, default), float).ravel()
    return values if len(values) == len(default) else values[::2] / values[1::2]


def _needs_libtiff(page: TiffPage) -> bool:
    """tifffile neither unpacks subsampled chroma nor converts Lab."""
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG:
        return page.subsampling not in (None, (1, 1))
    return page.photometric == PHOTOMETRIC.CIELAB and page.samplesperpixel == 3


def _upright_rgb(page: TiffPage) -> np.ndarray:
    handle = page.parent.filehandle
    with mmap.mmap(handle.fileno(), 0, access=mmap.ACCESS_READ) as data:
        image = imagecodecs.tiff_decode(data, index=page.index, asrgb=True)
    return image[..., :3]
