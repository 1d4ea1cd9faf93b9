"""Turn the user's boxes, mask images and plate into arrays at the input's size."""

from pathlib import Path
from typing import Any

import numpy as np

from vidsep.core.errors import InputError
from vidsep.media import Planes, Source, printable, read_image


def area_mask(areas: tuple[Any, ...], name: str, source: Source) -> np.ndarray | None:
    """The pixels in any of `areas`, or None if there are none."""
    if not areas:
        return None
    width, height = source.format.width, source.format.height
    mask = np.zeros((height, width), bool)
    for area in areas:
        if not isinstance(area, tuple):
            mask |= _marked(_picture(area, name, source))
        elif area[0] < width and area[1] < height:
            mask[area[1] : area[1] + area[3], area[0] : area[0] + area[2]] = True
        else:
            box = ",".join(map(str, area))
            raise InputError(f"{source.name}: the {name} box {box} is outside its {width}x{height}")
    return mask


def plate_planes(plate: Any, source: Source) -> Planes | None:
    if plate is None:
        return None
    picture = _picture(plate, "plate", source)
    if not np.isfinite(picture).all():
        raise InputError(f"{source.name}: the plate holds values that are not finite")
    return source.format.from_image(picture)


def _picture(given: Any, name: str, source: Source) -> np.ndarray:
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
