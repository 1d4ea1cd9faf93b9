"""Turn the user's shapes, mask images and plate into arrays at the input's size."""

from pathlib import Path
from typing import Any, Protocol

import numpy as np

from vidsep.core.errors import InputError
from vidsep.core.settings import Settings
from vidsep.core.shapes import Shape, kind_of
from vidsep.media import PixelFormat, Planes, Source, printable, read_image
from vidsep.media.read.no_data import least_mark
from vidsep.tracking.arenas import OUTSIDE, Arenas

_LEAST_USABLE_SHARE = 0.002
_LEAST_FRAMES_A_BIN = 0.99  # one, but for a rate that is rounded


class Footage(Protocol):
    """A `Source`, or a stream that is no file."""

    @property
    def name(self) -> str: ...

    @property
    def format(self) -> PixelFormat: ...


def ignored_and_allowed(
    settings: Settings, footage: Footage
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The pixels that must not sway the fit, and those that a mask may set."""
    ignored = area_mask(settings.ignore, "ignore", footage)
    allowed = area_mask(settings.region, "region", footage)
    if ignored is not None:
        allowed = ~ignored if allowed is None else allowed & ~ignored
    if allowed is not None and (
        not allowed.any() or (ignored is not None and np.mean(~ignored) < _LEAST_USABLE_SHARE)
    ):
        raise InputError(f"{footage.name}: the region and ignore areas leave nothing to look at")
    return ignored, allowed


def area_mask(areas: tuple[Any, ...], name: str, source: Footage) -> np.ndarray | None:
    """The pixels in any of `areas`, or None if there are none."""
    if not areas:
        return None
    width, height = source.format.width, source.format.height
    mask = np.zeros((height, width), bool)
    for area in areas:
        if not isinstance(area, tuple):
            mask |= _marked(_picture(area, name, source))
        elif (inside := shape_mask(area, width, height)).any():
            mask |= inside
        else:
            shape = f"{kind_of(area)} {','.join(map(str, area))}"
            raise InputError(
                f"{source.name}: the {name} {shape} is outside its {width}x{height}, "
                "or covers no pixel"
            )
    return mask


def zone_masks(zones: dict[str, tuple[Any, ...]], source: Footage) -> dict[str, np.ndarray]:
    masks = {name: area_mask(areas, f"zone {name}", source) for name, areas in zones.items()}
    return {name: mask for name, mask in masks.items() if mask is not None}


def arenas_of(settings: Settings, source: Footage) -> Arenas:
    """A pixel that several arenas hold belongs to the first."""
    if not settings.arenas:
        return Arenas()
    width, height = source.format.width, source.format.height
    labels, overlapping = np.full((height, width), OUTSIDE, np.int16), []
    for number, (name, areas) in enumerate(settings.arenas.items()):
        box = areas[0] if len(areas) == 1 and isinstance(areas[0], tuple) else ()
        if len(box) == 4 and box[0] < width and box[1] < height:  # a grid has thousands
            window = labels[box[1] : box[1] + box[3], box[0] : box[0] + box[2]]
            inside: Any = np.True_
        else:
            window, inside = labels, area_mask(areas, f"arena {name}", source)
        if not (free := inside & (window == OUTSIDE)).any():
            raise InputError(f"{source.name}: the arena {name} covers no pixel of its own")
        if (inside ^ free).any():
            overlapping.append(name)
        window[free] = number
    return Arenas(list(settings.arenas), labels, overlapping)


def check_tracking(settings: Settings, source: Source) -> None:
    """Refuse the zones, arenas and bins that do not fit this footage."""
    zone_masks(settings.zones, source)
    arenas_of(settings, source)
    if settings.bin and settings.bin * source.fps < _LEAST_FRAMES_A_BIN:
        raise InputError(
            f"{source.name}: a bin of {settings.bin:g} s is shorter than one of its frames, "
            f"which last {1 / source.fps:.4g} s"
        )


def shape_mask(shape: Shape, width: int, height: int) -> np.ndarray:
    """The pixels whose centres, which are whole numbers, lie in the shape."""
    rows, columns = np.ogrid[:height, :width]
    if kind_of(shape) == "circle":
        x, y, radius = shape
        return (columns - x) ** 2 + (rows - y) ** 2 <= radius**2
    if kind_of(shape) == "box":
        x, y, across, down = shape
        return (x <= columns) & (columns < x + across) & (y <= rows) & (rows < y + down)
    # The even-odd rule, open on the right and below as a box is. `cv2.fillPoly` includes every
    # side, so that two zones with a common side would overlap.
    crossings = np.zeros((height, width + 1), bool)
    corners = np.reshape(shape, (-1, 2)).astype(float)
    for ends in zip(corners.tolist(), np.roll(corners, 1, axis=0).tolist(), strict=True):
        (x0, y0), (x1, y1) = sorted(ends, key=lambda corner: corner[1])
        cut = rows[(y0 <= rows) & (rows < y1)]
        if len(cut):
            at = np.ceil(x0 + (cut - y0) * (x1 - x0) / (y1 - y0))
            crossings[cut, np.clip(at, 0, width).astype(int)] ^= True
    return np.logical_xor.accumulate(crossings, axis=1)[:, :width]


def plate_planes(plate: Any, source: Source) -> Planes | None:
    if plate is None:
        return None
    picture = _picture(plate, "plate", source)
    if picture.dtype.kind == "f" and not (np.abs(picture) < least_mark([picture])).all():
        raise InputError(f"{source.name}: the plate holds values that are not finite, or no-data")
    return source.format.from_image(picture)


def _picture(given: Any, name: str, source: Footage) -> np.ndarray:
    picture = read_image(given) if isinstance(given, Path) else np.asarray(given)
    if picture.ndim == 3 and picture.shape[2] < 3:
        picture = picture[..., 0]
    width, height = source.format.width, source.format.height
    if picture.shape[:2] != (height, width):
        label = printable(given) if isinstance(given, Path) else f"the {name} array"
        raise InputError(
            f"{label}: is {picture.shape[1]}x{picture.shape[0]}, "
            f"but the {name} must match {source.name}, which is {width}x{height}"
        )
    return picture


def _marked(picture: np.ndarray) -> np.ndarray:
    """Brighter than half the brightest: right for 0/1 and 0/255, and for a JPEG's ringing."""
    grey = picture if picture.ndim == 2 else picture[..., :3].max(axis=2)
    return grey > max(grey.max() / 2, 0)
