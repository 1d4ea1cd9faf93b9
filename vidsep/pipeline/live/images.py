"""Between OpenCV's images and vidsep's planes."""

from dataclasses import replace
from typing import Any, NamedTuple

import cv2
import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.pixels import BT601, PixelFormat, Planes
from vidsep.media.checks import check_size

_NAME = "the frame"
_LARGE = 440_000  # pixels, above which a cell is four across, and so holds four colours in 4:2:0


class Frames(NamedTuple):
    """What the areas are checked against."""

    format: PixelFormat
    name: str = _NAME


def format_of(image: Any) -> PixelFormat:
    if image is None:
        raise InputError(f"{_NAME} is None: the video has ended, or could not be read")
    if not isinstance(image, np.ndarray):
        raise InputError(f"{_NAME} must be a NumPy array, not {type(image).__name__}")
    if image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,), (4,)) or not image.size:
        raise InputError(f"{_NAME} must be a grey, BGR or BGRA image, not of shape {image.shape}")
    if image.dtype.kind != "u" or image.itemsize > 2:
        raise InputError(f"{_NAME} must be uint8 or uint16, not {image.dtype.name}")
    height, width = image.shape[:2]
    check_size(_NAME, width, height)
    dtype = np.dtype(image.dtype.name)  # in this machine's byte order
    return PixelFormat(width, height, "grey" if image.shape[2:] < (3,) else "rgb", dtype)


def require_same(format: PixelFormat, first: PixelFormat) -> None:
    if format != first:
        raise InputError(
            f"{_NAME} is {_described(format)}, but those before it were {_described(first)}; "
            "use another Subtractor for it"
        )


def working_format(format: PixelFormat) -> PixelFormat:
    """Large frames are worked on in 4:2:0, as video stores them, which halves the work."""
    can_halve = format.dtype == np.uint8 and format.width % 2 == format.height % 2 == 0
    if format.kind == "rgb" and can_halve and format.width * format.height > _LARGE:
        return replace(format, kind="yuv", chroma_step=(2, 2), matrix=BT601)
    return format


def planes_of(image: np.ndarray, working: PixelFormat) -> Planes:
    """Copies, in the working format."""
    image = np.ascontiguousarray(image, working.dtype)
    if working.kind != "yuv":
        return tuple(cv2.split(image))[2::-1]
    stacked = cv2.cvtColor(image, cv2.COLOR_BGR2YUV_I420)  # which takes BGRA too
    return stacked[: working.height], *stacked[working.height :].reshape(2, working.height // 2, -1)


def image_of(planes: Planes, format: PixelFormat) -> np.ndarray:
    image = format.to_image(planes)
    return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_RGB2BGR)


def _described(format: PixelFormat) -> str:
    colours = "grey" if format.kind == "grey" else "colour"
    return f"{format.width}x{format.height} {format.dtype.name} {colours}"
