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
_NO_DATA = 1e18  # a float of this size marks a gap, as NaN does


class Frames(NamedTuple):
    """What the areas are checked against."""

    format: PixelFormat
    name: str = _NAME


def array_of(image: Any) -> Any:
    return image.get() if isinstance(image, cv2.UMat) else image


def format_of(image: Any) -> PixelFormat:
    if image is None:
        raise InputError(f"{_NAME} is None: the video has ended, or could not be read")
    if not isinstance(image, np.ndarray):
        raise InputError(f"{_NAME} must be a NumPy array, not {type(image).__name__}")
    if image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,), (4,)) or not image.size:
        raise InputError(f"{_NAME} must be a grey, BGR or BGRA image, not of shape {image.shape}")
    if image.dtype.kind not in "uif":
        raise InputError(f"{_NAME} must hold integers or floats, not {image.dtype.name}")
    height, width = image.shape[:2]
    check_size(_NAME, width, height)
    name = image.dtype.name  # which leaves out the byte order
    dtype = np.dtype(name if name in ("uint8", "uint16") else "float32")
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


def gaps_in(image: np.ndarray) -> np.ndarray | None:
    """The pixels that hold no data, if there are any."""
    if image.dtype.kind != "f":
        return None
    sound = np.abs(image) < np.float64(_NO_DATA)
    return None if sound.all() else ~sound.reshape(*image.shape[:2], -1).all(axis=2)


def marked_in(mask: Any, format: PixelFormat) -> np.ndarray | None:
    """The pixels that a `knownForegroundMask` sets, if there are any."""
    mask = array_of(mask)
    if mask is None or (isinstance(mask, np.ndarray) and not mask.size):
        return None
    shape = format.height, format.width
    if not isinstance(mask, np.ndarray) or mask.shape not in (shape, (*shape, 1)):
        raise InputError(f"knownForegroundMask must be an array of shape {shape}")
    return mask.reshape(shape) != 0 if mask.any() else None


def filled(image: np.ndarray, where: np.ndarray, scene: np.ndarray | None) -> np.ndarray:
    """A copy, with `scene` in those pixels. Without one, the other pixels' median serves."""
    image = np.atleast_3d(image)[..., :3].copy()
    if scene is not None:
        image[where] = np.atleast_3d(scene)[where]
    else:
        image[where] = 0 if where.all() else np.median(image[~where], axis=0)
    return image


def delivered(image: np.ndarray, into: Any, *, as_umat: bool = False) -> Any:
    """As OpenCV returns a picture: in the caller's array if that fits, and as a UMat for a UMat."""
    if isinstance(into, cv2.UMat):
        return cv2.copyTo(image, None, into)  # type: ignore[call-overload]
    is_array = isinstance(into, np.ndarray) and into.flags.writeable
    if is_array and (into.shape, into.dtype) == (image.shape, image.dtype):
        into[:], image = image, into
    return cv2.UMat(image) if as_umat else image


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
